"""Choose the rows of one station, instrument and pollutant, and ask where the user has to choose."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pofrm.errors import SettingError
from pofrm.photos.names import natural_key
from pofrm.tables.classes import resolve_classes
from pofrm.tables.headings import POLLUTANT, bare_key, name_key, quoted, some_of
from pofrm.tables.meaning.columns import pollutant_columns, station_columns, unit_columns, value_columns
from pofrm.tables.meaning.flags import flag_columns
from pofrm.tables.meaning.lookup import is_called, names_column
from pofrm.tables.options import ChoiceNeeded, JoinRules
from pofrm.tables.parsing.cells import distinct, map_cells, subset
from pofrm.tables.quantities import OTHER, quantity_key
from pofrm.tables.table import Table

_HOUR = 3600
_MOST_VALUES = 5000  # to choose from


class RowFilter(NamedTuple):
    """An entry of `where`, as it applies to one table."""

    key: str  # in `where`
    column: str
    value: str


def filters_of(table: Table, where: Mapping[str, str]) -> list[RowFilter]:
    """Find the entries of `where` for this table. `station` is for any with that column, `a.csv:station` for one."""
    filters: dict[str, RowFilter] = {}
    for key, value in where.items():
        file, _, column = key.rpartition(":")
        if file and is_called(table, file) and table.named(column):
            filters[table.find(column)] = RowFilter(key, table.find(column), value)
        elif table.named(key):
            filters.setdefault(table.find(key), RowFilter(key, table.find(key), value))
    return list(filters.values())


def rows_with(table: Table, column: str, value: str) -> np.ndarray:
    """Mark the rows that have a value: as written, else in any case and punctuation, else as 1 for 0001."""
    cells = table.written(column)
    if (rows := cells == value).any():
        return rows
    for key in (str.casefold, name_key, lambda text: text.lstrip("0").removesuffix(".0")):
        if (rows := map_cells(cells, key, object) == key(value)).any() and key(value):
            return rows
    return np.zeros(len(cells), bool)


def values_of(cells: pd.Categorical) -> list[str]:
    """List the distinct cells in order, for a user to choose from."""
    return sorted(filter(None, cells.unique()[:_MOST_VALUES]), key=natural_key)


def check_where(tables: Sequence[Table], where: Mapping[str, str]) -> None:
    """Refuse an entry of `where` that chooses nothing in any table."""
    for key, value in where.items():
        having = [(table, each) for table in tables for each in filters_of(table, {key: value})]
        if any(rows_with(table, each.column, value).any() for table, each in having):
            continue
        if having:
            table, each = having[0]
            values = values_of(table.written(each.column))
            held = f"whose values are {some_of(values)}" if values else "which is empty"
            reason = f"no row has {quoted(value)} in column {each.column}, {held}"
            raise ChoiceNeeded(table.file, reason, key, values)
        if not any(names_column(table, column, value) for table in tables for column in table.columns):
            columns = some_of(list(dict.fromkeys(column for table in tables for column in table.columns)))
            raise SettingError("where", f"no table has a column {quoted(key)}; the columns are {columns}")


def ask_for(table: Table, column: str, rows: np.ndarray, rules: JoinRules, absent: str | None = None) -> ChoiceNeeded:
    """Build the error that asks the user to choose one of the values that a column has in these rows."""
    values = values_of(table.written(column)[rows])
    taken = any(each.column == column for each in filters_of(table, rules.options.where))
    key = f"{table.file}:{column}" if taken else column
    reason = f"its rows differ by the column {column}, which has {some_of(values)}"
    if absent is not None:
        reason = f"it has such readings only where {column} is {some_of(values)}, and not {quoted(absent)}"
    example = f", such as {key}={values[0]}" if values else ""
    return ChoiceNeeded(table.file, f"{reason}; choose one{example}", key, values)


def mixed_pollutants(table: Table, column: str, rows: np.ndarray) -> str | None:
    """Find the column that shows these rows of `column` to hold several pollutants, if there is one."""
    if quantity_key(column) != OTHER or not table.is_numeric(column):
        return None
    for name in pollutant_columns(table):
        values = values_of(table.cells(name)[rows])
        quantities = set(map(quantity_key, values)) - {OTHER}
        if name != column and len(values) > 1 and (POLLUTANT.fullmatch(bare_key(name)) or len(quantities) > 1):
            return name
    return None


def mixed_series(
    table: Table, column: str, rows: np.ndarray, times: np.ndarray, rules: JoinRules, *, clash: bool
) -> str | None:
    """Find the column that splits these rows, in order of time, into series that run side by side, if there is one."""
    seconds = times.astype(np.int64)
    meant = {name for each in rules.may_differ for name in table.named(each)}
    passed_over = {column, *flag_columns(table), *unit_columns(table)}
    stations = station_columns(table)
    groups = {}
    for name in value_columns(table):
        if name in passed_over or (table.is_numeric(name) and name not in stations and not clash):
            continue
        cells = subset(table.cells(name), rows)
        if len(values_of(cells)) > 1 and (
            name in stations or len(cells.categories) <= min(len(rows) / 2, _MOST_VALUES)
        ):
            groups[name] = cells
    side_by_side = [name for name in stations if name in groups and _overlap(groups[name], seconds)]
    if side_by_side := [name for name in side_by_side if clash or name not in meant]:
        return min(side_by_side, key=lambda name: _repeats(groups[name], seconds))
    if clash:
        best = min(groups, key=lambda name: (_repeats(groups[name], seconds), table.is_numeric(name)), default=None)
        if best and _repeats(groups[best], seconds) < 0.75 * (np.diff(seconds) == 0).sum():
            return best
        return None
    return next((name for name, cells in groups.items() if name not in meant and _take_turns(cells, seconds)), None)


def _overlap(cells: pd.Categorical, seconds: np.ndarray) -> bool:
    filled = cells != ""
    spans = pd.Series(seconds[filled]).groupby(cells.codes[filled]).agg(["min", "max"]).sort_values("min")
    return bool((spans["min"].to_numpy()[1:] <= np.maximum.accumulate(spans["max"].to_numpy())[:-1]).any())


def _repeats(cells: pd.Categorical, seconds: np.ndarray) -> int:
    """How many times would still come twice if the rows were told apart by this column."""
    return len(seconds) - len(pd.unique(seconds * len(cells.categories) + cells.codes))


def _take_turns(cells: pd.Categorical, seconds: np.ndarray) -> bool:
    """Stations that report at different minutes: the rows alternate, and each has a steady interval of its own."""
    if len(cells.categories) > len(cells) / 3 or np.mean(np.diff(cells.codes) != 0) < 0.25:
        return False
    order = np.argsort(cells.codes, kind="stable")
    same = np.diff(cells.codes[order]) == 0
    steps = pd.Series(np.diff(seconds[order])[same])
    group = cells.codes[order][1:][same]
    usual = steps.groupby(group).transform("median")
    steady = ((steps - usual).abs() <= 0.1 * usual).groupby(group).mean()
    takes_turns = steady.min() > 0.8 and np.median(np.diff(seconds)) < usual.max() <= 3 * _HOUR
    return bool(takes_turns) and not resolve_classes(distinct(cells)).ordered
