"""Show all the workspaces' monitors at a glance."""

import time
from collections.abc import Sequence
from functools import partial

import streamlit as st

from pofrm.errors import PofrmError
from pofrm.monitor.now import read_now
from pofrm.monitor.series import reading
from pofrm.photos.decode import data_url
from pofrm.report.notifications import sending_alerts
from pofrm.report.overview import Glance
from pofrm.ui import session
from pofrm.ui.components.messages import action, guarded
from pofrm.ui.components.text import md
from pofrm.ui.components.timers import keep_up
from pofrm.ui.components.widgets import download
from pofrm.workspace.network import Member, cameras_file

_VIEW, _ONE, _ALL = "monitor view", "This camera", "All cameras"
_LOOK_SECONDS, _AGE_SECONDS = 2.0, 30


def keep_all_running(network: Sequence[Member]) -> None:
    """Start the monitors of the other workspaces too, so that one visit after a restart brings back all alerts."""
    for member in network:
        with guarded(lambda kind, text: None):  # its own page says what is wrong
            member.monitor.keep_running(sending_alerts)


def wants_overview(network: Sequence[Member]) -> bool:
    """Offer the overview if another workspace has a monitor too, and tell whether it is chosen."""
    if not [member for member in network if member.key != session.current_key()]:
        return False
    st.session_state.setdefault(_VIEW, _ONE)
    return st.segmented_control("View", (_ONE, _ALL), key=_VIEW, required=True, label_visibility="collapsed") == _ALL


def show_overview(network: Sequence[Member]) -> None:
    """Show a card for each camera, and offer the file that runs them all without the dashboard."""
    drawn = _state(network)
    keep_up("overview", _LOOK_SECONDS, lambda: _state(network) != drawn)
    if any(member.monitor.choices.camera for member in network):
        with st.container(horizontal=True, vertical_alignment="center"):
            download("Cameras file", partial(cameras_file, session.workspaces()), "cameras.toml", type="primary")
            st.caption(
                "`pofrm watch --cameras cameras.toml -o site` runs these cameras without the dashboard, "
                "with this overview for the public. The file holds no password.",
            )
    with st.container(horizontal=True, key="glances"):
        for member in network:
            with st.container(gap="xsmall", height="stretch"):
                st.html(_glance(member))
                label, go = md(f"Open {member.name}"), action(_open, member)
                st.button(
                    label, key=f"open {member.key}", type="tertiary", icon=":material/arrow_forward:", on_click=go
                )


def _open(member: Member) -> None:
    session.switch(member.key)
    st.session_state[_VIEW] = _ONE


def _glance(member: Member) -> str:
    monitor, glance, picture, stopped = member.monitor, Glance(member.name), None, ""
    try:
        thread = monitor.keep_running(sending_alerts)
        stopped = str(thread.error) if thread and thread.error else ""
        if monitor.has_series:
            with reading(monitor.folder) as series:
                now = read_now(series)
                glance = Glance.of(member.name, series, now)
                picture = series.picture_of_newest(now.newest) if now.newest else None
    except PofrmError as error:
        stopped = str(error)
    return glance.with_stop(stopped).html(data_url(picture) if picture else None)


def _state(network: Sequence[Member]) -> object:
    revisions = []
    for member in network:
        with guarded(lambda kind, text: None):  # its card says that it has stopped
            if member.monitor.has_series:
                with reading(member.monitor.folder) as series:
                    revisions.append(series.revision)
    return revisions, time.monotonic() // _AGE_SECONDS
