"""An album's photos, as its database lists them and while one transaction changes them."""

import json
import os
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from pofrm.analysis.scanning import Photo
from pofrm.photos.names import numbered
from pofrm.photos.sources import Source
from pofrm.runtime.cache import cache_key
from pofrm.tables.filetimes import read_time, write_time
from pofrm.workspace.history import History
from pofrm.workspace.store import Store, get, put

TRAINING, NEW = "training", "new"
SELECT_PHOTOS = "SELECT file, path, member, digest, width, height, time, batch FROM photos WHERE album = ?"
SELECT_BATCHES = "SELECT number, name, prefix FROM batches WHERE album = ? ORDER BY number"


@dataclass(frozen=True)
class Batch:
    """Photos that came together: a folder, a zip, or loose files of one upload."""

    number: int
    name: str  # of the folder or zip; empty for loose files
    prefix: str  # the folder under which its photos are listed, with its slash, where they need one

    @property
    def title(self) -> str:
        return self.prefix.removesuffix("/") or self.name or f"Upload {self.number}"


class Gone(NamedTuple):
    """A photo that left its folder. Its masks and labels wait under its name, in case it comes back."""

    digest: str
    batch: int


def photo_from_row(store: Store, row: tuple) -> Photo:
    """Make a photo from its row of `SELECT_PHOTOS`."""
    file, path, member, digest, width, height, time, _ = row
    whole_path = os.path.normpath(os.path.join(store.folder, json.loads(path)))  # noqa: PTH118 (pathlib is slow)
    source = Source(file, whole_path, json.loads(member), digest=digest)
    return Photo(source, digest, width, height, *read_time(time))


def renamed(photo: Photo, file: str) -> Photo:
    """Give the same photo under another name."""
    return photo if photo.file == file else replace(photo, source=replace(photo.source, file=file))


class PhotoIndex:
    """An album's photos and batches in memory. Change its dictionaries, and then call `save`."""

    def __init__(self, store: Store, album: str, database: sqlite3.Connection) -> None:
        self.store, self.album, self.database = store, album, database
        self._rows = set(database.execute(SELECT_PHOTOS, [album]))
        rows = sorted(self._rows)
        self.photos = {row[0]: photo_from_row(store, row) for row in rows}
        self.batch_of: dict[str, int] = {row[0]: row[-1] for row in rows}
        self.batches = {row[0]: Batch(*row) for row in database.execute(SELECT_BATCHES, [album])}
        gone = database.execute("SELECT file, digest, batch FROM gone WHERE album = ?", [album])
        self.gone = {file: Gone(digest, batch) for file, digest, batch in gone}
        self._overwritten: set[str] = set()

    def new_batch(self, name: str) -> int:
        """Start a batch, and return its number."""
        number = max(self.batches, default=0) + 1
        self.batches[number] = Batch(number, name, "")
        return number

    def own_name(self, file: str) -> str:
        """Give the photo's name within its batch."""
        return file.removeprefix(self.batches[self.batch_of[file]].prefix)

    def keep(self, photo: Photo, batch: int) -> None:
        """List a photo. One that has overwritten another takes over neither its label nor its exclusion."""
        earlier = self.photos.get(photo.file) or self.gone.get(photo.file)
        if earlier and earlier.digest != photo.digest and self.album == TRAINING:
            self._overwritten.add(photo.file)
        self.photos[photo.file], self.batch_of[photo.file] = photo, batch
        self.gone.pop(photo.file, None)

    def lose(self, file: str) -> None:
        """Note that a photo has left its folder."""
        self.gone[file] = Gone(self.photos.pop(file).digest, self.batch_of.pop(file))

    def rename(self, names: Mapping[str, str]) -> None:
        """Rename photos all at once, with their masks and labels. One that is gone gives up its name if need be."""
        names = {old: new for old, new in names.items() if old != new}
        if not names:
            return
        taken = {*self.photos, *self.gone, *names.values()}
        for file in set(names.values()) & self.gone.keys() - names.keys():
            names[file] = next(free for free in numbered(file) if free not in taken)
            taken.add(names[file])
        self.photos = {
            names.get(file, file): renamed(each, names.get(file, file)) for file, each in self.photos.items()
        }
        self.batch_of = {names.get(file, file): batch for file, batch in self.batch_of.items()}
        self.gone = {names.get(file, file): each for file, each in self.gone.items()}
        self._overwritten = {names.get(file, file) for file in self._overwritten}
        History(self.store, self.album).rename(self.database, names)
        if self.album == TRAINING:
            _rename_in_labels(self.database, names)

    def save(self) -> None:
        """Write the changes to the database, with the album's new revision."""
        database, album = self.database, self.album
        if self._overwritten:
            _rename_in_labels(database, dict.fromkeys(self._overwritten))
        rows = sorted(self._row(photo) for photo in self.photos.values())
        outdated = [(album, row[0]) for row in self._rows.difference(rows)]
        database.executemany("DELETE FROM photos WHERE album = ? AND file = ?", outdated)
        fresh = [(album, *row) for row in rows if row not in self._rows]
        database.executemany("INSERT INTO photos VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", fresh)
        for table in ("batches", "gone"):
            database.execute(f"DELETE FROM {table} WHERE album = ?", [album])
        batches = [(album, each.number, each.name, each.prefix) for each in self.batches.values()]
        database.executemany("INSERT INTO batches VALUES (?, ?, ?, ?)", batches)
        gone = [(album, file, *each) for file, each in self.gone.items()]
        database.executemany("INSERT INTO gone VALUES (?, ?, ?, ?)", gone)
        revision = cache_key([(row[0], row[3]) for row in rows]).hex() if rows else ""
        put(database, **{f"{album} revision": revision, f"{album} places": cache_key(rows).hex()})

    def _row(self, photo: Photo) -> tuple:
        inside, path = f"{self.store.folder}{os.sep}", photo.source.path
        if path.startswith(inside):  # relative, so that the workspace's folder can move
            path = path.removeprefix(inside).replace(os.sep, "/")
        place = json.dumps(path), json.dumps(photo.source.member)  # a path need not be valid Unicode
        time = write_time(photo.time, photo.exif_zone)
        return (photo.file, *place, photo.digest, photo.width, photo.height, time, self.batch_of[photo.file])


def _rename_in_labels(database: sqlite3.Connection, names: Mapping[str, str | None]) -> None:
    """Move the labels and exclusions that were set by hand to their photos' new names. None forgets them."""

    def moved(labels: dict[str, str]) -> dict[str, str]:
        return {new: label for file, label in labels.items() if (new := names.get(file, file))}

    settings = get(database, "settings", {})
    if settings.get("relabel"):
        settings["relabel"] = moved(settings["relabel"])
    if settings.get("exclude"):
        settings["exclude"] = sorted(filter(None, (names.get(file, file) for file in settings["exclude"])))
    aside = {target: moved(labels) for target, labels in get(database, "labels aside", {}).items()}
    put(database, settings=settings, **{"labels aside": aside})
