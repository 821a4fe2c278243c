"""What users hand to the estimators: named covariates that split by row, as scikit-learn expects."""

from collections.abc import ItemsView, KeysView, Mapping
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pofrm.errors import PofrmError


class Functional:
    """Curves (n, m), surfaces (n, h, w) or volumes, with NaN for a gap.

    Parameters
    ----------
    values : array-like of shape (n_samples, *points)
        A masked array's mask marks gaps too.
    grid : array-like, or tuple of one array-like per axis, optional
        The rising points of each axis, evenly spaced or not. By default they are evenly spaced over the domain.
        Without a grid or a domain, a data frame's numeric headings serve, unless they only count 0, 1, 2, ….
    domain : (float, float), or tuple of one such pair per axis, optional
        The start and the stop. By default the grid's range, or (0, 1) without a grid.
    """

    def __init__(self, values: ArrayLike, grid: Any = None, domain: Any = None) -> None:
        self.values: Any = values if np.ma.isMaskedArray(values) else _array(values)
        self.grid = grid
        self.domain = domain
        # A data frame's numeric headings stand in for the grid.
        self.headings = numeric_headings(values) if grid is None and domain is None else None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def on_headings(self, usual: np.ndarray) -> "Functional":
        """Take the headings as the grid, with the columns in its order. Columns without any have the `usual` ones."""
        if self.grid is not None or self.shape[1:] != usual.shape:
            return self
        headings = usual if self.headings is None else self.headings
        order = np.argsort(headings)
        return Functional(self.values[:, order], headings[order], self.domain)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Functional":
        part = copy(self)
        part.values = self.values[_rows(rows)]
        return part

    def __repr__(self) -> str:
        return f"Functional(shape={self.shape})"


class Covariates:
    """Named covariates of the same samples: `Functional`s, numbers, and categories (text, booleans or categoricals).

    `X["name"]` gives a covariate, `"name" in X` asks for one, and any other index selects samples.

    Parameters
    ----------
    named : mapping of str to array-like, or pandas.DataFrame, optional
        Covariates by name, such as the columns of a table.
    **more : Functional or array-like
        Further covariates. A plain array of two or more dimensions is a `Functional` on [0, 1].

    Examples
    --------
    >>> X = Covariates(wind=Functional(np.zeros((3, 24)), grid=range(24)), site=["a", "b", "a"])
    >>> X.shape, X[[0, 2]].shape
    ((3, 2), (2, 2))
    """

    def __init__(self, named: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        if named is not None and not hasattr(named, "keys"):
            raise PofrmError("each covariate needs a name, as in Covariates(sky=Functional(surfaces))")
        given = {**({} if named is None else named), **more}
        self._named = {str(name): _covariate(name, values) for name, values in given.items()}
        if not self._named:
            raise PofrmError("Covariates needs at least one covariate, such as Covariates(sky=Functional(surfaces))")
        first = next(iter(self._named))
        for name, values in self.items():
            if len(values) != len(self):
                raise PofrmError(f"covariate {name!r} has {len(values)} samples, but {first!r} has {len(self)}")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self._named)

    def keys(self) -> KeysView[str]:
        return self._named.keys()

    def items(self) -> ItemsView[str, Functional | np.ndarray]:
        return self._named.items()

    def __len__(self) -> int:
        return len(next(iter(self._named.values())))

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._named

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._named[key]
        part = copy(self)
        part._named = {name: values[_rows(key)] for name, values in self.items()}
        return part

    def __repr__(self) -> str:
        return f"Covariates({', '.join(f'{name}={values.shape}' for name, values in self.items())})"


def numeric_headings(values: Any) -> np.ndarray | None:
    """Read a data frame's headings as points, if they are numbers that do more than count the columns."""
    from pandas import DataFrame, to_numeric

    if not isinstance(values, DataFrame) or values.shape[1] < 2:
        return None
    points = np.asarray(to_numeric([str(heading) for heading in values.columns], errors="coerce"), dtype=float)
    if np.isnan(points).any() or np.array_equal(points, np.arange(len(points))):
        return None
    return points


def _rows(key: Any) -> Any:
    """Turn an index into rows. scikit-learn passes `[rows, ...]`, and one integer keeps the sample axis."""
    if isinstance(key, tuple):
        if any(rest is not Ellipsis and rest != slice(None) for rest in key[1:]):
            raise IndexError("only samples can be selected")
        key = key[0]
    return [key] if isinstance(key, int | np.integer) else key


def _array(values: Any, name: str | None = None) -> np.ndarray:
    try:
        return np.asarray(values)
    except ValueError as error:
        what, advice = f"covariate {name!r}" if name else "Functional", "put all on one grid, with NaN for the gaps"
        for row, sample in enumerate(values):
            try:
                shape, first = np.shape(sample), np.shape(values[0])
            except ValueError:
                raise PofrmError(f"{what}, sample {row}: its rows differ in length; {advice}") from error
            if shape != first:
                cause = f"its shape is {shape}, but sample 0 has {first}"
                raise PofrmError(f"{what}, sample {row}: {cause}; {advice}") from error
        raise PofrmError(f"{what} is not an array ({error})") from error


def _covariate(name: str, values: Any) -> Functional | np.ndarray:
    if not isinstance(values, Functional):
        array = values if np.ma.isMaskedArray(values) else _array(values, name)
        if array.ndim == 1:
            return _scalars(name, values, array)
        if array.ndim == 2 and array.shape[1] == 1:
            return _scalars(name, array[:, 0], array[:, 0])
        values = Functional(values)
    if len(values.shape) < 2:
        raise PofrmError(
            f"covariate {name!r} has shape {values.shape}; expected (n,) numbers, (n, m) curves or (n, h, w) surfaces"
        )
    return values


def _scalars(name: str, values: Any, array: np.ndarray) -> np.ndarray:
    """Turn numbers into floats and categories into text."""
    categorical = getattr(getattr(values, "dtype", None), "name", "") == "category"
    if array.dtype.kind in "iuf" and not categorical:
        return np.ma.filled(array.astype(float), np.nan)
    if array.dtype.kind in "cmM" and not categorical:
        raise PofrmError(f"covariate {name!r} holds {array.dtype} values; turn them into real numbers or categories")
    from pandas import isna

    items = list(values)
    missing = np.flatnonzero(isna(np.array(items, dtype=object)))
    if len(missing):
        raise PofrmError(f"covariate {name!r}, sample {missing[0]}: the value is missing")
    numeric = all(isinstance(item, int | float | np.number) and not isinstance(item, bool) for item in items)
    return array.astype(float if numeric and not categorical else str)
