"""Show which reading each training photo got, before any fit."""

from typing import Any

import streamlit as st

from pofrm.analysis.dataset import Dataset
from pofrm.analysis.pictures import picture
from pofrm.plots.join import join_figure
from pofrm.report.describe import plural
from pofrm.ui.components.messages import guarded
from pofrm.ui.components.text import md, show_picture
from pofrm.ui.components.widgets import chart
from pofrm.ui.panels.cards import label_text
from pofrm.ui.panels.photos.importing import show_list
from pofrm.workspace.workspace import Workspace

_OPENED = "join opened"


def show_join(workspace: Workspace, data: Dataset) -> None:
    """Chart the photos on the station's readings, if they were joined by time."""

    def open_photo(point: dict[str, Any]) -> None:
        row = point["customdata"]
        st.session_state[_OPENED] = row[0] if isinstance(row, list) else row

    if not data.readings:
        return
    chart(join_figure(data, data.readings), "join", open_photo)
    total, without = len(data.photos) - len(data.copies), sorted(data.unmatched.keys() - data.copies)
    with st.container(horizontal=True, vertical_alignment="center"):
        hint = "Click a mark to see its photo, and drag to zoom."
        sheets = workspace.training.table_files
        if len({sheets.photos_of(sheet) for sheet in sheets.in_use()} - {None}) > 1:
            hint += " Where tables cover the same time, the line is the first one's."
        st.caption(f"{total - len(without):,} of {plural(total, 'photo')} have a reading. {hint}", width="content")
        if without and st.button("Why the others have none", type="tertiary", icon=":material/help:"):
            _show_reasons([(data.photos[row].file, data.unmatched[row]) for row in without])
    if (row := st.session_state.pop(_OPENED, None)) in range(len(data.photos)):
        _show_photo(workspace, data, row)


@st.dialog("Photos without a reading", width="large")
def _show_reasons(rows: list[tuple[str, str]]) -> None:
    show_list("Left out of a fit", rows, ["File", "Why"])
    st.caption("If they should have one, look at the zones and the nearest reading under “Times”, or add a table.")


@st.dialog("The photo and its reading", width="medium")
def _show_photo(workspace: Workspace, data: Dataset, row: int) -> None:
    photo, time, label = data.photos[row], data.times[row], data.labels[row]
    with guarded():
        show_picture(picture(photo, workspace.runner()), photo.file)
    st.markdown(f"**{md('No reading' if label is None else label_text(label, data.quantity))}**")
    taken = f", taken {time.isoformat(' ', 'minutes')}" if time else ""
    reason = f" Left out of a fit: {data.left_out[row]}." if row in data.left_out else ""
    st.caption(md(f"{photo.file}{taken}.{reason}"))
