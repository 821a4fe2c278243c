"""A station's readings beside the series. They often come later than the frames, and an export may hold a week only."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pofrm.analysis.inputs import open_tables
from pofrm.analysis.labels import Labels, known_values
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.scanning import Photo
from pofrm.monitor.clock import DAY, HOUR, to_wall
from pofrm.monitor.series import Series, reading, writing
from pofrm.monitor.settling import unsettle
from pofrm.photos.sources import Source
from pofrm.tables.options import TableOptions
from pofrm.tables.readings import Readings
from pofrm.tables.table import Table

_ALWAYS = (-(2**62), 2**62)


@dataclass(frozen=True)
class StationTables:
    stamp: Callable[[], str]  # cheap, and different whenever `read` would be
    read: Callable[[], Sequence[Table]]
    options: TableOptions = field(default_factory=TableOptions)

    @classmethod
    def of_files(cls, paths: Sequence[Path], options: TableOptions) -> "StationTables":
        def stamp() -> str:
            stamps = []
            for path in paths:
                for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
                    with suppress(OSError):  # reading it will say what is wrong
                        status = file.stat()
                        stamps.append((file.name, status.st_size, status.st_mtime_ns))
            return repr(stamps)

        def read() -> list[Table]:
            """A folder may still be waiting for its first export."""
            filled = [path for path in paths if not path.is_dir() or any(path.glob("[!.]*"))]
            return open_tables(filled) if filled else []

        return cls(stamp, read, options)


def join_anew(folder: Path, model: PhotoModel, tables: Sequence[Table], options: TableOptions) -> list[str]:
    """Give the stored frames their readings. Outside the tables' period the earlier ones stay. Returns warnings."""
    readings = known_values(model, [], tables, options).readings
    first, last = _period(readings) if readings else _ALWAYS
    tolerance = round(60 * model.settings.tolerance)
    with reading(folder) as series:
        offset = round(series.clock.offset * HOUR)
        query = "SELECT number, file, digest, at, measured FROM frames WHERE at BETWEEN ? AND ? AND tiles IS NOT NULL"
        frames = series.connection.execute(query, [first - tolerance, last + tolerance]).fetchall()
    photos = [Photo(Source(file, ""), digest, 1, 1, to_wall(at - offset)) for _, file, digest, at, _ in frames]
    known = known_values(model, photos, tables, options)
    changes = [
        (label, number, at)
        for (number, _, _, at, measured), label in zip(frames, known.labels, strict=True)
        if label != measured and (label is not None or (readings and first <= at <= last))
    ]
    with writing(folder) as series:
        series.connection.executemany("UPDATE frames SET measured = ? WHERE number = ?", [row[:2] for row in changes])
        unsettle(series, [at for _, _, at in changes])
        if readings:
            _store_hours(series, _by_hour(readings, model), replacing=(first, last))
        else:
            note_labels(series, [at for _, _, at in changes], known)
        series.set(has_station=True, revision=series.revision + 1)
    return known.warnings if photos else []


def note_labels(series: Series, times: Sequence[int], known: Labels) -> None:
    """Where the tables hold no series of readings, but name the photos, an hour takes its frames' labels."""
    if known.readings or not times:
        return
    query = "SELECT at - at % 3600, measured FROM frames WHERE at BETWEEN ? AND ? AND measured IS NOT NULL"
    rows = series.connection.execute(query, [min(times) // HOUR * HOUR, max(times) + HOUR]).fetchall()
    labels = pd.Series([label for _, label in rows], index=[hour for hour, _ in rows], dtype=object)
    if classes := series.subject.classes:
        by_hour = labels.map(classes.index).astype(float).groupby(level=0).quantile(0.5, interpolation="higher")
    else:
        by_hour = labels.astype(float).groupby(level=0).mean()
    _store_hours(series, by_hour[by_hour.index <= max(times)])


def _period(readings: Readings) -> tuple[int, int]:
    start, end = int(readings.start.min().astype("int64")), int(readings.end.max().astype("int64"))
    return start, max(end - 1, int(readings.start.max().astype("int64")))


def _by_hour(readings: Readings, model: PhotoModel) -> pd.Series:
    """A reading belongs to the hour of its middle. One of several hours, up to a day, stands for each of them."""
    start, end = readings.start.astype("int64"), readings.end.astype("int64")
    counts = np.where(end - start > DAY + HOUR, 0, np.maximum((end - start) // HOUR, 1))
    rows = np.repeat(np.arange(len(counts)), counts)
    steps = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    middles = start[rows] + (end - start)[rows] * (2 * steps + 1) // (2 * counts[rows])
    means = pd.Series(readings.value[rows]).groupby(middles - middles % HOUR).mean()
    if not model.classes:
        return means
    return means.iloc[:0] if model.settings.above is None else (means > model.settings.above).astype(float)


def _store_hours(series: Series, values: pd.Series, replacing: tuple[int, int] | None = None) -> None:
    if values.empty:
        return
    start, end = replacing or (int(values.index.min()), int(values.index.max()))
    new, old = values.to_dict(), series.station(start - start % HOUR, end + 1).to_dict()
    withdrawn = old.keys() - new.keys() if replacing else set()
    changed = [(hour, value) for hour, value in new.items() if old.get(hour) != value]
    series.connection.executemany("DELETE FROM station WHERE hour = ?", [(hour,) for hour in withdrawn])
    series.connection.executemany("REPLACE INTO station VALUES (?, ?)", changed)
    shown = {hour for (hour,) in series.connection.execute("SELECT hour FROM hours WHERE hour >= ?", [start - HOUR])}
    unsettle(series, shown & (withdrawn | dict(changed).keys()))
