"""Each photo gets its right reading, or the command asks for what it cannot know."""

import csv
import io
import json
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from PIL import ExifTags, Image

from pofrm.cli import main
from pofrm.workspace.workspace import Workspace
from tests.skies import save, sky

MIDNIGHT = datetime(2025, 3, 17)
ONE_INSTANT = {"a.jpg": "17 10:00 -04:00", "b.jpg": "17 15:00 +01:00", "c.jpg": "17 14:00 +00:00"}
QUICK = ("--validate", "none", "--channels", "lightness", "--no-nonlinear", "--no-auto-gaps", "--n-basis", "4")


def write_photos(names, folder="photos"):
    """`names` may give each its EXIF: a day of March 2025, a time and an offset."""
    for seed, name in enumerate(names):
        exif = Image.Exif()
        if isinstance(names, dict):
            day, clock, offset = names[name].split()
            tags = exif.get_ifd(ExifTags.IFD.Exif)
            tags[ExifTags.Base.DateTimeOriginal] = f"2025:03:{day} {clock}:00"
            tags[ExifTags.Base.OffsetTimeOriginal] = offset
        save(Path(folder, name), sky(0.1 * (seed % 8), seed), exif=exif)


def write_hours(header="time,PM2.5", form="%Y-%m-%d %H:%M", file="station.csv", factor=1, hours=range(48)):
    """The reading is 100 plus the hours since the start of 17 March."""
    rows = [f"{(MIDNIGHT + timedelta(hours=hour)).strftime(form)},{(100 + hour) * factor:g}" for hour in hours]
    Path(file).write_text("\n".join([header, *rows]), encoding="utf-8")


def labels(pofrm, *flags):
    found = json.loads(pofrm("inspect", "photos", "--labels", "station.csv", *flags, "--json"))
    return [photo["label"] for photo in found["photos"]]


def fit(pofrm, *flags):
    """Fit m.pofrm to photos of 8 to 13 h on 17 and 18 March, and count those that it used."""
    write_photos([f"202503{day}-{hour:02}00.png" for day in (17, 18) for hour in range(8, 14)], "old")
    return json.loads(pofrm("fit", "old", "-o", "m.pofrm", *QUICK, *flags, "--json"))["n_photos"]


def measured(text):
    return [float(row["measured"]) for row in csv.DictReader(io.StringIO(text.lstrip("\ufeff")))]


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Rome", "America/New_York"])
def test_photos_of_one_instant_get_one_reading_whatever_the_cameras_zone(pofrm, zone):
    flags = ("--camera-zone", zone) if zone else ()
    write_photos(ONE_INSTANT)
    write_hours("time (UTC),PM2.5")
    assert labels(pofrm, *flags) == [114] * 3
    fit(pofrm, "--labels", "station.csv", "--camera-zone", "UTC")
    assert measured(pofrm("predict", "m.pofrm", "photos", "--labels", "station.csv", *flags)) == [114] * 3


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_monitor_reads_the_offset_in_exif(pofrm, zone):
    write_hours()
    fit(pofrm, "--labels", "station.csv")
    write_photos(ONE_INSTANT)
    write_hours("time (UTC),PM2.5")
    flags = ("--camera-zone", zone) if zone else ()
    pofrm("watch", "m.pofrm", "photos", "-o", "site", "--labels", "station.csv", "--once", *flags)
    assert measured(Path("site/frames.csv").read_text(encoding="utf-8")) == [114] * 3


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_workspace_keeps_the_offset_in_exif(pofrm, tmp_path, zone):
    write_photos(ONE_INSTANT)
    write_hours("time (UTC),PM2.5")
    workspace = Workspace.open(tmp_path / "work")
    files = [*Path("photos").iterdir(), Path("station.csv")]
    workspace.training.add_uploads([(path.name, path.read_bytes()) for path in files], workspace.runner())
    workspace.use_table("station.csv")
    workspace.change(camera_zone=zone)
    assert Workspace.open(tmp_path / "work").dataset().labels == [114] * 3


