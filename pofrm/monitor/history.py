"""Add hourly values up: to days, the daily and weekly cycle, and episodes."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pofrm.analysis.doubt import doubt_of_day, doubts
from pofrm.analysis.scale import LEVEL, NORMAL_REACH
from pofrm.analysis.target import Target
from pofrm.monitor.clock import DAY, HOUR

_EPISODE_BREAK = 3 * HOUR  # hours beyond the limit that are further apart belong to two episodes
_ERROR_OF_THE_DAY = 1 / 3  # the share of an hour's error variance that all hours of its day have
_THURSDAY = 3  # the weekday of day 0, counted from Monday


@dataclass(frozen=True)
class Episode:
    """A run of hours in which the camera or the station was beyond the limit."""

    start: int
    end: int  # the end of its last hour
    hours: int  # that were beyond the limit
    worst: float
    worst_hour: int
    worst_is_measured: bool  # whether the worst value is the station's


def chances_of(hours: pd.DataFrame, target: Target) -> np.ndarray:
    """Give the probabilities in a series of classes, as (hours, classes)."""
    return np.array([json.loads(each) for each in hours["chances"]]).reshape(len(hours), len(target.classes))


def daily_values(hours: pd.DataFrame, target: Target) -> pd.DataFrame:
    """Tabulate the days that have a value.

    A day's value is the mean of its hours' expected values, as a mean of medians would run low. `typical` is the hour
    that is nearest to it, and `measured` the station's mean over the hours that both have.
    """
    days = hours["hour"] - hours["hour"] % DAY
    by_day = hours.groupby(days)
    table = by_day.agg(hours=("hour", "size"), first_model=("model", "min"), model=("model", "max"))
    table["haze"] = by_day["haze"].mean()
    if target.classes:
        chances = pd.DataFrame(chances_of(hours, target), hours.index).groupby(days).mean().to_numpy()
        table["value"] = target.decide(chances)
        table["chances"] = [json.dumps(each) for each in chances.tolist()]
        table["measured"] = by_day["measured"].quantile(0.5, interpolation="higher")
    else:
        table["value"] = by_day["expected"].mean()
        table["measured"] = by_day["measured"].mean()
        scale = target.scale
        deviations = scale.spread(*(hours[name].to_numpy() for name in ("value", "lower", "upper"))).deviation
        variance_left = _ERROR_OF_THE_DAY + (1 - _ERROR_OF_THE_DAY) / table["hours"]
        reach = NORMAL_REACH * pd.Series(deviations, hours.index).groupby(days).mean() * np.sqrt(variance_left)
        centre = scale.to_model(table["value"].to_numpy())
        table["lower"], table["upper"] = scale.to_readings(centre - reach), scale.to_readings(centre + reach)
    table["doubt"] = doubts(target, table["value"], by_day["doubt"].agg(doubt_of_day), table["measured"])
    distance = (hours["value"] - days.map(table["value"])).abs()
    table["typical"] = hours["hour"][distance.groupby(days).idxmin()].to_numpy()
    return table.rename_axis("day").reset_index()


def cycle(hours: pd.DataFrame, levels: np.ndarray, by: str) -> pd.DataFrame:
    """Average `levels` for each "hour" of the day or each "weekday", with a 90% interval from day to day.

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


def episodes(hours: pd.DataFrame, target: Target, limit: float, station: pd.Series | None = None) -> list[Episode]:
    """List the runs of hours beyond the limit, the newest first. The `station`'s hours count too."""
    camera = hours.set_index("hour")["value"]
    both = pd.DataFrame({"camera": camera, "station": np.nan if station is None else station}).sort_index()
    both["worse"] = both.min(axis="columns") if target.low_is_bad else both.max(axis="columns")
    beyond = both[target.beyond(both["worse"], limit)]
    found = []
    for _, run in beyond.groupby((beyond.index.to_series().diff() > _EPISODE_BREAK).cumsum()):
        hour = run["worse"].idxmin() if target.low_is_bad else run["worse"].idxmax()
        worst, start, end = float(run["worse"][hour]), int(run.index[0]), int(run.index[-1]) + HOUR
        found.append(Episode(start, end, len(run), worst, int(hour), worst_is_measured=worst != run["camera"][hour]))
    return found[::-1]
