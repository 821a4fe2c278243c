"""Find the sky in a photo, from smoothness, colour and position.

The largest smooth, bright, sky-coloured region near the top is taken as sky. Other smooth regions join it where
they continue its colour, as beyond a wire or a tower. Clouds and the pixels along the skyline are added last.
Levels are on the 0–255 scale, and lengths are in pixels of a view at most 256 on its long side.
"""

from collections.abc import Iterable

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import filters, measure

from pofrm.errors import PofrmError

_LONG_SIDE = 256
# The brightest channel of a daytime sky is above this.
_DARKEST_SKY = 70
# Bounds on roughness: that of JPEG artefacts, that of calm sky with sensor noise, and that of most clouds.
_FLAT = 1.25
_CALM = 2.0
_CLOUDY = 4.5
# A photo whose main piece of calm sky is a smaller share than this has none.
_SMALLEST_SKY = 0.025


def find_sky(rgb: np.ndarray, gaps: np.ndarray | None = None) -> np.ndarray:
    """Find the sky in an upright uint8 (h, w, 3) photo, as a bool (h, w) mask that is True for sky and cloud.

    Pixels where the bool (h, w) `gaps` is True are never read, and are False in the result.
    A plain, bright wall or ceiling passes for an overcast sky.
    """
    _check_photo(rgb)
    shape = rgb.shape[:2]
    hidden = np.zeros(shape, dtype=bool) if gaps is None else np.asarray(gaps, dtype=bool)
    if hidden.shape != shape:
        raise PofrmError(f"gaps: the shape is {hidden.shape}, but the photo's is {shape}")
    scale = min(1.0, _LONG_SIDE / max(shape))
    small = max(1, round(shape[0] * scale)), max(1, round(shape[1] * scale))
    visible = ~_resize_mask(hidden, small)
    if not visible.any():
        return np.zeros(shape, dtype=bool)
    if hidden.any():
        rgb = rgb[_nearest(~hidden)[1]]
    view = np.moveaxis(_resize(rgb, small), -1, 0).astype(np.float32, order="C")
    return _resize_mask(_segment(view, visible), shape) & ~hidden


def steady_sky(frames: Iterable[np.ndarray]) -> np.ndarray:
    """Find the sky in a fixed camera's uint8 (h, w, 3) frames, as one bool mask of the first frame's size.

    It is the sky of the mean daytime frame, in which clouds and birds fade while the skyline stays. Frames are read
    one at a time. If all were taken at night, the mask is all False.
    """
    total, count = None, 0
    for frame in frames:
        _check_photo(frame)
        if total is None:
            total = np.zeros(frame.shape)
        if np.quantile(frame[::4, ::4].max(axis=-1), 0.85) > _DARKEST_SKY:
            total += _resize(frame, total.shape[:2])
            count += 1
    if total is None:
        raise PofrmError("frames: at least one is needed to find the sky")
    return find_sky(np.rint(total / max(count, 1)).astype(np.uint8))


def _check_photo(rgb: np.ndarray) -> None:
    if rgb.dtype != np.uint8 or rgb.ndim != 3 or rgb.shape[2] != 3 or not rgb.size:
        raise PofrmError(f"photo: must be uint8 of shape (h, w, 3), but is {rgb.dtype} of shape {rgb.shape}")


