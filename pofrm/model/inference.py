"""Statements about a whole β at once: a simultaneous band, and tests that an effect is zero."""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_solve
from scipy.optimize import brentq
from scipy.special import chdtrc, fdtrc

from pofrm.model.fit import Fit
from pofrm.model.likelihood import Problem, penalised_cholesky
from pofrm.model.nonlinear import NONLINEAR
from pofrm.model.solver import Solution, WorkingModel

_DRAWS = 4000  # from β's posterior; the band's width is then right to about 1%
_PLAUSIBLE = 2.71  # the rise in −2 log REML at a one-sided 95% bound
_MOST_STEPS = 50  # of IRLS, in the fit without the tested effect
_STEP, _FURTHEST = 4, -60  # of the search for that end, in log λ


def simultaneous_reach(fit: Fit, name: str, level: float) -> np.ndarray:
    """Find how far from β a band must reach to hold all of it with probability `level`: (reported βs, *grid).

    The reach is the root mean square error at each point, times a quantile of the largest standardised error in draws
    from the posterior (Ruppert, Wand and Carroll 2003). The largest is taken over the points that a training sample
    observed, and over the βs of all classes. The posterior is that of the lightest smoothing that the data allows,
    since the fit's own knows nothing of the detail that its penalty has removed.
    """
    term, rough = fit.functional[name], replace(fit, solution=_least_smoothed(fit, name))
    spread = np.hypot(rough.beta_se(name), rough.beta(name) - fit.beta(name))
    draws = np.random.default_rng(0).standard_normal((_DRAWS, len(fit.solution.parameters)))
    errors = rough.solution.parameters - fit.solution.parameters + draws @ _square_root(rough.solution.covariance).T
    effects = fit.family.contrasts @ errors[:, fit.parameters_of(slice(None))]
    scale, largest = term.seen / np.maximum(spread, 1e-300), np.empty(_DRAWS)
    for batch in term.space.batches(_DRAWS):
        betas = fit.beta_of(name, effects[batch].reshape(-1, effects.shape[2])).reshape(-1, scale.size)
        largest[batch] = np.abs(betas * scale.ravel()).max(axis=1)
    return np.quantile(largest, level) * spread


def p_value(fit: Fit, name: str) -> float:
    """Test that a covariate's β is zero everywhere, by the statistic of Wood (2013, Biometrika 100, 221–228).

    The penalty shrinks most directions of β to nothing, and they would only dilute the test. So the statistic keeps
    as many of the leading directions as the term has effective degrees of freedom.
    """
    own, to_beta = fit.parameters_of(fit.spans[name]).ravel(), _beta_coefficients(fit, name)
    columns = np.r_[fit.spans[name], fit.spans[NONLINEAR]] if fit.nonlinear else np.r_[fit.spans[name]]
    estimate, covariance, information = _estimate_for_test(fit, columns)
    # Directions are ranked by how much they move the linear predictor, so that the choice of basis has no say.
    to_predictor = _square_root(information[np.ix_(own, own)]).T @ to_beta
    variances, directions = np.linalg.eigh(to_predictor @ covariance @ to_predictor.T)
    kept = np.flatnonzero(variances > 1e-12 * variances[-1])[::-1]
    if not len(kept):
        return 1.0
    z = (to_predictor @ estimate) @ directions[:, kept] / np.sqrt(variances[kept])

    influence = fit.solution.covariance @ _working_model(fit).information / fit.solution.dispersion
    freedom = 2 * influence.diagonal() - np.vecdot(influence, influence.T)
    rank = float(np.clip(freedom[own].sum(), 1, len(z)))
    return float(_tail(fit, _wald_statistics(z, rank), rank).mean())


def scalar_p_value(fit: Fit, column: int) -> float:
    """Test that one column of the design has no effect. With unordered classes, that is on any of them."""
    own = fit.parameters_of(slice(column, column + 1)).ravel()
    estimate, covariance, _ = _estimate_for_test(fit, np.array([column]))
    statistic = estimate[own] @ np.linalg.pinv(covariance[np.ix_(own, own)]) @ estimate[own]
    return float(_tail(fit, statistic, len(own)))


