import re
import shutil

import pytest
from PIL import Image, ImageDraw
from playwright.sync_api import expect

from pofrm.workspace.workspaces import FIRST, Workspaces
from tests.browser.dashboard import choose, fetch, go_to, press, sees, start, upload, visit, wait_for_jobs
from tests.browser.disk import strokes_on_disk
from tests.browser.helpers import button, choose_scope, choose_tool, drag, editor, wait_idle, wait_saved

LINE = [(0.2, 0.3), (0.7, 0.6)]


def workspace_of(photos, folder):
    workspace = Workspaces(folder).open(FIRST)
    workspace.training.add_path(photos, workspace.runner())
    return workspace


def test_a_stroke_for_two_picked_photos_stays_on_them_and_masks_come_back_from_a_zip(serve, new_page, skies, tmp_path):
    files = [photo.file for photo in workspace_of(skies, tmp_path / "work").training.photos]
    page = new_page(viewport={"width": 1366, "height": 650})
    visit(page, start(serve, tmp_path / "work"), "Prepare")
    wait_for_jobs(page)
    for part in (editor(page).get_by_role("group", name="Apply to"), page.get_by_test_id("editor-legend")):
        expect(part).to_be_in_viewport(ratio=1)
    choose_scope(page, "all")
    drag(page, [(0.9, 0.1)])
    wait_saved(page)

    go_to(page, "Photos")
    for at in (1, 2):
        page.locator(f".st-key-card-{at} button").click()
        wait_idle(page)
    press(page, "Mask these")
    expect(editor(page)).to_have_attribute("data-scope", "selection")
    drag(page, LINE)
    wait_saved(page)
    shared, own = painted = strokes_on_disk(tmp_path / "work")
    assert (len(shared), sorted(own)) == (1, files[1:3])

    exported = fetch(page, "Export all masks", tmp_path / "masks.zip")
    choose_scope(page, "all")
    button(page, "Clear").click()
    sees(page, "Nothing hidden")
    upload(page, exported)
    sees(page, "Imported the mask for all photos and the masks of 2 photos")
    assert strokes_on_disk(tmp_path / "work") == painted
    button(page, "Undo").click()
    sees(page, "Nothing hidden")
    assert strokes_on_disk(tmp_path / "work") == ((), {})


def test_an_obstruction_is_shown_and_the_eraser_overrules_it(serve, page, demo, tmp_path):
    photos = shutil.copytree(demo, tmp_path / "photos")
    blotted = min(photos.glob("*/*-1200.jpg"))
    with Image.open(blotted) as image:
        ImageDraw.Draw(image).ellipse((180, 20, 300, 110), fill=(30, 25, 20))
        image.save(blotted)
    workspace_of(photos, tmp_path / "work")
    visit(page, start(serve, tmp_path / "work"), f"Prepare?photo={blotted.relative_to(photos).as_posix()}")
    legend = page.get_by_test_id("editor-legend")
    expect(legend.get_by_text("Found automatically")).to_be_visible()
    wait_for_jobs(page)
    assert int(legend.inner_text().partition("%")[0]) == pytest.approx(14, abs=6)  # the blot covers a tenth
    choose(page, "Work on", "With an obstruction")
    listed = button(page, re.compile("^Selection"))
    expect(listed).to_be_visible()
    wait_for_jobs(page)
    assert int(re.sub(r"\D", "", listed.inner_text())) < 50  # of 150, among them the camera's own birds
    sees(page, blotted.name)

    choose_tool(page, "rectangle")
    page.keyboard.down("Alt")
    drag(page, [(0.001, 0.001), (1.01, 1.01)])
    expect(legend).to_contain_text("Nothing hidden")
