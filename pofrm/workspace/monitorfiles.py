"""Say where a workspace keeps its monitor. An export has the series, but never the camera's place or password."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from pofrm.errors import FileError
from pofrm.files import atomic_file
from pofrm.monitor.database import FILE
from pofrm.monitor.now import read_now
from pofrm.monitor.series import copy_series, holds_series, reading
from pofrm.workspace.store import Store

SERIES_ENTRY = f"monitor/{FILE}"  # in an export


def series_folder(store: Store) -> Path:
    """Give the folder of the workspace's own series."""
    return store.files / "monitor"


def demo_folder(store: Store) -> Path:
    """Give the folder of the live demo."""
    return store.files / "monitor-demo"


def adopted_snapshots(store: Store) -> Path:
    """Give the folder of the snapshots that have become training photos, where no monitor deletes them."""
    return store.files / "snapshots"


@contextmanager
def series_to_export(store: Store) -> Iterator[Path | None]:
    """Give a copy of the series at one moment, or None if the workspace has no series."""
    folder = series_folder(store)
    if not holds_series(folder):
        yield None
        return
    for left in folder.glob(".export-*"):  # by an export that was killed
        shutil.rmtree(left, ignore_errors=True)
    with TemporaryDirectory(prefix=".export-", dir=folder) as aside:
        copy_series(folder, Path(aside) / FILE)
        yield Path(aside) / FILE


def import_series(store: Store, stream: BinaryIO) -> None:
    """Take in an exported series. It is read once, so that damage shows now."""
    folder = series_folder(store)
    with atomic_file(folder / FILE) as target:
        shutil.copyfileobj(stream, target)
    if not holds_series(folder):
        raise FileError(FILE, "is empty")
    with reading(folder) as series:
        read_now(series)
