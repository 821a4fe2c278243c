import shutil

import numpy as np
import pytest
from PIL import Image
from scipy.special import logit

from pofrm.analysis.explanation import explain
from pofrm.analysis.scanning import scan
from pofrm.errors import PofrmError
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.sources import list_sources
from pofrm.photos.spoiled import CARD_REASON
from pofrm.runtime.runner import Runner
from pofrm.tables.aqi import index_class
from tests.fits import fitted, opened
from tests.photos.test_spoiled import card
from tests.skies import save, sky, write_skies


@pytest.fixture(scope="module")
def model(skies):
    return fitted(skies)


def mask_of(path, rows):
    return save(path, (np.arange(48) < rows)[:, None].repeat(64, axis=1))


def test_every_input_gets_a_row_in_order_with_its_status(model, tmp_path):
    photos = {
        "z.png": sky(0.1, 100),
        "black.png": np.zeros((48, 64, 3), np.uint8),
        "white.png": np.full((48, 64, 3), 255, np.uint8),
        "dusk.png": sky(0.1) // 4,
        "green.png": sky(0.1)[..., [0, 2, 1]],
        "clear.png": np.zeros((48, 64, 4), np.uint8),
        "copy.png": sky(0.1, 100),
    }
    paths = [save(tmp_path / name, pixels) for name, pixels in photos.items()]
    (tmp_path / "cut.png").write_bytes(paths[0].read_bytes()[:200])
    table = model.predict([*paths, tmp_path / "cut.png", tmp_path / "gone.png", paths[0]])
    assert list(table) == [
        "file",
        "time",
        "status",
        "reason",
        "prediction",
        "p_Clear",
        "p_Hazy",
        "lower",
        "upper",
        "visible",
        "haze",
        "doubt",
        "view",
    ]
    assert list(table["file"][:7]) == list(photos)
    statuses = "ok blank blank unfamiliar unfamiliar too_little_visible ok unreadable unreadable ok"
    assert list(table["status"]) == statuses.split()
    kept = table["status"].isin(["ok", "unfamiliar"])
    assert table["p_Hazy"].notna().equals(kept) and table["prediction"].notna().equals(kept)
    assert table["p_Hazy"][kept].between(table["lower"][kept], table["upper"][kept]).all()
    assert (table["prediction"][0], table["reason"][3]) == (
        "Clear",
        "it is much darker than the training photos; the model would need labelled photos in such light",
    )


def test_training_photos_predict_as_they_were_fitted(model, skies):
    assert model.predict(skies)[["p_Clear", "p_Hazy"]].to_numpy() == pytest.approx(model.results.fitted, abs=1e-9)


@pytest.mark.parametrize("preset", ["standard", "paper"])
def test_pixels_under_a_mask_change_no_probability(skies, tmp_path, preset):
    model, pixels = fitted(skies, preset=preset, validate="none"), sky(0.4, 7)
    mask = mask_of(tmp_path / "mask.png", 3)
    changed = np.concatenate([np.full_like(pixels[:3], 255), pixels[3:]])
    before, after = (
        model.predict(save(tmp_path / f"{at}.png", each), masks=mask) for at, each in enumerate([pixels, changed])
    )
    assert before["p_Hazy"][0] == after["p_Hazy"][0] != model.predict(tmp_path / "1.png")["p_Hazy"][0]


def test_too_little_visible_depends_on_what_the_model_relies_on(skies, tmp_path):
    model = fitted(skies, masks=mask_of(tmp_path / "top.png", 36), validate="none")
    photo = save(tmp_path / "new.png", sky(0.2, 50))
    assert np.isnan(model.beta["lightness"][0, :24]).all() and np.isfinite(model.beta["lightness"][0, 24:]).all()
    assert model.predict(photo).loc[0, ["status", "visible"]].tolist() == ["ok", 0.25]
    assert model.predict(photo, masks=mask_of(tmp_path / "more.png", 46))["status"][0] == "too_little_visible"


def test_beta_is_upright_and_points_to_the_last_class(tmp_path):
    random = np.random.default_rng(0)
    for at in range(80):
        pixels = np.array(Image.fromarray(random.normal(120, 15, (4, 4)).astype("f4")).resize((32, 32)))
        pixels[:10, 22:] += 25 * (at % 2)
        save(tmp_path / ("Good", "Poor")[at % 2] / f"{at}.png", pixels.astype(np.uint8))
    beta = fitted(tmp_path, channels=["grey"], validate="none").beta["grey"][0]
    row, column = np.unravel_index(beta.argmax(), beta.shape)
    assert row < 10 and column >= 22


