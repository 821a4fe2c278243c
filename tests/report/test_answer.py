from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import lognorm

from pofrm.analysis.assessment import evaluate_fit
from pofrm.analysis.categories import category_of, class_chances
from pofrm.analysis.explanation import Why, explain
from pofrm.analysis.preparing import Place
from pofrm.analysis.scanning import scan
from pofrm.analysis.trackrecord import alike_days, track_record
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.sources import list_sources
from pofrm.report.answer import answer_words, why_words
from pofrm.report.fitness import fitness, plain_verdict
from pofrm.runtime.runner import Runner
from tests.fits import fitted
from tests.skies import write_skies

NEW = {"file": "new.jpg", "time": "", "day": "", "status": "ok", "reason": ""}


@pytest.fixture(scope="module")
def classifier(skies):
    return fitted(skies)


@pytest.fixture(scope="module")
def aqi(skies):
    return fitted(skies, target="PM2.5", quantity="aqi", scale="log")


def with_counts(model, counts):
    found = evaluate_fit(model)
    return replace(found, scores=found.scores | {"confusion": counts}, verdict={"kind": "help", "sentence": ""})


@pytest.mark.parametrize(
    ("counts", "kind", "words"),
    [
        ([[40, 10], [10, 40]], "fit", "found 80% of Hazy, with 20% false alarms"),
        ([[95, 0], [3, 2]], "unfit", "found 40% of Hazy, with 0% false alarms"),  # though 97% are right
        ([[35, 15], [0, 50]], "unfit", "found 100% of Hazy, with 30% false alarms"),
    ],
)
def test_a_classifier_is_judged_by_its_hits_and_false_alarms(classifier, counts, kind, words):
    found = with_counts(classifier, counts)
    assert fitness(found).kind == kind
    assert plain_verdict(found).endswith(f"on unseen days, it {words}.")
    assert fitness(replace(found, dates=[])).kind == "unproven"


@pytest.mark.parametrize(
    ("names", "words"),
    [(("Good", "Fair", "Poor"), "90% of Poor, with 5% false"), (("ash", "dust", "fog"), "50% of ash, with 25% false")],
)
def test_several_classes_are_judged_by_the_polluted_half_or_else_by_the_weakest(tmp_path, names, words):
    model = fitted(write_skies(tmp_path, names))
    assert words in plain_verdict(with_counts(model, [[5, 5, 0], [4, 5, 1], [1, 0, 9]]))


@pytest.mark.parametrize(
    ("index", "value", "category"),
    [
        ("us", 50.4, "Good"),
        ("us", 50.6, "Moderate"),
        ("us", 151, "Unhealthy"),
        ("us", 301, "Hazardous"),
        ("india", 151, "Moderate"),
        ("india", 301, "Very Poor"),
        ("europe", 3, None),
    ],
)
def test_an_aqi_gets_its_category(aqi, index, value, category):
    assert category_of(value, replace(aqi, settings=aqi.settings.change(index=index))) == category


def test_an_aqis_chances_are_those_of_its_lognormal(aqi):
    reading = lognorm(0.4, scale=120)
    row = NEW | {"prediction": 120.0, "lower": reading.ppf(0.05), "upper": reading.ppf(0.95)}
    expected = np.diff(reading.cdf([0, 50.5, 100.5, 150.5, 200.5, 300.5, np.inf]))
    assert list(class_chances(row, aqi).values()) == pytest.approx(expected, abs=1e-4)
    assert answer_words(row, aqi) == (
        "AQI is about 120: Unhealthy for Sensitive Groups.",
        "Nine times in ten, it lies between 62 and 232.",
    )
    assert answer_words(row | {"doubt": "hidden_view"}, aqi)[0] == "Cannot tell."


def test_the_record_counts_held_out_answers_of_the_same_class_and_alike_days_differ(classifier):
    hazy = np.array([0.9] * 7 + [0.2] * 17)  # by the order of the photos, of which the first 12 are clear
    hazy[12:15] = 0.8
    model = replace(classifier, results=replace(classifier.results, held_out=np.column_stack([1 - hazy, hazy])))
    assert model.results.y.tolist() == [0] * 12 + [1] * 12
    row = NEW | {"prediction": "Hazy", "p_Clear": 0.19, "p_Hazy": 0.81}
    record, days = track_record(row, model), alike_days(row, model)
    assert (record.right, record.count) == (3, 10)
    assert days["p_Hazy"].iloc[0] == 0.8 and days["time"].str[:10].nunique() == 3
    assert track_record(row, replace(model, results=replace(model.results, held_out=None))) is None


def test_why_marks_a_gap_and_gives_it_no_credit(classifier, skies):
    photo = scan(list_sources(skies).photos, Runner())[0][0]
    masks = {photo.file: (Stroke("rectangle", ((0, 0), (1, 0.25))),)}
    gaps = np.isnan(explain(classifier, photo, masks, Runner()).seen).all(axis=1)
    assert gaps.mean() == pytest.approx(0.25, abs=0.04) and gaps[0] and not gaps[-1]

    cells, observed = np.array([[9.0], [0.1], [-1.0]]), np.array([[False], [True], [True]])
    why = Why({"grey": cells}, {"humidity": 0.5}, 0, 8.6, "Hazy", "Clear", Place(0), observed)
    assert why_words(why) == (
        "Compared with an average photo, the bottom pointed to Clear, while humidity pointed to Hazy."
    )
