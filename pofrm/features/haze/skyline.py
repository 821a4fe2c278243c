"""Turn the contrasts along a skyline into the loss of the clearest days' contrast."""

from dataclasses import dataclass

import numpy as np

from pofrm.features.haze.trace import BLUE, FEWEST_DAYTIME_FRAMES, RED, STRETCHES, Trace

CUES = 9

_CLEAR_AIR = 0.3  # the haze that even the clearest days have, roughly
_CLEAR = 0.97  # the quantile of a stretch's contrast that is its clearest
_FAINTEST = 0.02  # of the clear contrast; less is noise
_LEAST_VISIBLE = 1 / 3  # of the skyline's weight
_FINE = 0.4  # how much more it counts that blue fades before red, as it does in smoke and smog, and not in rain


@dataclass(frozen=True, eq=False)
class Skyline:
    """What a model knows of its camera's far view."""

    trace: Trace
    clear: np.ndarray  # the contrasts of the clearest frames: (3, stretches)
    depths: np.ndarray  # each stretch's usual haze, which grows with its distance; 0 for one that is not used

    @classmethod
    def learn(cls, trace: Trace, contrasts: np.ndarray) -> "Skyline | None":
        """Learn from the training frames' contrasts. None if too few can be measured."""
        clear, depths = np.ones((3, STRETCHES)), np.zeros(STRETCHES)
        for stretch in range(STRETCHES):
            known = contrasts[~np.isnan(contrasts[:, BLUE, stretch]), :, stretch].astype(float)
            if len(known) >= FEWEST_DAYTIME_FRAMES:
                clear[:, stretch] = np.maximum(np.quantile(known, _CLEAR, axis=0), 0.05)
                depths[stretch] = 0.01 - np.log(np.clip(known[:, BLUE] / clear[BLUE, stretch], 0.05, 1)).mean()
        measured = ~np.isnan(_loss(contrasts, clear, depths))
        return cls(trace, clear, depths) if measured.sum() >= FEWEST_DAYTIME_FRAMES else None

    def loss(self, contrasts: np.ndarray) -> np.ndarray:
        """Turn contrasts (n, 3, stretches) into each frame's loss. NaN where too little of the skyline shows."""
        return _loss(contrasts, self.clear, self.depths)

    def cues(self, contrasts: np.ndarray) -> np.ndarray:
        """Give a regression the haze in each colour, on the near, middle and far third of the skyline: (n, 9).

        They are on a log scale, as readings are, and NaN where they were not measured.
        """
        cues = np.full((len(contrasts), 3, 3), np.nan)
        used = np.flatnonzero(self.depths)
        for third, stretches in enumerate(np.array_split(used[np.argsort(self.depths[used])], 3)):
            own = contrasts[:, :, stretches].astype(float)
            clear = np.where(np.isnan(own), 0, self.clear[:, stretches]).sum(axis=2)
            left = np.nansum(own, axis=2) / np.where(clear > 0, clear, np.nan)
            cues[:, :, third] = np.log(_CLEAR_AIR - np.log(np.clip(left, 0.05, 1.1)))
        return cues.reshape(len(contrasts), CUES)


def _loss(contrasts: np.ndarray, clear: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Minus the logarithm of the share of the contrast that is left, in which the far stretches count most."""
    weights = depths**2
    visible = weights * ~np.isnan(contrasts[:, BLUE])
    enough = visible.sum(axis=1) > _LEAST_VISIBLE * weights.sum()
    losses = np.full(len(contrasts), np.nan)
    if not enough.any():
        return losses
    visible = visible[enough]
    left = np.einsum("ncs,ns->nc", np.nan_to_num(contrasts[enough]), visible) / (visible @ clear.T)
    colours = -np.log(np.maximum(left, _FAINTEST))
    blue, red = colours[:, BLUE], colours[:, RED]
    # Where a gap hides the far stretches, the nearer ones stand in, at their smaller distance.
    distance = (visible @ (clear[BLUE] * depths)) / (visible @ clear[BLUE])
    usual_distance = np.average(depths, weights=weights * clear[BLUE])
    losses[enough] = (blue + _FINE * (blue - red)) * usual_distance / distance
    return losses
