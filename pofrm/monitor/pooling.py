"""Pool neighbouring frames into a steadier value than one gives. benchmarks/README.md has the figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pofrm.analysis.scale import NORMAL_REACH, Spread
from pofrm.analysis.target import Target
from pofrm.monitor.clock import HOUR
from pofrm.monitor.series import Frame

DECAY = HOUR  # over which a frame's weight falls to 1/e
REACH = 4 * HOUR  # beyond which it has none
_JUST_NOW = 10 * 60
# Neighbours may move a value by this many deviations at most, so that a sudden change of the air stays sudden.
_MOST_PULL = 0.5
# The share of a frame's error variance that its neighbours have too, and that no pooling removes.
_SHARED_ERROR = 2 / 3


@dataclass(frozen=True, eq=False)
class Estimates:
    """The estimates of frames, single or pooled.

    For a number, `centre` (n, 1) is on the model's scale. For classes, it holds their probabilities.
    """

    target: Target
    at: np.ndarray
    centre: np.ndarray
    deviation: np.ndarray

    @classmethod
    def of_frames(cls, frames: Sequence[Frame], target: Target) -> "Estimates":
        """Gather the estimates of usable frames of one model."""
        at = np.array([frame.at for frame in frames])
        if target.classes:
            chances = np.array([[frame.cells[f"p_{name}"] for name in target.classes] for frame in frames])
            return cls(target, at, chances, np.zeros(len(at)))
        centre, deviation = np.array([(frame.centre, frame.deviation) for frame in frames]).T
        return cls(target, at, centre[:, None], deviation)

    @property
    def values(self) -> np.ndarray:
        """The median of what may be measured, or the class's place."""
        if self.target.classes:
            return self.target.decide(self.centre)
        return self.target.scale.to_readings(self.centre[:, 0])

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends of a number's 90% interval."""
        centre, reach = self.centre[:, 0], NORMAL_REACH * self.deviation
        return self.target.scale.to_readings(centre - reach), self.target.scale.to_readings(centre + reach)

    @property
    def expected(self) -> np.ndarray:
        return Spread(self.target.scale, self.centre[:, 0], self.deviation).expected


def pool_hours(frames: Estimates) -> Estimates:
    """Estimate each hour that has a frame, from the frames on both sides. The frames are in the order of time."""
    starts = frames.at - frames.at % HOUR
    hours = np.unique(starts)
    firsts, ends = np.searchsorted(starts, hours - REACH), np.searchsorted(starts, hours + REACH, side="right")
    centres, deviations = [], []
    for hour, near in zip(hours, map(slice, firsts, ends), strict=True):
        apart = np.abs(starts[near] - hour)
        centre, deviation = _pool(frames, near, apart, own=apart == 0)
        centres.append(centre)
        deviations.append(deviation)
    return Estimates(frames.target, hours, np.array(centres), np.array(deviations))


def pool_now(frames: Estimates) -> Estimates:
    """Estimate the air at the time of the last frame, from it and the earlier ones."""
    near = slice(int(np.searchsorted(frames.at, frames.at[-1] - REACH)), None)
    apart = frames.at[-1] - frames.at[near]
    centre, deviation = _pool(frames, near, apart, own=apart < _JUST_NOW)
    return Estimates(frames.target, frames.at[-1:], centre[None], np.array([deviation]))


def _pool(frames: Estimates, near: slice, apart: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, float]:
    """Average the near frames. `apart` is each one's distance in seconds, and `own` marks those of the time itself."""
    weights = np.exp(-apart / DECAY)
    weights /= weights.sum()
    centre, deviation = weights @ frames.centre[near], weights @ frames.deviation[near]
    if not frames.target.classes:
        alone, most = frames.centre[near][own].mean(axis=0), _MOST_PULL * deviation
        centre = np.clip(centre, alone - most, alone + most)
    return centre, float(deviation * np.sqrt(_SHARED_ERROR + (1 - _SHARED_ERROR) * weights @ weights))
