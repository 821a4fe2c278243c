"""Offer the ways to a running monitor."""

import streamlit as st

from pofrm.analysis.assessment import caution_about
from pofrm.report import describe
from pofrm.ui import session
from pofrm.ui.components.messages import action, say
from pofrm.ui.components.navigation import link
from pofrm.ui.components.text import md
from pofrm.workspace.monitoring import Monitor


def show_start(monitor: Monitor) -> None:
    """Offer to follow a camera, or to play the demo."""
    st.html('<p class="lead">Turn a webcam into a monitor: the air now, its history, and alerts.</p>')
    fit, local = monitor.workspace.fits.current, session.is_local()
    own, demo = st.columns([3, 2])
    with own.container(border=True, height="stretch", key="monitor-camera-card"):
        st.subheader("Follow your camera")
        if not local:
            say("info", "A hosted dashboard opens no folder and no address. Run POFRM on your own machine for that.")
        else:
            if fit:
                st.markdown(md(f"With model {fit.number}: {describe.headline(fit.model)}."))
                if not fit.model.settings.no_station and (caution := caution_about(fit.model)):
                    say("warning", caution)
            else:
                st.markdown("It needs a model, fitted to this camera's photos and a nearby station's readings.")
                link("Photos", "**Add photos and readings**", icon=":material/arrow_forward:")
            ask_for_camera(monitor)
    with demo.container(border=True, height="stretch"):
        st.subheader("See one work")
        st.markdown(
            "A synthetic camera plays live. A bird lands before the lens, smog rolls in, and on the third day "
            "comes wildfire smoke."
        )
        st.button(
            "Play the live demo",
            type="secondary" if fit and local else "primary",
            icon=":material/play_arrow:",
            on_click=action(monitor.start_demo),
        )


def ask_for_camera(monitor: Monitor) -> None:
    """Ask for a folder or an address. The field is emptied at once, as an address may hold a password."""
    fit = monitor.workspace.fits.current
    with st.form("camera", clear_on_submit=True, border=False):
        st.text_input(
            "The camera's folder, or its address: snapshots, MJPEG or RTSP",
            key="monitor camera",
            placeholder="/srv/webcam   or   http://camera.local/snapshot.jpg",
            autocomplete="off",
        )
        start = action(lambda: monitor.start(st.session_state["monitor camera"], fit))
        st.form_submit_button("Start the monitor", type="primary" if fit else "secondary", on_click=start)
    st.caption("It runs while the dashboard does. For a service, run `pofrm watch`, and open its output folder here.")
