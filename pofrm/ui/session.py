"""Whose workspace a browser tab shows."""

import os

import streamlit as st

from pofrm.ui.components.messages import say_later
from pofrm.ui.components.navigation import IN_ADDRESS
from pofrm.workspace import visitors
from pofrm.workspace.workspace import Workspace
from pofrm.workspace.workspaces import Workspaces

_COOKIE = "pofrm_visitor"
_KEEP_COOKIE = f"""export default ({{ data }}) => {{
    const secure = location.protocol === "https:" ? "; Secure" : "";
    document.cookie = `{_COOKIE}=${{data.token}}; Max-Age=${{data.seconds}}; Path=/; SameSite=Lax${{secure}}`;
}}"""


def is_local() -> bool:
    """Whether the dashboard serves one user on their own machine, and not visitors.

    Only the launcher's own switch says so. The address says nothing, as it may be proxied.
    """
    return os.environ.get("POFRM_LOCAL") == "1"


def workspaces() -> Workspaces:
    """The workspaces of this tab's user."""
    if not is_local() and "visitor" not in st.session_state:
        visitors.remove_expired()
        st.session_state.visitor = visitors.token_from(st.context.cookies.get(_COOKIE))
    mine = Workspaces.local() if is_local() else visitors.visitor_workspaces(st.session_state.visitor)
    if "swept" not in st.session_state:
        st.session_state.swept = True
        mine.sweep()
    return mine


def keep_cookie() -> None:
    """Have the browser keep a visitor's token in a cookie, so that it outlives a refresh."""
    if not is_local():
        data = {"token": st.session_state.visitor, "seconds": int(visitors.expiry_hours() * 3600)}
        st.components.v2.component("pofrm_cookie", js=_KEEP_COOKIE)(key="unseen-cookie", data=data)


def current_key() -> str:
    """The key of this tab's workspace. The address keeps it through a refresh, and a new tab opens the last used."""
    mine = workspaces()
    key = st.session_state.get("workspace") or st.query_params.get(IN_ADDRESS)
    if key not in mine.all_keys():
        if key:
            say_later("info", "The workspace that was open here has been deleted.")
        key = mine.last_used
    st.session_state.workspace = key
    return key


def current() -> Workspace:
    """Open this tab's workspace."""
    return workspaces().open(current_key())


def note_in_address() -> None:
    """Put the workspace's key into the page's address.

    Each change of address is a step in the browser's history, so one that Back has undone is not made again.
    """
    key, named = current_key(), st.query_params.get(IN_ADDRESS)
    change = st.session_state.get("page"), key
    if named != key and (named is not None or st.session_state.get("address changed") != change):
        st.query_params[IN_ADDRESS] = key
        st.session_state["address changed"] = change


def switch(key: str) -> Workspace:
    """Turn this tab to another workspace."""
    st.session_state.workspace = key
    workspaces().remember(key)
    note_in_address()
    return current()


def switch_to_own() -> Workspace:
    """Leave a demo for the user's own workspace that was used last, or for a new one."""
    workspace = current()
    return switch(workspaces().last_own()) if workspace.is_demo else workspace
