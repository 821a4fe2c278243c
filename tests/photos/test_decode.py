import io
import struct
import sys
from datetime import datetime
from functools import cache

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms

from pofrm.errors import FileError
from pofrm.photos import limits
from pofrm.photos.decode import Header, preview, read_header, to_jpeg
from pofrm.photos.sampling import sample_photo
from tests.photos.pictures import STORED, encode, noise, png_chunk, ramps, raw_png

FORMATS = ["JPEG", "PNG", "WEBP", "AVIF", "TIFF", "BMP", "GIF", "HEIF"]
SCENE = ramps(48, 64)


@cache
def sample(format):
    return encode(SCENE, format, quality=95) if format != "TIFF" else encode(SCENE, format)


def pixels(data):
    return np.asarray(preview(data, "a", 1000)).astype(int)


def tiff(array, **options):
    stream = io.BytesIO()
    tifffile.imwrite(stream, array, **options)
    return stream.getvalue()


@pytest.mark.parametrize("format", FORMATS)
def test_each_format_is_read_by_its_content(format):
    assert read_header(sample(format), "wrong.txt") == Header(64, 48, None)
    assert np.abs(pixels(sample(format)) - SCENE).mean() < 3


def test_an_mpo_is_its_first_picture():
    data = encode(SCENE, "MPO", save_all=True, append_images=[Image.new("RGB", (8, 8))])
    assert np.abs(pixels(data) - SCENE).mean() < 3


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "TIFF", "AVIF", "HEIF"])
@pytest.mark.parametrize("orientation", STORED)
def test_photos_come_upright(format, orientation):
    data = encode(SCENE, format, orientation)
    assert read_header(data, "a") == Header(64, 48, None)
    assert np.abs(pixels(data) - SCENE).mean() < 3


def test_exif_after_a_pngs_pixels_is_found():
    exif = Image.Exif()
    exif[0x0112] = 6
    rows = [row.tobytes() for row in STORED[6](SCENE)]
    data = raw_png(48, 64, 8, 2, rows, after=png_chunk(b"eXIf", exif.tobytes()[6:]))
    assert read_header(data, "a") == Header(64, 48, None)
    assert np.array_equal(pixels(data), SCENE)


@pytest.mark.parametrize("format", ["JPEG", "HEIF"])
@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("2025:03:17 09:00:12", datetime(2025, 3, 17, 9, 0, 12)),
        (b"2025:03:17 09:00:12\0", datetime(2025, 3, 17, 9, 0, 12)),
        ("2025-03-17T09:05+05:30", datetime(2025, 3, 17, 9, 5)),
        ("0000:00:00 00:00:00", None),
        ("    :  :     :  :  ", None),
    ],
)
def test_the_capture_time_comes_from_exif(format, text, time):
    exif = Image.Exif()
    exif[0x0132] = "2030:01:01 00:00:00"  # When the file was last edited.
    exif[0x8769] = {0x9003: text}
    assert read_header(encode(SCENE, format, exif=exif.tobytes()), "a").time == time


@pytest.mark.parametrize("junk", [b"junk" * 9, b"II*\0\x08\0\0\0\xff\xff" + bytes(9)])
@pytest.mark.filterwarnings("ignore:Corrupt EXIF")
def test_broken_metadata_leaves_a_usable_photo(junk):
    data = encode(SCENE, "JPEG", exif=b"Exif\0\0" + junk, icc_profile=junk)
    assert read_header(data, "a") == Header(64, 48, None)
    assert np.abs(pixels(data) - SCENE).mean() < 3


def test_deep_grey_and_palette_files_equal_their_twins():
    rgb = noise(6, 8) // 2  # Dim, so that scaling by the brightest pixel would show.
    grey, deep = rgb[..., 0], rgb.astype(np.uint16) * 257
    for data in (
        raw_png(8, 6, 16, 2, [row.astype(">u2").tobytes() for row in deep]),
        tiff(deep, photometric="rgb"),
        encode(Image.fromarray(rgb).quantize(256)),
        encode(Image.fromarray(rgb).convert("CMYK"), "TIFF"),
    ):
        assert np.array_equal(pixels(data), rgb)
    for data in (
        encode(grey),
        encode(deep[..., 0]),
        tiff(deep[..., 0], byteorder=">"),
        tiff(65535 - deep[..., 0], photometric="miniswhite"),
        tiff(grey.astype(np.float32) / 255),
    ):
        assert np.array_equal(pixels(data), np.dstack([grey] * 3))


def test_a_cmyk_jpeg_equals_its_twin():
    assert np.abs(pixels(encode(Image.fromarray(SCENE).convert("CMYK"), "JPEG", quality=95)) - SCENE).max() <= 3


