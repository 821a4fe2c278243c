"""Find the columns of a table that hold its times."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pofrm.tables.dates import read_date
from pofrm.tables.headings import FILE, TIME, bare_key, name_key, words
from pofrm.tables.meaning.written import EXCEL_DAY, UNIX_TIME, read_clocks, whole, without_range_end
from pofrm.tables.parsing.cells import categorical, is_common, mostly
from pofrm.tables.quantities import OTHER, quantity_key
from pofrm.tables.table import Table, remembered
from pofrm.tables.zones import zone_in

_PARTS = {
    "year": words(r"year|yr|yyyy|yy|jahr|annee|ano|anno|jaar|rok|год|年|년"),
    "month": words(r"month|mon?|mm|monat|mois|mes|mese|maand|месяц|月|월"),
    "day": words(r"day|dd|dy|dayofmonth|date|tag|jour|dia|giorno|dag|день|日|일"),
    "minute": words(r"minutes?|min|mi|minuto|分|분"),
    "second": words(r"seconds?|sec|ss"),
}
_HOUR = words(
    r"(?:start|end|from|to|local|utc|gmt|capture)?"
    r"(?:time|hours?|hr|hh|hhmm|uhrzeit|zeit|stunde|heure|hora|ora|clock|uur|godzina|saat|час|время|時|时|小时|時刻|시|시간)"
    r"(?:ofday|start|end|ending|beginning|from|to|local|utc|gmt|[a-z]{1,2}[sd]t)?"
)
_END = words(
    r"^(?:to|until)(?:date|time|$)|^end|(?:date|time|period|hour)(?:to|end|ending|until)(?:utc|local)?$"
    r"|(?:bis|ende|fin|fine|final|fim|hasta|eind)$|^(?:bis|eind)"
)
_START = words(r"from|start|begin|von$|debut|ini[czt]i|desde")
_UNIVERSAL = re.compile(r"utc|gmt|unix|epoch|univers[ae]l|zulu")
_CLERICAL = re.compile(r"modif|updat|upload|export|label|review|chang|process")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d")
_OTHER_CLOCK = re.compile(r"sun|moon|duration|exposure|offset|zone|averag")
_ZONE = re.compile(r"(?:time|zeit)zone|^(?:utc|gmt)offset|^tz|fuseau|husohorario|fusoorario")


@dataclass(frozen=True)
class TimeParts:
    """The columns that make up one time. `units` is by year, month, day, minute and second."""

    date: str | None = None
    clock: str | None = None
    units: dict[str, str] = field(default_factory=dict)

    @property
    def has_date(self) -> bool:
        return self.date is not None or "year" in self.units

    @property
    def headings(self) -> list[str]:
        return [column for column in (self.date, self.clock) if column]


@dataclass(frozen=True)
class TimeColumns:
    """The columns of a table that hold times, by what each time is for."""

    start: TimeParts
    end: TimeParts | None  # by its heading
    other: TimeParts | None  # a second time, which is the end if its values say so
    universal: TimeParts | None  # the start again, in UTC
    zone: str | None
    every: frozenset[str]

    @property
    def headed_as_end(self) -> bool:
        return any(map(_is_end, self.start.headings))

    @property
    def headed_as_start(self) -> bool:
        return any(_START.search(name_key(column)) for column in self.start.headings)


@remembered()
def find_time_columns(table: Table) -> TimeColumns:
    """Find a table's time columns. Dates are known by their cells, and plain numbers by their heading or range."""
    dates, clocks, parts = _by_heading(table)
    if not dates and not {"year", "month", "day"} <= parts.keys():
        dates = [column for column in table.columns if _holds_packed_dates(table, column)]
        if not dates:
            parts |= _year_month_day(table)
    if not {"year", "month", "day"} <= parts.keys():
        parts = {part: column for part, column in parts.items() if part in ("minute", "second")}
    clocks = clocks or _unnamed_hours(table, dates[0] if dates else parts.get("day"))
    if not clocks or has_colons(table, clocks[0]) or "max" in map(bare_key, table.columns):
        parts.pop("minute", None)
    if "minute" not in parts:
        parts.pop("second", None)
    zones = [column for column in table.columns if _holds_zones(table, column)]
    every = frozenset({*dates, *clocks, *parts.values(), *zones})

    def demerit(column: str) -> tuple[bool, ...]:
        key = name_key(column)
        named = TIME.search(key) or _HOUR.fullmatch(key) or _START.search(key)
        return (
            bool(_CLERICAL.search(key)),
            _is_end(column),
            _is_universal(table, column),
            not is_headed_local(column),
            not named,
        )

    dates, clocks = sorted(dates, key=demerit), sorted(clocks, key=demerit)
    if "year" in parts:
        dates = [column for column in dates if not _CLERICAL.search(name_key(column))]
    if dates and not _is_headed_as_time(dates[0]) and _is_headed_as_time(unknown_dates(table) or ""):
        dates = []  # the day of an upload does not stand in for a time that cannot be read
    start = TimeParts(next(iter(dates), None), next(iter(clocks), None), parts)

    def further(fits: Callable[[str], bool]) -> TimeParts | None:
        time = TimeParts(next(filter(fits, dates[1:]), None), next(filter(fits, clocks[1:]), None))
        return time if time.headings else None

    def is_universal(column: str) -> bool:
        return _is_universal(table, column)

    def in_another_zone(column: str) -> bool:
        return any(is_so(column) != any(map(is_so, start.headings)) for is_so in (is_universal, is_headed_local))

    return TimeColumns(
        start=start,
        end=None if any(map(_is_end, start.headings)) else further(lambda c: _is_end(c) and not in_another_zone(c)),
        other=further(lambda column: not in_another_zone(column) and not _CLERICAL.search(name_key(column))),
        universal=further(lambda c: is_universal(c) and not any(map(is_universal, start.headings)) and not _is_end(c)),
        zone=next(iter(zones), None),
        every=every,
    )


