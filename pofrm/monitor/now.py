"""Read the air now from a series: the newest value, its class and age, how far to trust it, and the alerts."""

from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from pofrm.analysis.doubt import CLEAR, HAZY, LOOKS_POLLUTED, OBSTRUCTED, doubts
from pofrm.analysis.target import Target
from pofrm.monitor.alerts import VIEW_FAULTS, Alert, camera_alerts
from pofrm.monitor.clock import CLOCK_SLACK, DAY, HOUR
from pofrm.monitor.drift import find_drift
from pofrm.monitor.history import episodes
from pofrm.monitor.nowcast import index_value
from pofrm.monitor.pooling import REACH, Estimates, pool_now
from pofrm.monitor.series import Frame, Series
from pofrm.monitor.stationfaults import stored_faults
from pofrm.tables.aqi import index_class

Trust = Literal["ok", "unproven", "drifting", "doubtful"]
ViewCheck = Literal["checked", "older_model", "no_skyline"]
NOTICE, _LONGEST_NOTICE = "notice.txt", 1000  # the operator's file beside the series, and its characters that count
_RECENT_FRAMES = 300
_NEW_MODEL = DAY  # for so long a change of the model is an alert
_SAME_AIR = 3 * HOUR  # a reading or a sign that is this near to a frame tells of its air
_LONG_DOUBT = 3 * HOUR  # of daylight
OLD_READING = 7 * DAY  # readings that are some days late are normal


@dataclass(frozen=True)
class Current:
    """The newest usable frame, pooled with the frames before it."""

    at: int
    instant: datetime  # the same in UTC
    value: float
    lower: float | None
    upper: float | None
    chances: tuple[float, ...]  # of a model's classes
    haze: float | None
    doubt: str  # why the value may be far too clean, or ""
    index_value: float | None  # in µg/m³, by which the index names the air: for the US, the NowCast
    index_class: str | None  # under a doubt, only one that is a warning
    stale_after: datetime


@dataclass(frozen=True)
class StationReading:
    """What the station measured in the hour that starts at `at`."""

    at: int
    value: float


@dataclass(frozen=True)
class Now:
    """All that is published about the present."""

    name: str  # of the camera, or ""
    target: Target
    limit: float | None
    newest: Frame | None
    current: Current | None
    stale: bool
    trust: Trust
    view_check: ViewCheck
    sign: str  # the last that a frame gave; see `doubt`
    station: StationReading | None
    notice: str
    alerts: tuple[Alert, ...]

    @property
    def too_hazy(self) -> bool:
        """Whether the view has become too hazy for the model since `current`, which then says nothing of the air."""
        return _is_too_hazy(self.newest)


def _is_too_hazy(frame: Frame | None) -> bool:
    return frame is not None and frame.cells["status"] == "unfamiliar" and frame.sign in HAZY


def newest_frame(series: Series) -> Frame | None:
    """Find the newest frame, usable or not."""
    return next(iter(series.latest(_RECENT_FRAMES)), None)


def read_now(series: Series) -> Now:
    """Work out the present state of a series."""
    recent = series.latest(_RECENT_FRAMES)
    patience = _patience(recent)
    usable = [frame for frame in recent if frame.usable] or series.latest(1, usable=True)
    current, stale, sign = None, True, _sign_now(series, recent) if recent else CLEAR
    if usable:
        last = usable[0]
        current = _current(series, last, sign, patience)
        stale = series.clock.age(last.at - last.ahead, last.fold) > patience
    newest = recent[0] if recent else None
    station = _station_reading(series, newest)
    problems = series.get("problems", {})
    about_the_view = None
    if newest and sign != CLEAR:
        about_the_view = _haze_alert(series, newest) or _hidden_view_alert(series, newest, current, sign)
    about_the_air = [
        _limit_alert(series, current) if current else None,
        about_the_view,
        _station_alert(series, station, newest),
        None if "station" in problems else _station_fault_alert(series),
        _drift_alert(series, current) if current else None,
    ]
    alerts = [*filter(None, about_the_air), *camera_alerts(series, recent, patience)]
    alerts += [Alert(kind, facts={"problem": problem}) for kind, problem in problems.items()]
    if len(series.models) > 1 and series.clock.now() - series.model.adopted < _NEW_MODEL:
        alerts.append(Alert("model_changed", series.model.adopted, series.model.reason))
    view_check = series.get("view_check", "older_model")
    return Now(
        name=series.get("name", ""),
        target=series.target,
        limit=series.limit,
        newest=newest,
        current=current,
        stale=stale,
        trust=_trust(series, newest, current, alerts, view_check),
        view_check=view_check,
        sign=sign,
        station=station,
        notice=read_notice(series),
        alerts=tuple(alerts),
    )


