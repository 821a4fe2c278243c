import csv
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from pofrm import Functional, POFRMRegressor
from pofrm.analysis.gapdemo import compare_modes
from pofrm.photos.masks.strokes import Stroke
from pofrm.synthetic.spectra import WAVELENGTHS, example_table
from tests.browser.dashboard import fetch, press, start, upload, visit
from tests.browser.helpers import PHONE, button, drag, touch, wait_idle, wait_saved


@pytest.fixture(scope="module")
def server(serve_module, tmp_path_factory, chromium_path):
    return start(serve_module, tmp_path_factory.mktemp("lab") / "work")


def estimates(page):
    return [int(text) for text in page.locator(".gap-card .estimate b").all_inner_texts()]


def test_a_stroke_is_answered_by_all_three_methods_on_one_screen(server, new_page):
    page = new_page(viewport={"width": 1366, "height": 768})
    visit(page, server, "Lab")
    expect(page.locator(".moral")).to_contain_text("With nothing hidden")
    whole, line = estimates(page), ((0.1, 0.85), (0.9, 0.8))
    drag(page, line)
    expect(page.locator(".moral")).to_contain_text("of the photo hidden")
    expect(page.locator(".moral")).to_be_in_viewport(ratio=1)
    answers = compare_modes("Smoggy", (Stroke("brush", line, 0.063),)).answers.values()
    assert estimates(page) == pytest.approx([answer.gapped.value for answer in answers], rel=0.05)
    assert estimates(page) != whole

    page.reload()
    expect(page.locator(".moral")).to_contain_text("of the photo hidden")
    wait_saved(page)
    button(page, "Undo").click()
    expect(page.locator(".moral")).to_contain_text("With nothing hidden")
    assert estimates(page) == whole


def test_a_phone_shows_the_photo_and_the_three_answers_together(server, new_page):
    page = new_page(**PHONE)
    visit(page, server, "Lab")
    wait_saved(page)
    touch(page, [(0.1, 0.85), (0.5, 0.8), (0.9, 0.8)])
    expect(page.locator(".moral")).to_contain_text("of the photo hidden")
    for shown in (page.get_by_test_id("editor-photo"), *page.locator(".gap-card .estimate").all()):
        expect(shown).to_be_in_viewport(ratio=1)


def test_a_study_ends_in_a_sentence(server, page, tmp_path):
    visit(page, server, "Lab")
    page.get_by_role("radio", name="The paper's studies").click()
    page.get_by_role("radio", name="5", exact=True).click()
    press(page, "Run 5 data sets")
    expect(page.get_by_test_id("lab-conclusion")).to_be_visible()
    page.reload()
    expect(page.get_by_test_id("lab-conclusion")).to_contain_text("luck")
    expect(page.get_by_test_id("lab-conclusion")).to_be_in_viewport()
    expect(page.locator(".violinlayer").first).to_be_attached()
    rows = list(csv.DictReader(fetch(page, "Download CSV", tmp_path / "lab.csv").open()))
    assert (len(rows), len({row["method"] for row in rows})) == (25, 5)


def test_a_table_of_curves_gives_the_librarys_beta_and_predictions_and_outlives_a_refresh(server, page, tmp_path):
    table = example_table()
    table.loc[:2, "fat"] = np.nan  # rows that are only to be predicted
    table.to_csv(tmp_path / "meat.csv", index=False)
    visit(page, server, "Photos")
    upload(page, tmp_path / "meat.csv")
    press(page, "Open it in the Lab")
    expect(page.get_by_test_id("curves-conclusion")).to_contain_text("does better than guessing the mean")
    page.reload()
    expect(page.get_by_test_id("curves-conclusion")).to_contain_text("β is not zero")
    wait_idle(page)

    X = Functional(table[WAVELENGTHS].to_numpy(), WAVELENGTHS)
    model = POFRMRegressor().fit(X[3:], table["fat"][3:])
    plot = page.locator(".st-key-lab_own_beta .js-plotly-plot")
    assert plot.evaluate("plot => Array.from(plot._fullData.at(-1).y)") == pytest.approx(model.beta_[0])
    downloaded = pd.read_csv(fetch(page, "Download the predictions", tmp_path / "predictions.csv"))
    assert downloaded["sample"].tolist() == table["sample"].tolist()
    assert downloaded["prediction"].to_numpy() == pytest.approx(model.predict(X))

    script = {}
    with chdir(tmp_path):
        exec(page.locator("[data-testid=stCode] code").text_content(), script)
    assert downloaded["held_out"][3:].to_numpy() == pytest.approx(script["held_out"])
