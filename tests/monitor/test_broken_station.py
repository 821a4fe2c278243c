"""What `--refit` makes of wrong and of corrected readings. The model knows six days of March, at 9 to 80 µg/m³."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from pofrm import load_model
from pofrm.cli import main
from tests.monitor.rigs import Rig, at
from tests.servers import WebServer
from tests.skies import write_skies

SMOG = np.linspace(0.6, 0.75, 6)  # the haze from 8 to 13 h


def true_reading(haze):
    return 8 * np.exp(3 * haze)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    skies, settings = write_skies(folder / "skies", per_day=3), folder / "settings.json"
    settings.write_text(json.dumps({"channels": ["blue_yellow"], "auto_gaps": False, "folds": 3}))
    fit = ["fit", skies, "--labels", skies / "labels.csv", "--target", "PM2.5", "--settings", settings]
    assert main([str(word) for word in (*fit, "-o", folder / "model.pofrm")]) == 0
    return folder / "model.pofrm"


class Site(Rig):
    def __init__(self, model, folder):
        super().__init__(model, folder)
        self.station, self.readings = folder / "station.csv", {}

    def film(self, days):
        for day in days:
            for hour, haze in enumerate(SMOG, 8):
                self.drop(at(24 * day + hour), haze)
        return self

    def measure(self, days, station=lambda value: value):
        for day in days:
            self.readings |= {at(24 * day + hour): station(true_reading(haze)) for hour, haze in enumerate(SMOG, 8)}
        pd.Series(self.readings, name="PM2.5").rename_axis("time").to_csv(self.station)
        return self

    def run(self, *more):
        assert self.once("--labels", self.station, "--refit", *more) == 0
        return self.now["model"]

    def message(self, kind):
        return next(alert["message"] for alert in self.now["alerts"] if alert["kind"] == kind)

    def highest_learned(self):
        return load_model(max((self.output / "models").iterdir())).trained_readings[1]


@pytest.fixture
def site(model, tmp_path):
    return Site(model, tmp_path)


BROKEN = {
    "0 µg/m³ is far too small": lambda value: 0,
    "12 µg/m³ did not change": lambda value: 12,
    "looks like mg/m³": lambda value: round(value / 1000, 3),
    "999 µg/m³ is a code": lambda value: 999,
    "is far too large": lambda value: 1000 * value,
}


@pytest.mark.parametrize("words", BROKEN)
def test_readings_that_cannot_be_right_raise_an_alert_and_train_nothing(site, words):
    with WebServer() as hook:
        for days in ([0], [1, 2, 3]):
            assert site.film(days).measure(days, BROKEN[words]).run("--notify", f"json://{hook.host}/") == 1
        titles = [json.loads(request.body)["title"] for request in hook.asked]
    assert words in site.message("station")
    assert {"over_limit", "station"} <= set(site.alerts) <= {"over_limit", "station", "silent"}
    assert sum("(station)" in title for title in titles) == 1 and not any("ended (over" in title for title in titles)
    assert site.now["station"] is None and site.table("hourly").filter(["measured"]).isna().all(axis=None)
    assert site.table("frames").filter(["measured"]).isna().all(axis=None)


def test_the_alert_ends_after_a_day_of_sound_readings_and_only_those_are_learned(site):
    site.film([0]).measure([0], lambda value: 999).run()
    assert site.film([1, 2]).measure([1, 2], lambda value: 2.2 * value).run() == 2
    assert "station" not in site.alerts and site.highest_learned() < 200


def test_a_fault_stands_when_a_later_export_shows_only_its_end(site):
    site.film([0]).measure([0], lambda value: 12).run()
    site.station.write_text(f"time,PM2.5\n{at(12)},12\n{at(13)},12\n")
    assert (site.run(), "station" in site.alerts, site.now["station"]) == (1, True, None)


def test_zeros_in_a_clean_night_are_readings(site):
    site.readings = {at(hour): 0 for hour in range(8)}
    site.film([0]).measure([0]).run()
    site.readings |= {at(24 + hour): 0 for hour in range(9)}
    site.measure([]).run()
    assert "station" not in site.alerts and site.now["station"]["value"] == 0


def test_a_refit_that_has_lost_the_old_skill_does_not_take_over(site, capsys):
    days = range(4)
    assert site.film(days).measure(days, lambda value: value / 12).run() == 1
    assert "drift" in site.alerts and "A refit did far worse on the earlier days" in capsys.readouterr().err


def test_corrected_readings_bring_a_refit_without_a_new_day(site):
    assert site.film([0]).measure([0], lambda value: 3 * value).run() == 2
    assert site.highest_learned() > 200
    assert site.measure([0], lambda value: 3.03 * value).run() == 2
    assert site.measure([0]).run() == site.run() == 3
    assert site.highest_learned() < 100 and "corrected" in site.now["models"][-1]["reason"]


def test_readings_that_replace_faulty_ones_are_learned(site):
    assert site.film([0]).measure([0], lambda value: 0).run() == 1
    assert site.measure([0], lambda value: 2.5 * value).run() == 2
    assert "station" not in site.alerts


def test_a_refit_that_is_killed_while_it_is_saved_is_tried_again(site, monkeypatch):
    def kill(*_):
        raise SystemExit

    site.film([0]).measure([0], lambda value: 3 * value)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("pofrm.monitor.refit.save_model", kill)
        site.run()
    assert site.run() == 2


def test_a_refit_that_cannot_be_saved_is_an_alert_and_is_tried_again(site):
    site.film([0]).measure([0], lambda value: 3 * value).once()
    (site.output / "models").write_text("in the way")
    assert site.run() == 1 and "refit" in site.alerts
    (site.output / "models").unlink()
    assert site.run() == 2 and "refit" not in site.alerts


@pytest.mark.parametrize(
    ("camera", "table", "target"),
    [("milan", "station/PM25_MI Marche_ARPA.csv", "PM25"), ("vancouver", "station.csv", "Visibility (km)")],
)
def test_real_stations_lose_hardly_a_reading(real_photos, tmp_path, camera, table, target):
    photos, table = real_photos / camera / "photos", real_photos / camera / table
    fit = ["fit", photos, "--labels", table, "--target", target, "--hours", "12-13", "--validate", "none"]
    assert main([*map(str, fit), "-o", str(tmp_path / "fitted.pofrm")]) == 0
    rig = Rig(tmp_path / "fitted.pofrm", tmp_path)
    assert rig.once("--labels", table) == 0
    with closing(sqlite3.connect(rig.output / "series.sqlite")) as series:
        (kept,) = series.execute("SELECT count(*) FROM station").fetchone()
    given = (pd.to_numeric(pd.read_csv(table)[target], errors="coerce") >= 0).sum()
    assert kept >= 0.998 * given
