"""Read each row's time, the end of its period and its zone, all as the table gives them."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pofrm.errors import FileError
from pofrm.tables.dates import full_year, read_month
from pofrm.tables.headings import name_key, plain_words, quoted, words
from pofrm.tables.meaning.timecolumns import Moment, TimeColumns, find_time_columns, is_headed_local, zone_of_cell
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
from pofrm.tables.parsing.cells import Cells
from pofrm.tables.parsing.contents import are_few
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
_START = words(r"\bstart|begin|anfang|\bdebut|\bini[czt]i|comienz|poczat|начал|开始|開始|시작")


@dataclass(frozen=True, eq=False)
class Periods:
    """Each array has one entry for each row. Times are datetime64 on the table's own wall clock, or NaT."""

    start: np.ndarray
    end: np.ndarray | None
    universal: np.ndarray | None  # the start in UTC, where the table gives that too
    zones: Cells  # as the cells or a column of zones name them
    zone: str  # as a heading or a title names it
    is_local: bool  # whether the table calls its times local, or gives UTC beside them
    has_clock: bool
    stamps: Stamps | None  # as the table states it
    counts_to_24: bool  # its hours run from 1 to 24, and so must be the hours' ends
    order: DateOrder | None  # of dates like 13/02/2025, if there are any
    warnings: list[str]

    @property
    def states_zone(self) -> bool:
        return bool(self.zone or self.zones.filled.any() or self.universal is not None)


def has_times(table: Table) -> bool:
    return find_time_columns(table).start.has_date


@remembered()
def read_periods(table: Table, date_order: DateOrder | None) -> Periods:
    """For a table that `has_times`."""
    columns = find_time_columns(table)
    written, range_ends = _read_moment(table, columns.start)
    ends = _read_moment(table, columns.end, written)[0] if columns.end else range_ends
    told = _find_order([written] if ends is None else [written, ends])
    order = date_order or told
    if order is None:
        two_ways = np.flatnonzero(written.dates["loose"] & (written.dates["day"] != written.dates["month"]))
        if two_ways.size:
            cell = _cell(table, columns.start, two_ways[0])
            reason = f"{cell} can be read in two ways; choose day first (dmy) or month first (mdy)"
            raise AmbiguousDates(table.file, reason, setting="date_order")
        order = "dmy"
    elif told == "ymd":
        order = told
    start = written.read(order)
    end = None if ends is None else ends.read(order)
    if end is None and columns.other:
        start, end = _unnamed_ends(start, _read_moment(table, columns.other, written)[0], written, order)
    if end is not None:
        end = np.where(end < start, end + DAY, end)  # from 23:00 to 00:00
    has_clock = bool((written.clocks >= 0).any())
    warnings = _unread_times(table, columns.start, written, start, order)
    if (written.clocks > 0).any() and columns.start.clock and (blank := written.clocks == NO_CLOCK).any():
        start[blank] = np.datetime64("NaT")
    universal = _universal_times(table, columns, start, order)
    is_local = universal is not None or any(map(is_headed_local, columns.start.headings))
    zone = next(filter(None, map(zone_in, columns.start.headings)), "")
    zones = written.zones
    if columns.zone and not zones.filled.any() and zone not in ("UTC", "GMT"):
        zones = table.cells(columns.zone).rewritten(map(zone_of_cell, table.cells(columns.zone).texts))
    return Periods(
        start=start,
        end=end,
        universal=universal,
        zones=zones,
        zone=zone or zone_in_notes(table.contents.notes),
        is_local=is_local,
        has_clock=has_clock,
        stamps=stated_stamps(table, columns),
        counts_to_24=bool(np.isin([3600, 86400], written.clocks).all() and 0 not in written.clocks),
        order=told if told != "ymd" and written.dates["loose"].any() else None,
        warnings=warnings,
    )


def _read_moment(
    table: Table, moment: Moment, start: WrittenTimes | None = None
) -> tuple[WrittenTimes, WrittenTimes | None]:
    """The times in some columns, and the ends of those that are ranges. A lone clock time takes `start`'s date."""
    ends, end_clocks = None, None
    if moment.date:
        sample = table.sample(moment.date)
        cells, end_cells = split_ranges(table.cells(moment.date), sample)
        if re.search("(?<!y)yymmdd", name_key(moment.date)):
            cells, sample = cells.replaced(r"^(\d{6})$", r"20\1"), []
        if moment.clock:
            cells = _filled_down(cells, table.cells(moment.clock))
        written = read_dates(cells, sample)
        if end_cells is not None and end_cells.matching(r".*\d[-/. ]\w+[-/. ]\d.*").any():
            ends = read_dates(end_cells, sample)
        else:
            end_clocks = end_cells
    elif start is not None:
        written = replace(start, clocks=np.full(len(table), NO_CLOCK))
    else:
        year = _counts(table, moment.parts["year"], 2199)
        year = np.where(year < 0, 0, np.vectorize(full_year)(year) if (year < 100).any() else year)
        month = table.cells(moment.parts["month"]).each(lambda cell: read_month(whole(cell)) or 0, int)
        dates = dates_of(year, month, _counts(table, moment.parts["day"], 31))
        written = WrittenTimes(dates, np.full(len(table), NO_CLOCK), Cells.filled_with("", len(table)))
    if moment.clock and not (written.clocks > 0).any():
        cells, end_clocks = split_ranges(table.cells(moment.clock), table.sample(moment.clock))
        clocks, zones = read_clocks(cells)
        for part, seconds in (("minute", 60), ("second", 1)):
            if part in moment.parts:
                clocks += np.where(clocks >= 0, seconds * np.maximum(_counts(table, moment.parts[part], 59), 0), 0)
        written = replace(written, clocks=clocks, zones=zones if zones.filled.any() else written.zones)
    if end_clocks is not None:
        clocks = read_clocks(end_clocks)[0]
        ends = replace(written, clocks=np.where(clocks == NO_CLOCK, BAD_CLOCK, clocks))
    return written, ends


