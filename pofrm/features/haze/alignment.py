"""Find how far a fixed camera's frame has slipped, by phase correlation of its edges with the camera's usual ones."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from pofrm.photos.view import Pixels

REACH = 12  # pixels, or a twentieth of the longest side; a camera that is farther off has been moved
_SURE = 8.0  # how many standard deviations a peak must stand out; chance alone reaches about five
_BLACK = 0.06  # added before a logarithm, so that the noise of a dark place makes no edges
_BORDER = 0.12  # of each side, over which the edges fade out, since a Fourier transform wraps around

Offset = tuple[float, float]  # rows down, and columns to the right


def seen_pixels(frame: Pixels) -> np.ndarray:
    """Mark the pixels that hold no part of a gap."""
    if frame.cover is None:
        return np.ones(frame.rgb.shape[1:], bool)
    return frame.cover > 0.999


def edge_map(frame: Pixels) -> np.ndarray:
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


def usual_edges(maps: Sequence[np.ndarray]) -> np.ndarray:
    """Take the median of these edge maps, once each has been moved onto their first median."""
    rough = spectrum(np.median(maps, axis=0))
    return np.median([moved_back(edges, find_offset(edges, rough)) for edges in maps], axis=0).astype(np.float32)


def spectrum(edges: np.ndarray) -> np.ndarray:
    """Transform the usual edges into the form that `find_offset` takes."""
    return fft.rfft2(edges).conj()


def find_offset(edges: np.ndarray, usual: np.ndarray) -> Offset:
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
