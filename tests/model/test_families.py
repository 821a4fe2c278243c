import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from pofrm.model.likelihood import Problem
from tests.model.samples import FAMILIES, assert_close, draw


def problem_of(name, n=40):
    rng = np.random.default_rng(0)
    design = rng.normal(size=(n, 3))
    y = draw(rng, name, design[:, 0] / 2)
    problem = Problem(design, y, FAMILIES[name], rng.uniform(0.5, 2, n), rng.normal(0, 0.2, n))
    start = problem.start()
    return problem, start + rng.normal(0, 0.1, len(start))


def differences(function, at, step=1e-5):
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in step * np.eye(len(at))])


@pytest.mark.parametrize("name", FAMILIES)
def test_the_score_and_information_are_the_likelihoods_derivatives(name):
    problem, parameters = problem_of(name)
    score, information = problem.derivatives(parameters)
    assert_close(score, differences(lambda at: problem.objective(at, 0 * at), parameters), 1e-7)
    if name == "gamma":  # its information is the expected one, which is the observed one where y is its mean
        problem.y = np.exp(problem.eta(parameters)[:, 0])
    assert_close(information, -differences(lambda at: problem.derivatives(at)[0], parameters), 1e-7)


@pytest.mark.parametrize("dispersion", [0.7, 1e-5])
def test_log_likelihoods_are_scipys(dispersion):
    rng = np.random.default_rng(1)
    eta, weights = rng.normal(size=20), rng.integers(1, 5, 20)
    counts, shape = rng.binomial(weights, 0.5), weights / dispersion
    sizes = rng.gamma(shape, np.exp(eta) / shape)
    for name, y, expected in [
        ("gaussian", sizes, stats.norm.logpdf(sizes, eta, shape**-0.5)),
        ("gamma", sizes, stats.gamma.logpdf(sizes, shape, scale=np.exp(eta) / shape)),
        ("poisson", counts, weights * stats.poisson.logpmf(counts, np.exp(eta))),
        ("binomial", counts / weights, stats.binom.logpmf(counts, weights, expit(eta))),
    ]:
        found = FAMILIES[name].log_likelihood(y, eta[:, None], weights, dispersion)
        assert found == pytest.approx(expected.sum(), rel=1e-8)


@pytest.mark.parametrize("name", ["ordered", "multinomial"])
def test_class_probabilities_sum_to_one_and_start_at_the_shares(name):
    problem, parameters = problem_of(name)
    family, y, weights, eta = problem.family, problem.y, problem.weights, problem.eta(parameters)
    shares = family.mean(eta)
    assert_close(shares.sum(axis=1), np.ones(40))
    assert family.log_likelihood(y, eta, weights) == pytest.approx(weights @ np.log(shares[np.arange(40), y]))
    assert_close(family.mean(family.start(y, weights)[None])[0], np.bincount(y, weights) / weights.sum())


def test_ordered_classes_are_a_cumulative_logit_even_far_in_the_tails():
    family, eta = FAMILIES["ordered"], np.array([[1.0, 0.2, -2.0]])
    assert_close(1 - family.mean(eta).cumsum()[:-1], expit(eta[0]))
    assert family.mean(eta + 100)[0, 1] == pytest.approx(np.exp(-100.2) - np.exp(-101), rel=1e-9, abs=0)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("far", [-2000.0, 2000.0])
def test_extreme_predictors_give_finite_bounds_in_order(name, far):
    problem, parameters = problem_of(name)
    eta = problem.eta(parameters) + far
    lower, upper = problem.family.interval(eta, np.tile(np.eye(eta.shape[1]), (40, 1, 1)), 0.5, 0.9)
    assert np.isfinite([lower, upper]).all()
    assert (lower <= upper).all()


def test_a_probabilitys_interval_is_the_normal_one_on_its_logit():
    bounds = FAMILIES["binomial"].interval(np.array([[0.7]]), np.array([[[4.0]]]), 1.0, 0.9)
    assert_close(np.ravel(bounds), expit(stats.norm.interval(0.9, 0.7, 2)), 1e-7)
