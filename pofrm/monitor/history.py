"""Add hourly values up: to days, the daily and weekly cycle, and episodes."""

import json

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pofrm.analysis.doubt import HIDDEN_VIEW, doubt_of_day, doubts
from pofrm.analysis.scale import LEVEL, NORMAL_REACH
from pofrm.analysis.target import Target
from pofrm.monitor.clock import DAY, HOUR

_SAME_SPELL = 3 * HOUR  # an alert dates from the first of the hours that are no further apart
_ERROR_OF_THE_DAY = 1 / 3  # the share of an hour's error variance that all hours of its day have
_THURSDAY = 3  # the weekday of day 0, counted from Monday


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
    unread = by_day["unread"].first()  # these hours are in doubt too
    hourly = pd.concat([hours["doubt"].set_axis(days), pd.Series(HIDDEN_VIEW, unread.index.repeat(unread))])
    table["doubt"] = doubts(target, table["value"], hourly.groupby(level=0).agg(doubt_of_day), table["measured"])
    distance = (hours["value"] - days.map(table["value"])).abs()
    table["typical"] = hours["hour"][distance.groupby(days).idxmin()].to_numpy()
    return table.rename_axis("day").reset_index()


def cycle(levels: pd.Series, by: str) -> pd.DataFrame:
    """Average hourly `levels` for each "hour" of the day or each "weekday", with a 90% interval from day to day.

    `typical` is the hour that is nearest to the mean.
    """
    hours = levels.index.to_numpy()
    days = hours // DAY
    place = hours % DAY // HOUR if by == "hour" else (days + _THURSDAY) % 7
    rows = pd.DataFrame({"place": place, "day": days, "hour": hours, "level": levels.to_numpy()})
    # The hours of one day are alike, so it is the days that count as the sample.
    daily = rows.groupby(["place", "day"])["level"].mean()
    table = daily.groupby("place").agg(value="mean", error="sem", days="size")
    reach = stdtrit(np.maximum(table["days"] - 1, 1), (1 + LEVEL) / 2) * table["error"].where(table["days"] > 2)
    table["lower"], table["upper"] = table["value"] - reach, table["value"] + reach
    distance = (rows["level"] - rows["place"].map(table["value"])).abs()
    table["typical"] = rows["hour"][distance.groupby(rows["place"]).idxmin()].to_numpy()
    return table.drop(columns="error").reset_index()


def episodes(
    hours: pd.DataFrame, target: Target, limit: float, station: pd.Series | None = None, apart: int = _SAME_SPELL
) -> pd.DataFrame:
    """Tabulate the runs of hours in which the camera or the `station` was beyond the limit, the oldest first.

    Such hours belong to one run if they are at most `apart`, and `hours` counts them. `camera` and `station` are the
    worst hourly values from `start` to before `end`, and `doubted` says whether any of the camera's is in doubt.
    `worst_hour` is the worst by either, of those with an estimate if there are any.
    """
    camera = hours.set_index("hour")
    both = pd.DataFrame({"camera": camera["value"], "station": np.nan if station is None else station}).sort_index()
    worst = "min" if target.low_is_bad else "max"
    both["worse"] = (np.fmin if target.low_is_bad else np.fmax)(both["camera"], both["station"])
    both["hour"], both["doubted"] = both.index.astype("int64"), both.index.isin(camera.index[camera["doubt"] != ""])
    beyond = both["hour"][target.beyond(both["worse"], limit)]
    run = (beyond.diff() > apart).cumsum()
    table = beyond.groupby(run).agg(start="min", end="max", hours="size")
    table["end"] += HOUR
    run = run.reindex(both.index)
    inside = both.assign(run=run.ffill(), seen=both["camera"].notna())[run.ffill() == run.bfill()]
    by_run = inside.sort_values(["seen", "worse"], ascending=[False, target.low_is_bad]).groupby("run")
    found = by_run.agg({"camera": worst, "station": worst, "doubted": "any", "hour": "first"})
    return table.reset_index(drop=True).join(found.reset_index(drop=True)).rename(columns={"hour": "worst_hour"})
