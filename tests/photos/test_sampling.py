import io

import numpy as np
import pytest
from PIL import Image

from pofrm.errors import PofrmError
from pofrm.photos import resample, sampling
from pofrm.photos.masks.strokes import Stroke, mask_stroke, rasterise
from pofrm.photos.sampling import sample_photo
from pofrm.photos.sources import list_sources
from tests.photos.pictures import STORED, encode, noise, ramps

BOX = Stroke("rectangle", ((0.2, 0.1), (0.55, 0.5)))
LINE = Stroke("brush", ((0.1, 0.9), (0.9, 0.6)), 0.04)


def brute_force(pixels, gaps, crop, shape):
    """Each cell's observed mean and share, one cell at a time."""
    height, width = gaps.shape
    ys = np.linspace(crop[1], crop[3], shape[0] + 1) * height
    xs = np.linspace(crop[0], crop[2], shape[1] + 1) * width
    rgb, cover = np.zeros((*shape, 3)), np.zeros(shape)
    for row, col in np.ndindex(shape):
        down = np.diff(np.clip(np.arange(height + 1), ys[row], ys[row + 1]))
        across = np.diff(np.clip(np.arange(width + 1), xs[col], xs[col + 1]))
        area = np.outer(down, across)
        seen = area * ~gaps
        if seen.sum() > 1e-9:
            rgb[row, col], cover[row, col] = np.tensordot(seen, pixels / 255) / seen.sum(), seen.sum() / area.sum()
    return rgb, cover


def assert_identical(one, other):
    assert one.rgb.tobytes() == other.rgb.tobytes()
    assert one.cover.tobytes() == other.cover.tobytes()
    assert one.peak == other.peak


@pytest.fixture
def all_jpegs_are_large(monkeypatch):
    monkeypatch.setattr(sampling, "LARGE_PIXELS", 0)


@pytest.mark.parametrize("band", [250_000, 200])
@pytest.mark.parametrize("strokes", [[], [BOX, LINE]])
@pytest.mark.parametrize(
    ("crop", "shape"), [((0, 0, 1, 1), (8, 7)), ((0.13, 0.21, 0.9, 0.77), (5, 9)), ((0.1, 0, 0.3, 0.2), (17, 23))]
)
def test_cells_are_area_weighted_means_of_observed_pixels(monkeypatch, band, strokes, crop, shape):
    monkeypatch.setattr(resample, "_BAND_PIXELS", band)
    pixels, gaps = noise(31, 45), rasterise(strokes, (31, 45))
    result = sample_photo(encode(pixels), "a", strokes=strokes, crop=crop, shape=shape, peak=True)
    rgb, cover = brute_force(pixels, gaps, crop, shape)
    assert result.rgb.dtype == result.cover.dtype == np.float32
    np.testing.assert_allclose(result.rgb, rgb, atol=1e-5)
    np.testing.assert_allclose(result.cover, cover, atol=1e-5)
    assert np.array_equal(result.cover == 0, cover == 0)
    assert np.array_equal(result.cover == 1, cover == 1)
    assert result.peak == pixels.sum(axis=2)[~gaps].max() / 255


def test_the_papers_crop_gives_a_real_photos_own_pixels(shared):
    data = list_sources(shared / "data" / "dimapur").photos[0].read()
    pixels = np.asarray(Image.open(io.BytesIO(data)))
    for strokes in ([], [BOX]):
        seen = ~rasterise(strokes, (224, 224))[:70, :200]
        result = sample_photo(data, "a", strokes=strokes, crop=(0, 0, 200 / 224, 70 / 224), shape=(70, 200))
        assert np.array_equal(result.rgb, pixels[:70, :200] / np.float32(255) * seen[..., None])
        assert np.array_equal(result.cover, seen)


def test_the_peak_is_taken_before_the_crop_and_outside_the_mask():
    pixels = np.zeros((10, 10, 3), np.uint8)
    pixels[2, 3], pixels[9, 9] = 255, (255, 255, 0)
    assert sample_photo(encode(pixels), "a", strokes=[BOX], crop=(0, 0, 1, 0.5), shape=(2, 2), peak=True).peak == 2


@pytest.mark.parametrize("format", ["PNG", "TIFF"])
@pytest.mark.parametrize("find_gaps", [None, lambda rgb, gaps: rgb[..., 0] > rgb.mean() + 20])
def test_no_pixel_under_a_mask_changes_a_bit(format, find_gaps):
    pixels, gaps = noise(290, 333) // 2, rasterise([BOX, LINE], (290, 333))
    changed = np.where(gaps[..., None], noise(290, 333, seed=1), pixels)
    options = {"strokes": [BOX, LINE], "crop": (0.1, 0, 1, 0.8), "shape": (32, 32), "peak": True}
    assert_identical(
        *(sample_photo(encode(p, format, 6), "a", find_gaps=find_gaps, **options) for p in (pixels, changed))
    )


def test_transparent_pixels_are_gaps_that_no_eraser_clears():
    pixels, gaps = noise(20, 30), rasterise([BOX], (20, 30))
    expected = sample_photo(encode(pixels), "a", strokes=[BOX], shape=(7, 7), peak=True)
    data = encode(np.dstack([pixels, np.where(gaps, 0, 255).astype(np.uint8)]))
    for strokes in ([], [Stroke("rectangle", ((0, 0), (1, 1)), erase=True)]):
        assert_identical(sample_photo(data, "a", strokes=strokes, shape=(7, 7), peak=True), expected)


