"""Fit and validate a model of photos. The dashboard and the command line both come through here."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from math import prod
from typing import Any

import numpy as np

from pofrm import __version__
from pofrm.analysis.appearance import camera_warnings, learn_appearance
from pofrm.analysis.byview import VIEW, ViewPredictors
from pofrm.analysis.camera import Camera
from pofrm.analysis.dataset import Dataset, shape_warnings, what_is_missing
from pofrm.analysis.lag import lag_warnings
from pofrm.analysis.photomodel import HAZE_TERM, Appearance, PhotoModel, Results, covariate_key
from pofrm.analysis.placing import prepare_in_views, with_anchors
from pofrm.analysis.preparing import Masks, Prepared, space_of
from pofrm.analysis.scale import haze_bounds, on_log_scale
from pofrm.analysis.scanning import Photo
from pofrm.analysis.secondlook import learn_second_look, second_look_warnings
from pofrm.analysis.settings import MOST_COEFFICIENTS, Settings
from pofrm.analysis.status import judge_visibility, without_view
from pofrm.analysis.survey import learn_cameras, why_no_haze, with_later_views
from pofrm.analysis.validation import Checked, Task, TrainingSet, check, task_of
from pofrm.errors import PofrmError
from pofrm.evaluation.records import ClassCurves, Measures
from pofrm.evaluation.response import Response
from pofrm.features.haze.gauge import HazeGauge
from pofrm.model.fit import Fit, summaries_in
from pofrm.model.fitting import ON_COEFFICIENTS
from pofrm.model.nonlinear import FEWEST_COLUMNS
from pofrm.model.smoothing import smooth
from pofrm.runtime.runner import Runner
from pofrm.runtime.threads import one_blas_thread

_FEWEST_DAYS_OF_HAZE = 14
_SHORT_STAY = 21  # days
_MOST_UNLABELLED = 300  # photos


class NotEnoughPhotos(PofrmError):
    """The photos do not suffice for a fit. The message says what is needed."""


def train(
    data: Dataset, settings: Settings, masks: Masks, runner: Runner, about: dict[str, Any] | None = None
) -> tuple[PhotoModel, dict[int, str]]:
    """Fit and validate a model. Also gives the reason for each photo that it leaves out, by position."""
    with one_blas_thread():
        survey = _survey(data, settings, masks, runner)
        second_look = learn_second_look(survey.photos, survey.prepared, runner)
        runner.progress("Fitting", 0, 1)
        if settings.no_station:
            model = _model_of_haze(survey)
        else:
            training, scenes = _training_set(survey), survey.scenes
            survey = replace(survey, prepared=Prepared.empty(settings, 0))  # to free its memory
            model = _regression_model(training, scenes, runner)
    model = replace(model, scene=replace(model.scene, second_look=second_look))
    model.warnings.extend(second_look_warnings(model))
    return replace(model, about=_about(model, survey.data, masks) | (about or {})), survey.data.left_out


def training_tasks(
    data: Dataset, settings: Settings, masks: Masks, runner: Runner
) -> tuple[Callable[[int], Task], list[datetime | None]]:
    """Prepare the photos as a fit does, but fit nothing.

    Gives a function from a number of training days to the task that a fit of so many has, and the photos' times.
    """
    survey = _survey(data, settings, masks, runner)
    training = _training_set(survey)
    return lambda n_days: task_of(_with_haze(training, survey.scenes, n_days)), training.times


@dataclass(frozen=True, eq=False)
class _Survey:
    """The photos of a fit, prepared in their views. The labelled ones come first."""

    data: Dataset  # without those that proved unusable
    photos: list[Photo]
    prepared: Prepared
    labelled: np.ndarray  # the places among `photos` of the rows of `data`
    scenes: list[Appearance]  # for each view


def _survey(data: Dataset, settings: Settings, masks: Masks, runner: Runner) -> _Survey:
    """Find the views, and prepare the photos. Those without a label still show how clear a hand-held view gets."""
    rows = _enough(data)
    others = data.unlabelled
    photos = [data.photos[row] for row in rows]
    cameras = learn_cameras(photos, settings, masks, runner, [data.photos[row] for row in others])
    cameras = with_anchors(cameras, settings, data.photos, runner)
    if cameras[0].view is None:
        if settings.no_station:
            raise _no_haze(cameras[0], settings)
        data = replace(data, warnings=data.warnings + shape_warnings(photos))
    count = len(rows)
    if any(camera.hand_held for camera in cameras):
        rows += others[:_MOST_UNLABELLED]
        photos = [data.photos[row] for row in rows]
    prepare = partial(prepare_in_views, photos, settings, masks, runner, is_training=True, random_gaps=True)
    prepared = prepare(cameras)
    if more := with_later_views(cameras, photos, prepared, masks, runner):
        cameras, prepared = more, prepare(more)
    prepared.problems.update(without_view(prepared.cameras) | prepared.problems)
    data = replace(data, left_out={rows[at]: why for at, (_, why) in prepared.problems.items()} | data.left_out)
    _enough(data)

    scenes, usable = [], prepared.usable
    for number, camera in enumerate(cameras, 1):
        own = usable[prepared.views[usable] == number] if len(cameras) > 1 else usable
        own = own if len(own) else usable
        covariates = {name: values[data.rows] for name, values in data.covariates.items()}
        scenes.append(learn_appearance(camera, prepared.looks(own), [data.times[rows[at]] for at in own], covariates))
    return _Survey(data, photos, prepared, usable[usable < count], scenes)


def _regression_model(training: TrainingSet, scenes: list[Appearance], runner: Runner) -> PhotoModel:
    data, settings, looks = training.data, training.settings, training.looks
    training = _with_haze(training, scenes, len({time.date() for time in training.times if time}))
    fitted = task_of(training).train(training.samples, training.y)
    checked = check(training, fitted, runner)
    predictors = fitted.predictors if isinstance(fitted, ViewPredictors) else [fitted]
    (regression, scene), *further = zip(
        [replace(each, reach=checked.reach) for each in predictors], scenes, strict=True
    )
    model = PhotoModel(
        settings=settings,
        regression=regression,
        classes=training.classes,
        scene=scene,
        in_sample=checked.in_sample,
        validation=checked.validation,
        curves=checked.curves,
        results=None,
        warnings=[
            *data.warnings,
            *lag_warnings(data, training.rows, looks),
            *data.loose_ends(),
            *checked.warnings,
            *camera_warnings(scenes, settings),
            *fit_cautions(regression.fit, training.response, checked.in_sample),
            *_telltale_masks(training.y, looks.visible, settings),
        ],
        further_views=tuple(further),
    )
    return replace(model, results=_results(model, training, checked))


def _with_haze(training: TrainingSet, scenes: Sequence[Appearance], n_days: int) -> TrainingSet:
    """Add haze as an input for a hand-held view, and for a fixed one with readings of only a few days.

    From more days of a fixed camera, the channels learn as much.
    """
    is_short_stay = 0 < n_days <= _SHORT_STAY and not training.classes
    is_hand_held = any(scene.camera.hand_held for scene in scenes)
    if not training.settings.nonlinear or not (is_short_stay or is_hand_held):
        return training
    looks, first = training.looks, scenes[0].haze
    if len(scenes) == 1 and first and first.skyline:
        return replace(training, samples=training.samples | {HAZE_TERM: first.skyline.cues(looks.contrasts)})
    cue = _by_view(scenes, training.views, lambda gauge: gauge.cue(looks.contrasts, looks.cells))
    if np.isnan(cue).all():
        return training
    return replace(training, samples=training.samples | {HAZE_TERM: np.nan_to_num(cue, nan=np.nanmean(cue))})


def _by_view(scenes: Sequence[Appearance], views: np.ndarray, measure: Callable[[HazeGauge], np.ndarray]) -> np.ndarray:
    """Take each photo's value from the gauge of its own view. NaN where that has none."""
    values = np.full(len(views), np.nan)
    for number, scene in enumerate(scenes, 1):
        if scene.haze:
            values = np.where(views == number, measure(scene.haze), values)
    return values


