"""Decode a JPEG so that damage shows. Pillow hides libjpeg's warnings, and fills what is missing with grey."""

import simplejpeg
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from pofrm.errors import FileError

_FEW_ZEROS, _MANY_ZEROS = bytes(48), bytes(256)
_HUFFMAN_TABLES, _START_OF_SCAN, _END_OF_IMAGE = b"\xff\xc4", b"\xff\xda", b"\xff\xd9"
_DAMAGE = ("premature end", "bad huffman code", "bad arithmetic code", "instead of rst")  # in libjpeg's warnings
_IS_DAMAGED = "is a damaged or incomplete JPEG file"
_FILLING = (128, (128, 128, 128))
_SMALLEST = 16  # pixels; below it, two scales can give the same size
_SPACES = {"L": "GRAY", "RGB": "RGB"}


def refuse_lost_block(stored: JpegImageFile, data: bytes, file: str) -> None:
    """Refuse a JPEG with a block of zeros, which a failed write leaves and which often decodes with no warning."""
    start = _start(stored)
    zeros = _MANY_ZEROS if stored.info.get("progressive") else _FEW_ZEROS
    if (at := _find_zeros(data, start, zeros)) and not _can_code_zeros(data, start, at):
        raise FileError(file, _IS_DAMAGED)


def load_jpeg(stored: JpegImageFile, data: bytes, file: str) -> Image.Image:
    """Decode a JPEG to the pixels that Pillow would give, at the size that `stored` was drafted to."""
    refuse_lost_block(stored, data, file)
    space = _SPACES.get(stored.mode, "CMYK")
    try:
        pixels = simplejpeg.decode_jpeg(data, space, min_height=stored.height, min_width=stored.width, strict=True)
    except ValueError as warning:
        # Many cameras earn a harmless warning, as for spare bytes, and only the first warning is told.
        if any(sign in str(warning).lower() for sign in _DAMAGE) or _find_zeros(data, _start(stored), _FEW_ZEROS):
            raise FileError(file, _IS_DAMAGED) from warning
        if stored.getpixel((stored.width - 1, stored.height - 1)) in _FILLING and _ends_flat(stored):
            raise FileError(file, _IS_DAMAGED) from warning
        return stored
    if stored.mode not in _SPACES or pixels.shape[1::-1] != stored.size or max(stored.size) < _SMALLEST:
        stored.load()
        return stored
    image = Image.fromarray(pixels[..., 0] if stored.mode == "L" else pixels)
    image.info = stored.info
    return image


def _start(stored: JpegImageFile) -> int:
    """Where the coded pixels begin: Pillow has read up to there."""
    return stored.fp.tell() if stored.fp else 0


def _find_zeros(data: bytes, start: int, zeros: bytes) -> int | None:
    """Where the coded pixels hold these zeros, other than as padding at their end."""
    at = data.find(zeros, start)
    if at < 0 or data.find(_END_OF_IMAGE, start, at) >= 0 or data[at:].lstrip(b"\0").startswith(_END_OF_IMAGE):
        return None
    return at


def _can_code_zeros(data: bytes, start: int, at: int) -> bool:
    """Whether the zeros at `at` may stand for a flat area, such as a night sky, and not for lost data."""
    scan = data.rfind(_START_OF_SCAN, 0, at)
    after = scan + 2 + int.from_bytes(data[scan + 2 : scan + 4])
    first, last = data[after - 3 : after - 1]  # of the coefficients in this scan
    if first > 0:  # A progressive scan of detail counts flat blocks, and does not list them.
        return False
    return last == 0 or _commonest_detail(data[:start]) == 0  # 0 says that a block has no more detail


def _commonest_detail(header: bytes) -> int | None:
    """The symbol that zero bits stand for, in the Huffman table for the detail of brightness."""
    at = 2
    while header[at : at + 1] == b"\xff":
        end = at + 2 + int.from_bytes(header[at + 2 : at + 4])
        tables = header[at + 4 : end] if header.startswith(_HUFFMAN_TABLES, at) else b""
        while len(tables) > 17:  # a kind, 16 counts, and the symbols from the shortest code on
            if tables[0] == 0x10:
                return tables[17]
            tables = tables[17 + sum(tables[1:17]) :]
        at = end
    return None


def _ends_flat(image: Image.Image) -> bool:
    """Whether the right half of the last row is of one colour."""
    return image.crop((image.width // 2, image.height - 1, image.width, image.height)).getcolors(1) is not None
