import csv

import numpy as np
import pytest
from playwright.sync_api import expect

from pofrm import load_model
from pofrm.photos.masks.strokes import rasterise
from tests.browser.dashboard import fetch, fit, go_to, open_tab, press, sees, start, upload, visit
from tests.browser.disk import zip_of
from tests.browser.helpers import PHONE, choose_scope, choose_tool, drag, wait_idle, wait_saved
from tests.skies import write_skies


def test_from_the_dimapur_zip_to_a_classifier_that_works_elsewhere(serve, new_page, shared, tmp_path):
    photos, page = shared / "data" / "dimapur", new_page()
    visit(page, start(serve, tmp_path / "here"), "Photos")
    upload(page, zip_of(photos, tmp_path / "dimapur"))
    sees(page, "122 Moderate, 228 Unhealthy for Sensitive Groups")

    press(page, "Next: prepare")
    page.get_by_role("radio", name="Grey").click()
    expect(page.locator(".channels figcaption")).to_have_text(["Grey"])
    choose_tool(page, "crop")
    drag(page, [(0.1, 0.05), (0.9, 0.55)])
    choose_tool(page, "brush")
    drag(page, [(0.5, 0.2), (0.6, 0.3), (0.7, 0.2)])
    choose_tool(page, "rectangle")
    choose_scope(page, "all")
    drag(page, [(0.05, 0.02), (0.3, 0.3)])
    wait_saved(page)

    fit(page)
    expect(page.locator(".verdict")).to_contain_text("each class is a single day")
    expect(page.locator(".heatmaplayer image")).to_have_count(3)  # β, its grey part, and the matrix
    expect(page.locator(".card img")).to_have_count(4 + 12)
    expect(page.locator(".card .chances").first).to_contain_text("%")
    open_tab(page, "β")
    sees(page, "No training photo showed the grey part")
    open_tab(page, "Cautions")
    expect(page.get_by_role("link", name="Add photos")).to_be_visible()
    go_to(page, "Model")
    saved = fetch(page, "Download the model", tmp_path / "dimapur.pofrm")

    model = load_model(saved)
    assert model.settings.channels == ("grey",)
    assert model.settings.crop == pytest.approx((0.1, 0.05, 0.9, 0.55), abs=0.01)
    assert rasterise(model.settings.strokes, (200, 200)).mean() == pytest.approx(0.25 * 0.28, abs=0.01)
    assert model.about["n_own_masks"] == 1
    assert model.results.visible[0] < model.results.visible[1] < 0.9
    assert np.sum(model.validation["confusion"], axis=1).tolist() == [122, 228]

    other = new_page()
    visit(other, start(serve, tmp_path / "elsewhere"), "Model")
    upload(other, saved)
    sees(other, "Loaded dimapur.pofrm")
    go_to(other, "Results")
    expect(other.locator(".verdict")).to_contain_text("each class is a single day")
    go_to(other, "Classify")
    new = sorted(photos.glob("*/*.jpg"))[::100]
    upload(other, *new)
    expect(other.locator(".card .chances")).to_have_count(4)
    rows = list(csv.DictReader(fetch(other, "CSV", tmp_path / "new.csv").open(encoding="utf-8")))
    expected = model.predict(new).set_index("file")["p_Moderate"]
    assert {row["file"]: float(row["p_Moderate"]) for row in rows} == pytest.approx(expected.to_dict())

    upload(other, next((shared / "data" / "beijing" / "photos").iterdir()))
    sees(other, "does not know this scene")
    go_to(other, "Results")
    expect(other.locator("[class*=glance-beta] .heatmaplayer")).to_be_attached()
    expect(other.locator(".imagelayer image")).to_have_count(0)  # β is over no photo that the model was not fitted to


def test_names_stay_text_and_every_page_fits_a_phone(serve, new_page, tmp_path):
    names = ("a_A <b>x :red[x] $a$", "b_B *y* :smile:")
    page, server = new_page(**PHONE), start(serve, tmp_path / "work")
    visit(page, server, "Photos")
    upload(page, zip_of(write_skies(tmp_path / "skies", classes=names), tmp_path / "skies"))
    sees(page, "12 A <b>x :red[x] $a$, 12 B *y* :smile:")
    fit(page)
    text = page.locator("[data-testid=stMain]").inner_text().replace("\u2060", "")
    assert "A <b>x :red[x] $a$ or B *y* :smile:, from 24 photos" in text
    assert "A <b>x" in page.locator("[class*=st-key-][class*=confusion] .ytick text").first.text_content()
    for name in ("POFRM", "Photos", "Prepare", "Model", "Results", "Classify", "Monitor", "Lab", "My workspace"):
        go_to(page, name)
        wait_idle(page)
        expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
        assert page.evaluate("document.querySelector('[data-testid=stMain]').scrollWidth") <= 390, name
