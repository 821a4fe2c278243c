"""The built wheel, installed outside the checkout. It borrows only its dependencies from the tests' environment."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder
from playwright.sync_api import expect

from tests.browser.dashboard import press, sees, visit
from tests.conftest import ROOT


def test_the_installed_wheel_fits_predicts_and_serves(serve, page, skies, tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    venv.create(tmp_path / "env", symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", vars={"base": str(tmp_path / "env")})
    python, pofrm = Path(paths["scripts"], "python"), Path(paths["scripts"], "pofrm")
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel)
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert run(python, "-c", "import pofrm; print(pofrm.__file__)").startswith(paths["purelib"])

    run(pofrm, "fit", skies, "-o", "a.pofrm")
    assert run(pofrm, "predict", "a.pofrm", skies).count(",ok,") == 24
    run(pofrm, "report", "a.pofrm", "-o", "a.html")

    visit(page, serve([pofrm, "--port", "{port}", "--no-browser", "--workspace", "work"], cwd=tmp_path))
    expect(page.get_by_test_id("stSidebar")).to_have_count(0)  # the packaged configuration was found
    press(page, "Show the paper's β")
    sees(page, "CC BY-NC-SA 3.0 IGO")
    expect(page.locator(".heatmaplayer image")).to_have_count(2)
