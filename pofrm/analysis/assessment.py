"""Assess a model on held-out or new photos, for Results, Classify, `pofrm evaluate` and the report alike."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from math import isclose
from typing import Literal

import numpy as np
import pandas as pd

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.scale import paired
from pofrm.analysis.verdict import amount, constant_name, reading, verdict_of
from pofrm.evaluation import metrics
from pofrm.evaluation.baselines import constant_guess, contest
from pofrm.evaluation.daily import (
    POLLUTED_DAY,
    Exceedances,
    TargetName,
    exceedances,
    hardly_varied,
    has_polluted_day,
    targets_met,
)
from pofrm.evaluation.folds import codes
from pofrm.evaluation.overtime import Pairs, complete
from pofrm.evaluation.records import Later, Measures, ScoreName, Scores, Verdict
from pofrm.evaluation.scores import TITLES, score
from pofrm.tables.aqi import INDEXES, index_class
from pofrm.tables.filetimes import read_iso

# The US rounds a day's mean to these many µg/m³ before it compares (40 CFR 50, appendices N and K).
_US_ROUNDING = {"pm2.5": 1.0, "pm10": 10.0}
# fmt: off
_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)
# fmt: on
TestedOn = Literal["held_out", "in_sample", "new"]

_BY_THRESHOLD = ("accuracy", "sensitivity", "specificity")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A model's scores on one set of photos, and all that the tables and figures about them need."""

    model: PhotoModel
    source: TestedOn
    scores: Scores
    verdict: Verdict
    n_photos: int  # that are scored
    dates: list[date] = field(default_factory=list)
    baseline: Measures | None = None
    in_sample: Measures | None = None  # beside held-out scores
    pairs: Pairs | None = None  # the scored photos; None for a model that holds aggregates only
    days: pd.DataFrame | None = None  # as `daily_means` gives them
    limit: float | None = None  # for a day's mean
    index_confusion: list[list[int]] | None = None  # of photos: [measured][estimated]
    unscored: dict[str, int] = field(default_factory=dict)  # by status, or "unlabelled" or "untested"
    n_seen: int = 0  # new photos from the training's own days, or with a training photo's name if they have no date
    n_beyond: int = 0  # new readings outside the trained range

    @property
    def later(self) -> Later | None:
        """The scores on the last days, from a model of the earlier ones, if the fit made that test."""
        validation = self.model.validation
        return validation.get("later") if validation and self.source == "held_out" else None

    @property
    def has_own_targets(self) -> bool:
        """Whether the EPA's targets apply as they are, which is for PM2.5 in µg/m³. Anything else borrows some."""
        quantity = self.model.quantity
        return quantity is not None and quantity.key == "pm2.5" and quantity.to_micrograms == 1

    @property
    def targets(self) -> dict[TargetName, bool]:
        """Whether the daily means meet each of the EPA's targets. Empty where too few days leave them undefined."""
        daily = self.scores.get("daily")
        return targets_met(daily, pm25=self.has_own_targets) if daily and daily["r2"] is not None else {}

    @property
    def lacks_polluted_day(self) -> bool:
        """Whether PM2.5 stayed under the level that the EPA's test requires of at least one day."""
        return self.has_own_targets and self.days is not None and not has_polluted_day(self.days)

    @property
    def air_hardly_varied(self) -> bool:
        """Whether the days were too alike for R², slope or intercept to say anything about the camera."""
        if self.days is None or not self.targets:
            return False
        return self.lacks_polluted_day or hardly_varied(self.days)

    @property
    def limit_rounding(self) -> float | None:
        """The step to which a day's mean is rounded before it is compared. Only the US's own limits have one."""
        quantity = self.model.quantity
        if quantity is None or not quantity.to_micrograms or quantity.key not in _US_ROUNDING:
            return None
        if self.model.settings.index != "us" or self.limit != self.model.daily_limit:
            return None
        return _US_ROUNDING[quantity.key] / quantity.to_micrograms

    @property
    def days_beyond_limit(self) -> Exceedances | None:
        """Which of `days` were caught, missed or false alarms."""
        if self.days is None or self.limit is None:
            return None
        measured, estimated = self.days["measured"].to_numpy(), self.days["estimated"].to_numpy()
        low_is_bad = self.model.response.low_is_bad
        return exceedances(measured, estimated, self.limit, low_is_bad=low_is_bad, rounded_to=self.limit_rounding)

    @property
    def photos_beyond_limit(self) -> Exceedances | None:
        """The same for single photos, since a day's mean hides a few hours of fog or smoke."""
        if self.pairs is None or self.limit is None or self.model.classes:
            return None
        return exceedances(self.pairs.y, self.pairs.estimates, self.limit, low_is_bad=self.model.response.low_is_bad)

    @property
    def daily_index_confusion(self) -> list[list[int]] | None:
        """Count the days by their index class: [measured][estimated]."""
        if self.days is None:
            return None
        return _index_confusion(self.model, self.days["measured"].to_numpy(), self.days["estimated"].to_numpy())


