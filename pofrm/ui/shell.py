"""What every page starts with: the styles, the navigation, the workspace, and a net for errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cache, partial

import streamlit as st

from pofrm.files import ASSETS
from pofrm.ui import session
from pofrm.ui.components.messages import guarded, show_notices
from pofrm.ui.components.navigation import show_footer, show_navigation
from pofrm.ui.editor.component import Edit, deliver_pending
from pofrm.ui.files import show_offer
from pofrm.ui.jobbar import show_job_bar, take_outcomes
from pofrm.workspace.albums.album import Album
from pofrm.workspace.workspace import Workspace

ANCHORS = "anchors"  # in the session: by album and file, the photos whose crop and mask for all follow their scene
_OWN_TITLES = ("Home", "Results", "Manual")


@contextmanager
def page(name: str) -> Iterator[None]:
    """Draw the frame of a page around the block: navigation, notices and jobs. An error ends in a message."""
    st.set_page_config(f"{name} · POFRM", _asset("icon.svg"), layout="wide")
    st.html(f"<style>{_styles()}</style>")
    st.session_state.update(page=name, editor_shown=False)
    workspace, title = None, "Workspaces"
    with guarded(lambda kind, text: None):  # a page that needs the workspace will say what is wrong with it
        take_outcomes(name)
        session.note_in_address()
        workspace = session.current()
        title = workspace.name
        session.workspaces().remember(session.current_key())
    show_navigation(title)
    if name not in _OWN_TITLES:
        st.title(name)
    with st.container():  # always one element, so that what follows keeps its place
        bar = st.container(key="job-place")
        with st.container(key="notices"):
            show_notices()
            show_offer(name)
    with guarded():
        yield
    with bar, guarded():
        show_job_bar()
    show_footer()
    with st.container(key="unseen-script"):
        st.html(f"<script>{_asset('figure-saving.js')}</script>", unsafe_allow_javascript=True)
    _rerun_on_reconnect()
    if workspace:
        with guarded():
            session.keep_cookie()
            if not st.session_state.editor_shown:
                deliver_pending(workspace.id, partial(apply_edit, workspace))


def apply_edit(workspace: Workspace, edit: Edit) -> None:
    """Store an edit that came from the mask editor."""
    if edit.album in (workspace.training.name, workspace.new.name):
        workspace.history(Album(workspace.store, edit.album)).apply(
            edit.id,
            edit.kind,
            edit.photo,
            scope=edit.scope,
            selection=edit.selection,
            stroke=edit.stroke,
            crop=edit.crop,
            anchor=st.session_state.get(ANCHORS, {}).get((edit.album, edit.photo), ""),
        )


@st.fragment(run_every=timedelta(days=1))
def _rerun_on_reconnect() -> None:
    """A restarted server knows no widget until it has drawn the page, so it would drop the user's first action.

    The browser asks for the page as soon as it is connected again, but only if the page has a timed fragment.
    """


@cache
def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


@cache
def _styles() -> str:
    return "\n".join(sheet.read_text(encoding="utf-8") for sheet in sorted((ASSETS / "styles").glob("*.css")))
