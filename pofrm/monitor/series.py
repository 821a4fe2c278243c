"""Read a stored series: its models, frames, hours and pictures, and the station's readings."""

import json
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from pofrm.analysis.doubt import CLEAR, HAZY, doubts
from pofrm.analysis.target import Target
from pofrm.files import back_up_database
from pofrm.monitor import database
from pofrm.monitor.clock import CLOCK_SLACK, DAY, HOUR, Clock, midnight
from pofrm.monitor.upgrades import check_and_upgrade, is_up_to_date
from pofrm.photos.spoiled import CARD_REASON

TARGET_JSON = TypeAdapter(Target)
FURTHEST_ZONE = 26 * HOUR  # no wrong time zone puts a frame further ahead
_FRAMES_OF_A_WRONG_ZONE = 3  # that arrive ahead of time in a row; fewer are strays with a wrong date

IN_VIEW = ("", "shifted")  # the signs of a camera that shows the model's view


@dataclass(frozen=True)
class Frame:
    """One file of the camera's, as it was scored."""

    number: int
    file: str
    at: int
    fold: int
    ahead: int  # the seconds by which it was dated in the future when it arrived, or 0
    model: int
    usable: bool  # whether it counts in the hourly values
    repeats: bool  # whether it shows the same picture as the frame before
    camera: str  # "blocked", "moved", "dark", or one of `IN_VIEW`
    obstructed: float  # the share that was found to be in the way
    sign: str | None  # see `doubt`
    centre: float | None  # of a number's estimate, on the model's scale
    deviation: float | None
    measured: str | float | None
    cells: dict[str, Any]  # its row of `predict`


@dataclass(frozen=True)
class UsedModel:
    """A model that scored the series' frames for a time."""

    number: int
    digest: str
    name: str
    adopted: int
    target: Target
    reason: dict[str, Any]  # why it took over: a `kind`, and the figures behind it
    answers_from: int  # what earlier models missed from this time on still counts as its drift


