"""Smooth each sample on its observed points, and integrate it there against β's basis.

The coefficients θ minimise Σ (x − Bθ)² over the observed points + level · θ'Pθ. One level serves all samples.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh, lapack

from pofrm.model.space import Space
from pofrm.model.summaries import Summaries

LEVELS = np.logspace(-5, 6, 45)
_GCV_WORK = 30_000_000  # masks × size³ that the search may spend


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Each sample's smooth and its integrals against β's basis.

    Nothing here but `level` depends on other samples, so the folds of a validation share it.
    """

    summaries: Summaries
    beta_space: Space
    level: float
    coefficients: np.ndarray  # θ: (n, size)
    integrals: np.ndarray  # ∫ over the observed part of Bθ times β's basis: (n, β's size)
    residuals: np.ndarray  # each sample's residual sum of squares: (n,)
    support: np.ndarray  # the observed share of each basis function: (n, size)

    def __len__(self) -> int:
        return len(self.summaries)

    def __getitem__(self, rows: np.ndarray | slice) -> "Smoothed":
        names = ("summaries", "coefficients", "integrals", "residuals", "support")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


def smooth(summaries: Summaries, beta_space: Space | None = None, level: float | None = None) -> Smoothed:
    """Smooth at `level`, or at the level that GCV chooses. β shares X's basis unless it is given its own."""
    space = summaries.space
    beta_space = beta_space or space
    level = choose_level(summaries) if level is None else level
    penalty = level * space.penalty() + _tie_breaker(space, level)
    penalty_band = space.band(penalty)
    whole = space.grams(np.ones((1, *space.shape)), banded=True)[0, :, 0]

    coefficients = np.empty_like(summaries.moments)
    support = np.empty(coefficients.shape, np.float32)
    for masks, members in summaries.by_mask():
        bands = space.grams(masks, banded=True)
        shares = bands[:, :, 0] / np.maximum(whole, 1e-300)
        bands += penalty_band
        for band, share, rows in zip(bands, shares, members, strict=True):
            _, solution, failed = lapack.dpbsv(band.T, summaries.moments[rows].T, lower=1, overwrite_ab=1)
            if failed:
                gram = space.grams(summaries.observed(rows[:1]))[0]
                solution = np.linalg.lstsq(gram + penalty, summaries.moments[rows].T)[0]
            coefficients[rows], support[rows] = solution.T, share

    explained = np.vecdot(coefficients, summaries.moments + coefficients @ penalty)
    residuals = np.maximum(summaries.squares - explained, 0.0)
    integrals = integrate(summaries, coefficients, beta_space, np.ones(space.shape, bool))
    return Smoothed(summaries, beta_space, level, coefficients, integrals, residuals, support)


def integrate(
    summaries: Summaries, coefficients: np.ndarray, beta_space: Space, region: np.ndarray, *, gaps: bool = False
) -> np.ndarray:
    """Integrate each smooth against β's basis, over the part of `region` that it observes, or else over its gaps."""
    space = summaries.space
    integrals = np.empty((len(summaries), beta_space.size))
    for batch in space.batches(len(summaries)):
        observed = summaries.observed(batch)
        integrals[batch] = space.integrate(coefficients[batch], region & (~observed if gaps else observed), beta_space)
    return integrals


def choose_level(summaries: Summaries) -> float:
    """Choose the level with the smallest pooled GCV score. To save time, only the samples of a few masks count."""
    space = summaries.space
    penalty = space.penalty()
    tie_breaker = _tie_breaker(space, 1.0)
    # Samples at even ranks of x'Wx pick the masks: a common mask is likely among them, and row order has no say.
    count = int(np.clip(_GCV_WORK // space.size**3, 2, 24))
    picks = np.argsort(summaries.squares)[(2 * np.arange(count) + 1) * len(summaries) // (2 * count)]
    sample = summaries[np.isin(summaries.mask_of, summaries.mask_of[picks])]
    residual, freedom = np.full(len(LEVELS), sample.squares.sum()), np.full(len(LEVELS), float(sample.counts().sum()))
    for masks, members in sample.by_mask():
        for gram, rows in zip(space.grams(masks), members, strict=True):
            # In this basis B'WB is diag(data) and P is diag(1 − data), so every level costs one division.
            data, vectors = eigh(gram, gram + penalty + tie_breaker, check_finite=False)
            data = np.clip(data, 0.0, 1.0)
            inverse = 1 / (data + LEVELS[:, None] * (1 - data))
            energy = np.square(sample.moments[rows] @ vectors).sum(axis=0)
            residual -= (2 * inverse - data * inverse**2) @ energy
            freedom -= len(rows) * (inverse @ data)
    # The floors keep rounding error from deciding between levels that all interpolate.
    score = np.maximum(residual, 1e-12 * sample.squares.sum()) / np.maximum(freedom, 1e-3) ** 2
    return float(LEVELS[np.argmin(score)])


def _tie_breaker(space: Space, level: float) -> np.ndarray:
    """Build a tiny penalty on slopes, so that too few points, such as one row of pixels, still have one best smooth."""
    return (1e-9 + 1e-12 * level) * space.penalty(order=1)