def unknown_dates(table: Table) -> str | None:
    """Find a column that seems to hold dates, by its heading or the years in its cells, but in no known spelling."""

    def likeness(column: str) -> int:
        sample = list(map(whole, table.sample(column, 20)))
        if not sample or table.is_numeric(column) or FILE.fullmatch(bare_key(column)):
            return 0
        if mostly(sample, _is_date) or _holds_clocks(sample) or _holds_zones(table, column):
            return 0
        has_three_numbers = mostly(sample, lambda cell: len(re.findall(r"\d+", cell)) >= 3)
        if _is_headed_as_time(column):
            return 2 if has_three_numbers or mostly(sample, _YEAR.search) else 0
        return int(mostly(sample, _YEAR.search))

    column = max(table.columns, key=likeness)
    return column if likeness(column) else None


def _is_headed_as_time(column: str) -> bool:
    return bool(TIME.search(name_key(column))) and not _CLERICAL.search(name_key(column))


def _by_heading(table: Table) -> tuple[list[str], list[str], dict[str, str]]:
    dates, clocks = [], []
    by_part = defaultdict(list)
    for column in table.columns:
        key, sample = bare_key(column), list(map(whole, table.sample(column, 20)))
        if not sample or FILE.fullmatch(key):
            continue
        named = bool(TIME.search(key) or _START.fullmatch(key) or _END.fullmatch(key))
        if mostly(sample, _is_date if named else _is_spelled_date) or "yymmdd" in name_key(column):
            dates.append(column)
        elif _holds_clocks(sample) and (_HOUR.fullmatch(key) or has_colons(table, column)):
            if not _OTHER_CLOCK.search(key):
                clocks.append(column)
        elif part := next((part for part, pattern in _PARTS.items() if pattern.fullmatch(key)), None):
            by_part[part].append(column)
    parts = {part: columns[0] for part, columns in by_part.items()}
    if len(months := by_part["month"]) > 1:  # `mm` is the minute beside `MM` or `month`
        months.sort(key=lambda column: (not _counts_within(table, column, 1, 12), column == "mm"))
        parts["month"] = months[0]
        if bare_key(months[1]) == "mm":
            parts.setdefault("minute", months[1])
    # Any counter passes for Excel's day numbers for a while, so these are dates only where there are no others.
    counters = [column for column in dates if mostly(table.sample(column, 20), re.compile(EXCEL_DAY).fullmatch)]
    if "year" in parts or any(column not in counters and not _CLERICAL.search(name_key(column)) for column in dates):
        dates = [column for column in dates if column not in counters]
    return dates, clocks, parts


