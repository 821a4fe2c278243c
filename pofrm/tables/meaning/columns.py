"""Sort a table's columns into measurements, and those that give their station, pollutant or unit."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from pofrm.tables.headings import BOOKKEEPING, FLAG, POLLUTANT, SITE, STATION, VALUE, bare_key, words
from pofrm.tables.meaning.naming import holds_names, name_column
from pofrm.tables.meaning.timecolumns import find_time_columns
from pofrm.tables.parsing.cells import is_common, map_cells
from pofrm.tables.quantities import OTHER, quantity_key
from pofrm.tables.table import Table, remembered
from pofrm.tables.units import read_unit, unit_in

_MOST_POLLUTANTS = 300
_NOTE_WORDS = r"qc|qa|quality|code|name|units?"
_NOT_BY_FILE_NAME = ("temperature", "no", "co")  # as in temp.csv and co-location.csv
_UNIT = words(r"units?(?:ofmeasure(?:ment)?)?$|^(?:uom|einheit|unite|unidade?|unita|jednostka|单位|單位|単位|단위)")


def value_columns(table: Table, files: Sequence[str] = ()) -> list[str]:
    """List the columns that are not empty, times or file names. With `files`, names need no extension to be known."""
    left_out = find_time_columns(table).every | {name_column(table, tuple(files)) if files else None}
    return [
        column
        for column in table.columns
        if column not in left_out and table.filled(column).any() and not holds_names(table, column)
    ]


@remembered()
def measure_columns(table: Table) -> list[str]:
    """Find the columns of measurements: the numeric ones that are no codes, coordinates or flags."""

    def holds_measurements(column: str) -> bool:
        if not FLAG.search(bare_key(column)):
            return not is_bookkeeping(column)
        # `PM2.5 validated` may hold readings or flags. Flags are whole numbers, and are small or mostly the same.
        numbers = table.numbers(column)[~np.isnan(table.numbers(column))]
        commonest = np.unique(numbers, return_counts=True)[1].max(initial=0)
        return is_common(numbers % 1 > 0) or (is_common(numbers > 3) and 2 * commonest < len(numbers))

    numeric = [column for column in value_columns(table) if table.is_numeric(column)]
    return [column for column in numeric if column not in table.contents.pieces and holds_measurements(column)]


def described_by(table: Table, note: str, alike: Sequence[str]) -> list[str] | None:
    """Find the measurements that a column of flags or units is about. None if nothing ties it to any.

    It is about those that it is named after. Else, as one of several `alike`, it is about its neighbour.
    """
    measures = measure_columns(table)
    subject = FLAG.sub("", re.sub(_NOTE_WORDS, "", bare_key(note)))
    quantity = quantity_key(re.sub(rf"{_NOTE_WORDS}|flag|status|valid\w*", "", note, flags=re.I))
    named = [name for name in measures if bare_key(name) == subject]
    named = named or [name for name in measures if quantity != OTHER and quantity_key(name) == quantity]
    named = named or [name for name in measures if len(subject) > 1 and bare_key(name).startswith(subject)]
    if named or quantity != OTHER:
        return named
    return neighbour_of(table, note, alike) if len(alike) > 1 else None


def neighbour_of(table: Table, note: str, alike: Sequence[str]) -> list[str]:
    """Find the measurement before a column of flags or units, or after it if the table puts such columns first."""
    order = [name for name in table.columns if name in alike or name in measure_columns(table)]
    if order[0] in alike and order[-1] not in alike:
        order.reverse()
    return [name for name in order[: order.index(note)] if name not in alike][-1:]


def is_bookkeeping(column: str) -> bool:
    """Whether a heading names a code, a place, a flag or a remark, which nobody would want to predict."""
    key = bare_key(column)
    if quantity_key(column) != OTHER:
        return False
    return bool(any(each.fullmatch(key) for each in (BOOKKEEPING, STATION, SITE, POLLUTANT)) or FLAG.search(key))


def is_general(table: Table, column: str) -> bool:
    """Whether a column holds whatever the rest of the table says that it does, as one named `Value` does."""
    return bool(VALUE.fullmatch(bare_key(column))) or measure_columns(table) == [column]


def stated_quantity(table: Table, column: str) -> str:
    """Find the one quantity that the rest of a column's header names, or the titles above a column such as `Value`."""
    nameless = VALUE.fullmatch(bare_key(column)) or column.startswith("Column ") or read_unit(column)
    titles = [cell for cells in table.contents.notes for cell in cells] if nameless else []
    for texts in (table.contents.about.get(column, ()), titles):
        if len(keys := set(map(quantity_key, texts)) - {OTHER}) == 1:
            return keys.pop()
    return OTHER


def file_name_quantity(table: Table, column: str) -> str:
    """Find the quantity in a station file's name, for a `Value` or each station's column, if no heading has one."""
    key, measures = quantity_key(PurePath(table.file).stem), measure_columns(table)
    if key in (OTHER, *_NOT_BY_FILE_NAME) or pollutant_columns(table):
        return OTHER
    if any(quantity_key(name) != OTHER or holds_names(table, name) for name in table.columns):
        return OTHER
    general = [name for name in measures if is_general(table, name)]
    return key if column in (general or measures) and len(set(map(unit_in, general or measures))) == 1 else OTHER


@remembered()
def station_columns(table: Table) -> list[str]:
    """Find the columns that name a station or an instrument."""
    return [column for column in value_columns(table) if STATION.fullmatch(bare_key(column))]


@remembered()
def pollutant_columns(table: Table) -> list[str]:
    """Find the columns that say what each row measures, by their heading or by the known quantities in them."""
    columns = []
    for column in value_columns(table):
        cells = table.cells(column)
        if len(cells.categories) > _MOST_POLLUTANTS:
            continue
        naming = map_cells(cells, lambda text: len(text) < 60 and quantity_key(text) != OTHER, bool).sum()
        known = naming >= min(2, len(table) / len(cells.categories))  # one stray cell does not count
        names_quantities = known and not is_bookkeeping(column) and not _is_remark(column)
        if POLLUTANT.fullmatch(bare_key(column)) or names_quantities or (known and column == "Sheet"):
            columns.append(column)
    return sorted(
        columns, key=lambda column: (table.is_numeric(column), not POLLUTANT.fullmatch(bare_key(column)), len(column))
    )


def _is_remark(column: str) -> bool:
    return bool(re.search(r"main|primary|dominant|prominent|defining|method|weather", bare_key(column)))


@remembered()
def unit_columns(table: Table) -> list[str]:
    """Find the columns that give each row's unit, by their heading or by the units in them."""

    def holds_units(column: str) -> bool:
        sample = table.sample(column, 20)
        written = sum(bool(unit_in(cell) if len(cell) > 2 else cell == "%" and read_unit(cell)) for cell in sample)
        return bool(_UNIT.search(bare_key(column))) or 2 * written > len(sample)

    return [column for column in value_columns(table) if not table.is_numeric(column) and holds_units(column)]


def site_column(table: Table) -> str | None:
    """Find the column that names the place or camera. Of several, take the one that tells most places apart."""
    columns = [column for column in table.columns if SITE.fullmatch(bare_key(column)) and table.sample(column)]
    columns = [column for column in columns if not holds_names(table, column)]
    return max(columns, key=lambda column: len(table.distinct(column)), default=None)
