"""The steps from a photo's bytes to its channels: read, orient, mask, crop, resample, channels."""

import hashlib
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.placement import AS_IT_IS, Placement
from pofrm.photos.sampling import Crop, Sample, hidden_pixels, sample_photo

WHOLE: Crop = (0.0, 0.0, 1.0, 1.0)
PAPER_CROP: Crop = (0.0, 0.0, 200 / 224, 70 / 224)
FINE_CHANNELS = ("edges", "edge_colour", "shadows", "highlights")  # those that look within a cell


@dataclass(frozen=True)
class Recipe:
    """How a photo becomes a model's channels."""

    channels: tuple[str, ...]
    grid: tuple[int, int]  # rows and columns of each channel
    crop: Crop = WHOLE
    normalise: bool = False  # divide grey by the largest unmasked value of the uncropped photo, as the paper does
    sky: bool = False  # mask all that is not sky

    @property
    def detail(self) -> int:
        """Local contrast needs detail finer than a cell, so its sample has twice the rows and columns."""
        return 2 if "contrast" in self.channels else 1

    @property
    def shape(self) -> tuple[int, int]:
        """Of a sample."""
        return self.grid[0] * self.detail, self.grid[1] * self.detail

    @property
    def fine(self) -> bool:
        return any(name in FINE_CHANNELS for name in self.channels)

    @property
    def in_detail(self) -> "Recipe":
        """The same crop and masks, with the fine pixels by which a camera and its skyline are told."""
        return Recipe(("contrast", "edges"), (32, 32), self.crop, sky=self.sky)

    def hidden(self, data: bytes, file: str, strokes: Sequence[Stroke]) -> np.ndarray | None:
        """Find the pixels of the whole photo that the strokes really hide, at some size; None if there is none."""
        return hidden_pixels(data, file, strokes=strokes, crop=self.crop, shape=self.shape, fine=self.fine)

    def sample(self, data: bytes, file: str, strokes: Sequence[Stroke] = (), placement: Placement = AS_IT_IS) -> Sample:
        """Decode, mask, line up, crop and resample a photo."""
        return sample_photo(
            data,
            file,
            strokes=strokes,
            crop=self.crop,
            shape=self.shape,
            fine=self.fine,
            peak=self.normalise,
            find_gaps=not_sky if self.sky else None,
            placement=placement,
        )


def not_sky(rgb: np.ndarray, gaps: np.ndarray | None = None) -> np.ndarray:
    """Mask all that is not sky."""
    from pofrm.photos.masks.sky import find_sky  # scikit-image is slow to load, and most fits do without

    return ~find_sky(rgb, gaps)


def random_gap(file: str, share: float, seed: int, crop: Crop) -> Stroke:
    """Make the paper's gap: a box of the crop's shape and `share` of its area, placed by the seed and the name."""
    chance = random.Random(hashlib.sha256(f"{seed}:{file}".encode(errors="replace")).digest())
    left, top, right, bottom = crop
    side = math.sqrt(share)
    x, y = (chance.random() * (1 - side) for _ in range(2))
    width, height = right - left, bottom - top
    return Stroke(
        "rectangle", ((left + x * width, top + y * height), (left + (x + side) * width, top + (y + side) * height))
    )
