"""format1/ and format2/ are series as releases wrote them, with their CSV files. They never change.

The first is of tiny drawn skies. The second is made from numbers: a clear day, and then a hidden view and a refit.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from pofrm.monitor import database, upgrades
from pofrm.monitor.csvfiles import CSV_FILES, csv_bytes
from pofrm.monitor.now import read_now
from pofrm.monitor.series import reading
from tests.monitor.rigs import at

STORED, SECOND = (Path(__file__).parent / f"format{number}" for number in (1, 2))


def test_a_series_of_format_1_opens_whole_and_goes_on(rig):
    rig.output.mkdir()
    shutil.copy(STORED / "series.sqlite", rig.output)
    assert rig.once() == 0
    assert (rig.now["time"], rig.now["stale_after"]) == ("2025-03-11T00:00:00", "2025-03-11T02:00:00+00:00")
    assert "data:image/jpeg" in (rig.output / "index.html").read_text(encoding="utf-8")
    rig.drop(at(36))
    assert rig.once() == 0
    assert rig.table("frames")["model"].tolist() == [1] * 6 + [2]
    for name in ("frames", "hourly"):
        stored = pd.read_csv(STORED / f"{name}.csv")
        pd.testing.assert_frame_equal(rig.table(name)[stored.columns][:-1], stored)


def test_an_upgrade_that_breaks_off_changes_nothing_and_a_reader_finishes_it(tmp_path, monkeypatch):
    shutil.copy(STORED / database.FILE, tmp_path)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(upgrades, "_add_centres", lambda connection: 1 / 0)
        with reading(tmp_path):
            pass
    assert (tmp_path / database.FILE).read_bytes() == (STORED / database.FILE).read_bytes()
    with reading(tmp_path) as series:
        for name in ("frames.csv", "hourly.csv"):
            assert csv_bytes(series, name) == (STORED / name).read_bytes()
        assert (read_now(series).trust, read_now(series).view_check) == ("unproven", "older_model")


def test_a_series_of_format_2_opens_whole_with_its_doubt(tmp_path):
    shutil.copy(SECOND / database.FILE, tmp_path)
    with reading(tmp_path) as series:
        for name in CSV_FILES:
            assert csv_bytes(series, name) == (SECOND / name).read_bytes()
        now = read_now(series)
        assert (now.current.value, now.current.doubt, now.station.value) == (12, "hidden_view", 55)
        assert [model.reason["kind"] for model in series.models.values()] == ["given", "drifted"]


def test_a_series_of_format_2_gains_an_empty_view_for_its_old_frames(rig):
    rig.output.mkdir()
    shutil.copy(SECOND / database.FILE, rig.output)
    assert rig.once() == 0
    frames, stored = rig.table("frames"), pd.read_csv(SECOND / "frames.csv")
    assert frames.columns[-1] == "view" and frames["view"].isna().all()
    pd.testing.assert_frame_equal(frames[stored.columns], stored)
