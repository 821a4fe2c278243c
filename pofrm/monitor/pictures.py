"""Make what a series keeps of a frame's pixels: pictures to show, a sample to refit on, and checksums."""

import io
import zlib
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy.ndimage import binary_erosion

from pofrm.analysis.automasks import found_mask
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.scanning import Photo
from pofrm.photos.decode import preview, to_jpeg
from pofrm.photos.sources import Source
from pofrm.photos.view import Crop
from pofrm.runtime.runner import Runner

SMALL, LARGE = 480, 800  # pixels on the longest side: of an hour's frame, and of the newest
_SAMPLE_SIDE, _LONGEST_SAMPLE = 480, 1440  # pixels across the model's crop, and at most across the frame
_SMALL_FILE_BYTES = 50_000
_OUTLINE = (255, 214, 90)
_TILES = 4  # along each side
_FLAT = 2.0  # a tile that varies less, such as a black sky, is the same in any frame


@dataclass(frozen=True)
class Thumbnail:
    """A small JPEG of a frame, and a checksum for each of its tiles, which is 0 for a flat one."""

    tiles: bytes
    jpeg: bytes

    @classmethod
    def unpack(cls, packed: bytes) -> "Thumbnail":
        """Rebuild a thumbnail from its packed bytes."""
        return cls(packed[: 4 * _TILES**2], packed[4 * _TILES**2 :])


def packed_thumbnail(source: Source) -> bytes:
    """Make a frame's `Thumbnail`, as the bytes that workers pass on."""
    image = preview(source.read(), source.file, SMALL)
    rows = np.array_split(np.asarray(image.convert("L")), _TILES)
    tiles = [tile for row in rows for tile in np.array_split(row, _TILES, axis=1)]
    sums = [zlib.crc32(tile.tobytes()) if tile.size and tile.std() > _FLAT else 0 for tile in tiles]
    return np.array(sums, "<u4").tobytes() + to_jpeg(image, 70)


def same_picture(tiles: bytes, others: bytes) -> bool:
    """Tell whether two frames show the same picture, from their tiles' checksums.

    A live sensor's noise changes every tile. A frozen camera may still print a new time in a corner.
    """
    first, second = np.frombuffer(tiles, "<u4"), np.frombuffer(others, "<u4")
    detailed = (first != 0) | (second != 0)
    return bool(detailed.sum() >= _TILES and (first == second)[detailed].mean() >= 0.5)


def training_sample(source: Source, crop: Crop) -> bytes:
    """Make the copy of a frame that a refit learns from: a small file as it is, and any other with enough detail."""
    data = source.read()
    if len(data) <= _SMALL_FILE_BYTES:
        return data
    left, top, right, bottom = crop
    side = min(round(_SAMPLE_SIDE / max(right - left, bottom - top)), _LONGEST_SAMPLE)
    image, stream = preview(data, source.file, side), io.BytesIO()
    if image.has_transparency_data:  # transparent pixels are gaps
        image.save(stream, "WEBP", quality=95)
    else:
        image.save(stream, "JPEG", quality=92, subsampling=0)
    return stream.getvalue()


def large_picture(photo: Photo, model: PhotoModel, runner: Runner, *, obstructed: bool) -> bytes:
    """Make the picture of the newest frame, with a line around what was found to be in the way."""
    image = preview(photo.source.read(), photo.file, LARGE).convert("RGB")
    if obstructed:
        found = found_mask(photo, model.scene.backdrop, model.settings, {}, runner, shape=(image.height, image.width))
        if found is not None:
            edge = found & ~binary_erosion(found, iterations=max(1, image.width // 400))
            image.paste(_OUTLINE, mask=Image.fromarray(edge))
    return to_jpeg(image, 80)
