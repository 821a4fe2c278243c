"""Draw the coarse picture of a frame, its sketch, in which obstructions are looked for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pofrm.features.channels import BLACK, SMOOTH, SampleBatch, roughness
from pofrm.features.detail import FAINTEST
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.recipe import Crop, Recipe
from pofrm.photos.sampling import Sample

PLANES = 4  # brightness, red against green, yellow against blue, and edges
EDGES = 3
_SIDE = 32


def sketch_shape(recipe: Recipe) -> tuple[int, int, int]:
    """Give the planes, rows and columns of a sketch under this recipe."""
    return PLANES, min(recipe.grid[0], _SIDE), min(recipe.grid[1], _SIDE)


def sketches(batch: SampleBatch, samples: Sequence[Sample]) -> np.ndarray:
    """Sketch each photo: (n, planes, rows, columns), NaN in the gaps. All are logarithms, so light only adds."""
    grid = sketch_shape(batch.recipe)[1:]
    if grid != batch.recipe.grid:
        batch = SampleBatch(samples, replace(batch.recipe, grid=grid))
    red, green, blue = np.log(batch.rgb + BLACK).swapaxes(0, 1)
    planes = [(red + green + blue) / 3, red - green, (red + green) / 2 - blue, _edges(batch)]
    return np.where(batch.observed[:, None], np.stack(planes, axis=1), np.nan)


def rectangles(cells: np.ndarray, crop: Crop) -> tuple[Stroke, ...]:
    """Make strokes that cover exactly these cells of a sketch: one for each run in a row."""
    left, top, right, bottom = crop
    xs = np.linspace(left, right, cells.shape[1] + 1).tolist()
    ys = np.linspace(top, bottom, cells.shape[0] + 1).tolist()
    rows, ends = np.nonzero(np.diff(cells, prepend=False, append=False))
    runs = zip(rows[::2], ends[::2], ends[1::2], strict=True)
    return tuple(Stroke("rectangle", ((xs[start], ys[row]), (xs[stop], ys[row + 1]))) for row, start, stop in runs)


def _edges(batch: SampleBatch) -> np.ndarray:
    if not batch.recipe.fine:
        return roughness(batch, batch.recipe.grid)
    # With a lower floor than the channel's, so that a flat object differs from a smooth road.
    return np.log(np.exp(batch.detail.edges) - FAINTEST + SMOOTH)
