"""Bad input gets a one-line PofrmError that names the covariate and the sample."""

import numpy as np
import pandas as pd
import pytest

from pofrm import Covariates, Functional, PofrmError
from pofrm import POFRMClassifier as Classifier
from pofrm import POFRMRegressor as Regressor
from tests.model.samples import fields

rng = np.random.default_rng(0)
CURVES, SURFACES, Y = fields(rng, 40, (20,)), fields(rng, 40, (6, 7)), rng.uniform(0.1, 0.9, 40)
CLASSES = np.array(["a", "b", "c", "a"] * 10, dtype=object)
NAMED = {"sky": SURFACES, "wind": Functional(CURVES, grid=1e9 + np.arange(20)), "z": Y[::-1], "site": CLASSES}


def spoilt(values, value, dtype=None):
    values = np.array(values, dtype=dtype)
    values[3] = value
    return values


def fit(**changes):
    return Regressor(4).fit(Covariates(NAMED | changes), Y)


def predict(**changes):
    return fit().predict(Covariates(NAMED | changes))


CASES = {
    "'sky', sample 3: .* infinite": lambda: fit(sky=spoilt(SURFACES, np.inf)),
    "'sky', sample 3: .* past 1e.100": lambda: fit(sky=spoilt(SURFACES, 1e200)),
    "'sky', sample 3: nothing is observed": lambda: fit(sky=spoilt(SURFACES, np.nan)),
    "'sky', sample 3: it must hold real numbers": lambda: fit(sky=spoilt(SURFACES, "x", object)),
    "'sky' must hold real numbers, not complex": lambda: fit(sky=SURFACES + 1j),
    "'sky' has 39 samples": lambda: Covariates(z=Y, sky=SURFACES[1:]),
    "'sky' has shape .* no points": lambda: fit(sky=SURFACES[:, :0]),
    r"'wind', sample 39: its shape is \(5,\)": lambda: fit(wind=[*CURVES[:39], np.ones(5)]),
    "'wind', sample 0: its rows differ": lambda: fit(wind=[[1, [2, 3]], [1, 2]]),
    r"'wind' has shape \(40,\); expected": lambda: fit(wind=Functional(Y)),
    "'wind': its grid has 3 points": lambda: fit(wind=Functional(CURVES, grid=[1, 2, 3])),
    "'wind': its grid must be finite and strictly rising": lambda: fit(wind=Functional(CURVES, grid=np.ones(20))),
    "'wind': its grid and domain must hold numbers": lambda: fit(wind=Functional(CURVES, grid=["a"] * 20)),
    "'wind': its grid runs outside": lambda: fit(wind=Functional(CURVES, grid=range(20), domain=(0, 5))),
    "'wind': its domain must be": lambda: fit(wind=Functional(CURVES, domain=(1, 0))),
    "'z', sample 3: the value is NaN": lambda: fit(z=spoilt(Y, np.nan)),
    "'z' holds datetime64": lambda: fit(z=pd.date_range("2024", periods=40)),
    "'z' holds complex": lambda: fit(z=Y + 1j),
    r"'z' has shape \(\)": lambda: fit(z=3),
    "'site', sample 3: the value is missing": lambda: fit(site=spoilt(CLASSES, None)),
    "at least one covariate": Covariates,
    "needs a name": lambda: Covariates(CURVES),
    "'X', sample 3: .* infinite": lambda: Regressor().fit(spoilt(CURVES, -np.inf), Y),
    "'X', sample 1: its shape": lambda: Regressor().fit([[1, 2], [1, 2, 3]], [1, 2]),
    "'X' .*got 1D array instead. Reshape": lambda: Regressor().fit(Y, Y),
    "'X' .*go in Covariates.*could not convert": lambda: Regressor().fit(pd.DataFrame({"z": Y, "site": CLASSES}), Y),
    "'X' .*0 sample": lambda: Regressor().fit(CURVES[:0], Y[:0]),
    "only 1 sample; a fit": lambda: Regressor().fit(CURVES[:1], Y[:1]),
    # The response, weights and offset
    "y has 39 samples": lambda: Regressor().fit(CURVES, Y[1:]),
    "y should be a 1d array": lambda: Regressor().fit(CURVES, np.c_[Y, Y]),
    "y, sample 3: the value is NaN": lambda: Regressor().fit(CURVES, spoilt(Y, np.nan)),
    "y, sample 3: .* past 1e.100": lambda: Regressor().fit(CURVES, spoilt(Y, 1e200)),
    "y, sample 3: it must hold real numbers": lambda: Regressor().fit(CURVES, spoilt(Y, "n/a", object)),
    "y, sample 3: a poisson": lambda: Regressor(family="poisson").fit(CURVES, spoilt(Y, -1)),
    "y, sample 3: a gamma": lambda: Regressor(family="gamma").fit(CURVES, spoilt(Y, 0)),
    "y, sample 3: a binomial": lambda: Regressor(family="binomial").fit(CURVES, spoilt(Y, 2)),
    "y, sample 3: the class is missing": lambda: Classifier().fit(CURVES, spoilt(CLASSES, pd.NA)),
    "y, sample 3: the class is infinite": lambda: Classifier().fit(CURVES, spoilt(Y.round(), np.inf)),
    "y, sample 3: the classes mix": lambda: Classifier().fit(CURVES, spoilt(CLASSES, 1)),
    "y, sample 2: its class is not in order": lambda: Classifier(order=["a", "b"]).fit(CURVES, CLASSES),
    "y: Unknown label type: continuous": lambda: Classifier().fit(CURVES, Y),
    "only one class, 'a'": lambda: Classifier().fit(CURVES, ["a"] * 40),
    "sample_weight, sample 3: the weight is negative": lambda: Regressor().fit(CURVES, Y, spoilt(Y, -1)),
    "every weight is zero": lambda: Regressor().fit(CURVES, Y, 0 * Y),
    "only 1 sample has a weight": lambda: Regressor().fit(CURVES, Y, spoilt(0 * Y, 1)),
    "offset, sample 3": lambda: Regressor().fit(CURVES, Y, offset=spoilt(Y, np.inf)),
    r"offset has shape \(39,\)": lambda: Regressor().fit(CURVES, Y, offset=Y[1:]),
    "an offset needs two classes or ordered": lambda: Classifier().fit(CURVES, CLASSES, offset=Y),
    # Options
    "family must be one of": lambda: Regressor(family="normal").fit(CURVES, Y),
    "gaps must be one of": lambda: Regressor(gaps="zero").fit(CURVES, Y),
    "basis must be one of": lambda: Regressor(basis="wavelet").fit(CURVES, Y),
    "'X': n_basis must be a whole number": lambda: Regressor(2.5).fit(CURVES, Y),
    "'X' has 1 axes, but n_basis is given for 2": lambda: Regressor((4, 4)).fit(CURVES, Y),
    "n_basis names 'z'": lambda: Regressor({"z": 4}).fit(Covariates(NAMED), Y),
    "'X': 6400 basis functions are past the limit": lambda: Regressor(80).fit(np.ones((2, 80, 80)), Y[:2]),
    "'X': smoothing_x must be": lambda: Regressor(smoothing_x=-1).fit(CURVES, Y),
    "tol must be a number above 0": lambda: Regressor(tol="tight").fit(CURVES, Y),
    "max_iter must be a number above 0": lambda: Regressor(max_iter=0).fit(CURVES, Y),
    "order must list the classes": lambda: Classifier(order=True).fit(CURVES, CLASSES),
    "order names a class twice": lambda: Classifier(order=["a", "b", "c", "a"]).fit(CURVES, CLASSES),
    "level must be a number between 0 and 1, not 95": lambda: fit().beta_band(95),
    # New samples
    r"'sky', sample 0: its shape is \(7, 6\)": lambda: predict(sky=SURFACES.mT),
    "'wind', sample 3: nothing is observed": lambda: predict(wind=spoilt(CURVES, np.nan)),
    "'wind': its grid is not the one": lambda: predict(wind=Functional(CURVES, grid=1e9 + 2 * np.arange(20))),
    "'sky': its domain is": lambda: predict(sky=Functional(SURFACES, domain=(0, 2))),
    r"'z' has shape \(40, 20\), but the model was fitted on \(n,\)": lambda: predict(z=CURVES),
    "'z': the model was fitted on numbers": lambda: predict(z=CLASSES),
    "'site', sample 3: 'd' is none of the categories": lambda: predict(site=spoilt(CLASSES, "d")),
    "X has the covariates sky, wind, z, site, more": lambda: predict(more=Y),
    "X holds no samples": lambda: fit().predict(Covariates(NAMED)[:0]),
    r"'X', sample 0: its shape is \(7,\), but .* \(6, 7\)": lambda: Regressor(4).fit(SURFACES, Y).predict(SURFACES[0]),
    "'X' .*has 5 features": lambda: Regressor().fit(CURVES, Y).predict(CURVES[:, :5]),
}


