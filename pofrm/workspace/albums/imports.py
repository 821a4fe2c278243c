"""Read what one folder, zip or file holds now, before the album's database is touched."""

import json
import os
import sqlite3
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from pofrm.analysis.photoset import read_photos
from pofrm.analysis.scanning import Photo
from pofrm.errors import FileError
from pofrm.photos import names
from pofrm.photos.folders import stamp_of_all
from pofrm.photos.limits import MAX_TABLE_BYTES
from pofrm.photos.sources import Listing, Skipped, Source, digest_of, list_sources
from pofrm.runtime.runner import Runner
from pofrm.workspace.albums.photoindex import renamed
from pofrm.workspace.albums.storedtables import parse_tables
from pofrm.workspace.albums.uploads import LOOSE

SELECT_FOLDERS = "SELECT path, state FROM local_folders WHERE album = ?"
_EXPORT_MANIFEST, _EXPORT_FORMAT = "workspace.json", b'"pofrm-workspace"'


@dataclass
class Followed:
    """A folder, zip or file that was opened by its path, as it was last seen."""

    batch: int
    stamp: str
    wrapper: list[str]  # the leading folders that its names leave out
    tables: dict[str, tuple[str, str]]  # by its path inside, each table's name in the album and its stamp

    def save(self, database: sqlite3.Connection, album: str, root: Path) -> None:
        """Store this as the state of the folder at `root`."""
        row = [album, json.dumps(str(root)), json.dumps(asdict(self))]
        database.execute("REPLACE INTO local_folders VALUES (?, ?, ?)", row)


@dataclass(frozen=True)
class ImportedTable:
    """A table in an import, with its bytes."""

    file: str
    inside: str  # its whole path inside the folder or zip
    stamp: str
    data: bytes


@dataclass
class ImportedFiles:
    """The photos and tables of one folder, zip or file, named as if it were the album's only batch."""

    root: Path
    name: str
    stamp: str
    wrapper: names.Parts
    photos: list[Photo]
    skipped: list[Skipped]
    tables: list[ImportedTable] = field(default_factory=list)
    lost_tables: list[str] = field(default_factory=list)  # the paths inside it of tables that are no longer there


def followed_from(rows: Collection[tuple[str, str]]) -> dict[Path, Followed]:
    """Read the rows of the opened folders."""
    return {Path(json.loads(path)): Followed(**json.loads(state)) for path, state in rows}


def within(*roots: Path) -> Callable[[str | Path], bool]:
    """Make a quick test of whether a path is one of these, or lies in one."""
    starts = tuple(f"{str(root).rstrip(os.sep)}{os.sep}" for root in roots)
    return lambda path: f"{path}{os.sep}".startswith(starts)


def read_import(
    root: Path, runner: Runner, before: Followed | None = None, *, all_tables: bool = True
) -> ImportedFiles:
    """List and scan a folder, zip or file. Without `all_tables`, tables unchanged since `before` are not read.

    A table that was there `before` is taken as it is now, even if it is spoiled, so that its old rows do not live on.
    """
    stamp = stamp_of_all(root)
    listing = list_sources(root, keep_wrappers=True)
    wrapper = names.wrapper([source.file for source in (*listing.photos, *listing.tables)])
    if before:  # names stay as they are when a folder loses all but one of its classes
        wrapper = names.shared_start(wrapper, tuple(before.wrapper))
    prefix = "".join(f"{folder}/" for folder in wrapper)
    _refuse_export(root, listing, prefix)
    files = read_photos(listing, runner)
    imported = ImportedFiles(
        root=root,
        name=wrapper[-1] if wrapper else _name(root, listing),
        stamp=stamp,
        wrapper=wrapper,
        photos=[renamed(photo, photo.file.removeprefix(prefix)) for photo in files.photos],
        skipped=[replace(each, file=each.file.removeprefix(prefix)) for each in files.skipped],
        lost_tables=sorted(before.tables.keys() - {source.file for source in listing.tables}) if before else [],
    )
    seen = {} if before is None or all_tables else {inside: stamp for inside, (_, stamp) in before.tables.items()}
    for done, source in enumerate(listing.tables):
        runner.progress("Reading tables", done, len(listing.tables))
        file = source.file.removeprefix(prefix)
        try:
            if (stamp := f"{file} {source.stamp()}") != seen.get(source.file):
                is_followed = before is not None and source.file in before.tables
                data = source.read(MAX_TABLE_BYTES + 1) if is_followed else _table_bytes(source, file)
                imported.tables.append(ImportedTable(file, source.file, stamp, data))
        except FileError as error:
            imported.skipped.append(Skipped(file, error.reason))
    return imported


def _table_bytes(source: Source, file: str) -> bytes:
    data = source.read(MAX_TABLE_BYTES + 1)
    parse_tables(file, digest_of(data), lambda: data)  # refuses what is no table
    return data


def _name(root: Path, listing: Listing) -> str:
    if root.is_dir():
        return names.clean(root.name)
    is_zip = any(source.member is not None for source in listing.photos)
    return names.clean(root.stem) if is_zip and root.name != LOOSE else ""


def _refuse_export(root: Path, listing: Listing, prefix: str) -> None:
    """Its photos are named by their hashes, and its labels and masks would be lost."""
    start = b""
    with suppress(FileError):
        start = b"".join(source.read(100) for source in listing.photos if source.file == prefix + _EXPORT_MANIFEST)
    if _EXPORT_FORMAT in start:
        raise FileError(root.name, "is an exported workspace; import its zip on the Workspaces page")