def test_pm25_has_intervals_an_index_class_and_covariates(skies):
    model = fitted(skies, skies / "labels.csv", target="pm2.5", covariates=["humidity"], index="india")
    table, without = model.predict(skies, labels=skies / "labels.csv"), model.predict(skies)
    assert table["prediction"].to_numpy() == pytest.approx(model.results.fitted)
    assert (
        (table["lower"] > 0) & (table["lower"] < table["prediction"]) & (table["prediction"] < table["upper"])
    ).all()
    assert list(table["index_class"]) == [index_class(value, "india") for value in table["prediction"]]
    assert set(without["reason"]) == {"no humidity was given, so its average stands in"}


def test_the_threshold_moves_the_prediction(model, skies):
    chances = model.predict(skies)["p_Hazy"]
    cut = float(np.sort(chances)[5:7].mean())
    assert list(model.with_threshold(cut).predict(skies)["prediction"] == "Hazy") == list(chances > cut)


@pytest.mark.parametrize("kind", ["two", "observed", "ordered", "unordered", "number"])
def test_the_map_of_why_sums_to_the_linear_predictor(tmp_path, kind):
    names = {"ordered": ("Good", "Fair", "Poor"), "unordered": ("fog", "dust", "ash")}.get(kind, ("Good", "Poor"))
    folder = write_skies(tmp_path, names)
    settings = {"observed": {"gaps": "observed"}, "number": {"target": "PM2.5", "covariates": ["humidity"]}}.get(
        kind, {}
    )
    model = fitted(folder, validate="none", **settings)
    photo = scan(list_sources(folder).photos, Runner())[0][13]
    masks = {photo.file: (Stroke("rectangle", ((0.1, 0.1), (0.3, 0.4))),)}
    why = explain(model, photo, masks, Runner(), covariates={"humidity": np.array([80.0])})
    assert why.base + why.total.sum() + sum(why.covariates.values()) == pytest.approx(why.linear_predictor, abs=1e-6)
    if kind == "two":
        plain = explain(model, photo, {}, Runner())
        assert plain.linear_predictor == pytest.approx(logit(model.results.fitted[13, 1]), abs=1e-4)


def test_a_covariate_far_out_of_range_is_unfamiliar(skies, tmp_path):
    model = fitted(skies, target="PM2.5", covariates=["humidity"])
    (tmp_path / "wet.csv").write_text("file,humidity\n20250301-0800.png,5000\n20250301-0900.png,50")
    table = model.predict(skies / "a_Clear", labels=tmp_path / "wet.csv")
    assert list(table["status"][:2]) == ["unfamiliar", "ok"]
    assert table["upper"][1] > 1.05 * table["lower"][1]  # 24 photos cannot give a sure answer


def test_overlapping_and_odd_inputs_each_get_their_rows(model, skies):
    paths = [skies / "a_Clear", skies / "a_Clear" / "20250301-0800.png", skies / "labels.csv", "no\udcf6", "no\udcf6"]
    assert list(model.predict(paths)["status"]) == ["ok"] * 13 + ["unreadable"] * 3


def test_the_library_reads_each_table_in_its_own_zone_and_unit(skies, tmp_path):
    model, photo = fitted(skies, target="PM2.5", camera_zone="UTC+1"), skies / "a_Clear" / "20250301-0800.png"
    table = tmp_path / "station.csv"
    table.write_text("time,north,south\n2025-03-01 07:00,0.011,0.021\n2025-03-01 08:00,0.012,0.022")
    found = model.predict(photo, labels=table, target="south", unit="mg/m³", table_zones={"station.csv": "UTC"})
    assert found["measured"].tolist() == pytest.approx([21])
    with pytest.raises(PofrmError, match="where"):
        model.predict(photo, labels=table, where="station=A")


def test_a_no_signal_card_gets_no_estimate_and_a_fit_names_it(model, skies, tmp_path):
    photos = shutil.copytree(skies, tmp_path / "photos")
    path = save(next(photos.rglob("*.*g")).with_name("card.png"), card("gray"))
    row = model.predict([path]).iloc[0]
    assert (row["status"], row["reason"], row.isna()["prediction"]) == ("blank", CARD_REASON, True)
    _, unused = opened(photos, validate="none").fit(Runner())
    assert [each.file.rpartition("/")[2] for each in unused if each.reason == CARD_REASON] == ["card.png"]
