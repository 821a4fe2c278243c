"""What a projector shows of Results, and a phone of one photo's answer, with no scrolling."""

import pytest
from PIL import Image
from playwright.sync_api import expect

from pofrm.synthetic.demo import sample_photos
from pofrm.workspace.demos import DEMO, fill_demo, fresh_demo
from pofrm.workspace.workspaces import FIRST, Workspaces
from tests.browser.dashboard import fetch, go_to, open_tab, run_demo, sees, start, upload, visit
from tests.browser.helpers import PHONE, wait_idle

PROJECTOR = {"viewport": {"width": 1280, "height": 720}}
WORDS_IN_VIEW = """() => {
    const words = [], nodes = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (nodes.nextNode()) {
        const parent = nodes.currentNode.parentElement, box = parent.getBoundingClientRect();
        const shown = parent.checkVisibility({ opacityProperty: true, visibilityProperty: true });
        const isIcon = parent.closest("[data-testid=stIconMaterial], #js-plotly-tester");
        if (!shown || isIcon || box.width <= 1 || box.top > innerHeight) continue;
        words.push(...nodes.currentNode.data.split(/\\s+/));
    }
    return words.filter((word) => /[\\p{L}\\d]/u.test(word));
}"""


@pytest.fixture(scope="module")
def demo(serve_module, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "work"
    workspaces = Workspaces(folder)
    fill_demo(workspaces.open(fresh_demo(workspaces, DEMO)), lambda *position: None)
    return start(serve_module, folder)


@pytest.fixture(scope="module")
def beijing(serve_module, shared, tmp_path_factory):
    """A model of Beijing that has not seen April."""
    folder = tmp_path_factory.mktemp("beijing") / "work"
    workspace = Workspaces(folder).open(FIRST)
    workspace.training.add_path(shared / "data" / "beijing" / "photos", workspace.runner())
    added = workspace.training.add_path(shared / "data" / "beijing" / "aqi.csv", workspace.runner())
    workspace.use_tables(added.tables)
    workspace.change(until="2017-03-31")
    workspace.fit()
    return start(serve_module, folder)


def check_first_screen(page, middle):
    for chart in ("glance-beta", middle):
        expect(page.locator(f"[class*={chart}] .js-plotly-plot")).to_be_in_viewport(ratio=1)
    expect(page.locator("[class*=glance-beta] .imagelayer image")).to_have_count(1)
    expect(page.locator(".st-key-few .card img")).to_have_count(4)
    expect(page.locator(".st-key-few .card").last).to_be_in_viewport(ratio=1)
    expect(page.locator(".verdict p")).to_have_count(1)
    expect(page.get_by_test_id("stAlert").filter(visible=True)).to_have_count(0)
    assert 40 < len(page.evaluate(WORDS_IN_VIEW)) < 120


def test_the_demo_passes_and_shows_beta_the_matrix_and_photos_at_once(demo, new_page, tmp_path):
    page = new_page(**PROJECTOR)
    run_demo(page, demo)
    check_first_screen(page, "confusion")
    expect(page.locator(".verdict")).to_contain_text("Fit for indicative use")
    expect(page.locator(".st-key-few .chances")).to_contain_text(["%"] * 4)

    width = page.locator("[class*=glance-beta] .js-plotly-plot").bounding_box()["width"]
    assert Image.open(fetch(page, "Save as PNG", tmp_path / "beta.png")).width == pytest.approx(3 * width, abs=3)
    assert "<image" in fetch(page, "Save as SVG", tmp_path / "beta.svg").read_text(encoding="utf-8")
    open_tab(page, "β")
    assert fetch(page, "β as a table", tmp_path / "beta.csv").read_text(encoding="utf-8").startswith("channel,")


def test_readings_show_estimated_against_measured_in_the_matrixs_place(beijing, new_page):
    page = new_page(**PROJECTOR)
    visit(page, beijing, "Results")
    check_first_screen(page, "agreement")


def test_a_phone_gets_the_whole_answer_for_one_photo_from_home(beijing, new_page, shared):
    page = new_page(**PHONE)
    visit(page, beijing)
    upload(page, shared / "data" / "beijing" / "photos" / "20170409-b.jpg")
    expect(page.locator(".answer .sentence")).to_contain_text("AQI is about")
    expect(page.locator(".answer .sentence")).to_contain_text(page.locator(".chances .top span").first.inner_text())
    expect(page.locator(".alike img")).to_have_count(3)
    wait_idle(page)
    for part in (".st-key-large-answer .picture", ".sentence", ".chances", ".record", ".alike"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    assert page.locator(".st-key-large-answer .picture").bounding_box()["height"] > 240
    page.get_by_text("Why?").click()
    sees(page, "Compared with an average photo")


def test_home_refuses_what_is_no_photo_and_the_demo_returns_after_an_experiment(demo, page, tmp_path):
    run_demo(page, demo)
    go_to(page, "POFRM")
    (tmp_path / "notes.jpg").write_text("no photo")
    upload(page, tmp_path / "notes.jpg")
    sees(page, "notes.jpg: is not a JPEG")
    name, data = next(each for each in sample_photos() if each[0].endswith(".jpg"))
    (photo := tmp_path / name.split("/")[-1]).write_bytes(data)
    upload(page, photo)
    expect(page.locator(".answer .chances")).to_contain_text("Polluted")

    run_demo(page, demo)
    go_to(page, "Classify")
    sees(page, "Try it on new synthetic photos")
    go_to(page, "Demo (synthetic)")
    expect(page.get_by_role("textbox", name="Name", exact=True).and_(page.locator("[value*=changed]"))).to_have_count(1)


def test_the_footer_leads_to_the_manual_whose_links_and_pictures_work(demo, page):
    visit(page, demo)
    expect(page.get_by_role("link", name="The paper")).to_have_attribute("href", "https://arxiv.org/abs/2510.26917")
    page.get_by_role("link", name="Manual").click()
    sees(page, "A photo a day from your window")
    assert page.locator(".st-key-manual img").first.evaluate("image => image.naturalWidth") > 100
    page.goto(page.locator(".st-key-manual a[href*=Monitor]").first.evaluate("link => link.href"))
    sees(page, "A report on the air")
