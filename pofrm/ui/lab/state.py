"""Keep each person's work in the Lab in the server's memory, so that it outlives a refresh. None of it is on disk."""

from datetime import timedelta
from typing import TypeVar

import streamlit as st

from pofrm.ui import session

State = TypeVar("State")


def kept(kind: type[State]) -> State:
    """Get this person's one object of a class, which is made without arguments when it is first asked for."""
    states = _states(str(session.workspaces().root))
    if kind not in states:
        states[kind] = kind()
    state = states[kind]
    assert isinstance(state, kind)
    return state


@st.cache_resource(ttl=timedelta(days=1), max_entries=32, show_spinner=False)
def _states(owner: str) -> dict[type, object]:
    return {}
