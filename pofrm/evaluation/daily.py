"""Daily means, the US EPA's targets for them, and days beyond a limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
import pandas as pd

from pofrm.evaluation.records import Daily
from pofrm.evaluation.scores import finite

TargetName = Literal["r2", "slope", "intercept", "error"]

# For PM2.5 sensors, on 24-hour means (EPA/600/R-20/280). The intercept and the RMSE are in µg/m³.
LEAST_R2 = 0.7
SLOPES = (0.65, 1.35)
MOST_INTERCEPT = 5.0
MOST_RMSE = 7.0
MOST_NRMSE = 0.3
# The conditions of the EPA's field test. It also compares several units of a sensor, which one camera cannot.
TEST_DAYS = 30
FULL_DAY = 18  # hours, for a 24-hour mean
POLLUTED_DAY = 25.0  # µg/m³, which at least one day must reach


@dataclass(frozen=True, eq=False)
class Exceedances:
    """Which days or photos were beyond a limit, by the readings and by the estimates, as arrays of flags."""

    caught: np.ndarray  # by both
    missed: np.ndarray  # by the reading alone
    false: np.ndarray  # by the estimate alone


def daily_means(times: Sequence[datetime | None], measured: np.ndarray, estimated: np.ndarray) -> pd.DataFrame:
    """Average by day, into the columns `measured`, `estimated`, and the number of `hours` that have both.

    Each hour counts once, however many samples it has.
    """
    clock = pd.to_datetime([time and time.replace(tzinfo=None) for time in times])
    table = pd.DataFrame({"time": clock, "measured": measured, "estimated": estimated}).dropna()
    hourly = table.groupby(table["time"].dt.floor("h"))[["measured", "estimated"]].mean()
    days = hourly.groupby(pd.DatetimeIndex(hourly.index).normalize())
    return days.mean().assign(hours=days.size())


def compare_days(days: pd.DataFrame) -> Daily:
    """Regress the estimated daily means on the measured ones. `days` comes from `daily_means`, and is not empty."""
    measured, estimated = days["measured"].to_numpy(), days["estimated"].to_numpy()
    rmse = float(np.sqrt(np.mean((estimated - measured) ** 2)))
    nrmse = rmse / measured.mean() if measured.mean() > 0 else np.nan
    daily = Daily(n_days=len(days), r2=None, slope=None, intercept=None, rmse=rmse, nrmse=finite(nrmse))
    if len(days) > 2 and np.ptp(measured) > 0:  # a line passes through any two points
        (spread, together), (_, own_spread) = np.cov(measured, estimated)
        daily["slope"] = slope = float(together / spread)
        daily["intercept"] = float(estimated.mean() - slope * measured.mean())
        daily["r2"] = float(together**2 / (spread * own_spread)) if own_spread > 0 else 0.0
    return daily


def targets_met(daily: Daily, *, pm25: bool) -> dict[TargetName, bool]:
    """Say whether each of the EPA's targets is met. Anything but PM2.5 in µg/m³ is held to those without a unit."""
    r2, slope, intercept, rmse, nrmse = (
        np.nan if value is None else value
        for value in (daily["r2"], daily["slope"], daily["intercept"], daily["rmse"], daily["nrmse"])
    )
    met: dict[TargetName, bool] = {"r2": r2 >= LEAST_R2, "slope": SLOPES[0] <= slope <= SLOPES[1]}
    if pm25:
        met["intercept"] = abs(intercept) <= MOST_INTERCEPT
    met["error"] = nrmse <= MOST_NRMSE or (pm25 and rmse <= MOST_RMSE)
    return met


def has_polluted_day(days: pd.DataFrame) -> bool:
    """Whether a day's PM2.5, in µg/m³, was as high as the EPA's test requires."""
    return bool(days["measured"].max() >= POLLUTED_DAY)


def hardly_varied(days: pd.DataFrame) -> bool:
    """Whether the measured days are so alike that one constant guess would meet the target for the relative error."""
    return bool(days["measured"].std(ddof=0) <= MOST_NRMSE * days["measured"].mean())


def exceedances(
    measured: np.ndarray, estimated: np.ndarray, limit: float, *, low_is_bad: bool, rounded_to: float | None = None
) -> Exceedances:
    """Find the values that are over the limit, or under it where low is bad.

    With `rounded_to`, each is first rounded to a multiple of that, and halves go up.
    """
    values = np.array([measured, estimated], float)
    if rounded_to:
        values = np.floor(np.round(values / rounded_to, 9) + 0.5) * rounded_to
    real, said = values < limit if low_is_bad else values > limit
    return Exceedances(caught=real & said, missed=real & ~said, false=~real & said)
