"""The Photos page: add photos, give them labels, and see what was read."""

from collections import Counter
from html import escape

import streamlit as st

from pofrm.analysis.dataset import Dataset, narrow_span, what_is_missing
from pofrm.analysis.verdict import amount, reading
from pofrm.errors import PofrmError
from pofrm.report.describe import plural
from pofrm.tables.classes import class_title
from pofrm.ui import session
from pofrm.ui.components.messages import action, say, say_later
from pofrm.ui.components.navigation import next_step
from pofrm.ui.components.widgets import confirm
from pofrm.ui.lab.curves import point_to_own_curves
from pofrm.ui.panels.photos.following import follow_folders
from pofrm.ui.panels.photos.importing import show_importer, show_list
from pofrm.ui.panels.photos.joinchart import show_join
from pofrm.ui.panels.photos.labeldetails import show_details
from pofrm.ui.panels.photos.labelling import offer_tables, show_labelling
from pofrm.ui.panels.photos.photogrid import show_grid
from pofrm.ui.panels.photos.tablelist import TableControls, offer_tables_to_all
from pofrm.workspace.albums.album import Album
from pofrm.workspace.workspace import Workspace


def show_photos() -> None:
    """Draw the Photos page."""
    workspace = session.current()
    with st.container(key="folder-news"):
        follow_folders(workspace, workspace.training)
    if not workspace.training.photos:
        _show_empty(workspace)
        return
    data, problem = None, None
    try:
        data = workspace.dataset()
    except PofrmError as error:
        problem = error
    with st.container(key="photos-summary"):
        _show_summary(workspace, data)
    with st.expander("Add photos or a table", icon=":material/add:"):
        show_importer(_destination, "photos")
        warning = "Their tables, labels, masks and settings go too. Your models and your original files stay."
        confirm("Remove all photos", warning, workspace.remove_photos, "remove photos")
    with st.container(key="photos-labels"):  # on a phone, this comes after the photos
        show_labelling(workspace, data, problem)
        offer_tables_to_all(workspace.training)
    with st.container():
        if data:
            show_grid(workspace, data)
    with st.container(key="photos-tables"):
        st.html('<span id="labels"></span>')
        if data:
            for warning in data.warnings:
                say("warning", warning)
            show_join(workspace, data)
        show_details(workspace, data)


def _show_empty(workspace: Workspace) -> None:
    album = workspace.training
    st.markdown(
        "Add your photos. Labels can come from one folder for each class, from a table, from a monitoring "
        "station's exports, or you can set them here. With no readings, photos of one view still show haze."
    )
    show_importer(_destination, "photos")
    show_list("Skipped", [(each.file, each.reason) for each in album.skipped], ["File", "Why"])
    if sheets := album.table_files.all():
        if len(point_to_own_curves(workspace)) < len(sheets):
            st.markdown("**Waiting for their photos**")
        TableControls.of(workspace, album).show_tables({})


def _destination() -> tuple[Workspace, Album]:
    """Real photos never join the synthetic ones."""
    workspace = session.current()
    if workspace.is_demo:
        workspace = session.switch(session.workspaces().vacant())
        say_later("info", f"Your files went into the workspace “{workspace.name}”, apart from the demo.")
    return workspace, workspace.training


def _show_summary(workspace: Workspace, data: Dataset | None) -> None:
    if data is None:
        st.html(f'<p class="lead"><b>{plural(len(workspace.training.photos), "photo")}</b></p>')
        return
    missing, labels = what_is_missing(data), _labels_in_words(data)
    total = plural(len(data.photos) - len(data.copies), "photo")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.html(f'<p class="lead"><b>{total}</b>{f": {escape(labels)}" if labels else ""}</p>')
        cautions = f", with {plural(len(data.warnings), 'caution')}" if data.warnings else ""
        st.html(f'<a class="to-labels" href="#labels">Labels and tables{cautions} ↓</a>', width="content")
        if not missing and len(workspace.training.unreachable) < len(data.photos):
            next_step("Prepare", "Next: prepare")
    if offer_tables(workspace, data):
        return
    reasons = [why for row, why in data.left_out.items() if row not in data.copies]
    if missing and (data.tables or any(data.labels) or workspace.settings.no_station):
        say("warning", f"Not ready to fit: {missing}.")
    elif missing:
        say("warning", "No photo has a label yet. Add a table, or select photos and type their reading or class.")
        st.button("I have no station: measure haze alone", on_click=action(workspace.use_source, None))
    elif len(reasons) > len(data.rows) / 4:
        say("warning", f"{plural(len(reasons), 'photo')} will be left out of a fit. {_why_left_out(data, reasons)}")
    if not missing and (narrow := narrow_span(data)):
        say("warning", narrow)


def _why_left_out(data: Dataset, reasons: list[str]) -> str:
    for name, count in data.lacking_covariates().items():
        if count > len(reasons) / 2:
            return f"{count:,} of them have a label but no {name}: take that extra column away to use them."
    return f"The first: {reasons[0]}."


def _labels_in_words(data: Dataset) -> str:
    counts = Counter(data.labels[row] for row in data.rows)
    if data.classes is not None and data.quantity:
        sides = [f"{class_title(name)} in {counts[name]:,}" for name in data.classes]
        return f"{data.quantity.title} is {', '.join(sides)}"
    if data.classes is not None:
        return ", ".join(f"{counts[name]:,} {name}" for name in data.classes)
    values = [value for value in counts if isinstance(value, float)]
    if not values:
        return ""
    name = data.quantity.title if data.quantity else data.target
    return f"{name} from {reading(min(values))} to {amount(max(values), data.quantity)}"
