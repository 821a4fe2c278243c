"""Tell a view's haze: minus the logarithm of the share of its clearest contrast that is left.

A dark thing against the sky keeps the contrast exp(−extinction × distance) in nearly any light (Koschmieder's law).
So haze is 0 on the clearest days, and 0.7 where half the contrast is gone.
"""

from dataclasses import dataclass

import numpy as np

from pofrm.features.haze.scene import FEWEST_PHOTOS, SceneContrast
from pofrm.features.haze.skyline import Skyline
from pofrm.features.haze.trace import Trace

_ZERO = 0.03  # the quantile of the training photos that has a haze of 0
_CLEAR_AIR = 0.2  # about what even the clearest days have
_LEAST_SCATTER = 0.05  # for training days that have one frame each
_HIDDEN = 0.85  # the view is hidden in the haziest training frames, beyond this quantile,
_LIMITS = 0.3, 0.9  # but never while three quarters of the contrast are left, and always once three fifths are gone
_GONE, _OFTEN = 2.0, 0.1  # the haze at which a skyline is all but gone, and the share of frames that makes that often
_AGREE = 0.85  # by rank; then it is the air that changes the scene, and not the light


@dataclass(frozen=True, eq=False)
class HazeGauge:
    """What a model knows of its view's haze. It is read from the scene if there is one, and else from the skyline."""

    skyline: Skyline | None
    scene: SceneContrast | None
    zero: float  # what is taken off, so that the clearest frames have a haze of 0
    limit: float  # the haze above which the view counts as hidden
    scatter: float  # the standard deviation of the frames of one day
    day_hazes: np.ndarray  # the median haze of each training day, from the clearest to the haziest

    @classmethod
    def learn(
        cls, trace: Trace | None, contrasts: np.ndarray, cells: np.ndarray, days: np.ndarray
    ) -> "HazeGauge | None":
        """Learn from what was measured along the skyline and in the cells, and from a code for each photo's day.

        A skyline is the better gauge in changing light, unless fog often takes all of it. None if neither will do.
        """
        skyline, scene = Skyline.learn(trace, contrasts) if trace else None, SceneContrast.learn(cells)
        if skyline and scene and not _scene_is_better(skyline.loss(contrasts), scene.loss(cells)):
            scene = None
        hazes = _loss(skyline, scene, contrasts, cells)
        measured = ~np.isnan(hazes)
        if measured.sum() < FEWEST_PHOTOS:
            return None
        zero = float(np.quantile(hazes[measured], _ZERO))
        hazes, days = np.maximum(hazes[measured] - zero, 0), days[measured]
        day_hazes = {day: np.median(hazes[days == day]) for day in np.unique(days)}
        deviations = hazes - [day_hazes[day] for day in days]
        return cls(
            skyline=skyline,
            scene=scene,
            zero=zero,
            limit=float(np.clip(np.quantile(hazes, _HIDDEN), *_LIMITS)),
            scatter=max(float(np.abs(deviations).mean() * np.sqrt(np.pi / 2)), _LEAST_SCATTER),
            day_hazes=np.sort(list(day_hazes.values())),
        )

    def haze(self, contrasts: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Give each photo's haze. NaN where it cannot be measured."""
        return np.maximum(_loss(self.skyline, self.scene, contrasts, cells) - self.zero, 0).round(4)

    def cue(self, contrasts: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Give a regression each photo's haze, on a log scale as readings are."""
        return np.log(self.haze(contrasts, cells) + _CLEAR_AIR)


def _loss(skyline: Skyline | None, scene: SceneContrast | None, contrasts: np.ndarray, cells: np.ndarray) -> np.ndarray:
    along_skyline = skyline.loss(contrasts) if skyline else np.full(len(cells), np.nan)
    if scene is None:
        return along_skyline
    if skyline is None:
        return scene.loss(cells)
    return np.where(np.isnan(along_skyline), np.nan, scene.loss(cells))  # the skyline knows better when it is day


def _scene_is_better(along_skyline: np.ndarray, of_scene: np.ndarray) -> bool:
    both = ~np.isnan(along_skyline + of_scene)
    if not both.any() or np.mean(along_skyline[both] > _GONE) < _OFTEN:
        return False
    ranks = [values[both].argsort().argsort() for values in (along_skyline, of_scene)]
    return bool(np.corrcoef(*ranks)[0, 1] > _AGREE)