@pytest.mark.parametrize("alpha", [False, True])
def test_display_p3_equals_its_srgb_twin(alpha):
    # Display P3 is sRGB with other primaries; these are its colorants under D50.
    profile = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    colorants = {
        b"rXYZ": (0.5151, 0.2412, -0.0011),
        b"gXYZ": (0.2920, 0.6922, 0.0419),
        b"bXYZ": (0.1571, 0.0666, 0.7841),
    }
    for tag, xyz in colorants.items():
        (offset,) = struct.unpack_from(">I", profile, profile.index(tag) + 4)
        struct.pack_into(">3i", profile, offset + 8, *(round(value * 65536) for value in xyz))
    to_p3 = np.array([[0.8225, 0.1775, 0], [0.0332, 0.9668, 0], [0.0171, 0.0724, 0.9105]])
    linear = ((SCENE / 255 + 0.055) / 1.055) ** 2.4 @ to_p3.T
    p3 = np.rint((1.055 * linear ** (1 / 2.4) - 0.055) * 255).astype(np.uint8)
    assert np.abs(p3.astype(int) - SCENE).max() > 30
    stored = np.dstack([p3, np.full((48, 64), 200, np.uint8)]) if alpha else p3
    error = np.abs(pixels(encode(stored, icc_profile=bytes(profile)))[..., :3] - SCENE)
    assert error.mean() < 0.6
    assert error.max() <= 4


def test_an_srgb_profile_changes_nothing():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    assert np.array_equal(pixels(encode(noise(20, 20), icc_profile=profile)), noise(20, 20))


def test_previews_shrink_upright_and_never_grow():
    image = preview(encode(ramps(603, 805), "JPEG", 6), "a", 80)
    assert (image.mode, image.size) == ("RGB", (80, 60))
    assert np.abs(np.asarray(image).astype(int) - ramps(60, 80)).mean() < 2
    assert read_header(to_jpeg(image), "a") == Header(80, 60, None)
    assert preview(sample("PNG"), "a", 500).size == (64, 48)
    assert preview(encode(noise(1, 900), "JPEG"), "a", 30).size == (30, 1)


def test_a_transparent_preview_turns_grey_as_jpeg():
    image = preview(encode(Image.new("RGBA", (8, 8), (255, 0, 0, 0))), "a", 8)
    assert image.mode == "RGBA"
    assert np.abs(pixels(to_jpeg(image)) - 128).max() <= 1


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "is empty"),
        (b"<html>Not found</html>", "is not a JPEG"),
        (encode(SCENE, "PPM"), "is not a JPEG"),
        (b"\0\0\0\x14ftypqt  \0\0\0\0qt  ", "is a video"),
    ],
    ids=["empty", "html", "other format", "video"],
)
def test_other_files_get_a_reason(data, reason):
    with pytest.raises(FileError, match=f"^a.jpg: {reason}"):
        read_header(data, "a.jpg")


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("read", [read_header, lambda data, file: preview(data, file, 16)])
def test_a_truncated_file_is_refused(format, read):
    with pytest.raises(FileError, match="damaged or incomplete"):
        read(sample(format)[: len(sample(format)) * 4 // 5], "a")


def test_heic_without_the_extra_says_how_to_install_it(monkeypatch):
    data = sample("HEIF")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(FileError, match=r"pip install pillow-heif"):
        read_header(data, "a.heic")


@pytest.mark.filterwarnings("error")
def test_the_pixel_limit_is_checked_from_the_header():
    assert read_header(raw_png(12_000, 9_000, 8, 2, []), "a") == Header(12_000, 9_000, None)
    with pytest.raises(FileError, match=f"limit of {limits.MAX_PIXELS // 10**6} megapixels"):
        preview(raw_png(50_000, 50_000, 8, 2, []), "a", 64)


@pytest.mark.filterwarnings("error")
def test_a_tiff_over_pillows_limit_loads_and_leaves_that_limit_alone(monkeypatch):
    data = encode(Image.new("L", (4000, 2600), 51), "TIFF", compression="packbits")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1_000_000)
    assert sample_photo(data, "a", shape=(2, 2)).rgb == pytest.approx(0.2, abs=1e-4)
    assert Image.MAX_IMAGE_PIXELS == 1_000_000


def test_a_heic_whose_crop_exceeds_its_pixels_is_refused():
    data = bytearray(sample("HEIF"))
    data[data.index(b"clap") + 7] += 1  # the last byte of the crop's width
    with pytest.raises(FileError, match="damaged"):
        sample_photo(bytes(data), "a", shape=(4, 4))


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=250)
@given(st.sampled_from(FORMATS), st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), min_size=1, max_size=5))
def test_a_damaged_image_gives_a_sound_view_or_a_file_error(format, edits):
    data = bytearray(sample(format))
    for at, value in edits:
        data[at % len(data)] = value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "MAX_PIXELS", 1_000_000)
        try:
            read_header(bytes(data), "a")
            view = sample_photo(bytes(data), "a", shape=(4, 4), peak=True)
        except FileError as error:
            assert error.file == "a"
            assert "\n" not in error.reason
        else:
            assert ((view.rgb >= 0) & (view.rgb <= 1)).all()
