"""A fitted model: its predictions, its β, and their uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pofrm.model.families import Family
from pofrm.model.likelihood import linear_predictor
from pofrm.model.smoothing import Smoothed
from pofrm.model.solver import Solution
from pofrm.model.terms import FunctionalTerm, Term

Data = Mapping[str, Smoothed | np.ndarray]  # by name: a smoothed functional covariate, numbers, or categories


@dataclass(frozen=True, eq=False)
class Fit:
    """Effects have a leading axis of reported βs: one, or one for each unordered class."""

    terms: Mapping[str, Term]
    family: Family
    centre: np.ndarray  # the training mean of each design column
    solution: Solution
    n_samples: int
    cautions: Mapping[str, str]  # a sentence for each kind of thing that needs care

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Each term's columns of the design."""
        stops = np.cumsum([term.penalties.shape[1] for term in self.terms.values()]).tolist()
        return {name: slice(*ends) for name, *ends in zip(self.terms, [0, *stops], stops, strict=False)}

    @property
    def functional(self) -> dict[str, FunctionalTerm]:
        return {name: term for name, term in self.terms.items() if isinstance(term, FunctionalTerm)}

    @property
    def slopes(self) -> np.ndarray:
        """(sets of slopes, columns)."""
        return self._by_set(self.solution.parameters)

    @property
    def intercepts(self) -> np.ndarray:
        """The linear predictors where every covariate is zero."""
        return linear_predictor(-self.centre[None], self.solution.parameters, self.family)[0]

    @property
    def edf(self) -> float:
        return float(self.solution.edf.sum())

    @property
    def aic(self) -> float:
        return -2 * self.solution.log_likelihood + 2 * (self.edf + self.family.free_dispersion)

    def term_edf(self, name: str) -> float:
        return float(self._by_set(self.solution.edf)[:, self.spans[name]].sum())

    def effects(self, name: str) -> np.ndarray:
        """(reported βs, the term's columns)."""
        return self.family.contrasts @ self.slopes[:, self.spans[name]]

    def effect_covariances(self, name: str) -> np.ndarray:
        """(reported βs, the term's columns, the term's columns)."""
        at = self._by_set(np.arange(len(self.solution.parameters)))[:, self.spans[name]]
        blocks = self.solution.covariance[at[:, :, None, None], at]
        return np.einsum("ci,iajb,cj->cab", self.family.contrasts, blocks, self.family.contrasts, optimize=True)

    def beta(self, name: str) -> np.ndarray:
        """(reported βs, *grid)."""
        return self.functional[name].beta(self.effects(name))

    def beta_se(self, name: str) -> np.ndarray:
        return np.array([self.functional[name].beta_se(covariance) for covariance in self.effect_covariances(name)])

    def design(self, data: Data) -> np.ndarray:
        """The centred design rows of new samples."""
        blocks = [term.columns(data[name]) for name, term in self.terms.items()]  # type: ignore[arg-type]
        return np.hstack(blocks) - self.centre

    def eta(self, design: np.ndarray) -> np.ndarray:
        """The linear predictors: (n, k)."""
        return linear_predictor(design, self.solution.parameters, self.family)

    def eta_covariance(self, design: np.ndarray, data: Data | None = None) -> np.ndarray:
        """Their covariance (n, k, k) from the estimates and, given the `data`, from what its gaps leave open."""
        loadings, n = self.family.loadings, len(design)
        covariance = np.empty((n, len(loadings), len(loadings)))
        for start in range(0, n, 512):
            rows = design[start : start + 512]
            slopes = (loadings[None, :, :, None] * rows[:, None, None, :]).reshape(len(rows), len(loadings), -1)
            gradient = np.concatenate([np.tile(np.eye(len(loadings)), (len(rows), 1, 1)), slopes], axis=2)
            spread = (gradient.reshape(-1, gradient.shape[2]) @ self.solution.covariance).reshape(gradient.shape)
            covariance[start : start + 512] = spread @ gradient.transpose(0, 2, 1)
        for name, values in (data or {}).items():
            if isinstance(values, Smoothed):
                hidden = self.functional[name].gap_covariance(values, self.slopes[:, self.spans[name]])
                covariance += loadings @ hidden @ loadings.T
        return covariance

    def _by_set(self, per_parameter: np.ndarray) -> np.ndarray:
        k, sets = self.family.loadings.shape
        return per_parameter[k:].reshape(sets, -1)
