"""Make a new workspace from an export of any format. Nothing in the zip is trusted."""

import json
import secrets
import shutil
import sqlite3
import zipfile
import zlib
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, cast

from pofrm.analysis.modelfile import open_model
from pofrm.errors import FileError
from pofrm.files import atomic_file, write_atomically
from pofrm.photos import archives
from pofrm.photos.limits import MAX_MODEL_BYTES, MAX_TABLE_BYTES
from pofrm.photos.sources import Source
from pofrm.runtime.cache import Cache
from pofrm.runtime.progress import Progress, silent
from pofrm.runtime.runner import Runner
from pofrm.workspace.history import check_edit
from pofrm.workspace.monitorfiles import SERIES_ENTRY, import_series
from pofrm.workspace.store import FILES, Quota, QuotaPassed, Store, put
from pofrm.workspace.transfer.exporting import FORMAT, MANIFEST, is_local_key, travelling_tables
from pofrm.workspace.upgrades.export1 import fill_from_format_1
from pofrm.workspace.upgrades.steps import VERSION, empty_database
from pofrm.workspace.workspace import Workspace
from pofrm.workspace.workspaces import Workspaces

_MANIFEST_BYTES = 200_000_000
# What a manifest of the wrong shape raises, and then what a broken entry does.
_DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    OverflowError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
)
_KEPT = f"{FILES}/uploads/moved/workspace.zip"  # the photos are read from the zip, which is never unpacked


@dataclass(frozen=True)
class Imported:
    """The workspace that an import made, and the photos that its zip lacked."""

    key: str
    name: str
    missing: list[str]  # photos that the workspace lists, and the zip lacks


class _Unpacker:
    """Counts what is copied out of the zip, since a manifest may name one entry many times."""

    def __init__(self, archive: Path, quota: Quota | None) -> None:
        self.archive, self._quota, self._size = str(archive), quota, archive.stat().st_size

    def read(self, what: str, entry: object, most: int) -> bytes:
        data = Source(what, self.archive, str(entry)).read(most)
        self._count(len(data))
        return data

    def table(self, entry: object) -> bytes:
        return self.read("a table", entry, MAX_TABLE_BYTES)

    def series_into(self, store: Store) -> None:
        info = next((info for info in archives.entries(self.archive) if info.filename == SERIES_ENTRY), None)
        if info is None:
            return
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("not as an export packs it")
        self._count(info.file_size)
        with zipfile.ZipFile(self.archive) as archive, archive.open(info) as stream:
            import_series(store, cast(BinaryIO, stream))

    def _count(self, size: int) -> None:
        self._size += size
        if self._quota:
            self._quota.require(self._size)


def import_workspace(workspaces: Workspaces, stream: BinaryIO, file: str, progress: Progress = silent) -> Imported:
    """Import an export. It is built aside and then moved among the others, so a fault or a kill makes no workspace."""
    with workspaces.draft() as draft:
        store = Store(draft.folder / "workspace")
        archive = store.folder / _KEPT
        progress("Copying the zip", 0, 1)
        with atomic_file(archive) as kept:
            shutil.copyfileobj(stream, kept)
        try:
            document = _manifest(workspaces, archive, file)
            runner = Runner(cache=Cache(store.files / "cache.sqlite"), progress=progress)
            unpacker = _Unpacker(archive, workspaces.quota)
            missing = _fill(store, document, unpacker, runner)
            unpacker.series_into(store)
            workspace = _checked(store, runner)
            name = workspace.name.strip()
        except FileError as error:
            if error.file in (file, str(archive)):
                raise FileError(file, error.reason) from error
            raise FileError(file, f"cannot be imported: {Path(error.file).name} {error.reason}") from error
        except QuotaPassed:
            raise
        except _DAMAGE as error:
            raise FileError(file, "is damaged; export the workspace again") from error
        if workspaces.find(lambda other: other.name == name):
            name = f"{name} (imported)"
        store.set(name=name, id=secrets.token_hex(8))  # what was remembered of the draft's places no longer holds
        progress("Finishing", 0, 1)
        return Imported(workspaces.adopt(store.folder), name, missing)


