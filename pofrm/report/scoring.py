"""An evaluation's scores as tiles, tables and notes."""

from dataclasses import dataclass

from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.verdict import reading
from pofrm.evaluation.overtime import DAY_HOURS, NIGHT_HOURS
from pofrm.evaluation.records import Measures, ScoreName, Subset
from pofrm.evaluation.scores import TITLES, main_metric
from pofrm.report.describe import plural
from pofrm.tables.classes import class_title

Row = dict[str, str]

SOURCES = {"held_out": "held out", "in_sample": "in-sample", "new": "new photos"}
_UNSCORED = {
    "unlabelled": "without a label or reading",
    "untested": "of the first days, which are only learned from",
    "too_little_visible": "with too little visible",
}
_MEANINGS: dict[ScoreName, str] = {
    "accuracy": "The share of photos that get their true class.",
    "auc": "The chance that a photo of a class outranks one of another. 0.5 is guessing, and 1 is perfect.",
    "sensitivity": "The share of {event} that is found.",
    "specificity": "The share of {other} that raises no false alarm.",
    "r2": "The share of the readings' variation that is explained. 0 is no better than their mean.",
    "r2_log": "R² on the log scale, where a few very high readings do not dominate.",
    "rmse": "The typical error, in the readings' own unit.",
    "bias": "The mean of estimate less reading. Below 0, the estimates run low.",
}


@dataclass(frozen=True)
class Tile:
    """One score in large print."""

    title: str
    value: str
    beside: str  # in small print, such as an interval
    notes: list[str]


def score_text(name: ScoreName, value: float | None) -> str:
    """Write the value of a score as it is shown everywhere."""
    if value is None:
        return "–"
    if name in ("accuracy", "sensitivity", "specificity"):
        return f"{value:.0%}"
    if name == "rmse":
        return reading(value)
    if name == "bias":
        if round(value, 9) == 0:
            return "0"
        size = reading(abs(value)) if abs(value) >= 9.95 else f"{round(abs(value), 9):#.2g}"
        return f"{'−' if value < 0 else '+'}{size}"
    return f"{value:z.2f}".replace("-", "−")


def score_title(name: ScoreName, model: PhotoModel) -> str:
    """Name a score, with the quantity and its unit where it has them."""
    if name in ("rmse", "bias") and model.quantity:
        return f"{TITLES[name]} of {model.quantity.label}"
    return TITLES[name]


def meanings(found: Evaluation) -> dict[str, str]:
    """Explain each of an evaluation's scores, by title."""
    model = found.model
    other, event = map(class_title, (model.classes or ["", ""])[:2])
    if model.response.low_is_bad:
        other, event = event, other
    return {TITLES[name]: _MEANINGS[name].format(event=event, other=other) for name in _names(found)}


def tiles(found: Evaluation) -> list[Tile]:
    """Make a tile for each score, and for the main one on later days and by day and night."""
    made = []
    for name in _names(found):
        notes = [f"{title} {score_text(name, each[name])}" for title, each in _beside(found).items() if name in each]
        if found.source == "in_sample":
            notes = ["Not validated"]
        made.append(
            Tile(score_title(name, found.model), score_text(name, found.scores[name]), _span(found, name), notes)
        )
    main = main_metric(found.model.response)
    short = "Log R²" if main == "r2_log" else TITLES[main]
    if later := found.later:
        days = f"The last {plural(later['n_days'], 'day')}, from the earlier ones"
        made.append(Tile(f"{short} on later days", score_text(main, later[main]), "", [days]))
    if "by_day" in found.scores and "by_night" in found.scores:
        day, night = (score_text(main, part[main]) for part in (found.scores["by_day"], found.scores["by_night"]))
        hours = "{} to {} h / {} to {} h".format(*DAY_HOURS, *NIGHT_HOURS)
        made.append(Tile(f"{short} by day / by night", f"{day} / {night}", "", [hours]))
    return made


def score_rows(found: Evaluation) -> list[Row]:
    """Tabulate each score with its interval, beside the baseline and the in-sample score."""
    rows = []
    for name in _names(found):
        row = {"Score": score_title(name, found.model)}
        row[SOURCES[found.source].capitalize()] = score_text(name, found.scores[name])
        if found.source != "in_sample":
            row["95% interval"] = _span(found, name) or "–"
        rows.append(row | {title: score_text(name, each.get(name)) for title, each in _beside(found).items()})
    return rows


def subset_rows(found: Evaluation) -> list[Row]:
    """Tabulate the scores of all photos, on later days, by day and by night. Empty if there is only the first."""
    subsets: dict[str, Subset] = {}
    if later := found.later:
        subsets[f"The last {plural(later['n_days'], 'day')}"] = later
    if "by_day" in found.scores and "by_night" in found.scores:
        subsets["By day, {} to {} h".format(*DAY_HOURS)] = found.scores["by_day"]
        subsets["By night, {} to {} h".format(*NIGHT_HOURS)] = found.scores["by_night"]
    if not subsets:
        return []

    def row(title: str, n_photos: int, scores: Measures) -> Row:
        cells = {score_title(name, found.model): score_text(name, scores.get(name)) for name in _names(found)}
        return {"Tested on": title, "Photos": f"{n_photos:,}"} | cells

    rest = [row(title, each["n_photos"], each) for title, each in subsets.items()]
    return [row(f"All, {SOURCES[found.source]}", found.n_photos, found.scores), *rest]


def method_line(found: Evaluation) -> str:
    """Say which photos the scores come from, and which count in none."""
    parts = [_origin(found)]
    if found.unscored:
        counts = (f"{count:,} {_UNSCORED.get(why, why)}" for why, count in found.unscored.items())
        parts.append(f"Not scored: {', '.join(counts)}.")
    if (threshold := found.scores.get("threshold", 0.5)) != 0.5:
        parts.append(f"Classes are told apart at a threshold of {threshold:g}.")
    return " ".join(parts)


def coverage_line(found: Evaluation) -> str:
    """Say how many readings lay inside their 90% intervals. Empty for classes and without a test."""
    if "coverage" not in found.scores or found.source == "in_sample":
        return ""
    which = "held-out " if found.source == "held_out" else ""
    return f"The 90% intervals held {found.scores['coverage']:.0%} of the {which}readings."


def _origin(found: Evaluation) -> str:
    held = found.model.validation
    if found.source == "new":
        days = f" of {plural(len(found.dates), 'day')}" if found.dates else ""
        return f"Scored: {plural(found.n_photos, 'photo')}{days}. No-photo baseline: one guess for all of them."
    if not held:
        return "No validation: these scores come from the photos that the model was fitted on."
    how = "one at a time" if held["n_folds"] == held["n_groups"] else f"in {held['n_folds']} folds"
    which = f"{held['n_groups']:,} {held['unit']}, {how}"
    if held["scheme"] == "forward":
        which = f"the last {plural(held['n_groups'], 'day')}, {how}, each estimated from earlier days alone"
    return f"Held out: {which}. No-photo baseline: {held['baseline']['name']}."


def _names(found: Evaluation) -> list[ScoreName]:
    return [name for name in TITLES if name in found.scores]


def _beside(found: Evaluation) -> dict[str, Measures]:
    others = {"No photo": found.baseline, "In-sample": found.in_sample}
    return {title: scores for title, scores in others.items() if scores is not None}


def _span(found: Evaluation, name: ScoreName) -> str:
    """The 95% interval, or nothing where there were too few groups for one."""
    bounds = found.scores.get("intervals", {}).get(name)
    return f"{score_text(name, bounds[0])} to {score_text(name, bounds[1])}" if bounds else ""
