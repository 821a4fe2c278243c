"""Cache results on disk, within a size. All of them can be made again, so a fault here never stops any work."""

import hashlib
import io
import os
import sqlite3
import time
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

CACHE_BYTES = 500_000_000  # about 100,000 photos under the standard preset
_BATCH = 500
_HOUR = 3600
# SQLite's faults that say nothing against the file itself.
_PASSING = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_PERM,
)


def cache_key(*parts: object) -> bytes:
    """Hash all that a result depends on, by its `repr`."""
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).digest()[:20]


class Cache:
    """Bytes by key. When it is full, what was used longest ago goes. Without a path it keeps nothing.

    SQLite does not notice damage within a value, so each has a checksum, and one that fails it counts as absent.
    """

    def __init__(self, path: Path | None, limit: int = CACHE_BYTES) -> None:
        self.path, self.limit = path, limit

    @classmethod
    def default(cls) -> "Cache":
        """Open the command line's cache, in the folder POFRM_CACHE or else the user's cache folder."""
        return cls(Path(os.environ.get("POFRM_CACHE") or user_cache_path("pofrm", appauthor=False)) / "cache.sqlite")

    def get(self, keys: Sequence[bytes]) -> dict[bytes, bytes]:
        """Give the values that are stored under these keys. Absent ones are left out."""
        values: dict[bytes, bytes] = {}
        if self.path is None:
            return values
        now = time.time()
        with self._forgiving(), self._open() as database:
            for start in range(0, len(keys), _BATCH):
                batch = keys[start : start + _BATCH]
                among = f"key IN ({','.join('?' * len(batch))})"
                query = f"SELECT CAST(key AS BLOB), CAST(value AS BLOB), sum + 0 FROM checked WHERE {among}"
                for key, value, checksum in database.execute(query, batch):
                    if key is not None and value is not None and checksum == _checksum(key, value):
                        values[key] = value
                database.execute(f"UPDATE checked SET used = ? WHERE used < ? AND {among}", [now, now - _HOUR, *batch])
        return values

    def put(self, entries: Mapping[bytes, bytes]) -> None:
        """Store these values, and drop the oldest if the cache is then too large."""
        if not entries or self.path is None:
            return
        now = time.time()
        with self._forgiving(), self._open() as database:
            rows = [(key, now, _checksum(key, value), value) for key, value in entries.items()]
            database.executemany("INSERT OR REPLACE INTO checked VALUES (?, ?, ?, ?)", rows)
            while (excess := 1 - self.limit / _used_bytes(database)) > 0:
                count = database.execute("SELECT count(*) FROM checked").fetchone()[0]
                oldest = "SELECT rowid FROM checked ORDER BY used, rowid LIMIT ?"
                surplus = int(count * (excess + 0.1)) + 1
                if not database.execute(f"DELETE FROM checked WHERE rowid IN ({oldest})", [surplus]).rowcount:
                    break

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        if self.path:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(self.path or ":memory:", timeout=5)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute(
                "CREATE TABLE IF NOT EXISTS checked (key BLOB PRIMARY KEY, used REAL, sum INT, value BLOB)"
            )
            database.execute("DROP TABLE IF EXISTS entries")  # the first release kept its values there, unchecked
            yield database

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            pass
        except (sqlite3.Error, UnicodeDecodeError, MemoryError) as error:  # damage can garble SQLite's own message
            if self.path and getattr(error, "sqlite_errorcode", 0) & 0xFF not in _PASSING:
                with suppress(OSError):
                    self.path.unlink()  # start afresh


def _checksum(key: bytes, value: bytes) -> int:
    return zlib.crc32(value, zlib.crc32(key))


def _used_bytes(database: sqlite3.Connection) -> int:
    pages, free, size = (
        database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
    )
    return max(pages - free, 1) * size


def pack_arrays(arrays: Mapping[str, Any]) -> bytes:
    """Pack named arrays into one value for the cache."""
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    return stream.getvalue()


def unpack_arrays(data: bytes) -> dict[str, np.ndarray]:
    """Unpack what `pack_arrays` gave."""
    with np.load(io.BytesIO(data)) as arrays:
        return dict(arrays)
