import numpy as np
import pytest

from pofrm.model.gaps import NOISE, RIDGE, Prior
from pofrm.model.smoothing import smooth
from pofrm.model.summaries import summarise
from pofrm.model.terms import FunctionalTerm
from tests.model.samples import assert_close, dense, fields, space_of, with_gaps

SPACE = space_of((10, 13), (5, 6))
BASIS = dense(SPACE)


def smoothed(values, level=0.01):
    return smooth(summarise(values, SPACE), level=level)


@pytest.fixture(scope="module")
def whole():
    rng = np.random.default_rng(0)
    return 3 + fields(rng, 120, SPACE.shape, waves=3) + rng.normal(0, 0.1, (120, *SPACE.shape))


@pytest.fixture(scope="module")
def gapped(whole):
    return with_gaps(np.random.default_rng(1), whole[:5], 0.5)


def kriged(prior, sample):
    """The Gaussian conditional in its covariance form; the engine uses the precision form."""
    seen = ~np.isnan(sample.ravel())
    basis = BASIS[seen]
    spread = basis @ prior.covariance @ basis.T + prior.noise * np.eye(len(basis))
    gain = np.linalg.solve(spread, basis @ prior.covariance).T
    mean = prior.mean + gain @ (sample.ravel()[seen] - basis @ prior.mean)
    return mean, prior.covariance - gain @ basis @ prior.covariance


def test_the_prior_is_the_mean_and_covariance_of_the_coefficients(whole):
    data = smoothed(whole)
    prior, covariance = Prior.learn(data), np.cov(data.coefficients.T)
    assert_close(prior.mean, data.coefficients.mean(axis=0))
    assert_close(prior.covariance, covariance + RIDGE * covariance.diagonal().mean() * np.eye(30))
    assert prior.noise == pytest.approx(NOISE * np.mean((whole - SPACE.evaluate(data.coefficients)) ** 2))


def test_the_conditional_mean_and_variance_are_the_closed_form(whole, gapped):
    prior, summaries = Prior.learn(smoothed(whole)), summarise(gapped, SPACE)
    means, covariances = map(np.array, zip(*(kriged(prior, sample) for sample in gapped), strict=True))
    directions = np.random.default_rng(2).normal(size=(5, 2, 30))
    assert_close(prior.condition(summaries), means)
    assert_close(prior.open_covariance(summaries, directions), directions @ covariances @ directions.mT)


@pytest.mark.parametrize("conditional", [True, False])
def test_a_row_is_the_integral_of_the_completed_sample(whole, gapped, conditional):
    term, data = FunctionalTerm.learn(smoothed(whole), conditional=conditional), smoothed(gapped)
    effects = np.random.default_rng(3).normal(size=(2, 30))
    weighted = (term.beta(effects) * SPACE.weights).reshape(2, -1)
    rows, spreads, completions = term.columns(data), term.gap_covariance(data, effects), term.completed(data)
    for at, sample in enumerate(gapped):
        (mean, covariance), hidden = kriged(term.prior, sample), np.isnan(sample.ravel())
        completed = np.where(hidden, conditional * BASIS @ mean, BASIS @ data.coefficients[at])
        directions = conditional * weighted * hidden @ BASIS
        assert_close(completions[at].ravel(), completed)
        assert_close(effects @ rows[at], weighted @ completed)
        assert_close(spreads[at], directions @ covariance @ directions.T)


def test_a_prior_learnt_from_gapped_samples_fills_better_than_the_smoother(whole):
    values = with_gaps(np.random.default_rng(4), whole, 0.5)
    data, hidden = smoothed(values, 1e-4), np.isnan(values)
    expected = SPACE.evaluate(Prior.learn(data).condition(data.summaries))
    assert np.std((expected - whole)[hidden]) < 0.8 * np.std((SPACE.evaluate(data.coefficients) - whole)[hidden])


@pytest.mark.parametrize("conditional", [True, False])
def test_a_region_that_no_training_sample_saw_is_left_out_of_the_integral(whole, conditional):
    masked = whole.copy()
    masked[:, :4, :5] = np.nan
    term, new = FunctionalTerm.learn(smoothed(masked), conditional=conditional), smoothed(whole[:3])
    inside = SPACE.evaluate(new.coefficients) * SPACE.weights * ~np.isnan(masked[0])
    assert_close(term.columns(new), inside.reshape(3, -1) @ BASIS @ SPACE.rotation)
