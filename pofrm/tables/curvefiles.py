"""Turn a file of curves into a data frame of numbers and text, though its header may itself be a row of numbers."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pofrm.errors import FileError
from pofrm.tables.curvecolumns import is_named_id
from pofrm.tables.curveheadings import Points, is_in_order, point_sets
from pofrm.tables.dates import read_date
from pofrm.tables.headings import quoted
from pofrm.tables.meaning.columns import is_bookkeeping, pollutant_columns, unit_columns, value_columns
from pofrm.tables.meaning.periods import has_times
from pofrm.tables.parsing.cells import categorical, matching
from pofrm.tables.parsing.layout import find_hour_columns
from pofrm.tables.parsing.numbers import MISSING, read_numeral, read_numerals
from pofrm.tables.parsing.sheets import Row
from pofrm.tables.quantities import OTHER, quantity_key
from pofrm.tables.table import Table, read_tables

_NEAR = 0.9  # values that reach down to this share of −99 make it a likely value
_HEAPED = 3  # times as often as any value around it; a number that is commoner marks what is missing


def read_frame(data: bytes, file: str) -> tuple[pd.DataFrame, dict[str, Points], list[Table], list[str]]:
    """Read a file's first table: its data frame, its sets of points, the tables as they were parsed, and warnings."""
    tables = read_tables(data, file, find_header=partial(_header_of_points, file=file))
    table = tables[0]
    sets = point_sets(table.columns)
    points = [heading for each in sets.values() for heading in each]
    if points and _is_station_export(table, points):
        tables = read_tables(data, file)
        table, sets, points = tables[0], {}, []
    if points and read_numerals(_end_to_end(table, points), "").marks == {","}:
        sets = point_sets(table.columns, ",")
    warnings = list(table.contents.warnings)
    numbers: dict[str, np.ndarray] = {}
    for each in sets.values():
        numbers |= _read_numbers(table, list(each), warnings)
    for column in table.columns:
        if column not in points and _holds_numbers(table, column):
            numbers |= _read_numbers(table, [column], warnings)
    texts = {
        column: [cell or None for cell in table.cells(column).tolist()] for column in table.columns - numbers.keys()
    }
    frame = pd.DataFrame({column: numbers.get(column, texts.get(column)) for column in table.columns})
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row")), sets, tables, warnings


def _header_of_points(rows: list[Row], file: str) -> Row | None:
    """Find the header of a wide table among a sheet's first rows, or return None if the table is of another form."""
    widths = [len(row.cells) - row.cells.count("") for row in rows]
    at = next(at for at, width in enumerate(widths) if 2 * width > max(widths))
    header, below = rows[at].cells, [row.cells for row in rows[at + 1 :]]
    points = max(point_sets(header).values(), key=len, default={})
    if not points or any(read_date(cell) for cell in header if cell not in points):
        return None
    if _lacks_heading_of_row_names(header, below):
        header = ["", *header]
    words = [place for place, cell in enumerate(header) if cell and not read_numeral(cell)]
    heads_numbers = any(read_numeral(row[place]) for row in below[:5] for place in words if place < len(row))
    if not (heads_numbers or is_in_order(points.values())):
        return None  # a row of values, in a table that has no header
    if twice := [cell for cell, count in Counter(header).items() if count > 1 and cell in points]:
        raise FileError(file, f"has two columns headed {quoted(twice[0])}")
    return Row(rows[at].line, header)


def _lacks_heading_of_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """Tell whether each row starts with a name of its own that has no heading, as R writes a table."""
    if not rows or any(len(row) != len(header) + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    names, seconds = [row[0] for row in rows], [row[1] for row in rows]
    if is_named_id(header[0]) and all(map(read_numeral, seconds)):
        return False  # the names have their heading, and the cell too many is elsewhere
    return len(set(names)) == len(names)


def _is_station_export(table: Table, points: list[str]) -> bool:
    """Tell whether numbered columns are a station's hours, or several stations, with nothing beside them to predict."""
    beside = table.contents.cells.drop(columns=points)
    if beside.empty or not has_times(Table(table.file, replace(table.contents, cells=beside))):
        return False
    hours = find_hour_columns(table.columns)
    if hours and hours.flags:
        return True
    describing = {*points, *pollutant_columns(table), *unit_columns(table)}
    others = [column for column in value_columns(table) if column not in describing and not is_bookkeeping(column)]
    if any(len(table.distinct(column)) > 1 for column in others):
        return False
    names_quantity = any(quantity_key(text) != OTHER for texts in table.contents.about.values() for text in texts)
    return bool(hours or names_quantity or pollutant_columns(table))


def _holds_numbers(table: Table, column: str) -> bool:
    """Codes such as 007 stay text."""
    return table.is_numeric(column) and not matching(table.distinct(column), r"0\d+|\d{16,}").any()


def _end_to_end(table: Table, columns: list[str]) -> pd.Categorical:
    return categorical(table.contents.cells[columns].to_numpy().ravel("F"))


def _read_numbers(table: Table, columns: list[str], warnings: list[str]) -> dict[str, np.ndarray]:
    """Read some columns as one, so that they agree on the decimal mark and a thousand of them take no longer."""
    joint, name = table, columns[0]
    if len(columns) > 1:
        # The other columns stay, as they can tell the decimal mark where these cannot.
        cells = table.contents.cells.drop(columns=columns).iloc[np.tile(np.arange(len(table)), len(columns))]
        cells = cells.assign(**{name: _end_to_end(table, columns)})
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
    numbers = joint.numbers(name).copy()
    written = joint.written(name)
    for cell, value in _marks_among_values(written, numbers).items():
        marked = written == cell
        around = np.unique_counts(numbers[numbers <= _NEAR * value]).counts
        if marked.sum() <= _HEAPED * around.max():
            numbers[marked] = value
        else:
            reason = "is far commoner than the values around it, and so is taken as missing"
            warnings.append(f"{table.file}: {first_cell(marked)} {reason}. Cells with {cell}: {marked.sum():,}.")
    numbers = numbers.reshape(len(columns), -1)
    is_whole = ((numbers % 1 == 0) & (np.abs(numbers) < 2**53)).all(axis=1)
    return {
        column: each.astype(np.int64) if whole else each
        for column, each, whole in zip(columns, numbers, is_whole, strict=True)
    }


def _marks_among_values(written: pd.Categorical, numbers: np.ndarray) -> dict[str, float]:
    """Find the marks for missing, such as −99, that the other numbers come so near that they may be values."""
    marks = {}
    for cell in written.categories[matching(written.categories, MISSING.pattern)]:
        if numeral := read_numeral(cell):
            marks[cell] = numeral.point or numeral.comma or 0.0
    return {cell: value for cell, value in marks.items() if (numbers <= _NEAR * value).any()}