@pytest.mark.parametrize("message", CASES)
def test_the_error_is_one_line_that_says_where(message):
    with pytest.raises(PofrmError, match=message) as caught:
        CASES[message]()
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("wrap", [lambda X: X, Functional, lambda X: Covariates(spectrum=X)])
@pytest.mark.parametrize("heading", [float, str])
@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)], ids=["rising", "falling"])
def test_a_data_frames_numeric_headings_are_its_grid(wrap, heading, order):
    values, grid = np.random.default_rng(0).normal(size=(60, 7)), [850, 860, 880, 900, 950, 1000, 1050]
    y = values @ np.arange(7) + np.arange(60) % 3
    table = pd.DataFrame(values, columns=map(heading, grid)).iloc[:, order]
    model, expected = Regressor(5).fit(wrap(table), y), Regressor(5).fit(Functional(values, grid), y)
    assert model.grids_[0][0].tolist() == grid
    np.testing.assert_allclose(model.beta_[0], expected.beta_[0])
    for new in (wrap(table), Functional(table.to_numpy()), Functional(values, grid)):
        np.testing.assert_allclose(model.predict(new), expected.predict(values))
    with pytest.raises(PofrmError, match=r"its grid is not the one|feature names should match"):
        model.predict(wrap(table.rename(columns={heading(850): heading(840)})))


@pytest.mark.parametrize("heading", [int, str])
def test_headings_that_count_the_columns_are_no_grid(heading):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 5)), columns=map(heading, range(5)))
    assert Regressor(4).fit(table, np.arange(60) % 3).grids_[0][0].tolist() == [0, 0.25, 0.5, 0.75, 1]
