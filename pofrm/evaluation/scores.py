"""Score estimates, with 95% intervals from a bootstrap over groups."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pofrm.evaluation import metrics
from pofrm.evaluation.records import ClassCurves, Measures, ScoreName
from pofrm.evaluation.response import Response, log_floor

Draws = dict[ScoreName, np.ndarray]

DRAWS = 400
FEWEST_GROUPS = 5  # a bootstrap over fewer says nothing
_AT_ONCE = 50  # draws
TITLES: dict[ScoreName, str] = {
    "auc": "AUC",
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "rmse": "RMSE",
    "r2": "R²",
    "r2_log": "R² of the logarithm",
    "bias": "Bias",
}


def main_metric(response: Response) -> ScoreName:
    """The score by which a model is set against its baseline."""
    if response.n_classes:
        return "auc"
    return "r2_log" if response.log else "r2"


def score(y: np.ndarray, estimates: np.ndarray, response: Response, ties: np.ndarray | None = None) -> Measures:
    """Compute every score that applies to this response.

    `estimates` are probabilities (n, classes) or values (n,). `ties` is for a baseline, as in `metrics.auc`.
    """
    found, once = Measures(), np.ones((1, len(y)))
    for name, metric in _metrics(y, estimates, response, ties).items():
        found[name] = finite(metric(once)[0])
    if response.n_classes:
        found["confusion"] = metrics.confusion(y, response.decide(estimates), response.n_classes)
    if response.n_classes == 2:
        found["threshold"] = response.threshold
    return found


def curves(y: np.ndarray, probabilities: np.ndarray) -> ClassCurves:
    """Trace the ROC and calibration curves of class probabilities."""
    count = probabilities.shape[1]
    return ClassCurves(
        roc=[metrics.roc(y == k, probabilities[:, k]) for k in (range(count) if count > 2 else [1])],
        calibration=metrics.calibration(y, probabilities),
    )


def resample(
    y: np.ndarray,
    estimates: np.ndarray,
    response: Response,
    groups: np.ndarray,
    seed: int,
    ties: np.ndarray | None = None,
) -> Draws:
    """Compute each score on redraws of whole groups. One seed gives the same draws, so differences are paired."""
    distinct, places = np.unique(groups, return_inverse=True)
    count, random = len(distinct), np.random.default_rng(seed)
    measured = _metrics(y, estimates, response, ties)
    if count < FEWEST_GROUPS:
        return {name: np.full(DRAWS, np.nan) for name in measured}
    drawn: dict[ScoreName, list[np.ndarray]] = {name: [] for name in measured}
    for _ in range(DRAWS // _AT_ONCE):
        weights = random.multinomial(count, np.full(count, 1 / count), _AT_ONCE).astype(float)[:, places]
        for name, metric in measured.items():
            drawn[name].append(metric(weights))
    return {name: np.concatenate(parts) for name, parts in drawn.items()}


def interval(draws: np.ndarray) -> list[float] | None:
    """The middle 95% of a score's draws, or None if it is undefined in half of them."""
    defined = draws[np.isfinite(draws)]
    return np.quantile(defined, [0.025, 0.975]).tolist() if 2 * len(defined) > len(draws) else None


def intervals(draws: Draws) -> dict[ScoreName, list[float] | None]:
    """The `interval` of each score."""
    return {name: interval(values) for name, values in draws.items()}


def finite(value: float) -> float | None:
    """Turn NaN into None, since JSON has no NaN."""
    return float(value) if np.isfinite(value) else None


def _metrics(
    y: np.ndarray, estimates: np.ndarray, response: Response, ties: np.ndarray | None
) -> dict[ScoreName, Callable[[np.ndarray], np.ndarray]]:
    """Each score that applies, as a function of the samples' weights."""
    found: dict[ScoreName, Callable[[np.ndarray], np.ndarray]] = {}
    if response.n_classes:
        predicted = response.decide(estimates)
        found["accuracy"] = partial(metrics.accuracy, y, predicted)
        found["auc"] = partial(metrics.auc, y, estimates, ties=ties)
        if response.n_classes == 2:
            event = 0 if response.low_is_bad else 1
            found["sensitivity"] = partial(metrics.recall, y, predicted, of=event)
            found["specificity"] = partial(metrics.recall, y, predicted, of=1 - event)
        return found
    found["r2"] = partial(metrics.r2, y, estimates)
    found["rmse"] = partial(metrics.rmse, y, estimates)
    found["bias"] = partial(metrics.bias, y, estimates)
    if response.log:
        floor = log_floor(y)
        found["r2_log"] = partial(metrics.r2, np.log(np.maximum(y, floor)), np.log(np.maximum(estimates, floor)))
    return found
