"""Let the user choose the period of a monitor's history."""

from datetime import date, datetime, time
from functools import partial

import streamlit as st

from pofrm.monitor.clock import DAY, midnight, to_seconds, to_wall
from pofrm.monitor.series import Series

_LENGTHS = {"Week": 7, "Month": 31, "3 months": 92, "Year": 365}
_USUAL, _DATES = "Month", "Dates"
_OLDEST, _NEWEST = date(1900, 1, 1), date(2200, 1, 1)
_END = "monitor end"  # None follows the newest frame
_SHOWN = "monitor shown"  # the period from which the dates start


def choose_period(series: Series, first: int, last: int) -> tuple[int, int]:
    """Give the midnights at the start and the end of the chosen period, from `first` to `last` at most."""
    choice = st.segmented_control(
        "Period", [*_LENGTHS, _DATES], default=_USUAL, required=True, key="monitor period", label_visibility="collapsed"
    )
    if choice == _DATES:
        return _choose_dates(first, last)
    st.session_state[_SHOWN] = shown = _step_through(series, _LENGTHS[choice or _USUAL] * DAY, first, last)
    return shown


def _step_through(series: Series, length: int, first: int, last: int) -> tuple[int, int]:
    """Offer the periods before and after this one. They skip what is empty."""
    end = st.session_state.get(_END)
    if end is None or not first < end < last:
        end = last
    earlier, following = series.hour_before(end - length), series.hour_from(end)
    later = last if following is None else midnight(following) + length
    for label, icon, is_possible, target in (
        ("Earlier", ":material/chevron_left:", earlier is not None, midnight(earlier or 0) + DAY),
        ("Later", ":material/chevron_right:", end < last, later if later < last else None),
    ):
        move = partial(st.session_state.update, {_END: target})
        st.button(label, key=f"monitor {label}", icon=icon, type="tertiary", disabled=not is_possible, on_click=move)
    return max(end - length, first), end


def _choose_dates(first: int, last: int) -> tuple[int, int]:
    """The two days may come in either order. Their fields have fixed bounds, or new frames would reset them."""
    start, end = st.session_state.setdefault(_SHOWN, (first, last))
    days = []
    for label, shown in (("From", start), ("To", end - DAY)):
        day = st.date_input(
            label, to_wall(shown), _OLDEST, _NEWEST, key=f"monitor {label}", label_visibility="collapsed", width=120
        )
        days.append(min(max(to_seconds(datetime.combine(day, time())), first), last - DAY))
    return min(days), max(days) + DAY
