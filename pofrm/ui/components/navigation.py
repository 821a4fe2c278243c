"""The pages, and the ways from one to another."""

import streamlit as st

from pofrm.ui.components.text import md

IN_ADDRESS = "workspace"  # the query parameter that holds a tab's workspace
PAGES = {
    "Home": "app.py",
    "Photos": "pages/1_Photos.py",
    "Prepare": "pages/2_Prepare.py",
    "Model": "pages/3_Model.py",
    "Results": "pages/4_Results.py",
    "Classify": "pages/5_Classify.py",
    "Monitor": "pages/8_Monitor.py",
    "Lab": "pages/6_Lab.py",
    "Workspaces": "pages/7_Workspaces.py",
    "Manual": "pages/9_Manual.py",
}
_PAPER = "https://arxiv.org/abs/2510.26917"


def show_navigation(workspace_name: str) -> None:
    """Draw the links to all pages."""
    with st.container(horizontal=True, key="nav"):
        for name in PAGES:
            if name == "Workspaces":
                link(name, md(workspace_name), icon=":material/folder_open:")
            elif name != "Manual":
                link(name, "POFRM" if name == "Home" else name)


def show_footer() -> None:
    """Draw the links to the manual and the paper."""
    with st.container(horizontal=True, key="footer"):
        link("Manual", "Manual", icon=":material/menu_book:")
        st.page_link(_PAPER, label="The paper", icon=":material/article:")


def link(name: str, label: str, icon: str | None = None) -> None:
    """Draw a link to a page, which keeps this tab's workspace."""
    st.page_link(PAGES[name], label=label, icon=icon, query_params=_address())


def go_to(name: str) -> None:
    """Turn to another page at once."""
    st.switch_page(PAGES[name], query_params=_address())


def next_step(name: str, label: str, *, primary: bool = True) -> None:
    """Draw the button that leads on to another page."""
    if st.button(
        label, type="primary" if primary else "secondary", icon=":material/arrow_forward:", icon_position="right"
    ):
        go_to(name)


def _address() -> dict[str, str]:
    key = st.session_state.get("workspace")
    return {IN_ADDRESS: key} if key else {}
