"""Obstructions and unfamiliar photos on real photos. benchmarks/scene.py measures the same in full."""

import numpy as np
import pytest
from PIL import Image

from benchmarks import scene


def flagged(model, photos):
    return (scene.predict(model, photos)["status"] != "ok").mean()


@pytest.fixture(scope="module")
def milan(real_photos):
    """A model of the first 70% of the days, and the frames of the others."""
    days = scene.day_numbers(scene.photos_in(real_photos / "milan/photos"))
    return next(scene.held_out("Milan", np.where(days > 0.7 * days.max(), 0, -1)))


def test_a_camera_accepts_its_later_days_and_hides_next_to_nothing(milan):
    table = scene.predict(*milan)
    assert (table["status"] == "ok").mean() > 0.97 and table["visible"].mean() > 0.99
    assert set(table["camera"]) == {""}


def test_a_blob_on_a_later_day_hardly_moves_the_estimate(milan, tmp_path):
    model, later = milan
    random, blobs = np.random.default_rng(1), list(scene.BLOBS.values())
    for at, photo in enumerate(later[::4]):
        with Image.open(photo.source.path) as frame:
            twin, _ = scene.obstructed(frame, blobs[at % len(blobs)], random)
        twin.save(tmp_path / f"{at}.bmp")
    before, after = (scene.predict(model, photos) for photos in (later[::4], scene.photos_in(tmp_path)))
    assert np.abs(np.log(after["prediction"] / before["prediction"])).mean() < 0.06


def test_haze_far_beyond_the_training_frames_is_no_obstruction(milan, tmp_path):
    model, later = milan
    for at, photo in enumerate(later[::8]):
        with Image.open(photo.source.path) as frame:
            Image.blend(frame, Image.new("RGB", frame.size, "darkgrey"), 0.5).save(tmp_path / f"{at}.bmp")
    table = scene.predict(model, scene.photos_in(tmp_path))
    assert "blocked" not in set(table["camera"]) and table["visible"].mean() > 0.99


def test_a_model_of_two_hand_held_mornings_knows_only_those(real_photos):
    own = scene.photos_in(real_photos / "dimapur")
    model = scene.fit("Dimapur", own[::5])
    assert model.scene.camera.backdrop is None and flagged(model, own[::5]) < 0.05
    cities = scene.photos_in(sorted((real_photos / "india-nepal/photos").iterdir())[::20])
    for photos in (cities, *scene.strangers().values()):
        assert flagged(model, photos) > 0.9
