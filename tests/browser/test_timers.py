"""What runs by the clock must not undo what the user does, however late its messages are."""

from playwright.sync_api import expect

from pofrm.workspace.workspaces import FIRST, Workspaces
from tests.browser.dashboard import click_point, fetch, sees, start, visit
from tests.browser.helpers import streamlit_command, wait_idle
from tests.workspace.helpers import picture

# A page whose chart changes at every look, beside a second timer, a download, a dialog and a way to another page.
RESTLESS = """
import time
import plotly.graph_objects as go
import streamlit as st
from pofrm.ui.components.timers import keep_up
from pofrm.ui.components.widgets import chart, download

def restless():
    runs = st.session_state.runs = st.session_state.get("runs", 0) + 1
    clicks = st.session_state.setdefault("clicks", [])
    keep_up("page", 0.05, lambda: True)
    keep_up("part", 0.05, lambda: False, lambda: st.text(time.time()))
    st.markdown(f"Run {runs}; clicked {clicks}")
    figure = go.Figure(go.Scatter(x=[0, 1], y=[0, 1], customdata=[7, 8], name=str(runs)), {"height": 250})
    chart(figure, "line", lambda point: clicks.append(point["customdata"]))
    download("Fetch", lambda: time.sleep(0.5) or "made on request", "file.txt")
    if st.button("Open"):
        st.dialog("A dialog")(lambda: st.text("Still open"))()
    if st.button("Leave"):
        time.sleep(0.3)
        st.switch_page(other)

other = st.Page(lambda: time.sleep(0.5) or st.header("The other page"), url_path="other")
st.navigation([st.Page(restless), other]).run()
"""


def test_a_page_that_keeps_redrawing_loses_no_click_download_dialog_or_change_of_page(serve, delayed, page, tmp_path):
    (tmp_path / "restless.py").write_text(RESTLESS, encoding="utf-8")
    page.goto(delayed(serve(streamlit_command(tmp_path / "restless.py"))).url)
    sees(page, "Run 3;")
    page.locator(".js-plotly-plot").hover()
    wait_idle(page)
    for count, index in enumerate([0, 0, 1], 1):
        click_point(page, "line", index)
        sees(page, f"clicked {[7, 7, 8][:count]}")
    assert fetch(page, "Fetch", tmp_path / "file.txt").read_text() == "made on request"

    page.get_by_role("button", name="Open").click()
    sees(page, "Still open")
    part = page.get_by_test_id("stText").first
    for _ in range(3):
        expect(part).not_to_have_text(part.inner_text())
    sees(page, "Still open")
    page.keyboard.press("Escape")

    page.get_by_role("button", name="Leave").click()
    sees(page, "The other page")
    page.wait_for_timeout(1000)
    assert page.get_by_text("The other page").is_visible()


def test_results_stay_on_screen_after_a_fit(serve, delayed, page, skies, tmp_path):
    workspace = Workspaces(tmp_path / "work").open(FIRST)
    workspace.training.add_path(skies, workspace.runner())
    visit(page, delayed(start(serve, tmp_path / "work"), 0.3), "Model")
    page.get_by_role("button", name="Fit the model").click()
    sees(page, "Next: classify new photos")
    page.wait_for_timeout(1500)
    assert page.locator(".verdict").is_visible()


def test_a_mark_that_was_clicked_in_an_opened_folder_opens_once(serve, delayed, page, tmp_path):
    folder = tmp_path / "camera"
    folder.mkdir()
    for hour in (10, 11, 12, 20):
        (folder / f"20250317-{hour}00.png").write_bytes(picture(hour))
    rows = [f"2025-03-17 {hour}:00,{hour}" for hour in (10, 11, 12)]
    (folder / "station.csv").write_text("\n".join(["time,PM2.5", *rows]), encoding="utf-8")
    workspace = Workspaces(tmp_path / "work").open(FIRST)
    workspace.training.add_path(folder, workspace.runner())
    workspace.use_tables(["station.csv"])
    visit(page, delayed(start(serve, tmp_path / "work")), "Photos")
    click_point(page, "join", 0)
    sees(page, "The photo and its reading")
    page.keyboard.press("Escape")
    page.wait_for_timeout(7000)  # for the folder's timer to tick, which nothing on the page shows
    page.get_by_role("button", name="Why the others have none").click()
    expect(page.get_by_role("dialog")).to_contain_text("Photos without a reading")
    expect(page.get_by_text("a fault of its own")).to_have_count(0)
