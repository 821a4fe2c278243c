"""A design joined to a family: the penalised likelihood in the parameters, and one IRLS step on it."""

from dataclasses import dataclass, field
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import cho_solve, lapack

from pofrm.model.families import Family


@dataclass(eq=False)
class Problem:
    """A design with its responses and family.

    The parameters are the family's intercepts, then each of its sets of slopes over the design's columns.
    """

    design: np.ndarray  # (n, columns), without an intercept
    y: np.ndarray
    family: Family
    weights: np.ndarray
    offset: np.ndarray
    _last: tuple[np.ndarray, np.ndarray] | None = field(default=None, init=False)

    def start(self) -> np.ndarray:
        """Give the parameters of the model that has only intercepts."""
        loadings = self.family.loadings
        intercepts = self.family.start(self.y, self.weights) - np.average(self.offset, weights=self.weights)
        return np.concatenate([intercepts, np.zeros(loadings.shape[1] * self.design.shape[1])])

    def eta(self, parameters: np.ndarray) -> np.ndarray:
        """Compute the linear predictors, with the offset: (n, k)."""
        return linear_predictor(self.design, parameters, self.family) + self.offset[:, None]

    def objective(self, parameters: np.ndarray, precision: np.ndarray) -> float:
        """Compute the log-likelihood less the penalty, whose diagonal is `precision`."""
        fit = self.family.log_likelihood(self.y, self.eta(parameters), self.weights)
        return fit - float(precision @ parameters**2) / 2

    def pearson(self, parameters: np.ndarray) -> float:
        """Sum the weighted squares of the working residuals, for a family with one linear predictor."""
        score, information = self.family.derivatives(self.y, self.eta(parameters))
        return float(self.weights @ (score[:, 0] ** 2 / information[:, 0, 0]))

    def derivatives(self, parameters: np.ndarray, *, reuse: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Compute the unpenalised score and information in the parameters. `reuse` accepts the last information."""
        score, information = self.family.derivatives(self.y, self.eta(parameters))
        score = score * self.weights[:, None]
        gradient = np.concatenate([score.sum(axis=0), ((score @ self.family.loadings).T @ self.design).ravel()])
        if self._last is None or not (reuse or np.array_equal(self._last[0], information)):
            self._last = information, self._information(information * self.weights[:, None, None])
        return gradient, self._last[1]

    def step(
        self, parameters: np.ndarray, precision: np.ndarray, *, reuse: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take one IRLS step, halved until it does no harm. Also return the penalised information's Cholesky factor."""
        gradient, information = self.derivatives(parameters, reuse=reuse)
        factor = penalised_cholesky(information, precision)
        move = cho_solve((factor, True), gradient - precision * parameters, check_finite=False)
        before = self.objective(parameters, precision)
        for _ in range(40):
            if self.objective(parameters + move, precision) >= before - 1e-12 * (1 + abs(before)):
                return parameters + move, factor
            move /= 2
        return parameters, factor

    def _information(self, each: np.ndarray) -> np.ndarray:
        design, loadings = self.design, self.family.loadings
        (k, sets), width = loadings.shape, design.shape[1]
        mixed = each @ loadings
        slopes = loadings.T @ mixed
        blocks = [slice(k + j * width, k + (j + 1) * width) for j in range(sets)]
        total = np.empty((k + sets * width, k + sets * width))
        total[:k, :k] = each.sum(axis=0)
        total[:k, k:] = (mixed.reshape(len(design), -1).T @ design).reshape(k, -1)
        total[k:, :k] = total[:k, k:].T
        for i, j in combinations_with_replacement(range(sets), 2):
            if i == j:
                rooted = design * np.sqrt(np.maximum(slopes[:, i, i], 0.0))[:, None]
                block = rooted.T @ rooted  # NumPy sees the symmetry, and does half the work
            else:
                block = (design * slopes[:, i, j, None]).T @ design
            total[blocks[i], blocks[j]] = total[blocks[j], blocks[i]] = block
        return total


def linear_predictor(design: np.ndarray, parameters: np.ndarray, family: Family) -> np.ndarray:
    """Compute the linear predictors of some design rows, without an offset: (n, k)."""
    k, sets = family.loadings.shape
    return parameters[:k] + design @ parameters[k:].reshape(sets, -1).T @ family.loadings.T


def penalised_cholesky(information: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Factorise the information plus a diagonal penalty.

    Rounding can leave a barely definite matrix indefinite. Then its diagonal is raised by as little as will do.
    """
    diagonal = np.maximum(information.diagonal() + precision, 1e-150)
    for jitter in (0.0, 1e-13, 1e-10, 1e-7, 1e-4, 1.0):
        matrix = information.copy()
        np.fill_diagonal(matrix, diagonal * (1 + jitter))
        factor, failed = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
        if not failed:
            return factor
    return np.diag(np.sqrt(diagonal))
