"""Measure how good a fit is on held-out photos, against what could be guessed without photos.

All but X's smoothing level is learned anew in each fold.
"""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from pofrm.analysis.byview import VIEW, ViewPredictors
from pofrm.analysis.dataset import Dataset
from pofrm.analysis.holdout import GroupingKeys, Holdout, HoldoutOptions, plan_validation
from pofrm.analysis.photomodel import HAZE_TERM, Predictor
from pofrm.analysis.preparing import Looks
from pofrm.analysis.scale import LEVEL, NORMAL_REACH, Scale, paired
from pofrm.analysis.settings import Settings
from pofrm.analysis.verdict import cannot_judge, constant_name, verdict_of
from pofrm.evaluation import scores
from pofrm.evaluation.baselines import Guess, constant_guess, contest, group_guess
from pofrm.evaluation.daily import compare_days
from pofrm.evaluation.folds import Plan, codes
from pofrm.evaluation.overtime import Pairs, complete
from pofrm.evaluation.records import ClassCurves, Later, Measures, Validation
from pofrm.evaluation.response import Response, log_floor
from pofrm.model.fit import Data
from pofrm.runtime.progress import Progress, silent
from pofrm.runtime.runner import Runner

_FoldReadings = tuple[Scale, tuple[np.ndarray, ...]]  # its scale, and each estimate and its deviation on that
_PHOTOS_AT_ONCE = 10_000  # over all folds that run side by side, since each has a copy of its photos' summaries


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """The photos of one fit, prepared and joined to their labels.

    Each array and list but `classes` has one entry for each of `rows`.
    """

    data: Dataset
    rows: list[int]  # the places in `data` of the photos that are used
    settings: Settings
    samples: dict[str, Any]  # by term, as a fit takes them
    looks: Looks
    y: np.ndarray  # the class's place from clean to polluted, or the reading
    classes: list[str] | None
    response: Response
    views: np.ndarray  # counted from 1; 0 if the photos show none
    n_views: int

    @property
    def times(self) -> list[datetime | None]:
        return [self.data.times[row] for row in self.rows]

    @property
    def covariates(self) -> dict[str, np.ndarray]:
        return {name: values[self.rows] for name, values in self.data.covariates.items()}


