"""Open an image by its content, within the limits, so that whatever goes wrong is a `FileError`."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PIL import (
    AvifImagePlugin,
    BmpImagePlugin,
    ExifTags,
    GifImagePlugin,
    Image,
    ImageFile,
    JpegImagePlugin,
    PngImagePlugin,
    TiffImagePlugin,
    WebPImagePlugin,
)

from pofrm.errors import FileError
from pofrm.photos import limits

Opener = Callable[[io.BytesIO], ImageFile.ImageFile]

_HEIC_BRANDS = {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1"}
_RAW_MAGIC = (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILMCCD-RAW", b"FOVb")
_RAW_SUFFIXES = (".arw", ".cr2", ".dng", ".nef", ".nrw", ".pef", ".sr2", ".srw")  # these are TIFF files inside
_IS_RAW = "is a camera's raw file; export it as JPEG"
_PILLOW_LIMIT = threading.Lock()

# Junk in a camera's metadata is routine, and harms no pixel. `catch_warnings` would not be safe among threads.
warnings.filterwarnings(
    "ignore",
    message="(Possibly )?corrupt EXIF|Truncated File Read|Metadata Warning",
    module=r"PIL\.TiffImagePlugin",
)


@contextmanager
def open_image(data: bytes, file: str) -> Iterator[ImageFile.ImageFile]:
    """Open an image and read only its header. Decode it with `load_pixels`, inside the block."""
    name, opener = _identify(data, file)
    try:
        image = opener(io.BytesIO(data))
        _check_size(image, file)
        if isinstance(image, TiffImagePlugin.TiffImageFile):
            _refuse_thumbnail(image, file)
            _mend_planes(image, file)
        yield image
    except FileError:
        raise
    except MemoryError as error:
        raise FileError(file, "is too large for the memory that is free") from error
    except Image.DecompressionBombError as error:
        raise FileError(file, f"has more pixels than Pillow's limit for {name}; save it as JPEG or PNG") from error
    except Exception as error:  # Decoders answer damage with a dozen unrelated exception types.
        if name == "TIFF" and file.lower().endswith(_RAW_SUFFIXES):
            raise FileError(file, _IS_RAW) from error
        raise FileError(file, f"is a damaged or incomplete {name} file") from error


def load_pixels(image: ImageFile.ImageFile) -> None:
    """Decode the image. Pillow's own pixel limit is lower than ours, and is lifted only while a larger one loads."""
    pixels = image.width * image.height
    if image.format != "TIFF" or pixels < 10_000_000:  # Only the TIFF reader checks again on loading.
        image.load()
        return
    with _PILLOW_LIMIT:
        before = Image.MAX_IMAGE_PIXELS
        Image.MAX_IMAGE_PIXELS = before and max(before, pixels)
        try:
            image.load()
        finally:
            Image.MAX_IMAGE_PIXELS = before


def looks_whole(image: ImageFile.ImageFile, data: bytes) -> bool:
    """Tell whether a freshly opened file ends as its format says. If not, only decoding can tell."""
    match image:
        case JpegImagePlugin.JpegImageFile() if image.fp:
            return data.rfind(b"\xff\xd9") >= image.fp.tell()  # An earlier end marker is the thumbnail's.
        case PngImagePlugin.PngImageFile():
            return b"IEND" in data[-12:]
        case WebPImagePlugin.WebPImageFile():
            return int.from_bytes(data[4:8], "little") + 8 <= len(data)
        case TiffImagePlugin.TiffImageFile():
            starts = image.tag_v2.get(TiffImagePlugin.STRIPOFFSETS, ())
            sizes = image.tag_v2.get(TiffImagePlugin.STRIPBYTECOUNTS, ())
            return 0 < max(map(sum, zip(starts, sizes, strict=False)), default=0) <= len(data)
    if image.format in ("AVIF", "HEIF"):  # A chain of boxes, each of which starts with its length.
        end = 0
        while (size := int.from_bytes(data[end : end + 4])) > 0:
            end += max(8, int.from_bytes(data[end + 8 : end + 16]) if size == 1 else size)
        return end == len(data)
    return False


