"""Estimate new photos with a model: one row for each, with a status that says whether to trust it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.doubt import OBSTRUCTED, doubts, sign_of
from pofrm.analysis.labels import Label
from pofrm.analysis.photomodel import HAZE_TERM, PhotoModel, covariate_key
from pofrm.analysis.preparing import Masks, Prepared, prepare
from pofrm.analysis.scale import haze_bounds
from pofrm.analysis.scanning import Photo
from pofrm.analysis.secondlook import look_polluted
from pofrm.analysis.status import Status, camera_signs, far_views, judge, judge_haze
from pofrm.model.fit import summaries_in
from pofrm.photos.sources import Skipped
from pofrm.runtime.runner import Runner
from pofrm.runtime.threads import one_blas_thread
from pofrm.tables.aqi import INDEXES

ColumnValues = Mapping[str, np.ndarray]  # by column, one number or NaN for each photo

# What a frame shows of its camera, and the value for one that shows nothing.
SIGNS = {
    "obstructed": 0.0,  # the share of the crop in which something was found in the way
    "camera": "",  # or "blocked", "moved" or "dark"
    "view": "",  # or "seen", "hidden" or "obstructed", where the skyline was looked at
    "looks_polluted": False,  # to the second look
}

_AT_ONCE = 4096  # photos


@dataclass(frozen=True, eq=False)
class _Estimates:
    """What a model says of some photos. The numbers are (n,) or (n, classes), with NaN where there is none."""

    statuses: list[Status]
    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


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
) -> pd.DataFrame:
    """Estimate the photos: their rows in their order, then one `unreadable` row for each of `skipped`.

    `labels` adds the column `label`. `signs` adds the columns of `SIGNS`, which hold whatever the estimate.
    """
    with one_blas_thread():
        scene = model.scene
        prepared = prepare(photos, model.settings, masks, runner, backdrop=scene.backdrop, trace=scene.trace)
        looks = prepared.looks(np.arange(len(photos)))
        haze = np.full(len(photos), np.nan)
        if model.skyline:
            haze[prepared.usable] = model.skyline.haze(looks.contrasts[prepared.usable])
        views = far_views(model, looks, haze)
        haze[views == OBSTRUCTED] = np.nan
        estimates = _estimate(model, photos, prepared, haze, views, covariates or {})
    polluted = look_polluted(model, photos, prepared, masks, runner) & (views != OBSTRUCTED)
    statuses = np.array([status for status, _ in estimates.statuses], dtype=object)
    columns = {
        "file": [photo.file for photo in photos],
        "time": [time.isoformat() if time else None for time in times or [photo.time for photo in photos]],
        "status": statuses,
        "reason": [reason for _, reason in estimates.statuses],
        **estimate_columns(model, estimates.values, (estimates.lower, estimates.upper)),
        "visible": np.where(statuses == "unreadable", np.nan, looks.visible.astype(float).round(4)),
        **expected_columns(model, estimates.values, (estimates.lower, estimates.upper)),
    }
    if labels is not None:
        columns["label"] = np.array(labels, object if model.classes else float)
    columns |= {"haze": haze, "doubt": _doubts(model, estimates.values, views, polluted)}
    if signs:
        columns["obstructed"] = prepared.obstructed.astype(float).round(4)
        columns["camera"] = camera_signs(model, looks)
        columns["view"] = views
        columns["looks_polluted"] = polluted
    table = _with_skipped(columns, skipped)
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
    haze: np.ndarray,
    views: np.ndarray,
    covariates: ColumnValues,
) -> _Estimates:
    count, usable = len(photos), prepared.usable
    statuses = [prepared.problems.get(row, ("ok", "")) for row in range(count)]
    values, lower, upper = np.full((3, count, len(model.classes)) if model.classes else (3, count), np.nan)
    for start in range(0, len(usable), _AT_ONCE):
        rows = usable[start : start + _AT_ONCE]
        looks, shapes = prepared.looks(rows), [(photos[row].width, photos[row].height) for row in rows]
        if model.regression is None:
            assert model.skyline is not None
            values[rows] = haze[rows]
            lower[rows], upper[rows] = haze_bounds(model.skyline, haze[rows])
            judged = judge_haze(model, looks, shapes, haze[rows], obstructed=views[rows] == OBSTRUCTED)
            notes = [""] * len(rows)
        else:
            data, notes = samples_of(model, prepared, rows, covariates)
            values[rows], lower[rows], upper[rows] = model.regression.bounded(data)
            used = {name: data[covariate_key(name)] for name in model.settings.covariates}
            judged = judge(model, summaries_in(data)[model.settings.channels[0]], looks, shapes, used)
        for row, (status, reason), note in zip(rows, judged, notes, strict=True):
            statuses[row] = status, _joined(reason, note)
    without_numbers = [status not in ("ok", "unfamiliar") for status, _ in statuses]
    for numbers in (values, lower, upper):
        numbers[np.array(without_numbers, bool)] = np.nan
    return _Estimates(statuses, values, lower, upper)


def _with_skipped(columns: dict[str, Any], skipped: Sequence[Skipped]) -> pd.DataFrame:
    """Make a table of these columns, with an `unreadable` row added for each skipped file."""
    rows = [{"file": each.file, "status": "unreadable", "reason": each.reason, **SIGNS} for each in skipped]
    longer = {}
    for name, cells in columns.items():
        is_number = isinstance(cells, np.ndarray) and cells.dtype.kind == "f"
        added = [row.get(name, np.nan if is_number else None) for row in rows]
        longer[name] = np.concatenate([cells, added]) if is_number else np.array([*cells, *added], object)
    return pd.DataFrame(longer).infer_objects()


def samples_of(
    model: PhotoModel, prepared: Prepared, rows: np.ndarray, covariates: ColumnValues
) -> tuple[dict[str, Any], list[str]]:
    """Give these photos as the fit takes them, and a note for each. A missing covariate counts as its training mean."""
    data, absent = model.smoothed(prepared.summaries(rows)), [""] * len(rows)
    if model.skyline and HAZE_TERM in model.fit.terms:
        data[HAZE_TERM] = model.skyline.cues(prepared.records["contrasts"][rows])
    for column in model.settings.covariates:
        values = covariates[column][rows] if column in covariates else np.full(len(rows), np.nan)
        key = covariate_key(column)
        data[key] = np.where(np.isnan(values), model.fit.centre[model.fit.spans[key]][0], values)
        for at in np.flatnonzero(np.isnan(values)):
            absent[at] = _joined(absent[at], f"no {column} was given, so its average stands in")
    return data, absent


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
