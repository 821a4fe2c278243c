"""An album's tables: which are in use, and for which photos. None ever replaces another."""

import json
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache, partial
from operator import itemgetter
from threading import Lock
from typing import Any

from cachetools import LRUCache, cached

from pofrm.analysis.sitetables import PhotoTimes, share_by_time, site_tables
from pofrm.errors import FileError, PofrmError
from pofrm.photos.limits import MAX_TABLE_BYTES
from pofrm.runtime.cache import cache_key
from pofrm.tables.filetimes import read_time
from pofrm.tables.options import TableOptions, checked
from pofrm.tables.selection import check_where
from pofrm.tables.table import Table, read_tables
from pofrm.workspace.albums.photoindex import SELECT_BATCHES, Batch
from pofrm.workspace.store import Store

SELECT_TABLES = (
    "SELECT file, digest, place, batches, folder, for_all FROM sheets WHERE album = ? "
    "ORDER BY place IS NULL, place, file"
)
NEXT_PLACE = "(SELECT coalesce(max(place), 0) + 1 FROM sheets)"

_LEAST_BYTES = 500_000  # what a parsed table counts for at least


@dataclass(frozen=True)
class StoredTable:
    """One stored file of tables. A workbook may hold several."""

    file: str
    digest: str
    used: bool
    batches: tuple[int, ...]  # those that it came with, or was given to
    folder: str  # inside them, with its slash; if photos lie under it, the table is theirs alone
    for_all: bool

    @classmethod
    def from_row(cls, row: Sequence[Any]) -> "StoredTable":
        """Make one from its row of `SELECT_TABLES`."""
        file, digest, place, batches, folder, for_all = row
        return cls(file, digest, place is not None, tuple(json.loads(batches)), folder, bool(for_all))