class Series:
    """One state of a series. It is good inside the block of `reading` or `writing` that gave it."""

    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self.connection, self.folder = connection, folder

    def get(self, key: str, default: Any = None) -> Any:
        """Read one of the series' own notes."""
        row = self.connection.execute("SELECT value FROM meta WHERE key = ?", [key]).fetchone()
        return json.loads(row[0]) if row else default

    def set(self, **values: Any) -> None:
        """Keep notes with the series. Each must be fit for JSON."""
        rows = [(key, json.dumps(value)) for key, value in values.items()]
        self.connection.executemany("REPLACE INTO meta VALUES (?, ?)", rows)

    def show(self, **values: Any) -> None:
        """Keep notes that readers see. If any has changed, the revision rises."""
        if any(self.get(key) != value for key, value in json.loads(json.dumps(values)).items()):
            self.set(**values, revision=self.revision + 1)

    @cached_property
    def models(self) -> dict[int, UsedModel]:
        """The models by their numbers, in the order of their use."""
        rows = self.connection.execute("SELECT * FROM models ORDER BY number")
        return {
            number: UsedModel(number, digest, name, at, TARGET_JSON.validate_json(target), json.loads(reason), answers)
            for number, digest, name, at, target, reason, answers in rows
        }

    @property
    def model(self) -> UsedModel:
        """The model of the frames to come."""
        return self.models[max(self.models)]

    @property
    def target(self) -> Target:
        return self.model.target

    @property
    def clock(self) -> Clock:
        return Clock(**self.get("clock", {}))

    @property
    def limit(self) -> float | None:
        return self.get("limit")

    @property
    def revision(self) -> int:
        """A number that rises whenever there is something new to show."""
        return self.get("revision", 0)

    def frames(self, start: int, end: int) -> list[Frame]:
        """List the frames from `start` to before `end`, in the order of time."""
        return self._frames("at >= ? AND at < ? ORDER BY at, number", start, end)

    def latest(self, count: int, *, usable: bool = False) -> list[Frame]:
        """List the last frames, the newest first, without files that were no photo and strays with a wrong date."""
        now = self.clock.now()
        if self.camera_is_ahead():
            until, most_ahead = now + FURTHEST_ZONE, FURTHEST_ZONE
        else:
            until, most_ahead = now + HOUR + CLOCK_SLACK, 0  # the first pass of a repeated hour may seem yet to come
        condition = "at <= ? AND ahead <= ? AND usable >= ? AND +digest IS NOT NULL"
        frames = self._frames(f"{condition} ORDER BY at DESC, number DESC LIMIT ?", until, most_ahead, usable, count)
        return sorted(frames, key=lambda frame: (frame.at // HOUR, frame.fold), reverse=True)

    def telling_frames(
        self, newest: Frame, dark_hours: Collection[int], blind_hours: Collection[int]
    ) -> Iterator[Frame]:
        """Go back through the frames that tell whether the camera's view is sound, however many lie between them.

        In `dark_hours` of the day, a frame that gave no estimate tells only if it is lit. In `blind_hours` it does not.
        """
        hour, cell = "at % 86400 / 3600", "json_extract(cells, '$.{}')".format
        dark, blind = (", ".join(map(str, hours)) for hours in (dark_hours, blind_hours))
        is_lit = f"camera IN ('blocked', 'moved') AND {hour} NOT IN ({blind})"
        tells = f"{hour} NOT IN ({dark}) OR ({is_lit}) OR {cell('status')} = 'ok' OR {cell('reason')} = ?"
        condition = f"at <= ? AND +digest IS NOT NULL AND ({tells}) ORDER BY at DESC, number DESC"
        return self._each_frame(condition, newest.at + HOUR * newest.fold, CARD_REASON)

    def camera_is_ahead(self, arriving: int | None = None) -> bool:
        """Tell whether the last frames all came ahead of their time, as they do if the camera's zone is wrong.

        `arriving` is how far ahead one more frame is, which is about to be added.
        """
        query = "SELECT ahead FROM frames WHERE +digest IS NOT NULL ORDER BY number DESC LIMIT ?"
        last = [ahead for (ahead,) in self.connection.execute(query, [_FRAMES_OF_A_WRONG_ZONE])]
        if arriving is not None:
            last.insert(0, arriving)
        return bool(last) and all(0 < ahead <= FURTHEST_ZONE for ahead in last[:_FRAMES_OF_A_WRONG_ZONE])

    def future_frame(self) -> Frame | None:
        """Find a frame that arrived within the last day, and is dated in the future."""
        now = self.clock.now()
        return next(iter(self._frames("at > ? AND ahead > 0 AND at - ahead > ? LIMIT 1", now, now - DAY)), None)

    def sign_before(self, time: int) -> str:
        """Give the last sign that a frame gave before that time."""
        query = "SELECT sign FROM frames WHERE at < ? AND sign IS NOT NULL ORDER BY at DESC, number DESC LIMIT 1"
        return next((sign for (sign,) in self.connection.execute(query, [time])), CLEAR)

    def doubtful_spell(self, until: int) -> list[tuple[int, int]]:
        """Give each day's first and last time at which a frame gave a sign, since the view was last seen."""
        signed = "FROM frames WHERE sign IS NOT NULL AND at <= ?"
        clear = self.connection.execute(f"SELECT at {signed} AND sign = ? ORDER BY at DESC LIMIT 1", [until, CLEAR])
        since = next((at for (at,) in clear), -(2**62))
        query = f"SELECT min(at), max(at) {signed} AND at > ? GROUP BY at / 86400 ORDER BY 1"
        return self.connection.execute(query, [until, since]).fetchall()

    def hours(self, start: int, end: int) -> pd.DataFrame:
        """Tabulate the hours that have a usable frame, with the station's value in `measured`, and their `doubt`.

        `unread` counts the hours of the same day that have no value, because their frames were too hazy to be used.
        """
        query = "SELECT hours.*, station.value AS measured FROM hours LEFT JOIN station USING (hour)"
        found = self.connection.execute(f"{query} WHERE hour >= ? AND hour < ? ORDER BY hour", [start, end])
        table = pd.DataFrame(found.fetchall(), columns=[column[0] for column in found.description])
        numbers = dict.fromkeys(("value", "lower", "upper", "expected", "haze", "measured"), float)
        table = table.astype(numbers | dict.fromkeys(("hour", "frames", "model"), "int64"))
        table["doubt"] = doubts(self.target, table["value"], table["sign"], table["measured"])
        query = "SELECT DISTINCT at - at % 3600 FROM frames WHERE at >= ? AND at < ? AND sign IN (?, ?) AND NOT usable"
        hazy = {hour for (hour,) in self.connection.execute(query, [start, end, *HAZY])} - set(table["hour"])
        unread = Counter(hour // DAY for hour in hazy)
        table["unread"] = [unread[hour // DAY] for hour in table["hour"]]
        return table

    def is_training(self, hours: pd.DataFrame) -> pd.Series:
        """Tell for each of these hours whether the model that scored it had been trained on its day, and up to it."""
        trained = pd.Series(data=False, index=hours.index)
        for number, noted in self.get("training", {}).items():
            on_its_days = midnight(hours["hour"]).isin(noted["days"])
            trained |= on_its_days & (hours["model"] == int(number)) & (hours["hour"] <= noted["until"])
        return trained

    def hour_before(self, time: int) -> int | None:
        """Find the last hour with a value that starts before that time."""
        return self.connection.execute("SELECT max(hour) FROM hours WHERE hour < ?", [time]).fetchone()[0]

    def hour_from(self, time: int) -> int | None:
        """Find the first hour with a value that starts at that time or later."""
        return self.connection.execute("SELECT min(hour) FROM hours WHERE hour >= ?", [time]).fetchone()[0]

    def station(self, start: int, end: int) -> pd.Series:
        """Give the station's values by hour, also where the camera has none."""
        query = "SELECT hour, value FROM station WHERE hour >= ? AND hour < ? ORDER BY hour"
        return pd.Series(dict(self.connection.execute(query, [start, end])), dtype=float)

    def last_reading(self, until: int) -> tuple[int, float] | None:
        """Find the station's last hour up to that time, and its value."""
        query = "SELECT hour, value FROM station WHERE hour <= ? ORDER BY hour DESC LIMIT 1"
        return self.connection.execute(query, [until]).fetchone()

    def picture_of_hour(self, at: int) -> tuple[Frame, bytes] | None:
        """Give the frame that stands for an hour, and a small JPEG of it."""
        row = self.connection.execute("SELECT frame, jpeg FROM pictures WHERE hour = ?", [at - at % HOUR]).fetchone()
        return (self._frames("number = ?", row[0])[0], row[1]) if row else None

    def picture_of_newest(self, frame: Frame) -> bytes | None:
        """Give a large JPEG of the newest frame, or else the small one of its hour."""
        row = self.connection.execute("SELECT jpeg FROM newest WHERE frame = ?", [frame.number]).fetchone()
        found = row or self.picture_of_hour(frame.at)
        return found[-1] if found else None

    def picture_of_clear_day(self) -> bytes | None:
        """Give a small JPEG of one of the camera's clearest days, if the model has one."""
        return next((jpeg for (jpeg,) in self.connection.execute("SELECT jpeg FROM clear_day").fetchall()), None)

    def _frames(self, condition: str, *values: int) -> list[Frame]:
        return list(self._each_frame(condition, *values))

    def _each_frame(self, condition: str, *values: int | str) -> Iterator[Frame]:
        query = f"SELECT {', '.join(Frame.__annotations__)} FROM frames WHERE {condition}"
        for row in self.connection.execute(query, values):
            stored = dict(zip(Frame.__annotations__, row, strict=True))
            stored.update(usable=bool(stored["usable"]), repeats=bool(stored["repeats"]))
            stored.update(cells=json.loads(stored["cells"]))
            yield Frame(**stored)


class SeriesFile:
    """One connection to a series. Its blocks do not nest, and one thread uses it at a time."""

    def __init__(self, folder: Path, *, is_writer: bool = False) -> None:
        """Open the series, and upgrade it if it is older. Its writer, who holds the lock, also makes a new one."""
        self.folder = folder
        self._connection = database.connect(folder, "rwc" if is_writer else "rw")
        try:
            if is_writer:
                with database.transaction(self._connection, folder, write=True):
                    if not database.statements_of(self._connection):
                        database.create_tables(self._connection)
            check_and_upgrade(self._connection, folder, is_writer=is_writer)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Close the connection to the series."""
        self._connection.close()

    @contextmanager
    def reading(self) -> Iterator[Series]:
        """Look at one state of the series."""
        with database.transaction(self._connection, self.folder):
            yield Series(self._connection, self.folder)

    @contextmanager
    def writing(self) -> Iterator[Series]:
        """Change the series. All of the block's changes land, or none."""
        with database.transaction(self._connection, self.folder, write=True):
            yield Series(self._connection, self.folder)


@contextmanager
def reading(folder: Path) -> Iterator[Series]:
    """Look at the series in a folder, while a monitor may be writing to it.

    Do not open it again inside the block: a writer that waits for the first reader would hold up the second.
    """
    with closing(SeriesFile(folder)) as file, file.reading() as series:
        yield series


@contextmanager
def reading_unchanged(folder: Path) -> Iterator[Series]:
    """Look at a series as `reading` does, but upgrade only a copy of one that has an earlier format."""
    with closing(database.connect(folder)) as connection:
        needs_copy = not is_up_to_date(connection, folder)
    with ExitStack() as stack:
        if needs_copy:
            scratch = Path(stack.enter_context(TemporaryDirectory()))
            back_up_database(folder / database.FILE, scratch / database.FILE)
            folder = scratch
        yield stack.enter_context(reading(folder))


def holds_series(folder: Path) -> bool:
    """Tell whether a folder has a series with a model. A damaged, foreign or newer one raises PofrmError."""
    file = folder / database.FILE
    if not file.is_file() or file.stat().st_size == 0:
        return False
    with reading(folder) as series:
        return bool(series.models)


def copy_series(folder: Path, target: Path) -> None:
    """Copy a series for another machine, without what it knows of this one. A monitor may be writing meanwhile."""
    with reading(folder) as series, closing(sqlite3.connect(target)) as copy:
        series.connection.backup(copy)
        copy.executescript("DELETE FROM files; DELETE FROM meta WHERE key = 'problems'; VACUUM")
