"""Widgets whose truth is on disk, charts, downloads and confirmations."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st
from plotly.graph_objects import Figure

from pofrm.files import ASSETS
from pofrm.ui.components.messages import action
from pofrm.ui.components.text import md

_PAGER_WIDTH = 256  # pixels, for five numbers and two arrows
_CLICKS = (ASSETS / "chart-clicks.js").read_text(encoding="utf-8")


def bound(widget: Callable[..., Any], label: str, value: Any, save: Callable[[Any], object], /, **options: Any) -> Any:
    """Draw a widget that shows `value` as it is stored, and saves a change before the page is drawn again."""
    key = options.pop("key", f"bound {label}")
    st.session_state[key] = value
    return widget(label, key=key, on_change=action(lambda: save(st.session_state[key])), **options)


def chart(figure: Figure, key: str, on_click: Callable[[dict[str, Any]], object] | None = None) -> None:
    """Draw a figure. `on_click` gets the `x`, `y` and `customdata` of each point that is clicked, once.

    Streamlit's own selection is a state and not an event: a later run can report it again, the same point cannot be
    clicked twice, and a click is lost if the figure has changed meanwhile.
    """
    figure.update_layout(meta="-".join(word for word in re.split(r"[ _]", key) if word.isalpha()))  # names its file
    draw = partial(st.plotly_chart, figure, key=key, theme=None, config={"displayModeBar": False})
    if on_click is None:
        draw()
        return
    name = re.sub(r"[^A-Za-z0-9]+", "-", key)

    def clicked() -> None:
        if point := st.session_state.get(f"unseen-clicks-{name}", {}).get("point"):
            on_click(point)

    with st.container(key=f"clickable-{name}"):
        draw()
        listener = st.components.v2.component("chart_clicks", js=_CLICKS)
        listener(key=f"unseen-clicks-{name}", data=f"st-key-clickable-{name}", on_point_change=action(clicked))


def tabs(key: str, names: Sequence[str]) -> dict[str, Any]:
    """Draw tabs, and give them by name. Each tells by `open` whether it needs to be filled."""
    return dict(zip(names, st.tabs(names, key=key, on_change="rerun"), strict=True))


def download(label: str, make: Callable[[], Any], file: str, **options: Any) -> None:
    """Draw a download button, whose file is made only when it is clicked."""
    st.download_button(label, make, file, icon=":material/download:", on_click="ignore", **options)


def confirm(label: str, warning: str, work: Callable[[], object], key: str) -> None:
    """Draw a button for what cannot be undone. It asks first, and closes afterwards."""

    def go_ahead() -> None:
        st.session_state[key] = False
        work()

    with st.popover(label, type="tertiary", icon=":material/delete:", key=key, on_change="rerun"):
        st.markdown(md(warning))
        st.button("Yes, go ahead", key=f"{key} confirmed", on_click=action(go_ahead))


def paged(count: int, size: int, key: str, showing: Sequence[object] = ()) -> slice:
    """Draw a pager, and give the slice of `count` items on its page. It returns to the first when `showing` changes."""
    pages = max(1, -(-count // size))
    number = 1
    if pages > 1:
        # Streamlit drops page numbers where it finds too little room, which at its own width is so for two pages.
        number = st.pagination(pages, key=f"{key} {hash((pages, *showing))}", max_visible_pages=5, width=_PAGER_WIDTH)
    return slice((number - 1) * size, number * size)
