"""Simulations of the test of "β is zero" as classes near separation. `python -m tests.model.separation` prints them."""

import warnings

import numpy as np

from pofrm import Covariates, POFRMClassifier
from tests.model.samples import draw, fields, integral, with_gaps

T = np.linspace(0, 1, 50)
STRENGTHS = {"none": 0, "near separation": 8, "separation": 1000}  # the standard deviation of the linear predictor


def p_values(family, strength, n, seed, **options):
    """Fit two curves with a gap in each, of which the second has no effect."""
    rng = np.random.default_rng(seed)
    curves, idle = (with_gaps(rng, fields(rng, n, T.shape), 0.04) for _ in range(2))
    eta = integral(np.nan_to_num(curves) * np.sin(2 * np.pi * T))
    y = draw(rng, family, strength * eta / eta.std())
    model = POFRMClassifier(order=np.unique(y).tolist() if family == "ordered" else None, **options)
    with warnings.catch_warnings(action="ignore"):
        return model.fit(Covariates(curve=curves, idle=idle), y).p_values_


def rejections(family, strength, n, repeats, **options):
    """How often the test rejects at 5%, for the first curve and for the idle one."""
    return np.mean([p_values(family, strength, n, seed, **options) < 0.05 for seed in range(repeats)], axis=0)


if __name__ == "__main__":
    for family in ("binomial", "ordered", "multinomial"):
        for name, strength in STRENGTHS.items():
            first, idle = rejections(family, strength, 60, 200)
            print(f"{family}, {name}: first curve {first:.1%}, idle curve {idle:.1%}", flush=True)
