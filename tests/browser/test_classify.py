import csv
import shutil

import pytest
from playwright.sync_api import expect

from pofrm.workspace.workspaces import FIRST, Workspaces
from tests.browser.dashboard import fetch, go_to, press, sees, start, upload, visit
from tests.browser.helpers import wait_idle
from tests.features.vision.pictures import pictures
from tests.skies import save


@pytest.fixture(scope="module")
def browser(browser, chromium_path, tmp_path_factory):
    """With a camera that films a cat."""
    film = save(tmp_path_factory.mktemp("camera") / "cat.mjpeg", pictures()["cat"], format="JPEG")
    flags = ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"]
    flags.append(f"--use-file-for-fake-video-capture={film}")
    filming = browser.browser_type.launch(executable_path=chromium_path, args=flags)
    yield filming
    filming.close()


@pytest.fixture
def workspace(skies, tmp_path):
    opened = Workspaces(tmp_path / "work").open(FIRST)
    opened.training.add_path(skies, opened.runner())
    opened.fit()
    return opened


def test_a_photo_from_the_camera_of_an_unknown_scene_gets_no_class(serve, page, workspace, tmp_path):
    visit(page, start(serve, tmp_path / "work"), "Classify")
    press(page, "Take a photo")
    dialog = page.get_by_role("dialog")
    page.wait_for_function("document.querySelector('video')?.currentTime > 2")  # it restarts as the dialog settles
    dialog.get_by_role("button", name="Take Photo").click()
    sees(page, "does not know this scene")
    press(page, "All new photos")
    expect(page.locator(".card .flag")).to_have_text(["Unfamiliar"])
    expect(page.locator(".chances")).to_have_count(0)
    [row] = csv.DictReader(fetch(page, "CSV", tmp_path / "a.csv").open(encoding="utf-8"))
    assert row["file"] == workspace.new.photos[0].file
    assert (row["status"], float(row["p_Clear"]) + float(row["p_Hazy"])) == ("unfamiliar", pytest.approx(1))


def test_verdicts_and_their_csv_follow_the_folder(serve, page, workspace, skies, tmp_path):
    folder, frames = tmp_path / "new", sorted(skies.rglob("*.png"))
    folder.mkdir()
    for name, frame in zip(("cut.png", "gone.png", "kept.png"), frames, strict=False):
        shutil.copy(frame, folder / name)
    workspace.new.add_path(folder, workspace.runner())
    visit(page, start(serve, tmp_path / "work"), "Classify")
    expect(page.locator(".card .chances")).to_have_count(3)

    (folder / "cut.png").write_bytes(frames[0].read_bytes()[:200])
    (folder / "gone.png").unlink()
    shutil.copy(frames[-1], folder / "added.png")
    sees(page, "added.png")
    sees(page, "1 unreadable")
    wait_idle(page)
    rows = csv.DictReader(fetch(page, "CSV", tmp_path / "a.csv").open(encoding="utf-8"))
    assert {row["file"]: row["status"] for row in rows} == {
        "added.png": "ok",
        "kept.png": "ok",
        "cut.png": "unreadable",
    }


def test_enter_on_a_card_keeps_the_focus(serve, page, workspace, tmp_path):
    visit(page, start(serve, tmp_path / "work"), "Photos")
    card = page.locator(".st-key-card-1 button:visible")
    card.press("Enter")
    expect(page.locator(".st-key-card-1 .chosen")).to_be_visible()
    wait_idle(page)
    expect(card).to_be_focused()

    go_to(page, "Results")
    card.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("Compared with an average photo")
    wait_idle(page)
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(card).to_be_focused()


def test_a_photo_gets_a_first_impression_without_a_model_and_where_it_is_unfamiliar(
    serve, page, real_weights, skies, tmp_path
):
    visit(page, start(serve, tmp_path / "work"))
    upload(page, save(tmp_path / "cat.png", pictures()["cat"]))
    expect(page.locator(".answer .sentence")).to_contain_text("Looks ")
    sees(page, "Clear-looking air can be polluted")

    opened = Workspaces(tmp_path / "work").open(FIRST)
    opened.training.add_path(skies, opened.runner())
    opened.fit()
    page.reload()
    expect(page.locator(".card .flag")).to_have_text("Unfamiliar")
    expect(page.locator(".card")).to_contain_text("Looks ")
