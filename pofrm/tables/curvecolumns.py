"""Find the columns that hold curves: a wide table's id, a grid that runs down a column, or a long table's three."""

import re

import pandas as pd

from pofrm.errors import FileError
from pofrm.tables.curveheadings import is_in_order, is_numbered
from pofrm.tables.headings import bare_key, some_of

_ID = re.compile(r"id|(?:curve|sample|subject|patient|series|individual)(?:id|name|no)?")
_T = re.compile(r"t|time|x|argvals?|wave(?:length|number)|frequency|age|depth|position|minute|hour|day|week|month|year")
_GRID = re.compile(rf"(?:{_T.pattern}|distance|lag|lambda|freq|nm|hz|min|sec(?:ond)?)s?")
_UNNAMED = re.compile(r"(?:column|unnamed)\d+|index|row")
_VALUE = re.compile(r"values?")


def is_named_id(heading: str) -> bool:
    """Tell whether a heading says that its column names the curves."""
    return bool(_ID.fullmatch(bare_key(heading)))


def likely_grid_column(frame: pd.DataFrame, *, among_numbered: bool) -> str | None:
    """Find a first column such as `age` that may be a grid, with a curve in each of the other columns.

    With `among_numbered`, they must all have a number in their heading: a table with anything else beside its
    numbered columns has a curve in each row.
    """
    counters = [*_row_numbers(frame), "X"]  # X is what R calls its row numbers, once it has read them back
    columns = [column for column in frame if column not in counters]
    if len(columns) < 3 or len(frame) < 3 or (among_numbered and not all(map(is_numbered, columns[1:]))):
        return None
    first = columns[0]
    is_named = _GRID.fullmatch(bare_key(re.split(r"[ _.]", first)[0]))
    if is_named and first in _numeric(frame) and is_in_order(frame[first].dropna()) and curve_columns(frame, first):
        return first
    return None


def curve_columns(frame: pd.DataFrame, t: str) -> list[str]:
    """List the columns that are each a curve over `t`. A long table, whose t repeats or which has an id, has none."""
    others, points = [column for column in frame if column != t], frame[t].dropna()
    if not points.is_unique:
        return []
    if id := _curve_column(frame, others):
        # A curve that levels off repeats its values as an id does.
        is_a_curve = id in _numeric(frame) and not is_named_id(id) and is_in_order(points)
        if not is_a_curve:
            return []
    return [column for column in _numeric(frame[others]) if column not in _row_numbers(frame)]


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
            f"t and value, or a column for each curve beside t, or a station's times and readings "
            f"(its columns are {some_of(list(frame))})",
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
