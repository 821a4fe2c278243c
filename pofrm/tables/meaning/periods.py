"""Read each row's time, the end of its period and its zone, all as the table gives them."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from pofrm.errors import FileError
from pofrm.tables.dates import full_year, read_month
from pofrm.tables.headings import name_key, plain_words, quoted, words
from pofrm.tables.meaning.timecolumns import TimeColumns, TimeParts, find_time_columns, is_headed_local, zone_of_cell
from pofrm.tables.meaning.written import (
    BAD_CLOCK,
    NO_CLOCK,
    WrittenTimes,
    dates_of,
    read_clocks,
    read_dates,
    split_ranges,
    whole,
)
from pofrm.tables.options import AmbiguousDates, DateOrder, Stamps
from pofrm.tables.parsing.cells import (
    are_few,
    commonest,
    is_common,
    map_cells,
    matching,
    mostly,
    repeated,
    rewritten,
    subset,
)
from pofrm.tables.readings import usual_step
from pofrm.tables.table import Table, remembered
from pofrm.tables.zones import zone_in, zone_in_notes

DAY = np.timedelta64(86400, "s")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first"}
_PERIOD = words(
    r"hour|period|interval|averag|stamp|\btimes?\b|stunde|stempel|zeitraum|mittel|heure|hora|\bor[ae]\b|orari|\buur"
    r"|godzin|час|период|時|时|시간"
)
_END = words(
    r"\bend(?:s|ing|ed)?\b|preceding|ende(?:t|nd)?\b|\bfin(?:e|al|iss\w+)?\b(?! partic| dust| data)|\bfim\b"
    r"|\btermin[ae]|\beind|koniec|конец|окончани|结束|結束|終了|종료"
)
_CHANGED = words(r"chang|andert|anderung|cambi|wijzig")
_START = words(r"\bstart|begin|anfang|\bdebut|\bini[czt]i|comienz|poczat|начал|开始|開始|시작")


@dataclass(frozen=True, eq=False)
class Periods:
    """The times of a table's rows, as datetime64 on its own clock or NaT, and what the table says about them."""

    start: np.ndarray
    end: np.ndarray | None
    universal: np.ndarray | None  # the start in UTC, where the table gives that too
    zones: pd.Categorical  # as the cells or a column of zones name them
    zone: str  # as a heading or a title names it
    is_local: bool  # whether the table calls its times local, or gives UTC beside them
    has_clock: bool
    stamps: Stamps | None  # as the table states it
    lists_changes: bool  # whether its heading says that a row is written when the value changes
    counts_to_24: bool  # its hours run from 1 to 24, and so must be the hours' ends
    order: DateOrder | None  # of dates like 13/02/2025, if there are any
    warnings: list[str]

    @property
    def states_zone(self) -> bool:
        return bool(self.zone or (self.zones != "").any() or self.universal is not None)


def has_times(table: Table) -> bool:
    """Whether a table has dates."""
    return find_time_columns(table).start.has_date


def has_times_of_day(times: np.ndarray) -> bool:
    """Whether some times are more than dates: that is, whether it is common for them not to be at midnight."""
    known = times[~np.isnat(times)]
    return is_common(known != known.astype("M8[D]"))


@remembered()
def read_periods(table: Table, date_order: DateOrder | None) -> Periods:
    """Read the times of a table that `has_times`. Without `date_order`, its dates must tell their own order."""
    return _read_periods(table, find_time_columns(table), date_order)


def _read_periods(table: Table, columns: TimeColumns, date_order: DateOrder | None) -> Periods:
    written, range_ends = _read_time(table, columns.start)
    ends = _read_time(table, columns.end, written)[0] if columns.end else range_ends
    told = _find_order([written] if ends is None else [written, ends])
    order = "ymd" if told == "ymd" else date_order or told
    start = written.read(order or "dmy")
    if order is None:
        two_ways = written.dates["loose"] & (written.dates["day"] != written.dates["month"])
        if two_ways.any() and is_common(written.dates["loose"]):
            cell = _cell(table, columns.start, two_ways.argmax())
            reason = f"{cell} can be read in two ways; choose day first (dmy) or month first (mdy)"
            raise AmbiguousDates(table.file, reason, setting="date_order")
        start[two_ways] = np.datetime64("NaT")
    warnings = _unread_times(table, columns.start, written, start, order)
    order = order or "dmy"
    end = None if ends is None else ends.read(order)
    if end is None and columns.other:
        start, end = _unnamed_ends(start, _read_time(table, columns.other, written)[0], written, order)
    if end is not None:
        end = np.where(end < start, end + DAY, end)  # from 23:00 to 00:00
    if columns.start.clock and is_common(written.clocks > 0):
        start[written.clocks == NO_CLOCK] = np.datetime64("NaT")
    universal = None
    if columns.universal and columns.universal.has_date:
        in_utc = _read_time(table, columns.universal)[0].read(order)
        if _is_same_instant(start, in_utc):
            universal = in_utc
        elif _is_upload_stamp(start, in_utc) and not any(map(is_headed_local, columns.start.headings)):
            sampled = replace(columns, start=columns.universal, end=None, other=None, universal=None)
            return _read_periods(table, sampled, date_order)
    is_local = universal is not None or any(map(is_headed_local, columns.start.headings))
    zone = next(filter(None, map(zone_in, columns.start.headings)), "")
    zones = written.zones if is_common(written.zones != "") else repeated("", len(table))
    if columns.zone and not (zones != "").any() and zone not in ("UTC", "GMT"):
        zones = rewritten(table.cells(columns.zone), table.distinct(columns.zone).map(zone_of_cell))
    return Periods(
        start=start,
        end=end,
        universal=universal,
        zones=zones,
        zone=zone or zone_in_notes(table.contents.notes),
        is_local=is_local,
        has_clock=is_common(written.clocks >= 0),
        stamps=_stated_stamps(table, columns),
        lists_changes=any(_CHANGED.search(name_key(heading)) for heading in columns.start.headings),
        counts_to_24=bool(3600 in written.clocks and (written.clocks == 86400).sum() > (written.clocks == 0).sum()),
        order=told if told != "ymd" and written.dates["loose"].any() else None,
        warnings=warnings,
    )


