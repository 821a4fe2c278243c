"""Find how far a fixed camera's frame has slipped, by phase correlation of its edges with the camera's usual ones."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from scipy import fft, ndimage

from pofrm.photos.resample import pooled, pooled_mean
from pofrm.photos.sampling import Pixels

OTHER_SHAPE = 0.03  # by so much a frame's width over its height may differ
IN_PLACE = 0.25  # the likeness of a frame that shows the usual edges; zoomed by a twentieth, it has under 0.15
BY_CHANCE = 0.08  # another scene has a likeness of up to 0.06
STILL = 0.016  # of the side, or half a cell; a frame that is no farther off is taken as it is
REACH = 12  # pixels, or a twentieth of the longest side; a frame that is farther off is placed by its landmarks
_SURE = 8.0  # how many standard deviations a peak must stand out; chance alone reaches about five
_BLACK = 0.06  # added before a logarithm, so that the noise of a dark place makes no edges
_OUTLINE = (5, 13)  # the pixels down and across in which a gap shows in a pattern
_BORDER = 0.12  # of each side, over which the edges fade out, since a Fourier transform wraps around

Offset = tuple[float, float]  # rows down, and columns to the right


class Slip(NamedTuple):
    """How far a frame lies from its usual place, and how well its edges correlate with the usual ones there."""

    offset: Offset
    likeness: float


@dataclass(frozen=True, eq=False)
class UsualEdges:
    """The edges of a fixed camera's crop, in the median over its daytime frames."""

    strengths: np.ndarray

    @classmethod
    def learn(cls, frames: Sequence[Pixels]) -> "UsualEdges":
        """Take the median of these frames' edges, once each has been moved onto their first median."""
        maps = [_edge_map(frame) for frame in frames]
        rough = cls(np.median(maps, axis=0))
        aligned = [moved_back(edges, _find_offset(edges, rough._spectrum)) for edges in maps]
        return cls(np.median(aligned, axis=0).astype(np.float32))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.strengths.shape

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.strengths.tobytes()).hexdigest()

    def slip_of(self, frame: Pixels) -> Slip:
        """Measure a frame of this shape against the usual edges."""
        edges = _edge_map(frame)
        down, across = _find_offset(edges, self._spectrum)
        back, size = np.array([[1, 0, -across], [0, 1, -down]], float), edges.shape[::-1]
        pattern, usual = _pattern(cv2.warpAffine(edges, back, size)), self._pattern
        if frame.cover is not None:  # the outline of a mask for all photos would make any two of them alike
            clear = cv2.erode(seen_pixels(frame).astype(np.float32), np.ones(_OUTLINE, np.uint8))
            clear = cv2.warpAffine(clear, back, size)
            pattern, usual = _at_unit_length(pattern * clear), _at_unit_length(usual * clear)
        return Slip((down, across), float(np.vdot(pattern, usual)))

    def resemble(self, other: "UsualEdges") -> bool:
        """Tell whether both are of one scene, if perhaps in other air."""
        return self.shape == other.shape and bool(np.vdot(self._pattern, other._pattern) >= IN_PLACE)

    @cached_property
    def _spectrum(self) -> np.ndarray:
        return fft.rfft2(self.strengths).conj()

    @cached_property
    def _pattern(self) -> np.ndarray:
        return _pattern(self.strengths)


def seen_pixels(frame: Pixels) -> np.ndarray:
    """Mark the pixels that hold no part of a gap."""
    if frame.cover is None:
        return np.ones(frame.rgb.shape[1:], bool)
    return frame.cover > 0.999


def planes_of(frame: Pixels) -> np.ndarray:
    """Give red, green and blue, with NaN in the gaps."""
    if frame.cover is None:
        return frame.rgb
    return np.where(seen_pixels(frame), frame.rgb, np.nan)


def in_shape(frame: Pixels, shape: tuple[int, ...]) -> Pixels | None:
    """Bring a frame to this size. None if it has other proportions."""
    rows, columns = shape
    height, width = frame.rgb.shape[1:]
    if (height, width) == (rows, columns):
        return frame
    if abs(np.log((width / height) / (columns / rows))) > OTHER_SHAPE:
        return None
    cover = None if frame.cover is None else pooled(frame.cover, (rows, columns))
    return Pixels(pooled_mean(frame.rgb, frame.cover, (rows, columns)), cover)


def _edge_map(frame: Pixels) -> np.ndarray:
    """Measure the strength of the edge at each pixel, less its mean. It is 0 in and beside the gaps."""
    red, green, blue = frame.rgb
    level = np.log(red + green + blue + np.float32(3 * _BLACK))
    strength = np.sqrt(np.abs(level[2:, 1:-1] - level[:-2, 1:-1]) + np.abs(level[1:-1, 2:] - level[1:-1, :-2]))
    if frame.cover is None:
        strength -= strength.mean()
    else:
        seen = seen_pixels(frame)
        known = seen[2:, 1:-1] & seen[:-2, 1:-1] & seen[1:-1, 2:] & seen[1:-1, :-2]
        strength = (strength - strength[known].sum() / max(int(known.sum()), 1)) * known
    edges = np.zeros(level.shape, np.float32)
    edges[1:-1, 1:-1] = strength
    return edges * _window(*level.shape)


def _find_offset(edges: np.ndarray, usual: np.ndarray) -> Offset:
    """Find how far a frame lies from its usual place, to a fraction of a pixel. (0, 0) if that cannot be told."""
    cross = fft.rfft2(edges) * usual
    # Half the usual whitening: all of it would give the noise of a foggy frame as much say as its edges.
    correlation = fft.irfft2(cross / np.sqrt(np.abs(cross) + np.float32(1e-9)), edges.shape)
    down, across = (np.arange(-reach - 1, reach + 2) for reach in (min(REACH, side // 4) for side in edges.shape))
    near = correlation[np.ix_(down, across)]
    inner = near[1:-1, 1:-1]
    row, column = (int(place) + 1 for place in np.unravel_index(inner.argmax(), inner.shape))
    if near[row, column] <= _SURE * correlation.std():
        return 0.0, 0.0
    return (
        down[row] + _summit(*near[row - 1 : row + 2, column]),
        across[column] + _summit(*near[row, column - 1 : column + 2]),
    )


def moved_back(plane: np.ndarray, offset: Offset) -> np.ndarray:
    """Move a plane of a frame to its usual place. NaN spreads to the pixels that it touches."""
    return ndimage.shift(plane, np.negative(offset), order=1, mode="nearest")


def _pattern(edges: np.ndarray) -> np.ndarray:
    """Give the edges less the mean of those beside them, at unit length. A horizon alone is no pattern."""
    return _at_unit_length(cv2.blur(edges, (2, 2)) - cv2.blur(edges, (10, 2)))


def _at_unit_length(pattern: np.ndarray) -> np.ndarray:
    return pattern / max(float(np.linalg.norm(pattern)), 1e-6)


def _summit(before: float, peak: float, after: float) -> float:
    """Where the parabola through three neighbouring values is highest, against the middle one."""
    bend = before - 2 * peak + after
    if bend >= 0:
        return 0.0
    return float(np.clip((before - after) / (2 * bend), -0.5, 0.5))


@lru_cache(maxsize=8)
def _window(rows: int, columns: int) -> np.ndarray:
    ramps = [np.minimum(np.minimum(np.arange(n), np.arange(n)[::-1]) / (_BORDER * n), 1) for n in (rows, columns)]
    return np.outer(*ramps).astype(np.float32)
