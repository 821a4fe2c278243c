"""What the product promises on the real photos and on the synthetic camera."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from skimage import data as pictures

from pofrm import load_model
from pofrm.analysis.bundled import DIMAPUR, build_dimapur
from pofrm.synthetic.camera import camera_frames
from pofrm.synthetic.demo import write_demo
from tests.fits import fitted
from tests.skies import save

UNRELATED = ("astronaut", "brick", "camera", "chelsea", "coffee", "coins", "grass", "moon", "page", "rocket")


@pytest.fixture(scope="module")
def camera_model(demo):
    return fitted(demo, demo / "station.csv", target="PM2.5")


def test_the_papers_in_sample_auc_over_ten_draws_of_gaps(real_photos):
    settings = {"preset": "paper", "random_gaps": 0.1, "validate": "none"}
    aucs = [fitted(real_photos / "dimapur", seed=seed, **settings).in_sample["auc"] for seed in range(10)]
    assert len(set(aucs)) == 10
    assert np.median(aucs) >= 0.92


def test_the_bundled_model_is_what_its_command_builds_and_holds_aggregates_only(real_photos):
    bundled, rebuilt = load_model(DIMAPUR), build_dimapur(real_photos / "dimapur")
    assert np.corrcoef(bundled.beta["grey"].ravel(), rebuilt.beta["grey"].ravel())[0, 1] > 0.999
    assert bundled.results is None
    assert bundled.about["card"] == rebuilt.about["card"]
    assert bundled.verdict["sentence"].endswith("each class is a single day.")


def test_india_and_nepal_leaving_out_one_date_at_a_time(real_photos):
    found = fitted(real_photos / "india-nepal", target="AQI", above=100, validate="day").validation
    assert (found["n_folds"], found["baseline"]["name"]) == (43, "the site")
    assert found["auc"] >= 0.83


@pytest.mark.parametrize(("hours", "score", "least"), [(None, "r2_log", 0.72), ("20-5", "r2", 0.5)])
def test_milan_at_all_hours_and_by_night(real_photos, hours, score, least):
    milan = real_photos / "milan"
    found = fitted(milan / "photos", milan / "station" / "PM2.5_MI Marche_ARPA.xlsx", hours=hours).validation
    assert found[score] >= least
    assert 0.85 <= found["coverage"] <= 0.95


def test_the_highway_within_its_instruments_range(real_photos):
    highway = real_photos / "highway"
    model = fitted(highway / "photos", highway / "visibility.csv", scale="log")
    found = model.validation
    assert found["r2_log"] >= 0.7 and found["r2"] > 0.5
    assert 0.85 <= found["coverage"] <= 0.95
    assert model.results.bounds.max() == model.results.held_out.max() == 20_000


def test_all_six_classes_run_from_clean_to_polluted(real_photos):
    model = fitted(real_photos / "india-nepal", target="AQI_Class", validate="none")
    assert model.classes == [
        "Good",
        "Moderate",
        "Unhealthy for Sensitive Groups",
        "Unhealthy",
        "Very Unhealthy",
        "Severe",
    ]
    assert model.beta["contrast"].shape == (1, 32, 32)
    level = model.results.fitted @ np.arange(6)
    assert np.all(np.diff([level[model.results.y == rank].mean() for rank in range(6)]) > 0)


def test_the_fixed_camera_is_accurate_and_its_intervals_hold(camera_model):
    found = camera_model.validation
    assert (found["scheme"], found["verdict"]["kind"]) == ("day", "help")
    assert min(found["r2"], found["r2_log"]) >= 0.8
    assert 0.85 <= found["coverage"] <= 0.95


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_readings_tell_nothing(demo, tmp_path, seed):
    table = pd.read_csv(demo / "labels.csv")
    table["PM2.5"] = np.random.default_rng(seed).permutation(table["PM2.5"])
    table.to_csv(tmp_path / "shuffled.csv", index=False)
    sentence = fitted(demo, tmp_path / "shuffled.csv", target="PM2.5").verdict["sentence"]
    assert sentence.startswith("The photos tell nothing beyond the baseline")


def test_new_days_are_familiar_and_covered(tmp_path):
    """Over three runs of weather, since the errors of one run's 30 days may be small by luck."""
    flagged, covered = [], []
    for seed in range(3):
        folder = write_demo(tmp_path / str(seed), days=70, seed=seed)
        model = fitted(folder, folder / "station.csv", target="PM2.5", until="2025-04-15")
        readings = pd.read_csv(folder / "labels.csv")[150:].reset_index()
        table = model.predict([folder / file for file in readings["file"]])
        flagged.append((table["status"] != "ok").mean())
        covered.append(readings["PM2.5"].between(table["lower"], table["upper"]).mean())
    assert max(flagged) <= 0.1
    assert 0.85 <= np.mean(covered) <= 0.95


def test_night_other_scenes_and_unrelated_pictures_are_flagged(camera_model, tmp_path):
    kinds = {
        "night": [frame.image for frame in camera_frames(10, hours=(2, 22), first_day=30)],
        "scene": [frame.image for scene in range(1, 6) for frame in camera_frames(2, hours=(9, 13), scene=scene)],
        "other": [np.asarray(Image.fromarray(getattr(pictures, name)()).convert("RGB")) for name in UNRELATED],
    }
    for kind, images in kinds.items():
        paths = [save(tmp_path / f"{kind}{at}.jpg", image) for at, image in enumerate(images)]
        assert (camera_model.predict(paths)["status"] != "ok").mean() >= 0.9, kind
