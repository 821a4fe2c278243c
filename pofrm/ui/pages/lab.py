"""The Lab: paint a gap, run the paper's simulation studies, or fit curves of one's own."""

import streamlit as st

from pofrm.ui.lab.curves import show_own_curves
from pofrm.ui.lab.gap import show_paint_a_gap
from pofrm.ui.lab.studies import show_studies

_TITLES = {"paint": "Paint a gap", "studies": "The paper's studies", "curves": "Own curves"}
_SCREENS = {"paint": show_paint_a_gap, "studies": show_studies, "curves": show_own_curves}


def show_lab() -> None:
    """Show the choice of screen, and the screen. The address keeps it, so that a presenter can bookmark each."""
    if "lab_screen" not in st.session_state:
        wanted = st.query_params.get("screen")
        st.session_state.lab_screen = wanted if wanted in _SCREENS else "paint"
    st.segmented_control(
        "Screen",
        list(_SCREENS),
        format_func=_TITLES.__getitem__,
        required=True,
        label_visibility="collapsed",
        key="lab_screen",
    )
    screen = st.session_state.lab_screen
    if screen == "paint":
        st.query_params.pop("screen", None)
    else:
        st.query_params["screen"] = screen
    _SCREENS[screen]()
