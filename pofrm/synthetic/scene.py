"""Build what never changes in a synthetic camera's view: hills, a city, trees and something near the lens."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from pofrm.synthetic.weather import random_stream

_OVERSAMPLE = 3
_WALLS = np.array(
    [
        (0.62, 0.55, 0.44),
        (0.70, 0.68, 0.63),
        (0.42, 0.20, 0.13),
        (0.36, 0.36, 0.37),
        (0.56, 0.41, 0.27),
        (0.50, 0.49, 0.46),
    ]
)
_GLASS = np.array([(0.06, 0.15, 0.26), (0.07, 0.19, 0.22), (0.04, 0.07, 0.12), (0.15, 0.26, 0.38)])
_LEAF = np.array([0.05, 0.105, 0.025])
# Rows of buildings from far to near: distance in km, then the foot below the horizon, the usual height and the
# usual width, all in picture heights.
_ROWS = (
    (5.5, 0.025, 0.035, 0.022),
    (3.8, 0.055, 0.080, 0.034),
    (2.5, 0.095, 0.115, 0.048),
    (1.6, 0.150, 0.105, 0.064),
    (0.9, 0.225, 0.095, 0.092),
    (0.5, 0.320, 0.110, 0.140),
)


@dataclass(frozen=True)
class Scene:
    """A city as the camera sees it, in read-only maps of shape (h, w), or (3, h, w) for colours."""

    albedo: np.ndarray
    distance: np.ndarray
    """In km."""
    facing: np.ndarray
    """From −1 for a surface that faces left to 1 for one that faces right."""
    lamps: np.ndarray
    """The brightness of windows that are lit at night."""
    cover: np.ndarray
    """The share of each pixel that is not sky."""
    horizon: float
    """In picture heights from the top."""


class _Canvas:
    """Paints surfaces from far to near, in picture heights. Each pixel holds the number of its surface."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self.width = shape[1] / shape[0]
        self.scale = shape[0] * _OVERSAMPLE
        self.image = Image.new("I", (shape[1] * _OVERSAMPLE, self.scale))
        self.draw = ImageDraw.Draw(self.image)
        self.surfaces: list[tuple[float, ...]] = [(0.0,) * 8]

    def surface(
        self, albedo: np.ndarray, distance: float, *, facing: float = 0.0, lamp: float = 0.0, rough: float = 0.05
    ) -> int:
        self.surfaces.append((*albedo, distance, facing, lamp, rough, 1.0))
        return len(self.surfaces) - 1

    def box(self, left: float, top: float, right: float, bottom: float, surface: int) -> None:
        self.draw.rectangle([round(edge * self.scale) for edge in (left, top, right, bottom)], fill=surface)

    def disc(self, x: float, y: float, radius: float, surface: int) -> None:
        self.draw.circle((x * self.scale, y * self.scale), radius * self.scale, fill=surface)

    def polygon(self, points: np.ndarray | list[tuple[float, float]], surface: int) -> None:
        self.draw.polygon((np.asarray(points) * self.scale).ravel().tolist(), fill=surface)

    def line(self, points: np.ndarray | list[tuple[float, float]], width: float, surface: int) -> None:
        pixels = (np.asarray(points) * self.scale).ravel().tolist()
        self.draw.line(pixels, fill=surface, width=max(1, round(width * self.scale)))

    def maps(self) -> list[np.ndarray]:
        """Each property of the surfaces, averaged over the covered part of each pixel; then that part's share."""
        index = np.asarray(self.image)
        *sums, cover = (
            np.array(Image.fromarray(column[index]).reduce(_OVERSAMPLE))
            for column in np.array(self.surfaces, dtype=np.float32).T
        )
        return [*(total / np.maximum(cover, 1e-6) for total in sums), cover]


def fractal_noise(rng: np.random.Generator, shape: tuple[int, int], slope: float, lowest: float) -> np.ndarray:
    """Make noise of unit variance that tiles.

    Above `lowest` cycles a pixel, its amplitude falls as frequency ** −slope.
    """
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    spectrum = np.fft.rfft2(rng.standard_normal(shape)) * np.hypot(frequency, lowest) ** -slope
    spectrum[0, 0] = 0
    noise = np.fft.irfft2(spectrum, shape)
    return (noise / noise.std()).astype(np.float32)


