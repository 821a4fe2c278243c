"""Paint what is in the way for one frame only: birds, and drops or a leaf on the lens."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from pofrm.synthetic.lighting import colour


def add_passers(radiance: np.ndarray, daylight: float, rng: np.random.Generator) -> np.ndarray:
    """Now and then, paint something into `radiance` (3, h, w). Returns where it hides the view, (h, w)."""
    shape = radiance.shape[1:]
    luck = rng.random()
    if luck < 0.08:
        opacity, paint = _birds(shape, rng), colour(0.02, 0.02, 0.025)
    elif luck < 0.11:
        opacity, paint = _leaf(shape, rng), colour(0.09, 0.055, 0.012)
    else:
        if luck < 0.15:
            for _ in range(rng.integers(1, 4)):
                _add_drop(radiance, rng)
        return np.zeros(shape, dtype=bool)
    radiance += opacity * (paint * daylight - radiance)
    return opacity > 0.5


def add_perched_bird(radiance: np.ndarray, daylight: float, rng: np.random.Generator) -> np.ndarray:
    """Paint a bird that sits before the lens, too near to be sharp. Returns where it hides the view, (h, w)."""
    height, width = shape = radiance.shape[1:]
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 24))
    head = 0.62 - 0.78j + complex(*rng.normal(0, 0.03, 2))
    parts = [
        (0.85 * circle.real + 0.52j * circle.imag) * np.exp(-0.65j),
        head + 0.33 * circle,
        head + np.array([0.25 - 0.12j, 0.72 + 0.02j, 0.25 + 0.14j]),  # the beak
        np.array([-0.65 + 0.1j, -1.55 + 0.95j, -1.3 + 1.1j, -0.3 + 0.5j]),  # the tail
        *(np.array([0.3j, 0.07 + 0.3j, 0.12 + 2.2j, 0.05 + 2.2j]) + leg for leg in (-0.1, 0.18)),
    ]
    perch = complex(width * rng.normal(0.33, 0.01), height * 0.56)
    opacity = _silhouette(shape, [perch + 0.24 * height * part for part in parts], height / 200)
    radiance += opacity * (colour(0.02, 0.018, 0.02) * daylight - radiance)
    return opacity > 0.5


def _silhouette(shape: tuple[int, ...], outlines: list[np.ndarray], blur: float) -> np.ndarray:
    """Opacity from outlines whose points are column + row · i, in pixels."""
    image = Image.new("L", (2 * shape[1], 2 * shape[0]))
    for outline in outlines:
        ImageDraw.Draw(image).polygon([(2 * point.real, 2 * point.imag) for point in outline], fill=255)
    return np.asarray(image.reduce(2).filter(ImageFilter.GaussianBlur(blur)), dtype=np.float32) / 255


def _spot(shape: tuple[int, ...], rng: np.random.Generator) -> complex:
    return complex(shape[1] * rng.uniform(0.15, 0.85), shape[0] * rng.uniform(0.1, 0.42))


def _birds(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    flock, outlines = _spot(shape, rng), []
    for _ in range(rng.integers(1, 6)):
        tip = rng.uniform(-0.55, 0.15) * 1j
        wings = np.array([-1 + tip, -0.45 - 0.4j, -0.08j, 0.45 - 0.4j, 1 + tip, 0.45 - 0.18j, 0.25j, -0.45 - 0.18j])
        pose = rng.uniform(0.016, 0.032) * np.exp(1j * rng.normal(0, 0.3))
        outlines.append(flock + shape[0] * (complex(*rng.normal(0, (0.1, 0.04))) + pose * wings))
    return _silhouette(shape, outlines, 0.3)


def _leaf(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    along = np.linspace(-1, 1, 17)
    edge = along + 0.45j * (1 - along**2) * (1 - 0.35 * along)
    outline = np.concatenate([edge, edge[::-1].conj(), [-1.35 + 0.1j, -1.35 + 0.16j, -0.95 + 0.05j]])
    pose = shape[0] * rng.uniform(0.07, 0.12) * np.exp(2j * np.pi * rng.random())
    return _silhouette(shape, [_spot(shape, rng) + pose * outline], shape[0] / 160)


def _add_drop(radiance: np.ndarray, rng: np.random.Generator) -> None:
    """Paint a drop, which as a small lens shows the view upside down and shrunken, inside a darker rim."""
    height, width = radiance.shape[1:]
    centre, radius = _spot((height, width), rng), height * rng.uniform(0.025, 0.05)
    down, across = np.ogrid[:height, :width]
    reach = np.hypot((down - centre.imag) / 1.15, across - centre.real) / radius
    rows, columns = np.nonzero(reach < 1)
    reach = reach[rows, columns]
    seen_rows = np.clip(centre.imag - 5 * (rows - centre.imag), 0, height - 1).astype(int)
    seen_columns = np.clip(centre.real - 5 * (columns - centre.real), 0, width - 1).astype(int)
    seen = radiance[:, seen_rows, seen_columns] * (1.1 - 0.5 * reach**4)
    radiance[:, rows, columns] += np.minimum(4 * (1 - reach), 0.7) * (seen - radiance[:, rows, columns])
