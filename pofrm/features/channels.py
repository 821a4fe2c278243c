"""Turn samples into the surfaces that a model sees. Every filter reads observed cells only, and NaN marks a gap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pofrm.features.detail import Detail, measure_detail
from pofrm.photos.recipe import Recipe
from pofrm.photos.resample import pooled, pooled_mean
from pofrm.photos.sampling import Sample

OBSERVED = 0.5  # the share of a cell that must be visible
SIGNATURE = 8  # rows and columns of the colour thumbnail by which photos are compared
BLACK = 0.06  # added before a logarithm, which would blow up the noise of the darkest places
SMOOTH = 0.004  # added to the mean step: about the noise of a clear sky
# sRGB to XYZ over the D65 white point, and from the cube roots of those to CIELAB (IEC 61966-2-1, CIE 15).
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]], np.float32)
_TO_XYZ /= _TO_XYZ.sum(axis=1, keepdims=True)
_TO_LAB = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]], np.float32)


class SampleBatch:
    """Some photos' samples under one recipe. They are worked on together, since each is so small."""

    def __init__(self, samples: Sequence[Sample], recipe: Recipe) -> None:
        self.recipe = recipe
        self.pixels = [sample.pixels for sample in samples]
        self.peaks = np.array([sample.peak for sample in samples], np.float32)
        self.fine = np.array([sample.rgb.transpose(2, 0, 1) for sample in samples])  # (n, 3, rows, columns)
        self.fine_cover = np.array([sample.cover for sample in samples])
        self.cover = pooled(self.fine_cover, recipe.grid)
        self.observed = self.cover >= OBSERVED - 1e-4
        self.rgb = pooled_mean(self.fine, self.fine_cover[:, None], recipe.grid)

    def surface(self, channel: str) -> np.ndarray:
        """Compute one channel of each photo: (n, rows, columns)."""
        return np.where(self.observed, CHANNELS[channel].compute(self), np.nan)

    @cached_property
    def lab(self) -> np.ndarray:
        return cielab(self.rgb)

    @cached_property
    def detail(self) -> Detail:
        """The fine detail, with (n, rows, columns) in each field. The recipe must have a channel that needs it."""
        each = [measure_detail(pixels, self.recipe.grid) for pixels in self.pixels if pixels]
        return Detail(*np.stack(each, axis=1))

    def signatures(self) -> np.ndarray:
        """Make a tiny CIELAB picture of each crop, flat, with lightness first: (n, 3 × 8 × 8)."""
        shape = (SIGNATURE, SIGNATURE)
        lab = cielab(pooled_mean(self.rgb, self.cover[:, None], shape))
        return np.where(pooled(self.cover, shape)[:, None] > 0.75, lab, np.nan).reshape(len(lab), -1)

    def share(self, cells: np.ndarray) -> np.ndarray:
        """Give the share of each photo's observed cells that are among `cells`."""
        return (cells & self.observed).sum(axis=(1, 2)) / np.maximum(self.observed.sum(axis=(1, 2)), 1)


def roughness(batch: SampleBatch, shape: tuple[int, int]) -> np.ndarray:
    """Measure each cell's roughness: the log of the mean step in log brightness between observed neighbours."""
    level, whole = np.log(batch.fine.mean(axis=1) + BLACK), batch.fine_cover > 0.5
    steps, counted = np.zeros((2, *level.shape), np.float32)
    inner = np.s_[:, :-1, :-1]
    counted[inner] = whole[inner] & whole[:, 1:, :-1] & whole[:, :-1, 1:]
    steps[inner] = np.abs(level[:, 1:, :-1] - level[inner]) + np.abs(level[:, :-1, 1:] - level[inner])
    return np.log(pooled_mean(steps, counted, shape) + SMOOTH)


def linear_light(levels: np.ndarray) -> np.ndarray:
    """Turn sRGB levels from 0 to 1 into amounts of light."""
    return np.where(levels > 0.04045, ((levels + 0.055) / 1.055) ** 2.4, levels / 12.92)


def cielab(rgb: np.ndarray) -> np.ndarray:
    """Convert sRGB in 0–1 to CIELAB: (n, 3, rows, columns). scikit-image agrees, but is slow to load."""
    flat = rgb.reshape(len(rgb), 3, -1)
    xyz = _TO_XYZ @ linear_light(flat)
    roots = np.where(xyz > 216 / 24389, np.cbrt(xyz), xyz * (841 / 108) + 4 / 29)
    lab = _TO_LAB @ roots
    lab[:, 0] -= 16
    # A grey photo has no colour at all, and rounding error must not pass for some.
    lab[:, 1:] *= np.abs(lab[:, 1:]) > 1e-3
    return lab.reshape(rgb.shape)


def _grey(batch: SampleBatch) -> np.ndarray:
    total = batch.rgb.sum(axis=1)
    return total / (np.maximum(batch.peaks, 1e-6)[:, None, None] if batch.recipe.normalise else 3)


def _dark(batch: SampleBatch) -> np.ndarray:
    """The darkest colour of the 3×3 cells around each (He, Sun and Tang 2009). Haze lifts it."""
    return 100 * _around(np.where(batch.observed, batch.rgb.min(axis=1), np.float32(1)), np.minimum)


def _contrast(batch: SampleBatch) -> np.ndarray:
    """The standard deviation of grey over 3×3 half-cells. Haze lowers it."""
    cover = batch.fine_cover
    grey = batch.fine.sum(axis=1, dtype=float) * (100 / 3)
    total = np.maximum(_around(cover.astype(float), np.add), 1e-9)
    weighted = grey * cover
    variance = _around(weighted * grey, np.add) / total - (_around(weighted, np.add) / total) ** 2
    return pooled_mean(np.sqrt(np.where(variance > 1e-8, variance, 0.0)).astype(np.float32), cover, batch.recipe.grid)


@dataclass(frozen=True)
class Channel:
    """One thing that is measured in each cell of a photo, such as its lightness."""

    title: str
    more: str  # completes "where the photo is …" for a high value
    compute: Callable[[SampleBatch], np.ndarray]


CHANNELS = {
    "grey": Channel("Grey", "brighter", _grey),
    "lightness": Channel("Lightness", "lighter", lambda batch: batch.lab[:, 0]),
    "green_red": Channel("Green–red", "redder", lambda batch: batch.lab[:, 1]),
    "blue_yellow": Channel("Blue–yellow", "yellower", lambda batch: batch.lab[:, 2]),
    "dark": Channel("Dark channel", "paler in its darkest colour", _dark),
    "contrast": Channel("Local contrast", "sharper", _contrast),
    "edges": Channel("Fine edges", "crisper", lambda batch: batch.detail.edges),
    "edge_colour": Channel("Edge colour", "crisper in red than in blue", lambda batch: batch.detail.edge_colour),
    "shadows": Channel("Shadows", "paler in its shadows", lambda batch: batch.detail.shadows),
    "highlights": Channel("Highlights", "stronger in its highlights", lambda batch: batch.detail.highlights),
}


def _around(values: np.ndarray, combine: np.ufunc) -> np.ndarray:
    """Combine each cell with those of its eight neighbours that lie within the grid."""
    rows = values.copy()
    combine(rows[:, 1:], values[:, :-1], out=rows[:, 1:])
    combine(rows[:, :-1], values[:, 1:], out=rows[:, :-1])
    around = rows.copy()
    combine(around[:, :, 1:], rows[:, :, :-1], out=around[:, :, 1:])
    combine(around[:, :, :-1], rows[:, :, 1:], out=around[:, :, :-1])
    return around
