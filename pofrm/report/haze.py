"""Put haze and doubt into words."""

from collections.abc import Sequence

import numpy as np

from pofrm.analysis.doubt import HIDDEN_VIEW, LOOKS_POLLUTED, OBSTRUCTED
from pofrm.analysis.photomodel import PhotoModel

DOUBTS = {
    HIDDEN_VIEW: "The far view is hidden by rain, fog or smoke.",
    OBSTRUCTED: "Something is in the way of the far view.",
    LOOKS_POLLUTED: "The picture looks like smoke or smog, though fog can look the same.",
}
HAZE_SCALE = "Haze is 0 on this view's clearest days, and 0.7 when it has lost half its contrast."
HAZE_ALONE = "Rain and fog raise it as smoke does, so it says nothing sure about pollution."


def hazier_than(haze: float, day_hazes: Sequence[float] | np.ndarray) -> str:
    """Rank a haze among the camera's training days, such as "hazier than 9 days in 10"."""
    share = float(np.mean(np.asarray(day_hazes) < haze))
    if share == 1:
        return "hazier than any day that the model knows"
    if share >= 0.6:
        return f"hazier than {int(10 * share + 1e-9)} days in 10"
    if share > 0.4:
        return "about as hazy as usual"
    if share > 0:
        return f"clearer than {int(10 * (1 - share) + 1e-9)} days in 10"
    return "as clear as the clearest days"


def view_check(model: PhotoModel) -> str:
    """Say why a model that measures no haze cannot tell that the far view is hidden."""
    if not model.knows_haze:
        return "This model is too old to check the far view, so it may read smoke as clean air. Fit it again."
    return "This model cannot measure haze to check the far view, so it may read smoke as clean air."


def haze_summary(model: PhotoModel) -> list[str]:
    """Say what a model of haze alone has learned, and what it cannot tell."""
    assert model.haze is not None
    days, limit = model.haze.day_hazes, model.haze.limit
    return [
        HAZE_SCALE,
        f"A usual day here has {np.median(days):.2f}, and the haziest had {days[-1]:.2f}. Above {limit:.2f} the far "
        f"view counts as hidden, as on {int((days > limit).sum()):,} of {len(days):,} days.",
        HAZE_ALONE,
    ]
