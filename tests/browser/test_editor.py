"""The mask editor in Chromium, judged by what Python receives and by what the canvas shows."""

import base64
import io
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from scipy.ndimage import binary_erosion

from pofrm.photos.masks.strokes import Stroke, mask_stroke, rasterise
from pofrm.ui.editor.component import editor_script
from tests.browser.helpers import (
    PHONE,
    button,
    choose_scope,
    choose_tool,
    drag,
    editor,
    on_screen,
    streamlit_command,
    touch,
    wait_idle,
    wait_saved,
)
from tests.conftest import ROOT

LINE = [(0.2, 0.3), (0.7, 0.6)]


class Harness:
    """One store of editor_app.py."""

    def __init__(self, server, folder):
        self.server = server
        self.folder = folder

    def open(self, page, **settings):
        (self.folder / "settings.json").write_text(json.dumps(settings))
        page.goto(f"{self.server.url}/?store={self.folder.name}")
        wait_saved(page)

    def switch(self, name, on):
        path = self.folder / name
        path.touch() if on else path.unlink(missing_ok=True)

    @property
    def edits(self):
        journal = self.folder / "edits.jsonl"
        return [json.loads(line) for line in journal.read_text().splitlines()] if journal.exists() else []

    def field(self, name):
        return [edit[name] for edit in self.edits]

    @property
    def starts(self):
        """The x at which each stroke began."""
        return [round(stroke["points"][0][0], 2) for stroke in self.field("stroke")]


@pytest.fixture(scope="module")
def server(serve_module, tmp_path_factory, chromium_path):
    script = Path(__file__).with_name("editor_app.py")
    env = {"EDITOR_FOLDER": tmp_path_factory.getbasetemp(), "PYTHONPATH": ROOT}
    return serve_module(streamlit_command(script), env=env, cwd=tmp_path_factory.mktemp("editor"))


@pytest.fixture
def app(server, tmp_path_factory):
    harness = Harness(server, tmp_path_factory.mktemp("store"))
    yield harness
    harness.switch("hold", False)
    harness.switch("linger", False)


def near(expected):
    return pytest.approx(np.array(expected), abs=0.006)


def upright(x):
    return [(x, 0.2), (x, 0.8)]


def overlay(page):
    """The RGBA pixels that the editor has drawn over the photo, which must be wholly in view."""
    page.evaluate("() => new Promise(requestAnimationFrame)")
    canvas = page.get_by_test_id("editor-gaps")
    png = base64.b64decode(canvas.evaluate("canvas => canvas.toDataURL()").partition(",")[2])
    stage, photo = canvas.bounding_box(), page.get_by_test_id("editor-photo").bounding_box()
    left, top = photo["x"] - stage["x"], photo["y"] - stage["y"]
    box = (left, top, left + photo["width"], top + photo["height"])
    return np.asarray(Image.open(io.BytesIO(png)).crop(tuple(map(round, box))))


def shows_gap(page, x, y):
    alpha = overlay(page)[..., 3]
    return alpha[int(y * alpha.shape[0]), int(x * alpha.shape[1])] > 0


def outbox(page):
    return page.evaluate("Object.keys(localStorage).filter((name) => name.startsWith('pofrm.outbox.'))")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_each_tool_sends_its_stroke_with_the_chosen_scope(app, page):
    app.open(page, selection="hazy", selection_size=12)
    triangle = [(0.5, 0.1), (0.9, 0.1), (0.7, 0.4)]
    drag(page, LINE)
    choose_tool(page, "eraser")
    choose_scope(page, "selection")
    drag(page, [(0.4, 0.4)])
    choose_tool(page, "rectangle")
    choose_scope(page, "all")
    drag(page, [(0.5, 0.5)])
    drag(page, [(0.6, 0.7), (1.2, 1.1)])
    choose_tool(page, "lasso")
    page.keyboard.down("Alt")
    drag(page, triangle, steps=1)
    page.keyboard.up("Alt")
    wait_saved(page)

    brush, eraser, rectangle, lasso = strokes = app.field("stroke")
    kinds = [("brush", False), ("brush", True), ("rectangle", False), ("lasso", True)]
    assert [(stroke["tool"], stroke["erase"]) for stroke in strokes] == kinds
    assert [brush["points"][0], brush["points"][-1]] == near(LINE)
    assert eraser["points"] == near([(0.4, 0.4)])
    assert rectangle["points"] == near([(0.6, 0.7), (1, 1)])
    assert lasso["points"] == near(triangle)
    assert app.field("scope") == ["photo", "selection", "all", "all"]
    assert {(edit["album"], edit["photo"], edit["selection"]) for edit in app.edits} == {
        ("training", "photo-0", "hazy")
    }
    expect(page.get_by_test_id("editor-status")).to_have_text("Saved")
    assert outbox(page) == []


