"""Taking a photo with the device's camera, and the model's estimate of it."""

import streamlit as st

from pofrm.analysis.photomodel import PhotoModel
from pofrm.report.cautions import unknown_scene
from pofrm.ui.components.messages import guarded, say
from pofrm.ui.panels.cards import estimate_html, index_chances_html
from pofrm.workspace.classifying import classify_snapshot
from pofrm.workspace.workspace import Workspace


def offer_camera(workspace: Workspace, model: PhotoModel) -> None:
    """Offer the device's camera behind a button, so that the browser asks for it only when it is wanted."""
    if st.button("Take a photo", icon=":material/photo_camera:"):
        st.dialog("Take a photo of the sky", width="medium", on_dismiss="rerun")(_show_camera)(workspace, model)


def _show_camera(workspace: Workspace, model: PhotoModel) -> None:
    answer = st.container(key="snapshot")  # above the picture, where a phone shows it without scrolling
    taken = st.camera_input("Camera", label_visibility="collapsed")
    if taken is None:
        st.caption("A browser lends its camera only to a page on this computer, or to one with HTTPS.")
        return
    with answer, guarded():
        row = classify_snapshot(workspace, model, taken.getvalue()).to_dict()
        if row["status"] == "unfamiliar":
            say("info", unknown_scene(model))
        else:
            st.html(estimate_html(row, model) + index_chances_html(row, model))
    st.caption("It is kept with the new photos.")
