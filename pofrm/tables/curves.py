"""Read a user's own curves from a table: a row or a column for each, a row for each point, or a station's export."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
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
from pofrm.tables.curvecolumns import choose_long_columns, curve_columns, id_column, is_named_long, likely_grid_column
from pofrm.tables.curvefiles import read_frame
from pofrm.tables.curveheadings import Points, lookalikes, point_sets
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
    of each curve. A table with a column for each curve needs `t`. A station's export gives a curve for each day, over
    the hours 0 to 23.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A CSV or TSV file, a workbook, or a data frame.
    id, t, value : str, optional
        The columns that hold a long table's curve, point and value, where the table does not make them plain.
        `t` also names a grid that runs down a column, beside a column for each curve. Where a wide table has several
        sets of curves, such as `left.1, …` and `right.1, …`, `value` names one. For a station, it is the pollutant.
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
        return bool(len(table.curves(value=next(iter(table.sets), None))))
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
    sets: dict[str, Points] = field(default_factory=dict)  # the numbered headings of a wide table, by their words

    @classmethod
    def of_file(cls, data: bytes, file: str) -> "CurveTable":
        """Read a table of curves from a file's bytes."""
        frame, sets, parsed, notes = read_frame(data, file)
        return cls(file, "wide" if sets else _form(frame, parsed[0]), frame, parsed, tuple(notes), sets)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "CurveTable":
        """Take a data frame as a table of curves."""
        file, frame = "The data frame", frame.rename(columns=str)
        if frame.empty:
            raise FileError(file, "has no rows of data")
        if frame.columns.has_duplicates:
            raise FileError(file, f"has two columns headed {quoted(frame.columns[frame.columns.duplicated()][0])}")
        if sets := point_sets(list(frame)):
            return cls(file, "wide", frame, sets=sets)
        frame = frame.reset_index(drop=not any(frame.index.names) and not isinstance(frame.index, pd.DatetimeIndex))
        parsed = [] if is_named_long(frame) else read_tables(frame.to_csv(index=False).encode(), file)
        return cls(file, _form(frame, parsed[0]) if parsed else "long", frame, parsed)

    @property
    def pollutants(self) -> list[str]:
        """What a station's export measures."""
        return [offer.name for offer in offers(self.parsed) if offer.numeric]

    @property
    def grid_column(self) -> str | None:
        """The first column, if it may be the grid of a curve in each of the others."""
        return None if self.form == "days" else likely_grid_column(self.frame, among_numbered=self.form == "wide")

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
        for column in (id, t) if self.form != "long" and t is None else (id, t, value):
            if column is not None and column not in self.frame:
                raise FileError(self.file, f"has no column {quoted(column)}; its columns are {some_of([*self.frame])}")
        points = None if grid is None else _checked_grid(grid)
        if (id, t, value) == (None, None, None):
            self._ask_if_in_columns()
        if t is not None and (id, value) == (None, None) and (columns := curve_columns(self.frame, t)):
            curves = self._in_columns(t, columns)
        elif self.form == "long" or t is not None:
            curves = self._long(id, t, value, points)
        elif self.form == "wide":
            curves = self._wide(id, value)
        else:
            curves = self._days(
                TableOptions(target=value, where=dict(where or {}), date_order=date_order, stamps=stamps)
            )
        if points is not None and not np.array_equal(points, curves.grid):
            curves.values = np.array([_interpolated(curves.grid, row, points) for row in curves.values])
            curves.grid = points
        if self.form != "days":
            curves.notes = (*self.notes, *curves.notes)
        return self._without_empty(curves)

    def _ask_if_in_columns(self) -> None:
        if column := self.grid_column:
            reason = f"seems to have a curve in each column, over {column}; if so, choose {column} as t"
            if self.sets:
                reason += f". If each row is a curve, choose {' or '.join(self.sets)} as the value"
            raise FileError(self.file, reason, setting="t")

    def _in_columns(self, t: str, columns: list[str]) -> CurveSet:
        grid, values = self._numbers(t), np.array([self._numbers(column) for column in columns])
        placed = np.argsort(grid)[: np.count_nonzero(~np.isnan(grid))]
        if len(placed) < 2:
            raise FileError(self.file, f"has values at fewer than two points of {t}, and so no curves")
        curves = CurveSet(values[:, placed], grid[placed], pd.DataFrame(index=pd.Index(columns, name="curve")), t)
        if unplaced := len(grid) - len(placed):
            curves.notes += (f"{self.file}: rows left out, as their {t} is missing: {unplaced:,}.",)
        if texts := list(self.frame.drop(columns=t).select_dtypes(exclude="number")):
            curves.notes += (f"{self.file}: columns left out, as they hold no numbers: {some_of(texts, 5)}.",)
        return curves

    def _wide(self, id: str | None, value: str | None) -> CurveSet:
        names = " or ".join(self.sets)
        if value is None and len(self.sets) > 1:
            raise FileError(self.file, f"has {len(self.sets)} sets of curves; choose {names}", setting="value")
        if value is not None and value not in self.sets:
            raise FileError(self.file, f"has no set of curves called {quoted(value)}; choose {names}", setting="value")
        points = self.sets[value or next(iter(self.sets))]
        columns = sorted(points, key=points.__getitem__)
        for first, second in pairwise(columns):
            if points[first] == points[second]:
                raise FileError(self.file, f"its columns {quoted(first)} and {quoted(second)} are the same point")
        table = self.frame.drop(columns=[column for each in self.sets.values() for column in each])
        if id := id or id_column(table):
            table = table.set_axis(pd.Index(self.frame[id])).drop(columns=id, errors="ignore")
        values = np.column_stack([self._numbers(column) for column in columns])
        curves = CurveSet(values, np.array([points[column] for column in columns]), table, "t", value or "value")
        if doubtful := [column for column in lookalikes(points, list(self.frame)) if column in table]:
            reason = f"not taken as points of the curves, as they are not written like {quoted(columns[-1])}"
            curves.notes = (f"{self.file}: columns {reason}: {some_of(doubtful)}.",)
        return curves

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

        self._refuse_split_curve(id, points)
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

    def _refuse_split_curve(self, id: str, points: pd.DataFrame) -> None:
        """Refuse ids such as `Anna` and `anna.` that share no point, and so seem to be one curve."""
        ids = pd.Series(points["id"].unique())
        spellings = ids.astype(str).str.normalize("NFKC").str.casefold().str.strip(". ")
        for _, alike in ids[spellings.duplicated(keep=False)].groupby(spellings):
            if points["t"][points["id"].isin(alike)].is_unique:
                names = " and ".join(quoted(str(name)) for name in alike)
                reason = "spell them alike if they are one curve, and otherwise give them names that differ more"
                raise FileError(self.file, f"its {id} has both {names}; {reason}")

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
