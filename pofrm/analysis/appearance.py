"""Learn how the training photos look, apart from the air, and warn of what that shows about their camera."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from pofrm.analysis.camera import Camera
from pofrm.analysis.photomodel import Appearance
from pofrm.analysis.preparing import Looks
from pofrm.analysis.settings import Settings
from pofrm.analysis.survey import why_no_haze
from pofrm.evaluation.folds import codes
from pofrm.features.familiarity.bounds import Familiarity
from pofrm.features.haze.gauge import HazeGauge
from pofrm.features.obstructions.learning import FEWEST_FRAMES


def learn_appearance(
    camera: Camera, looks: Looks, times: Sequence[datetime | None], covariates: Mapping[str, np.ndarray]
) -> Appearance:
    """Learn what is familiar, and how clear the view gets."""
    days = codes([time and time.date() for time in times])
    has_backdrop = camera.fixed and camera.backdrop is not None
    familiarity = Familiarity.learn(looks.signatures, looks.textures, covariates, days=days, fixed=has_backdrop)
    if camera.hand_held:  # the landmarks have told the place, and a few days do not show all its weather
        familiarity = familiarity.of_any_daylight()
    haze = None
    if camera.view:
        # Without dates, each photo stands for a day of its own.
        haze = HazeGauge.learn(
            camera.trace, looks.contrasts, looks.cells, days if any(times) else np.arange(len(times))
        )
    return Appearance(familiarity, camera, haze)


def camera_warnings(scenes: Sequence[Appearance], settings: Settings) -> list[str]:
    """Warn where obstructions or the far view cannot be checked."""
    warnings = []
    for scene in scenes:
        camera = scene.camera
        if settings.auto_gaps and camera.backdrop is None:
            warnings.append(f"No obstructions were looked for: that takes {FEWEST_FRAMES} photos from a fixed camera.")
        elif settings.auto_gaps and not camera.fixed:
            warnings.append(
                "These photos do not seem to come from one fixed camera, so obstructions will seldom be found in them."
            )
        if camera.view and scene.haze is None:
            warnings.append(
                f"Haze cannot be measured, as {why_no_haze(camera, settings)}. So the model cannot tell when the far "
                "view is hidden, and may read smoke as clean air."
            )
    return list(dict.fromkeys(warnings))
