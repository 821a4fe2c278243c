import sys

import pytest
from playwright.sync_api import expect

from pofrm.workspace.workspace import Workspace
from pofrm.workspace.workspaces import FIRST, Workspaces
from tests.browser.dashboard import go_to, open_tab, press, sees, visit, wait_for_jobs
from tests.skies import write_skies

# The dashboard, with fits that wait half-way for as long as a file exists.
HELD = """
import pathlib, sys, time
from pofrm.cli import main
from pofrm.analysis import project
hold, train = pathlib.Path(sys.argv.pop(1)), project.train
def held(data, settings, masks, runner, *more):
    while hold.exists():
        runner.progress("Held", 1, 2)
        time.sleep(0.05)
    return train(data, settings, masks, runner, *more)
project.train = held
main()
"""


@pytest.fixture
def running(serve, page, skies, tmp_path):
    """A fit has been started on the Model page. It goes on when `hold` is deleted."""
    workspace, hold = Workspaces(tmp_path / "work").open(FIRST), tmp_path / "hold"
    workspace.training.add_path(skies, workspace.runner())
    hold.touch()
    flags = ["app", "--port", "{port}", "--no-browser", "--workspace", tmp_path / "work"]
    server = serve([sys.executable, "-c", HELD, hold, *flags])
    visit(page, server, "Model")
    page.get_by_role("button", name="Fit the model").click()
    sees(page, "Held: 1 of 2")
    return workspace, hold, server


def test_a_fit_goes_on_through_a_change_another_page_and_a_refresh(page, running):
    workspace, hold, _ = running
    workspace.change(seed=7)
    go_to(page, "Photos")
    sees(page, "Held: 1 of 2")
    page.reload()
    sees(page, "Held: 1 of 2")
    hold.unlink()
    sees(page, "The model is fitted.")
    page.get_by_role("link", name="Go to Results").click()
    expect(page.locator(".verdict")).to_be_visible()
    assert workspace.fits.current.model.settings.seed == 0
    sees(page, "stale: the settings have changed")


def test_a_cancelled_fit_never_appears(page, running):
    workspace, hold, _ = running
    go_to(page, "Photos")
    page.get_by_role("button", name="Cancel").click()
    sees(page, "The fit was cancelled.")
    hold.unlink()
    go_to(page, "Model")
    page.get_by_role("button", name="Fit the model").click()  # it takes its turn after the first
    wait_for_jobs(page)
    expect(page.locator(".verdict")).to_be_visible()
    assert [fit.number for fit in workspace.fits.all()] == [1]
    assert len(list((workspace.store.files / "fits").iterdir())) == 1


HELD_CURVE = HELD.replace("analysis import project", "analysis import learningcurve").replace(
    "project.train", "learningcurve.training_tasks"
)


def test_the_learning_curve_goes_on_after_a_cancel(serve, page, tmp_path):
    workspace, hold = Workspace.open(tmp_path / "work"), tmp_path / "hold"
    workspace.training.add_path(write_skies(tmp_path / "skies", ("Clear", "Hazy"), 16, 2), workspace.runner())
    workspace.fit()
    hold.touch()
    flags = ["--port", "{port}", "--no-browser", "--workspace", tmp_path / "work"]
    visit(page, serve([sys.executable, "-c", HELD_CURVE, hold, *flags]), "Results")
    open_tab(page, "More")
    page.get_by_text("Would more days help?").click()
    expect(page.locator(".st-key-jobs")).to_contain_text("Held")
    press(page, "Cancel")
    hold.unlink()
    press(page, "Go on")
    sees(page, "all scored on the last 5 days")
