import io
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from PIL import Image, ImageDraw

from pofrm import load_model
from pofrm.cli import main
from pofrm.errors import PofrmError
from pofrm.monitor import database, scoring, station
from pofrm.monitor.series import reading
from pofrm.monitor.site import open_site
from pofrm.photos import folders
from pofrm.photos.sources import Source
from pofrm.report.publishing import Publisher
from tests.fits import fitted
from tests.monitor.rigs import Rig, at, jpeg
from tests.skies import write_skies

FILES = ("frames.csv", "hourly.csv", "daily.csv", "index.html", "now.json")


def test_frames_csv_is_what_predict_gives(rig):
    for hour in range(8, 12):
        rig.drop(at(hour), haze=hour / 20)
    assert rig.once() == 0
    predicted = pd.read_csv(io.StringIO(load_model(rig.model).predict(rig.camera).to_csv(index=False)))
    pd.testing.assert_frame_equal(rig.table("frames"), predicted)
    now = rig.now
    assert (now["time"], now["stale"], now["index_class"] is None) == ("2025-03-10T11:00:00", True, False)
    assert now["lower"] < now["value"] < now["upper"]
    assert (len(rig.table("hourly")), len(rig.table("daily"))) == (4, 1)


def test_an_empty_folder_gives_all_files_and_no_value(rig):
    assert rig.once() == 0
    assert all((rig.output / name).exists() for name in FILES)
    assert (rig.now["value"], rig.now["stale"], list(rig.table("frames"))[:3]) == (
        None,
        True,
        ["file", "time", "status"],
    )


def test_a_frame_is_scored_once_and_outlives_its_file(rig, reads):
    first, second = rig.drop(at(8)), rig.drop(at(9))
    rig.once()
    reads.clear()
    rig.once()
    assert not [file for file in reads if file.endswith(".jpg")]
    first.unlink()
    (rig.camera / "archive").mkdir()
    second.rename(rig.camera / "archive" / second.name)
    rig.drop(at(10))
    rig.once()
    assert rig.table("frames")["file"].tolist() == [f"20250310-{hour:02}0000.jpg" for hour in (8, 9, 10)]


def test_a_half_written_file_waits_and_a_broken_one_is_listed_until_it_is_mended(rig, monkeypatch):
    data = jpeg()
    rig.drop(at(8), data=data[:-300])
    (rig.camera / "20250310-090000.jpg.part").write_bytes(data)
    rig.once()
    assert rig.table("frames").empty
    monkeypatch.setattr(scoring, "WRITING_TIME", 0)
    rig.once()
    assert rig.table("frames")["status"].tolist() == ["unreadable"]
    for saved in (data, jpeg()):
        rig.drop(at(8), data=saved)
        rig.once()
        assert (rig.table("frames")["status"].tolist(), rig.table("hourly")["frames"].tolist()) == (["ok"], [1])


def test_a_file_that_is_overwritten_while_it_is_scored_waits(rig, monkeypatch):
    rig.drop(at(8), haze=0.1)
    predict = scoring.predict_photos
    with monkeypatch.context() as patch:
        patch.setattr(scoring, "predict_photos", lambda *a, **k: [predict(*a, **k), rig.drop(at(8), haze=0.7)][0])
        rig.once()
    assert rig.table("frames").empty
    rig.once()
    assert rig.table("frames")["prediction"].tolist() == pytest.approx(
        load_model(rig.model).predict(rig.camera)["prediction"]
    )


def test_one_file_that_is_overwritten_gives_a_frame_each_time_on_the_cameras_clock(rig):
    latest = rig.camera / "latest.jpg"
    for minutes, data in ((30, jpeg(seed=1)), (20, jpeg(seed=2)), (10, jpeg(seed=2))):
        latest.write_bytes(data)
        os.utime(latest, (time.time() - 60 * minutes,) * 2)
        rig.once("--camera-zone", "Asia/Kolkata")
    assert len(rig.table("frames")) == 2
    taken = datetime.fromisoformat(rig.now["time"]).replace(tzinfo=ZoneInfo("Asia/Kolkata"))
    assert time.time() - taken.timestamp() == pytest.approx(1200, abs=120)
    assert (rig.now["stale"], rig.alerts) == (False, [])


