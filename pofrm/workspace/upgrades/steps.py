"""Make a workspace's database, and bring an older one up to date."""

import secrets
import sqlite3
import threading
from contextlib import closing

from pofrm.errors import FileError
from pofrm.files import back_up_database, write_atomically
from pofrm.workspace.store import DATABASE, Store, put
from pofrm.workspace.upgrades import format1, format2

VERSION = 4
CARRIED = "fits to carry over"  # the key under which fits wait for their state in today's form
_creating = threading.Lock()


def create(store: Store, name: str) -> None:
    """Make the database unless it is there. It appears whole, so an empty file is always a damaged one."""
    with _creating:
        if store.database.exists():
            return
        if any(store.files.glob("*/*")):  # a new workspace would sweep these models and uploads away
            raise FileError(DATABASE, "is missing; put a backup in its place, or open another workspace")
        with closing(empty_database(VERSION)) as database:
            put(database, id=secrets.token_hex(8), name=name)
            write_atomically(store.database, database.serialize())


def empty_database(version: int) -> sqlite3.Connection:
    """Make a database of this format in memory."""
    database = sqlite3.connect(":memory:", isolation_level=None)
    database.executescript(format1.SCHEMA)
    take_steps(database, version)
    return database


def upgrade(store: Store) -> None:
    """Back a database up and bring it up to date, in one transaction, so that a kill leaves it as it was."""
    version = store.rows("PRAGMA user_version")[0][0]
    if version < 1:
        raise FileError(DATABASE, "is damaged (it holds no workspace); put a backup in its place, or open another one")
    if version > VERSION:
        raise FileError(DATABASE, f"was made by a newer POFRM (format {version}; this one reads {VERSION}); upgrade")
    if version < VERSION:
        with store.change() as database:
            if database.execute("PRAGMA user_version").fetchone()[0] == version:  # another tab may have been first
                back_up_database(store.database, store.files / f"format-{version}-backup.sqlite")
            take_steps(database, VERSION)


def take_steps(database: sqlite3.Connection, until: int) -> None:
    """Take each step from the database's own format up to the format `until`."""
    version = database.execute("PRAGMA user_version").fetchone()[0]  # another tab may have been first
    if version == 1 and until > 1 and (fits := format1.outdated_parts(database)):
        put(database, **{CARRIED: fits})
    if version < 2 <= until:
        format2.upgrade(database)
    # Formats 3 and 4 have the tables of 2. Each has more settings and newer models, which the one before cannot read.
    database.execute(f"PRAGMA user_version = {max(version, until)}")
