"""Estimate what a gap hides: the training samples give a Gaussian prior, which a sample's observed points update."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from pofrm.model.smoothing import Smoothed
from pofrm.model.summaries import Summaries

RIDGE = 0.02  # of the mean variance, added to the diagonal: a new sample need not lie in the span of the old ones
NOISE = 10.0  # times the residual variance: neighbouring residuals are far from independent


@dataclass(frozen=True, eq=False)
class Prior:
    """A Gaussian prior on a sample's coefficients θ. Each observed point is Bθ plus noise of variance `noise`."""

    mean: np.ndarray
    covariance: np.ndarray
    noise: float

    @classmethod
    def learn(cls, data: Smoothed) -> "Prior":
        """Estimate the prior from the training samples' smooths."""
        coefficients = _tamed(data.coefficients, data.support)
        mean = coefficients.mean(axis=0)
        centred = coefficients - mean
        covariance = centred.T @ centred / max(len(data) - 1, 1)
        scale = max(np.trace(covariance) / len(mean), 1e-12 * np.mean(mean**2), 1e-100)
        covariance[np.diag_indices(len(mean))] += RIDGE * scale
        noise = NOISE * data.residuals.sum() / data.summaries.counts().sum()
        return cls(mean, covariance, float(max(noise, 1e-6 * scale)))

    def condition(self, summaries: Summaries) -> np.ndarray:
        """Compute each sample's posterior mean of θ: (n, size)."""
        means = summaries.moments + self._precision @ self.mean
        for factor, rows in self._factors(summaries):
            means[rows] = lapack.dpotrs(factor, means[rows].T, lower=1)[0].T
        return means

    def open_covariance(self, summaries: Summaries, directions: np.ndarray) -> np.ndarray:
        """Compute the posterior covariance of each sample's θ along its own `directions` (n, k, size): (n, k, k)."""
        whitened = np.empty_like(directions)
        for factor, rows in self._factors(summaries):
            solved = lapack.dtrtrs(factor, directions[rows].reshape(-1, len(factor)).T, lower=1)[0]
            whitened[rows] = solved.T.reshape(len(rows), -1, len(factor))
        return self.noise * whitened @ whitened.transpose(0, 2, 1)

    @cached_property
    def _precision(self) -> np.ndarray:
        """The prior's precision in units of the noise, so that B'WB adds to it."""
        return self.noise * np.linalg.inv(self.covariance)

    def _factors(self, summaries: Summaries) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for masks, members in summaries.by_mask():
            precisions = summaries.space.grams(masks)
            precisions += self._precision
            for precision, rows in zip(precisions, members, strict=True):
                yield lapack.dpotrf(precision.T, lower=1, overwrite_a=1, clean=0)[0], rows


def _tamed(coefficients: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Clip the coefficients inside gaps to near those of samples that saw the place.

    A light smoother runs wild there.
    """
    known = support > 0.9 * support.max(axis=0)
    if known.all():
        return coefficients
    count = np.maximum(known.sum(axis=0), 1)
    mean = np.where(known, coefficients, 0.0).sum(axis=0) / count
    reach = 2 * np.sqrt(np.where(known, (coefficients - mean) ** 2, 0.0).sum(axis=0) / count)
    tamed = np.where(known, coefficients, np.clip(coefficients, mean - reach, mean + reach))
    # Where no sample saw much, all are guesses, and their spread says nothing.
    return np.where(support.max(axis=0) > 0.01, tamed, mean)
