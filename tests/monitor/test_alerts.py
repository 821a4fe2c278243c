from dataclasses import replace

import numpy as np
import pytest

from pofrm.analysis.modelfile import open_model
from pofrm.monitor.clock import to_seconds
from pofrm.monitor.history import episodes
from pofrm.monitor.series import reading
from pofrm.photos.spoiled import CARD_REASON
from tests.monitor.rigs import PM25, VISIBILITY, Made, at, daytime


def test_over_the_limit_says_since_when(tmp_path):
    made = Made(tmp_path, limit=35).add({6: 10.0, 7: 10.0})
    assert made.alerts == []
    (alert,) = made.add({8: 80.0, 9: 90.0}).now.alerts
    assert (alert.kind, alert.since % 86_400) == ("over_limit", 8 * 3600)


def test_the_us_class_follows_the_nowcast_and_not_the_last_value(tmp_path):
    current = Made(tmp_path, deviation=1e-9).add({6: 100.0, 7: 100.0, 8: 100.0, 9: 8.0}).now.current
    assert current.value == 8
    assert (current.index_value, current.index_class) == (50.9, "Unhealthy for Sensitive Groups")  # 95.5 / 1.875


def test_a_camera_that_stops_is_stale_and_silent(tmp_path):
    made = Made(tmp_path).add({minute / 60: 20.0 for minute in range(0, 120, 10)})
    assert (made.move_on(2.5).now.stale, made.alerts) == (False, [])
    assert (made.move_on(3).now.stale, made.alerts) == (True, ["silent"])


def test_a_camera_that_rests_every_night_is_stale_but_not_silent(tmp_path):
    made = Made(tmp_path).add(daytime(5))
    assert (made.move_on(5 * 24 + 3).now.stale, made.alerts) == (True, [])
    assert made.move_on(5 * 24 + 10).alerts == ["silent"]


def test_repeated_frames_are_frozen_and_fill_no_hour(tmp_path):
    made = Made(tmp_path).add({7: 20.0}).add({8: 20.0, 8.1: 20.0, 8.2: 20.0}, digest="same")
    assert made.alerts == []
    assert made.add({9: 20.0, 10: 20.0}, digest="same").alerts == ["frozen"]
    assert len(made.hours) == 2
    assert made.add({11: 20.0}).alerts == []


@pytest.mark.parametrize("sign", ["blocked", "moved"])
def test_a_fault_of_the_view_must_last(tmp_path, sign):
    made = Made(tmp_path).add({9: 20.0}).add({9.25: 20.0}, camera=sign)
    assert made.alerts == []
    assert made.add({9.5: 99.0, 9.75: 99.0}, status="unfamiliar", camera=sign).alerts == [sign]
    assert made.now.current.value == 20


def test_a_camera_that_is_blind_every_night_is_not_blocked(tmp_path):
    made = Made(tmp_path).add(daytime(5))
    assert made.add(dict.fromkeys(range(113, 126), 1.0), status="blank", camera="dark").alerts == []
    assert made.add(dict.fromkeys(range(126, 132), 1.0), status="blank", camera="dark").alerts == ["blocked"]


def test_a_model_that_sees_at_night_is_blocked_at_night_from_the_first_day(tmp_path):
    made = Made(tmp_path, replace(PM25, hours=tuple(range(24)))).add({20: 20.0})
    assert made.add({21: 1.0, 22: 1.0}, status="unfamiliar", camera="moved").alerts == ["moved"]


def test_the_seeing_hours_are_those_of_the_training_photos(sky_models):
    assert open_model(sky_models["pm25"]).target.hours == tuple(range(8, 20))


def test_a_no_signal_card_is_an_alert_at_any_hour(tmp_path):
    made = Made(tmp_path).add(daytime(5)).add({118: 1.0, 119: 1.0}, status="blank", reason=CARD_REASON)
    assert '"no signal"' in made.messages["blocked"]
    assert "sending no picture" in made.page


def test_the_station_raises_its_own_alert_and_counts_in_the_episodes(tmp_path):
    made = Made(tmp_path, limit=35).add({8: 30.0, 9: 30.0, 60: 30.0}).measure({8: 30, 9: 41, 10: 55.5, 11: 50})
    assert made.messages == {
        "station_over_limit": "The station measured 50 µg/m³ at 11:00 on 10 Mar 2025. That is over 35 µg/m³."
    }
    with reading(tmp_path) as series:
        (episode,) = episodes(made.hours, PM25, 35, series.station(0, 2**40)).itertuples()
    assert (episode.hours, episode.camera, episode.station) == (3, pytest.approx(30), 55.5)
    assert made.add({24 * 8: 30.0}).alerts == []


def test_a_reading_of_over_a_week_before_the_frame_is_not_shown_beside_it(tmp_path):
    made = Made(tmp_path).measure({11: 20.0})
    assert "The station measured 20" in made.add({24 * 7 + 11: 30.0}).page
    assert "The station measured" not in made.add({24 * 7 + 12: 30.0}).page


def test_an_alert_dates_from_the_morning_though_the_episode_began_the_day_before(tmp_path):
    (alert,) = Made(tmp_path, limit=35).add(daytime(2, 60.0)).now.alerts
    assert (alert.kind, alert.since) == ("over_limit", to_seconds(at(32)))


def test_a_visibility_page_names_its_limit_and_its_lowest_value(tmp_path):
    page = Made(tmp_path, VISIBILITY, 1000).add({1: 9000.0, 8: 2400.0, 15: 15_000.0}).page
    assert "Limit: 1,000 m" in page and "Lowest: 2,400 m" in page and "Highest" not in page


def test_the_nowcast_averages_expected_values(tmp_path):
    current = Made(tmp_path, deviation=0.6).add({7: 8.0, 8: 8.0}).now.current
    weights = np.array([1, np.exp(-1)]) / (1 + np.exp(-1))
    variance = 0.6**2 * (2 + weights @ weights) / 3
    assert (current.value, current.index_class) == (8, "Moderate")
    assert current.index_value == np.floor(80 * np.exp(variance / 2)) / 10


def test_no_reassuring_advice_stands_beside_a_warning(tmp_path):
    made = Made(tmp_path, limit=35).add({6: 15.0, 7: 15.0})
    assert "Fine for most people" in made.page
    assert made.add({8: 45.0}).now.current.index_class == "Moderate"
    assert "has been over 35" in made.page and "Fine for most people" not in made.page
