"""Answer "how much data?": whether more days still help, and which air, hours and months the training lacks."""

from collections import Counter

import numpy as np
import pandas as pd

from pofrm.analysis.assessment import month_runs
from pofrm.analysis.learningcurve import SPREAD, STRETCHES, LearningCurve, Trend
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.verdict import amount
from pofrm.evaluation.scores import TITLES
from pofrm.report.describe import joined, plural
from pofrm.report.scoring import score_text
from pofrm.tables.filetimes import DateOnly, read_iso

_TRENDS: dict[Trend, str] = {
    "rising": "More days are still helping",
    "probably_rising": "More days probably still help, though much depends on which days they are",
    "steadier": "More days add little on the whole, but they guard against an unlucky stretch",
    "level": "More days like these add little",
}
_FEWEST_DAYS = 3  # on which some air or an hour must have been seen, to count as learned


def method_line(curve: LearningCurve) -> str:
    """Say how the curve was measured."""
    return (
        f"Each point is the median of up to {STRETCHES} trial models, fitted to different stretches of the earlier "
        f"days and all scored on the last {plural(curve.n_tested_days, 'day')}. The band holds {SPREAD:.0%} of their "
        "scores as the tested days are redrawn. Only days with photos count."
    )


def trend_sentence(curve: LearningCurve) -> str:
    """Say whether more days are still helping, from what the last doubling of the days gained."""
    most = max(curve.points)
    before, after = (score_text(curve.metric, curve.points[days].score) for days in (curve.half, most))
    change = f"the trial models' {TITLES[curve.metric]} is {before} from {curve.half} days and {after} from {most}"
    return f"{_TRENDS[curve.trend]}: {change}."


def lacking_sentence(model: PhotoModel) -> str:
    """Name the air, the hours and the months of which the training has too little. Empty if there are none."""
    if model.results is None:
        return ""
    times = [read_iso(time) if time else None for time in model.results.times]
    photos = pd.DataFrame(
        {
            "day": [time and time.date() for time in times],
            "hour": [time.hour if time and not isinstance(time, DateOnly) else None for time in times],
            "y": model.results.y,
        }
    )
    months = month_runs([month for month in range(1, 13) if month not in model.trained_months])
    lacking = [part for part in (_lacking_air(model, photos), _lacking_hours(photos), months) if part]
    if not lacking:
        return ""
    return f"Missing from the training, or seen on under {_FEWEST_DAYS} days: {'; '.join(lacking)}."


def _lacking_air(model: PhotoModel, photos: pd.DataFrame) -> str:
    if model.classes:
        days = Counter(photos.dropna(subset="day").drop_duplicates(["day", "y"])["y"])
        rare = [name for place, name in enumerate(model.classes) if days[place] < _FEWEST_DAYS]
        return f"photos of {joined(rare)}" if rare else ""
    by_day = photos.groupby("day")["y"]
    if model.response.low_is_bad:
        return f"readings under {amount(by_day.min().nsmallest(_FEWEST_DAYS).max(), model.quantity)}"
    return f"readings over {amount(by_day.max().nlargest(_FEWEST_DAYS).min(), model.quantity)}"


def _lacking_hours(photos: pd.DataFrame) -> str:
    """Such as "photos at 13 and 21 to 5 h". Empty if the photos have dates alone."""
    days = photos.groupby("hour")["day"].nunique()
    lacking = np.array([days.get(hour, 0) < _FEWEST_DAYS for hour in range(24)])
    if lacking.all() or not lacking.any():
        return ""
    runs = []
    for first in np.flatnonzero(lacking & ~np.roll(lacking, 1)):
        last = (first + np.argmin(np.roll(lacking, -first)) - 1) % 24
        runs.append(f"{first}" if first == last else f"{first} to {last}")
    return f"photos at {joined(runs)} h"
