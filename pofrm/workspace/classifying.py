"""A model's estimates on the new photos of a workspace."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from pofrm.analysis.impression import looks_of
from pofrm.analysis.labels import label_new_photos
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.photoset import PhotoSet
from pofrm.analysis.predictions import Predictions
from pofrm.analysis.project import Project
from pofrm.analysis.scanning import Photo, digest_of
from pofrm.analysis.secondlook import pollution_scores
from pofrm.errors import FileError, PofrmError
from pofrm.photos.decode import read_header
from pofrm.photos.recipe import WHOLE
from pofrm.runtime.progress import Progress, silent
from pofrm.workspace.workspace import Workspace


def inputs_of(workspace: Workspace) -> Hashable:
    """All that the estimates depend on, but the model."""
    album = workspace.new
    masks = workspace.history(album).revision
    return album.places, tuple(album.skipped), album.table_digest, repr(album.table_files.options), masks


def new_project(workspace: Workspace, model: PhotoModel) -> tuple[Project, PofrmError | None]:
    """Give the new photos as a project for a model, and the fault of their tables if they have one.

    Then it has no tables, since the photos can be classified all the same.
    """
    album = workspace.new
    shared, masks = workspace.history(album).masks(model.settings.strokes)
    settings = model.settings_for_new_photos(vars(album.table_files.options)).change(
        mask=[each.to_json() for each in shared]
    )
    project = Project(PhotoSet(list(album.photos), album.skipped), settings, album.table_files.tables(), masks)
    try:
        for error in album.table_files.faults():
            raise error
        label_new_photos(model, project.photos, project.tables, settings.table_options)
    except PofrmError as error:
        return replace(project, tables=()), error
    return project, None


def classify(
    workspace: Workspace, model: PhotoModel, progress: Progress = silent
) -> tuple[Predictions, PofrmError | None]:
    """Estimate the workspace's new photos. Also gives the fault for which their tables could not be used."""
    project, problem = new_project(workspace, model)
    return project.predict(model, workspace.runner(progress)), problem


def first_impressions(
    workspace: Workspace, model: PhotoModel | None, photos: Sequence[Photo], progress: Progress = silent
) -> dict[str, str]:
    """Give some of the new photos a first impression, by file. It is of the whole photo, less its masks."""
    shared, masks = workspace.history(workspace.new).masks(model.settings.strokes if model else ())
    strokes = [masks.get(photo.file, shared) for photo in photos]
    runner = workspace.runner(progress)
    looks = looks_of(photos, pollution_scores(photos, strokes, WHOLE, runner)[0], runner)
    return {photo.file: look for photo, look in zip(photos, looks, strict=True)}


def keep_photo(workspace: Workspace, name: str, data: bytes) -> Photo:
    """Keep one photo among the new ones. Raises FileError if the file is no photo."""
    album = workspace.new
    if photo := new_photo(workspace, digest_of(data)):
        return photo
    read_header(data, name)  # so that a zip or a table is refused, and not unpacked
    added = album.add_uploads([(name, data)], workspace.runner())
    if photo := new_photo(workspace, digest_of(data)):
        return photo
    raise FileError(name, added.skipped[0].reason if added.skipped else "is not a photo")


def new_photo(workspace: Workspace, digest: str | None) -> Photo | None:
    """Find one of the new photos by its content."""
    return next((photo for photo in workspace.new.photos if photo.digest == digest), None)


def classify_one(workspace: Workspace, model: PhotoModel, photo: Photo) -> Predictions:
    """Estimate one of the new photos."""
    project, _ = new_project(workspace, model)
    return replace(project, files=PhotoSet([photo])).predict(model, workspace.runner())


def covariates_of(workspace: Workspace, model: PhotoModel, photo: Photo) -> dict[str, np.ndarray]:
    """Look up one photo's values of the model's extra columns."""
    if not model.settings.covariates:
        return {}
    project, _ = new_project(workspace, model)
    return label_new_photos(model, [photo], project.tables, project.settings.table_options).covariates
