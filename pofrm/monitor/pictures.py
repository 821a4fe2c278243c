"""Make what a series keeps of a frame's pixels: pictures to show, a sample to refit on, and checksums.

What the model masks in all photos is in none of the pictures.
"""

import io
import zlib
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw
from scipy.ndimage import binary_erosion

from pofrm.analysis.automasks import found_strokes
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.preparing import Place
from pofrm.analysis.scanning import Photo
from pofrm.analysis.scenery import with_mask_blanked
from pofrm.features.views.edges import OTHER_SHAPE
from pofrm.photos.blanking import blanked, to_webp
from pofrm.photos.decode import Header, fitted_size, preview, to_jpeg
from pofrm.photos.masks.strokes import Strokes, rasterise
from pofrm.photos.placement import AS_IT_IS
from pofrm.photos.sampling import Crop
from pofrm.photos.sources import Source
from pofrm.runtime.runner import Runner

SMALL, LARGE = 480, 800  # pixels on the longest side: of an hour's frame, and of the newest
_SAMPLE_SIDE, _LONGEST_SAMPLE = 480, 1440  # pixels across the model's crop, and at most across the frame
_SMALL_FILE_BYTES = 50_000
_OUTLINE = (255, 214, 90)
_WITHHELD = "No picture: the view is\nblocked or has changed"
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


def packed_thumbnail(mask: Strokes, source: Source) -> bytes:
    """Make a frame's `Thumbnail`, as the bytes that workers pass on."""
    image = preview(source.read(), source.file, SMALL)
    rows = np.array_split(np.asarray(image.convert("L")), _TILES)
    tiles = [tile for row in rows for tile in np.array_split(row, _TILES, axis=1)]
    sums = [zlib.crc32(tile.tobytes()) if tile.size and tile.std() > _FLAT else 0 for tile in tiles]
    if mask:  # the checksums are of the whole frame, so that they go with those from before the mask
        image = blanked(source.read(), source.file, SMALL, mask)
    return np.array(sums, "<u4").tobytes() + to_jpeg(image, 70)


def same_picture(tiles: bytes, others: bytes) -> bool:
    """Tell whether two frames show the same picture, from their tiles' checksums.

    A live sensor's noise changes every tile. A frozen camera may still print a new time in a corner.
    """
    first, second = np.frombuffer(tiles, "<u4"), np.frombuffer(others, "<u4")
    detailed = (first != 0) | (second != 0)
    return bool(detailed.sum() >= _TILES and (first == second)[detailed].mean() >= 0.5)


def training_sample(source: Source, crop: Crop, mask: Strokes) -> bytes:
    """Make the copy of a frame that a refit learns from: a small one with no mask as it is, or else enough detail."""
    data = source.read()
    if len(data) <= _SMALL_FILE_BYTES and not mask:
        return data
    left, top, right, bottom = crop
    side = min(round(_SAMPLE_SIDE / max(right - left, bottom - top)), _LONGEST_SAMPLE)
    image, stream = blanked(data, source.file, side, mask), io.BytesIO()
    if image.has_transparency_data:
        return to_webp(image)
    image.save(stream, "JPEG", quality=92, subsampling=0)
    return stream.getvalue()


def large_picture(photo: Photo, model: PhotoModel, runner: Runner, *, obstructed_at: Place | None) -> bytes:
    """Make the picture of the newest frame. If it is obstructed at its place, a line runs around what is in the way."""
    image = blanked(photo.source.read(), photo.file, LARGE, model.settings.strokes).convert("RGBA")
    if obstructed_at:
        camera = model.cameras[obstructed_at.view - 1]
        strokes = found_strokes(photo, camera, model.settings, {}, runner, obstructed_at.placement)
        in_the_way = rasterise(strokes, (image.height, image.width))
        edge = in_the_way & ~binary_erosion(in_the_way, iterations=max(1, image.width // 400))
        image.paste(_OUTLINE, mask=Image.fromarray(edge))
    return to_jpeg(image, 80)


def clear_picture(model: PhotoModel) -> bytes | None:
    """Make the picture of a clear day, if the model has one. Of several views, it is the latest."""
    view = with_mask_blanked(model.cameras[-1], model.settings).view
    return view.jpeg if view else None


def mask_may_miss(model: PhotoModel, photo: Photo, camera: str, place: Place | None) -> bool:
    """Tell whether a frame may not lie where the mask was painted, so that none of it is kept.

    A "blocked" one counts, since a camera that is turned far away can pass for that.
    """
    if not model.settings.strokes:
        return False
    if camera or any(each.hand_held for each in model.cameras) or (place and place.placement != AS_IT_IS):
        return True
    return bool(abs(np.log(photo.width / photo.height / model.about["aspect"])) > OTHER_SHAPE)


def withheld_picture(width: int, height: int) -> bytes:
    """Make the grey card that stands for a frame of this size, and says why."""
    image = Image.new("RGB", fitted_size(Header(width * SMALL, height * SMALL, None), SMALL), "gray")
    middle = image.width / 2, image.height / 2
    ImageDraw.Draw(image).text(middle, _WITHHELD, "white", anchor="mm", align="center", font_size=24)
    return to_jpeg(image, 70)
