"""Open an image by its content, within the limits, so that whatever goes wrong is a `FileError`."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from PIL import ExifTags, Image, ImageFile, JpegImagePlugin, TiffImagePlugin

from pofrm.errors import FileError
from pofrm.photos import limits

_FORMATS = ["PNG", "BMP", "GIF", "WEBP", "TIFF", "AVIF"]  # besides JPEG and HEIC
_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
_RAW_MAGIC = (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILMCCD-RAW", b"FOVb", b"II*\0\x10\0\0\0CR\x02")
_RAW_SUFFIXES = (".arw", ".cr2", ".dng", ".nef", ".nrw", ".pef", ".sr2", ".srw")  # these are TIFF files inside
_IS_RAW = "is a camera's raw file; export it as JPEG"
_IS_UNKNOWN = "is not a JPEG, PNG, WebP, AVIF, HEIC, TIFF, BMP or GIF image, or is damaged or incomplete"
_PILLOW_LIMIT = threading.Lock()

# Junk in a camera's metadata is routine, and harms no pixel. `catch_warnings` would not be safe among threads.
warnings.filterwarnings(
    "ignore",
    message="(Possibly )?corrupt EXIF|Truncated File Read|Metadata Warning",
    module=r"PIL\.TiffImagePlugin",
)
# Pillow only warns of up to twice its limit. Such a photo is refused here.
warnings.filterwarnings("ignore", message=f"Image size .* exceeds limit of {limits.MAX_PIXELS} pixels")


@contextmanager
def open_image(data: bytes, file: str) -> Iterator[ImageFile.ImageFile]:
    """Open an image and read only its header. Decode it with `load_pixels`, inside the block."""
    limit = f"the limit of {limits.MAX_PIXELS / 1e6:g} megapixels"
    image = None
    try:
        image = _open(data, file)
        if image.width * image.height > limits.MAX_PIXELS:
            raise FileError(file, f"has {image.width}×{image.height} pixels, over {limit}")
        if isinstance(image, TiffImagePlugin.TiffImageFile):
            _refuse_misread_tiff(image, file)
        yield image
    except FileError:
        raise
    except MemoryError as error:
        raise FileError(file, "is too large for the memory that is free") from error
    except Image.DecompressionBombError as error:
        raise FileError(file, f"has more pixels than {limit}") from error
    except Exception as error:  # Decoders answer damage with a dozen unrelated exception types.
        raise FileError(file, f"is a damaged or incomplete {image.format} file" if image else _IS_UNKNOWN) from error


def load_pixels(image: ImageFile.ImageFile) -> None:
    """Decode an opened image."""
    if image.format == "TIFF":  # Only this reader checks Pillow's limit again.
        with _our_pixel_limit():
            image.load()
    else:
        image.load()


def looks_whole(image: ImageFile.ImageFile, data: bytes) -> bool:
    """Tell whether a freshly opened file ends as its format says. If not, only decoding can tell."""
    if image.format == "JPEG" and image.fp:
        return data.rfind(b"\xff\xd9") >= image.fp.tell()  # An earlier end marker is the thumbnail's.
    if image.format == "PNG":
        return b"IEND" in data[-12:]
    if isinstance(image, TiffImagePlugin.TiffImageFile):
        starts = image.tag_v2.get(TiffImagePlugin.STRIPOFFSETS, ())
        sizes = image.tag_v2.get(TiffImagePlugin.STRIPBYTECOUNTS, ())
        return 0 < max(map(sum, zip(starts, sizes, strict=False)), default=0) <= len(data)
    if image.format in ("AVIF", "HEIF"):  # A chain of boxes, each of which starts with its length.
        end = 0
        while (size := int.from_bytes(data[end : end + 4])) > 0:
            end += max(8, int.from_bytes(data[end + 8 : end + 16]) if size == 1 else size)
        return end == len(data)
    return image.format == "WEBP"  # One that is cut short does not open.


def _open(data: bytes, file: str) -> ImageFile.ImageFile:
    if not data:
        raise FileError(file, "is empty")
    if data.startswith(b"\xff\xd8\xff"):  # `Image.open` would take many phones' JPEGs for the format MPO.
        return JpegImagePlugin.JpegImageFile(io.BytesIO(data))
    if data.startswith(_RAW_MAGIC) or (data.startswith((b"II", b"MM")) and file.lower().endswith(_RAW_SUFFIXES)):
        raise FileError(file, _IS_RAW)
    formats = _FORMATS
    if data[4:8] == b"ftyp" and b"avif" not in data[8:64] and data[8:12] != b"avis":
        if data[8:12] not in _HEIC_BRANDS:
            raise FileError(file, "is a video or a camera's raw file; export its pictures as JPEG")
        _register_heic(file)
        formats = ["HEIF"]
    with _our_pixel_limit():
        return Image.open(io.BytesIO(data), formats=formats)


def _register_heic(file: str) -> None:
    try:
        from pillow_heif import register_heif_opener
    except ImportError as error:
        raise FileError(file, "is a HEIC photo; to read it, run: pip install pillow-heif") from error
    register_heif_opener()


@contextmanager
def _our_pixel_limit() -> Iterator[None]:
    """Give Pillow our limit within the block. Its own is lower, and holds for the whole of a user's program."""
    with _PILLOW_LIMIT:
        before, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, limits.MAX_PIXELS
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS = before


def _refuse_misread_tiff(image: TiffImagePlugin.TiffImageFile, file: str) -> None:
    """Refuse a TIFF of which Pillow would give a wrong picture: a raw file's thumbnail, or deep planes as 8-bit."""
    tags = image.tag_v2
    if ExifTags.Base.DNGVersion in tags:
        raise FileError(file, _IS_RAW)
    if tags.get(ExifTags.Base.NewSubfileType, 0) & 1:
        raise FileError(file, "shows only a thumbnail, as a camera's raw file does; export the photo as JPEG")
    is_planar = tags.get(TiffImagePlugin.PLANAR_CONFIGURATION) == 2
    is_deep = max(tags.get(TiffImagePlugin.BITSPERSAMPLE, (1,))) > 8
    if is_planar and is_deep and not image.use_load_libtiff:
        raise FileError(file, "is an uncompressed TIFF with 16-bit planes; save it compressed, or as PNG or JPEG")
