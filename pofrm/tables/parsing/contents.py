"""Read a file into named columns: one set for a text file, and one for each series of sheets in a workbook."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pofrm.errors import FileError
from pofrm.photos import limits
from pofrm.tables.headings import FLAG, is_familiar, name_key, some_of
from pofrm.tables.options import Stamps
from pofrm.tables.parsing.cells import are_few, categorical, matching, mostly, repeated
from pofrm.tables.parsing.headers import read_headings
from pofrm.tables.parsing.layout import HeaderFinder, HourColumns, Layout, find_layout
from pofrm.tables.parsing.numbers import MISSING, read_numeral
from pofrm.tables.parsing.sheets import Sheet
from pofrm.tables.parsing.textfiles import read_text
from pofrm.tables.parsing.workbooks import is_parquet, is_workbook, read_parquet, read_workbook
from pofrm.tables.quantities import OTHER, QUANTITIES, quantity_key
from pofrm.tables.units import read_unit, unit_in
from pofrm.tables.zones import zone_in_notes

SHEET = "Sheet"  # the column that is added where several sheets stack


@dataclass(frozen=True, eq=False)
class Contents:
    """A table's columns of cells, and what stood around them in the file."""

    cells: pd.DataFrame  # a categorical of text for each heading, indexed by each row's line in the file
    about: dict[str, tuple[str, ...]]  # by column, what more rows of the header say of it
    notes: list[list[str]]  # the rows of titles and footers
    delimiter: str = ""  # of a text file
    sheets: pd.Categorical | None = None  # each row's sheet, in a workbook of several
    stamps: Stamps | None = None  # what the layout says that a time marks
    pieces: tuple[str, ...] = ()  # the columns that an added one has joined
    warnings: list[str] = field(default_factory=list)
    unstored_formulas: str | None = None  # the cause to name, if there are any


def read_sheets(data: bytes, file: str) -> tuple[list[Sheet], str | None]:
    """Read a file's cells, telling its kind from its content. Also returns what to say of formulas without a value."""
    if len(data) > limits.MAX_TABLE_BYTES:
        raise FileError(file, f"is larger than the limit of {limits.in_bytes(limits.MAX_TABLE_BYTES)} for a table")
    if is_workbook(data):
        return read_workbook(data, file)
    return [read_parquet(data, file) if is_parquet(data) else read_text(data, file)], None


def read_contents(data: bytes, file: str, find_header: HeaderFinder | None = None) -> list[Contents]:
    """Read a file's named columns. Of a workbook's series of sheets, those with familiar headings come first."""
    sheets, formulas = read_sheets(data, file)
    series = defaultdict(list)
    for sheet in sheets:
        if len(sheet) and (layout := find_layout(sheet, find_header)).body.size:
            contents = _contents(sheet, layout, file)
            if len(sheets) > 1:
                contents = replace(contents, sheets=repeated(sheet.name, len(contents.cells)))
            series[tuple(contents.cells), _statements(layout)].append(contents)
    if not series:
        raise FileError(file, f"has no rows of data; {formulas}" if formulas else "has no rows of data")
    tables = [
        replace(_with_pieces_joined(_stacked(parts), file), unstored_formulas=formulas) for parts in series.values()
    ]
    return sorted(tables, key=_familiarity, reverse=True)


def _statements(layout: Layout) -> tuple[object, ...]:
    """What a sheet's titles say of its units, quantities and zone. Sheets that differ in these do not stack as rows."""
    rows = [row.cells for row in (*layout.above, *layout.below)]
    units = tuple(filter(None, (read_unit(cell) or unit_in(cell) for cells in rows for cell in cells)))
    return units, frozenset(quantity_key(cell) for cells in rows for cell in cells) - {OTHER}, zone_in_notes(rows)


def _familiarity(contents: Contents) -> tuple[bool, int]:
    return len(contents.cells.columns) != 1, min(2, sum(map(is_familiar, contents.cells)))


def _contents(sheet: Sheet, layout: Layout, file: str) -> Contents:
    rows, warnings = _without_slipped_rows(sheet, layout, file)
    headings = read_headings(layout, [bool(column[rows].any()) for column in sheet.filled.T])
    cells = {heading.name: categorical(sheet.cells[at].array[rows]) for at, heading in headings.items()}
    notes = [row.cells for row in (*layout.above, *layout.below, *layout.footers)]
    contents = Contents(
        cells=pd.DataFrame(cells, sheet.cells.index[rows]),
        about=dict(headings.values()),
        notes=[*notes, [sheet.name]],
        delimiter=sheet.delimiter,
        warnings=warnings,
    )
    if layout.hours is None:
        return contents
    return _row_for_each_hour(contents, layout.hours, {at: heading.name for at, heading in headings.items()})


