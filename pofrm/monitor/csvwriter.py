"""Keep a series' CSV files on disk up to date, without writing them whole and without showing half a row.

A long file has a hidden twin. The twin's end is brought up to date, and then the two change places in one step. So the
file that readers open is never written to.
"""

import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from pofrm.errors import FileError
from pofrm.files import write_atomically
from pofrm.monitor import database
from pofrm.monitor.csvfiles import CSV_FILES, HEADING, csv_blocks, csv_bytes
from pofrm.monitor.series import Series

_SHORT_BYTES = 100_000  # a file up to this size is simply replaced
_END = 2**62


class CsvWriter:
    """The writer of one of `CSV_FILES`. Only the holder of the series' lock may use it."""

    def __init__(self, path: Path) -> None:
        self._path, self._twin = path, path.with_name(f".{path.name}.twin")
        self._revisions: dict[Path, tuple[str, int]] = {}  # of each copy: its stamp, and the revision that it holds

    def refresh(self, series: Series) -> None:
        """Make the file equal to the series, also if someone has changed or deleted it."""
        try:
            if self._first_difference(series, self._path) is not None:
                size = self._size_before(series, _END)
                if size <= _SHORT_BYTES:
                    write_atomically(self._path, csv_bytes(series, self._path.name))
                else:
                    self._swap_in_twin(series, size)
            self._revisions[self._path] = _stamp(self._path), series.revision
        except OSError as error:
            raise FileError(str(self._path), f"cannot be written ({error.strerror or error})") from error

    def _swap_in_twin(self, series: Series, size: int) -> None:
        self._update_twin(series)
        aside = self._path.with_name(f".{self._path.name}.aside")
        aside.unlink(missing_ok=True)
        with suppress(OSError):  # there is no file yet, or the disk has no hard links
            os.link(self._path, aside)
        twin_is_far_behind = not self._path.exists()
        self._twin.replace(self._path)
        if aside.exists():
            aside.replace(self._twin)
            self._revisions[self._twin] = self._revisions.get(self._path, ("", 0))
            difference = self._first_difference(series, self._twin)
            twin_is_far_behind = difference is not None and self._size_before(series, difference) < size / 2
        if twin_is_far_behind:  # the next frame should not have to pay for that
            self._twin.unlink(missing_ok=True)  # someone may still be reading it
            self._update_twin(series)

    def _update_twin(self, series: Series) -> None:
        start = self._first_difference(series, self._twin)
        if start is not None:
            with self._twin.open("r+b" if self._twin.exists() else "wb") as stream:
                stream.seek(self._size_before(series, start))
                stream.writelines(lines for _, lines in csv_blocks(series, self._path.name, start))
                stream.truncate()
                stream.flush()
                os.fsync(stream.fileno())
        self._revisions[self._twin] = _stamp(self._twin), series.revision

    def _first_difference(self, series: Series, copy: Path) -> int | None:
        """Find the first block in which a copy differs from the series. A copy that is not known is read for that."""
        if not copy.exists():
            return HEADING
        stamp, revision = self._revisions.get(copy, ("", 0))
        if stamp == _stamp(copy):
            query = "SELECT min(start) FROM csv_blocks WHERE name = ? AND revision > ?"
            return series.connection.execute(query, [self._path.name, revision]).fetchone()[0]
        with copy.open("rb") as stream:
            for start, lines in csv_blocks(series, self._path.name):
                if stream.read(len(lines)) != lines:
                    return start
            return _END if stream.read(1) else None

    def _size_before(self, series: Series, start: int) -> int:
        query = "SELECT coalesce(sum(size), 0) FROM csv_blocks WHERE name = ? AND start < ?"
        return series.connection.execute(query, [self._path.name, start]).fetchone()[0]


def protect_last_copies(folder: Path) -> None:
    """Before a series starts from nothing, keep it from overwriting the CSV files of one that was lost.

    If its file was emptied, as by a crash or a full disk, that is refused. If it was moved away, they are renamed.
    """
    file, frames = folder / database.FILE, folder / CSV_FILES[0]
    if (file.is_file() and file.stat().st_size) or not frames.is_file():
        return
    try:
        with frames.open("rb") as stream:
            if not (stream.readline() and stream.readline()):
                return
        if file.exists():
            raise FileError(
                str(file),
                "is empty, but the CSV files beside it hold a series; restore it from a backup, "
                "or delete it to start anew, and they are kept under other names",
            )
        number = next(number for number in count(1) if not any(folder.glob(f"*-old-{number}.csv")))
        for path in (folder / name for name in CSV_FILES):
            if path.exists():
                path.rename(path.with_stem(f"{path.stem}-old-{number}"))
    except OSError as error:
        raise FileError(str(frames), f"cannot be set aside ({error.strerror or error})") from error


def _stamp(path: Path) -> str:
    status = path.stat()
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}"
