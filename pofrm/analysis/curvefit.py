"""Fit one column of a table of curves, and test the fit on held-out curves."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import accuracy_score, r2_score, roc_auc_score, root_mean_squared_error
from sklearn.model_selection import KFold, StratifiedKFold

from pofrm.errors import PofrmError, PofrmWarning
from pofrm.model.estimators import POFRMClassifier, POFRMRegressor
from pofrm.runtime.progress import Progress, silent
from pofrm.tables.classes import resolve_classes
from pofrm.tables.curves import CurveSet
from pofrm.tables.headings import quoted

MOST_CLASSES = 10
CLEAR_GAIN = 0.02  # in R² or accuracy; a model that gains less does about as well as a guess
_FEWEST_CURVES = 10
_FOLDS = 5
_SPARSEST_NUMBERING = 1.25
CLASS_OF_NUMBER = "{:.12g}"  # so that 1.0 is the class 1

Estimator = POFRMClassifier | POFRMRegressor


@dataclass(frozen=True, eq=False)
class CurveFit:
    """A model of all the curves that have a response, with what the folds made of it."""

    model: Estimator
    folds: KFold | StratifiedKFold
    band: tuple[np.ndarray, np.ndarray]  # simultaneous, at 95%
    p_value: float
    predictions: pd.DataFrame  # for every curve: `actual`, `prediction`, `held_out`, and bounds or probabilities
    scores: dict[str, float]  # held out
    baselines: dict[str, dict[str, float]]  # the scores of guesses that need no model, by what they guess

    @property
    def classes(self) -> list[Any]:
        """From low to high if they are ordered. A number has none."""
        if isinstance(self.model, POFRMClassifier):
            return list(self.model.order or self.model.classes_.tolist())
        return []

    @property
    def main_score(self) -> str:
        return "Accuracy" if self.classes else "R²"

    @property
    def best_guess(self) -> str:
        return max(self.baselines, key=lambda guess: self.baselines[guess][self.main_score])

    @property
    def gain(self) -> float:
        """How far the model's main score lies above the best guess's."""
        return self.scores[self.main_score] - self.baselines[self.best_guess][self.main_score]

    def beta_table(self, grid: np.ndarray) -> pd.DataFrame:
        """List β with its band at each point of the curves, and for unordered classes each one's."""
        parts = {"beta": self.model.beta_[0], "lower": self.band[0], "upper": self.band[1]}
        table = {"t": grid}
        for name, values in parts.items():
            values = np.where(self.model.observed_[0], values, np.nan)
            if values.ndim == 1:
                table[name] = values
            else:
                table |= {f"{name}_{label}": each for label, each in zip(self.classes, values, strict=True)}
        return pd.DataFrame(table)

    @property
    def tested(self) -> pd.DataFrame:
        """The predictions of the curves that have a response."""
        return self.predictions.dropna(subset="actual")


def responses(curves: CurveSet) -> list[str]:
    """List the columns that could be predicted: numbers that vary, and text with a few classes."""
    counts = curves.table.nunique()
    varied = [
        name for name, count in counts.items() if count > 1 and (is_number(curves, name) or count <= MOST_CLASSES)
    ]
    return [name for name in varied if not (is_number(curves, name) and _numbers_the_rows(curves.table[name]))]


def _numbers_the_rows(column: pd.Series) -> bool:
    """Whole numbers that each come once and leave few out, in any order."""
    is_whole = (column == column.round()).all()
    return bool(is_whole and column.is_unique and column.max() - column.min() < _SPARSEST_NUMBERING * len(column))


def is_number(curves: CurveSet, response: str) -> bool:
    """Tell whether a column of the table holds numbers."""
    return curves.table[response].dtype.kind in "iuf"


