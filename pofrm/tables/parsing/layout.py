"""Find the table in a sheet: its header and body among titles, notes, units and footers, and any hours as headings."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import median_high
from typing import NamedTuple

import numpy as np
import pandas as pd

from pofrm.tables.dates import read_clock, read_date
from pofrm.tables.headings import is_familiar
from pofrm.tables.options import Stamps
from pofrm.tables.parsing.cells import categorical, matching, mostly
from pofrm.tables.parsing.numbers import MISSING, UNIT, is_missing, read_numeral, read_numerals
from pofrm.tables.parsing.sheets import Row, Sheet

HeaderFinder = Callable[[list[Row]], Row | None]  # from a sheet's first rows to its header
_HOUR = re.compile(r"(\D{0,10}?)(\d\d?)((?:[:.]?00){0,2})(?: ?[-–] ?\d\d?(?::\d\d)?|\W+\D{0,10}\2)?(\D{0,10})")
_HALF_DAY = re.compile(r"\d\d?(?::00)? ?[ap]\.?m\.?", re.I)
_FEWEST_CLOCK_TIMES = 6  # bare numbers must make a whole day, since stations are numbered too
PHOTO_SUFFIX = re.compile(r"\.(?:jpe?g|jfif|png|webp|avif|tiff?|bmp|gif|hei[cf])$", re.I)

_HEADER_WITHIN = 300  # rows
_UNIT_CELL = re.compile(
    rf"[(\[].*[)\]]|{UNIT}|units?:?|[cfk]|ts|rn|avg|smp|utc|local(?: time)?|text|string"
    r"|[ymdhs]{1,4}(?:[-/.: ][ymdhs]+)+",
    re.I,
)
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum(?:me|mary)?|mean|average|avg|median|(?:min|max)(?:imum| ?date| ?time)?|count|num"
    r"|std|stdev|data ?\[%\]|gesamt|mittelwert|end)(?: [ \w()]{1,15})?[.:]?",
    re.I,
)
_NOTE = re.compile(r"#(?: |$)|//|\*|©|(?:source|notes?|generated|exported|printed|downloaded|copyright)[: ]", re.I)


class HourColumns(NamedTuple):
    """The places of the values and of their flags, if they have any, and the hour of the first."""

    values: list[int]
    flags: list[int]
    first: int
    stamps: Stamps


class Layout(NamedTuple):
    """The parts of a sheet."""

    header: Row | None  # None if the columns have no names
    above: list[Row]  # titles, notes and more rows of the header
    below: list[Row]  # more rows of the header, such as units
    footers: list[Row]
    body: np.ndarray  # the places of the rows of data
    hours: HourColumns | None
    key: int  # the column of dates or file names, above which more rows of the header have their own labels


def find_hour_columns(headings: Sequence[str], cells: pd.DataFrame | None = None) -> HourColumns | None:
    """Find headings of one shape that count the hours, in any order. From 1 to 24, they name the hours' ends."""
    shapes: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    for at, heading in enumerate(headings):
        if _HALF_DAY.fullmatch(heading) and (clock := read_clock(heading)) is not None:
            shapes["", ":"].append((at, clock.seconds // 3600))
        elif match := _HOUR.fullmatch(heading):
            prefix, hour, minutes, suffix = match.groups()
            shapes[prefix, ":" if ":" in minutes else suffix].append((at, int(hour)))
    runs = []
    for (_, suffix), run in shapes.items():
        hours = sorted(hour for _, hour in run)
        if hours == list(range(24)) and [hour for _, hour in run] == [*range(1, 24), 0]:  # 00 closes the day
            run, hours = [(at, hour or 24) for at, hour in run], list(range(1, 25))
        counts = hours == list(range(hours[0], hours[-1] + 1))
        whole_day = len(hours) == 24 and hours[0] <= 1
        part_of_day = suffix in (":", "h") and _FEWEST_CLOCK_TIMES <= len(hours) <= 24 - hours[0]
        if counts and (whole_day or part_of_day) and len(headings) > len(hours):
            runs.append(([at for at, _ in sorted(run, key=lambda each: each[1])], hours[0]))
    if not runs:
        return None
    if cells is not None:  # of two runs, the one whose cells vary less holds the flags
        runs.sort(key=lambda run: -len({cell for at in run[0] for cell in cells[at].unique()[:50]}))
    values, first = runs[0]
    flags = next((places for places, _ in runs[1:] if len(places) == len(values)), [])
    if not flags and all(abs(later - earlier) == 2 for earlier, later in pairwise(values)):
        beside = [at + (values[1] - values[0]) // 2 for at in values]
        flags = beside if 0 <= beside[-1] < len(headings) else []
    return HourColumns(values, flags, first, "end" if first + len(values) == 25 else "start")


def _kind(cell: str) -> str:
    if is_missing(cell, in_numbers=True):
        return ""
    if PHOTO_SUFFIX.search(cell):
        return "file"
    if read_numeral(cell):
        return "number"
    return "date" if read_date(cell) else "text"


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _is_marked(row: Row) -> bool:
    """Whether a row starts like a summary or a note."""
    first = next(filter(None, row.cells))
    return bool(_SUMMARY.fullmatch(first) or _NOTE.match(first)) and not PHOTO_SUFFIX.search(first)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if not is_missing(cell)]
    units = sum(bool(_UNIT_CELL.fullmatch(cell)) for cell in cells)
    return 2 * units >= len(cells) and all(_kind(cell) in ("text", "") for cell in cells)


class _Body:
    """What the typical row holds."""

    def __init__(self, sheet: Sheet) -> None:
        sample = sheet.rows(np.arange(0, len(sheet), max(1, len(sheet) // 60)))
        self.width = median_high(map(_filled, sample))
        several = [count for count in map(_filled, sample) if count > 1]
        if self.width == 1 and len(several) > 1:  # notes can outnumber the rows of a short table
            self.width = median_high(several)
        sample = [row for row in sample if self.is_wide(row) and not _is_marked(row)]
        counts: dict[int, Counter[str]] = {}
        for row in sample[len(sample) // 2 :]:
            for column, cell in enumerate(row.cells):
                if kind := _kind(cell):
                    counts.setdefault(column, Counter())[kind] += 1 if kind == "text" else 2
        kinds = {column: count.most_common(1)[0][0] for column, count in counts.items()}
        self.kinds = {column: kind for column, kind in kinds.items() if kind != "text"}
        self.keys = [column for column, kind in self.kinds.items() if kind != "number"]
        rows = [" ".join(row.cells) for row in sample[len(sample) // 2 :]]
        self.has_clock = mostly(rows, re.compile(r"[1-9]\d?:\d\d").search)

    def is_wide(self, row: Row) -> bool:
        return _filled(row) >= max(min(2, self.width), self.width / 2)

    def matches(self, row: Row) -> list[int]:
        """The columns in which a row holds the usual number, date or file name."""
        return [at for at, kind in self.kinds.items() if at < len(row.cells) and _kind(row.cells[at]) == kind]

    def has_key(self, row: Row) -> bool:
        return any(at < len(row.cells) and _kind(row.cells[at]) == self.kinds[at] for at in self.keys)

    def fits(self, row: Row) -> bool:
        if self.keys:
            return self.has_key(row)
        if not self.kinds:
            return self.is_wide(row)
        return any(at < len(row.cells) and _kind(row.cells[at]) == kind for at, kind in self.kinds.items())

    def could_head(self, row: Row) -> bool:
        named = 2 * len(self.matches(row)) < max(1, len(self.kinds))
        return self.is_wide(row) and named and not self.has_key(row)

    def extends_header(self, row: Row) -> bool:
        """Whether a row right below the header holds units, or other words where numbers belong."""
        if not self.kinds or self.has_key(row) or self.matches(row):
            return False
        numbers = [row.cells[at] for at in self.kinds if at not in self.keys and at < len(row.cells)]
        return _is_units(row) or any(_kind(cell) == "text" for cell in numbers)

    def is_aside(self, row: Row, *, last: bool) -> bool:
        """Whether a row below the header is a note or a summary."""
        first = next(filter(None, row.cells))
        marked = _is_marked(row)
        lone = self.width > 1 and _filled(row) == 1
        if not (marked or lone or last) or self.has_key(row):
            return False
        if self.keys:
            return marked or not (self.matches(row) or first[0].isdigit() or (" " not in first and not lone))
        return (lone and (last or marked)) or (marked and last and bool(self.kinds))


def find_layout(sheet: Sheet, find_header: HeaderFinder | None = None) -> Layout:
    """Find the header and the body of a sheet that has rows. `find_header` has the first say on the header."""
    body = _Body(sheet)
    head = sheet.rows(slice(_HEADER_WITHIN))
    fits = [body.fits(row) for row in head]
    at: int | None
    if find_header and (given := find_header(head)):
        at, hours = [row.line for row in head].index(given.line), None
        head[at] = given
    else:
        at, hours = _hours_header(sheet, head, body)
    if at is None:
        at = _header_row(head, fits, body)
    if at is None:
        first = fits.index(True) if any(fits) else 0
        above, header = _split_header(head[:first], body)
        below = []
    else:
        first = next((row for row in range(at + 1, len(head)) if not body.extends_header(head[row])), len(head))
        above, header, below = head[:at], head[at], head[at + 1 : first]
    data = np.arange(len(sheet)) >= first
    for row in [header, *below] if header else []:  # files that were pasted together repeat these
        data &= ~_rows_like(sheet, row)
    footers = []
    for last in np.flatnonzero(data)[::-1]:
        [row] = sheet.rows([last])
        if not body.is_aside(row, last=True) or (not body.keys and _is_a_namesake(sheet, row, data)):
            break
        data[last] = False
        footers.append(row)
    doubtful = np.flatnonzero(data & _may_be_aside(sheet))
    data[doubtful] = [not body.is_aside(row, last=False) for row in sheet.rows(doubtful)]
    return Layout(header, above, below, footers[:50], np.flatnonzero(data), hours, min(body.keys, default=0))


def _is_a_namesake(sheet: Sheet, row: Row, data: np.ndarray) -> bool:
    """Whether a row is that of a subject called Max or Min: its numbers are not the extremes of the other rows."""
    named = re.match(r"(max|min)\b", next(filter(None, row.cells)), re.I)
    if not named:
        return False
    others = np.flatnonzero(data & ~_may_be_aside(sheet))
    extreme = np.max if named[1].lower() == "max" else np.min
    for at, cell in enumerate(row.cells):
        if _kind(cell) == "number":
            cells = sheet.cells[at].iloc[others]
            cells = cells[~matching(cells, MISSING.pattern)]
            numbers, own = (read_numerals(categorical(each), "").values(".") for each in (cells, [cell]))
            numbers = numbers[~np.isnan(numbers)]
            if len(numbers) and not np.isclose(own[0], extreme(numbers), rtol=1e-3):
                return True
    return False


def _hours_header(sheet: Sheet, head: list[Row], body: _Body) -> tuple[int | None, HourColumns | None]:
    """Hours as headings look like data. In a table that has its own clock times, they are 24 numbered stations."""
    if not body.has_clock:
        for at, row in enumerate(head[:30]):
            if not body.has_key(row) and (hours := find_hour_columns(row.cells, sheet.cells)):
                return at, hours
    return None, None


def _header_row(head: list[Row], fits: list[bool], body: _Body) -> int | None:
    first_fit = next((at for at in range(len(head)) if all(fits[at : at + 3])), len(head))

    def merit(at: int) -> tuple[int, ...]:
        """Near the data and no row of units; with a familiar word over the dates; wide; familiar; and last."""
        cells = head[at].cells
        names_key = any(is_familiar(cells[key]) for key in body.keys if key < len(cells))
        familiar = min(2, sum(map(is_familiar, cells)))
        width = min(_filled(head[at]), body.width)
        near, last = any(fits[at + 1 : at + 5]), any(fits[at + 1 : at + 2])
        return near, not _is_units(head[at]), names_key, width, familiar, last

    reach = head[:first_fit] if body.kinds else head[:30]
    return max((at for at, row in enumerate(reach) if body.could_head(row)), key=merit, default=None)


def _split_header(before: list[Row], body: _Body) -> tuple[list[Row], Row | None]:
    """Two rows that name each column once between them make a header, though neither is one alone."""
    places = [at for row in before[-2:] for at, cell in enumerate(row.cells) if cell]
    if len(before) >= 2 and len(places) == len(set(places)) >= body.width:
        return before[:-1], before[-1]
    return before, None


def _rows_like(sheet: Sheet, row: Row) -> np.ndarray:
    alike = sheet.filled_counts == _filled(row)
    for at, cell in zip(sheet.cells, row.cells, strict=False):
        alike &= (sheet.cells[at].array == cell).to_numpy(bool)
    return alike


def _may_be_aside(sheet: Sheet) -> np.ndarray:
    """Mark the few rows that are worth a closer look: those that start like a note, and lone words."""
    first_column, is_lone = sheet.filled.argmax(axis=1), sheet.filled_counts == 1
    doubtful = np.zeros(len(sheet), bool)
    for at in pd.unique(first_column):
        rows = first_column == at
        cells = sheet.cells[at]
        doubtful[rows] = matching(cells[rows], f"{_SUMMARY.pattern}|(?:{_NOTE.pattern}).*")
        doubtful[rows & is_lone] |= matching(cells[rows & is_lone], r"\D.*")
    return doubtful
