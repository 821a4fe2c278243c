"""Measure what haze does to the fine detail in each cell. All are ratios, so the exposure hardly moves them."""

from typing import NamedTuple

import numpy as np

from pofrm.photos.resample import Floats, pooled_mean
from pofrm.photos.view import Pixels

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
    levels = np.stack([(red + green + blue) * np.float32(1 / 3), red, blue])
    levels += np.float32(_BLACK)
    seen = None if pixels.cover is None else (pixels.cover > 0).astype(np.float32)

    logs = np.log(levels)
    here = logs[:, :-1, :-1]
    down, across = logs[:, 1:, :-1] - here, logs[:, :-1, 1:] - here
    gradients = np.add(np.abs(down, out=down), np.abs(across, out=across), out=down)
    paired = None if seen is None else seen[:-1, :-1] * seen[1:, :-1] * seen[:-1, 1:]
    edges = np.log(pooled_mean(gradients, paired, grid) + FAINTEST)

    # Means of the fourth power and of its inverse stand for the extremes, without their noise.
    fourth = np.square(np.square(levels[0]))
    powers = pooled_mean(np.stack([levels[0], 1 / fourth, fourth]), seen, grid)
    mean, dark, bright = np.log(np.maximum(powers, 1e-12))
    # A grey or flat photo has none of these, and rounding error must not pass for some.
    colour, shadows, highlights = np.round([edges[1] - edges[2], -dark / 4 - mean, bright / 4 - mean], 4)
    return Detail(edges=edges[0], edge_colour=colour, shadows=shadows, highlights=highlights)
