from dataclasses import fields, replace
from datetime import date

import pytest

from pofrm.analysis.assessment import evaluate_fit
from pofrm.analysis.settings import Settings
from pofrm.analysis.verdict import verdict_of
from pofrm.evaluation.baselines import Contest
from pofrm.report.facts import differences, setting_rows
from pofrm.report.fitness import fitness
from pofrm.report.settingnames import title
from pofrm.report.targets import MISSED, target_rows
from tests.fits import fitted

GOOD = {"n_days": 40, "r2": 0.8, "slope": 0.9, "intercept": 2.0, "rmse": 5.0, "nrmse": 0.2}
# fmt: off
OTHER_SETTINGS = {
    "preset": "paper", "channels": ["grey"], "grid": 9, "crop": (0, 0, 1, 0.5), "normalise": True, "n_basis": 4,
    "gaps": "observed", "sky": True, "random_gaps": 0.1, "seed": 3, "where": {"site": "A"},
    "clock_offset": -1, "tolerance": 5, "date_order": "mdy", "relabel": {"a.jpg": "Hazy"}, "exclude": ["a.jpg"],
    "since": "2025-01-01", "camera_zone": "UTC+1", "folds": 3, "stable_folds": False, "threshold": 0.9,
    "index": "india", "site": "site", "hours": "8-17", "validate": "forward", "stamps": "end",
}
# fmt: on


@pytest.fixture(scope="module")
def model(skies):
    return fitted(skies, target="PM2.5")


@pytest.mark.parametrize(
    ("daily", "later", "kind", "words"),
    [
        ({}, {}, "fit", "Fit for indicative use: daily means on 40 held-out days meet all"),
        ({}, {"r2": 0.3}, "fit", "only if refitted often"),
        ({"n_days": 12}, {}, "unproven", "add 18 more"),
        (
            {"slope": 0.5, "intercept": 9.0},
            {},
            "unfit",
            "targets for slope and intercept; training on more days of very",
        ),
    ],
)
def test_that_the_photos_help_does_not_settle_whether_they_are_fit_for_use(model, daily, later, kind, words):
    model = replace(model, validation=model.validation | {"later": {"daily": GOOD | later}})
    found, daily = evaluate_fit(model), GOOD | daily
    assert found.verdict["kind"] == "help"
    use = fitness(replace(found, scores=found.scores | {"daily": daily}, dates=[date.min] * daily["n_days"]))
    assert use.kind == kind
    assert words in use.sentence


@pytest.mark.parametrize("changes", [{"source": "in_sample"}, {"source": "new", "n_seen": 1}])
def test_photos_that_the_model_has_seen_prove_nothing(model, changes):
    found = evaluate_fit(model)
    found = replace(found, scores=found.scores | {"daily": GOOD}, dates=[date.min] * 40)
    assert (fitness(found).kind, fitness(replace(found, **changes)).kind) == ("fit", "unproven")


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
    found, daily = evaluate_fit(model), GOOD | {"r2": 0.6996, "intercept": -5.04}
    found = replace(found, scores=found.scores | {"daily": daily}, verdict={"kind": "unknown", "sentence": ""})
    assert [row["Found"] for row in target_rows(found) if row["Result"] == MISSED] == ["0.6996", "−5.04 µg/m³"]
    assert fitness(found).sentence.startswith("Not fit for use: daily means on 6 held-out days miss")