def read_notice(series: Series) -> str:
    """Read what the operator wants to tell the public."""
    try:
        with (series.folder / NOTICE).open(encoding="utf-8-sig", errors="replace") as stream:
            return stream.read(_LONGEST_NOTICE).strip()
    except OSError:
        return ""


def _trust(
    series: Series, newest: Frame | None, current: Current | None, alerts: list[Alert], view_check: ViewCheck
) -> Trust:
    kinds = {alert.kind for alert in alerts if not alert.facts.get("goes_on")}
    is_doubted = _is_too_hazy(newest) or (current and current.doubt)
    if is_doubted or not kinds.isdisjoint(("frozen", *VIEW_FAULTS)) or series.camera_is_ahead():
        return "doubtful"
    if "drift" in kinds:
        return "drifting"
    if current is None or series.get("unproven") or series.get("caution") or view_check != "checked":
        return "unproven"
    query = "SELECT 1 FROM frames WHERE at BETWEEN ? AND ? AND sign IS NOT NULL"
    has_checked_lately = series.connection.execute(query, [current.at - DAY, current.at]).fetchone()
    return "ok" if has_checked_lately else "unproven"


def _patience(recent: list[Frame]) -> float:
    """Give for how long a frame is news: three of the camera's usual pauses, but between one and three hours."""
    pauses = -np.diff([frame.at for frame in recent[:25]])
    return float(np.clip(3 * np.median(pauses), HOUR, 3 * HOUR)) if len(pauses) else 3.0 * HOUR


def _sign_now(series: Series, recent: list[Frame]) -> str:
    """Give the last sign of any frame. In thick smoke, the newest frames may be too unfamiliar to be used."""
    for frame in recent:
        if frame.sign is not None:
            return frame.sign
    return series.sign_before(recent[-1].at)


def _current(series: Series, last: Frame, sign: str, patience: float) -> Current:
    target = series.models[last.model].target
    earlier = [each for each in series.frames(last.at - REACH, last.at + 1) if each.usable and each.model == last.model]
    pooled = pool_now(Estimates.of_frames(earlier, target))
    value = round(float(pooled.values[0]), 4)
    lower = upper = None
    if not target.classes:
        lower, upper = (round(float(bound[0]), 4) for bound in pooled.bounds)
    reading = series.last_reading(last.at + _SAME_AIR)
    measured = reading[1] if reading and reading[0] >= last.at - _SAME_AIR else np.nan
    doubt = doubts(series.target, value, sign, measured).item()
    by_index, name = _index_value(series, last.at), None
    if target.index and by_index is not None:
        # The value and its class can fall on different sides of the limit. Either is doubted, but a warning stands.
        doubt_of_class = doubts(series.target, by_index / target.to_micrograms, sign, measured).item()
        doubt = doubt or doubt_of_class
        if not doubt or series.target.reads_polluted(by_index / target.to_micrograms):
            name = index_class(by_index, target.index)
    instant = series.clock.instant(last.at, last.fold)
    return Current(
        at=last.at,
        instant=instant,
        value=value,
        lower=lower,
        upper=upper,
        chances=tuple(pooled.centre[0].round(4).tolist()) if target.classes else (),
        haze=last.cells.get("haze"),
        doubt=doubt,
        index_value=by_index,
        index_class=name,
        stale_after=instant + timedelta(seconds=patience - last.ahead),
    )


