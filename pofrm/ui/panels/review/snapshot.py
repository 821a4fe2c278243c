"""Taking a photo with the device's camera, and its estimate or its first impression."""

import streamlit as st

from pofrm.analysis.photomodel import PhotoModel
from pofrm.features.vision.weights import find_weights
from pofrm.report.cautions import unknown_scene
from pofrm.ui.components.messages import guarded, say
from pofrm.ui.panels.cards import estimate_html, index_chances_html
from pofrm.ui.panels.impressions import impression_html, show_reliability
from pofrm.workspace.classifying import classify_one, first_impressions, keep_snapshot
from pofrm.workspace.workspace import Workspace


def offer_camera(workspace: Workspace, model: PhotoModel | None) -> None:
    """Offer the device's camera behind a button, so that the browser asks for it only when it is wanted."""
    if st.button("Take a photo", icon=":material/photo_camera:"):
        st.dialog("Take a photo of the sky", width="medium", on_dismiss="rerun")(_show_camera)(workspace, model)


def _show_camera(workspace: Workspace, model: PhotoModel | None) -> None:
    answer = st.container(key="snapshot")  # above the picture, where a phone shows it without scrolling
    taken = st.camera_input("Camera", label_visibility="collapsed")
    if taken is None:
        st.caption("A browser lends its camera only to a page on this computer, or to one with HTTPS.")
        return
    with answer, guarded():
        _show_answer(workspace, model, taken.getvalue())
    st.caption("It is kept with the new photos.")


def _show_answer(workspace: Workspace, model: PhotoModel | None, jpeg: bytes) -> None:
    photo = keep_snapshot(workspace, model, jpeg)
    if model:
        row = classify_one(workspace, model, photo).table.iloc[0].to_dict()
        if row["status"] != "unfamiliar":
            st.html(estimate_html(row, model) + index_chances_html(row, model))
            return
        say("info", unknown_scene(model))
    if find_weights():
        with st.spinner("Taking a first look"):
            st.html(impression_html(first_impressions(workspace, model, [photo])[photo.file]))
        show_reliability()
