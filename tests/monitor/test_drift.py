import pytest

from tests.monitor.rigs import Made, daytime


def compare(made, day, camera, station):
    return made.add(daytime(1, camera, first=day)).measure(daytime(1, station, first=day))


@pytest.mark.parametrize(
    ("days", "camera", "station", "drifted"),
    [(5, 20, 22, False), (5, 20, 33, True), (5, 20, 12, True), (1, 20, 33, False), (1, 2, 7, False), (1, 6, 30, True)],
)
def test_drift_takes_one_large_miss_or_days_of_a_clear_difference(tmp_path, days, camera, station, drifted):
    made = Made(tmp_path).add(daytime(days, camera)).measure(daytime(days, station))
    assert (made.alerts, made.now.trust) == ((["drift"], "drifting") if drifted else ([], "ok"))


def test_a_miss_says_how_far_and_lasts_until_a_like_day_is_read_rightly(tmp_path):
    made = compare(Made(tmp_path, deviation=1e-6), 0, 6, 55)
    assert "On 10 Mar 2025, the camera read 49 µg/m³ too low: it gave 6, and the station 55" in made.messages["drift"]
    made.add(daytime(70, 5.0, first=1)).measure(daytime(70, 5.0, first=1))
    assert made.alerts == ["drift"]
    assert compare(made, 71, 45, 50).alerts == []


def test_a_refit_ends_a_miss_that_it_has_learned_from(tmp_path):
    made = compare(Made(tmp_path), 0, 6, 30).add(daytime(2, 6.0, first=1))
    assert "drift" not in made.adopt("second", "drifted", trained_until=16).alerts
    assert "drift" in made.measure(daytime(1, 30, first=1)).alerts  # a late reading of the first model's time


def test_drift_is_noticed_though_each_day_has_a_new_model(tmp_path):
    made, noticed = Made(tmp_path), []
    for day in range(5):
        compare(made, day, 6, 30).adopt(f"model {day}", "drifted", trained_until=24 * day + 16)
        noticed.append("drift" in made.alerts)
    assert noticed == [False, True, True, True, True]
