"""Turn a file of curves into a data frame of numbers and text, though its header may itself be a row of numbers."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pofrm.errors import FileError
from pofrm.tables.curvecolumns import point_headings
from pofrm.tables.dates import read_date
from pofrm.tables.headings import quoted
from pofrm.tables.meaning.columns import is_bookkeeping, pollutant_columns, unit_columns, value_columns
from pofrm.tables.meaning.periods import has_times
from pofrm.tables.parsing.cells import Cells
from pofrm.tables.parsing.layout import find_hour_columns
from pofrm.tables.parsing.numbers import read_numeral
from pofrm.tables.quantities import OTHER, quantity_key
from pofrm.tables.table import Table, read_tables


def read_frame(data: bytes, file: str) -> tuple[pd.DataFrame, list[Table], list[str]]:
    """Read a file's first table. The result has the data frame, the tables as they were parsed, and warnings."""
    tables = read_tables(data, file, find_header=partial(_header_of_points, file=file))
    table = tables[0]
    points = point_headings(table.columns)
    if points and _is_station_export(table, points):
        tables = read_tables(data, file)
        table, points = tables[0], {}
    warnings = list(table.contents.warnings)
    numbers = _read_numbers(table, list(points), warnings) if points else {}
    for column in table.columns:
        if column not in points and _holds_numbers(table, column):
            numbers |= _read_numbers(table, [column], warnings)
    texts = {
        column: [cell or None for cell in table.cells(column).tolist()] for column in table.columns - numbers.keys()
    }
    frame = pd.DataFrame({column: numbers.get(column, texts.get(column)) for column in table.columns})
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row")), tables, warnings


def _header_of_points(rows: list[list[str]], file: str) -> int | None:
    """Find the header of a wide table among a sheet's first rows, or return None if the table is of another form."""
    widths = [len(row) - row.count("") for row in rows]
    at = next(at for at, width in enumerate(widths) if 2 * width > max(widths))
    header, below = rows[at], rows[at + 1 : at + 6]
    points = point_headings(header)
    if not points or any(read_date(cell) for cell in header if cell not in points):
        return None
    steps = np.diff([points[cell] for cell in header if cell in points])
    words = [place for place, cell in enumerate(header) if cell and not read_numeral(cell)]
    heads_numbers = any(read_numeral(row[place]) for row in below for place in words if place < len(row))
    if not (heads_numbers or (steps >= 0).all() or (steps <= 0).all()):
        return None  # a row of values, in a table that has no header
    if twice := [cell for cell, count in Counter(header).items() if count > 1 and cell in points]:
        raise FileError(file, f"has two columns headed {quoted(twice[0])}")
    return at


def _is_station_export(table: Table, points: Collection[str]) -> bool:
    """Tell whether numbered columns are a station's hours, or several stations, with nothing beside them to predict."""
    beside = {column: table.written(column) for column in table.columns if column not in points}
    if not beside or not has_times(Table(table.file, replace(table.contents, cells=beside))):
        return False
    hours = find_hour_columns(table.columns)
    if hours and hours.flags:
        return True
    describing = {*points, *pollutant_columns(table), *unit_columns(table)}
    others = [column for column in value_columns(table) if column not in describing and not is_bookkeeping(column)]
    if any(len(table.cells(column).distinct) > 1 for column in others):
        return False
    names_quantity = any(quantity_key(text) != OTHER for texts in table.contents.about.values() for text in texts)
    return bool(hours or names_quantity or pollutant_columns(table))


def _holds_numbers(table: Table, column: str) -> bool:
    """Codes such as 007 stay text."""
    return table.is_numeric(column) and not table.cells(column).matching(r"0\d+|\d{16,}").any()


def _read_numbers(table: Table, columns: list[str], warnings: list[str]) -> dict[str, np.ndarray]:
    """Read some columns as one, so that they agree on the decimal mark and a thousand of them take no longer."""
    joint, name = table, columns[0]
    if len(columns) > 1:
        # The other columns stay, as they can tell the decimal mark where these cannot.
        cells = {column: table.written(column) for column in table.columns if column not in columns}
        cells[name] = Cells.stacked([table.written(column) for column in columns])
        joint = Table(table.file, replace(table.contents, cells=cells))

    def first_cell(marked: np.ndarray) -> str:
        column, row = divmod(int(marked.argmax()), len(table))
        return table.cell(columns[column], row)

    stray, ambiguous = joint.unread(name)
    if ambiguous.any():
        reason = "can be read in two ways; write the numbers with a decimal point and no thousands mark"
        raise FileError(table.file, f"{first_cell(ambiguous)} {reason}")
    if stray.any():
        warnings.append(f"{table.file}: {first_cell(stray)} is not a number. Cells taken as missing: {stray.sum():,}.")
    numbers = joint.numbers(name).reshape(len(columns), -1)
    is_whole = ((numbers % 1 == 0) & (np.abs(numbers) < 2**53)).all(axis=1)
    return {
        column: each.astype(np.int64) if whole else each
        for column, each, whole in zip(columns, numbers, is_whole, strict=True)
    }