@pytest.mark.parametrize(("heading", "expected"), [("time", [110, 446]), ("time (UTC)", [109, 444])])
def test_a_phone_follows_summer_time(pofrm, heading, expected):
    write_photos({"a.jpg": "17 10:00 +01:00", "b.jpg": "31 10:00 +02:00"})
    write_hours(f"{heading},PM2.5", hours=range(360))
    assert labels(pofrm) == expected


@pytest.mark.parametrize(
    ("names", "form"),
    [
        (["20250317-1000.jpg"], "%Y-%m-%dT%H:%MZ"),
        (["20250317-1000.jpg"], "%Y-%m-%d %H:%M+00:00"),
        (["PXL_20250317_090000123.jpg"], "%Y-%m-%d %H:%M"),
        (["1742202000.jpg"], "%Y-%m-%d %H:%M"),
        (["1742202000.jpg", "20250317-1000.jpg"], "%Y-%m-%d %H:%M"),
        ({"a.jpg": "17 05:00 -04:00", "b.jpg": "17 10:00 +01:00"}, "%Y-%m-%d %H:%M"),
    ],
)
def test_utc_beside_local_time_needs_the_cameras_zone(pofrm, names, form):
    write_photos(names)
    write_hours(form=form)
    assert "--camera-zone" in pofrm("fit", "photos", "--labels", "station.csv", "-o", "m.pofrm", fails=True)
    assert "which zone is the camera in?" in pofrm("inspect", "photos", "--labels", "station.csv", "--json")
    assert set(labels(pofrm, "--camera-zone", "Europe/Rome")) == {110 if form.endswith("M") else 109}


@pytest.mark.parametrize(
    ("name", "hour"),
    [
        ("Screenshot 2025-03-17 at 3.02.10\u202fp.m..png", 15),
        ("Screenshot 2025-03-17 at 12.02.10 A.M..png", 0),
        ("Captura 2025-03-17 a la(s) 10.03.41 p.\u00a0m..png", 22),
        ("Skärmavbild 2025-03-17 kl. 4.03.41 pm.png", 16),
        ("2025-03-17 roof 04-00-00 PM.png", 16),
        ("2025-03-17_04-00-00_PM.png", 16),
        ("스크린샷 2025-03-17 오후 3.02.10.png", 15),
        ("截屏2025-03-17 上午10.04.33.png", 10),
        ("20250317_090000_PM2.5.png", 9),
        ("20250317_090000_PM_2.5.png", 9),
    ],
)
def test_a_name_may_give_the_half_of_the_day(pofrm, name, hour):
    write_photos([name])
    write_hours()
    assert labels(pofrm) == [100 + hour]


def test_photos_with_a_date_alone_blame_no_zone(pofrm):
    write_photos(["2025-03-17 a.jpg", "2025-03-18 b.jpg"])
    write_hours()
    warnings = " ".join(json.loads(pofrm("inspect", "photos", "--labels", "station.csv", "--json"))["warnings"])
    assert "no time of day" in warnings and "zone" not in warnings


@pytest.mark.parametrize(("heading", "more"), [("time", ""), ("Ajankohta", ""), ("time,Uploaded", ",%Y-%m-%d %H:50")])
def test_an_unknown_spelling_of_dates_is_quoted(pofrm, heading, more):
    write_photos(["20250317-1000.jpg"])
    write_hours(f"{heading},PM2.5", f"%d. maaliskuuta %Y %H:%M{more}")
    assert '"17. maaliskuuta 2025 00:00"' in pofrm("inspect", "photos", "--labels", "station.csv", fails=True)


@pytest.mark.parametrize("late", ["%H:03:20", "%H:41"])
def test_an_upload_stamp_is_no_local_time(pofrm, late):
    write_photos(["20250317-1000.jpg"])
    write_hours("TimeStamp,Sampled GMT,PM2.5", f"%Y-%m-%d {late},%Y-%m-%d %H:%M")
    assert labels(pofrm, "--camera-zone", "America/Denver") == [116]


