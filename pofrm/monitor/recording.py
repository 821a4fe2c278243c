"""Write into a series: its models, its frames, and which files have been dealt with."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np

from pofrm.analysis.doubt import sign_of
from pofrm.analysis.preparing import Place
from pofrm.analysis.target import Target
from pofrm.errors import FileError
from pofrm.monitor.aggregate import mark_outdated
from pofrm.monitor.clock import CLOCK_SLACK, DAY, HOUR, Clock, to_seconds
from pofrm.monitor.pictures import same_picture
from pofrm.monitor.scoring import NewPhoto, ScoredFrame
from pofrm.monitor.series import IN_VIEW, TARGET_JSON, Series
from pofrm.photos.folders import Arrival
from pofrm.tables.filetimes import DateOnly

SAMPLE_BYTES = 250_000_000  # the most that a series keeps to refit on
_UNTHINNED = 14 * DAY
_NOTED_COPIES = 3

Sampler = Callable[[ScoredFrame], bytes | None]  # makes a frame's sample, if a model may learn from it


def adopt_model(
    series: Series, digest: str, name: str, target: Target, reason: dict[str, Any], trained_until: int = 0
) -> bool:
    """Make a model that of the frames to come. Returns whether it takes another's place."""
    earlier = series.model if series.models else None
    stored = TARGET_JSON.dump_json(target).decode()
    if earlier and not target.continues(earlier.target):
        held = earlier.target.label
        raise FileError(name, f"gives {target.label}, but this series is of {held}; start another series for it")
    if earlier and earlier.digest == digest:
        if target != earlier.target:  # an earlier release knew less about it
            series.connection.execute("UPDATE models SET measurand = ? WHERE number = ?", [stored, earlier.number])
        is_change = False
    else:
        answers_from = trained_until + 1
        if reason["kind"] == "given" and (reading := series.last_reading(series.clock.now())):
            answers_from = max(answers_from, reading[0] + 1)  # whoever chose it knew of the misses so far
        row = [digest, name, series.clock.now(), stored, json.dumps(reason), answers_from]
        series.connection.execute("INSERT INTO models VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)
        series.set(revision=series.revision + 1)
        is_change = earlier is not None
    del series.models
    return is_change


def note_training(series: Series, days: Iterable[str], until: int) -> None:
    """Keep the days, in ISO form, that the model in use was trained on, and the time of its last training photo.

    An earlier model keeps only the days on which it scored a frame, so that daily refits do not swell the series.
    """
    query = "SELECT 1 FROM frames WHERE at >= ?1 AND at < ?1 + 86400 AND model = ?2"
    noted = {}
    for number, earlier in series.get("training", {}).items():
        if kept := [day for day in earlier["days"] if series.connection.execute(query, [day, int(number)]).fetchone()]:
            noted[number] = earlier | {"days": kept}
    midnights = sorted(to_seconds(datetime.fromisoformat(day)) for day in days)
    series.show(training=noted | {str(series.model.number): {"days": midnights, "until": until}})


def set_clock(series: Series, clock: Clock) -> None:
    """Set the series' clock. Frames that only seemed to be dated in the future in another zone are so no longer."""
    if (series.clock.zone, series.clock.offset) != (clock.zone, clock.offset):
        series.connection.execute("UPDATE frames SET ahead = 0 WHERE ahead AND at <= ?", [clock.now() + CLOCK_SLACK])
    series.show(clock=asdict(clock))


def seen_files(series: Series) -> dict[str, str]:
    """Give the stamp of each file that has been dealt with."""
    return {os.fsdecode(path): stamp for path, stamp in series.connection.execute("SELECT * FROM files")}


def note_files(series: Series, done: Iterable[Arrival] = (), gone: Iterable[str] = ()) -> None:
    """Note the files that are done with, and forget those that are gone. A name need not be text, so it is bytes."""
    database = series.connection
    database.executemany("DELETE FROM files WHERE path = ?", [(os.fsencode(key),) for key in gone])
    database.executemany("REPLACE INTO files VALUES (?, ?)", [(os.fsencode(each.key), each.stamp) for each in done])


def scored_files(series: Series) -> set[str]:
    """Give the names of the files that have a frame."""
    return {file for (file,) in series.connection.execute("SELECT file FROM frames WHERE +digest IS NOT NULL")}


def split_off_copies(series: Series, photos: Sequence[NewPhoto]) -> tuple[list[NewPhoto], list[NewPhoto]]:
    """Tell the new frames from those that the series has already under some name.

    The same bytes are the same frame, unless they claim another time: that is how a frozen camera shows.
    """
    query = "SELECT at FROM frames WHERE digest = ?"
    times: dict[str, set[int]] = {}
    frames, copies = [], []
    for new in sorted(photos, key=lambda each: (not each.dated, each.at)):
        digest = new.photo.digest
        if digest not in times:
            times[digest] = {known for (known,) in series.connection.execute(query, [digest])}
        if new.at in times[digest] or (times[digest] and not new.dated):
            copies.append(new)
        else:
            frames.append(new)
            times[digest].add(new.at)
    return frames, copies


def note_copies(series: Series, copies: Sequence[NewPhoto]) -> None:
    """Note when the last frame came again in files with no time of their own, as it does from a frozen camera."""
    last = last_frame(series)
    if last and (times := [copy.at for copy in copies if not copy.dated and copy.photo.digest == last[0]]):
        series.show(copied_at=sorted({*series.get("copied_at", []), *times})[-_NOTED_COPIES:], repeated_at=max(times))


def last_frame(series: Series) -> tuple[str, int, int] | None:
    """Give the digest, the time and the fold of the photo that was added last."""
    query = "SELECT digest, at, fold FROM frames WHERE +digest IS NOT NULL ORDER BY number DESC LIMIT 1"
    return series.connection.execute(query).fetchone()


def add_frames(series: Series, frames: Sequence[ScoredFrame], sampler: Sampler = lambda frame: None) -> None:
    """Add scored frames, with a picture and a sample for each hour that has none yet."""
    columns = series.get("columns", [])
    for frame in frames:
        columns += [name for name in frame.cells if name not in columns]
        _forget_drafts(series, frame)
        _add_frame(series, frame, sampler)
    series.show(columns=columns)


def last_place(series: Series) -> Place | None:
    """Give the place at which the model in use last saw the camera."""
    model, numbers = series.get("last_place", (None, None))
    return Place.from_json(numbers) if model == series.model.number else None


def note_last_place(series: Series, frames: Sequence[ScoredFrame]) -> None:
    """Keep the place of the last of these frames that showed one."""
    if places := [frame.place for frame in frames if frame.place]:
        series.set(last_place=(series.model.number, places[-1].to_json()))


def keep_newest_picture(series: Series, number: int, jpeg: bytes) -> None:
    """Keep a large picture of the newest frame, in place of the one before."""
    series.connection.execute("DELETE FROM newest")
    series.connection.execute("INSERT INTO newest VALUES (?, ?)", [number, jpeg])


def keep_clear_picture(series: Series, jpeg: bytes | None) -> None:
    """Keep the model's picture of a clear day."""
    if jpeg != series.picture_of_clear_day():
        series.connection.execute("DELETE FROM clear_day")
        series.connection.execute("INSERT INTO clear_day VALUES (?)", [jpeg])


def _add_frame(series: Series, frame: ScoredFrame, sampler: Sampler) -> None:
    photo, thumbnail, cells = frame.photo, frame.thumbnail, frame.cells
    is_stray = frame.ahead > 0 and not series.camera_is_ahead(frame.ahead)
    timed = photo is not None and not isinstance(photo.time, DateOnly) and not is_stray
    repeats = timed and _repeats(series, frame)
    usable = timed and cells["status"] == "ok" and not repeats
    sign = centre = deviation = None
    if timed and not repeats:
        checks_view = series.get("view_check") == "checked"
        looks_polluted = frame.looks_polluted or _is_thick_haze(series, frame)
        sign = sign_of(frame.far_view, looks_polluted=looks_polluted, usable=usable, checks_view=checks_view)
    if usable and not series.target.classes:
        spread = series.target.scale.spread(*(np.array(cells[name]) for name in ("prediction", "lower", "upper")))
        centre, deviation = float(spread.centre), float(spread.deviation)
    row = {
        "file": cells["file"],
        "digest": photo.digest if photo else None,
        "at": frame.at,
        "fold": frame.fold,
        "ahead": frame.ahead,
        "model": series.model.number,
        "usable": usable,
        "repeats": repeats,
        "camera": frame.camera,
        "obstructed": frame.obstructed,
        "sign": sign,
        "centre": centre,
        "deviation": deviation,
        "tiles": thumbnail.tiles if thumbnail else None,
        "cells": json.dumps(cells),
        "measured": frame.measured,
        "covariates": json.dumps(frame.covariates),
    }
    insert = f"INSERT INTO frames ({', '.join(row)}) VALUES ({', '.join('?' for _ in row)})"
    number = series.connection.execute(insert, list(row.values())).lastrowid
    _mark_reach(series, frame.at, has_sign=sign is not None)
    hour = frame.at - frame.at % HOUR
    if timed and thumbnail:
        shown = series.picture_of_hour(hour)
        if shown is None or (usable and not shown[0].usable):
            series.connection.execute("REPLACE INTO pictures VALUES (?, ?, ?)", [hour, number, thumbnail.jpeg])
    has_sample = series.connection.execute("SELECT 1 FROM samples WHERE hour = ?", [hour]).fetchone()
    if timed and not (repeats or frame.ahead or has_sample) and (image := sampler(frame)):
        series.connection.execute("INSERT INTO samples VALUES (?, ?, ?)", [hour, number, image])
        _thin_samples(series, series.get("sample_bytes", 0) + len(image), hour)


def _is_thick_haze(series: Series, frame: ScoredFrame) -> bool:
    """Tell whether a frame is too unfamiliar to be used, but hides the view and reads as polluted: it must warn."""
    target = series.target
    if (
        frame.cells["status"] != "unfamiliar"
        or frame.far_view != "hidden"
        or frame.camera not in IN_VIEW
        or target.is_haze
    ):
        return False
    return frame.cells["prediction"] is not None and bool(
        target.reads_polluted(target.value_of(frame.cells["prediction"]))
    )


def _mark_reach(series: Series, at: int, *, has_sign: bool) -> None:
    """Mark the days that a frame affects. Its sign holds for all later frames up to the next that has one."""
    until = at
    if has_sign:
        query = "SELECT coalesce((SELECT min(at) FROM frames WHERE at > ?1 AND sign IS NOT NULL), max(at)) FROM frames"
        (until,) = series.connection.execute(query, [at]).fetchone()
    query = "SELECT DISTINCT at - at % ? FROM frames WHERE at > ? AND at < ?"
    mark_outdated(series, [at, *(hour for (hour,) in series.connection.execute(query, [HOUR, at, (until or at) + 1]))])


def _thin_samples(series: Series, size: int, newest: int) -> None:
    """Keep the samples within `SAMPLE_BYTES`. All seasons lose hours alike, in an order that a hash scatters."""
    scattered = "ORDER BY hour > ?, abs(hour) / 3600 * 2654435761 % 4294967296 LIMIT 1"
    while size > SAMPLE_BYTES:
        query = f"SELECT hour FROM samples {scattered}"
        (hour,) = series.connection.execute(query, [newest - _UNTHINNED]).fetchone()
        size -= _drop_sample(series, hour)
    series.set(sample_bytes=size)


def _drop_sample(series: Series, hour: int) -> int:
    (size,) = series.connection.execute("SELECT length(image) FROM samples WHERE hour = ?", [hour]).fetchone()
    series.connection.execute("DELETE FROM samples WHERE hour = ?", [hour])
    return size


def _repeats(series: Series, frame: ScoredFrame) -> bool:
    """Tell whether the frame before shows the same. Two black frames are alike without any fault."""
    if frame.photo is None or frame.thumbnail is None or frame.cells["status"] == "blank":
        return False
    query = "SELECT digest, tiles FROM frames WHERE at BETWEEN ? AND ? AND tiles IS NOT NULL"
    before = series.connection.execute(f"{query} ORDER BY at DESC, number DESC", [frame.at - DAY, frame.at]).fetchone()
    return before is not None and (before[0] == frame.photo.digest or same_picture(before[1], frame.thumbnail.tiles))


def _forget_drafts(series: Series, frame: ScoredFrame) -> None:
    """Remove earlier rows of the same file: one that was given up on, or one that is saved again with the same time."""
    database, file = series.connection, frame.cells["file"]
    drafts = database.execute("SELECT number, at FROM frames WHERE digest IS NULL AND file = ?", [file]).fetchall()
    if frame.photo and frame.dated:
        query = "SELECT number, at FROM frames WHERE at = ? AND fold = ? AND file = ?"
        drafts += database.execute(query, [frame.at, frame.fold, file])
    for number, at in drafts:
        hour = at - at % HOUR
        _mark_reach(series, at, has_sign=True)
        database.execute("DELETE FROM frames WHERE number = ?", [number])
        database.execute("DELETE FROM pictures WHERE hour = ? AND frame = ?", [hour, number])
        database.execute("DELETE FROM newest WHERE frame = ?", [number])
        if database.execute("SELECT 1 FROM samples WHERE hour = ? AND frame = ?", [hour, number]).fetchone():
            series.set(sample_bytes=series.get("sample_bytes", 0) - _drop_sample(series, hour))
