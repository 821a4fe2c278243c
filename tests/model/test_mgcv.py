"""Against R's mgcv on the same design and penalties. The R scripts in golden/ made the values."""

import json

import numpy as np
import pytest
from scipy.special import ndtri

from pofrm import POFRMClassifier, POFRMRegressor
from pofrm.model.likelihood import Problem
from pofrm.model.solver import solve
from tests.model.mgcv_cases import CASES, GOLDEN, OPTIONS, SMOOTHING, WEAK_CASES, build, build_weak
from tests.model.samples import FAMILIES, assert_close

MGCV = json.loads((GOLDEN / "mgcv.json").read_text())
P_VALUES = json.loads((GOLDEN / "p-values.json").read_text())


@pytest.mark.parametrize("case", CASES)
def test_at_fixed_smoothing_the_fits_are_the_same(case):
    _, design, penalties, y, weights, offset = build(case)
    problem, expected = Problem(design, y, FAMILIES[CASES[case][0]], weights, offset), MGCV[case]["fixed"]
    found, k = solve(problem, penalties, smoothing=SMOOTHING, tol=1e-9), len(problem.family.loadings)
    cuts = np.array(expected["cuts"] or [0.0])
    assert_close(found.parameters, np.r_[expected["coefficients"][0] - cuts, expected["coefficients"][1:]], 1e-7)
    assert found.dispersion == pytest.approx(expected["dispersion"], rel=1e-7)
    # mgcv's errors for ordered classes take the cut points as known.
    tolerance = 1e-7 if k == 1 else 1e-2
    assert_close(np.sqrt(found.covariance.diagonal()[k:]), expected["errors"][1:], tolerance)
    assert found.edf.sum() - (k - 1) == pytest.approx(expected["edf"], rel=tolerance)


@pytest.mark.parametrize("case", CASES)
def test_the_estimators_agree_with_reml(case):
    """For a Gaussian y, SOP is REML. Otherwise it is REML on the working model, where mgcv uses Laplace's method."""
    X, _, _, y, weights, offset = build(case)
    family, expected = CASES[case][0], MGCV[case]["reml"]
    model = POFRMClassifier(order=range(4)) if family == "ordered" else POFRMRegressor(family=family)
    model.set_params(**OPTIONS).fit(X, y, sample_weight=weights, offset=offset)
    solution, cuts = model.model_.solution, np.array(expected["cuts"] or [0.0])
    k, errors = len(cuts), np.sqrt(solution.covariance.diagonal())
    in_errors, relative = (1e-4, 1e-4) if family == "gaussian" else (0.1, 0.03)
    assert np.abs((solution.parameters[k:] - expected["coefficients"][1:]) / errors[k:]).max() < in_errors
    assert_close(errors[k:], expected["errors"][1:], relative)
    assert model.edf_ - (k - 1) == pytest.approx(expected["edf"], rel=relative / 2)
    assert model.dispersion_ == pytest.approx(expected["dispersion"], rel=relative / 10)
    assert abs(model.scalar_coef_["scalar"] - expected["coefficients"][-1]) < in_errors * model.scalar_se_["scalar"]
    means = FAMILIES[family].mean(np.array(expected["eta"])[:, None] - cuts)
    predict = model.predict_proba if family == "ordered" else model.predict
    assert_close(predict(X[:40], offset=offset[:40]), means, relative / 2)


@pytest.mark.parametrize(("family", "seed"), WEAK_CASES)
def test_p_values_agree_with_summary_gam(family, seed):
    X, _, y = build_weak(family, seed)
    model = POFRMRegressor(family=family, **OPTIONS).fit(X, y)
    expected = P_VALUES[f"{family} {seed}"]
    if family == "binomial":  # mgcv's is a Wald test, which parts from a score test as the effect grows
        assert ndtri(model.p_values_ / 2) == pytest.approx(ndtri(np.divide(expected, 2)), abs=0.25)
    else:
        assert model.p_values_ == pytest.approx(expected, rel=0.01 if family == "gaussian" else 0.03)