def test_gaps_are_drawn_where_rasterise_puts_them(app, page):
    corner, hole = np.zeros((2, 20, 30), bool)
    corner[12:, :9] = hole[15:18, 2:5] = True
    strokes = [
        mask_stroke(corner),
        Stroke("image", png=mask_stroke(hole).png, erase=True),
        Stroke("brush", ((-0.1, 0.1), (0.3, 0.4), (0.4, 0.1)), 0.04),
        Stroke("brush", ((0.45, 0.8),), 0.06),
        Stroke("lasso", ((0.7, 0.02), (0.82, 0.55), (0.5, 0.2), (0.9, 0.2), (0.58, 0.55))),
        Stroke("rectangle", ((0.95, 0.9), (0.6, 0.65))),
        Stroke("brush", ((0.7, 0.6), (0.8, 1.0), (1.0, 0.3)), 0.02, erase=True),
    ]
    fixed = [Stroke("rectangle", ((0.92, 0.3), (1.0, 0.5)))]
    app.open(page, strokes=[s.to_json() for s in strokes], fixed=[s.to_json() for s in fixed])

    red, _, blue, alpha = overlay(page).transpose(2, 0, 1)
    for tint, layer in ((red > blue, strokes), (red < blue, fixed)):
        drawn, expected = tint & (alpha > 70), rasterise(layer, alpha.shape)
        assert not binary_erosion(drawn ^ expected, np.ones((2, 2))).any()
        assert drawn.sum() == pytest.approx(expected.sum(), rel=0.05)


def test_the_eraser_clears_what_was_found_and_leaves_a_fixed_gap(app, page):
    found, fixed = (Stroke("rectangle", ((x, 0.2), (x + 0.3, 0.8))).to_json() for x in (0.1, 0.6))
    app.open(page, found=[found], fixed=[fixed])
    expect(page.get_by_test_id("editor-legend")).to_have_text("Found automatically Random gap", use_inner_text=True)
    choose_tool(page, "eraser")
    drag(page, [(0.05, 0.5), (0.95, 0.5)])
    wait_saved(page)
    assert [shows_gap(page, x, y) for x, y in ((0.25, 0.3), (0.25, 0.5), (0.75, 0.5))] == [True, False, True]


def test_a_wide_scope_ends_with_its_set_of_photos_and_with_the_visit(app, page):
    app.open(page)
    choose_scope(page, "all")
    drag(page, LINE)
    wait_saved(page)
    expect(editor(page)).to_have_attribute("data-scope", "all")
    (app.folder / "settings.json").write_text(
        json.dumps({"selection": "two", "selection_size": 2, "scope": "selection"})
    )
    page.get_by_text("Blue").click()
    expect(editor(page)).to_have_attribute("data-scope", "selection")

    choose_scope(page, "all")
    page.get_by_role("link", name="Other").click()
    expect(page.get_by_text("1 edits after")).to_be_visible()
    wait_idle(page)
    page.go_back()
    expect(editor(page)).to_have_attribute("data-scope", "selection")


