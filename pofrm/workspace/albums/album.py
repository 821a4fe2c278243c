"""The photos and tables of a workspace. One album is for training, and one for new photos to classify."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pofrm.analysis.scanning import Photo, days_of, scan
from pofrm.errors import FileError, PofrmError
from pofrm.photos.folders import stamp_of_all
from pofrm.photos.names import natural_key
from pofrm.photos.sources import Skipped, absolute
from pofrm.remote.readings import FetchedReadings
from pofrm.runtime.runner import Runner
from pofrm.workspace.albums.imports import SELECT_FOLDERS, Followed, ImportedFiles, followed_from, read_import, within
from pofrm.workspace.albums.intake import Added, Intake
from pofrm.workspace.albums.photoindex import (
    NEW,
    SELECT_BATCHES,
    SELECT_PHOTOS,
    TRAINING,
    Batch,
    PhotoIndex,
    photo_from_row,
)
from pofrm.workspace.albums.storedtables import StoredTables
from pofrm.workspace.albums.uploads import Upload, discard_unused, keep_uploads
from pofrm.workspace.store import Store, get, put

__all__ = ["NEW", "TRAINING", "Added", "Album"]


@dataclass(frozen=True)
class Album:
    """One of a workspace's two sets of photos, with its tables."""

    store: Store
    name: str

    @property
    def revision(self) -> str:
        """A hash of the photos' names and contents; empty while there are none."""
        return self.store.get(f"{self.name} revision", "")

    @property
    def places(self) -> str:
        """Like `revision`, and it also changes when photos are found in another place."""
        return self.store.get(f"{self.name} places", "")

    @property
    def times_cleared(self) -> int:
        return self.store.get(f"{self.name} times cleared", 0)

    @property
    def photos(self) -> Sequence[Photo]:
        return _photos(self, self.store.get("id"), self.places)

    @property
    def skipped(self) -> list[Skipped]:
        rows = self.store.rows("SELECT file, reason FROM skipped WHERE album = ?", [self.name])
        return [Skipped(*row) for row in rows]

    @property
    def gone(self) -> list[str]:
        """Photos that have left their folder."""
        query = "SELECT file FROM gone WHERE album = ?1 EXCEPT SELECT file FROM skipped WHERE album = ?1"
        return [file for (file,) in self.store.rows(query, [self.name])]

    @property
    def batches(self) -> list[Batch]:
        """Those that have photos."""
        filled = self.store.rows("SELECT DISTINCT batch FROM photos WHERE album = ?", [self.name])
        return [Batch(*row) for row in self.store.rows(SELECT_BATCHES, [self.name]) if (row[0],) in filled]

    @property
    def table_files(self) -> StoredTables:
        return StoredTables(self.store, self.name)

    @property
    def table_digest(self) -> str | None:
        return self.table_files.digest

    @property
    def followed(self) -> dict[Path, Followed]:
        """The folders, zips and files that were opened by their path."""
        return followed_from(self.store.rows(SELECT_FOLDERS, [self.name]))

    @property
    def out_of_reach(self) -> list[Path]:
        """Opened folders and zips that are not there now. Their photos stay listed, as a drive may come back."""
        lost = [root for root in self.followed if not root.exists()]
        return [root for root in lost if any(map(within(root), (photo.source.path for photo in self.photos)))]

    @property
    def unreachable(self) -> set[str]:
        """The names of the photos that lie in those folders and zips."""
        is_lost = within(*self.out_of_reach)
        return {photo.file for photo in self.photos if is_lost(photo.source.path)}

    def use_table(self, file: str | None, used: bool = True) -> None:
        """Start or stop using a table. None stops using all. For training, go through the workspace."""
        with self.store.change() as database:
            if file is None:
                database.execute("UPDATE sheets SET place = NULL WHERE album = ?", [self.name])
            else:
                self.table_files.use(database, file, used)
        self._drop_old_choices()

    def remove_table(self, file: str) -> None:
        """Forget a table, and the choices that were made for it. For training, go through the workspace."""
        with self.store.change() as database:
            self.table_files.remove(database, file)
        self._drop_old_choices()

    def add_uploads(self, uploads: Sequence[Upload], runner: Runner) -> Added:
        """Take in uploaded files. A damaged zip is skipped if others come with it, and refused otherwise.

        An upload that gives no photo is deleted again, whatever happens.
        """
        paths = keep_uploads(self.store, uploads)
        try:
            imports, refusals = [], []
            for path in paths:
                try:
                    imports.append(read_import(path, runner))
                except FileError as error:
                    refusals.append(Skipped(Path(error.file).name, error.reason))  # the user knows it by this name
            if refusals and not imports:
                raise FileError(refusals[0].file, refusals[0].reason)
            with self._intake(runner) as intake:
                intake.add_uploads(imports)
            intake.added.skipped[:0] = refusals
            return intake.added
        finally:
            discard_unused(self.store, paths)

    def add_path(self, path: str | Path, runner: Runner) -> Added:
        """Open a folder, zip or file, and follow it from now on. Its photos stay where they are, and are only read."""
        if self.store.quota:
            raise PofrmError("A hosted dashboard cannot open paths on its server; upload the photos instead.")
        if not str(path) or "\0" in str(path):
            raise FileError(repr(str(path)), "is not a valid path")
        root, followed = absolute(path), self.followed
        if root.exists():  # a part of a folder that is followed already adds nothing of its own
            root = next((other for other in followed if within(other)(root)), root)
        return self._open(root, runner)

    def add_address(self, text: str, runner: Runner) -> Added:
        """Fetch a published table or an OpenAQ sensor's readings, and keep them as one of the album's tables."""
        if self.store.quota:
            raise PofrmError("A hosted dashboard can reach no address; upload the table instead.")
        readings = FetchedReadings.parse(text, self._readings_folder)
        self._fetch(readings, runner)
        if not readings.files():
            raise FileError(readings.name, "has no readings for the photos' days")
        added = self._open(readings.folder, runner)
        added.credit = readings.credit
        addresses = self.store.get(self._addresses_key, {}) | {readings.folder.name: text}
        self.store.set(**{self._addresses_key: addresses})
        return added

    @property
    def fetched(self) -> list[str]:
        """The addresses and sensors whose tables the album has, as they were typed. A hosted dashboard has none."""
        addresses = {} if self.store.quota else self.store.get(self._addresses_key, {})
        stored = {sheet.file for sheet in self.table_files.all()}
        kept = [root for root, each in self.followed.items() if any(file in stored for file, _ in each.tables.values())]
        return [text for folder, text in addresses.items() if self._readings_folder / folder in kept]

    @property
    def fetched_tables(self) -> set[str]:
        """The names of the stored tables that came from an address or a sensor."""
        folders = [each for root, each in self.followed.items() if root.parent == self._readings_folder]
        return {file for each in folders for file, _ in each.tables.values()}

    def fetch_again(self, runner: Runner, unless_within: float = 0) -> None:
        """Bring the fetched tables up to date, unless that was tried within so many seconds.

        If a source fails, the others are still fetched before its error is raised.
        """
        if time.time() - self.store.get(self._fetch_time_key, 0) < unless_within:
            return
        errors = []
        for text in self.fetched:
            readings = FetchedReadings.parse(text, self._readings_folder)
            try:
                self._fetch(readings, runner)
            except FileError as error:
                errors.append(error)
            self._follow(readings.folder, self.followed[readings.folder], runner)
        if errors:
            raise errors[0]

    def changes_on_disk(self) -> tuple[tuple[str, str], ...]:
        """Give the old and the new stamp of each opened folder that has changed. No file is read."""
        stamps = ((folder.stamp, stamp_of_all(root)) for root, folder in self._in_reach().items())
        return tuple((old, new) for old, new in stamps if old != new)

    def follow(self, runner: Runner) -> None:
        """Take in what was added, changed, moved or deleted in the opened folders."""
        for root, folder in self._in_reach().items():
            if stamp_of_all(root) != folder.stamp:
                self._follow(root, folder, runner)

    def refresh(self, runner: Runner) -> None:
        """Follow the opened folders, and check each of the other photos for changes too."""
        self.follow(runner)
        is_followed = within(*self.followed)
        others = [photo for photo in self.photos if not is_followed(photo.source.path)]
        digests = {photo.file: photo.digest for photo in others}
        found, unreadable = scan([photo.source for photo in others], runner)
        changed = [photo for photo in found if photo.digest != digests[photo.file]]
        reachable = {photo.file for photo in others if _is_in_reach(photo)} if unreadable else set()
        lost = [each for each in unreadable if each.file in reachable]
        if not changed and not lost:
            return
        with self._intake(runner) as intake:
            intake.correct(changed, lost)

    def clear(self) -> None:
        """Forget the photos, tables and masks."""
        paths = {Path(photo.source.path) for photo in self.photos}
        with self.store.change() as database:
            for table in ("photos", "skipped", "gone", "batches", "local_folders", "sheets", "edits"):
                database.execute(f"DELETE FROM {table} WHERE album = ?", [self.name])
            for key in (f"{self.name} table options", self._addresses_key):
                database.execute("DELETE FROM meta WHERE key = ?", [key])
            put(database, **{f"{self.name} times cleared": get(database, f"{self.name} times cleared", 0) + 1})
            PhotoIndex(self.store, self.name, database).save()
        discard_unused(self.store, paths)

    @property
    def _readings_folder(self) -> Path:
        return self.store.files / "readings" / self.name

    @property
    def _addresses_key(self) -> str:
        return f"local {self.name} addresses"  # one may hold a password, so it stays on this machine

    @property
    def _fetch_time_key(self) -> str:
        return f"local {self.name} fetch time"

    def _fetch(self, readings: FetchedReadings, runner: Runner) -> None:
        runner.progress(f"Fetching readings from {readings.name}", 0, 1)
        self.store.set(**{self._fetch_time_key: time.time()})
        readings.fetch(days_of(self.photos)[0])  # up to today, as a monitor has later frames

    def _open(self, root: Path, runner: Runner) -> Added:
        imported = read_import(root, runner, self.followed.get(root))
        with self._intake(runner) as intake:
            intake.open(imported)
        return intake.added

    def _drop_old_choices(self) -> None:
        options, in_use = self.table_files.options, self.table_files.in_use()
        if options.where or options.table_zones:
            tables = {table.file for sheet in in_use for table in self.table_files.read(sheet)}
            zones = {table: zone for table, zone in options.table_zones.items() if table in tables}
            self.table_files.change_options(where=self.table_files.still_chosen(options.where), table_zones=zones)

    def _in_reach(self) -> dict[Path, Followed]:
        """A single photo that was opened and then deleted is not out of reach, but gone."""
        return {root: folder for root, folder in self.followed.items() if root.exists() or self._was_photo(root)}

    def _was_photo(self, root: Path) -> bool:
        sources = (photo.source for photo in self.photos)
        return root.parent.is_dir() and any(each.path == str(root) and each.member is None for each in sources)

    def _follow(self, root: Path, folder: Followed, runner: Runner) -> None:
        stamp = stamp_of_all(root)
        try:
            imported = read_import(root, runner, folder, all_tables=False)
        except FileError as error:  # such as a zip that is being written anew
            skipped = [Skipped(root.name, error.reason)] if root.exists() else []
            imported = ImportedFiles(root, "", stamp, tuple(folder.wrapper), photos=[], skipped=skipped)
        with self._intake(runner) as intake:
            intake.follow(imported)

    @contextmanager
    def _intake(self, runner: Runner) -> Iterator[Intake]:
        runner.progress("Saving", 0, 1)  # the last chance to cancel
        paths = {photo.source.path for photo in self.photos if photo.source.member is not None}
        with self.store.change() as database:
            index = PhotoIndex(self.store, self.name, database)
            yield Intake(index)
            index.save()
        discard_unused(self.store, list(map(Path, paths)))


def _is_in_reach(photo: Photo) -> bool:
    path = Path(photo.source.path)
    return path.parent.is_dir() if photo.source.member is None else path.is_file()


@lru_cache(maxsize=8)
def _photos(album: Album, workspace_id: str, places: str) -> tuple[Photo, ...]:
    """The last two arguments only tell the cache when the photos are others."""
    photos = [photo_from_row(album.store, row) for row in album.store.rows(SELECT_PHOTOS, [album.name])]
    return tuple(sorted(photos, key=lambda photo: natural_key(photo.file)))
