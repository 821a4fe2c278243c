"""Score how polluted photos look, with the pretrained encoder. It can warn, and never reassure."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pofrm.analysis.inputs import Paths, as_list, read_masks
from pofrm.analysis.preparing import strokes_of
from pofrm.analysis.scanning import Photo, scan
from pofrm.analysis.settings import Settings
from pofrm.errors import FileError
from pofrm.features.vision.encoder import SIDE
from pofrm.features.vision.score import pollution_score
from pofrm.features.vision.weights import REVISION, download_weights, load_weights
from pofrm.photos.masks.matching import IS_A_MASK, without_masks
from pofrm.photos.masks.strokes import Strokes
from pofrm.photos.sources import Source, list_sources
from pofrm.photos.view import Crop, load_view
from pofrm.runtime.cache import cache_key
from pofrm.runtime.runner import Runner

LOOKS_POLLUTED, CANNOT_TELL = "looks_polluted", "cannot_tell"
IMPRESSION_THRESHOLD = 2.0  # the score above which a photo of an unknown scene looks polluted
_MOST_PROCESSES = 4  # each holds the weights, which take 372 MB
_CACHE_VERSION = 1  # rises whenever a photo's score would come out differently


def pollution_scores(
    photos: Sequence[Photo], strokes: Sequence[Strokes], crop: Crop, runner: Runner
) -> tuple[np.ndarray, dict[int, str]]:
    """Give each photo's score, which is NaN where it has none, and by row the reason why a photo cannot be read.

    A score costs about a second of a processor, and is cached. Raises `WeightsError` if the encoder cannot run.
    """
    common = cache_key("second look", _CACHE_VERSION, REVISION, tuple(map(float, crop)))
    keys = [
        cache_key(common, photo.digest, [stroke.key for stroke in own])
        for photo, own in zip(photos, strokes, strict=True)
    ]
    tasks = [(photo.source, own) for photo, own in zip(photos, strokes, strict=True)]
    runner = replace(runner, workers=replace(runner.workers, jobs=min(runner.workers.cores, _MOST_PROCESSES)))
    results = runner.each_file("Taking a second look", partial(_score, crop), tasks, keys, batch_size=1)
    scores = np.array([float(result) if isinstance(result, bytes) else np.nan for result in results])
    return scores, {row: result for row, result in enumerate(results) if isinstance(result, str)}


def impression_of(score: float) -> str:
    """Give the first impression of a photo of any scene. A low score proves nothing, so none looks clean."""
    return LOOKS_POLLUTED if score > IMPRESSION_THRESHOLD else CANNOT_TELL


def look_at_files(paths: Paths, masks: str | Path | None, runner: Runner) -> tuple[pd.DataFrame, list[str]]:
    """Give each file's score and first impression, and the warnings. The weights are downloaded if they are absent."""
    listing = without_masks(list_sources(paths), masks)
    photos, skipped = scan(listing.photos, runner)
    skipped += [each for each in listing.skipped if each.reason != IS_A_MASK]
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
    return table, warnings


def _score(crop: Crop, task: tuple[Source, Strokes]) -> bytes:
    source, strokes = task
    view = load_view(source.read(), source.file, strokes=strokes, crop=crop, shape=(SIDE, SIDE))
    return f"{pollution_score(view, load_weights()):.3f}".encode()
