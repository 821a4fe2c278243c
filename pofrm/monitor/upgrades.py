"""Check that a file is a series, and bring one of an earlier format up to today's."""

import json
import sqlite3
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from pofrm.analysis.downloads import to_csv
from pofrm.analysis.target import Target
from pofrm.errors import FileError
from pofrm.files import back_up_database
from pofrm.monitor import database

_FORMAT_1 = {
    "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE models (number INTEGER PRIMARY KEY, digest TEXT, name TEXT, adopted INT, subject TEXT)",
    "CREATE TABLE frames (number INTEGER PRIMARY KEY, file TEXT, digest TEXT, at INT, model INT, usable INT,"
    " repeats INT, camera TEXT, obstructed REAL, tiles BLOB, cells TEXT, measured)",
    "CREATE INDEX frames_by_time ON frames (at)",
    "CREATE INDEX frames_by_digest ON frames (digest)",
    "CREATE TABLE files (path TEXT PRIMARY KEY, stamp TEXT) WITHOUT ROWID",
    "CREATE TABLE pictures (hour INTEGER PRIMARY KEY, frame INT, jpeg BLOB)",
    "CREATE TABLE newest (frame INTEGER PRIMARY KEY, jpeg BLOB)",
    "CREATE TABLE station (hour INTEGER PRIMARY KEY, value REAL)",
    "CREATE TABLE unsettled (day INTEGER PRIMARY KEY)",
    "CREATE TABLE hours (hour INTEGER PRIMARY KEY, value REAL, lower REAL, upper REAL, expected REAL, chances TEXT,"
    " frames INT, model INT)",
    "CREATE TABLE sheets (name TEXT, day INT, lines BLOB, PRIMARY KEY (name, day))",
}
_SCHEMAS = {1: _FORMAT_1, database.VERSION: set(database.SCHEMA)}
BACKUP = "series-format-1-backup.sqlite"
_REPLACED_IN_2 = ("models", "frames", "hours", "unsettled", "sheets")


def check_and_upgrade(connection: sqlite3.Connection, folder: Path, *, is_writer: bool) -> None:
    """Refuse a file that this version cannot read, and upgrade an older one, wholly or not at all.

    A reader first takes the writer's lock, since a monitor of the earlier release may still be running.
    """
    if is_up_to_date(connection, folder):
        return
    lock = nullcontext() if is_writer else database.sole_writer(folder)
    with lock, database.transaction(connection, folder, write=True):
        if _format_of(connection, folder) == 1:
            back_up_database(folder / database.FILE, folder / BACKUP)
            _from_format_1(connection)


def is_up_to_date(connection: sqlite3.Connection, folder: Path) -> bool:
    """Tell whether a series has today's format. A file that this version cannot read raises FileError."""
    with database.transaction(connection, folder):
        return _format_of(connection, folder) == database.VERSION


def _format_of(connection: sqlite3.Connection, folder: Path) -> int:
    """Give the file's format. It may come from an upload, so it must hold that format's tables and nothing else."""
    file = str(folder / database.FILE)
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if application == database.APPLICATION and version > database.VERSION:
        reason = f"was made by a newer POFRM (format {version}; this one reads {database.VERSION}); upgrade"
        raise FileError(file, reason)
    if application != database.APPLICATION or database.statements_of(connection) != _SCHEMAS.get(version):
        raise FileError(file, "is not a series of POFRM's; move it away, or choose another folder")
    return version


def _from_format_1(connection: sqlite3.Connection) -> None:
    """Copy the tables that have gained columns. No model of that time checked the view, so nothing is doubted."""
    connection.execute("DROP INDEX frames_by_time")
    connection.execute("DROP INDEX frames_by_digest")
    for table in _REPLACED_IN_2:
        connection.execute(f"ALTER TABLE {table} RENAME TO old_{table}")
    database.create_tables(connection)
    for statement in (
        """INSERT INTO models SELECT *, '{"kind": "given"}', adopted FROM old_models""",
        "INSERT INTO frames SELECT number, file, digest, at, 0, 0, model, usable, repeats, camera, obstructed,"
        " NULL, NULL, NULL, tiles, cells, measured, '{}' FROM old_frames",
        "INSERT INTO hours SELECT *, '', NULL FROM old_hours",
        "INSERT INTO outdated SELECT * FROM old_unsettled",
        "INSERT INTO csv_blocks SELECT name, day, length(lines), 0, lines FROM old_sheets",
        "UPDATE meta SET key = 'unproven' WHERE key = 'doubtful'",
        "INSERT INTO meta SELECT 'last_frame_of_format_1', coalesce(max(number), 0) FROM frames",
        *(f"DROP TABLE old_{table}" for table in _REPLACED_IN_2),
    ):
        connection.execute(statement)
    _add_centres(connection)
    for (layout,) in connection.execute("SELECT value FROM meta WHERE key = 'layout'").fetchall():
        for name, columns in json.loads(layout)["headings"].items():
            line = to_csv(pd.DataFrame(columns=columns))
            connection.execute("INSERT INTO csv_blocks VALUES (?, ?, ?, 0, ?)", [name, -(2**62), len(line), line])


def _add_centres(connection: sqlite3.Connection) -> None:
    """Work out each frame's centre and deviation from its estimate and bounds."""
    for model, stored in connection.execute("SELECT number, measurand FROM models").fetchall():
        target = TypeAdapter(Target).validate_json(stored)
        if target.classes:
            continue
        numbers, estimates = [], []
        for number, text in connection.execute("SELECT number, cells FROM frames WHERE model = ? AND usable", [model]):
            cells = json.loads(text)
            numbers.append(number)
            estimates.append([cells["prediction"], cells["lower"], cells["upper"]])
        spread = target.scale.spread(*np.array(estimates).reshape(-1, 3).T)
        rows = zip(spread.centre.tolist(), spread.deviation.tolist(), numbers, strict=True)
        connection.executemany("UPDATE frames SET centre = ?, deviation = ? WHERE number = ?", rows)
