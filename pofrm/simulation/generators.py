"""Draw the data of the two simulation studies of arXiv:2510.26917, with their gaps.

The second argument of N(·, ·) is a standard deviation.

>>> data = draw_curves(50, incomplete=0.4, gap=0.1, seed=1)
>>> data.X["X1"].shape, int(np.isnan(data.X["X1"].values).sum())
((50, 100), 200)
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import expit

from pofrm.model.covariates import Covariates, Functional
from pofrm.simulation.scenarios import Scenario, whole_number

SAMPLES = 100
INTERCEPT = 0.5
R_SQUARED = 0.95
NOISE_WITHOUT_SIGNAL = 1.0  # Study 2 as printed has a constant η, for which the R² rule gives no level.
FIELD_WAVES, FIELD_SD = 6, 3.0  # the smooth random field of the corrected study 2


@dataclass(frozen=True, eq=False)
class DataSet:
    """Simulated `X` and `y`, which a method gets, and the truth behind them. Dicts are by covariate name."""

    X: Covariates  # with noise, and NaN in the gaps
    y: np.ndarray
    eta: np.ndarray  # the intercept + Σ ∫ signal × β, over the whole domain
    noise: float  # the standard deviation of a normal response around η
    signals: dict[str, np.ndarray]  # X without noise or gaps
    betas: dict[str, np.ndarray]
    grid: np.ndarray  # the points of each axis
    weights: np.ndarray  # the trapezoid rule on the grid
    complete: Covariates | None = None  # X as it was before the gaps were cut


@dataclass(frozen=True, eq=False)
class _Process:
    """A covariate: the sum of `parts` times independent normal coefficients."""

    parts: np.ndarray  # (k, *grid)
    means: np.ndarray  # (groups, k); the groups are equally likely
    sds: np.ndarray  # (k,)
    beta: np.ndarray

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        groups = rng.integers(len(self.means), size=n)
        return np.tensordot(rng.normal(self.means[groups], self.sds), self.parts, 1)

    def variance(self, weights: np.ndarray) -> float:
        """The variance of ∫ X β."""
        effects = np.tensordot(self.parts, self.beta * weights, weights.ndim)
        return float(np.square(self.sds * effects).sum() + np.var(self.means @ effects))


def draw_curves(
    n: int = SAMPLES,
    *,
    family: str = "normal",
    incomplete: float = 0.2,
    gap: float = 0.1,
    corrected: bool = False,
    seed: Any = None,
) -> DataSet:
    """Draw study 1: the curves "X1" and "X2" on 100 points of [0, 1], or of [0, 10] if `corrected`."""
    return draw(Scenario(1, family, incomplete, gap, corrected), n, seed)


def draw_surfaces(
    n: int = SAMPLES,
    *,
    family: str = "normal",
    incomplete: float = 0.2,
    gap: float = 0.1,
    corrected: bool = False,
    seed: Any = None,
) -> DataSet:
    """Draw study 2: the surface "X" on 20×20 points. Only if `corrected` does it tell anything about y."""
    return draw(Scenario(2, family, incomplete, gap, corrected), n, seed)


def draw(scenario: Scenario, n: int = SAMPLES, seed: Any = None) -> DataSet:
    """Draw `n` samples of a scenario. `seed` is a number or a NumPy generator."""
    n, rng = whole_number("n", n, 1), np.random.default_rng(seed)
    if scenario.study == 1:
        grid = np.linspace(0, 10 if scenario.corrected else 1, 100)
        processes = _curves(grid)
    else:
        grid = np.linspace(0, 1, 20)
        processes = _surface(grid, field=scenario.corrected)
    steps = np.diff(grid) / 2
    weights = reduce(np.multiply.outer, [np.r_[steps, 0] + np.r_[0, steps]] * scenario.study)

    signals = {name: process.draw(n, rng) for name, process in processes.items()}
    betas = {name: process.beta for name, process in processes.items()}
    eta = INTERCEPT + np.sum([np.tensordot(signals[name], betas[name] * weights, weights.ndim) for name in betas], 0)
    variance = sum(process.variance(weights) for process in processes.values())
    noise = float(np.sqrt(variance * (1 / R_SQUARED - 1))) if variance > 1e-12 else NOISE_WITHOUT_SIGNAL
    y = rng.normal(eta, noise) if scenario.family == "normal" else rng.binomial(1, expit(eta))

    incomplete = choose_incomplete(n, scenario.incomplete, rng)
    with_gaps, complete = {}, {}
    for name, signal in signals.items():
        values = rng.normal(signal, 0.5 * signal.std(axis=tuple(range(1, signal.ndim)), keepdims=True))
        gaps = random_gaps(incomplete, weights.shape, scenario.gap, rng)
        with_gaps[name] = Functional(np.where(gaps, np.nan, values), grid=grid)
        complete[name] = Functional(values, grid=grid)
    return DataSet(
        X=Covariates(with_gaps),
        y=y,
        eta=eta,
        noise=noise,
        signals=signals,
        betas=betas,
        grid=grid,
        weights=weights,
        complete=Covariates(complete),
    )


def choose_incomplete(n: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Pick a share of `n` samples at random, and give True for each of them."""
    return rng.permutation(n) < round(n * share)


