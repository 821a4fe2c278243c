"""What can be guessed without the model, and whether the model beats it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pofrm.evaluation.folds import Plan
from pofrm.evaluation.records import Baseline, Measures
from pofrm.evaluation.response import Response, log_floor
from pofrm.evaluation.scores import interval, intervals, main_metric, resample, score

# "luck" is a large gain that few groups leave in doubt, and "too_few" means that there is no interval at all.
Outcome = Literal["help", "nothing", "luck", "too_few"]

_LEAST_GAIN = 0.01
_LARGE_GAIN = 0.15


@dataclass(frozen=True, eq=False)
class Guess:
    """Estimates that are made without a photo.

    On a log scale the best guess at the logarithm is a geometric mean, and the best guess at the reading an
    arithmetic one. `arithmetic` holds the second, so that no score sets the model against a weakened rival.
    """

    name: str
    estimates: np.ndarray
    ties: np.ndarray | None = None  # as in `metrics.auc`
    arithmetic: np.ndarray | None = None


@dataclass(frozen=True)
class Contest:
    """A model's scores, those of the best guess without a photo, and how the two compare."""

    scores: Measures
    baseline: Baseline
    outcome: Outcome


def constant_guess(name: str, y: np.ndarray, response: Response) -> Guess:
    """Guess the mean of all samples. A constant for each fold would err against that fold, and flatter the model."""
    return _guess(name, y, response, lambda values: np.tile(values.mean(axis=0), (len(y), 1)))


def group_guess(name: str, y: np.ndarray, response: Response, groups: np.ndarray, plan: Plan) -> Guess:
    """Guess, for each tested sample, the mean of its group (such as its month) in its fold's training.

    One average sample is added to each group, so that a small or unseen group gets nearly the overall mean.
    """

    def group_means(values: np.ndarray) -> np.ndarray:
        means = np.zeros(values.shape)
        for known, test in plan.splits():
            totals = np.tile(values[known].mean(axis=0), (groups.max() + 1, 1))
            np.add.at(totals, groups[known], values[known])
            counts = 1 + np.bincount(groups[known], minlength=len(totals))
            means[test] = (totals / counts[:, None])[groups[test]]
        return means[plan.tested]

    return replace(_guess(name, y, response, group_means), ties=groups[plan.tested])


def score_guess(y: np.ndarray, guess: Guess, response: Response) -> Measures:
    """Score a guess, with its arithmetic means for the scores that are in the readings' own unit."""
    scores = score(y, guess.estimates, response, guess.ties)
    if guess.arithmetic is not None:
        scores.update(score(y, guess.arithmetic, replace(response, log=False)))
    return scores


def contest(
    y: np.ndarray, estimates: np.ndarray, guesses: Sequence[Guess], *, response: Response, groups: np.ndarray, seed: int
) -> Contest:
    """Score the estimates against the best of the guesses, both with their intervals."""
    main = main_metric(response)
    scored = [score_guess(y, guess, response) for guess in guesses]
    merits = [each[main] for each in scored]
    best = int(np.argmax([-np.inf if merit is None else merit for merit in merits]))
    rival, ours, theirs = guesses[best], score(y, estimates, response), scored[best]
    our_draws = resample(y, estimates, response, groups, seed)
    their_draws = resample(y, rival.estimates, response, groups, seed, rival.ties)
    if rival.arithmetic is not None:
        their_draws |= resample(y, rival.arithmetic, replace(response, log=False), groups, seed)
    ours["intervals"], theirs["intervals"] = intervals(our_draws), intervals(their_draws)
    outcome = _outcome(ours[main], theirs[main], interval(our_draws[main] - their_draws[main]))
    return Contest(ours, {"name": rival.name, **theirs}, outcome)


def _outcome(ours: float | None, theirs: float | None, gain_bounds: list[float] | None) -> Outcome:
    if ours is None or theirs is None or gain_bounds is None:
        return "too_few"
    gain = ours - max(theirs, 0.0)  # an R² below 0 is no skill, however poor the baseline
    if gain_bounds[0] > 0 and gain > _LEAST_GAIN:
        return "help"
    return "nothing" if gain < _LARGE_GAIN else "luck"


def _guess(name: str, y: np.ndarray, response: Response, average: Callable[[np.ndarray], np.ndarray]) -> Guess:
    """`average` takes a row for each sample, and gives the mean that is guessed for each."""
    if response.n_classes:
        return Guess(name, average(np.eye(response.n_classes)[y]))
    arithmetic = average(y[:, None])[:, 0]
    if not response.log:
        return Guess(name, arithmetic)
    logarithms = np.log(np.maximum(y, log_floor(y)))
    return Guess(name, np.exp(average(logarithms[:, None])[:, 0]), arithmetic=arithmetic)
