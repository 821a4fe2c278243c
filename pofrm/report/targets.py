"""Daily means against the US EPA's sensor targets, days beyond a limit, and index classes, in words."""

from collections.abc import Sequence

import numpy as np

from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.verdict import amount
from pofrm.evaluation import daily as epa
from pofrm.report.describe import joined, plural, some
from pofrm.report.scoring import Row
from pofrm.tables.aqi import INDEXES

MET, MISSED = "✓ Met", "✕ Not met"
_NAMED_DAYS = 8


def target_rows(found: Evaluation) -> list[Row]:
    """Set the daily means against each of the EPA's targets. Empty where there are too few days."""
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
    """Say what the daily means are, whose the targets, and which conditions of their test were not met."""
    if found.days is None:
        return ""
    hours = found.days["hours"]
    line = (
        f"Means of {plural(len(hours), 'day')}, over the hours that have both a photo and a reading, "
        f"usually {hours.median():.0f} a day."
    )
    if not found.targets:
        return f"{line} These days are too few, or too alike, to hold against the US EPA's sensor targets."
    if found.has_own_targets:
        line += " The targets are the US EPA's for PM2.5 sensors (2021)."
    else:
        line += " The targets are borrowed from the US EPA's for PM2.5 sensors, as a yardstick."
    full_days = (hours >= epa.FULL_DAY).sum()
    needs = [f"{epa.TEST_DAYS} days of at least {epa.FULL_DAY} hours (here {full_days:,})"]
    if found.has_own_targets:
        highest = _beside(found.days["measured"].max(), [epa.POLLUTED_DAY], 0)
        needs.append(f"a day of {epa.POLLUTED_DAY:g} µg/m³ or more (the highest here is {highest})")
    return f"{line} Its own test also needs {joined([*needs, 'several units that agree (not tested)'])}."


def day_line(found: Evaluation, day: str) -> str:
    """Give the means of one day, such as 2025-03-31, and say why they are not the mean of its photos' cards."""
    if found.days is None or day not in found.days.index:
        return ""
    means, quantity = found.days.loc[day], found.model.quantity
    line = (
        f"This day's mean is {amount(means['measured'], quantity)} measured and "
        f"{amount(means['estimated'], quantity)} estimated. Each hour counts once, however many photos it has."
    )
    return f"{line} {averaging_note(found)}".strip()


def averaging_note(found: Evaluation) -> str:
    """Say why a day's estimate is not the mean of its photos' estimates. Empty where it is."""
    if found.days is None or not found.model.scale.log:
        return ""
    return (
        "A photo's estimate is as likely to be too high as too low, and a mean of those would run low. "
        "So a day averages each photo's expected value, which is a little higher."
    )


def beyond_limit(found: Evaluation) -> str:
    """Name the bad side of the limit, such as "over 35 µg/m³". Empty without a limit."""
    if found.limit is None:
        return ""
    return f"{'under' if found.model.response.low_is_bad else 'over'} {amount(found.limit, found.model.quantity)}"


def limit_lines(found: Evaluation) -> list[str]:
    """Count the days and the single photos beyond the limit, and name the days that were missed or false alarms."""
    lines, beyond = [], beyond_limit(found)
    if (days := found.days_beyond_limit) and found.days is not None:
        line = _counted(days, "daily mean", beyond)
        for title, which in (("Missed", days.missed), ("False alarms", days.false)):
            if which.any():
                dates = [f"{day.day} {day:%b %Y}" for day in found.days.index[which]]
                line += f" {title}: {some(dates, _NAMED_DAYS)}."
        if found.limit and (step := found.limit_rounding):
            line += f" The US rounds a day's mean, so it counts from {found.limit + step / 2:g}."
        lines.append(line)
    if photos := found.photos_beyond_limit:
        lines.append(_counted(photos, "single reading", beyond))
    return lines


def _counted(found: epa.Exceedances, noun: str, beyond: str) -> str:
    caught, missed, false = (int(flags.sum()) for flags in (found.caught, found.missed, found.false))
    alarms = plural(false, "false alarm") if false else "no false alarm"
    if not caught + missed:
        return f"No {noun} was {beyond}; {alarms}."
    return f"Of {plural(caught + missed, noun)} {beyond}: {caught:,} caught, {missed:,} missed; {alarms}."


def index_line(found: Evaluation) -> str:
    """Say how often the air quality index's class was right. Empty for anything but PM2.5."""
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
    """Warn that an index is not defined for a single moment."""
    index = INDEXES[found.model.settings.index]
    return f"{index.title} is defined on {index.defined_on}, so one photo's class is only a guide."


def agreement(counts: list[list[int]]) -> tuple[float, float]:
    """Give the share of a confusion matrix that is right, and the share that is at most one class off."""
    matrix = np.array(counts)
    near = sum(np.trace(matrix, offset) for offset in (-1, 0, 1))
    return float(np.trace(matrix) / matrix.sum()), float(near / matrix.sum())


def _beside(value: float | None, bounds: Sequence[float], decimals: int) -> str:
    """Write a number, with more decimals where rounding would hide on which side of a bound it lies."""
    if value is None:
        return "–"
    while value not in bounds and round(value, decimals) in bounds:
        decimals += 1
    return f"{value:z.{decimals}f}".replace("-", "−")
