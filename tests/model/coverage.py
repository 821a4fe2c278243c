"""Simulations with a known β. `python -m tests.model.coverage` prints how often bands and intervals cover."""

import warnings

import numpy as np
from scipy.special import expit, softmax

from pofrm import POFRMClassifier, POFRMRegressor, PofrmWarning
from tests.model.samples import FAMILIES, draw, fields, integral, with_gaps

CURVE = 4 * np.sin(2 * np.pi * np.linspace(0, 1, 50))
SURFACE = 8 * np.outer(np.sin(np.pi * np.linspace(0, 1, 16)), np.cos(2 * np.pi * np.linspace(0, 1, 20)))
BETAS = {"curve": (CURVE, 12), "surface": (SURFACE, 7)}


def ample(family):
    """An n at which the data shows β's shape. A class says less than a number does."""
    return 400 if family in ("gaussian", "poisson", "gamma") else 2000


def simulate(family, kind, n, seed):
    """One fit to samples with a gap each: (band coverage, integrated squared error, interval coverage)."""
    rng, (beta, n_basis) = np.random.default_rng(seed), BETAS[kind]
    whole = fields(rng, n + 200, beta.shape)
    X, eta = with_gaps(rng, whole, 0.2), integral(whole * beta)
    y = draw(rng, family, eta)
    if family in ("ordered", "multinomial"):
        model = POFRMClassifier(n_basis, order=range(4) if family == "ordered" else None)
    else:
        model = POFRMRegressor(n_basis, family=family)
    with warnings.catch_warnings(action="ignore", category=PofrmWarning):
        model.fit(X[:n], y[:n])

    target = y
    if family == "binomial":
        target = expit(eta)
    elif family == "ordered":
        target = np.diff(expit(np.array([-np.inf, -1, 0, 1, np.inf]) - eta[:, None]))
    elif family == "multinomial":
        target, beta = softmax(np.outer(eta, [-1, 0, 1]), axis=1), np.multiply.outer([-1, 0, 1], beta)
    [(low, high)], (lower, upper) = model.beta_band(0.95), model.predict_interval(X[n:], 0.9)
    inside = (lower <= target[n:]) & (target[n:] <= upper)
    return np.mean((low <= beta) & (beta <= high)), np.mean((model.beta_[0] - beta) ** 2), inside.mean()


def average(family, kind, n, repeats):
    return np.mean([simulate(family, kind, n, seed) for seed in range(repeats)], axis=0)


if __name__ == "__main__":
    for family in FAMILIES:
        for n in (ample(family), ample(family) // 8):
            (curve, _, first), (surface, _, second) = (average(family, kind, n, 30) for kind in BETAS)
            print(f"{family}, n = {n}: 95% bands {curve:.0%}, {surface:.0%}; 90% intervals {first:.0%}, {second:.0%}")
