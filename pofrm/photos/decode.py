"""Decode a photo's bytes: its header, and its upright sRGB pixels."""

import base64
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from PIL import ExifTags, Image, ImageFile
from PIL.JpegImagePlugin import JpegImageFile

from pofrm.errors import FileError
from pofrm.photos.colour import to_srgb
from pofrm.photos.formats import load_pixels, looks_whole, open_image
from pofrm.photos.jpegs import load_jpeg, refuse_lost_block

_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
# The tags of a time and of its offset from UTC. The best first: the last is also set by programs that edit the photo.
_OFFSET_TAGS = {
    ExifTags.Base.DateTimeOriginal: ExifTags.Base.OffsetTimeOriginal,
    ExifTags.Base.DateTimeDigitized: ExifTags.Base.OffsetTimeDigitized,
    ExifTags.Base.DateTime: ExifTags.Base.OffsetTime,
}
_OFFSET = re.compile(r"[-+](?:0\d|1[0-4]):[0-5]\d")
_TIME = re.compile(r"\s*(\d{4})[:/.-](\d\d?)[:/.-](\d\d?)[ T:]+(\d\d?)[:.](\d\d)(?:[:.](\d\d))?")


@dataclass(frozen=True)
class Header:
    """The upright size in pixels, and the capture time on the camera's own clock."""

    width: int
    height: int
    time: datetime | None
    zone: str | None = None  # of that clock, such as UTC+01:00


@dataclass(frozen=True)
class Decoded:
    """Upright sRGB pixels, in mode RGB or RGBA. Each stands for `scale`×`scale` pixels of the photo.

    A JPEG is made of blocks of `block` photo pixels. They start at the corner that was stored first, so
    once upright they may overhang the photo's left and top, by `overhang`. Both pairs are (x, y).
    """

    image: Image.Image
    header: Header
    scale: int = 1
    block: tuple[int, int] = (1, 1)
    overhang: tuple[int, int] = (0, 0)

    def box(self, crop: tuple[float, float, float, float] = (0, 0, 1, 1)) -> tuple[float, float, float, float]:
        """Convert fractions of the photo (left, top, right, bottom) to coordinates in `image`."""
        x, y = (overhang % self.scale for overhang in self.overhang)
        width, height, scale = self.header.width, self.header.height, self.scale
        left, top, right, bottom = crop
        return (
            (x + left * width) / scale,
            (y + top * height) / scale,
            (x + right * width) / scale,
            (y + bottom * height) / scale,
        )


def read_header(data: bytes, file: str) -> Header:
    """Read size and time, without decoding. A cut or a block of zeros is refused; other damage shows on decoding."""
    with open_image(data, file) as image:
        header, _ = _describe(image, data)
        if isinstance(image, JpegImageFile):
            refuse_lost_block(image, data, file)
        if not looks_whole(image, data):
            load_pixels(image)
        return header


def decode(data: bytes, file: str, reduction: Callable[[Header], float]) -> Decoded:
    """Decode a photo. A JPEG comes 2, 4 or 8 times smaller, as far as `reduction` allows."""
    with open_image(data, file) as stored:
        header, orientation = _describe(stored, data)
        if isinstance(stored, JpegImageFile):
            scale, block = _draft(stored, reduction(header))
            image = to_srgb(load_jpeg(stored, data, file))
        else:
            scale, block = 1, (1, 1)
            load_pixels(stored)
            image = to_srgb(stored)
        if orientation != 1:
            image = image.transpose(_TURNS[orientation])
    if scale == 1 and image.size != (header.width, header.height):
        raise FileError(file, "is damaged: its pixels are of another size than its header says")
    block = (block[1], block[0]) if orientation >= 5 else block
    left = -header.width % block[0] if orientation in (2, 3, 6, 7) else 0
    top = -header.height % block[1] if orientation in (3, 4, 7, 8) else 0
    return Decoded(image, header, scale, block, (left, top))


def preview(data: bytes, file: str, longest: int) -> Image.Image:
    """Decode a photo for display: upright, RGB or RGBA, with no metadata and no side over `longest`."""
    photo = decode(data, file, lambda header: max(header.width, header.height) / longest)
    size = fitted_size(photo.header, longest)
    image = photo.image.resize(size, Image.Resampling.BICUBIC, photo.box(), reducing_gap=2)
    image.info = {}
    return image


def fitted_size(header: Header, longest: int) -> tuple[int, int]:
    """Shrink the photo's (width, height) until neither is over `longest`."""
    factor = min(1, longest / max(header.width, header.height))
    return max(1, round(header.width * factor)), max(1, round(header.height * factor))


def to_jpeg(image: Image.Image, quality: int = 85) -> bytes:
    """Encode an image as JPEG. What is transparent turns mid-grey."""
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "gray"), image.convert("RGBA"))
    stream = io.BytesIO()
    image.convert("RGB").save(stream, "JPEG", quality=quality)
    return stream.getvalue()


def data_url(image: bytes) -> str:
    """Encode a JPEG or PNG as an address, to embed it in a page or a figure."""
    kind = "png" if image.startswith(b"\x89PNG") else "jpeg"
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def _draft(image: JpegImageFile, reduction: float) -> tuple[int, tuple[int, int]]:
    """Ask a JPEG for reduced pixels. Gives the scale, and the size of the blocks that are coded together."""
    scale = next((scale for scale in (8, 4, 2) if scale <= min(reduction, *image.size)), 1)
    width = image.width
    drafted = scale > 1 and image.draft(None, (width // scale, image.height // scale))
    _, across, down, _ = zip(*image.layer, strict=True)
    return round(width / drafted[1][2]) if drafted else 1, (8 * max(across), 8 * max(down))


def _describe(image: ImageFile.ImageFile, data: bytes) -> tuple[Header, int]:
    """The header, and the EXIF orientation that is left to apply."""
    orientation, time, zone = 1, None, None
    if image.format == "PNG" and "exif" not in image.info and b"eXIf" in data:
        load_pixels(image)  # The chunk follows the pixels.
    try:
        exif = Image.Image.getexif(image)  # The PNG reader's own method would decode every file.
        # The TIFF and HEIC readers turn the pixels themselves.
        if image.format not in ("TIFF", "HEIF") and exif.get(ExifTags.Base.Orientation) in _TURNS:
            orientation = int(exif[ExifTags.Base.Orientation])
        if len(exif):
            tags = dict(exif) | exif.get_ifd(ExifTags.IFD.Exif)
            if tag := next(filter(tags.get, _OFFSET_TAGS), None):
                time = _parse_time(_text(tags[tag]))
                offset = _OFFSET.match(_text(tags.get(_OFFSET_TAGS[tag], "")))
                zone = f"UTC{offset[0]}" if time and offset else None
    except Exception:  # Broken metadata, of whatever kind, leaves a usable photo.
        pass
    width, height = image.size[::-1] if orientation >= 5 else image.size
    return Header(width, height, time, zone), orientation


def _text(value: object) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def _parse_time(text: str) -> datetime | None:
    match = _TIME.match(text)
    if not match:
        return None
    year, month, day, hour, minute, second = map(int, match.groups("0"))
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:  # Such as 0000:00:00, from a camera whose clock was never set.
        return None
