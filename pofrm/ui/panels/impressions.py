"""First impressions of the new photos that no model can estimate, and the download that they need."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from pofrm.analysis.impression import LOOKS
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.scanning import Photo
from pofrm.features.vision.weights import INSTALL, MEGABYTES, download_weights, find_weights, has_extra
from pofrm.plots.style import class_colours
from pofrm.report.impressions import HOW_FAR_TO_RELY, look_words
from pofrm.runtime.progress import Progress
from pofrm.ui import session
from pofrm.ui.components.messages import action, guarded
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import paged
from pofrm.ui.jobs import Done, computed, is_busy, start_job
from pofrm.ui.panels.cards import Card, show_cards
from pofrm.ui.panels.photos.importing import JUST_ADDED
from pofrm.workspace.classifying import first_impressions
from pofrm.workspace.workspace import Workspace

_PAGE = 12  # photos; each takes a second
_BESIDE = {"clear": ", but clear-looking air can be polluted"}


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
    """Give a line for each photo's card, by file. Empty until they are known."""
    looks = _looks(workspace, model, photos) if photos else {}
    return {file: f"<p><b>{look_words(look)}</b>{_BESIDE.get(look, '')}</p>" for file, look in looks.items()}


def show_impression(workspace: Workspace, model: PhotoModel | None, photo: Photo) -> None:
    """Show one photo's first impression on its scale, or the way to what that needs."""
    look = _looks(workspace, model, [photo]).get(photo.file)
    if not look:
        return
    steps = "".join(
        f'<span class="{"this" if step == look else ""}" style="--tone:{colour}">{step}</span>'
        for step, colour in zip(LOOKS, class_colours(len(LOOKS)), strict=True)
    )
    sentence = f'<p class="muted">First impression</p><p class="sentence">{look_words(look)}.</p>'
    st.html(f'<div class="answer">{sentence}<div class="looks">{steps}</div><p>{HOW_FAR_TO_RELY}</p></div>')


def _looks(workspace: Workspace, model: PhotoModel | None, photos: Sequence[Photo]) -> dict[str, str]:
    if not find_weights():
        offer_weights("A first impression")
        return {}
    inputs = tuple(photos), model and model.settings.strokes, workspace.history(workspace.new).revision
    with guarded():
        return computed("Taking a first look", inputs, partial(first_impressions, workspace, model, photos)) or {}
    return {}


def show_impressions(workspace: Workspace) -> None:
    """Show one page of the new photos with their first impressions, where there is no model."""
    photos = workspace.new.photos
    if not photos:
        offer_weights("A first impression")
        return
    page = photos[paged(len(photos), _PAGE, "impressions page")]
    lines = impressions_html(workspace, None, page)
    cards = [Card(photo.file, photo, lines.get(photo.file, "")) for photo in page]
    digests = {photo.file: photo.digest for photo in page}
    show_cards(workspace, cards, "Open", lambda file: st.session_state.update({JUST_ADDED: digests[file]}))
    st.caption(md(HOW_FAR_TO_RELY))
