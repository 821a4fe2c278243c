"""Estimate new photos with a model: one row for each, with a status that says whether to trust it."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.doubt import OBSTRUCTED, doubts, sign_of
from pofrm.analysis.labels import Label
from pofrm.analysis.photomodel import HAZE_TERM, PhotoModel, covariate_key
from pofrm.analysis.placing import prepare_in_views
from pofrm.analysis.preparing import Looks, Masks, Place, Prepared
from pofrm.analysis.scale import haze_bounds
from pofrm.analysis.scanning import Photo
from pofrm.analysis.secondlook import look_polluted
from pofrm.analysis.status import Status, camera_signs, far_views, judge, judge_haze
from pofrm.model.fit import summaries_in
from pofrm.model.terms import RidgeTerm
from pofrm.photos.placement import AS_IT_IS
from pofrm.photos.sources import Skipped
from pofrm.runtime.runner import Runner
from pofrm.runtime.threads import one_blas_thread
from pofrm.tables.aqi import INDEXES

ColumnValues = Mapping[str, np.ndarray]  # by column, one number or NaN for each photo

# What a frame shows of its camera, and the value for one that shows nothing.
SIGNS = {
    "obstructed": 0.0,  # the share of the crop in which something was found in the way
    "camera": "",  # or "blocked", "shifted", "moved" or "dark"
    "far_view": "",  # or "seen", "hidden" or "obstructed", where haze was measured
    "place": None,  # its `Place`, if it showed that itself
    "looks_polluted": False,  # to the second look
}

_AT_ONCE = 4096  # photos


class _Estimates:
    """What a model says of some photos. The numbers are (n,) or (n, classes), with NaN where there is none."""

    def __init__(self, model: PhotoModel, prepared: Prepared) -> None:
        count = len(prepared.records)
        self.statuses: list[Status] = [prepared.problems.get(row, ("ok", "")) for row in range(count)]
        shape = (3, count, len(model.classes)) if model.classes else (3, count)
        self.values, self.lower, self.upper = np.full(shape, np.nan)
        self.haze, self.far_views = np.full(count, np.nan), np.full(count, "", object)
        self.cameras = np.array(camera_signs(model, prepared.looks(np.arange(count))), object)


def predict_photos(
    model: PhotoModel,
    photos: Sequence[Photo],
    masks: Masks,
    runner: Runner,
    *,
    skipped: Sequence[Skipped] = (),
    times: Sequence[datetime | None] | None = None,
    covariates: ColumnValues | None = None,
    labels: Sequence[Label] | None = None,
    signs: bool = False,
    last_place: Place | None = None,
) -> pd.DataFrame:
    """Estimate the photos: their rows in their order, then one `unreadable` row for each of `skipped`.

    `labels` adds the column `label`. `signs` adds the columns of `SIGNS`, which hold whatever the estimate.
    `last_place` is where a fixed camera was before these photos.
    """
    with one_blas_thread():
        prepared = prepare_in_views(photos, model.settings, masks, runner, model.cameras, last_place=last_place)
        estimates, usable = _Estimates(model, prepared), prepared.usable
        for number, of_view in enumerate(model.views, 1):
            own = usable[np.maximum(prepared.views[usable], 1) == number]
            for start in range(0, len(own), _AT_ONCE):
                _estimate(of_view, photos, prepared, own[start : start + _AT_ONCE], covariates or {}, estimates)
    views = estimates.far_views
    polluted = look_polluted(model, photos, prepared, runner) & (views != OBSTRUCTED)
    statuses = np.array([status for status, _ in estimates.statuses], dtype=object)
    columns = {
        "file": [photo.file for photo in photos],
        "time": [time.isoformat() if time else None for time in times or [photo.time for photo in photos]],
        "status": statuses,
        "reason": [reason for _, reason in estimates.statuses],
        **estimate_columns(model, estimates.values, (estimates.lower, estimates.upper)),
        "visible": np.where(statuses == "unreadable", np.nan, prepared.records["visible"].astype(float).round(4)),
        **expected_columns(model, estimates.values, (estimates.lower, estimates.upper)),
    }
    if labels is not None:
        columns["label"] = np.array(labels, object if model.classes else float)
    columns |= {"haze": estimates.haze, "doubt": _doubts(model, estimates.values, views, polluted)}
    shows_view = prepared.is_placed | (statuses != "unfamiliar")
    columns["view"] = np.where((prepared.views > 0) & shows_view, prepared.views, np.nan)
    if signs:
        columns["obstructed"] = prepared.obstructed.astype(float).round(4)
        columns["camera"] = estimates.cameras
        columns["far_view"] = views
        columns["place"] = [
            prepared.place_of(row) if is_placed else None for row, is_placed in enumerate(prepared.is_placed)
        ]
        columns["looks_polluted"] = polluted
    table = _with_skipped(columns, skipped)
    table["view"] = table["view"].astype("Int64")
    if "index_class" in table:
        table.loc[table["doubt"].notna(), "index_class"] = None
    return table


def _doubts(model: PhotoModel, estimates: np.ndarray, views: np.ndarray, polluted: np.ndarray) -> np.ndarray:
    """Give each photo's doubt, or None. One without an estimate has none."""
    values = np.where(np.isnan(estimates[:, 0]), np.nan, model.decide(estimates)) if model.classes else estimates
    signs = [sign_of(view, looks_polluted=looks) for view, looks in zip(views, polluted, strict=True)]
    doubt = doubts(model.target, values, signs).astype(object)
    doubt[(doubt == "") | np.isnan(values)] = None
    return doubt


