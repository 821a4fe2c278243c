"""Folders for work that is not finished. What a killed process leaves in them is swept away later."""

import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from pofrm.errors import FileError


class Draft:
    """An empty folder in `parent`. Its lock tells every process that it is in use, and dies with this one."""

    def __init__(self, parent: Path) -> None:
        self.folder = parent / secrets.token_hex(8)
        self._lock = _lock_of(self.folder)
        try:
            self._lock.acquire()
            self.folder.mkdir()
        except OSError as error:
            raise FileError(parent.name, f"cannot be written ({error.strerror}); all earlier work is kept") from error

    def __enter__(self) -> "Draft":
        return self

    def __exit__(self, *error: object) -> None:
        self.discard()

    def discard(self) -> None:
        """Delete the folder and release its lock."""
        _remove(self.folder, self._lock)


def sweep_drafts(parent: Path) -> None:
    """Delete the drafts that no living process holds."""
    for folder in {path.with_suffix("") for path in parent.glob("*")}:
        lock = _lock_of(folder)
        with suppress(OSError):  # a lock that is held times out at once
            lock.acquire(blocking=False)
            _remove(folder, lock)


def _lock_of(folder: Path) -> FileLock:
    return FileLock(folder.with_suffix(".lock"), thread_local=False)


def _remove(folder: Path, lock: FileLock) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    lock.release()
    with suppress(OSError):
        Path(lock.lock_file).unlink()
