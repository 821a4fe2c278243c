"""Draw the frames of a synthetic camera, fixed or hand-held, beside a monitoring station."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

import numpy as np
from PIL import Image

from pofrm.errors import PofrmError
from pofrm.synthetic.lighting import RAYLEIGH, Light, colour, extinction, light_at, transmission, veil
from pofrm.synthetic.passers import add_passers, add_perched_bird
from pofrm.synthetic.scene import Scene, build_scene
from pofrm.synthetic.weather import FIRST_MIDNIGHT, Weather, random_stream, weather_at

HOURS = (8, 10, 12, 14, 16)
_SMALLEST_SIDE = 16
_WIDER = 4 / 3


@dataclass(frozen=True, eq=False)
class SyntheticFrame:
    """One picture, with the station's readings at its time."""

    time: datetime
    pm25: float
    """The station's reading in µg/m³, with its measurement error."""
    humidity: float
    """The station's reading in per cent."""
    image: np.ndarray
    """uint8, (h, w, 3)."""
    sky: np.ndarray
    """bool, (h, w): True where most of the pixel is sky or cloud."""


def camera_frames(
    days: int,
    *,
    hours: Sequence[float] = HOURS,
    first_day: int = 0,
    seed: int = 0,
    scene: int = 0,
    shape: tuple[int, int] = (240, 360),
    hand_held: bool = False,
) -> Iterator[SyntheticFrame]:
    """Draw one frame for each of `hours` on each of `days` days. Day 0 is 17 March 2025.

    A frame depends only on its seed, scene, day and hour, so a later `first_day` continues the same camera.
    `scene` chooses the city, and `seed` its weather. It is night from about 19:30 to 5:00. A `hand_held` camera is
    zoomed, turned and pointed a little differently each time.

    >>> [frame.time.isoformat() for frame in camera_frames(2, hours=[9.5])]
    ['2025-03-17T09:30:00', '2025-03-18T09:30:00']
    """
    if days < 0:
        raise PofrmError(f"days: must not be negative, but is {days}")
    if not all(0 <= hour < 24 for hour in hours):
        raise PofrmError(f"hours: each must be at least 0 and below 24, but they are {list(hours)}")
    if min(shape) < _SMALLEST_SIDE:
        raise PofrmError(f"shape: each side must be at least {_SMALLEST_SIDE} pixels, but it is {shape}")
    draw = draw_hand_held if hand_held else draw_frame
    return (
        draw(weather_at(day, hour, seed=seed, scene=scene), seed=seed, scene=scene, shape=(shape[0], shape[1]))
        for day in range(first_day, first_day + days)
        for hour in hours
    )


def draw_frame(
    weather: Weather, *, seed: int = 0, scene: int = 0, shape: tuple[int, int] = (240, 360), bird: bool = False
) -> SyntheticFrame:
    """Draw the camera's frame in this weather. `bird` perches one right in front of the lens."""
    city, since_start = build_scene(scene, shape), weather.time - FIRST_MIDNIGHT
    light = light_at(weather, city.horizon, shape, random_stream("wind", seed, scene, since_start.days))
    rng = random_stream("frame", seed, scene, since_start.days, since_start.seconds)
    radiance = _radiance(city, weather, light)
    hidden = add_perched_bird(radiance, light.daylight, rng) if bird else add_passers(radiance, light.daylight, rng)
    image = _expose(radiance, light.daylight, rng)
    return SyntheticFrame(
        weather.time, weather.pm25_reading, weather.humidity_reading, image, (city.cover < 0.5) & ~hidden
    )


def draw_hand_held(
    weather: Weather, *, seed: int = 0, scene: int = 0, shape: tuple[int, int] = (240, 360)
) -> SyntheticFrame:
    """Draw a photo from a phone at the camera's spot. It shows a part of a wider frame."""
    height, width = shape
    wide = draw_frame(weather, seed=seed, scene=scene, shape=(round(_WIDER * height), round(_WIDER * width)))
    rng = random_stream("hand", seed, scene, weather.time.toordinal(), weather.time.hour)
    share, turn = rng.uniform(0.62, 0.85), rng.uniform(-2, 2)
    left, top = 0.02 + rng.uniform(0, 0.96 - share), 0.02 + rng.uniform(0.5, 1) * (0.96 - share)

    def framed(pixels: np.ndarray) -> np.ndarray:
        image = Image.fromarray(pixels).rotate(turn, Image.Resampling.BICUBIC)
        box = left * image.width, top * image.height, (left + share) * image.width, (top + share) * image.height
        return np.asarray(image.resize((width, height), Image.Resampling.BICUBIC, box))

    return replace(wide, image=framed(wide.image), sky=framed(wide.sky.view(np.uint8) * 255) > 127)


def _radiance(scene: Scene, weather: Weather, light: Light) -> np.ndarray:
    """Work out the light that reaches the lens, (3, h, w)."""
    beta = extinction(weather.pm25, weather.humidity, efficiency=weather.efficiency, angstrom=weather.angstrom)
    # A rising line of sight leaves the hazy layer after this distance, so hilltops stand out above their feet.
    way_out = weather.mixing_height / light.elevation
    sky = veil(light.sky, light.airlight, transmission(beta, way_out))

    # Haze turns direct sunlight into diffuse light, so shadows fade as it thickens.
    direct = float(np.exp(-beta[1] * weather.mixing_height))
    sunlit = np.maximum(0.42 + 0.62 * light.side * scene.facing + 0.12 * scene.facing, 0)
    ground = scene.albedo * (light.ambient + light.sun * (direct * sunlit + 0.3 * (1 - direct)))
    if light.daylight < 1:
        ground += colour(0.6, 0.38, 0.15) * (scene.lamps * (1 - light.daylight) ** 2)
    transmitted = transmission(beta, np.minimum(scene.distance, way_out)) * transmission(RAYLEIGH, scene.distance)
    ground = veil(ground, light.airlight, transmitted)
    return sky + scene.cover * (ground - sky)


@lru_cache(maxsize=4)
def _sensor(height: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The lens's fall-off towards the corners, and noise for two frames, from which each frame takes a stretch."""
    down, across = np.linspace(-1, 1, height)[:, None], np.linspace(-1, 1, width)
    noise = random_stream("sensor").standard_normal(6 * height * width, dtype=np.float32)
    return (1 - 0.09 * (down**2 + across**2)).astype(np.float32), noise


def _expose(radiance: np.ndarray, daylight: float, rng: np.random.Generator) -> np.ndarray:
    """Turn light into pixels, with imperfect exposure and white balance, and noise that grows in the dark."""
    vignette, noise = _sensor(*radiance.shape[1:])
    gain = min(2.0, (0.42 / float(radiance[:, ::4, ::4].mean())) ** 0.6) * np.exp(rng.normal(0, 0.06))
    signal = radiance * vignette * colour(*(1.22 * gain * np.exp(rng.normal(0, 0.015, 3))))
    signal = 255 * np.tanh(np.maximum(signal, 1e-6)) ** 0.5
    start = rng.integers(signal.size)
    signal += (3.0 - 1.8 * daylight) * noise[start : start + signal.size].reshape(signal.shape)
    return np.stack(list(np.clip(signal + 0.5, 0, 255).astype(np.uint8)), axis=-1)