def _filled_down(dates: Cells, clocks: Cells) -> Cells:
    """Where a date stands only in the first row of its day, as in merged cells, it holds for the rows below."""
    if 2 * (clocks.filled & ~dates.filled).sum() < clocks.filled.sum():
        return dates
    return dates.take(np.maximum.accumulate(np.where(dates.filled, np.arange(len(dates)), 0)))


def _counts(table: Table, column: str, highest: int) -> np.ndarray:
    """Whole numbers up to `highest`, and -1 for any other cell."""
    numbers = table.numbers(column)
    return np.where((numbers >= 0) & (numbers <= highest) & (numbers % 1 == 0), numbers, -1).astype(int)


def _find_order(columns: list[WrittenTimes]) -> DateOrder | Literal["ymd"] | None:
    """The one order of dates like 01/02/2025. Dates with dots are day first unless they cannot be."""
    dates = np.concatenate([written.dates[written.dates["loose"]] for written in columns])
    # In 25-03-17, 25-03-18, 25-03-19 the last number counts days, not years.
    if (dates["short"] & ~dates["dotted"]).all():
        years_vary = len(np.unique(dates["year"])) > max(2, len(np.unique(dates["day"])))
        if years_vary and not np.isnat(columns[0].read("ymd")[columns[0].dates["loose"]]).any():
            return "ymd"
    day_first, month_first = (dates["day"] > 12).sum(), (dates["month"] > 12).sum()
    if day_first or month_first:
        return "dmy" if day_first >= month_first else "mdy"
    return "dmy" if dates["dotted"].all() else None


def _cell(table: Table, moment: Moment, row: int) -> str:
    columns = [moment.date] if moment.date else [moment.parts[part] for part in ("year", "month", "day")]
    return f"{table.line(row)}: {quoted('-'.join(table.written(column)[row] for column in columns))}"


def _unread_times(table: Table, moment: Moment, written: WrittenTimes, start: np.ndarray, order: str) -> list[str]:
    """A warning for a few times that cannot be read. Many are an error."""
    odd = np.flatnonzero(np.isnat(start) & table.cells(moment.date or moment.parts["day"]).filled)
    if not odd.size:
        return []
    row = odd[0]
    if written.clocks[row] == BAD_CLOCK and written.dates["year"][row] and moment.clock:
        fault = f"{table.cell(moment.clock, row)} is not a time like 09:30"
    elif written.dates["loose"][row] and written.clocks[row] != BAD_CLOCK and order in _ORDER_NAMES:
        fault = f"{_cell(table, moment, row)} is not a date when the column is read {_ORDER_NAMES[order]}"
    else:
        fault = f"{_cell(table, moment, row)} is not a date like 2025-03-17 09:00"
    if not are_few(len(odd), len(table)):
        raise FileError(table.file, f"{fault}; write the times like 2025-03-17 09:00")
    return [f"{table.file}: {fault}. Times left out for that: {len(odd):,}."]


def _unnamed_ends(
    start: np.ndarray, other: WrittenTimes, written: WrittenTimes, order: str
) -> tuple[np.ndarray, np.ndarray | None]:
    """Under any headings, two times are a period if most rows end where another starts, in the same zone."""
    second = other.read(order)
    steps = np.diff(np.unique(start[~np.isnat(start)]))
    if not steps.size or other.zones.texts != written.zones.texts:
        return start, None
    if np.mean(second - start == steps.min()) > 0.8:
        return start, second
    if np.mean(start - second == steps.min()) > 0.8:
        return second, start
    return start, None


def _universal_times(table: Table, columns: TimeColumns, start: np.ndarray, order: str) -> np.ndarray | None:
    if columns.universal is None or not columns.universal.has_date:
        return None
    times = _read_moment(table, columns.universal)[0].read(order)
    offsets = start - times
    plausible = (np.abs(offsets) <= np.timedelta64(14, "h")) & (offsets.astype(int) % 900 == 0)
    return times if plausible.sum() > 0.9 * (~np.isnat(start)).sum() else None


def stated_stamps(table: Table, columns: TimeColumns) -> Stamps | None:
    """A note counts if it speaks of periods and of only one of their ends. One with a date is about the export."""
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