@dataclass(frozen=True)
class StoredTables:
    """The table files of one album. The database calls them `sheets`."""

    store: Store
    album: str

    def all(self) -> list[StoredTable]:
        """List the files. Those in use come first, in the order in which they were taken up."""
        return [StoredTable.from_row(row) for row in self.store.rows(SELECT_TABLES, [self.album])]

    def in_use(self) -> list[StoredTable]:
        """List the files that labels are taken from."""
        return [sheet for sheet in self.all() if sheet.used]

    def tables(self) -> list[Table]:
        """Read the tables in use, each limited to the photos that it is for."""
        tables = self._as_they_came()
        return share_by_time(tables, self._times()) if any(table.photos is not None for table in tables) else tables

    def site_tables(self) -> list[Table]:
        """Read the tables in use that serve the camera's new frames too, whichever batch they came with."""
        return [table.for_photos(None) for table in site_tables(self._as_they_came(), self._times())]

    def _as_they_came(self) -> list[Table]:
        return [table.for_photos(self.photos_of(sheet)) for sheet in self.in_use() for table in self.read(sheet)]

    def _times(self) -> PhotoTimes:
        rows = self.store.rows("SELECT file, time FROM photos WHERE album = ?", [self.album])
        return {file: read_time(time)[0] for file, time in rows}

    @property
    def digest(self) -> str | None:
        """A hash of what the tables in use hold, and of whom they are for."""
        parts = [(sheet.digest, _scope_hash(self.photos_of(sheet))) for sheet in self.in_use()]
        return cache_key(parts).hex() if parts else None

    def read(self, sheet: StoredTable) -> list[Table]:
        """Read the tables of one file. It has none if it is among the `faults`."""
        try:
            return parse_tables(sheet.file, sheet.digest, partial(self.bytes_of, sheet.file))
        except FileError:
            return []

    def faults(self) -> list[FileError]:
        """Give an error for each file in use that has changed in its folder, and is no table any more."""
        errors = []
        for sheet in self.in_use():
            try:
                parse_tables(sheet.file, sheet.digest, partial(self.bytes_of, sheet.file))
            except FileError as error:
                errors.append(error)
        return errors

    def bytes_of(self, file: str) -> bytes:
        """Give a file's bytes as they were added."""
        rows = self.store.rows("SELECT data FROM sheets WHERE album = ? AND file = ?", [self.album, file])
        if not rows:
            raise PofrmError(f"The table {file} has been removed.")
        return rows[0][0]

    def photos_of(self, sheet: StoredTable) -> frozenset[str] | None:
        """Find the photos that a table came with, or was given to. None stands for all."""
        if sheet.for_all:
            return None
        state = self.store.get("id"), self.store.get(f"{self.album} places")
        return _photos_of(self, sheet.batches, sheet.folder, state)

    def use(self, database: sqlite3.Connection, file: str, used: bool = True) -> None:
        """Start or stop using a file, within the caller's transaction."""
        place = f"coalesce(place, {NEXT_PLACE})" if used else "NULL"
        database.execute(f"UPDATE sheets SET place = {place} WHERE album = ? AND file = ?", [self.album, file])

    def remove(self, database: sqlite3.Connection, file: str) -> None:
        """Delete a file, within the caller's transaction."""
        database.execute("DELETE FROM sheets WHERE album = ? AND file = ?", [self.album, file])

    def give_to_all(self, file: str, for_all: bool = True) -> None:
        """Use a file for all photos. False gives it back to the photos that it came with."""
        with self.store.change() as database:
            database.execute("UPDATE sheets SET for_all = ? WHERE album = ? AND file = ?", [for_all, self.album, file])

    def give_to(self, file: str, batch: int) -> None:
        """Use a file for one batch's photos."""
        with self.store.change() as database:
            query = "UPDATE sheets SET for_all = 0, batches = ?, folder = '' WHERE album = ? AND file = ?"
            database.execute(query, [json.dumps([batch]), self.album, file])

    def still_chosen(self, where: Mapping[str, str]) -> dict[str, str]:
        """Drop from `where` the choices that were made for a table that is no longer in use."""
        kept = dict(where)
        for key, value in where.items():
            try:
                check_where(self.tables(), {key: value})
            except PofrmError:
                del kept[key]
        return kept

    @property
    def options(self) -> TableOptions:
        """How to read the new photos' tables. For the training photos, that is in the settings."""
        return checked(TableOptions, self.store.get(f"{self.album} table options", {}))

    def change_options(self, **changes: Any) -> None:
        """Check and store changes to how the new photos' tables are read."""
        options = checked(TableOptions, asdict(self.options) | changes)
        self.store.set(**{f"{self.album} table options": asdict(options)})


def parse_tables(file: str, digest: str, read: Callable[[], bytes]) -> list[Table]:
    """Parse a file's tables. The latest stay in memory, with all that they have worked out, up to a bound."""
    return _parse_with_size(file, digest, read)[0]


@cached(LRUCache(MAX_TABLE_BYTES, getsizeof=itemgetter(1)), key=lambda file, digest, _: (file, digest), lock=Lock())
def _parse_with_size(file: str, digest: str, read: Callable[[], bytes]) -> tuple[list[Table], int]:
    data = read()
    return read_tables(data, file), max(len(data), _LEAST_BYTES)


@lru_cache(maxsize=256)
def _photos_of(sheets: StoredTables, batches: tuple[int, ...], folder: str, state: object) -> frozenset[str] | None:
    """`state` only tells the cache when the photos are others."""
    rows = sheets.store.rows("SELECT file, batch FROM photos WHERE album = ?", [sheets.album])
    every = [Batch(*row) for row in sheets.store.rows(SELECT_BATCHES, [sheets.album])]
    starts = {batch.number: batch.prefix + folder for batch in every if batch.number in batches}
    files = [file for file, batch in rows if batch in starts and file.startswith(starts[batch])]
    if not files:
        files = [file for file, batch in rows if batch in starts]
    return None if len(files) == len(rows) else frozenset(files)


@lru_cache(maxsize=256)
def _scope_hash(files: frozenset[str] | None) -> bytes | None:
    return None if files is None else cache_key(sorted(files))
