"""The controls that narrow and sort a gallery."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

from pofrm.analysis.review import BY_VALUE, PhotoFilter
from pofrm.tables.classes import class_title
from pofrm.ui.components.text import md
from pofrm.ui.panels.cards import STATUSES

_ORDERS = {
    "surprise": "Most surprising first",
    "polluted": "Most polluted first",
    "clean": "Cleanest first",
    "time": "By time",
    "label": "By label",
    "status": "By status",
    "file": "By name",
}
_ORDERS_OF_HAZE = {"polluted": "Haziest first", "clean": "Clearest first"}
_ANY_CHANCE = (0.0, 1.0)


def narrow_to(key: str, **values: str) -> None:
    """Set the controls under `key` to these values of columns alone; with none, to all photos."""
    st.session_state[f"{key} show"] = "all"
    st.session_state[f"{key} chance"] = _ANY_CHANCE
    for column in BY_VALUE:
        st.session_state[f"{key} {column}"] = values.get(column)


def choose_filter(key: str, table: pd.DataFrame, classes: Sequence[str] | None, *, of_haze: bool) -> PhotoFilter:
    """Draw the controls, and give the filter that they are set to."""
    labelled = bool(table["label"].notna().any())
    with st.container(horizontal=True, vertical_alignment="center"):
        show = _choose_kind(key, table, classes) if labelled else "all"
        order = st.selectbox(
            "Sort",
            [name for name in _ORDERS if labelled or name not in ("surprise", "label")],
            format_func=(_ORDERS | _ORDERS_OF_HAZE if of_haze else _ORDERS).__getitem__,
            key=f"{key} order",
            label_visibility="collapsed",
            width=210,
        )
        with st.popover("Filter", icon=":material/filter_list:"):
            values: dict[str, Any] = {
                "label": _choose_value(key, "label", classes if labelled else None),
                "prediction": _choose_value(key, "prediction", classes),
                "day": _choose_value(key, "day", sorted(set(table["day"].unique()) - {""})),
                "status": _choose_value(key, "status", sorted(table["status"].unique()), format_func=STATUSES.get),
                "chance": _choose_chance(key, classes) if classes else None,
            }
    return PhotoFilter(show=show, order=order, **values)


def _choose_kind(key: str, table: pd.DataFrame, classes: Sequence[str] | None) -> str:
    kinds = {
        "all": "All",
        "wrong": f"{'Wrong' if classes else 'Outside the interval'} ({table['wrong'].sum():,})",
        "suspect": f"Likely mislabelled ({table['suspect'].sum():,})",
    }
    st.session_state.setdefault(f"{key} show", "all")
    kind = st.segmented_control(
        "Show",
        list(kinds),
        format_func=kinds.__getitem__,
        required=True,
        wrap=True,
        key=f"{key} show",
        label_visibility="collapsed",
    )
    return kind or "all"


def _choose_value(key: str, column: str, values: Sequence[str] | None, **options: Any) -> str | None:
    if not values:
        return None
    options.setdefault("format_func", class_title)
    return st.selectbox(column.capitalize(), values, None, placeholder="Any", key=f"{key} {column}", **options)


def _choose_chance(key: str, classes: Sequence[str]) -> Any:
    st.session_state.setdefault(f"{key} chance", _ANY_CHANCE)
    whose = md(class_title(classes[1])) if len(classes) == 2 else "the predicted class"
    return st.slider(f"Probability of {whose}", 0.0, 1.0, step=0.05, key=f"{key} chance")
