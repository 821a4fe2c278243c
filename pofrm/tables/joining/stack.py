"""Stack one quantity from all the tables that have it into one series, in one unit and on one clock.

A series is a tidy frame in order of time. It has the columns of `Timeline.rows`, the `value` in the stack's unit, and
the `layer`, which is the place in the stack of the row's table.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd

from pofrm.errors import FileError, ImplausibleReadings, PofrmError
from pofrm.tables.classes import same_class
from pofrm.tables.headings import CLASS, bare_key, quoted, some_of, statistic_words
from pofrm.tables.joining.timelines import Timeline, on_camera_clock, read_timeline
from pofrm.tables.joining.variables import Variable, read_variable
from pofrm.tables.meaning.lookup import VariableLocation, is_called, look_up
from pofrm.tables.meaning.periods import Periods, read_periods
from pofrm.tables.options import AmbiguousDates, JoinRules, NoSuchColumn, VariableSpec
from pofrm.tables.quantities import OTHER, QUANTITIES, Quantity, find_quantity
from pofrm.tables.readings import SECOND, Readings, nearest_period, usual_step
from pofrm.tables.selection import filters_of, rows_with
from pofrm.tables.table import Table, remembered
from pofrm.tables.units import conversion, read_unit, unit_in
from pofrm.tables.zones import to_universal

_ENOUGH = 24  # readings, to judge a whole table by
_LENGTH_RATIOS = (1.609, 1.852, 3.281)  # km in a mile and in a nautical mile, and feet in a metre


@dataclass(frozen=True, eq=False)
class Layer:
    """One table's share of a stack. It has a `name_column` if it joins by name, and else a `timeline`."""

    place: int
    variable: Variable
    name_column: str | None
    timeline: Timeline | None
    numbers: np.ndarray  # for each row of the table, in the stack's unit; NaN for text
    camera: tzinfo | None  # as the stack has it

    @property
    def table(self) -> Table:
        return self.variable.table

    @property
    def valid_numbers(self) -> np.ndarray:
        rows = self.variable.rows
        return self.numbers[rows[self.variable.valid[rows]]]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Its rows as a series on the stack's clock, with or without a valid value."""
        assert self.timeline is not None
        rows = self.timeline.rows
        if self.camera and not self.timeline.camera:  # another table of the stack is in UTC
            start = to_universal(rows.start.to_numpy(), self.camera)
            rows = rows.assign(start=start, end=start + (rows.end - rows.start))
        return rows.assign(layer=self.place, value=self.numbers[rows.row])

    @cached_property
    def readings(self) -> pd.DataFrame:
        """Its rows that have a valid value."""
        return self.rows[self.rows.valid]


