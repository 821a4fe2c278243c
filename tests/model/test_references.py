"""Against the authors' R packages SOP and VDPO, and on the paper's photos."""

import json

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from pofrm import POFRMClassifier, POFRMRegressor
from pofrm.model.families import RESPONSES
from pofrm.model.likelihood import Problem
from pofrm.model.solver import solve
from tests.model import dimapur
from tests.model.mgcv_cases import GOLDEN
from tests.model.samples import assert_close


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_sop_fits(family):
    reference = json.loads((GOLDEN / "sop-fits.json").read_text())
    X, Z, G = (np.array(reference[key]) for key in "XZG")
    expected = reference["fits"][family]
    problem = Problem(
        np.c_[X[:, 1:], Z], np.array(expected["y"], float), RESPONSES[family], np.ones(240), np.zeros(240)
    )
    solution = solve(problem, np.c_[np.zeros((3, 6)), G], tol=1e-9)
    found = {
        "y": problem.y,
        "fixed": solution.parameters[:7],
        "random": solution.parameters[7:],
        "variance_components": solution.variances,
        "effective_dimensions": solution.dimensions,
        "dispersion": solution.dispersion,
        "standard_errors": np.sqrt(solution.covariance.diagonal()),
        "fitted": problem.family.mean(problem.eta(solution.parameters)),
    }
    for key, values in expected.items():
        assert_close(found[key], values, 1e-5)


def test_vdpo_surfaces():
    reference = {key: np.array(value) for key, value in json.loads((GOLDEN / "vdpo-surfaces.json").read_text()).items()}
    model = POFRMRegressor(8, gaps="observed").fit(reference["X"], reference["y"])
    assert np.abs(model.predict(reference["X"]) - reference["fitted"]).max() < 0.05
    assert model.intercept_ == pytest.approx(reference["intercept"], abs=0.005)
    for found, key in ((model.beta_[0], "beta"), (model.beta_se_[0], "beta_se")):
        assert np.linalg.norm(found - reference[key]) < 0.06 * np.linalg.norm(reference[key])


@pytest.fixture(scope="module")
def study(shared):
    return dimapur.read(shared)


def test_vdpo_on_the_papers_photos(study, shared):
    table, photos = study
    gaps = [np.s_[row : row + 21, left : left + 63] for row, left in zip(table.gap_row, table.gap_col, strict=True)]
    X = dimapur.surfaces(photos, gaps)
    model = POFRMClassifier(15, gaps="observed").fit(X, table.y)
    probability = model.predict_proba(X)[:, 1]
    beta = np.loadtxt(shared / "reference" / "vdpo-dimapur-beta.csv", delimiter=",")
    assert np.corrcoef(probability, table.probability)[0, 1] > 0.99
    assert np.abs(probability - table.probability).mean() < 0.03
    assert np.corrcoef(model.beta_[0].ravel(), beta.ravel())[0, 1] > 0.95
    assert roc_auc_score(table.y, probability) == pytest.approx(0.934, abs=0.005)


def test_gaps_leave_verdicts_steady(study):
    table, photos = study
    shares = dimapur.flips(photos, table.y.to_numpy(), range(4)).mean(axis=0)
    np.testing.assert_array_less(shares, [0.03, 0.05, 0.11])