@lru_cache(maxsize=4)
def build_scene(number: int, shape: tuple[int, int]) -> Scene:
    """Build city `number`, with the same layout at any size of the same proportions."""
    rng = random_stream("scene", number)
    canvas = _Canvas(shape)
    horizon = rng.uniform(0.60, 0.68)
    _paint_hills(canvas, rng, horizon)
    _paint_city(canvas, rng, horizon)
    (_paint_pole if number % 3 == 2 else _paint_branch)(canvas, rng, on_left=number % 2 == 0)

    red, green, blue, distance, facing, lamps, rough, cover = canvas.maps()
    grain = fractal_noise(rng, shape, 1.1, 0.02)
    albedo = np.stack([red, green, blue]) * np.exp(rough * grain)
    facing = np.clip(facing + 1.2 * rough * (np.roll(grain, 1, axis=1) - grain), -1, 1)
    for array in (albedo, distance, facing, lamps, cover):
        array.flags.writeable = False
    return Scene(albedo, distance, facing, lamps, cover, horizon)


def _paint_hills(canvas: _Canvas, rng: np.random.Generator, horizon: float) -> None:
    x = np.linspace(0, canvas.width, 256)
    for distance, height, albedo in ((15, 0.15, (0.07, 0.09, 0.08)), (9, 0.075, (0.05, 0.085, 0.04))):
        relief = fractal_noise(rng, (1, 512), 1.75, 0.005)[0, : len(x)]
        ridge = horizon - height * (0.25 + 0.85 * (relief - relief.min()) / np.ptp(relief))
        outline = np.vstack([np.column_stack([x, ridge]), [(canvas.width, 1), (0, 1)]])
        canvas.polygon(outline, canvas.surface(np.array(albedo), distance, rough=0.3))


def _paint_city(canvas: _Canvas, rng: np.random.Generator, horizon: float) -> None:
    centre = canvas.width * rng.uniform(0.35, 0.65)
    ground = horizon
    for distance, drop, height, width in _ROWS:
        foot = horizon + drop * (1 - horizon) / 0.35
        canvas.box(0, ground, canvas.width, 1, canvas.surface(_LEAF * 0.6 + 0.02, distance * 1.25, rough=0.4))
        ground = foot
        left = -rng.uniform(0, width)
        while left < canvas.width:
            span = width * rng.uniform(0.65, 1.35)
            downtown = np.exp(-(((left - centre) / 0.27) ** 2)) if 1 < distance < 5 else 0.0
            rise = height * (rng.uniform(0.35, 0.95) + 2.3 * downtown * rng.random() ** 1.4)
            _paint_building(canvas, rng, left, span, foot - rise, foot, distance * rng.uniform(0.9, 1.1))
            left += span * rng.uniform(0.95, 1.4)
        _paint_trees(canvas, rng, foot, 0.13 * width, distance * 0.85)
    _paint_trees(canvas, rng, 1.02, 0.03, 0.25)


def _paint_building(
    canvas: _Canvas, rng: np.random.Generator, left: float, span: float, top: float, foot: float, distance: float
) -> None:
    tower = foot - top > 2.4 * span
    glazed = rng.random() < (0.6 if tower else 0.08)
    wall = rng.choice(_GLASS if glazed else _WALLS) * rng.uniform(0.8, 1.1)
    right, middle = left + span, left + span / 2
    corner = left + span * rng.uniform(0.28, 0.72)
    faces = [
        (left, corner, canvas.surface(wall, distance, facing=-0.8)),
        (corner, right, canvas.surface(wall, distance, facing=0.8)),
    ]
    trim = canvas.surface(wall * 0.55 + 0.03, distance)
    style = rng.random()
    if tower and style < 0.55:
        canvas.line([(middle, top), (middle, top - span * rng.uniform(0.6, 1.3))], 0.003, trim)
    for start, end, surface in faces:
        canvas.box(start, top, end, foot, surface)
        if tower and style < 0.3:
            canvas.polygon([(start, top), (end, top), (middle, top - 0.5 * span)], surface)
        elif tower and style < 0.8:
            canvas.box((2 * start + middle) / 3, top - 0.3 * span, (2 * end + middle) / 3, top, surface)
    if not tower and style < 0.35:
        tiles = canvas.surface(np.array([0.33, 0.11, 0.06]) * rng.uniform(0.6, 1.2), distance, rough=0.12)
        ridge = top - 0.14 * span
        eaves = [(left - 0.03 * span, top), (right + 0.03 * span, top)]
        canvas.polygon([*eaves, (right - 0.2 * span, ridge), (left + 0.2 * span, ridge)], tiles)
    elif not tower:
        canvas.box(left, top, right, top + 0.025 * span, trim)
        hut = left + span * rng.uniform(0.1, 0.65)
        canvas.box(hut, top - 0.08 * span, hut + 0.22 * span, top, trim)

    storey = 0.0135 / distance**0.45
    pane = wall * 0.55 + 0.01 if glazed else np.array([0.045, 0.06, 0.085])
    panes = [canvas.surface(pane * rng.uniform(0.6, 1.9), distance, lamp=lamp) for lamp in (0, 0, 0, 0, 0, 0.4, 1)]
    glazing = 0.9 if glazed or rng.random() < 0.25 else 0.5
    for start, end, _ in faces:
        columns = max(1, int((end - start) / storey))
        bay = (end - start) / (columns + 0.3)
        for y in np.arange(top + 0.7 * storey, foot - storey, storey):
            for column, kind in enumerate(rng.integers(len(panes), size=columns)):
                x = start + bay * (column + 0.65 - glazing / 2)
                canvas.box(x, y, x + bay * glazing * 0.9, y + 0.38 * storey, panes[kind])


