"""Give any photo a first impression, with no model: from clear to very hazy, and whether it looks polluted."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

from pofrm.analysis.inputs import Paths, as_list, read_masks
from pofrm.analysis.photoset import read_photos
from pofrm.analysis.pictures import pictures
from pofrm.analysis.preparing import strokes_of
from pofrm.analysis.scanning import Photo
from pofrm.analysis.secondlook import pollution_scores
from pofrm.analysis.settings import Settings
from pofrm.errors import FileError
from pofrm.features.vision.score import ANY_SCENE_THRESHOLD, LOOKS_POLLUTED
from pofrm.features.vision.weights import download_weights
from pofrm.photos.sources import list_sources
from pofrm.runtime.runner import Runner

CANNOT_TELL = "cannot_tell"
LOOKS = {"clear": -2.0, "slightly hazy": 0.0, "hazy": ANY_SCENE_THRESHOLD, "very hazy": np.inf}  # up to these scores
_DARK = 50  # of 255: the upper half of a photo by night is darker


def looks_of(photos: Sequence[Photo], scores: np.ndarray, runner: Runner) -> list[str]:
    """Name each photo's step from clear to very hazy. Empty for one without a score, or too dark to show haze."""
    looks = []
    for thumbnail, score in zip(pictures(photos, runner), scores, strict=True):
        is_lit = isinstance(thumbnail, bytes) and _upper_level(thumbnail) >= _DARK
        looks.append(next((look for look, most in LOOKS.items() if is_lit and score <= most), ""))
    return looks


def _upper_level(jpeg: bytes) -> float:
    levels = np.asarray(Image.open(io.BytesIO(jpeg)).convert("L"))
    return float(np.array_split(levels, 2)[0].mean())


def impression_of(score: float) -> str:
    """Tell whether a score looks polluted. A low score proves nothing, so none looks clean."""
    return LOOKS_POLLUTED if score > ANY_SCENE_THRESHOLD else CANNOT_TELL


def look_at_files(paths: Paths, masks: str | Path | None, runner: Runner) -> tuple[pd.DataFrame, list[str]]:
    """Give each file's score and first impression, and the warnings. The weights are downloaded if they are absent."""
    files = read_photos(list_sources(paths), runner, masks, keep_thumbnails=True)
    photos, skipped = files.photos, files.unreadable
    if not photos:
        cause = f" ({skipped[0].file}: {skipped[0].reason})" if skipped else ""
        raise FileError(str(as_list(paths)[0]), f"holds no readable photo{cause}")
    settings, own, warnings = read_masks(masks, photos, Settings.make())
    download_weights(runner.progress)
    strokes = [strokes_of(photo.file, settings, own) for photo in photos]
    scores, failures = pollution_scores(photos, strokes, settings.crop, runner)
    for row in np.flatnonzero(np.isnan(scores)).tolist():
        warnings.append(f"{photos[row].file}: {failures.get(row, 'too little of it is visible for a score')}")
    warnings += [f"{each.file}: {each.reason}" for each in skipped]
    table = pd.DataFrame(
        {
            "file": [photo.file for photo in photos] + [each.file for each in skipped],
            "score": [*scores, *[np.nan] * len(skipped)],
        }
    )
    table["impression"] = table["score"].map(impression_of)
    table["looks"] = [*looks_of(photos, scores, runner), *[""] * len(skipped)]
    return table, warnings
