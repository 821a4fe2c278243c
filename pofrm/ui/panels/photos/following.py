"""Keep a page true to the folders that its album was given."""

from dataclasses import dataclass
from time import monotonic

import streamlit as st

from pofrm.analysis.settings import title
from pofrm.errors import PofrmError
from pofrm.runtime.progress import Progress
from pofrm.ui.components.messages import guarded, say
from pofrm.ui.components.timers import keep_up
from pofrm.ui.jobs import computed
from pofrm.workspace.albums.album import Album
from pofrm.workspace.workspace import Workspace

_SECONDS = 3  # between two looks at the folders
_FEW_PHOTOS = 3000  # a look at more would slow each click, so only the timer takes it
_PAUSE_PER_LOOK = 20  # on a slow drive, the pause after a look is this many times as long as it


@dataclass
class _Watch:
    pending: tuple = ()  # changes that are being taken in; until they are, no look starts the work anew
    shown: tuple = ()
    next_look: float = 0.0


def follow_folders(workspace: Workspace, album: Album) -> None:
    """Bring the album up to date with its opened folders, and draw the page again whenever they change.

    Call it before anything is read from the album.
    """

    def work(progress: Progress) -> bool:
        follow = workspace.follow if album == workspace.training else album.follow
        follow(workspace.runner(progress))
        return True

    if not album.followed:
        return
    watch = st.session_state.setdefault(f"watch {workspace.id} {album.name}", _Watch())
    if not watch.pending and len(album.photos) <= _FEW_PHOTOS:
        watch.pending = album.changes_on_disk()
    failed: tuple = ()
    try:
        if watch.pending and computed(f"Reading the folder of {album.name} photos", watch.pending, work):
            watch.pending = ()
    except PofrmError as error:
        failed, watch.pending = watch.pending, ()
        say("error", error.worded(title))
    watch.shown = _state(album, failed)
    for root in album.out_of_reach:
        say("warning", f"{root} is not there now, so its photos cannot be read. If it has moved, open it again.")
    keep_up(f"folders-{album.name}", _SECONDS, lambda: _has_changed(album, watch))


def _has_changed(album: Album, watch: _Watch) -> bool:
    start = monotonic()
    if watch.pending or start < watch.next_look:
        return False
    with guarded(lambda kind, text: None):  # the page will say what is wrong
        changes = album.changes_on_disk()
        watch.next_look = start + _PAUSE_PER_LOOK * (monotonic() - start)
        if _state(album, changes) != watch.shown:
            watch.pending = changes
            return True
    return False


def _state(album: Album, changes: tuple) -> tuple:
    """Another tab or a fit may have taken the changes in already."""
    return changes, [folder.stamp for folder in album.followed.values()], album.out_of_reach
