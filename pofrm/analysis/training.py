"""Fit and validate a model of photos. The dashboard and the command line both come through here."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from math import prod
from typing import Any

import numpy as np

from pofrm import __version__
from pofrm.analysis.appearance import camera_warnings, learn_appearance
from pofrm.analysis.camera import Camera, learn_camera, why_no_skyline
from pofrm.analysis.dataset import Dataset, what_is_missing
from pofrm.analysis.lag import lag_warnings
from pofrm.analysis.photomodel import HAZE_TERM, Appearance, PhotoModel, Predictor, Results, covariate_key
from pofrm.analysis.preparing import Masks, Prepared, prepare, space_of
from pofrm.analysis.scale import haze_bounds, on_log_scale
from pofrm.analysis.secondlook import learn_second_look, second_look_warnings
from pofrm.analysis.settings import MOST_COEFFICIENTS, Settings
from pofrm.analysis.status import judge_visibility, without_view
from pofrm.analysis.validation import Checked, Task, TrainingSet, check, task_of
from pofrm.errors import PofrmError
from pofrm.evaluation.records import ClassCurves, Measures
from pofrm.evaluation.response import Response
from pofrm.model.fit import Fit, summaries_in
from pofrm.model.nonlinear import FEWEST_COLUMNS
from pofrm.model.smoothing import smooth
from pofrm.runtime.runner import Runner
from pofrm.runtime.threads import one_blas_thread

_FEWEST_DAYS_OF_HAZE = 14
_SHORT_STAY = 21  # days


class NotEnoughPhotos(PofrmError):
    """The photos do not suffice for a fit. The message says what is needed."""


def train(
    data: Dataset, settings: Settings, masks: Masks, runner: Runner, about: dict[str, Any] | None = None
) -> tuple[PhotoModel, dict[int, str]]:
    """Fit and validate a model. Also gives the reason for each photo that it leaves out, by position."""
    photos = [data.photos[row] for row in data.rows]
    with one_blas_thread():
        data, camera, prepared = _prepare_all(data, settings, masks, runner)
        second_look = learn_second_look(photos, prepared, masks, runner)
        runner.progress("Fitting", 0, 1)
        if settings.no_station:
            model = _model_of_haze(data, prepared, camera)
        else:
            training = _training_set(data, prepared)
            del prepared
            model = _regression_model(training, camera, runner)
    model = replace(model, scene=replace(model.scene, second_look=second_look))
    model.warnings.extend(second_look_warnings(model))
    return replace(model, about=_about(model, data, masks) | (about or {})), data.left_out


def training_tasks(
    data: Dataset, settings: Settings, masks: Masks, runner: Runner
) -> tuple[Callable[[int], Task], list[datetime | None]]:
    """Prepare the photos as a fit does, but fit nothing.

    Gives a function from a number of training days to the task that a fit of so many has, and the photos' times.
    """
    data, camera, prepared = _prepare_all(data, settings, masks, runner)
    training = _training_set(data, prepared)
    appearance = learn_appearance(camera, training.looks, training.times, training.covariates)
    return lambda n_days: task_of(_with_haze(training, appearance, n_days)), training.times


def _prepare_all(data: Dataset, settings: Settings, masks: Masks, runner: Runner) -> tuple[Dataset, Camera, Prepared]:
    """Learn the camera and prepare its photos. Those that prove unusable are left out of the data."""
    candidates = _enough(data)
    photos = [data.photos[row] for row in candidates]
    camera = learn_camera(photos, settings, masks, runner)
    if settings.no_station and camera.trace is None:
        raise _no_skyline(camera, settings)
    prepared = prepare(photos, settings, masks, runner, random_gaps=True, backdrop=camera.backdrop, trace=camera.trace)
    prepared = replace(prepared, problems=without_view(prepared.cameras) | prepared.problems)
    unusable = {candidates[at]: why for at, (_, why) in prepared.problems.items()}
    data = replace(data, left_out=data.left_out | unusable)
    return data, camera, prepared


def _regression_model(training: TrainingSet, camera: Camera, runner: Runner) -> PhotoModel:
    data, settings, looks = training.data, training.settings, training.looks
    appearance = learn_appearance(camera, looks, training.times, training.covariates)
    training = _with_haze(training, appearance, len({time.date() for time in training.times if time}))
    predictor = Predictor.train(training.samples, training.y, training.response, settings)
    checked = check(training, predictor, runner)
    model = PhotoModel(
        settings=settings,
        regression=replace(predictor, reach=checked.reach),
        classes=training.classes,
        scene=appearance,
        in_sample=checked.in_sample,
        validation=checked.validation,
        curves=checked.curves,
        results=None,
        warnings=[
            *data.warnings,
            *lag_warnings(data, training.rows, looks),
            *data.loose_ends(),
            *checked.warnings,
            *camera_warnings(camera, appearance, looks, settings),
            *fit_cautions(predictor.fit, training.response, checked.in_sample),
            *_telltale_masks(training.y, looks.visible, settings),
        ],
    )
    return replace(model, results=_results(model, training, checked))


def _with_haze(training: TrainingSet, appearance: Appearance, n_days: int) -> TrainingSet:
    """Add haze as an input if the readings are of only a few days. From more, the channels learn as much."""
    if appearance.skyline is None or training.classes or not training.settings.nonlinear:
        return training
    if not 0 < n_days <= _SHORT_STAY:
        return training
    return replace(training, samples=training.samples | {HAZE_TERM: appearance.skyline.cues(training.looks.contrasts)})


def _model_of_haze(data: Dataset, prepared: Prepared, camera: Camera) -> PhotoModel:
    """A model with no readings. Its results are those photos in which haze could be measured."""
    rows, looks = np.array(_enough(data)), prepared.looks(prepared.usable)
    settings = prepared.settings.change(
        target=None, quantity=None, unit=None, above=None, classes=(), covariates=(), where={}, site=None, group=None
    )
    appearance = learn_appearance(camera, looks, [data.times[row] for row in rows], {})
    if appearance.skyline is None:
        raise _no_skyline(camera, settings)
    haze = appearance.skyline.haze(looks.contrasts)
    measured = ~np.isnan(haze)
    rows, haze = rows[measured], haze[measured]
    results = Results(
        files=[data.photos[row].file for row in rows],
        digests=[data.photos[row].digest for row in rows],
        times=[time.isoformat() if (time := data.times[row]) else "" for row in rows],
        notes=[""] * len(rows),
        statuses=["ok"] * len(rows),
        y=haze,
        visible=looks.visible[measured],
        fitted=haze,
        held_out=None,
        bounds=np.column_stack(haze_bounds(appearance.skyline, haze)),
    )
    warnings = [*data.warnings, *data.loose_ends(), *camera_warnings(camera, appearance, looks, settings)]
    if (days := len(appearance.skyline.day_hazes)) < _FEWEST_DAYS_OF_HAZE:
        warnings.append(
            f"Haze is measured against the clearest of only {days} days. If none of them was truly clear, it reads "
            "too low. Fit again after a few weeks."
        )
    return PhotoModel(
        settings=settings,
        regression=None,
        classes=None,
        scene=appearance,
        in_sample={},
        validation=None,
        curves=ClassCurves(),
        results=results,
        warnings=warnings,
    )


def _no_skyline(camera: Camera, settings: Settings) -> NotEnoughPhotos:
    return NotEnoughPhotos(f"haze is measured on a skyline, and none was found: {why_no_skyline(camera, settings)}")


def _training_set(data: Dataset, prepared: Prepared) -> TrainingSet:
    rows, usable = _enough(data), prepared.usable
    settings = prepared.settings.change(target=data.target, covariates=tuple(data.covariates))
    if data.quantity:
        settings = settings.change(quantity=data.quantity.key, unit=data.quantity.unit or None)
    y, classes, response = _response(data, rows, settings)
    samples: dict[str, Any] = dict(prepared.summaries(usable))
    if not settings.nonlinear:
        samples = {name: smooth(each, space_of(settings.grid, settings.n_basis)) for name, each in samples.items()}
    samples |= {covariate_key(name): values[rows] for name, values in data.covariates.items()}
    return TrainingSet(
        data=data,
        rows=rows,
        settings=settings,
        samples=samples,
        looks=prepared.looks(usable),
        y=y,
        classes=classes,
        response=response,
    )


def _results(model: PhotoModel, training: TrainingSet, checked: Checked) -> Results:
    photos = [training.data.photos[row] for row in training.rows]
    summaries = summaries_in(training.samples)[model.settings.channels[0]]
    statuses = judge_visibility(model, summaries, training.looks)
    return Results(
        files=[photo.file for photo in photos],
        digests=[photo.digest for photo in photos],
        times=[time.isoformat() if time else "" for time in training.times],
        notes=[note for _, note in statuses],
        statuses=[status for status, _ in statuses],
        y=training.y,
        visible=training.looks.visible,
        fitted=checked.fitted,
        held_out=checked.held_out,
        bounds=checked.bounds,
    )


def _enough(data: Dataset) -> list[int]:
    if missing := what_is_missing(data):
        raise NotEnoughPhotos(missing)
    return data.rows


def _response(data: Dataset, rows: list[int], settings: Settings) -> tuple[np.ndarray, list[str] | None, Response]:
    labels = [data.labels[row] for row in rows]
    if data.classes is None:
        y, classes = np.array(labels, float), None
        if settings.scale == "log" and not (y > 0).any():
            raise PofrmError(f"no value of {data.target} is above 0, so it has no log scale")
        response = Response(log=on_log_scale(data.target or "", settings) and bool((y > 0).any()))
    else:
        classes = [name for name in data.classes if name in set(labels)]
        y, response = np.array([classes.index(str(label)) for label in labels]), Response(len(classes), data.ordered)
    _check_size(response, settings)
    low_is_bad = data.quantity is not None and data.quantity.low_is_bad
    return y, classes, replace(response, low_is_bad=low_is_bad, threshold=settings.threshold)


def _check_size(response: Response, settings: Settings) -> None:
    sets = 1 if response.ordered else max(response.n_classes - 1, 1)
    size = len(settings.channels) * prod(settings.n_basis)
    # A nonlinear model reduces all of them to a few columns, however many classes there are.
    size = max(size, sets * FEWEST_COLUMNS) if settings.nonlinear else sets * size
    if size > MOST_COEFFICIENTS:
        hint = ", or order the classes" if sets > 1 else ""
        raise PofrmError(
            f"this model would have {size:,} coefficients, past the limit of {MOST_COEFFICIENTS:,}; "
            f"use fewer basis functions or channels{hint}"
        )


def fit_cautions(fit: Fit, response: Response, in_sample: Measures) -> list[str]:
    """Put the solver's cautions into an analyst's words."""
    cautions = dict(fit.cautions)
    if "few" in cautions:
        cautions["few"] = (
            f"There are fewer photos ({fit.n_samples}) than coefficients ({len(fit.solution.parameters)}), "
            "so β rests much on its penalty."
        )
    if "flat" in cautions:
        cautions["flat"] = "The reading is the same for every photo, so there is nothing to learn."
    if "unseen" in cautions:
        share = 1 - next(iter(fit.seen.values())).mean()
        cautions["unseen"] = f"No photo shows {share:.1%} of the crop. β is not known there, and is greyed out."
    # The extra penalty is no news to an analyst, unless the classes separate in spite of it.
    if cautions.pop("separation", None) and (in_sample.get("auc") or 0) > 0.995:
        cautions["separation"] = "The classes separate perfectly on these photos, so probabilities may be too sure."
    if cautions.pop("rank", None) and "constant" not in cautions:
        cautions["rank"] = "The photos are too few or too alike to settle every part of β, so it was held nearer zero."
    if response.n_classes > 2 and not response.ordered:
        cautions["order"] = "The classes have no known order, so each gets a β of its own."
    return list(cautions.values())


def _telltale_masks(y: np.ndarray, visible: np.ndarray, settings: Settings) -> list[str]:
    """The paper's model sees a gap as black, so masks that follow the labels give the labels away."""
    if settings.gaps != "observed" or np.ptp(visible) < 0.01 or len(y) < 20 or abs(np.corrcoef(y, visible)[0, 1]) < 0.6:
        return []
    return ["How much is masked goes with the label, and this gap mode sees masks. The scores may reflect the masks."]


def _about(model: PhotoModel, data: Dataset, masks: Masks) -> dict[str, Any]:
    """When and from what a model was made."""
    rows, results = data.rows, model.results
    times = [time for row in rows if (time := data.times[row])]
    days = sorted({time.date().isoformat() for time in times})
    return {
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "version": __version__,
        "tables": list(data.tables) if data.table else [],
        "n_photos": len(rows),
        "n_left_out": len(data.left_out.keys() - data.copies),
        "n_own_masks": sum(data.photos[row].file in masks for row in rows),
        "n_days": len(days),
        "period": days and [days[0], days[-1]],
        "routine": data.loose_ends(),  # those of the warnings that need no action
        "months": sorted({time.month for time in times}),
        "readings": [float(results.y.min()), float(results.y.max())] if results and not model.classes else None,
        "counts": dict(Counter(str(data.labels[row]) for row in rows)) if data.classes else {},
        "aspect": float(np.median([data.photos[row].width / data.photos[row].height for row in rows])),
    }
