"""Penalised IRLS with SOP (Rodríguez-Álvarez et al. 2019). It knows no covariate and no family by name.

The slopes u have precision Σ_k G_k / τ_k, each G_k a known diagonal. With V the inverse of the penalised information,
SOP's solution is the τ at which, for every k,

    ed_k = Σ_m (G_km / τ_k) (1 / precision_m − V_mm)    equals    size_k = Σ_m G_km u_m² / τ_k.

size_k − ed_k is also the slope of the working model's −2 log REML in log(1 / τ_k). SOP's own update, which multiplies
τ_k by size_k / ed_k, takes the first step. Newton's method then reaches the same point in far fewer.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pofrm.model.likelihood import Problem

_LONGEST_STEP = 3.0  # in log λ
_RANGE = (-20.0, 30.0)  # of log λ around its start; past it a penalty is nothing, or everything


@dataclass(frozen=True, eq=False)
class WorkingModel:
    """The quadratic that stands for the penalised likelihood at the solution, at unit dispersion."""

    information: np.ndarray  # without the penalties: (parameters, parameters)
    penalties: np.ndarray  # each diagonal times its λ: (penalties, parameters)


@dataclass(frozen=True, eq=False)
class Solution:
    """What the solver found: the parameters with their covariance, and the weight of each penalty."""

    parameters: np.ndarray  # laid out as in `Problem`
    covariance: np.ndarray
    variances: np.ndarray  # τ, one for each penalty
    dimensions: np.ndarray  # ed, one for each penalty
    edf: np.ndarray  # effective degrees of freedom, one for each parameter
    dispersion: float
    log_likelihood: float
    iterations: int
    converged: bool
    working: WorkingModel | None = None  # a model file does not keep it


def solve(
    problem: Problem,
    penalties: np.ndarray,
    *,
    tol: float = 1e-4,
    max_iter: int = 200,
    smoothing: np.ndarray | None = None,
    least: np.ndarray | None = None,
) -> Solution:
    """Fit with the (k, columns) diagonals `penalties`.

    `smoothing` fixes each λ_k = dispersion / τ_k instead of estimating it, and `least` bounds each from below.
    """
    family, parameters = problem.family, problem.start()
    k, sets = family.loadings.shape
    diagonals = np.hstack([np.zeros((len(penalties), k)), np.tile(penalties, sets)])
    random = diagonals.any(axis=0)
    freedom = max(len(problem.y) - int((~random).sum()), 1)
    least_dispersion = 1e-14 * problem.pearson(parameters) / freedom + 1e-100 if family.free_dispersion else 1.0
    first = _first_guess(problem.derivatives(parameters)[1].diagonal(), diagonals)
    search = _Search(first if smoothing is None else np.log(smoothing), least)
    converged, iteration = False, 0

    while not converged and iteration < max(max_iter, 1):
        iteration += 1
        lambdas = np.exp(search.position)
        scaled = lambdas[:, None] * diagonals
        precision = scaled.sum(axis=0)
        # A cheap step follows the change of λ first. Working weights that lag behind λ would make the search zigzag.
        previous, _ = problem.step(parameters, precision, reuse=True)
        parameters, factor = problem.step(previous, precision)
        inverse = _inverse(factor)

        dispersion = 1.0
        if family.free_dispersion:  # at the solution, this is the residual sum of squares over n − edf
            dispersion = max((problem.pearson(parameters) + precision @ parameters**2) / freedom, least_dispersion)
        shares = scaled / np.where(random, precision, 1.0)
        edf = np.clip(1 - precision * inverse.diagonal(), 0.0, 1.0)
        dimensions, sizes = shares @ edf, scaled @ parameters**2 / dispersion
        slope = search.free_part(sizes - dimensions) if smoothing is None else np.zeros(len(sizes))

        moved = np.linalg.norm((parameters - previous) @ factor) / np.sqrt(dispersion)  # in standard errors
        settled = np.all(np.abs(slope) < tol * (1 + dimensions))
        converged = bool(settled and moved < 10 * tol)
        if settled:
            continue
        sop = np.log((dimensions + 1e-12) / (sizes + 1e-12))
        if iteration == 1:
            search.advance(sop)
            continue
        pulls = scaled * parameters
        curvature = np.diag(slope) + shares @ shares.T - scaled @ inverse**2 @ scaled.T
        curvature -= 2 * pulls @ inverse @ pulls.T / dispersion
        if family.free_dispersion:
            curvature -= np.outer(sizes, sizes) / freedom
        search.advance(_newton(slope, curvature, sop, dimensions, tol))

    if family.free_dispersion and smoothing is not None:
        dispersion = max(problem.pearson(parameters) / max(len(problem.y) - edf.sum(), 1e-3), least_dispersion)
    fit = family.log_likelihood(problem.y, problem.eta(parameters), problem.weights, dispersion)
    covariance, variances = dispersion * inverse, dispersion / lambdas
    working = WorkingModel(problem.derivatives(parameters, reuse=True)[1], scaled)
    return Solution(parameters, covariance, variances, dimensions, edf, dispersion, fit, iteration, converged, working)


class _Search:
    """The search in log λ, kept within bounds.

    A component that turns round gets a shorter leash, which damps a cycle.
    """

    def __init__(self, start: np.ndarray, least: np.ndarray | None) -> None:
        floor = -np.inf if least is None else np.log(np.maximum(least, 1e-300))
        self.position = np.maximum(start, floor)
        self._bounds = (np.maximum(start + _RANGE[0], floor), self.position + _RANGE[1])
        self._leash = np.full(len(start), _LONGEST_STEP)
        self._last = np.zeros(len(start))

    def free_part(self, slope: np.ndarray) -> np.ndarray:
        """Zero the slope of each component that it would push past a bound."""
        held = np.where(slope > 0, self.position <= self._bounds[0], self.position >= self._bounds[1])
        return np.where(held, 0.0, slope)

    def advance(self, step: np.ndarray) -> None:
        """Move by `step`, as far as the leashes and the bounds allow."""
        turned = (step * self._last < 0) & (np.abs(step) > np.abs(self._last) / 2)
        shorter = np.maximum(np.abs(self._last) / 2, self._leash / 4)
        self._leash = np.where(turned, shorter, np.minimum(2 * self._leash, _LONGEST_STEP))
        self._last = np.clip(step, -self._leash, self._leash)
        self.position = np.clip(self.position + self._last, *self._bounds)


def _first_guess(information: np.ndarray, diagonals: np.ndarray) -> np.ndarray:
    """Find the log λ at which each penalty outweighs the data on half of its columns, whatever their units.

    A heavier start would hide a β that has only fine detail: REML then has a local optimum at a straight line.
    """
    guesses = np.zeros(len(diagonals))
    for at, diagonal in enumerate(diagonals):
        ratios = information[diagonal > 0] / diagonal[diagonal > 0]
        if ratios.any():
            guesses[at] = np.log(np.median(ratios[ratios > 0]))
    return guesses


def _newton(
    slope: np.ndarray, curvature: np.ndarray, sop: np.ndarray, dimensions: np.ndarray, tol: float
) -> np.ndarray:
    # A component on its way to τ = 0 loses only a factor e to each Newton step, so it is sent ahead.
    vanishing = (dimensions < 0.1) & (sop > 0.05) & (np.abs(curvature.diagonal() + slope) < -0.5 * slope)
    step = np.where(vanishing & (slope < -tol / 10), _LONGEST_STEP, 0.0)
    active = ~vanishing & (np.abs(slope) + np.abs(curvature.diagonal()) > tol / 10) & (slope != 0)
    if active.any():
        values, vectors = np.linalg.eigh(curvature[np.ix_(active, active)])
        along = vectors.T @ slope[active]
        step[active] = -vectors @ (along / np.maximum(np.abs(values), np.abs(along) / _LONGEST_STEP + 1e-300))
    return step


def _inverse(factor: np.ndarray) -> np.ndarray:
    lower = lapack.dpotri(factor, lower=1)[0]  # the upper triangle stays zero
    inverse = lower + lower.T
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse
