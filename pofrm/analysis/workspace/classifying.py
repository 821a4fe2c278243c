"""A model's verdicts on the new photos of a workspace."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pofrm.analysis.dataset import Label, label_photos
from pofrm.analysis.newfiles import table_values
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.prediction import predict_photos
from pofrm.analysis.preparation import Masks
from pofrm.analysis.review import model_labels
from pofrm.analysis.settings import Settings
from pofrm.analysis.workspace.album import Album
from pofrm.analysis.workspace.workspace import Workspace
from pofrm.errors import PofrmError
from pofrm.photos.labels.tables import Table
from pofrm.photos.labels.times import AmbiguousDates
from pofrm.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Classified:
    table: pd.DataFrame  # the rows of `pofrm predict`, with `label`
    model: PhotoModel  # with the mask that was painted on all new photos
    masks: Masks
    covariates: dict[str, np.ndarray]
    notes: list[str]
    asks_date_order: bool


def classify(workspace: Workspace, model: PhotoModel, progress: Progress = silent) -> Classified:
    album = workspace.new
    photos, sheet, unclear = album.photos, album.table(), False
    notes: list[str] = []
    shared, masks = workspace.history(album).masks(model.settings.strokes)
    model = replace(model, settings=model.settings.change(mask=[stroke.to_json() for stroke in shared]))
    times, covariates = table_values(model, photos, None, None)
    labels: list[Label] = [None] * len(photos)
    try:
        times, covariates = table_values(model, photos, sheet, album.date_order)
        labels = _labels(album, model, notes)
    except PofrmError as error:  # the photos can be classified all the same
        notes.append(str(error))
        unclear = isinstance(error, AmbiguousDates)
    for name in model.settings.covariates:
        if absent := int(np.isnan(covariates[name]).sum()) if name in covariates else len(photos):
            notes.append(
                f"The model uses {name}. No table gives it for {absent:,} of the photos, so its average stands in."
            )
    table = predict_photos(
        model, photos, masks, workspace.runner(progress), skipped=album.skipped, times=times, covariates=covariates
    )
    known = pd.Series([*labels, *[None] * (len(table) - len(photos))], dtype=object if model.classes else float)
    return Classified(table.assign(label=known), model, masks, covariates, notes, unclear)


def _labels(album: Album, model: PhotoModel, notes: list[str]) -> list[Label]:
    """From the table as in training, or else from folder names."""
    used, sheet = model.settings.to_json(), album.table()
    rules = {name: used[name] for name in ("target", "above", "clock_offset", "tolerance") if sheet}
    if sheet and model.settings.covariates and used["target"] and not _has(sheet, used["target"]):
        return [None] * len(album.photos)  # it is there for the covariates
    found = label_photos(album.photos, sheet, Settings.make(rules, date_order=album.date_order)).labels
    if model.classes:  # a table may number its classes
        found = [f"{label:g}" if isinstance(label, float) else label for label in found]
    labels = model_labels(found, model)
    strange = sorted({str(given) for given, kept in zip(found, labels, strict=True) if given and kept is None})
    if strange and model.classes:
        notes.append(f"The model has no class {', '.join(strange[:5])}, so those photos count as unlabelled.")
    if sheet and None in found:
        notes.append(f"{sheet.file} gives no label or reading to {found.count(None):,} of the photos.")
    return labels


def _has(sheet: Table, column: str) -> bool:
    try:
        return bool(sheet.find(column))
    except PofrmError:
        return False
