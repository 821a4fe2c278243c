"""One round of a monitor: take what has arrived into the series. `pofrm watch` and the Monitor page both run this."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from pofrm.analysis.assessment import caution_about
from pofrm.analysis.labels import known_values, without_tables
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import predict_photos
from pofrm.errors import FileError, PofrmError
from pofrm.monitor import database, recording, snapshots
from pofrm.monitor.address import Address
from pofrm.monitor.clock import Clock
from pofrm.monitor.folder import Arrival, Folder
from pofrm.monitor.now import newest_frame
from pofrm.monitor.pictures import large_picture
from pofrm.monitor.scoring import Examined, Scored, examine, score
from pofrm.monitor.series import reading, writing
from pofrm.monitor.settling import settle
from pofrm.monitor.setup import Setup
from pofrm.monitor.station import join_anew, note_labels
from pofrm.monitor.subject import Subject
from pofrm.photos import names
from pofrm.runtime.cache import Cache, cache_key
from pofrm.runtime.progress import Progress, silent
from pofrm.runtime.runner import Runner
from pofrm.runtime.workers import Workers
from pofrm.tables.options import TableOptions
from pofrm.tables.table import Table

FOLDER_PAUSE, ADDRESS_PAUSE = 0.5, 300.0  # seconds between looks, unless the user says otherwise
_BATCH = 256  # frames that enter the series together


@dataclass
class Round:
    count: int = 0  # of new frames
    notes: list[str] = field(default_factory=list)


@contextmanager
def watching(setup: Setup) -> Iterator["Watcher"]:
    """A wrong model, folder or table is refused here. Later it becomes an alert, and the monitor goes on."""
    setup.check_folders()
    model, digest = setup.read_model()
    setup.limit_for(model)
    with database.sole_writer(setup.folder):
        database.create(setup.folder)
        database.check(setup.folder)
        yield Watcher(setup, model, digest)


class Watcher:
    def __init__(self, setup: Setup, model: PhotoModel, digest: str) -> None:
        self.setup = setup
        # Each frame is scored once, so a cache would only push out what fits need.
        self._runner = Runner(Workers(setup.jobs), Cache(None))
        self._notes: list[str] = []
        self._problems: dict[str, str] = {}
        self._tables: Sequence[Table] = ()
        self._tables_stamp = ""
        self._join_is_new = True  # what is wrong with a join is told once, with its first frames
        self._model_stamp = setup.model_stamp()
        self._adopt(model, digest)
        self._read_tables()
        self.snapshots = None
        if isinstance(setup.camera, Address):
            root = setup.folder / snapshots.FOLDER
            root.mkdir(exist_ok=True)
            self.snapshots = snapshots.Snapshots(setup.camera, root, setup.every or ADDRESS_PAUSE)
        else:
            root = setup.camera
        with reading(setup.folder) as series:
            self._folder = Folder(root, recording.seen_files(series), skip=setup.folder)

    @property
    def pause(self) -> float:
        """The seconds until the next round. Between fetches there are rounds too, since a value goes stale."""
        if self.snapshots:
            return min(self.snapshots.wait, 10.0)
        return self.setup.every or FOLDER_PAUSE

    @property
    def _options(self) -> TableOptions:
        return replace(self.setup.station.options, camera_zone=self._clock.zone)

    def round(self, progress: Progress = silent) -> Round:
        done = Round()
        with self._alerting("model"):
            self._follow_model()
        with self._alerting("tables"):
            self._read_tables()
        clock = self._clock
        self._take_arrivals(done, progress)
        if clock != self._clock:  # the frames' names have told its zone
            with self._alerting("tables"):
                self._read_tables()
        if self.snapshots and self.snapshots.wait == 0:
            self._fetch(self.snapshots, done)
        with writing(self.setup.folder) as series:
            if series.get("problems") != self._problems:
                series.set(problems=self._problems, revision=series.revision + 1)
        settle(self.setup.folder)
        done.notes, self._notes = list(dict.fromkeys(self._notes)), []
        return done

    @contextmanager
    def _alerting(self, kind: str) -> Iterator[None]:
        try:
            yield
        except PofrmError as error:
            self._problems[kind] = _without_path(error).worded(self.setup.name_setting)
        else:
            self._problems.pop(kind, None)

    def _follow_model(self) -> None:
        if (stamp := self.setup.model_stamp()) != self._model_stamp:
            self._adopt(*self.setup.read_model())
            self._model_stamp = stamp

    def _adopt(self, model: PhotoModel, digest: str) -> None:
        settings, name = model.settings, names.clean(self.setup.model.name)
        zone = self.setup.station.options.camera_zone or settings.camera_zone
        caution = caution_about(model)
        columns = list(predict_photos(model, [], {}, self._runner).columns)
        with writing(self.setup.folder) as series:
            clock = Clock(zone or series.clock.zone, settings.clock_offset, self.setup.stopped_at)
            if not series.models:
                series.set(columns=columns)
            series.set(clock=asdict(clock), limit=self.setup.limit_for(model))
            series.set(caution=caution, doubtful=not model.photos_help)
            series.set(revision=series.revision + 1)
            if recording.adopt_model(series, digest, name, Subject.of(model)):
                self._notes.append(f"{name} is a new model. It is number {series.model.number} in the column `model`.")
        if caution:
            self._notes.append(caution)
        self._model, self._clock = model, clock

    def _read_tables(self) -> None:
        station = self.setup.station
        if (stamp := cache_key(station.stamp(), self._options).hex()) == self._tables_stamp:
            return
        tables = station.read()
        with reading(self.setup.folder) as series:
            joined = series.get("tables") == stamp
        if tables and not joined:
            self._notes += join_anew(self.setup.folder, self._model, tables, self._options)
            with writing(self.setup.folder) as series:
                series.set(tables=stamp)
        self._tables, self._tables_stamp = tables, stamp
        self._join_is_new = True

    def _fetch(self, camera: snapshots.Snapshots, done: Round) -> None:
        with reading(self.setup.folder) as series:
            last = recording.last_digest(series)
        fresh = None
        with self._alerting("unreachable"):
            fresh = camera.fetch(last, self._clock)
        if fresh:
            self._take_arrivals(done, silent)
            camera.thin_out(self._folder.seen, self._clock)
        elif fresh is not None:
            with writing(self.setup.folder) as series:
                series.set(repeated_at=self._clock.now())

    def _take_arrivals(self, done: Round, progress: Progress) -> None:
        arrivals: list[Arrival] = []
        with self._alerting("folder"):
            arrivals = sorted(self._folder.arrivals(), key=lambda arrival: names.natural_key(arrival.key))
        if self._folder.gone:
            with writing(self.setup.folder) as series:
                recording.note_files(series, gone=self._folder.gone)
            self._folder.gone.clear()
        for start in range(0, len(arrivals), _BATCH):
            progress("Scoring frames", start, len(arrivals))
            if frames := self._take(arrivals[start : start + _BATCH]):
                done.count += len(frames)
                settle(self.setup.folder)

    def _take(self, arrivals: Sequence[Arrival]) -> list[Scored]:
        """The frames and the note that their files are done land in one transaction, so a kill loses neither."""
        found = examine(arrivals, self._clock, self._runner)
        if found.zone != self._clock.zone:
            self._clock = replace(self._clock, zone=found.zone)
            with writing(self.setup.folder) as series:
                series.set(clock=asdict(self._clock))
        with reading(self.setup.folder) as series:
            new, copies = recording.split_off_copies(series, found.photos)
            repeated = any(not each.dated and each.photo.digest == recording.last_digest(series) for each in copies)
        photos = [candidate.photo for candidate in new]
        known = known_values(self._model, photos, (), TableOptions(camera_zone=self._clock.zone))
        if self._tables and photos:
            with self._alerting("tables"):
                known = known_values(self._model, photos, self._tables, self._options)
        if photos and self._join_is_new:
            self._notes += known.warnings if self._tables else without_tables(self._model)
            self._join_is_new = False
        frames = score(self._model, Examined(new, found.others), known, self._clock, self._runner)
        finished = [frame.arrival for frame in frames] + [copy.arrival for copy in copies]
        if not finished:
            return []
        with writing(self.setup.folder) as series:
            recording.add_frames(series, frames)
            recording.note_files(series, finished)
            if self._tables:
                note_labels(series, [frame.at for frame in frames], known)
            if repeated and not frames:
                series.set(repeated_at=self._clock.now())
            newest = newest_frame(series)
            for frame in frames:
                if newest and frame.photo and (frame.at, frame.photo.file) == (newest.at, newest.file):
                    with suppress(FileError):  # it has just been deleted, and its hour's picture will do
                        jpeg = large_picture(frame.photo, self._model, self._runner)
                        recording.keep_newest_picture(series, newest.number, jpeg)
        self._folder.seen.update((arrival.key, arrival.stamp) for arrival in finished)
        return frames


def _without_path(error: PofrmError) -> PofrmError:
    """Alerts are published, and the machine's folders are nobody's business."""
    return FileError(Path(error.file).name, error.reason, error.setting) if isinstance(error, FileError) else error
