import numpy as np
import pytest
from PIL import Image
from skimage.color import rgb2lab

from pofrm.features.channels import CHANNELS, SampleBatch
from pofrm.photos.masks.strokes import Stroke, rasterise
from pofrm.photos.recipe import Recipe, random_gap
from tests.photos.pictures import encode

PIXELS = np.random.default_rng(0).integers(0, 256, (32, 32, 3), dtype=np.uint8)
BOX = Stroke("rectangle", ((0.25, 0.25), (0.5, 0.75)))


def surfaces(pixels, recipe, strokes=()):
    batch = SampleBatch([recipe.sample(encode(Image.fromarray(pixels), "PNG"), "a.png", strokes)], recipe)
    return {name: batch.surface(name)[0] for name in recipe.channels}


def test_cielab_agrees_with_scikit_image():
    found = surfaces(PIXELS, Recipe(("lightness", "green_red", "blue_yellow"), (32, 32)))
    assert np.dstack(list(found.values())) == pytest.approx(rgb2lab(PIXELS), abs=0.05)


def test_the_papers_grey_takes_its_maximum_over_the_unmasked_photo_before_the_crop():
    pixels = np.full((32, 32, 3), 50, np.uint8)
    pixels[30, 30], pixels[12, 12] = (200, 100, 100), 255  # outside the crop, and under the mask
    grey = surfaces(pixels, Recipe(("grey",), (8, 32), (0, 0, 1, 0.25), normalise=True), [BOX])["grey"]
    assert grey == pytest.approx(np.full((8, 32), 150 / 400), abs=1e-6)


def test_filters_match_brute_force_over_observed_pixels():
    found = surfaces(PIXELS, Recipe(("dark", "contrast"), (16, 16)), [BOX])
    pixels = np.where(rasterise([BOX], (32, 32))[..., None], np.nan, PIXELS / 2.55)
    darkest, grey = pixels.reshape(16, 2, 16, 2, 3).mean(axis=(1, 3)).min(axis=2), pixels.mean(axis=2)

    def around(values, row, column):
        return values[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]

    assert np.array_equal(np.isnan(found["dark"]), np.isnan(darkest))
    for row, column in np.argwhere(~np.isnan(darkest)):
        assert found["dark"][row, column] == pytest.approx(np.nanmin(around(darkest, row, column)), abs=0.3)
        spreads = [np.nanstd(around(grey, 2 * row + i, 2 * column + j)) for i in (0, 1) for j in (0, 1)]
        assert found["contrast"][row, column] == pytest.approx(np.mean(spreads), abs=0.01)


@pytest.mark.parametrize("sky", [False, True])
def test_pixels_under_a_mask_reach_no_channel(sky):
    recipe, brush = Recipe(tuple(CHANNELS), (11, 13), normalise=True, sky=sky), Stroke("brush", ((0.3, 0.4),), 0.2)
    pixels = np.linspace([60, 120, 220], [170, 200, 240], 64)[:, None].repeat(64, axis=1).astype(np.uint8)
    changed = np.where(rasterise([brush], (64, 64))[..., None], 255 - pixels, pixels)
    before, after = surfaces(pixels, recipe, [brush]), surfaces(changed, recipe, [brush])
    assert 0.5 < np.isfinite(before["grey"]).mean() < 1
    np.testing.assert_equal(before, after)


def test_a_random_gap_has_its_share_of_the_crop_and_depends_on_seed_and_name():
    crop = (0, 0, 200 / 224, 70 / 224)
    masks = [rasterise([random_gap(f"{n}.jpg", 0.1, seed, crop)], (224, 224)) for n in range(20) for seed in (0, 1)]
    assert all(mask[:70, :200].sum() == mask.sum() == pytest.approx(1400, rel=0.06) for mask in masks)
    assert len({mask.tobytes() for mask in masks}) == 40
    assert random_gap("a.jpg", 0.1, 0, crop) == random_gap("a.jpg", 0.1, 0, crop)


def test_detail_matches_brute_force_over_observed_pixels():
    big = np.random.default_rng(1).integers(0, 256, (65, 65, 3), dtype=np.uint8)
    found = surfaces(big, Recipe(("edges", "edge_colour"), (8, 8)), [BOX])
    levels = np.where(rasterise([BOX], (65, 65))[..., None], np.nan, big / 255) + 0.02

    def edges(plane):
        logs = np.log(plane)
        steps = np.abs(np.diff(logs, axis=0))[:, :-1] + np.abs(np.diff(logs, axis=1))[:-1]
        return np.log(np.ma.masked_invalid(steps).reshape(8, 8, 8, 8).mean(axis=(1, 3)) + 0.01)

    seen = ~np.isnan(found["edges"])
    assert found["edges"][seen] == pytest.approx(edges(levels.mean(axis=2))[seen].data, abs=1e-4)
    assert found["edge_colour"][seen] == pytest.approx((edges(levels[..., 0]) - edges(levels[..., 2]))[seen], abs=1e-3)

    found = surfaces(PIXELS, Recipe(("shadows", "highlights"), (8, 8)))
    cells = (PIXELS.mean(axis=2) / 255 + 0.02).reshape(8, 4, 8, 4)
    for name, power in (("shadows", -4), ("highlights", 4)):
        extreme = np.mean(cells**power, axis=(1, 3)) ** (1 / power)
        assert found[name] == pytest.approx(np.log(extreme / cells.mean(axis=(1, 3))), abs=1e-3)


@pytest.mark.parametrize("name", ["edges", "shadows", "highlights"])
def test_the_fine_channels_see_haze_and_hardly_the_exposure(name):
    scene = np.random.default_rng(0).integers(60, 240, (128, 128, 3))
    clear, dim, hazy = (
        surfaces(pixels.astype(np.uint8), Recipe((name,), (8, 8)))[name].mean()
        for pixels in (scene, scene * 0.6, scene * 0.6 + 0.4 * 220)
    )
    assert abs(dim - clear) < 0.1 * abs(hazy - clear)


def test_a_grey_photo_has_no_edge_colour():
    assert not surfaces(PIXELS[..., 0], Recipe(("edge_colour",), (8, 8)))["edge_colour"].any()


def test_a_thin_stroke_on_a_full_hd_jpeg_hides_little_more_than_itself_and_that_is_told():
    data, recipe = encode(Image.new("RGB", (1920, 1080), "grey"), "JPEG"), Recipe(("contrast", "edges"), (32, 32))
    stroke = [Stroke("rectangle", ((0, 0.41), (1, 0.44)))]
    lost = 1 - recipe.sample(data, "a.jpg", stroke).cover.mean()
    assert 0.03 < lost < 0.05
    assert recipe.hidden(data, "a.jpg", stroke).mean() == pytest.approx(lost, abs=1e-4)
