"""Decide when an estimate may not be called clean: when the far view is hidden, or the second look sees smoke.

A model only knows the air that it was trained on. If rain alone hid the view then, it reads smoke as clean air too.
"""

import numpy as np
from numpy.typing import ArrayLike

from pofrm.analysis.assessment import daily_limit
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.preparing import Looks
from pofrm.analysis.status import camera_signs
from pofrm.features.haze.trace import BLUE
from pofrm.features.vision.score import LOOKS_POLLUTED

HIDDEN_VIEW, OBSTRUCTED = "hidden_view", "obstructed"
_UNHEALTHY_AQI = 100.0
_REVERSED = -0.3  # haze fades a skyline's contrast to 0, but only something dark before the sky turns it round


def far_views(model: PhotoModel, looks: Looks, haze: np.ndarray) -> np.ndarray:
    """Tell for each frame whether the far view is "seen", "hidden" by the air, or "obstructed" by something near.

    It is "" where haze could not be measured.
    """
    limit = model.skyline.limit if model.skyline else np.inf
    is_blocked = np.array(camera_signs(model, looks)) == "blocked"
    in_the_way = is_blocked | looks.over_skyline | (looks.contrasts[:, BLUE] < _REVERSED).any(axis=1)
    return np.select([haze <= limit, (haze > limit) & in_the_way, haze > limit], ["seen", OBSTRUCTED, "hidden"], "")


def doubts(
    model: PhotoModel, estimates: np.ndarray, views: np.ndarray, looks_polluted: np.ndarray | bool = False
) -> np.ndarray:
    """Give each frame's doubt, or None. Estimates are values (n,) or probabilities (n, classes), with NaN for none."""
    estimated = ~np.isnan(estimates[:, 0] if model.classes else estimates)
    levels = model.decide(estimates) if model.classes else estimates
    found = np.full(len(views), None, object)
    reads_clean = estimated & ~reads_polluted(levels, polluted_limit(model), low_is_bad=model.response.low_is_bad)
    found[reads_clean & (views == "hidden")] = HIDDEN_VIEW
    found[reads_clean & (views == OBSTRUCTED)] = OBSTRUCTED
    found[reads_clean & looks_polluted] = LOOKS_POLLUTED  # the gravest
    return found


def reads_polluted(levels: ArrayLike, limit: float | None, *, low_is_bad: bool) -> np.ndarray:
    """Tell whether each reading, or each class's place, is beyond a `polluted_limit`, and so needs no doubt."""
    values = np.asarray(levels, float)
    if limit is None:
        return np.zeros(values.shape, bool)
    return values < limit if low_is_bad else values > limit


def polluted_limit(model: PhotoModel) -> float | None:
    """The reading, or the place among the classes, beyond which air is polluted. None if nothing can be called so."""
    if model.classes:
        return (len(model.classes) - 1) / 2 if model.response.ordered or model.quantity else None
    key = model.quantity.key if model.quantity else None
    if key == "visibility" and model.results:
        # A poor visibility and a hidden view say the same, long before there is fog.
        return max(float(np.median(model.results.y)), daily_limit(model) or 0.0)
    if key == "aqi":
        return _UNHEALTHY_AQI
    return daily_limit(model)
