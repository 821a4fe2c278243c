"""Bring up to date what follows from the frames: the hourly values, and the lines of the CSV files."""

import json
from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean

import numpy as np

from pofrm.analysis.doubt import gravest
from pofrm.monitor.clock import DAY, HOUR
from pofrm.monitor.csvfiles import headings, store_headings, store_lines
from pofrm.monitor.pooling import REACH, Estimates, pool_hours
from pofrm.monitor.series import Frame, Series, SeriesFile

_DAYS_AT_ONCE = 31


def mark_outdated(series: Series, times: Iterable[int]) -> None:
    """Note the days on which a change at these times can show."""
    days = {(at + side) // DAY * DAY for at in times for side in (-REACH, REACH)}
    series.connection.executemany("INSERT OR IGNORE INTO outdated VALUES (?)", [(day,) for day in days])


def aggregate(file: SeriesFile) -> None:
    """Work out the outdated days anew, a month at a time, so that memory stays small and readers need not wait."""
    with file.writing() as series:
        layout = {  # what all lines depend on
            "headings": headings(series),
            "index": series.target.index,
            "polluted_limit": series.target.polluted_limit,
            "zone": series.clock.zone,
        }
        if layout != series.get("layout"):
            series.connection.execute("INSERT OR IGNORE INTO outdated SELECT at - at % ? FROM frames", [DAY])
            series.show(layout=layout)
            store_headings(series)
    while True:
        with file.writing() as series:
            first, last = series.connection.execute(
                "SELECT min(day), max(day) FROM outdated WHERE day < (SELECT min(day) FROM outdated) + ?",
                [_DAYS_AT_ONCE * DAY],
            ).fetchone()
            if first is None:
                return
            series.set(revision=series.revision + 1)
            _aggregate_days(series, first, last + DAY)
            series.connection.execute("DELETE FROM outdated WHERE day <= ?", [last])


def _aggregate_days(series: Series, start: int, end: int) -> None:
    nearby = series.frames(start - REACH, end + REACH)
    frames = [frame for frame in nearby if start <= frame.at < end]
    signs = _held_signs(frames, series.sign_before(start))
    signs_by_hour, hazes_by_hour = defaultdict(list), defaultdict(list)
    for frame, sign in zip(frames, signs, strict=True):
        hour = frame.at - frame.at % HOUR
        signs_by_hour[hour].append(sign)
        if frame.usable and frame.cells.get("haze") is not None:
            hazes_by_hour[hour].append(frame.cells["haze"])
    series.connection.execute("DELETE FROM hours WHERE hour >= ? AND hour < ?", [start, end])
    for hour, *pooled in _pooled_hours(series, [frame for frame in nearby if frame.usable]):
        if start <= hour < end:
            haze = fmean(hazes_by_hour[hour]) if hour in hazes_by_hour else None
            row = [hour, *pooled, gravest(signs_by_hour[hour]), haze]
            series.connection.execute("REPLACE INTO hours VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
    store_lines(series, start, end, frames, signs)


def _held_signs(frames: list[Frame], held: str) -> list[str]:
    """Give each frame's own sign, or else the last one before it."""
    signs = []
    for frame in frames:
        if frame.sign is not None:
            held = frame.sign
        signs.append(held)
    return signs


def _pooled_hours(series: Series, usable: list[Frame]) -> list[tuple]:
    """Pool the frames of each model apart, the later model last, so that it gets an hour which two of them share.

    A row has the hour, its value, lower, upper, expected and chances, its count of frames, and the model.
    """
    rows = []
    for number in sorted({frame.model for frame in usable}):
        target = series.models[number].target
        frames = Estimates.of_frames([frame for frame in usable if frame.model == number], target)
        hours = pool_hours(frames)
        counts = np.unique(frames.at // HOUR, return_counts=True)[1]
        spreads: list[tuple[object, ...]]
        if target.classes:
            spreads = [(None, None, None, json.dumps(chances)) for chances in hours.centre.tolist()]
        else:
            spreads = [(*numbers, None) for numbers in np.column_stack([*hours.bounds, hours.expected]).tolist()]
        columns = zip(hours.at.tolist(), hours.values.tolist(), spreads, counts.tolist(), strict=True)
        rows += [(hour, value, *spread, count, number) for hour, value, spread, count in columns]
    return rows
