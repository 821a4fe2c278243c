"""Make what a model sees of a photo: read, orient, mask, line up, crop, resample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pofrm.errors import PofrmError
from pofrm.photos import spoiled
from pofrm.photos.decode import Decoded, Header, decode, fitted_size
from pofrm.photos.masks.strokes import Stroke, rasterise
from pofrm.photos.placement import AS_IT_IS, Crop, Placement, line_up
from pofrm.photos.resample import Floats, Mask, brightest, pooled, pooled_mean, resample, stretch

GapFinder = Callable[[NDArray[np.uint8], Mask], Mask]

LARGE_PIXELS = 2_000_000  # From this size on, a JPEG may be decoded reduced,
PIXELS_PER_CELL = 3  # as long as each side of a cell keeps this many pixels.
FINE_SIDE = 240  # The longest side of a crop's `Pixels`. A 1920×1080 JPEG decodes straight to it.
FINDER_SIDE = 256  # The longest side of the photo that `find_gaps` sees.


@dataclass(frozen=True, eq=False)
class Pixels:
    """The crop at a size that still shows its edges."""

    rgb: Floats  # (3, rows, columns)
    cover: Floats | None  # (rows, columns); None where all is observed


@dataclass(frozen=True, eq=False)
class Sample:
    """A photo's crop on a grid."""

    rgb: Floats  # (rows, columns, 3), sRGB in 0–1: the mean of each cell's observed area, and 0 where there is none
    cover: Floats  # (rows, columns): the share of each cell that is observed
    peak: float  # the largest observed R+G+B of the uncropped photo, in 0–3; 0 unless asked for
    header: Header
    pixels: Pixels | None = None  # None unless asked for
    is_card: bool = False  # whether the photo is a plain card, such as "no signal"


def sample_photo(
    data: bytes,
    file: str,
    *,
    strokes: Sequence[Stroke] = (),
    crop: Crop = (0, 0, 1, 1),
    shape: tuple[int, int],
    fine: bool = False,
    peak: bool = False,
    find_gaps: GapFinder | None = None,
    placement: Placement = AS_IT_IS,
) -> Sample:
    """Put a photo on a grid of `shape` (rows, columns), leaving out what is masked, transparent or smeared.

    `crop` is (left, top, right, bottom) in fractions of the upright photo. `find_gaps(rgb, gaps)` gets the whole
    photo, small and with its gaps black, and returns further gaps. These lie beneath the strokes, so an eraser
    reveals them. `fine` adds the sample's `pixels`. With a `placement`, the photo is lined up with its view after it is
    masked, and `crop` is a part of that view.
    """
    left, top, right, bottom = crop
    if not (0 <= left <= right - 1e-6 and right <= 1 and 0 <= top <= bottom - 1e-6 and bottom <= 1):
        raise PofrmError(f"The crop {tuple(crop)} is not left < right and top < bottom, in fractions from 0 to 1")
    rows, cols = shape
    if rows < 1 or cols < 1:
        raise PofrmError(f"A grid of {rows}×{cols} has no cells")

    spare = 1 if placement == AS_IT_IS else 2  # lining up blurs a little, and a photo may show its view small
    photo = decode(data, file, lambda header: _reduction(header, crop, (rows, cols), fine=fine) / spare)
    sample = spoiled.sample(photo.image)
    strokes, is_card = _with_smear(strokes, sample, photo.header), spoiled.is_card(sample)
    gaps = _gaps(photo, strokes, None)
    if find_gaps is not None:
        gaps = _gaps(photo, strokes, _found(photo, gaps, find_gaps))
    if placement != AS_IT_IS:
        photo, gaps = line_up(photo, gaps, placement)
    largest = brightest(photo.image, gaps) if peak else 0.0
    if not fine:
        return Sample(*resample(photo.image, gaps, photo.box(crop), (rows, cols)), largest, photo.header, None, is_card)
    pixels = _pixels(photo, gaps, crop, _fine_shape(photo.header, crop, (rows, cols)))
    rgb = pooled_mean(pixels.rgb, pixels.cover, (rows, cols)).transpose(1, 2, 0)
    cover = np.ones((rows, cols), np.float32) if pixels.cover is None else pooled(pixels.cover, (rows, cols))
    return Sample(rgb, np.minimum(cover, 1), largest, photo.header, pixels, is_card)


