"""Keep a station's readings beside the series. They often come later than the frames, and an export may be short."""

import json
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pofrm.analysis.inputs import read_sources, table_sources
from pofrm.analysis.labels import Label, Labels, LabelSpec, find_labels, labels_of_photos, without_tables
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.scanning import Photo
from pofrm.errors import FileError, PofrmError
from pofrm.monitor.aggregate import aggregate, mark_outdated
from pofrm.monitor.clock import DAY, HOUR, to_wall
from pofrm.monitor.fetching import useless_sources
from pofrm.monitor.scoring import covariates_of
from pofrm.monitor.series import Series, SeriesFile
from pofrm.monitor.stationfaults import StationFault, find_faults, is_faulty, stored_faults
from pofrm.photos.sources import Source
from pofrm.remote.readings import FetchedReadings
from pofrm.runtime.cache import cache_key
from pofrm.tables.options import TableOptions
from pofrm.tables.readings import Readings
from pofrm.tables.table import Table

_ALWAYS = (-(2**62), 2**62)
_JOIN_VERSION = 2  # rises whenever the same tables would give a series other readings


@dataclass(frozen=True)
class StationTables:
    """Where a site's tables come from, and how to read them."""

    stamp: Callable[[], str]  # cheap, and different whenever `read` would be
    read: Callable[[], Sequence[Table | PofrmError]]  # an error stands for a file that cannot be read
    options: TableOptions = field(default_factory=TableOptions)
    paths: tuple[Path, ...] = ()  # where the user has named files or folders
    fetched: Callable[[], Collection[str]] = tuple  # the names of those tables that come from an address or a sensor

    @classmethod
    def of_files(
        cls, paths: Sequence[Path], options: TableOptions, fetched: Sequence[FetchedReadings] = ()
    ) -> "StationTables":
        """Take the tables from files and folders. A folder may still be waiting for its first export.

        The tables that have been `fetched` so far come first, since they hold the latest corrections.
        """

        def downloads() -> list[str]:
            return [str(file) for readings in fetched for file in readings.files()]

        def places() -> list[Path]:
            return [*map(Path, downloads()), *paths]

        def stamp() -> str:
            stamps = []
            for path in places():
                for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
                    with suppress(OSError):  # reading it will say what is wrong
                        status = file.stat()
                        stamps.append((file.name, status.st_size, status.st_mtime_ns))
            return repr(stamps)

        def read() -> list[Table | PofrmError]:
            found: list[Table | PofrmError] = []
            sources: dict[tuple[str, str | None], Source] = {}
            for path in places():
                if not path.is_dir() or any(path.glob("[!.]*")):
                    try:
                        sources |= {(source.path, source.member): source for source in table_sources(path)}
                    except PofrmError as error:
                        found.append(error)
            for source in sources.values():
                try:
                    found += read_sources([source], ())
                except PofrmError as error:
                    found.append(error)
            return found

        return cls(stamp, read, options, tuple(paths), downloads)


class Station:
    """The tables of an open site. They are read only when they have changed, also if they are bad."""

    def __init__(self, source: StationTables, file: SeriesFile) -> None:
        self.tables: list[Table] = []  # that can be used
        self.error: PofrmError | None = None  # of the first that cannot
        self.warnings: list[str] = []  # for the caller to take
        self._source, self._file = source, file
        self._stamp = ""
        self._has_met_frames = False  # what is wrong with a join is told with its first frames

    def follow(self, model: PhotoModel, model_digest: str, zone: str | None) -> None:
        """Read the tables if they have changed, and give the series their readings."""
        stamp = cache_key(_JOIN_VERSION, self._source.stamp(), self._source.options, model_digest, zone).hex()
        if stamp == self._stamp or model.settings.no_station:
            return
        self._stamp, self._has_met_frames = stamp, False
        with self._file.reading() as series:
            is_joined = series.get("tables") == stamp
        try:
            spec = self._spec(model, zone)
            self.tables, errors = _usable_tables(self._source, spec)
            self.error = errors[0] if errors else None
            if self.tables and not is_joined:
                self.warnings += _join_readings(self._file, model, self.tables, spec)
                with self._file.writing() as series:
                    series.set(tables=stamp)
        except PofrmError as error:
            self.error = error
        aggregate(self._file)

    def labels_of(self, photos: Sequence[Photo], model: PhotoModel, zone: str | None) -> Labels:
        """Find the readings and extra columns of new photos, as far as the tables have them yet."""
        spec = self._spec(model, zone)
        try:
            labels = labels_of_photos(photos, self.tables, spec)
        except PofrmError as error:
            self.error = error
            return labels_of_photos(photos, (), spec)
        if photos and not self._has_met_frames:
            self.warnings += labels.warnings if self.tables else without_tables(model)
            self._has_met_frames = True
        with self._file.reading() as series:
            faults = stored_faults(series)
        return replace(labels, labels=_sound_labels(labels, faults))

    def _spec(self, model: PhotoModel, zone: str | None) -> LabelSpec:
        return LabelSpec.for_model(model, replace(self._source.options, camera_zone=zone))


def _usable_tables(source: StationTables, spec: LabelSpec) -> tuple[list[Table], list[PofrmError]]:
    """Read the tables, and set those aside that cannot be used, so that one bad export costs no other its readings."""
    found = source.read()
    tables = [each for each in found if isinstance(each, Table)]
    errors: list[PofrmError] = [*useless_sources(tables, source.fetched(), spec)]
    errors += [each for each in found if isinstance(each, PofrmError)]
    while tables:
        try:
            find_labels([], [], tables, spec)
            break
        except PofrmError as error:
            errors.append(error)
            others = [table for table in tables if isinstance(error, FileError) and table.file != error.file]
            tables = others if len(others) < len(tables) else []
    return tables, errors