def _model_of_haze(survey: _Survey) -> PhotoModel:
    """Make a model with no readings. Its results are those photos in which haze could be measured."""
    data, scenes, looks = survey.data, survey.scenes, survey.prepared.looks(survey.labelled)
    settings = survey.prepared.settings.change(
        target=None, quantity=None, unit=None, above=None, classes=(), covariates=(), where={}, site=None, group=None
    )
    for scene in scenes:
        if scene.haze is None:
            raise _no_haze(scene.camera, settings)
    views = survey.prepared.views[survey.labelled]
    haze = _by_view(scenes, views, lambda gauge: gauge.haze(looks.contrasts, looks.cells))
    bounds = [_by_view(scenes, views, lambda gauge, side=side: haze_bounds(gauge, haze)[side]) for side in (0, 1)]  # type: ignore[misc]
    measured = ~np.isnan(haze)
    rows = np.array(data.rows)[measured]
    results = Results(
        files=[data.photos[row].file for row in rows],
        digests=[data.photos[row].digest for row in rows],
        times=[time.isoformat() if (time := data.times[row]) else "" for row in rows],
        notes=[""] * len(rows),
        statuses=["ok"] * len(rows),
        y=haze[measured],
        visible=looks.visible[measured],
        fitted=haze[measured],
        held_out=None,
        bounds=np.column_stack(bounds)[measured],
        views=views[measured],
    )
    warnings = [*data.warnings, *data.loose_ends(), *camera_warnings(scenes, settings)]
    if (days := min(len(scene.haze.day_hazes) for scene in scenes if scene.haze)) < _FEWEST_DAYS_OF_HAZE:
        warnings.append(
            f"Haze is measured against the clearest of only {days} days. If none of them was truly clear, it reads "
            "too low. Fit again after a few weeks."
        )
    return PhotoModel(
        settings=settings,
        regression=None,
        classes=None,
        scene=scenes[0],
        in_sample={},
        validation=None,
        curves=ClassCurves(),
        results=results,
        warnings=warnings,
        further_views=tuple((None, scene) for scene in scenes[1:]),
    )


