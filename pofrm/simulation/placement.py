"""Where the studies put their gaps: one run of a curve, or one rectangle of a surface, anywhere with equal chance."""

import numpy as np


def choose_incomplete(n: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """True for that share of `n` samples, picked at random."""
    return rng.permutation(n) < round(n * share)


def random_gaps(incomplete: np.ndarray, shape: tuple[int, ...], share: float, rng: np.random.Generator) -> np.ndarray:
    """(n, *shape), True in the gap of each `incomplete` sample. It covers `share` of the points."""
    gaps = np.zeros((len(incomplete), *shape), bool)
    size = np.array(gap_size(shape, share))
    for row in np.flatnonzero(incomplete):
        start = rng.integers(0, shape - size, endpoint=True)
        gaps[row][tuple(map(slice, start, start + size))] = True
    return gaps


def gap_size(shape: tuple[int, ...], share: float) -> tuple[int, ...]:
    """A run's length; or the rectangle nearest in area, at most twice as wide as high, and of those the squarest."""
    points = round(share * np.prod(shape))
    if len(shape) == 1:
        return (points,)
    sizes = [(rows, cols) for rows in range(shape[0] + 1) for cols in range(rows, min(2 * rows, shape[1]) + 1)]
    return min(sizes, key=lambda size: (abs(size[0] * size[1] - points), size[1] - size[0]))
