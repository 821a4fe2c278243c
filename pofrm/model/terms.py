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
    """∫ X β over the region that training samples observed. Its columns are rotated, so the penalties are diagonal."""

    space: Space
    beta_space: Space
    level: float
    seen: np.ndarray  # True where a training sample is observed; β is not known elsewhere, and counts for nothing
    prior: Prior
    conditional: bool  # a gap counts as its expected value, and not as zero

    @classmethod
    def learn(cls, data: Smoothed, *, conditional: bool) -> "FunctionalTerm":
        summaries = data.summaries
        return cls(summaries.space, data.beta_space, data.level, summaries.seen(), Prior.learn(data), conditional)

    @property
    def penalties(self) -> np.ndarray:
        return self.beta_space.diagonals

    @property
    def weights(self) -> np.ndarray:
        return self.space.weights * self.seen

    def columns(self, data: Smoothed) -> np.ndarray:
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
        """β on the grid, for each row of effects: (k, *shape)."""
        return self.beta_space.evaluate(effects @ self.beta_space.rotation.T)

    def beta_se(self, covariance: np.ndarray) -> np.ndarray:
        rotation = self.beta_space.rotation
        return np.sqrt(self.beta_space.variance(rotation @ covariance @ rotation.T))

    def completed(self, data: Smoothed) -> np.ndarray:
        """The samples as they are integrated: smooth where observed, and expected or zero in the gaps."""
        hidden = self.space.evaluate(self.prior.condition(data.summaries)) if self.conditional else 0.0
        return np.where(data.summaries.observed(), self.space.evaluate(data.coefficients), hidden)

    def gap_covariance(self, data: Smoothed, effects: np.ndarray) -> np.ndarray:
        """How much each sample's gaps leave open of ∫ X β, for k rows of effects: (n, k, k)."""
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
        return cls(name, None if values.dtype.kind == "f" else tuple(np.unique(values).tolist()))

    @property
    def labels(self) -> list[str]:
        return [self.name] if self.levels is None else [f"{self.name}[{level}]" for level in self.levels[1:]]

    @property
    def penalties(self) -> np.ndarray:
        return np.zeros((0, len(self.labels)))

    def columns(self, values: np.ndarray) -> np.ndarray:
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
        counts = (~np.isnan(values)).sum(axis=0)
        return cls(np.nansum(values, axis=0) / np.maximum(counts, 1))

    @property
    def penalties(self) -> np.ndarray:
        return np.ones((1, len(self.means)))

    def columns(self, values: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(values), self.means, values)


Term = FunctionalTerm | ScalarTerm | RidgeTerm | NonlinearTerm


def seen_by(terms: Mapping[str, Term]) -> dict[str, np.ndarray]:
    """For each functional covariate, True where a training sample is observed. β is not known elsewhere."""
    seen = {}
    for name, term in terms.items():
        if isinstance(term, FunctionalTerm):
            seen[name] = term.seen
        elif isinstance(term, NonlinearTerm):
            seen |= {covariate: region.seen for covariate, region in term.components.regions.items()}
    return seen