def _index_value(series: Series, at: int) -> float | None:
    """Give what the index names the air by. Its means are of expected values, as a mean of medians would run low."""
    target = series.target
    if target.index is None:
        return None
    hours = series.hours(at - DAY, at + 1).set_index("hour")
    hourly = hours["value" if target.index == "europe" else "expected"] * target.to_micrograms
    return index_value(target.index, hourly.to_dict(), at - at % HOUR)


def _station_reading(series: Series, newest: Frame | None) -> StationReading | None:
    """Find the station's latest reading. In a replay of long ago, that is the one at the time of the newest frame."""
    now = series.clock.now()
    reading = series.last_reading(now + CLOCK_SLACK)
    if reading and newest and reading[0] < now - OLD_READING and reading[0] > newest.at + DAY:
        reading = series.last_reading(newest.at)
    return StationReading(*reading) if reading else None


def _limit_alert(series: Series, current: Current) -> Alert | None:
    target, limit = series.target, series.limit
    if limit is None or not target.beyond(current.value, limit):
        return None
    recent = episodes(series.hours(current.at - 30 * DAY, current.at + 1), target, limit)
    going_on = recent["start"][recent["end"] > current.at - HOUR]
    return Alert("over_limit", int(going_on.iloc[-1]) if len(going_on) else current.at)


def _station_alert(series: Series, station: StationReading | None, newest: Frame | None) -> Alert | None:
    target, limit = series.target, series.limit
    if station is None or limit is None or not target.beyond(station.value, limit):
        return None
    if station.at < (newest.at if newest else series.clock.now()) - OLD_READING:
        return None
    readings = series.station(station.at - 30 * DAY, station.at + 1)
    return Alert("station_over_limit", int(episodes(series.hours(0, 0), target, limit, readings)["start"].iloc[-1]))


def _station_fault_alert(series: Series) -> Alert | None:
    """Tell of readings that cannot be right, until they are corrected or a day of sound ones has followed."""
    faults = stored_faults(series)
    if not faults:
        return None
    sound = series.last_reading(series.clock.now() + CLOCK_SLACK)
    if sound and sound[0] + HOUR > faults[-1].end + DAY:
        return None
    return Alert("station", faults[-1].start, asdict(faults[-1]))


def _hidden_view_alert(series: Series, newest: Frame, current: Current | None, sign: str) -> Alert | None:
    """Warn if the value has been in doubt for hours of daylight, and nothing shows that the air is clean."""
    if current and not current.doubt:
        return None
    spell = series.doubtful_spell(newest.at + HOUR * newest.fold)
    if not spell:
        return None
    since, last = spell[0][0], spell[-1][1]
    if sum(end - start for start, end in spell) < _LONG_DOUBT and last - since < DAY:
        return None
    if sign == OBSTRUCTED:
        return Alert("hidden_view", since, {"obstructed": True})
    if series.get("takes_second_look") or _station_shows_rain(series, last, current):
        return None
    return Alert("hidden_view", since)


def _station_shows_rain(series: Series, at: int, current: Current | None) -> bool:
    """Tell whether a fresh reading is clean. One near the limit counts only if the camera says much the same."""
    target, reading = series.target, series.last_reading(at + _SAME_AIR)
    if reading is None or reading[0] < at - _SAME_AIR or target.reads_polluted(reading[1]):
        return False
    if target.classes or target.low_is_bad or not target.reads_polluted(2 * reading[1]):
        return True
    return current is not None and reading[1] < 2 * current.value


def _haze_alert(series: Series, newest: Frame) -> Alert | None:
    """Warn if a frame looked polluted in the last hours that told anything, and the view is not clear since."""
    query = "SELECT at, sign FROM frames WHERE at <= ? AND sign IS NOT NULL ORDER BY at DESC, number DESC"
    since = last_told = None
    for at, sign in series.connection.execute(query, [newest.at + HOUR * newest.fold]):
        last_told = last_told or at
        if sign == CLEAR or (since is None and at < last_told - _SAME_AIR):
            break
        if sign == LOOKS_POLLUTED:
            since = at
    return None if since is None else Alert("haze", since)


def _drift_alert(series: Series, current: Current) -> Alert | None:
    drift = find_drift(series, current.at)
    return Alert("drift", drift.since, asdict(drift)) if drift else None
