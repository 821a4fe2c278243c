import numpy as np
import pytest
from scipy import stats

from pofrm import Covariates, Functional, POFRMRegressor
from tests.model.coverage import BETAS, ample, average
from tests.model.samples import FAMILIES, assert_close, fields, integral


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
