"""First impressions of the new photos that no model can estimate, and the download that they need."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.pictures import picture
from pofrm.analysis.scanning import Photo
from pofrm.features.vision.score import LOOKS_POLLUTED
from pofrm.features.vision.weights import INSTALL, MEGABYTES, download_weights, find_weights, has_extra
from pofrm.report.impressions import HOW_OFTEN_RIGHT, IMPRESSIONS, NO_REASSURANCE
from pofrm.runtime.progress import Progress
from pofrm.ui import session
from pofrm.ui.components.messages import action, guarded
from pofrm.ui.components.text import md, show_picture
from pofrm.ui.components.widgets import paged
from pofrm.ui.jobs import Done, computed, is_busy, start_job
from pofrm.ui.panels.cards import Card, show_cards
from pofrm.workspace.classifying import first_impressions
from pofrm.workspace.workspace import Workspace

_PAGE = 12  # photos; each takes a second
_OPENED = "impression opened"


def can_look() -> bool:
    """Tell whether the weights are here, or this visitor could get them. A hosted dashboard downloads nothing."""
    return session.is_local() or find_weights() is not None


def offer_weights(purpose: str) -> None:
    """Show the way to the weights, if they are absent. `purpose` is what needs them, to start a sentence."""

    def work(progress: Progress) -> Done:
        download_weights(progress)
        return Done("The second look is ready. It works offline from now on.")

    if find_weights() or not session.is_local():
        return
    if not has_extra():
        st.caption(f"{purpose} needs the extra `vision`. Run `{INSTALL}`, and start the dashboard again.")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        start = action(start_job, "The download", work)
        st.button(
            f"Download the network ({MEGABYTES} MB)", icon=":material/download:", on_click=start, disabled=is_busy()
        )
        source = "a pretrained network, which comes once from Hugging Face"
        st.caption(f"{purpose} needs {source}. No photo leaves this computer.")


def impressions_html(workspace: Workspace, model: PhotoModel | None, photos: Sequence[Photo]) -> dict[str, str]:
    """Give a line for each photo's card, by file, and show how far to rely on them. Empty until they are known."""
    if not photos:
        return {}
    if not find_weights():
        offer_weights("A first impression")
        return {}
    show_reliability()
    inputs = tuple(photos), model and model.settings.strokes, workspace.history(workspace.new).revision
    found = None
    with guarded():
        found = computed("Taking a first look", inputs, partial(first_impressions, workspace, model, photos))
    return {file: impression_html(impression) for file, impression in (found or {}).items()}


def impression_html(impression: str) -> str:
    """Write a first impression as a line of HTML."""
    style = ' class="polluted"' if impression == LOOKS_POLLUTED else ""
    return f"<p>First impression: <br><b{style}>{IMPRESSIONS[impression]}</b></p>"


def show_reliability() -> None:
    """Say how often a first impression was right."""
    st.caption(md(f"{HOW_OFTEN_RIGHT} {NO_REASSURANCE}"))


def show_impressions(workspace: Workspace) -> None:
    """Show one page of the new photos with their first impressions, where there is no model."""
    photos = workspace.new.photos
    if not photos:
        offer_weights("A first impression")
        return
    page = photos[paged(len(photos), _PAGE, "impressions page")]
    lines = impressions_html(workspace, None, page)
    cards = [Card(photo.file, photo, lines.get(photo.file, "")) for photo in page]
    show_cards(workspace, cards, "Open", partial(st.session_state.__setitem__, _OPENED))
    opened = st.session_state.pop(_OPENED, None)
    for photo in page:
        if photo.file == opened:
            st.dialog(md(photo.file), width="medium")(_show_one)(workspace, photo, lines.get(photo.file))


def _show_one(workspace: Workspace, photo: Photo, line: str | None) -> None:
    with guarded():
        show_picture(picture(photo, workspace.runner()), photo.file)
    if line:
        st.html(line)
        show_reliability()
