"""An export of format 1, read as the rows of a database of format 1."""

import json
import sqlite3
from collections.abc import Callable
from typing import Literal

from pydantic import BaseModel

from pofrm.analysis.scanning import scan
from pofrm.photos.sources import Source, digest_of
from pofrm.runtime.runner import Runner
from pofrm.tables.filetimes import write_time
from pofrm.workspace.store import put
from pofrm.workspace.upgrades.format1 import photos_hash

_Edit = tuple[str, str, Literal["photo", "selection", "all"], str, Literal["stroke", "clear", "crop"], str, int]


class _Album(BaseModel):
    photos: dict[str, str]  # each file's entry in the zip
    tables: dict[str, str]
    table: str | None
    date_order: Literal["dmy", "mdy"] | None
    skipped: dict[str, str]


class _Manifest(BaseModel):
    name: str
    demo: bool
    settings: dict[str, object]
    labels_aside: dict[str, dict[str, str]]
    orders_aside: dict[str, list[str]] = {}
    albums: dict[Literal["training", "new"], _Album]
    edits: list[_Edit]
    selections: dict[str, list[str]]
    fits: list[tuple[str, str, dict[str, str] | None]]  # name, entry and state, the oldest first
    current: int | None


def fill_from_format_1(
    database: sqlite3.Connection, document: object, archive: str, read_table: Callable[[str], bytes], runner: Runner
) -> None:
    """Fill a database of format 1 from an export of that format.

    As in later formats, a photo's `member` and a model's `file` name their entries in the zip.
    """
    manifest = _Manifest.model_validate(document)
    for name, album in manifest.albums.items():
        _fill_album(database, name, album, archive, runner)
        for file, entry in album.tables.items():
            data = read_table(entry)
            database.execute("INSERT INTO sheets VALUES (?, ?, ?, ?)", [name, file, digest_of(data), data])
    columns = "id, album, scope, target, kind, body, undone"
    database.executemany(f"INSERT INTO edits ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?)", manifest.edits)
    for token, files in manifest.selections.items():
        database.execute("INSERT INTO selections VALUES (?, ?)", [token, json.dumps(files)])
    for title, entry, state in manifest.fits:
        database.execute("INSERT INTO fits VALUES (NULL, ?, ?, ?)", [title, entry, json.dumps(state)])
    current = None if manifest.current is None else manifest.current + 1
    put(database, name=manifest.name, demo=manifest.demo, settings=manifest.settings, fit=current)
    put(database, **{"labels aside": manifest.labels_aside, "orders aside": manifest.orders_aside})


def _fill_album(database: sqlite3.Connection, name: str, album: _Album, archive: str, runner: Runner) -> None:
    photos, unreadable = scan([Source(file, archive, entry) for file, entry in album.photos.items()], runner)
    for photo in photos:
        time = write_time(photo.time, photo.exif_zone)
        row = [name, photo.file, json.dumps(photo.source.member), photo.digest, photo.width, photo.height, time]
        database.execute("INSERT INTO photos VALUES (?, ?, NULL, ?, ?, ?, ?, ?)", row)
    for file, reason in (album.skipped | {each.file: each.reason for each in unreadable}).items():
        database.execute("INSERT INTO skipped VALUES (?, ?, ?)", [name, file, reason])
    facts = {
        f"{name} table": album.table if album.table in album.tables else None,
        f"{name} dates": album.date_order,
        f"{name} revision": photos_hash(database, name),
    }
    put(database, **facts)
