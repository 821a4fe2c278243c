"""Read whole columns of dates and clock times as they are written, before it is known whether the day comes first."""

import re
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pofrm.tables.dates import clock_after_date, read_clock, read_date
from pofrm.tables.parsing.cells import distinct, floats, is_common, map_cells, matching, mostly, repeated, rewritten
from pofrm.tables.zones import zone_in

NO_CLOCK, BAD_CLOCK = -1, -2
EXCEL_DAY = r"[2-6]\d{4}(?:[.,]\d+)?"
UNIX_TIME = r"1[0-8]\d{8}(?:\d{3}|\.\d+)?"

# `year` is 0 where there is no date. Where `loose` is set it is like 01/02/2025, and day and month may have to swap.
_DATE = np.dtype([("year", "i2"), ("month", "i1"), ("day", "i1"), ("loose", "?"), ("dotted", "?"), ("short", "?")])
_IN_FIGURES = r"(?P<head>\d{1,4}[-/.][0-9a-z]{1,9}[-/.]\d{1,4})[T ,_:]+(?P<tail>(?:[^\x00-\x7f]{2} ?)?\d.*)"
_SPELLED = r"(?P<head>[^:]* [^:]*[\d日]),? (?:at )?(?P<tail>\d\d?:\d\d.*)"
_PACKED = r"(?P<head>(?:19|20)\d{6})[T _-]?(?P<tail>\d\d.*)"
_RANGE = r"(?P<head>.*\d:\d\d(?: ?[ap]m)?)(?: - | ?[–~] ?| to )(?P<tail>.*\d:\d\d.*)"
_TIGHT_RANGE = r"(?P<head>.*\d:\d\d)-(?P<tail>\d\d?:\d\d)"
_NUMBER = re.compile(r"\d{1,4}(?:[.,]\d+)?")


