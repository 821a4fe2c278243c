from dataclasses import replace

import numpy as np
import pytest
from sklearn import metrics as reference

from pofrm import load_model
from pofrm.analysis.assessment import caution_about, evaluate_fit, evaluate_predictions, month_runs, range_sentence
from pofrm.report.page import render_report
from tests.fits import fitted


@pytest.fixture(scope="module")
def readings(skies):
    return fitted(skies, target="PM2.5")


@pytest.fixture(scope="module")
def classes(skies):
    return fitted(skies, target="PM2.5", above=22)


def test_the_screen_shows_the_scores_that_the_fit_stored(readings, classes):
    for model in (readings, classes):
        found = evaluate_fit(model)
        assert found.scores == {name: model.validation[name] for name in found.scores}
        assert found.scores.keys() >= {"intervals", "auc" if model.classes else "daily"}


def test_scores_follow_the_threshold_and_shed_the_intervals_of_the_old_one(classes):
    chances, y = classes.results.held_out[:, 1], classes.results.y
    threshold = float(np.median(chances[y == 1]))
    found = evaluate_fit(classes.with_threshold(threshold))
    assert found.scores["confusion"] == reference.confusion_matrix(y, chances > threshold).tolist()
    assert found.scores["confusion"] != classes.validation["confusion"]
    assert found.scores["sensitivity"] == pytest.approx(reference.recall_score(y, chances > threshold))
    assert list(found.scores["intervals"]) == list(found.baseline) == ["auc"]
    cells = ",".join(f'"{count}"' for row in found.scores["confusion"] for count in row)
    assert f'"text":[{cells}]' in render_report(found.model)


def test_for_visibility_the_event_is_the_low_class(skies):
    model = fitted(skies, target="PM2.5", quantity="visibility", above=22, threshold=0.99)
    low, said_low = model.results.y == 0, model.results.held_out[:, 1] <= 0.99
    assert reference.recall_score(low, said_low) != reference.recall_score(~low, ~said_low)
    for scores in (model.validation, evaluate_fit(model).scores):
        assert scores["sensitivity"] == pytest.approx(reference.recall_score(low, said_low))
        assert scores["specificity"] == pytest.approx(reference.recall_score(~low, ~said_low))


def test_an_unfamiliar_training_photo_counts_in_no_score(readings):
    results = readings.results
    model = replace(readings, results=replace(results, statuses=["unfamiliar"] * 3 + ["ok"] * 21))
    found = evaluate_fit(model)
    assert (found.n_photos, found.unscored, np.sum(found.index_confusion)) == (21, {"unfamiliar": 3}, 21)
    assert found.scores["r2"] == pytest.approx(reference.r2_score(results.y[3:], results.held_out[3:]))


def test_new_photos_count_only_if_they_are_ok_and_have_a_reading(readings, skies):
    table = readings.predict(skies).assign(status="ok")
    table["label"] = table["prediction"] + 2
    table.loc[0, ["status", "label"]] = "unfamiliar", 900
    table.loc[1, "label"] = np.nan
    table.loc[2:11, "time"] = "2026-01-01T09:00:00"
    found = evaluate_predictions(readings, table)
    assert (found.n_photos, found.unscored, found.n_seen) == (22, {"unfamiliar": 1, "unlabelled": 1}, 12)
    assert (found.scores["bias"], found.scores["rmse"]) == pytest.approx((-2, 2))
    assert evaluate_predictions(readings, table.assign(status="blank")) is None


@pytest.mark.parametrize("above", [None, 22])
def test_a_forward_validation_scores_only_the_later_days_and_survives_its_file(skies, tmp_path, above):
    fitted(skies, target="PM2.5", above=above, validate="forward").save(tmp_path / "a.pofrm")
    model = load_model(tmp_path / "a.pofrm")
    found = evaluate_fit(model)
    assert (model.validation["scheme"], model.validation["n_groups"]) == ("forward", 3)
    assert ([day.day for day in found.dates], found.unscored) == ([4, 5, 6], {"untested": 12})
    assert "each estimated from earlier days alone" in render_report(model)


def test_the_range_is_that_of_the_training(readings):
    y = readings.results.y
    assert f"{y.min():.3g} to {y.max():.3g} µg/m³, in March. It cannot report beyond them" in range_sentence(readings)
    assert month_runs([1, 2, 5, 7, 8, 11, 12]) == "May, July to August and November to February"
    assert (month_runs([]), month_runs(list(range(1, 13)))) == ("", "all months")


def test_the_guess_without_a_photo_is_the_best_constant_on_each_scale(readings, skies):
    y, stored = readings.results.y, readings.validation["baseline"]
    older = replace(readings, validation=readings.validation | {"baseline": stored | {"rmse": 99.0, "r2": -1.0}})
    assert evaluate_fit(older).baseline["rmse"] == pytest.approx(y.std())
    new = evaluate_predictions(readings, readings.predict(skies).assign(status="ok", label=y)).baseline
    assert [new[name] for name in ("rmse", "r2", "bias", "r2_log")] == pytest.approx([y.std(), 0, 0, 0], abs=1e-9)
    assert new["intervals"]["bias"][0] < 0 < new["intervals"]["bias"][1]


def test_a_model_that_was_tested_in_clean_air_alone_carries_a_caution(readings):
    old = readings.results
    clean = replace(old, y=old.y / 5, held_out=old.held_out / 5, bounds=old.bounds / 5)
    assert "No day of its test reached 25" in caution_about(replace(readings, results=clean))
    assert "reached" not in caution_about(readings)