def _holds_clocks(sample: list[str]) -> bool:
    seconds, _ = read_clocks(categorical(sample))
    return bool(np.mean(seconds >= 0) >= 0.5)


def has_colons(table: Table, column: str) -> bool:
    """Whether most of a column's cells have a colon, as clock times do."""
    return mostly(table.sample(column), lambda cell: ":" in cell)


def _is_spelled_date(cell: str) -> bool:
    return not cell.replace(".", "", 1).isdecimal() and read_date(without_range_end(cell)) is not None


def _is_date(cell: str) -> bool:
    return bool(re.fullmatch(f"{EXCEL_DAY}|{UNIX_TIME}", cell) or read_date(without_range_end(cell)))


def is_headed_local(column: str) -> bool:
    """Whether a heading calls its times local."""
    return bool(re.search(r"lo[ck]al|ortszeit|\bLT\b", column, re.I))


def zone_of_cell(cell: str) -> str:
    """Read a cell in a column of zones, where a bare number counts hours from UTC."""
    return zone_in(f"+{cell}" if re.fullmatch(r"1?\d", cell) else cell)


def _holds_zones(table: Table, column: str) -> bool:
    sample = table.sample(column, 20)
    if _ZONE.search(bare_key(column)):
        return mostly(sample, zone_of_cell)
    if bare_key(column) in ("zone", "offset"):
        return mostly(sample, zone_in)
    return mostly(sample, lambda cell: cell in ("UTC", "GMT") or ("/" in cell and zone_in(cell) == cell))


def _is_end(column: str) -> bool:
    return bool(_END.search(bare_key(column)))


def _is_universal(table: Table, column: str) -> bool:
    if re.search(r"(?:utc|gmt) ?[-+] ?0?[1-9]", column, re.I):
        return False
    in_cells = mostly(table.sample(column, 5), lambda cell: re.fullmatch(UNIX_TIME, cell) or zone_in(cell) == "UTC")
    return in_cells or bool(_UNIVERSAL.search(name_key(column)))


def _holds_packed_dates(table: Table, column: str) -> bool:
    """Numbers such as 2025031709 under any heading. A station's code may look so too, but it never changes."""
    sample = list(map(whole, table.sample(column, 20)))
    packed = [cell for cell in sample if re.fullmatch(r"(?:199|20[0-4])\d{5}(?:\d\d){0,3}", cell) and read_date(cell)]
    return len(packed) >= len(sample) - 1 and len(set(packed)) > 1 and not FILE.fullmatch(bare_key(column))


def _counts_within(table: Table, column: str, lowest: int, highest: int) -> bool:
    cells = [whole(cell) for cell in table.sample(column)]
    outside = [not (re.fullmatch(r"\d{1,4}", cell) and lowest <= int(cell) <= highest) for cell in cells]
    return bool(cells) and not is_common(np.array(outside))


def _year_month_day(table: Table) -> dict[str, str]:
    """Three columns in a row whose numbers can be nothing else."""
    for year, month, day in zip(table.columns, table.columns[1:], table.columns[2:], strict=False):
        ranges = ((year, 1990, 2049), (month, 1, 12), (day, 1, 31))
        if all(_counts_within(table, *each) for each in ranges):
            return {"year": year, "month": month, "day": day}
    return {}


def _unnamed_hours(table: Table, date: str | None) -> list[str]:
    """Find the column, under any heading, that counts through the hours of each day. The one nearest the date wins."""
    if date is None or has_colons(table, date):
        return []
    same_day = np.diff(table.written(date).codes) == 0

    def counts_hours(column: str) -> bool:
        is_site = re.search(r"id|code|num|station|site", name_key(column))
        if is_site or quantity_key(column) != OTHER or not _counts_within(table, column, 0, 24):
            return False
        steps = np.diff(table.numbers(column))
        counting = (np.abs(steps) == 1) & same_day
        return len(table.written(column).categories) >= 5 and counting.sum() > 0.7 * np.count_nonzero(steps)

    place = table.columns.index(date)
    counters = [column for column in table.columns if counts_hours(column)]
    return sorted(counters, key=lambda column: abs(table.columns.index(column) - place - 0.5))[:1]