@dataclass(frozen=True, eq=False)
class Task:
    """What is learned, and how."""

    data: Data
    y: np.ndarray
    response: Response
    train: Callable[[Data, np.ndarray], Predictor | ViewPredictors]
    cores: int = 1

    def samples(self, rows: np.ndarray) -> Data:
        """Pick the data of these photos."""
        return {name: values[rows] for name, values in self.data.items()}


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The estimates of held-out photos, with NaN for those that no fold tests."""

    estimates: np.ndarray
    bounds: np.ndarray | None = None  # (n, 2), for a number
    reach: float = NORMAL_REACH  # standard deviations within which 90% of held-out readings lay


def hold_out(task: Task, plan: Plan, progress: Progress = silent, *, reach: float | None = None) -> HeldOut:
    """Estimate each fold's photos with a model of the others.

    `reach` sets the intervals' width, for a plan with no other fold to take it from.
    """
    (folds,) = _estimate_folds(task, [plan], progress)
    return _joined(task, plan, folds, reach)


def guesses(task: Task, plan: Plan, context: Mapping[str, np.ndarray]) -> list[Guess]:
    """Make the guesses without a photo that the held-out estimates must beat.

    For the tested photos. `context` is what is known without a photo, such as "the site", as a number for each.
    """
    tested = plan.tested
    found = [constant_guess(constant_name(task.response), task.y[tested], task.response)]
    for name, groups in context.items():
        # A site that is held out whole is unknown to its fold, and would be the overall rate once more.
        if groups.any() and any(np.isin(groups[test], groups[known]).any() for known, test in plan.splits()):
            found.append(group_guess(name, task.y, task.response, groups, plan))
    if scalars := {
        name: values
        for name, values in task.data.items()
        if isinstance(values, np.ndarray) and name not in (HAZE_TERM, VIEW)
    }:
        alone = hold_out(Task(scalars, task.y, task.response, task.train), plan)
        found.append(Guess(f"{' and '.join(scalars)} alone", alone.estimates[tested]))
    return found


def _estimate_folds(task: Task, plans: Sequence[Plan], progress: Progress) -> list[list[Any]]:
    """Estimate each fold of each plan, side by side. Threads serve, as most of a fit's time is spent outside Python."""
    estimate = _fold_chances if task.response.n_classes else _fold_readings
    pool = ThreadPoolExecutor(max(min(task.cores, _PHOTOS_AT_ONCE // len(task.y)), 1))
    try:
        by_plan = [[pool.submit(estimate, task, known, test) for known, test in plan.splits()] for plan in plans]
        futures = list(chain(*by_plan))
        for done, future in enumerate(futures):
            progress("Validating", done, len(futures))
            future.result()
        return [[future.result() for future in folds] for folds in by_plan]
    finally:
        pool.shutdown(cancel_futures=True)


def _fold_chances(task: Task, known: np.ndarray, test: np.ndarray) -> np.ndarray:
    # A class may be absent from the training folds, and then has no chance.
    chances = np.zeros((test.sum(), task.response.n_classes))
    present, labels = np.unique(task.y[known], return_inverse=True)
    if len(present) == 1:
        chances[:, present] = 1.0
    else:
        chances[:, present] = task.train(task.samples(known), labels).estimate(task.samples(test))
    return chances


def _fold_readings(task: Task, known: np.ndarray, test: np.ndarray) -> _FoldReadings:
    predictor = task.train(task.samples(known), task.y[known])
    return predictor.scale, predictor.spread(task.samples(test))


def _joined(task: Task, plan: Plan, folds: Sequence[Any], reach: float | None = None) -> HeldOut:
    """Put the estimates of a plan's folds together, in the photos' order."""
    if task.response.n_classes:
        return _held_out_classes(task, plan, folds)
    return _held_out_readings(task, plan, folds, reach)


def _held_out_classes(task: Task, plan: Plan, folds: Sequence[np.ndarray]) -> HeldOut:
    probabilities = np.full((len(task.y), task.response.n_classes), np.nan)
    for (_, test), chances in zip(plan.splits(), folds, strict=True):
        probabilities[test] = chances
    return HeldOut(probabilities)


def _held_out_readings(task: Task, plan: Plan, folds: Sequence[_FoldReadings], reach: float | None) -> HeldOut:
    y = task.y
    eta, deviation, errors, values, lower, upper = np.full((6, len(y)), np.nan)
    for (known, test), (scale, spread) in zip(plan.splits(), folds, strict=True):
        eta[test], deviation[test] = spread
        measured = np.log(np.maximum(y[test], log_floor(y[known]))) if task.response.log else y[test]
        errors[test] = np.abs(measured - eta[test]) / deviation[test]
        # An estimate past the instrument's limit is held there, and so is exactly right for a reading at the limit.
        errors[test & (scale.to_readings(eta) == y)] = 0.0
    for (_, test), (scale, _) in zip(plan.splits(), folds, strict=True):
        # Each fold's intervals take their width from the other folds' errors, so that their coverage is a fair test.
        width = deviation[test] * (reach or _reach(errors[plan.tested & ~test], plan.n_groups))
        values[test], lower[test], upper[test] = (scale.to_readings(eta[test] + side * width) for side in (0, -1, 1))
    return HeldOut(values, np.column_stack([lower, upper]), _reach(errors[plan.tested], plan.n_groups))


def _reach(errors: np.ndarray, groups: int) -> float:
    """The conformal quantile. The errors of one day are alike, so it is the groups that count as its sample."""
    level = LEVEL * (1 + 1 / groups)
    if level < 1 and len(errors):
        return float(np.quantile(errors, level))
    return float(errors.max(initial=NORMAL_REACH))


@dataclass(frozen=True, eq=False)
class Checked:
    """The scores and estimates of a fit, on its own photos and on held-out ones."""

    plan: Plan
    in_sample: Measures
    validation: Validation | None
    curves: ClassCurves
    fitted: np.ndarray
    held_out: np.ndarray | None  # NaN for the photos that no fold tests
    bounds: np.ndarray | None  # for a number: (n, 2), held out where there was a validation
    reach: float  # of a 90% interval, in standard deviations
    warnings: list[str]


def check(training: TrainingSet, predictor: Predictor | ViewPredictors, runner: Runner) -> Checked:
    """Score a fit on its own photos, on held-out ones, and on later days."""
    task, holdout = task_of(training, runner.workers.cores), _holdout(training)
    fitted = predictor.estimate(task.data)
    if training.settings.validate == "none":
        bounds = None if training.classes else np.column_stack(predictor.bounded(task.data)[1:])
        found, validation = HeldOut(fitted, bounds), None
    else:
        plans = [holdout.plan, holdout.later] if holdout.later else [holdout.plan]
        folds = _estimate_folds(task, plans, runner.progress)
        found = _joined(task, holdout.plan, folds[0])
        validation = _validation(training, task, holdout, _pairs(training, found, holdout.plan, predictor.scale))
        if holdout.later:
            later = _joined(task, holdout.later, folds[1], found.reach)
            validation["later"] = _later(_pairs(training, later, holdout.later, predictor.scale), task.response)
    curves = ClassCurves()
    if training.classes:
        known = ~np.isnan(found.estimates[:, 0])
        curves = scores.curves(task.y[known], found.estimates[known])
    return Checked(
        plan=holdout.plan,
        in_sample=scores.score(task.y, fitted, task.response),
        validation=validation,
        curves=curves,
        fitted=fitted,
        held_out=found.estimates if validation else None,
        bounds=found.bounds,
        reach=found.reach,
        warnings=holdout.warnings,
    )


def task_of(training: TrainingSet, cores: int = 1) -> Task:
    """Say what is to be learned from a training set, and how."""
    one = partial(Predictor.train, response=training.response, settings=training.settings)

    def train(data: Data, y: np.ndarray) -> Predictor | ViewPredictors:
        if VIEW not in data:
            return one(data, y)
        return ViewPredictors.train(data, y, training.n_views, one, has_classes=bool(training.classes))

    return Task(training.samples, training.y, training.response, train, cores)


def _holdout(training: TrainingSet) -> Holdout:
    data, settings, classes = training.data, training.settings, training.classes
    wishes = HoldoutOptions(
        validate=settings.validate,
        group=settings.group,
        folds=settings.folds,
        seed=settings.seed,
    )
    photos = GroupingKeys(
        times=training.times,
        signatures=training.looks.signatures,
        digests=[data.photos[row].digest for row in training.rows],
        column=[data.groups[row] for row in training.rows] if data.groups else None,
        classes=[classes[place] for place in training.y] if classes else None,
    )
    return plan_validation(wishes, photos, training.y if classes else None)


def _pairs(training: TrainingSet, found: HeldOut, plan: Plan, scale: Scale) -> Pairs:
    return paired(
        plan.tested, y=training.y, estimates=found.estimates, bounds=found.bounds, times=training.times, scale=scale
    )


def _validation(training: TrainingSet, task: Task, holdout: Holdout, pairs: Pairs) -> Validation:
    plan, response = holdout.plan, task.response
    rivals = guesses(task, plan, _context(training))
    groups, seed = plan.groups[plan.tested], training.settings.seed
    found = contest(pairs.y, pairs.estimates, rivals, response=response, groups=groups, seed=seed)
    if holdout.doubt:
        verdict = cannot_judge(holdout.doubt)
    else:
        which = "later" if plan.scheme == "forward" else "held-out"
        verdict = verdict_of(found, response, training.data.quantity, unit=holdout.unit, which=which)
    return {
        "scheme": plan.scheme,
        "unit": holdout.unit,
        "n_groups": plan.n_groups,
        "n_folds": plan.n_folds,
        **complete(found.scores, pairs, response),
        "baseline": found.baseline,
        "verdict": verdict,
    }


def _later(pairs: Pairs, response: Response) -> Later:
    days = pairs.days()
    return {
        "since": pairs.dates[0].isoformat(),
        "n_photos": len(pairs.y),
        "n_days": len(pairs.dates),
        **scores.score(pairs.y, pairs.estimates, response),
        "daily": None if days is None else compare_days(days),
    }


def _context(training: TrainingSet) -> dict[str, np.ndarray]:
    """What is known without a photo, for the baseline."""
    context = {}
    months = [time.month if time else None for time in training.times]
    if len(set(months) - {None}) > 1:
        context["the month"] = codes(months)
    if sites := training.data.sites:
        context["the site"] = codes([sites[row] for row in training.rows])
    return context
