"""Take a second look at a model's daytime frames with the pretrained encoder. It can warn, and never reassure."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.preparing import Looks, Prepared
from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.features.channels import SIGNATURE
from pofrm.features.vision import weights
from pofrm.features.vision.encoder import SIDE
from pofrm.features.vision.score import SecondLook, learn_threshold, pollution_score
from pofrm.features.vision.weights import REVISION, WeightsError, load_weights
from pofrm.photos.masks.strokes import Strokes
from pofrm.photos.sampling import Crop, sample_photo
from pofrm.photos.sources import Source
from pofrm.runtime.cache import cache_key
from pofrm.runtime.progress import Progress
from pofrm.runtime.runner import Runner

_SAMPLE = 120  # training frames, each of which takes a second
_DUSK = 0.8  # of the lightness of a bright day's frames
_MOST_PROCESSES = 4  # each holds the weights, which take 372 MB
_CACHE_VERSION = 1  # rises whenever a photo's score would come out differently


def learn_second_look(photos: Sequence[Photo], prepared: Prepared, runner: Runner) -> SecondLook | None:
    """Learn a camera's threshold from a sample of its daytime frames, with no readings.

    None if the settings ask for no second look, or the encoder cannot run.
    """
    settings, usable = prepared.settings, prepared.usable
    if not settings.second_look or not len(usable) or _why_encoder_cannot_run():
        return None
    looks = prepared.looks(usable)
    dusk = _DUSK * float(np.quantile(_upper_lightness(looks), 0.8))
    # Chosen by content, so that a refit finds most of the scores in the cache.
    sample = sorted(usable[_is_daytime(looks, dusk)], key=lambda row: photos[row].digest)[:_SAMPLE]
    return SecondLook(learn_threshold(_scores(photos, prepared, sample, runner)), dusk)


def look_polluted(model: PhotoModel, photos: Sequence[Photo], prepared: Prepared, runner: Runner) -> np.ndarray:
    """Tell for each photo whether it looks polluted. None does at night, or if the second look cannot be taken."""
    polluted, second_look, usable = np.zeros(len(photos), bool), model.scene.second_look, prepared.usable
    if second_look and len(usable) and not _why_encoder_cannot_run():
        rows = usable[_is_daytime(prepared.looks(usable), second_look.dusk)]
        polluted[rows] = _scores(photos, prepared, list(rows), runner) > second_look.threshold
    return polluted


def second_look_warnings(model: PhotoModel) -> list[str]:
    """Warn if a model asks for the second look, and must do without it."""
    if not model.settings.second_look:
        return []
    cause = _why_encoder_cannot_run()
    if model.scene.second_look is None:
        remedy = f"{cause}. Then fit again" if cause else "its weights were absent during the fit. Fit again"
        return [f"This model has no second look, and all else works: {remedy}."]
    return [f"No second look is taken, and all else works: {cause}"] if cause else []


def _why_encoder_cannot_run() -> str:
    try:
        load_weights()
    except WeightsError as error:
        return str(error)
    return ""


def _is_daytime(looks: Looks, dusk: float) -> np.ndarray:
    """Tell which frames are of the day. Thick smoke may be as dark as dusk, but the skyline is still measured in it."""
    return (_upper_lightness(looks) >= dusk) | ~np.isnan(looks.contrasts).all(axis=(1, 2))


def _upper_lightness(looks: Looks) -> np.ndarray:
    upper = looks.signatures[:, : SIGNATURE**2 // 2].astype(float)
    return np.nansum(upper, axis=1) / np.maximum((~np.isnan(upper)).sum(axis=1), 1)


def _scores(photos: Sequence[Photo], prepared: Prepared, rows: Sequence[int], runner: Runner) -> np.ndarray:
    chosen, strokes = [photos[row] for row in rows], [prepared.painted[row] for row in rows]
    return pollution_scores(chosen, strokes, prepared.settings.crop, runner)[0]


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
    view = sample_photo(source.read(), source.file, strokes=strokes, crop=crop, shape=(SIDE, SIDE))
    return f"{pollution_score(view, load_weights()):.3f}".encode()


def fetch_weights_for(settings: Settings, progress: Progress, *, was_asked: bool) -> None:
    """Download the weights that a fit needs. If its second look only comes from an earlier model, it can do without."""
    try:
        if settings.second_look:
            weights.download_weights(progress)
    except weights.WeightsError:
        if was_asked:
            raise
