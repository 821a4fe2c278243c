"""Steps through the whole dashboard, as a user takes them."""

import sys
import time
from contextlib import suppress

from playwright.sync_api import Error as PlaywrightError
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect

from tests.browser.helpers import TIMEOUT, wait_idle


def start(serve, folder, *options, env=None):
    command = [sys.executable, "-m", "pofrm", "--port", "{port}", "--no-browser", "--workspace", folder, *options]
    return serve(command, cwd=folder.parent, env=env)


def visit(page, server, name=""):
    page.goto(f"{server.url}/{name}")
    expect(page.locator(".st-key-nav")).to_be_visible()
    wait_idle(page)


def go_to(page, name):
    page.locator(".st-key-nav").get_by_role("link", name=name).click()
    wait_idle(page)


def press(page, name):
    page.get_by_role("button", name=name).first.click()
    wait_for_jobs(page)


def wait_for_jobs(page):
    wait_idle(page)
    if page.locator(".st-key-jobs").count():
        expect(page.locator(".st-key-jobs")).to_have_count(0, timeout=4 * TIMEOUT * 1000)
        wait_idle(page)


def choose(page, label, option):
    """Pick from a list. Scrolling closes an open list, so the page first comes to rest with the box in view."""
    box, wanted = page.get_by_role("combobox", name=label), page.get_by_role("option", name=option, exact=True)
    wait_idle(page)
    box.scroll_into_view_if_needed()
    wait_idle(page)
    box.click()
    try:
        wanted.wait_for(timeout=5000)
    except PlaywrightTimeout:  # a chart that finished drawing has moved the page
        if box.get_attribute("aria-expanded") != "true":
            box.click()
    wanted.click()
    wait_idle(page)


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    wait_for_jobs(page)


def upload(page, *paths):
    page.locator("input[type=file]").first.set_input_files(paths)


def fetch(page, name, path):
    with page.expect_download() as download:
        page.get_by_role("button", name=name).first.click()
    download.value.save_as(path)
    return path


def sees(page, text):
    expect(page.get_by_text(text).first).to_be_visible()


def fit(page):
    go_to(page, "Model")
    page.get_by_role("button", name="Fit the model").click()
    expect(page.locator(".verdict")).to_be_visible()
    wait_idle(page)


def run_demo(page, server):
    visit(page, server)
    page.get_by_role("button", name="Run the demo").click()
    expect(page.locator(".verdict")).to_be_visible()
    wait_idle(page)


def click_point(page, chart, index):
    """Click a marker of the chart whose Streamlit key holds `chart`."""
    point = page.locator(f"[class*=st-key-][class*={chart}] .scatterlayer .point").nth(index)
    page.mouse.click(*_aim_at(page, point))
    wait_idle(page)


def _aim_at(page, point):
    """Rest the pointer on a marker until its label shows. A chart that is drawn anew meanwhile is aimed at again."""
    deadline = time.monotonic() + TIMEOUT
    while time.monotonic() < deadline:
        with suppress(PlaywrightError):
            point.scroll_into_view_if_needed()
            if box := point.bounding_box():
                x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
                page.mouse.move(x + 1, y + 1)
                page.mouse.move(x, y)
                page.locator(".hoverlayer .hovertext").first.wait_for(state="attached", timeout=3000)
                return x, y
    raise AssertionError("The marker never showed its label")