def test_particles_that_look_like_milligrams_need_a_unit(pofrm):
    write_photos(["20250317-1000.jpg"])
    write_hours(factor=0.001)
    assert "mg/m³" in pofrm("inspect", "photos", "--labels", "station.csv", fails=True)
    assert labels(pofrm, "--unit", "mg/m3") == [0.11]
    write_hours(file="usual.csv")
    fit(pofrm, "--labels", "usual.csv")
    assert "mg/m³" in pofrm("predict", "m.pofrm", "photos", "--labels", "station.csv", fails=True)
    assert "mg/m³" in pofrm("inspect", "photos", "--labels", "station.csv", "--settings", "m.pofrm", fails=True)
    assert measured(pofrm("predict", "m.pofrm", "photos", "--labels", "station.csv", "--unit", "mg/m3")) == [110]


@pytest.mark.parametrize("order", [("m.csv", "km.csv"), ("km.csv", "m.csv")])
def test_tables_in_two_units_come_in_the_models(pofrm, order):
    write_hours("time,Visibility (m)", file="m.csv", hours=range(24))
    write_hours("time,Visibility (km)", file="km.csv", factor=0.001, hours=range(24, 48))
    fit(pofrm, "--labels", "m.csv")
    write_photos(["20250317-1000.jpg", "20250318-1000.jpg"])
    both = ("--labels", order[0], "--labels", order[1])
    assert measured(pofrm("predict", "m.pofrm", "photos", *both)) == pytest.approx([110, 134])
    again = json.loads(pofrm("inspect", "photos", *both, "--settings", "m.pofrm", "--json"))
    assert [photo["label"] for photo in again["photos"]] == pytest.approx([110, 134])


def test_the_next_export_is_read_as_the_fits_was(pofrm):
    write_hours()
    fit(pofrm, "--labels", "station.csv", "--camera-zone", "Europe/Rome", "--table-zone", "UTC", "--stamps", "end")
    write_photos(["20250317-1010.jpg"])
    predict = ("predict", "m.pofrm", "photos", "--labels", "station.csv")
    assert measured(pofrm(*predict)) == [110]  # 09:10 UTC is in the hour that ends at 10:00
    assert measured(pofrm(*predict, "--stamps", "start")) == [109]
    assert measured(pofrm(*predict, "--table-zone", "Europe/Rome")) == [111]
    write_hours("time (UTC+2),PM2.5")
    assert measured(pofrm(*predict)) == [112]


@pytest.mark.parametrize("days", [("--until", "2025-03-17"), ("--since", "2025-03-18")])
def test_the_settings_of_a_model_do_not_choose_the_days_of_the_next(pofrm, capsys, days):
    write_hours()
    assert fit(pofrm, "--labels", "station.csv", *days) == 6
    assert main(["inspect", "old", "--labels", "station.csv", "--settings", "m.pofrm"]) == 0
    assert " ".join(days) in capsys.readouterr().err
    assert fit(pofrm, "--labels", "station.csv", "--settings", "m.pofrm", *days) == 6
    assert fit(pofrm, "--labels", "station.csv", "--settings", "m.pofrm") == 12


@pytest.mark.parametrize(("factor", "expected"), [(1, [None, 111]), (6, [999, 666])])
def test_999_is_missing_unless_other_readings_come_near_it(pofrm, factor, expected):
    write_photos(["20250317-1000.jpg", "20250317-1100.jpg"])
    write_hours(factor=factor)
    station = Path("station.csv")
    station.write_text(station.read_text().replace(f"17 10:00,{110 * factor}", "17 10:00,999"))
    assert labels(pofrm) == expected
    assert fit(pofrm, "--labels", "station.csv") == 12 - expected.count(None)
    assert (",999" in pofrm("predict", "m.pofrm", "photos", "--labels", "station.csv")) == (999 in expected)


def test_evaluate_leaves_out_the_days_of_training(pofrm):
    write_hours()
    fit(pofrm, "--labels", "station.csv", "--until", "2025-03-17")
    evaluate = ("evaluate", "m.pofrm", "old", "--labels", "station.csv", "--json")
    assert json.loads(pofrm(*evaluate))["n_days"] == 1
    assert json.loads(pofrm(*evaluate, "--since", "2025-03-17"))["n_days"] == 2
