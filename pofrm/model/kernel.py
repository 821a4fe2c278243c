"""A smooth function of some scores, as a few columns under one ridge penalty (Nyström's method).

The kernel is exp(−√(d² + ROUNDING)), where d is a distance in units of the median one. It forgets more slowly than a
Gaussian kernel, which serves samples that are unlike any before. The rounding gives it a slope at d = 0.
"""

from dataclasses import dataclass

import numpy as np

ROUNDING = 0.2
_ROUNDS = 4  # of k-means


@dataclass(frozen=True, eq=False)
class Kernel:
    """The kernel's centres and length, and the matrix that turns its values into design columns."""

    centres: np.ndarray  # (centres, components)
    length: float
    whitening: np.ndarray  # the inverse square root of the centres' own kernel matrix: (centres, centres)

    @classmethod
    def learn(cls, scores: np.ndarray, count: int) -> "Kernel":
        """Place up to `count` centres among the scores, and take their median distance as the length."""
        centres = _k_means(scores, count)
        between = _squared_distances(centres, centres)
        length = float(np.sqrt(np.median(between[between > 0]))) if len(centres) > 1 else 1.0
        values, vectors = np.linalg.eigh(np.exp(-np.sqrt(between / length**2 + ROUNDING)))
        return cls(centres, length, vectors / np.sqrt(np.maximum(values, 1e-8)) @ vectors.T)

    def columns(self, scores: np.ndarray) -> np.ndarray:
        """Compute the design columns of some scores: (n, centres)."""
        return np.exp(-self._radii(scores)) @ self.whitening

    def remainder(self, columns: np.ndarray) -> np.ndarray:
        """Compute the part of the kernel's variance that the columns lack.

        It grows with the distance from all centres.
        """
        return np.maximum(np.exp(-np.sqrt(ROUNDING)) - np.vecdot(columns, columns), 0.0)

    def pulls(self, scores: np.ndarray) -> np.ndarray:
        """Compute each centre's pull: its kernel has the gradient pull × (centre − score).

        The result is (n, centres).
        """
        radii = self._radii(scores)
        return np.exp(-radii) / (radii * self.length**2)

    def gradients(self, scores: np.ndarray, effects: np.ndarray) -> np.ndarray:
        """Differentiate the term with respect to the scores, for each of k rows of effects: (n, k, components)."""
        pulls = self.pulls(scores)
        each = [pulls * amounts for amounts in effects @ self.whitening]
        return np.stack([pull @ self.centres - pull.sum(axis=1)[:, None] * scores for pull in each], axis=1)

    def _radii(self, scores: np.ndarray) -> np.ndarray:
        return np.sqrt(_squared_distances(scores, self.centres) / self.length**2 + ROUNDING)


def _squared_distances(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    squares = np.vecdot(rows, rows)[:, None] + np.vecdot(others, others) - 2 * rows @ others.T
    return np.where(squares > 1e-12, squares, 0.0)


def _k_means(scores: np.ndarray, count: int) -> np.ndarray:
    """Find up to `count` distinct centres. They start at even ranks of the first score, so row order has no say."""
    distinct = np.unique(scores.round(5), axis=0)
    centres = distinct[np.linspace(0, len(distinct) - 1, min(count, len(distinct))).round().astype(int)]
    for _ in range(_ROUNDS):
        nearest = _squared_distances(scores, centres).argmin(axis=1)
        totals, members = np.zeros_like(centres), np.bincount(nearest, minlength=len(centres))[:, None]
        np.add.at(totals, nearest, scores)
        centres = np.where(members > 0, totals / np.maximum(members, 1), centres)
    return centres
