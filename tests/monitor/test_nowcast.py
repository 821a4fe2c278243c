import pytest

from pofrm.monitor.clock import HOUR
from pofrm.monitor.nowcast import index_value, nowcast


def by_age(*values):
    return {-age * HOUR: value for age, value in enumerate(values) if value is not None}


def test_the_worked_example_of_airnow():
    assert nowcast(by_age(13, 16, 10, 21, 74, 64, 53, 82, 90, 75, 80, 50), 0) == 17.4


def test_steady_air_weighs_by_its_least_over_its_largest_and_is_cut_not_rounded():
    assert pytest.approx(18.164, abs=1e-3) == (20 + 0.8 * 16 + 0.64 * 18) / 2.44
    assert nowcast(by_age(20, 16, 18), 0) == 18.1


def test_a_missing_hour_keeps_its_age_and_the_thirteenth_does_not_count():
    assert nowcast(by_age(10, None, 60), 0) == (10 + 60 / 4) / 1.25
    assert nowcast(by_age(*[10] * 12, 900), 0) == 10


@pytest.mark.parametrize(
    ("recent", "valid"),
    [((5, None, None), False), ((None, None, 5), False), ((None, 5, 5), True), ((5, None, 5), True)],
)
def test_two_of_the_last_three_hours_are_needed(recent, valid):
    assert (nowcast(by_age(*recent, 5, 5, 5), 0) is not None) == valid


def test_the_other_indexes_take_their_own_periods():
    hourly = by_age(*[10] * 8, *[None] * 8, *[30] * 8, 500)
    assert index_value("india", hourly, 0) == 20
    assert index_value("india", by_age(*[10] * 15), 0) is None
    assert index_value("europe", hourly, 0) == 10
