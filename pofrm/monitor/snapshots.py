"""Fetch a camera's snapshots into a folder, which is then followed like any other.

What the model masks in all photos never reaches the disk. The snapshot is scored from memory, as it was sent.
"""

import os
import re
import time
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import timedelta
from pathlib import Path

from pofrm.analysis.scanning import digest_of
from pofrm.errors import FileError
from pofrm.files import write_atomically
from pofrm.monitor.clock import Clock
from pofrm.monitor.scoring import LoadedSource
from pofrm.photos import names
from pofrm.photos.blanking import LONGEST_WEBP, blanked, to_webp
from pofrm.photos.folders import Arrival
from pofrm.photos.formats import open_image
from pofrm.photos.masks.strokes import Strokes
from pofrm.photos.sources import Source
from pofrm.remote.address import Address
from pofrm.remote.stills import take_still

FOLDER = "snapshots"
KEPT_DAYS = 90  # for which one snapshot of each hour stays, to refit on
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 900.0  # seconds, after a failure
_TIME_JITTER = 20.0  # seconds by which a slow answer can shift the time of one and the same snapshot
_NAME = re.compile(r"\d{4}-\d\d-\d\d/(?P<hour>\d{8}-\d\d)\d{4}( \(\d+\))?\.[a-z]+")


@dataclass(frozen=True)
class FreshSnapshot(Arrival):
    """A snapshot that has just been saved, with the bytes that the camera sent."""

    data: bytes = field(compare=False, repr=False)

    @property
    def source(self) -> Source:
        return LoadedSource(self.key, self.path, data=self.data)


class Snapshots:
    """The snapshots of one address, fetched `every` so many seconds."""

    def __init__(self, address: Address, folder: Path, every: float) -> None:
        self.address, self.folder, self.every = address, folder, every
        self.failures = 0  # in a row
        self._next = 0.0
        self._sent: dict[str, bytes] = {}  # the last snapshot, by its key

    @property
    def wait(self) -> float:
        """The seconds until the next fetch is due."""
        return max(self._next - time.monotonic(), 0.0)

    def fetch(self, last_digest: str | None, clock: Clock, last_made: float | None = None, mask: Strokes = ()) -> bool:
        """Fetch a snapshot, and save it if it is a new one. Returns whether it is.

        `last_made` is the Unix time of the one before. Each failure in a row doubles the pause before the next try.
        """
        started = time.monotonic()
        try:
            snapshot = take_still(self.address)
        except FileError:
            pause = min(self.every, _FIRST_PAUSE) * 2 ** min(self.failures, 20)
            self.failures += 1
            self._next = time.monotonic() + min(pause, max(self.every, _LONGEST_PAUSE))
            raise
        self.failures, self._next = 0, started + self.every
        if digest_of(snapshot.data) == last_digest:
            return False
        with open_image(snapshot.data, self.address.host) as image:
            suffix = str(image.format).lower().replace("jpeg", "jpg")
        kept = snapshot.data
        if mask:
            kept, suffix = to_webp(blanked(snapshot.data, self.address.host, LONGEST_WEBP, mask)), "webp"
        made = time.time() - snapshot.age
        if last_made is not None and made < last_made + _TIME_JITTER:
            made = time.time()  # the picture is new, so the camera does not keep its Last-Modified up to date
        name = f"{clock.on_camera(made):%Y-%m-%d/%Y%m%d-%H%M%S}.{suffix}"
        free = next(each for each in names.numbered(name) if not (self.folder / each).exists())
        write_atomically(self.folder / free, kept)
        os.utime(self.folder / free, (made, made))  # this tells the two passes of a repeated hour apart
        self._sent = {free: snapshot.data}
        return True

    def as_sent(self, arrival: Arrival) -> Arrival:
        """Give the last snapshot's arrival the bytes that the camera sent. Any other stays as it is."""
        data = self._sent.pop(arrival.key, None)
        return arrival if data is None else FreshSnapshot(**asdict(arrival), data=data)

    def discard(self, key: str) -> None:
        """Delete a snapshot, and its day's folder if it was the last there."""
        with suppress(OSError):
            (self.folder / key).unlink()
            (self.folder / key).parent.rmdir()

    def blank_kept(self, mask: Strokes, progress: Callable[[int, int], None]) -> None:
        """Blank a mask in the snapshots so far. They keep their names, by which a model finds its training photos."""
        keys, failure = [key for key in self._keys() if _NAME.fullmatch(key)], None
        for done, key in enumerate(keys):
            progress(done, len(keys))
            try:
                _blank_file(self.folder / key, mask)
            except (FileError, OSError):
                failure = FileError(key, "is a snapshot in which the mask cannot be blanked; close or delete it")
        if failure:
            raise failure

    def thin_out(self, scored: Container[str], clock: Clock) -> None:
        """Delete the scored snapshots, but for each hour's first of the last `KEPT_DAYS`."""
        oldest = f"{clock.on_camera(time.time()) - timedelta(days=KEPT_DAYS):%Y%m%d}"
        hours = set()
        for key in self._keys():
            if key in scored and (named := _NAME.fullmatch(key)):
                if named["hour"] in hours or named["hour"] < oldest:
                    self.discard(key)
                hours.add(named["hour"])

    def _keys(self) -> list[str]:
        return sorted(path.relative_to(self.folder).as_posix() for path in self.folder.glob("*/*"))


def _blank_file(path: Path, mask: Strokes) -> None:
    made = path.stat().st_mtime
    try:
        image = blanked(path.read_bytes(), path.name, LONGEST_WEBP, mask)
    except FileError:  # no fit can use a damaged one, but a viewer may show a part of it
        path.unlink()
        return
    write_atomically(path, to_webp(image))
    os.utime(path, (made, made))
