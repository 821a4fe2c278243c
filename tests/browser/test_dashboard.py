import csv
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect

from pofrm import load_model
from pofrm.analysis.workspace.shelf import Shelf
from pofrm.photos.strokes import rasterise
from tests.browser.dashboard import choose, click_point, fetch, fit, go_to, press, run_demo, sees, start, upload, visit
from tests.browser.helpers import PHONE, choose_scope, choose_tool, drag, editor, wait_idle, wait_saved
from tests.skies import write_skies


def zip_of(folder, target):
    return shutil.make_archive(target, "zip", folder.parent, folder.name)


def strokes_on_disk(folder):
    workspace = Shelf(folder).open(Shelf(folder).last_used)
    return workspace.history(workspace.training).masks()


def test_from_the_dimapur_zip_to_a_classifier_that_works_elsewhere(serve, new_page, shared, tmp_path):
    photos, page = shared / "data" / "dimapur", new_page()
    visit(page, start(serve, tmp_path / "here"), "Photos")
    upload(page, zip_of(photos, tmp_path / "dimapur"))
    sees(page, "122 Moderate, 228 Unhealthy for Sensitive Groups")

    press(page, "Next: prepare")
    page.get_by_role("radio", name="Grey").click()
    sees(page, "Grey, 32×32 cells, 100% visible")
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
    sees(page, "No training photo showed the grey part")
    expect(page.locator(".heatmaplayer image")).to_have_count(5)  # β twice, each with its grey part, and the matrix
    expect(page.locator(".card img")).to_have_count(12)
    expect(page.locator(".card .chances").first).to_contain_text("%")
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


def test_the_demo_leads_from_numbers_to_photos_and_to_a_refit(serve, page, tmp_path):
    run_demo(page, start(serve, tmp_path / "work"))
    expect(page.locator(".verdict")).to_contain_text("The photos help")
    sees(page, "Synthetic demo")

    missed = int(page.locator("[class*=st-key-][class*=confusion] .textpoint").nth(2).text_content())
    click_point(page, "confusion", 2)
    sees(page, f"{missed} photos of 150: label Polluted, prediction Clear")
    press(page, "Open b_Polluted")
    sees(page, "Orange pushed towards Polluted")
    page.get_by_role("dialog").get_by_role("button", name="Exclude").click()
    sees(page, "stale: the labels have changed")
    page.get_by_role("button", name="Refit").first.click()
    sees(page, "from 149 photos")
    expect(page.get_by_text("stale")).to_have_count(0)
    page.get_by_text("Compare with another fit").click()
    expect(page.locator(".verdict")).to_have_count(3)

    report = fetch(page, "Report", tmp_path / "report.html")
    reader, requests = page.context.new_page(), []
    reader.on("request", lambda request: requests.append(request.url))
    reader.goto(report.as_uri())
    expect(reader.locator(".heatmaplayer image").nth(2)).to_be_attached()  # the matrix, and β for several channels
    assert [url for url in requests if url.startswith("http")] == []
    reader.close()

    go_to(page, "Classify")
    press(page, "Try it on new synthetic photos")
    sees(page, "Accuracy on 9 labelled photos")
    sees(page, "Do not trust every photo")
    page.get_by_role("radio", name="Mask").click()
    before = page.get_by_test_id("live-verdict").inner_text()
    choose_tool(page, "rectangle")
    drag(page, [(0.01, 0.1), (0.99, 0.99)])
    wait_saved(page)
    assert "%" in before
    expect(page.get_by_test_id("live-verdict")).to_contain_text("No verdict")


def test_a_station_export_gives_readings_on_a_timeline(serve, page, tmp_path):
    run_demo(page, start(serve, tmp_path / "work"))
    go_to(page, "Photos")
    choose(page, "Labels come from", "station.csv")
    sees(page, "PM2.5 from")
    fit(page)
    sees(page, "The 90% intervals held")
    click_point(page, "Over-time", 0)
    expect(page.get_by_role("dialog")).to_contain_text("Taken 2025-03-17")
    expect(page.get_by_role("dialog").locator(".heatmaplayer image")).to_have_count(1)


