"""A covariate as the solver sees it: design columns, and penalty diagonals over those columns."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pofrm.errors import PofrmError
from pofrm.model.gaps import Prior
from pofrm.model.nonlinear import NonlinearTerm
from pofrm.model.smoothing import Smoothed, integrate
from pofrm.model.space import Space


@dataclass(frozen=True, eq=False)
class FunctionalTerm:
    """The term ∫ X β, over the region that training observed.

    Its columns are rotated to make the penalties diagonal.
    """

    space: Space
    beta_space: Space
    level: float
    seen: np.ndarray  # True where a training sample is observed; β is not known elsewhere, and counts for nothing
    prior: Prior
    conditional: bool  # a gap counts as its expected value, and not as zero

    @classmethod
    def learn(cls, data: Smoothed, *, conditional: bool) -> "FunctionalTerm":
        """Learn from the training samples which points are observed, and the prior for gaps."""
        summaries = data.summaries
        return cls(summaries.space, data.beta_space, data.level, summaries.seen(), Prior.learn(data), conditional)

    @property
    def penalties(self) -> np.ndarray:
        """The penalty of each axis, as a diagonal: (axes, columns)."""
        return self.beta_space.diagonals

    @property
    def weights(self) -> np.ndarray:
        """The quadrature weights, which are zero where no training sample is observed."""
        return self.space.weights * self.seen

    def columns(self, data: Smoothed) -> np.ndarray:
        """Integrate each sample against β's basis, with its gaps as their expected value or as zero: (n, columns)."""
        integrals = data.integrals.copy()
        beyond = data.summaries.counts(~self.seen) > 0
        if beyond.any():
            integrals[beyond] = integrate(data.summaries[beyond], data.coefficients[beyond], self.beta_space, self.seen)
        filled = self._to_fill(data)
        if filled.any():
            part = data.summaries[filled]
            integrals[filled] += integrate(part, self.prior.condition(part), self.beta_space, self.seen, gaps=True)
        return integrals @ self.beta_space.rotation

    def beta(self, effects: np.ndarray) -> np.ndarray:
        """Evaluate β on the grid for each row of effects: (k, *shape)."""
        return self.beta_space.evaluate(effects @ self.beta_space.rotation.T)

    def beta_se(self, covariance: np.ndarray) -> np.ndarray:
        """Compute β's standard error at each point, from the covariance of the term's effects."""
        rotation = self.beta_space.rotation
        return np.sqrt(self.beta_space.variance(rotation @ covariance @ rotation.T))

    def completed(self, data: Smoothed) -> np.ndarray:
        """Evaluate the samples as they are integrated: smooth where observed, and expected or zero in the gaps."""
        hidden = self.space.evaluate(self.prior.condition(data.summaries)) if self.conditional else 0.0
        return np.where(data.summaries.observed(), self.space.evaluate(data.coefficients), hidden)

    def gap_covariance(self, data: Smoothed, effects: np.ndarray) -> np.ndarray:
        """Compute the covariance that each sample's gaps leave in ∫ X β, for k rows of effects: (n, k, k)."""
        covariance = np.zeros((len(data), len(effects), len(effects)))
        weighted = self.beta(effects) * self.weights
        rows = np.flatnonzero(self._to_fill(data))
        for batch in self.space.batches(len(rows)):
            part = data.summaries[rows[batch]]
            hidden = ~part.observed()
            directions = np.stack([self.space.project(hidden * beta) for beta in weighted], axis=1)
            covariance[rows[batch]] = self.prior.open_covariance(part, directions)
        return covariance

    def _to_fill(self, data: Smoothed) -> np.ndarray:
        return (data.summaries.counts(self.seen) < self.seen.sum()) & self.conditional


@dataclass(frozen=True)
class ScalarTerm:
    """One unpenalised column for a number, or one for each level of a category after its first."""

    name: str
    levels: tuple[str, ...] | None = None

    @classmethod
    def learn(cls, name: str, values: np.ndarray) -> "ScalarTerm":
        """Make the term for a number, or for the categories that occur in `values`."""
        return cls(name, None if values.dtype.kind == "f" else tuple(np.unique(values).tolist()))

    @property
    def labels(self) -> list[str]:
        """The name of each column, such as "humidity" or "site[b]"."""
        return [self.name] if self.levels is None else [f"{self.name}[{level}]" for level in self.levels[1:]]

    @property
    def penalties(self) -> np.ndarray:
        """An empty array, as these columns have no penalty."""
        return np.zeros((0, len(self.labels)))

    def columns(self, values: np.ndarray) -> np.ndarray:
        """Turn the values into design columns, and refuse a category that training did not have."""
        if (values.dtype.kind == "f") != (self.levels is None):
            expected = "numbers" if self.levels is None else "categories"
            raise PofrmError(f"covariate {self.name!r}: the model was fitted on {expected}")
        if self.levels is None:
            return values[:, None]
        matches = values[:, None] == np.array(self.levels)
        if not matches.any(axis=1).all():
            row = int(np.argmin(matches.any(axis=1)))
            raise PofrmError(
                f"covariate {self.name!r}, sample {row}: {str(values[row])!r} is none of the categories "
                f"that the model was fitted on ({', '.join(self.levels)})"
            )
        return matches[:, 1:].astype(float)


@dataclass(frozen=True, eq=False)
class RidgeTerm:
    """Several like numbers for each sample, under one ridge penalty. A missing one counts as its training mean."""

    means: np.ndarray

    @classmethod
    def learn(cls, values: np.ndarray) -> "RidgeTerm":
        """Learn the mean of each number over the training samples that have it."""
        counts = (~np.isnan(values)).sum(axis=0)
        return cls(np.nansum(values, axis=0) / np.maximum(counts, 1))

    @property
    def penalties(self) -> np.ndarray:
        """One ridge penalty over all the columns."""
        return np.ones((1, len(self.means)))

    def columns(self, values: np.ndarray) -> np.ndarray:
        """Turn the numbers into design columns, with the training mean for one that is missing."""
        return np.where(np.isnan(values), self.means, values)


Term = FunctionalTerm | ScalarTerm | RidgeTerm | NonlinearTerm


def seen_by(terms: Mapping[str, Term]) -> dict[str, np.ndarray]:
    """Mark, for each functional covariate, the points that a training sample observed. β is not known elsewhere."""
    seen = {}
    for name, term in terms.items():
        if isinstance(term, FunctionalTerm):
            seen[name] = term.seen
        elif isinstance(term, NonlinearTerm):
            seen |= {covariate: region.seen for covariate, region in term.components.regions.items()}
    return seen
