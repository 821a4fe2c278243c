"""Convert between readings and the scale on which they are modelled, and work out what an estimate implies."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from scipy.special import ndtr, ndtri

from pofrm.analysis.settings import Settings
from pofrm.evaluation.overtime import Pairs
from pofrm.features.haze.gauge import HazeGauge
from pofrm.tables.aqi import INDEXES
from pofrm.tables.quantities import Quantity, find_quantity

LEVEL = 0.9
NORMAL_REACH = float(ndtri((1 + LEVEL) / 2))
_PILE_COUNT, _PILE_SHARE = 5, 0.03  # of the readings, at exactly the largest value
_PILE_HEIGHT = 3  # times as many as at any of the next few values
_FEWEST_VALUES = 12  # fewer are the steps of a scale, such as an index from 1 to 10


@dataclass(frozen=True)
class Scale:
    """The scale of a model: readings as they are, or their logarithm, held between `lowest` and `highest`."""

    log: bool = False
    lowest: float | None = None
    highest: float | None = None

    @classmethod
    def learn(cls, readings: np.ndarray, quantity: Quantity | None, *, log: bool) -> "Scale":
        """Set the limits from the quantity and the instrument. One that most readings break is not applied."""
        lowest, highest = (quantity.lowest, quantity.highest) if quantity else (None, None)
        if lowest is not None and np.median(readings) < lowest:
            lowest = None
        if highest is not None and np.median(readings) > highest:
            highest = None
        ceiling = instrument_limit(readings)
        return cls(log, lowest, highest if ceiling is None else ceiling)

    def to_model(self, values: np.ndarray) -> np.ndarray:
        """Convert readings to the model's scale."""
        return np.log(np.maximum(values, 1e-300)) if self.log else np.asarray(values, float)

    def to_readings(self, values: np.ndarray) -> np.ndarray:
        """Convert values on the model's scale to readings, within the limits."""
        readings = np.exp(np.clip(values, -50, 50)) if self.log else values
        return np.clip(readings, *self.range)

    def spread(self, values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> "Spread":
        """Recover the spread from estimates and 90% bounds. The longer side counts, as a limit may cut the other."""
        centre = self.to_model(values)
        reach = np.maximum(self.to_model(upper) - centre, centre - self.to_model(lower))
        return Spread(self, centre, reach / NORMAL_REACH)

    @property
    def range(self) -> tuple[float, float]:
        return -np.inf if self.lowest is None else self.lowest, np.inf if self.highest is None else self.highest


@dataclass(frozen=True, eq=False)
class Spread:
    """What may be measured for each photo: normal on the model's scale, and held at the limits. NaN stays NaN."""

    scale: Scale
    centre: np.ndarray
    deviation: np.ndarray

    @property
    def expected(self) -> np.ndarray:
        """The mean reading. On a log scale it lies above the estimate, which is the median, so average these."""
        scale, centre, deviation = self.scale, self.centre, np.maximum(self.deviation, 1e-12)
        low, high = ((scale.to_model(np.array(end)) - centre) / deviation for end in scale.range)
        if scale.log:
            mean = np.exp(np.minimum(centre + deviation**2 / 2, 100))
            inside = mean * (ndtr(high - deviation) - ndtr(low - deviation))
        else:
            inside = centre * (ndtr(high) - ndtr(low)) + deviation * (_density(low) - _density(high))
        return inside + (scale.lowest or 0.0) * ndtr(low) + (scale.highest or 0.0) * ndtr(-high)

    def at_most(self, reading: float) -> np.ndarray:
        """Give the probability of `reading` or less."""
        lowest, highest = self.scale.range
        if reading < lowest or reading >= highest:
            return np.where(np.isnan(self.centre), np.nan, float(reading >= highest))
        return ndtr((self.scale.to_model(np.array(reading)) - self.centre) / np.maximum(self.deviation, 1e-12))

    def index_probabilities(self, index: str, to_micrograms: float = 1.0) -> np.ndarray:
        """Give the chance of each index class of PM2.5, whose unit `to_micrograms` turns into µg/m³."""
        table = INDEXES[index]
        # An index that cuts 9.09 to 9.0 changes its class at 9.1.
        step = 0.0 if table.truncated_to is None else 10.0**-table.truncated_to
        below = np.column_stack([self.at_most((bound + step) / to_micrograms) for bound in table.bounds])
        return np.diff(below, axis=1, prepend=0.0, append=1.0)


def haze_bounds(gauge: HazeGauge, haze: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the range around each haze in which nine in ten frames of the same day lie."""
    reach = NORMAL_REACH * gauge.scatter
    return np.maximum(haze - reach, 0), haze + reach


def instrument_limit(readings: np.ndarray) -> float | None:
    """Find where the instrument's range ends: the largest reading, if readings pile up there."""
    values, counts = np.unique(readings, return_counts=True)
    if len(values) < _FEWEST_VALUES:
        return None
    enough = max(_PILE_COUNT, _PILE_SHARE * len(readings), _PILE_HEIGHT * counts[-_FEWEST_VALUES:-1].max())
    return float(values[-1]) if counts[-1] >= enough else None


def _density(z: np.ndarray) -> np.ndarray:
    return np.exp(-(np.clip(z, -40, 40) ** 2) / 2) / np.sqrt(2 * np.pi)


def on_log_scale(target: str, settings: Settings) -> bool:
    """Decide whether a target is modelled by its logarithm.

    Pollutants and visibility are positive, and their errors grow with their level.
    """
    if settings.scale != "auto":
        return settings.scale == "log"
    return find_quantity(target, settings.quantity, settings.unit).log


def paired(
    rows: np.ndarray,
    *,
    y: np.ndarray,
    estimates: np.ndarray,
    bounds: np.ndarray | None,
    times: Sequence[datetime | None],
    scale: Scale,
) -> Pairs:
    """Pair the readings and estimates of the photos for which `rows` is true, to be scored."""
    chosen = [time for time, kept in zip(times, rows, strict=True) if kept]
    if bounds is None:
        return Pairs(y[rows], estimates[rows], chosen)
    expected = scale.spread(estimates[rows], *bounds[rows].T).expected
    return Pairs(y[rows], estimates[rows], chosen, bounds=bounds[rows], expected=expected)