def _manifest(workspaces: Workspaces, archive: Path, file: str) -> dict[str, Any]:
    entries = {entry.filename: entry.file_size for entry in archives.entries(str(archive))}
    most = _MANIFEST_BYTES
    if workspaces.quota:
        workspaces.quota.require(max(sum(entries.values()), archive.stat().st_size))
        most = min(most, workspaces.quota.limit // 10)  # parsed, it takes many times its size
    document = None
    if MANIFEST in entries:
        with suppress(ValueError, RecursionError):
            document = json.loads(Source(file, str(archive), MANIFEST).read(most))
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise FileError(file, "is not a whole POFRM workspace; a zip of photos goes on the Photos page")
    if document["version"] < 1:
        raise ValueError("no such format")
    if document["version"] > VERSION:
        raise FileError(file, f"was made by a newer POFRM (format {document['version']}); upgrade")
    return document


def _fill(store: Store, document: dict[str, Any], unpacker: _Unpacker, runner: Runner) -> list[str]:
    """Make the database in the export's own format. Returns the photos that are missing."""
    with closing(empty_database(document["version"])) as empty:
        write_atomically(store.database, empty.serialize())
    with store.change() as database:
        try:
            if document["version"] == 1:
                fill_from_format_1(database, document, unpacker.archive, unpacker.table, runner)
            else:
                _insert_rows(database, document["tables"], unpacker)
        except (sqlite3.IntegrityError, sqlite3.ProgrammingError) as error:
            raise ValueError("rows that no workspace holds") from error
        database.execute("UPDATE photos SET path = ?", [json.dumps(_KEPT)])
        put(database, id=secrets.token_hex(8))
        for number, entry in database.execute("SELECT number, file FROM fits").fetchall():
            name = f"{secrets.token_hex(8)}.pofrm"
            write_atomically(store.files / "fits" / name, unpacker.read("a model", entry, MAX_MODEL_BYTES))
            database.execute("UPDATE fits SET file = ? WHERE number = ?", [name, number])
        packed = {entry.filename for entry in archives.entries(unpacker.archive)}
        photos = database.execute("SELECT file, member FROM photos").fetchall()
        left = database.execute("SELECT file FROM skipped WHERE reason LIKE 'was not moved with%'").fetchall()
    return [file for file, member in photos if json.loads(member) not in packed] + [file for (file,) in left]


def _insert_rows(database: sqlite3.Connection, tables: dict[str, list[dict[str, Any]]], unpacker: _Unpacker) -> None:
    for table in travelling_tables(database):
        known = [column[1] for column in database.execute(f"PRAGMA table_info({table})")]
        for row in tables.get(table, []):
            if table == "meta" and (not isinstance(row["key"], str) or is_local_key(row["key"])):
                continue
            columns = [column for column in known if column in row]
            if not columns:
                raise ValueError("an empty row")
            names, marks = ", ".join(f'"{column}"' for column in columns), ", ".join("?" for _ in columns)
            cells = [row[column] for column in columns]
            values = [unpacker.table(cell["entry"]) if isinstance(cell, dict) else cell for cell in cells]
            database.execute(f"REPLACE INTO {table} ({names}) VALUES ({marks})", values)


def _checked(store: Store, runner: Runner) -> Workspace:
    """Upgrade it, and read each part once, so that damage shows now and not on some later page."""
    workspace = Workspace.open(store.folder)
    workspace.full_settings()
    for kind, body in store.rows("SELECT kind, body FROM edits"):
        check_edit(kind, body)
    for fit in workspace.fits.all():
        try:
            open_model(fit.path)
        except FileError as error:
            raise FileError(f"model {fit.number}", error.reason) from error
    workspace.training.refresh(runner)
    workspace.new.refresh(runner)
    return workspace
