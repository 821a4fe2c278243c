"""New files to their rows of `predict`. A file that is still being written is left for a later round."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pofrm.analysis.labels import Labels
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.scanning import Photo, photo_times, scan
from pofrm.analysis.settings import Settings
from pofrm.monitor.clock import Clock, to_seconds
from pofrm.monitor.folder import Arrival
from pofrm.monitor.pictures import Glimpse, packed_glimpse
from pofrm.photos.sources import Skipped
from pofrm.runtime.runner import Runner
from pofrm.tables.filetimes import DateOnly

WRITING_TIME = 600  # seconds without a change, after which a file that is no whole photo counts as unreadable
_FIRST_YEAR = 1990  # an earlier date is of a clock that was never set


@dataclass(frozen=True)
class Candidate:
    arrival: Arrival
    photo: Photo  # with a time
    at: int
    dated: bool  # whether that time is its own, and not its file's


@dataclass(frozen=True)
class Scored:
    arrival: Arrival
    at: int
    cells: dict[str, Any]
    photo: Photo | None = None  # None for a file that is no whole photo
    glimpse: Glimpse | None = None
    camera: str = ""
    obstructed: float = 0.0
    measured: str | float | None = None
    dated: bool = False


@dataclass
class Examined:
    photos: list[Candidate] = field(default_factory=list)
    others: list[tuple[Arrival, str]] = field(default_factory=list)  # with the reason
    zone: str | None = None  # the clock's, or else the one that the photos' names state


def examine(arrivals: Sequence[Arrival], clock: Clock, runner: Runner) -> Examined:
    """A photo's time is its own, as in `predict`. One without a time of day takes that of its file."""
    by_path = {arrival.path: arrival for arrival in arrivals}
    by_file = {arrival.source.file: arrival for arrival in arrivals}
    photos, skipped = scan([arrival.source for arrival in arrivals], runner)
    found = Examined(others=[(by_file[each.file], each.reason) for each in skipped])
    times, found.zone = photo_times(photos, Settings.make(camera_zone=clock.zone, clock_offset=clock.offset))
    for photo, taken in zip(photos, times, strict=True):
        arrival = by_path[photo.source.path]
        written = replace(clock, zone=found.zone).on_camera(arrival.modified)
        only_today = isinstance(taken, DateOnly) and taken.date() == written.date()
        if taken is None or taken.year < _FIRST_YEAR or only_today:
            found.photos.append(Candidate(arrival, replace(photo, time=written), clock.of_camera(written), dated=False))
        else:
            found.photos.append(Candidate(arrival, photo, to_seconds(taken), dated=True))
    return found


def score(model: PhotoModel, examined: Examined, known: Labels, clock: Clock, runner: Runner) -> list[Scored]:
    """In the order of time, and without the files that must wait. `known` is of the examined photos."""
    photos = [candidate.photo for candidate in examined.photos]
    skipped = [Skipped(arrival.source.file, reason) for arrival, reason in examined.others]
    table = predict_photos(
        model, photos, {}, runner, skipped=skipped, times=known.times, covariates=known.covariates, signs=True
    )
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    sources, keys = [photo.source for photo in photos], [photo.digest.encode() for photo in photos]
    glimpses = runner.each_file("Making pictures", packed_glimpse, sources, keys)
    scored = []
    for candidate, cells, packed, label in zip(examined.photos, rows, glimpses, known.labels, strict=False):
        camera, obstructed = cells.pop("camera"), cells.pop("obstructed")
        del cells["view"], cells["looks_polluted"]
        frame = Scored(candidate.arrival, candidate.at, cells, dated=candidate.dated)
        if cells["status"] != "unreadable" and isinstance(packed, bytes):
            glimpse = Glimpse.unpack(packed)
            frame = replace(
                frame, photo=candidate.photo, glimpse=glimpse, camera=camera, obstructed=obstructed, measured=label
            )
        scored.append(frame)
    for (arrival, _), cells in zip(examined.others, rows[len(photos) :], strict=True):
        del cells["camera"], cells["obstructed"], cells["view"], cells["looks_polluted"]
        scored.append(Scored(arrival, clock.of_camera(clock.on_camera(arrival.modified)), cells))
    return sorted(filter(_is_final, scored), key=lambda frame: frame.at)


def _is_final(frame: Scored) -> bool:
    """A file that changed while it was read may have given the header of one photo and the pixels of another."""
    settled = frame.photo is not None or abs(time.time() - frame.arrival.touched) > WRITING_TIME
    return settled and frame.arrival.is_unchanged
