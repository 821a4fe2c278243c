"""Open the SQLite file that holds a series, and lock it for its one writer. docs/reference.md lists its files."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pofrm.errors import FileError
from pofrm.files import sqlite_uri

FILE, VERSION = "series.sqlite", 2
APPLICATION = int.from_bytes(b"POFS")
LOCK, _LOCK_SECONDS = ".series.lock", 10
SCHEMA = (
    "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE models (number INTEGER PRIMARY KEY, digest TEXT, name TEXT, adopted INT, measurand TEXT,"
    " reason TEXT, answers_from INT)",
    "CREATE TABLE frames (number INTEGER PRIMARY KEY, file TEXT, digest TEXT, at INT, fold INT, ahead INT, model INT,"
    " usable INT, repeats INT, camera TEXT, obstructed REAL, sign TEXT, centre REAL, deviation REAL, tiles BLOB,"
    " cells TEXT, measured, covariates TEXT)",
    "CREATE INDEX frames_by_time ON frames (at)",
    "CREATE INDEX frames_by_digest ON frames (digest)",
    "CREATE INDEX frames_with_signs ON frames (at) WHERE sign IS NOT NULL",
    "CREATE TABLE files (path TEXT PRIMARY KEY, stamp TEXT) WITHOUT ROWID",
    "CREATE TABLE pictures (hour INTEGER PRIMARY KEY, frame INT, jpeg BLOB)",
    "CREATE TABLE newest (frame INTEGER PRIMARY KEY, jpeg BLOB)",
    "CREATE TABLE clear_day (jpeg BLOB)",
    "CREATE TABLE samples (hour INTEGER PRIMARY KEY, frame INT, image BLOB)",
    "CREATE TABLE station (hour INTEGER PRIMARY KEY, value REAL)",
    # The rest follows from the above. A change names its days in `outdated`, in its own transaction.
    "CREATE TABLE outdated (day INTEGER PRIMARY KEY)",
    "CREATE TABLE hours (hour INTEGER PRIMARY KEY, value REAL, lower REAL, upper REAL, expected REAL, chances TEXT,"
    " frames INT, model INT, sign TEXT, haze REAL)",
    "CREATE TABLE csv_blocks (name TEXT, start INT, size INT, revision INT, lines BLOB, UNIQUE (name, start))",
    "CREATE INDEX csv_block_sizes ON csv_blocks (name, start, size, revision)",
)


class FolderInUse(FileError):
    """Another monitor holds the lock of the series."""


def connect(folder: Path, mode: str = "rw") -> sqlite3.Connection:
    """Open the file. Only the mode "rwc" makes one that is missing."""
    with _explained(folder):
        address = sqlite_uri((folder / FILE).absolute(), mode)
        connection = sqlite3.connect(address, uri=True, timeout=30, isolation_level=None, check_same_thread=False)
        connection.execute("PRAGMA secure_delete = FAST")  # or each replaced picture is overwritten with zeros
    return connection


@contextmanager
def transaction(connection: sqlite3.Connection, folder: Path, *, write: bool = False) -> Iterator[None]:
    """Run a block in which a reader sees one state throughout, and all of a writer's changes land, or none."""
    with _explained(folder):
        connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        with connection:
            yield


def wipe_deleted(connection: sqlite3.Connection, folder: Path) -> None:
    """Write the file anew, since what was deleted or replaced stays readable in its free pages."""
    with _explained(folder):
        connection.execute("VACUUM")


def statements_of(connection: sqlite3.Connection) -> set[str]:
    """Give the statements that made the file's tables and indexes."""
    return {sql for (sql,) in connection.execute("SELECT sql FROM sqlite_master WHERE sql IS NOT NULL")}


def create_tables(connection: sqlite3.Connection) -> None:
    """Add the tables and indexes that the file lacks, and mark it as a series of today's format."""
    present = statements_of(connection)
    for statement in SCHEMA:
        if statement not in present:
            connection.execute(statement)
    connection.execute(f"PRAGMA application_id = {APPLICATION}")
    connection.execute(f"PRAGMA user_version = {VERSION}")


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Keep other monitors out of a folder.

    The lock is SQLite's, since that works on every system and between threads, and ends with a killed process.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / LOCK, timeout=_LOCK_SECONDS, isolation_level=None, check_same_thread=False)
    except (OSError, sqlite3.Error) as error:
        raise FileError(str(folder), f"cannot be written ({getattr(error, 'strerror', error)})") from error
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise FolderInUse(str(folder), "another monitor is writing to it; stop that one first") from error
            raise FileError(str(folder), f"cannot be written ({error})") from error
        yield


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    file = str(folder / FILE)
    try:
        yield
    except sqlite3.OperationalError as error:
        raise FileError(file, f"cannot be used ({error}); the series so far is kept") from error
    except sqlite3.DatabaseError as error:
        raise FileError(file, f"is damaged ({error}); restore it, or move it away to start anew") from error
