"""`pofrm report DIR`, episodes.csv, and the limit that they count against."""

import re
import shutil
from datetime import datetime
from html import unescape
from pathlib import Path

import pytest

from pofrm.analysis.modelfile import open_model
from pofrm.cli import main
from pofrm.errors import SettingError
from pofrm.monitor import database
from pofrm.monitor.series import reading
from pofrm.monitor.site import open_site
from pofrm.report.airreport import episodes_csv
from pofrm.workspace.workspace import Workspace
from tests.monitor.rigs import Made, Rig, at, daytime


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site").mkdir()
    made = Made(tmp_path / "site", limit=35, deviation=1e-6).add(daytime(20, 10.0) | daytime(5, 60.0, first=20))
    return made.measure(daytime(20, 11.0) | daytime(5, 51.0, first=20)).move_on(999).folder


def report(*words):
    return main(["report", *map(str, words)])


def text_of(file):
    page = re.sub(r"<(script|style)\b.*?</\1>", "", Path(file).read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_the_report_covers_the_whole_series_unless_dates_are_given(site, capsys):
    assert report(site) == 0
    text = text_of("air-2025-03-10-to-2025-04-03.html")
    assert (
        "Mean Camera 20 µg/m³ Station 19.0 µg/m³" in text
        and "Days over 35 µg/m³ Camera 5 of 25 Station 5 of 25" in text
    )
    assert "Mar 2025 15 14.6 60 51.0 2 2 38% 38% Apr 2025 60 51.0 60 51.0 3 3 38% 38%" in text
    assert "1 episode over 35 µg/m³ 30 Mar to 3 Apr 2025 · 45 hours" in text
    assert report(site, "--since", "2025-03-12", "--until", "2025-03-29", "-o", "a.html") == 0
    assert "PM2.5, 12 to 29 Mar 2025" in text_of("a.html") and "No episode" in text_of("a.html")
    assert "Warning" not in capsys.readouterr().err
    assert report(site, "--since", "2025-04-01", "--until", "2025-12-31", "-o", "a.html") == 0
    assert "so the report covers 1 to 3 Apr 2025" in capsys.readouterr().err


def test_smoke_that_only_the_station_saw_is_reported_after_the_cameras_last_day(tmp_path):
    Made(tmp_path, limit=35).add(daytime(2, 10.0)).measure(daytime(2, 50.0, first=9)).move_on(999)
    assert report(tmp_path, "--since", "2025-03-15", "--until", "2025-03-20", "-o", "a.html") == 0
    assert "Mean Camera – Station 50.0 µg/m³" in text_of("a.html") and "19 to 20 Mar 2025" in text_of("a.html")
    with reading(tmp_path) as series:
        assert episodes_csv(series).splitlines()[1].startswith(b"2025-03-19T08:00:00,2025-03-20T17:00:00,18,,50.0,")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("site --since June", "must be a date such as"),
        ("site --since 2025-04-01 --until 2025-03-20", "must not be before the first day"),
        ("site --since 2026-01-01", "site: has no value on those days; the camera's are 10 Mar to 3 Apr 2025"),
        ("site -o site/series.sqlite", "is one of the inputs"),
        ("site -o site/index.html", "is one of the inputs"),
        (".", "name one camera's folder, such as site"),
        ("empty", "empty: holds no series"),
        ("nowhere", "nowhere: does not exist"),
        ("site/index.html --since 2025-03-12 -o a.html", "go with a monitor's folder"),
        ("site/index.html", "-o / --output"),
    ],
)
def test_a_report_that_cannot_be_made_says_why_and_writes_nothing(site, tmp_path, capsys, words, cause):
    (tmp_path / "empty").mkdir()
    (site / "index.html").write_text("the page for the public")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    assert report(*words.split()) != 0
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize("name", ["format1", "format2"])
def test_a_series_of_an_earlier_release_is_reported_and_left_as_it_is(tmp_path, name):
    stored, folder = Path(__file__).parent / name / database.FILE, tmp_path / "old"
    folder.mkdir()
    shutil.copy(stored, folder)
    assert report(folder, "-o", "a.html") == 0
    assert "Data capture" in text_of("a.html")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {database.FILE: stored.read_bytes()}


def test_a_running_monitor_is_reported_without_its_models_training_days(rig):
    trained = datetime.fromisoformat(min(open_model(rig.model).results.times))
    rig.drop(trained, haze=0.7)
    rig.drop(datetime(trained.year + 1, 1, 5, 12), haze=0.1)
    assert rig.once() == 0
    with open_site(rig.setup()):
        assert report(rig.output, "-o", "a.html") == 0
    text = text_of("a.html")
    assert "leave out 1 day that the model was trained on" in text and "Days over 35 µg/m³ 0 of 1" in text
    assert rig.table("hourly")["value"].max() > 35 and rig.table("episodes").empty


def test_the_monitor_keeps_episodes_csv_and_spares_one_of_the_users(rig, capsys):
    for hour in (2010, 2026):
        rig.drop(at(hour), haze=0.7)
    assert rig.once() == 0
    (episode,) = rig.table("episodes").itertuples()
    assert (episode.start, episode.end, episode.hours) == (at(2010).isoformat(), at(2027).isoformat(), 2)
    assert (episode.camera, episode.limit) == (rig.table("hourly")["value"].max(), 35)
    (rig.output / "episodes.csv").write_text("start,end\n")
    assert rig.once() == 1
    assert "episodes.csv: is not the monitor's" in capsys.readouterr().err
    assert (rig.output / "episodes.csv").read_text() == "start,end\n"


def test_classes_are_counted_against_their_limit(sky_models, tmp_path):
    rig = Rig(sky_models["classes"], tmp_path)
    for day, haze in enumerate((0.05, 0.05, 0.05, 0.8)):
        rig.drop(at(24 * (100 + 20 * day) + 12), haze=haze)
    assert (rig.once(), report(rig.output, "-o", "a.html")) == (0, 0)
    worse = open_model(rig.model).classes[-1]
    assert f"Hours {worse} 25% Days {worse} 1 of 4" in text_of("a.html")
    assert rig.table("episodes")[["camera", "limit"]].to_numpy().tolist() == [[worse, worse]]


def test_no_limit_of_a_pollutant_is_negative(rig, tmp_path, capsys):
    rig.drop(at(10))
    Path("cameras.toml").write_text('[[camera]]\nname = "Roof"\nmodel = "model.pofrm"\nsource = "camera"\nlimit = -5')
    for words in (
        rig.words("--once", "--limit", "-5"),
        ["watch", "--cameras", "cameras.toml", "-o", "network", "--once"],
        ["evaluate", "model.pofrm", "camera", "--limit", "-5"],
    ):
        assert main(words) == 1
        assert "must not be negative, as PM2.5 never is (given: -5)" in capsys.readouterr().err
    fits, model = Workspace.open(tmp_path / "work").fits, open_model(rig.model)
    with pytest.raises(SettingError, match="must not be negative"):
        fits.set_daily_limit(model, -5.0)
    assert fits.daily_limit(model) == 35
