"""The controls that say where the training labels come from."""

from contextlib import suppress
from functools import partial

import streamlit as st

from pofrm.analysis.dataset import Dataset
from pofrm.analysis.settings import title
from pofrm.analysis.typedreadings import typed_quantity
from pofrm.errors import PofrmError
from pofrm.report.describe import plural
from pofrm.tables.offers import extra_columns, offers
from pofrm.ui.components.messages import action, say
from pofrm.ui.components.settings import show_setting
from pofrm.ui.components.widgets import bound
from pofrm.ui.panels.photos.tablelist import WIDTH, TableControls
from pofrm.workspace.workspace import Workspace

_FOLDERS, _TYPED, _NO_STATION = "Folder names", "Typed readings", "No station: haze alone"


def show_labelling(workspace: Workspace, data: Dataset | None, problem: PofrmError | None) -> None:
    """Show where the labels come from, and what is predicted. `problem` is why there is no `data`."""
    controls = TableControls.of(workspace, workspace.training)
    uses_tables = bool(workspace.training.table_files.in_use()) and not workspace.settings.no_station
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _show_source(workspace)
        if uses_tables:
            _show_target(workspace, data, controls, problem)
    if workspace.settings.no_station:
        st.caption(
            "The model will measure how hazy each view is, against its clearest days. "
            "It needs no readings, and gives no concentration."
        )
    if count := workspace.labels_aside:
        say("info", f"You set {plural(count, 'label')} by hand for another target or cut. Choose it again to use them.")
    if workspace.waits_for_table:
        target = workspace.settings.target
        say("warning", f"The table of {target} is no longer in its folder. Put it back, or put a newer one there.")
        st.button("Take the labels from folder names", on_click=action(workspace.reset_tables))
    elif problem and not controls.show_question(problem):
        if problem.setting == "target" and workspace.settings.target is None:
            say("info", f"Choose a column under “{title('target')}”.")
            return
        say("error", problem.worded(title))
        with st.container(horizontal=True):
            if uses_tables:
                st.button("Start afresh with the tables", on_click=action(workspace.reset_tables))
            if workspace.settings.classes:
                st.button("Forget the class order", on_click=action(workspace.change, classes=()))


def offer_tables(workspace: Workspace, data: Dataset) -> bool:
    """Offer the tables that came with photos of no clear classes as their labels. Returns whether it asked."""
    files = [sheet.file for sheet in workspace.training.table_files.all()]
    if not files or data.tables or data.ordered or workspace.settings.relabel or workspace.settings.no_station:
        return False
    doubt = "These folder names may not be classes" if any(data.labels) else "The photos are in no class folders"
    which, them = (f"the table {files[0]}", "it") if len(files) == 1 else (f"{len(files):,} tables", "them")
    say("info", f"{doubt}, and {which} came with them.")
    st.button(f"Take the labels from {them}", type="primary", on_click=action(workspace.use_tables, files))
    return True


def _show_source(workspace: Workspace) -> None:
    sheets = workspace.training.table_files.all()
    files, used = sorted(sheet.file for sheet in sheets), [sheet.file for sheet in sheets if sheet.used]
    sources: dict[str, list[str] | None] = {_FOLDERS: [], **{file: [file] for file in files}}
    if len(files) > 1:
        sources["Both tables" if len(files) == 2 else f"All {len(files):,} tables"] = files
    if 1 < len(used) < len(files):
        sources[f"{len(used):,} of the {len(files):,} tables"] = used
    if not used and typed_quantity(workspace.settings.relabel.values()):
        sources = {_TYPED: [], **{name: chosen for name, chosen in sources.items() if chosen}}
    current = next(name for name, chosen in sources.items() if set(chosen or ()) == set(used))
    sources[_NO_STATION] = None
    bound(
        st.selectbox,
        "Labels come from",
        _NO_STATION if workspace.settings.no_station else current,
        lambda name: workspace.use_source(sources[name]),
        options=list(sources),
        help="One folder for each class, a table that names the photos, or a station's exports with times. "
        "Add a table, or its address, under “Add photos or a table”.",
        width=WIDTH,
    )


def _show_target(
    workspace: Workspace, data: Dataset | None, controls: TableControls, problem: PofrmError | None
) -> None:
    settings, tables, files = workspace.settings, workspace.training.table_files.tables(), workspace.sample_of_files
    target = settings.target or (data.target if data else None)
    offered, extras = [], []
    with suppress(PofrmError):  # `problem` says what is wrong
        offered = offers(tables, files)
        extras = extra_columns(tables, target, files, settings.where) if target else []
    names = list(dict.fromkeys([*(offer.name for offer in offered), *filter(None, [target])]))
    bound(st.selectbox, title("target"), target, workspace.use_target, options=names, width=300)
    controls.show_choices(data.choices if data else [], problem)
    numbers = [offer for offer in offered if offer.numeric]
    if any(offer.name == target for offer in numbers) or settings.above is not None:
        show_setting("above", settings, partial(workspace.use_target, target), width=WIDTH)
    others = list(dict.fromkeys([*(offer.name for offer in extras), *settings.covariates]))
    if others:
        options: dict[str, object] = {"options": others, "width": 320, "wrap": True}
        names_with_tables = {offer.name: f"{offer.name} · {offer.table}" for offer in numbers}
        if len({offer.table for offer in offered}) > 1:
            options["format_func"] = lambda name: names_with_tables.get(name, name)
        show_setting("covariates", settings, workspace.change, **options)
