"""Simulate the air over the synthetic city, and what its monitoring station reports."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

FIRST_MIDNIGHT = datetime(2025, 3, 17)
MEDIAN_PM25 = 32.0
# The correlation between one day and the next, and the number of days after which it is negligible.
PERSISTENCE = 0.4
_MEMORY = 8
_KNOTS = np.arange(0.0, 25.0, 4.0)
_SERIES = 8


@dataclass(frozen=True)
class Weather:
    """The true state at one moment. Of this, a user sees only the two readings."""

    time: datetime
    pm25: float
    humidity: float
    pm25_reading: float
    humidity_reading: float
    efficiency: float
    """Extinction by a unit mass of dry particles, in m²/g at 550 nm."""
    angstrom: float
    """The exponent by which extinction falls with wavelength."""
    mixing_height: float
    """The depth of the hazy layer, in km."""
    cloud: float
    """From 0 for a clear sky to 1 for an overcast one."""
    warmth: float
    """How brown the haze is: from 0 to 1 in the city's own air, and more in smoke."""


def random_stream(purpose: str, *keys: int) -> np.random.Generator:
    """Make a generator that depends on nothing but its arguments, so that any day can be made alone."""
    return np.random.default_rng([*purpose.encode(), *(int(key) % 2**32 for key in keys)])


def weather_at(day: int, hour: float, *, seed: int = 0, scene: int = 0) -> Weather:
    """Give the weather `hour` hours after the start of day number `day`. It is continuous across midnight."""
    time = FIRST_MIDNIGHT + timedelta(days=int(day), seconds=round(hour * 3600))
    day, second = divmod(round((time - FIRST_MIDNIGHT).total_seconds()), 86400)
    hour = second / 3600
    pm, damp, mix, size, depth, cloud, soot, gust = _daily_levels(seed, scene, day, hour)
    swings = np.vstack([_swings(seed, scene, day), _swings(seed, scene, day + 1)[:1]])
    pm_swing, damp_swing, cloud_swing = (np.interp(hour, _KNOTS, column) for column in swings.T)
    # Air is still and damp at dawn, and best mixed in the afternoon.
    stillness = np.cos(2 * np.pi * (hour - 5) / 24)

    pm25 = MEDIAN_PM25 * np.exp(0.68 * pm + 0.22 * pm_swing + 0.14 * (stillness + 0.2))
    humidity = 20 + 72 * _logistic(0.6 * damp + 0.25 * cloud + 0.2 * damp_swing + 0.65 * stillness + 0.1)
    error = random_stream("station", seed, scene, day, second).standard_normal(3)
    return Weather(
        time=time,
        pm25=float(pm25),
        humidity=float(humidity),
        pm25_reading=round(float(max(1.0, pm25 * np.exp(0.08 * error[0]) + error[1])), 1),
        humidity_reading=round(float(np.clip(humidity + 1.5 * error[2], 1, 100)), 1),
        efficiency=float(3.6 * np.exp(0.12 * mix)),
        angstrom=float(1.1 + 0.2 * size),
        mixing_height=float(0.62 * np.exp(0.2 * depth + 0.1 * gust - 0.15 * stillness)),
        cloud=_logistic(1.35 * cloud + 0.35 * cloud_swing - 0.55),
        warmth=_logistic(soot),
    )


def with_smoke(weather: Weather, pm25: float) -> Weather:
    """Add so many µg/m³ of wildfire smoke to the true state of the air. The station's readings are left as they are.

    Smoke is browner than a city's haze, its particles are finer, and it lies far deeper, so it hides the sky too.
    """
    share = pm25 / (pm25 + weather.pm25)
    smoke = {"efficiency": 4.4, "angstrom": 1.8, "mixing_height": 2.5, "warmth": 1.5}
    mixed = {name: (1 - share) * getattr(weather, name) + share * value for name, value in smoke.items()}
    return replace(weather, pm25=weather.pm25 + pm25, **mixed)


def _logistic(value: float) -> float:
    return float(1 / (1 + np.exp(-value)))


def _daily_levels(seed: int, scene: int, day: int, hour: float) -> np.ndarray:
    """Give the day's levels, which hold from 6 to 18 h and blend into the next day's overnight."""
    neighbour = day + (1 if hour > 12 else -1)
    share = max(0.0, abs(hour - 12) - 6) / 12
    return (1 - share) * _levels(seed, scene, day) + share * _levels(seed, scene, neighbour)


@lru_cache(maxsize=64)
def _levels(seed: int, scene: int, day: int) -> np.ndarray:
    """Standard normal AR(1) series, as moving averages: no day needs the whole of its past."""
    weights = PERSISTENCE ** np.arange(_MEMORY)
    shocks = [random_stream("day", seed, scene, day - lag).standard_normal(_SERIES) for lag in range(_MEMORY)]
    return weights @ np.array(shocks) / np.linalg.norm(weights)


@lru_cache(maxsize=64)
def _swings(seed: int, scene: int, day: int) -> np.ndarray:
    return random_stream("swing", seed, scene, day).standard_normal((len(_KNOTS) - 1, 3))
