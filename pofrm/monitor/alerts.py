"""Define an alert, and find those about the camera: a wrong clock, silence, a frozen picture and a spoiled view.

`report.alerts` puts them into words.
"""

from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import Any

import numpy as np

from pofrm.analysis.doubt import HAZY
from pofrm.monitor.clock import DAY, HOUR, MINUTE
from pofrm.monitor.series import IN_VIEW, Frame, Series
from pofrm.photos.spoiled import CARD_REASON

VIEW_FAULTS = ("blocked", "moved", "unfamiliar")
_FEW_FRAMES, _MOST_FRAMES = 3, 300
_VIEW_SECONDS = 10 * MINUTE  # that a fault must last
_FROZEN_SECONDS = 20 * MINUTE  # some webcams renew their picture only every 15 minutes
_USUAL_DAYS, _FEWEST_DAYS = 14, 3
_DAYLIGHT = set(range(9, 16))


@dataclass(frozen=True)
class Alert:
    """Something that needs attention."""

    kind: str  # docs/monitor.md lists them
    since: int | None = None
    facts: dict[str, Any] = field(default_factory=dict)  # what its message needs


def camera_alerts(series: Series, recent: list[Frame], patience: float) -> list[Alert]:
    """Find what is wrong with the camera. One that rests or is blind every night raises no alert by that.

    `recent` has the newest frame first, and `patience` is for how many seconds a frame is news.
    """
    alerts = []
    if future := series.future_frame():
        alerts.append(Alert("clock", facts={"dated": future.at, "all_frames": series.camera_is_ahead()}))
    if not recent:
        return alerts
    newest, clock = recent[0], series.clock
    usual = _usual_hours(series, newest.at)
    is_late = clock.age(newest.at, newest.fold) > patience and _missed_an_hour(newest.at, clock.now(), usual)
    still_answers = clock.now() - series.get("repeated_at", newest.at) < patience
    if is_late and not still_answers:
        alerts.append(Alert("silent", newest.at))
    if (since := _frozen_since(series, recent)) is not None:
        alerts.append(Alert("frozen", since))
    elif is_late and still_answers:
        alerts.append(Alert("frozen", newest.at))
    return alerts + (_view_alerts(series, newest, usual or set()) or _shift_alerts(series, recent))


def _shift_alerts(series: Series, recent: list[Frame]) -> list[Alert]:
    """Tell that the camera has moved, while its frames can still be lined up with the model's view."""
    usable = (frame for frame in recent if frame.usable and frame.model == series.model.number)
    times = [frame.at for frame in takewhile(lambda frame: frame.camera == "shifted", usable)]
    return [Alert("moved", times[-1], {"goes_on": True})] if _lasted(times, _VIEW_SECONDS) else []


def _usual_hours(series: Series, until: int) -> set[int] | None:
    """Find the hours of the day at which most recent days had a value, or None while there are too few days."""
    today = until - until % DAY
    query = "SELECT hour FROM hours WHERE hour >= ? AND hour < ?"
    hours = np.array([hour for (hour,) in series.connection.execute(query, [today - _USUAL_DAYS * DAY, today])], int)
    if (days := len(np.unique(hours // DAY))) < _FEWEST_DAYS:
        return None
    return set(np.flatnonzero(np.bincount(hours % DAY // HOUR) > days / 2).tolist())


def _missed_an_hour(last: int, now: int, usual: set[int] | None) -> bool:
    if usual is None or len(usual) == 24 or now - last > DAY:
        return True
    return any(hour % 24 in usual for hour in range(last // HOUR + 1, now // HOUR))


def _frozen_since(series: Series, recent: list[Frame]) -> int | None:
    """Find when the picture stopped changing. Copies with no time of their own are no frames, but they count here."""
    repeats = len(list(takewhile(lambda frame: frame.repeats, recent)))
    copies = [at for at in series.get("copied_at", []) if at > recent[0].at]
    times = sorted([*copies, *(frame.at for frame in recent[: repeats + 1])], reverse=True)
    return times[-1] if _lasted(times, _FROZEN_SECONDS) else None


def _lasted(times: list[int], seconds: int) -> bool:
    """Tell whether a few frames, the newest first, span so long. Two are enough where they are an hour apart."""
    if len(times) < 2:
        return False
    return times[0] - times[-1] >= (seconds if len(times) >= _FEW_FRAMES else HOUR)


def _blind_hours(series: Series, until: int) -> set[int]:
    """Find the hours of the day at which the camera has lately sent frames, and most days got no value from them."""
    today = until - until % DAY
    query = """
        SELECT hour % 86400 / 3600 FROM pictures LEFT JOIN hours USING (hour) WHERE hour >= ? AND hour < ?
        GROUP BY 1 HAVING count(*) >= ? AND 2 * count(value) <= count(*)
    """
    return {hour for (hour,) in series.connection.execute(query, [today - _USUAL_DAYS * DAY, today, _FEWEST_DAYS])}


def _view_alerts(series: Series, newest: Frame, usual: set[int]) -> list[Alert]:
    """Find a fault of the view. It lasts until a frame is sound again, since the frames of the night tell nothing."""
    trained = set(series.target.hours)
    blind = set() if len(trained) == 24 else _blind_hours(series, newest.at) - _DAYLIGHT  # dusk moves with the seasons
    dark = set(range(24)) - (trained - blind) - usual
    telling = islice(series.telling_frames(newest, dark, blind), _MOST_FRAMES)
    run = list(takewhile(lambda frame: _view_fault(series, frame), telling))
    if not _lasted([frame.at for frame in run], _VIEW_SECONDS):
        return []
    faults = [_view_fault(series, frame) for frame in run[:_FEW_FRAMES]]
    facts = {"card": _is_card(run[0]), "hazy": run[0].sign in HAZY}
    return [Alert(max(VIEW_FAULTS, key=faults.count), run[-1].at, facts)]


def _is_card(frame: Frame) -> bool:
    """Tell whether the camera sent a card, such as "no signal", in place of a picture."""
    return frame.cells["reason"] == CARD_REASON


def _view_fault(series: Series, frame: Frame) -> str:
    status = frame.cells["status"]
    if _is_card(frame) or frame.camera == "dark":
        return "blocked"
    if frame.camera not in IN_VIEW:
        return frame.camera
    if status == "too_little_visible" and series.target.is_haze:
        return ""  # a dark day is no fault
    if status in ("too_little_visible", "blank"):
        return "blocked"
    return "unfamiliar" if status == "unfamiliar" else ""
