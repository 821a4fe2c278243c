"""Script the synthetic camera for the live demo.

It has a month to learn from, two weeks of history, and then three live days. On the first a bird sits before
the lens and smog comes in. The smog clears on the second. On the third comes wildfire smoke, which no earlier day has.
"""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from pofrm.synthetic.camera import draw_frame
from pofrm.synthetic.demo import captioned_jpeg
from pofrm.synthetic.weather import FIRST_MIDNIGHT, Weather, weather_at, with_smoke

_TRAINING_DAYS, _FIRST_LIVE_DAY, _LIVE_DAYS = 30, 44, 3
_DAWN, _DUSK = 7, 18
# PM2.5 in µg/m³, by the hours since the story's first midnight.
_AIR = {0: 15, 11.5: 14, 14: 45, 17: 85, 32: 90, 35: 70, 38: 25, 42: 12, 60: 8, 72: 15}
_BIRD = (9.0, 10.5)
# The PM2.5 that wildfire smoke adds to that, by the same hours.
_SMOKE = {0: 0, 57.5: 0, 59.5: 170, 62: 240, 66: 200, 71: 0}


def training_times() -> list[datetime]:
    """List the times of the training frames: every other hour of daylight, the odd and the even ones by turns."""
    return [_time(day, hour) for day in range(_TRAINING_DAYS) for hour in range(_DAWN + day % 2, _DUSK + 1, 2)]


def history_times() -> list[datetime]:
    """List the times of the frames that are already there when the demo starts: every hour of daylight."""
    days = range(_TRAINING_DAYS, _FIRST_LIVE_DAY)
    return [*(_time(day, hour) for day in days for hour in range(_DAWN, _DUSK + 1)), _time(_FIRST_LIVE_DAY, _DAWN)]


def live_times() -> list[datetime]:
    """List the times of the frames that arrive live: every half hour of daylight."""
    days = range(_FIRST_LIVE_DAY, _FIRST_LIVE_DAY + _LIVE_DAYS)
    return [_time(day, half / 2) for day in days for half in range(2 * _DAWN, 2 * _DUSK + 1)][1:]


def frame_file(time: datetime) -> tuple[str, bytes]:
    """Draw the frame of this time, and give its file's name and its JPEG."""
    hours = _story_hours(time)
    frame = draw_frame(_weather(time), bird=hours is not None and _BIRD[0] <= hours <= _BIRD[1])
    return f"synthetic_{time:%Y%m%d-%H%M}.jpg", captioned_jpeg(frame)


def station_table(start: datetime, end: datetime) -> bytes:
    """Write the station's export, with a reading at each full hour from `start`'s midnight to before `end`."""
    midnight = start.replace(hour=0, minute=0)
    times = [midnight + timedelta(hours=hour) for hour in range(int(np.ceil((end - midnight) / timedelta(hours=1))))]
    lines = [f"{time:%Y-%m-%d %H:%M},{_weather(time).pm25_reading}" for time in times]
    return "\n".join(["time,PM2.5", *lines, ""]).encode()


def _time(day: int, hour: float) -> datetime:
    return FIRST_MIDNIGHT + timedelta(days=day, hours=hour)


def _story_hours(time: datetime) -> float | None:
    hours = (time - _time(_FIRST_LIVE_DAY, 0)) / timedelta(hours=1)
    return hours if hours >= 0 else None


def _weather(time: datetime) -> Weather:
    weather = weather_at(0, (time - FIRST_MIDNIGHT) / timedelta(hours=1))
    if (hours := _story_hours(time)) is None:
        return weather
    air, smoke = (float(np.interp(hours, list(script), list(script.values()))) for script in (_AIR, _SMOKE))
    scripted = with_smoke(replace(weather, pm25=air), smoke)
    return replace(scripted, pm25_reading=round(scripted.pm25 * weather.pm25_reading / weather.pm25, 1))
