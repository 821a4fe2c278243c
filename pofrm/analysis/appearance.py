"""Learn how the training photos look, apart from the air, and warn of what that shows about their camera."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from pofrm.analysis.camera import Camera, why_no_skyline
from pofrm.analysis.photomodel import Appearance
from pofrm.analysis.preparing import Looks
from pofrm.analysis.settings import Settings
from pofrm.evaluation.folds import codes
from pofrm.features.familiarity.bounds import Familiarity
from pofrm.features.haze.skyline import Skyline
from pofrm.features.obstructions.learning import FEWEST_FRAMES

_MANY = 0.05  # of the photos


def learn_appearance(
    camera: Camera, looks: Looks, times: Sequence[datetime | None], covariates: Mapping[str, np.ndarray]
) -> Appearance:
    """Learn what is familiar, and how clear the skyline gets."""
    days = codes([time and time.date() for time in times])
    has_backdrop = camera.fixed and camera.backdrop is not None
    familiarity = Familiarity.learn(looks.signatures, looks.textures, covariates, days=days, fixed=has_backdrop)
    skyline = None
    if camera.trace:
        # Without dates, each photo stands for a day of its own.
        skyline = Skyline.learn(camera.trace, looks.contrasts, days if any(times) else np.arange(len(times)))
    return Appearance(familiarity, camera.backdrop, skyline)


def camera_warnings(camera: Camera, appearance: Appearance, looks: Looks, settings: Settings) -> list[str]:
    """Warn where obstructions or the far view cannot be checked, or where the camera seems to have moved."""
    warnings = []
    if settings.auto_gaps and camera.backdrop is None:
        warnings.append(f"No obstructions were looked for: that takes at least {FEWEST_FRAMES} photos.")
    elif settings.auto_gaps and not camera.fixed:
        warnings.append(
            "These photos do not seem to come from one fixed camera, so obstructions will seldom be found in them."
        )
    if not camera.fixed:
        return warnings
    moved = looks.cameras == "shifted"
    if moved.mean() > _MANY:
        warnings.append(
            f"{moved.sum():,} photos show another view than the rest. If the camera moved, fit on one view's days."
        )
    if appearance.skyline is None:
        warnings.append(
            f"No skyline was found, as {why_no_skyline(camera, settings)}. So the model cannot tell when the far view "
            "is hidden, and may read smoke as clean air."
        )
    return warnings
