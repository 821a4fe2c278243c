"""List what some tables offer as a target or a covariate, and guess the target."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pofrm.errors import FileError
from pofrm.tables.classes import same_class
from pofrm.tables.headings import CLASS, SITE, VALUE, bare_key, statistic_words
from pofrm.tables.joining.stack import find_variables
from pofrm.tables.joining.variables import Variable
from pofrm.tables.meaning.columns import (
    is_bookkeeping,
    is_general,
    measure_columns,
    pollutant_columns,
    station_columns,
    unit_columns,
    value_columns,
)
from pofrm.tables.meaning.flags import flag_columns
from pofrm.tables.meaning.naming import name_column
from pofrm.tables.meaning.periods import has_times, read_periods
from pofrm.tables.options import JoinRules, TableOptions, VariableSpec
from pofrm.tables.parsing.contents import SHEET
from pofrm.tables.quantities import OTHER, find_quantity, quantity_key
from pofrm.tables.selection import filters_of, values_of
from pofrm.tables.table import Table, remembered
from pofrm.tables.units import conversion

_MOST_GROUPS = 20  # in a column of numbers; more are readings
_ROUNDING = 0.05  # of the target's standard deviation, by which a copy may differ from it
_MOST_ROWS = 0.95  # the share of rows in which a copy agrees with the target


@dataclass(frozen=True)
class Offer:
    """A column or pollutant that can be chosen."""

    name: str  # as the settings take it for a target or a covariate
    table: str  # the first that has it
    numeric: bool  # whether it is a measurement, and no text or code
    groups: bool = False  # whether it has few enough values to hold out one at a time


def offers(tables: Sequence[Table], files: Sequence[str] = ()) -> list[Offer]:
    """List the tables' pollutants and columns. A second sensor's `Value` is offered as `file.csv:Value`."""
    by_name: dict[str, Offer] = {}
    sensors: dict[str, list[list[str]]] = {}
    for table in _usable(tables, files):
        for name in _pollutants(table):
            by_name.setdefault(name, Offer(name, table.file, numeric=True))
        own = [values_of(table.cells(column)) for column in station_columns(table)]
        for column in _columns(table, files):
            name, numeric = column, column in (*measure_columns(table), *table.contents.pieces)
            if (
                numeric
                and quantity_key(column) == OTHER
                and sensors.setdefault(column, own) != own
                and not table.photos
            ):
                name = f"{table.file}:{column}"
            groups = not numeric or len(table.distinct(column)) <= _MOST_GROUPS
            by_name.setdefault(name, Offer(name, table.file, numeric, groups))
    return list(by_name.values())


def extra_columns(
    tables: Sequence[Table], target: str, files: Sequence[str] = (), where: Mapping[str, str] | None = None
) -> list[Offer]:
    """List what `offers` does, without the target and its copies: the same quantity, or the same values in any unit."""
    if not tables:
        return []
    return list(
        _extra_columns(tables[0], tuple(tables), target, tuple(files), JoinRules(TableOptions(where=dict(where or {}))))
    )


@remembered(most=4)
def _extra_columns(
    _: Table, tables: tuple[Table, ...], target: str, files: tuple[str, ...], rules: JoinRules
) -> list[Offer]:
    def variables(name: str) -> list[Variable]:
        try:
            return find_variables(_usable(tables, files), VariableSpec(name, is_covariate=True), rules)[1]
        except FileError:  # a station has yet to be chosen, say, so only the name can tell
            return []

    targets = variables(target)
    quantities = {quantity_key(target), *(each.quantity for each in targets)} - {OTHER}
    target_columns = {(each.table.file, each.column) for each in targets}

    def is_copy(offer: Offer) -> bool:
        if offer.name == target or (offer.table, offer.name) in target_columns:
            return True
        own = variables(offer.name)
        if quantities & {quantity_key(offer.name), *(each.quantity for each in own)}:
            return True
        return any(_have_same_values(first, second, files) for first in targets for second in own)

    return [offer for offer in offers(tables, files) if not is_copy(offer)]


def _have_same_values(target: Variable, other: Variable, files: tuple[str, ...]) -> bool:
    """Tell whether two variables agree, up to a unit and rounding, for the photos or times that both have."""
    if (target.numbers is None) != (other.numbers is None):
        return False
    first, second = _keyed_values(target, files), _keyed_values(other, files)
    if first.index.dtype != second.index.dtype:  # one is by name, and the other by time
        return False
    first, second = first.align(second, join="inner")
    if first.nunique() < 2:
        return False
    if target.numbers is None:
        return bool(np.mean(list(map(same_class, first, second))) >= _MOST_ROWS)
    scales = [(1.0, 0.0), conversion(other.unit, target.unit) or (1.0, 0.0)]
    if OTHER in (target.quantity, other.quantity) and second.any():  # it may be in a unit that it does not state
        scales.append((first.abs().sum() / second.abs().sum(), 0.0))
    errors = ((second * factor + offset - first).abs() for factor, offset in scales)
    return any((error <= _ROUNDING * first.std()).mean() >= _MOST_ROWS for error in errors)


def _keyed_values(variable: Variable, files: tuple[str, ...]) -> pd.Series:
    """Give a variable's valid values by file name, or else by time as it is written. Of repeats, the first counts."""
    table, rows = variable.table, variable.rows[variable.valid[variable.rows]]
    names = name_column(table, files)
    keys = np.asarray(table.cells(names)) if names else _written_times(table)
    values = np.asarray(table.cells(variable.column)) if variable.numbers is None else variable.numbers
    return pd.Series(values[rows]).groupby(keys[rows], sort=False).first()


