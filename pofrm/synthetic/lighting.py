"""Light the synthetic scene: the sun, the sky with its clouds, and the scattering of light by haze.

Colours are linear red, green and blue, on the first axis.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pofrm.synthetic.scene import fractal_noise
from pofrm.synthetic.weather import Weather, random_stream

# The angle that the picture's height spans, in radians.
_FIELD = 0.7
_TILE = 512
WAVELENGTHS = np.array([610.0, 550.0, 465.0])
RAYLEIGH = 0.0116 * (WAVELENGTHS / 550) ** -4
"""Extinction by clean air at sea level, per km."""
_GROWTH = 0.4


@dataclass(frozen=True)
class Light:
    """The light at one moment, before haze scatters it."""

    daylight: float
    """From 0 at night to 1 by day."""
    side: float
    """Where the sun is, from −1 on the left in the morning to 1 on the right in the evening."""
    sun: np.ndarray
    """Direct light, (3, 1, 1)."""
    ambient: np.ndarray
    """Light from the whole sky, (3, 1, 1)."""
    airlight: np.ndarray
    """The colour of infinitely deep haze in each direction, (3, h, w)."""
    sky: np.ndarray
    """The sky above the haze, (3, h, w)."""
    elevation: np.ndarray
    """The sine of each row's angle above the horizon, kept positive, (h, 1)."""


def colour(red: float, green: float, blue: float) -> np.ndarray:
    """Make a colour of shape (3, 1, 1), which broadcasts over a picture."""
    return np.array([red, green, blue], dtype=np.float32).reshape(3, 1, 1)


def light_at(weather: Weather, horizon: float, shape: tuple[int, int], rng: np.random.Generator) -> Light:
    """Work out the light at the weather's time. `rng` places the clouds, which drift if it is the same all day."""
    hour = weather.time.hour + weather.time.minute / 60
    turn = 2 * np.pi * (hour - 12.25) / 24
    season = np.sin(2 * np.pi * (weather.time.timetuple().tm_yday - 80) / 365)
    height = float(0.8 * np.cos(turn) + 0.03 + 0.07 * season)
    daylight = float(_smoothstep(np.float32((height + 0.16) / 0.34)))
    low = float(np.exp(-max(height, 0) / 0.24))
    side = float(np.sin(turn))
    tint = colour(1, 0.97, 0.92) * (1 - low) + colour(1.15, 0.6, 0.3) * low
    shine = 1 - 0.85 * weather.cloud**2

    up = horizon - (np.arange(shape[0], dtype=np.float32)[:, None] + 0.5) / shape[0]
    across = (np.arange(shape[1], dtype=np.float32) + 0.5 - shape[1] / 2) / shape[0]
    elevation = np.sin(np.maximum(up, 0) * _FIELD) + 0.025
    from_sun = (across - 1.05 * side) ** 2 + (up - 1.15 * height) ** 2
    glow = tint * (shine * (0.34 / (1 + from_sun / 0.16) + 0.5 / (1 + from_sun / 0.012)))

    pale = np.exp(-elevation / 0.15)
    sky = colour(0.035, 0.17, 0.58) * (1 - pale) + colour(0.36, 0.58, 0.84) * pale + 0.6 * glow
    opacity, shade = _clouds(weather.cloud, hour, across, elevation, rng)
    lit = (0.62 + 0.36 * shine) * tint**0.6
    sky += opacity * (lit + (colour(0.36, 0.41, 0.5) - lit) * shade + 0.5 * glow - sky)

    brown = weather.warmth * weather.pm25 / (weather.pm25 + 45)
    haze = (colour(0.55, 0.66, 0.8) * (1 - brown) + colour(0.72, 0.6, 0.4) * brown) * tint**0.5
    return Light(
        daylight=daylight,
        side=side,
        sun=tint * (1.35 * shine * daylight**2),
        ambient=colour(0.3, 0.35, 0.45) * (1.7 - 0.7 * shine) * daylight + colour(0.006, 0.006, 0.008),
        airlight=(haze * (0.8 + 0.2 * shine) + glow) * daylight + colour(0.008, 0.006, 0.007),
        sky=sky * (daylight + colour(0.003, 0.003, 0.005)),
        elevation=elevation,
    )


def extinction(pm25: float, humidity: float, *, efficiency: float, angstrom: float) -> np.ndarray:
    """Give the extinction by particles, per km, in each colour.

    `pm25` is in µg/m³, `humidity` in per cent and `efficiency` in m²/g. Particles take up water, which multiplies
    their extinction by (1 − humidity / 100) ** −0.4.
    """
    dry = pm25 * efficiency * 1e-3
    return dry * (1 - humidity / 100) ** -_GROWTH * (WAVELENGTHS / 550) ** -angstrom


def transmission(beta: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Give the share of light that passes, t = exp(−β d), of shape (3, h, w), for distances (h, w) in km."""
    return np.exp(-beta.astype(np.float32)[:, None, None] * distance)


def veil(radiance: np.ndarray, airlight: np.ndarray, transmitted: np.ndarray) -> np.ndarray:
    """Mix a surface's light J with the airlight A, as I = J t + A (1 − t)."""
    return airlight + (radiance - airlight) * transmitted


def _smoothstep(value: np.ndarray | np.float32) -> np.ndarray:
    value = np.clip(value, 0, 1)
    return np.asarray(value * value * (3 - 2 * value))


@lru_cache(maxsize=1)
def _cloud_tile() -> np.ndarray:
    return fractal_noise(random_stream("clouds"), (_TILE, _TILE), 1.85, 0.012)


def _clouds(
    cover: float, hour: float, across: np.ndarray, elevation: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The opacity and the shading of a layer of cloud in perspective, both (h, w) from 0 to 1."""
    start = rng.uniform(0, _TILE, 2) + hour * rng.normal(0, 22, 2)
    scale, softness = rng.uniform(45, 80), rng.uniform(0.7, 1.8)
    reach = scale / (elevation + 0.16)
    # Each picture row lies along one row of the tile, so the interpolation separates.
    row, down = np.divmod(float(start[0]) + 0.8 * reach[:, 0], 1)
    row = row.astype(int)
    tile = _cloud_tile()
    lines = tile[row % _TILE] * (1 - down[:, None]) + tile[(row + 1) % _TILE] * down[:, None]
    position = float(start[1]) + 0.62 * reach * across
    column = np.floor(position)
    offsets = np.arange(len(lines))[:, None] * _TILE
    index = column.astype(int)
    before, after = (lines.take(offsets + ((index + step) & (_TILE - 1))) for step in (0, 1))
    thickness = before + (after - before) * (position - column) + (4.4 * cover - 2.0)

    # A cloud is grey where it is thick, and where more cloud lies above it.
    above = thickness[np.maximum(np.arange(len(lines)) - max(1, len(lines) // 60), 0)]
    opacity = _smoothstep(thickness / softness) * _smoothstep((elevation - 0.02) / 0.09)
    return opacity, _smoothstep(0.12 + 0.3 * above - 0.1 * thickness)
