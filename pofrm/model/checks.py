"""Check what users hand to the estimators. Each error names the covariate and the sample, counted from 0."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np

from pofrm.errors import PofrmError, PofrmWarning
from pofrm.model.basis import BASES, Axis
from pofrm.model.covariates import Functional
from pofrm.model.space import Space
from pofrm.model.summaries import Summaries, summarise

_MOST_COEFFICIENTS = 5000  # of one covariate; matrices of this side already take 200 MB each
_SLOW_COEFFICIENTS = 1500  # past it a fit takes minutes, as its time grows with the cube
_LARGEST = 1e100  # squares of larger numbers come too near to overflow


def by_name(option: str, value: Any, names: Sequence[str], default: Any) -> dict[str, Any]:
    """Spread an option, which is one value or a dict by name, over the functional covariates."""
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, value)
    for name in value:
        if name not in names:
            raise PofrmError(f"{option} names {name!r}, but the functional covariates are {', '.join(names) or 'none'}")
    return {name: value.get(name, default) for name in names}


def one_of(option: str, value: Any, allowed: Sequence[str]) -> str:
    """Check that an option is one of the allowed words, and return it."""
    if not isinstance(value, str) or value not in allowed:
        raise PofrmError(f"{option} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def flag(option: str, value: Any) -> bool:
    """Check that an option is True or False, and return it."""
    if not isinstance(value, bool | np.bool_):
        raise PofrmError(f"{option} must be True or False, not {value!r}")
    return bool(value)


def number(option: str, value: Any, low: float, high: float = np.inf) -> float:
    """Check that an option is a number strictly between `low` and `high`, and return it."""
    if not (isinstance(value, Real) and low < float(value) < high):
        allowed = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        raise PofrmError(f"{option} must be a number {allowed}, not {value!r}")
    return float(value)


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Pass on a complaint of scikit-learn's as one line, without the array that it prints."""
    try:
        yield
    except ValueError as error:
        cause = re.sub(r"\n(array=)?\[.*\]\.?", ".", str(error), flags=re.DOTALL).replace(":.", ".")
        raise PofrmError(f"{what}: {' '.join(cause.split())}") from error


def space_of(name: str, covariate: Functional, n_basis: Any, basis: Any) -> Space:
    """Build a covariate's basis from its grid and the options, and refuse one that is too large."""
    shape = covariate.shape[1:]
    if not all(shape):
        raise PofrmError(f"covariate {name!r} has shape {covariate.shape}, and so no points")
    options = zip(
        shape,
        _per_axis(name, "n_basis", n_basis, shape, depth=0),
        _per_axis(name, "basis", basis, shape, depth=0),
        _per_axis(name, "grid", covariate.grid, shape, depth=1),
        _per_axis(name, "domain", covariate.domain, shape, depth=1),
        strict=True,
    )
    space = Space(tuple(_axis(name, *each) for each in options))
    if space.size > _MOST_COEFFICIENTS:
        raise PofrmError(
            f"covariate {name!r}: {space.size} basis functions are past the limit of {_MOST_COEFFICIENTS}; "
            "lower n_basis"
        )
    return space


def warn_if_slow(name: str, size: int) -> None:
    """Warn of a basis so large that the fit takes minutes. This comes first, so that the user can stop it."""
    if size > _SLOW_COEFFICIENTS:
        advice = "a lower n_basis, such as 6 for a volume, takes seconds"
        message = f"Covariate {name!r} has {size:,} basis functions, so this fit may take many minutes; {advice}."
        warnings.warn(message, PofrmWarning, stacklevel=5)


def same_grid(name: str, covariate: Functional, space: Space) -> None:
    """Check that new samples have the shape, grid and domain that the model was fitted on."""
    if covariate.shape[1:] != space.shape:
        cause = f"its shape is {covariate.shape[1:]}, but the model was fitted on {space.shape}"
        raise PofrmError(f"covariate {name!r}, sample 0: {cause}")
    for grid, axis in zip(_per_axis(name, "grid", covariate.grid, space.shape, depth=1), space.axes, strict=True):
        if grid is not None and (np.shape(grid) != axis.grid.shape or not _close(grid, axis)):
            raise PofrmError(f"covariate {name!r}: its grid is not the one that the model was fitted on")
    for ends, axis in zip(_per_axis(name, "domain", covariate.domain, space.shape, depth=1), space.axes, strict=True):
        if ends is not None and tuple(np.ravel(ends)) != axis.domain:
            raise PofrmError(f"covariate {name!r}: its domain is {ends}, but the model was fitted on {axis.domain}")


