"""List what some tables offer as a target or a covariate, and guess the target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pofrm.tables.headings import CLASS, SITE, VALUE, bare_key, statistic_words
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
from pofrm.tables.meaning.periods import has_times
from pofrm.tables.parsing.contents import SHEET
from pofrm.tables.quantities import OTHER, find_quantity, quantity_key
from pofrm.tables.selection import filters_of, values_of
from pofrm.tables.table import Table

_MOST_GROUPS = 20  # in a column of numbers; more are readings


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
