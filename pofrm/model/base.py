"""What the classifier and the regressor share: reading X, fitting, and the fitted attributes."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from plotly.graph_objects import Figure
from scipy.sparse import issparse
from scipy.special import ndtri
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from pofrm.errors import PofrmError, PofrmWarning
from pofrm.model import checks
from pofrm.model.covariates import Covariates, Functional, numeric_headings
from pofrm.model.families import Family
from pofrm.model.figure import beta_figure
from pofrm.model.fit import Data, Fit
from pofrm.model.fitting import fit_model
from pofrm.model.imputation import Reconstruction
from pofrm.model.inference import p_value, simultaneous_reach
from pofrm.model.smoothing import Smoothed, smooth
from pofrm.model.summaries import summarise
from pofrm.model.summary import describe
from pofrm.model.terms import FunctionalTerm, ScalarTerm
from pofrm.runtime.threads import one_blas_thread

GAP_MODES = ("conditional", "observed", "imputed")
N_BASIS = 15


class POFRMBase(BaseEstimator):
    """The base of both estimators. It checks X, smooths it, fits the model and sets the fitted attributes."""

    n_basis: Any
    gaps: Any
    basis: Any
    n_basis_x: Any
    smoothing_x: Any
    nonlinear: bool
    tol: float
    max_iter: int
    model_: Fit
    n_features_in_: int
    _headings: Mapping[str, np.ndarray]  # of each covariate that has its grid from them

    @property
    def p_values_(self) -> np.ndarray:
        """Test "β is zero everywhere" for each of `functional_names_`."""
        check_is_fitted(self)
        with one_blas_thread():
            return np.array([p_value(self.model_, name) for name in self.functional_names_])

    def beta_band(self, level: float = 0.95, *, simultaneous: bool = False) -> list[tuple[np.ndarray, np.ndarray]]:
        """Compute a confidence band for each β.

        Parameters
        ----------
        level : float, default=0.95
        simultaneous : bool, default=False
            By default the band holds β at each single point with probability `level`. A simultaneous band is wider,
            and holds all of β at once with that probability.

        Returns
        -------
        list of (ndarray, ndarray)
            The lower and the upper bound, for each of `functional_names_`.
        """
        check_is_fitted(self)
        level, bands = checks.number("level", level, 0, 1), []
        for name, beta, se in zip(self.functional_names_, self.beta_, self.beta_se_, strict=True):
            reach = ndtri((1 + level) / 2) * se
            if checks.flag("simultaneous", simultaneous):
                with one_blas_thread():
                    reach = np.maximum(reach, simultaneous_reach(self.model_, name, level).reshape(se.shape))
            bands.append((beta - reach, beta + reach))
        return bands

    def plot_beta(self, name: str | None = None, level: float = 0.95, *, simultaneous: bool = False) -> Figure:
        """Draw β with its band.

        A curve lies inside its band. A surface stands between its lower and its upper bound, and a volume has a slider
        through its first axis. Where no training sample was observed, nothing is drawn.

        Parameters
        ----------
        name : str, optional
            One of `functional_names_`. By default the first.
        level : float, default=0.95
        simultaneous : bool, default=False
            As for `beta_band`.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        check_is_fitted(self)
        names = self.functional_names_
        if not names:
            raise PofrmError("the model has no functional covariate, and so no β to plot")
        at = 0 if name is None else names.index(checks.one_of("name", name, names))
        lower, upper = self.beta_band(level, simultaneous=simultaneous)[at]
        band = np.where(self.observed_[at], np.stack([lower, self.beta_[at], upper]), np.nan)
        if self.beta_[at].ndim == self.observed_[at].ndim:
            bands = {"β": band}
        else:
            bands = {f"β of {label}": band[:, row] for row, label in enumerate(self._class_names())}
        return beta_figure(names[at], bands, self.grids_[at], level)

    def summary(self) -> str:
        """The fit in a few readable lines: its family, size, AIC, terms and warnings.

        Returns
        -------
        str
        """
        check_is_fitted(self)
        with one_blas_thread():
            return describe(self.model_, self._class_names(), list(self.reconstructions_))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags

    def _class_names(self) -> list[str]:
        return []

    @contextmanager
    def _unfitted_on_failure(self) -> Iterator[None]:
        """Remove every fitted attribute if the fit fails, those of an earlier fit too."""
        try:
            yield
        except BaseException:
            for attribute in list(vars(self)):
                if attribute.endswith("_") and not attribute.startswith("_"):
                    delattr(self, attribute)
            raise

    def _covariates(self, X: Any, *, reset: bool) -> Covariates:
        if isinstance(X, list | tuple):
            X = Covariates(X=X)["X"]  # names a sample of another length
            X = X.values if isinstance(X, Functional) else X
        if isinstance(X, dict) and not issparse(X):
            X = Covariates(X)
        if isinstance(X, Covariates | Functional) or np.ma.isMaskedArray(X):
            covariates = X if isinstance(X, Covariates) else Covariates(X=X)
            if reset:
                self.n_features_in_ = covariates.shape[1] if covariates is X else X.shape[1]
                self.__dict__.pop("feature_names_in_", None)
        elif not reset and (getattr(X, "ndim", 2) > 2 or not self._fitted_on_curves()):
            covariates = Covariates(X=X)  # the full shape is checked later, with a better message
        else:
            headings = numeric_headings(X)
            with checks.blaming("covariate 'X' (curves or surfaces; other kinds go in Covariates)"):
                X = validate_data(self, X, reset=reset, allow_nd=True, ensure_all_finite=False)
            covariates = Covariates(X=Functional(X))
            covariates["X"].headings = headings
        if not len(covariates):
            raise PofrmError("X holds no samples")
        return covariates

    def _fitted_on_curves(self) -> bool:
        shapes = [term.space.shape for term in self.model_.functional.values()]
        return len(self.model_.covariates) == 1 and shapes == [(self.n_features_in_,)]

    def _response(self, X: Covariates, y: Any, sample_weight: Any) -> tuple[np.ndarray, np.ndarray]:
        if y is None:
            raise PofrmError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        with checks.blaming("y"):
            y = column_or_1d(y, warn=True)
        if len(y) != len(X):
            raise PofrmError(f"y has {len(y)} samples, but X has {len(X)}")
        if len(y) < 2:
            raise PofrmError("X has only 1 sample; a fit needs at least 2")
        weights = checks.per_sample("sample_weight", sample_weight, len(X), 1.0)
        checks.require(weights >= 0, "sample_weight", "the weight is negative")
        if not weights.any():
            raise PofrmError("sample_weight: every weight is zero")
        if np.count_nonzero(weights) < 2:
            raise PofrmError("sample_weight: only 1 sample has a weight above zero; a fit needs at least 2")
        return y, weights

    def _fit(self, X: Covariates, y: np.ndarray, family: Family, weights: np.ndarray, offset: Any) -> None:
        names = [name for name, values in X.items() if isinstance(values, Functional)]
        defaults = {
            "n_basis": N_BASIS,
            "gaps": GAP_MODES[0],
            "basis": "bspline",
            "n_basis_x": None,
            "smoothing_x": None,
        }
        options = {key: checks.by_name(key, getattr(self, key), names, default) for key, default in defaults.items()}
        offset = checks.per_sample("offset", offset, len(X), 0.0)
        self._headings = {name: X[name].headings for name in names if X[name].headings is not None}
        used = slice(None) if weights.all() else weights > 0
        data: dict[str, Smoothed | np.ndarray] = {}
        self.reconstructions_: dict[str, Reconstruction] = {}
        with one_blas_thread():
            for name, values in X.items():
                if isinstance(values, Functional):
                    own = {key: options[key][name] for key in options}
                    data[name] = self._smooth(name, self._on_grid(name, values), used, **own)
                else:
                    data[name] = _scalars(name, values)[used]
            conditional = [name for name in names if options["gaps"][name] == "conditional"]
            self.model_ = fit_model(
                data,
                y[used],
                family,
                conditional=conditional,
                nonlinear=checks.flag("nonlinear", self.nonlinear),
                weights=weights[used],
                offset=offset[used],
                tol=checks.number("tol", self.tol, 0),
                max_iter=int(checks.number("max_iter", self.max_iter, 0)),
                testable=not family.free_dispersion,
            )
            for name, reconstruction in self.reconstructions_.items():
                if reconstruction.caution:
                    overlap = {f"overlap of {name}": f"Covariate {name!r}: {reconstruction.caution}"}
                    self.model_ = replace(self.model_, cautions={**self.model_.cautions, **overlap})
            self._publish(self.model_)
        for kind, caution in self.model_.cautions.items():
            warnings.warn(caution, ConvergenceWarning if kind == "convergence" else PofrmWarning, stacklevel=3)

    def _on_grid(self, name: str, covariate: Functional) -> Functional:
        return covariate.on_headings(self._headings[name]) if name in self._headings else covariate

    def _smooth(self, name: str, covariate: Functional, used: np.ndarray | slice, **option: Any) -> Smoothed:
        checks.one_of("gaps", option["gaps"], GAP_MODES)
        level = option["smoothing_x"]
        if level is not None and not (isinstance(level, int | float | np.number) and 0 <= float(level) < np.inf):
            raise PofrmError(f"covariate {name!r}: smoothing_x must be None or a number of at least 0, not {level!r}")
        space = beta_space = checks.space_of(name, covariate, option["n_basis"], option["basis"])
        if option["n_basis_x"] is not None:
            space = checks.space_of(name, covariate, option["n_basis_x"], option["basis"])
        checks.warn_if_slow(name, max(space.size, beta_space.size))
        values = checks.functional_values(name, covariate)
        summaries = checks.checked_summaries(name, values, space)[used]
        if option["gaps"] == "imputed":
            self.reconstructions_[name] = Reconstruction.learn(values[used], space.weights)
            summaries = summarise(self.reconstructions_[name].fill(values[used]), space)
        return smooth(summaries, beta_space, None if level is None else float(level))

    def _publish(self, fit: Fit) -> None:
        def plain(per_beta: np.ndarray) -> Any:
            return per_beta[0] if len(per_beta) == 1 else per_beta

        self.functional_names_ = list(fit.functional)
        self.beta_ = [plain(fit.beta(name)) for name in fit.functional]
        self.beta_se_ = [plain(fit.beta_se(name)) for name in fit.functional]
        self.observed_ = [term.seen for term in fit.functional.values()]
        self.grids_ = [tuple(axis.grid for axis in term.space.axes) for term in fit.functional.values()]
        self.smoothing_x_ = [term.level for term in fit.functional.values()]
        self.scalar_coef_: dict[str, Any] = {}
        self.scalar_se_: dict[str, Any] = {}
        for name, term in fit.terms.items():
            if isinstance(term, ScalarTerm):
                errors = np.sqrt(fit.effect_covariances(name).diagonal(axis1=1, axis2=2))
                self.scalar_coef_ |= dict(zip(term.labels, map(plain, fit.effects(name).T), strict=True))
                self.scalar_se_ |= dict(zip(term.labels, map(plain, errors.T), strict=True))
        self.intercept_ = plain(_reported(fit.family, fit.intercepts))
        self.variance_components_ = fit.solution.variances
        self.dispersion_, self.log_likelihood_ = fit.solution.dispersion, fit.solution.log_likelihood
        self.edf_, self.aic_, self.n_iter_ = fit.edf, fit.aic, fit.solution.iterations

    def _data(self, X: Any) -> Data:
        check_is_fitted(self)
        terms, given = self.model_.covariates, self._covariates(X, reset=False)
        if len(terms) == 1 and list(given.keys()) == ["X"]:
            given = Covariates({next(iter(terms)): given["X"]})
        if given.keys() != terms.keys():
            raise PofrmError(f"X has the covariates {', '.join(given.keys())}, but the model has {', '.join(terms)}")
        return {name: self._prepare(name, given[name], term) for name, term in terms.items()}

    def _prepare(self, name: str, values: Any, term: FunctionalTerm | ScalarTerm) -> Smoothed | np.ndarray:
        if isinstance(values, Functional) != isinstance(term, FunctionalTerm):
            expected = ("n", *term.space.shape) if isinstance(term, FunctionalTerm) else ("n",)
            shape = str(expected).replace("'", "")
            raise PofrmError(f"covariate {name!r} has shape {values.shape}, but the model was fitted on {shape}")
        if isinstance(term, ScalarTerm):
            return _scalars(name, values)
        values = self._on_grid(name, values)
        checks.same_grid(name, values, term.space)
        points = checks.functional_values(name, values)
        summaries = checks.checked_summaries(name, points, term.space)
        if name in self.reconstructions_:
            summaries = summarise(self.reconstructions_[name].fill(points), term.space)
        return smooth(summaries, term.beta_space, term.level)

    def _eta(self, X: Any, offset: Any) -> np.ndarray:
        with one_blas_thread():
            data = self._data(X)
            return self._shifted(self.model_.design(data), offset)

    def _interval(self, X: Any, level: float, offset: Any) -> tuple[np.ndarray, np.ndarray]:
        with one_blas_thread():
            data, fit = self._data(X), self.model_
            design = fit.design(data)
            eta, covariance = self._shifted(design, offset), fit.eta_covariance(design, data)
        return fit.family.interval(eta, covariance, fit.solution.dispersion, checks.number("level", level, 0, 1))

    def _shifted(self, design: np.ndarray, offset: Any) -> np.ndarray:
        return self.model_.eta(design) + checks.per_sample("offset", offset, len(design), 0.0)[:, None]


def _reported(family: Family, eta: np.ndarray) -> np.ndarray:
    """Turn the contrasts in which unordered classes are fitted into one value for each class."""
    return eta if len(family.contrasts) == 1 else family.contrasts @ eta


def _scalars(name: str, values: np.ndarray) -> np.ndarray:
    return checks.per_sample(f"covariate {name!r}", values, len(values), 0.0) if values.dtype.kind == "f" else values