def test_a_crop_is_drawn_adjusted_moved_and_reset(app, page):
    app.open(page)
    choose_tool(page, "crop")
    drag(page, [(0.7, 0.6), (0.2, 0.2)])
    drag(page, [(0.7, 0.4), (0.8, 0.5)])
    drag(page, [(0.2, 0.2), (0.1, 0.3)])
    drag(page, [(0.5, 0.45), (0.9, 0.55)])
    drag(page, [(0.1, 0.1), (0.11, 0.2)])
    button(page, "Reset crop").click()
    wait_saved(page)
    drag(page, [(0.002, 0.002), (0.6, 0.4)])  # from the photo's corner
    wait_saved(page)
    boxes = [(0.2, 0.2, 0.7, 0.6), (0.2, 0.2, 0.8, 0.6), (0.1, 0.3, 0.8, 0.6), (0.3, 0.4, 1, 0.7), (0, 0, 1, 1)]
    assert app.field("crop") == near([*boxes, (0.002, 0.002, 0.6, 0.4)])
    assert set(app.field("scope")) == {"all"}

    app.open(page, can_crop=False)
    press(page, "c")
    expect(editor(page)).to_have_attribute("data-tool", "brush")
    expect(button(page, "Crop")).to_be_hidden()


def test_keys_choose_tools_walk_the_history_and_change_the_photo(app, page):
    app.open(page)
    expect(button(page, "Undo")).to_be_disabled()
    for key, tool in {"e": "eraser", "r": "rectangle", "l": "lasso", "c": "crop", "b": "brush"}.items():
        press(page, key)
        expect(editor(page)).to_have_attribute("data-tool", tool)
    expect(page.get_by_role("dialog")).to_have_count(0)

    drag(page, upright(0.1))
    press(page, "]", "]", "[")
    choose_scope(page, "all")
    drag(page, upright(0.3))
    drag(page, upright(0.9), release=False)
    press(page, "Escape")
    page.mouse.up()
    press(page, "Control+z", "Control+Shift+z", "Control+z", "Control+y")
    button(page, "Clear").click()
    wait_saved(page)
    assert app.field("kind") == ["stroke", "stroke", "undo", "redo", "undo", "redo", "clear"]
    assert not overlay(page).any()
    button(page, "Undo").click()
    wait_saved(page)
    assert shows_gap(page, 0.3, 0.5)

    press(page, *["ArrowRight"] * 9, "ArrowLeft")
    button(page, "Previous photo").click()
    wait_saved(page)
    expect(page.get_by_text("Photo 7 has 1 strokes")).to_be_visible()
    drag(page, upright(0.5))
    wait_saved(page)
    first, second, *_, last = app.edits
    assert first["stroke"]["radius"] < second["stroke"]["radius"] == last["stroke"]["radius"]
    assert (last["photo"], last["scope"]) == ("photo-7", "all")


def test_keys_are_left_to_the_widget_that_has_the_focus(app, page):
    app.open(page)
    note = page.get_by_label("Note")
    note.click()
    press(page, "r", "e", "ArrowLeft", " ", "0")
    expect(note).to_have_value("r 0e")
    page.get_by_role("slider", name="Level").focus()
    press(page, "ArrowRight")
    expect(page.get_by_test_id("stSliderThumbValue")).to_have_text("6")
    page.get_by_text("Grey").click()
    press(page, "ArrowRight")
    expect(page.get_by_role("radio", name="Blue")).to_be_checked()
    wait_saved(page)
    expect(editor(page)).to_have_attribute("data-tool", "brush")
    expect(page.get_by_text("Photo 0 has")).to_be_visible()

    drag(page, LINE)
    press(page, "ArrowRight")
    expect(page.get_by_text("Photo 1 has")).to_be_visible()


def test_strokes_land_on_the_photo_after_zoom_and_pan(app, page):
    app.open(page)
    zoom = button(page, "Fit the photo")
    press(page, "+", "+", "+", "-")
    expect(zoom).to_have_text("200%")
    for mouse_button in ("middle", "left"):
        [target] = on_screen(page, [(0.55, 0.55)])
        if mouse_button == "left":
            page.keyboard.down("Space")
        drag(page, [(0.5, 0.5), (0.55, 0.55)], button=mouse_button)
        page.keyboard.up("Space")
        assert on_screen(page, [(0.5, 0.5)])[0] == pytest.approx(target, abs=1)

    [held] = on_screen(page, [(0.4, 0.4)])
    page.mouse.move(*held)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    expect(zoom).to_have_text("270%")
    assert on_screen(page, [(0.4, 0.4)])[0] == pytest.approx(held, abs=1)

    drag(page, [(0.35, 0.35), (0.45, 0.45)], steps=1)
    wait_saved(page)
    assert [stroke["points"] for stroke in app.field("stroke")] == near([[(0.35, 0.35), (0.45, 0.45)]])
    press(page, "0")
    expect(zoom).to_have_text("100%")


