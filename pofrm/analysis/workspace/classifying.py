"""A model's verdicts on the new photos of a workspace."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pofrm.analysis.dataset import label_photos
from pofrm.analysis.inputs import table_values
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.prediction import predict_photos
from pofrm.analysis.preparation import Masks
from pofrm.analysis.review import model_labels
from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.analysis.workspace.workspace import Workspace
from pofrm.errors import PofrmError
from pofrm.photos.tables import Table
from pofrm.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Classified:
    table: pd.DataFrame  # the rows of `pofrm predict`, with `label`
    model: PhotoModel  # with the mask that was painted on all new photos
    masks: Masks
    covariates: dict[str, np.ndarray]
    notes: list[str]


def classify(workspace: Workspace, model: PhotoModel, progress: Progress = silent) -> Classified:
    album = workspace.new
    photos, sheet = album.photos, album.table()
    notes: list[str] = []
    covariates: dict[str, np.ndarray] = {}
    shared, masks = workspace.history(album).masks(model.settings.strokes)
    model = replace(model, settings=model.settings.change(mask=[stroke.to_json() for stroke in shared]))
    times, labels = None, [None] * len(photos)
    try:
        if sheet and photos:
            times, covariates = table_values(model, photos, sheet)
        labels = _labels(photos, sheet, model, notes)
    except PofrmError as error:  # the photos can be classified all the same
        notes.append(str(error))
    table = predict_photos(
        model, photos, masks, workspace.runner(progress), skipped=album.skipped, times=times, covariates=covariates
    )
    known = pd.Series([*labels, *[None] * (len(table) - len(photos))], dtype=object if model.classes else float)
    return Classified(table.assign(label=known), model, masks, covariates, notes)


def _labels(photos: Sequence[Photo], sheet: Table | None, model: PhotoModel, notes: list[str]) -> list:
    """From the table as in training, or else from folder names."""
    used = model.settings.to_json()
    rules = ("target", "above", "clock_offset", "tolerance", "date_order") if sheet else ()
    found = label_photos(photos, sheet, Settings.make({name: used[name] for name in rules})).labels
    if model.classes:  # a table may number its classes
        found = [f"{label:g}" if isinstance(label, float) else label for label in found]
    labels = model_labels(found, model)
    strange = sorted({str(given) for given, kept in zip(found, labels, strict=True) if given and kept is None})
    if strange and model.classes:
        notes.append(f"The model has no class {', '.join(strange[:5])}, so those photos count as unlabelled.")
    return labels
