"""The Model page: choose how to fit, fit, and download or load a model."""

import io

import streamlit as st

from pofrm.analysis.dataset import Dataset, what_is_missing
from pofrm.analysis.modelfile import model_bytes, read_model
from pofrm.analysis.settings import GREY, Settings
from pofrm.report import describe
from pofrm.ui import session
from pofrm.ui.components.messages import action, guarded, say, say_later
from pofrm.ui.components.navigation import next_step
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import confirm, download
from pofrm.ui.jobs import is_busy
from pofrm.ui.panels.fitoptions import offer_second_look, show_advanced_options, show_main_options
from pofrm.ui.panels.needs import labelled_photos, start_fit
from pofrm.ui.panels.photos.importing import take_uploads
from pofrm.workspace.albums.uploads import Upload
from pofrm.workspace.workspace import Workspace


def show_model() -> None:
    """Draw the Model page."""
    workspace = session.current()
    left, right = st.columns([3, 2], gap="large")
    with left, guarded():
        if data := labelled_photos(workspace):
            _show_fitting(workspace, data)
    with right, st.container(border=True):
        _show_files(workspace)


def _show_fitting(workspace: Workspace, data: Dataset) -> None:
    haze_alone = workspace.settings.no_station
    with st.container():
        if haze_alone:
            st.markdown("With no station, the model learns each view's clearest days, and tells haze.")
        else:
            show_main_options(workspace, data)
        offer_second_look(workspace)
    if missing := what_is_missing(data):
        say("warning", f"Not ready to fit: {missing}.")
        next_step("Photos", "Check the labels")
    else:
        with st.container(horizontal=True, vertical_alignment="center"):
            fit = action(start_fit, workspace)
            st.button("Fit the model", type="primary", icon=":material/play_arrow:", on_click=fit, disabled=is_busy())
            st.caption(md(_what_goes_in(workspace.settings, data)), width="stretch")
    if not haze_alone:
        with st.expander("Advanced"):
            show_advanced_options(workspace, data)


def _what_goes_in(settings: Settings, data: Dataset) -> str:
    look = "grey" if settings.channels == GREY else "colour"
    parts = [f"{describe.plural(len(data.rows), 'photo')}, in {look}.", f"Crop: {describe.crop_text(settings)}."]
    if settings.covariates:
        parts.append(f"Extra columns: {', '.join(settings.covariates)}.")
    if settings.hours:
        parts.append(f"Hours: {settings.hours}.")
    if settings.since:
        parts.append(f"From {settings.since}.")
    if settings.until:
        parts.append(f"Until {settings.until}.")
    if settings.sky:
        parts.append("Sky only.")
    if settings.random_gaps:
        parts.append(f"Random gaps: {settings.random_gaps:.0%}.")
    return " ".join(parts)


def _show_files(workspace: Workspace) -> None:
    def load(uploads: list[Upload]) -> None:
        name, data = uploads[0]
        workspace.fits.add(read_model(io.BytesIO(data), name), name)
        say_later("success", f"Loaded {name}.")

    if fit := workspace.fits.current:
        st.subheader("Current model")
        st.markdown(md(fit.title))
        with guarded():
            model = fit.model
            caption = f"{describe.headline(model)}."
            if workspace.refit_reasons(fit):
                caption += " It is stale, as the work has changed since."
            st.caption(md(caption))
            download("Download the model", lambda: model_bytes(model), "model.pofrm")
            with st.container(horizontal=True):
                next_step("Results", "Results", primary=False)
                next_step("Classify", "Classify", primary=False)
        warning = f"Model {fit.title} goes for good."
        confirm("Delete this model", warning, lambda: workspace.fits.delete(fit), "delete model")
    st.subheader("Load a model")
    take_uploads("A .pofrm file, from here or from the command line", "model", load, several=False)
