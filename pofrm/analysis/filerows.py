"""Estimate the photos at some paths so that each input has its row, in the order in which they were named."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pofrm.analysis.inputs import Paths, as_list
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.photoset import read_photos
from pofrm.analysis.predictions import Predictions
from pofrm.analysis.project import Project
from pofrm.analysis.settings import Settings
from pofrm.errors import FileError
from pofrm.photos.names import clean
from pofrm.photos.sources import Skipped, absolute, list_sources
from pofrm.runtime.runner import Runner


def predict_files(
    model: PhotoModel, paths: Paths, labels: Paths | None, masks: str | Path | None, settings: Settings, runner: Runner
) -> Predictions:
    """Estimate the photos at these paths. A named file that is missing, or no photo, gets an `unreadable` row."""
    given = as_list(paths)
    roots = [absolute(path) for path in given]
    absent = {str(root): clean(str(path)) for root, path in zip(roots, given, strict=True) if not root.exists()}
    present = [root for root in dict.fromkeys(roots) if str(root) not in absent]
    if given and not present:
        raise FileError(str(given[0]), "does not exist")
    folders = {root for root in present if root.is_dir()}
    listing = list_sources([root for root in present if folders.isdisjoint(root.parents)])
    named_one_by_one = not folders and not any(source.member for source in listing.photos)
    files = read_photos(listing, runner, masks, keep_thumbnails=named_one_by_one)

    named = set(map(str, roots))
    strays = [source for source in listing.tables if source.path in named and source.member is None]
    skipped = [*files.skipped, *(Skipped(source.file, "is a table, and no photo") for source in strays)]
    files = replace(files, skipped=[*skipped, *(Skipped(file, "does not exist") for file in absent.values())])
    if given and not files.photos and not files.unreadable:
        raise FileError(str(given[0]), "holds no photos")
    predictions = Project.of(files, labels, masks, settings).predict(model, runner)

    # The name of a file that does not exist may be that of another too, so its row is found by its place.
    table = predictions.table
    first_absent = len(table) - len(absent)
    row_of = {file: row for row, file in enumerate(table["file"][:first_absent])}
    rows_at = defaultdict(list, {path: [row] for row, path in enumerate(absent, first_absent)})
    for source in (*listing.photos, *strays):
        if source.file in row_of:
            rows_at[source.path].append(row_of[source.file])
    return replace(predictions, table=_in_order(table, roots, rows_at))


def _in_order(table: pd.DataFrame, roots: Sequence[Path], rows_at: dict[str, list[int]]) -> pd.DataFrame:
    """Take the rows of each root in turn. `rows_at` has those of each path on disk."""
    order: list[int] = []
    for root in roots:
        inside = os.path.join(root, "")  # noqa: PTH118 (with its separator)
        paths = [path for path in rows_at if path.startswith(inside)] if root.is_dir() else [str(root)]
        order += [row for path in paths for row in rows_at.get(path, ())]
    return table.iloc[order + sorted(set(range(len(table))) - set(order))]
