"""Daily means against the US EPA's sensor targets, days beyond a limit, and index classes, in words."""

from collections.abc import Sequence

import numpy as np

from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.verdict import amount
from pofrm.evaluation import daily as epa
from pofrm.report.describe import plural
from pofrm.report.scoring import Row
from pofrm.tables.aqi import INDEXES

MET, MISSED = "✓ Met", "✕ Not met"


def target_rows(found: Evaluation) -> list[Row]:
    """Empty where there are too few days."""
    daily, quantity, met = found.scores.get("daily"), found.model.quantity, found.targets
    if daily is None or not met:
        return []
    rmse = daily["rmse"] or 0.0
    error, most_error = amount(rmse, quantity), f"{epa.MOST_NRMSE:.0%} of the mean"
    if found.has_own_targets:
        error, most_error = f"{_beside(rmse, [epa.MOST_RMSE], 1)} µg/m³", f"{epa.MOST_RMSE:g} µg/m³, or {most_error}"
    if daily["nrmse"] is not None:
        error += f" ({_beside(100 * daily['nrmse'], [round(100 * epa.MOST_NRMSE)], 0)}%)"
    r2, slope = _beside(daily["r2"], [epa.LEAST_R2], 2), _beside(daily["slope"], epa.SLOPES, 2)
    intercept = _beside(daily["intercept"], [-epa.MOST_INTERCEPT, epa.MOST_INTERCEPT], 1)
    cells = {
        "r2": ("R², the squared correlation", r2, f"at least {epa.LEAST_R2:.2f}"),
        "slope": ("Slope", slope, "{:g} to {:g}".format(*epa.SLOPES)),
        "intercept": ("Intercept", f"{intercept} µg/m³", f"−{epa.MOST_INTERCEPT:g} to {epa.MOST_INTERCEPT:g} µg/m³"),
        "error": ("Error (RMSE)", error, f"at most {most_error}"),
    }
    headings = (f"Daily means of {quantity.title}" if quantity else "Daily means", "Found", "Target", "Result")
    return [dict(zip(headings, (*cells[name], MET if met[name] else MISSED), strict=True)) for name in met]


def daily_line(found: Evaluation) -> str:
    """What the daily means are, and whose the targets."""
    if found.days is None:
        return ""
    hours = found.days["hours"]
    line = (
        f"Means of {plural(len(hours), 'day')}, over the hours that have both a photo and a reading: "
        f"usually {hours.median():.0f} a day, where the EPA's own daily mean needs {epa.FULL_DAY}."
    )
    if not found.targets:
        return f"{line} These days are too few, or too alike, to hold against the US EPA's sensor targets."
    if found.has_own_targets:
        return f"{line} The targets are the US EPA's for PM2.5 sensors (2021)."
    return f"{line} The targets are borrowed from the US EPA's for PM2.5 sensors, as a yardstick."


def limit_line(found: Evaluation) -> str:
    days, quantity = found.limit_days, found.model.quantity
    if days is None:
        return ""
    beyond = f"{'under' if found.model.response.low_is_bad else 'over'} {amount(days.limit, quantity)}"
    alarms = plural(days.false, "false alarm") if days.false else "no false alarm"
    real = days.caught + days.missed
    if not real:
        return f"No day was {beyond}; {alarms}."
    return f"Of {plural(real, 'day')} {beyond}: {days.caught:,} caught, {days.missed:,} missed; {alarms}."


def index_line(found: Evaluation) -> str:
    if found.index_confusion is None:
        return ""
    exact, near = agreement(found.index_confusion)
    if near < 1:  # so that rounding does not hide the few that are far off
        near = min(near, 0.99)
    shares = f"{exact:.0%} of photos, and at most one class off for {near:.0%}"
    if daily := found.daily_index_confusion:
        shares = f"{agreement(daily)[0]:.0%} of days and {shares}"
    return f"The index class ({INDEXES[found.model.settings.index].title}) was right for {shares}."


def index_caveat(found: Evaluation) -> str:
    index = INDEXES[found.model.settings.index]
    return f"{index.title} is defined on {index.defined_on}, so one photo's class is indicative."


def agreement(counts: list[list[int]]) -> tuple[float, float]:
    """From a confusion matrix: the share that is right, and the share that is at most one class off."""
    matrix = np.array(counts)
    near = sum(np.trace(matrix, offset) for offset in (-1, 0, 1))
    return float(np.trace(matrix) / matrix.sum()), float(near / matrix.sum())


def _beside(value: float | None, bounds: Sequence[float], decimals: int) -> str:
    """With more decimals where rounding would hide on which side of a bound it lies."""
    if value is None:
        return "–"
    while value not in bounds and round(value, decimals) in bounds:
        decimals += 1
    return f"{value:z.{decimals}f}".replace("-", "−")