def _written_times(table: Table) -> np.ndarray:
    """Read each row's time, day first where that is open. If there are none, the rows' lines stand in."""
    for order in (None, "dmy") if has_times(table) else ():
        with suppress(FileError):
            return read_periods(table, order).start
    return table.lines


def guess_target(
    tables: Sequence[Table], files: Sequence[str] = (), where: Mapping[str, str] | None = None
) -> str | None:
    """Guess the first table's target: classes, else PM2.5, AQI, visibility, or the only column of values."""
    table = next(iter(_usable(tables, files)), None)
    if table is None:
        return None
    columns = _columns(table, files)
    chosen = [each.value for each in filters_of(table, where or {}) if each.column in pollutant_columns(table)]
    pollutants = [] if chosen else _pollutants(table)
    measures = [column for column in columns if column in measure_columns(table)]
    fine_particles = [name for name in [*measures, *pollutants] if quantity_key(name) == "pm2.5"]
    fine_particles = [name for name in fine_particles if not statistic_words(name)] or fine_particles
    classes = [column for column in columns if CLASS.fullmatch(bare_key(column))]
    if len(fine_particles) > 1 and not classes:
        return None  # such as raw and corrected, or two stations: only the user can choose
    likeliest = [
        classes,
        fine_particles,
        sorted((name for name in columns if "aqi" in bare_key(name) or quantity_key(name) == "aqi"), key=len),
    ]
    only = [
        [column for column in measures if VALUE.fullmatch(bare_key(column))],
        [column for column in measures if quantity_key(column) == "visibility"],
        [column for column in measures if find_quantity(column).log],
        [column for column in columns if not SITE.fullmatch(bare_key(column))] if len(columns) == 1 else [],
        [column for column in columns if column in measures or not is_bookkeeping(column)],
        measures if name_column(table, tuple(files)) is None else [],
    ]
    for names in [*likeliest, *(names for names in only if len(names) == 1)]:
        if names:
            return names[0]
    return next(iter(chosen), None)


def _usable(tables: Sequence[Table], files: Sequence[str]) -> list[Table]:
    return [table for table in tables if has_times(table) or name_column(table, tuple(files))] or list(tables)


def _columns(table: Table, files: Sequence[str]) -> list[str]:
    columns = value_columns(table, files)
    describing = {SHEET, *unit_columns(table), *(flag_columns(table) if measure_columns(table) else ())}
    return [column for column in columns if column not in describing] or columns


def _pollutants(table: Table) -> list[str]:
    """List the pollutants of a table that has a row for each."""
    holders = [name for name in measure_columns(table) if is_general(table, name) or quantity_key(name) == OTHER]
    for column in pollutant_columns(table) if holders else ():
        if len(values := values_of(table.cells(column))) > 1 and not table.is_numeric(column):
            return values
    return []