def _estimate(
    model: PhotoModel,
    photos: Sequence[Photo],
    prepared: Prepared,
    rows: np.ndarray,
    covariates: ColumnValues,
    into: _Estimates,
) -> None:
    """Estimate some usable photos of one view, with that view's model."""
    looks = prepared.looks(rows)
    shapes = [(photos[row].width, photos[row].height) if prepared.placements[row] == AS_IT_IS else None for row in rows]
    haze = model.haze.haze(looks.contrasts, looks.cells) if model.haze else np.full(len(rows), np.nan)
    far = far_views(model, looks, haze)
    haze[far == OBSTRUCTED] = np.nan
    into.haze[rows], into.far_views[rows], into.cameras[rows] = haze, far, camera_signs(model, looks)
    if model.regression is None:
        assert model.haze is not None
        numbers, notes = (haze, *haze_bounds(model.haze, haze)), [""] * len(rows)
        judged = judge_haze(model, looks, shapes, haze, obstructed=far == OBSTRUCTED)
    else:
        data, notes = samples_of(model, prepared, rows, covariates)
        numbers = model.regression.bounded(data)
        used = {name: data[covariate_key(name)] for name in model.settings.covariates}
        judged = judge(model, summaries_in(data)[model.settings.channels[0]], looks, shapes, used, haze)
    for row, (status, reason), note in zip(rows, judged, notes, strict=True):
        into.statuses[row] = status, _joined(reason, note)
    has_numbers = np.array([status in ("ok", "unfamiliar") for status, _ in judged])
    for target, values in zip((into.values, into.lower, into.upper), numbers, strict=True):
        target[rows[has_numbers]] = values[has_numbers]


def _with_skipped(columns: dict[str, Any], skipped: Sequence[Skipped]) -> pd.DataFrame:
    """Make a table of these columns, with an `unreadable` row added for each skipped file."""
    rows = [{"file": each.file, "status": "unreadable", "reason": each.reason, **SIGNS} for each in skipped]
    longer = {}
    for name, cells in columns.items():
        is_number = isinstance(cells, np.ndarray) and cells.dtype.kind == "f"
        added = [row.get(name, np.nan if is_number else None) for row in rows]
        longer[name] = (
            np.concatenate([cells, added])
            if is_number
            else np.fromiter([*cells, *added], object, len(cells) + len(added))
        )
    return pd.DataFrame(longer).infer_objects()


def samples_of(
    model: PhotoModel, prepared: Prepared, rows: np.ndarray, covariates: ColumnValues
) -> tuple[dict[str, Any], list[str]]:
    """Give these photos as the fit takes them, and a note for each. A missing covariate counts as its training mean."""
    data, absent = model.smoothed(prepared.summaries(rows)), [""] * len(rows)
    if HAZE_TERM in model.fit.terms:
        data[HAZE_TERM] = _haze_input(model, prepared.looks(rows))
    for column in model.settings.covariates:
        values = covariates[column][rows] if column in covariates else np.full(len(rows), np.nan)
        key = covariate_key(column)
        data[key] = np.where(np.isnan(values), model.fit.centre[model.fit.spans[key]][0], values)
        for at in np.flatnonzero(np.isnan(values)):
            absent[at] = _joined(absent[at], f"no {column} was given, so its average stands in")
    return data, absent


def _haze_input(model: PhotoModel, looks: Looks) -> np.ndarray:
    """Give haze as the model's fit took it. Where it cannot be measured, its training mean stands in."""
    gauge, fit = model.haze, model.fit
    if gauge and gauge.skyline and isinstance(fit.terms[HAZE_TERM], RidgeTerm):
        return gauge.skyline.cues(looks.contrasts)
    cue = gauge.cue(looks.contrasts, looks.cells) if gauge else np.full(len(looks.cells), np.nan)
    return np.nan_to_num(cue, nan=fit.centre[fit.spans[HAZE_TERM]][0])


def _joined(*notes: str) -> str:
    return "; ".join(note for note in notes if note)


def estimate_columns(
    model: PhotoModel, estimates: np.ndarray, bounds: tuple[np.ndarray, np.ndarray] | None
) -> dict[str, Any]:
    """Turn estimates into `prediction`, `lower`, `upper`, and the classes' columns. NaN gives empty cells."""
    if model.classes is None:
        columns: dict[str, Any] = {"prediction": estimates}
        if bounds is not None:
            columns["lower"], columns["upper"] = bounds
        if model.gives_pm25:
            columns["index_class"] = [None if np.isnan(each) else model.target.index_class(each) for each in estimates]
        return columns
    chosen = model.decide(estimates)
    columns = {"prediction": np.where(np.isnan(estimates[:, 0]), None, np.array(model.classes, object)[chosen])}
    columns |= {f"p_{name}": estimates[:, at] for at, name in enumerate(model.classes)}
    bounded = np.ones_like(chosen) if len(model.classes) == 2 else chosen
    for name, bound in zip(("lower", "upper"), bounds or (), strict=False):
        columns[name] = bound[np.arange(len(chosen)), bounded]
    return columns


def expected_columns(
    model: PhotoModel, estimates: np.ndarray, bounds: tuple[np.ndarray, np.ndarray] | None
) -> dict[str, Any]:
    """Give what a reading's bounds imply: `expected`, and for PM2.5 the probability of each index class."""
    if model.classes or bounds is None:
        return {}
    spread, target = model.scale.spread(estimates, *bounds), model.target
    columns = {"expected": spread.expected}
    if target.index:
        chances = spread.index_probabilities(target.index, target.to_micrograms).T
        columns |= {f"p_{name}": each for name, each in zip(INDEXES[target.index].names, chances, strict=True)}
    return columns
