"""Follow a folder: find its new, changed and deleted files, cheaply enough to look twice a second."""

import hashlib
import os
import re
import time
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from pofrm.errors import FileError
from pofrm.photos import names
from pofrm.photos.sources import Source, is_folder_path, walk

_PHOTO = re.compile(r"\.(jpe?g|jpe|jfif|png|webp|avif|hei[cf]|tiff?|bmp|gif)$", re.IGNORECASE)
_RECENT = 100  # files
_SWEEP_SHARE = 0.02  # of the time, at most, goes into looking at every single file
_COARSEST_CLOCK = 3.0  # seconds; a folder that changed more recently may change again and keep its time


@dataclass(frozen=True)
class Arrival:
    """A file that is new or has changed."""

    key: str  # its path from the followed folder
    path: str
    stamp: str  # changes when the file does
    modified: float
    touched: float  # when it was last written, copied or moved

    @property
    def source(self) -> Source:
        return Source(names.clean(self.key), self.path)

    @property
    def is_unchanged(self) -> bool:
        try:
            return _stamp(Path(self.path).stat()) == self.stamp
        except OSError:
            return False


class FolderFollower:
    """Offers each file of a folder until the caller has put its stamp into `seen`. No file is read.

    The subfolder `skip` is left out. With `only_photos`, so are files that are not named like photos.
    """

    def __init__(self, root: Path, seen: dict[str, str], skip: Path | None = None, *, only_photos: bool = True) -> None:
        self.root, self.seen = root, seen
        self.gone: list[str] = []  # what has left `seen`, for the caller to take
        self._only_photos = only_photos
        self._skipped = {skip.resolve()} if skip else set()
        self._visited: set[Path] = set()
        self._listed: dict[str, int | None] = {}  # by folder, its time of change when it was listed
        self._watched: set[str] = set()  # the files that were offered last: a webcam may overwrite them
        self._next_sweep = 0.0

    def arrivals(self) -> list[Arrival]:
        """Find the files that are new or have changed.

        A small folder is swept each time. Between a large one's sweeps, only the likely places are looked at.
        """
        started = time.monotonic()
        if not self.root.is_dir():
            raise FileError(self.root.name, "is not a folder any more; is its disk or share connected?")
        sweeping = started >= self._next_sweep
        keys = self._sweep() if sweeping else self._likely_changed()
        arrivals = [arrival for key in keys if (arrival := self._arrival(key))]
        if sweeping:
            self._next_sweep = started + (time.monotonic() - started) / _SWEEP_SHARE
        if arrivals:
            newest = sorted(arrivals, key=lambda arrival: arrival.touched)[-_RECENT:]
            self._watched = {arrival.key for arrival in newest} | self._watched.difference(self.seen)
        return arrivals

    def with_recent(self, arrivals: Sequence[Arrival]) -> dict[Source, int]:
        """Give these files and the last few that were seen before them, each with its size in bytes."""
        stamps = dict(islice(reversed(self.seen.items()), _RECENT)) | {each.key: each.stamp for each in arrivals}
        return {
            Source(names.clean(key), f"{self.root}{os.sep}{key}"): int(stamp.partition(":")[0])
            for key, stamp in stamps.items()
        }

    def _sweep(self) -> set[str]:
        self._listed.clear()
        self._visited = set(self._skipped)
        keys = set(self._list(""))
        self._watched &= keys
        for key in self.seen.keys() - keys:
            del self.seen[key]
            self.gone.append(key)
        return keys

    def _likely_changed(self) -> set[str]:
        keys = set(self._watched)
        for prefix, listed in list(self._listed.items()):
            if listed is None or listed != self._changed_at(prefix):
                keys.update(self._list(prefix, known=self.seen))
        return keys

    def _list(self, prefix: str, known: Container[str] = ()) -> Iterator[str]:
        """Yield the files in a folder, and in those below it that have not been listed."""
        try:
            for key in walk(self.root, prefix, self._visited, known):
                if not isinstance(key, str):
                    continue
                if is_folder_path(key):
                    self._listed[key] = self._changed_at(key)
                elif not self._only_photos or _PHOTO.search(key):
                    yield key
        except FileError as error:  # a monitor shows this to the public, who need not know the whole path
            raise FileError(self.root.name, error.reason) from error

    def _changed_at(self, prefix: str) -> int | None:
        try:
            status = (self.root / prefix).stat()
        except OSError:
            return None
        return None if abs(time.time() - status.st_mtime) < _COARSEST_CLOCK else status.st_mtime_ns

    def _arrival(self, key: str) -> Arrival | None:
        path = f"{self.root}{os.sep}{key}"
        try:
            status = os.stat(path)  # noqa: PTH116 (a Path for each of 100,000 files takes a second)
        except OSError:
            return None
        if (stamp := _stamp(status)) == self.seen.get(key):
            return None
        return Arrival(key, path, stamp, status.st_mtime, max(status.st_mtime, status.st_ctime))


def stamp_of_all(root: Path) -> str:
    """Make a token that changes when a zip or a file does, or when a follower would find any change in a folder."""
    try:
        if root.is_dir():
            stamps = sorted((each.key, each.stamp) for each in FolderFollower(root, {}, only_photos=False).arrivals())
        else:
            stamps = [(root.name, _stamp(root.stat()))]
    except (FileError, OSError):  # reading it will give the reason
        stamps = []
    return hashlib.sha256(ascii(stamps).encode()).hexdigest()


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
