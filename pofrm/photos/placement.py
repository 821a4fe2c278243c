"""Say where a photo lies in its view, and move pixels and strokes between the two."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from PIL import Image

from pofrm.photos.decode import Decoded
from pofrm.photos.masks.strokes import Stroke, mask_stroke, rasterise
from pofrm.photos.resample import Mask

Crop = tuple[float, float, float, float]  # left, top, right, bottom, in fractions of the upright photo

_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
_REACH = np.ones((3, 3), np.uint8)  # of cubic interpolation, beyond that of linear
_LONGEST, _MASK_SIDE = 2000, 1024  # pixels: of a photo that is lined up, and of a mask file that is moved


@dataclass(frozen=True)
class Placement:
    """A zoom, turn and shift that leads from fractions of a view to fractions of a photo: a 2×3 matrix, by rows."""

    numbers: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0)

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Placement":
        """Make one from a 2×3 or 3×3 matrix."""
        return cls(tuple(np.round(matrix[:2], 6).ravel().tolist()))

    @property
    def matrix(self) -> np.ndarray:
        return np.array([*self.numbers, 0, 0, 1]).reshape(3, 3)

    @property
    def inverse(self) -> "Placement":
        return Placement.of(np.linalg.inv(self.matrix))

    @property
    def slip(self) -> float:
        """How far it moves a corner at most, as a share of the side."""
        return float(np.abs(self.apply(_CORNERS) - _CORNERS).max())

    def after(self, first: "Placement") -> "Placement":
        """Join two placements into one that takes both steps."""
        return Placement.of(self.matrix @ first.matrix)

    def apply(self, points: np.ndarray) -> np.ndarray:
        """Move points (n, 2) of x and y."""
        return points @ self.matrix[:2, :2].T + self.matrix[:2, 2]

    def move_crop(self, crop: Crop) -> Crop:
        """Move a crop by two of its corners. It stays upright, and within the frame."""
        if self == AS_IT_IS:
            return crop
        (left, top), (right, bottom) = np.clip(self.apply(np.reshape(crop, (2, 2))), 0, 1).round(4).tolist()
        return (left, top, right, bottom) if right - left > 0.01 and bottom - top > 0.01 else (0.0, 0.0, 1.0, 1.0)

    def move_stroke(self, stroke: Stroke) -> Stroke:
        """Move a stroke. A rectangle becomes a lasso, since it may turn."""
        if self.slip < 1e-4:
            return stroke
        if stroke.tool == "image":
            side = (_MASK_SIDE, _MASK_SIDE)
            painted = rasterise([replace(stroke, erase=False)], side).view(np.uint8)
            moved = _warp(painted, _in_pixels(self.inverse, side, side), side, cv2.INTER_NEAREST, cv2.BORDER_REPLICATE)
            return replace(mask_stroke(moved > 0), erase=stroke.erase)
        points = np.array(stroke.points)
        if stroke.tool == "rectangle":
            points = points.min(axis=0) + _CORNERS * np.ptp(points, axis=0)
        return Stroke(
            tool="brush" if stroke.tool == "brush" else "lasso",
            points=tuple(map(tuple, self.apply(points).round(6).tolist())),
            radius=stroke.radius * abs(self.numbers[0]),
            erase=stroke.erase,
        )


AS_IT_IS = Placement()


def line_up(photo: Decoded, gaps: Mask | None, placement: Placement) -> tuple[Decoded, Mask]:
    """Draw a photo as its view would show it, at about its own size. What it does not cover is a gap."""
    pixels = np.asarray(photo.image.convert("RGB"))
    height, width, _ = pixels.shape
    sides = np.hypot(*(placement.matrix[:2, :2] * [[width], [height]]))
    columns, rows = (math.ceil(side - 1e-3) for side in sides * min(1, _LONGEST / sides.max()))
    matrix = _in_pixels(placement, (columns, rows), (width, height))
    lined_up = _warp(pixels, matrix, (columns, rows), cv2.INTER_CUBIC, cv2.BORDER_REPLICATE)
    hidden = np.zeros((height, width), np.uint8) if gaps is None else cv2.dilate(gaps.view(np.uint8) * 255, _REACH)
    unseen = _warp(hidden, matrix, (columns, rows), cv2.INTER_LINEAR, cv2.BORDER_CONSTANT) > 0
    return Decoded(Image.fromarray(lined_up), replace(photo.header, width=columns, height=rows)), unseen


def _in_pixels(placement: Placement, view: tuple[int, int], photo: tuple[int, int]) -> np.ndarray:
    """Give the matrix between pixels, whose centres OpenCV counts from 0. Sizes are (width, height)."""

    def from_fractions(width: int, height: int) -> np.ndarray:
        return np.array([[width, 0, -0.5], [0, height, -0.5], [0, 0, 1]])

    return (from_fractions(*photo) @ placement.matrix @ np.linalg.inv(from_fractions(*view)))[:2]


def _warp(pixels: np.ndarray, matrix: np.ndarray, size: tuple[int, int], method: int, border: int) -> np.ndarray:
    return cv2.warpAffine(
        pixels, matrix, size, flags=method | cv2.WARP_INVERSE_MAP, borderMode=border, borderValue=[255]
    )