def _no_haze(camera: Camera, settings: Settings) -> NotEnoughPhotos:
    return NotEnoughPhotos(f"haze cannot be measured, as {why_no_haze(camera, settings)}")


def _training_set(survey: _Survey) -> TrainingSet:
    data, prepared, labelled = survey.data, survey.prepared, survey.labelled
    rows = data.rows
    settings = prepared.settings.change(target=data.target, covariates=tuple(data.covariates))
    if data.quantity:
        settings = settings.change(quantity=data.quantity.key, unit=data.quantity.unit or None)
    y, classes, response = _response(data, rows, settings)
    samples: dict[str, Any] = dict(prepared.summaries(labelled))
    if not settings.nonlinear:
        samples = {name: smooth(each, space_of(settings.grid, settings.n_basis)) for name, each in samples.items()}
    samples |= {covariate_key(name): values[rows] for name, values in data.covariates.items()}
    if len(survey.scenes) > 1:
        samples[VIEW] = prepared.views[labelled]
    return TrainingSet(
        data=data,
        rows=rows,
        settings=settings,
        samples=samples,
        looks=prepared.looks(labelled),
        y=y,
        classes=classes,
        response=response,
        views=prepared.views[labelled],
        n_views=len(survey.scenes),
    )


def _results(model: PhotoModel, training: TrainingSet, checked: Checked) -> Results:
    photos = [training.data.photos[row] for row in training.rows]
    summaries = summaries_in(training.samples)[model.settings.channels[0]]
    by_view = [judge_visibility(each, summaries, training.looks) for each in model.views]
    statuses = [by_view[max(view, 1) - 1][row] for row, view in enumerate(training.views)]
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
        views=training.views if training.views.any() else None,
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
    """Put the solver's cautions into an analyst's words. Those on its coefficients ask nothing of an analyst."""
    cautions = {name: words for name, words in fit.cautions.items() if name not in ON_COEFFICIENTS}
    if "flat" in cautions:
        cautions["flat"] = "The reading is the same for every photo, so there is nothing to learn."
    if "unseen" in cautions:
        share = 1 - next(iter(fit.seen.values())).mean()
        cautions["unseen"] = f"No photo shows {share:.1%} of the crop. β is not known there, and is greyed out."
    # The extra penalty is no news to an analyst, unless the classes separate in spite of it.
    if cautions.pop("separation", None) and (in_sample.get("auc") or 0) > 0.995:
        cautions["separation"] = "The classes separate perfectly on these photos, so probabilities may be too sure."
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
