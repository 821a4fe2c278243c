import numpy as np
import pytest

from benchmarks.pooling import check_pooling
from pofrm.monitor.clock import DAY, HOUR
from pofrm.monitor.csvfiles import CSV_FILES, csv_bytes
from pofrm.monitor.history import cycle, daily_values, episodes
from pofrm.monitor.series import reading
from tests.fits import fitted
from tests.monitor.rigs import PM25, VISIBILITY, Made


def test_a_lone_frame_is_its_own_hour_and_hours_between_stay_gaps(tmp_path):
    hours = Made(tmp_path).add({8: 20.0, 15: 40.0}).add({12: 90.0}, status="unfamiliar").hours
    assert (hours["hour"] % DAY // HOUR).tolist() == [8, 15]
    assert hours["value"].tolist() == pytest.approx([20, 40])
    assert hours["upper"].tolist() == pytest.approx(np.array([20, 40]) * np.exp(1.644854 * 0.3))
    assert hours["expected"].tolist() == pytest.approx(np.array([20, 40]) * np.exp(0.3**2 / 2))


def test_an_hour_pools_both_sides_and_now_only_the_earlier(tmp_path):
    made = Made(tmp_path).add({8: 20.0, 9: 22.0})
    weight = np.exp(-1)
    assert made.now.current.value == pytest.approx((22 * 20**weight) ** (1 / (1 + weight)), abs=1e-3)
    made.add({10: 26.0})
    assert made.hours["value"][1] == pytest.approx((22 * (20 * 26) ** weight) ** (1 / (1 + 2 * weight)))


def test_a_sudden_change_stays_sudden(tmp_path):
    made = Made(tmp_path).add({minute / 60: 10.0 for minute in range(0, 240, 5)})
    made.add({4 + minute / 60: 100.0 for minute in (0, 5)})
    assert made.now.current.value == pytest.approx(100 * np.exp(-0.15), abs=1e-3)
    assert made.hours["value"].iloc[-2] < 12


def test_two_models_are_never_pooled(tmp_path):
    made = Made(tmp_path).add({8: 20.0, 9: 20.0})
    made.adopt("second").add({9.5: 25.0, 10: 25.0})
    assert made.hours["value"].tolist() == pytest.approx([20, 25, 25])
    assert made.hours["model"].tolist() == [1, 2, 2]
    assert made.now.current.value == 25


def test_the_order_of_arrival_changes_no_file(tmp_path_factory):
    random = np.random.default_rng(0)
    hours = random.choice(70 * 24 * 2, 500, replace=False) / 2
    values = dict(zip(hours.tolist(), random.lognormal(3, 0.3, 500).tolist(), strict=True))
    whole, piecemeal = (Made(tmp_path_factory.mktemp("series")) for _ in range(2))
    views = dict(zip(values, random.choice(["seen", "hidden", "", "", ""], 500).tolist(), strict=True))
    whole.add(dict(sorted(values.items())), views=views)
    for part in np.array_split(np.r_[np.sort(hours[:490]), hours[490:]], 25):
        piecemeal.add({hour: values[hour] for hour in part.tolist()}, views=views)
    with reading(whole.folder) as first, reading(piecemeal.folder) as second:
        for name in CSV_FILES:
            assert csv_bytes(first, name) == csv_bytes(second, name)
        assert csv_bytes(first, "frames.csv").count(b"\n") == 501


def test_a_day_averages_expected_values_and_the_station_over_the_same_hours(tmp_path):
    made = Made(tmp_path).add({6: 10.0, 18: 30.0, 36: 50.0}).measure({6: 12.0, 12: 900.0, 18: 28.0})
    days = daily_values(made.hours, PM25)
    assert days["value"].tolist() == pytest.approx(np.array([20, 50]) * np.exp(0.045))
    assert days["measured"].tolist() == pytest.approx([20, np.nan], nan_ok=True)
    assert days["upper"].tolist() == pytest.approx(days["value"] * np.exp(1.644854 * 0.3 * np.sqrt([2 / 3, 1])))
    assert days["hours"].tolist() == [2, 1]


def test_the_cycles_count_days_and_start_on_monday(tmp_path):
    hours = Made(tmp_path).add({8: 10.0, 20: 30.0, 32: 20.0, 56: 30.0}).hours
    by_hour, by_day = (cycle(hours.set_index("hour")["value"], by).set_index("place") for by in ("hour", "weekday"))
    assert by_hour["value"].to_dict() == pytest.approx({8: 20, 20: 30})
    assert by_hour["upper"][8] == pytest.approx(20 + 2.919986 * 10 / 3**0.5)  # Student's t with 2 degrees of freedom
    assert np.isnan(by_hour["upper"][20])
    assert by_day["value"].to_dict() == pytest.approx({0: 20, 1: 20, 2: 30})


def test_for_visibility_an_episode_is_the_low_values(tmp_path):
    made = Made(tmp_path, VISIBILITY, 1000).add({0: 20_000.0, 6: 600.0, 7: 200.0, 9: 500.0, 15: 9000.0, 22: 700.0})
    earlier, later = episodes(made.hours, VISIBILITY, 1000).itertuples()
    assert (earlier.hours, earlier.end - earlier.start, earlier.worst_hour % DAY) == (3, 4 * HOUR, 7 * HOUR)
    assert later.hours == 1
    assert made.hours["upper"].max() == 20_000
    assert made.messages["over_limit"].startswith("Visibility has been under 1,000 m")
    assert made.now.current.index_class is None


def test_hourly_intervals_hold_on_milans_held_out_days(real_photos):
    milan = real_photos / "milan"
    found = check_pooling(fitted(milan / "photos", milan / "station" / "PM25_MI Marche_ARPA.csv"))
    assert 0.85 <= found["hourly"].coverage <= 0.95
    assert 0.85 <= found["now"].coverage <= 0.95
    assert found["daily"].coverage >= 0.85
    assert found["hourly"].r2_log > found["frames"].r2_log