def functional_values(name: str, covariate: Functional) -> np.ndarray:
    """Turn a covariate's values into floats, with NaN for every kind of missing value."""
    values = covariate.values
    if values.dtype.kind == "O":
        from pandas import isna

        values = np.ma.where(isna(values), np.nan, values)
    if values.dtype.kind != "f":
        values = _floats(f"covariate {name!r}", values)
    return np.ma.filled(values, np.nan)


def checked_summaries(name: str, values: np.ndarray, space: Space) -> Summaries:
    """Summarise the samples, and refuse one that is empty or holds an infinite value."""
    with np.errstate(invalid="ignore", over="ignore"):
        summaries = summarise(values, space)
    cause = f"it holds a value that is infinite or past {_LARGEST:g}; only NaN marks a gap"
    require(summaries.squares < _LARGEST**2, f"covariate {name!r}", cause)
    require(summaries.counts() > 0, f"covariate {name!r}", "nothing is observed, as all its values are NaN")
    return summaries


def per_sample(what: str, values: Any, n: int, default: float) -> np.ndarray:
    """Check that there is one finite number for each sample, such as its weight, and return them."""
    with blaming(what):
        array = np.asarray(default if values is None else values)
    array = _floats(what, array)
    if array.shape not in ((), (n,)):
        raise PofrmError(f"{what} has shape {array.shape}, but there are {n} samples")
    array = np.broadcast_to(array, n)
    require(np.abs(array) < _LARGEST, what, f"the value is NaN, infinite or past {_LARGEST:g}")
    return array


def require(good: np.ndarray, what: str, cause: str) -> None:
    """Raise an error that names the first sample that is not `good`."""
    if not good.all():
        raise PofrmError(f"{what}, sample {int(np.argmin(good))}: {cause}")


def _floats(what: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind in "cmM":
        raise PofrmError(f"{what} must hold real numbers, not {values.dtype}")
    try:
        return values.astype(float)
    except (TypeError, ValueError) as error:
        for row, sample in enumerate(np.atleast_1d(values)):
            try:
                np.array(sample, dtype=values.dtype).astype(float)
            except (TypeError, ValueError):
                raise PofrmError(f"{what}, sample {row}: it must hold real numbers ({error})") from error
        raise PofrmError(f"{what} must hold real numbers ({error})") from error


def _close(grid: Any, axis: Axis) -> bool:
    """Compare grids relative to the domain's length, since a grid of timestamps lies far from zero."""
    return np.allclose(np.array(grid, dtype=float), axis.grid, rtol=0, atol=1e-6 * (axis.domain[1] - axis.domain[0]))


def _per_axis(name: str, option: str, value: Any, shape: tuple[int, ...], depth: int) -> list[Any]:
    """Spread an option over the axes. Where `depth` is 1, the value for a single axis is itself a sequence."""
    several = np.iterable(value) and not isinstance(value, str)
    if several and depth:
        several = any(item is None or (np.iterable(item) and not isinstance(item, str)) for item in value)
    if not several:
        return [value] * len(shape)
    if len(value) != len(shape):
        raise PofrmError(f"covariate {name!r} has {len(shape)} axes, but {option} is given for {len(value)}")
    return list(value)


def _axis(name: str, points: int, size: Any, basis: Any, grid: Any, domain: Any) -> Axis:
    if not isinstance(size, Integral) or int(size) < 1:
        raise PofrmError(f"covariate {name!r}: n_basis must be a whole number of at least 1, not {size!r}")
    try:
        grid, ends = (None if given is None else np.array(given, dtype=float) for given in (grid, domain))
    except (TypeError, ValueError) as error:
        raise PofrmError(f"covariate {name!r}: its grid and domain must hold numbers") from error
    if grid is not None and grid.shape != (points,):
        raise PofrmError(f"covariate {name!r}: its grid has {grid.size} points, but that axis has {points}")
    if grid is not None and not (np.isfinite(grid).all() and (np.diff(grid) > 0).all()):
        raise PofrmError(f"covariate {name!r}: its grid must be finite and strictly rising")
    if ends is not None:
        if ends.shape != (2,) or not (np.isfinite(ends).all() and ends[0] < ends[1]):
            raise PofrmError(f"covariate {name!r}: its domain must be (start, stop) with start < stop")
        if grid is not None and (grid[0] < ends[0] or grid[-1] > ends[1]):
            raise PofrmError(f"covariate {name!r}: its grid runs outside its domain")
        domain = (float(ends[0]), float(ends[1]))
    return Axis.make(points, int(size), one_of("basis", basis, BASES), grid, domain)
