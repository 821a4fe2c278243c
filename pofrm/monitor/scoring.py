"""Turn a camera's new files into rows of `predict`. A file that is still being written is left for a later update."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from pofrm.analysis.labels import Labels
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import SIGNS, predict_photos
from pofrm.analysis.preparing import Place
from pofrm.analysis.scanning import Photo, photo_times, scan, stated_clock
from pofrm.analysis.settings import Settings
from pofrm.errors import FileError
from pofrm.monitor.clock import CLOCK_SLACK, Clock, to_seconds
from pofrm.monitor.pictures import Thumbnail, mask_may_miss, packed_thumbnail, withheld_picture
from pofrm.photos.folders import Arrival
from pofrm.photos.sources import Skipped, Source
from pofrm.runtime.progress import Progress
from pofrm.runtime.runner import Runner
from pofrm.tables.filetimes import DateOnly
from pofrm.tables.zones import parse_zone

WRITING_TIME = 600  # seconds without a change, after which a file that is no whole photo counts as unreadable
BATCH_FILES, _BATCH_BYTES = 256, 64_000_000  # the most that enters the series together
_FEW_FILES = 12  # more at once are a backlog
_turns_of_new_frames, _turns_of_backlogs = threading.Semaphore(4), threading.Semaphore(2)
_FIRST_YEAR = 1990  # an earlier date is of a clock that was never set


@dataclass(frozen=True)
class LoadedSource(Source):
    """A file whose bytes are in memory, so that it is read once, and cannot change while it is scored."""

    data: bytes = field(default=b"", compare=False, repr=False)

    def read(self, most: int | None = None) -> bytes:
        return self.data[:most]

    def stamp(self) -> str:
        return self.path


@dataclass(frozen=True)
class NewPhoto:
    """A file that is a photo, with its time in the series."""

    arrival: Arrival
    photo: Photo
    at: int
    fold: int
    dated: bool  # whether that time is its own, and not its file's


@dataclass
class NewFiles:
    """A batch of arrivals, sorted into photos and other files."""

    photos: list[NewPhoto] = field(default_factory=list)
    others: list[tuple[Arrival, str]] = field(default_factory=list)  # with the reason
    zone: str | None = None  # the clock's, or else the one that the photos state


@dataclass(frozen=True)
class ScoredFrame:
    """A file with its row of `predict`, ready for the series."""

    arrival: Arrival
    at: int
    cells: dict[str, Any]
    photo: Photo | None = None  # None for a file that is no whole photo
    thumbnail: Thumbnail | None = None
    camera: str = ""
    obstructed: float = 0.0
    far_view: str = ""
    place: Place | None = None
    looks_polluted: bool = False
    measured: str | float | None = None
    covariates: dict[str, float] = field(default_factory=dict)
    fold: int = 0
    ahead: int = 0
    withheld: bool = False  # no picture of it may be kept
    dated: bool = False


@contextmanager
def turn_to_score(count: int, progress: Progress) -> Iterator[None]:
    """Wait until few other sites of this process are scoring, since each one takes memory and none gains speed.

    Backlogs have a queue of their own, so they hold up no new frame. No site waits for ever on others that hang.
    """
    turns, seconds = (_turns_of_new_frames, 5) if count <= _FEW_FILES else (_turns_of_backlogs, 600)
    has_turn = False
    for _ in range(seconds):
        if has_turn := turns.acquire(timeout=1):
            break
        progress("Waiting for other cameras", 0, count)
    try:
        yield
    finally:
        if has_turn:
            turns.release()


def read_batches(arrivals: Sequence[Arrival]) -> Iterator[dict[Arrival, Source]]:
    """Read the files into memory, a batch at a time. One that cannot be read keeps its path, and fails later."""
    batch: dict[Arrival, Source] = {}
    size = 0
    for arrival in arrivals:
        batch[arrival] = source = arrival.source
        try:
            data = source.read()
        except FileError:
            continue
        batch[arrival] = LoadedSource(source.file, source.path, data=data)
        size += len(data)
        if len(batch) >= BATCH_FILES or size >= _BATCH_BYTES:
            yield batch
            batch, size = {}, 0
    if batch:
        yield batch


def examine(batch: dict[Arrival, Source], clock: Clock, runner: Runner, *, needs_zone: bool = False) -> NewFiles:
    """Find the photos and their times. A photo's time is its own, as in `predict`, or else that of its file.

    A clock without a zone takes the one that the names state. It takes EXIF's only if it `needs_zone` for a table, as
    one day's offset would not follow summer time.
    """
    by_path = {arrival.path: arrival for arrival in batch}
    by_file = {source.file: arrival for arrival, source in batch.items()}
    photos, skipped = scan(list(batch.values()), runner)
    found = NewFiles(others=[(by_file[each.file], each.reason) for each in skipped])
    found.zone = clock.zone
    if clock.zone is None and (needs_zone or not any(photo.exif_zone for photo in photos)):
        found.zone = stated_clock(photos).zone
    times = photo_times(photos, Settings.make(camera_zone=found.zone, clock_offset=clock.offset))
    clock = replace(clock, zone=found.zone)
    for photo, taken in zip(photos, times, strict=True):
        arrival = by_path[photo.source.path]
        written = clock.on_camera(arrival.modified)
        only_today = isinstance(taken, DateOnly) and taken.date() == written.date()
        if taken is None or taken.year < _FIRST_YEAR or only_today:
            at = clock.from_camera(written)
            found.photos.append(NewPhoto(arrival, replace(photo, time=written), at, written.fold, dated=False))
        else:
            at = to_seconds(taken)
            fold = clock.fold_near(at, _stated_instant(photo) or arrival.modified)
            found.photos.append(NewPhoto(arrival, photo, at, fold, dated=True))
    return found


def score(
    model: PhotoModel, files: NewFiles, labels: Labels, clock: Clock, runner: Runner, last_place: Place | None
) -> list[ScoredFrame]:
    """Score the files, in the order of time. Those that must wait are left out. `labels` are of the photos."""
    photos = [new.photo for new in files.photos]
    skipped = [Skipped(arrival.source.file, reason) for arrival, reason in files.others]
    table = predict_photos(
        model,
        photos,
        {},
        runner,
        skipped=skipped,
        times=labels.times,
        covariates=labels.covariates,
        signs=True,
        last_place=last_place,
    )
    table = table.astype(object).where(table.notna(), None)
    signs = table[list(SIGNS)].to_dict("records")
    rows = table.drop(columns=list(SIGNS)).to_dict("records")
    sources, keys = [photo.source for photo in photos], [photo.digest.encode() for photo in photos]
    thumbnails = runner.each_file("Making pictures", partial(packed_thumbnail, model.settings.strokes), sources, keys)
    scored = []
    for row, (new, packed) in enumerate(zip(files.photos, thumbnails, strict=True)):
        frame = ScoredFrame(new.arrival, new.at, rows[row], fold=new.fold, dated=new.dated)
        if frame.cells["status"] != "unreadable" and isinstance(packed, bytes):
            ahead = -round(clock.age(new.at, new.fold))
            thumbnail = Thumbnail.unpack(packed)
            withheld = mask_may_miss(model, new.photo, signs[row]["camera"], signs[row]["place"] or last_place)
            if withheld:
                thumbnail = replace(thumbnail, jpeg=withheld_picture(new.photo.width, new.photo.height))
            frame = replace(
                frame,
                photo=new.photo,
                thumbnail=thumbnail,
                withheld=withheld,
                measured=labels.labels[row],
                covariates=covariates_of(labels, row),
                ahead=ahead if ahead > CLOCK_SLACK else 0,
                **signs[row],
            )
        scored.append(frame)
    for (arrival, _), cells in zip(files.others, rows[len(photos) :], strict=True):
        scored.append(ScoredFrame(arrival, clock.from_camera(clock.on_camera(arrival.modified)), cells))
    return sorted(filter(_is_final, scored), key=lambda frame: frame.at)


def covariates_of(labels: Labels, row: int) -> dict[str, float]:
    """Give the values of the model's extra columns that one photo has."""
    return {name: float(values[row]) for name, values in labels.covariates.items() if not np.isnan(values[row])}


def _stated_instant(photo: Photo) -> float | None:
    zone = photo.zone
    return photo.time.replace(tzinfo=parse_zone(zone)).timestamp() if photo.time and zone else None


def _is_final(frame: ScoredFrame) -> bool:
    """Tell whether a file is done with. One that changed while it was read may have given parts of two photos."""
    is_whole_or_abandoned = frame.photo is not None or abs(time.time() - frame.arrival.touched) > WRITING_TIME
    return is_whole_or_abandoned and frame.arrival.is_unchanged
