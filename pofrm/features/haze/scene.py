"""Measure haze from the whole scene: how much of its clearest contrast each part has lost."""

from dataclasses import dataclass

import numpy as np

from pofrm.features.channels import linear_light
from pofrm.features.views.edges import seen_pixels
from pofrm.photos.resample import pooled
from pofrm.photos.sampling import Pixels

_GRID = (16, 16)
CELLS = _GRID[0] * _GRID[1]
FEWEST_PHOTOS = 4

_CLEAR = 0.9  # the quantile of a cell's contrast that is its clearest
_USED = 0.45  # the share of the cells with the most contrast; the others are sky or plain walls
_FAINTEST = -3.5  # the logarithm of a contrast that noise alone gives
_FEWEST_CELLS = 12
_LEAST_VISIBLE = 1 / 3  # of the cells' weight
_DAY, _DARKEST_DAY = 0.55, 0.2  # of the brightness of the bright photos, and of white


def cell_contrasts(frame: Pixels) -> np.ndarray:
    """Give each cell's logarithm of its mean gradient over its mean brightness in blue, or NaN if it is in a gap.

    The frame's mean level comes last: (cells + 1,).
    """
    blue, seen = linear_light(frame.rgb[2]), seen_pixels(frame)
    known = (seen[:-1, :-1] & seen[1:, :-1] & seen[:-1, 1:]).astype(np.float32)
    here = blue[:-1, :-1]
    gradient = np.sqrt(np.square(blue[1:, :-1] - here) + np.square(blue[:-1, 1:] - here))
    share, steps, light, level = pooled(np.stack([known, gradient, here, frame.rgb[1, :-1, :-1]]) * known, _GRID)
    contrasts = np.log((steps + 1e-4 * share + 1e-12) / (light + 1e-3 * share + 1e-12))
    return np.append(np.where(share > 0.6, contrasts, np.nan), level.sum() / max(share.sum(), 1e-6))


@dataclass(frozen=True, eq=False)
class SceneContrast:
    """How a view's cells look on its clearest days, and how they fade."""

    clear: np.ndarray  # each cell's clearest contrast
    weights: np.ndarray  # the variance of its loss, as far cells vary most; 0 for one that is not used
    depths: np.ndarray  # its mean loss, which grows with its distance
    dusk: float  # the level under which it is not day

    @classmethod
    def learn(cls, measured: np.ndarray) -> "SceneContrast | None":
        """Learn from the training photos' `cell_contrasts`. None if too few are of the day, or they show no detail."""
        levels = measured[:, -1].astype(float)
        dusk = max(_DAY * float(np.quantile(levels, 0.8)), _DARKEST_DAY)
        contrasts = measured[levels >= dusk, :-1].astype(float)
        known = 2 * (~np.isnan(contrasts)).sum(axis=0) > len(contrasts)
        if len(contrasts) < FEWEST_PHOTOS or not known.any():
            return None
        clear, weights, depths = np.zeros((3, CELLS))
        clear[known] = np.nanquantile(contrasts[:, known], _CLEAR, axis=0)
        used = known & (clear >= max(np.quantile(clear[known], 1 - _USED), _FAINTEST))
        if used.sum() < _FEWEST_CELLS:
            return None
        losses = clear[used] - contrasts[:, used]
        weights[used], depths[used] = np.nanvar(losses, axis=0) + 1e-6, np.maximum(np.nanmean(losses, axis=0), 0.01)
        return cls(clear, weights, depths, dusk)

    def loss(self, measured: np.ndarray) -> np.ndarray:
        """Give each photo's mean loss of log contrast. NaN at night, or where too little of the scene shows."""
        losses = self.clear - measured[:, :-1].astype(float)
        visible = self.weights * ~np.isnan(losses)
        enough = (visible.sum(axis=1) > _LEAST_VISIBLE * self.weights.sum()) & (measured[:, -1] >= self.dusk)
        # Where a gap hides the far cells, the nearer ones stand in, at their smaller distance.
        usual_depth = np.average(self.depths, weights=self.weights)
        total = np.vecdot(np.nan_to_num(losses), visible) * usual_depth / np.maximum(visible @ self.depths, 1e-12)
        return np.where(enough, total, np.nan)