def random_gaps(incomplete: np.ndarray, shape: tuple[int, ...], share: float, rng: np.random.Generator) -> np.ndarray:
    """Place one gap in each `incomplete` sample, anywhere with equal chance.

    A gap is a run of a curve or a rectangle of a surface, and covers `share` of the points. The result is (n, *shape),
    and True in the gaps.
    """
    gaps = np.zeros((len(incomplete), *shape), bool)
    size = np.array(gap_size(shape, share))
    for row in np.flatnonzero(incomplete):
        start = rng.integers(0, shape - size, endpoint=True)
        gaps[row][tuple(map(slice, start, start + size))] = True
    return gaps


def gap_size(shape: tuple[int, ...], share: float) -> tuple[int, ...]:
    """Give the size of a gap that covers `share` of the points.

    On a surface, it is the rectangle nearest in area that is at most twice as wide as high. Of several, the squarest.
    """
    points = round(share * np.prod(shape))
    if len(shape) == 1:
        return (points,)
    sizes = [(rows, cols) for rows in range(shape[0] + 1) for cols in range(rows, min(2 * rows, shape[1]) + 1)]
    return min(sizes, key=lambda size: (abs(size[0] * size[1] - points), size[1] - size[0]))


def _curves(t: np.ndarray) -> dict[str, _Process]:
    k, counts = np.arange(1, 11)[:, None], [1, 1, 10, 10]
    first, second = 2 * np.pi * k * t / 10, 2 * np.pi * (k + 0.5) * t / 10
    return {
        "X1": _Process(
            parts=np.vstack([t**0, t, np.sin(first), np.cos(first)]),
            means=np.zeros((1, 22)),
            sds=np.repeat([5, 0.2, 1, 1], counts),
            beta=0.05 * np.sin(np.pi * t / 5),
        ),
        "X2": _Process(
            parts=np.vstack([t**0, t, np.sin(second + np.pi / 4), np.cos(second - np.pi / 4)]),
            means=np.repeat([2, -0.1, -0.5, 0.5], counts)[None],
            sds=np.repeat([3, 0.15, 0.8, 0.8], counts),
            beta=0.05 * (t / 2.5) ** 2,
        ),
    }


def _surface(t: np.ndarray, *, field: bool) -> dict[str, _Process]:
    t1, t2 = np.meshgrid(t, t, indexing="ij")
    sine, cosine, saddle = np.sin(2 * np.pi * t1), np.cos(2 * np.pi * t2), (t1 - 0.5) * (t2 - 0.5)
    waves = [np.cos(j * np.pi * t) * np.sqrt(2 if j else 1) for j in range(FIELD_WAVES if field else 0)]
    extra = [np.outer(down, across) for down in waves for across in waves]
    process = _Process(
        parts=np.array([sine, cosine, 0.5 * saddle + 2, *extra]),
        means=np.pad([[1.5, 1.2, 1.0], [-1.2, -1.0, 1.0]], [(0, 0), (0, len(extra))]),
        sds=np.array([0.3, 0.3, 0.0] + [FIELD_SD] * len(extra)),
        beta=sine * cosine + 0.8 * saddle,
    )
    return {"X": process}
