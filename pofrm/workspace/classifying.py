"""A model's estimates on the new photos of a workspace."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pofrm.analysis.assessment import Evaluation, evaluate_predictions
from pofrm.analysis.impression import impression_of
from pofrm.analysis.labels import Labels, label_new_photos
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import SIGNS, in_released_order, missing_covariates, predict_photos
from pofrm.analysis.preparing import Masks
from pofrm.analysis.scanning import Photo, digest_of, now
from pofrm.analysis.secondlook import pollution_scores, second_look_warnings
from pofrm.errors import FileError, PofrmError
from pofrm.photos.recipe import WHOLE
from pofrm.runtime.progress import Progress, silent
from pofrm.workspace.albums.album import Album
from pofrm.workspace.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Classified:
    """A model's estimates of the new photos, with all that went into them."""

    photos: Sequence[Photo]
    table: pd.DataFrame  # the rows of `pofrm predict`, with `label`: first the photos, then the skipped files
    model: PhotoModel  # with the mask that was painted on all new photos
    masks: Masks
    known: Labels
    problem: PofrmError | None  # why the tables could not be used
    warnings: list[str]
    evaluation: Evaluation | None  # where photos have labels or readings

    def covariates_of(self, photo: Photo) -> dict[str, np.ndarray]:
        """Give one photo's values of the extra columns."""
        return _one_row(self.known, self.photos.index(photo))


def inputs_of(workspace: Workspace) -> Hashable:
    """All that the estimates depend on, but the model."""
    album = workspace.new
    masks = workspace.history(album).revision
    return album.places, tuple(album.skipped), album.table_digest, repr(album.sheets.options), masks


def classify(workspace: Workspace, model: PhotoModel, progress: Progress = silent) -> Classified:
    """Estimate the workspace's new photos, and score those that have a label."""
    album, runner = workspace.new, workspace.runner(progress)
    photos = album.photos
    model, masks = _with_masks(workspace, model)
    known, problem = _read_tables(album, model, photos)
    table = predict_photos(
        model, photos, masks, runner, skipped=album.skipped, times=known.times, covariates=known.covariates, signs=True
    )
    had_tables = bool(album.sheets.in_use()) and problem is None
    labels = [*known.labels, *[None] * (len(table) - len(photos))]
    table["label"] = pd.Series(labels, dtype=object if model.classes else float)
    return Classified(
        photos=photos,
        table=table,
        model=model,
        masks=masks,
        known=known,
        problem=problem,
        warnings=known.warnings + missing_covariates(model, known, had_tables=had_tables) + second_look_warnings(model),
        evaluation=evaluate_predictions(model, table),
    )


def downloadable(table: pd.DataFrame) -> pd.DataFrame:
    """The columns of `pofrm predict`, and `label` if any photo has one."""
    table = in_released_order(table.drop(columns=list(SIGNS)))
    return table if table["label"].notna().any() else table.drop(columns="label")


def first_impressions(
    workspace: Workspace, model: PhotoModel | None, photos: Sequence[Photo], progress: Progress = silent
) -> dict[str, str]:
    """Give some of the new photos a first impression, by file. It is of the whole photo, less its masks."""
    shared, masks = workspace.history(workspace.new).masks(model.settings.strokes if model else ())
    strokes = [masks.get(photo.file, shared) for photo in photos]
    scores, _ = pollution_scores(photos, strokes, WHOLE, workspace.runner(progress))
    return {photo.file: impression_of(score) for photo, score in zip(photos, scores, strict=True)}


def keep_snapshot(workspace: Workspace, model: PhotoModel | None, jpeg: bytes) -> Photo:
    """Keep a photo that was taken just now among the new ones."""
    album, digest = workspace.new, digest_of(jpeg)
    if all(photo.digest != digest for photo in album.photos):
        taken = now(model.settings if model else workspace.settings)
        added = album.add_uploads([(f"camera-{taken:%Y%m%d-%H%M%S}.jpg", jpeg)], workspace.runner())
        if added.skipped:
            raise FileError(added.skipped[0].file, added.skipped[0].reason)
    return next(photo for photo in album.photos if photo.digest == digest)


def classify_snapshot(workspace: Workspace, model: PhotoModel, jpeg: bytes) -> pd.Series:
    """Keep a photo that was taken just now among the new ones, and give its row."""
    album, photo = workspace.new, keep_snapshot(workspace, model, jpeg)
    model, masks = _with_masks(workspace, model)
    covariates = covariates_of(album, model, photo)
    return predict_photos(model, [photo], masks, workspace.runner(), covariates=covariates).iloc[0]


def covariates_of(album: Album, model: PhotoModel, photo: Photo) -> dict[str, np.ndarray]:
    """Look up one photo's values of the model's extra columns."""
    if not model.settings.covariates:
        return {}
    photos = album.photos
    return _one_row(_read_tables(album, model, photos)[0], photos.index(photo))


def _with_masks(workspace: Workspace, model: PhotoModel) -> tuple[PhotoModel, Masks]:
    shared, masks = workspace.history(workspace.new).masks(model.settings.strokes)
    return replace(model, settings=model.settings.change(mask=[stroke.to_json() for stroke in shared])), masks


def _read_tables(album: Album, model: PhotoModel, photos: Sequence[Photo]) -> tuple[Labels, PofrmError | None]:
    """A fault in a table stops nothing, since the photos can be classified all the same."""
    try:
        return label_new_photos(model, photos, album.sheets.tables(), album.sheets.options), None
    except PofrmError as error:
        return label_new_photos(model, photos, (), album.sheets.options), error


def _one_row(known: Labels, row: int) -> dict[str, np.ndarray]:
    return {name: values[[row]] for name, values in known.covariates.items()}
