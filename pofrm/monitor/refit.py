"""Fit a site's model again as readings come in, and decide whether the new one takes over.

The refitted models are files in the series' folder. The newest is in use, so deleting it goes one step back.
"""

import logging
import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from pofrm.analysis.labels import Label
from pofrm.analysis.modelfile import save_model
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.preparing import Masks
from pofrm.analysis.training import train
from pofrm.errors import FileError, PofrmError
from pofrm.evaluation.response import log_floor
from pofrm.monitor.drift import find_drift
from pofrm.monitor.series import Series, reading
from pofrm.monitor.setup import Setup
from pofrm.monitor.trainingdata import (
    Example,
    as_dataset,
    daily_readings,
    days_with_readings,
    open_training,
    series_examples,
    shows_new_scene,
    training_examples,
)
from pofrm.runtime.runner import Runner
from pofrm.runtime.workers import Workers

FOLDER = "models"
_FEWEST_NEW_DAYS = 3  # one to learn from and two to test on; a model that is known to be wrong needs no trial
_FEWEST_TEST_DAYS, _MOST_TEST_DAYS = 2, 7
_CORRECTION = 0.1  # the share by which a day's mean reading must change to be worth a refit
_MOST_SKILL_LOST = 0.2  # of the variance of the given model's training readings
_log = logging.getLogger("pofrm")
_one_at_a_time = threading.Lock()  # of all the sites in this process, for the sake of memory


