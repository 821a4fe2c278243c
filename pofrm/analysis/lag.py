"""Find whether the photos fit the readings clearly better at another lag, as they do when a clock is off."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pofrm.analysis.dataset import Dataset
from pofrm.analysis.preparing import Looks
from pofrm.tables.readings import Readings

_LAGS = range(-14, 15)  # hours; no two zones' clocks are further apart than about this
_MOST_PHOTOS, _FEWEST_PHOTOS, _FEWEST_DAYS, _FOLDS = 600, 40, 12, 5
_COMPONENTS, _RIDGE = 100, 0.1
_NEAR = 1800  # seconds between a photo and its reading
# A lag is clearly better if it explains this much of the readings, takes this much off the squared error,
# and would do so on the days at hand by luck as rarely as this.
_LEAST_R2, _LEAST_GAIN, _LUCK = 0.3, 0.2, 0.02


def lag_warnings(data: Dataset, rows: Sequence[int], looks: Looks) -> list[str]:
    """Warn if the photos fit the readings of another hour better. `looks` are those of the photos at `rows`."""
    if data.readings is None or not len(rows):
        return []
    features = np.hstack([looks.signatures, looks.textures])
    found = better_lag(features, [data.times[row] for row in rows], data.readings)
    if found is None:
        return []
    hours, r2, r2_now = found
    amount = "1 hour" if abs(hours) == 1 else f"{abs(hours)} hours"
    return [
        f"The photos fit the readings of about {amount} {'later' if hours > 0 else 'earlier'} clearly better than "
        f"those of their own time (R² {r2:.2f} against {r2_now:.2f} in a quick fit). A clock may be off: check the "
        f"time zones of the camera and of {data.table}, or add {hours:+d} to the clock offset."
    ]


def better_lag(
    features: np.ndarray, times: Sequence[datetime | None], readings: Readings
) -> tuple[int, float, float] | None:
    """Find the hours to add to the photos' times, with the R² on held-out days with and without them."""
    moments = np.array(times, "M8[s]")
    timed = np.flatnonzero(~np.isnat(moments))
    if len(timed) < _FEWEST_PHOTOS or np.median(readings.end - readings.start) > np.timedelta64(3, "h"):
        return None
    chosen = timed[np.argsort(moments[timed])][np.linspace(0, len(timed) - 1, min(len(timed), _MOST_PHOTOS), dtype=int)]
    moments, design = moments[chosen], _design(features[chosen])
    days = np.unique(moments.astype("M8[D]"), return_inverse=True)[1]
    errors = {}
    for lag in _LAGS:
        nearest, away = readings.nearest(moments + np.timedelta64(lag, "h"))
        errors[lag] = _held_out_errors(design, np.where(away <= _NEAR, readings.value[nearest], np.nan), days)
    # A table that covers few of the photos at some lag cannot be compared there.
    usable = [lag for lag in _LAGS if np.isfinite(errors[lag] + errors[0]).sum() >= max(_FEWEST_PHOTOS, len(days) / 2)]
    if not usable:
        return None
    best = min(usable, key=lambda lag: np.nanmean(errors[lag] - errors[0]))
    both = np.isfinite(errors[best] + errors[0])
    error, error_now = errors[best][both].mean(), errors[0][both].mean()
    gains = np.bincount(days[both], (errors[0] - errors[best])[both])[np.unique(days[both])]
    if error > 1 - _LEAST_R2 or error >= (1 - _LEAST_GAIN) * error_now or len(gains) < _FEWEST_DAYS:
        return None
    from scipy.stats import wilcoxon  # it takes half a second to load, and few fits get this far

    if wilcoxon(gains, alternative="greater").pvalue > _LUCK:
        return None
    return best, 1 - error, 1 - error_now


def _design(features: np.ndarray) -> np.ndarray:
    """The leading components of a linear and a Gaussian kernel on the standardised features."""
    seen = np.ma.masked_invalid(features.astype(float))
    scaled = ((seen - seen.mean(axis=0)) / (seen.std(axis=0) + 1e-6)).filled(0.0)
    linear = scaled @ scaled.T / scaled.shape[1]
    distances = np.diag(linear)[:, None] + np.diag(linear) - 2 * linear
    sizes, vectors = np.linalg.eigh(linear + np.exp(-distances / max(float(np.median(distances)), 1e-9)))
    return (vectors * np.sqrt(np.maximum(sizes, 0)))[:, -_COMPONENTS:]


def _held_out_errors(design: np.ndarray, values: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Squared errors of a ridge regression, as shares of the variance. Ranks keep a spike from deciding."""
    known, errors = np.isfinite(values), np.full(len(values), np.nan)
    if len(np.unique(days[known] % _FOLDS)) < _FOLDS or np.ptp(values[known]) == 0:
        return errors
    design, folds = design[known], days[known] % _FOLDS
    y = ndtri(pd.Series(values[known]).rank().to_numpy() / (known.sum() + 1))
    y = (y - y.mean()) / y.std()
    estimates = np.zeros(len(y))
    for fold in range(_FOLDS):
        seen, level = design[folds != fold], y[folds != fold].mean()
        normal = seen.T @ seen + _RIDGE * np.eye(design.shape[1])
        estimates[folds == fold] = level + design[folds == fold] @ np.linalg.solve(
            normal, seen.T @ (y[folds != fold] - level)
        )
    errors[known] = (estimates - y) ** 2
    return errors
