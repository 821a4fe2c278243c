"""Small image files and zips, built in memory."""

import io
import struct
import zipfile
import zlib

import numpy as np
from PIL import Image

# How a camera stores an upright array under each EXIF orientation, from the standard's table of row 0 and column 0.
STORED = {
    1: lambda a: a,
    2: lambda a: a[:, ::-1],
    3: lambda a: a[::-1, ::-1],
    4: lambda a: a[::-1],
    5: lambda a: a.swapaxes(0, 1),
    6: lambda a: a[:, ::-1].swapaxes(0, 1),
    7: lambda a: a[::-1, ::-1].swapaxes(0, 1),
    8: lambda a: a[::-1].swapaxes(0, 1),
}


def noise(rows, cols, seed=0):
    return np.random.default_rng(seed).integers(0, 256, (rows, cols, 3), np.uint8)


def ramps(rows, cols):
    """Red rises to the right and green downwards."""
    pixels = np.full((rows, cols, 3), 120, np.uint8)
    pixels[..., 0] = np.linspace(40, 220, cols)
    pixels[..., 1] = np.linspace(40, 220, rows)[:, None]
    return pixels


def encode(pixels, format="PNG", orientation=None, **options):
    """With an `orientation`, the file shows `pixels` once it is turned upright."""
    if orientation:
        exif = Image.Exif()
        exif[0x0112] = orientation
        pixels, options["exif"] = np.ascontiguousarray(STORED[orientation](pixels)), exif.tobytes()
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
    stream = io.BytesIO()
    if format == "HEIF":
        import pillow_heif

        pillow_heif.from_pillow(image).save(stream, **options)
    else:
        image.save(stream, format, **options)
    return stream.getvalue()


def png_chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def raw_png(width, height, bits, colour_type, rows, after=b""):
    """A PNG written without Pillow, from the bytes of its rows."""
    header = png_chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, bits, colour_type, 0, 0, 0))
    body = png_chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row for row in rows), 1))
    return b"\x89PNG\r\n\x1a\n" + header + body + after + png_chunk(b"IEND", b"")


def zipped(files, method=zipfile.ZIP_DEFLATED):
    """`files` is a dict from name to bytes, or a list of names that hold themselves."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name in files:
            archive.writestr(name, files[name] if isinstance(files, dict) else name)
    return stream.getvalue()


def write_tree(folder, files):
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(files[name] if isinstance(files, dict) else name.encode())
    return folder