def _paint_trees(canvas: _Canvas, rng: np.random.Generator, foot: float, radius: float, distance: float) -> None:
    for x in rng.uniform(0, canvas.width, round(0.5 * canvas.width / radius)):
        colour = _LEAF * rng.uniform(0.7, 1.4) * (rng.uniform(0.8, 1.5), 1, 1)
        size = radius * rng.uniform(0.7, 1.4)
        for across, up in rng.uniform(-1, 1, (14, 2)):
            leaves = canvas.surface(colour * (1 + 0.55 * up), distance, facing=0.6 * across, rough=0.3)
            canvas.disc(x + size * across * (1 - 0.3 * up), foot - size * (0.5 + 0.8 * up), 0.42 * size, leaves)


def _paint_branch(canvas: _Canvas, rng: np.random.Generator, *, on_left: bool) -> None:
    bark = canvas.surface(np.array([0.035, 0.025, 0.018]), 0.005)
    along, across = np.array([0, 0.25, 0.6, 1, 0.6, 0.25]), np.array([0, 0.2, 0.21, 0, -0.21, -0.2])

    def place(points: np.ndarray) -> np.ndarray:
        return np.column_stack([points.real if on_left else canvas.width - points.real, points.imag])

    def grow(start: complex, angle: float, length: float, width: float, forks: int) -> None:
        headings = angle + np.cumsum(rng.normal(0.04, 0.12, 6))
        joints = start + np.concatenate([[0], np.cumsum(length / 6 * np.exp(1j * headings))])
        canvas.line(place(joints), width, bark)
        for step, (joint, heading) in enumerate(zip(joints[1:], headings, strict=True)):
            side = (-1) ** step
            if forks and step < 5:
                grow(joint, heading + side * rng.uniform(0.5, 0.9), length * 0.42, width * 0.5, forks - 1)
            else:
                leaf = rng.uniform(0.026, 0.042) * np.exp(1j * (heading + side * rng.uniform(0.3, 1.1)))
                surface = canvas.surface(_LEAF * rng.uniform(0.35, 1.5), 0.005, facing=rng.uniform(-1, 1))
                canvas.polygon(place(joint + leaf * (along + 1j * across)), surface)

    grow(complex(-0.02, rng.uniform(0.03, 0.08)), 0.05, 0.29, 0.008, 1)
    grow(complex(-0.03, rng.uniform(0.13, 0.2)), 0.45, 0.2, 0.006, 1)


def _paint_pole(canvas: _Canvas, rng: np.random.Generator, *, on_left: bool) -> None:
    inset, top = rng.uniform(0.08, 0.14), rng.uniform(0.1, 0.2)
    x = inset if on_left else canvas.width - inset
    wood = np.array([0.1, 0.075, 0.055])
    dark = canvas.surface(wood * 0.4, 0.01)
    canvas.box(x - 0.011, top, x, 1, canvas.surface(wood, 0.01, facing=-1, rough=0.15))
    canvas.box(x, top, x + 0.011, 1, canvas.surface(wood, 0.01, facing=1, rough=0.15))
    reach = np.linspace(0, 1, 16)
    for y in (top + 0.04, top + 0.1):
        canvas.box(x - 0.065, y, x + 0.065, y + 0.009, dark)
        for peg in (x - 0.055, x + 0.055):
            canvas.box(peg - 0.004, y - 0.016, peg + 0.004, y, dark)
            wire = peg + (-0.25 if on_left else 0.25) * reach, y - 0.016 + 0.12 * reach * (1.6 - reach)
            canvas.line(np.column_stack(wire), 0.002, dark)
