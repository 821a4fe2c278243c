"""Group the cells that fit badly into patches, and decide which of those are obstructions."""

import numpy as np
from scipy import ndimage

from pofrm.features.obstructions.patterns import match
from pofrm.features.obstructions.sketch import EDGES

_WEIGHTS = np.array([1, 0.5, 0.5, 1], np.float32)  # of the planes; the two of colour count as one
_SEED, _RIM = 2.4, 1.9  # the misfit at which a patch starts, and over which it spreads
_SURE = 14.0  # what makes a patch an obstruction: its misfit times that of its edges
_OUTLINE, _ODD_EDGES = 2.7, 1.3  # or else, the step at its rim, with this misfit of its edges
_CAP = 6.0  # so that one odd cell, such as a lamp, starts no patch
_SMALLEST = 6  # cells
_LARGE, _THROUGH = 0.2, 0.3  # a patch of this share of the view is no obstruction if it matches the view this well
_AROUND = np.ones((3, 3), bool)


def suspect(misfits: np.ndarray) -> np.ndarray:
    """Mark the patches that fit badly. `misfits` is (planes, rows, columns), in units of each cell's scale."""
    misfit = _overall(misfits)
    nearby = ndimage.uniform_filter(np.minimum(misfit, _CAP), 3, mode="nearest")
    seeds = nearby > _SEED
    if not seeds.any():
        return seeds
    reach = (nearby > _RIM) & (misfit > _RIM)
    return ndimage.binary_fill_holes(ndimage.binary_propagation(seeds, _AROUND, reach))


def confirm(patches: np.ndarray, misfits: np.ndarray, sketch: np.ndarray, rebuilt: np.ndarray) -> np.ndarray:
    """Keep the patches that are surely obstructions, with a margin for their soft rims.

    A sunlit slope or the first blue sky has odd colours but the usual edges. An obstruction hides edges, or adds them.
    """
    if not patches.any():
        return patches
    misfit, edges, found = _overall(misfits), misfits[EDGES], np.zeros_like(patches)
    labels, count = ndimage.label(patches, _AROUND)
    for label in range(1, count + 1):
        patch = labels == label
        if patch.sum() < _SMALLEST:
            continue
        strength, odd_edges = np.quantile(misfit[patch], 0.75), np.quantile(edges[patch], 0.9)
        outlined = odd_edges > _ODD_EDGES and _step(misfit, patch) > _OUTLINE
        if not outlined and strength * odd_edges < _SURE:
            continue
        if patch.mean() > _LARGE and match(sketch, rebuilt, patch) > _THROUGH:
            continue  # the view shows through, as it does in a new season's leaves or snow
        found |= patch
    return ndimage.binary_dilation(found)


def _step(misfit: np.ndarray, patch: np.ndarray) -> float:
    """By how much the misfit falls across a patch's rim. An object ends at once, where a cloud fades."""
    inner, outer = ndimage.binary_erosion(patch, border_value=1), ndimage.binary_dilation(patch)
    inside = inner & ~ndimage.binary_erosion(inner, border_value=1)
    outside = outer & ~patch
    if inside.sum() < 2 * _SMALLEST or not outside.any():
        return 0.0
    return float(np.quantile(misfit[inside], 0.25) - np.median(misfit[outside]))


def _overall(misfits: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("p,pij->ij", _WEIGHTS, misfits**2))
