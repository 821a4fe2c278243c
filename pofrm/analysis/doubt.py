"""Decide when an estimate that reads as clean is not to be believed.

A model only knows the air that it was trained on. If rain alone hid the view then, it reads smoke as clean air too.
So a frame gives a *sign*: that the far view is hidden or obstructed, that it looks polluted, or that all is clear. A
frame that can tell nothing, as at night, gives none, and in a monitor the last sign holds. Under a sign, a value is
*doubted* unless it reads as polluted itself. So is a value that the station contradicts.
"""

from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.target import Target
from pofrm.features.vision.score import LOOKS_POLLUTED

CLEAR, OBSTRUCTED, HIDDEN_VIEW = "", "obstructed", "hidden_view"  # the signs, besides LOOKS_POLLUTED
HAZY = (HIDDEN_VIEW, LOOKS_POLLUTED)
STATION_DISAGREES = "station_disagrees"
_CONTRADICTING_FACTOR = 2
_DOUBTED_SHARE_OF_A_DAY = 0.1


def sign_of(far_view: str, *, looks_polluted: bool, usable: bool = True, checks_view: bool = False) -> str | None:
    """Give a frame's sign, or None if it tells nothing. Any frame can warn, but only a usable one gives the all-clear.

    Without `checks_view`, as for a model that would never see the view again, each usable frame stands for itself.
    """
    if looks_polluted:
        return LOOKS_POLLUTED
    if far_view == "hidden":
        return HIDDEN_VIEW
    if far_view == OBSTRUCTED:
        return OBSTRUCTED
    if usable and (far_view == "seen" or not checks_view):
        return CLEAR
    return None


def gravest(signs: Any) -> str:
    """Pick the sign that stands for several frames."""
    return max(signs, key=(CLEAR, OBSTRUCTED, HIDDEN_VIEW, LOOKS_POLLUTED).index)


def doubts(target: Target, values: Any, signs: Any, measured: Any = np.nan) -> np.ndarray:
    """Give the doubt about a value, or about each of an array, and "" where there is none.

    `measured` is the station's reading, or NaN. It contradicts a value if it is polluted, and twice as bad.
    """
    values, measured = np.asarray(values, float), np.asarray(measured, float)
    contradicted = target.reads_polluted(measured)
    if not target.classes:
        contradicted &= np.maximum(values, measured) >= _CONTRADICTING_FACTOR * np.minimum(values, measured)
    signs = np.asarray(signs, object)
    doubt = np.where(contradicted & (signs == CLEAR), STATION_DISAGREES, signs)
    return np.where(target.reads_polluted(values), "", doubt)


def doubt_of_day(hourly_doubts: pd.Series) -> str:
    """Give the commonest doubt about a day's hours, if over a tenth of them are doubted."""
    doubted = hourly_doubts[hourly_doubts != ""]
    if len(doubted) <= _DOUBTED_SHARE_OF_A_DAY * len(hourly_doubts):
        return ""
    return doubted.mode().iloc[-1]
