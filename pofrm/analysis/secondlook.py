"""Score how polluted photos look, with the pretrained encoder. It can warn, and never reassure."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pofrm.analysis.scanning import Photo
from pofrm.features.vision.encoder import SIDE
from pofrm.features.vision.score import pollution_score
from pofrm.features.vision.weights import REVISION, load_weights
from pofrm.photos.masks.strokes import Strokes
from pofrm.photos.sources import Source
from pofrm.photos.view import Crop, load_view
from pofrm.runtime.cache import cache_key
from pofrm.runtime.runner import Runner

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


def _score(crop: Crop, task: tuple[Source, Strokes]) -> bytes:
    source, strokes = task
    view = load_view(source.read(), source.file, strokes=strokes, crop=crop, shape=(SIDE, SIDE))
    return f"{pollution_score(view, load_weights()):.3f}".encode()