def _read_time(
    table: Table, parts: TimeParts, start: WrittenTimes | None = None
) -> tuple[WrittenTimes, WrittenTimes | None]:
    """The times in some columns, and the ends of those that are ranges. A lone clock time takes `start`'s date."""
    ends, end_clocks = None, None
    if parts.date:
        sample, cells = table.sample(parts.date), table.cells(parts.date)
        if mostly(sample, lambda cell: whole(cell) != cell):  # 20250317.0, from a program that took it for a number
            sample, cells = list(map(whole, sample)), rewritten(cells, cells.categories.map(whole))
        cells, end_cells = split_ranges(cells, sample)
        if re.search("(?<!y)yymmdd", name_key(parts.date)):
            cells, sample = rewritten(cells, cells.categories.str.replace(r"^(\d{6})$", r"20\1", regex=True)), []
        if parts.clock:
            cells = _filled_down(cells, table.cells(parts.clock))
        written = read_dates(cells, sample)
        if end_cells is not None and is_common(matching(end_cells, r".*\d[-/. ]\w+[-/. ]\d.*")):
            ends = read_dates(end_cells, sample)
        else:
            end_clocks = end_cells
    elif start is not None:
        written = replace(start, clocks=np.full(len(table), NO_CLOCK))
    else:
        year = _counts(table, parts.units["year"], 2199)
        year = np.where(year < 0, 0, np.vectorize(full_year)(year) if (year < 100).any() else year)
        month = map_cells(table.cells(parts.units["month"]), lambda cell: read_month(whole(cell)) or 0, int)
        dates = dates_of(year, month, _counts(table, parts.units["day"], 31))
        written = WrittenTimes(dates, np.full(len(table), NO_CLOCK), repeated("", len(table)))
    if parts.clock and not is_common(written.clocks > 0):
        cells, end_clocks = split_ranges(table.cells(parts.clock), table.sample(parts.clock))
        clocks, zones = read_clocks(cells)
        for part, seconds in (("minute", 60), ("second", 1)):
            if part in parts.units:
                clocks += np.where(clocks >= 0, seconds * np.maximum(_counts(table, parts.units[part], 59), 0), 0)
        written = replace(written, clocks=clocks, zones=zones if is_common(zones != "") else written.zones)
    if end_clocks is not None:
        clocks = read_clocks(end_clocks)[0]
        ends = replace(written, clocks=np.where(clocks == NO_CLOCK, BAD_CLOCK, clocks))
    return written, ends


def _filled_down(dates: pd.Categorical, clocks: pd.Categorical) -> pd.Categorical:
    """Where a date stands only in the first row of its day, as in merged cells, it holds for the rows below."""
    has_date, has_clock = dates != "", clocks != ""
    if 2 * (has_clock & ~has_date).sum() < has_clock.sum():
        return dates
    return subset(dates, np.maximum.accumulate(np.where(has_date, np.arange(len(dates)), 0)))


def _counts(table: Table, column: str, highest: int) -> np.ndarray:
    """Whole numbers up to `highest`, and -1 for any other cell."""
    numbers = table.numbers(column)
    return np.where((numbers >= 0) & (numbers <= highest) & (numbers % 1 == 0), numbers, -1).astype(int)


