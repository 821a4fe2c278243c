"""Keeping a page up to date with work that goes on without the user, such as a job, a folder or a camera.

Use this, and never a fragment with a short `run_every`. Streamlit's own timer ticks whatever else is under way, and a
tick that crosses a change of page blanks the new page. Here the browser ticks only when all is at rest.
"""

from collections.abc import Callable
from uuid import uuid4

import streamlit as st

from pofrm.files import ASSETS

_SCRIPT = (ASSETS / "ticks.js").read_text(encoding="utf-8")


def keep_up(
    name: str,
    seconds: float,
    changed: Callable[[], bool],
    show: Callable[[], object] | None = None,
    *,
    urgent: bool = False,
) -> None:
    """Ask `changed()` about every `seconds`, and draw the whole page again when it is true.

    `show` draws a small part in this place, such as a progress bar: with the page, and again at each tick.
    A redraw waits while the user points at a chart or a button, or has a dialog or a menu open, unless it is `urgent`.
    `name` tells the timers of one page apart, and holds only letters, digits and hyphens.
    """
    key = f"unseen-timer-{name}"
    ticks = st.session_state.setdefault(f"{key} ticks", [])

    def note_tick() -> None:
        """A tick that crosses a change of page finds its timer gone."""
        if tick := st.session_state.get(key, {}).get("tick"):
            ticks.append(tick)

    @st.fragment
    def draw() -> None:
        if ticks:
            engaged = ticks.pop()["engaged"]
            ticks.clear()
            if (urgent or not engaged) and changed():
                st.rerun()
        timer = st.components.v2.component("pofrm_timer", js=_SCRIPT)
        data = {"key": key, "seconds": seconds, "number": uuid4().hex}
        timer(key=key, data=data, on_tick_change=note_tick)
        if show:
            show()

    with st.container(key=f"timer-{name}"):
        draw()
