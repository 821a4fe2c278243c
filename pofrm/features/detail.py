"""Measure what haze does to the fine detail in each cell. All are ratios, so the exposure hardly moves them."""

from typing import NamedTuple

import numpy as np

from pofrm.photos.resample import Floats, mean_pooler
from pofrm.photos.sampling import Pixels

_BLACK = 0.02  # of white, added before a logarithm, so that the noise of a dark place is no detail
FAINTEST = 0.01  # the edge strength that rounding and compression alone can give


class Detail(NamedTuple):
    """The four measures of a photo's fine detail, each (rows, columns)."""

    edges: Floats  # the log of the mean gradient of log brightness
    edge_colour: Floats  # the same in red, less that in blue: fine particles dim blue more
    shadows: Floats  # the log of the darkest parts' brightness over the mean: haze lifts it towards 0
    highlights: Floats  # the same for the brightest parts, such as lamps: haze lowers it towards 0


def measure_detail(pixels: Pixels, grid: tuple[int, int]) -> Detail:
    """Measure the detail in each cell of the grid, from observed pixels only."""
    red, green, blue = pixels.rgb
    grey = (red + green + blue) * np.float32(1 / 3) + np.float32(_BLACK)
    seen = None if pixels.cover is None else (pixels.cover > 0).astype(np.float32)
    paired = None if seen is None else seen[:-1, :-1] * seen[1:, :-1] * seen[:-1, 1:]
    mean_of_seen, mean_of_paired = mean_pooler(seen, grid), mean_pooler(paired, grid)
    # One plane at a time, since a plane fits into the processor's cache and three do not.
    edges, red_edges, blue_edges = (
        np.log(mean_of_paired(_gradients(level)) + FAINTEST)
        for level in (grey, red + np.float32(_BLACK), blue + np.float32(_BLACK))
    )

    # Means of the fourth power and of its inverse stand for the extremes, without their noise.
    fourth = np.square(np.square(grey))
    mean, dark, bright = (np.log(np.maximum(mean_of_seen(power), 1e-12)) for power in (grey, 1 / fourth, fourth))
    # A grey or flat photo has none of these, and rounding error must not pass for some.
    colour, shadows, highlights = np.round([red_edges - blue_edges, -dark / 4 - mean, bright / 4 - mean], 4)
    return Detail(edges=edges, edge_colour=colour, shadows=shadows, highlights=highlights)


def _gradients(level: Floats) -> Floats:
    """How much the logarithm changes to the next pixel down, plus to the next one across: (rows − 1, columns − 1)."""
    rows, columns = level.shape
    logs = np.log(level).ravel()  # flat, as NumPy is several times quicker along one unbroken run
    here = logs[:-columns]
    gradients = np.abs(logs[columns:] - here)
    gradients += np.abs(logs[1 : len(here) + 1] - here)
    return gradients.reshape(rows - 1, columns)[:, :-1]
