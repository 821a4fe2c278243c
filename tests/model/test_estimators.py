import numpy as np
import pandas as pd
import pytest

from pofrm import Covariates, Functional, POFRMClassifier, POFRMRegressor
from tests.model.samples import assert_close, draw, fields, integral, with_gaps

pytestmark = pytest.mark.filterwarnings("error")
MODES = ["conditional", "observed", "imputed"]

rng = np.random.default_rng(0)
WHOLE, CURVES, Z = fields(rng, 150, (12, 14)), fields(rng, 150, (30,)), rng.normal(size=150)
X = with_gaps(rng, WHOLE)
ETA = integral(WHOLE * 3 * np.cos(np.linspace(0, 5, 14)))
Y, RANKS = draw(rng, "gaussian", ETA), draw(rng, "ordered", ETA)
ORDER = ["good", "fair", "poor", "bad"]
LABELS = np.array(ORDER)[RANKS]


@pytest.mark.parametrize("gaps", MODES)
@pytest.mark.parametrize("hidden", [0.0, 1e9, np.inf])
def test_values_under_a_gap_do_not_matter(gaps, hidden):
    masked = np.ma.array(np.where(np.isnan(X), hidden, X), mask=np.isnan(X))
    found, expected = (POFRMRegressor(6, gaps=gaps).fit(values, Y).predict(values) for values in (masked, X))
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("gaps", MODES)
@pytest.mark.parametrize(("x_unit", "y_unit"), [(255, 1), (1e-8, 1e6), (1e9, 1e-7)])
def test_units_do_not_matter(gaps, x_unit, y_unit):
    plain = POFRMRegressor(6, gaps=gaps).fit(Covariates(sky=X, z=Z), Y)
    scaled = POFRMRegressor(6, gaps=gaps).fit(Covariates(sky=X * x_unit, z=Z / x_unit), (Y + 100) * y_unit)
    assert_close(scaled.beta_[0] * x_unit / y_unit, plain.beta_[0], 1e-6)
    assert_close(scaled.beta_se_[0] * x_unit / y_unit, plain.beta_se_[0], 1e-6)
    assert scaled.scalar_coef_["z"] / x_unit / y_unit == pytest.approx(plain.scalar_coef_["z"])


def test_the_domain_only_rescales_beta():
    unit, wide = (POFRMRegressor(6).fit(Functional(X, domain=domain), Y) for domain in (None, [(0, 10), (-1, 2)]))
    assert_close(wide.beta_[0] * 30, unit.beta_[0], 1e-6)
    assert_close(wide.grids_[0][1], np.linspace(-1, 2, 14))


@pytest.mark.parametrize("gaps", MODES[:2])
def test_the_order_of_samples_and_axes_does_not_matter(gaps):
    order = np.random.default_rng(1).permutation(150)
    plain = POFRMClassifier((5, 7), gaps=gaps).fit(X, LABELS)
    moved = POFRMClassifier((7, 5), gaps=gaps).fit(X[order].mT, LABELS[order])
    assert_close(moved.predict_proba(X.mT), plain.predict_proba(X), 1e-5)


def test_a_prediction_is_the_intercept_plus_the_integral_of_x_times_beta():
    model = POFRMRegressor(6, smoothing_x=0).fit(Covariates(sky=WHOLE, z=Z), Y)
    planes = Z[:, None, None] + np.linspace(0, 1, 14) * np.linspace(1, 3, 12)[:, None]  # the smoother keeps these
    expected = model.intercept_ + integral(planes * model.beta_[0]) + model.scalar_coef_["z"] * Z
    assert_close(model.predict(Covariates(z=Z, sky=planes)), expected, 1e-6)


def test_beta_is_recovered_on_an_uneven_grid_and_in_a_volume():
    rng, grid = np.random.default_rng(2), 10 * np.linspace(0, 1, 40) ** 2
    curves = rng.normal(size=(400, 8)) @ np.cos(np.outer(np.arange(8), grid) * np.pi / 10)
    volumes = fields(rng, 400, (6, 7, 8), waves=4)
    beta = np.broadcast_to(np.linspace(-3, 3, 7)[:, None], (6, 7, 8))
    y = np.trapezoid(curves * np.sin(grid / 2), grid) + integral(volumes * beta) + rng.normal(0, 0.02, 400)
    model = POFRMRegressor({"curve": 12, "volume": 5}).fit(
        Covariates(curve=Functional(curves, grid), volume=volumes), y
    )
    assert_close(model.beta_[0], np.sin(grid / 2), 0.15)
    assert_close(model.beta_[1], beta, 0.1)


