"""The Monitor page: the air now, its history and the alerts. It draws itself again as frames arrive."""

import time

import streamlit as st

from pofrm.analysis.settings import title
from pofrm.monitor.now import read_now
from pofrm.monitor.series import reading
from pofrm.monitor.threads import stop_following
from pofrm.report.alerts import model_cautions
from pofrm.report.notifications import sending_alerts
from pofrm.report.public import now_card
from pofrm.ui import session
from pofrm.ui.components.messages import action, guarded, say
from pofrm.ui.components.text import md
from pofrm.ui.components.timers import keep_up
from pofrm.ui.monitor.alerts import show_alerts
from pofrm.ui.monitor.controls import show_controls
from pofrm.ui.monitor.history import show_history
from pofrm.ui.monitor.overview import keep_all_running, show_overview, wants_overview
from pofrm.ui.monitor.starting import show_start
from pofrm.workspace.monitoring import Monitor
from pofrm.workspace.network import members

_LOOK_SECONDS = 0.5
_AGE_SECONDS = 30  # after which a value's age is drawn anew, though nothing has arrived
_FEW_FRAMES = 5  # are scored with no bar


def show_monitor() -> None:
    """Show the page."""
    network = members(session.workspaces())
    keep_all_running(network)
    if wants_overview(network):
        show_overview(network)
        return
    monitor = Monitor(session.current())
    choices, vacant = monitor.choices, False
    if not (choices.demo or choices.camera or choices.elsewhere):
        with guarded(lambda kind, text: None):  # a damaged series is reported below, under the button that deletes it
            vacant = not monitor.has_series
    if vacant:
        show_start(monitor)
        return
    show_controls(monitor)
    st.session_state["monitor state"] = _state(monitor)
    keep_up("monitor", _LOOK_SECONDS, lambda: _has_changed(monitor), lambda: _show_thread(monitor))
    if not monitor.has_series and choices.elsewhere:
        say("warning", "There is no series in that folder any more.")
    elif monitor.has_series:
        with reading(monitor.folder) as series:
            now = read_now(series)
            st.html(now_card(series, now))
            with st.container(key="monitor-alerts", gap="xsmall"):
                show_alerts(monitor, now)
            for caution in [] if choices.demo else model_cautions(series, now):
                say("warning", caution)
            show_history(series, now)


def _state(monitor: Monitor) -> object:
    revision = None
    if monitor.has_series:
        with reading(monitor.folder) as series:
            revision = series.revision
    return monitor.choices, revision, time.monotonic() // _AGE_SECONDS


def _has_changed(monitor: Monitor) -> bool:
    with guarded(lambda kind, text: None):  # the page says what is wrong
        return _state(monitor) != st.session_state.get("monitor state")
    return False


def _show_thread(monitor: Monitor) -> None:
    """Keep the monitor's thread running, and show its progress or what has stopped it."""
    with guarded():
        thread = monitor.keep_running(sending_alerts)
        if thread is None:
            if monitor.choices.demo and not monitor.has_series:
                say("info", "Several visitors are playing the demo. Yours starts when one of them has left.")
        elif thread.error:
            say("error", f"The monitor has stopped. {thread.error.worded(title)}")
            st.button("Try again", on_click=action(stop_following, monitor.folder))
        elif position := thread.position:
            stage, done, total = position
            if total > _FEW_FRAMES or not monitor.has_series:
                st.progress(min(done / max(total, 1), 1.0), md(f"{stage}: {done:,} of {total:,}"))
