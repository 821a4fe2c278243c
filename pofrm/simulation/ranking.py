"""Find which method did best, by how much, and whether that is more than luck."""

from dataclasses import dataclass
from math import comb

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pofrm.simulation.trials import METHODS

LEVEL = 0.95


@dataclass(frozen=True)
class Lead:
    """How far the best method is ahead of a rival: as a share of the rival's RMSE, or in AUC. Behind is negative."""

    mean: float
    margin: float  # half the width of its interval; infinite with one data set
    n_data_sets: int

    @property
    def beyond_luck(self) -> bool:
        return abs(self.mean) > self.margin


@dataclass(frozen=True)
class Ranking:
    """The best method of a study, and its lead over each other one."""

    measure: str  # "rmse_fresh" or "auc_fresh"
    best: str
    score: float  # its mean
    leads: dict[str, Lead]  # by method and yardstick


def rank_methods(table: pd.DataFrame) -> Ranking:
    """Rank the methods by their score on fresh data, from the rows of one family.

    All methods fit the same data sets, so their differences are paired.
    """
    measure = "rmse_fresh" if table["rmse_fresh"].notna().any() else "auc_fresh"
    scores = table.pivot(index=["incomplete", "gap", "repeat"], columns="method", values=measure)
    means = scores[list(METHODS)].mean()
    best = means.idxmin() if measure == "rmse_fresh" else means.idxmax()
    leads = {}
    for rival in table["method"].unique():
        if rival == best:
            continue
        pairs = scores[[best, rival]].dropna()
        if pairs.empty:  # dropping left nothing to fit
            continue
        differences = (pairs[best] - pairs[rival]).to_numpy()
        if measure == "rmse_fresh":
            differences = -differences / pairs[rival].mean()
        leads[rival] = Lead(float(differences.mean()), _margin(differences), len(differences))
    return Ranking(measure=measure, best=best, score=float(means[best]), leads=leads)


def _margin(differences: np.ndarray) -> float:
    """Give half the width of Student's interval for the mean difference.

    The winner is picked after the fact, so the level must hold for all pairs of methods at once.
    """
    n = len(differences)
    if n < 2:
        return np.inf
    tail = (1 - LEVEL) / 2 / comb(len(METHODS), 2)
    return float(stdtrit(n - 1, 1 - tail) * differences.std(ddof=1) / np.sqrt(n))
