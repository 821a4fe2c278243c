from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from pofrm.analysis.assessment import evaluate_fit
from pofrm.analysis.settings import Settings, title
from pofrm.analysis.verdict import verdict_of
from pofrm.evaluation.baselines import Contest
from pofrm.evaluation.daily import compare_days
from pofrm.evaluation.overtime import Pairs
from pofrm.plots.readings import daily_series_figure
from pofrm.report.cautions import why_no_estimate
from pofrm.report.facts import differences, setting_rows
from pofrm.report.fitness import fitness
from pofrm.report.targets import MISSED, daily_line, limit_lines, target_rows
from tests.fits import fitted

GOOD = {"n_days": 40, "r2": 0.8, "slope": 0.9, "intercept": 2.0, "rmse": 5.0, "nrmse": 0.2}
# fmt: off
OTHER_SETTINGS = {
    "preset": "paper", "channels": ["grey"], "grid": 9, "crop": (0, 0, 1, 0.5), "normalise": True, "n_basis": 4,
    "gaps": "observed", "sky": True, "random_gaps": 0.1, "seed": 3, "where": {"site": "A"},
    "clock_offset": -1, "tolerance": 5, "date_order": "mdy", "relabel": {"a.jpg": "Hazy"}, "exclude": ["a.jpg"],
    "since": "2025-01-01", "camera_zone": "UTC+1", "folds": 3, "threshold": 0.9,
    "index": "india", "site": "site", "hours": "8-17", "validate": "forward", "stamps": "end",
}
# fmt: on


@pytest.fixture(scope="module")
def model(skies):
    return fitted(skies, target="PM2.5")


def on_days(model, measured, estimated, hours=10):
    """The model's evaluation, as if its held-out days had these means."""
    days = pd.DataFrame({"measured": measured, "estimated": estimated, "hours": hours})
    days.index = pd.date_range("2025-01-01", periods=len(days))
    found = evaluate_fit(model)
    return replace(found, scores=found.scores | {"daily": compare_days(days)}, days=days, dates=list(days.index.date))


WIDE, CLEAN, STEADY = np.linspace(5, 60, 40), np.linspace(2, 8, 40), np.linspace(38, 42, 40)


@pytest.mark.parametrize(
    ("measured", "estimated", "later", "kind", "words"),
    [
        (WIDE, WIDE, {}, "fit", "(not tested: days of 18 hours, and agreement between several units)"),
        (WIDE, WIDE, {"r2": 0.3}, "fit", "only if refitted often"),
        (WIDE[::4], WIDE[::4], {}, "unproven", "add 20 more"),
        (WIDE, 16 + WIDE / 2, {}, "unfit", "for slope and intercept; training on more days of very"),
        (CLEAN, CLEAN + 4.9, {}, "unproven", "no day reached the 25 µg/m³"),
        (CLEAN, CLEAN[::-1], {}, "unproven", "the air hardly varied, with daily means of 2 to 8 µg/m³"),
        (STEADY, STEADY[::-1], {}, "unproven", "the air hardly varied, with daily means of 38 to 42 µg/m³"),
        (CLEAN, CLEAN + 20, {}, "unfit", "targets for intercept and error"),
    ],
)
def test_that_the_photos_help_does_not_settle_whether_they_are_fit_for_use(
    model, measured, estimated, later, kind, words
):
    model = replace(model, validation=model.validation | {"later": {"daily": GOOD | later}})
    assert model.photos_help
    use = fitness(on_days(model, measured, estimated))
    assert use.kind == kind
    assert words in use.sentence


@pytest.mark.parametrize(("measured", "kind"), [(CLEAN, "unproven"), (WIDE, "unfit")])
def test_photos_that_tell_nothing_are_blamed_only_if_there_was_something_to_tell(model, measured, kind):
    found = on_days(model, measured, np.full(40, measured.mean()))
    assert fitness(replace(found, verdict={"kind": "nothing", "sentence": ""})).kind == kind


def test_good_daily_means_do_not_hide_that_bad_hours_were_missed(model):
    found = on_days(model, WIDE, WIDE)
    hours = Pairs(np.full(12, 90.0), np.array([80.0, *[20.0] * 11]), [None] * 12)
    use = fitness(replace(found, pairs=hours))
    assert use.lead == "Fit for indicative use of daily means only"
    assert use.reason.endswith("it missed 11 of the 12 single readings over 35 µg/m³")


