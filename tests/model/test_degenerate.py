"""Data that cannot support the model ends in finite numbers and a warning."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from pofrm import Covariates, POFRMClassifier, POFRMRegressor, PofrmWarning
from tests.model.samples import fields, integral, with_gaps

rng = np.random.default_rng(0)
X = fields(rng, 60, (10, 12))
LEVEL, WAVE = integral(X), integral(X * np.cos(np.linspace(0, 6, 12)))
Y = LEVEL + rng.normal(size=60)
TWO, THREE = Y > 0, np.digitize(LEVEL, [-0.5, 0.5])
ROWS, COLUMNS = np.indices((10, 12))
ONE_MASK = np.where((ROWS < 5) & (COLUMNS < 6), np.nan, X)
ONE_POINT = np.where((ROWS == 3) & (COLUMNS == 4), X, np.nan)
SITE = np.where(TWO & (np.arange(60) < 25), "b", "a")
EXACT = {"n_basis_x": 12, "smoothing_x": 0}

CASES = {
    "separable by level": (POFRMClassifier, {}, X, LEVEL > 0, "separate"),
    "separable by shape": (POFRMClassifier, {}, X, WAVE > 0, "separate"),
    "separable, ordered": (POFRMClassifier, {"order": [0, 1, 2]}, X, THREE, "separate"),
    "separable, unordered": (POFRMClassifier, {}, X, THREE, "separate"),
    "a category that separates": (POFRMClassifier, {}, Covariates(sky=X, site=SITE), TWO, "separate"),
    "black photos": (POFRMClassifier, {}, 0 * X, TWO, "The same in every sample"),
    "constant photos": (POFRMClassifier, {}, 0 * X + 0.7, TWO, "The same in every sample"),
    "copies of one photo": (POFRMRegressor, {}, 0 * X + X[0], Y, "The same in every sample"),
    "flat photos": (POFRMRegressor, {}, 0 * X + LEVEL[:, None, None], Y, "cannot tell"),
    "a scalar twice": (POFRMRegressor, {}, Covariates(sky=X, a=WAVE, b=2 * WAVE), Y, "cannot tell"),
    "a channel twice": (POFRMClassifier, {}, Covariates(a=X, b=X), TWO, "cannot tell"),
    "one category": (POFRMRegressor, {}, Covariates(sky=X, site=["a"] * 60), Y, "no use: site"),
    "one mask for all": (POFRMClassifier, {}, ONE_MASK, TWO, "No sample observes 25.0% of X"),
    "one observed point": (POFRMRegressor, {}, ONE_POINT, Y, "No sample observes"),
    "few samples": (POFRMClassifier, {}, with_gaps(rng, X[:12]), TWO[:12], "fewer samples (12)"),
    "two samples": (POFRMRegressor, {}, X[:2], Y[:2], "fewer samples (2)"),
    "constant y": (POFRMRegressor, {}, X, 0 * Y + 3.3, "y is the same"),
    "constant Gamma y": (POFRMRegressor, {"family": "gamma"}, X, 0 * Y + 3.3, "y is the same"),
    "all-zero counts": (POFRMRegressor, {"family": "poisson"}, X, 0 * Y, "y is the same"),
    "only successes": (POFRMRegressor, {"family": "binomial"}, X, 0 * Y + 1, "y is the same"),
    "noiseless y": (POFRMRegressor, EXACT, X, LEVEL, "no noise"),
    "noiseless Gamma y": (POFRMRegressor, EXACT | {"family": "gamma"}, X, np.exp(LEVEL), "no noise"),
}


def assert_finite(model, X):
    numbers = [*model.beta_, *model.beta_se_, model.intercept_, model.edf_, model.aic_, *model.predict_interval(X)]
    assert all(np.isfinite(each).all() for each in [*numbers, model.predict(X)])


@pytest.mark.parametrize("gaps", ["conditional", "observed", "imputed"])
@pytest.mark.parametrize("case", CASES)
def test_finite_numbers_and_a_warning(case, gaps):
    estimator, options, X, y, warning = CASES[case]
    with pytest.warns(PofrmWarning) as caught:
        model = estimator(7, gaps=gaps, **options).fit(X, y)
        assert_finite(model, X)
    assert {each.category for each in caught} == {PofrmWarning}  # it settled, and nothing overflowed
    assert any(warning in str(each.message) for each in caught)
    assert str(caught[-1].message) in model.summary()


def test_constant_photos_with_gaps_do_not_leak_the_masks_through_rounding():
    with pytest.warns(PofrmWarning) as caught:
        model = POFRMClassifier(5).fit(with_gaps(np.random.default_rng(1), 0 * X + 1), TWO)
    assert "The same in every sample" in str(caught[0].message)
    assert not model.beta_[0].any()
    assert model.predict_proba(X)[:, 1] == pytest.approx(TWO.mean())


@pytest.mark.filterwarnings("error")
def test_a_sample_with_one_observed_point_is_no_trouble_among_others():
    values = np.concatenate([ONE_POINT[:1], X[1:]])
    model = POFRMRegressor(6).fit(values, Y)
    assert_finite(model, ONE_POINT)
    assert np.corrcoef(model.predict(X), LEVEL)[0, 1] > 0.9


@pytest.mark.filterwarnings("ignore::pofrm.PofrmWarning")
def test_guarded_fits_still_predict():
    assert POFRMClassifier(6).fit(X, LEVEL > 0).score(X, LEVEL > 0) > 0.95
    assert POFRMRegressor(6).fit(X, 0 * Y + 3.3).predict(2 * X) == pytest.approx(3.3)
    assert POFRMRegressor(6, family="poisson").fit(X, 0 * Y).predict(X).max() < 1e-6
    np.testing.assert_array_equal(POFRMClassifier(6).fit(ONE_MASK, TWO).observed_[0], ~np.isnan(ONE_MASK[0]))


def test_too_few_iterations_warn():
    with pytest.warns(ConvergenceWarning, match="did not settle in 1 "):
        assert_finite(POFRMClassifier(6, max_iter=1).fit(X, TWO), X)
