"""Add the scores that need times: those of daily means, by day, and by night."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd

from pofrm.evaluation.daily import compare_days, daily_means
from pofrm.evaluation.records import Measures, Scores, Subset
from pofrm.evaluation.response import Response
from pofrm.evaluation.scores import FEWEST_GROUPS, score
from pofrm.tables.dates import within_hours
from pofrm.tables.filetimes import DateOnly

# By the clock, as a camera's place is not known. The hours between are light in one season and dark in another.
DAY_HOURS = (8, 17)
NIGHT_HOURS = (20, 5)
_FEWEST_SAMPLES = 20


@dataclass(frozen=True, eq=False)
class Pairs:
    """What was measured and what was estimated. Each has one row for each sample."""

    y: np.ndarray
    estimates: np.ndarray  # probabilities (n, classes), or values
    times: Sequence[datetime | None]
    bounds: np.ndarray | None = None  # of a value: 90%, (n, 2)
    expected: np.ndarray | None = None  # of a value: what averages to the right mean, as a median does not

    @property
    def dates(self) -> list[date]:
        return sorted({time.date() for time in self.times if time})

    def days(self) -> pd.DataFrame | None:
        """Average by day, as `daily_means` does. None for classes, and for samples without a date."""
        if self.expected is None or not any(self.times):
            return None
        return daily_means(self.times, self.y, self.expected)


def complete(measures: Measures, pairs: Pairs, response: Response) -> Scores:
    """Add to `measures` the intervals' coverage, the daily means' scores, and those by day and by night."""
    scores: Scores = {**measures}
    if pairs.bounds is not None:
        days = pairs.days()
        scores["coverage"] = float(np.mean((pairs.bounds[:, 0] <= pairs.y) & (pairs.y <= pairs.bounds[:, 1])))
        scores["daily"] = None if days is None else compare_days(days)
    day, night = _in_hours(DAY_HOURS, pairs, response), _in_hours(NIGHT_HOURS, pairs, response)
    if day and night:
        scores["by_day"], scores["by_night"] = day, night
    return scores


def _in_hours(hours: tuple[int, int], pairs: Pairs, response: Response) -> Subset | None:
    chosen = {
        row: time.date()
        for row, time in enumerate(pairs.times)
        if time and not isinstance(time, DateOnly) and within_hours(time, hours)
    }
    rows, n_days = list(chosen), len(set(chosen.values()))
    if len(rows) < _FEWEST_SAMPLES or n_days < FEWEST_GROUPS:
        return None
    return {"n_photos": len(rows), "n_days": n_days, **score(pairs.y[rows], pairs.estimates[rows], response)}
