"""What a series keeps of a frame's pixels: a small picture, and enough to tell a frozen camera."""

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
from pofrm.runtime.runner import Runner

SMALL, LARGE = 480, 960  # pixels on the longest side: of an hour's frame, and of the newest
_OUTLINE = (255, 214, 90)
_TILES = 4  # along each side
_FLAT = 2.0  # a tile that varies less, such as a black sky, is the same in any frame


@dataclass(frozen=True)
class Glimpse:
    tiles: bytes  # a checksum for each tile, and 0 for a flat one
    jpeg: bytes

    @classmethod
    def unpack(cls, packed: bytes) -> "Glimpse":
        return cls(packed[: 4 * _TILES**2], packed[4 * _TILES**2 :])


def packed_glimpse(source: Source) -> bytes:
    image = preview(source.read(), source.file, SMALL)
    rows = np.array_split(np.asarray(image.convert("L")), _TILES)
    tiles = [tile for row in rows for tile in np.array_split(row, _TILES, axis=1)]
    sums = [zlib.crc32(tile.tobytes()) if tile.size and tile.std() > _FLAT else 0 for tile in tiles]
    return np.array(sums, "<u4").tobytes() + to_jpeg(image, 70)


def same_picture(tiles: bytes, others: bytes) -> bool:
    """A live sensor's noise changes every tile. A frozen camera may still print a new time in a corner."""
    first, second = np.frombuffer(tiles, "<u4"), np.frombuffer(others, "<u4")
    detailed = (first != 0) | (second != 0)
    return bool(detailed.sum() >= _TILES and (first == second)[detailed].mean() >= 0.5)


def large_picture(photo: Photo, model: PhotoModel, runner: Runner) -> bytes:
    """With a line around what was found to be in the way."""
    image = preview(photo.source.read(), photo.file, LARGE).convert("RGB")
    found = found_mask(photo, model.scene.backdrop, model.settings, {}, runner, shape=(image.height, image.width))
    if found is not None:
        edge = found & ~binary_erosion(found, iterations=max(1, image.width // 400))
        image.paste(_OUTLINE, mask=Image.fromarray(edge))
    return to_jpeg(image, 85)
