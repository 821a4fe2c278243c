"""Merge a table's new download with the kept one, so that a table of "the last 7 days" grows into the whole record.

The download keeps its own titles, headings and cells, and the kept rows that it no longer covers are put back into it.
So the table reader sees what the agency would have published for the whole time.
"""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from itertools import zip_longest

import numpy as np
import openpyxl
import pandas as pd

from pofrm.errors import FileError
from pofrm.tables.meaning.columns import measure_columns, pollutant_columns, station_columns
from pofrm.tables.meaning.periods import has_times, read_periods
from pofrm.tables.options import DateOrder
from pofrm.tables.parsing.contents import read_sheets
from pofrm.tables.parsing.numbers import MISSING, read_numeral
from pofrm.tables.parsing.sheets import Sheet
from pofrm.tables.parsing.workbooks import is_parquet, is_workbook
from pofrm.tables.table import Table, read_tables

_DATE_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
_LONGEST_WITHDRAWAL = np.timedelta64(3, "D")  # a longer gap may come from one mistyped date, and must erase nothing


def ends_inside_a_line(download: bytes) -> bool:
    """Tell whether a text's last line has no line break. It may then have been cut off."""
    is_text = not is_workbook(download) and not is_parquet(download)
    return is_text and not download.rstrip(b"\0").endswith((b"\n", b"\r"))


def whole_lines(download: bytes) -> bytes:
    """Leave out what follows a text's last line break."""
    end = max(download.rfind(b"\n"), download.rfind(b"\r")) + 1
    return download[: end + end % 2 if b"\0" in download else end]  # UTF-16 has two bytes to a letter


def merge_tables(kept: bytes, download: bytes, file: str) -> bytes | None:
    """Add to the download the kept rows outside its period. None means that the headings differ, so they cannot merge.

    Within its period the download alone counts, so a corrected reading is replaced and a withdrawn one goes.
    Each station, pollutant and column has a period of its own, since some report later than others. That period runs
    from reading to reading, so a download of blank cells erases nothing.
    """
    old_tables, new_tables = read_tables(kept, file), read_tables(download, file)
    if not any(map(has_times, old_tables)):
        return download
    if not any(map(has_times, new_tables)):
        raise FileError(file, "sent something without dates in place of its table")
    old_sheets, new_sheets = read_sheets(kept, file)[0], read_sheets(download, file)[0]
    old_rows, new_rows = _written_rows(old_sheets), _written_rows(new_sheets)
    as_sent = new_rows.cells.tolist()
    for old in filter(has_times, old_tables):
        new = next((table for table in new_tables if _header(table) == _header(old) and has_times(table)), None)
        if new is None:
            return None
        overlap = _Overlap(old, new)
        old_places, new_places = _places(old, old_rows), _places(new, new_rows)
        old_rows.loc[old_places, "role"] = overlap.roles_of_old_rows()
        new_rows.loc[new_places, "role"] = "data"
        may_be_cut = (new.lines == new.lines[-1]) & ends_inside_a_line(download)
        for mend, rows in ((_fill_blanks, overlap.blanked_rows()), (_complete_last_cell, may_be_cut)):
            rows = rows & (overlap.twins >= 0)
            for place, twin in dict(zip(new_places[rows], old_places[overlap.twins[rows]], strict=True)).items():
                new_rows.at[place, "cells"] = mend(new_rows.at[place, "cells"], old_rows.at[twin, "cells"])
    if not old_rows.role.isin(["above", "below"]).any() and new_rows.cells.tolist() == as_sent:
        return download
    if len(old_sheets) == len(new_sheets) == 1:  # an only sheet may have been renamed
        old_rows["sheet"] = new_sheets[0].name
    if (sheets := _put_back(old_rows, new_rows)) is None:
        return None
    return (
        _workbook(sheets)
        if is_workbook(download)
        else _text(sheets[new_sheets[0].name], new_sheets[0].delimiter or ",")
    )


def _written_rows(sheets: Sequence[Sheet]) -> pd.DataFrame:
    """List a file's rows. Until a table claims one, its `role` is that of a title, heading or footer."""
    rows = [(sheet.name, row.line, row.cells, "note") for sheet in sheets for row in sheet.rows(slice(None))]
    return pd.DataFrame(rows, columns=["sheet", "line", "cells", "role"])


def _places(table: Table, rows: pd.DataFrame) -> np.ndarray:
    """Find each row of a table among the rows of its file."""
    sheets = [rows.sheet[0]] * len(table) if table.contents.sheets is None else table.contents.sheets
    return pd.MultiIndex.from_frame(rows[["sheet", "line"]]).get_indexer(
        pd.MultiIndex.from_arrays([sheets, table.lines])
    )


