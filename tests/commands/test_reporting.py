import html
import re
import shlex
import shutil
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest

from pofrm import load_model
from pofrm.analysis.assessment import evaluate_fit
from pofrm.photos.masks.strokes import Stroke
from pofrm.report.page import render_fit
from pofrm.workspace.albums.uploads import zipped
from pofrm.workspace.workspace import Workspace
from tests.skies import save, write_skies
from tests.workspace.helpers import contents


def repeated(pofrm, report, photos):
    """The model that a report's command makes in the present folder, with the files that the report holds."""
    for name, content in re.findall(r'<a download="(.+?)" href="data:.*?base64,(.+?)">', report):
        Path(name).write_bytes(b64decode(content))
    words = shlex.split(html.unescape(re.findall(r"<pre>(pofrm .+?)</pre>", report)[-1]))
    pofrm(*(photos if word == "PHOTOS" else word for word in words[1:]))
    return load_model("again.pofrm")


def assert_same_fit(again, model):
    assert again.results.digests == model.results.digests
    assert again.results.held_out == pytest.approx(model.results.held_out, nan_ok=True)
    assert again.settings.threshold == model.settings.threshold


@pytest.mark.parametrize(
    "flags",
    [
        "--preset paper --random-gaps 0.1 --seed 2 --crop 0,0.1,1,0.9 --n-basis 6,7 --classes Hazy,Clear",
        "--target PM2.5 --covariates humidity --group site --hours 8-10 --clock-offset -1 --channels dark,grey",
        "--masks all.png --no-auto-gaps --threshold 0.3",
        "--target PM2.5 --where 'site=site 1' --since 2025-03-02 --validate forward",
        """--settings '{"exclude": ["a_Clear/20250301-0800.png"], "grid": 16, "stable_folds": false}'""",
    ],
)
def test_the_reports_command_repeats_the_fit_in_a_clean_folder(pofrm, skies, tmp_path, monkeypatch, flags):
    save(tmp_path / "all.png", np.tri(8, k=-4, dtype=bool))
    pofrm("fit", skies, "-o", "model.pofrm", *shlex.split(flags))
    pofrm("report", "model.pofrm", "-o", "report.html")
    (tmp_path / "clean").mkdir()
    monkeypatch.chdir(tmp_path / "clean")
    again = repeated(pofrm, (tmp_path / "report.html").read_text(encoding="utf-8"), skies)
    assert_same_fit(again, load_model(tmp_path / "model.pofrm"))


@pytest.mark.parametrize("points", [3, 900])
def test_a_dashboards_report_holds_all_but_the_zip_of_photos_and_tables(pofrm, skies, tmp_path, points):
    archive = zipped([*contents(skies), ("other.csv", b"file,class\nx.png,Clear")])
    workspace = Workspace.open(tmp_path / "work")
    album, history = workspace.training, workspace.history(workspace.training)
    album.add_uploads([("skies.zip", archive)], workspace.runner())
    workspace.use_table("labels.csv")
    workspace.use_target("class")
    first, second, third = (photo.file for photo in album.photos[:3])
    workspace.exclude([first])
    workspace.relabel([second], "Hazy")
    lasso = tuple((0.2 + 0.1 * np.cos(turn), 0.2 + 0.1 * np.sin(turn)) for turn in np.linspace(0, 5, points))
    history.add(Stroke("lasso", lasso))
    history.apply("1", "stroke", third, stroke=Stroke("rectangle", ((0.5, 0.5), (0.9, 0.9))))
    workspace.fit()
    history.apply("2", "stroke", third, stroke=Stroke("rectangle", ((0.1, 0.5), (0.4, 0.9))))  # after the fit
    fit = workspace.fits.current
    model = fit.model
    report = render_fit(evaluate_fit(model), workspace.masks_of(fit))

    shutil.rmtree(tmp_path / "work")
    (tmp_path / "skies.zip").write_bytes(archive)
    assert_same_fit(repeated(pofrm, report, "skies.zip"), model)
    assert len(list(tmp_path.glob("settings-*.json"))) == (points == 900)


def test_users_text_stays_text_in_the_report(pofrm, tmp_path):
    write_skies(tmp_path / "in", ("<img src=x>", "<i>y"), days=3)
    pofrm("fit", "in", "-o", "a.pofrm")
    pofrm("report", "a.pofrm", "-o", "a.html")
    body = (tmp_path / "a.html").read_text(encoding="utf-8").rpartition("<body>")[2]
    assert "&lt;img src=x&gt;" in body
    assert "Photos: <b>in</b>. Model: <b>a.pofrm</b>" in body
    assert "<img" not in body and "<i>" not in body and "\\u003ci\\u003e" not in body
