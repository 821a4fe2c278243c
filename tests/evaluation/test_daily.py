from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from pofrm.evaluation.daily import compare_days, daily_means, exceedances, targets_met
from pofrm.evaluation.overtime import Pairs, complete
from pofrm.evaluation.response import Response
from pofrm.tables.filetimes import DateOnly


def days_of(measured, estimated):
    return pd.DataFrame({"measured": measured, "estimated": estimated}, dtype=float)


def test_each_hour_counts_once_and_only_where_it_has_both():
    stamps = ["01T08:00", "01T08:20", "01T08:40", "01T09:00", "01T10:00", "03T23:59"]
    times = [datetime.fromisoformat(f"2025-03-{stamp}") for stamp in stamps]
    days = daily_means([*times, None], np.array([10, 10, 10, 30, np.nan, 7, 99]), np.array([6, 9, 12, 21, 500, 8, 99]))
    assert days.index.day.tolist() == [1, 3]
    assert days.to_numpy().tolist() == [[20, 15, 2], [7, 8, 1]]


def test_the_estimates_are_regressed_on_the_readings():
    random = np.random.default_rng(0)
    measured = random.uniform(5, 60, 40)
    estimated = 4 + 0.7 * measured + random.normal(0, 5, 40)
    line, rmse = linregress(measured, estimated), np.linalg.norm(estimated - measured) / np.sqrt(40)
    expected = {"r2": line.rvalue**2, "slope": line.slope, "intercept": line.intercept, "rmse": rmse}
    assert compare_days(days_of(measured, estimated)) == pytest.approx(
        expected | {"n_days": 40, "nrmse": rmse / measured.mean()}
    )


@pytest.mark.parametrize("measured", [[5], [5, 9], [0, 0, 0]])
def test_too_few_or_equal_days_give_no_line(measured):
    daily = compare_days(days_of(measured, np.arange(len(measured))))
    assert daily["r2"] is daily["slope"] is daily["intercept"] is None
    assert not targets_met(daily, pm25=True)["r2"]


@pytest.mark.parametrize(
    ("changes", "missed"),
    [
        ({}, []),
        ({"r2": 0.69}, ["r2"]),
        ({"slope": 0.64}, ["slope"]),
        ({"slope": 1.36}, ["slope"]),
        ({"intercept": -5.1}, ["intercept"]),
        ({"rmse": 7.1, "nrmse": 0.3}, []),
        ({"rmse": 7.1}, ["error"]),
    ],
)
def test_the_epas_targets_include_their_bounds_and_either_error_will_do(changes, missed):
    daily = {"n_days": 30, "r2": 0.7, "slope": 1.35, "intercept": 5.0, "rmse": 7.0, "nrmse": 0.31} | changes
    assert [name for name, met in targets_met(daily, pm25=True).items() if not met] == missed


def test_another_quantity_is_held_to_no_target_with_a_unit():
    daily = {"n_days": 30, "r2": 0.9, "slope": 1.0, "intercept": 900.0, "rmse": 2.0, "nrmse": 0.5}
    assert targets_met(daily, pm25=False) == {"r2": True, "slope": True, "error": False}


@pytest.mark.parametrize(
    ("limit", "options", "caught", "missed", "false"),
    [
        (35, {}, [0, 1], [2, 6], [3]),
        (35, {"rounded_to": 1}, [0, 1], [2], [3]),
        (11, {"low_is_bad": True}, [4], [5], []),
    ],
)
def test_values_beyond_a_limit(limit, options, caught, missed, false):
    measured, estimated = [40, 35.5, 40, 35, 10, 10, 35.49], [36, 50, 35, 36, 10, 12, 20]
    found = exceedances(measured, estimated, limit, **{"low_is_bad": False} | options)
    assert [np.flatnonzero(each).tolist() for each in (found.caught, found.missed, found.false)] == [
        caught,
        missed,
        false,
    ]


def test_day_and_night_are_scored_apart_without_twilight_or_photos_that_have_only_a_date():
    times = [datetime(2025, 3, day, hour) for day in range(1, 6) for hour in range(24)] + [DateOnly(2025, 3, 9)]
    errors = np.array([1 if 8 <= time.hour <= 17 else 99 if time.hour in (6, 7, 18, 19) else -3 for time in times])
    y = np.arange(121.0)
    scores = complete({}, Pairs(y, y + errors, times), Response())
    assert (scores["by_day"]["n_photos"], scores["by_day"]["bias"]) == (50, 1)
    assert (scores["by_night"]["n_photos"], scores["by_night"]["bias"]) == (50, -3)
