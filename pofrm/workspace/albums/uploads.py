"""Keep uploaded files on disk. A zip is kept whole and never unpacked, so none of its names can become a path."""

import io
import json
import re
import time
import zipfile
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from pofrm.errors import FileError
from pofrm.files import atomic_file, write_atomically
from pofrm.photos import archives
from pofrm.photos.names import numbered
from pofrm.photos.sources import digest_of
from pofrm.workspace.store import FILES, Store

Upload = tuple[str, bytes]  # a name, which may hold folders, and the file's bytes
LOOSE = "upload.zip"  # holds the files of one upload that came in no zip
_OFFICE = (".xlsx", ".ods", ".docx", ".pptx", ".pofrm")
_STARTED = time.time()
_ABANDONED_SECONDS = 3600


def keep_uploads(store: Store, uploads: Sequence[Upload]) -> list[Path]:
    """Store each uploaded zip, and all loose files in one more. If any is refused, none is kept.

    They are named by content, so that an upload that is repeated takes no more room.
    """
    sweep(store)
    store.require_room(sum(len(data) for _, data in uploads))
    paths: list[Path] = []
    try:
        for name, data in uploads:
            if _is_zip(name, data):
                stem = re.sub(r"[^\w .()-]", "_", PurePosixPath(name).stem)[:60].strip(" .") or "photos"
                paths.append(_folder(store) / digest_of(data) / f"{stem}.zip")
                write_atomically(paths[-1], data)
        if loose := [upload for upload in uploads if not _is_zip(*upload)]:
            digest = digest_of(ascii([(name, digest_of(data)) for name, data in loose]).encode())
            paths.append(_folder(store) / digest / LOOSE)
            with atomic_file(paths[-1]) as stream:
                _write_zip(loose, stream)
        if store.quota:
            store.require_room(_growth_on_unpacking(store.quota.folder))
    except BaseException as error:
        discard_unused(store, paths)
        if isinstance(error, FileError):
            raise FileError(Path(error.file).name, f"{error.reason}; all earlier work is kept") from error
        raise
    return paths


def zipped(uploads: Sequence[Upload]) -> bytes:
    """Pack files into a zip in memory."""
    _write_zip(uploads, stream := io.BytesIO())
    return stream.getvalue()


def discard_unused(store: Store, among: Collection[Path]) -> None:
    """Delete those of these uploads that no photo points to. The user's own files are never among them."""
    used = {store.folder / json.loads(path) for (path,) in store.rows("SELECT DISTINCT path FROM photos")}
    for path in among:
        if path not in used and path.parent.parent == _folder(store):
            with suppress(OSError):
                path.unlink(missing_ok=True)
                path.parent.rmdir()


def sweep(store: Store) -> None:
    """Delete what a killed server left behind: half-written files, and uploads that were never read."""
    oldest = max(_STARTED, time.time() - _ABANDONED_SECONDS)
    left = []
    for path in (*store.files.rglob(".*.part"), *_folder(store).glob("*/*.zip")):
        with suppress(OSError):
            if path.stat().st_mtime < oldest:
                left.append(path)
    for path in left:
        if path.suffix == ".part":
            with suppress(OSError):
                path.unlink()
    discard_unused(store, left)


def _folder(store: Store) -> Path:
    return store.files / "uploads"


def _write_zip(uploads: Sequence[Upload], stream: BinaryIO) -> None:
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in uploads:
            free = next(free for free in numbered(name) if free not in archive.NameToInfo)
            archive.writestr(zipfile.ZipInfo(free), data)


def _growth_on_unpacking(folder: Path) -> int:
    """How many more bytes all of a visitor's zips hold than they take on disk."""
    growth = 0
    for path in folder.rglob(f"{FILES}/uploads/*/*.zip"):
        with suppress(FileError, OSError):  # a damaged zip is refused when it is read
            growth += max(0, sum(info.file_size for info in archives.entries(str(path))) - path.stat().st_size)
    return growth


def _is_zip(name: str, data: bytes) -> bool:
    return name.lower().endswith(".zip") or (data.startswith(b"PK\x03\x04") and not name.lower().endswith(_OFFICE))