def _find_order(columns: list[WrittenTimes]) -> DateOrder | Literal["ymd"] | None:
    """Tell the order of dates like 01/02/2025, if they show it. Dates with dots are day first unless they cannot be."""
    dates = np.concatenate([written.dates[written.dates["loose"]] for written in columns])
    # In 25-03-17, 25-03-18, 25-03-19 the last number counts days, not years.
    if not is_common(dates["dotted"] | ~dates["short"]):
        years_vary = len(np.unique(dates["year"])) > max(2, len(np.unique(dates["day"])))
        if years_vary and not is_common(np.isnat(columns[0].read("ymd")[columns[0].dates["loose"]])):
            return "ymd"
    # A date that interrupts the rows of one day is a slip, and tells nothing.
    telling = np.ones(len(dates), bool)
    telling[1:-1] = (dates[:-2] != dates[2:]) | (dates[1:-1] == dates[2:])
    day_first, month_first = (dates["day"] > 12) & telling, (dates["month"] > 12) & telling
    dotted = not is_common(~dates["dotted"])
    if month_first.sum() > day_first.sum():
        return None if dotted and not is_common(month_first) else "mdy"
    return "dmy" if day_first.any() or dotted else None


def _cell(table: Table, parts: TimeParts, row: int) -> str:
    columns = [parts.date] if parts.date else [parts.units[part] for part in ("year", "month", "day")]
    return f"{table.line(row)}: {quoted('-'.join(table.written(column)[row] for column in columns))}"


def _unread_times(
    table: Table, parts: TimeParts, written: WrittenTimes, start: np.ndarray, order: str | None
) -> list[str]:
    """A warning for a few times that cannot be read. Many are an error."""
    odd = np.flatnonzero(np.isnat(start) & table.filled(parts.date or parts.units["day"]))
    if not odd.size:
        return []
    row = odd[0]
    if written.clocks[row] == BAD_CLOCK and written.dates["year"][row] and parts.clock:
        fault = f"{table.cell(parts.clock, row)} is not a time like 09:30"
    elif written.dates["loose"][row] and written.clocks[row] != BAD_CLOCK and order and order in _ORDER_NAMES:
        fault = f"{_cell(table, parts, row)} is not a date when the column is read {_ORDER_NAMES[order]}"
    else:
        fault = f"{_cell(table, parts, row)} is not a date like 2025-03-17 09:00"
    lines = table.lines  # with hours as columns, one line holds many rows
    if not are_few(len(np.unique(lines[odd])), np.count_nonzero(np.diff(lines)) + 1):
        raise FileError(table.file, f"{fault}; write the times like 2025-03-17 09:00")
    return [f"{table.file}: {fault}. Times left out for that: {len(odd):,}."]


def _unnamed_ends(
    start: np.ndarray, other: WrittenTimes, written: WrittenTimes, order: str
) -> tuple[np.ndarray, np.ndarray | None]:
    """Take a second time as the period's other end, if it is one step away from the first in most rows."""
    second = other.read(order)
    times = np.unique(start[~np.isnat(start)])
    zones = {commonest(each.zones) for each in (written, other)}
    if len(times) < 2 or len(zones) > 1:
        return start, None
    step = usual_step(times)
    if np.mean(second - start == step) > 0.8:
        return start, second
    if np.mean(start - second == step) > 0.8:
        return second, start
    return start, None


def _is_same_instant(start: np.ndarray, in_utc: np.ndarray) -> bool:
    """Whether two columns differ by a zone's offset, which is in whole quarters of an hour."""
    offsets = start - in_utc
    plausible = (np.abs(offsets) <= np.timedelta64(14, "h")) & (offsets.astype(int) % 900 == 0)
    return bool(plausible.sum() > 0.9 * (~np.isnat(start)).sum())


def _is_upload_stamp(unmarked: np.ndarray, in_utc: np.ndarray) -> bool:
    """Whether unmarked times tell when rows were stored. They follow those in UTC by minutes, or keep no schedule."""
    known = ~np.isnat(unmarked) & ~np.isnat(in_utc)
    if not is_common(known):
        return False
    stored, sampled = unmarked[known].astype(int), in_utc[known].astype(int)
    if np.mean(stored % 300 == 0) > 0.8:
        return False
    return bool(np.mean(sampled % 300 == 0) > 0.8 or 0 < np.median(stored - sampled) < 1500)


def _stated_stamps(table: Table, columns: TimeColumns) -> Stamps | None:
    """Read from headings and notes whether a time marks its period's start or end.

    A note counts if it speaks of periods and of only one of their ends. One with a date is about the export itself.
    """
    if table.contents.stamps:
        return table.contents.stamps
    if columns.headed_as_end:
        return "end"
    notes = [" ".join(cells) for cells in table.contents.notes]
    headings = [" ".join(["time", name, *table.contents.about.get(name, ())[-1:]]) for name in columns.start.headings]
    for text in [*headings, *(part for note in notes for part in re.split(r"[.;,] ", note))]:
        text = plain_words(text)
        ends, starts = bool(_END.search(text)), bool(_START.search(text))
        if ends != starts and _PERIOD.search(text) and not re.search(r"(?:19|20)\d\d|\d:\d\d|\d/\d", text):
            return "end" if ends else "start"
    return "start" if columns.headed_as_start else None