def evaluate_fit(model: PhotoModel) -> Evaluation:
    """Score a model on its training photos, at its present threshold. They are held out if it had a validation."""
    validation, results = model.validation, model.results
    source: TestedOn = "held_out" if validation else "in_sample"
    stored: Scores = validation or {**model.in_sample}
    as_stored = Evaluation(
        model=model,
        source=source,
        scores=stored,
        verdict=model.verdict,
        n_photos=model.about["n_photos"],
        baseline=validation["baseline"] if validation else None,
        in_sample=model.in_sample if validation else None,
    )
    if results is None:
        return as_stored
    tested = ~np.isnan(results.estimates.reshape(len(results.y), -1)[:, 0])
    familiar = np.array(results.statuses) != "unfamiliar"
    if not (tested & familiar).any():
        return as_stored
    times = [read_iso(time) if time else None for time in results.times]
    pairs = paired(
        tested & familiar,
        y=results.y,
        estimates=results.estimates,
        bounds=results.bounds,
        times=times,
        scale=model.scale,
    )
    response = model.response
    measures = score(pairs.y, pairs.estimates, response)
    baseline, in_sample = None, None
    if validation:
        # The folds are not stored, so an interval or a baseline stands only beside the score that it was made for.
        unchanged = _unchanged(measures, validation)
        intervals = validation.get("intervals", {})
        measures["intervals"] = {name: intervals[name] for name in unchanged if name in intervals}
        rival = _no_worse_than_the_mean(validation["baseline"], pairs.y)
        baseline = Measures()
        for name in unchanged:
            baseline[name] = rival.get(name)
        in_sample = score(results.y[familiar], results.fitted[familiar], response)
    unscored = {"unfamiliar": int((tested & ~familiar).sum()), "untested": int((~tested).sum())}
    found = _evaluation(model, source, pairs, measures, model.verdict, unscored)
    return replace(found, baseline=baseline, in_sample=in_sample)


def evaluate_predictions(model: PhotoModel, table: pd.DataFrame, truth: str = "label") -> Evaluation | None:
    """Score the rows of a prediction table whose status is `ok`.

    The column `truth` holds readings, or classes as the model spells them. Returns None if no such row has one.
    """
    if model.classes:
        y = pd.Index(model.classes).get_indexer(table[truth])
        labelled, bounds = y >= 0, None
        estimates = table[[f"p_{name}" for name in model.classes]].to_numpy(float)
    else:
        y = pd.to_numeric(table[truth], errors="coerce").to_numpy(float)
        labelled, bounds = np.isfinite(y), table[["lower", "upper"]].to_numpy(float)
        estimates = table["prediction"].to_numpy(float)
    ok = (table["status"] == "ok").to_numpy(bool)
    rows = ok & labelled
    if not rows.any():
        return None
    times = [read_iso(time) if time else None for time in table["time"].fillna("")]
    pairs = paired(rows, y=y, estimates=estimates, bounds=bounds, times=times, scale=model.scale)
    response, files = model.response, table["file"][rows].tolist()
    groups = codes([time.date() if time else file for time, file in zip(pairs.times, files, strict=True)])
    guess = constant_guess(constant_name(response), pairs.y, response)
    found = contest(pairs.y, pairs.estimates, [guess], response=response, groups=groups, seed=model.settings.seed)
    n_seen = _count_seen(model, pairs, files)
    unit, which = "days" if pairs.dates else "photos", "tested" if n_seen else "new"
    verdict = verdict_of(found, response, model.quantity, unit=unit, which=which)
    unscored = table["status"][~ok].value_counts().to_dict() | {"unlabelled": int((ok & ~labelled).sum())}
    least, most = model.trained_readings or (-np.inf, np.inf)
    return replace(
        _evaluation(model, "new", pairs, found.scores, verdict, unscored),
        baseline=found.baseline,
        n_seen=n_seen,
        n_beyond=int(((pairs.y < least) | (pairs.y > most)).sum()),
    )


