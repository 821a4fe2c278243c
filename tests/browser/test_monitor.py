import re
import threading
from datetime import datetime, timedelta
from itertools import count

import pytest
from playwright.sync_api import expect

from pofrm.workspace.monitorfiles import series_folder
from pofrm.workspace.monitoring import Monitor
from pofrm.workspace.workspace import Workspace
from tests.browser import dashboard
from tests.browser.helpers import wait_idle
from tests.fits import fitted
from tests.monitor.rigs import Made, Rig, daytime
from tests.skies import write_skies


@pytest.fixture
def rig(tmp_path):
    skies = write_skies(tmp_path / "skies", days=12, per_day=6)
    model = fitted(skies, skies / "labels.csv", target="PM2.5", channels=["blue_yellow"], auto_gaps=False, folds=3)
    model.save(tmp_path / "fitted.pofrm")
    Workspace.open(tmp_path / "work").fits.add(model, "Loaded")
    return Rig(tmp_path / "fitted.pofrm", tmp_path)


def test_a_dropped_frame_changes_the_value_with_no_click(page, serve, rig, tmp_path):
    first = rig.drop(datetime.now() - timedelta(hours=2), haze=0.1)
    dashboard.visit(page, dashboard.start(serve, tmp_path / "work"), "Monitor")
    page.get_by_label("The camera's folder").fill(str(rig.camera))
    page.get_by_role("button", name="Start the monitor").click()
    value = page.locator(".now-value b")
    expect(value).to_have_text(re.compile(r"^[\d.]+$"))
    clean = value.inner_text()
    assert float(clean) < 20

    rig.drop(datetime.now(), haze=0.7)
    expect(value).not_to_have_text(clean)
    assert float(value.inner_text()) > 40
    dashboard.sees(page, "PM2.5 has been over 35")

    first.unlink()
    dashboard.click_point(page, "monitor-line", 0)
    expect(page.get_by_role("dialog")).to_contain_text(first.name)
    assert page.get_by_role("dialog").locator("img").evaluate("(image) => image.naturalWidth") == 64


def test_a_period_is_chosen_on_a_phone_and_its_report_opens_with_no_network(new_page, serve, tmp_path):
    folder = series_folder(Workspace.open(tmp_path / "work").store)
    folder.mkdir(parents=True)
    made = Made(folder, limit=35).add(daytime(2, 6.0), view="hidden").add(daytime(38, 10.0, first=2))
    made.measure(daytime(2, 50.0) | daytime(38, 10.0, first=2))
    page = new_page(viewport={"width": 390, "height": 844})
    dashboard.visit(page, dashboard.start(serve, tmp_path / "work"), "Monitor")
    dashboard.sees(page, "19 Mar to 18 Apr 2025")
    dashboard.sees(page, "No episode over 35 µg/m³")
    page.get_by_role("radio", name="3 months").click()
    dashboard.sees(page, "1 episode over 35 µg/m³")
    expect(page.locator(".air-tiles")).to_contain_text("Station 12.0 µg/m³")
    assert page.get_by_test_id("stMain").evaluate("(main) => main.scrollWidth") <= 390
    wait_idle(page)

    report = dashboard.fetch(page, "Report", tmp_path / "air.html")
    page.goto(report.as_uri())
    expect(page.get_by_role("heading", level=1)).to_have_text("PM2.5, 10 Mar to 18 Apr 2025")
    expect(page.locator(".air-tiles")).to_contain_text("(2 days in doubt)")
    expect(page.locator(".js-plotly-plot .cartesianlayer")).to_have_count(4)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_public_page_goes_stale_though_nothing_rewrites_it(page, rig):
    rig.drop(datetime.now())
    assert rig.once() == 0
    page.clock.install()
    page.set_content((rig.output / "index.html").read_text(encoding="utf-8"))
    expect(page.locator(".now-value")).to_be_visible()
    expect(page.get_by_text("Stale: this is not the air now.")).to_be_hidden()
    page.clock.fast_forward("04:00:00")
    dashboard.sees(page, "Stale: this is not the air now.")
    dashboard.sees(page, "4 hours ago")


def test_no_click_or_download_is_lost_while_frames_arrive(page, serve, delayed, rig, tmp_path):
    start = datetime.now() - timedelta(hours=6)
    for hour in range(3):
        rig.drop(start + timedelta(hours=hour))
    monitor = Monitor(Workspace.open(tmp_path / "work"))
    monitor.start(str(rig.camera), monitor.workspace.fits.current)
    dashboard.visit(page, delayed(dashboard.start(serve, tmp_path / "work")), "Monitor")
    expect(page.locator(".now-value")).to_be_visible()
    done = threading.Event()

    def drop_frames():
        for second in count():
            if done.wait(0.4):
                return
            rig.drop(start + timedelta(hours=3, seconds=10 * second))

    threading.Thread(target=drop_frames, daemon=True).start()
    try:
        for index in (0, 1, 1, 2):
            page.locator(".js-plotly-plot").first.hover()  # the page is not redrawn under the pointer
            wait_idle(page)
            dashboard.click_point(page, "monitor-line", index)
            expect(page.get_by_role("dialog")).to_contain_text(f"{start + timedelta(hours=index):%Y%m%d-%H%M%S}.jpg")
            page.keyboard.press("Escape")
            expect(page.get_by_role("dialog")).to_have_count(0)
        page.get_by_role("button", name="Download").click()
        for name in ("frames.csv", "hourly.csv", "daily.csv"):
            assert dashboard.fetch(page, name, tmp_path / name).read_text(encoding="utf-8").count("\n") > 1
        assert dashboard.fetch(page, "episodes.csv", tmp_path / "episodes.csv").read_bytes().startswith(b"start,end,")
    finally:
        done.set()
    assert (tmp_path / "frames.csv").read_text(encoding="utf-8").count("\n") > 4
