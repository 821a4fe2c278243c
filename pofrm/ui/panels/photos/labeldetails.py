"""Show the Photos page's seldom needed panes: tables, times, the quantity, classes and the import report."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pofrm.analysis.dataset import Dataset
from pofrm.report.describe import plural
from pofrm.tables.quantities import OTHER, QUANTITIES
from pofrm.ui.components.messages import action
from pofrm.ui.components.settings import show_setting
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import bound
from pofrm.ui.panels.photos.importing import offer_to_fetch, show_list
from pofrm.ui.panels.photos.tablelist import WIDTH, TableControls
from pofrm.workspace.workspace import Workspace

_UNITS = ("µg/m³", "mg/m³", "ppb", "ppm", "m", "km", "mi", "%")


def show_details(workspace: Workspace, data: Dataset | None) -> None:
    """Show the row of panes, and the chosen one. Those that can mend a failed join need no `data`."""
    settings, controls = workspace.settings, TableControls.of(workspace, workspace.training)
    panes: dict[str, Callable[[], None]] = {}
    if workspace.training.table_files.all():
        panes["Tables"] = partial(controls.show_tables, data.clocks if data else {})
    panes["Times"] = partial(_show_times, workspace, controls, data)
    has_numbers = bool(data.quantity and data.table) if data else bool(workspace.training.table_files.in_use())
    if has_numbers or settings.quantity or settings.unit:
        panes["Quantity and unit"] = partial(_show_quantity, workspace, data)
    if data and len(data.classes or ()) > 1 and settings.above is None:
        panes["Class order"] = partial(_show_class_order, workspace, data)
    if data:
        panes["Import report"] = partial(_show_report, workspace, data)
    key = f"details {workspace.id}"
    if st.session_state.get(key) not in panes:
        st.session_state[key] = None
    with st.container(horizontal=True, vertical_alignment="center"):
        chosen = st.pills("Details", list(panes), key=key, label_visibility="collapsed")
        if data:
            st.caption(_tally(workspace, data), width="content")
        offer_to_fetch(workspace, workspace.training)
    if chosen:
        with st.container(border=True, key="details"):
            panes[chosen]()


def _show_times(workspace: Workspace, controls: TableControls, data: Dataset | None) -> None:
    settings = workspace.settings
    by_time = data.joined_by == "time" if data else bool(workspace.training.table_files.in_use())
    with st.container(horizontal=True):
        if by_time or settings.camera_zone or settings.table_zone:
            controls.show_clocks()
            show_setting("tolerance", settings, workspace.change, step=5.0, width=WIDTH)
    with st.container(horizontal=True):
        for name in ("since", "until", "hours"):
            show_setting(name, settings, workspace.change, width=WIDTH)
        show_setting("clock_offset", settings, workspace.change, step=0.5, width=WIDTH)
    if data and data.table in data.clocks:
        st.caption(md(f"The times of {data.table}: {data.clocks[data.table]}."))


def _show_quantity(workspace: Workspace, data: Dataset | None) -> None:
    settings, found = workspace.settings, data.quantity if data else None
    titles = {key: quantity.title for key, quantity in QUANTITIES.items()} | {OTHER: "Something else"}
    if settings.quantity:
        titles.setdefault(settings.quantity, settings.quantity)
    units = list(dict.fromkeys([*filter(None, [settings.unit]), *_UNITS]))
    with st.container(horizontal=True):
        told = f"As the table tells: {titles.get(found.key, found.title)}" if found else None
        boxes = {"options": list(titles), "format_func": titles.get, "placeholder": told}
        show_setting("quantity", settings, workspace.change, width=280, **boxes)
        told = f"As the table tells: {found.unit or 'none'}" if found else None
        boxes = {"options": units, "accept_new_options": True, "placeholder": told}
        show_setting("unit", settings, workspace.change, width=280, **boxes)
    st.caption("They say what the table's numbers are, and so set the scale, the possible range and the index class.")


def _show_class_order(workspace: Workspace, data: Dataset) -> None:
    classes = data.classes or []

    def move(place: int, name: str) -> None:
        others = [other for other in classes if other != name]
        workspace.change(classes=[*others[:place], name, *others[place:]])

    st.markdown("Classes, from clean to polluted" if data.ordered else "These classes have no known order")
    with st.container(horizontal=True):
        for place, name in enumerate(classes):
            bound(st.selectbox, f"Place {place + 1}", name, partial(move, place), options=classes, width=WIDTH)
    if not data.ordered:
        st.button("This is their order", on_click=action(workspace.change, classes=classes))


def _tally(workspace: Workspace, data: Dataset) -> str:
    lost = workspace.training.unreachable
    ready = sum(data.photos[row].file not in lost for row in data.rows)
    counts = {
        "out of reach": len(data.rows) - ready,
        "left out": len(data.left_out) - len(data.copies),
        "duplicate": len(data.copies),
        "skipped": len(workspace.training.skipped),
        "gone from their folder": len(workspace.training.gone),
        "unmatched in the table": len(data.unused_rows),
    }
    return ", ".join([f"{ready:,} ready", *(f"{count:,} {what}" for what, count in counts.items() if count)])


def _show_report(workspace: Workspace, data: Dataset) -> None:
    album = workspace.training
    reasons = {row: (data.photos[row].file, why) for row, why in sorted(data.left_out.items())}
    days = {time.date() for time in data.times if time}
    taken = f"{sum(map(bool, data.times)):,} have a capture time, on {plural(len(days), 'day')}"
    matched = f" Photos were matched to {data.table} by {data.joined_by}." if data.table else ""
    st.markdown(md(f"{plural(len(data.photos), 'photo file')} read; {taken}.{matched}"))
    columns = ["File", "Why"]
    show_list("Photos left out of a fit", [each for row, each in reasons.items() if row not in data.copies], columns)
    show_list("Copies, which count once", [each for row, each in reasons.items() if row in data.copies], columns)
    show_list("Files skipped", [(each.file, each.reason) for each in album.skipped], columns)
    show_list(
        "Gone from their folder; their masks and labels wait for them", [(file,) for file in album.gone], ["File"]
    )
    show_list("Rows without a photo", [(row,) for row in data.unused_rows], ["Row"])
