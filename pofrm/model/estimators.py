"""The scikit-learn estimators.

Both fit g(mean of y) = intercept + offset + scalars · γ + Σ_j ∫ X_j(t) β_j(t) dt. They maximise the log-likelihood
less a roughness penalty on each axis of each β_j, whose weights SOP estimates. `nonlinear` adds f(X_1, X_2, …).
"""

from collections.abc import Sequence, Set
from typing import Any, Self

import numpy as np
from pandas import isna
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets

from pofrm.errors import PofrmError
from pofrm.model import checks
from pofrm.model.base import N_BASIS, POFRMBase
from pofrm.model.families import RESPONSES, class_family

_SIZE_DOC = """n_basis : int, tuple of int or dict, default=15
        Basis functions for β on each axis; never more than the axis has points. A tuple gives one size for each axis.
        Here and below, a dict gives the value for each functional covariate by its name."""
_OPTIONS_DOC = """gaps : {"conditional", "observed", "imputed"} or dict, default="conditional"
        "conditional" counts a gap as its expected value. "observed", the paper's model, integrates over the observed
        part alone. "imputed", the paper's POFRM-I, first fills each gap by Kraus's linear reconstruction.
    basis : {"bspline", "fourier"}, tuple of these or dict, default="bspline"
        "fourier" is for a periodic axis.
    n_basis_x : int, tuple of int or dict, optional
        Basis functions for smoothing X. By default `n_basis`.
    smoothing_x : float or dict, optional
        X's smoothing level. By default it is chosen by GCV.
    nonlinear : bool, default=False
        Adds a smooth function of all functional covariates together, with a variance component of its own. `beta_` is
        then the whole model's slope in X, in the mean over the training samples.
    tol : float, default=1e-4
        The solver stops when no effective dimension is off by more than this, relatively.
    max_iter : int, default=200
        The most steps of the solver. A fit that needs more gives a `ConvergenceWarning`."""
_ATTRIBUTES_DOC = """functional_names_ : list of str
        The functional covariates, in the order of the lists below.
    beta_, beta_se_ : list of ndarray
        β and its standard error on each covariate's grid. Unordered classes add a leading axis.
    p_values_ : ndarray
        For each covariate, the p-value of a test that its β is zero everywhere.
    observed_ : list of ndarray of bool
        False where no training sample was observed. β means nothing there.
    grids_ : list of tuple of ndarray
        The points of each axis.
    smoothing_x_ : list of float
        X's smoothing level.
    intercept_ : float or ndarray
        The linear predictor where every covariate is zero.
    scalar_coef_, scalar_se_ : dict of str to float or ndarray
        The effects of numbers and categories by name, such as "humidity" or "site[b]", and their standard errors.
    edf_, aic_, log_likelihood_, dispersion_ : float
        The effective degrees of freedom, and the measures of the fit.
    variance_components_ : ndarray
        One for each penalty: each axis of each β, then the nonlinear term.
    n_iter_ : int
        The steps that the solver took."""


class POFRMRegressor(RegressorMixin, POFRMBase):
    __doc__ = f"""Partially observed functional regression of a number.

    Parameters
    ----------
    {_SIZE_DOC}
    family : {{"gaussian", "poisson", "gamma", "binomial"}}, default="gaussian"
        "poisson" and "gamma" have a log link. "binomial" is for proportions.
    {_OPTIONS_DOC}

    Attributes
    ----------
    {_ATTRIBUTES_DOC}
    """

    def __init__(
        self,
        n_basis: Any = N_BASIS,
        *,
        family: str = "gaussian",
        gaps: Any = "conditional",
        basis: Any = "bspline",
        n_basis_x: Any = None,
        smoothing_x: Any = None,
        nonlinear: bool = False,
        tol: float = 1e-4,
        max_iter: int = 200,
    ) -> None:
        self.family = family
        self.n_basis, self.gaps, self.basis = n_basis, gaps, basis
        self.n_basis_x, self.smoothing_x = n_basis_x, smoothing_x
        self.nonlinear = nonlinear
        self.tol, self.max_iter = tol, max_iter

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        """Estimate β.

        Parameters
        ----------
        X : array-like of shape (n_samples, *points), Functional or Covariates
            Curves, surfaces or volumes, with NaN for a gap. A plain array lies on [0, 1], and a data frame on its
            numeric headings.
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), optional
            Prior weights, as in R: a sample's variance is the dispersion over its weight.
        offset : float or array-like of shape (n_samples,), optional
            A known part of the linear predictor.

        Returns
        -------
        self : POFRMRegressor
        """
        with self._unfitted_on_failure():
            family = RESPONSES[checks.one_of("family", self.family, list(RESPONSES))]
            covariates = self._covariates(X, reset=True)
            y, weights = self._response(covariates, y, sample_weight)
            y = checks.per_sample("y", y, len(y), 0.0)
            checks.require(family.accepts(y), "y", f"a {family.name} response must be {family.allowed}")
            self._fit(covariates, y, family, weights, offset)
        return self

    def predict(self, X: Any, offset: Any = None) -> np.ndarray:
        """The expected response.

        Parameters
        ----------
        X : array-like of shape (n_samples, *points), Functional or Covariates
        offset : float or array-like of shape (n_samples,), optional

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        eta = self._eta(X, offset)
        return self.model_.family.mean(eta)

    def predict_interval(self, X: Any, level: float = 0.9, offset: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on a new response of weight 1; for "binomial", on its probability.

        Parameters
        ----------
        X : array-like of shape (n_samples, *points), Functional or Covariates
        level : float, default=0.9
        offset : float or array-like of shape (n_samples,), optional

        Returns
        -------
        lower, upper : ndarray of shape (n_samples,)
        """
        return self._interval(X, level, offset)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.family in ("poisson", "gamma")
        return tags


