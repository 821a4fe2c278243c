"""Notice when the camera's estimates have drifted from the station's readings.

There are two ways: one day with a large miss, and a smaller error that lasts for days. What a model missed is forgiven
once a refit has learned from it, unless refits come often and keep missing.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pofrm.analysis.scale import NORMAL_REACH
from pofrm.analysis.target import Target
from pofrm.monitor.clock import DAY
from pofrm.monitor.series import Series

_MEMORY = 366 * DAY
_MISS_HOURS, _MISS_FACTOR, _MISS_MICROGRAMS = 3, 2.0, 10.0  # the least of a day with a large miss
_MISS_SHARE_OF_CLASSES = 0.8  # of the way to the other class, or across half of several
_STEADY_DAYS, _STEADY_HOURS, _STEADY_MEMORY = 7, 12, 60 * DAY
_STEADY_FACTOR, _STEADY_MICROGRAMS = 1.35, 3.0  # the least of a lasting error
_MANY_MODELS = 3  # within `_STEADY_DAYS`
_DAYS = """
    SELECT hour - hour % 86400 AS day, count(*) AS hours, max(model) AS model, avg(station.value) AS station,
        avg(coalesce(expected, hours.value)) AS camera, avg(hours.value != station.value) AS wrong,
        avg(hours.value) AS value, avg(lower) AS lower, avg(upper) AS upper
    FROM hours JOIN station USING (hour) WHERE hour >= ? AND hour <= ? GROUP BY day ORDER BY day
"""


@dataclass(frozen=True)
class Drift:
    """How the camera and the station differed, in the mean over `days` days from `since` on."""

    since: int
    days: int
    camera: float
    station: float
    wrong: float  # for classes: the share of the hours with a wrong one


def find_drift(series: Series, until: int) -> Drift | None:
    """Compare the days up to `until` that have both an estimate and a reading."""
    target, model = series.target, series.model
    days = compared_days(series, until - _MEMORY, until)
    recent = days[days["day"] > until - _STEADY_MEMORY]

    def unforgiven(some: pd.DataFrame) -> pd.DataFrame:
        return some[(some["model"] == model.number) | (some["day"] >= model.answers_from)]

    drift = _open_miss(unforgiven(days)) or _steady_error(unforgiven(recent).tail(_STEADY_DAYS), target)
    week = recent.tail(_STEADY_DAYS)
    if drift is None and len({*week["model"], model.number}) >= _MANY_MODELS:
        drift = _steady_error(week, target)
        if week["model"][week["missed"]].nunique() > 1:
            drift = _open_miss(week.tail(1)) or drift
    return drift


def compared_days(series: Series, start: int, end: int) -> pd.DataFrame:
    """Tabulate each day's means over the hours that both the camera and the station have.

    `level` is the station's mean on the model's scale, and `error` how far the camera's is above it. `missed` marks a
    large miss, and `right` a day that is well within that.
    """
    target = series.target
    found = series.connection.execute(_DAYS, [start, end])
    days = pd.DataFrame(found.fetchall(), columns=[column[0] for column in found.description], dtype=float)
    camera, station = days["camera"].to_numpy(), days["station"].to_numpy()
    if target.classes:
        days["level"], days["error"], days["deviation"] = station, camera - station, 0.0
        size = np.abs(camera - station) / (_MISS_SHARE_OF_CLASSES * max((len(target.classes) - 1) / 2, 1))
    else:
        scale = target.scale
        days["level"] = scale.to_model(station)
        days["error"] = scale.to_model(camera) - days["level"]
        days["deviation"] = scale.spread(*(days[name].to_numpy() for name in ("value", "lower", "upper"))).deviation
        size = _size_of_miss(days, target)
    is_judged = days["hours"] >= _MISS_HOURS
    return days.assign(missed=is_judged & (size >= 1), right=is_judged & (size < 0.5))


def _size_of_miss(days: pd.DataFrame, target: Target) -> np.ndarray:
    """Measure each day's error so that 1 is a large miss.

    For PM2.5 that is a factor of two, and 10 µg/m³. Another quantity must leave an hour's 90% interval.
    """
    camera, station = days["camera"].to_numpy(), days["station"].to_numpy()
    factors = np.abs(np.log(np.maximum(camera, 1e-9) / np.maximum(station, 1e-9))) / np.log(_MISS_FACTOR)
    if target.index:
        return np.minimum(factors, np.abs(camera - station) * target.to_micrograms / _MISS_MICROGRAMS)
    intervals = (days["error"].abs() / (NORMAL_REACH * days["deviation"].clip(lower=1e-9))).to_numpy()
    return np.minimum(factors, intervals) if target.scale.log else intervals


def _open_miss(days: pd.DataFrame) -> Drift | None:
    """Find the last missed day after which no like day has been read rightly.

    A day is alike if the station is nearer to the missed day's reading than to what the camera said then.
    """
    right = days[days["right"]]
    for _, miss in days[days["missed"]][::-1].iterrows():
        later = right[right["day"] > miss["day"]]
        towards_the_error = (later["level"] - miss["level"]) / miss["error"]
        if not (towards_the_error < 0.5).any():
            return Drift(int(miss["day"]), 1, float(miss["camera"]), float(miss["station"]), float(miss["wrong"]))
    return None


def _steady_error(days: pd.DataFrame, target: Target) -> Drift | None:
    """Find an error of the middle day that is large beside an hour's deviation, the more so if the days are few."""
    if len(days) < 2 or days["hours"].sum() < _STEADY_HOURS:
        return None
    camera, station, wrong, deviation = np.average(
        days[["camera", "station", "wrong", "deviation"]], axis=0, weights=days["hours"]
    ).tolist()
    if target.classes:
        has_drifted = wrong > 0.5
    else:
        allowed = max(deviation * np.sqrt(3 / len(days)), np.log(_STEADY_FACTOR) if target.scale.log else 0.0)
        has_drifted = abs(days["error"].median()) > allowed
        if target.index and abs(camera - station) * target.to_micrograms < _STEADY_MICROGRAMS:
            has_drifted = False
    return Drift(int(days["day"].iloc[0]), len(days), camera, station, wrong) if has_drifted else None