@dataclass(frozen=True, eq=False)
class WrittenTimes:
    """The date, clock time and zone that each row was written with."""

    dates: np.ndarray
    clocks: np.ndarray  # seconds since midnight
    zones: pd.Categorical

    def read(self, order: str) -> np.ndarray:
        """Build datetime64 in the order `dmy`, `mdy` or `ymd`, with NaT where the calendar has no such day."""
        year, month, day = (self.dates[part].astype(int) for part in ("year", "month", "day"))
        loose = self.dates["loose"]
        if order == "mdy":
            month, day = np.where(loose, day, month), np.where(loose, month, day)
        elif order == "ymd":
            year, day = np.where(loose, 2000 + day, year), np.where(loose, year % 100, day)
        months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
        days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
        sound = (year > 0) & (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
        times = days + np.maximum(self.clocks, 0).astype("m8[s]")
        return np.where(sound & (self.clocks != BAD_CLOCK), times, np.datetime64("NaT", "s"))


def dates_of(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Pack years, months and days as the `dates` of `WrittenTimes`."""
    dates = np.zeros(len(year), _DATE)
    dates["year"], dates["month"], dates["day"] = year, month, day
    return dates


def split_ranges(cells: pd.Categorical, sample: list[str]) -> tuple[pd.Categorical, pd.Categorical | None]:
    """Split cells like `09:00 - 10:00` into starts and ends. A zone, as in `09:00-05:00`, hardly ever changes."""
    tight = [match for cell in sample if (match := re.fullmatch(_TIGHT_RANGE, cell))]
    ends_vary = len({match["tail"] for match in tight}) > 2
    if 2 * len(tight) > len(sample) and (ends_vary or len(tight[0]["head"]) <= 5):
        return _split(cells, _TIGHT_RANGE)
    if mostly(sample, lambda cell: re.fullmatch(_RANGE, cell, re.I)):
        return _split(cells, _RANGE)
    return cells, None


def _split(cells: pd.Categorical, pattern: str) -> tuple[pd.Categorical, pd.Categorical]:
    """Split each cell into the pattern's groups `head` and `tail`. A cell that does not match is all head."""
    texts = pa.array(cells.categories.array)
    parts = pc.extract_regex(texts, f"(?i)^(?:{pattern})$")
    heads, tails = pc.struct_field(parts, "head"), pc.struct_field(parts, "tail")
    return rewritten(cells, pc.coalesce(heads, texts)), rewritten(cells, tails.fill_null(""))


def without_range_end(cell: str) -> str:
    """Cut a cell like `09:00 - 10:00` down to its start."""
    match = re.fullmatch(_RANGE, cell, re.I) if len(cell) < 100 else None
    return match["head"] if match else cell


def read_dates(cells: pd.Categorical, sample: list[str]) -> WrittenTimes:
    """Read a column of dates, Excel's day numbers or Unix times. Each distinct date and clock time is read once."""
    if 2 * sum(bool(re.fullmatch(f"{EXCEL_DAY}|{UNIX_TIME}", cell)) for cell in sample) > len(sample):
        return _counted_times(cells)
    if any(re.search(r":\d\d:\d\d[.,]\d", cell) for cell in sample):
        cells = rewritten(cells, cells.categories.str.replace(r"(:\d\d:\d\d)[.,]\d+", r"\1", regex=True))
    heads, tails = _split(cells, _date_then_clock(sample))
    head_dates = [read_date(text) for text in distinct(heads)]
    dates = np.zeros(len(head_dates), _DATE)
    for at, date in enumerate(head_dates):
        if date:
            dates[at] = date.year, date.month, date.day, bool(date.mark), date.mark == ".", date.short_year
    own_clocks = np.array([_seconds(date.clock if date else None, NO_CLOCK) for date in head_dates], int)
    clocks = map_cells(tails, lambda text: _seconds(clock_after_date(text), BAD_CLOCK), int)
    whole = rewritten(heads, [zone_in(text) if ":" in text else "" for text in distinct(heads)])
    zones = _zones(tails) if is_common(tails != "") else whole
    return WrittenTimes(dates[heads.codes], np.where(tails != "", clocks, own_clocks[heads.codes]), zones)


def _date_then_clock(sample: list[str]) -> str:
    """The pattern that parts these cells into a date and a clock time."""
    if mostly(sample, lambda cell: re.fullmatch(_PACKED, cell)):
        return _PACKED
    if mostly(sample, lambda cell: (match := re.fullmatch(_SPELLED, cell)) and read_date(match["head"])):
        return _SPELLED
    return _IN_FIGURES


def _counted_times(cells: pd.Categorical) -> WrittenTimes:
    excel, unix = matching(cells.categories, EXCEL_DAY), matching(cells.categories, UNIX_TIME)
    seconds = np.zeros(len(cells.categories), np.int64)
    seconds[excel] = np.round((floats(cells.categories[excel]) - 25569) * 86400)  # day 25569 is 1 January 1970
    counts = floats(cells.categories[unix])
    seconds[unix] = np.where(counts > 1e11, counts / 1000, counts)
    times = seconds.astype("M8[s]")
    months = times.astype("M8[M]")
    year = np.where(excel | unix, months.astype(int) // 12 + 1970, 0)
    dates = dates_of(year, months.astype(int) % 12 + 1, (times.astype("M8[D]") - months).astype(int) + 1)
    zones = repeated("UTC" if unix.sum() > excel.sum() else "", len(cells))
    return WrittenTimes(dates[cells.codes], (seconds % 86400)[cells.codes], zones)


def read_clocks(cells: pd.Categorical) -> tuple[np.ndarray, pd.Categorical]:
    """Read each row's clock time as seconds since midnight, and its zone.

    Plain numbers may be hours, 930 for 9:30, 9.75 hours, or Excel's fractions of a day. The column as a whole decides.
    """
    numbers = {text: float(text.replace(",", ".")) for text in distinct(cells) if _NUMBER.fullmatch(text)}
    in_rows = map_cells(cells, lambda text: numbers.get(text, np.nan), float)
    are_numbers = ~np.isnan(in_rows)
    packed = is_common(in_rows[are_numbers] >= 100)
    fractions = is_common(in_rows[are_numbers] % 1 > 0) and not is_common(in_rows[are_numbers] > 1)
    decimal = is_common(matching(cells, r"\d+[.,](?:5|[6-9]\d|\d{3,})")[are_numbers] & (in_rows[are_numbers] % 1 > 0))

    def read(text: str) -> timedelta | None:
        if text in numbers and packed:
            return read_clock(whole(text).zfill(4))
        if text in numbers and (fractions or decimal):
            hours = numbers[text] * 24 if fractions else numbers[text]
            return timedelta(seconds=round(hours * 3600)) if hours <= 24 else None
        if text.startswith("1900-01-01"):  # 24:00 in Excel, whose other times lie on the day before
            return timedelta(days=1)
        return read_clock(whole(without_range_end(re.sub(r"^1899-12-3[01] ", "", text))))

    return map_cells(cells, lambda text: _seconds(read(text), BAD_CLOCK) if text else NO_CLOCK, int), _zones(cells)


def _zones(clocks: pd.Categorical) -> pd.Categorical:
    return rewritten(clocks, ["" if re.fullmatch(r"[\d:.]*", text) else zone_in(text) for text in distinct(clocks)])


def _seconds(clock: timedelta | None, otherwise: int) -> int:
    return otherwise if clock is None else int(clock.total_seconds())


def whole(cell: str) -> str:
    """Drop the zeros after a decimal mark, so that `9.0` becomes `9`."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)