def test_unix_times_join_the_cameras_clock_whose_zone_the_series_remembers(rig):
    (rig.camera / f"{int(time.time()) - 60}.jpg").write_bytes(jpeg())
    rig.once("--camera-zone", "Asia/Tokyo")
    rig.drop(datetime.now(ZoneInfo("Asia/Tokyo")))
    rig.once()
    first, second = pd.to_datetime(rig.table("frames")["time"])
    assert timedelta(0) < second - first < timedelta(minutes=10)
    assert (rig.now["stale"], rig.alerts) == (False, [])


def test_a_large_folder_is_followed_between_its_sweeps(rig, monkeypatch):
    monkeypatch.setattr(folders, "_SWEEP_SHARE", 1e-12)
    with open_site(rig.setup()) as running:
        assert running.update().count == 0
        (rig.camera / "day").mkdir()
        data, latest = jpeg(), rig.camera / "day" / "latest.jpg"
        for content, count in ((data[:500], 0), (data, 1), (jpeg(), 1)):
            latest.write_bytes(content)
            assert (running.update().count, running.update().count) == (count, 0)


def test_a_frozen_picture_under_a_running_clock_is_told(rig):
    data = jpeg()
    for hour in (8, 9, 10):
        image = Image.open(io.BytesIO(data))
        ImageDraw.Draw(image).text((0, 0), str(hour))
        image.save(rig.camera / f"{at(hour):%Y%m%d-%H%M}.jpg", quality=95)
    rig.once()
    assert "frozen" in rig.alerts
    assert (len(rig.table("frames")), len(rig.table("hourly"))) == (3, 1)


@pytest.mark.parametrize(
    "place", ["monitor.recording.note_files", "monitor.aggregate.store_lines", "monitor.csvwriter.write_atomically"]
)
def test_a_killed_run_loses_nothing_and_repeats_nothing(rig, sky_models, tmp_path_factory, place):
    for hour in range(20, 29):
        rig.drop(at(hour))
    module, name = place.rsplit(".", 1)
    script = f"""if True:
        import os, sys, pofrm.cli, pofrm.monitor.site, pofrm.{module} as module
        pofrm.monitor.scoring.BATCH_FILES, real, calls = 4, module.{name}, []
        module.{name} = lambda *given: os._exit(9) if calls.append(1) or len(calls) > 1 else real(*given)
        pofrm.cli.main(sys.argv[1:])"""
    assert subprocess.run([sys.executable, "-c", script, *rig.words("--once")], check=False).returncode == 9
    calm = Rig(sky_models["pm25"], tmp_path_factory.mktemp("calm"))
    assert (rig.once(), calm.once(camera=rig.camera)) == (0, 0)
    for table in ("frames", "hourly", "daily"):
        pd.testing.assert_frame_equal(rig.table(table), calm.table(table))
    assert rig.now["value"] == calm.now["value"]


def test_a_changed_model_is_recorded_and_one_of_another_kind_refused(rig, sky_models, capsys):
    rig.drop(at(8))
    rig.once()
    before = rig.table("frames")
    rig.model.write_bytes(sky_models["other_pm25"].read_bytes())
    rig.drop(at(9))
    rig.once()
    assert "is a new model" in capsys.readouterr().err
    pd.testing.assert_frame_equal(rig.table("frames").drop(columns="model")[:1], before)
    assert [rig.table(name)["model"].tolist() for name in ("frames", "hourly", "daily")] == [[1, 2], [1, 2], ["1+2"]]
    assert "model_changed" in rig.alerts
    rig.model.write_bytes(sky_models["classes"].read_bytes())
    assert rig.once() == 1
    assert "this series is of PM2.5" in capsys.readouterr().err


def test_a_running_monitor_outlasts_a_damaged_model_and_a_lost_folder(rig, sky_models):
    with open_site(rig.setup()) as running:
        rig.model.write_bytes(b"PK")
        rig.drop(at(8))
        assert running.update().count == 1
        away = rig.camera.rename(rig.camera.with_name("away"))
        running.update()
        with reading(rig.output) as series:
            assert series.get("problems").keys() == {"model", "folder"}
            assert str(rig.model.parent) not in str(series.get("problems"))
        away.rename(rig.camera)
        rig.model.write_bytes(sky_models["other_pm25"].read_bytes())
        assert running.update().count == 0
        with reading(rig.output) as series:
            assert (series.get("problems"), len(series.models)) == ({}, 2)