def _resize(image: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if image.shape[:2] == shape:
        return image
    return np.asarray(Image.fromarray(image).resize((shape[1], shape[0]), Image.Resampling.BILINEAR))


def _resize_mask(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return _resize(mask.astype(np.uint8) * 255, shape) > 127


def _nearest(mask: np.ndarray) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Each pixel's distance from the nearest True one, and the index of that one."""
    distance, index = ndimage.distance_transform_edt(~mask, return_indices=True)
    return distance, tuple(index)


def _segment(view: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """The sky of a float (3, h, w) view."""
    soft = filters.gaussian(view, sigma=0.7, channel_axis=0)
    roughness = np.where(_sky_coloured(soft), _roughness(soft), np.inf)
    regions = measure.label(roughness < _CLOUDY, connectivity=1)
    sky = _main_piece(regions, soft, visible & (roughness < _CALM), visible)
    if not sky.any():
        return sky
    regions = measure.label(_as_calm_as(sky, roughness, soft.max(axis=0), visible), connectivity=1)
    overlap = np.bincount(regions[sky & (regions > 0)], minlength=1)
    if overlap.any():
        sky = regions == overlap.argmax()
    return _complete(_join_pieces(sky, regions, soft), view, soft)


def _as_calm_as(sky: np.ndarray, roughness: np.ndarray, value: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """Pixels that are about as smooth as the upper half of a first guess at the sky, whose foot may be hazy ground."""
    heights, seen = _heights(sky.shape), sky & visible
    upper = seen & (heights >= np.median(heights[seen]))
    limit = min(1.7 * np.quantile(roughness[upper], 0.8), _CLOUDY)
    # Land in haze is darker than the sky above it, and a cloud is mostly brighter.
    above = (np.cumsum(value * sky, axis=0) + value[upper].mean()) / (np.cumsum(sky, axis=0) + 1)
    return roughness < np.maximum(limit * np.clip((value / above) ** 12, 0.4, 2), _FLAT)


def _sky_coloured(colour: np.ndarray) -> np.ndarray:
    """Blue, grey and white, or the bright warm colours of a sunset; never green, and dark only if blue."""
    red, green, blue = colour
    value = colour.max(axis=0)
    greenish = (green - np.maximum(red, blue) > 0.07 * value) | (2 * green - red - blue > 0.4 * value)
    dull_and_warm = (red - blue > 0.35 * value) & (value < 170)
    return ((value > _DARKEST_SKY) | (blue - red > 25)) & ~greenish & ~dull_and_warm


def _roughness(colour: np.ndarray) -> np.ndarray:
    """Local mean curvature, which a gradient towards the horizon lacks.

    It is mostly that of the brightest channel, in which cloud differs least from blue sky.
    """
    value, hue = colour.max(axis=0), colour[2] - colour[0]
    return ndimage.uniform_filter(np.maximum(np.abs(filters.laplace(value)), 0.3 * np.abs(filters.laplace(hue))), 5)


def _region_means(regions: np.ndarray, values: np.ndarray, where: np.ndarray) -> np.ndarray:
    """The mean of `values` over the part of each region that lies in `where`; NaN where no part does."""
    labels, size = regions[where], regions.max() + 1
    with np.errstate(invalid="ignore"):
        return np.bincount(labels, values[where], size) / np.bincount(labels, minlength=size)


def _heights(shape: tuple[int, ...]) -> np.ndarray:
    """Each pixel's place from 0 at the bottom to 1 at the top."""
    return np.broadcast_to(np.linspace(1, 0, shape[0])[:, None], shape)


def _main_piece(regions: np.ndarray, colour: np.ndarray, calm: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """The region that is most surely sky, or all False."""
    inside = (regions > 0) & calm
    heights, value = _heights(regions.shape), colour.max(axis=0)
    size = regions.max() + 1
    share = np.bincount(regions[inside], minlength=size) / visible.sum()
    # The sky runs out of the frame: at the top, or high up one side where a roof hangs over it.
    border = np.concatenate([regions[:3].ravel(), regions[: len(regions) // 3, [0, -1]].ravel()])
    high = np.bincount(border, minlength=size) > 0.08 * regions.shape[1]
    brightness = _region_means(regions, value, inside)
    blue = _region_means(regions, colour[2] - colour[0], inside) > 0.2 * brightness
    # The sky lights the scene, so unless it is deep blue, little outshines it.
    luminous = blue | (brightness > np.maximum(100, 0.72 * np.quantile(value[visible], 0.9)))
    score = share * brightness * _region_means(regions, heights, inside) ** 2
    score = np.where(high & luminous & (share >= _SMALLEST_SKY), score, 0)
    return (regions == score.argmax()) & (score.max() > 0)


def _join_pieces(sky: np.ndarray, regions: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """Add the smooth regions that continue the sky across something thin, or that lie level with it."""
    heights = _heights(sky.shape)
    for _ in range(4):
        distance, nearest = _nearest(sky)
        beside = colour[:, nearest[0], nearest[1]]
        difference = np.abs(colour - beside).max(axis=0)
        rest = (regions > 0) & ~sky
        # The sky's colour drifts across a bundle of wires, but a step down in brightness is a ridge.
        close = rest & (distance < 26)
        drift = _region_means(regions, difference / (5 + distance), close)
        step = _region_means(regions, colour.max(axis=0) - beside.max(axis=0), close)
        continues = (drift < 0.45) | ((drift < 1.1) & (step > -3))
        large = np.bincount(regions[rest], minlength=regions.max() + 1) > 0.003 * sky.size
        level = _region_means(regions, heights, rest) > np.quantile(heights[sky], 0.2)
        alike = _region_means(regions, difference, rest) < 22
        at_top = _region_means(regions, heights, rest & (heights > 0.97)) > 0
        as_bright = _region_means(regions, colour[2] - beside[2], rest) > -35
        joining = ((continues & large) | (level & alike) | (at_top & as_bright))[regions] & rest
        sky = sky | joining
        if joining.mean() < 0.003:
            break
    return sky


def _complete(sky: np.ndarray, view: np.ndarray, soft: np.ndarray) -> np.ndarray:
    """Add what is not smooth: clouds, chinks between leaves, and the rim along every edge."""
    distance, nearest = _nearest(sky)
    beside = soft[:, nearest[0], nearest[1]]
    difference = np.abs(view - beside).max(axis=0)
    rim = ndimage.binary_dilation(sky, iterations=5, mask=difference < 14)
    rim = ndimage.binary_dilation(rim, iterations=10, mask=difference < 7)
    # Buildings stand on the ground, so what is bright and has sky beneath it is cloud, or sky again.
    afloat = np.logical_or.accumulate(sky[::-1], axis=0)[::-1]
    bright = _sky_coloured(view) & (view.max(axis=0) > 0.82 * beside.max(axis=0))
    level = _heights(sky.shape) > np.quantile(_heights(sky.shape)[sky], 0.3)
    return rim | (afloat & bright) | (level & (difference < 14) & (distance < 40))
