"""Where the app's own files are, and how any file is written safely."""

import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import BinaryIO
from urllib.parse import quote_from_bytes

from platformdirs import user_data_path

from pofrm.errors import FileError

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries app.py, pages/ and assets/ inside the package; a checkout has them beside it.
APP_ROOT = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
ASSETS = APP_ROOT / "assets"


def data_folder() -> Path:
    """Give the folder in which POFRM keeps workspaces and fetched readings."""
    return Path(os.environ.get("POFRM_HOME") or user_data_path("pofrm", appauthor=False))


@contextmanager
def atomic_file(path: str | Path, *, sync: bool = True) -> Iterator[BinaryIO]:
    """Write beside `path`, then rename: a reader sees the old file or the whole new one."""
    target = Path(path)
    draft = target.parent / f".{secrets.token_hex(8)}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as stream:
                yield stream
                if sync:
                    stream.flush()
                    os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(str(path), f"cannot be written ({error.strerror or error})") from error


def write_atomically(path: str | Path, data: bytes, *, sync: bool = True) -> None:
    """Write a file so that a reader sees the old one or the whole new one."""
    with atomic_file(path, sync=sync) as stream:
        stream.write(data)


def sqlite_uri(path: PurePath, mode: str) -> str:
    """Make the URI by which SQLite opens the database at an absolute path, in the mode "ro", "rw" or "rwc".

    `Path.as_uri` would make the server of a Windows share the URI's host, which SQLite refuses.
    """
    text = path.as_posix()
    slashes = "//" if text.startswith("/") else "///"  # the second is for a drive's letter
    return f"file:{slashes}{quote_from_bytes(os.fsencode(text), safe='/:')}?mode={mode}"


def back_up_database(database: Path, backup: Path) -> None:
    """Copy an SQLite file before it is migrated. The caller holds its write lock, and has changed nothing yet."""
    draft = backup.with_name(f".{backup.name}.part")
    draft.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as target:
        source.backup(target)
    draft.replace(backup)
