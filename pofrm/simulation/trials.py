"""Run one data set of a study: draw it, fit each method, and take the paper's measures."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import ConvergenceWarning

from pofrm.errors import PofrmWarning
from pofrm.model.covariates import Covariates
from pofrm.model.estimators import POFRMClassifier, POFRMRegressor
from pofrm.simulation.generators import SAMPLES, DataSet, draw
from pofrm.simulation.scenarios import Scenario

METHODS = {"POFRM": "observed", "POFRM-I": "imputed", "POFRM-C": "conditional"}  # each one's `gaps`
# Two yardsticks: a fit to the samples before their gaps were cut, and one to only those that have none.
COMPLETE, DROPPING = "Complete data", "Drop incomplete"
YARDSTICKS = (COMPLETE, DROPPING)
BASES: dict[int, dict[str, Any]] = {1: {"n_basis": 15, "n_basis_x": 30}, 2: {"n_basis": 8}}
FRESH_SAMPLES = 200
_FEWEST_SAMPLES = 5  # that dropping must leave for a fit
SCORES = ("rmse", "rmse_fresh", "auc", "auc_fresh", "misclassification", "misclassification_fresh")

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Trial:
    """One data set, and what each method made of it."""

    data: DataSet
    rows: list[Row]  # one for each method
    estimates: dict[str, dict[str, np.ndarray]]  # β, by method and covariate


@dataclass(frozen=True, eq=False)
class _Samples:
    X: Covariates
    y: np.ndarray


def run_trial(scenario: Scenario, repeat: int, seed: int = 0, *, yardsticks: bool = False) -> Trial:
    """Draw one data set, fit every method to it, and score each on it and on fresh samples.

    The fresh samples come from the same scenario, and so have gaps too.
    """
    rng = scenario.rng(seed, repeat)
    data, fresh = draw(scenario, SAMPLES, rng), draw(scenario, FRESH_SAMPLES, rng)
    estimator = POFRMRegressor if scenario.family == "normal" else POFRMClassifier
    rows, estimates = [], {}
    for method in [*METHODS, *YARDSTICKS] if yardsticks else METHODS:
        row: Row = {"family": scenario.family, "incomplete": scenario.incomplete, "gap": scenario.gap}
        row |= {"repeat": repeat, "method": method} | dict.fromkeys(SCORES, np.nan)
        known, new = _samples_of(method, data, fresh)
        if len(known.y) >= _FEWEST_SAMPLES and np.ptp(known.y) > 0:
            model = estimator(gaps=METHODS.get(method, "conditional"), **BASES[scenario.study])
            seconds = timed_fit(model, known.X, known.y)
            estimates[method] = dict(zip(model.functional_names_, model.beta_, strict=True))
            row |= _scores(model, known) | {f"{name}_fresh": score for name, score in _scores(model, new).items()}
            row |= _errors_of_beta(estimates[method], data)
            row |= {"warned": bool(model.model_.cautions), "seconds": seconds}
        else:
            row |= {"warned": True, "seconds": np.nan}
        rows.append(row | {"study": scenario.study, "corrected": scenario.corrected, "seed": seed})
    return Trial(data, rows, estimates)


def timed_fit(model: Any, X: Any, y: np.ndarray) -> float:
    """Fit, and return the CPU seconds that it took. Its warnings stay in `model.model_.cautions`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PofrmWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        start = time.thread_time()
        model.fit(X, y)
        return time.thread_time() - start


def binary_auc(y: np.ndarray, score: np.ndarray) -> float:
    """Give the chance that a 1 scores above a 0. This is scikit-learn's `roc_auc_score`, without its costly checks."""
    ones = int(y.sum())
    return float((rankdata(score)[y == 1].sum() - ones * (ones + 1) / 2) / (ones * (len(y) - ones)))


def _samples_of(method: str, data: DataSet, fresh: DataSet) -> tuple[_Samples, _Samples]:
    """Choose the samples to which the method is fitted, and those on which it is then scored."""
    if method == COMPLETE and data.complete and fresh.complete:
        return _Samples(data.complete, data.y), _Samples(fresh.complete, fresh.y)
    kept = np.ones(len(data.y), bool)
    if method == DROPPING:
        for name in data.betas:
            kept &= ~np.isnan(data.X[name].values).reshape(len(kept), -1).any(axis=1)
    return _Samples(data.X[kept], data.y[kept]), _Samples(fresh.X, fresh.y)


def _errors_of_beta(estimates: dict[str, np.ndarray], data: DataSet) -> dict[str, float]:
    return {
        name.replace("X", "imse"): float((data.weights * np.square(estimates[name] - beta)).sum())
        for name, beta in data.betas.items()
    }


def _scores(model: Any, samples: _Samples) -> dict[str, float]:
    if isinstance(model, POFRMRegressor):
        return {"rmse": float(np.sqrt(np.mean(np.square(model.predict(samples.X) - samples.y))))}
    log_odds = model.decision_function(samples.X)
    return {"auc": binary_auc(samples.y, log_odds), "misclassification": float(np.mean((log_odds > 0) != samples.y))}
