"""What pooling gains on the real cameras' held-out days, and whether its intervals hold.

python -m benchmarks.pooling ../shared/data
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.projects import fit_files
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.settings import Settings
from pofrm.evaluation.response import log_floor
from pofrm.monitor.clock import HOUR
from pofrm.monitor.history import daily_values
from pofrm.monitor.pooling import Estimates, pool_hours, pool_now
from pofrm.runtime.runner import Runner

_CAMERAS = {
    "Milan": ("milan/photos", "milan/station/PM25_MI Marche_ARPA.csv"),
    "Highway": ("highway/photos", "highway/visibility.csv"),
}


@dataclass(frozen=True)
class Check:
    count: int
    r2_log: float
    coverage: float


def check_pooling(model: PhotoModel) -> dict[str, Check]:
    """From the model's held-out estimates: of single frames, of "now" at each frame, of hours, and of days."""
    assert model.results and model.training_spread
    target, spread = model.target, model.training_spread
    times = np.array(model.results.times, "datetime64[s]").astype("int64")
    order = np.argsort(times)
    at, centre, deviation = times[order], spread.centre[order, None], spread.deviation[order]
    measured, frames = model.results.y[order], Estimates(target, at, centre, deviation)
    each = [pool_now(Estimates(target, at[:end], centre[:end], deviation[:end])) for end in range(1, len(at) + 1)]
    now = Estimates(target, at, np.vstack([e.centre for e in each]), np.hstack([e.deviation for e in each]))
    hours, hourly = pool_hours(frames), pd.Series(measured).groupby(at // HOUR).mean().to_numpy()
    table = pd.DataFrame({"hour": hours.at, "value": hours.values, "expected": hours.expected, "measured": hourly})
    daily = daily_values(
        table.assign(lower=hours.bounds[0], upper=hours.bounds[1], model=1, haze=np.nan, doubt="", unread=0), target
    )
    return {
        "frames": _check(measured, frames.values, *frames.bounds),
        "now": _check(measured, now.values, *now.bounds),
        "hourly": _check(hourly, hours.values, *hours.bounds),
        "daily": _check(*daily[["measured", "value", "lower", "upper"]].to_numpy().T),
    }


def _check(measured: np.ndarray, values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Check:
    logs = np.log(np.maximum(measured, log_floor(measured)))
    inside = (lower <= measured) & (measured <= upper * (1 + 1e-9))
    return Check(len(logs), float(1 - np.mean((logs - np.log(values)) ** 2) / logs.var()), float(inside.mean()))


if __name__ == "__main__":
    data = Path(sys.argv[1])
    for camera, (photos, table) in _CAMERAS.items():
        fitted, _ = fit_files([data / photos], data / table, None, Settings.make(scale="log"), Runner())
        for kind, check in check_pooling(fitted).items():
            scores = f"R² of the logarithm {check.r2_log:.2f}, {check.coverage:.0%} inside the interval"
            print(f"{camera}, {kind} ({check.count}): {scores}")