def test_full_days_count_as_tested(model):
    found = on_days(model, WIDE, WIDE, hours=18)
    assert "(not tested: agreement between several units)" in fitness(found).sentence
    assert "18 hours (here 40), a day of 25 µg/m³ or more (the highest here is 60)" in daily_line(found)


@pytest.mark.parametrize("changes", [{"source": "in_sample"}, {"source": "new", "n_seen": 1}])
def test_photos_that_the_model_has_seen_prove_nothing(model, changes):
    found = on_days(model, WIDE, WIDE)
    assert (fitness(found).kind, fitness(replace(found, **changes)).kind) == ("fit", "unproven")


def test_missed_days_and_false_alarms_are_named_and_marked_and_the_us_rounds_its_own_limit(model):
    found = on_days(model, [35.4, 35.5, 60, 20], [10, 30, 70, 36])
    assert limit_lines(found)[0].startswith(
        "Of 2 daily means over 35 µg/m³: 1 caught, 1 missed; 1 false alarm. "
        "Missed: 2 Jan 2025. False alarms: 4 Jan 2025."
    )
    marks = {trace.name: (trace.x, trace.y) for trace in daily_series_figure(found).data}
    assert (marks["Missed"], marks["False alarm"]) == ((("2025-01-02",), (30,)), (("2025-01-04",), (36,)))
    assert "Missed: 1 Jan 2025, 2 Jan 2025." in limit_lines(replace(found, limit=35.2))[0]


def test_bad_hours_that_no_daily_mean_shows_are_counted(model):
    found, y = replace(evaluate_fit(model), limit=55), model.results.y
    missed = ((y > 55) & (model.results.held_out <= 55)).sum()
    days, photos = limit_lines(found)
    assert days.startswith("No daily mean was over 55")
    assert photos.startswith(f"Of {(y > 55).sum()} single readings over 55") and f"{missed} missed" in photos


@pytest.mark.parametrize(("plain", "end"), [(0.68, "is 8.25 µg/m³."), (-1.7, "and plain R² is only -1.70.")])
def test_the_verdict_gives_the_error_and_both_r2_where_they_disagree(model, plain, end):
    found = Contest({"r2": plain, "r2_log": 0.7, "rmse": 8.25}, {"name": "the month", "r2_log": 0.2}, "help")
    sentence = verdict_of(found, model.response, model.quantity, unit="days", which="held-out")["sentence"]
    assert "R² of the logarithm is 0.70" in sentence
    assert sentence.endswith(end)


@pytest.mark.parametrize("name", OTHER_SETTINGS)
def test_compare_and_the_report_show_a_setting_that_differs(model, name):
    other = replace(model, settings=Settings.make(model.settings.to_json() | {name: OTHER_SETTINGS[name]}))
    ((shown, (ours, theirs)),) = differences(model, other).items()
    assert shown == title(name)
    assert ours != theirs == setting_rows(other)[shown]


def test_long_lists_that_read_alike_still_differ_and_no_two_settings_share_a_title(model):
    first, second = (replace(model, settings=model.settings.change(exclude=[*"abcdef", last])) for last in "xy")
    assert differences(first, second)[title("exclude")][1].endswith("but not the same")
    assert len({title(each.name) for each in fields(Settings)}) == len(fields(Settings))


def test_a_target_that_is_just_missed_is_shown_and_said_to_be_even_if_the_verdict_is_open(model):
    found, daily = on_days(model, WIDE, WIDE), GOOD | {"r2": 0.6996, "intercept": -5.04}
    found = replace(found, scores=found.scores | {"daily": daily}, verdict={"kind": "unknown", "sentence": ""})
    assert [row["Found"] for row in target_rows(found) if row["Result"] == MISSED] == ["0.6996", "−5.04 µg/m³"]
    assert fitness(found).sentence.startswith("Not fit for use: daily means on 40 held-out days miss")


@pytest.mark.parametrize(
    ("status", "reason", "words"),
    [("blank", "it is black", "it is black"), ("unreadable", "is cut short", "the file is cut short")],
)
def test_a_photo_without_an_estimate_gets_a_whole_sentence(status, reason, words):
    assert why_no_estimate(status, reason) == f"No estimate: {words}."
