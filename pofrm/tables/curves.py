"""Read a user's own curves from a table: a row for each curve, a row for each point, or a station's hourly export."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pofrm.errors import FileError, PofrmError, PofrmWarning
from pofrm.model.covariates import Functional
from pofrm.photos.limits import MAX_TABLE_BYTES
from pofrm.photos.sources import Source
from pofrm.tables.curvecolumns import choose_long_columns, id_column, is_named_long, point_headings
from pofrm.tables.curvefiles import read_frame
from pofrm.tables.headings import quoted, some_of
from pofrm.tables.joining.join import Join
from pofrm.tables.meaning.naming import holds_names
from pofrm.tables.meaning.periods import has_times
from pofrm.tables.offers import guess_target, offers
from pofrm.tables.options import DateOrder, JoinRules, Stamps, TableOptions, VariableSpec
from pofrm.tables.quantities import quantity_key
from pofrm.tables.table import Table, read_tables

Form = Literal["wide", "long", "days"]

_LEAST_SHARED = 0.1  # of the curves at the average point; with fewer, the curves have no grid in common
_EVEN_POINTS = 100  # of the grid that such curves are interpolated to
_WIDEST_STEP = 5  # times a curve's median step; a wider one is a gap
_FULL_DAY = 0.75  # the share of a day's usual readings that its mean and its maximum need
_FEWEST_A_DAY = 4  # readings


class CurveSet(Functional):
    """Curves on one grid, with NaN for a gap, and what else their table says of each. The estimators take it as X.

    Attributes
    ----------
    values : ndarray of shape (n_curves, n_points)
    grid : ndarray of shape (n_points,)
    table : pandas.DataFrame
        A row for each curve, indexed by its id, with the other columns. They are no part of X: take y from here.
    t_name, value_name : str
        What the grid and the values are called.
    notes : tuple of str
        The warnings of the reading.
    """

    def __init__(
        self, values: np.ndarray, grid: np.ndarray, table: pd.DataFrame, t_name: str = "t", value_name: str = "value"
    ) -> None:
        super().__init__(values, grid)
        self.table, self.t_name, self.value_name = table, t_name, value_name
        self.notes: tuple[str, ...] = ()

    @property
    def are_days(self) -> bool:
        """Whether each curve is a date's, so that neighbours may be alike."""
        return isinstance(self.table.index, pd.DatetimeIndex)

    def __getitem__(self, rows: Any) -> "CurveSet":
        places = Functional(np.arange(len(self)))[rows].values
        part = CurveSet(self.values[places], self.grid, self.table.iloc[places], self.t_name, self.value_name)
        part.notes = self.notes
        return part

    def __repr__(self) -> str:
        return f"CurveSet(shape={self.shape}, grid from {self.grid[0]:g} to {self.grid[-1]:g})"


def read_curves(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    id: str | None = None,
    t: str | None = None,
    value: str | None = None,
    grid: ArrayLike | None = None,
    where: Mapping[str, str] | None = None,
    date_order: DateOrder | None = None,
    stamps: Stamps | None = None,
) -> CurveSet:
    """Read curves from a table, as the estimators take them.

    A wide table has a row for each curve, and its numeric headings are the grid. A long table has a row for each point
    of each curve. A station's export gives a curve for each day, over the hours 0 to 23.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A CSV or TSV file, a workbook, or a data frame.
    id, t, value : str, optional
        The columns that hold a long table's curve, point and value, where the table does not make them plain.
        For a station, `value` is the pollutant.
    grid : array-like, optional
        The points to interpolate the curves to, such as the `grid` of those that a model was fitted on.
    where, date_order, stamps : optional
        For a station, as the flags of `pofrm fit` with these names.

    Returns
    -------
    CurveSet
        A `Functional`, whose `table` holds the other columns with a row for each curve. A station's has `mean`,
        `next_day_mean` and `next_day_max`.
    """
    if isinstance(source, pd.DataFrame):
        table = CurveTable.of_frame(source)
    elif isinstance(source, str | PathLike):
        path = Path(source)
        table = CurveTable.of_file(Source(path.name, str(path)).read(MAX_TABLE_BYTES + 1), path.name)
    else:
        raise PofrmError(f"read_curves takes a path or a data frame, not {type(source).__name__}")
    curves = table.curves(id=id, t=t, value=value, grid=grid, where=where, date_order=date_order, stamps=stamps)
    for note in curves.notes:
        warnings.warn(note, PofrmWarning, stacklevel=2)
    return curves


def holds_curves(data: bytes, file: str) -> bool:
    """Tell whether a file holds curves. Labels for photos and a station's readings do not count."""
    try:
        table = CurveTable.of_file(data, file)
        if table.form == "days" or any(holds_names(table.parsed[0], column) for column in table.parsed[0].columns):
            return False
        return bool(len(table.curves()))
    except PofrmError:
        return False


