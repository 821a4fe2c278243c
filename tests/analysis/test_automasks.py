from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import pofrm
from pofrm.analysis import preparing
from pofrm.analysis.automasks import found_strokes
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.scanning import scan
from pofrm.analysis.settings import Settings
from pofrm.analysis.survey import learn_cameras
from pofrm.photos.masks.strokes import Stroke, rasterise
from pofrm.photos.placement import AS_IT_IS, Placement
from pofrm.photos.sources import list_sources
from pofrm.runtime.cache import Cache
from pofrm.runtime.runner import Runner
from tests.fits import fitted
from tests.skies import save
from tests.streets import SHAPE, street, with_bird, write_street

BIRDS = (7, 23, 41)
BIRD = Stroke("rectangle", ((40 / 128, 10 / 96), (80 / 128, 40 / 96)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_street(tmp_path_factory.mktemp("street"), birds=BIRDS)


@pytest.fixture(scope="module")
def model(folder):
    return fitted(folder, target="PM2.5", validate="none", auto_gaps=None)


def photos_in(folder):
    return scan(list_sources(folder).photos, Runner())[0]


def learn_camera(*arguments):
    (camera,) = learn_cameras(*arguments)
    return camera


def found_mask(photo, camera, settings, placement=AS_IT_IS):
    strokes = found_strokes(photo, camera, settings, {}, Runner(), placement)
    return rasterise(strokes, SHAPE) if strokes else None


def with_backdrop(model, backdrop):
    return model.with_cameras([replace(model.scene.camera, backdrop=backdrop)])


def photos_of(folder, *frames):
    return photos_in([save(folder / f"{at}.png", pixels) for at, pixels in enumerate(frames)])


def predict(model, photos, masks=None, runner=None):
    return predict_photos(model, photos, masks or {}, runner or Runner(), signs=True)


def test_training_frames_lose_their_birds_and_nothing_else(model, folder):
    assert np.flatnonzero(model.results.visible < 1).tolist() == list(BIRDS)
    assert model.predict(folder)["prediction"].to_numpy() == pytest.approx(model.results.fitted)


@pytest.mark.parametrize("colour", [(20, 15, 15), (240, 240, 240), (200, 40, 40), (120, 120, 120)])
@pytest.mark.parametrize("box", [np.s_[5:35, 40:80], np.s_[60:, :35]])
def test_a_bird_hardly_moves_the_estimate(model, tmp_path, colour, box):
    clean = street(0.3, 100)
    table = predict(model, photos_of(tmp_path, clean, with_bird(clean, colour, box)))
    assert list(table["status"]) == ["ok", "ok"] and list(table["camera"]) == ["", ""]
    assert table["visible"][0] == 1 and 0.78 < table["visible"][1] < 0.905
    assert table["obstructed"][1] == pytest.approx(1 - table["visible"][1], abs=2e-4)
    assert abs(np.log(table["prediction"][1] / table["prediction"][0])) < 0.06


def test_haze_and_dusk_beyond_the_training_frames_hide_nothing(model, tmp_path):
    frames = street(0.0, 100), street(0.85, 101), street(0.97, 102), street(0.3, 103) // 3
    assert list(predict(model, photos_of(tmp_path, *frames))["visible"]) == [1] * 4


@pytest.mark.parametrize("crop", [(0, 0, 1, 1), (0.2, 0.05, 0.9, 0.8)])
def test_the_found_mask_covers_the_bird_before_any_fit(folder, tmp_path, crop):
    settings = Settings.make(auto_gaps=None, crop=crop)
    camera = learn_camera(photos_in(folder), settings, {}, Runner())
    clean, obstructed = (
        found_mask(photo, camera, settings)
        for photo in photos_of(tmp_path, street(0.3, 100), with_bird(street(0.3, 100)))
    )
    assert clean is None and obstructed[10:40, 40:80].all()
    obstructed[1:49, 28:92] = False
    assert not obstructed.any()


@pytest.mark.parametrize("box", [np.s_[10:40, 40:80], np.s_[:, :45]])
def test_the_eraser_overrules_what_was_found(model, tmp_path, box):
    photos = photos_of(tmp_path, with_bird(street(0.3, 100), box=box))
    erased = predict(model, photos, {"0.png": (Stroke("rectangle", ((0, 0), (0.8, 1)), erase=True),)})
    blind = predict(with_backdrop(model, None), photos)
    assert erased.equals(blind) and erased["visible"][0] == 1 > predict(model, photos)["visible"][0]


def test_painted_pixels_affect_nothing_that_is_found(model, tmp_path):
    frame = with_bird(street(0.3, 100), box=np.s_[60:90, 70:110])
    photos = photos_of(tmp_path, frame, with_bird(frame, (255, 0, 255)))
    table = predict(model, photos, {"0.png": (BIRD,), "1.png": (BIRD,)})
    assert table["obstructed"][0] > 0.09
    assert table["visible"][0] == table["visible"][1] and table["prediction"][0] == pytest.approx(
        table["prediction"][1]
    )


def test_an_estimate_does_not_depend_on_the_other_photos(model, tmp_path, monkeypatch):
    frames = [with_bird(street(0.1 * at, at)) if at % 2 else street(0.1 * at, at) for at in range(1, 6)]
    photos, runner = photos_of(tmp_path, *frames), Runner(cache=Cache(None))
    alone = [predict(model, [photo], runner=runner)["prediction"][0] for photo in photos]
    monkeypatch.setattr(preparing, "_AT_ONCE", 2)
    assert list(predict(model, photos, runner=runner)["prediction"]) == pytest.approx(alone, rel=1e-5)


def test_after_the_look_at_the_camera_only_obstructed_frames_are_read_twice(folder, tmp_path, reads):
    photos = photos_in(folder)
    runner, settings = Runner(cache=Cache(tmp_path / "cache.sqlite")), Settings.make(auto_gaps=None)
    reads.clear()
    for _ in range(2):
        camera = learn_camera(photos, settings, {}, runner)
        preparing.prepare(photos, settings, {}, runner, camera=camera)
    further = Counter(reads) - Counter(2 * [photo.file for photo in photos] + [photos[at].file for at in BIRDS])
    assert len(reads) == 2 * len(photos) + len(BIRDS) + further.total()
    assert further.total() == len(camera.view.references) == 10  # for their landmarks


def files_read_after_painting(photos, masks, runner, reads):
    reads.clear()
    settings = Settings.make()
    camera = learn_camera(photos, settings, masks, runner)
    preparing.prepare(photos, settings, masks, runner, camera=camera)
    return set(reads)


def test_painting_on_any_hand_held_photo_reads_only_that_photo_again(tmp_path, reads):
    photos = photos_of(tmp_path, *(street(0.3, at, place=at) for at in range(21)))
    runner = Runner(cache=Cache(tmp_path / "cache.sqlite"))
    files_read_after_painting(photos, {}, runner, reads)
    for photo in photos:
        assert files_read_after_painting(photos, {photo.file: (BIRD,)}, runner, reads) == {photo.file}


def test_painting_on_a_fixed_cameras_photo_reads_few_photos_again(tmp_path, reads):
    photos = photos_in(write_street(tmp_path / "street", 28))
    runner = Runner(cache=Cache(tmp_path / "cache.sqlite"))
    files_read_after_painting(photos, {}, runner, reads)
    assert learn_camera(photos, Settings.make(), {}, runner).trace is not None
    for photo in photos[::9]:
        assert files_read_after_painting(photos, {photo.file: (BIRD,)}, runner, reads) == {photo.file}


def test_a_fit_draws_the_mask_for_all_photos_once(tmp_path, monkeypatch):
    photos, drawn = photos_of(tmp_path, *(street(0.3, at, place=at) for at in range(21))), []
    monkeypatch.setattr("pofrm.photos.masks.strokes._draw", lambda stroke, mask: drawn.append((stroke, mask.size)))
    settings = Settings.make(mask=[Stroke("brush", ((0.123, at / 7),), 0.01).to_json() for at in range(7)])
    runner = Runner(cache=Cache(None))
    learn_camera(photos, settings, {}, runner)
    preparing.prepare(photos, settings, {}, runner)
    assert len(drawn) == len(set(drawn)) <= 2 * 7  # for the photos, and for the landmarks


def test_a_moved_or_blocked_camera_gives_its_sign(model, tmp_path):
    clean = street(0.3, 100)
    frames = (
        np.roll(clean, 5, axis=1),
        street(0.3, place=1),
        np.full_like(clean, 90),
        with_bird(clean, box=np.s_[:, :45]),
    )
    table = predict(model, photos_of(tmp_path, *frames))
    assert list(table["camera"]) == ["shifted", "moved", "blocked", "blocked"]
    assert "lined up with its old view" in table["reason"][0]
    assert list(table["status"][:3]) == ["ok", "unfamiliar", "unfamiliar"] and table["visible"][0] < 0.97  # a gap
    assert list(table["visible"][1:3]) == [1, 1]


def test_a_bird_is_found_where_it_is_in_a_shifted_frame(model, tmp_path):
    (photo,) = photos_of(tmp_path, with_bird(np.roll(street(0.3, 100), -8, axis=1)))
    found = found_mask(photo, model.scene.camera, model.settings, Placement((1, 0, -8 / 128, 0, 1, 0)))
    assert found[10:40, 40:80].all() and not found[55:].any() and not found[:, :24].any()


def test_the_night_is_unfamiliar_to_a_model_of_the_day_but_no_new_view(model, tmp_path):
    table = predict(model, photos_of(tmp_path, street(0.1, place=1) // 3))
    assert table.loc[0, ["status", "camera"]].tolist() == ["unfamiliar", "dark"] and "darker" in table["reason"][0]


def test_black_and_white_is_unfamiliar_to_a_model_in_colour(model, tmp_path):
    table = predict(model, photos_of(tmp_path, street(0.7, 100).mean(axis=2).astype(np.uint8)))
    assert table["status"][0] == "unfamiliar" and "black and white" in table["reason"][0]


def test_the_model_file_keeps_the_backdrop(model, tmp_path):
    model.save(tmp_path / "street.pofrm")
    photos = photos_of(tmp_path, with_bird(street(0.3, 100)), street(0.3, place=1))
    assert predict(pofrm.load_model(tmp_path / "street.pofrm"), photos).equals(predict(model, photos))


@pytest.mark.parametrize("part", ["scale", "components", "variances"])
def test_a_damaged_backdrop_is_refused(model, tmp_path, part):
    backdrop = replace(model.scene.camera.backdrop, **{part: getattr(model.scene.camera.backdrop, part) * np.nan})
    with_backdrop(model, backdrop).save(tmp_path / "street.pofrm")
    with pytest.raises(pofrm.PofrmError, match="damaged"):
        pofrm.load_model(tmp_path / "street.pofrm")


def test_hand_held_photos_are_searched_only_on_request(folder, tmp_path):
    hand_held = photos_of(tmp_path, *(np.roll(street(0.3, at, place=at // 4), 5 * at, 1) for at in range(24)))
    for photos, auto_gaps, expected in [
        (hand_held, None, None),
        (hand_held, True, False),
        (photos_in(folder), None, True),
        (photos_in(folder), False, None),
        (photos_in(folder)[:10], True, None),
    ]:
        backdrop = learn_camera(photos, Settings.make(auto_gaps=auto_gaps), {}, Runner()).backdrop
        assert (backdrop and backdrop.fixed) is expected


@pytest.mark.parametrize(
    "changes",
    [
        {"preset": "paper"},
        {"grid": 8, "n_basis_x": 4, "n_basis": 4},
        {"mask": [Stroke("rectangle", ((0, 0.6), (1, 1))).to_json()]},
        {"mask": [Stroke("rectangle", ((0, 0), (1, 1))).to_json()]},
        {"random_gaps": 0.5},
    ],
)
def test_any_recipe_can_be_searched(folder, changes):
    settings, photos = Settings.make(changes, auto_gaps=True), photos_in(folder)
    camera = learn_camera(photos, settings, {}, Runner())
    found = np.flatnonzero(preparing.prepare(photos, settings, {}, Runner(), camera=camera).obstructed)
    assert set(found) <= set(BIRDS) and np.isfinite(camera.backdrop.components).all()


def test_a_fit_says_when_obstructions_cannot_be_looked_for(tmp_path):
    few = fitted(write_street(tmp_path, count=15), target="PM2.5", validate="none", auto_gaps=True)
    assert "No obstructions were looked for: that takes 20 photos from a fixed camera." in few.warnings


def test_a_mask_for_all_that_was_rubbed_out_leaves_obstructions_hidden(model, tmp_path):
    photos = photos_of(tmp_path, with_bird(street(0.3, 100)))
    eraser = Stroke("rectangle", ((0.2, 0), (0.8, 0.6)), erase=True)
    rubbed = replace(model, settings=model.settings.change(mask=[BIRD.to_json(), eraser.to_json()]))
    assert predict(rubbed, photos)["visible"][0] == pytest.approx(predict(model, photos)["visible"][0]) != 1
    own = Stroke("rectangle", ((0, 0), (1, 0.7)), erase=True)
    assert predict(rubbed, photos, {"0.png": (BIRD, eraser, own)})["visible"][0] == 1


RECIPES = {
    "colour": {},
    "grey": {"channels": ["grey"]},
    "cropped": {"crop": (0.1, 0, 0.9, 0.8)},
    "masked": {"mask": [Stroke("rectangle", ((0, 0.8), (1, 1))).to_json()]},
}


def covered(seed, noise):
    return np.random.default_rng(seed).normal([150, 125, 110], noise, (*SHAPE, 3)).astype(np.uint8)


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize("noise", [0.5, 4])
def test_a_covered_lens_in_the_training_does_not_become_normal(tmp_path, recipe, noise):
    folder = write_street(tmp_path / "street", count=40)
    spoiled = ["20250302-1100.png", "20250304-1200.png", "20250307-1000.png"]
    for at, file in enumerate(spoiled):
        save(folder / file, covered(at, noise))
    model = fitted(folder, target="PM2.5", validate="none", **RECIPES[recipe])
    assert len(model.results.files) == 37 and not set(spoiled) & set(model.results.files)
    table = predict(model, photos_of(tmp_path, covered(9, noise), street(0.3, 100), with_bird(street(0.3, 100))))
    assert list(table["status"]) == ["unfamiliar", "ok", "ok"] and table["camera"][0] in ("blocked", "moved")
    assert table["obstructed"][1] == 0 < table["obstructed"][2]


@pytest.mark.parametrize("recipe", RECIPES)
def test_hand_held_photos_are_no_fixed_cameras_however_they_are_prepared(real_photos, recipe):
    model = fitted(real_photos / "dimapur", validate="none", **RECIPES[recipe])
    nights = sorted((real_photos / "milan/photos").glob("*-2300.jpg"))[:8]
    highway = sorted((real_photos / "highway/photos").iterdir())[::60]
    assert not model.scene.is_fixed and set(model.predict(nights + highway)["status"]) == {"unfamiliar"}
