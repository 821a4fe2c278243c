import io
from datetime import datetime

import numpy as np
from PIL import Image

from pofrm.synthetic import live

CLEAR, SMOKY = datetime(2025, 5, 2, 9), datetime(2025, 5, 2, 14)


def pixels(time):
    return np.asarray(Image.open(io.BytesIO(live.frame_file(time)[1])), float)


def hill_contrast(image):
    """Between the sky and the hills on the left of the city, in blue."""
    sky, hills = image[95:105, 10:50, 2].mean(), image[130:138, 10:50, 2].mean()
    return abs(sky - hills) / sky


def test_smoke_on_the_third_day_hides_the_hills_and_browns_the_sky():
    clear, smoky = pixels(CLEAR), pixels(SMOKY)
    assert {CLEAR, SMOKY} <= set(live.live_times()[:70])
    assert hill_contrast(clear) > 0.15 and hill_contrast(smoky) < 0.03
    red, _, blue = smoky[:60, 120:].mean(axis=(0, 1))
    assert red > blue + 40


def test_the_station_measures_the_smoke():
    readings = dict(line.split(",") for line in live.station_table(CLEAR, datetime(2025, 5, 3)).decode().splitlines())
    assert float(readings["2025-05-02 09:00"]) < 12 and float(readings["2025-05-02 14:00"]) > 200
