"""One axis of a functional covariate: its grid, basis, roughness penalty and quadrature weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

BASES = ("bspline", "fourier")


@dataclass(frozen=True, eq=False)
class Axis:
    """`size` basis functions on `domain`, seen at the `grid` points. The domain is the period of a Fourier basis."""

    grid: np.ndarray
    domain: tuple[float, float]
    size: int
    basis: str = "bspline"

    @classmethod
    def make(
        cls,
        points: int,
        size: int,
        basis: str = "bspline",
        grid: np.ndarray | None = None,
        domain: tuple[float, float] | None = None,
    ) -> "Axis":
        """Make an axis with defaults for its grid and domain.

        The basis is never larger than the grid, and a Fourier basis has an odd size.
        """
        periodic = basis == "fourier"
        if grid is None:
            start, stop = domain or (0.0, 1.0)
            grid = np.linspace(start, stop, points, endpoint=not (periodic and domain))
        if domain is None:
            span = float(grid[-1] - grid[0]) or 1.0
            # Hours 0 to 23 repeat after 24: a period ends one step after its last point.
            step = float(np.median(np.diff(grid))) if periodic and points > 1 else 0.0
            domain = (float(grid[0]), float(grid[0]) + span + step)
        if periodic:
            size = min(size | 1, points if points % 2 else points - 1)
        return cls(grid, domain, min(size, points), basis)

    @cached_property
    def values(self) -> np.ndarray:
        """Evaluate the basis on the grid: (points, size)."""
        position = (self.grid - self.domain[0]) / (self.domain[1] - self.domain[0])
        return (_fourier if self.basis == "fourier" else _bsplines)(position, self.size)

    def penalty(self, order: int = 2) -> np.ndarray:
        """Build the roughness penalty: D'D for B-splines, and the squared derivative for a Fourier basis."""
        if self.basis == "fourier":
            return np.diag(_frequencies(self.size) ** (2.0 * order))
        differences = np.diff(np.eye(self.size), order, axis=0)
        return differences.T @ differences

    @cached_property
    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """Decompose the penalty into its eigenvalues, which rise from exact zeros, and its eigenvectors."""
        if self.basis == "fourier":
            return np.diag(self.penalty()), np.eye(self.size)
        values, vectors = np.linalg.eigh(self.penalty())
        free = min(2, self.size)
        values[:free] = 0.0
        # LAPACK may return any basis of the null space; constant and linear are the same on every machine.
        vectors[:, :free] = np.linalg.qr(np.vander(np.arange(self.size), free, increasing=True))[0]
        return values, vectors

    @cached_property
    def weights(self) -> np.ndarray:
        """Give each point the length of domain nearest to it.

        If the grid spans the domain, this is the trapezoid rule.
        """
        start, stop = self.domain
        if self.basis == "fourier":
            period = stop - start
            start = (self.grid[0] + self.grid[-1] - period) / 2
            stop = start + period
        return np.diff(np.concatenate([[start], (self.grid[1:] + self.grid[:-1]) / 2, [stop]]))


def _bsplines(position: np.ndarray, size: int) -> np.ndarray:
    """Evaluate cubic B-splines (of lower degree if fewer than four) on equally spaced knots that run past 0 and 1."""
    degree = min(3, size - 1)
    spans = size - degree
    x = position[:, None] * spans + degree  # the knots are now the integers
    knots = np.arange(size + degree)
    values = (np.clip(np.floor(x), degree, size - 1) == knots).astype(float)
    for order in range(1, degree + 1):
        rise = x - knots[:-order]
        values = (rise * values[:, :-1] + (order + 1 - rise) * values[:, 1:]) / order
    return values


def _frequencies(size: int) -> np.ndarray:
    return (np.arange(size) + 1) // 2


def _fourier(position: np.ndarray, size: int) -> np.ndarray:
    angle = 2 * np.pi * position[:, None] * _frequencies(size)
    values = np.sqrt(2) * np.where(np.arange(size) % 2, np.sin(angle), np.cos(angle))
    values[:, 0] = 1.0
    return values
