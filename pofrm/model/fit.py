"""A fitted model: its predictions, its β, and their uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pofrm.model.averages import local_summaries
from pofrm.model.families import Family
from pofrm.model.likelihood import Problem, linear_predictor
from pofrm.model.nonlinear import NONLINEAR, NonlinearTerm
from pofrm.model.smoothing import Smoothed
from pofrm.model.solver import Solution
from pofrm.model.summaries import Summaries
from pofrm.model.terms import FunctionalTerm, ScalarTerm, Term, seen_by

# By name: a functional covariate, numbers, categories, or rows of like numbers.
# Bare summaries enter through the nonlinear term alone.
Data = Mapping[str, Smoothed | Summaries | np.ndarray]


def summaries_in(data: Data) -> dict[str, Summaries]:
    """Collect the B-spline summaries of each functional covariate."""
    return {
        name: local_summaries(values) if isinstance(values, Smoothed) else values
        for name, values in data.items()
        if not isinstance(values, np.ndarray)
    }


def term_columns(name: str, term: Term, data: Data) -> np.ndarray:
    """Compute one term's columns of the design for these samples."""
    if isinstance(term, NonlinearTerm):
        return term.columns(summaries_in(data))
    return term.columns(data[name])  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model: its terms, its family and the solver's solution.

    Effects have a leading axis of reported βs. There is one, or one for each unordered class.
    """

    terms: Mapping[str, Term]
    family: Family
    centre: np.ndarray  # the training mean of each design column
    solution: Solution
    n_samples: int
    cautions: Mapping[str, str]  # a sentence for each kind of thing that needs care
    problem: Problem | None = None  # the training design and responses, if they were kept for tests of significance

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Find each term's columns in the design."""
        stops = np.cumsum([term.penalties.shape[1] for term in self.terms.values()]).tolist()
        return {name: slice(*ends) for name, *ends in zip(self.terms, [0, *stops], stops, strict=False)}

    @property
    def functional(self) -> dict[str, FunctionalTerm]:
        """The terms that are an integral of X times β."""
        return {name: term for name, term in self.terms.items() if isinstance(term, FunctionalTerm)}

    @property
    def covariates(self) -> dict[str, FunctionalTerm | ScalarTerm]:
        """The terms that belong to one covariate each."""
        return {name: term for name, term in self.terms.items() if isinstance(term, FunctionalTerm | ScalarTerm)}

    @property
    def nonlinear(self) -> NonlinearTerm | None:
        """The nonlinear term, if the model has one."""
        term = self.terms.get(NONLINEAR)
        return term if isinstance(term, NonlinearTerm) else None

    @property
    def seen(self) -> dict[str, np.ndarray]:
        """For each functional covariate, True where a training sample is observed."""
        return seen_by(self.terms)

    @property
    def slopes(self) -> np.ndarray:
        """The parameters without the intercepts: (sets of slopes, columns)."""
        return self._by_set(self.solution.parameters)

    @property
    def intercepts(self) -> np.ndarray:
        """The linear predictors where every covariate is zero."""
        return linear_predictor(-self.centre[None], self.solution.parameters, self.family)[0]

    @property
    def edf(self) -> float:
        """The effective degrees of freedom of the whole model."""
        return float(self.solution.edf.sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion, which counts the effective degrees of freedom and a free dispersion."""
        return -2 * self.solution.log_likelihood + 2 * (self.edf + self.family.free_dispersion)

    def term_edf(self, name: str) -> float:
        """Sum the effective degrees of freedom of one term."""
        return float(self._by_set(self.solution.edf)[:, self.spans[name]].sum())

    def effects(self, name: str) -> np.ndarray:
        """Get a term's coefficients: (reported βs, the term's columns)."""
        return self.family.contrasts @ self.slopes[:, self.spans[name]]

    def effect_covariances(self, name: str) -> np.ndarray:
        """Get the covariance of a term's coefficients: (reported βs, the term's columns, the term's columns)."""
        return self._covariances(self.spans[name])

    def beta(self, name: str) -> np.ndarray:
        """Evaluate a covariate's β on its grid: (reported βs, *grid).

        With a nonlinear term, β is the whole model's mean slope over the training samples.
        """
        return self.beta_of(name, self.family.contrasts @ self.slopes)

    def beta_of(self, name: str, effects: np.ndarray) -> np.ndarray:
        """Evaluate a covariate's β for k rows of effects over all the design's columns: (k, *grid)."""
        beta = self.functional[name].beta(effects[:, self.spans[name]]) if name in self.functional else np.zeros(1)
        if self.nonlinear:
            beta = beta + np.tensordot(effects[:, self.spans[NONLINEAR]], self.nonlinear.beta_basis(name), 1)
        return beta

    def beta_se(self, name: str) -> np.ndarray:
        """Compute the standard error of a covariate's β at each point: (reported βs, *grid)."""
        term = self.functional.get(name)
        if not self.nonlinear:
            return np.array([self.functional[name].beta_se(each) for each in self.effect_covariances(name)])
        basis, columns = self.nonlinear.beta_basis(name), np.r_[self.spans[NONLINEAR]]
        if term:
            basis = np.concatenate([basis, term.beta(np.eye(term.beta_space.size))])
            columns = np.r_[columns, self.spans[name]]
        variances = [(np.tensordot(each, basis, 1) * basis).sum(axis=0) for each in self._covariances(columns)]
        return np.sqrt(np.maximum(variances, 0.0))

    def sway(self, name: str) -> np.ndarray:
        """Measure how far the usual variation at each point of a covariate moves the linear predictors: (*grid)."""
        if self.nonlinear and self.nonlinear.linear:
            return self.nonlinear.sway(name, self.effects(NONLINEAR))
        term = self.functional[name]
        return term.weights * np.abs(self.beta(name)).sum(axis=0) * term.space.variance(term.prior.covariance) ** 0.5

    def design(self, data: Data) -> np.ndarray:
        """Build the centred design rows of new samples."""
        return np.hstack([term_columns(name, term, data) for name, term in self.terms.items()]) - self.centre

    def eta(self, design: np.ndarray) -> np.ndarray:
        """Compute the linear predictors of some design rows: (n, k)."""
        return linear_predictor(design, self.solution.parameters, self.family)

    def eta_covariance(self, design: np.ndarray, data: Data | None = None) -> np.ndarray:
        """Compute the linear predictors' covariance: (n, k, k). Given `data`, it includes what the gaps leave open."""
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
        if data and self.nonlinear:
            covariance += self._beyond_centres(self.nonlinear, design)[:, None, None] * (loadings @ loadings.T)
        if data and self.nonlinear and self.nonlinear.linear:  # or else functional terms have allowed for the gaps
            hidden = self.nonlinear.gap_covariance(summaries_in(data), self.slopes[:, self.spans[NONLINEAR]])
            covariance += loadings @ hidden @ loadings.T
        return covariance

    def _beyond_centres(self, term: NonlinearTerm, design: np.ndarray) -> np.ndarray:
        """Find the nonlinear term's variance that no column carries. The kernel has the last columns and penalty."""
        count, penalties = len(term.kernel.centres), sum(len(each.penalties) for each in self.terms.values())
        return self.solution.variances[penalties - 1] * term.kernel.remainder(design[:, -count:] + self.centre[-count:])

    def parameters_of(self, columns: slice | np.ndarray) -> np.ndarray:
        """Find where the slopes of these design columns stand among the parameters: (sets of slopes, columns)."""
        return self._by_set(np.arange(len(self.solution.parameters)))[:, columns]

    def _covariances(self, columns: slice | np.ndarray) -> np.ndarray:
        at = self.parameters_of(columns)
        blocks = self.solution.covariance[at[:, :, None, None], at]
        return np.einsum("ci,iajb,cj->cab", self.family.contrasts, blocks, self.family.contrasts, optimize=True)

    def _by_set(self, per_parameter: np.ndarray) -> np.ndarray:
        k, sets = self.family.loadings.shape
        return per_parameter[k:].reshape(sets, -1)