def test_on_a_phone_one_finger_paints_and_two_zoom(app, new_page):
    page = new_page(**PHONE)
    app.open(page, size=(224, 224), selection="hazy", selection_size=12)
    for control in editor(page).get_by_role("button").all():
        box = control.bounding_box()
        assert min(box["width"], box["height"]) >= 40
        assert 0 <= box["x"] <= 390 - box["width"]
    assert page.get_by_test_id("editor-photo").bounding_box()["width"] > 300

    touch(page, [(0.2, 0.3), (0.4, 0.4), (0.7, 0.6)])
    touch(page, [(0.4, 0.5), (0.3, 0.5), (0.2, 0.5)], [(0.6, 0.5), (0.7, 0.5), (0.8, 0.5)])
    expect(button(page, "Fit the photo")).to_have_text("300%")
    wait_saved(page)
    [stroke] = app.field("stroke")
    assert [stroke["points"][0], stroke["points"][-1]] == near(LINE)


def test_a_fast_hand_loses_nothing_while_the_layout_shifts(app, page):
    app.open(page, shifting=True)
    columns = [round(0.05 * number, 2) for number in range(1, 16)]
    for x, y in on_screen(page, [(x, 0.3) for x in columns]):
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x, y + 80)
        page.mouse.up()
    expect(page.get_by_text("Photo 0 has 15 strokes")).to_be_visible()
    assert app.starts == columns


def test_a_stroke_counts_while_a_slow_page_has_the_editor_out_of_its_place(app, page):
    """After one stroke the editor is off the page. After four its buttons are pushed to where the photo was."""
    app.open(page, shifting=True)
    places = on_screen(page, [(x / 10, 0.1) for x in range(1, 6)])

    def stroke_and_linger(place, count):
        app.switch("linger", True)
        page.mouse.click(*place)
        expect(page.get_by_text(f"Photo 0 has {count} strokes")).to_be_visible()
        page.wait_for_timeout(1200)

    stroke_and_linger(places[0], 1)
    page.mouse.click(*places[1])
    page.mouse.click(*places[2])
    app.switch("linger", False)
    wait_saved(page)

    stroke_and_linger(places[3], 4)
    stage = page.get_by_test_id("editor-stage").bounding_box()
    page.mouse.move(stage["x"] + 20, stage["y"] + 20)
    page.mouse.click(*places[4])
    clear = button(page, "Clear").bounding_box()
    page.mouse.click(clear["x"] + 10, clear["y"] + 10)
    app.switch("linger", False)
    wait_saved(page)
    assert app.field("kind") == ["stroke"] * 6
    assert [stroke["points"][0] for stroke in app.field("stroke")[:5]] == near([(x / 10, 0.1) for x in range(1, 6)])


def test_new_data_does_not_disturb_a_stroke_in_progress(app, page):
    app.open(page, shifting=True)
    app.switch("hold", True)
    drag(page, upright(0.1))
    press(page, "ArrowRight")
    expect(page.get_by_test_id("editor-status")).to_have_text("Saving…")
    assert shows_gap(page, 0.1, 0.5)

    drag(page, [(0.5, 0.2), (0.5, 0.5)], release=False)
    app.switch("hold", False)
    expect(page.get_by_text("Photo 1 has 0 strokes")).to_be_visible()
    wait_saved(page)
    assert shows_gap(page, 0.1, 0.5)
    assert shows_gap(page, 0.5, 0.4)
    page.mouse.move(*on_screen(page, [(0.8, 0.5)])[0])
    page.mouse.up()
    wait_saved(page)

    points = app.edits[1]["stroke"]["points"]
    assert [points[0], points[-1]] == near([(0.5, 0.2), (0.8, 0.5)])
    assert app.field("photo") == ["photo-0", "photo-0"]
    assert not overlay(page).any()


