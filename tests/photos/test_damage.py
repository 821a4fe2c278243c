"""Files that a lenient reader would turn into a wrong picture."""

import io

import numpy as np
import pytest
import tifffile
from PIL import Image

from pofrm.errors import FileError
from pofrm.photos.decode import decode, read_header
from tests.photos.pictures import encode, noise, ramps

SCENE = (ramps(203, 301) * 0.8 + noise(203, 301) * 0.2).astype(np.uint8)
KINDS = [{}, {"optimize": True}, {"progressive": True}, {"restart_marker_rows": 1}, {"subsampling": 0}]
END = b"\xff\xd9"


def pixels(data, scale=1, file="a"):
    return np.asarray(decode(data, file, lambda header: scale).image)


def with_spare_bytes(data):
    """As many webcams write them: libjpeg warns of it, and the picture is whole."""
    return data.replace(b"\xff\xda", b"\1\2\xff\xda", 1)


def tiff(array, **options):
    tifffile.imwrite(stream := io.BytesIO(), array, **options)
    return stream.getvalue()


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("mode", ["RGB", "L", "CMYK"])
def test_a_jpeg_that_was_cut_and_closed_or_has_zeros_is_refused(kind, mode):
    data = encode(Image.fromarray(SCENE).convert(mode), "JPEG", quality=90, **kind)
    for share in (0.3, 0.6, 0.9):
        at = int(share * len(data))
        for damaged in (data[:at] + END, data[:at] + bytes(512) + data[at + 512 :]):
            with pytest.raises(FileError, match="damaged or incomplete JPEG"):
                pixels(damaged, 4)


def test_a_harmless_warning_hides_no_cut():
    data = with_spare_bytes(encode(SCENE, "JPEG"))
    with pytest.raises(FileError, match="damaged or incomplete JPEG"):
        pixels(data[: len(data) // 2] + END)


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("scale", [1, 2, 4, 8])
def test_a_whole_jpeg_has_the_pixels_that_pillow_gives(kind, scale):
    night, grey = SCENE * (np.arange(203) < 20)[:, None, None], np.full_like(SCENE, 128)
    for scene in (SCENE, night, grey, SCENE[..., 0], SCENE[:9, :11]):
        data = encode(scene, "JPEG", **kind)
        expected = Image.open(io.BytesIO(data))
        expected.draft(None, (expected.width // scale, expected.height // scale))
        assert np.array_equal(pixels(data, scale), expected.convert("RGB"))


@pytest.mark.parametrize("kind", KINDS[1:3], ids=str)
def test_the_zeros_that_code_a_black_sky_are_no_damage(kind):
    night = np.zeros((600, 800, 3), np.uint8)
    night[:16, :300] = night[-16:, :300] = SCENE[:16, :300]
    data = encode(night, "JPEG", **kind)
    assert bytes(256) in data
    assert np.array_equal(pixels(data), Image.open(io.BytesIO(data)))


def test_padding_trailers_and_spare_bytes_are_no_damage():
    data = encode(SCENE, "JPEG")
    for odd in (data[:-2] + bytes(900) + END, data + bytes(900), data + b"a video", with_spare_bytes(data)):
        assert np.array_equal(pixels(odd), pixels(data))


def planar_tiff(**options):
    planes = np.moveaxis(SCENE.astype(np.uint16) * 256 + 99, -1, 0)
    return tiff(planes, photometric="rgb", planarconfig="separate", **options)


def test_a_compressed_planar_16_bit_tiff_equals_its_twin():
    assert np.array_equal(pixels(planar_tiff(compression="zlib")), SCENE)


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"tile": (64, 64)}], ids=str)
def test_an_uncompressed_planar_16_bit_tiff_is_refused_with_a_way_out(options):
    with pytest.raises(FileError, match="16-bit planes; save it compressed"):
        read_header(planar_tiff(**options), "a")


@pytest.mark.parametrize(
    ("file", "data"),
    [
        ("a", tiff(SCENE[:12, :16], subfiletype=1)),
        ("a.tif", tiff(SCENE[:12, :16], extratags=[(50706, "B", 4, (1, 4, 0, 0))])),
        ("a.PEF", b"MM\0*" + bytes(99)),
        ("a", b"II*\0\x10\0\0\0CR\x02\0" + bytes(99)),
        ("a", b"FUJIFILMCCD-RAW 0201"),
    ],
    ids=["thumbnail", "DNG", "by name", "Canon", "Fujifilm"],
)
def test_a_raw_file_never_passes_for_its_thumbnail(file, data):
    with pytest.raises(FileError, match="camera's raw file"):
        read_header(data, file)
