import numpy as np
import pytest

from pofrm import POFRMRegressor
from pofrm.model.fitting import fit_model
from pofrm.model.likelihood import Problem
from pofrm.model.solver import solve
from tests.model.samples import FAMILIES, assert_close, draw, fields, integral, random_problem


def mixed_model(name):
    """Two free columns, five with a penalty of their own, and nine that two penalties share."""
    rng, rising = np.random.default_rng(0), np.array([0.5, 2.0, 8.0])
    penalties = np.zeros((3, 16))
    penalties[0, 2:7], penalties[1, 7:], penalties[2, 7:] = np.arange(1, 6), np.repeat(rising, 3), np.tile(rising, 3)
    design = rng.normal(size=(500, 16))
    y = draw(rng, name, design @ (0.4 * rng.normal(size=16) / np.sqrt(np.maximum(penalties.sum(axis=0), 1))))
    return Problem(design, y, FAMILIES[name], rng.uniform(0.5, 2, 500), np.zeros(500)), penalties


def plain_sop(problem, penalties):
    """The published fixed-point iteration, with nothing to speed it up."""
    k, sets = problem.family.loadings.shape
    diagonals = np.hstack([np.zeros((len(penalties), k)), np.tile(penalties, sets)])
    random = diagonals.any(axis=0)
    parameters, variances, dispersion = problem.start(), np.ones(len(penalties)), 1.0
    for _ in range(3000):
        precision = (diagonals / variances[:, None]).sum(axis=0)
        score, information = problem.derivatives(parameters)
        covariance = np.linalg.inv(information / dispersion + np.diag(precision))
        move = covariance @ (score / dispersion - precision * parameters)
        parameters = parameters + move
        left = 1 / precision[random] - covariance.diagonal()[random]
        dimensions = diagonals[:, random] @ left / variances
        variances = diagonals @ parameters**2 / dimensions
        if problem.family.free_dispersion:
            dispersion = problem.pearson(parameters) / (len(problem.y) - (~random).sum() - dimensions.sum())
        if np.abs(move).max() < 1e-11:
            return parameters, covariance, dimensions, dispersion
    pytest.fail("plain SOP did not settle")


@pytest.mark.parametrize("name", FAMILIES)
def test_newton_ends_where_plain_sop_ends(name):
    problem, penalties = mixed_model(name)
    found = solve(problem, penalties, tol=1e-8)
    parameters, covariance, dimensions, dispersion = plain_sop(problem, penalties)
    assert found.converged
    assert_close(found.parameters, parameters, 1e-6)
    assert_close(found.covariance, covariance, 1e-6)
    assert_close(found.dimensions, dimensions, 1e-5)
    assert found.dispersion == pytest.approx(dispersion)


def test_fixed_smoothing_is_ridge_regression():
    problem, penalties = mixed_model("gaussian")
    smoothing = np.array([30.0, 5.0, 200.0])
    design, weights = np.c_[np.ones(500), problem.design], problem.weights
    inverse = np.linalg.inv(design.T * weights @ design + np.diag(np.r_[0, smoothing @ penalties]))
    solver = inverse @ design.T * weights
    dispersion = weights @ (problem.y - design @ solver @ problem.y) ** 2 / (500 - np.trace(solver @ design))
    found = solve(problem, penalties, smoothing=smoothing)
    assert_close(found.parameters, solver @ problem.y)
    assert_close(found.covariance, dispersion * inverse)


@pytest.mark.filterwarnings("error")
def test_random_problems_of_every_family_settle_quickly():
    # On seed 767, a search that goes on moving λ after its slopes have vanished cycles for ever.
    solutions = [fit_model(*random_problem(seed), conditional=[]).solution for seed in [*range(180), 767]]
    iterations = [solution.iterations for solution in solutions]
    assert all(solution.converged and np.isfinite(solution.covariance).all() for solution in solutions)
    assert np.mean(iterations) < 11
    assert max(iterations) < 60


@pytest.mark.parametrize("seed", range(5))
def test_a_beta_with_only_fine_detail_is_not_taken_for_a_straight_line(seed):
    rng = np.random.default_rng(seed)
    X = fields(rng, 200, (60,), waves=14)
    signal = integral(X * np.cos(8 * np.pi * np.linspace(0, 1, 60)))
    y = signal / signal.std() + rng.normal(0, 0.5, 200)
    assert POFRMRegressor().fit(X, y).score(X, y) > 0.7