@dataclass(frozen=True, eq=False)
class CurveTable:
    """A table whose form is known, before any of its columns is chosen."""

    file: str
    form: Form
    frame: pd.DataFrame
    parsed: list[Table] = field(default_factory=list)
    notes: tuple[str, ...] = ()

    @classmethod
    def of_file(cls, data: bytes, file: str) -> "CurveTable":
        """Read a table of curves from a file's bytes."""
        frame, parsed, notes = read_frame(data, file)
        return cls(file, _form(frame, parsed[0]), frame, parsed, tuple(notes))

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "CurveTable":
        """Take a data frame as a table of curves."""
        file, frame = "The data frame", frame.rename(columns=str)
        if frame.empty:
            raise FileError(file, "has no rows of data")
        if frame.columns.has_duplicates:
            raise FileError(file, f"has two columns headed {quoted(frame.columns[frame.columns.duplicated()][0])}")
        if point_headings(list(frame)):
            return cls(file, "wide", frame)
        frame = frame.reset_index(drop=not any(frame.index.names) and not isinstance(frame.index, pd.DatetimeIndex))
        parsed = [] if is_named_long(frame) else read_tables(frame.to_csv(index=False).encode(), file)
        return cls(file, _form(frame, parsed[0]) if parsed else "long", frame, parsed)

    @property
    def pollutants(self) -> list[str]:
        """What a station's export measures."""
        return [offer.name for offer in offers(self.parsed) if offer.numeric]

    def curves(
        self,
        *,
        id: str | None = None,
        t: str | None = None,
        value: str | None = None,
        grid: ArrayLike | None = None,
        where: Mapping[str, str] | None = None,
        date_order: DateOrder | None = None,
        stamps: Stamps | None = None,
    ) -> CurveSet:
        """Take the curves out of the table. The arguments are those of `read_curves`."""
        for column in (id, t) if self.form == "days" and t is None else (id, t, value):
            if column is not None and column not in self.frame:
                raise FileError(self.file, f"has no column {quoted(column)}; its columns are {some_of([*self.frame])}")
        points = None if grid is None else _checked_grid(grid)
        if self.form == "long" or t is not None:
            curves = self._long(id, t, value, points)
        elif self.form == "wide":
            curves = self._wide(id)
        else:
            curves = self._days(TableOptions(value, where=where or {}, date_order=date_order, stamps=stamps))
        if points is not None and not np.array_equal(points, curves.grid):
            curves.values = np.array([_interpolated(curves.grid, row, points) for row in curves.values])
            curves.grid = points
        if self.form != "days":
            curves.notes = (*self.notes, *curves.notes)
        return self._without_empty(curves)

    def _wide(self, id: str | None) -> CurveSet:
        points = point_headings(list(self.frame))
        columns = sorted(points, key=points.__getitem__)
        table = self.frame.drop(columns=columns)
        if id := id or id_column(table):
            table = table.set_index(id)
        values = np.column_stack([self._numbers(column) for column in columns])
        return CurveSet(values, np.array([points[column] for column in columns]), table)

    def _long(self, id: str | None, t: str | None, value: str | None, grid: np.ndarray | None) -> CurveSet:
        id, t, value = choose_long_columns(self.frame, self.file, id, t, value)
        points = pd.DataFrame({"id": self.frame[id].to_numpy(), "t": self._numbers(t), "value": self._numbers(value)})
        placed = points[["id", "t"]].notna().all(axis=1)
        notes = []
        if unplaced := int((~placed & points["value"].notna()).sum()):
            notes.append(f"{self.file}: rows left out, as their {id} or {t} is missing: {unplaced:,}.")
        points = points[placed & points["value"].notna()].drop_duplicates()
        if (twice := points.duplicated(["id", "t"])).any():
            curve, point = points["id"][twice].iloc[0], points["t"][twice].iloc[0]
            reason = f"{id} {quoted(str(curve))} has two values at {t} = {point:g}"
            raise FileError(self.file, f"{reason}; each curve needs an id of its own, and one row for each point")

        by_curve = self.frame.groupby(id, sort=False, observed=True)
        is_constant = by_curve.nunique().max() <= 1
        table = by_curve.first()[[column for column in is_constant.index[is_constant] if column not in (t, value)]]
        rows, shared = table.index.get_indexer(points["id"]), np.unique(points["t"])
        if len(shared) < 2:
            raise FileError(self.file, f"has values at fewer than two points of {t}, and so no curves")
        if grid is None and len(points) >= _LEAST_SHARED * len(table) * len(shared):
            grid = shared
        if grid is not None and np.isin(shared, grid).all():
            values = np.full((len(table), len(grid)), np.nan)
            values[rows, np.searchsorted(grid, points["t"])] = points["value"]
        else:
            grid = np.linspace(shared[0], shared[-1], _EVEN_POINTS) if grid is None else grid
            values = np.full((len(table), len(grid)), np.nan)
            for row, own in points.assign(row=rows).sort_values("t").groupby("row"):
                values[row] = _interpolated(own["t"].to_numpy(), own["value"].to_numpy(), grid)
        curves = CurveSet(values, grid, table, t, value)
        curves.notes = tuple(notes)
        return curves

    def _days(self, options: TableOptions) -> CurveSet:
        name = options.target or self._likeliest_pollutant(options)
        if name is None:
            raise FileError(self.file, f"could give curves of {some_of(self.pollutants)}; choose one", setting="value")
        joined = Join(self.parsed, [], [], [], JoinRules(options)).get(VariableSpec(name))
        if (readings := joined.readings) is None:
            raise FileError(self.file, f"its column {name} holds text, but curves need numbers", setting="value")
        times = pd.DatetimeIndex(readings.middle)
        hourly = pd.Series(readings.value).groupby([times.normalize(), times.hour]).mean().unstack()
        counts = hourly.count(axis=1)
        if counts.max() < _FEWEST_A_DAY:
            raise FileError(self.file, f"has no day with {_FEWEST_A_DAY} or more hours of {name} to make a curve of")
        full = hourly[counts >= _FULL_DAY * counts.quantile(0.9)]
        today, next_day = full.reindex(hourly.index), full.reindex(hourly.index + pd.Timedelta(days=1))
        columns = {"next_day_mean": next_day.mean(axis=1), "next_day_max": next_day.max(axis=1)}
        columns["mean"] = today.mean(axis=1)
        table = pd.DataFrame({key: column.to_numpy() for key, column in columns.items()}, hourly.index.rename("day"))
        curves = CurveSet(hourly.to_numpy(), hourly.columns.to_numpy(float), table, "hour", name)
        curves.notes = tuple(joined.warnings)
        return curves

    def _likeliest_pollutant(self, options: TableOptions) -> str | None:
        guess = guess_target(self.parsed, where=options.where)
        if guess in self.pollutants or guess in options.where.values():
            return guess
        fine = [name for name in self.pollutants if quantity_key(name) == "pm2.5"] or self.pollutants
        return fine[0] if len(fine) == 1 else None

    def _numbers(self, column: str) -> np.ndarray:
        cells = self.frame[column]
        if cells.dtype.kind in "mM":
            raise FileError(self.file, f"its column {column} holds times; turn them into numbers, such as days")
        numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        if (wrong := cells.notna().to_numpy() & ~np.isfinite(numbers)).any():
            raise FileError(self.file, f"{quoted(str(cells[wrong].iloc[0]))} in column {column} is not a number")
        return numbers

    def _without_empty(self, curves: CurveSet) -> CurveSet:
        empty = np.isnan(curves.values).all(axis=1)
        if empty.all():
            raise FileError(self.file, "none of its curves has a value")
        if empty.any():
            names = some_of([str(name) for name in curves.table.index[empty]], 5)
            curves.notes += (f"{self.file}: curves left out, as they have no value: {names}.",)
        return curves[~empty]


def _form(frame: pd.DataFrame, parsed: Table) -> Form:
    if point_headings(list(frame)):
        return "wide"
    return "days" if has_times(parsed) and not is_named_long(frame) else "long"


def _checked_grid(grid: Any) -> np.ndarray:
    points = np.asarray(pd.to_numeric(np.ravel(grid), errors="coerce"), dtype=float)
    if len(points) < 2 or not (np.diff(points) > 0).all():
        raise PofrmError("grid must hold two or more numbers in rising order")
    return points


def _interpolated(points: np.ndarray, values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Interpolate one curve linearly. The result is NaN beyond its ends, beside a NaN, and across a wide step."""
    result = np.interp(grid, points, values, left=np.nan, right=np.nan)
    if len(points) > 1:
        steps = np.diff(points)
        around = steps[np.clip(np.searchsorted(points, grid) - 1, 0, len(steps) - 1)]
        result[(around > _WIDEST_STEP * np.median(steps)) & ~np.isin(grid, points)] = np.nan
    if np.isnan(result).all():  # a curve that falls between two points of the grid keeps the nearest one
        inside = (grid[0] <= points) & (points <= grid[-1])
        result[np.abs(grid - points[inside, None]).argmin(axis=1)] = values[inside]
    return result
