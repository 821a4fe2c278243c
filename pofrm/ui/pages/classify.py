"""The Classify page: new photos, their masks, and the model's estimates."""

from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pofrm.analysis import downloads
from pofrm.analysis.assessment import caution_about
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.settings import title
from pofrm.report import describe
from pofrm.synthetic.demo import sample_photos
from pofrm.ui import session
from pofrm.ui.components.messages import action, guarded, say
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import confirm, download
from pofrm.ui.jobs import computed
from pofrm.ui.panels.impressions import can_look, show_impressions
from pofrm.ui.panels.masking.painting import choose_photo, edit_photo, mask_of, show_live_estimate, show_sight
from pofrm.ui.panels.needs import a_model
from pofrm.ui.panels.photos.following import follow_folders
from pofrm.ui.panels.photos.importing import show_importer, show_list
from pofrm.ui.panels.photos.tablelist import TableControls, offer_tables_to_all
from pofrm.ui.panels.review.newphotos import NEXT_VIEW, show_estimates
from pofrm.ui.panels.review.onephoto import just_added, offer_camera, show_one_photo
from pofrm.workspace.classifying import classify, covariates_of, inputs_of
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace

_VIEW = "classify view"


def show_classify() -> None:
    """Draw the Classify page."""
    workspace = session.current()
    if photo := just_added(workspace):
        fit = workspace.fits.current
        show_one_photo(workspace, fit.model if fit else None, photo)
        return
    fit = a_model(workspace)
    if fit is None:
        if can_look():
            _show_without_model(workspace)
        return
    follow_folders(workspace, workspace.new)
    _introduce(workspace, fit)
    if not workspace.new.photos:
        _ask_for_photos(workspace, fit.model)
        return
    _show_sources(workspace)
    bar = st.container(horizontal=True, vertical_alignment="bottom", key="classify-bar")
    with bar:
        view = _choose_view()
    if view == "Mask":
        _show_masking(workspace, fit.model, bar)
    else:
        st.query_params.pop("photo", None)
        _show_estimates(workspace, fit, bar)


def _show_without_model(workspace: Workspace) -> None:
    album = workspace.new
    follow_folders(workspace, album)
    st.subheader("Or get a first impression")
    st.markdown(
        "Any outdoor photo will do. The answer runs from “looks clear” to “looks very hazy”, and is never a number."
    )
    if album.photos:
        _show_sources(workspace)
    else:
        show_importer(lambda: (workspace, album), "new photos")
    show_list("Skipped", [(each.file, each.reason) for each in album.skipped], ["File", "Why"])
    offer_camera(workspace)
    show_impressions(workspace)


def _introduce(workspace: Workspace, fit: SavedFit) -> None:
    line = f"Model {fit.number}: {describe.headline(fit.model)}."
    if workspace.changed_since(fit):
        line += " It is stale: refit it on the Model page."
    st.caption(md(line))


def _warn_of(model: PhotoModel) -> None:
    """For the views that have no table of estimates, which brings all the cautions."""
    if caution := caution_about(model):
        st.caption(md(caution))


def _ask_for_photos(workspace: Workspace, model: PhotoModel) -> None:
    album = workspace.new
    _warn_of(model)
    show_importer(lambda: (workspace, album), "new photos")
    show_list("Skipped", [(each.file, each.reason) for each in album.skipped], ["File", "Why"])
    st.caption("Photos in class folders, or with a station's readings, are also scored against them.")
    with st.container(horizontal=True):
        if workspace.is_demo and workspace.training.photos:
            add = action(
                lambda: album.add_uploads(sample_photos(hand_held=model.scene.camera.hand_held), workspace.runner())
            )
            st.button("Try it on new synthetic photos", type="primary", on_click=add)
        offer_camera(workspace)


def _show_sources(workspace: Workspace) -> None:
    album = workspace.new
    with st.expander("Add photos or a table", icon=":material/add:"):
        show_importer(lambda: (workspace, album), "new photos")
        if album.table_files.all():
            controls = TableControls.of(workspace, album)
            controls.show_tables({})
            offer_tables_to_all(album)
            with st.container(horizontal=True):
                controls.show_clocks()
        confirm("Remove these new photos", "Their masks go too. Your original files stay.", album.clear, "remove new")


def _choose_view() -> str | None:
    if NEXT_VIEW in st.session_state:
        st.session_state[_VIEW] = st.session_state.pop(NEXT_VIEW)
    elif _VIEW not in st.session_state:
        st.session_state[_VIEW] = "Mask" if "photo" in st.query_params else "Estimates"
    return st.segmented_control("View", ("Estimates", "Mask"), key=_VIEW, required=True, label_visibility="collapsed")


def _show_estimates(workspace: Workspace, fit: SavedFit, bar: DeltaGenerator) -> None:
    inputs = fit.path, fit.model.settings.threshold, inputs_of(workspace)
    classified = computed("Classifying", inputs, partial(classify, workspace, fit.model))
    if classified is None:
        return
    predictions, problem = classified
    controls = TableControls.of(workspace, workspace.new)
    table = predictions.public_table("label" if predictions.table["label"].notna().any() else None)
    with bar:
        offer_camera(workspace)
        controls.show_choices(predictions.choices, problem)
        st.space("stretch")
        download("Excel", lambda: downloads.to_xlsx(table), "predictions.xlsx")
        download("CSV", lambda: downloads.to_csv(table, for_excel=True), "predictions.csv", type="primary")
    if problem and not controls.show_question(problem):
        say("warning", problem.worded(title))
    show_estimates(workspace, predictions, f"new {workspace.id} {fit.number}")


def _show_masking(workspace: Workspace, model: PhotoModel, bar: DeltaGenerator) -> None:
    album = workspace.new
    _warn_of(model)
    with bar:
        at = choose_photo(workspace, album, album.photos)
    photo = album.photos[at]
    left, right = st.columns([3, 2], gap="large")
    with guarded():
        masked = mask_of(workspace, album, photo, model.settings, model.cameras)
        with left:
            edit_photo(workspace, album, masked, album.photos)
        with right:
            st.subheader("What the model says")
            show_live_estimate(workspace, model, masked, covariates_of(workspace, model, photo))
            show_sight(masked)