class POFRMClassifier(ClassifierMixin, POFRMBase):
    __doc__ = f"""Partially observed functional classification.

    Parameters
    ----------
    {_SIZE_DOC}
    order : sequence, optional
        The classes from low to high. The model is then a cumulative logit with one β, which is positive where it
        points to the later classes. Without it two classes count in sorted order, and more get a softmax with one β
        each, stacked in the order of `classes_`.
    {_OPTIONS_DOC}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted classes. Probabilities always follow them.
    {_ATTRIBUTES_DOC}
    """

    def __init__(
        self,
        n_basis: Any = N_BASIS,
        *,
        order: Sequence[Any] | None = None,
        gaps: Any = "conditional",
        basis: Any = "bspline",
        n_basis_x: Any = None,
        smoothing_x: Any = None,
        nonlinear: bool = False,
        tol: float = 1e-4,
        max_iter: int = 200,
    ) -> None:
        self.order = order
        self.n_basis, self.gaps, self.basis = n_basis, gaps, basis
        self.n_basis_x, self.smoothing_x = n_basis_x, smoothing_x
        self.nonlinear = nonlinear
        self.tol, self.max_iter = tol, max_iter

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        """Estimate β.

        Parameters
        ----------
        X : array-like of shape (n_samples, *points), Functional or Covariates
            Curves, surfaces or volumes, with NaN for a gap. A plain array lies on [0, 1], and a data frame on its
            numeric headings.
        y : array-like of shape (n_samples,)
            The classes.
        sample_weight : array-like of shape (n_samples,), optional
            Prior weights, as in R.
        offset : float or array-like of shape (n_samples,), optional
            A known part of the linear predictor, for two classes or ordered ones.

        Returns
        -------
        self : POFRMClassifier
        """
        with self._unfitted_on_failure():
            covariates = self._covariates(X, reset=True)
            y, weights = self._response(covariates, y, sample_weight)
            _check_labels(y)
            self.classes_ = np.unique(y[weights > 0])
            if len(self.classes_) < 2:
                raise PofrmError(f"y holds only one class, {self.classes_.tolist()[0]!r}; a classifier needs two")
            self._ranks = self._rank_classes(y)
            family = class_family(len(self.classes_), ordered=self.order is not None)
            if offset is not None and len(family.contrasts) > 1:
                raise PofrmError("an offset needs two classes or ordered ones; it would cancel between unordered ones")
            codes = np.minimum(np.searchsorted(self.classes_, y), len(self.classes_) - 1)
            self._fit(covariates, self._ranks[codes], family, weights, offset)
        return self

    def predict_proba(self, X: Any, offset: Any = None) -> np.ndarray:
        """The probability of each of `classes_`.

        Parameters
        ----------
        X : array-like of shape (n_samples, *points), Functional or Covariates
        offset : float or array-like of shape (n_samples,), optional

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
        """
        eta = self._eta(X, offset)
        return self.model_.family.mean(eta)[:, self._ranks]

    def predict(self, X: Any, offset: Any = None) -> np.ndarray:
        """The likeliest class.

        Parameters
        ----------
        X : array-like of shape (n_samples, *points), Functional or Covariates
        offset : float or array-like of shape (n_samples,), optional

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        likeliest = self.predict_proba(X, offset).argmax(axis=1)
        return self.classes_[likeliest]

    def decision_function(self, X: Any, offset: Any = None) -> np.ndarray:
        """The log-odds of `classes_[1]`, or with more classes the log-probability of each.

        Parameters
        ----------
        X : array-like of shape (n_samples, *points), Functional or Covariates
        offset : float or array-like of shape (n_samples,), optional

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
        """
        eta = self._eta(X, offset)
        if len(self.classes_) == 2:
            return eta[:, 0] if self._ranks[1] else -eta[:, 0]
        return np.log(np.maximum(self.model_.family.mean(eta)[:, self._ranks], 1e-300))

    def predict_interval(self, X: Any, level: float = 0.9, offset: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on `predict_proba`.

        Parameters
        ----------
        X : array-like of shape (n_samples, *points), Functional or Covariates
        level : float, default=0.9
        offset : float or array-like of shape (n_samples,), optional

        Returns
        -------
        lower, upper : ndarray of shape (n_samples, n_classes)
        """
        lower, upper = self._interval(X, level, offset)
        return lower[:, self._ranks], upper[:, self._ranks]

    def _rank_classes(self, y: np.ndarray) -> np.ndarray:
        """Find each class's place in `order`. A class of `order` may be absent, as happens in a fold."""
        if self.order is None:
            return np.arange(len(self.classes_))
        if isinstance(self.order, str | Set) or not np.iterable(self.order):
            raise PofrmError(f"order must list the classes from low to high, not {self.order!r}")
        order = list(self.order)
        if len(set(order)) < len(order):
            raise PofrmError(f"order names a class twice: {order}")
        checks.require(np.array([label in order for label in y]), "y", f"its class is not in order={order}")
        return np.argsort(np.argsort([order.index(label) for label in self.classes_]))

    def _class_names(self) -> list[str]:
        return [str(label) for label in self.classes_[np.argsort(self._ranks)]]


def _check_labels(y: np.ndarray) -> None:
    checks.require(~isna(y), "y", "the class is missing or NaN")
    if y.dtype.kind == "f":
        checks.require(np.isfinite(y), "y", "the class is infinite")
    if y.dtype.kind == "O":
        text = np.array([isinstance(label, str) for label in y])
        checks.require(text == text[0], "y", "the classes mix text and numbers")
    with checks.blaming("y"):
        check_classification_targets(y)
