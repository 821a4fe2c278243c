"""Sum up the air over a period of whole days: the camera's figures, and the station's beside them.

Each has its own figures, over the hours that it has. Hours that the model was trained on are not estimates, and count
for the station alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from pofrm.analysis.target import Target
from pofrm.monitor.clock import DAY, HOUR, midnight, to_seconds, to_wall
from pofrm.monitor.history import cycle, daily_values, episodes
from pofrm.monitor.now import newest_frame
from pofrm.monitor.series import Series

_DAY_COLUMNS = ["day", "value", "lower", "upper", "hours", "doubt", "typical"]


@dataclass(frozen=True)
class Summary:
    """The camera's or the station's figures. One that cannot be given is NaN."""

    mean: float  # of the hours; for classes, the percentage of them that is beyond the limit
    worst_day: float
    days: int  # that have a value
    days_beyond: float
    capture: float  # the share of all hours, by day and by night, that have a value
    doubted_hours: int = 0  # if there are any, the air may have been worse than these figures
    doubted_days: int = 0


@dataclass(frozen=True, eq=False)
class Period:
    """What a series holds from the midnight `start` to the midnight `end`."""

    start: int
    end: int
    elapsed: int  # the end of its last hour that has begun
    target: Target
    limit: float | None
    hours: pd.DataFrame  # the estimates, as `Series.hours` gives them
    training: pd.Series  # the hours that the model was trained on
    station: pd.Series  # by hour

    @classmethod
    def read(cls, series: Series, start: int, end: int) -> "Period":
        """Read a period from a series."""
        hours, station = series.hours(start, end), series.station(start, end)
        station.index = station.index.astype("int64")
        trained = series.is_training(hours)
        present = max([series.clock.now(), *hours["hour"].tail(1), *station.index[-1:]])
        elapsed = min(end, present - present % HOUR + HOUR)
        return cls(start, end, elapsed, series.target, series.limit, hours[~trained], hours["hour"][trained], station)

    @property
    def length(self) -> int:
        """Its number of days."""
        return (self.end - self.start) // DAY

    @property
    def is_empty(self) -> bool:
        return self.hours.empty and self.training.empty and self.station.empty

    @property
    def has_levels(self) -> bool:
        """Whether its values can be averaged. Classes can only be counted, against a limit."""
        return not self.target.classes or self.limit is not None

    @cached_property
    def days(self) -> pd.DataFrame:
        """The days that have anything, with the columns of `daily_values`, which are NaN without an estimate.

        `station` is the station's value over all its hours, and `training` marks a day of training hours alone.
        """
        estimated = daily_values(self.hours, self.target) if len(self.hours) else pd.DataFrame()
        readings = self.station.groupby(midnight(self.station.index))
        measured = readings.quantile(0.5, interpolation="higher") if self.target.classes else readings.mean()
        trained = self.training.groupby(midnight(self.training)).quantile(0.5, interpolation="higher")
        table = estimated.reindex(columns=_DAY_COLUMNS).astype({"day": "int64", "doubt": object}).set_index("day")
        table = table.reindex(table.index.union(measured.index).union(trained.index).rename("day"))
        table["station"], table["doubt"] = measured, table["doubt"].fillna("")
        table["training"] = table.index.isin(trained.index) & table["value"].isna()
        noon = table.index.to_series() + DAY // 2
        table["typical"] = table["typical"].fillna(trained).fillna(noon).astype("int64")
        return table.reset_index()

    def summaries(self, start: int | None = None, end: int | None = None) -> tuple[Summary, Summary]:
        """Give the camera's and the station's figures, for the whole period or for some of its days."""
        start, end = self.start if start is None else start, self.end if end is None else end
        hours = self.hours[self.hours["hour"].between(start, end - 1)]
        days = self.days[self.days["day"].between(start, end - 1)]
        readings = self.station[(self.station.index >= start) & (self.station.index < end)]
        possible = max((min(end, self.elapsed) - start) // HOUR, 1)
        camera = self._summary(self._estimated_levels(hours), days["value"], possible)
        doubted_hours, doubted_days = (int((rows["doubt"] != "").sum()) for rows in (hours, days))
        return (
            replace(camera, doubted_hours=doubted_hours, doubted_days=doubted_days),
            self._summary(self._levels(readings), days["station"], possible),
        )

    def months(self) -> dict[int, tuple[Summary, Summary]]:
        """Give the `summaries` of each month that has anything, by its first day within the period."""
        firsts = pd.date_range(to_wall(self.start + DAY), to_wall(self.end - DAY), freq="MS")
        edges = [self.start, *map(to_seconds, firsts), self.end]
        return {
            start: self.summaries(start, end)
            for start, end in pairwise(edges)
            if self.days["day"].between(start, end - 1).any()
        }

    def paired_means(self) -> tuple[float, float]:
        """Give the camera's and the station's mean over the hours that both have."""
        both = self.hours.dropna(subset="measured")
        return self._estimated_levels(both).mean(), self._levels(both["measured"]).mean()

    def patterns(self, by: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Give the camera's and the station's `cycle`, by "hour" or by "weekday".

        Smoke puts the camera in doubt, so there the station's reading stands in, if there is one. So that the two can
        be compared, the station's leaves the training days out too, unless the camera has no others.
        """
        hours, readings = self.hours, self.station
        stands_in = (hours["doubt"] != "") & hours["measured"].notna()
        levels = self._estimated_levels(hours).mask(stands_in, self._levels(hours["measured"]))
        if len(hours):
            readings = readings[~midnight(readings.index).isin(self.days["day"][self.days["training"]])]
        return cycle(levels.set_axis(hours["hour"]), by), cycle(self._levels(readings), by)

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """The table of `history.episodes`, joined across a night."""
        return episodes(self.hours, self.target, np.nan if self.limit is None else self.limit, self.station, DAY)

    def _levels(self, values: pd.Series) -> pd.Series:
        if not self.target.classes:
            return values
        if self.limit is None:
            return values * np.nan
        return 100.0 * self.target.beyond(values, self.limit)

    def _estimated_levels(self, hours: pd.DataFrame) -> pd.Series:
        """Of numbers these are the expected values, as a mean of medians would run low."""
        return self._levels(hours["value" if self.target.classes else "expected"])

    def _summary(self, levels: pd.Series, daily: pd.Series, possible_hours: int) -> Summary:
        target, daily = self.target, daily.dropna()
        worst = daily.min() if target.low_is_bad else daily.max()
        beyond = np.nan if self.limit is None or daily.empty else target.beyond(daily, self.limit).sum()
        return Summary(levels.mean(), worst, len(daily), beyond, len(levels) / possible_hours)


def camera_days(series: Series) -> tuple[int, int] | None:
    """Give the midnights before the first hour with a value and after the newest frame, if there are any."""
    first, newest = series.hour_from(-(2**62)), newest_frame(series)
    if first is None or newest is None:
        return None
    return midnight(min(first, newest.at)), midnight(newest.at) + DAY


def widened_to_station(series: Series, days: tuple[int, int]) -> tuple[int, int]:
    """Widen the `camera_days` to the station's first and last reading. Smoke may come while the camera is down."""
    first, last = series.connection.execute("SELECT min(hour), max(hour) FROM station").fetchone()
    if first is None:
        return days
    return min(days[0], midnight(first)), max(days[1], midnight(last) + DAY)
