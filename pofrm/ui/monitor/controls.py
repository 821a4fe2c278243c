"""Show the line above a monitor: what it follows, its settings, and its files."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import streamlit as st

from pofrm.errors import SettingError
from pofrm.monitor import demo
from pofrm.monitor.csvfiles import CSV_FILES, csv_bytes
from pofrm.monitor.now import read_notice, read_now
from pofrm.monitor.series import reading
from pofrm.remote.recipients import parse_recipients
from pofrm.report.airreport import episodes_csv
from pofrm.report.notifications import send_test
from pofrm.report.ownfiles import EPISODES
from pofrm.report.public import render_public
from pofrm.ui import session
from pofrm.ui.components.messages import action, guarded, say
from pofrm.ui.components.navigation import link
from pofrm.ui.components.settings import show_setting
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import bound, confirm, download
from pofrm.ui.monitor.alerts import refit_button
from pofrm.ui.monitor.starting import ask_for_camera
from pofrm.workspace.monitoring import Monitor


def show_controls(monitor: Monitor) -> None:
    """Show what the monitor is doing, and the buttons that go with that."""
    choices, has_series = monitor.choices, False
    with guarded(lambda kind, text: None):  # the page says what is wrong, and these are the ways out
        has_series = monitor.has_series
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="monitor-controls"):
        st.caption(md(_status(monitor)), width="stretch")
        if not choices.demo and has_series:
            with st.popover("Download", type="tertiary", icon=":material/download:"):
                for name in CSV_FILES:
                    download(name, partial(_csv_file, monitor.folder, name), name, type="tertiary")
                download(EPISODES, partial(_episodes_file, monitor.folder), EPISODES, type="tertiary")
                download("A page for the public", partial(_public_page, monitor.folder), "index.html", type="tertiary")
        if choices.demo:
            label, icon = ("Go on", ":material/play_arrow:") if choices.paused else ("Pause", ":material/pause:")
            pause = action(monitor.pause_demo, not choices.paused)
            st.button(label, key="pause", type="tertiary", icon=icon, on_click=pause, disabled=not has_series)
            st.button("Restart", type="tertiary", icon=":material/replay:", on_click=action(monitor.start_demo))
            st.button("End the demo", type="tertiary", icon=":material/close:", on_click=action(monitor.stop_demo))
        elif choices.elsewhere:
            st.button("Close", type="tertiary", icon=":material/close:", on_click=action(monitor.stop))
        elif choices.camera:
            with st.popover("Alerts", type="tertiary", icon=":material/notifications:"), guarded():
                _show_recipients(monitor)
            with st.popover("Settings", type="tertiary", icon=":material/tune:"), guarded():
                _show_settings(monitor)
            st.button("Stop", type="tertiary", icon=":material/stop_circle:", on_click=action(monitor.stop))
        else:
            _show_stopped(monitor)


def _status(monitor: Monitor) -> str:
    choices = monitor.choices
    if choices.demo:
        if demo.has_ended(monitor.folder):
            return "The demo has ended."
        return "Three synthetic days in three minutes: a bird and smog, then clean air, then wildfire smoke."
    if choices.elsewhere:
        return f"The series that pofrm watch keeps in {choices.elsewhere}"
    if choices.camera:
        refitted = ", as refitted by the monitor" if monitor.can_undo_refit else ""
        return f"Following {monitor.camera_name} with model {choices.fit}{refitted}"
    return "Stopped. No camera is being followed."


def _show_stopped(monitor: Monitor) -> None:
    if session.is_local():
        with st.popover("Follow a camera", type="primary"):
            ask_for_camera(monitor)
    st.button("Play the live demo", type="tertiary", icon=":material/play_arrow:", on_click=action(monitor.start_demo))
    warning = "All its frames' estimates go. The camera's own files stay."
    confirm("Delete the series", warning, monitor.remove_series, "delete series")


def _show_settings(monitor: Monitor) -> None:
    if not monitor.has_series:
        return
    choices = monitor.choices
    with reading(monitor.folder) as series:
        target, limit, zone, notice = series.target, series.limit, series.clock.zone, read_notice(series)
    if choices.limit is not None:
        with suppress(SettingError):  # the page says so, and this is where to mend it
            limit = target.read_limit(choices.limit)

    def save_limit(new: object) -> None:
        monitor.set_limit(None if new is None else str(new))

    show_setting("name", monitor.settings, monitor.choose)
    bound(st.text_input, "A notice for the public", notice, monitor.post_notice)
    if target.classes:
        shown = None if limit is None else target.classes[int(limit)]
        bound(st.selectbox, "Alert from this class on", shown, save_limit, options=target.classes)
    else:
        label = f"Alert when {target.label} is {'under' if target.low_is_bad else 'over'}"
        bound(st.number_input, md(label), limit, save_limit, value=None, step=1.0, format="%g")
    settings = replace(monitor.settings, camera_zone=zone if choices.camera_zone is None else choices.camera_zone)
    show_setting("camera_zone", settings, lambda camera_zone: monitor.choose(camera_zone=camera_zone or ""))
    if not target.is_haze:
        _show_refits(monitor)


def _show_recipients(monitor: Monitor) -> None:
    """Ask where the alerts should go. The field is emptied at once, as an address holds a password."""
    with st.form("recipients", clear_on_submit=True, border=False):
        st.text_input(
            "Send the alerts to",
            key="monitor recipients",
            placeholder="mailtos://me:password@example.org",
            autocomplete="off",
        )
        st.caption("An address of Apprise for e-mail, a chat or a webhook. Put a space between several.")
        save = action(lambda: monitor.set_recipients(st.session_state["monitor recipients"] or monitor.choices.notify))
        st.form_submit_button("Save", on_click=save)
    if not monitor.choices.notify:
        return
    with guarded():
        recipients = parse_recipients(monitor.choices.notify.split())
        st.markdown(md(f"They go to: {', '.join(recipient.service for recipient in recipients)}."))
        if st.button("Send a test", icon=":material/send:"):
            failures = send_test(recipients)
            say("error" if failures else "success", ". ".join(map(str, failures)) or "The test was sent.")
    st.button("Send no more", type="tertiary", on_click=action(monitor.set_recipients, ""))


def _show_refits(monitor: Monitor) -> None:
    show_setting("refit", monitor.settings, monitor.choose)
    if monitor.can_undo_refit:
        st.button("Undo the last refit", icon=":material/undo:", on_click=action(monitor.undo_refit))
    if not monitor.choices.refit:
        refit_button(monitor, "refit from settings")
    st.caption("The station's values come from the tables of the training photos.")
    link("Photos", "Add a newer export", icon=":material/table:")


def _csv_file(folder: Path, name: str) -> bytes:
    with reading(folder) as series:
        return csv_bytes(series, name)


def _episodes_file(folder: Path) -> bytes:
    with reading(folder) as series:
        return episodes_csv(series)


def _public_page(folder: Path) -> str:
    with reading(folder) as series:
        return render_public(series, read_now(series))