def test_readings_that_come_later_reach_their_frames_and_outlast_their_export(rig, tmp_path):
    station = tmp_path / "exports" / "station.csv"
    station.parent.mkdir()

    def export(hours):
        station.write_text("time,PM2.5\n" + "".join(f"{at(hour):%Y-%m-%d %H:%M},{hour + 0.5}\n" for hour in hours))
        assert rig.once("--labels", station.parent) == 0
        return [rig.table(name)["measured"].fillna(0).tolist() for name in ("frames", "hourly")]

    for hour in (8, 9, 33):
        rig.drop(at(hour))
    assert rig.once("--labels", station.parent) == 0
    assert export(range(9)) == [[8.5, 0, 0]] * 2
    assert export(range(12)) == [[8.5, 9.5, 0]] * 2
    assert export(range(30, 36)) == [[8.5, 9.5, 33.5]] * 2
    assert rig.table("daily")["measured"].tolist() == [9, 33.5]


def test_a_model_of_classes_gives_classes(sky_models, tmp_path):
    rig = Rig(sky_models["classes"], tmp_path)
    for hour, haze in ((8, 0.1), (9, 0.1), (15, 0.7), (16, 0.7), (17, 0.7)):
        rig.drop(at(hour), haze)
    assert rig.once() == 0
    assert rig.table("hourly")["value"].tolist() == ["Clear"] * 2 + ["Hazy"] * 3
    assert rig.table("daily")["p_Hazy"][0] == pytest.approx(rig.table("hourly")["p_Hazy"].mean(), abs=1e-3)
    assert (rig.now["value"], rig.now["lower"], rig.now["index_class"]) == ("Hazy", None, None)
    assert "over_limit" in rig.alerts


def test_where_visibility_is_cut_in_two_the_low_class_is_the_alert(tmp_path):
    skies = write_skies(tmp_path / "skies", days=12, per_day=6)
    table = pd.read_csv(skies / "labels.csv")
    table[["file"]].assign(**{"Visibility (m)": 80_000 / table["PM2.5"]}).to_csv(skies / "labels.csv", index=False)
    model = fitted(skies, skies / "labels.csv", above=3000, channels=["blue_yellow"], auto_gaps=False, folds=2)
    model.save(tmp_path / "cut.pofrm")
    rig = Rig(tmp_path / "cut.pofrm", tmp_path)
    rig.drop(at(8), haze=0.1)
    assert (rig.once(), rig.now["value"], "over_limit" in rig.alerts) == (0, "above_3000", False)
    rig.drop(at(15), haze=0.7)
    rig.once()
    assert rig.now["alerts"][0]["message"].startswith("Visibility was at most 3,000 m")


def test_the_output_may_lie_in_the_folder_but_not_be_it(rig, capsys):
    rig.output = rig.camera
    assert rig.once() == 1
    assert "is the watched folder" in capsys.readouterr().err
    rig.output = rig.camera / "site"
    rig.output.mkdir()
    (rig.output / "logo.jpg").write_bytes(jpeg())
    assert (rig.once(), len(rig.table("frames"))) == (0, 0)


def test_the_command_goes_on_until_it_is_stopped_and_tells_each_alert_once(rig, monkeypatch, capsys):
    now, values = datetime.now(), []
    steps = [(now - timedelta(minutes=50), 0.7), (now - timedelta(minutes=40), 0.7), (now, 0.05)]

    def pause(seconds):
        assert seconds == 7
        values.append(rig.now["value"])
        if not steps:
            raise KeyboardInterrupt
        rig.drop(*steps.pop(0))

    monkeypatch.setattr("pofrm.monitor.runner.time", SimpleNamespace(sleep=pause, monotonic=time.monotonic))
    assert main(rig.words("--every", 7, "--limit", 30)) == 130
    assert values[0] is None and values[1] > 30 > values[3]
    told = capsys.readouterr().err
    assert (told.count("Alert: PM2.5 has been over 30"), told.count("No longer true: PM2.5")) == (1, 1)


