"""The home page: what this is, and the three ways in."""

from functools import cache
from typing import Literal

import streamlit as st
from PIL import Image
from streamlit.delta_generator import DeltaGenerator

from pofrm.photos.decode import to_jpeg
from pofrm.report.describe import plural
from pofrm.runtime.progress import Progress
from pofrm.synthetic.camera import camera_frames
from pofrm.ui import session
from pofrm.ui.components.messages import guarded
from pofrm.ui.components.navigation import go_to, link
from pofrm.ui.components.text import md, show_picture
from pofrm.ui.jobs import Done, is_busy, start_job
from pofrm.ui.pages.workspaces import expiry_note
from pofrm.ui.panels.impressions import can_look
from pofrm.ui.panels.needs import offer_model
from pofrm.ui.panels.review.onephoto import ask_for_photo
from pofrm.workspace.demos import DEMO, PAPER_MODEL, PHONE_DEMO, fill_demo, fill_paper_model, fresh_demo
from pofrm.workspace.monitoring import Monitor
from pofrm.workspace.offeredmodel import offered_name, open_offered
from pofrm.workspace.workspace import Workspace


def show_home() -> None:
    """Draw the home page."""
    workspace = session.current()
    with st.container(key="welcome"):
        words, picture = st.columns([6, 5], gap="large", vertical_alignment="center")
    with words:
        st.title("Air quality from photos of the sky")
        st.html(
            '<p class="lead">POFRM learns from your photos and a station\'s readings what polluted air looks like, '
            "and says when not to trust it.</p>"
        )
        with guarded():
            _ask_for_photo(workspace)
            offer_model()
        _offer_to_go_on(workspace)
    with picture:
        show_picture(_cover(), "A synthetic skyline, from clean air on the left to polluted air on the right")
        st.caption("A synthetic camera on a clean, a middling and a polluted day")
    demo, photos, camera = st.columns(3)
    with _way(demo, "See it work", "A synthetic camera, fitted while you watch. It leaves your own work alone."):
        _offer_demo(DEMO, "Run the demo", "secondary" if offered_name() else "primary")
        _offer_demo(PHONE_DEMO, "With a phone", "tertiary")
    with _way(photos, "Use my photos", "A zip or a folder, with classes, a table of labels, or a station's export."):
        if st.button("Use my own photos", icon=":material/add_photo_alternate:"):
            session.switch_to_own()
            go_to("Photos")
    with _way(camera, "Run my camera", "A fitted model follows a webcam: the air now, its history, and alerts."):
        if st.button("Run my camera", icon=":material/videocam:"):
            Monitor(session.switch_to_own()).stop_demo()
            go_to("Monitor")
        if st.button("See one live", type="tertiary"):
            Monitor(workspace).start_demo()
            go_to("Monitor")
    _offer_the_paper()
    if not session.is_local():
        st.caption(f"Your workspace is private to this browser. {expiry_note()}")


def _ask_for_photo(workspace: Workspace) -> None:
    """The photo goes to this workspace's model, or else to the one on offer, or else gets a first impression."""
    if workspace.fits.current:
        ask_for_photo(md(f"What is the air like? Give a photo to the model in “{workspace.name}”."), lambda: workspace)
    elif name := offered_name():
        label = md(f"What is the air like? Give a photo to the model {name}.")
        ask_for_photo(label, lambda: session.switch(open_offered(session.workspaces())))
    elif can_look():
        ask_for_photo("What is the air like? Give any outdoor photo for a first impression.", session.switch_to_own)


def _way(column: DeltaGenerator, title: str, text: str) -> DeltaGenerator:
    """A card. Gives the place for its buttons."""
    card = column.container(border=True, height="stretch", gap="small", key=f"way-{title}")
    card.subheader(title, anchor=False)
    card.caption(text)
    return card.container(horizontal=True, height="stretch", vertical_alignment="bottom")


def _offer_to_go_on(workspace: Workspace) -> None:
    if photos := workspace.training.photos:
        label = md(f"Go on with {workspace.name} ({plural(len(photos), 'photo')})")
        link("Results" if workspace.fits.current else "Photos", label, icon=":material/history:")


def _offer_demo(name: str, label: str, kind: Literal["primary", "secondary", "tertiary"]) -> None:
    if not st.button(label, type=kind, icon=":material/play_arrow:", disabled=is_busy()):
        return
    workspace = session.switch(fresh_demo(session.workspaces(), name))
    if workspace.fits.current:
        go_to("Results")

    def work(progress: Progress) -> Done:
        fill_demo(workspace, progress)
        return Done("The demo is ready.", page="Results")

    with guarded():
        start_job("The demo", work)


def _offer_the_paper() -> None:
    with st.container(horizontal=True, key="more-ways"):
        if st.button("Paint a gap, and see why gaps need care", type="tertiary", icon=":material/brush:"):
            go_to("Lab")
        if st.button("Show the paper's β, from real photos of Dimapur", type="tertiary", icon=":material/article:"):
            fill_paper_model(session.switch(fresh_demo(session.workspaces(), PAPER_MODEL)))
            go_to("Results")


@cache
def _cover() -> bytes:
    """One view in three strips: its cleanest, middle and most polluted noon."""
    frames = sorted(camera_frames(9, hours=(12,), shape=(360, 600)), key=lambda frame: frame.pm25)
    pixels = frames[0].image.copy()
    for start, frame in ((200, frames[4]), (400, frames[-1])):
        pixels[:, start:], pixels[:, start - 1 : start + 1] = frame.image[:, start:], 255
    return to_jpeg(Image.fromarray(pixels), 90)
