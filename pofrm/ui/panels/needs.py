"""What a page needs from the earlier steps, and the way back when it is missing."""

import streamlit as st

from pofrm.analysis.dataset import Dataset
from pofrm.analysis.settings import title
from pofrm.errors import PofrmError
from pofrm.report.describe import staleness
from pofrm.runtime.progress import Progress
from pofrm.ui import session
from pofrm.ui.components.messages import guarded, say
from pofrm.ui.components.navigation import go_to, next_step
from pofrm.ui.components.text import md
from pofrm.ui.jobs import Done, is_busy, start_job
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.offeredmodel import offered_name, open_offered
from pofrm.workspace.workspace import Workspace


def labelled_photos(workspace: Workspace) -> Dataset | None:
    """Give the workspace's labelled photos, or show what is missing and give None."""
    if not workspace.training.photos:
        say("info", "There are no photos in this workspace yet.")
        next_step("Photos", "Add photos")
        return None
    try:
        return workspace.dataset()
    except PofrmError as error:
        say("warning", error.worded(title))
        next_step("Photos", "Check the labels")
        return None


def a_model(workspace: Workspace) -> SavedFit | None:
    """Give the workspace's current fit, or show the way to one and give None."""
    fit = workspace.fits.current
    if fit is None:
        say("info", "There is no model in this workspace yet.")
        offer_model()
        next_step("Model", "Fit or load a model")
    return fit


def offer_model() -> None:
    """Show the way to the model that this server offers to all visitors, if there is one."""
    name = offered_name()
    if name and st.button(md(f"Classify photos with the model {name}"), type="primary", icon=":material/photo_camera:"):
        session.switch(open_offered(session.workspaces()))
        go_to("Classify")


def start_fit(workspace: Workspace, page: str | None = "Results") -> None:
    """Fit the work as it is now. `page` shows the result."""

    def work(progress: Progress) -> Done:
        workspace.fit(progress, request)
        return Done("The model is fitted.", page=page)

    request = workspace.fit_request()
    start_job("The fit", work)


def warn_if_stale(workspace: Workspace, fit: SavedFit, key: str) -> None:
    """Warn if the work has changed since a fit, and offer a refit."""
    if changed := workspace.refit_reasons(fit):
        with st.container(horizontal=True, vertical_alignment="center"):
            say("warning", staleness(changed))
            offer_refit(workspace, fit, key)


def offer_refit(workspace: Workspace, fit: SavedFit, key: str) -> None:
    """Draw the button that refits the newest fit with today's settings, and an older one with its own."""
    older = not workspace.fits.is_newest(fit)
    note = "With this fit's own settings, which also return to the Model page." if older else None
    if st.button("Refit", type="primary", icon=":material/refresh:", key=key, help=note, disabled=is_busy()):
        with guarded():
            if older:
                workspace.take_settings_of(fit)
            start_fit(workspace)
