"""One photo, one answer: take a photo from a file or the camera, and show what it says in large."""

from collections.abc import Callable

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.pictures import picture
from pofrm.analysis.review import with_surprise
from pofrm.analysis.scanning import Photo, now
from pofrm.report.cautions import HOW_TO_LEARN
from pofrm.ui.components.messages import action, guarded
from pofrm.ui.components.navigation import go_to, link
from pofrm.ui.components.text import md, show_picture
from pofrm.ui.panels.impressions import show_impression
from pofrm.ui.panels.photos.importing import JUST_ADDED, take_uploads
from pofrm.ui.panels.review.why import show_details, show_map
from pofrm.workspace.albums.uploads import Upload
from pofrm.workspace.classifying import classify_one, keep_photo, new_photo
from pofrm.workspace.workspace import Workspace


def ask_for_photo(label: str, destination: Callable[[], Workspace]) -> None:
    """Show a place for one photo, which leads to its answer. A phone offers its camera there."""

    def take(uploads: list[Upload]) -> None:
        name, data = uploads[0]
        st.session_state[JUST_ADDED] = keep_photo(destination(), name, data).digest
        go_to("Classify")

    with st.container(key="one-photo"):
        take_uploads(label, "one photo", take, several=False)


def offer_camera(workspace: Workspace) -> None:
    """Offer the device's camera behind a button, so that the browser asks for it only when it is wanted."""
    if st.button("Take a photo", icon=":material/photo_camera:"):
        st.dialog("Take a photo of the sky", width="medium", on_dismiss="rerun")(_show_camera)(workspace)


def _show_camera(workspace: Workspace) -> None:
    taken = st.camera_input("Camera", label_visibility="collapsed")
    if taken is None:
        st.caption("A browser lends its camera only to a page on this computer, or to one with HTTPS.")
        return
    with guarded():
        fit = workspace.fits.current
        name = f"camera-{now(fit.model.settings if fit else workspace.settings):%Y%m%d-%H%M%S}.jpg"
        st.session_state[JUST_ADDED] = keep_photo(workspace, name, taken.getvalue()).digest
        st.rerun()


def just_added(workspace: Workspace) -> Photo | None:
    """Give the photo that was added on its own a moment ago, if there is one."""
    return new_photo(workspace, st.session_state.get(JUST_ADDED))


def show_one_photo(workspace: Workspace, model: PhotoModel | None, photo: Photo) -> None:
    """Show a new photo beside its answer, or beside its first impression where no model knows its scene."""
    with st.container(key="large-answer"):
        left, right = st.columns([3, 2], gap="medium")
    with left, guarded():
        show_picture(picture(photo, workspace.runner()), photo.file)
    if model:
        _show_estimate(workspace, model, photo, right)
    else:
        with right:
            _show_unknown_scene(workspace, None, photo)
    ask_for_photo("Another photo", lambda: workspace)
    st.button("All new photos", icon=":material/grid_view:", on_click=action(st.session_state.pop, JUST_ADDED))


def _show_estimate(workspace: Workspace, model: PhotoModel, photo: Photo, beside_photo: DeltaGenerator) -> None:
    predictions = classify_one(workspace, model, photo)
    row = with_surprise(predictions.table, model).iloc[0].to_dict()
    with beside_photo:
        show_details(workspace, row, model)
        if row["status"] == "unfamiliar":
            _show_unknown_scene(workspace, model, photo)
    if model.regression is None or row["status"] != "ok":
        return
    box = st.expander("Why?", key="why this answer", on_change="rerun")
    if box.open:
        with box:
            covariates = predictions.covariates_of(photo)
            show_map(model, photo, predictions.masks, covariates, workspace.runner(), training=False)


def _show_unknown_scene(workspace: Workspace, model: PhotoModel | None, photo: Photo) -> None:
    show_impression(workspace, model, photo)
    st.caption(md(HOW_TO_LEARN))
    link("Photos", "Add such photos", icon=":material/arrow_forward:")
