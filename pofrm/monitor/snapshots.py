"""Fetch a camera's snapshots into a folder, which is then followed like any other."""

import os
import re
import time
from collections.abc import Container
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from pofrm.analysis.scanning import digest_of
from pofrm.errors import FileError
from pofrm.files import write_atomically
from pofrm.monitor.clock import Clock
from pofrm.photos import names
from pofrm.photos.formats import open_image
from pofrm.remote.address import Address
from pofrm.remote.stills import take_still

FOLDER = "snapshots"
KEPT_DAYS = 90  # for which one snapshot of each hour stays, to refit on
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 900.0  # seconds, after a failure
_TIME_JITTER = 20.0  # seconds by which a slow answer can shift the time of one and the same snapshot
_NAME = re.compile(r"\d{4}-\d\d-\d\d/(?P<hour>\d{8}-\d\d)\d{4}( \(\d+\))?\.[a-z]+")


class Snapshots:
    """The snapshots of one address, fetched `every` so many seconds."""

    def __init__(self, address: Address, folder: Path, every: float) -> None:
        self.address, self.folder, self.every = address, folder, every
        self.failures = 0  # in a row
        self._next = 0.0

    @property
    def wait(self) -> float:
        """The seconds until the next fetch is due."""
        return max(self._next - time.monotonic(), 0.0)

    def fetch(self, last_digest: str | None, clock: Clock, last_made: float | None = None) -> bool:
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
        made = time.time() - snapshot.age
        if last_made is not None and made < last_made + _TIME_JITTER:
            made = time.time()  # the picture is new, so the camera does not keep its Last-Modified up to date
        name = f"{clock.on_camera(made):%Y-%m-%d/%Y%m%d-%H%M%S}.{suffix}"
        free = next(each for each in names.numbered(name) if not (self.folder / each).exists())
        write_atomically(self.folder / free, snapshot.data)
        os.utime(self.folder / free, (made, made))  # this tells the two passes of a repeated hour apart
        return True

    def thin_out(self, scored: Container[str], clock: Clock) -> None:
        """Delete the scored snapshots, but for each hour's first of the last `KEPT_DAYS`."""
        oldest = f"{clock.on_camera(time.time()) - timedelta(days=KEPT_DAYS):%Y%m%d}"
        hours = set()
        for key in sorted(path.relative_to(self.folder).as_posix() for path in self.folder.glob("*/*")):
            if key in scored and (named := _NAME.fullmatch(key)):
                if named["hour"] in hours or named["hour"] < oldest:
                    with suppress(OSError):
                        (self.folder / key).unlink()
                        (self.folder / key).parent.rmdir()  # if that was its last
                hours.add(named["hour"])
