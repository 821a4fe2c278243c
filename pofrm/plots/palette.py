"""Choose the names and colours of a monitor's values. A value that cannot be trusted is never green."""

from dataclasses import dataclass

import pandas as pd

from pofrm.analysis.target import Target
from pofrm.monitor.now import Now
from pofrm.plots.style import BLUE, GREY, ORANGE, class_colours
from pofrm.tables.aqi import INDEXES

# The order of hues that air quality maps use, but calmer. A class's name always stands beside its colour.
_INDEX_COLOURS = ("#4fa877", "#e6c84f", "#ec9448", "#d4524a", "#8f5aa6", "#7a2138")
_UNTRUSTED_CLEAN = "#9db4c9"
DOUBTED = "Cannot tell"


@dataclass(frozen=True)
class Palette:
    """Names and colours for values: by index class, by the model's classes, or by the side of the limit."""

    target: Target
    limit: float | None
    trusted: bool

    @classmethod
    def of(cls, now: Now) -> "Palette":
        """Choose the palette for a series in its present state."""
        return cls(now.target, now.limit, trusted=now.trust == "ok")

    @property
    def colours(self) -> dict[str, str]:
        """The colour of each name."""
        return self._colours_of_values | {DOUBTED: GREY}

    @property
    def _colours_of_values(self) -> dict[str, str]:
        target = self.target
        if target.index:
            shades = _INDEX_COLOURS if self.trusted else (_UNTRUSTED_CLEAN, *_INDEX_COLOURS[1:])
            return dict(zip(INDEXES[target.index].names, shades, strict=True))
        if target.classes:
            colours = class_colours(len(target.classes))
            return dict(zip(target.names, colours[::-1] if target.low_is_bad else colours, strict=True))
        if self.limit is None:
            return {"": BLUE}
        limit = f"{self.limit:,g} {target.unit}".strip()
        within, beyond = ("At least", "Under") if target.low_is_bad else ("At most", "Over")
        return {f"{within} {limit}": BLUE, f"{beyond} {limit}": ORANGE}

    def name(self, value: float, doubt: str = "") -> str:
        """Name a value's class. A doubted value has none."""
        if doubt:
            return DOUBTED
        if self.target.classes:
            return self.target.words(value)
        if name := self.target.index_class(value):
            return name
        beyond = self.limit is not None and self.target.beyond(value, self.limit)
        return list(self._colours_of_values)[-1 if beyond else 0]

    def strengths(self, values: pd.Series) -> pd.Series:
        """Give each value's opacity. Where no classes tell values apart, the worse ones get the stronger colour."""
        if self.target.index or self.target.classes:
            return pd.Series(1.0, values.index)
        return 0.25 + 0.75 * values.rank(ascending=not self.target.low_is_bad, pct=True)

    def colour(self, value: float, doubt: str = "") -> str:
        """Give the colour of a value's class."""
        return self.colours[self.name(value, doubt)]
