"""Tell the time on a camera's clock.

A series counts whole seconds on the camera's wall clock, so that a day is the camera's own day. When summer time ends,
an hour comes twice. As in `datetime`, a time in its second pass has `fold` 1.
"""

import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from pofrm.tables.zones import parse_zone

MINUTE, HOUR, DAY = 60, 3600, 86_400
CLOCK_SLACK = 30 * MINUTE  # by which a camera's clock may be ahead without being wrong
_EPOCH = datetime(1970, 1, 1)


def to_seconds(wall: datetime) -> int:
    """Count a time on a wall clock in seconds."""
    return int((wall.replace(tzinfo=None) - _EPOCH).total_seconds())


def to_wall(seconds: float) -> datetime:
    """Turn seconds back into a time on the wall clock."""
    return _EPOCH + timedelta(seconds=int(seconds))


def midnight(seconds: Any) -> Any:
    """Give the start of the day of a time, or of each of an array."""
    return seconds - seconds % DAY


def spoken(seconds: float) -> str:
    """Write a time as `14:00 on 3 Feb 2025`."""
    return f"{to_wall(seconds):%H:%M} on {spoken_day(seconds)}"


def spoken_day(seconds: float) -> str:
    """Write a day as `3 Feb 2025`."""
    wall = to_wall(seconds)
    return f"{wall.day} {wall:%b %Y}"


@dataclass(frozen=True)
class Clock:
    """The camera's clock, put forward by `offset` hours as the model's clock offset does to a photo's time."""

    zone: str | None = None  # None is this machine's
    offset: float = 0.0
    stopped_at: int | None = None  # what a simulated camera's clock shows

    def now(self) -> int:
        """Give the present as a time of the series."""
        if self.stopped_at is not None:
            return self.stopped_at
        return self.from_camera(self.on_camera(time.time()))

    def from_camera(self, wall: datetime) -> int:
        """Turn what the camera's own clock shows into a time of the series."""
        return to_seconds(wall) + round(self.offset * HOUR)

    def on_camera(self, timestamp: float) -> datetime:
        """Give what the camera's own clock shows at a Unix time."""
        return datetime.fromtimestamp(int(timestamp), self._zone).replace(tzinfo=None)

    def instant(self, seconds: int, fold: int = 0) -> datetime:
        """Give a time of the series in UTC."""
        wall = to_wall(seconds - self.offset * HOUR)
        return datetime.fromtimestamp(wall.replace(tzinfo=self._zone, fold=fold).timestamp(), UTC)

    def fold_near(self, seconds: int, timestamp: float) -> int:
        """Tell whether a time is in the second pass of a repeated hour, from a Unix time at or soon after it."""
        first, second = (self.instant(seconds, fold).timestamp() for fold in (0, 1))
        return int(second > first and abs(timestamp - second) < (second - first) / 2)

    def age(self, seconds: int, fold: int = 0) -> float:
        """Give the seconds that have really passed since a time, also across a change to or from summer time."""
        if abs(apart := self.now() - seconds) > 2 * DAY or self.stopped_at is not None:
            return apart
        return time.time() - self.instant(seconds, fold).timestamp()

    @property
    def _zone(self) -> tzinfo | None:
        return parse_zone(self.zone) if self.zone else None
