"""Put one photo's answer into words: what it is, how often such answers were right, and why."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.assessment import caution_about
from pofrm.analysis.categories import category_of
from pofrm.analysis.explanation import Why
from pofrm.analysis.photomodel import HAZE_TERM, PhotoModel
from pofrm.analysis.trackrecord import track_record
from pofrm.analysis.verdict import amount, reading
from pofrm.report.cautions import why_no_estimate
from pofrm.report.describe import joined
from pofrm.report.haze import DOUBTS, HAZE_ALONE, hazier_than
from pofrm.tables.classes import class_title

_SURENESS = {0.95: "Very likely", 0.7: "Probably", 0.0: "Perhaps"}  # by the least probability
_PARTS = ("the top", "the middle", "the bottom")
_WORTH_NAMING = 0.3  # of the strongest push


def has_answer(row: Mapping[str, Any]) -> bool:
    """Tell whether a row of a prediction holds an estimate that is not in doubt."""
    return row["status"] == "ok" and pd.notna(row["prediction"]) and pd.isna(row.get("doubt"))


def answer_words(row: Mapping[str, Any], model: PhotoModel) -> tuple[str, str]:
    """Give the answer for one row of a prediction in a short sentence, and a second one that qualifies it."""
    if row["status"] == "unfamiliar":
        return "The model does not know this scene.", f"There is no estimate: {row['reason']}."
    if row["status"] != "ok":
        return "Cannot tell.", why_no_estimate(row["status"], row["reason"])
    if pd.isna(row["prediction"]):
        return "Only learned from.", "No earlier days could test it."
    if model.settings.no_station and (gauge := model.view_of(row).haze):
        return f"{hazier_than(row['haze'], gauge.day_hazes).capitalize()}.", f"Haze is {row['haze']:.2f}. {HAZE_ALONE}"
    said = class_title(row["prediction"]) if model.classes else amount(row["prediction"], model.quantity)
    if not has_answer(row):
        return "Cannot tell.", f"{DOUBTS[row['doubt']]} The air may be worse than the estimate of {said}."
    if model.classes:
        chance = row[f"p_{row['prediction']}"]
        sureness = next(words for least, words in _SURENESS.items() if chance >= least)
        if model.settings.above is not None:
            said = f"{model.target.title} {model.target.names[model.classes.index(row['prediction'])]}"
        return f"{sureness} {said}.", ""
    category = category_of(row["prediction"], model)
    lower, upper = (reading(row[bound], model.quantity) for bound in ("lower", "upper"))
    return (
        f"{model.target.title} is about {said}" + (f": {category}." if category else "."),
        f"Nine times in ten, it lies between {lower} and {upper}.",
    )


def care_words(model: PhotoModel) -> str:
    """Say in a few words what the model's own test found against it. Empty if nothing."""
    if not caution_about(model):
        return ""
    return "This model is only a rough guide." if model.photos_help else "This model is not known to beat a guess."


def record_words(row: Mapping[str, Any], model: PhotoModel) -> str:
    """Say how often the model's answers like this one were right in its test."""
    if model.validation is None or model.results is None:
        return "This model holds no test that tells how often such answers are right."
    record = track_record(row, model)
    if record is None:
        return "The model's test gave too few such answers to tell how often they are right."
    outcome = "the range held the reading"
    if model.classes:
        outcome = "such an answer was right"
    elif category_of(row["prediction"], model):
        outcome = "this category was right"
    return f"On unseen photos, {outcome} {record.right} times in {record.count}."


def why_words(why: Why) -> str:
    """Name what pushed an estimate away from that of an average photo. Gaps get no credit."""
    pushes = {name: float(np.nansum(part)) for name, part in zip(_PARTS, np.array_split(why.seen, 3), strict=True)}
    pushes |= {"the haze in the distance" if name == HAZE_TERM else name: push for name, push in why.covariates.items()}
    least = _WORTH_NAMING * max(map(abs, pushes.values()))
    strongest_first = sorted(pushes, key=lambda name: -abs(pushes[name]))
    sides = {
        why.towards: [name for name in strongest_first if pushes[name] > least],
        why.away: [name for name in strongest_first if pushes[name] < -least],
    }
    order = sorted(sides, key=lambda side: strongest_first[0] not in sides[side])
    sentences = [f"{_named(sides[side])} pointed to {side}" for side in order if sides[side]]
    if not sentences:
        return "Nothing sets this photo apart from an average one."
    return f"Compared with an average photo, {', while '.join(sentences)}."


def _named(causes: list[str]) -> str:
    if set(_PARTS) <= set(causes):
        return joined(["the whole picture", *(cause for cause in causes if cause not in _PARTS)])
    return joined(causes)