def test_work_survives_a_refresh_a_second_tab_and_a_killed_server(serve, page, tmp_path):
    server = start(serve, tmp_path / "work")
    visit(page, server, "Photos")
    page.get_by_role("textbox").fill(str(write_skies(tmp_path / "skies")))
    press(page, "Open")
    sees(page, "Added 24 photo files")
    fit(page)
    go_to(page, "Prepare")
    drag(page, [(0.2, 0.2), (0.4, 0.4)])
    page.reload()
    wait_saved(page)
    assert [len(strokes) for strokes in strokes_on_disk(tmp_path / "work")[1].values()] == [1]

    server.kill()
    drag(page, [(0.6, 0.2), (0.8, 0.4)])
    expect(editor(page)).not_to_have_attribute("data-status", "saved")
    server.restart()
    page.reload()
    wait_saved(page)
    assert [len(strokes) for strokes in strokes_on_disk(tmp_path / "work")[1].values()] == [2]

    tab = page.context.new_page()
    visit(tab, server, "Results")
    sees(tab, "stale: the masks have changed")


def test_two_hosted_visitors_cannot_see_each_others_work(serve, new_page, tmp_path):
    server = start(serve, tmp_path / "hosted", "--shared")
    first, second = new_page(), new_page()
    visit(first, server, "Photos")
    expect(first.get_by_text("on this computer")).to_have_count(0)
    upload(first, zip_of(write_skies(tmp_path / "skies"), tmp_path / "skies"))
    sees(first, "Added 24 photo files")

    visit(second, server, "Prepare")
    sees(second, "There are no photos in this workspace yet")
    go_to(second, "My workspace")
    sees(second, "0 photos, 0 models")

    server.restart()
    visit(first, server, "Photos")
    expect(first.locator(".card img")).to_have_count(24)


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
    for name in ("POFRM", "Photos", "Prepare", "Model", "Results", "Classify", "Lab", "My workspace"):
        go_to(page, name)
        wait_idle(page)
        expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
        assert page.evaluate("document.querySelector('[data-testid=stMain]').scrollWidth") <= 390, name


def test_photos_are_labelled_in_the_grid_and_a_slow_fit_can_be_cancelled(serve, page, tmp_path):
    photos = sorted(write_skies(tmp_path / "skies").glob("*/*.png"))
    visit(page, start(serve, tmp_path / "work"), "Photos")
    upload(page, *photos[:4], *photos[-4:])
    sees(page, "No photo has a label yet")
    for label, files in (("Clear", photos[:4]), ("Hazy", photos[-4:])):
        for file in files:
            press(page, f"Select {file.name}")
        box = page.get_by_role("combobox", name="Label the selected photos")
        box.fill(label)
        box.press("Enter")
        sees(page, f"4 {label}")

    workspace = Shelf(tmp_path / "work").open("first")
    workspace.change(n_basis=20, validate="random", folds=8)
    go_to(page, "Model")
    page.get_by_role("button", name="Fit the model").click()
    press(page, "Cancel")
    assert workspace.fits.all() == []
    go_to(page, "Photos")
    page.get_by_text("Add photos or a table").click()
    upload(page, photos[5])
    sees(page, "Added 1 photo file")


def test_the_lab_runs_a_scenario(serve, page, tmp_path):
    visit(page, start(serve, tmp_path / "work"), "Lab")
    page.get_by_role("radio", name="5", exact=True).click()
    press(page, "Run 5 data sets")
    expect(page.locator(".violinlayer").first).to_be_attached()
    rows = list(csv.DictReader(fetch(page, "Download CSV", tmp_path / "lab.csv").open()))
    assert (len(rows), {row["method"] for row in rows}) == (15, {"POFRM", "POFRM-I", "POFRM-C"})