def test_there_is_one_writer(rig, monkeypatch):
    monkeypatch.setattr(database, "_LOCK_SECONDS", 0)
    with open_site(rig.setup()), pytest.raises(PofrmError, match="another monitor"), open_site(rig.setup()):
        pass
    assert rig.once() == 0


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 99", "newer POFRM"),
        ("CREATE VIEW more AS SELECT 1", "is not a series"),
        (None, "damaged"),
    ],
)
def test_a_series_that_cannot_be_read_is_refused_and_left_alone(rig, capsys, statement, message):
    rig.once()
    file = rig.output / database.FILE
    if statement:
        with closing(sqlite3.connect(file)) as connection:
            connection.execute(statement)
    else:
        file.write_bytes(b"no database" * 500)
    before = file.read_bytes()
    assert rig.once() == 1
    assert message in capsys.readouterr().err
    assert file.read_bytes() == before


def test_the_public_page_stands_alone_and_says_what_it_is(rig):
    rig.drop(datetime.now() - timedelta(hours=9))
    rig.once()
    old = (rig.output / "index.html").read_text(encoding="utf-8")
    assert 'class="now stale"' in old
    rig.drop(datetime.now())
    rig.once()
    page = (rig.output / "index.html").read_text(encoding="utf-8")
    assert 'class="now"' in page
    assert "estimates from photos" in page
    assert "http:" not in page and "https:" not in page and str(rig.camera) not in page


def test_a_frame_opens_its_file_once_and_no_database(rig, monkeypatch):
    with open_site(rig.setup()) as site:
        publisher, opened = Publisher(site), []
        read, connect = Source._read, sqlite3.connect
        monkeypatch.setattr(Source, "_read", lambda source, most: opened.append(source.file) or read(source, most))
        monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: opened.append("database") or connect(*a, **k))
        file = rig.drop(at(8))
        site.update()
        assert (publisher.refresh().newest.file, opened) == (file.name, [file.name])


@pytest.mark.parametrize("content", ["", "time,PM", "time,PM2.5\n", "\0" * 200])
def test_a_bad_export_is_an_alert_and_costs_no_other_its_readings(rig, tmp_path, content):
    (exports := tmp_path / "exports").mkdir()
    (exports / "a.csv").write_text("time,PM2.5\n2025-03-10 08:00,12\n2025-03-10 09:00,14\n")
    (exports / "b.csv").write_text(content)
    rig.drop(at(8))
    assert (rig.once("--labels", exports), rig.table("frames")["measured"].tolist()) == (0, [12])
    if content != "time,PM2.5\n":  # which is only an export without rows yet
        (message,) = (alert["message"] for alert in rig.now["alerts"] if alert["kind"] == "tables")
        assert message.startswith("b.csv") and str(tmp_path) not in message
    (exports / "b.csv").unlink()
    rig.once("--labels", exports)
    assert "tables" not in rig.alerts


def test_an_unchanged_bad_table_is_read_once(rig, tmp_path, monkeypatch):
    (table := tmp_path / "station.csv").write_text("")
    reads, read = [], station.read_sources
    monkeypatch.setattr(station, "read_sources", lambda *given: reads.append(1) or read(*given))
    with open_site(rig.setup(table)) as site:
        for _ in range(3):
            site.update()
        with site.reading() as series:
            assert (len(reads), list(series.get("problems"))) == (1, ["tables"])


def test_readings_that_are_days_late_raise_no_warning(rig, tmp_path, capsys):
    (table := tmp_path / "station.csv").write_text("time,PM2.5\n2025-03-07 08:00,12\n2025-03-07 09:00,14\n")
    for hour in range(8, 14):
        rig.drop(at(hour))
    rig.once("--labels", table)
    assert "station.csv" not in capsys.readouterr().err
    assert rig.now["station"]["value"] == 14


def test_a_missing_folder_is_refused_at_first_and_an_alert_after_a_restart(rig, capsys):
    away = rig.camera.rename(rig.camera.with_name("away"))
    assert (rig.once(), rig.output.exists()) == (1, False)
    assert "does not exist" in capsys.readouterr().err
    away.rename(rig.camera)
    rig.once()
    rig.camera.rmdir()
    assert (rig.once(), rig.alerts) == (0, ["folder"])


