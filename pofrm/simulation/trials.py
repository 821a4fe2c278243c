"""One data set of a study: draw it, fit each method, and take the paper's measures."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import ConvergenceWarning

from pofrm.errors import PofrmWarning
from pofrm.model.estimators import POFRMClassifier, POFRMRegressor
from pofrm.simulation.generators import SAMPLES, DataSet, draw
from pofrm.simulation.scenarios import Scenario

METHODS = {"POFRM": "observed", "POFRM-I": "imputed", "POFRM-C": "conditional"}  # each one's `gaps`
BASES: dict[int, dict[str, Any]] = {1: {"n_basis": 15, "n_basis_x": 30}, 2: {"n_basis": 8}}
FRESH_SAMPLES = 200
SCORES = ("rmse", "rmse_fresh", "auc", "auc_fresh", "misclassification", "misclassification_fresh")

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Trial:
    data: DataSet
    rows: list[Row]  # one for each method
    estimates: dict[str, dict[str, np.ndarray]]  # β, by method and covariate


def run_trial(scenario: Scenario, repeat: int, seed: int = 0) -> Trial:
    """Every method sees the same samples. The fresh ones come from the same scenario, and so have gaps too."""
    rng = scenario.rng(seed, repeat)
    data, fresh = draw(scenario, SAMPLES, rng), draw(scenario, FRESH_SAMPLES, rng)
    estimator = POFRMRegressor if scenario.family == "normal" else POFRMClassifier
    rows, estimates = [], {}
    for method, gaps in METHODS.items():
        model = estimator(gaps=gaps, **BASES[scenario.study])
        seconds = timed_fit(model, data.X, data.y)
        estimates[method] = dict(zip(model.functional_names_, model.beta_, strict=True))
        row: Row = {"family": scenario.family, "incomplete": scenario.incomplete, "gap": scenario.gap}
        row |= {"repeat": repeat, "method": method} | dict.fromkeys(SCORES, np.nan)
        row |= _scores(model, data) | {f"{name}_fresh": score for name, score in _scores(model, fresh).items()}
        for name, beta in data.betas.items():
            row[name.replace("X", "imse")] = float((data.weights * np.square(estimates[method][name] - beta)).sum())
        row |= {"warned": bool(model.model_.cautions), "seconds": seconds}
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


def auc(y: np.ndarray, score: np.ndarray) -> float:
    """The chance that a 1 scores above a 0. This is scikit-learn's `roc_auc_score`, without its costly checks."""
    ones = int(y.sum())
    return float((rankdata(score)[y == 1].sum() - ones * (ones + 1) / 2) / (ones * (len(y) - ones)))


def _scores(model: Any, data: DataSet) -> dict[str, float]:
    if isinstance(model, POFRMRegressor):
        return {"rmse": float(np.sqrt(np.mean(np.square(model.predict(data.X) - data.y))))}
    log_odds = model.decision_function(data.X)
    return {"auc": auc(data.y, log_odds), "misclassification": float(np.mean((log_odds > 0) != data.y))}
