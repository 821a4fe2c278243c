"""The Workspaces page: name, reopen, delete and move them."""

import io
import re
from functools import partial

import streamlit as st

from pofrm.files import atomic_file
from pofrm.photos.limits import in_bytes
from pofrm.report.describe import plural
from pofrm.runtime.progress import Progress
from pofrm.ui import session
from pofrm.ui.components.messages import guarded, say, say_later
from pofrm.ui.components.navigation import go_to
from pofrm.ui.components.widgets import bound, confirm
from pofrm.ui.files import OfferedFile, keep, withdraw_all
from pofrm.ui.jobs import Done, cancel_jobs, start_job
from pofrm.ui.panels.photos.importing import take_uploads
from pofrm.workspace import visitors
from pofrm.workspace.albums.uploads import Upload
from pofrm.workspace.transfer.exporting import export_workspace
from pofrm.workspace.transfer.importing import import_workspace
from pofrm.workspace.workspace import Workspace
from pofrm.workspace.workspaces import Workspaces


def show_workspaces() -> None:
    """Draw the Workspaces page."""
    workspaces = session.workspaces()
    st.markdown("A workspace holds one set of photos with its labels, masks and models. Every change is saved at once.")
    if workspaces.quota:
        used = f"{workspaces.quota.used / 1e6:.0f} MB of {in_bytes(workspaces.quota.limit)}"
        say("info", f"Yours are private to this browser, and take {used}. {expiry_note()}")
    for key in workspaces.all_keys():
        with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"workspace-{key}"):
            with guarded():
                _show_one(workspaces.open(key), key)
            warning = "Its uploads, labels, masks and models go for good. Your original files stay."
            confirm("Delete", warning, partial(_delete, workspaces, key), f"delete {key}")
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("Start a new one")
        with st.form("new workspace", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
            name = st.text_input("Its name", placeholder="Such as Rooftop camera", max_chars=80)
            created = st.form_submit_button("Create", type="primary")
        if created:
            session.switch(workspaces.create(name.strip() or "New workspace"))
            go_to("Photos")
    with right:
        st.subheader("Bring one from another machine")
        take_uploads("A zip that POFRM exported", "workspace", partial(_start_import, workspaces), several=False)


def expiry_note() -> str:
    """Tell a hosted visitor how long their work is kept."""
    return (
        f"This server deletes your work {visitors.expiry_hours():g} hours after your last visit; export it to keep it."
    )


def _show_one(workspace: Workspace, key: str) -> None:
    def rename(name: str) -> None:
        workspace.store.set(name=name.strip() or workspace.name)

    options = {"key": f"name {key}", "label_visibility": "collapsed", "width": 280}
    bound(st.text_input, "Name", workspace.name, rename, **options)
    st.caption(f"{plural(len(workspace.training.photos), 'photo')}, {plural(len(workspace.fits.all()), 'model')}")
    here = key == session.current_key()
    if st.button("In use" if here else "Open", key=f"open {key}", disabled=here, width=80):
        session.switch(key)
        go_to("Results" if workspace.fits.current else "Photos")
    if st.button("Export", key=f"export {key}", icon=":material/download:"):
        start_job("The export", partial(_export, session.workspaces(), workspace), workspace=key)


def _delete(workspaces: Workspaces, key: str) -> None:
    was_open = key == session.current_key()
    cancel_jobs(key)
    withdraw_all(workspaces.root)
    workspaces.delete(key)
    if was_open:
        session.switch(workspaces.last_used)
    say_later("success", "The workspace is deleted.")


def _export(workspaces: Workspaces, workspace: Workspace, progress: Progress) -> Done:
    name = re.sub(r"\W+", "-", f"{workspace.name} workspace").strip("-")
    file = OfferedFile(workspaces.draft(), f"{name}.zip")
    try:
        with atomic_file(file.path, sync=False) as stream:
            missing = export_workspace(workspace, stream, progress)
    except BaseException:  # a cancel too
        file.draft.discard()
        raise
    keep(file)
    if not missing:
        return Done(f"“{workspace.name}” is exported.", file=file)
    first = missing[0]
    text = (
        f"The export lacks {plural(len(missing), 'photo')}, such as {first.file}, which {first.reason}. "
        "If their folder has moved, open it again on Photos, and export once more."
    )
    return Done(text, kind="warning", file=file)


def _start_import(workspaces: Workspaces, uploads: list[Upload]) -> None:
    name, data = uploads[0]
    start_job("The import", partial(_import, workspaces, name, data))


def _import(workspaces: Workspaces, name: str, data: bytes, progress: Progress) -> Done:
    found = import_workspace(workspaces, io.BytesIO(data), name, progress)
    if not found.missing:
        return Done(f"“{found.name}” is here.", workspace=found.key)
    text = (
        f"“{found.name}” is here, but its zip lacks {plural(len(found.missing), 'photo')}, "
        f"such as {found.missing[0]}. Add them on Photos; their labels and masks are kept."
    )
    return Done(text, kind="warning", workspace=found.key)