def _evaluation(
    model: PhotoModel, source: TestedOn, pairs: Pairs, measures: Measures, verdict: Verdict, unscored: dict[str, int]
) -> Evaluation:
    return Evaluation(
        model=model,
        source=source,
        scores=complete(measures, pairs, model.response),
        verdict=verdict,
        n_photos=len(pairs.y),
        dates=pairs.dates,
        pairs=pairs,
        days=pairs.days(),
        limit=model.daily_limit,
        index_confusion=_index_confusion(model, pairs.y, pairs.estimates),
        unscored={why: int(count) for why, count in unscored.items() if count},
    )


def _no_worse_than_the_mean(baseline: Measures, y: np.ndarray) -> Measures:
    """The baseline is chosen by its main score, and older model files hold a geometric mean. Neither may flatter."""
    if (baseline.get("rmse") or 0.0) <= y.std():
        return baseline
    return {**baseline, "rmse": float(y.std()), "r2": 0.0, "bias": 0.0}


def _unchanged(now: Measures, stored: Measures) -> list[ScoreName]:
    """Name the scores that are still those of the stored validation."""
    moved = now.get("threshold", 0.5) != stored.get("threshold", 0.5)
    names = []
    for name in TITLES:
        value, before = now.get(name), stored.get(name)
        if (
            value is not None
            and before is not None
            and isclose(value, before)
            and not (moved and name in _BY_THRESHOLD)
        ):
            names.append(name)
    return names


def _index_confusion(model: PhotoModel, measured: np.ndarray, estimated: np.ndarray) -> list[list[int]] | None:
    factor = model.quantity.to_micrograms if model.quantity else None
    if not model.gives_pm25 or factor is None:
        return None
    index = model.settings.index
    names = INDEXES[index].names
    real, said = (
        np.array([names.index(index_class(value, index)) for value in each * factor]) for each in (measured, estimated)
    )
    return metrics.confusion(real, said, len(names))


def _count_seen(model: PhotoModel, pairs: Pairs, files: list[str]) -> int:
    if model.results is None:
        return 0
    days, names = model.trained_days, set(model.results.files)
    return sum(
        time.date().isoformat() in days if time else file in names
        for time, file in zip(pairs.times, files, strict=True)
    )


@lru_cache(maxsize=4)
def caution_about(model: PhotoModel) -> str:
    """Warn of what the model's own test found against it, wherever its estimates are used. Empty if nothing."""
    care = "Take this model's estimates with care."
    if model.settings.no_station:
        return ""  # it claims nothing that a test could refute
    if not model.photos_help:
        return f"{care} {model.verdict['sentence']}"
    found = evaluate_fit(model)
    if found.lacks_polluted_day:
        return f"{care} No day of its test reached {POLLUTED_DAY:g} µg/m³, so it is unproven in polluted air."
    if not all(found.targets.values()):
        return f"{care} In its test, daily means missed the US EPA's sensor targets."
    return ""


def range_sentence(model: PhotoModel) -> str:
    """Say which readings and months the model was trained on. Empty for a model of classes without dates."""
    months = month_runs(model.trained_months)
    if model.trained_readings is None:
        if not _lacks_months(model):
            return ""
        return f"The model was trained on photos of {months}, and knows no other season."
    least, most = model.trained_readings
    trained = f"The model was trained on readings of {reading(least)} to {amount(most, model.quantity)}"
    if model.scale.highest == most:
        trained += " (where the readings' range ends)"
    if months:
        trained += f", in {months}"
    untested = ", and other months are untested" if _lacks_months(model) else ""
    return f"{trained}. It cannot report beyond them: worse air may read as milder than it is{untested}."


def month_runs(months: list[int]) -> str:
    """Name months, which count from 1, in runs such as "May and November to February"."""
    if len(months) == len(_MONTHS):
        return "all months"
    runs = []
    for first in (month for month in months if (month - 2) % 12 + 1 not in months):
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append(_MONTHS[first - 1] if first == last else f"{_MONTHS[first - 1]} to {_MONTHS[last - 1]}")
    return f"{', '.join(runs[:-1])} and {runs[-1]}" if len(runs) > 1 else "".join(runs)


def _lacks_months(model: PhotoModel) -> bool:
    return 0 < len(model.trained_months) < len(_MONTHS)