def test_edits_refused_by_a_full_disk_survive_a_refresh(app, page):
    app.open(page)
    app.switch("full", True)
    drag(page, upright(0.2))
    drag(page, upright(0.4))
    press(page, "ArrowRight")
    expect(page.get_by_text("Photo 1 has")).to_be_visible()
    page.reload()
    expect(page.get_by_test_id("editor-problem")).to_contain_text("<b>masks</b>.json: cannot be written")
    assert shows_gap(page, 0.4, 0.5)
    assert app.edits == []

    app.switch("full", False)
    wait_saved(page)
    assert app.starts == [0.2, 0.4]
    expect(page.get_by_test_id("editor-problem")).to_be_hidden()
    expect(page.get_by_text("Photo 0 has 2 strokes")).to_be_visible()


def test_the_courier_delivers_after_a_page_switch_and_is_otherwise_unnoticed(app, page):
    app.open(page)
    app.switch("full", True)
    drag(page, upright(0.2))
    drag(page, upright(0.4))
    page.get_by_role("link", name="Other").click()
    expect(page.get_by_text("0 edits after")).to_be_visible()
    app.switch("full", False)
    expect(page.get_by_text("2 edits after")).to_be_visible()
    page.wait_for_function("!Object.keys(localStorage).some((name) => name.startsWith('pofrm.outbox.'))")
    assert app.starts == [0.2, 0.4]

    page.goto(f"{app.server.url}/other?store={app.folder.name}")
    expect(page.get_by_test_id("stBidiComponentIsolated")).to_be_attached()
    wait_idle(page)
    expect(page.get_by_text("2 edits after 1 runs")).to_be_visible()
    above, middle, below = (text.bounding_box()["y"] for text in page.get_by_test_id("stText").all())
    assert middle - above == pytest.approx(below - middle, abs=0.5)


def test_a_second_tab_delivers_for_a_closed_one_and_damaged_edits_are_dropped(app, page):
    app.open(page)
    second = page.context.new_page()
    app.open(second)
    app.switch("full", True)
    drag(second, upright(0.2))
    expect(editor(second)).to_have_attribute("data-status", "refused")
    second.evaluate(
        """(name) => {
            const edit = JSON.parse(localStorage.getItem(name));
            const prefix = name.slice(0, -edit.id.length);
            localStorage.setItem(prefix + "torn", "{");
            localStorage.setItem(prefix + "odd", JSON.stringify({...edit, id: "odd", stroke: {points: [7]}}));
        }""",
        outbox(second)[0],
    )
    second.close()
    app.switch("full", False)
    drag(page, upright(0.4))
    wait_saved(page)
    assert app.starts == [0.2, 0.4]
    assert outbox(page) == []


def test_strokes_made_while_the_server_is_dead_arrive_when_it_is_back(app, page):
    app.open(page)
    drag(page, upright(0.2))
    wait_saved(page)
    app.switch("hold", True)
    drag(page, upright(0.4))
    app.server.kill()
    try:
        expect(editor(page)).to_have_attribute("data-status", "offline")
        drag(page, upright(0.6))
        assert shows_gap(page, 0.6, 0.5)
    finally:
        app.switch("hold", False)
        app.server.restart()
    wait_saved(page)
    assert app.starts == [0.2, 0.4, 0.6]


def test_older_data_that_arrives_late_is_ignored_unless_a_new_session_sent_it(page):
    show = """async ([script, sendings]) => {
        const { default: mount } = await import(URL.createObjectURL(new Blob([script], { type: "text/javascript" })));
        const usual = { key: "k", image: "", size: [4, 3], crop: [0, 0, 1, 1], nPhotos: 1, selectionSize: 0 };
        const unmasked = { scope: "photo", strokes: [], found: [], fixed: [], lost: [] };
        const shown = [];
        for (const [session, number] of sendings) {
            const data = { ...usual, ...unmasked, session, number, caption: `${session} ${number}` };
            mount({ data, parentElement: document.body, setTriggerValue() {} });
            await new Promise((resolve) => setTimeout(resolve, 200));
            shown.push(document.body.textContent.match(/(first|second) \\d/)[0]);
        }
        return shown;
    }"""
    sendings = [("first", 2), ("first", 1), ("first", 3), ("second", 1)]
    assert page.evaluate(show, [editor_script(), sendings]) == ["first 2", "first 2", "first 3", "second 1"]