def _check_size(image: Image.Image, file: str) -> None:
    width, height = image.size
    if width * height > limits.MAX_PIXELS:
        limit = f"{limits.MAX_PIXELS / 1e6:g} megapixels"
        raise FileError(file, f"has {width}×{height} pixels, over the limit of {limit}")
    if width < 1 or height < 1:
        raise FileError(file, "has no pixels")


def _refuse_thumbnail(image: TiffImagePlugin.TiffImageFile, file: str) -> None:
    """Most raw files are TIFFs whose first picture is a small stand-in for the photo."""
    tags = image.tag_v2
    if ExifTags.Base.DNGVersion in tags or (ExifTags.Base.SubIFDs in tags and file.lower().endswith(_RAW_SUFFIXES)):
        raise FileError(file, _IS_RAW)
    if tags.get(ExifTags.Base.NewSubfileType, 0) & 1:
        raise FileError(file, "shows only a thumbnail, as a camera's raw file does; export the photo as JPEG")


def _mend_planes(image: TiffImagePlugin.TiffImageFile, file: str) -> None:
    """Pillow reads each plane of an uncompressed TIFF as 8-bit, whatever its depth."""
    tags = image.tag_v2
    is_planar = tags.get(TiffImagePlugin.PLANAR_CONFIGURATION) == 2
    if not is_planar or image.use_load_libtiff or max(tags.get(TiffImagePlugin.BITSPERSAMPLE, (1,))) <= 8:
        return
    if image.mode not in ("RGB", "RGBA"):
        raise FileError(file, "is a TIFF with deep planes that are not RGB; save it as JPEG or PNG")
    depth = ";16L" if tags.prefix == b"II" else ";16B"
    for at, tile in enumerate(image.tile):
        assert isinstance(tile.args, tuple)
        image.tile[at] = tile._replace(args=(tile.args[0] + depth, *tile.args[1:]))


def _identify(data: bytes, file: str) -> tuple[str, Opener]:
    """The format and its reader. `Image.open` would apply Pillow's pixel limit, and knows far more formats."""
    if data.startswith(b"\xff\xd8\xff"):
        return "JPEG", JpegImagePlugin.JpegImageFile  # An MPO file is read as its first picture.
    if data.startswith(b"\x89PNG\r\n\x1a\n"):
        return "PNG", PngImagePlugin.PngImageFile
    if data.startswith(b"RIFF") and data[8:12] == b"WEBP":
        return "WebP", WebPImagePlugin.WebPImageFile
    if data.startswith(_RAW_MAGIC) or (data.startswith(b"II*\0") and data[8:11] == b"CR\x02"):
        raise FileError(file, _IS_RAW)
    if data.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return "TIFF", TiffImagePlugin.TiffImageFile
    if data.startswith((b"GIF87a", b"GIF89a")):
        return "GIF", GifImagePlugin.GifImageFile
    if data.startswith(b"BM") and data[15:18] == bytes(3):
        return "BMP", BmpImagePlugin.BmpImageFile
    if data[4:8] == b"ftyp":
        brands = {data[at : at + 4] for at in range(8, min(int.from_bytes(data[:4]), 256), 4)}
        if brands & {b"avif", b"avis"}:
            return "AVIF", AvifImagePlugin.AvifImageFile
        if brands & _HEIC_BRANDS:
            return "HEIC", _heic_opener(file)
        raise FileError(file, "is a video or a camera's raw file; export its pictures as JPEG")
    if not data:
        raise FileError(file, "is empty")
    if data.startswith(b"PK\x03\x04"):
        raise FileError(file, "is a zip or an office document, not a photo")
    raise FileError(file, "is not a JPEG, PNG, WebP, AVIF, HEIC, TIFF, BMP or GIF image")


def _heic_opener(file: str) -> Opener:
    try:
        from pillow_heif import HeifImageFile
    except ImportError as error:
        raise FileError(file, "is a HEIC photo; to read it, run: pip install pillow-heif") from error
    return HeifImageFile