def test_an_emptied_series_is_refused_and_its_csv_files_outlive_it(rig, capsys):
    rig.drop(at(8))
    rig.once()
    before = (rig.output / "frames.csv").read_bytes()
    (rig.output / database.FILE).write_bytes(b"")
    assert (rig.once(), (rig.output / "frames.csv").read_bytes()) == (1, before)
    assert "is empty" in capsys.readouterr().err
    (rig.output / database.FILE).unlink()
    assert (rig.once(), (rig.output / "frames-old-1.csv").read_bytes()) == (0, before)


@pytest.mark.parametrize("days", [1, 3, 400])
def test_a_frame_with_a_later_date_hides_no_smog(rig, days):
    now = datetime.now().replace(microsecond=0)
    rig.drop(now - timedelta(minutes=5), haze=0.7)
    rig.drop(now + timedelta(days=days), haze=0.05)
    rig.once()
    assert (rig.now["time"], rig.alerts) == ((now - timedelta(minutes=5)).isoformat(), ["over_limit", "clock"])
    assert (len(rig.table("frames")), len(rig.table("hourly"))) == (2, 1)


def test_a_camera_in_another_zone_still_warns_and_is_trusted_once_its_zone_is_set(rig):
    for minutes in (0, 5, 10):
        rig.drop(datetime.now(ZoneInfo("Asia/Tokyo")) - timedelta(minutes=minutes), haze=0.7)
    rig.once("--camera-zone", "UTC")
    assert (rig.alerts, rig.now["trust"]) == (["over_limit", "clock"], "doubtful")
    rig.once("--camera-zone", "Asia/Tokyo")
    assert (rig.alerts, rig.now["stale"]) == (["over_limit"], False)
    rig.once("--camera-zone", "")
    assert rig.now["zone"] is None


def test_the_hour_that_repeats_in_autumn_keeps_its_rows_and_their_order(rig):
    first_pass = datetime(2025, 10, 26, 2, 30, tzinfo=ZoneInfo("Europe/Rome"))
    for taken in (first_pass, first_pass.replace(minute=50), first_pass.replace(fold=1)):
        os.utime(rig.drop(taken), (taken.timestamp() + 2,) * 2)
        rig.once("--camera-zone", "Europe/Rome")
    assert len(rig.table("frames")) == 3
    assert (rig.now["time"], rig.now["time_utc"]) == ("2025-10-26T02:30:00", "2025-10-26T01:30:00+00:00")


def test_copies_with_no_time_in_their_names_are_a_frozen_camera(rig):
    data = jpeg()
    for number, minutes in enumerate((40, 25, 10)):
        (file := rig.camera / f"cam-{'abc'[number]}.jpg").write_bytes(data)
        os.utime(file, (time.time() - 60 * minutes,) * 2)
    rig.once()
    assert (rig.alerts, len(rig.table("frames"))) == (["frozen"], 1)


def test_a_camera_whose_last_modified_never_changes_keeps_its_frames(rig, server):
    stamps = {"Last_Modified": "Mon, 10 Mar 2025 08:00:00 GMT"}
    server.answer = lambda request: request.reply(jpeg(), **stamps)
    for _ in range(2):
        rig.once(camera=f"http://{server.host}/a.jpg")
    assert (len(rig.table("frames")), rig.now["stale"]) == (2, False)


def test_a_negative_limit_is_refused(rig, capsys):
    assert rig.once("--limit", "-5") == 1
    assert "--limit: must not be negative" in capsys.readouterr().err


def test_the_name_and_the_notice_are_shown_as_text(rig):
    rig.drop(at(8))
    rig.output.mkdir()
    (rig.output / "notice.txt").write_text("Fires <b>near</b> town\n", encoding="utf-8")
    rig.once("--name", "Harbour & <hill>")
    page = (rig.output / "index.html").read_text(encoding="utf-8")
    assert "<h1>Harbour &amp; &lt;hill&gt;</h1>" in page and "Fires &lt;b&gt;near" in page
    assert (rig.now["name"], rig.now["notice"]) == ("Harbour & <hill>", "Fires <b>near</b> town")
