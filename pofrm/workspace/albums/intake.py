"""Take imports into an album, all in one transaction."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pofrm.analysis.scanning import Photo
from pofrm.photos.names import numbered
from pofrm.photos.sources import Skipped, digest_of
from pofrm.workspace.albums.batching import batch_for, name_batches
from pofrm.workspace.albums.imports import SELECT_FOLDERS, Followed, ImportedFiles, ImportedTable, followed_from, within
from pofrm.workspace.albums.merging import merge
from pofrm.workspace.albums.photoindex import NEW, TRAINING, PhotoIndex
from pofrm.workspace.albums.storedtables import SELECT_TABLES, StoredTable, StoredTables
from pofrm.workspace.store import get


@dataclass
class Added:
    """What an import brought."""

    photos: int = 0
    known: int = 0  # photos that were there already
    tables: list[str] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    credit: str | None = None  # that fetched readings ask for

    @property
    def only_tables(self) -> bool:
        return bool(self.tables) and not self.photos and not self.known


class Intake:
    """One transaction that adds photos and tables to an album."""

    def __init__(self, index: PhotoIndex) -> None:
        self.added = Added()
        self._index, self._database, self._album = index, index.database, index.album
        self._folders = followed_from(self._database.execute(SELECT_FOLDERS, [self._album]).fetchall())

    def add_uploads(self, imports: Sequence[ImportedFiles]) -> None:
        """Add the zips of one upload. A table with no photos of its own belongs to all the upload's photos."""
        placed = [self._add_photos(imported, batch_for(self._index, imported), adopt=True) for imported in imports]
        together = {batch for batches in placed for batch in batches}
        for imported, batches in zip(imports, placed, strict=True):
            for table in imported.tables:
                self._add_table(table, batches or together, imported.name)

    def open(self, imported: ImportedFiles) -> None:
        """Add what lies at a path that the user gave, and follow it from now on."""
        before = self._folders.get(imported.root)
        batch = before.batch if before else batch_for(self._index, imported)
        replaced = [
            root
            for root, folder in self._folders.items()
            if within(imported.root)(root) or (folder.batch == batch and not root.exists())
        ]
        for root in replaced:
            query = "DELETE FROM local_folders WHERE album = ? AND path = ?"
            self._database.execute(query, [self._album, json.dumps(str(root))])
        batches = self._add_photos(imported, batch, replaced, adopt=True)
        followed = Followed(batch, imported.stamp, list(imported.wrapper), before.tables if before else {})
        for table in imported.tables:
            if not self._update_table(table, followed):
                followed.tables[table.inside] = self._add_table(table, batches, imported.name), table.stamp
        self._drop_lost_tables(imported, followed)
        followed.save(self._database, self._album, imported.root)

    def follow(self, imported: ImportedFiles) -> None:
        """Take in the changes of a followed folder. A table that the user has removed stays removed."""
        followed = self._folders.get(imported.root)
        if followed is None:  # the album was cleared meanwhile
            return
        batches = self._add_photos(imported, followed.batch, adopt=False)
        for table in imported.tables:
            if table.inside in followed.tables:
                self._update_table(table, followed)
            else:
                followed.tables[table.inside] = self._add_table(table, batches, imported.name), table.stamp
        self._drop_lost_tables(imported, followed)
        followed.stamp, followed.wrapper = imported.stamp, list(imported.wrapper)
        followed.save(self._database, self._album, imported.root)

    def correct(self, changed: Sequence[Photo], unreadable: Sequence[Skipped]) -> None:
        """Note the changed and the unreadable among the photos that lie in no followed folder."""
        index = self._index
        for photo in changed:
            if photo.file in index.photos:  # the time may have come from folders that its name leaves out
                dated = index.photos[photo.file] if photo.time is None else photo
                index.keep(replace(photo, time=dated.time, exif_zone=dated.exif_zone), index.batch_of[photo.file])
        for each in unreadable:
            if each.file in index.photos:
                index.lose(each.file)
                self._skip(each, index.gone[each.file].batch)

    def _skip(self, skipped: Skipped, batch: int) -> None:
        """List a file as skipped, under a name that no photo has."""
        file = next(name for name in numbered(skipped.file) if name not in self._index.photos)
        self._database.execute("REPLACE INTO skipped VALUES (?, ?, ?, ?)", [self._album, file, skipped.reason, batch])

    def _add_photos(
        self, imported: ImportedFiles, batch: int, old_roots: Sequence[Path] = (), *, adopt: bool
    ) -> set[int]:
        """Returns the batches that its photos are in."""
        index, is_its_own = self._index, within(imported.root, *old_roots)

        def before() -> list[str]:
            return [file for file, each in index.photos.items() if is_its_own(each.source.path)]

        emptied = {batch, *(index.batch_of[file] for file in before())}
        index.batch_of |= dict.fromkeys(before(), batch)
        name_batches(index, imported, batch, labels_from_folders=not self._uses_tables())
        merged = merge(index, batch, imported.photos, before(), adopt=adopt)
        for number in emptied:
            self._database.execute("DELETE FROM skipped WHERE album = ? AND batch = ?", [self._album, number])
        query = "DELETE FROM skipped WHERE album = ? AND file IN (SELECT value FROM json_each(?))"
        self._database.execute(query, [self._album, json.dumps(list(index.photos))])
        for each in imported.skipped:
            self._skip(Skipped(index.batches[batch].prefix + each.file, each.reason), batch)
        self.added.photos += merged.new
        self.added.known += len(merged.files) - merged.new
        self.added.skipped += imported.skipped
        return {index.batch_of[file] for file in merged.files}

    def _add_table(self, table: ImportedTable, batches: Collection[int], batch_name: str) -> str:
        """Returns its name in the album. Without batches, it is for all photos."""
        sheets, digest = self._sheets(), digest_of(table.data)
        same = next((each for each in sheets if each.digest == digest and self._serves(each, table, batches)), None)
        if same:
            file = same.file
            scope = [json.dumps(sorted({*same.batches, *batches})), same.for_all or not batches]
            query = "UPDATE sheets SET batches = ?, for_all = ? WHERE album = ? AND file = ?"
            self._database.execute(query, [*scope, self._album, file])
            if batches:
                query = "UPDATE sheets SET folder = ? WHERE album = ? AND file = ?"
                self._database.execute(query, [_folder(table), self._album, file])
        else:
            self._index.store.require_room(len(table.data))
            file = _free_name(table.file, batch_name, {sheet.file for sheet in sheets})
            row = [self._album, file, digest, json.dumps(sorted(batches)), _folder(table), not batches, table.data]
            self._database.execute("INSERT INTO sheets VALUES (?, ?, ?, NULL, ?, ?, ?, ?)", row)
            if self._album == NEW or self._uses_tables():
                StoredTables(self._index.store, self._album).use(self._database, file)
        self.added.tables.append(file)
        return file

    def _serves(self, sheet: StoredTable, table: ImportedTable, batches: Collection[int]) -> bool:
        """Whether a stored table can stand for one with the same bytes, which came with these batches."""
        has_photos = not set(sheet.batches).isdisjoint(self._index.batch_of.values())
        return not batches or sheet.for_all or not has_photos or sheet.folder == _folder(table)

    def _update_table(self, table: ImportedTable, followed: Followed) -> bool:
        """The very file that was read before may have new rows. Returns whether the album still has that table."""
        if table.inside not in followed.tables:
            return False
        file = followed.tables[table.inside][0]
        followed.tables[table.inside] = file, table.stamp
        query = "UPDATE sheets SET digest = ?, data = ? WHERE album = ? AND file = ?"
        if not self._database.execute(query, [digest_of(table.data), table.data, self._album, file]).rowcount:
            return False
        query = "UPDATE sheets SET folder = ? WHERE album = ? AND file = ? AND batches = ?"
        self._database.execute(query, [_folder(table), self._album, file, json.dumps([followed.batch])])
        self.added.tables.append(file)
        return True

    def _drop_lost_tables(self, imported: ImportedFiles, followed: Followed) -> None:
        """Forget the tables that were deleted from a folder, unless the same bytes have also come from elsewhere."""
        lost = {followed.tables.pop(inside)[0] for inside in imported.lost_tables if inside in followed.tables}
        folders = [followed, *(other for root, other in self._folders.items() if root != imported.root)]
        lost -= {file for folder in folders for file, _ in folder.tables.values()}
        for sheet in self._sheets():
            if sheet.file in lost and set(sheet.batches) <= {followed.batch}:
                StoredTables(self._index.store, self._album).remove(self._database, sheet.file)

    def _sheets(self) -> list[StoredTable]:
        return [StoredTable.from_row(row) for row in self._database.execute(SELECT_TABLES, [self._album])]

    def _uses_tables(self) -> bool:
        """Tell whether labels come from tables. They still do while a target waits for its deleted table."""
        waiting = self._album == TRAINING and get(self._database, "settings", {}).get("target") is not None
        return waiting or any(sheet.used for sheet in self._sheets())


def _folder(table: ImportedTable) -> str:
    return table.file[: table.file.rfind("/") + 1]


def _free_name(file: str, batch_name: str, taken: Collection[str]) -> str:
    if file in taken and batch_name:
        file = f"{batch_name}/{file}"
    return next(name for name in numbered(file) if name not in taken)
