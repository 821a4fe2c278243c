"""Keep the readings that an agency publishes, or that OpenAQ has of a sensor, as ordinary table files."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path, PurePath
from urllib.parse import urlsplit

from filelock import FileLock

from pofrm.errors import FileError, PofrmError
from pofrm.files import write_atomically
from pofrm.photos.limits import MAX_TABLE_BYTES
from pofrm.remote import openaq
from pofrm.remote.address import Address, is_address
from pofrm.remote.merging import ends_inside_a_line, merge_tables, whole_lines
from pofrm.remote.web import Answer, Limits, ask, kind_of_text
from pofrm.tables.headings import some_of
from pofrm.tables.meaning.columns import measure_columns
from pofrm.tables.parsing.workbooks import is_workbook
from pofrm.tables.table import read_tables

_LIMITS = Limits(seconds=120.0, size=MAX_TABLE_BYTES, purpose="a table")
_FIRST_DAYS = 365  # of a sensor's readings, where no period is asked for
_CORRECTED_DAYS = 30  # before the last fetch, for which a sensor's readings are fetched again
_FIRST_OF_OPENAQ = date(2015, 1, 1)  # a frame from before then has a wrong clock
_REST = timedelta(hours=1)  # for which OpenAQ is left alone after it has had enough
_UNTIL = "-until-"  # in the name of a table whose headings the source has given up
_OPENAQ = re.compile(r"\s*openaq:/*(.*?)\s*", re.IGNORECASE | re.DOTALL)


def is_fetched(labels: object) -> bool:
    """Tell whether a value of `--labels` is an address or an OpenAQ sensor, and not a path."""
    return isinstance(labels, str) and (_OPENAQ.fullmatch(labels) is not None or is_address(labels))


def credit_of(text: str) -> str | None:
    """Give the attribution that a source needs, without reading its address."""
    return FetchedReadings.parse(text, Path()).credit if _OPENAQ.fullmatch(text) else None


def successor_of(file: str) -> PurePath | None:
    """Name, without its ending, the kept table that took over from this one when the headings changed."""
    path = PurePath(file)
    stem, is_earlier, _ = path.stem.rpartition(_UNTIL)
    return path.with_name(stem) if is_earlier else None


@dataclass(frozen=True)
class FetchedReadings:
    """One source of readings, and the folder in which all that it has sent is kept. No name there holds a secret."""

    source: Address | int  # a published table, or the number of an OpenAQ sensor
    folder: Path

    @classmethod
    def parse(cls, text: str, root: Path) -> "FetchedReadings":
        """Read an address or `openaq:SENSOR`. Each source gets a folder of its own in `root`. Nothing is fetched."""
        if sensor := _OPENAQ.fullmatch(text):
            if not re.fullmatch("[0-9]{1,10}", sensor[1]):
                raise PofrmError("An OpenAQ sensor is named by its number, as in openaq:3917.")
            return cls(int(sensor[1]), root / f"openaq-{int(sensor[1])}")
        address = Address.parse_table(text)
        # The folder stays the same when the login changes, or a key that comes from the environment.
        lasting = text.strip().rpartition("@")[2].partition("#")[0] if "${" in text else address.url
        return cls(address, root / f"{_stem(address)}-{hashlib.sha256(lasting.encode()).hexdigest()[:6]}")

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.source.host if isinstance(self.source, Address) else openaq.sensor_name(self.source)

    @property
    def credit(self) -> str | None:
        """The attribution that must stand wherever these readings are published."""
        return None if isinstance(self.source, Address) else openaq.credit(self.source)

    @property
    def is_sensor(self) -> bool:
        return not isinstance(self.source, Address)

    def check(self) -> None:
        """Refuse a source that can never be fetched: a sensor without a key."""
        if not isinstance(self.source, Address):
            openaq.read_key(self.source)

    def files(self) -> list[Path]:
        """List the kept tables, the newest first. There are several only if the source has changed its headings."""
        tables = [*self.folder.glob("*.csv"), *self.folder.glob("*.xlsx")]
        return sorted(tables, key=lambda file: (file.stem == self._stem, file.name), reverse=True)

    def fetch(self, since: date | None = None, until: date | None = None) -> bool:
        """Fetch the readings, merge them with those that are kept, and return whether anything has changed.

        `since` and `until` are the days for which a sensor's readings are wanted. A table comes as it is published.
        A failure is a FileError, and leaves all that is kept as it was.
        """
        if isinstance(self.source, Address):
            download: bytes | None = ask(self.source, _LIMITS, Answer.body, {})
        else:
            download = self._ask_openaq(self.source, since, until)
        if download is None:
            return False
        if kind := kind_of_text(download):
            raise FileError(self.name, f"sent {kind}, and no table; give the address of the CSV or Excel file itself")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / ".lock"):
                return self._keep(download)
        except OSError as error:
            raise FileError(self.name, f"its readings cannot be kept ({error.strerror})") from error

    def catch_up(self, first_day: date | None) -> None:
        """Fetch for a monitor: a sensor's latest days, or all since `first_day` if that has not been done before."""
        note = self.folder / ".since"
        since = max(first_day or date.today() - timedelta(days=_CORRECTED_DAYS), _FIRST_OF_OPENAQ)
        if not self.is_sensor or (self.files() and note.exists() and note.read_text() <= since.isoformat()):
            self.fetch()
        else:
            self.fetch(since)
            if first_day and not self.files():
                raise FileError(self.name, f"has no readings since {since}; check its number")
            write_atomically(note, since.isoformat().encode())

    def lost_columns(self) -> list[str]:
        """List the measurements that the source gave before it last changed its headings, and gives no more."""
        if len(files := self.files()) < 2:
            return []
        newest, earlier = (read_tables(file.read_bytes(), self.name) for file in files[:2])
        names = [name for table in earlier for name in measure_columns(table)]
        return [name for name in names if not any(table.named(name) for table in newest)]

    def _ask_openaq(self, sensor: int, since: date | None, until: date | None) -> bytes | None:
        """Fetch a sensor's table. A rest that OpenAQ needs is noted on disk, so that it holds for later runs too."""
        note = self.folder / ".rest"
        if note.exists():
            began = datetime.fromtimestamp(note.stat().st_mtime, UTC)
            if abs(datetime.now(UTC) - began) < _REST:
                raise FileError(self.name, note.read_text(encoding="utf-8"))
        try:
            return openaq.fetch_table(sensor, *self._period(since, until))
        except openaq.Overasked as error:
            reason = f"{error.reason}. It is not asked again before {datetime.now(UTC) + _REST:%H:%M} UTC"
            write_atomically(note, reason.encode())
            raise FileError(self.name, reason) from None

    @property
    def _stem(self) -> str:
        return _stem(self.source) if isinstance(self.source, Address) else self.folder.name

    def _period(self, since: date | None, until: date | None) -> tuple[datetime, datetime]:
        """The period to ask a sensor for. It has a day to spare at each end, since the days are on a local clock."""
        end = datetime.now(UTC)
        if until:
            end = min(end, datetime.combine(until + timedelta(days=2), time(), UTC))
        if since:
            return datetime.combine(since - timedelta(days=1), time(), UTC), end
        if kept := self.files():
            last_change = datetime.fromtimestamp(kept[0].stat().st_mtime, UTC)
            return min(last_change, end) - timedelta(days=_CORRECTED_DAYS), end
        return end - timedelta(days=_FIRST_DAYS), end

    def _keep(self, download: bytes) -> bool:
        current = next((file for file in self.files() if file.stem == self._stem), None)
        digest, last_digest = hashlib.sha256(download).hexdigest().encode(), self.folder / ".digest"
        if current and last_digest.exists() and last_digest.read_bytes() == digest:
            return False
        # Some sources never end their last line. Of one that did so the time before, this download was cut off.
        note, is_open = self.folder / ".ends-its-lines", ends_inside_a_line(download)
        if is_open and note.exists():
            download = whole_lines(download)
        kept = current.read_bytes() if current else None
        if kept is None:
            read_tables(download, self.name)  # to refuse what is no table
        merged = download if kept is None else merge_tables(kept, download, self.name)
        if current and merged is None:
            current.rename(current.with_stem(f"{self._stem}{_UNTIL}{datetime.now(UTC):%Y%m%d-%H%M%S-%f}"))
        target = self.folder / f"{self._stem}.{'xlsx' if is_workbook(download) else 'csv'}"
        changed = merged is None or merged != kept
        if changed:
            write_atomically(target, merged or download)
        if current and current != target:
            current.unlink(missing_ok=True)
        if is_open:
            note.unlink(missing_ok=True)
        else:
            note.touch()
        write_atomically(last_digest, digest)
        return changed


