import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

from pofrm.report.page import render_report
from tests.conftest import require
from tests.fits import fitted
from tests.skies import write_skies


@pytest.mark.parametrize(("settings", "last_figure"), [({"target": "PM2.5"}, "over time"), ({}, "False alarms")])
def test_the_first_page_of_the_report_prints_whole_on_a4(page, tmp_path, settings, last_figure):
    require(shutil.which("pdftoppm") and shutil.which("pdftotext"), "poppler-utils is not installed")
    photos = write_skies(tmp_path / "in", [f"{rank}_A long name of class {rank}" for rank in range(6)], 16, 1)
    report, pdf = tmp_path / "report.html", tmp_path / "report.pdf"
    report.write_text(render_report(fitted(photos, **settings)), encoding="utf-8")
    page.goto(report.as_uri())
    page.pdf(path=pdf, prefer_css_page_size=True)

    printed = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, check=True).stdout.decode()
    first, second, *_ = (" ".join(text.split()) for text in printed.split("\f"))
    assert "Indicative use means" in first and last_figure in first and "has not seen them" in first
    assert second.startswith("Scores in full")

    # Nothing is cut off: each figure lies inside the text's width, and the page has its margins.
    page.emulate_media(media="print")
    overhang = "chart => chart.getBoundingClientRect().right - document.body.getBoundingClientRect().right"
    assert max(chart.evaluate(overhang) for chart in page.locator(".js-plotly-plot").all()) <= 0.5
    subprocess.run(["pdftoppm", "-r", "25.4", "-gray", "-singlefile", pdf, tmp_path / "first"], check=True)
    inked = np.asarray(Image.open(tmp_path / "first.pgm")) < 250  # a pixel is a millimetre
    assert inked.shape == pytest.approx((297, 210), abs=1)
    across = np.flatnonzero(inked.any(axis=0))
    assert (across[0], across[-1]) == pytest.approx((13, 197), abs=2)
