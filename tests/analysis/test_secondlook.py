"""A model's second look, with a stand-in encoder to which brown looks polluted."""

import io
import json

import pandas as pd
import pytest

import pofrm
from pofrm.analysis import secondlook
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.scanning import scan
from pofrm.cli import main
from pofrm.features.vision.weights import load_weights
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.sources import list_sources
from pofrm.report.repeat import repeat
from pofrm.runtime.runner import Runner
from tests.bays import bay, night, write_bay
from tests.fits import fitted
from tests.skies import save

BROWN = (1.2, 1, 0.85)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_bay(tmp_path_factory.mktemp("bay"))


@pytest.fixture
def model(folder, stand_in_encoder):
    return fitted(folder, target="PM2.5", validate="none", second_look=True)


def rows_of(model, folder, *frames, masks=None):
    files = [save(folder / f"{at}.png", pixels) for at, pixels in enumerate(frames)]
    photos, _ = scan(list_sources(files).photos, Runner())
    return predict_photos(model, photos, masks or {}, Runner(), signs=True)


def test_it_warns_and_never_reassures(model, tmp_path):
    rain = bay(1.6, tint=(0.95, 1, 1))
    table = rows_of(model, tmp_path, bay(0.1, tint=(0.95, 1, 1)), bay(0.1, tint=BROWN), rain, bay(1.6, tint=BROWN))
    assert list(table["looks_polluted"]) == [False, True, False, True]
    assert list(table["doubt"].fillna("")) == ["", "looks_polluted", "hidden_view", "looks_polluted"]
    assert list(table["far_view"]) == ["seen", "seen", "hidden", "hidden"]
    assert list(table["index_class"].notna()) == [True, False, False, False]


def test_a_frame_that_reads_as_polluted_has_the_sign_and_needs_no_doubt(model, tmp_path, monkeypatch):
    monkeypatch.setattr("pofrm.analysis.photomodel.usual_daily_limit", lambda *_: 0.0)
    [row] = rows_of(model, tmp_path, bay(0.1, tint=BROWN)).to_dict("records")
    assert row["looks_polluted"] and pd.isna(row["doubt"])


@pytest.mark.parametrize(("crop", "has_skyline"), [((0, 0, 1, 1), True), ((0, 0, 1, 0.3), False)])
def test_night_is_not_looked_at(folder, stand_in_encoder, tmp_path, crop, has_skyline):
    model = fitted(folder, target="PM2.5", validate="none", second_look=True, crop=crop)
    assert bool(model.scene.camera.trace) == has_skyline
    stand_in_encoder.clear()
    table = rows_of(model, tmp_path, night()[..., ::-1], bay(0.1, tint=BROWN))
    assert list(table["looks_polluted"]) == [False, True] and len(stand_in_encoder) == 1


def test_what_is_masked_is_not_looked_at(model, tmp_path):
    frame = bay(0.1, tint=(0.95, 1, 1))
    frame[:20, :30] = 255, 120, 0
    table = rows_of(model, tmp_path, frame, frame, masks={"1.png": (Stroke("rectangle", ((0, 0), (0.33, 0.29))),)})
    assert list(table["looks_polluted"]) == [True, False]


def test_the_flag_reaches_the_model_file_and_the_monitors_alert(folder, stand_in_encoder, tmp_path, capsys):
    file, incoming = tmp_path / "m.pofrm", tmp_path / "incoming"
    assert main(["fit", str(folder), "--target", "PM2.5", "--validate", "none", "--second-look", "-o", str(file)]) == 0
    model = pofrm.load_model(file)
    assert sum(score > model.scene.second_look.threshold + 1e-3 for score in stand_in_encoder) <= 3
    assert "--second-look" in repeat(model).command
    for hour in (10, 11, 12):
        save(incoming / f"20250320-{hour}00.png", bay(0.1, hour, tint=BROWN))
    assert main(["watch", str(file), str(incoming), "-o", str(tmp_path / "site"), "--once"]) == 0
    now = json.loads((tmp_path / "site" / "now.json").read_text(encoding="utf-8"))
    assert "haze" in [alert["kind"] for alert in now["alerts"]] and now["index_class"] is None


def test_without_the_weights_all_else_goes_on_and_says_so(model, folder, tmp_path, monkeypatch, capsys):
    model.save(tmp_path / "m.pofrm")
    monkeypatch.setattr(secondlook, "load_weights", load_weights)
    smoke = save(tmp_path / "incoming" / "20250320-1200.png", bay(1.6, tint=BROWN))
    assert main(["predict", str(tmp_path / "m.pofrm"), str(smoke)]) == 0
    table, told = capsys.readouterr()
    assert list(pd.read_csv(io.StringIO(table))["doubt"]) == ["hidden_view"]
    assert "No second look is taken" in told and "pofrm fetch --second-look" in told

    refitted = fitted(folder, target="PM2.5", validate="none", second_look=True)
    assert refitted.scene.second_look is None and "has no second look" in refitted.warnings[-1]
