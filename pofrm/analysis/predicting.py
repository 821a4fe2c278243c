"""Estimate new photos with a model: one row for each, with a status that says whether to trust it."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.dataset import listed
from pofrm.analysis.doubt import OBSTRUCTED, doubts, far_views
from pofrm.analysis.inputs import Paths, as_list, fetch_tables, open_tables, read_masks
from pofrm.analysis.labels import Labels, label_new_photos
from pofrm.analysis.photomodel import HAZE_TERM, PhotoModel, covariate_key
from pofrm.analysis.preparing import Masks, Prepared, prepare
from pofrm.analysis.scale import haze_bounds
from pofrm.analysis.scanning import Photo, scan, within_days
from pofrm.analysis.secondlook import look_polluted, second_look_warnings
from pofrm.analysis.settings import Settings
from pofrm.analysis.status import Status, camera_signs, judge, judge_haze
from pofrm.analysis.thumbnails import without_thumbnails
from pofrm.errors import FileError
from pofrm.model.fit import summaries_in
from pofrm.photos.masks.matching import IS_A_MASK, without_masks
from pofrm.photos.names import clean
from pofrm.photos.sources import Skipped, absolute, list_sources
from pofrm.runtime.runner import Runner
from pofrm.runtime.threads import one_blas_thread
from pofrm.tables.aqi import INDEXES, index_class
from pofrm.tables.options import TableOptions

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
    signs: bool = False,
) -> pd.DataFrame:
    """Estimate the photos: their rows in their order, then one `unreadable` row for each of `skipped`.

    `signs` adds the columns of `SIGNS`, which only the model of a fixed camera fills. They hold whatever the estimate.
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
        found = _estimate(model, photos, prepared, haze, views, covariates or {})
    polluted = look_polluted(model, photos, prepared, masks, runner) & (views != OBSTRUCTED)
    statuses = np.array([status for status, _ in found.statuses], dtype=object)
    columns = {
        "file": [photo.file for photo in photos],
        "time": [time.isoformat() if time else None for time in times or [photo.time for photo in photos]],
        "status": statuses,
        "reason": [reason for _, reason in found.statuses],
        **estimate_columns(model, found.values, (found.lower, found.upper)),
        "visible": np.where(statuses == "unreadable", np.nan, looks.visible.astype(float).round(4)),
        "haze": haze,
        "doubt": doubts(model, found.values, views, polluted),
    }
    if signs:
        columns["obstructed"] = prepared.obstructed.astype(float).round(4)
        columns["camera"] = camera_signs(model, looks)
        columns["view"] = views
        columns["looks_polluted"] = polluted
    table = _with_skipped(columns, skipped)
    if "index_class" in table:
        table.loc[table["doubt"].notna(), "index_class"] = None
    return in_released_order(table)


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