def hidden_pixels(
    data: bytes, file: str, *, strokes: Sequence[Stroke], crop: Crop, shape: tuple[int, int], fine: bool
) -> Mask | None:
    """Find what `sample_photo` leaves out of the whole photo, at the size at which it decodes it; None if nothing.

    A large JPEG loses each block that a stroke touches.
    """
    photo = decode(data, file, lambda header: _reduction(header, crop, shape, fine=fine))
    return _gaps(photo, _with_smear(strokes, spoiled.sample(photo.image), photo.header), None)


def _with_smear(strokes: Sequence[Stroke], sample: np.ndarray, header: Header) -> Sequence[Stroke]:
    """Add a gap over the part that a broken video stream has smeared. It comes last, so no eraser reveals it."""
    start = spoiled.smear_start(sample, header.height)
    return strokes if start is None else (*strokes, Stroke("rectangle", ((0.0, start), (1.0, 1.0))))


def _reduction(header: Header, crop: Crop, shape: tuple[int, int], *, fine: bool) -> float:
    """How many times smaller a JPEG may be decoded."""
    if header.width * header.height < LARGE_PIXELS:
        return 1
    height, width = _crop_size(header, crop)
    rows, cols = _fine_shape(header, crop, shape) if fine else (PIXELS_PER_CELL * side for side in shape)
    return min(width / cols, height / rows)


def _crop_size(header: Header, crop: Crop) -> tuple[float, float]:
    left, top, right, bottom = crop
    return header.height * (bottom - top), header.width * (right - left)


def _fine_shape(header: Header, crop: Crop, least: tuple[int, int]) -> tuple[int, int]:
    height, width = _crop_size(header, crop)
    factor = min(1, FINE_SIDE / max(height, width))
    return max(int(height * factor + 1e-6), least[0]), max(int(width * factor + 1e-6), least[1])


def _pixels(photo: Decoded, gaps: Mask | None, crop: Crop, shape: tuple[int, int]) -> Pixels:
    image, box = photo.image, photo.box(crop)
    if box == (0, 0, *image.size) and image.size[::-1] == shape:
        planes = b"".join(image.tobytes("raw", band) for band in "RGB")
        levels = np.frombuffer(planes, np.uint8).reshape(3, *shape).astype(np.float32)
        cover = None if gaps is None else (~gaps).astype(np.float32)
        if cover is not None:
            levels *= cover
    else:
        rgb, cover = resample(image, gaps, box, shape)
        # Whole levels, as a JPEG gives that is decoded at this size, so that a frame's size does not change its edges.
        levels = np.rint(np.ascontiguousarray(rgb.transpose(2, 0, 1)) * 255)
    levels *= np.float32(1 / 255)
    return Pixels(levels, None if gaps is None else cover)


def _found(photo: Decoded, gaps: Mask | None, find_gaps: GapFinder) -> Mask:
    width, height = fitted_size(photo.header, FINDER_SIDE)
    rgb, cover = resample(photo.image, gaps, photo.box(), (height, width))
    return np.asarray(find_gaps(np.rint(rgb * 255).astype(np.uint8), cover == 0), bool)


def _gaps(photo: Decoded, strokes: Sequence[Stroke], found: Mask | None) -> Mask | None:
    """The decoded pixels that are gaps, or None if there is none."""
    gaps = None
    if strokes or found is not None:
        shape = photo.header.height, photo.header.width
        gaps = rasterise(strokes, shape, beneath=None if found is None else stretch(found, shape))
        if photo.scale > 1:
            gaps = touched_blocks(gaps, photo)
    if photo.image.mode == "RGBA":
        clear = np.asarray(photo.image.getchannel("A")) < 128
        gaps = clear if gaps is None else gaps | clear
    return gaps if gaps is not None and gaps.any() else None


def touched_blocks(gaps: Mask, photo: Decoded) -> Mask:
    """Mark the decoded pixels of each JPEG block with a gap, and those next to it that its colour can reach."""
    (across, down), (left, top), scale = photo.block, photo.overhang, photo.scale
    height, width = gaps.shape
    strips = np.stack([gaps[max(row, 0) : row + down].any(axis=0) for row in range(-top, height, down)])
    blocks = np.logical_or.reduceat(strips, np.maximum(np.arange(-left, width, across), 0), axis=1)
    pixels = blocks.repeat(across // scale, axis=1).repeat(down // scale, axis=0)
    # In a square block colour is decoded at the reduced size. In another it is interpolated along the longer side.
    if across != down:
        lines = pixels if across < down else pixels.T
        original = lines.copy()
        lines[1:] |= original[:-1]
        lines[:-1] |= original[1:]
    return pixels[top // scale :, left // scale :][: photo.image.height, : photo.image.width]
