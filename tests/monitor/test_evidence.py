"""Alerts start when the camera cannot tell the air, and end only on evidence. The bay's hidden view was ever rain."""

import json

import numpy as np
import pytest

from pofrm.cli import main
from tests.bays import RIDGE, SHAPE, bay, night, write_bay
from tests.monitor.rigs import Rig, at
from tests.servers import WebServer
from tests.skies import save


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bay")
    photos = write_bay(folder / "photos")
    (folder / "quick.json").write_text(json.dumps({"channels": ["blue_yellow"], "validate": "none"}))
    for name, flags in {"pm25": ["--labels", photos / "labels.csv"], "haze": ["--no-station"]}.items():
        words = ["fit", photos, *flags, "--settings", folder / "quick.json", "-o", folder / f"{name}.pofrm"]
        assert main([str(word) for word in words]) == 0
    return folder


class Bay(Rig):
    def __init__(self, model, folder, hook):
        super().__init__(model, folder)
        self.hook = hook

    def show(self, hours, draw, *more):
        """Add a frame at each of the hours, run once, and give the messages about the air and the view."""
        for hour in hours:
            save(self.camera / f"{at(hour):%Y%m%d-%H%M%S}.png", draw(round(hour * 3600)))
        self.hook.asked.clear()
        assert self.once("--notify", f"json://{self.hook.host}/", *more) == 0
        self.posts = [
            post for request in self.hook.asked if "(silent)" not in (post := json.loads(request.body))["title"]
        ]
        return [
            ("-" if "has ended" in post["title"] else "+") + post["title"].split("(")[-1][:-1] for post in self.posts
        ]

    def labels(self, readings):
        file = self.camera.parent / "station.csv"
        file.write_text("time,PM2.5\n" + "".join(f"{at(hour)},{value}\n" for hour, value in readings.items()))
        return "--labels", file


@pytest.fixture
def hook():
    with WebServer() as running:
        yield running


@pytest.fixture
def camera(models, tmp_path, hook):
    return Bay(models / "pm25.pofrm", tmp_path, hook)


def clear(seed):
    return bay(0.1, seed)


def smoke(seed):
    return bay(1.6, seed)


def cover(level):
    return lambda seed: np.clip(np.random.default_rng(seed).normal(level, 3, (*SHAPE, 3)), 0, 255).astype(np.uint8)


def branch(seed):
    pixels = clear(seed)
    pixels[np.abs(np.arange(SHAPE[0])[:, None] - (RIDGE - 2)) <= 1] = 45, 35, 25
    return pixels


def turned(seed):
    return np.roll(clear(seed), 30, axis=1)[:, ::-1]


def test_three_hours_of_daylight_in_doubt_send_one_message_for_the_whole_spell(camera):
    assert camera.show([13], clear) + camera.show([14, 15, 16], smoke) == []
    assert camera.show([20, 24, 28], night) + camera.show([33], smoke) == []
    assert camera.show([34], smoke) == ["+hidden_view"]
    assert "smoke" not in camera.posts[0]["title"] + camera.posts[0]["message"].split("\n")[0]
    assert camera.show([36, 39], smoke) + camera.show([44, 50], night) + camera.show([57, 60, 63], smoke) == []
    assert "hidden_view" in camera.alerts
    assert camera.show([64], clear) == ["-hidden_view"]
    assert camera.show([81, 82, 83, 84], smoke) == ["+hidden_view"]


@pytest.mark.parametrize(
    ("readings", "is_quiet"),
    [({11: 3, 12: 4}, True), ({6: 3, 7: 4}, False), ({11: 28, 12: 30}, False), ({11: 58, 12: 60}, False)],
)
def test_only_a_fresh_clean_reading_shows_that_it_is_rain(camera, readings, is_quiet):
    assert ("+hidden_view" not in camera.show([9, 10, 11, 12], smoke, *camera.labels(readings))) == is_quiet


def test_a_reading_that_comes_later_neither_ends_the_spell_nor_starts_it_again(camera):
    assert camera.show([9, 10, 11, 12], smoke) == ["+hidden_view"]
    assert camera.show([13], smoke, *camera.labels({12: 3, 13: 4})) + camera.show([17], smoke) == []


def test_a_covered_lens_stays_blocked_through_any_number_of_dark_frames(camera):
    assert camera.show([13], clear) + camera.show([14, 14.25, 14.5], cover(20)) == ["+blocked"]
    assert camera.show(np.linspace(17, 30, 320), cover(20)) == [] and "blocked" in camera.alerts
    assert camera.show([33], clear) == ["-blocked"]


def test_a_fault_of_the_view_that_turns_into_another_has_not_ended(camera):
    assert camera.show([9], clear) + camera.show([10, 11], cover(120)) == ["+blocked"]
    assert camera.show([12, 13, 14], turned) == ["+moved"]
    assert sorted(camera.show([15], clear)) == ["-blocked", "-moved"]


def test_a_higher_limit_ends_no_alert(camera):
    assert camera.show([9], clear, "--limit", 2) == ["+over_limit"]
    assert camera.show([], clear, "--limit", 50) + camera.show([10, 15], clear, "--limit", 50) == []
    assert camera.show([16], clear, "--limit", 3) == ["+over_limit"]


def test_a_station_that_falls_silent_ends_no_alert_and_its_next_high_reading_is_news(camera):
    assert camera.show([9], clear, *camera.labels({8: 58, 9: 60}))[0] == "+station_over_limit"
    assert "-station_over_limit" not in camera.show([24 * 9 + 9], clear)
    assert "+station_over_limit" in camera.show([24 * 9 + 10], clear, *camera.labels({225: 70, 226: 71}))


def test_a_camera_with_no_station_tells_a_dark_cover_at_noon_from_the_night(models, tmp_path, hook):
    camera = Bay(models / "haze.pofrm", tmp_path, hook)
    assert camera.show([15], clear) + camera.show([20, 22], night) + camera.show([24, 26], cover(20)) == []
    assert camera.show([35, 36], cover(20)) == ["+blocked"]


@pytest.mark.parametrize(("draw", "kind"), [(cover(120), "blocked"), (turned, "moved")])
def test_a_fault_of_the_view_is_told_in_a_light_evening(camera, draw, kind):
    assert camera.show([24 * day + hour for day in range(4) for hour in (10, 12)], clear) == []
    assert camera.show([90, 91], draw) == [f"+{kind}"]


@pytest.mark.parametrize("draw", [branch, cover(120)])
def test_something_in_the_way_is_neither_haze_nor_clean_air(camera, draw):
    camera.show([9], clear)
    camera.show([10], draw)
    row, page = camera.table("frames").iloc[-1], (camera.output / "index.html").read_text(encoding="utf-8")
    assert np.isnan(row["haze"]) and (camera.now["doubt"], camera.now["index_class"]) == ("obstructed", None)
    assert "Something is in the way" in page and "rain, fog or smoke" not in page
    assert "+hidden_view" in camera.show([11, 12, 13], draw) or "blocked" in camera.alerts
    assert not any("smoke" in post["message"] for post in camera.posts)