@dataclass(frozen=True, eq=False)
class Stack:
    """The tables that have one quantity or set of classes, in the order in which they were given."""

    name: str
    layers: list[Layer]
    quantity: Quantity | None  # None for text
    camera: tzinfo | None  # where this is set the stacked times are in UTC, and else on the camera's clock
    tolerance: float  # seconds
    warnings: list[str]
    _series: dict[tuple[Layer, ...], tuple[pd.DataFrame, pd.DataFrame]] = field(default_factory=dict)

    @property
    def timed(self) -> tuple[Layer, ...]:
        """The layers that join by time, in the order in which they count: a batch's own tables come first."""
        timed = [layer for layer in self.layers if layer.timeline]
        return tuple(sorted(timed, key=lambda layer: layer.table.photos is None))

    def series(self, layers: tuple[Layer, ...]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Stack some layers into their readings and their rows without a value. A later layer only fills gaps."""
        if layers not in self._series:
            readings: list[pd.DataFrame] = []
            for layer in layers:
                new = layer.readings
                for old in readings:
                    if _overlap(new, old):
                        new = new[~_is_covered(new, old, self.tolerance)]
                readings.append(new)
            gaps = [layer.rows[~layer.rows.valid] for layer in layers]
            self._series[layers] = _in_order(readings), _in_order(gaps)
        return self._series[layers]

    @cached_property
    def readings(self) -> Readings | None:
        """The whole series on the camera's clock, or None for text and for tables of file names."""
        if self.quantity is None or not self.timed:
            return None
        rows, _ = self.series(self.timed)
        start, first = np.unique(on_camera_clock(rows.start.to_numpy(), self.camera), return_index=True)
        rows = rows.iloc[first]
        station = next(iter(self.timed[0].variable.stations.values()), "")
        end = start + (rows.end - rows.start).to_numpy()
        return Readings(station, self.quantity, start, end, rows.value.to_numpy())


def nearest_rows(series: pd.DataFrame, times: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """Find the row of a series nearest to each time, and its distance, as `nearest_period` does."""
    shift = series.holds_its_end.to_numpy() * SECOND
    nearest, away = nearest_period(series.start.to_numpy() + shift, series.end.to_numpy() + shift, times)
    return series.reindex(nearest), away


def _in_order(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).sort_values("start", kind="stable", ignore_index=True)


def _overlap(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Tell whether two series cover some of the same time."""
    return first.start.min() <= second.end.max() and second.start.min() <= first.end.max()


def _is_covered(new: pd.DataFrame, old: pd.DataFrame, tolerance: float) -> np.ndarray:
    """Mark the new rows at whose time there is an old reading. An instant covers up to half a step on each side."""
    middle = (new.start + (new.end - new.start) // 2).to_numpy()
    start, end = old.start.to_numpy(), old.end.to_numpy()
    nearest, away = nearest_period(start, end, middle)
    reach = min(tolerance, usual_step(start) / SECOND / 2)
    within_span = (start[0] <= middle) & (middle <= end[-1])
    return (away < 0) | (within_span & (start == end)[nearest] & (away <= reach))


def build_stack(tables: dict[Table, str | None], spec: VariableSpec, rules: JoinRules) -> Stack:
    """Stack a variable from these tables. Each comes with its column of file names, or None if it joins by time."""
    return _build_stack(next(iter(tables)), tuple(tables.items()), spec, rules)


@remembered(most=12)
def _build_stack(_: Table, tables: tuple[tuple[Table, str | None], ...], spec: VariableSpec, rules: JoinRules) -> Stack:
    name_columns = dict(tables)
    name, variables = find_variables(list(name_columns), spec, rules)
    first = variables[0]
    timed = [table for table, column in tables if column is None]
    timelines = {each: _timeline(each, timed, rules) for each in variables if each.table in timed}
    if len(timelines) == len(variables) and not any(timeline.rows.valid.any() for timeline in timelines.values()):
        raise FileError(first.table.file, f"has no row with both a time and a valid value of {name}")
    quantity = None
    if first.numbers is not None:
        unit = spec.unit or spec.stated_unit or first.unit or None
        quantity = find_quantity(first.name, spec.quantity or first.quantity, unit)
    camera = next((timeline.camera for timeline in timelines.values() if timeline.camera), None)

    layers: list[Layer] = []
    warnings: list[str] = []
    corrected = _corrected_unit(variables, spec)
    for variable in variables:
        numbers = _in_unit(variable, corrected, spec, quantity) if quantity else np.full(len(variable.table), np.nan)
        layer = Layer(len(layers), variable, name_columns[variable.table], timelines.get(variable), numbers, camera)
        comparisons = [_compare(each, layer, name) for each in layers if _share_photos(each.table, layer.table)]
        if refusals := [warning for continues, warning in comparisons if not continues]:
            warnings.append(refusals[0])
            continue
        if layers and quantity and quantity.key in QUANTITIES:
            _check_unstated_unit(layers[0], layer, quantity)
        if quantity and not (spec.stated_unit or spec.is_covariate):
            _check_not_milligrams(layer, quantity)
        layers.append(layer)
        warnings += [warning for _, warning in comparisons if warning][:1]
        warnings += [*layer.table.contents.warnings, *variable.warnings]
        warnings += layer.timeline.warnings if layer.timeline else []
    return Stack(name, layers, quantity, camera, 60 * rules.tolerance, warnings)


def find_variables(tables: list[Table], spec: VariableSpec, rules: JoinRules) -> tuple[str, list[Variable]]:
    """Find the variable in each table. The first that has its name decides what it is; others may call it otherwise."""
    name, prefix = spec.name, ""
    file, colon, bare = name.rpartition(":")
    if colon and not any(table.named(name) for table in tables):
        called = [table for table in tables if is_called(table, file)]
        if not called and sum(bool(table.named(bare)) for table in tables) > 1:
            raise NoSuchColumn(file, f"is not among the tables, and several others have a column {quoted(bare)}")
        tables, name, prefix = called or tables, bare, f"{file}:"
    locations = {table: look_up(table, name) for table in tables}
    if not any(locations.values()) and spec.quantity in QUANTITIES:
        locations = {table: look_up(table, str(spec.quantity)) for table in tables}
    having = {table: each for table, each in locations.items() if each}
    if not having:
        columns = some_of(list(dict.fromkeys(column for table in tables for column in table.columns)), 60)
        whose = "its columns" if len(tables) == 1 else "nor have the other tables; the columns"
        raise NoSuchColumn(tables[0].file, f"has no column {quoted(name)}; {whose} are {columns}")
    chosen = [table for table in having if not _is_passed_over(table, list(having), rules)] or list(having)
    variables = {table: read_variable(table, having[table], rules, is_covariate=spec.is_covariate) for table in chosen}
    first = variables[chosen[0]]
    for table in tables:
        if (
            table not in having
            and not _is_passed_over(table, chosen, rules)
            and (same := _under_another_name(table, first, rules))
        ):
            variables[table] = same
    alike = [each for each in variables.values() if first.quantity == OTHER or each.quantity in (first.quantity, OTHER)]
    return prefix + first.name, sorted(alike, key=lambda each: (each is not first, tables.index(each.table)))


def _is_passed_over(table: Table, others: Sequence[Table], rules: JoinRules) -> bool:
    """Whether `where` chooses a station that another of these tables has, and this one has not."""
    for key, column, value in filters_of(table, rules.options.where):
        if not rows_with(table, column, value).any():
            for other in others:
                rivals = filters_of(other, {key: value}) if _share_photos(table, other) else []
                if any(rows_with(other, each.column, value).any() for each in rivals):
                    return True
    return False


def _under_another_name(table: Table, first: Variable, rules: JoinRules) -> Variable | None:
    """Find the same quantity or classes under another heading, if there is no doubt about it."""
    try:
        if first.numbers is None:
            classes = [column for column in table.columns if CLASS.fullmatch(bare_key(column))]
            alike = len(classes) == 1 and CLASS.fullmatch(bare_key(first.column))
            location = VariableLocation(classes[0], (classes[0],)) if alike else None
        else:
            location = look_up(table, first.quantity) if first.quantity != OTHER else None
            if location and statistic_words(first.name) != statistic_words(location.name):
                return None
        return read_variable(table, location, rules) if location else None
    except PofrmError:
        return None


def _share_photos(first: Table, second: Table) -> bool:
    if first.photos is None or second.photos is None:
        return first.photos is second.photos
    return not first.photos.isdisjoint(second.photos)


def _timeline(variable: Variable, timed: Sequence[Table], rules: JoinRules) -> Timeline:
    """Read a table's timeline. The zone for all tables is for those that state none, unless each one states a zone."""
    periods = _periods(variable.table, timed, rules)
    if rules.options.table_zone and periods.states_zone:
        for other in timed:
            with suppress(FileError):
                if not _periods(other, timed, rules).states_zone:
                    return read_timeline(
                        variable, periods, replace(rules, options=replace(rules.options, table_zone=None))
                    )
    return read_timeline(variable, periods, rules)


def _periods(table: Table, timed: Sequence[Table], rules: JoinRules) -> Periods:
    """Read a table's times. Dates up to the 12th are ambiguous, so take the order from a file with like headings."""
    try:
        return read_periods(table, rules.options.date_order)
    except AmbiguousDates:
        for other in timed:
            with suppress(FileError):
                if set(other.columns) == set(table.columns) and (order := read_periods(other, None).order):
                    return read_periods(table, order)
        raise


def _corrected_unit(variables: Sequence[Variable], spec: VariableSpec) -> str:
    """Find the unit that the tables state wrongly, if the user has stated another.

    It is that of the heading that was asked for, or else the first table's. But where one table is in the user's unit,
    the others are right to differ from it.
    """
    if spec.stated_unit and any(each.unit == read_unit(spec.stated_unit) for each in variables):
        return unit_in(spec.name) or ""
    return unit_in(spec.name) or variables[0].unit


def _in_unit(variable: Variable, corrected: str, spec: VariableSpec, quantity: Quantity) -> np.ndarray:
    """Convert the numbers to the stack's unit. A table that states none is in its quantity's, or the others'."""
    if variable.numbers is None:
        raise FileError(variable.table.file, f"its column {variable.column} holds text, but numbers are needed here")
    unit = variable.unit
    if spec.stated_unit and unit in ("", corrected):
        unit = read_unit(spec.stated_unit) or spec.stated_unit
    elif not unit and variable.name != spec.name and variable.quantity in QUANTITIES:
        unit = unit_in(variable.name) or QUANTITIES[variable.quantity].unit
    if not unit or not quantity.unit:
        return variable.numbers
    if scale := conversion(unit, quantity.unit):
        factor, offset = scale
        return variable.numbers * factor + offset
    reason = f"gives {variable.name} in {unit}, which cannot be converted to {quantity.unit}"
    raise FileError(variable.table.file, reason, setting=None if spec.is_covariate else "unit")


def _check_unstated_unit(first: Layer, later: Layer, quantity: Quantity) -> None:
    """Refuse to stack two tables that do not both state a unit, if their values show that the units differ.

    Either all values are hundreds of times larger, or a visibility tops out at 10 in one and at 16.1 in the other.
    """
    if first.variable.unit and later.variable.unit:
        return
    old, new = first.valid_numbers, later.valid_numbers
    if min(len(old), len(new)) < 5 or min(np.median(old), np.median(new)) <= 0:
        return
    sign = None
    if max(np.median(old) / np.median(new), np.median(new) / np.median(old)) > 300:
        sign = f"is typically {np.median(new):g}, but {np.median(old):g}"
    elif quantity.key == "visibility" and all((values == values.max()).sum() > 1 for values in (old, new)):
        ratio = max(old.max() / new.max(), new.max() / old.max())
        if ratio > 300 or np.isclose(ratio, _LENGTH_RATIOS, rtol=0.01).any():
            sign = f"tops out at {new.max():g}, but at {old.max():g}"
    if sign:
        column, example = later.variable.column, quantity.unit or "unit"
        reason = f"its {column} {sign} in {first.table.file}, so the two seem to be in different units"
        way_out = f'write each file\'s unit in its heading, as in "{column} ({example})"'
        raise ImplausibleReadings(later.table.file, f"{reason}; {way_out}")


def _check_not_milligrams(layer: Layer, quantity: Quantity) -> None:
    """Refuse particles with no stated unit that stay below 1 µg/m³. Beta monitors log mg/m³, and do not say so."""
    variable = layer.variable
    if variable.unit or not quantity.key.startswith("pm") or not quantity.to_micrograms:
        return
    values = layer.valid_numbers * quantity.to_micrograms
    values = values[values > 0]
    if len(values) >= 5 and np.median(values) < 0.5 and np.percentile(values, 90) < 1:
        doubt = f"its {variable.name} is typically {np.median(values):g}, which looks like mg/m³ and not µg/m³"
        way_out = "write the unit in its heading, or state it"
        raise ImplausibleReadings(variable.table.file, f"{doubt}; {way_out}", setting="unit")


def _compare(earlier: Layer, later: Layer, name: str) -> tuple[bool, str]:
    """Judge whether a later table continues an earlier one's series, and give the warning about the two, or ""."""
    if not (earlier.timeline and later.timeline and len(earlier.readings) and len(later.readings)):
        return True, ""
    first, second = earlier.table.file, later.table.file
    old, new = earlier.readings, later.readings
    overlap = old.start.min() <= new.start.max() and new.start.min() <= old.start.max()
    for key, station in earlier.variable.stations.items():
        other = later.variable.stations.get(key, station)
        if other.casefold().lstrip("0") == station.casefold().lstrip("0"):
            continue
        if overlap or earlier.variable.quantity == OTHER:
            return False, f"{name} comes from {first} ({station}), and not from {second}, which is of {other}."
        return True, f"{first} is of {station} and {second} of {other}. Both are used."
    if not overlap:
        return True, ""

    both = old.merge(new, on=["start", "end"], suffixes=("_old", "_new"))
    old_cells = earlier.table.cells(earlier.variable.column)[both.row_old.to_numpy()]
    new_cells = later.table.cells(later.variable.column)[both.row_new.to_numpy()]
    if earlier.variable.numbers is None:
        differ = np.flatnonzero([not same_class(*cells) for cells in zip(old_cells, new_cells, strict=True)])
    else:
        differences = (both.value_old - both.value_new).abs()
        if len(both) >= _ENOUGH and differences.median() > 0.25 * both.value_old.abs().median():
            return False, f"{name} comes from {first}, and not from {second}, which disagrees with it throughout."
        differ = np.flatnonzero(differences > max(_rounding(old.value), _rounding(new.value)))
    if not differ.size:
        return True, ""
    time = on_camera_clock(both.start.to_numpy()[differ[:1]], earlier.camera)[0].item()
    return True, (
        f"{first} and {second} overlap, and disagree on {name} at {len(differ):,} of {len(both):,} times, such as "
        f"{time:%Y-%m-%d %H:%M} ({old_cells[differ[0]]} and {new_cells[differ[0]]}). There {first} is used."
    )


def _rounding(values: pd.Series) -> float:
    """How far a value can be from the one that it was rounded from. A few whole numbers may be exact."""
    for decimals in range(4) if len(values) >= _ENOUGH else ():
        if np.allclose(values, values.round(decimals), rtol=0, atol=1e-9):
            return 0.5 * 10.0**-decimals + 1e-9
    return 1e-6
