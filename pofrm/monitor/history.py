"""What hourly values add up to: days, the daily and weekly cycle, and episodes."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pofrm.analysis.scale import LEVEL, NORMAL_REACH
from pofrm.monitor.clock import DAY, HOUR
from pofrm.monitor.subject import Subject

_EPISODE_BREAK = 3 * HOUR  # hours beyond the limit that are further apart belong to two episodes
_ERROR_OF_THE_DAY = 1 / 3  # the share of an hour's error variance that all hours of its day have
_THURSDAY = 3  # the weekday of day 0, counted from Monday


@dataclass(frozen=True)
class Episode:
    start: int
    end: int  # the end of its last hour
    hours: int  # that were beyond the limit
    worst: float
    worst_hour: int


def chances_of(hours: pd.DataFrame, subject: Subject) -> np.ndarray:
    """For a series of classes: (hours, classes)."""
    return np.array([json.loads(each) for each in hours["chances"]]).reshape(len(hours), len(subject.classes))


def daily_values(hours: pd.DataFrame, subject: Subject) -> pd.DataFrame:
    """One row for each day with a value. `typical` is the hour that is nearest to it, and `measured` the station's
    mean over the hours that both have.

    A day's value is the mean of its hours' expected values, as a mean of medians would run low.
    """
    days = hours["hour"] - hours["hour"] % DAY
    by_day = hours.groupby(days)
    table = by_day.agg(hours=("hour", "size"), first_model=("model", "min"), model=("model", "max"))
    if subject.classes:
        chances = pd.DataFrame(chances_of(hours, subject), hours.index).groupby(days).mean().to_numpy()
        table["value"] = subject.decide(chances)
        table["chances"] = [json.dumps(each) for each in chances.tolist()]
        table["measured"] = by_day["measured"].quantile(0.5, interpolation="higher")
    else:
        table["value"] = by_day["expected"].mean()
        table["measured"] = by_day["measured"].mean()
        scale = subject.scale
        deviations = scale.spread(*(hours[name].to_numpy() for name in ("value", "lower", "upper"))).deviation
        variance_left = _ERROR_OF_THE_DAY + (1 - _ERROR_OF_THE_DAY) / table["hours"]
        reach = NORMAL_REACH * pd.Series(deviations, hours.index).groupby(days).mean() * np.sqrt(variance_left)
        centre = scale.to_model(table["value"].to_numpy())
        table["lower"], table["upper"] = scale.to_readings(centre - reach), scale.to_readings(centre + reach)
    distance = (hours["value"] - days.map(table["value"])).abs()
    table["typical"] = hours["hour"][distance.groupby(days).idxmin()].to_numpy()
    return table.rename_axis("day").reset_index()


def cycle(hours: pd.DataFrame, levels: np.ndarray, by: str) -> pd.DataFrame:
    """The mean of `levels` for each "hour" of the day or each "weekday", with its 90% interval from day to day.

    `typical` is the hour that is nearest to the mean.
    """
    days = hours["hour"] // DAY
    place = hours["hour"] % DAY // HOUR if by == "hour" else (days + _THURSDAY) % 7
    rows = pd.DataFrame({"place": place, "day": days, "hour": hours["hour"], "level": levels})
    # The hours of one day are alike, so it is the days that count as the sample.
    daily = rows.groupby(["place", "day"])["level"].mean()
    table = daily.groupby("place").agg(value="mean", error="sem", days="size")
    reach = stdtrit(np.maximum(table["days"] - 1, 1), (1 + LEVEL) / 2) * table["error"].where(table["days"] > 2)
    table["lower"], table["upper"] = table["value"] - reach, table["value"] + reach
    distance = (rows["level"] - rows["place"].map(table["value"])).abs()
    table["typical"] = rows["hour"][distance.groupby(rows["place"]).idxmin()].to_numpy()
    return table.drop(columns="error").reset_index()


def episodes(hours: pd.DataFrame, subject: Subject, limit: float) -> list[Episode]:
    """The runs of hours beyond the limit, the newest first."""
    beyond = hours[subject.beyond(hours["value"], limit)]
    starts, values = beyond["hour"].to_numpy(), beyond["value"].to_numpy()
    breaks = np.flatnonzero(np.diff(starts) > _EPISODE_BREAK) + 1
    found = []
    for run in np.split(np.arange(len(starts)), breaks) if len(starts) else ():
        worst = run[values[run].argmin() if subject.low_is_bad else values[run].argmax()]
        first, last = int(starts[run[0]]), int(starts[run[-1]])
        found.append(Episode(first, last + HOUR, len(run), float(values[worst]), int(starts[worst])))
    return found[::-1]
