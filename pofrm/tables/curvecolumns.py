"""Find the columns that hold curves: the numeric headings of a wide table, or the id, t and value of a long one."""

import re
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from pofrm.errors import FileError
from pofrm.tables.headings import bare_key, some_of
from pofrm.tables.parsing.cells import Cells
from pofrm.tables.parsing.numbers import read_numeral, read_numerals

_HEADING = re.compile(r"(\D*?)([-−]?\d[\d.,]*(?:e[-+]?\d+)?)(\D*)", re.I)
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::00)?")
_FEWEST_NUMBERS = 3
_FEWEST_WORDED = 6  # headings such as X850; PM1, PM2.5, PM4 and PM10 are no curve
_ID = re.compile(r"id|(?:curve|sample|subject|patient|series|individual)(?:id|name|no)?")
_T = re.compile(r"t|time|x|argvals?|wave(?:length|number)|frequency|age|depth|position|minute|hour|day|week|month|year")
_UNNAMED = re.compile(r"(?:column|unnamed)\d+|index|row")
_VALUE = re.compile(r"values?")


def point_headings(headings: Sequence[str]) -> dict[str, float]:
    """Find the headings that are points of a grid, such as `850`, `X850`, `850 nm` or `09:30`, with their numbers."""
    alike: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for heading in headings:
        if clock := _CLOCK.fullmatch(heading.strip()):
            alike["", ""][heading] = str(int(clock[1]) + int(clock[2]) / 60)
        elif (parts := _HEADING.fullmatch(heading.strip())) and read_numeral(parts[2]):
            alike[parts[1], parts[3]][heading] = parts[2]
    alike.pop(("Column ", ""), None)  # the names of columns that have none
    words, written = max(alike.items(), key=lambda each: len(each[1]), default=((), {}))
    if len(written) < (_FEWEST_WORDED if any(words) else _FEWEST_NUMBERS):
        return {}
    numerals = {heading: numeral for heading, text in written.items() if (numeral := read_numeral(text))}
    comma = read_numerals(Cells.of(list(written.values())), "").marks == {","}
    points = {heading: numeral.comma if comma else numeral.point for heading, numeral in numerals.items()}
    return {heading: point for heading, point in points.items() if point is not None}


def id_column(frame: pd.DataFrame) -> str | None:
    """Find the column that names each row of a wide table: by its heading, or as its text never repeats."""
    unique = [column for column in frame if frame[column].is_unique and frame[column].notna().all()]
    texts = [column for column in unique if column not in _numeric(frame)]
    return next(iter(_named(list(frame), _ID) or texts or _row_numbers(frame)), None)


def is_named_long(frame: pd.DataFrame) -> bool:
    """Tell whether the headings alone show a long table, with an id that repeats and a t that is a number."""
    repeating = [column for column in _named(list(frame), _ID) if not frame[column].is_unique]
    return bool(repeating and _named(_numeric(frame), _T))


def choose_long_columns(
    frame: pd.DataFrame, file: str, id: str | None, t: str | None, value: str | None
) -> tuple[str, str, str]:
    """Fill in whichever of a long table's id, t and value columns are not given, or ask for one that is in doubt."""
    id = id or _curve_column(frame, [column for column in frame if column not in (t, value)])
    varying = []
    if id is not None:
        varies = frame.groupby(id, observed=True).nunique().max() > 1
        others = [column for column in _numeric(frame) if column not in (id, t, value)]
        varying = [column for column in others if varies[column]]
        if len(varying) > [t, value].count(None):
            varying = [column for column in varying if column not in _row_numbers(frame)]
    if id is None or len(varying) < [t, value].count(None):
        raise FileError(
            file,
            "holds no curves; it needs a row for each curve with the points as numeric headings, or the columns id, "
            f"t and value, or a station's times and readings (its columns are {some_of(list(frame))})",
        )
    if t is None:
        rising = [column for column in varying if (frame.groupby(id, observed=True)[column].diff().dropna() > 0).all()]
        not_values = [column for column in varying if column not in _named(varying, _VALUE)]
        t = _only(file, "t", [[column for column in varying if column == "t"], _named(varying, _T), rising, not_values])
    if value is None:
        rest = [column for column in varying if column != t]
        value = _only(file, "value", [_named(rest, _VALUE), rest])
    if len({id, t, value}) < 3:
        raise FileError(file, "id, t and value must be three different columns")
    return id, t, value


def _curve_column(frame: pd.DataFrame, columns: list[str]) -> str | None:
    """Find the id of a long table: by its heading, or else as the finest grouping by text or into runs of rows."""
    counts = frame[columns].nunique()
    repeating = [column for column in columns if 1 < counts[column] <= len(frame) / 2]
    numeric = _numeric(frame)

    def is_in_runs(column: str) -> bool:
        cells = frame[column].dropna()
        return int((cells != cells.shift()).sum()) <= counts[column] and not _named([column], _T)

    def fineness(column: str) -> tuple[int, bool, bool]:
        return counts[column], column not in numeric, frame[column].dtype.kind != "f"

    grouping = [column for column in repeating if column not in numeric or is_in_runs(column)]
    return max(_named(repeating, _ID) or grouping, key=fineness, default=None)


def _only(file: str, role: str, guesses: list[list[str]]) -> str:
    for columns in guesses:
        if len(columns) == 1:
            return columns[0]
    raise FileError(file, f"its curves' {role} could be any of {some_of(guesses[-1])}; choose one", setting=role)


def _named(columns: list[str], pattern: re.Pattern[str]) -> list[str]:
    return [column for column in columns if pattern.fullmatch(bare_key(column))]


def _numeric(frame: pd.DataFrame) -> list[str]:
    return list(frame.select_dtypes("number", exclude="timedelta"))


def _row_numbers(frame: pd.DataFrame) -> list[str]:
    """Find the nameless columns that only count the rows, as R and pandas write them."""
    unnamed = _named(_numeric(frame), _UNNAMED)
    return [column for column in unnamed if (frame[column].diff().iloc[1:] == 1).all()]
