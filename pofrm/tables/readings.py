"""Hold a station's readings in order of time, and find the one nearest to a time."""

from dataclasses import dataclass

import numpy as np

from pofrm.tables.quantities import Quantity

SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True, eq=False)
class Readings:
    """The valid readings of one quantity, by time, on the photos' clock. An instant ends when it starts."""

    station: str
    quantity: Quantity
    start: np.ndarray  # datetime64[s]
    end: np.ndarray
    value: np.ndarray  # in the quantity's unit

    def __len__(self) -> int:
        return len(self.value)

    @property
    def middle(self) -> np.ndarray:
        return self.start + (self.end - self.start) // 2

    def nearest(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the reading nearest to each time, and its distance, as `nearest_period` does."""
        return nearest_period(self.start, self.end, times)


def nearest_period(start: np.ndarray, end: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the period nearest to each time, among periods in order of their starts.

    Returns its index, and the seconds from the time to it. These are negative for a time within the period, and
    infinite for NaT or if there are no periods.
    """
    if not len(start):
        return np.full(len(times), -1), np.full(len(times), np.inf)
    after = np.searchsorted(start, times, side="right")
    before, following = np.maximum(after - 1, 0), np.minimum(after, len(start) - 1)
    since = np.where(after > 0, (times - end[before]) / SECOND, np.inf)
    until = np.where(after < len(start), (start[following] - times) / SECOND, np.inf)
    away = np.nan_to_num(np.maximum(np.minimum(since, until), -1), nan=np.inf, posinf=np.inf)
    return np.where(since <= until, before, following), away


def usual_step(times: np.ndarray) -> np.timedelta64:
    """Find the commonest step between times in order. It is an hour if there is only one time."""
    steps = np.diff(times).astype(int)
    steps = np.where(steps > 90, np.round(steps / 60) * 60, steps)[steps > 0]
    lengths, counts = np.unique(steps, return_counts=True)
    return np.timedelta64(int(lengths[counts.argmax()]) if len(steps) else 3600, "s")
