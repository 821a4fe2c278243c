from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from sklearn.metrics import r2_score

from pofrm.analysis.learningcurve import Band, LearningCurve, learning_curve, learning_curve_of
from pofrm.analysis.scale import Scale
from pofrm.analysis.validation import Task
from pofrm.errors import PofrmError
from pofrm.evaluation.response import Response
from pofrm.report.learning import lacking_sentence, trend_sentence
from pofrm.runtime.runner import Runner
from tests.fits import fitted, opened
from tests.skies import write_skies

DAYS = np.arange(400) // 10
TIMES = [datetime(2025, 3, 1, 9) + timedelta(days=int(day)) for day in DAYS]


class LeastSquares:
    """Stands in for a fit, so that each score can be worked out again here."""

    scale = Scale()

    def __init__(self, data, y):
        self.slopes = np.linalg.lstsq(data["x"], y)[0]

    def spread(self, data):
        return data["x"] @ self.slopes, np.ones(len(data["x"]))


def task_with(n_slopes):
    random = np.random.default_rng(0)
    x = random.normal(size=(400, n_slopes))
    return Task({"x": x}, x.sum(axis=1) / np.sqrt(n_slopes) + random.normal(0, 0.5, 400), Response(), LeastSquares)


def test_each_point_is_the_median_of_evenly_spaced_stretches_scored_on_the_same_last_days():
    task = task_with(20)
    x, y, last = task.data["x"], task.y, DAYS >= 28

    def score(first, length):
        known = (first <= DAYS) & (first + length > DAYS)
        return r2_score(y[last], x[last] @ np.linalg.lstsq(x[known], y[known])[0])

    curve = learning_curve(lambda days: task, TIMES, seed=0)
    assert (list(curve.points), curve.n_tested_days) == ([3, 4, 7, 14, 21, 28], 12)
    assert curve.points[28].score == pytest.approx(score(0, 28))
    assert curve.points[7].score == pytest.approx(np.median([score(first, 7) for first in (0, 7, 14, 21)]))
    assert all(band.lower < band.score < band.upper for band in curve.points.values())


@pytest.mark.parametrize(("n_slopes", "words"), [(1, "like these add little"), (100, "still helping")])
def test_more_days_help_only_where_much_is_left_to_learn(n_slopes, words):
    assert words in trend_sentence(learning_curve(lambda days: task_with(n_slopes), TIMES, seed=0))


@pytest.mark.parametrize(("gain", "words"), [(0.2, "probably"), (0.01, "unlucky stretch")])
def test_a_gain_that_only_some_stretches_show_is_not_promised(gain, words):
    points = dict.fromkeys([10, 20], Band(0.5, 0.2, 0.7))
    assert words in trend_sentence(LearningCurve("r2", points, 9, 10, gain=Band(gain, -0.1, 0.5)))


def test_too_few_days_are_refused():
    with pytest.raises(PofrmError, match="photos of 16 days, and these are of 15"):
        learning_curve(lambda days: task_with(1), TIMES[:150] + [None] * 250, seed=0)


@pytest.mark.parametrize("settings", [{}, {"target": "PM2.5"}])
def test_the_curve_of_photos_ends_at_the_fits_score_on_later_days(tmp_path, settings):
    folder, settings = write_skies(tmp_path, days=16, per_day=1), settings | {"channels": ["grey"]}
    curve = learning_curve_of(opened(folder, **settings), Runner())
    assert curve.points[11].score == pytest.approx(fitted(folder, **settings).validation["later"][curve.metric])


def test_the_air_hours_and_months_that_are_missing_are_named(skies):
    model = fitted(skies, target="PM2.5")
    times = [f"2025-03-0{day}T{hour:02}:00:00" for day in range(1, 7) for hour in (8, 9, 11, 12 + day)]
    model = replace(model, results=replace(model.results, times=times, y=np.arange(24.0)))
    assert lacking_sentence(model).endswith(": readings over 15 µg/m³; photos at 10 and 12 to 7 h; April to February.")
