"""Fit a site's model again as readings come in, and decide whether the new one takes over.

The refitted models are files in the series' folder. The newest is in use, so deleting it goes one step back.
"""

import logging
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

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
    archive_paths,
    as_dataset,
    days_with_readings,
    read_archive,
    series_examples,
    training_examples,
)
from pofrm.runtime.runner import Runner
from pofrm.runtime.workers import Workers

FOLDER = "models"
_FEWEST_NEW_DAYS = 3  # one to learn from and two to test on; a model that has drifted needs no test
_FEWEST_TEST_DAYS, _MOST_TEST_DAYS = 2, 7
_log = logging.getLogger("pofrm")
_one_at_a_time = threading.Lock()  # of all the sites in this process, for the sake of memory


@dataclass(frozen=True)
class RefitPlan:
    """A refit that is due."""

    new_days: list[date]  # that have readings, and that the model in use has not seen
    drifted: bool

    @property
    def test_days(self) -> list[date]:
        """The latest of the new days, about half of them."""
        return self.new_days[-min(max(len(self.new_days) // 2, _FEWEST_TEST_DAYS), _MOST_TEST_DAYS) :]


@dataclass(frozen=True, eq=False)
class RefitOutcome:
    """What came of a refit. The `kind` of its `reason` is "drifted", "no_worse", "worse" or "failed"."""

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
                runner = Runner(Workers(setup.jobs), progress=self._end_if_cancelled)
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


def plan_refit(series: Series, in_use: PhotoModel, tried_on: str) -> RefitPlan | None:
    """Say whether a refit is due. `tried_on` is the last day of readings that an earlier one had, in ISO form."""
    if not days_with_readings(series, in_use, after=date.fromisoformat(tried_on) if tried_on else date.min):
        return None
    new_days = days_with_readings(series, in_use)
    drifted = any(find_drift(series, frame.at) for frame in series.latest(1, usable=True))
    return RefitPlan(new_days, drifted) if drifted or len(new_days) >= _FEWEST_NEW_DAYS else None


def refit(setup: Setup, plan: RefitPlan, given: PhotoModel, in_use: PhotoModel, runner: Runner) -> RefitOutcome:
    """Fit on the given model's training photos and on the series' frames.

    Unless the model in use has drifted, a trial fit without the latest days must first do no worse on them than it.
    """
    if callable(setup.archive):
        archive = setup.archive()
    else:
        archive = read_archive(given, setup.model, archive_paths(given, setup.model, setup.archive), runner)
    examples = training_examples(given, archive)
    known_times = {example.time for example in examples}
    with reading(setup.folder) as series:
        examples += [example for example in series_examples(series) if example.time not in known_times]
    reason: dict[str, Any] = {"kind": "drifted"}
    if not plan.drifted:
        test = [example for example in examples if example.day in plan.test_days]
        earlier = [example for example in examples if example.day not in plan.test_days]
        trial = _fit(earlier, given, archive.masks, runner, validate="none")
        old, new = _test_errors([in_use, trial], test, runner)
        kind = "no_worse" if new <= old else "worse"
        reason = {"kind": kind, "test_days": len(plan.test_days), "old_error": old, "new_error": new}
        if kind == "worse":
            return RefitOutcome(reason)
    return RefitOutcome(reason, _fit(examples, given, archive.masks, runner))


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
    squares = []
    for model in models:
        plain = replace(model, scene=replace(model.scene, second_look=None))  # it is slow, and changes no estimate
        table = predict_photos(plain, data.photos, {}, runner, times=data.times, covariates=data.covariates)
        if first.classes:
            chances = table.reindex(columns=[f"p_{name}" for name in first.classes], fill_value=0.0).to_numpy(float)
            truth = np.equal.outer(np.array(data.labels, object), np.array(first.classes, object))
            squares.append(((chances - truth) ** 2).sum(axis=1))
        else:
            measured = np.maximum(data.measured, log_floor(data.measured)) if first.scale.log else data.measured
            estimates = table["prediction"].to_numpy(float)
            squares.append((first.scale.to_model(estimates) - first.scale.to_model(measured)) ** 2)
    chosen = np.array(squares)[:, data.rows]
    comparable = chosen[:, ~np.isnan(chosen).any(axis=0)]
    if comparable.size == 0:
        raise PofrmError("the latest days have no frame on which to compare the old model and the new")
    return np.sqrt(comparable.mean(axis=1)).round(4).tolist()
