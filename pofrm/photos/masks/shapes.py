"""Turn brush lines and outlines into runs of pixels. A pixel belongs to a shape if its centre does.

Pillow's drawing is up to a pixel too wide, which matters on a small grid, and scikit-image tests each pixel against
each edge. Coordinates here are (x, y) in pixels, with the first pixel's centre at (0.5, 0.5).
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Run = tuple[int, int]  # Start and stop in the flattened grid.

_BAND = 128  # Rows handled at once, which bounds the memory.


def brush_runs(points: Floats, radius: float, shape: tuple[int, int]) -> Iterator[Run]:
    """Find the pixels within `radius` of the line through `points`."""
    points = np.vstack([points, points[-1]])
    for y, a, b in _bands(points, radius, shape[0]):
        # Round each segment lies a convex shape. A row meets its border on the end discs or on the two sides.
        with np.errstate(all="ignore"):
            side = (b - a)[::-1] * np.array([1, -1])[:, None, None] * radius / np.hypot(*(b - a))
            border = [_crossing(a + side, b + side, y), _crossing(a - side, b - side, y)]
            for end in (a, b):
                half = np.sqrt(radius**2 - (y - end[1]) ** 2)
                border += [end[0] - half, end[0] + half]
        left, right = np.fmin.reduce(border), np.fmax.reduce(border)
        edges = np.stack([np.ceil(left - 0.5), np.floor(right + 0.5)])
        yield from _runs(edges, y, np.array([1, -1])[:, None, None], shape[1])


def outline_runs(points: Floats, shape: tuple[int, int]) -> Iterator[Run]:
    """Find the pixels that a closed outline winds round, as a browser's canvas fills them."""
    for y, a, b in _bands(np.vstack([points, points[0]]), 0, shape[0]):
        yield from _runs(np.ceil(_crossing(a, b, y) - 0.5), y, np.where(b[1] > a[1], 1, -1), shape[1])


def _bands(points: Floats, reach: float, rows: int) -> Iterator[tuple[Floats, Floats, Floats]]:
    """For each band, its rows' centres and the ends of the segments that reach it, each (2, segments, 1)."""
    a, b = points[:-1], points[1:]
    low, high = np.minimum(a[:, 1], b[:, 1]) - reach, np.maximum(a[:, 1], b[:, 1]) + reach
    stop = min(int(high.max()) + 1, rows)
    for top in range(max(int(low.min()), 0), stop, _BAND):
        y = np.arange(top + 0.5, min(top + _BAND, stop), dtype=np.float64)
        near = (high >= y[0]) & (low <= y[-1])
        yield y, a[near].T[:, :, None], b[near].T[:, :, None]


def _crossing(a: Floats, b: Floats, y: Floats) -> Floats:
    """Where each segment crosses each row; NaN where it does not."""
    with np.errstate(all="ignore"):
        return np.where((a[1] <= y) != (b[1] <= y), a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]), np.nan)


def _runs(columns: Floats, y: Floats, steps: NDArray[np.int_], width: int) -> Iterator[Run]:
    """The runs over which the steps, taken at their columns, do not add up to zero."""
    found = ~np.isnan(columns)
    places = (np.clip(columns, 0, width) + np.floor(y) * width)[found].astype(np.int64)
    order = np.argsort(places, kind="stable")
    inside = np.cumsum(np.broadcast_to(steps, columns.shape)[found][order]) != 0
    turns = places[order][np.diff(inside, prepend=False)].tolist()
    return zip(turns[::2], turns[1::2], strict=True)