@dataclass(frozen=True)
class RefitPlan:
    """A refit that is due."""

    new_days: list[date]  # that have readings, and that the model in use has not seen
    cause: str  # "drifted", "corrected" or "new_scene" if the model in use is known to be wrong, and else ""
    seen: dict[str, Any]  # the readings that it had, by which the next plan tells what is new or corrected

    @property
    def test_days(self) -> list[date]:
        """The latest of the new days, about half of them."""
        return self.new_days[-min(max(len(self.new_days) // 2, _FEWEST_TEST_DAYS), _MOST_TEST_DAYS) :]


@dataclass(frozen=True, eq=False)
class RefitOutcome:
    """What came of a refit. The `kind` of its `reason` is the plan's cause, or "no_worse", if it has a model.

    Else it is "worse", "lost_skill" or "failed".
    """

    reason: dict[str, Any]
    model: PhotoModel | None = None  # that is to take over


class _Cancelled(BaseException):
    pass


class Refit:
    """One refit, in a thread of its own, so that frames are still scored meanwhile."""

    def __init__(self, setup: Setup, plan: RefitPlan, given: PhotoModel, in_use: PhotoModel) -> None:
        self.plan, self.in_use = plan, in_use
        self.outcome: RefitOutcome | None = None
        self._cancelled = False
        self._thread = threading.Thread(target=self._run, args=(setup, given), name="refit", daemon=True)
        self._thread.start()

    def wait(self) -> None:
        """Return when it has ended."""
        self._thread.join()

    def cancel(self) -> None:
        """Have it end at its next step, with no outcome."""
        self._cancelled = True

    def _run(self, setup: Setup, given: PhotoModel) -> None:
        try:
            with _one_at_a_time:
                runner = Runner(Workers(setup.settings.jobs), progress=self._end_if_cancelled)
                self.outcome = refit(setup, self.plan, given, self.in_use, runner)
        except _Cancelled:
            pass
        except PofrmError as error:
            self.outcome = RefitOutcome({"kind": "failed", "problem": setup.word_problem(error)})
        except Exception as error:
            _log.exception("A refit failed")
            self.outcome = RefitOutcome({"kind": "failed", "problem": f"a fault of POFRM's ({type(error).__name__})"})

    def _end_if_cancelled(self, *_: object) -> None:
        if self._cancelled:
            raise _Cancelled


def plan_refit(series: Series, given: PhotoModel, in_use: PhotoModel, seen: dict[str, Any]) -> RefitPlan | None:
    """Say whether a refit is due: for a new day of readings, or for corrected ones. `seen` is the last plan's."""
    new_days, newest = days_with_readings(series, in_use), series.latest(1)
    corrected = _corrected_days(series, seen)
    has_new_day = bool(new_days) and new_days[-1].isoformat() > seen.get("day", "")
    if not newest or not (has_new_day or corrected):
        return None
    if corrected & (in_use.trained_days - given.trained_days):
        cause = "corrected"
    elif new_days and shows_new_scene(series, series.model.number):
        cause = "new_scene"
    elif new_days and (usable := series.latest(1, usable=True)) and find_drift(series, usable[0].at):
        cause = "drifted"
    elif len(new_days) >= _FEWEST_NEW_DAYS:
        cause = ""
    else:
        return None
    until, _ = series.last_reading(newest[0].at) or (0, None)
    last_day = new_days[-1].isoformat() if new_days else seen["day"]
    return RefitPlan(new_days, cause, {"day": last_day, "until": until, "readings": daily_readings(series, until)})


def _corrected_days(series: Series, seen: dict[str, Any]) -> set[str]:
    """Find the days whose readings have changed, come or gone since a refit saw them."""
    if "readings" not in seen:
        return set()
    then, now = seen["readings"], daily_readings(series, seen["until"])
    changed = {day for day in then.keys() & now.keys() if not math.isclose(then[day], now[day], rel_tol=_CORRECTION)}
    return changed | (then.keys() ^ now.keys())


def refit(setup: Setup, plan: RefitPlan, given: PhotoModel, in_use: PhotoModel, runner: Runner) -> RefitOutcome:
    """Fit on the given model's training photos and on the series' frames.

    Unless the model in use is known to be wrong, a trial fit without the latest days must first do no worse on them
    than it. In any case, the new model must still tell the given model's training photos about as well as that did.
    """
    archive = setup.training() if setup.training else open_training(given, setup.model, setup.settings.archive, runner)
    examples = training_examples(given, archive)
    known_times = {example.time for example in examples}
    with reading(setup.folder) as series:
        examples += [example for example in series_examples(series) if example.time not in known_times]
    reason: dict[str, Any] = {"kind": plan.cause}
    if not plan.cause:
        test = [example for example in examples if example.day in plan.test_days]
        earlier = [example for example in examples if example.day not in plan.test_days]
        trial = _fit(earlier, given, archive.masks, runner, validate="none")
        old, new = _test_errors([in_use, trial], test, runner)
        kind = "no_worse" if new <= old else "worse"
        reason = {"kind": kind, "test_days": len(plan.test_days), "old_error": old, "new_error": new}
        if kind == "worse":
            return RefitOutcome(reason)
    model = _fit(examples, given, archive.masks, runner)
    if plan.cause == "new_scene" and len(model.views) <= len(in_use.views):
        raise PofrmError("the camera's new scene could not be made out in its frames yet")
    old, new = _skills(given, model, examples)
    if new < min(old - _MOST_SKILL_LOST, 2 / 3 * old):
        return RefitOutcome({"kind": "lost_skill", "old_skill": old, "new_skill": new})
    return RefitOutcome(reason, model)


def refit_files(folder: Path) -> list[Path]:
    """List a series' refitted models, the one in use last."""
    return sorted((folder / FOLDER).glob("refit-*.pofrm"))


def keep_refit(folder: Path, model: PhotoModel, number: int) -> None:
    """Save a refitted model as the one in use. The one before it stays, and older ones go."""
    save_model(model, folder / FOLDER / f"refit-{number:05}.pofrm")
    for file in refit_files(folder)[:-2]:
        with suppress(OSError):
            file.unlink()


def undo_refit(folder: Path) -> None:
    """Go back to the model before the last refit. A running monitor follows at its next update."""
    files = refit_files(folder)
    if not files:
        raise FileError(str(folder), "holds no refitted model, so there is no refit to undo")
    try:
        files[-1].unlink()
    except OSError as error:
        raise FileError(str(files[-1]), f"cannot be deleted ({error.strerror})") from error


def _fit(examples: Sequence[Example], given: PhotoModel, masks: Masks, runner: Runner, **changes: Any) -> PhotoModel:
    """Fit with the given model's settings, but for those that chose its days or named columns of its tables."""
    settings = given.settings.change(since=None, until=None, site=None, group=None, **changes)
    return train(as_dataset(examples, given), settings, masks, runner)[0]


def _test_errors(models: Sequence[PhotoModel], test: Sequence[Example], runner: Runner) -> list[float]:
    """Give each model's root mean square error: on the first one's scale, or of the classes' probabilities.

    Only frames that all of them can estimate count.
    """
    first = models[0]
    data = as_dataset(test, first)
    truth, squares = _on_model_scale(first, data.labels), []
    for model in models:
        plain = replace(model, scene=replace(model.scene, second_look=None))  # it is slow, and changes no estimate
        table = predict_photos(plain, data.photos, {}, runner, times=data.times, covariates=data.covariates)
        if first.classes:
            estimates = table.reindex(columns=[f"p_{name}" for name in first.classes], fill_value=0.0).to_numpy(float)
        else:
            estimates = table["prediction"].to_numpy(float)
        squares.append(_squared_errors(first, estimates, truth))
    chosen = np.array(squares)[:, data.rows]
    comparable = chosen[:, ~np.isnan(chosen).any(axis=0)]
    if comparable.size == 0:
        raise PofrmError("the latest days have no frame on which to compare the old model and the new")
    return np.sqrt(comparable.mean(axis=1)).round(4).tolist()


def _skills(given: PhotoModel, new: PhotoModel, examples: Sequence[Example]) -> list[float]:
    """Give the share of the variance that each model explains on the given one's training photos, held out."""
    assert new.results is not None
    estimates = dict(zip(new.results.digests, new.results.estimates, strict=True))
    common = [example for example in examples if example.estimate is not None and example.photo.digest in estimates]
    if not common or new.classes != given.classes:
        raise PofrmError("the new model could not use the photos or the classes that the old one was trained on")
    truth = _on_model_scale(given, [example.label for example in common])
    both = [example.estimate for example in common], [estimates[example.photo.digest] for example in common]
    squares = np.array([_squared_errors(given, np.array(each), truth) for each in both])
    held_out = ~np.isnan(squares).any(axis=0)  # a test on later days has no estimate for the first
    return (1 - squares[:, held_out].mean(axis=1) / truth[held_out].var(axis=0).sum()).round(4).tolist()


def _on_model_scale(model: PhotoModel, labels: Sequence[Label]) -> np.ndarray:
    """Turn readings into a column on the model's scale, or classes into a column of 0 and 1 for each."""
    if model.classes:
        return np.equal.outer(np.array(labels, object), np.array(model.classes, object)).astype(float)
    readings = np.array(labels, float)
    if model.scale.log:
        readings = np.maximum(readings, log_floor(readings))
    return model.scale.to_model(readings)[:, None]


def _squared_errors(model: PhotoModel, estimates: np.ndarray, truth: np.ndarray) -> np.ndarray:
    scaled = estimates if model.classes else model.scale.to_model(estimates)[:, None]
    return ((scaled - truth) ** 2).sum(axis=1)
