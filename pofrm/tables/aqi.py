"""Give a PM2.5 concentration its class in an air quality index."""

import math
from bisect import bisect_left
from dataclasses import dataclass

from pofrm.errors import PofrmError


@dataclass(frozen=True)
class Index:
    """An air quality index, with the inclusive upper bounds in µg/m³ of all its classes but the last.

    Where `truncated_to` is set, the index first cuts a concentration to that many decimals.
    """

    title: str
    bounds: tuple[float, ...]
    names: tuple[str, ...]
    defined_on: str
    truncated_to: int | None = None
    aqi_bounds: tuple[int, ...] = ()  # the same bounds as values of the index, if it has such numbers


INDEXES = {
    "us": Index(
        "US EPA 2024",
        (9.0, 35.4, 55.4, 125.4, 225.4),
        ("Good", "Moderate", "Unhealthy for Sensitive Groups", "Unhealthy", "Very Unhealthy", "Hazardous"),
        "the 24-hour mean",
        truncated_to=1,
        aqi_bounds=(50, 100, 150, 200, 300),
    ),
    "india": Index(
        "India (CPCB 2014)",
        (30, 60, 90, 120, 250),
        ("Good", "Satisfactory", "Moderate", "Poor", "Very Poor", "Severe"),
        "the 24-hour mean",
        aqi_bounds=(50, 100, 200, 300, 400),
    ),
    "europe": Index(
        "Europe 2024",
        (5, 15, 50, 90, 140),
        ("Good", "Fair", "Moderate", "Poor", "Very Poor", "Extremely Poor"),
        "the hourly mean",
    ),
}


def index_class(pm25: float, index: str) -> str:
    """Name the class of a PM2.5 concentration in µg/m³."""
    if index not in INDEXES:
        raise PofrmError(f"There is no index {index!r}; choose one of {', '.join(INDEXES)}")
    if math.isnan(pm25):
        raise PofrmError("A missing PM2.5 value has no index class")
    table = INDEXES[index]
    value = min(max(pm25, 0.0), 2 * table.bounds[-1])
    if table.truncated_to is not None:
        scale = 10**table.truncated_to
        value = math.floor(round(value * scale, 6)) / scale
    return table.names[bisect_left(table.bounds, value)]
