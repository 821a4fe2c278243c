import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from pofrm.photos.sampling import sample_photo
from tests.photos.pictures import encode, noise


def seen(pixels):
    return sample_photo(encode(pixels, "JPEG", quality=75), "a", shape=(20, 4))


def card(colour, ink="white", size=24):
    image = Image.new("RGB", (320, 240), colour)
    draw = ImageDraw.Draw(image)
    draw.text((160, 120), "NO SIGNAL", ink, ImageFont.load_default(size), "mm")
    draw.text((6, 6), "2025-03-17 09:00", ink)
    return np.array(image)


@pytest.mark.parametrize(("colour", "ink"), [("blue", "white"), ("gray", "yellow"), ("black", "white"), ("tan", "red")])
@pytest.mark.parametrize("size", [10, 40])
def test_a_card_of_any_colour_is_known(colour, ink, size):
    assert seen(card(colour, ink, size)).is_card


def test_fog_lamps_at_night_and_a_skyline_under_white_are_no_cards():
    fog = np.broadcast_to(np.linspace(170, 185, 240).astype(np.uint8)[:, None, None], (240, 320, 3))
    fog = np.where(card("black", size=1) > 100, 255, fog).astype(np.uint8)
    lamps = np.zeros((240, 320, 3), np.uint8)
    for column in range(30, 300, 40):
        lamps[150:158, column : column + 8] = 255
    lamps = np.array(Image.fromarray(lamps).filter(ImageFilter.GaussianBlur(3)))
    skyline = np.vstack([np.full((210, 320, 3), 255, np.uint8), noise(30, 320)])
    assert [seen(pixels).is_card for pixels in (fog, lamps, skyline)] == [False] * 3


@pytest.mark.parametrize("caption", [False, True])
@pytest.mark.parametrize("start", [48, 125, 164])
def test_rows_that_repeat_down_to_the_bottom_are_a_gap(start, caption):
    pixels = noise(240, 320)
    pixels[start:] = pixels[start]
    if caption:
        pixels[222:234, 10:200] = noise(12, 190, 1)
    cover = seen(pixels).cover
    assert cover.mean() == pytest.approx(start / 240, abs=0.04)
    assert (cover[0].min(), cover[-1].max()) == (1, 0)


def test_plain_ground_is_no_smear():
    pixels = noise(240, 320)
    pixels[160:] = 10
    assert seen(pixels).cover.min() == 1


def test_a_photo_with_fewer_rows_than_the_grid_has_no_smear():
    assert sample_photo(encode(noise(18, 24)), "a", shape=(4, 4)).cover.min() == 1
