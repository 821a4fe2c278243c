"""Learn a backdrop from frames of which some are obstructed themselves."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter

from pofrm.features.obstructions.backdrop import Backdrop
from pofrm.features.obstructions.patterns import shows_view
from pofrm.features.obstructions.search import search

FEWEST_FRAMES = 20

_COMPONENTS = 24
_FOLDS, _RUNS = 5, 15  # runs of consecutive frames are dealt to the folds, since neighbours are alike
_USUAL = 0.95  # the quantile of a cell's held-out residuals that is its scale
_ROUGH, _ROUGH_FACTOR = 0.8, 1.8  # the same before obstructions are known, which may fill a cell's upper tail
_SHARED = 0.05  # of a plane's median scale, added to every cell's
_FINEST = np.array([0.01, 0.005, 0.005, 0.03], np.float32)[:, None, None]  # of each plane; less is noise


def learn(sketches: np.ndarray, *, fixed: bool) -> Backdrop:
    """Learn a backdrop from sketches in the order of time.

    Each is searched with the other folds, and what is found is painted out. Those of a covered lens are left out whole.
    """
    sketches = sketches.astype(np.float32)
    if fixed and (with_view := shows_view(sketches)).sum() >= FEWEST_FRAMES / 2:
        sketches = sketches[with_view]
    known = ~np.isnan(sketches).any(axis=1, keepdims=True)
    seen = known.sum(axis=0) >= FEWEST_FRAMES / 2
    known &= seen
    mean = np.where(known, sketches, 0).sum(axis=0) / np.maximum(known.sum(axis=0, dtype=np.float32), 1)
    filled = np.where(known, sketches, mean)
    folds = np.arange(len(sketches)) * _RUNS // len(sketches) % _FOLDS

    spread = filled.std(axis=0).mean(axis=(1, 2), keepdims=True) + _FINEST + np.zeros_like(mean)
    rebuilt = np.empty_like(filled)
    for row, backdrop in _held_out(filled, spread, seen, folds):
        rebuilt[row] = backdrop.rebuild(filled[row], known[row, 0])
    scale = _ROUGH_FACTOR * _scale(filled - rebuilt, known, _ROUGH)

    clean = known.copy()
    for row, backdrop in _held_out(np.where(known, filled, rebuilt), scale, seen, folds):
        finding = search(backdrop, sketches[row])
        rebuilt[row] = finding.rebuilt
        clean[row] &= ~finding.cells
    rebuilt = np.nan_to_num(rebuilt)
    scale = _scale(filled - rebuilt, clean, _USUAL)
    return _Frames(np.where(clean, filled, rebuilt), scale, seen).backdrop(np.ones(len(folds), bool), fixed=fixed)


class _Frames:
    """Sketches without gaps, with the products that the principal components of any subset need."""

    def __init__(self, sketches: np.ndarray, scale: np.ndarray, seen: np.ndarray) -> None:
        self.scale, self.seen = scale, seen
        sketches = np.where(seen, sketches, 0)
        self.mean = sketches.mean(axis=0)
        self.centred = ((sketches - self.mean) / scale).reshape(len(sketches), -1)
        self.products = self.centred @ self.centred.T

    def backdrop(self, rows: np.ndarray, *, fixed: bool) -> Backdrop:
        products = self.products[rows][:, rows].astype(float)
        products -= products.mean(axis=0)
        products -= products.mean(axis=1, keepdims=True)
        count = min(_COMPONENTS, len(products) // 3)
        energies, vectors = np.linalg.eigh(products)
        energies, vectors = np.maximum(energies[-count:], 1.0), vectors[:, -count:]
        members = self.centred[rows]
        offset = members.mean(axis=0)
        return Backdrop(
            mean=np.where(self.seen, self.mean + self.scale * offset.reshape(self.mean.shape), np.nan),
            scale=self.scale,
            components=(vectors / np.sqrt(energies)).T.astype(np.float32) @ (members - offset),
            variances=energies / len(products),
            fixed=fixed,
        )


def _held_out(
    sketches: np.ndarray, scale: np.ndarray, seen: np.ndarray, folds: np.ndarray
) -> Iterator[tuple[int, Backdrop]]:
    """Each row, with the backdrop of the other folds."""
    frames = _Frames(sketches, scale, seen)
    for fold in range(_FOLDS):
        backdrop = frames.backdrop(folds != fold, fixed=False)
        for row in np.flatnonzero(folds == fold).tolist():
            yield row, backdrop


def _scale(residuals: np.ndarray, known: np.ndarray, quantile: float) -> np.ndarray:
    ranked = np.sort(np.where(known, np.abs(residuals), np.inf), axis=0)
    counts = known.sum(axis=0, keepdims=True)
    usual = np.take_along_axis(ranked, (quantile * counts).astype(np.intp), axis=0)[0]
    seen = counts[0, 0] > 0
    typical = np.median(usual[:, seen], axis=1)[:, None, None] if seen.any() else _FINEST
    usual = np.where(seen, usual, typical)
    smoothed = (usual + uniform_filter(usual, 3, mode="nearest", axes=(1, 2))) / 2
    return np.maximum(smoothed + _SHARED * typical, _FINEST)
