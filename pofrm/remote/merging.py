"""Merge a table's new download with the kept one, so that a table of "the last 7 days" grows into the whole record.

The download keeps its own titles, headings and cells, and the kept rows that it no longer covers are put back into it.
So the table reader sees what the agency would have published for the whole time.
"""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd

from pofrm.errors import FileError
from pofrm.tables.meaning.columns import pollutant_columns, station_columns
from pofrm.tables.meaning.periods import has_times, read_periods
from pofrm.tables.options import DateOrder
from pofrm.tables.parsing.contents import read_sheets
from pofrm.tables.parsing.sheets import Sheet
from pofrm.tables.parsing.workbooks import is_workbook
from pofrm.tables.table import Table, read_tables

_DATE_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
_LONGEST_WITHDRAWAL = np.timedelta64(3, "D")  # a longer gap may come from one mistyped date, and must erase nothing
_Rows = list[list[str]]


def merge_tables(kept: bytes, download: bytes, file: str) -> bytes | None:
    """Add to the download the kept rows outside its period. None means that the headings differ, so they cannot merge.

    Within its period the download alone counts, so a corrected reading is replaced and a withdrawn one goes.
    Each station and pollutant has a period of its own, since some report later than others.
    """
    old_tables, new_tables = read_tables(kept, file), read_tables(download, file)
    if not any(map(has_times, old_tables)):
        return download
    if not any(map(has_times, new_tables)):
        raise FileError(file, "sent something without dates in place of its table")
    pairs = []
    for old in filter(has_times, old_tables):
        new = next((table for table in new_tables if _header(table) == _header(old) and has_times(table)), None)
        if new is None:
            return None
        pairs.append((old, new, *_place_old_rows(old, new)))
    if not any(before.any() or after.any() for _, _, before, after in pairs):
        return download

    old_sheets, new_sheets = read_sheets(kept, file)[0], read_sheets(download, file)[0]
    merged = {sheet.name: _rows(sheet, sheet.lines) for sheet in new_sheets}
    for old, new, before, after in pairs:
        for sheet in old_sheets:
            earlier, later = (_rows(sheet, _lines(old, sheet, rows)) for rows in (before, after))
            if not earlier and not later:
                continue
            if len(new_sheets) == len(old_sheets) == 1:
                target = new_sheets[0]
            elif sheet.name in merged:
                target = next(each for each in new_sheets if each.name == sheet.name)
            else:  # such as last month's sheet
                replaced = _lines(old, sheet, ~before & ~after)
                merged[sheet.name] = _rows(sheet, np.setdiff1d(sheet.lines, replaced))
                continue
            body = np.flatnonzero(np.isin(target.lines, _lines(new, target, np.ones(len(new), bool))))
            if not body.size:
                return None
            rows, first, end = merged[target.name], body[0], body[-1] + 1
            merged[target.name] = [*rows[:first], *earlier, *rows[first:end], *later, *rows[end:]]
    return (
        _workbook(merged)
        if is_workbook(download)
        else _text(merged[new_sheets[0].name], new_sheets[0].delimiter or ",")
    )


def _header(table: Table) -> tuple[object, ...]:
    """What must be the same for rows to be mixed: the headings, and the units in the rows beneath them."""
    return table.columns, table.contents.about, table.contents.delimiter == ";"  # which goes with decimal commas


def _place_old_rows(old: Table, new: Table) -> tuple[np.ndarray, np.ndarray]:
    """Find the old rows that go before the new ones, and those that go after. The others are replaced."""
    old_times, new_times = _times(old, new)
    columns = list(dict.fromkeys(name for t in (old, new) for name in (*station_columns(t), *pollutant_columns(t))))
    old_keys, new_keys = _series_keys(old, columns), _series_keys(new, columns)
    new_rows, replaced = pd.Series(new_keys).groupby(new_keys).indices, np.zeros(len(old), bool)
    for key, rows in pd.Series(old_keys).groupby(old_keys).indices.items():
        if key in new_rows:
            replaced[rows] = _are_covered(old_times[rows], new_times[new_rows[key]])
    staying = ~replaced & ~np.isnat(old_times)
    timed = new_times[~np.isnat(new_times)]
    is_earlier = old_times <= timed.max()
    newest_first = timed[0] > timed[-1]
    return staying & (is_earlier != newest_first), staying & (is_earlier == newest_first)


def _are_covered(old_times: np.ndarray, new_times: np.ndarray) -> np.ndarray:
    """Which old times are among the new ones, or in a short gap between them."""
    times = np.unique(new_times[~np.isnat(new_times)])
    if not times.size:
        return np.zeros(len(old_times), bool)
    after = np.searchsorted(times, old_times).clip(max=len(times) - 1)
    before = (np.searchsorted(times, old_times, "right") - 1).clip(min=0)
    inside = (times[before] <= old_times) & (old_times <= times[after])
    return inside & (times[after] - times[before] <= _LONGEST_WITHDRAWAL)


def _times(old: Table, new: Table) -> tuple[np.ndarray, np.ndarray]:
    """Read both tables' times. Of the two ways to read 01/02/2025, the right one leaves the days closest together."""
    ways = []
    for order in _DATE_ORDERS:
        with suppress(FileError):
            ways.append((read_periods(old, order).start, read_periods(new, order).start))
    ways = [(first, second) for first, second in ways if not np.isnat(second).all()]
    if not ways:
        raise FileError(new.file, "has times that cannot be read")

    def unread_and_length(way: tuple[np.ndarray, np.ndarray]) -> tuple[int, np.timedelta64]:
        times = np.concatenate(way)
        return int(np.isnat(times).sum()), np.nanmax(times) - np.nanmin(times)

    return min(ways, key=unread_and_length)


def _series_keys(table: Table, columns: Sequence[str]) -> np.ndarray:
    """For each row, a text that is the same for all rows of its station and pollutant."""
    keys = np.full(len(table), "", object)
    for column in columns:
        keys = keys + "\t" + np.array(table.written(column).tolist(), object)
    return keys


def _lines(table: Table, sheet: Sheet, rows: np.ndarray) -> np.ndarray:
    """The lines of `sheet` on which these rows of the table stand."""
    if table.contents.sheets is not None:
        rows = rows & table.contents.sheets.equal(sheet.name)
    return table.contents.lines[rows]


def _rows(sheet: Sheet, lines: np.ndarray) -> _Rows:
    places = np.flatnonzero(np.isin(sheet.lines, lines))
    cells = zip(*(column.take(places).tolist() for column in sheet.columns), strict=True)
    return [list(row[:width]) for row, width in zip(cells, sheet.widths[places], strict=True)]


def _text(rows: _Rows, delimiter: str) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _workbook(sheets: dict[str, _Rows]) -> bytes:
    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell or None for cell in row])
    book.save(stream)
    return stream.getvalue()
