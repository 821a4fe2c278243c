"""Let the user choose the period of a monitor's history."""

from datetime import date, datetime, time
from functools import partial
from typing import Any

import streamlit as st

from pofrm.monitor.clock import DAY, midnight, to_seconds, to_wall
from pofrm.monitor.period import widened_to_station
from pofrm.monitor.series import Series

_LENGTHS = {"Week": 7, "Month": 31, "3 months": 92, "Year": 365}
_USUAL, _DATES = "Month", "Dates"
_OLDEST, _NEWEST = date(1900, 1, 1), date(2200, 1, 1)
_END = "monitor end"  # None follows the newest frame
_SHOWN = "monitor shown"  # the period from which the dates start


def choose_period(series: Series, first: int, last: int) -> tuple[int, int]:
    """Give the midnights at the start and the end of the chosen period. `first` and `last` are the camera's."""
    choice = st.segmented_control(
        "Period", [*_LENGTHS, _DATES], default=_USUAL, required=True, key="monitor period", label_visibility="collapsed"
    )
    if choice == _DATES:
        st.session_state.setdefault(_SHOWN, (first, last))
        return _choose_dates(*widened_to_station(series, (first, last)))
    st.session_state[_SHOWN] = shown = _step_through(series, _LENGTHS[choice or _USUAL] * DAY, first, last)
    return shown


def _step_through(series: Series, length: int, first: int, last: int) -> tuple[int, int]:
    """Offer the periods before and after this one. They skip what is empty."""
    end = st.session_state.get(_END)
    if end is None or not first < end < last:
        end = last
    earlier, following = series.hour_before(end - length), series.hour_from(end)
    later = last if following is None else midnight(following) + length
    for label, side, is_possible, target in (
        ("Earlier", "left", earlier is not None, midnight(earlier or 0) + DAY),
        ("Later", "right", end < last, later if later < last else None),
    ):
        move = partial(st.session_state.update, {_END: target})
        look: dict[str, Any] = {"icon": f":material/chevron_{side}:", "icon_position": side, "type": "tertiary"}
        st.button(label, key=f"monitor {label}", disabled=not is_possible, on_click=move, **look)
    return max(end - length, first), end


def _choose_dates(first: int, last: int) -> tuple[int, int]:
    """The two days may come in either order. Their fields have fixed bounds, or new frames would reset them."""
    start, end = st.session_state[_SHOWN]
    days = []
    for label, shown in (("From", start), ("To", end - DAY)):
        day = st.date_input(
            label, to_wall(shown), _OLDEST, _NEWEST, key=f"monitor {label}", label_visibility="collapsed", width=165
        )
        days.append(min(max(to_seconds(datetime.combine(day, time())), first), last - DAY))
    return min(days), max(days) + DAY
