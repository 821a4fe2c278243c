"""Photos of one view, however they are framed: the synthetic phone, and a fixed camera that is moved."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import pofrm
from pofrm.analysis.jointanswer import joint_answers
from pofrm.analysis.photoset import read_photos
from pofrm.analysis.settings import Settings
from pofrm.analysis.survey import sort_into_views
from pofrm.cli import main
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.sources import list_sources
from pofrm.runtime.runner import Runner
from pofrm.synthetic.camera import camera_frames, draw_frame, draw_hand_held
from pofrm.synthetic.weather import weather_at
from tests.fits import fitted
from tests.skies import save

DAYS = 16


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("phone")
    assert main(["demo", str(folder), "--hand-held", "--days", str(DAYS)]) == 0
    return folder


def fit(folder, **settings):
    return fitted(folder, folder / "labels.csv", target="PM2.5", validate="none", **settings)


@pytest.fixture(scope="module")
def model(folder):
    return fit(folder)


def true_views(files):
    return [1 + int(file.removesuffix(".jpg")[-1]) for file in files]  # the second view is taken a minute later


def noon(day=40, scene=0):
    return draw_hand_held(weather_at(day, 12), scene=scene).image


def part(pixels, box):
    image = Image.fromarray(pixels)
    return np.asarray(image.resize(image.size, Image.Resampling.BICUBIC, tuple(np.multiply(box, image.size * 2))))


def test_each_photo_is_placed_in_its_own_view(model, folder):
    table = model.predict(folder)
    placed = table.dropna(subset="view")
    assert len(placed) >= 0.95 * 2 * DAYS and list(placed["view"]) == true_views(placed["file"])
    assert list(table)[-1] == "view" and len(model.views) == 2
    assert not np.allclose(*(np.nan_to_num(view.beta["lightness"]) for view in model.views))


def test_the_photos_page_finds_the_same_views_with_no_labels(folder):
    photos = read_photos(list_sources(folder), Runner()).photos
    views = sort_into_views(photos, Settings.make(), Runner())
    pairs = list(zip(views, true_views(photo.file for photo in photos), strict=True))
    assert np.mean([view == true for view, true in pairs]) >= 0.95 and all(view in (0, true) for view, true in pairs)


def test_trimming_a_photo_makes_a_gap_and_hardly_moves_its_estimate(model, tmp_path):
    boxes = (0, 0, 1, 1), (0.15, 0.15, 1, 1), (0, 0, 0.85, 0.85)
    table = model.predict([save(tmp_path / f"{at}.png", part(noon(), box)) for at, box in enumerate(boxes)])
    assert list(table["status"]) == ["ok"] * 3 and (table["visible"][1:] < table["visible"][0]).all()
    assert np.ptp(np.log(table["prediction"])) < 0.35


def test_another_place_and_a_whiteout_get_no_estimate(model, tmp_path):
    fog = np.random.default_rng(0).normal(180, 2, noon().shape).astype(np.uint8)
    images = [*(noon(scene=scene) for scene in (1, 3, 4, 5)), fog]
    table = model.predict([save(tmp_path / f"{at}.png", image) for at, image in enumerate(images)])
    assert set(table["status"]) == {"unfamiliar"} and table["view"].isna().all()


def test_haze_ranks_the_days_with_no_readings(folder):
    table = fitted(folder, no_station=True).predict(folder).set_index("file")
    readings = pd.read_csv(folder / "labels.csv", index_col="file")["PM2.5"]
    assert table["haze"].corr(readings, method="spearman") > 0.75


def test_the_model_file_keeps_all_views(model, folder, tmp_path):
    model.save(tmp_path / "phone.pofrm")
    assert pofrm.load_model(tmp_path / "phone.pofrm").predict(folder).equals(model.predict(folder))


def test_the_paper_preset_lines_nothing_up(folder):
    model = fit(folder, preset="paper")
    assert len(model.views) == 1 and model.predict(folder)["view"].isna().all() and (model.results.visible == 1).all()


def test_a_mask_and_a_crop_follow_the_scene_of_the_photo_they_were_drawn_on(model, folder, tmp_path):
    photo = next(each for each in read_photos(list_sources(folder), Runner()).photos if "1200" in each.file)
    stroke = Stroke("rectangle", ((0.35, 0.5), (0.65, 0.8)), anchor=photo.anchor)
    masked = fit(folder, mask=[stroke.to_json()], view_crops={photo.anchor: (0.1, 0.1, 0.9, 0.9)})
    assert masked.views[0].settings.crop != masked.views[1].settings.crop == (0, 0, 1, 1)
    second = masked.results.views == 2
    assert masked.results.visible[second] == pytest.approx(model.results.visible[model.results.views == 2])

    plain = np.asarray(Image.open(folder / photo.file))
    marked = plain.copy()
    marked[135:177, 145:215] = (255, 0, 255)
    files = [save(tmp_path / f"{at}.png", part(each, (0.2, 0.2, 1, 1))) for at, each in enumerate((plain, marked))]
    with_mask, without = (np.ptp(np.log(each.predict(files)["prediction"])) for each in (masked, model))
    assert with_mask < 0.02 and with_mask < without


def test_two_views_of_one_hour_get_the_geometric_mean(model, tmp_path):
    photos = {"20250501-1200.png": noon(), "20250501-1220.png": noon(scene=2), "20250501-1500.png": noon(41)}
    table = model.predict([save(tmp_path / name, image) for name, image in photos.items()])
    answers = joint_answers(model, table)
    assert list(answers) == [0, 1] and answers[0]["n_views"] == 2
    assert answers[0]["prediction"] == pytest.approx(np.sqrt(table["prediction"][:2].prod()))


def test_a_fixed_camera_that_is_zoomed_goes_on_and_says_so(tmp_path):
    lines = ["file,PM2.5"]
    for frame in camera_frames(14, hours=(10, 12, 14)):
        lines.append(f"{save(tmp_path / 'photos' / f'{frame.time:%Y%m%d-%H%M}.jpg', frame.image).name},{frame.pm25}")
    (tmp_path / "photos" / "labels.csv").write_text("\n".join(lines))
    model, before = fit(tmp_path / "photos"), draw_frame(weather_at(20, 12)).image
    after, night = (part(each, (0.1, 0.12, 0.93, 0.95)) for each in (before, draw_frame(weather_at(20, 23)).image))
    frames = {"20250406-1100.png": before, "20250406-1200.png": after, "20250406-2300.png": night}
    table = model.predict([save(tmp_path / name, image) for name, image in frames.items()])
    assert list(table["status"][:2]) == ["ok", "ok"] and "has moved" in table["reason"][1]
    assert table["visible"][1] == pytest.approx(0.83**2, abs=0.03)
    assert table["visible"][2] == pytest.approx(0.83**2, abs=0.03)  # the night keeps the last place
    assert abs(np.log(table["prediction"][1] / table["prediction"][0])) < 0.25


@pytest.mark.slow
def test_beijings_later_days_are_placed_and_estimated(real_photos):
    photos, readings = real_photos / "beijing/photos", real_photos / "beijing/aqi.csv"
    model = fitted(photos, readings, until="2017-03-24", validate="none")
    table = model.predict(photos, labels=readings).query("time > '2017-03-25'")
    truth = dict(line.split() for line in (real_photos / "beijing/true-views.txt").read_text().splitlines())
    assert (table["status"] == "ok").mean() >= 0.95
    assert table["file"].map(truth).groupby(table["view"]).nunique().tolist() == [1, 1]
    assert np.log(table["prediction"] / table["measured"]).pow(2).mean() < 0.5 * np.log(table["measured"]).var()
    assert set(model.predict(sorted((real_photos / "vancouver/photos").iterdir())[::150])["status"]) == {"unfamiliar"}


def test_a_mask_for_all_photos_does_not_make_them_look_like_a_fixed_camera(tmp_path):
    def elsewhere(place):
        """A plain sky over ground that no other photo has."""
        pixels = np.full((96, 128, 3), 150 + place, np.uint8)
        pixels[60:] = np.random.default_rng(place).integers(0, 255, (36, 128, 3))
        return pixels

    for place in range(40):
        save(tmp_path / ("Clear", "Hazy")[place % 2] / f"{place}.png", elsewhere(place))
    bars = [Stroke("rectangle", ((left, 0.0), (left + 0.04, 0.5))).to_json() for left in np.arange(0.1, 0.9, 0.1)]
    assert not fitted(tmp_path, mask=bars, validate="none").scene.is_fixed
