"""A table of curves and its fit in words, and the Python that repeats the fit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pofrm.analysis.curvefit import CLASS_OF_NUMBER, CLEAR_GAIN, CurveFit, is_number
from pofrm.report.describe import plural
from pofrm.tables.curves import CurveSet

GAP_TITLES = {"conditional": "Expected", "observed": "Left out", "imputed": "Imputed"}
ABOUT_GAPS = (
    "Expected (POFRM-C) counts a gap as its expected value, and allows for the doubt. Left out (POFRM, the paper's) "
    "integrates over the observed part alone. Imputed (POFRM-I) fills the gap first, and takes the guess for fact."
)
_DAY_TITLES = {
    "next_day_mean": "The next day's mean",
    "next_day_max": "The next day's highest hour",
    "mean": "The same day's mean",
}


def response_title(curves: CurveSet, response: str) -> str:
    """Name what is predicted from the curves."""
    return _DAY_TITLES.get(response, response) if curves.are_days else response


def about_curves(curves: CurveSet) -> str:
    """Say how many curves there are, where they lie, and how much of them is missing."""
    gaps = np.isnan(curves.values)
    what = f"{plural(len(curves), 'day')} of {curves.value_name}" if curves.are_days else plural(len(curves), "curve")
    where = f"{plural(len(curves.grid), 'point')} ({curves.t_name} {curves.grid[0]:g} to {curves.grid[-1]:g})"
    if not gaps.any():
        return f"{what}, at {where}. None has a gap."
    return f"{what}, at {where}. Gaps in {gaps.any(axis=1).sum():,} of them hide {gaps.mean():.1%} of all values."


def score_text(name: str, value: float) -> str:
    """Write a score with as many digits as it deserves."""
    if name == "Accuracy":
        return f"{value:.0%}"
    if name == "RMSE":
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{round(value, 2) + 0.0:.2f}"  # adding zero removes the sign of -0.00


def p_value_text(p_value: float) -> str:
    """Write a p-value to three decimals."""
    return "p\u00a0<\u00a00.001" if p_value < 0.001 else f"p\u00a0=\u00a0{p_value:.3f}"


def conclusion(fit: CurveFit) -> str:
    """Say whether the curves beat the best guess without a model, and whether β could be zero."""
    name, guess = fit.main_score, fit.best_guess
    own, other = fit.scores[name], fit.baselines[guess][name]
    if fit.gain <= 0:
        outcome = "does no better than"
    else:
        outcome = "does about as well as" if fit.gain < CLEAR_GAIN else "does better than"
    scores = f"{'accuracy' if fit.classes else name} {score_text(name, own)} against {score_text(name, other)}"
    test = "β is not zero" if fit.p_value < 0.05 else "β could be zero"
    return f"On held-out curves the model {outcome} guessing {guess}: {scores}. {test} ({p_value_text(fit.p_value)})."


def about_beta(curves: CurveSet, fit: CurveFit) -> str:
    """Say how to read β and its band."""
    if fit.model.beta_[0].ndim > 1:
        meaning = "Where a class's β is above zero, a higher curve makes that class likelier."
    elif fit.classes:
        meaning = f"Where β is above zero, a higher curve points to {fit.classes[-1]}."
    else:
        meaning = "Where β is above zero, a higher curve raises the prediction."
    band = "The band is simultaneous: it is made to hold all of the true β with 95% confidence."
    if curves.are_days:
        band += " It takes the days as independent, as the p-value does, so both may be too sure."
    return f"{meaning} {band}"


def about_folds(curves: CurveSet, fit: CurveFit) -> str:
    """Say what was held out."""
    parts = "blocks of consecutive days" if curves.are_days and not fit.classes else "random parts"
    return (
        f"The {len(fit.tested):,} curves with a value were split into {fit.folds.n_splits} {parts}, and each was "
        "predicted by a model of the others."
    )


def about_predictions(fit: CurveFit) -> str:
    """Explain the columns of the predictions."""
    more = "each p_ column is a class's probability" if fit.classes else "lower and upper bound its 90% interval"
    held_out = "The column held_out comes from a model that did not see the row."
    return f"{held_out} The prediction comes from the model of all rows, and {more}."


def scores_table(fits: Mapping[str, CurveFit]) -> pd.DataFrame:
    """Lay out the held-out scores, with a row for each gap mode and for each guess that needs no model."""
    rows = {f"Model, gaps {GAP_TITLES[gaps].lower()}": fit.scores for gaps, fit in fits.items()}
    rows |= {f"Guessing {guess}": scores for guess, scores in next(iter(fits.values())).baselines.items()}
    texts = {title: {name: score_text(name, value) for name, value in row.items()} for title, row in rows.items()}
    return pd.DataFrame(texts).T.fillna("–")


def python_script(file: str, choices: Mapping[str, object], curves: CurveSet, response: str, fit: CurveFit) -> str:
    """Write the calls that give the same β, band and predictions. `choices` are the arguments of `read_curves`."""
    model, folds = fit.model, fit.folds
    reading = ", ".join([repr(file), *(f"{name}={value!r}" for name, value in choices.items() if value)])
    options = f"gaps={model.gaps!r}" + (f", order={fit.classes!r}" if getattr(model, "order", None) else "")
    shuffle = f", shuffle=True, random_state={folds.random_state}" if folds.shuffle else ""
    as_classes = f".map({CLASS_OF_NUMBER!r}.format)" if is_number(curves, response) else ".astype(str)"
    return f"""import pofrm
from sklearn.model_selection import {type(folds).__name__}, cross_val_predict

curves = pofrm.read_curves({reading})
X = curves[curves.table[{response!r}].notna().to_numpy()]
y = X.table[{response!r}]{as_classes if fit.classes else ""}.to_numpy()

model = pofrm.{type(model).__name__}({options}).fit(X, y)
[(lower, upper)] = model.beta_band(0.95, simultaneous=True)
prediction = model.predict(curves)
held_out = cross_val_predict(model, X, y, cv={type(folds).__name__}({folds.n_splits}{shuffle}))
print(model.summary(), model.p_values_, sep="\\n")
"""