def _join_readings(file: SeriesFile, model: PhotoModel, tables: Sequence[Table], spec: LabelSpec) -> list[str]:
    """Give the stored frames and hours their readings, and return the warnings.

    A reading that the tables no longer have is withdrawn only on a day that they still cover. Readings that cannot be
    right count as missing, and are noted as the station's faults.
    """
    readings = find_labels([], [], tables, spec).readings
    first, last = _period(readings) if readings else _ALWAYS
    covered = set((readings.middle.astype("int64") // DAY).tolist()) if readings else set()
    tolerance = round(60 * model.settings.tolerance)
    with file.reading() as series:
        query = "SELECT number, file, digest, at, measured, covariates FROM frames WHERE at BETWEEN ? AND ?"
        found = series.connection.execute(f"{query} AND tiles IS NOT NULL", [first - tolerance, last + tolerance])
        frames = found.fetchall()
        faults = stored_faults(series)
    if readings:
        faults = find_faults(readings, model, known=faults)
    _, files, digests, times, _, _ = zip(*frames, strict=True) if frames else [()] * 6
    labels = find_labels(files, [to_wall(at) for at in times], tables, spec, digests)
    sound_labels = _sound_labels(labels, faults)
    changes, changed_times = [], []
    for row, (number, _, _, at, measured, covariates) in enumerate(frames):
        label = sound_labels[row]
        if labels.labels[row] is None and not (first <= at <= last and at // DAY in covered):
            label = measured
        more = json.dumps(json.loads(covariates) | covariates_of(labels, row))
        if (label, more) != (measured, covariates):
            changes.append((label, more, number))
            changed_times.append(at)
    with file.writing() as series:
        series.connection.executemany("UPDATE frames SET measured = ?, covariates = ? WHERE number = ?", changes)
        mark_outdated(series, changed_times)
        if readings:
            _store_hours(series, _by_hour(readings, faults, model), replacing=(first, last))
        else:
            note_labels(series, changed_times, labels)
        series.set(has_station=True, station_faults=[asdict(fault) for fault in faults], revision=series.revision + 1)
    return labels.warnings if frames else []


def _sound_labels(labels: Labels, faults: list[StationFault]) -> list[Label]:
    """Give the photos' labels, with None for each that comes from a faulty reading."""
    if not faults or not labels.readings:
        return labels.labels
    nearest, _ = labels.readings.nearest(np.array(labels.times, "datetime64[s]"))
    faulty = is_faulty(labels.readings.middle.astype("int64")[nearest], faults)
    return [None if is_bad else label for label, is_bad in zip(labels.labels, faulty, strict=True)]


def note_labels(series: Series, times: Sequence[int], found: Labels) -> None:
    """Give each hour its frames' labels, where the tables name the photos and hold no series of readings."""
    if found.readings or not times:
        return
    query = "SELECT at - at % 3600, measured FROM frames WHERE at BETWEEN ? AND ? AND measured IS NOT NULL"
    rows = series.connection.execute(query, [min(times) // HOUR * HOUR, max(times) + HOUR]).fetchall()
    labels = pd.Series([label for _, label in rows], index=[hour for hour, _ in rows], dtype=object)
    if classes := series.target.classes:
        by_hour = labels.map(classes.index).astype(float).groupby(level=0).quantile(0.5, interpolation="higher")
    else:
        by_hour = labels.astype(float).groupby(level=0).mean()
    _store_hours(series, by_hour[by_hour.index <= max(times)])


def _period(readings: Readings) -> tuple[int, int]:
    start, end = int(readings.start.min().astype("int64")), int(readings.end.max().astype("int64"))
    return start, max(end - 1, int(readings.start.max().astype("int64")))


def _by_hour(readings: Readings, faults: list[StationFault], model: PhotoModel) -> pd.Series:
    """Average the readings by the hour of their middle. One of several hours, up to a day, stands for each of them.

    An hour that has only faulty readings gets NaN.
    """
    values = np.where(is_faulty(readings.middle.astype("int64"), faults), np.nan, readings.value)
    start, end = readings.start.astype("int64"), readings.end.astype("int64")
    counts = np.where(end - start > DAY + HOUR, 0, np.maximum((end - start) // HOUR, 1))
    rows = np.repeat(np.arange(len(counts)), counts)
    steps = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    middles = start[rows] + (end - start)[rows] * (2 * steps + 1) // (2 * counts[rows])
    means = pd.Series(values[rows]).groupby(middles - middles % HOUR).mean()
    if not model.classes:
        return means
    if model.settings.above is None:
        return means.iloc[:0]
    return (means > model.settings.above).astype(float).where(means.notna())


def _store_hours(series: Series, values: pd.Series, replacing: tuple[int, int] | None = None) -> None:
    if values.empty:
        return
    start, end = replacing or (int(values.index.min()), int(values.index.max()))
    new, old = values.dropna().to_dict(), series.station(start - start % HOUR, end + 1).to_dict()
    covered = {hour // DAY for hour in values.index} if replacing else set()
    withdrawn = {hour for hour in old.keys() - new.keys() if hour // DAY in covered}
    changed = [(hour, value) for hour, value in new.items() if old.get(hour) != value]
    series.connection.executemany("DELETE FROM station WHERE hour = ?", [(hour,) for hour in withdrawn])
    series.connection.executemany("REPLACE INTO station VALUES (?, ?)", changed)
    shown = {hour for (hour,) in series.connection.execute("SELECT hour FROM hours WHERE hour >= ?", [start - HOUR])}
    mark_outdated(series, shown & (withdrawn | dict(changed).keys()))
