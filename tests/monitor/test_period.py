"""A period's figures. Frames are hours apart or alike, with next to no spread, so an hour has its frame's value."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from pofrm.monitor.clock import DAY, HOUR, to_seconds, to_wall
from pofrm.monitor.series import reading
from pofrm.plots.palette import Palette
from pofrm.plots.series import calendar_figures, course_figure
from pofrm.plots.style import GREY
from pofrm.report import air
from tests.monitor.rigs import GREEN, PM25, VISIBILITY, Made, at, daytime


@pytest.fixture
def made(tmp_path):
    return Made(tmp_path, limit=35, deviation=1e-6)


def by_time(values):
    return pd.Series(list(values.values()), pd.DatetimeIndex([at(hour) for hour in values]))


def words(period):
    return {title: list(map(str, pair)) for title, pair in air.figure_rows(period, *period.summaries()).items()}


def test_the_figures_of_the_period_and_its_months_are_those_of_pandas(made):
    random = np.random.default_rng(0)
    camera = {int(hour): random.uniform(20, 55) for hour in np.sort(random.choice(180, 120, replace=False)) * 8}
    station = {hour: random.uniform(30, 40) for hour in range(-48, 62 * 24) if random.random() < 0.8}
    period = made.add(camera).measure(station).move_on(99 * 24).period(0, 60)
    spans = [(period.summaries(), "2025-03-10", "2025-05-08")]
    edges = [("2025-03-10", "2025-03-31"), ("2025-04-01", "2025-04-30"), ("2025-05-01", "2025-05-08")]
    spans += [(pair, *days) for pair, days in zip(period.months().values(), edges, strict=True)]
    for pair, first, last in spans:
        for found, values in zip(pair, (camera, station), strict=True):
            hourly = by_time(values)[first:last]
            daily = hourly.resample("D").mean().dropna()
            assert (found.mean, found.worst_day) == pytest.approx((hourly.mean(), daily.max()))
            assert (found.days, found.days_beyond) == (len(daily), (daily > 35).sum())
            assert found.capture == pytest.approx(len(hourly) / 24 / len(pd.date_range(first, last)))
    shared = [hour for hour in camera if hour in station]
    assert period.paired_means() == pytest.approx([np.mean([each[h] for h in shared]) for each in (camera, station)])


def test_hours_that_are_yet_to_come_are_not_missing(made):
    assert made.add({0: 10.0, 9: 10.0}).period(0, 1).summaries()[0].capture == 2 / 10


def test_doubt_makes_the_cameras_figures_bounds_and_the_station_fills_its_patterns(made):
    made.add(daytime(1, 10.0)).add(daytime(2, 6.0, first=1), view="hidden").move_on(72)
    period = made.measure(daytime(1, 12.0) | daytime(1, 49.0, first=1)).period(0, 3)
    assert words(period) == {
        "Mean": ["at least 7.3 µg/m³", "30.5 µg/m³"],
        "Highest day": ["at least 10 µg/m³", "49.0 µg/m³"],
        "Days over 35 µg/m³": ["? (2 days in doubt)", "1 of 2"],
        "Data capture": ["38% of hours", "25% of hours"],
    }
    camera, station = period.patterns("weekday")
    assert (camera["value"].tolist(), station["value"].tolist()) == (pytest.approx([10, 49, 6]), [12, 49])
    assert "for the camera in 9 hours of doubt. For 9 hours of doubt there is no reading" in air.pattern_note(period)


def test_an_episode_is_ruled_out_only_if_the_station_covers_the_doubted_hours(made):
    made.add(daytime(1, 6.0), view="hidden")
    assert air.episodes_title(made.period(0, 1)) == "No known episode over 35 µg/m³"
    assert air.episodes_title(made.measure(daytime(1, 4.0)).period(0, 1)) == "No episode over 35 µg/m³"


def test_a_doubted_visibility_is_at_most_what_the_camera_reads(tmp_path):
    made = Made(tmp_path, VISIBILITY, 1000, 1e-6).add({8: 9000.0}, view="hidden").add({32: 500.0})
    rows = words(made.period(0, 2))
    assert (rows["Lowest day"], rows["Days under 1,000 m"]) == (["at most 500 m"], ["at least 1 of 2"])


def test_training_days_count_for_the_station_alone(made):
    made.train([0, 1], until=40).add(daytime(2, 80.0) | daytime(1, 10.0, first=2)).measure(daytime(3, 20.0))
    period = made.period(0, 3)
    camera, station = period.summaries()
    assert (camera.mean, camera.days, camera.days_beyond, station.days) == (pytest.approx(10), 1, 0, 3)
    assert period.episodes.empty
    assert [table["place"].tolist() for table in period.patterns("weekday")] == [[2], [2]]
    drawn = next(trace for trace in course_figure(period, Palette(PM25, 35, True)).data if trace.name == "Camera")
    assert np.nanmax(drawn.y) == pytest.approx(10)
    assert "leave out 2 days that the model was trained on" in air.summary_note(period)


def test_a_refit_does_not_turn_earlier_estimates_or_the_rest_of_its_last_day_into_training(made):
    made.train([-9, 0], until=16).add(daytime(2)).adopt("refit").train([-9, 0, 1, 2], until=58)
    period = made.add(daytime(1, first=2)).period(0, 3)
    assert [to_wall(hour) for hour in period.training] == [at(hour) for hour in (*range(8, 17), 56, 57, 58)]
    assert period.days["training"].tolist() == [True, False, False]
    with reading(made.folder) as series:
        assert series.get("training")["1"]["days"] == [to_seconds(at(0))]


def test_the_calendar_tells_estimates_smoke_rain_training_and_gaps_apart(made):
    made.train([0], until=16).add(daytime(2, 5.0)).add(daytime(3, 5.0, first=2), view="hidden")
    made.measure(daytime(2, 3.0) | daytime(1, 49.0, first=2) | daytime(1, 3.0, first=3) | daytime(1, 49.0, first=5))
    palette = Palette(PM25, 35, trusted=True)
    (figure,) = calendar_figures(made.period(0, 7), palette)
    marker, smoke = next(trace.marker for trace in figure.data if trace.name == "Days"), palette.colour(49)
    assert list(zip(marker.color, marker.pattern.shape, strict=True)) == [
        (GREEN, "."),
        (GREEN, ""),
        (smoke, "/"),
        (GREEN, "/"),
        (GREY, ""),
        (smoke, "/"),
    ]


def test_a_long_period_has_a_calendar_for_each_year_with_values(made):
    figures = calendar_figures(made.add({8: 5.0, 24 * 800: 5.0}).period(0, 801), Palette(PM25, 35, True))
    assert [len(figure.data[0].x) for figure in figures] == [297, 139]  # from 10 March 2025, and to 19 May 2027


def test_an_episode_goes_on_across_a_night_and_ends_after_a_clean_day(made):
    made.add(daytime(3, 60.0) | daytime(1, 10.0, first=3) | daytime(1, 40.0, first=4)).measure({27: 90.0})
    period = made.period(0, 5)
    assert [air.episode_words(episode, PM25) for _, episode in period.episodes.iterrows()] == [
        ("10 to 12 Mar 2025 · 28 hours", "Camera up to 60 µg/m³ · Station up to 90 µg/m³"),
        ("14 Mar 2025, from 08:00 · 9 hours", "Camera up to 40 µg/m³"),
    ]
    assert period.episodes["worst_hour"].isin(period.hours["hour"]).all()


def test_the_episodes_are_those_of_a_plain_search(made):
    random = np.random.default_rng(1)
    camera = {hour: random.uniform(20, 38) for hour in range(0, 1440, 8)}
    station = {hour: random.uniform(0, 36) for hour in range(1440)}
    beyond = [hour for hour in range(1440) if max(camera.get(hour, 0), station[hour]) > 35]
    runs = [[beyond[0]]]
    for before, hour in pairwise(beyond):
        if hour - before > 24:
            runs.append([])
        runs[-1].append(hour)
    found = made.add(camera).measure(station).period(0, 60).episodes
    assert len(runs) > 5
    for episode, run in zip(found.itertuples(), runs, strict=True):
        hours = range(run[0], run[-1] + 1)
        worst = [max((each[hour] for hour in hours if hour in each), default=np.nan) for each in (camera, station)]
        assert (to_wall(episode.start), to_wall(episode.end - HOUR)) == (at(run[0]), at(run[-1]))
        assert (episode.hours, episode.camera, episode.station) == pytest.approx((len(run), *worst), nan_ok=True)


def test_a_span_names_its_month_and_year_once():
    start = to_seconds(at(0))
    assert [air.span_words(start, start + days * DAY) for days in (1, 2, 23, 298)] == [
        "10 Mar 2025",
        "10 to 11 Mar 2025",
        "10 Mar to 1 Apr 2025",
        "10 Mar 2025 to 1 Jan 2026",
    ]
