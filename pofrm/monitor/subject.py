"""What a series is of. The series keeps this for each of its models, so that it can be read without them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.scale import Scale
from pofrm.errors import SettingError
from pofrm.evaluation.response import Response
from pofrm.monitor.clock import HOUR, to_wall
from pofrm.tables.aqi import index_class
from pofrm.tables.hours import parse_hours, within_hours

_DAYLIGHT = tuple(range(9, 16))


@dataclass(frozen=True)
class Subject:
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
    hours: tuple[int, ...] = _DAYLIGHT  # of the day, in which its model should be able to use a frame
    trained_readings: tuple[float, float] | None = None

    @classmethod
    def of(cls, model: PhotoModel) -> "Subject":
        quantity, hours = model.quantity, _DAYLIGHT
        if model.settings.hours:
            trained = parse_hours(model.settings.hours)
            hours = tuple(hour for hour in range(24) if within_hours(to_wall((hour + 0.5) * HOUR), trained))
        classes, above = tuple(model.classes or ()), model.settings.above
        if quantity is None:
            return cls(
                "classes", "The air", classes=classes, names=classes, threshold=model.settings.threshold, hours=hours
            )
        cut = f"{above:,g} {quantity.unit}".strip() if above is not None else ""
        return cls(
            key=quantity.key,
            title=quantity.title,
            unit=quantity.unit,
            classes=classes,
            names=(f"at most {cut}", f"above {cut}") if cut else classes,
            scale=model.scale,
            threshold=model.settings.threshold,
            low_is_bad=quantity.low_is_bad,
            index=model.settings.index if model.gives_pm25 else None,
            to_micrograms=quantity.to_micrograms or 1.0,
            hours=hours,
            trained_readings=None if classes else model.trained_readings,
        )

    @property
    def label(self) -> str:
        if self.classes:
            return f"the classes {', '.join(self.classes)}"
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def continues(self, earlier: "Subject") -> bool:
        """Whether both may stand in one series."""
        same_name = self.key != "other" or self.title == earlier.title
        return same_name and (self.key, self.unit, self.classes) == (earlier.key, earlier.unit, earlier.classes)

    def number(self, value: float) -> str:
        """No more digits than an estimate from a photo deserves."""
        if abs(value) >= 1000:
            return f"{round(value, -2):,.0f}"
        return f"{value:.0f}" if abs(value) >= 10 else f"{value:.2g}"

    def words(self, value: float, lower: float | None = None, upper: float | None = None) -> str:
        """`32 µg/m³`, `32 µg/m³ (20 to 51)`, or a class's name."""
        if self.classes:
            return self.names[int(value)]
        amount = f"{self.number(value)} {self.unit}".strip()
        if lower is None or upper is None:
            return amount
        return f"{amount} ({self.number(lower)} to {self.number(upper)})"

    def index_class(self, value: float) -> str | None:
        if self.index is None:
            return None
        return index_class(value * self.to_micrograms, self.index)

    def decide(self, chances: np.ndarray) -> np.ndarray:
        """Each row's class, as the model chooses it."""
        return Response(len(self.classes), threshold=self.threshold).decide(chances).astype(float)

    def read_limit(self, text: str) -> float:
        """A number, or the name of the first class that counts as too polluted."""
        if self.classes:
            names = [name.casefold() for name in self.classes]
            if text.casefold() not in names:
                raise SettingError("limit", f"must be one of {', '.join(self.classes)} (given: {text})")
            return names.index(text.casefold())
        try:
            if math.isfinite(limit := float(text)):
                return limit
        except ValueError:
            pass
        raise SettingError("limit", f"must be a number, such as 35 (given: {text})")

    def beyond(self, values: Any, limit: float) -> Any:
        """Whether a value, or each of an array, is on the bad side of the limit."""
        if self.classes:
            return values <= limit if self.low_is_bad else values >= limit
        return values < limit if self.low_is_bad else values > limit

    def limit_words(self, limit: float) -> str:
        """`over 35 µg/m³`, `under 1,000 m` or `Unhealthy or worse`."""
        if self.classes:
            worst = 0 if self.low_is_bad else len(self.classes) - 1
            return self.words(limit) if limit == worst else f"{self.words(limit)} or worse"
        return f"{'under' if self.low_is_bad else 'over'} {limit:,g} {self.unit}".strip()
