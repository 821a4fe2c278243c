"""From prepared covariates to a `Fit`: gather the terms, guard the unpenalised part, solve, and say what needs care."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from pofrm.model.families import Family
from pofrm.model.fit import Data, Fit, summaries_in, term_columns
from pofrm.model.likelihood import Problem
from pofrm.model.nonlinear import NONLINEAR, NonlinearTerm
from pofrm.model.smoothing import Smoothed
from pofrm.model.solver import solve
from pofrm.model.terms import FunctionalTerm, RidgeTerm, ScalarTerm, Term, seen_by
from pofrm.runtime.threads import one_blas_thread


def fit_model(
    data: Data,
    y: np.ndarray,
    family: Family,
    *,
    conditional: Collection[str],
    weights: np.ndarray | None = None,
    offset: np.ndarray | None = None,
    tol: float = 1e-4,
    max_iter: int = 200,
    restrain: bool = False,
    nonlinear: bool = False,
    least_ridge: float = 0.0,
    testable: bool = False,
) -> Fit:
    """Fit the model to samples that are already smoothed. `conditional` names the covariates in that gap mode.

    `restrain` gives the unpenalised columns a penalty even where they could be estimated without one. `nonlinear` adds
    that term if there is a functional covariate, and `least_ridge` is the smallest λ that its penalties may take.
    `testable` keeps the design and the responses, which p-values need.
    """
    weights = np.ones(len(y)) if weights is None else weights
    offset = np.zeros(len(y)) if offset is None else offset
    with one_blas_thread():
        terms = _learn_terms(data, family, conditional, nonlinear=nonlinear)
        centred = [_centre(term_columns(name, term, data), weights) for name, term in terms.items()]
        blocks, centres = zip(*centred, strict=True)
        cautions = _term_cautions(data, terms, dict(zip(terms, blocks, strict=True)))
        problem = Problem(np.hstack(blocks), y, family, weights, offset)
        penalties = block_diag(*(term.penalties for term in terms.values()))

        free = ~penalties.any(axis=0)
        trouble = _trouble(replace(problem, design=problem.design[:, free]))
        if trouble:
            cautions[trouble] = _TROUBLES[trouble]
        least = [least_ridge if name == NONLINEAR else 0.0 for name, term in terms.items() for _ in term.penalties]
        if trouble or (restrain and free.any()):
            penalties = np.vstack([penalties, _ridge(blocks, free)])
            least.append(0.0)
        solution = solve(problem, penalties, tol=tol, max_iter=max_iter, least=np.array(least))

    if len(y) < len(solution.parameters):
        cautions["few"] = (
            f"There are fewer samples ({len(y)}) than coefficients ({len(solution.parameters)}), "
            "so β rests much on its penalty."
        )
    means = family.mean(problem.eta(solution.parameters))
    if means.ndim == 2 and np.array_equal(means.argmax(axis=1), y):
        cautions.setdefault("separation", "The fit separates the classes perfectly, so its probabilities are too sure.")
    if np.ptp(y) == 0 and not offset.any():
        cautions["flat"] = "y is the same in every sample, so there is nothing to learn."
    elif family.free_dispersion and solution.dispersion * len(y) <= 1e-6 * problem.pearson(problem.start()):
        cautions["exact"] = "The fit leaves next to no noise in y, so standard errors and intervals mean little."
    if not solution.converged:
        cautions["convergence"] = f"The fit did not settle in {solution.iterations} iterations; this is its last one."
    return Fit(terms, family, np.concatenate(centres), solution, len(y), cautions, problem if testable else None)


def _learn_terms(data: Data, family: Family, conditional: Collection[str], *, nonlinear: bool) -> dict[str, Term]:
    terms: dict[str, Term] = {}
    for name, values in data.items():
        if isinstance(values, Smoothed):
            terms[name] = FunctionalTerm.learn(values, conditional=name in conditional)
        elif isinstance(values, np.ndarray) and values.ndim == 2:
            terms[name] = RidgeTerm.learn(values)
        elif isinstance(values, np.ndarray):
            terms[name] = ScalarTerm.learn(name, values)
    if nonlinear and (samples := summaries_in(data)):
        bare, sets = bool(samples.keys() - terms.keys()), family.loadings.shape[1]
        terms[NONLINEAR] = NonlinearTerm.learn(samples, conditional=conditional, linear=bare, sets=sets)
    return terms


ON_COEFFICIENTS = ("few", "rank")  # the cautions that are for a statistician, and ask nothing of an analyst
_TROUBLES = {
    "rank": "The data cannot tell the unpenalised effects apart, so these were given a penalty of their own.",
    "separation": "The unpenalised effects separate the responses perfectly, so these were given a penalty of their "
    "own. Their size is not known, and probabilities may be too sure.",
}


def _centre(columns: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centre one term's columns. What is left of a constant column is rounding error, and becomes exactly zero."""
    centre = np.average(columns, axis=0, weights=weights) if columns.size else np.zeros(0)
    centred = columns - centre
    rounding = 1e-8 if columns.shape[1] > 1 else 1e-11  # smoothing magnifies it
    centred[:, np.abs(centred).max(axis=0) <= rounding * np.abs(columns).max(initial=0.0)] = 0.0
    return centred, centre


def _term_cautions(data: Data, terms: Mapping[str, Term], blocks: Mapping[str, np.ndarray]) -> dict[str, str]:
    cautions = {}
    unused = {name for name, block in blocks.items() if not block.any()}
    constant = [name for name in data if (name if name in blocks else NONLINEAR) in unused]
    if constant:
        cautions["constant"] = f"The same in every sample, and so of no use: {', '.join(constant)}."
    unseen = {name: 1 - seen.mean() for name, seen in seen_by(terms).items()}
    if any(unseen.values()):
        where = ", ".join(f"{share:.1%} of {name}" for name, share in unseen.items() if share)
        cautions["unseen"] = f"No sample observes {where}. β is not known there, and that part counts for nothing."
    return cautions


def _trouble(fixed: Problem) -> str | None:
    """Say why the unpenalised columns, fitted alone, have no finite and unique estimate, if that is so."""
    n, width = fixed.design.shape
    if not width:
        return None
    lengths = np.linalg.norm(fixed.design, axis=0)
    if n <= width + 1 or not lengths.all() or np.linalg.svd(fixed.design / lengths, compute_uv=False)[-1] < 1e-6:
        return "rank"
    parameters = fixed.start()
    if fixed.family.free_dispersion:
        return None
    for _ in range(25):  # under separation, every step moves some linear predictor by about 1
        before = fixed.eta(parameters)
        parameters, _ = fixed.step(parameters, np.zeros(len(parameters)))
        if np.abs(fixed.eta(parameters) - before).max() < 1e-3:
            return None
    return "separation"


def _ridge(blocks: tuple[np.ndarray, ...], free: np.ndarray) -> np.ndarray:
    """Build a penalty for the unpenalised columns. Each term's part has that term's scale, so units cancel."""
    parts = np.split(free, np.cumsum([block.shape[1] for block in blocks])[:-1])
    scales = [np.mean(block[:, part] ** 2) if part.any() else 0.0 for block, part in zip(blocks, parts, strict=True)]
    return np.concatenate([part * (scale or 1.0) for part, scale in zip(parts, scales, strict=True)])
