"""Simulations of the simultaneous band and the test of "β is zero". `python -m tests.model.whole_beta` prints them."""

import warnings

import numpy as np

from pofrm import Covariates, POFRMClassifier, POFRMRegressor, PofrmWarning
from tests.model.samples import FAMILIES, draw, fields, integral, with_gaps

T = np.linspace(0, 1, 50)
SHAPES = {
    "wave": 4 * np.sin(2 * np.pi * T),
    "weak wave": np.sin(2 * np.pi * T),
    "parabola": 3 * T**2,
    "narrow peak": 6 * np.exp(-100 * (T - 0.4) ** 2),
}


def simulate(family, shape, seed, **options):
    """Fit 200 samples of two curves with a gap in each. The second curve has no effect."""
    rng = np.random.default_rng(seed)
    curves, idle = fields(rng, 200, T.shape), fields(rng, 200, T.shape)
    y = draw(rng, family, integral(curves * SHAPES[shape]))
    if family in ("ordered", "multinomial"):
        model = POFRMClassifier(order=range(4) if family == "ordered" else None, **options)
    else:
        model = POFRMRegressor(family=family, **options)
    with warnings.catch_warnings(action="ignore", category=PofrmWarning):
        return model.fit(Covariates(curve=with_gaps(rng, curves, 0.2), idle=with_gaps(rng, idle, 0.2)), y)


def rates(family, shape, repeats, **options):
    """How often the simultaneous and the pointwise band hold all of β, and the test rejects β and the true zero."""
    beta = np.multiply.outer([-1, 0, 1], SHAPES[shape]) if family == "multinomial" else SHAPES[shape]
    outcomes = []
    for seed in range(repeats):
        model = simulate(family, shape, seed, **options)
        bands = [model.beta_band(0.95, simultaneous=each)[0] for each in (True, False)]
        outcomes.append([*(np.all((low <= beta) & (beta <= high)) for low, high in bands), *(model.p_values_ < 0.05)])
    return np.mean(outcomes, axis=0)


if __name__ == "__main__":
    cases = [(family, "wave", {}) for family in FAMILIES]
    cases += [(family, shape, {}) for family in ("gaussian", "binomial") for shape in list(SHAPES)[1:]]
    for family, shape, options in [*cases, ("gaussian", "wave", {"nonlinear": True})]:
        found = "simultaneous {:.1%}, pointwise {:.1%}; power {:.1%}, false rejections {:.1%}"
        print(family, shape, *options, found.format(*rates(family, shape, 200, **options)), flush=True)