def _put_back(old_rows: pd.DataFrame, new_rows: pd.DataFrame) -> dict[str, list[list[str]]] | None:
    """Put the old rows that stay around the new data, by sheet. None if their sheet now holds something else."""
    sheets = {name: rows.cells.tolist() for name, rows in new_rows.groupby("sheet", sort=False)}
    for name, rows in old_rows.groupby("sheet", sort=False):
        above, below = rows.cells[rows.role == "above"], rows.cells[rows.role == "below"]
        if above.empty and below.empty:
            continue
        if name not in sheets:  # such as last month's sheet
            sheets[name] = rows.cells[rows.role != "replaced"].tolist()
            continue
        data = np.flatnonzero(new_rows.role[new_rows.sheet == name] == "data")
        if not data.size:
            return None
        own, first, end = sheets[name], data[0], data[-1] + 1
        sheets[name] = [*own[:first], *above, *own[first:end], *below, *own[end:]]
    return sheets


def _header(table: Table) -> tuple[object, ...]:
    """What must be the same for rows to be mixed: the headings, and the units in the rows beneath them."""
    return table.columns, table.contents.about, table.contents.delimiter == ";"  # which goes with decimal commas


class _Overlap:
    """A kept table and its new download, with the rows that tell of the same station, pollutant and time."""

    def __init__(self, old: Table, new: Table) -> None:
        self._old, self._new = old, new
        self._old_times, self._new_times = _times(old, new)
        columns = [name for table in (old, new) for name in (*station_columns(table), *pollutant_columns(table))]
        columns = list(dict.fromkeys(columns))
        old_keys, new_keys = _series_keys(old, columns), _series_keys(new, columns)
        old_rows, new_rows = (pd.Series(keys).groupby(keys).indices for keys in (old_keys, new_keys))
        self._series = [(rows, new_rows[key]) for key, rows in old_rows.items() if key in new_rows]
        self._measures = [name for name in measure_columns(old) if name not in columns]
        # For each new row, the old one of its time, or -1.
        self.twins = _row_index(old_keys, self._old_times).get_indexer(_row_index(new_keys, self._new_times))
        self.twins[np.isnat(self._new_times)] = -1

    def roles_of_old_rows(self) -> np.ndarray:
        """Say of each old row whether it goes `above` the new ones or `below` them, or is `replaced`."""
        has_reading = np.full(len(self._new), not self._measures)
        for name in self._measures:
            has_reading |= ~np.isnan(self._new.numbers(name))
        replaced = self._covered_by(has_reading)
        replaced[self.twins[self.twins >= 0]] = True
        staying = ~replaced & ~np.isnat(self._old_times)
        timed = self._new_times[~np.isnat(self._new_times)]
        is_earlier = self._old_times <= timed.max()
        newest_first = timed[0] > timed[-1]
        return np.where(staying, np.where(is_earlier == newest_first, "below", "above"), "replaced")

    def blanked_rows(self) -> np.ndarray:
        """Mark the new rows that lack a kept reading, with no readings around them to show that it was withdrawn."""
        rows = np.zeros(len(self._new), bool)
        for name in self._measures:
            is_blank = np.isnan(self._new.numbers(name))
            stays = ~np.isnan(self._old.numbers(name)) & ~self._covered_by(~is_blank)
            rows |= is_blank & stays[self.twins]
        return rows

    def _covered_by(self, new_rows: np.ndarray) -> np.ndarray:
        covered = np.zeros(len(self._old), bool)
        for old, new in self._series:
            covered[old] = _are_covered(self._old_times[old], self._new_times[new[new_rows[new]]])
        return covered


def _row_index(keys: np.ndarray, times: np.ndarray) -> pd.MultiIndex:
    """Tell each row apart, also those that share their series and time, as when summer time ends."""
    rows = pd.DataFrame({"key": keys, "time": times.astype("datetime64[s]").astype("int64")})
    return pd.MultiIndex.from_frame(rows.assign(turn=rows.groupby(["key", "time"]).cumcount()))


def _fill_blanks(new: list[str], old: list[str]) -> list[str]:
    """Put the kept cells where a row has none. A word in place of a number is a blank too, unless it is "invalid"."""
    row = []
    for cell, kept in zip_longest(new, old, fillvalue=""):
        has_lost_its_number = read_numeral(kept) is not None and read_numeral(cell) is None
        is_blank = MISSING.fullmatch(cell.lower()) or (has_lost_its_number and not cell.lower().startswith("inv"))
        row.append(kept if is_blank else cell)
    return row


def _complete_last_cell(new: list[str], old: list[str]) -> list[str]:
    """Put the kept cell in place of a last one that is only its start, as 9 is of 93.1."""
    last = len(new) - 1
    if last < len(old) and old[last].startswith(new[last]):
        return [*new[:last], *old[last:]]
    return new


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
        keys = keys + "\t" + np.asarray(table.written(column), object)
    return keys


def _text(rows: list[list[str]], delimiter: str) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _workbook(sheets: dict[str, list[list[str]]]) -> bytes:
    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell or None for cell in row])
    book.save(stream)
    return stream.getvalue()