def _without_slipped_rows(sheet: Sheet, layout: Layout, file: str) -> tuple[np.ndarray, list[str]]:
    """Leave out the rows with a cell too many or too few, since their values may stand in the wrong columns."""
    if layout.header is None or not sheet.delimiter or not len(layout.body):
        return layout.body, []
    width = max(len(row.cells) for row in [layout.header, *layout.below])
    if sum(map(bool, layout.header.cells)) == 1 and layout.above:  # the rest of the header is in the row above
        width = max(width, len(layout.above[-1].cells))
    long = sheet.filled[layout.body, width:].sum(axis=1) > 0
    widths = sheet.widths[layout.body]
    usual = np.bincount(widths).argmax()
    short = (widths < usual) & (usual <= width or not long.any())
    # Some programs end a row at its last value. One that writes empty cells at the end of other rows does not.
    writes_empty_cells = not sheet.filled[layout.body[widths >= usual], usual - 1].all()
    if not are_few(short.sum(), len(short)) and not writes_empty_cells:
        short[:] = False
    slipped = long | short
    if not slipped.any():
        return layout.body, []
    [row] = sheet.rows(layout.body[long if long.any() else short][:1])
    others = f"the header on line {layout.header.line} has {width}" if long.any() else f"most lines have {usual}"
    fault = f"line {row.line} has {len(row.cells)} cells, but {others}"
    if long.any() and not are_few(long.sum(), len(long)):
        raise FileError(file, f"{fault}; name every column, and put quotes around values that hold {sheet.delimiter!r}")
    return layout.body[~slipped], [f"{file}: {fault}. Rows left out for that: {slipped.sum():,}."]


def _with_pieces_joined(contents: Contents, file: str) -> Contents:
    """Add one column for a series that is split over several, such as validated and provisional readings.

    The pieces hold numbers in one unit, take over from each other, and have headings that show them to be one.
    """
    alike: dict[tuple[str, str | None], dict[str, np.ndarray]] = defaultdict(dict)
    for name, column in contents.cells.items():
        cells = column.array
        filled = ~matching(cells, MISSING.pattern) if "" in cells.categories else np.ones(len(cells), bool)
        if not filled.all() and mostly(cells[filled][:20].tolist(), read_numeral):
            alike[quantity_key(name), unit_in(name)][name] = filled
    for (quantity, unit), columns in alike.items():
        shared = np.sum(list(columns.values()), axis=0) > 1  # one such row may be a stray
        pieces = [name for name, filled in columns.items() if (filled & shared).sum() < min(2, filled.sum())]
        if len(pieces) < 2:
            continue
        joined = _name_of_pieces(pieces, quantity, unit)
        filled = np.array([columns[name] for name in pieces])
        piece_of, rows = filled.argmax(axis=0), len(contents.cells)
        turns = np.count_nonzero(np.diff(piece_of[filled.any(axis=0)]))
        if joined and joined not in contents.cells and turns <= len(pieces) + 1 + rows // 10:
            cells = categorical(contents.cells[pieces].to_numpy()[np.arange(rows), piece_of])
            warning = f"{file}: the columns {some_of(pieces)} take over from each other, and are read as one: {joined}."
            contents = replace(
                contents,
                cells=contents.cells.assign(**{joined: cells}),
                about=contents.about | {joined: contents.about.get(pieces[0], ())},
                pieces=(*contents.pieces, *pieces),
                warnings=[*contents.warnings, warning],
            )
    return contents


def _name_of_pieces(pieces: list[str], quantity: str, unit: str | None) -> str:
    """Name a series after its quantity, or a word that its columns share. "" if nothing shows them to be one."""
    shared = [word for word in pieces[0].split() if word.isalpha() and all(word in name.split() for name in pieces)]
    if quantity != OTHER:
        name = QUANTITIES[quantity].title
    elif shared:
        name = shared[0]
    elif any(FLAG.search(name_key(piece)) for piece in pieces):  # such as Validated and Provisional
        name = "Value"
    else:
        return ""
    return f"{name} ({unit})" if unit else name


def _row_for_each_hour(contents: Contents, hours: HourColumns, names: dict[int, str]) -> Contents:
    """Turn a table with a column for each hour into one with the columns Hour, Value and, if it has flags, Flag."""
    days = len(contents.cells)
    hourly = [names[at] for at in hours.values + hours.flags if at in names]
    day_of = np.arange(days).repeat(len(hours.values))
    cells = contents.cells.drop(columns=hourly).iloc[day_of]
    added = {"Hour": categorical([f"{hours.first + at}:00" for at in range(len(hours.values))] * days)}
    for name, places in (("Value", hours.values), ("Flag", hours.flags)):
        if places and names.keys() >= set(places):
            added[name] = categorical(contents.cells[[names[at] for at in places]].to_numpy().ravel())
    cells = cells.assign(**{f"{name} (hourly)" if name in cells else name: column for name, column in added.items()})
    return replace(contents, cells=cells, about={}, stamps=hours.stamps)


def _stacked(parts: list[Contents]) -> Contents:
    """Put the sheets of one series one below the other."""
    first = parts[0]
    if len(parts) == 1:
        return first
    cells = pd.concat([part.cells for part in parts]).apply(categorical)
    sheets = pd.api.types.union_categoricals([part.sheets for part in parts])
    if SHEET not in cells:
        cells[SHEET] = sheets
    return replace(first, cells=cells, sheets=sheets, notes=first.notes[:-1])
