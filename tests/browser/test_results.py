import json

from playwright.sync_api import expect

from pofrm.workspace.workspace import Workspace
from tests.browser.dashboard import (
    choose,
    click_point,
    fetch,
    fit,
    go_to,
    open_tab,
    press,
    run_demo,
    sees,
    start,
    visit,
)
from tests.browser.helpers import choose_tool, drag, wait_saved

SPAN = "chart => chart.layout.xaxis.range"


def test_the_demo_leads_from_numbers_to_photos_and_to_a_refit(serve, page, tmp_path):
    run_demo(page, start(serve, tmp_path / "work"))
    sees(page, "Synthetic demo")

    missed = int(page.locator("[class*=st-key-][class*=confusion] .textpoint").nth(2).text_content())
    click_point(page, "confusion", 2)
    sees(page, f"{missed} photos of 150: label Polluted, prediction Clear")
    press(page, "Open b_Polluted")
    sees(page, "Orange pushed towards Polluted")
    page.get_by_role("dialog").get_by_role("button", name="Exclude").click()
    sees(page, "stale: the labels have changed")
    page.get_by_role("button", name="Refit").first.click()
    sees(page, "from 149 photos")
    expect(page.get_by_text("stale")).to_have_count(0)
    open_tab(page, "More")
    page.get_by_text("Compare with another fit").click()
    expect(page.locator(".verdict")).to_have_count(3)

    report = fetch(page, "Report", tmp_path / "report.html")
    reader, requests = page.context.new_page(), []
    reader.on("request", lambda request: requests.append(request.url))
    reader.goto(report.as_uri())
    expect(reader.locator(".heatmaplayer image").nth(2)).to_be_attached()  # the matrix, and β for several channels
    assert fetch(reader, "Save as SVG", tmp_path / "figure.svg").read_text(encoding="utf-8").startswith("<svg")
    assert [url for url in requests if url.startswith("http")] == []
    reader.close()

    go_to(page, "Classify")
    press(page, "Try it on new synthetic photos")
    open_tab(page, "Scores")
    sees(page, "Scored: ")
    expect(page.locator(".tile").filter(has_text="Accuracy")).to_be_visible()
    sees(page, "Not scored: ")
    page.get_by_role("radio", name="Mask").click()
    before = page.get_by_test_id("live-estimate").inner_text()
    choose_tool(page, "rectangle")
    drag(page, [(0.01, 0.1), (0.99, 0.99)])
    wait_saved(page)
    assert "%" in before
    expect(page.get_by_test_id("live-estimate")).to_contain_text("No estimate")


def test_a_station_export_gives_readings_on_a_timeline(serve, page, tmp_path):
    run_demo(page, start(serve, tmp_path / "work"))
    go_to(page, "Photos")
    choose(page, "Labels come from", "station.csv")
    sees(page, "PM2.5 from")
    fit(page)
    open_tab(page, "Scores")
    sees(page, "The 90% intervals held")
    click_point(page, "timeline", 0)
    expect(page.get_by_role("dialog")).to_contain_text("Taken 2025-03-17")
    expect(page.get_by_role("dialog").locator(".heatmaplayer image")).to_have_count(1)

    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    timeline = page.locator("[class*=timeline] .js-plotly-plot")
    area = timeline.locator(".nsewdrag")
    area.hover()  # waits until the dialog has faded
    area.drag_to(area, source_position={"x": 3, "y": 5}, target_position={"x": 200, "y": 5}, steps=5, force=True)
    page.wait_for_function("chart => chart.layout.xaxis.autorange === false", arg=timeline.element_handle())
    zoomed = timeline.evaluate(SPAN)
    page.wait_for_timeout(500)  # any sooner, and Plotly would take the drag and the click for a double click
    click_point(page, "timeline", 0)  # the same point as before
    expect(page.get_by_role("dialog")).to_contain_text("Taken 2025-03-17")
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert timeline.evaluate(SPAN) == zoomed

    open_tab(page, "Days")
    click_point(page, "daily-series", 1)
    sees(page, "day 2025-03-18")
    sees(page, "This day's mean is")

    open_tab(page, "Days")
    page.get_by_role("spinbutton", name="Daily limit").fill("20")
    page.keyboard.press("Enter")
    sees(page, "daily means over 20 µg/m³")
    page.reload()
    open_tab(page, "Days")
    sees(page, "daily means over 20 µg/m³")

    go_to(page, "Model")
    page.get_by_role("radio", name="Paper").check(force=True)  # so that the fit is no longer of today's settings
    go_to(page, "Results")
    open_tab(page, "More")
    page.get_by_text("Would more days help?").click()
    sees(page, "all scored on the last 9 days")
    sees(page, "Missing from the training")


def test_the_report_follows_the_threshold_and_a_fit_can_be_renamed(serve, page, skies, tmp_path):
    workspace = Workspace.open(tmp_path / "work")
    workspace.training.add_path(skies, workspace.runner())
    workspace.fit()
    workspace.change(clock_offset=1)
    workspace.fit()
    visit(page, start(serve, tmp_path / "work"), "Results")

    expect(page.get_by_role("button", name="Page 2")).to_be_visible()  # of the 24 photos
    open_tab(page, "More")
    page.get_by_text("Would more days help?").click()
    sees(page, "this model has only 6")

    open_tab(page, "Scores")
    page.get_by_role("slider", name="Decision threshold").press("End")
    sees(page, "at a threshold of 0.99")
    workspace.change(seed=5)
    go_to(page, "Model")
    go_to(page, "Results")
    open_tab(page, "Scores")
    sees(page, "at a threshold of 0.99")
    sees(page, "Next: classify")
    on_page = page.locator("[class*=st-key-][class*=confusion] .textpoint").all_text_contents()
    report = fetch(page, "Report", tmp_path / "report.html").read_text(encoding="utf-8")
    assert f'"text":{json.dumps(on_page, separators=(",", ":"))}' in report
    assert "--threshold 0.99" in report
    assert "Photos: <b>My workspace</b>. Model: <b>2. Standard preset" in report
    assert "stale: the settings have changed" in report

    open_tab(page, "More")
    page.get_by_label("Name of this fit").fill("An hour later")
    page.keyboard.press("Enter")
    expect(page.get_by_role("combobox", name="Model")).to_have_value("2. An hour later")
    page.keyboard.press("Escape")
    page.get_by_text("Compare with another fit").click()
    expect(page.get_by_role("row", name="Clock offset")).to_contain_text("hours10")
    expect(page.get_by_role("row", name="Threshold")).to_contain_text("0.990.5")
    expect(page.get_by_text("at a threshold of 0.99")).to_have_count(1)

    first = workspace.fits.all()[1].title
    choose(page, "Model", first)
    open_tab(page, "More")
    assert [fit.title for fit in workspace.fits.all()] == ["2. An hour later", first]
