"""Show the controls that add photos and tables to an album."""

from collections.abc import Callable, Sequence

import pandas as pd
import streamlit as st
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from pofrm.analysis.scanning import digest_of
from pofrm.remote.readings import is_fetched
from pofrm.report.describe import plural
from pofrm.runtime.progress import Progress
from pofrm.runtime.runner import Runner
from pofrm.ui import session
from pofrm.ui.components.messages import guarded, say_later
from pofrm.ui.jobs import Done, start_job
from pofrm.workspace.albums.album import Added, Album
from pofrm.workspace.albums.uploads import Upload
from pofrm.workspace.workspace import Workspace

JUST_ADDED = "just added"  # in the session: the digest of a file that was added on its own
Destination = Callable[[], tuple[Workspace, Album]]


def take_uploads(label: str, key: str, use: Callable[[list[Upload]], object], *, several: bool = True) -> None:
    """Show an uploader that hands its files to `use` once, and then empties itself."""
    key = f"{key} {session.current().id}"  # files that were meant for one workspace never land in another
    turn = st.session_state.get(f"{key} turn", 0)
    given = st.file_uploader(label, key=f"{key} {turn}", accept_multiple_files=several)
    if not given:
        return
    files = given if isinstance(given, list) else [given]
    st.session_state[f"{key} turn"] = turn + 1
    uploads = [(file.name, file.getvalue()) for file in files]
    _release(files)
    with guarded(say_later):
        use(uploads)
    st.rerun()


def show_importer(destination: Destination, key: str) -> None:
    """Show the uploader and, on the user's own machine, the box for a path or an address."""

    def add(how: Callable[[Album, Runner], Added]) -> None:
        workspace, album = destination()

        def work(progress: Progress) -> Done:
            added = how(album, workspace.runner(progress))
            # A table that is added on its own is meant to be used. One among class folders is only offered.
            if added.only_tables and album == workspace.training:
                workspace.use_tables([*(sheet.file for sheet in album.table_files.in_use()), *added.tables])
            elif added.photos and album == workspace.training:
                workspace.use_tables_if_unlabelled(added.tables)
                workspace.improve_guess()
            return _announcement(added)

        start_job("The import", work)

    def add_uploads(uploads: list[Upload]) -> None:
        st.session_state[JUST_ADDED] = digest_of(uploads[0][1]) if len(uploads) == 1 else None
        add(lambda album, runner: album.add_uploads(uploads, runner))

    take_uploads("Drop a zip, photos or tables here. For many photos, one zip is far quicker.", key, add_uploads)
    if session.is_local():
        with (
            st.form(f"{key} path {session.current().id}", border=False),
            st.container(horizontal=True, vertical_alignment="bottom"),
        ):
            path = st.text_input(
                "Or open a folder or zip on this computer",
                placeholder="Its path. Nothing in it is changed, and new photos in it are noticed.",
            )
            opened = st.form_submit_button("Open")
        st.caption("For a station's readings, you can also give the address of a published table, or `openaq:SENSOR`.")
        if opened and (text := path.strip().strip("\"'")):
            how = Album.add_address if is_fetched(text) else Album.add_path
            with guarded(say_later):
                add(lambda album, runner: how(album, text, runner))
            st.rerun()


def offer_to_fetch(workspace: Workspace, album: Album) -> None:
    """Show a button that brings the album's fetched tables up to date, if it has any."""

    def work(progress: Progress) -> Done:
        before = album.table_digest
        album.fetch_again(workspace.runner(progress))
        return Done("There are no newer readings." if album.table_digest == before else "The readings are up to date.")

    if album.fetched and st.button("Fetch newer readings", icon=":material/sync:", type="tertiary"):
        start_job("The fetch", work)


def show_list(title: str, rows: Sequence[tuple[str, ...]], columns: Sequence[str]) -> None:
    """Show a counted list of rows, or nothing if there are none."""
    if rows:
        st.markdown(f"**{title}: {len(rows):,}**")
        table = pd.DataFrame(rows, columns=columns)
        st.dataframe(table, hide_index=True, height=min(38 + 35 * len(rows), 250))


def _release(files: Sequence[UploadedFile]) -> None:
    """Free uploads, which Streamlit would keep in memory until the visit ends. It has no public way to do that."""
    context = get_script_run_ctx()
    for file in files:
        if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
            context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)
        file.close()


def _announcement(added: Added) -> Done:
    parts = []
    if added.photos:
        parts.append(f"Added {plural(added.photos, 'photo file')}.")
    if added.known:
        parts.append(f"{plural(added.known, 'photo')} had been added before.")
    if added.tables:
        parts.append(f"Read {plural(len(added.tables), 'table')}.")
    if added.credit:
        parts.append(added.credit)
    kind = "success" if parts else "warning"
    if added.skipped:
        kind = "info" if parts else kind
        first, lead_in = added.skipped[0], ", such as" if len(added.skipped) > 1 else ":"
        parts.append(f"Skipped {plural(len(added.skipped), 'file')}{lead_in} {first.file}, which {first.reason}.")
    return Done(" ".join(parts) or "No photo or table was found there.", kind)