def test_ordered_classes_keep_sorted_columns_and_beta_points_to_the_later_ones():
    named = POFRMClassifier(6, order=ORDER).fit(X, LABELS)
    backwards = POFRMClassifier(6, order=[3, 2, 1, 0]).fit(X, RANKS)
    columns = [ORDER.index(label) for label in named.classes_]
    assert list(named.classes_) == sorted(ORDER)
    assert_close(named.predict_proba(X), backwards.predict_proba(X)[:, columns], 1e-5)
    assert_close(named.predict_interval(X)[0], backwards.predict_interval(X)[0][:, columns], 1e-5)
    assert_close(named.beta_[0], -backwards.beta_[0], 1e-5)
    assert np.corrcoef(integral(WHOLE * named.beta_[0]), ETA)[0, 1] > 0.8
    assert "good < fair < poor < bad" in named.summary()


def test_a_class_of_the_order_may_be_absent():
    kept = LABELS != "fair"
    assert list(POFRMClassifier(6, order=ORDER).fit(X[kept], LABELS[kept]).classes_) == ["bad", "good", "poor"]


@pytest.mark.parametrize("order", [None, [True, False]])
def test_two_classes_are_binomial_regression(order):
    classifier = POFRMClassifier(6, order=order).fit(X, RANKS > 1)
    probability = POFRMRegressor(6, family="binomial").fit(X, RANKS > 1).predict(X)
    assert_close(classifier.predict_proba(X)[:, 1], probability, 1e-6)
    assert_close(classifier.decision_function(X), np.log(probability / (1 - probability)), 1e-6)


def test_no_unordered_class_is_the_reference():
    named, numbered = POFRMClassifier(6).fit(X, LABELS), POFRMClassifier(6).fit(X, RANKS)
    rows = [ORDER.index(label) for label in named.classes_]
    assert named.beta_[0].shape == (4, 12, 14)
    assert_close(named.beta_[0], numbered.beta_[0][rows], 1e-4)
    assert_close(named.beta_se_[0], numbered.beta_se_[0][rows], 1e-4)
    assert_close(named.intercept_, numbered.intercept_[rows], 1e-4)


def test_a_weight_repeats_a_sample_of_a_class_and_zero_drops_it():
    weights, model = np.arange(150) % 3, POFRMClassifier(6, gaps="observed", smoothing_x=0.1, order=ORDER)
    weighted = model.fit(X, LABELS, sample_weight=weights).predict_proba(X)
    assert_close(weighted, model.fit(X.repeat(weights, axis=0), LABELS.repeat(weights)).predict_proba(X), 1e-5)


def test_a_gaussian_offset_is_taken_from_y():
    shifted = POFRMRegressor(6).fit(X, Y + Z, offset=Z).predict(X, offset=2 * Z)
    assert_close(shifted, POFRMRegressor(6).fit(X, Y).predict(X) + 2 * Z, 1e-5)


def test_options_by_name_reach_their_covariates_and_the_summary():
    covariates = Covariates(sky=X, wind=with_gaps(np.random.default_rng(3), CURVES, 0.1), whole=WHOLE[::-1], z=Z)
    model = POFRMRegressor(
        {"sky": (4, 5), "whole": 4},
        gaps={"wind": "imputed", "whole": "observed"},
        basis={"sky": ("bspline", "fourier")},
        smoothing_x={"wind": 0.5},
        n_basis_x={"wind": 20},
    ).fit(covariates, Y)
    lines = [" ".join(line.split()) for line in model.summary().splitlines()]
    starts = ["sky 12×14 4 bspline × 5 fourier conditional", "wind 30 15 bspline imputed", "whole 12×14 4 bspline × 4"]
    assert all(line.startswith(start) for line, start in zip(lines[-3:], starts, strict=True))
    assert "observed" in lines[-1]
    assert (model.functional_names_, model.smoothing_x_[1]) == (["sky", "wind", "whole"], 0.5)
    assert model.model_.functional["wind"].space.sizes == (20,)


def test_imputed_gaps_are_filled_before_the_fit_and_before_a_prediction():
    model = POFRMRegressor(6, gaps="imputed").fit(X, Y)
    filled = model.reconstructions_["X"].fill(X)
    assert_close(model.predict(X), POFRMRegressor(6, gaps="observed").fit(filled, Y).predict(filled))


def test_frames_lists_and_dicts_are_read_as_arrays_are():
    curves = with_gaps(np.random.default_rng(4), CURVES)
    expected = POFRMRegressor().fit(curves, Y).predict(curves)
    nullable = pd.DataFrame(curves).astype("Float64")
    for given in (nullable, Functional(nullable), curves.tolist(), list(curves), {"wind": curves}):
        assert_close(POFRMRegressor().fit(given, pd.Series(Y)).predict(given), expected)


def test_a_tables_columns_are_numbers_and_categories():
    table = pd.DataFrame({"z": Z, "site": ["a", "b", "c"] * 50, "wet": Z > 1, "month": pd.Categorical([1, 2] * 75)})
    model = POFRMRegressor(6).fit(Covariates(table, sky=X), Y)
    assert list(model.scalar_coef_) == ["z", "site[b]", "site[c]", "wet[True]", "month[2]"]
