import pickle

import numpy as np
import pytest
from scipy import stats

from pofrm import Covariates, Functional, POFRMClassifier, POFRMRegressor
from tests.model.coverage import BETAS, ample, average
from tests.model.samples import FAMILIES, assert_close, fields, integral
from tests.model.whole_beta import rates


@pytest.fixture(scope="module")
def covered():
    """(families, kinds, measures). One cell is off by a few points by chance, so the tests judge rows and columns."""
    return np.array([[average(family, kind, ample(family), 10) for kind in BETAS] for family in FAMILIES])


@pytest.mark.parametrize("family", FAMILIES)
def test_bands_and_prediction_intervals_cover_for_each_family(covered, family):
    band, _, interval = covered[list(FAMILIES).index(family)].mean(axis=0)
    assert 0.90 <= band <= 0.99
    assert 0.87 <= interval <= (0.97 if family == "poisson" else 0.94)  # whole counts include both of their bounds


@pytest.mark.parametrize("kind", BETAS)
def test_bands_cover_curves_and_surfaces(covered, kind):
    assert 0.90 <= covered[:, list(BETAS).index(kind), 0].mean() <= 0.99


@pytest.mark.parametrize("kind", BETAS)
@pytest.mark.parametrize("family", ["gaussian", "ordered"])
def test_the_error_of_beta_falls_as_n_grows(family, kind):
    few, more, many = (average(family, kind, n, 4)[1] for n in (75, 300, 1200))
    assert many < 0.7 * more < 0.7**2 * few


def test_a_gap_widens_the_interval_by_what_it_hides():
    rng = np.random.default_rng(0)
    X = fields(rng, 900, (50,))
    y = integral(X * np.linspace(0, 5, 50)) + rng.normal(0, 0.05, 900)
    model, new = POFRMRegressor().fit(X[:300], y[:300]), X[300:].copy()
    narrow = np.ptp(model.predict_interval(new), axis=0)
    new[:, 25:] = np.nan
    lower, upper = model.predict_interval(new)
    assert (upper - lower > 3 * narrow).all()
    assert 0.85 < np.mean((lower < y[300:]) & (y[300:] < upper)) < 0.99


def test_a_fourier_fit_does_not_depend_on_where_the_day_starts():
    rng, hours = np.random.default_rng(1), np.arange(24)
    X, beta = fields(rng, 200, (24,)), np.cos(2 * np.pi * (hours - 1) / 24)
    y = X @ beta + rng.normal(0, 0.3, 200)
    midnight, morning = (
        POFRMRegressor(9, basis="fourier").fit(Functional(np.roll(X, shift, axis=1), grid=hours), y) for shift in (0, 7)
    )
    assert_close(morning.beta_[0], np.roll(midnight.beta_[0], 7), 1e-4)
    assert_close(midnight.beta_[0], beta, 0.1)


def test_scalars_alone_are_ordinary_least_squares():
    rng = np.random.default_rng(2)
    z, site = rng.normal(5, 1, 50), rng.choice(["a", "b", "c"], 50)
    y = z + (site == "c") + rng.normal(size=50)
    model = POFRMRegressor().fit(Covariates(z=z, site=site), y)
    design = np.c_[np.ones(50), z, site == "b", site == "c"]
    effects, [squares], *_ = np.linalg.lstsq(design, y)
    errors = np.sqrt(squares / 46 * np.linalg.inv(design.T @ design).diagonal())
    assert list(model.scalar_coef_) == ["z", "site[b]", "site[c]"]
    assert_close([model.intercept_, *model.scalar_coef_.values()], effects)
    assert_close(list(model.scalar_se_.values()), errors[1:])
    assert model.aic_ == pytest.approx(10 - 2 * stats.norm.logpdf(y, design @ effects, np.sqrt(squares / 46)).sum())
    row = next(line for line in model.summary().splitlines() if line.startswith("intercept")).split()
    assert [float(cell) for cell in row[1:3]] == pytest.approx([effects[0], errors[0]], rel=0.01)


def test_the_simultaneous_band_holds_all_of_beta_and_the_test_keeps_its_level():
    simultaneous, pointwise, power, false_rejections = rates("gaussian", "weak wave", 60)
    assert pointwise < 0.8
    assert simultaneous >= 0.9
    assert power > 0.95
    assert false_rejections <= 0.08


def test_where_beta_can_only_be_a_line_the_test_is_the_f_test_and_the_band_is_scheffes():
    rng = np.random.default_rng(3)
    X = fields(rng, 300, (40,))
    y = 0.15 * integral(X) + rng.normal(size=300)
    model = POFRMRegressor(2, smoothing_x=0).fit(X, y)
    design = np.c_[np.ones(300), X @ np.vander(np.linspace(0, 1, 40), 2)]
    [squares] = np.linalg.lstsq(design, y)[1]
    assert model.p_values_ == pytest.approx([stats.f.sf((y.var() * 300 - squares) / 2 / (squares / 297), 2, 297)])
    [(lower, upper)] = model.beta_band(0.95, simultaneous=True)
    multiplier = (upper - lower) / 2 / model.beta_se_[0]
    assert np.ptp(multiplier) < 1e-9
    assert multiplier[0] == pytest.approx(np.sqrt(stats.chi2.ppf(0.95, 2)), rel=0.03)


@pytest.mark.filterwarnings("ignore:There are fewer samples")
@pytest.mark.parametrize("nonlinear", [False, True])
def test_surfaces_of_several_classes_have_a_band_and_a_test(nonlinear):
    rng = np.random.default_rng(4)
    X = Covariates(sky=fields(rng, 200, (8, 9)), idle=fields(rng, 200, (20,)))
    y = np.digitize(3 * integral(X["sky"].values) + rng.logistic(size=200), [-1, 1])
    model = POFRMClassifier(4, nonlinear=nonlinear).fit(X, y)
    assert model.p_values_[0] < 1e-4
    assert model.p_values_[1] > 0.05
    (low, high), (lower, upper) = model.beta_band()[0], model.beta_band(simultaneous=True)[0]
    assert lower.shape == (3, 8, 9)
    assert np.all((lower < low) & (high < upper))
    assert np.array_equal(pickle.loads(pickle.dumps(model)).beta_band(simultaneous=True)[0][0], lower)


@pytest.mark.filterwarnings("ignore::pofrm.PofrmWarning")
def test_a_constant_covariate_is_no_evidence():
    rng = np.random.default_rng(5)
    model = POFRMRegressor().fit(Covariates(flat=np.ones((50, 20)), x=fields(rng, 50, (20,))), rng.normal(size=50))
    assert model.p_values_[0] == 1
    assert np.isfinite(model.beta_band(simultaneous=True)).all()
