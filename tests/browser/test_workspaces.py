from contextlib import closing
from http.client import HTTPConnection

import numpy as np
import pytest
from playwright.sync_api import expect
from skimage.color import rgb2xyz

from pofrm.files import APP_ROOT
from pofrm.workspace.workspaces import FIRST, Workspaces
from tests.browser.dashboard import fetch, fit, go_to, press, sees, start, upload, visit
from tests.browser.disk import strokes_on_disk, zip_of
from tests.browser.helpers import drag, editor, streamlit_command, wait_idle, wait_saved
from tests.skies import write_skies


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


def test_photos_are_labelled_in_the_grid(serve, page, tmp_path):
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

    page.get_by_text("Add photos or a table").click()
    upload(page, photos[5])
    sees(page, "Added 1 photo file")


def two_workspaces(folder):
    workspaces = Workspaces(folder)
    workspaces.open(FIRST).store.set(name="Roof")
    return workspaces, workspaces.create("Garden")


def shows(page, name):
    expect(page.locator(".st-key-nav a").last).to_contain_text(name)


def test_two_tabs_keep_their_workspaces_and_their_first_action_after_a_restart(serve, page, skies, tmp_path):
    workspaces, garden = two_workspaces(tmp_path / "work")
    workspaces.open(garden).training.add_path(skies, workspaces.open(garden).runner())
    server, other = start(serve, tmp_path / "work"), page.context.new_page()
    visit(page, server, "Photos")
    visit(other, server, "Workspaces")
    other.get_by_role("button", name="Open", exact=True).click()
    shows(other, "Garden")
    go_to(other, "Model")
    page.reload()
    shows(page, "Roof")
    wait_idle(page)

    server.kill()
    for tab in (page, other):
        expect(tab.locator(".stApp")).not_to_have_attribute("data-test-connection-state", "CONNECTED")
    server.restart()
    for tab in (page, other):
        wait_idle(tab)
    other.get_by_text("Paper", exact=True).click()
    upload(page, next(skies.glob("*/*.png")))
    sees(page, "Added 1 photo")
    sees(other, "in grey")
    found = [(len(each.training.photos), each.settings.preset) for each in map(workspaces.open, (FIRST, garden))]
    assert found == [(1, "standard"), (24, "paper")]


def test_a_deleted_first_workspace_stays_deleted(serve, page, tmp_path):
    workspaces, garden = two_workspaces(tmp_path / "work")
    server, other = start(serve, tmp_path / "work"), page.context.new_page()
    visit(other, server, "Photos")
    visit(page, server, "Workspaces")
    press(page, "Delete")
    press(page, "Yes, go ahead")
    shows(page, "Garden")
    go_to(other, "Model")
    sees(other, "has been deleted")
    assert workspaces.all_keys() == [garden]


@pytest.mark.parametrize("launcher", ["pofrm", "streamlit"])
def test_a_workspace_is_exported_and_imported(serve, page, skies, tmp_path, launcher):
    if launcher == "pofrm":
        server = start(serve, tmp_path / "work")
    else:
        server = serve(streamlit_command(APP_ROOT / "app.py"), env={"POFRM_HOME": tmp_path / "work"})
    visit(page, server, "Photos")
    upload(page, zip_of(skies, tmp_path / "skies"))
    sees(page, "Added 24 photo")
    go_to(page, "My workspace")
    upload(page, fetch(page, "Export", tmp_path / "export.zip"))
    shows(page, "My workspace (imported)")
    expect(page.get_by_text("24 photos, 0 models")).to_have_count(2)


def test_a_local_server_answers_to_no_other_host_name(serve, tmp_path):
    server = start(serve, tmp_path / "work")
    for host, status in (("localhost", 200), ("[::1]", 200), ("camera.example", 403), ("localhost.example", 403)):
        for path in ("/", "/_stcore/health", "/_stcore/host-config"):
            with closing(HTTPConnection("127.0.0.1", server.port)) as connection:
                connection.request("GET", path, headers={"Host": f"{host}:{server.port}"})
                assert connection.getresponse().status == status, (host, path)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_main_button_is_legible(serve, new_page, tmp_path, scheme):
    page = new_page(color_scheme=scheme)
    visit(page, start(serve, tmp_path / "work"), "Workspaces")
    colours = page.get_by_role("button", name="Create").evaluate(
        "button => ['color', 'backgroundColor'].map(name => getComputedStyle(button)[name].match(/\\d+/g).map(Number))"
    )
    darker, lighter = sorted(rgb2xyz(np.uint8(colour))[1] for colour in colours)
    assert (lighter + 0.05) / (darker + 0.05) >= 4.5  # WCAG's level AA
