"""Find what is in the way: patches of a frame that the backdrop cannot rebuild, while it can rebuild the rest.

Haze, dusk and a change of exposure move the whole frame, and clouds come where frames have always varied.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from pofrm.features.obstructions.backdrop import Backdrop
from pofrm.features.obstructions.patches import confirm, suspect
from pofrm.features.obstructions.patterns import IN_PLACE, SAME_VIEW, lost_view, match

BLOCKED = 0.3  # of the view; with more in the way, someone should clean the lens
_BESIDE_BLOCKED = 0.55  # the match that the rest of such a frame must have
_MEDIANS = 3.7  # in a frame that fits badly all over, a cell's scale is this many of the frame's median misfits
_SNUG, _LOOSE = 1.25, 2.5  # looseness: under the first a frame is in place; over the second its sides are tried alone
_ROUNDS = 4
_FEWEST_CELLS = 24


@dataclass(frozen=True, eq=False)
class Finding:
    """What a search found in one frame."""

    cells: np.ndarray  # True where something is in the way: (rows, columns)
    rebuilt: np.ndarray  # the sketch as it would be without
    camera: str  # "" for the usual view, "moved" for another, and "blocked" for none


@dataclass(frozen=True, eq=False)
class _Rebuilding:
    """A sketch against its rebuilding from some trusted cells."""

    rebuilt: np.ndarray
    trusted: np.ndarray
    misfits: np.ndarray  # each plane's absolute residuals, shrunk where the whole plane fits badly
    looseness: float  # by how much the worst plane's were shrunk

    @classmethod
    def of(cls, backdrop: Backdrop, sketch: np.ndarray, observed: np.ndarray, trusted: np.ndarray) -> "_Rebuilding":
        rebuilt = backdrop.rebuild(sketch, trusted)
        sizes = np.where(observed, np.abs(sketch - rebuilt) / backdrop.scale, 0)
        ranked = np.sort(sizes.reshape(len(sizes), -1).compress(trusted.ravel(), axis=1))
        looseness = np.maximum(_MEDIANS * ranked[:, ranked.shape[1] // 2], 1)
        return cls(rebuilt, trusted, sizes / looseness[:, None, None], float(looseness.max()))


def search(backdrop: Backdrop, sketch: np.ndarray) -> Finding:
    """Search one frame for obstructions, and for signs that the camera is blocked or has moved."""
    sketch = sketch.astype(np.float32)
    observed = backdrop.seen & ~np.isnan(sketch).any(axis=0)
    nothing = np.zeros_like(observed)
    if observed.sum() < _FEWEST_CELLS:
        return Finding(nothing, backdrop.mean, "")
    fit = _Rebuilding.of(backdrop, sketch, observed, observed)
    in_place = not backdrop.fixed or fit.looseness < _SNUG or match(sketch, fit.rebuilt, observed) > IN_PLACE
    patches, fit = _settle(backdrop, sketch, observed, fit)
    cells = observed & confirm(patches, fit.misfits, sketch, fit.rebuilt)
    clear, much = observed & ~cells, cells.sum() > BLOCKED * observed.sum()
    if much or not in_place:
        # Another city under the same sky would pass for a large obstruction, so then the rest must match well.
        least = _BESIDE_BLOCKED if much else SAME_VIEW
        if match(sketch, fit.rebuilt, clear) < least:  # no part of it is more in the way than the rest
            return Finding(nothing, fit.rebuilt, lost_view(sketch, backdrop.mean, observed))
    return Finding(cells, fit.rebuilt, "")


def _settle(
    backdrop: Backdrop, sketch: np.ndarray, observed: np.ndarray, fit: _Rebuilding
) -> tuple[np.ndarray, _Rebuilding]:
    """The patches that fit badly, and the rebuilding without them."""
    rebuild = partial(_Rebuilding.of, backdrop, sketch, observed)
    if fit.looseness > _LOOSE:  # something large may have dragged all of it, and then one side is clear
        sides = [rebuild(side) for side in _sides(observed)]
        clear = [side for side in sides if match(sketch, side.rebuilt, side.trusted) > IN_PLACE]
        fit = min([fit, *clear], key=lambda each: each.looseness)

    # An obstruction drags the rebuilding towards itself, so each round leaves out what the last one suspected.
    patches = suspect(fit.misfits)
    for _ in range(_ROUNDS):
        trusted = observed & ~ndimage.binary_dilation(patches) if patches.any() else observed
        if np.array_equal(trusted, fit.trusted) or trusted.sum() < observed.sum() / 5:
            break
        fit = rebuild(trusted)
        patches = suspect(fit.misfits)
    return patches, fit


def _sides(observed: np.ndarray) -> Iterator[np.ndarray]:
    """The top, bottom, left and right third of these cells."""
    for places in np.mgrid[: observed.shape[0], : observed.shape[1]]:
        first, second = np.quantile(places[observed], [1 / 3, 2 / 3])
        yield observed & (places <= first)
        yield observed & (places >= second)