def local_tables(
    labels: Sequence[str | Path], root: Path, since: date | None = None, until: date | None = None
) -> tuple[list[str | Path], list[str]]:
    """Fetch each address and sensor among `labels`, and put the paths of its kept tables in its place.

    Also returns notes for the user: the attributions, and a warning for a source that has dropped a column, or that
    failed but has kept readings.
    """
    paths: list[str | Path] = []
    notes = []
    for given in labels:
        if not is_fetched(given):
            paths.append(given)
            continue
        readings = FetchedReadings.parse(str(given), root)
        try:
            readings.fetch(since, until)
        except FileError as error:
            if not readings.files():
                raise
            notes.append(f"{error}. The readings that were fetched earlier are used.")
        if not readings.files():
            period = f"from {since} to {until or 'today'}" if since else f"in the last {_FIRST_DAYS} days"
            raise FileError(readings.name, f"has no readings {period}")
        paths += readings.files()
        if lost := readings.lost_columns():
            notes.append(f"{readings.name} has changed its headings, and its newer rows have no {some_of(lost)}.")
        if readings.credit:
            notes.append(readings.credit)
    return paths, notes


def _stem(address: Address) -> str:
    """A file name for an address. It is the host alone, since the rest may hold a key."""
    return re.sub(r"[^\w.-]", "_", str(urlsplit(address.url).hostname))