def fit_curves(
    curves: CurveSet, response: str, gaps: str, *, as_classes: bool, progress: Progress = silent
) -> CurveFit:
    """Fit `response` in one gap mode. Curves that lack it are only predicted."""
    known = curves.table[response].notna().to_numpy()
    X, y = curves[known], curves.table[response][known].to_numpy()
    if len(y) < _FEWEST_CURVES:
        raise PofrmError(f"Only {len(y)} curves have a value of {response}; a fit needs at least {_FEWEST_CURVES}.")
    model: Estimator
    if as_classes:
        y = (
            curves.table[response][known]
            .map(CLASS_OF_NUMBER.format if is_number(curves, response) else str)
            .to_numpy(str)
        )
        model, folds = _classifier(y, response, gaps, is_number=is_number(curves, response))
    else:
        # Neighbouring days are alike, so days are held out in unbroken blocks.
        model = POFRMRegressor(gaps=gaps)
        folds = KFold(_FOLDS) if curves.are_days else KFold(_FOLDS, shuffle=True, random_state=0)

    held_out, chances = np.empty_like(y, y.dtype if as_classes else float), np.empty(len(y))
    guessed = np.empty_like(held_out)
    with warnings.catch_warnings(action="ignore", category=PofrmWarning):  # the model keeps them as its cautions
        warnings.simplefilter("ignore", ConvergenceWarning)
        for done, (train, test) in enumerate(folds.split(y, y)):
            progress("Testing on held-out curves", done, folds.n_splits)
            fold = clone(model).fit(X[train], y[train])
            held_out[test] = fold.predict(X[test])
            guessed[test] = pd.Series(y[train]).mode()[0] if as_classes else y[train].mean()
            if as_classes:
                chances[test] = fold.predict_proba(X[test])[:, -1]
        model.fit(X, y)

    scores = _scores(y, held_out, as_classes=as_classes)
    if as_classes and len(model.classes_) == 2:
        scores["AUC"] = float(roc_auc_score(y == model.classes_[-1], chances))
    baselines = {"the commonest class" if as_classes else "the mean": _scores(y, guessed, as_classes=as_classes)}
    if curves.are_days and not as_classes and response == "next_day_mean":
        baselines["the same as today"] = _scores(y, np.nanmean(X.values, axis=1), as_classes=False)
    predictions = _predictions(model, curves, known, y, held_out)
    band = model.beta_band(0.95, simultaneous=True)[0]
    return CurveFit(model, folds, band, float(model.p_values_[0]), predictions, scores, baselines)


def _classifier(y: np.ndarray, response: str, gaps: str, *, is_number: bool) -> tuple[Estimator, StratifiedKFold]:
    """Classes are ordered if they are numbers, or names with a known order such as those of an air quality index."""
    counts = pd.Series(y).value_counts()
    if counts.iloc[-1] < 2:
        raise PofrmError(f"Only one curve has the {response} {quoted(counts.index[-1])}; each class needs at least 2.")
    order = None
    if len(counts) > 2 and is_number:
        order = sorted(counts.index, key=float)
    elif len(counts) > 2 and (classes := resolve_classes(list(counts.index))).ordered:
        shown = dict(zip(counts.index, classes.labels, strict=True))
        order = sorted(counts.index, key=lambda label: classes.order.index(str(shown[label])))
    folds = StratifiedKFold(min(_FOLDS, int(counts.iloc[-1])), shuffle=True, random_state=0)
    return POFRMClassifier(order=order, gaps=gaps), folds


def _scores(y: np.ndarray, predicted: np.ndarray, *, as_classes: bool) -> dict[str, float]:
    if as_classes:
        return {"Accuracy": float(accuracy_score(y, predicted))}
    return {"R²": float(r2_score(y, predicted)), "RMSE": float(root_mean_squared_error(y, predicted))}


def _predictions(
    model: Estimator, curves: CurveSet, known: np.ndarray, y: np.ndarray, held_out: np.ndarray
) -> pd.DataFrame:
    tested = pd.DataFrame({"actual": y, "held_out": held_out}, np.flatnonzero(known))
    table = tested.reindex(range(len(curves))).assign(prediction=model.predict(curves))
    if isinstance(model, POFRMClassifier):
        table[[f"p_{label}" for label in model.classes_]] = model.predict_proba(curves)
    else:
        table["lower"], table["upper"] = model.predict_interval(curves, 0.9)
    return table.set_axis(curves.table.index)