def _estimate_for_test(fit: Fit, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the parameters, their covariance and the information by which to test that some columns have no effect.

    As classes near separation, or a mean count nears zero, the fit's own standard errors grow faster than its effects,
    and a Wald test loses all power (Hauck and Donner 1977). So these come from one IRLS step away from the fit without
    those columns, at the same λ, which makes it a score test. A family with a free dispersion has the same information
    everywhere, and keeps the Wald test.
    """
    working = _working_model(fit)
    if fit.family.free_dispersion:
        return fit.solution.parameters, fit.solution.covariance, working.information
    assert fit.problem is not None  # the estimators fit such a family as `testable`
    problem, precision = fit.problem, working.penalties.sum(axis=0)
    others = np.delete(np.arange(problem.design.shape[1]), columns)
    free = np.r_[: len(fit.family.loadings), fit.parameters_of(slice(None))[:, others].ravel()]
    null = np.zeros(len(precision))
    null[free] = _maximum(replace(problem, design=problem.design[:, others]), precision[free])
    score, information = problem.derivatives(null)
    covariance = cho_solve((penalised_cholesky(information, precision), True), np.eye(len(null)))
    return null + covariance @ (score - precision * null), covariance, information


def _maximum(problem: Problem, precision: np.ndarray) -> np.ndarray:
    """Find the parameters with the largest penalised likelihood, at a fixed penalty."""
    parameters = problem.start()
    for _ in range(_MOST_STEPS):
        previous = parameters
        parameters, factor = problem.step(previous, precision)
        if np.linalg.norm((parameters - previous) @ factor) < 1e-4:  # in standard errors
            break
    return parameters


def _tail(fit: Fit, statistics: np.ndarray, rank: float) -> np.ndarray:
    """Find the chance of a larger statistic: by a χ², or by an F where the dispersion is estimated."""
    if fit.family.free_dispersion:
        return fdtrc(rank, max(fit.n_samples - fit.edf, 1), statistics / rank)
    return chdtrc(rank, statistics)


def _least_smoothed(fit: Fit, name: str) -> Solution:
    """Solve the working model again, with each λ of this covariate at the low end of its REML interval."""
    solution, working = fit.solution, _working_model(fit)
    penalised = working.penalties.any(axis=0)
    score = working.information @ solution.parameters + working.penalties.sum(axis=0) * solution.parameters

    def factorise(log_factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        precision = np.exp(log_factors) @ working.penalties
        return precision, penalised_cholesky(working.information, precision)

    def deviance(log_factors: np.ndarray) -> float:
        """−2 log REML up to a constant, with each λ multiplied by its factor."""
        precision, factor = factorise(log_factors)
        explained = score @ cho_solve((factor, True), score) / solution.dispersion
        return 2 * np.log(factor.diagonal()).sum() - np.log(precision[penalised]).sum() - explained

    def excess(log_factor: float, along: np.ndarray) -> float:
        return deviance(log_factor * along) - best - _PLAUSIBLE

    lowest = np.zeros(len(working.penalties))
    best, own = deviance(lowest), fit.parameters_of(fit.spans[name]).ravel()
    for at in np.flatnonzero(working.penalties[:, own].any(axis=1)):
        along = np.eye(len(lowest))[at]
        for step in range(0, _FURTHEST, -_STEP):
            if excess(step - _STEP, along) > 0:
                lowest[at] = brentq(excess, step - _STEP, step, args=(along,), xtol=0.01)
                break
    factor = factorise(lowest)[1]
    covariance = solution.dispersion * cho_solve((factor, True), np.eye(len(score)))
    return replace(solution, parameters=cho_solve((factor, True), score), covariance=covariance)


def _working_model(fit: Fit) -> WorkingModel:
    assert fit.solution.working is not None  # only a fit from a model file has none, and that is never tested
    return fit.solution.working


def _wald_statistics(z: np.ndarray, rank: float) -> np.ndarray:
    """Sum the squares of the first `rank` scores, which need not be a whole number of them.

    The last score counts in part, with a cross term that gives the sum the mean and the variance of a χ² of that rank.
    The sign of that term is arbitrary, so there is one statistic for each sign.
    """
    whole, part = int(rank), rank % 1
    last = z[whole] if part else 0.0
    cross = np.sqrt(2 * part * (1 - part)) * z[whole - 1] * last
    return z[:whole] @ z[:whole] + part * last**2 + np.array([cross, -cross])


def _beta_coefficients(fit: Fit, name: str) -> np.ndarray:
    """Build the matrix that turns the parameters into β's coefficients, for each set of slopes in turn.

    A nonlinear term's mean slope is part of β, and enters by its least-squares fit in β's own basis.
    """
    term, own = fit.functional[name], fit.parameters_of(fit.spans[name])
    matrix = np.eye(len(fit.solution.parameters))[own]
    if fit.nonlinear:
        basis = term.beta(np.eye(term.beta_space.size))[:, term.seen]
        projection = np.linalg.lstsq(basis.T, fit.nonlinear.beta_basis(name)[:, term.seen].T)[0]
        for rows, columns in zip(matrix, fit.parameters_of(fit.spans[NONLINEAR]), strict=True):
            rows[:, columns] = projection
    return matrix.reshape(own.size, -1)


def _square_root(matrix: np.ndarray) -> np.ndarray:
    """Find an R with RR' equal to a positive semi-definite matrix, however its rows differ in scale."""
    scale = np.sqrt(np.maximum(matrix.diagonal(), 0.0))
    safe = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(matrix / safe / safe[:, None])
    # The symmetric root does not depend on the eigenvectors' signs, so seeded draws are the same on every machine.
    return scale[:, None] * (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