def predict_files(
    model: PhotoModel,
    paths: Paths,
    masks: str | Path | None,
    labels: Paths | None,
    options: TableOptions | None,
    runner: Runner,
    *,
    measured: bool = False,
    since: str | None = None,
    until: str | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Estimate the photos at these paths. Gives one row for each input in their order, and the warnings.

    With `labels` or `measured`, the column `measured` has each photo's reading or class. With `since` or `until`,
    the photos of other days get no row.
    """
    days = Settings.make(since=since, until=until)
    given = as_list(paths)
    roots = [absolute(path) for path in given]
    present = [root for root in dict.fromkeys(roots) if root.exists()]
    if given and not present:
        raise FileError(str(given[0]), "does not exist")
    folders = {root for root in present if root.is_dir()}
    listing = without_masks(list_sources([root for root in present if folders.isdisjoint(root.parents)]), masks)
    photos, skipped = scan(listing.photos, runner)
    labels, notes = fetch_tables(labels, photos)
    tables = open_tables(labels, listing.tables, listing.photos)
    skipped += [each for each in listing.skipped if each.reason != IS_A_MASK]
    named = {str(root) for root in roots}
    if folders or any(photo.source.member for photo in photos):
        photos, thumbnails = without_thumbnails(photos, runner)  # but files that were named one by one keep their rows
        notes += listed("Thumbnails, which get no row", [each.file for each in thumbnails])
    strays = [source for source in listing.tables if source.path in named and source.member is None]
    skipped += [Skipped(source.file, "is a table, and no photo") for source in strays]
    absent = {str(root): clean(str(path)) for root, path in zip(roots, given, strict=True) if not root.exists()}
    if given and not photos and not skipped and not absent:
        raise FileError(str(given[0]), "holds no photos")

    settings, own, warnings = read_masks(masks, photos, model.settings)
    known = label_new_photos(model, photos, tables, options)
    chosen = [row for row, time in enumerate(known.times) if within_days(time, days.since, days.until)]
    table = predict_photos(
        replace(model, settings=settings),
        [photos[row] for row in chosen],
        own,
        runner,
        skipped=[*skipped, *(Skipped(file, "does not exist") for file in absent.values())],
        times=[known.times[row] for row in chosen],
        covariates={name: values[chosen] for name, values in known.covariates.items()},
    )
    if tables or measured:
        values = pd.Series([known.labels[row] for row in chosen], dtype=object if model.classes else float)
        table["measured"] = values.reindex(table.index)
        warnings += known.warnings
    warnings += missing_covariates(model, known, had_tables=bool(tables)) + second_look_warnings(model)

    # The name of a file that does not exist may be that of another too, so its row is found by its place.
    first_absent = len(table) - len(absent)
    row_of = {file: row for row, file in enumerate(table["file"][:first_absent])}
    rows_at = defaultdict(list, {path: [row] for row, path in enumerate(absent, first_absent)})
    for source in (*listing.photos, *strays):
        if source.file in row_of:
            rows_at[source.path].append(row_of[source.file])
    return _in_order(in_released_order(table), roots, rows_at), warnings + notes


def missing_covariates(model: PhotoModel, known: Labels, *, had_tables: bool) -> list[str]:
    """Warn of the photos for which no table gives a covariate of the model.

    Where tables were read but have no such column, the join has said so already.
    """
    warnings = []
    for name in model.settings.covariates:
        if name in known.covariates:
            absent = int(np.isnan(known.covariates[name]).sum())
        else:
            absent = 0 if had_tables else len(known.times)
        if absent:
            warnings.append(
                f"No table gives {name} for {absent:,} of the photos, so its average stands in. Add a table that does."
            )
    return warnings


def _in_order(table: pd.DataFrame, roots: Sequence[Path], rows_at: dict[str, list[int]]) -> pd.DataFrame:
    """The rows of each root in turn. `rows_at` has those of each path on disk."""
    order: list[int] = []
    for root in roots:
        inside = os.path.join(root, "")  # noqa: PTH118 (with its separator)
        paths = [path for path in rows_at if path.startswith(inside)] if root.is_dir() else [str(root)]
        order += [row for path in paths for row in rows_at.get(path, ())]
    order += sorted(set(range(len(table))) - set(order))
    return table.iloc[order].reset_index(drop=True)


def estimate_columns(
    model: PhotoModel, estimates: np.ndarray, bounds: tuple[np.ndarray, np.ndarray] | None
) -> dict[str, Any]:
    """Turn estimates into `prediction`, `p_<class>`, `lower`, `upper` and so on. NaN gives empty cells."""
    if model.classes is None:
        return _reading_columns(model, estimates, bounds)
    chosen = model.decide(estimates)
    columns: dict[str, Any] = {
        "prediction": np.where(np.isnan(estimates[:, 0]), None, np.array(model.classes, object)[chosen])
    }
    columns |= {f"p_{name}": estimates[:, at] for at, name in enumerate(model.classes)}
    bounded = np.ones_like(chosen) if len(model.classes) == 2 else chosen
    for name, bound in zip(("lower", "upper"), bounds or (), strict=False):
        columns[name] = bound[np.arange(len(chosen)), bounded]
    return columns


def in_released_order(table: pd.DataFrame) -> pd.DataFrame:
    """Move the newer columns to the end, for scripts that count the columns before them."""
    last = []
    if "expected" in table:
        last = [name for name in table.columns if name == "expected" or name.startswith("p_")]
    last += [name for name in ("measured", "haze", "doubt") if name in table]
    return table.reindex(columns=[*table.columns.drop(last), *last])


def _reading_columns(
    model: PhotoModel, estimates: np.ndarray, bounds: tuple[np.ndarray, np.ndarray] | None
) -> dict[str, Any]:
    index = model.settings.index
    factor = model.quantity.to_micrograms if model.quantity and model.gives_pm25 else None
    columns: dict[str, Any] = {"prediction": estimates}
    if bounds is not None:
        columns["lower"], columns["upper"] = bounds
    if factor:
        columns["index_class"] = [None if np.isnan(each) else index_class(each, index) for each in estimates * factor]
    if bounds is not None:
        spread = model.scale.spread(estimates, *bounds)
        columns["expected"] = spread.expected
        if factor:
            for name, chances in zip(INDEXES[index].names, spread.index_probabilities(index, factor).T, strict=True):
                columns[f"p_{name}"] = chances
    return columns
