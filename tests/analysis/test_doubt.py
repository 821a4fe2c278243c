import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import pofrm
from pofrm.analysis.doubt import doubts
from pofrm.analysis.photomodel import HAZE_TERM
from pofrm.cli import main
from pofrm.photos.masks.strokes import Stroke
from pofrm.report.haze import hazier_than, view_check
from pofrm.report.page import render_report
from pofrm.synthetic.camera import camera_frames, draw_frame
from pofrm.synthetic.weather import weather_at
from tests.bays import bay, night, write_bay
from tests.fits import fitted
from tests.skies import save


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_bay(tmp_path_factory.mktemp("bay"))


@pytest.fixture(scope="module")
def model(folder):
    return fitted(folder, target="PM2.5", validate="none")


@pytest.fixture(scope="module")
def haze_model(folder):
    return fitted(folder, no_station=True)


def files_of(folder, *frames):
    return [save(folder / f"{at}.png", pixels) for at, pixels in enumerate(frames)]


def test_smoke_that_reads_as_clean_air_gets_no_class(model, tmp_path):
    clear, smoke, dark = model.predict(files_of(tmp_path, bay(0.1), bay(1.6), night())).to_dict("records")
    assert pd.isna(clear["doubt"]) and clear["index_class"] == "Good"
    assert smoke["status"] == "ok" and smoke["lower"] < smoke["prediction"] < 9
    assert smoke["doubt"] == "hidden_view" and pd.isna(smoke["index_class"])
    assert (clear["haze"], smoke["haze"]) == pytest.approx((0.1, 1.6), abs=0.05)
    assert pd.isna(dark["haze"]) and pd.isna(dark["doubt"])


@pytest.mark.parametrize("settings", [{"channels": ["grey"]}, {"preset": "paper", "crop": (0, 0.1, 0.9, 0.9)}])
def test_any_recipe_measures_the_same_haze(folder, tmp_path, settings):
    table = fitted(folder, target="PM2.5", validate="none", **settings).predict(files_of(tmp_path, bay(0.1), bay(1.6)))
    assert list(table["haze"]) == pytest.approx([0.1, 1.6], abs=0.06)


def test_an_estimate_that_is_already_a_warning_needs_no_doubt(model):
    found = doubts(model.target, [20.0, 60.0, 20.0], ["hidden_view", "hidden_view", ""])
    assert list(found) == ["hidden_view", "", ""]


def test_only_the_cleaner_class_is_doubted(folder):
    model = fitted(folder, target="PM2.5", above=6, validate="none")
    found = doubts(model.target, model.decide(np.array([[0.9, 0.1], [0.1, 0.9]])), ["hidden_view"] * 2)
    assert list(found) == ["hidden_view", ""]


def test_haze_is_an_input_only_after_a_short_stay(model, tmp_path):
    longer = fitted(write_bay(tmp_path, days=22), target="PM2.5", validate="none")
    assert HAZE_TERM in model.fit.terms and HAZE_TERM not in longer.fit.terms


def test_the_model_file_keeps_the_skyline(model, tmp_path):
    model.save(tmp_path / "bay.pofrm")
    files = files_of(tmp_path, bay(0.2), bay(1.6), night())
    assert pofrm.load_model(tmp_path / "bay.pofrm").predict(files).equals(model.predict(files))


@pytest.mark.parametrize("damage", [{"clear": np.zeros((3, 12))}, {"depths": np.ones(3)}, {"limit": -1.0}])
def test_a_damaged_skyline_is_refused(model, tmp_path, damage):
    gauge = model.haze
    gauge = replace(gauge, **damage) if "limit" in damage else replace(gauge, skyline=replace(gauge.skyline, **damage))
    replace(model, scene=replace(model.scene, haze=gauge)).save(tmp_path / "bay.pofrm")
    with pytest.raises(pofrm.PofrmError, match="damaged"):
        pofrm.load_model(tmp_path / "bay.pofrm")


def test_a_fit_says_when_it_cannot_measure_haze(folder):
    model = fitted(folder, target="PM2.5", validate="none", sky=True)
    assert any("Haze cannot be measured" in warning for warning in model.warnings) and "smoke" in view_check(model)
    with pytest.raises(pofrm.PofrmError, match="haze cannot be measured"):
        fitted(folder, no_station=True, sky=True)


@pytest.mark.filterwarnings("ignore:Haze is measured against")
def test_haze_is_read_from_the_scene_where_the_skyline_is_masked(tmp_path):
    for frame in camera_frames(8, hours=(10, 12, 14, 15)):
        save(tmp_path / "town" / f"{frame.time:%Y%m%d_%H%M}.png", frame.image)
    skyline = Stroke("rectangle", ((0, 0), (1, 0.7)))
    model = pofrm.fit(tmp_path / "town", no_station=True, mask=[skyline.to_json()])
    noon = weather_at(20, 12, seed=0, scene=0)
    later = [draw_frame(replace(noon, pm25=pm25)).image for pm25 in (5, 60, 200)]
    hazes = model.predict(files_of(tmp_path, *later))["haze"]
    assert model.haze.skyline is None and hazes.is_monotonic_increasing and hazes[2] > hazes[0]


def test_a_frame_of_another_shape_is_unfamiliar_and_one_of_another_size_is_not(model, tmp_path):
    larger = np.asarray(Image.fromarray(bay(0.3)).resize((192, 144), Image.Resampling.NEAREST))
    table = model.predict(files_of(tmp_path, bay(0.3)[9:63], larger))
    assert table["status"][0] == "unfamiliar" and "96×54" in table["reason"][0] and np.isnan(table["haze"][0])
    assert "×" not in table["reason"][1] and table["haze"][1] == pytest.approx(0.3, abs=0.05)


def test_a_model_of_haze_alone_claims_no_concentration(haze_model, tmp_path):
    haze_model.save(tmp_path / "haze.pofrm")
    files = files_of(tmp_path, bay(0.1), bay(2.5, tint=(1.5, 0.9, 0.4)), night())
    table = pofrm.load_model(tmp_path / "haze.pofrm").predict(files)
    assert list(table["status"]) == ["ok", "ok", "too_little_visible"] and "index_class" not in table
    assert list(table["haze"][:2]) == pytest.approx([0.1, 2.5], abs=0.1) and table["doubt"].isna().all()
    assert table["prediction"].equals(table["haze"]) and "µg" not in render_report(haze_model)


def test_the_command_fits_haze_alone_and_refuses_to_score_it(folder, tmp_path, capsys):
    file = str(tmp_path / "haze.pofrm")
    assert main(["fit", str(folder), "--no-station", "-o", file, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["n_photos"] == 36
    assert main(["evaluate", file, str(folder), "--labels", str(folder / "labels.csv")]) == 1
    assert "haze alone" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("haze", "words"),
    [
        (0.0, "as clear as the clearest days"),
        (1.5, "clearer than 8 days in 10"),
        (4.5, "about as hazy as usual"),
        (8.5, "hazier than 9 days in 10"),
        (20, "hazier than any day that the model knows"),
    ],
)
def test_haze_in_words(haze, words):
    assert hazier_than(haze, range(10)) == words
