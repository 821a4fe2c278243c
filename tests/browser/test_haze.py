from playwright.sync_api import expect

from pofrm.workspace.workspaces import FIRST, Workspaces
from tests.bays import bay, write_bay
from tests.browser.dashboard import go_to, press, sees, start, visit, wait_for_jobs
from tests.fits import fitted
from tests.skies import save


def test_a_camera_with_no_station_tells_haze_and_one_with_a_station_doubts_smoke(serve, page, tmp_path):
    folder, workspace = write_bay(tmp_path / "bay"), Workspaces(tmp_path / "work").open(FIRST)
    workspace.training.add_path(folder, workspace.runner())
    workspace.use_source(None)
    workspace.new.add_path(save(tmp_path / "new" / "smoke.png", bay(1.6)).parent, workspace.runner())
    visit(page, start(serve, tmp_path / "work"), "Prepare")
    expect(page.get_by_alt_text("The skyline on a clear day")).to_be_visible()
    go_to(page, "Model")
    press(page, "Fit the model")
    sees(page, "Haze by day")
    go_to(page, "Classify")
    wait_for_jobs(page)
    expect(page.locator(".card")).to_contain_text("Hazier than any day")
    expect(page.get_by_text("µg")).to_have_count(0)

    workspace.fits.add(fitted(folder, target="PM2.5", validate="none"), "With a station")
    page.reload()
    expect(page.locator(".card")).to_contain_text("The far view is hidden by rain, fog or smoke.")
    expect(page.locator(".card")).not_to_contain_text("Good")
