"""Show the frame behind a point of the history."""

from uuid import uuid4

import streamlit as st

from pofrm.monitor.clock import HOUR, spoken
from pofrm.monitor.period import Period
from pofrm.monitor.series import Frame, Series
from pofrm.report.alerts import doubt_words
from pofrm.report.haze import hazier_than
from pofrm.report.public import frame_note
from pofrm.ui.components.text import show_facts, show_picture

_OPENED = "monitor hour"


def open_hour(hour: int) -> None:
    """Have the page show this hour's frame."""
    st.session_state[_OPENED] = hour, uuid4()


def show_opened_hour(series: Series) -> None:
    """Show the opened hour's frame in a dialog. It stays open while new frames redraw the page."""
    hour, click = st.session_state.get(_OPENED, (None, None))

    def close() -> None:
        """The next click may reach the server together with this, and must stand."""
        if st.session_state.get(_OPENED) == (hour, click):
            del st.session_state[_OPENED]

    if hour is not None and (found := series.picture_of_hour(hour)):
        frame, jpeg = found
        dialog = st.dialog(spoken(frame.at), on_dismiss=close)
        dialog(_show_frame)(jpeg, _facts(series, hour, frame))


def _show_frame(jpeg: bytes, facts: dict[str, str]) -> None:
    show_picture(jpeg, "The camera's frame in this hour")
    show_facts(facts)


def _facts(series: Series, hour: int, frame: Frame) -> dict[str, str]:
    target, cells, facts = series.target, frame.cells, {}
    period = Period.read(series, hour, hour + HOUR)
    for row in period.hours.dropna(axis="columns").to_dict("records"):
        facts["This hour"] = target.words(row["value"], row.get("lower"), row.get("upper"))
        if row["doubt"]:
            facts["In doubt"] = doubt_words(row["doubt"])
    for reading in period.station:
        facts["The station"] = target.words(reading)
    if len(period.training):
        facts["Training day"] = "The model learnt from this day, so it gives no estimate of it."
    elif target.classes and frame.usable:
        chosen = cells["prediction"]
        facts["This frame alone"] = f"{target.words(target.classes.index(chosen))} ({cells['p_' + chosen]:.0%})"
    elif frame.usable:
        facts["This frame alone"] = target.words(cells["prediction"], cells["lower"], cells["upper"])
    if cells.get("haze") is not None and (day_hazes := series.get("day_hazes")):
        facts["Haze"] = f"{cells['haze']:.2f}, {hazier_than(cells['haze'], day_hazes)}"
    if note := frame_note(frame):
        facts["Note"] = note
    facts["File"] = frame.file
    if len(series.models) > 1:
        facts["Model"] = f"Number {frame.model} of the {len(series.models)} in this series"
    return facts
