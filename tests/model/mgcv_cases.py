"""The problems that mgcv is given. `python -m tests.model.mgcv_cases` has the R scripts rewrite their values."""

import json
import subprocess
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from pofrm import Covariates
from pofrm.model.likelihood import Problem
from pofrm.model.smoothing import smooth
from pofrm.model.solver import solve
from pofrm.model.summaries import summarise
from pofrm.model.terms import FunctionalTerm
from tests.model.samples import FAMILIES, draw, fields, integral, space_of, with_gaps

GOLDEN = Path(__file__).parent / "golden"
OPTIONS = {"n_basis": {"curve": 10, "surface": 6}, "smoothing_x": 0.01, "gaps": "observed"}
SMOOTHING = np.array([0.02, 0.01, 0.03])
# name: (family, whether it has weights and an offset)
CASES = {
    "gaussian": ("gaussian", False),
    "gaussian-weighted": ("gaussian", True),
    "binomial-weighted": ("binomial", True),
    "poisson-weighted": ("poisson", True),
    "gamma": ("gamma", False),
    "gamma-weighted": ("gamma", True),
    "ordered": ("ordered", False),
}
WEAK_CASES = [(family, seed) for family in ("gaussian", "binomial", "poisson") for seed in range(4)]


def build(name):
    """A curve, a surface and a scalar: (covariates, design, penalty diagonals, y, weights, offset)."""
    family, weighted = CASES[name]
    rng, n = np.random.default_rng(7), 400
    curves, surfaces = with_gaps(rng, fields(rng, n, (40,)), 0.1), with_gaps(rng, fields(rng, n, (14, 18)), 0.2)
    scalar = rng.normal(size=n)
    waves = np.outer(np.cos(np.linspace(0, 6, 14)), np.cos(np.linspace(0, 5, 18)))
    eta = integral(np.nan_to_num(curves) * 2 * np.sin(np.linspace(0, 6, 40)))
    eta += integral(np.nan_to_num(surfaces) * 6 * waves) + 0.3 * scalar
    weights = rng.integers(1, 4, n).astype(float) if weighted else np.ones(n)
    offset = rng.uniform(-0.5, 0.5, n) * weighted
    repeats = np.array([draw(rng, family, eta + offset) for _ in range(3)])
    y = np.sum(repeats * (np.arange(3)[:, None] < weights), axis=0) / weights if weighted else repeats[0]
    y = np.round(y) if family == "poisson" else y

    data = [
        smooth(summarise(values, space_of(values.shape[1:], sizes)), level=0.01)
        for values, sizes in ((curves, (10,)), (surfaces, (6, 6)))
    ]
    terms = [FunctionalTerm.learn(each, conditional=False) for each in data]
    design = np.column_stack([term.columns(each) for term, each in zip(terms, data, strict=True)] + [scalar])
    penalties = block_diag(*(term.penalties for term in terms), np.zeros((0, 1)))
    covariates = Covariates(curve=curves, surface=surfaces, scalar=scalar)
    return covariates, design - design.mean(axis=0), penalties, y, weights, offset


def build_weak(family, seed):
    """A curve with a weak effect and a surface with none, so that p-values spread: (covariates, terms, y)."""
    rng, n = np.random.default_rng(seed), 200
    X = Covariates(curve=with_gaps(rng, fields(rng, n, (40,)), 0.1), surface=fields(rng, n, (14, 18)))
    strength = 0.4 if family == "gaussian" else 1.2 if family == "binomial" else 0.3
    y = draw(rng, family, integral(np.nan_to_num(X["curve"].values) * strength * np.sin(np.linspace(0, 6, 40))))
    terms = []
    for name, sizes in (("curve", (10,)), ("surface", (6, 6))):
        data = smooth(summarise(X[name].values, space_of(X[name].shape[1:], sizes)), level=0.01)
        term = FunctionalTerm.learn(data, conditional=False)
        terms.append({"X": term.columns(data).tolist(), "G": term.penalties.tolist()})
    return X, terms, y


if __name__ == "__main__":
    weak = {}
    for family, seed in WEAK_CASES:
        _, terms, y = build_weak(family, seed)
        weak[f"{family} {seed}"] = {"family": family, "curve": terms[0], "surface": terms[1], "y": y.tolist()}
    command = ["Rscript", GOLDEN / "p-values.R", GOLDEN / "p-values.json"]
    subprocess.run(command, input=json.dumps(weak), text=True, check=True)

    problems = {
        name: {"family": family, "smoothing": SMOOTHING.tolist()}
        | dict(zip(("X", "G", "y", "weights", "offset"), (part.tolist() for part in build(name)[1:]), strict=True))
        for name, (family, _) in CASES.items()
    }
    _, design, penalties, y, weights, offset = build("ordered")
    solution = solve(Problem(design, y, FAMILIES["ordered"], weights, offset), penalties, smoothing=SMOOTHING, tol=1e-9)
    problems["ordered"]["steps"] = (-np.diff(solution.parameters[:3])).tolist()
    command = ["Rscript", GOLDEN / "mgcv.R", GOLDEN / "mgcv.json"]
    subprocess.run(command, input=json.dumps(problems), text=True, check=True)
