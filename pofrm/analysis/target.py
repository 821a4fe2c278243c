"""Describe what a model predicts. A series keeps this for each of its models, so that it can be read without them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from statistics import median
from typing import Any

import numpy as np

from pofrm.analysis.scale import Scale
from pofrm.errors import SettingError
from pofrm.evaluation.response import Response
from pofrm.tables.aqi import index_class
from pofrm.tables.dates import parse_hours, within_hours
from pofrm.tables.quantities import Quantity

DAYLIGHT = tuple(range(9, 16))
# By index, in µg/m³: the 24-hour standards of the US, of India, and of the EU from 2030.
_DAILY = {
    "pm2.5": {"us": 35.0, "india": 60.0, "europe": 25.0},
    "pm10": {"us": 150.0, "india": 100.0, "europe": 45.0},
}
_FOG = {"m": 1000.0, "km": 1.0}  # by unit
_LONGEST_SAMPLING_STEP = 4  # hours; training photos with no longer break than this cover day and night


@dataclass(frozen=True)
class Target:
    """A quantity, or classes from low to high. In a series of classes, a value is the class's place."""

    key: str
    title: str
    unit: str = ""
    classes: tuple[str, ...] = ()
    names: tuple[str, ...] = ()  # of the classes, for people
    scale: Scale = Scale()  # noqa: RUF009 (it is frozen)
    threshold: float = 0.5  # of two classes
    low_is_bad: bool = False
    index: str | None = None  # for PM2.5
    to_micrograms: float = 1.0  # from its unit to that of the index
    hours: tuple[int, ...] = DAYLIGHT  # of the day, in which its model should be able to use a frame
    trained_readings: tuple[float, float] | None = None
    polluted_limit: float | None = None  # beyond it, a value is a warning in itself

    @property
    def is_haze(self) -> bool:
        """Whether it is the haze alone, from a model that was fitted without a station."""
        return self.key == "haze"

    @property
    def label(self) -> str:
        """Its name with its unit, as for an axis."""
        if self.classes:
            return f"the classes {', '.join(self.classes)}"
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def continues(self, earlier: "Target") -> bool:
        """Tell whether both may stand in one series."""
        same_name = self.key != "other" or self.title == earlier.title
        return same_name and (self.key, self.unit, self.classes) == (earlier.key, earlier.unit, earlier.classes)

    def number(self, value: float) -> str:
        """Write a value with no more digits than an estimate from a photo deserves."""
        if abs(value) >= 1000:
            return f"{round(value, -2):,.0f}"
        if self.is_haze:
            return f"{value:.2f}"
        return f"{value:.0f}" if abs(value) >= 10 else f"{value:.2g}"

    def words(self, value: float, lower: float | None = None, upper: float | None = None) -> str:
        """Write a value as `32 µg/m³`, `32 µg/m³ (20 to 51)`, or a class's name."""
        if self.classes:
            return self.names[int(value)]
        amount = f"{self.number(value)} {self.unit}".strip()
        if lower is None or upper is None:
            return amount
        return f"{amount} ({self.number(lower)} to {self.number(upper)})"

    def index_class(self, value: float) -> str | None:
        """Name the class that the air quality index gives a value of PM2.5."""
        if self.index is None:
            return None
        return index_class(value * self.to_micrograms, self.index)

    def value_of(self, estimate: Any) -> float:
        """Turn the `prediction` of a frame into a value of the series."""
        return self.classes.index(estimate) if self.classes else estimate

    def decide(self, chances: np.ndarray) -> np.ndarray:
        """Choose a class for each row of probabilities, as the model does."""
        return Response(len(self.classes), threshold=self.threshold).decide(chances).astype(float)

    def read_limit(self, text: str) -> float:
        """Read the user's limit: a number, or the name of the first class that counts as too polluted."""
        if self.classes:
            names = [name.casefold() for name in self.classes]
            if text.casefold() not in names:
                raise SettingError("limit", f"must be one of {', '.join(self.classes)} (given: {text})")
            return names.index(text.casefold())
        try:
            limit = float(text)
        except ValueError:
            limit = math.nan
        if not math.isfinite(limit):
            raise SettingError("limit", f"must be a number, such as 35 (given: {text})")
        if limit < 0 and (self.scale.log or self.scale.range[0] >= 0 or self.is_haze):
            raise SettingError("limit", f"must not be negative, as {self.title} never is (given: {text})")
        return limit

    def beyond(self, values: Any, limit: float) -> Any:
        """Tell whether a value, or each of an array, is on the bad side of the limit."""
        if self.classes:
            return values <= limit if self.low_is_bad else values >= limit
        return values < limit if self.low_is_bad else values > limit

    def reads_polluted(self, values: Any) -> Any:
        """Tell whether a value, or each of an array, is a warning in itself. The user's own limit has no say."""
        levels = np.asarray(values, float)
        if self.polluted_limit is None:
            return np.zeros(levels.shape, bool)
        return levels < self.polluted_limit if self.low_is_bad else levels > self.polluted_limit

    def limit_words(self, limit: float) -> str:
        """Write a limit as `over 35 µg/m³`, `under 1,000 m` or `Unhealthy or worse`."""
        if self.classes:
            worst = 0 if self.low_is_bad else len(self.classes) - 1
            return self.words(limit) if limit == worst else f"{self.words(limit)} or worse"
        return f"{'under' if self.low_is_bad else 'over'} {limit:,g} {self.unit}".strip()


def seeing_hours(times: Sequence[str], chosen_hours: str | None) -> tuple[int, ...]:
    """Find the hours of the day in which a model can use a frame: those that its training photos often have."""
    if chosen_hours:
        chosen = parse_hours(chosen_hours)
        return tuple(hour for hour in range(24) if within_hours(datetime(2000, 1, 1, hour, 30), chosen))
    counts = Counter(datetime.fromisoformat(time).hour for time in times if "T" in time)
    if not counts:
        return DAYLIGHT
    # Dawn and dusk have photos for only a part of the year.
    often = sorted(hour for hour, count in counts.items() if count >= median(counts.values()) / 2)
    if max(np.diff([*often, often[0] + 24])) <= _LONGEST_SAMPLING_STEP:
        return tuple(range(24))
    return tuple(sorted({*often, *DAYLIGHT}))


def usual_daily_limit(quantity: Quantity, index: str) -> float | None:
    """Give the usual limit for a day's mean: the index's standard, or 1 km of visibility."""
    if quantity.key == "visibility":
        return _FOG.get(quantity.unit)
    if quantity.key in _DAILY and quantity.to_micrograms:
        return _DAILY[quantity.key][index] / quantity.to_micrograms
    return None
