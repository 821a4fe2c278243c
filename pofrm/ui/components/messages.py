"""Errors and notices. No traceback reaches a user."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from pofrm.analysis.settings import title
from pofrm.errors import PofrmError
from pofrm.ui.components.navigation import link
from pofrm.ui.components.text import md

_log = logging.getLogger("pofrm")
_ICONS = {"error": ":material/error:", "warning": ":material/warning:", "success": ":material/check_circle:"}


def say(kind: str, *lines: str) -> None:
    """Show a message of one or more lines here. `kind` is "error", "warning", "success" or "info"."""
    getattr(st, kind)("  \n".join(map(md, lines)), icon=_ICONS.get(kind, ":material/info:"))


def say_later(kind: str, text: str, page: str | None = None) -> None:
    """Show a message at the top of the next drawing, as a callback must. It gets a link to `page`."""
    st.session_state.setdefault("notices waiting", []).append((kind, text, page))


def show_notices() -> None:
    """Show the messages that `say_later` has kept. Plain good news floats, and pushes nothing down."""
    st.session_state["notices shown"] = []
    for kind, text, page in st.session_state.pop("notices waiting", []):
        if kind == "success" and page is None:
            st.toast(md(text), icon=_ICONS[kind], duration="long")
            continue
        st.session_state["notices shown"].append((kind, text, page))
        with st.container(horizontal=True, vertical_alignment="center"):
            say(kind, text)
            if page:
                link(page, f"Go to {page}", icon=":material/arrow_forward:")


def repeat_notices() -> None:
    """Keep the notices that are on screen through the next rerun."""
    st.session_state.setdefault("notices waiting", []).extend(st.session_state.get("notices shown", []))


@contextmanager
def guarded(report: Callable[[str, str], None] = say) -> Iterator[None]:
    """End the block with a message if anything in it fails."""
    try:
        yield
    except PofrmError as error:
        report("error", error.worded(title))
    except Exception as error:
        _log.exception("A page failed")
        report("error", f"POFRM ran into a fault of its own ({type(error).__name__}). Your work is kept.")


def action(work: Callable[..., object], *arguments: Any, **options: Any) -> Callable[[], None]:
    """Make a widget's callback. It runs before the page is drawn, so its error is shown with the page."""

    def run() -> None:
        with guarded(say_later):
            work(*arguments, **options)

    return run
