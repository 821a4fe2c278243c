"""What is wrong with a model, or missing from an estimate, is said wherever the estimate is shown."""

import shutil

import numpy as np
import pandas as pd
import pytest

from pofrm import load_model
from pofrm.monitor.series import reading
from pofrm.report.public import frame_note
from pofrm.workspace.monitoring import Monitor
from pofrm.workspace.workspace import Workspace
from tests.fits import fitted
from tests.monitor.rigs import Rig, at
from tests.monitor.test_page import open_page, stored_in
from tests.skies import write_skies

QUICK = {"target": "PM2.5", "channels": ["lightness", "blue_yellow"], "auto_gaps": False}


def watched(model, folder):
    model.save(folder / "saved.pofrm")
    rig = Rig(folder / "saved.pofrm", folder)
    rig.drop(at(9))
    assert not rig.once()
    return rig


@pytest.mark.parametrize(
    ("flaw", "for_analyst", "for_public"),
    [("untested", "estimates with care", "better than a guess"), ("off by day", "missed the US", "less accurate")],
)
def test_a_doubtful_model_is_named_in_the_log_on_the_page_and_to_the_public(
    tmp_path, monkeypatch, capsys, flaw, for_analyst, for_public
):
    skies = write_skies(tmp_path / "skies", days=12, per_day=6)
    if flaw == "off by day":  # the photos still rank each day's readings, but cannot know its level
        table = pd.read_csv(skies / "labels.csv")
        table["PM2.5"] *= np.where(table["file"].str[-11:-9].astype(int) % 2, 1.3, 0.7)
        table.to_csv(skies / "labels.csv", index=False)
    rig = watched(fitted(skies, validate="none" if flaw == "untested" else "auto", **QUICK), tmp_path)
    assert for_analyst in capsys.readouterr().err
    assert for_public in (rig.output / "index.html").read_text(encoding="utf-8")
    shutil.copy(rig.output / "series.sqlite", stored_in(tmp_path / "work", monkeypatch))
    assert any(for_analyst in each.value for each in open_page().warning)


def test_a_missing_extra_column_is_noted_for_the_analyst(tmp_path):
    skies = write_skies(tmp_path / "skies", days=12, per_day=6)
    rig = watched(fitted(skies, covariates=["humidity"], **QUICK), tmp_path)
    with reading(rig.output) as series:
        (frame,) = series.frames(0, 2**32)
    assert frame_note(frame) == "No humidity was given, so its average stands in."
    assert frame_note(frame, public=True) == ""


@pytest.mark.parametrize(
    ("table", "warning"),
    [(None, "give it a table"), ("time,PM2.5\n2025-03-10 09:00,20\n2025-03-10 10:00,22", "No table has humidity")],
    ids=["no table", "a table without it"],
)
def test_a_new_series_hears_once_what_its_tables_lack(tmp_path, capsys, table, warning):
    skies = write_skies(tmp_path / "skies")
    fitted(skies, covariates=["humidity"], **QUICK).save(tmp_path / "saved.pofrm")
    rig, flags = Rig(tmp_path / "saved.pofrm", tmp_path), []
    if table:
        (tmp_path / "station.csv").write_text(table)
        flags = ["--labels", tmp_path / "station.csv"]
    rig.drop(at(9))
    assert not rig.once(*flags)
    assert capsys.readouterr().err.count(warning) == 1


def test_the_offer_of_a_newer_model_says_what_is_against_it(tmp_path, monkeypatch, rig):
    stored_in(tmp_path / "work", monkeypatch)
    monitor = Monitor(Workspace.open(tmp_path / "work"))
    monitor.workspace.fits.add(load_model(rig.model), "First")
    monitor.start(str(rig.camera), monitor.workspace.fits.current)
    monitor.workspace.fits.add(fitted(write_skies(tmp_path / "skies"), validate="none", **QUICK), "Untested")
    rig.output = monitor.folder
    rig.once()
    try:
        (offer,) = (each.value for each in open_page().warning if "There is also" in each.value)
    finally:
        monitor.stop()
    assert "estimates with care" in offer
