"""Drive the dashboard and its mask editor as a user does. Points are (x, y) in 0–1 of the photo."""

import re
import sys

from playwright.sync_api import expect

TIMEOUT = 90  # seconds; generous, as the tests run side by side
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True, "device_scale_factor": 2}


def streamlit_command(script, *options):
    """The command line that `serve` needs to run a script on loopback."""
    flags = "--server.address 127.0.0.1 --server.port {port} --server.headless true --browser.gatherUsageStats false"
    return [sys.executable, "-m", "streamlit", "run", script, *flags.split(), "--server.fileWatcherType=none", *options]


def wait_idle(page):
    """Wait until Streamlit is connected and has been at rest for a moment, so that a rerun about to start counts."""
    page.wait_for_function(
        """(rest) => {
            const app = document.querySelector(".stApp")?.dataset;
            const idle = app?.testConnectionState === "CONNECTED" && app.testScriptState === "notRunning";
            rest.looks = idle ? rest.looks + 1 : 0;
            return rest.looks > 5;
        }""",
        arg=page.evaluate_handle("({looks: 0})"),
        polling=30,
    )


def editor(page):
    return page.get_by_test_id("editor")


def wait_saved(page):
    """Wait until the server has confirmed every edit and step, and has drawn the page that follows from them."""
    expect(editor(page)).to_have_attribute("data-settled", "true")
    wait_idle(page)


def button(page, name):
    return editor(page).get_by_role("button", name=name, exact=True)


def choose_tool(page, tool):
    """`tool` is brush, eraser, rectangle, lasso or crop."""
    button(page, tool.capitalize()).click()
    expect(editor(page)).to_have_attribute("data-tool", tool.lower())


def choose_scope(page, scope):
    """`scope` is photo, selection or all."""
    button(page, re.compile({"photo": "^This photo", "selection": "^Selection", "all": "^All "}[scope])).click()
    expect(editor(page)).to_have_attribute("data-scope", scope)


def on_screen(page, points):
    """Where points of the photo are in the window, at the present zoom."""
    page.get_by_test_id("editor-stage").scroll_into_view_if_needed()
    box = page.get_by_test_id("editor-photo").bounding_box()
    return [(box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in points]


def drag(page, points, *, steps=3, button="left", release=True):
    """Press the mouse on the first point, move through the others, and let go."""
    first, *rest = on_screen(page, points)
    page.mouse.move(*first)
    page.mouse.down(button=button)
    for point in rest:
        page.mouse.move(*point, steps=steps)
    if release:
        page.mouse.up(button=button)


def touch(page, *paths):
    """Move one finger along each path, all at once. The paths have equal lengths."""
    session = page.context.new_cdp_session(page)
    for index, points in enumerate(zip(*(on_screen(page, path) for path in paths), strict=True)):
        fingers = [{"id": finger, "x": x, "y": y} for finger, (x, y) in enumerate(points)]
        session.send(
            "Input.dispatchTouchEvent", {"type": "touchMove" if index else "touchStart", "touchPoints": fingers}
        )
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    session.detach()
