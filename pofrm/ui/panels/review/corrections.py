"""The training photos behind a fit, to look through, relabel and exclude."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pofrm.analysis import downloads
from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.review import with_surprise
from pofrm.analysis.scanning import Photo
from pofrm.tables.classes import class_title
from pofrm.ui.components.messages import say
from pofrm.ui.components.navigation import go_to
from pofrm.ui.panels.masking.painting import open_photo
from pofrm.ui.panels.review.gallery import Gallery
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace


@lru_cache(maxsize=4)
def _reviewed(model: PhotoModel, threshold: float) -> pd.DataFrame:
    return with_surprise(downloads.photo_table(model.with_threshold(threshold)), model)


def training_gallery(workspace: Workspace, fit: SavedFit, found: Evaluation | None = None) -> Gallery:
    """Make the gallery of a fit's training photos, at the threshold of its evaluation if it has one."""
    model, settings, album = fit.model, workspace.settings, workspace.training
    assert model.results
    files, digests = model.results.files, model.results.digests
    by_digest = {photo.digest: photo for photo in album.photos}
    by_file = {photo.file: photo for photo in album.photos}

    def photo_of(index: int) -> Photo | None:
        named = by_file.get(files[index])
        return named if named and named.digest == digests[index] else by_digest.get(digests[index])

    def covariates(photo: Photo) -> dict[str, np.ndarray]:
        known = workspace.dataset().covariates if model.settings.covariates else {}
        return {name: values[[album.photos.index(photo)]] for name, values in known.items()}

    table = _reviewed(model, (found.model if found else model).settings.threshold)
    flags = {
        file: f"Now {label}" for file, label in settings.relabel.items() if model.settings.relabel.get(file) != label
    }
    flags |= dict.fromkeys(settings.exclude, "Excluded")
    return Gallery(
        key=f"results {workspace.id} {fit.number}",
        workspace=workspace,
        model=model,
        table=table,
        photo_of=photo_of,
        masks=lambda: workspace.history(album).masks()[1],
        covariates=covariates,
        actions=partial(_show_corrections, workspace, model),
        training=True,
        flags=flags,
        evaluation=found,
    )


def _show_corrections(workspace: Workspace, model: PhotoModel, row: dict[str, Any], photo: Photo) -> None:
    """Inside the dialog, where only a full rerun closes it and marks the results as stale."""
    settings = workspace.settings
    if row["suspect"]:
        say("info", "The model strongly disagrees with this label. Check it: either could be wrong.")
    if (model.settings.target, model.settings.above) != (settings.target, settings.above):
        st.caption("The workspace now takes its labels from elsewhere, so this model's cannot be changed here.")
    elif model.classes:
        label = settings.relabel.get(photo.file, row["label"])
        options = list(dict.fromkeys([*model.classes, label]))
        new = st.selectbox("Label", options, options.index(label), class_title, key=f"relabel {photo.file}")
        if new != label:
            workspace.relabel([photo.file], new)
            st.rerun()
    with st.container(horizontal=True):
        excluded = photo.file in settings.exclude
        if st.button("Include again" if excluded else "Exclude"):
            workspace.exclude([photo.file], not excluded)
            st.rerun()
        if st.button("Mask it"):
            open_photo(workspace, workspace.training, photo.file)
            go_to("Prepare")
