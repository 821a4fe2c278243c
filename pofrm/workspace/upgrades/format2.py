"""Upgrade a database from format 1 to 2, in which photos come in batches, and several tables can be in use.

The photos of format 1 become one batch, and its tables are for all photos.
"""

import json
import os
import sqlite3
from collections import Counter
from pathlib import Path

from pofrm.analysis.modelupgrades import settings_of_format_1
from pofrm.workspace.store import get, put

_FEWEST_OF_A_FOLDER = 5  # fewer photos may have been opened one by one, from a folder of other things
_STATEMENTS = (
    "CREATE TABLE batches (album TEXT, number INT, name TEXT, prefix TEXT, PRIMARY KEY (album, number))",
    "CREATE TABLE gone (album TEXT, file TEXT, digest TEXT, batch INT, PRIMARY KEY (album, file))",
    "CREATE TABLE local_folders (album TEXT, path TEXT, state TEXT, PRIMARY KEY (album, path))",
    "ALTER TABLE photos ADD COLUMN batch INT NOT NULL DEFAULT 1",
    "ALTER TABLE skipped ADD COLUMN batch INT NOT NULL DEFAULT 1",
    "ALTER TABLE sheets RENAME TO old_sheets",
    # The bytes come last, so that SQLite need not pass over them to reach the rest.
    "CREATE TABLE sheets (album TEXT, file TEXT, digest TEXT, place INT, batches TEXT NOT NULL DEFAULT '[]',"
    " folder TEXT NOT NULL DEFAULT '', for_all INT NOT NULL DEFAULT 1, data BLOB, PRIMARY KEY (album, file))",
    "INSERT INTO sheets (album, file, digest, data) SELECT album, file, digest, data FROM old_sheets",
    "DROP TABLE old_sheets",
    "INSERT INTO batches SELECT DISTINCT album, 1, '', '' FROM photos",
)


def upgrade(database: sqlite3.Connection) -> None:
    """Take the step, using nothing but this connection."""
    _upgrade_albums(database)
    _upgrade_settings(database)


def _upgrade_settings(database: sqlite3.Connection) -> None:
    """Write down the settings that format 1 left out as never changed, so that a new preset cannot move them."""
    stored = get(database, "settings", {})
    if stored or database.execute("SELECT 1 FROM photos WHERE album = 'training'").fetchone():
        put(database, settings=settings_of_format_1(stored))


def _upgrade_albums(database: sqlite3.Connection) -> None:
    for statement in _STATEMENTS:
        database.execute(statement)
    chosen = get(database, "training table")
    for album in ("training", "new"):
        table = get(database, f"{album} table")
        database.execute("UPDATE sheets SET place = 1 WHERE album = ? AND file = ?", [album, table])
        if order := get(database, f"{album} dates"):
            put(database, **{f"{album} table options": {"date_order": order}})
        database.execute("DELETE FROM meta WHERE key IN (?, ?)", [f"{album} table", f"{album} dates"])
        _follow_folders(database, album)
    for key in ("labels aside", "orders aside"):
        if aside := get(database, key):
            put(database, **{key: _by_target(aside, chosen)})


def _follow_folders(database: sqlite3.Connection, album: str) -> None:
    """Format 1 did not note which folders were opened, but a photo's path is its folder and then its name."""
    roots: Counter[str] = Counter()
    for file, text in database.execute("SELECT file, path FROM photos WHERE album = ? AND member = 'null'", [album]):
        path, ending = json.loads(text), os.sep + file.replace("/", os.sep)
        if Path(path).is_absolute() and path.endswith(ending):
            roots[path.removesuffix(ending)] += 1
    # A stored table may be an upload that took the place of the folder's own, so the folder's are not read again.
    tables = {file: ("", "") for (file,) in database.execute("SELECT file FROM sheets WHERE album = ?", [album])}
    state = json.dumps({"batch": 1, "stamp": "", "wrapper": [], "tables": tables})
    for root, count in roots.items():
        if root and count >= _FEWEST_OF_A_FOLDER:
            database.execute("INSERT INTO local_folders VALUES (?, ?, ?)", [album, json.dumps(root), state])


def _by_target(aside: dict[str, object], chosen: str | None) -> dict[str, object]:
    """What waits for a target no longer waits for one table too. Where two tables had it, the chosen one's stays."""
    found = {}
    for key, value in aside.items():
        table, target, above = json.loads(key)
        shorter = json.dumps([table is not None, target, above])
        if value and (shorter not in found or table == chosen):
            found[shorter] = value
    return found
