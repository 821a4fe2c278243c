"""A workspace's database and folders. Every change is one SQLite transaction. docs/reference.md has the layout."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pofrm.errors import FileError, PofrmError
from pofrm.files import sqlite_uri
from pofrm.photos.limits import in_bytes

DATABASE, FILES = "workspace.sqlite", "workspace-files"
DRAFTS = "workspace-drafts"


class QuotaPassed(PofrmError):
    """A visitor has no room for this."""


@dataclass(frozen=True)
class Quota:
    """At most `limit` bytes in `folder`, which holds all of one visitor's workspaces."""

    folder: Path
    limit: int

    @property
    def used(self) -> int:
        total = 0
        drafts = self.folder / DRAFTS  # like a ".part" file, a draft is checked as it is made, and does not last
        for path in self.folder.rglob("*"):
            if path.suffix == ".part" or path.is_relative_to(drafts):
                continue
            try:
                total += path.stat().st_size
            except OSError:  # a journal or a draft that has just gone
                continue
        return total

    def require(self, more: int) -> None:
        """Raise `QuotaPassed` unless there is room for `more` bytes."""
        if self.used + more > self.limit:
            raise QuotaPassed(
                f"This would pass your quota of {in_bytes(self.limit)} on this server. "
                "Delete a workspace, or run POFRM on your own machine."
            )


@dataclass(frozen=True)
class Store:
    """A workspace's database and files, and the quota that they count towards."""

    folder: Path
    quota: Quota | None = None

    @property
    def database(self) -> Path:
        return self.folder / DATABASE

    @property
    def files(self) -> Path:
        return self.folder / FILES

    def rows(self, query: str, parameters: Sequence[Any] = ()) -> list[Any]:
        """Run a query, and return all its rows."""
        with self._errors(), closing(self._connect()) as database:
            return database.execute(query, parameters).fetchall()

    def get(self, key: str, default: Any = None) -> Any:
        """Read one stored value."""
        with self._errors(), closing(self._connect()) as database:
            return get(database, key, default)

    def set(self, **values: Any) -> None:
        """Store some values in one transaction."""
        with self.change() as database:
            put(database, **values)

    @contextmanager
    def change(self) -> Iterator[sqlite3.Connection]:
        """Open a transaction: all of the block's writes land, or none."""
        with self._errors(), closing(self._connect()) as database:
            database.execute("BEGIN IMMEDIATE")
            yield database
            database.execute("COMMIT")

    def require_room(self, more: int) -> None:
        """Raise `QuotaPassed` if a hosted visitor has no room for `more` bytes."""
        if self.quota:
            self.quota.require(more)

    def _connect(self) -> sqlite3.Connection:
        # "rw" never makes the file, so a late write cannot bring a deleted workspace back.
        address = sqlite_uri(self.database.absolute(), "rw")
        return sqlite3.connect(address, uri=True, timeout=30, isolation_level=None)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            if not self.database.exists():
                raise PofrmError("This workspace has been deleted.") from error
            cause = getattr(error, "strerror", None) or error
            raise FileError(DATABASE, f"cannot be changed ({cause}); all earlier work is kept") from error
        except sqlite3.DatabaseError as error:
            raise FileError(DATABASE, f"is damaged ({error}); open another workspace") from error


def get(database: sqlite3.Connection, key: str, default: Any = None) -> Any:
    """Read one stored value, within the caller's transaction."""
    row = database.execute("SELECT value FROM meta WHERE key = ?", [key]).fetchone()
    return json.loads(row[0]) if row else default


def put(database: sqlite3.Connection, **values: Any) -> None:
    """Store some values, within the caller's transaction."""
    database.executemany("REPLACE INTO meta VALUES (?, ?)", [(key, json.dumps(v)) for key, v in values.items()])
