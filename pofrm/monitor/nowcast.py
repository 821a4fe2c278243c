"""Work out the value by which each air quality index names the air of this hour."""

import math
from collections.abc import Mapping

from pofrm.monitor.clock import HOUR

_NOWCAST_HOURS, _LEAST_WEIGHT = 12, 0.5
_LEAST_INDIAN_HOURS = 16


def nowcast(hourly: Mapping[int, float], hour: int) -> float | None:
    """Give the US EPA's NowCast of PM2.5, cut to a tenth, or None unless two of the last three hours have a value.

    The last twelve hours are averaged. An hour's weight is w to the power of its age, where w is the least value
    over the largest, but at least a half. `hourly` is by the hour's start, and `hour` has the age 0.
    """
    by_age = {age: hourly[hour - age * HOUR] for age in range(_NOWCAST_HOURS) if hour - age * HOUR in hourly}
    if sum(age < 3 for age in by_age) < 2:
        return None
    least, largest = min(by_age.values()), max(by_age.values())
    weight = max(least / largest, _LEAST_WEIGHT) if largest > 0 else 1.0
    mean = sum(value * weight**age for age, value in by_age.items()) / sum(weight**age for age in by_age)
    return math.floor(round(mean * 10, 6)) / 10


def index_value(index: str, hourly: Mapping[int, float], hour: int) -> float | None:
    """Give the NowCast for the US, the mean of the last 24 hours for India, and the hour's own value for Europe.

    India's needs 16 of the hours.
    """
    if index == "us":
        return nowcast(hourly, hour)
    if index == "india":
        values = [value for start, value in hourly.items() if hour - 24 * HOUR < start <= hour]
        return sum(values) / len(values) if len(values) >= _LEAST_INDIAN_HOURS else None
    return hourly.get(hour)
