"""Measure how a model's score on later days grows with the days that it is trained on.

The last days are set aside. Models are fitted to stretches of the earlier days, of several lengths and in several
places, and all are scored on those same last days. So only the training differs between two points of the curve.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from pofrm.analysis.holdout import DAYS_FOR_LATER, LATER_SHARE
from pofrm.analysis.project import Project
from pofrm.analysis.training import training_tasks
from pofrm.analysis.validation import Task, hold_out
from pofrm.errors import PofrmError
from pofrm.evaluation.folds import UNTESTED, Plan, deal_forward
from pofrm.evaluation.records import ScoreName
from pofrm.evaluation.scores import main_metric, resample, score
from pofrm.runtime.progress import Progress, silent
from pofrm.runtime.runner import Runner
from pofrm.runtime.threads import one_blas_thread

# What twice the days gained: clearly much, much but not from every stretch, much from a few stretches only, or little.
Trend = Literal["rising", "probably_rising", "steadier", "level"]

STRETCHES = 4  # of each length
SPREAD = 0.8  # the share of the scores that a band holds
_SHARES = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)  # of the earlier days, for the stretches' lengths
_FEWEST_DAYS, _FEWEST_PHOTOS = 3, 6  # in a stretch
_WORTHWHILE = 0.05  # a gain in the main score, from twice the days


@dataclass(frozen=True)
class Band:
    """A score, and the range that holds most of its values as the stretch and the tested days vary."""

    score: float
    lower: float
    upper: float


@dataclass(frozen=True)
class LearningCurve:
    """The main score on the last days, by the number of days of training. Only days with photos count."""

    metric: ScoreName
    points: dict[int, Band]  # the fewest days first
    n_tested_days: int
    half: int  # about half of the most days
    gain: Band  # of the most days over `half`

    @property
    def trend(self) -> Trend:
        """Whether doubling the days still helped."""
        if self.gain.score >= _WORTHWHILE:
            return "rising" if self.gain.lower > 0 else "probably_rising"
        return "steadier" if self.gain.upper >= 2 * _WORTHWHILE else "level"


def learning_curve_of(project: Project, runner: Runner) -> LearningCurve:
    """Measure the learning curve of the photos and settings that a fit would take."""
    with one_blas_thread():
        task_for, times = training_tasks(project.dataset(), project.settings, project.masks, runner)
        return learning_curve(task_for, times, project.settings.seed, runner.progress)


def learning_curve(
    task_for: Callable[[int], Task], times: Sequence[datetime | None], seed: int, progress: Progress = silent
) -> LearningCurve:
    """Measure a learning curve. Samples without a time are left out.

    `task_for` gives all samples with the inputs that a fit of so many days takes.
    """
    days = np.array([time.toordinal() if time else 0 for time in times])
    distinct = np.unique(days[days > 0])
    if len(distinct) < DAYS_FOR_LATER:
        raise PofrmError(f"A learning curve needs photos of {DAYS_FOR_LATER} days, and these are of {len(distinct)}.")
    earlier = distinct[deal_forward(distinct, LATER_SHARE, 1) == UNTESTED]
    tested = days > earlier[-1]
    whole = task_for(len(earlier))
    response, y = whole.response, whole.y[tested]
    metric = main_metric(response)

    stretches = _stretches(earlier)
    scores: dict[int, list[float]] = {}
    draws: dict[int, list[np.ndarray]] = {}
    for done, stretch in enumerate(stretches):
        progress("Fitting to fewer days", done, len(stretches))
        known = np.isin(days, stretch)
        if known.sum() < _FEWEST_PHOTOS:
            continue
        estimates = _estimates(task_for(len(stretch)), known, tested)
        found = score(y, estimates, response)[metric]
        if found is None:
            raise PofrmError("The last days all have the same reading or class, so no score can be measured on them.")
        scores.setdefault(len(stretch), []).append(found)
        draws.setdefault(len(stretch), []).append(resample(y, estimates, response, days[tested], seed)[metric])

    most, half = len(earlier), round(len(earlier) / 2)
    if half not in scores:
        raise PofrmError("A learning curve needs more photos on each day, or more days.")
    # The draws of the tested days are the same for every model, so their differences are paired.
    gain = _band(scores[most][0] - np.array(scores[half]), draws[most][0] - np.array(draws[half]))
    points = {length: _band(np.array(scores[length]), np.array(draws[length])) for length in scores}
    return LearningCurve(metric, points, len(distinct) - most, half, gain)


def _stretches(days: np.ndarray) -> list[np.ndarray]:
    """Runs of these days, the shortest first. Those of one length are evenly spaced from the first day to the last."""
    stretches = []
    for length in sorted({max(round(share * len(days)), _FEWEST_DAYS) for share in _SHARES}):
        starts = np.unique(np.linspace(0, len(days) - length, STRETCHES).round().astype(int))
        stretches += [days[start : start + length] for start in starts]
    return stretches


def _estimates(task: Task, known: np.ndarray, tested: np.ndarray) -> np.ndarray:
    """Estimate the `tested` samples from the `known` ones alone."""
    rows = known | tested
    folds = np.where(tested[rows], 0, UNTESTED)
    part = Task(task.samples(rows), task.y[rows], task.response, task.train)
    return hold_out(part, Plan("forward", folds, folds)).estimates[tested[rows]]


def _band(scores: np.ndarray, draws: np.ndarray) -> Band:
    """The median, so that one stretch that fails altogether shows in the band and does not sink the line."""
    lower, upper = np.nanquantile(draws, [(1 - SPREAD) / 2, (1 + SPREAD) / 2])
    return Band(float(np.median(scores)), float(lower), float(upper))
