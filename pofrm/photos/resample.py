"""Resample the observed pixels exactly, by area. Pillow's box filter gives each pixel wholly to one cell."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.sparse import csr_array

Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]

_BAND_PIXELS = 250_000  # Converted to floats at once, which bounds the memory.
_SPARSE_ROWS = 100  # Past this many, sparse weights are quicker than dense ones.


def resample(
    image: Image.Image, gaps: Mask | None, box: tuple[float, float, float, float], shape: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Divide `box` (left, top, right, bottom, in pixels) into (rows, columns) cells.

    Gives each cell's mean over its observed area (rows, columns, 3) in 0–1, and the share that is observed.
    """
    left, top, right, bottom = box
    rows, cols = shape
    down, across = _weights(top, bottom, rows, image.height), _weights(left, right, cols, image.width)
    if gaps is None:
        rgb = _average(_bands(image, None), down, across)
        rgb /= 255
        return np.minimum(rgb, 1, out=rgb), np.ones(shape, np.float32)
    rgb = _average(_bands(image, gaps), down, across)
    parts = ((band, np.stack([~gaps[band], gaps[band]], axis=-1)) for band in _row_slices(image))
    seen, hidden = np.moveaxis(_average(parts, down, across), -1, 0)
    np.divide(rgb, 255 * seen[..., None], out=rgb, where=seen[..., None] > 0)
    return np.minimum(rgb, 1, out=rgb), seen / (seen + hidden)  # So it is exactly 0 or 1 where it should be.


def pooled(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Average the last two axes by area, onto a grid of `shape`."""
    if values.shape[-2:] == shape:
        return values
    rows, columns = (_overlaps(old, new) for old, new in zip(values.shape[-2:], shape, strict=True))
    if len(rows) > _SPARSE_ROWS:
        down = _weights(0, len(rows), shape[0], len(rows))
        if values.ndim == 2:
            return (down @ values) @ columns
        planes = values.reshape(-1, *values.shape[-2:])
        return (np.stack([down @ plane for plane in planes]) @ columns).reshape(*values.shape[:-2], *shape)
    return rows.T @ (values.reshape(-1, len(columns)) @ columns).reshape(*values.shape[:-1], -1)


def pooled_mean(values: np.ndarray, cover: np.ndarray | None, shape: tuple[int, int]) -> np.ndarray:
    """Average like `pooled`, over the observed share `cover` of each value. None means that all is observed."""
    return mean_pooler(cover, shape)(values)


def mean_pooler(cover: np.ndarray | None, shape: tuple[int, int]) -> Callable[[np.ndarray], np.ndarray]:
    """Make a `pooled_mean` for several planes with the same cover, which is then pooled only once."""
    if cover is None or cover.shape[-2:] == shape:
        return partial(pooled, shape=shape)
    observed = np.maximum(pooled(cover, shape), 1e-9)
    return lambda values: pooled(values * cover, shape) / observed


def brightest(image: Image.Image, gaps: Mask | None) -> float:
    """Find the largest R+G+B of an observed pixel, in 0–3."""
    sums = (pixels[..., 0].astype(np.uint16) + pixels[..., 1] + pixels[..., 2] for _, pixels in _bands(image, gaps))
    return max(int(band.max()) for band in sums) / 255


def stretch(mask: Mask, shape: tuple[int, int]) -> Mask:
    """Move a mask to another grid, where each pixel takes the value under its centre."""
    if mask.shape == shape:
        return mask
    down, across = ((2 * np.arange(new) + 1) * old // (2 * new) for new, old in zip(shape, mask.shape, strict=True))
    return mask.take(across, axis=1).take(down, axis=0)


@lru_cache(maxsize=64)
def _overlaps(old: int, new: int) -> Floats:
    """The share of each new cell that lies in each old one: (old, new)."""
    edges = np.arange(old + 1)[:, None] * new / old - np.arange(new)
    return np.diff(np.clip(edges, 0, 1), axis=0).astype(np.float32)


def _row_slices(image: Image.Image) -> Iterator[slice]:
    step = max(1, _BAND_PIXELS // image.width)
    return (slice(top, min(top + step, image.height)) for top in range(0, image.height, step))


def _bands(image: Image.Image, gaps: Mask | None) -> Iterator[tuple[slice, NDArray[np.uint8]]]:
    """The RGB pixels, some rows at a time, with the gaps black."""
    for band in _row_slices(image):
        height = band.stop - band.start
        untouched = gaps is None and height == image.height
        part = image if untouched else image.crop((0, band.start, image.width, band.stop))
        if gaps is not None:
            part.paste(0, mask=Image.fromarray(gaps[band]))
        yield band, np.frombuffer(part.tobytes("raw", "RGB"), np.uint8).reshape(height, image.width, 3)


def _average(bands: Iterator[tuple[slice, NDArray[np.generic]]], down: csr_array, across: csr_array) -> Floats:
    """Apply the weights of both axes to an array that comes in bands of (rows, columns, channels)."""
    parts = []
    for band, values in bands:
        flat = values.reshape(len(values), -1)
        if len(values) == down.shape[1]:
            return _across(down @ flat.astype(np.float32), across)
        weights = down[:, band]
        (rows,) = np.diff(weights.indptr).nonzero()
        if len(rows):
            parts.append((rows, _across(weights[rows] @ flat.astype(np.float32), across)))
    total = np.zeros((down.shape[0], *parts[0][1].shape[1:]), np.float32)
    for rows, part in parts:
        total[rows] += part
    return total


def _across(rows: Floats, across: csr_array) -> Floats:
    """From (rows, pixels × channels) to (rows, cells, channels)."""
    cells, pixels = across.shape
    means = across @ rows.T.copy().reshape(pixels, -1)
    return means.reshape(-1, len(rows)).T.copy().reshape(len(rows), cells, -1)


@lru_cache(maxsize=64)
def _weights(start: float, stop: float, cells: int, pixels: int) -> csr_array:
    """The share of each cell that each pixel covers, (cells, pixels)."""
    edges = np.linspace(start, stop, cells + 1)
    whole = np.rint(edges)
    edges = np.where(np.abs(edges - whole) < min(1e-6, (stop - start) / cells / 4), whole, edges)  # As 200/224 × 224.
    index = np.floor(edges[:-1, None]) + np.arange(math.ceil((stop - start) / cells) + 2)
    overlap = np.minimum(index + 1, edges[1:, None]) - np.maximum(index, edges[:-1, None])
    used = overlap > 0
    shares = (overlap / np.diff(edges)[:, None])[used].astype(np.float32)
    return csr_array((shares, (np.nonzero(used)[0], index[used].astype(np.intp))), shape=(cells, pixels))
