"""Export a workspace as one zip, to move it to another machine. The zip holds every photo, and names no path.

Its manifest holds the rows of the database, so that an import can take the upgrades that a workspace takes.
"""

import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from pofrm.errors import FileError, PofrmError
from pofrm.photos.limits import in_bytes
from pofrm.photos.sources import Skipped, Source, digest_of
from pofrm.runtime.progress import Progress, silent
from pofrm.workspace.monitorfiles import SERIES_ENTRY, series_to_export
from pofrm.workspace.upgrades.steps import VERSION
from pofrm.workspace.workspace import Workspace

FORMAT, MANIFEST = "pofrm-workspace", "workspace.json"


def export_workspace(workspace: Workspace, stream: BinaryIO, progress: Progress = silent) -> list[Skipped]:
    """Write the zip, one file at a time. Returns the photos that could not be read, and so are not in it."""
    tables, quota = _snapshot(workspace), workspace.store.quota
    with zipfile.ZipFile(stream, "w") as archive:
        packer = _Packer(archive, quota.limit if quota else None)
        for row in tables["fits"]:
            model = Source(f"Model {row['number']}. {row['name']}", str(workspace.store.files / "fits" / row["file"]))
            row["file"] = packer.add(f"fits/{row['number']}.pofrm", model.read())
        missing = _pack_photos(workspace, tables["photos"], packer, progress)
        for row in (row for rows in tables.values() for row in rows):
            for column, value in row.items():
                if isinstance(value, bytes):
                    row[column] = {"entry": packer.add(f"data/{digest_of(value)}", value, zipfile.ZIP_DEFLATED)}
        with series_to_export(workspace.store) as series:
            if series:
                progress("Packing the monitor's series", 0, 1)
                packer.add_file(SERIES_ENTRY, series)
        manifest = {"format": FORMAT, "version": VERSION, "tables": tables}
        packer.add(MANIFEST, json.dumps(manifest).encode(), zipfile.ZIP_DEFLATED)
    return missing


def travelling_tables(database: sqlite3.Connection) -> list[str]:
    """List the database's tables that are exported. Those named `local_…` may hold paths, and stay behind."""
    names = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
    return [name for name in names if not name.startswith(("local_", "sqlite_")) and name != "receipts"]


def is_local_key(key: object) -> bool:
    """Tell whether a stored value stays on its machine, as those that may hold a path or a password do."""
    return key == "id" or str(key).startswith("local ")


class _Packer:
    """Counts what it packs as unpacked bytes, since a small upload can hold very large photos."""

    def __init__(self, archive: zipfile.ZipFile, limit: int | None) -> None:
        self._archive, self._limit, self._size = archive, limit, 0

    def add(self, entry: str, data: bytes, method: int = zipfile.ZIP_STORED) -> str:
        if entry not in self._archive.NameToInfo:
            self._count(len(data))
            self._archive.writestr(entry, data, method)
        return entry

    def add_file(self, entry: str, path: Path) -> None:
        self._count(path.stat().st_size)
        self._archive.write(path, entry, zipfile.ZIP_DEFLATED, compresslevel=1)

    def _count(self, size: int) -> None:
        self._size += size
        if self._limit and self._size > self._limit:
            raise PofrmError(f"Unpacked, this workspace is larger than your quota of {in_bytes(self._limit)}.")


def _snapshot(workspace: Workspace) -> dict[str, list[dict]]:
    """The rows of one moment, whatever is changed while the photos are packed."""
    tables = {}
    with workspace.store.change() as database:
        for table in travelling_tables(database):
            with closing(database.execute(f"SELECT * FROM {table}")) as cursor:
                columns = [column[0] for column in cursor.description]
                tables[table] = [dict(zip(columns, row, strict=True)) for row in cursor]
    tables["meta"] = [row for row in tables["meta"] if not is_local_key(row["key"])]
    return tables


def _pack_photos(workspace: Workspace, rows: list[dict], packer: _Packer, progress: Progress) -> list[Skipped]:
    missing = []
    for done, row in enumerate(rows):
        progress("Packing photos", done, len(rows))
        source = Source(row["file"], str(workspace.store.folder / json.loads(row["path"])), json.loads(row["member"]))
        entry = f"photos/{row['digest']}"
        try:
            data = source.read()
        except FileError as error:
            missing.append(Skipped(source.file, error.reason))
        else:
            entry = packer.add(f"photos/{digest_of(data)}", data)
        row.update(path=None, member=json.dumps(entry))
    return missing