@pytest.mark.parametrize(("mode", "format"), [("P", "PNG"), ("P", "GIF"), ("L", "PNG"), ("I;16", "PNG")])
def test_a_transparent_colour_is_a_gap(mode, format):
    image = Image.fromarray(np.array([[0, 200]], np.uint8)).convert(mode)
    assert sample_photo(encode(image, format, transparency=0), "a", shape=(1, 2)).cover.tolist() == [[0, 1]]


def test_a_wholly_masked_photo_is_zero_throughout():
    result = sample_photo(
        encode(noise(9, 9)), "a", strokes=[mask_stroke(np.ones((2, 2), bool))], shape=(4, 4), peak=True
    )
    assert not (result.rgb.any() or result.cover.any() or result.peak)


def test_found_gaps_lie_beneath_the_strokes_and_their_finder_sees_no_masked_pixel():
    calls = []

    def lower_half(rgb, gaps):
        calls.append((rgb, gaps))
        return np.indices(gaps.shape)[0] >= len(gaps) // 2

    strokes = [Stroke("rectangle", ((0, 0), (0.5, 0.5))), Stroke("rectangle", ((0.5, 0.5), (1, 1)), erase=True)]
    data = encode(np.full((256, 512, 3), 200, np.uint8), orientation=8)
    assert sample_photo(data, "a", strokes=strokes, shape=(2, 2), find_gaps=lower_half).cover.tolist() == [
        [0, 1],
        [0, 1],
    ]
    [(rgb, gaps)] = calls
    assert (rgb.dtype, rgb.shape) == (np.uint8, (128, 256, 3))
    assert gaps[:64, :128].all() and gaps.sum() == 64 * 128
    assert (rgb[gaps] == 0).all() and (rgb[~gaps] == 200).all()


@pytest.mark.usefixtures("all_jpegs_are_large")
@pytest.mark.parametrize("orientation", STORED)
def test_a_crop_of_a_reduced_jpeg_lands_where_it_does_on_the_full_one(orientation):
    pixels, crop = ramps(201, 249), (0.2, 0.1, 0.85, 0.8)
    result = sample_photo(encode(pixels, "JPEG", orientation, quality=98), "a", crop=crop, shape=(4, 4))
    expected, _ = brute_force(pixels, np.zeros((201, 249), bool), crop, (4, 4))
    assert np.abs(result.rgb - expected).max() < 1.5 / 255


@pytest.mark.usefixtures("all_jpegs_are_large")
@pytest.mark.parametrize("orientation", STORED)
@pytest.mark.parametrize(
    ("subsampling", "cells"), [(kind, n) for kind in ("4:2:0", "4:2:2", "4:4:4") for n in (8, 16, 32)]
)
@pytest.mark.parametrize("fine", [False, True])
def test_nothing_under_a_mask_bleeds_into_a_reduced_jpeg(orientation, subsampling, cells, fine, monkeypatch):
    monkeypatch.setattr("pofrm.photos.sampling.FINE_SIDE", 3 * cells)
    pixels, gaps = ramps(201, 249), rasterise([BOX], (201, 249))
    changed = np.where(gaps[..., None], noise(201, 249), pixels)
    files = [encode(p, "JPEG", orientation, subsampling=subsampling) for p in (pixels, changed)]
    one, other = (sample_photo(data, "a", strokes=[BOX], shape=(cells, cells), fine=fine, peak=True) for data in files)
    assert_identical(one, other)
    assert gaps.mean() < 1 - one.cover.mean() < 0.45


@pytest.mark.usefixtures("all_jpegs_are_large")
@pytest.mark.parametrize(("orientation", "rows", "cols"), [(1, (96, 112), (96, 112)), (3, (88, 104), (88, 104))])
def test_one_masked_pixel_drops_its_block_and_no_more(orientation, rows, cols):
    gaps, dropped = np.zeros((2, 200, 200), bool)
    gaps[100, 100] = dropped[slice(*rows), slice(*cols)] = True
    pixels = ramps(200, 200)
    result = sample_photo(encode(pixels, "JPEG", orientation), "a", strokes=[mask_stroke(gaps)], shape=(8, 8))
    np.testing.assert_allclose(result.cover, brute_force(pixels, dropped, (0, 0, 1, 1), (8, 8))[1], atol=1e-6)


def test_only_large_jpegs_lose_more_than_their_mask():
    def hidden(rows, cols, format):
        data = encode(Image.new("RGB", (cols, rows)), format)
        return 1 - sample_photo(data, "a", strokes=[BOX], shape=(8, 8)).cover.mean()

    assert hidden(600, 800, "JPEG") == pytest.approx(0.14, abs=1e-5)
    assert hidden(1200, 1800, "BMP") == pytest.approx(0.14, abs=1e-5)
    assert 0.14 < hidden(1200, 1800, "JPEG") < 0.15


@pytest.mark.parametrize("crop", [(0.5, 0, 0.5, 1), (0, 0.8, 1, 0.2), (0, 0, 200, 70), (0, 0, float("nan"), 1)])
def test_a_bad_crop_is_refused(crop):
    with pytest.raises(PofrmError, match="crop"):
        sample_photo(encode(noise(4, 4)), "a", crop=crop, shape=(2, 2))
