"""One camera's site: a source of frames, the station's readings, a model, and the series that they make.

`pofrm watch` and the Monitor page both open a `Site`, and call its `update` again and again.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from pofrm.analysis.assessment import caution_about
from pofrm.analysis.labels import Labels, LabelSpec, labels_of_photos, without_tables
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.scanning import Photo
from pofrm.analysis.thumbnails import thumbnails_among
from pofrm.errors import FileError, PofrmError
from pofrm.monitor import database, recording, snapshots
from pofrm.monitor.aggregate import aggregate
from pofrm.monitor.clock import Clock, to_wall
from pofrm.monitor.csvwriter import protect_last_copies
from pofrm.monitor.measurand import Measurand
from pofrm.monitor.now import ViewCheck, newest_frame
from pofrm.monitor.pictures import large_picture, training_sample
from pofrm.monitor.refit import Refit, keep_refit, plan_refit, refit_files
from pofrm.monitor.scoring import NewFiles, ScoredFrame, examine, read_batches, score
from pofrm.monitor.series import Series, SeriesFile, UsedModel
from pofrm.monitor.setup import ModelFile, Setup
from pofrm.monitor.station import join_readings, note_labels, usable_tables
from pofrm.monitor.trainingdata import archive_paths, trained_until
from pofrm.photos import names
from pofrm.photos.folders import Arrival, FolderFollower
from pofrm.photos.sources import Source
from pofrm.runtime.cache import Cache, cache_key
from pofrm.runtime.progress import Progress, silent
from pofrm.runtime.runner import Runner
from pofrm.runtime.workers import Workers
from pofrm.tables.table import Table

FOLDER_PAUSE, ADDRESS_PAUSE = 0.5, 300.0  # seconds between looks, unless the user says otherwise


@dataclass
class Update:
    """What has happened since the update before."""

    count: int = 0  # of new frames
    notes: list[str] = field(default_factory=list)  # warnings about the model and the tables, each given once
    new_models: list[UsedModel] = field(default_factory=list)  # that have taken another's place
    rejected_refit: dict[str, Any] | None = None  # the reason


@contextmanager
def open_site(setup: Setup) -> Iterator["Site"]:
    """Take the lock of a site's series, and open it.

    A wrong model is refused. So are a wrong folder or table while there is no series yet. Once there is one, they
    become alerts, and the site goes on.
    """
    setup.check_output()
    is_new = not (setup.folder / database.FILE).exists()
    if is_new:
        setup.check_inputs()
    given = ModelFile.read(setup.model)
    setup.check_model(given.model)
    with database.sole_writer(setup.folder):
        protect_last_copies(setup.folder)
        with (
            closing(SeriesFile(setup.folder, is_writer=True)) as file,
            closing(Site(setup, given, file, is_new=is_new)) as site,
        ):
            yield site


class Site:
    """A site that is open. Make one with `open_site`."""

    def __init__(self, setup: Setup, given: ModelFile, file: SeriesFile, *, is_new: bool) -> None:
        self.setup = setup
        self.reading, self.writing = file.reading, file.writing
        self._file = file
        # Each frame is scored once, so a cache would only push out what fits need.
        self._runner = Runner(Workers(setup.jobs), Cache(None))
        self._news = Update()
        self._told: set[str] = set()
        self._problems: dict[str, str] = {}
        self._tables: list[Table] = []
        self._table_errors: list[PofrmError] = []
        self._tables_stamp = ""
        self._join_is_new = True  # what is wrong with a join is told with its first frames
        self._refit: Refit | None = None
        self._refit_planned_at: int | None = None  # the series' revision
        self._stopped_at = setup.stopped_at
        self._given = self._in_use = given
        self._model_stamps = self._stamp_models()
        self._adopt_model(given, {"kind": "refitted"})
        self._follow_tables()
        for error in self._table_errors if is_new else ():
            if error.setting:  # the table needs a choice that only the user can make
                raise error
        self.snapshots = None
        if isinstance(setup.camera, Path):
            root = setup.camera
        else:
            root = setup.folder / snapshots.FOLDER
            root.mkdir(exist_ok=True)
            self.snapshots = snapshots.Snapshots(setup.camera, root, setup.every or ADDRESS_PAUSE)
        with self.reading() as series:
            self._follower = FolderFollower(root, recording.seen_files(series), skip=setup.folder)

    @property
    def pause(self) -> float:
        """The seconds until the next update. There are updates between an address's fetches too, as values go stale."""
        if self.snapshots:
            return min(self.snapshots.wait, 10.0)
        return self.setup.every or FOLDER_PAUSE

    def update(self, progress: Progress = silent) -> Update:
        """Take in what has changed: the model, the tables and the camera's frames. Start a refit if one is due."""
        with self.alerting("model"):
            self._end_refit()
            self._follow_model()
        self.fetch_readings(wait=0)
        self._follow_tables()
        self._take_arrivals(progress)
        if self.snapshots and self.snapshots.wait == 0:
            self._fetch_snapshot(self.snapshots)
        if self.setup.refit:
            with self.alerting("refit"):
                self._start_refit()
        with self.writing() as series:
            series.show(problems=self._problems, credits=[each.credit for each in self.setup.fetchers if each.credit])
        news, self._news = self._news, Update()
        return news

    def fetch_readings(self, wait: float | None) -> None:
        """Start the fetches that are due, and wait so many seconds for each, or to its end for None."""
        if not self.setup.fetchers:
            return
        with self.reading() as series:
            first = series.connection.execute("SELECT at FROM frames WHERE usable ORDER BY at LIMIT 1").fetchone()
        for fetcher in self.setup.fetchers:
            if wait is None:
                fetcher.wait()  # a fetch that began before the first frames came may not cover their days
            fetcher.keep_up(to_wall(first[0]).date() if first else None)
        for fetcher in self.setup.fetchers:
            fetcher.wait(wait)
        with self.alerting("readings"):
            for error in filter(None, (fetcher.error for fetcher in self.setup.fetchers)):
                raise error.with_traceback(None)

    def wait_for_refit(self) -> bool:
        """Wait for a refit that is under way, and tell whether there was one. The next update takes up its outcome."""
        if self._refit:
            self._refit.wait()
        return self._refit is not None

    def set_time(self, seconds: int) -> None:
        """Move a simulated camera's clock on."""
        self._stopped_at = seconds
        self._set_clock(replace(self._clock, stopped_at=seconds))

    def close(self) -> None:
        """Give up a refit that is under way."""
        if self._refit:
            self._refit.cancel()

    @contextmanager
    def alerting(self, kind: str) -> Iterator[None]:
        """Turn bad input inside the block into an alert of that kind, which lasts until such a block succeeds."""
        try:
            yield
        except PofrmError as error:
            self._problems[kind] = self.setup.word_problem(error)
        else:
            self._problems.pop(kind, None)

    def _tell(self, notes: list[str]) -> None:
        self._news.notes += [note for note in dict.fromkeys(notes) if note and note not in self._told]
        self._told.update(notes)

    # The model

    def _stamp_models(self) -> tuple[str, list[Path]]:
        return Source(str(self.setup.model), str(self.setup.model)).stamp(), refit_files(self.setup.folder)

    def _follow_model(self, reason_of_refit: dict[str, Any] | None = None) -> None:
        """Take up the user's model if its file has changed, and a refitted one that has come or gone."""
        if (stamps := self._stamp_models()) != self._model_stamps:
            given = self._given if stamps[0] == self._model_stamps[0] else ModelFile.read(self.setup.model)
            self.setup.check_model(given.model)
            self._adopt_model(given, reason_of_refit or {"kind": "refitted"})
            self._model_stamps = stamps[0], refit_files(self.setup.folder)

    def _adopt_model(self, given: ModelFile, reason_of_refit: dict[str, Any]) -> None:
        """Use the latest refit of the user's model, or else that model itself. A new one ends the old one's refits."""
        with self.reading() as series:
            is_new = series.get("given_model") != given.digest
            used_before = {each.digest for each in series.models.values()}
        refits, chosen = refit_files(self.setup.folder), given
        if refits and self.setup.refit and not is_new:
            with suppress(PofrmError):  # the model that was given will do, until the next refit
                chosen = ModelFile.read(refits[-1])
        reason = reason_of_refit
        if is_new:
            reason = {"kind": "given"}
        elif chosen.digest in used_before:
            reason = {"kind": "went_back"}
        self._record_model(chosen, reason, given.digest)
        for file in refits if is_new else ():
            with suppress(OSError):
                file.unlink()
        self._given, self._in_use = given, chosen

    def _record_model(self, chosen: ModelFile, reason: dict[str, Any], given_digest: str) -> None:
        """Make it the model of the frames to come, and keep what readers of the series need to know of it."""
        model, name = chosen.model, names.clean(chosen.path.name)
        skyline, has_station = model.skyline, not model.settings.no_station
        caution = caution_about(model) if has_station else ""
        columns = list(predict_photos(model, [], {}, self._runner).columns)
        with self.writing() as series:
            zone = self.setup.station.options.camera_zone  # "" forgets the one that the series remembers
            zone = zone or model.settings.camera_zone or (series.clock.zone if zone is None else None)
            clock = Clock(zone, model.settings.clock_offset, self._stopped_at)
            self._store_clock(series, clock)
            if not series.models:
                series.set(columns=columns)
            if recording.adopt_model(series, chosen.digest, name, Measurand.of(model), reason, trained_until(model)):
                self._news.new_models.append(series.model)
            recording.keep_clear_picture(series, skyline.clear_picture if skyline else None)
            series.show(
                given_model=given_digest,
                name=self.setup.name,
                limit=self.setup.limit_for(model),
                caution=caution,
                unproven=not has_station or not model.photos_help,
                view_check=_view_check(model),
                day_hazes=[round(float(haze), 4) for haze in skyline.day_hazes] if skyline else [],
            )
        self._clock = clock
        self._tell([caution])
        aggregate(self._file)

    def _set_clock(self, clock: Clock) -> None:
        with self.writing() as series:
            self._store_clock(series, clock)
        self._clock = clock

    @staticmethod
    def _store_clock(series: Series, clock: Clock) -> None:
        has_moved = (series.clock.zone, series.clock.offset) != (clock.zone, clock.offset)
        series.show(clock=asdict(clock))
        if has_moved:
            recording.forget_wrong_zone(series)

    # Refits

    def _start_refit(self) -> None:
        """Start a refit if there is a new day of readings. The last one's failure is an alert until one succeeds."""
        if not callable(self.setup.archive):
            archive_paths(self._given.model, self.setup.model, self.setup.archive)
        with self.reading() as series:
            last = series.get("last_refit", {})
            if self._refit is None and series.revision != self._refit_planned_at:
                is_restart = self._refit_planned_at is None  # after which the cause of a failure may be gone
                tried_on = "" if is_restart and last.get("kind") == "failed" else last.get("day", "")
                self._refit_planned_at = series.revision
                if plan := plan_refit(series, self._in_use.model, tried_on):
                    self._refit = Refit(self.setup, plan, self._given.model, self._in_use.model)
        if last.get("kind") == "failed" and self._refit is None:
            raise PofrmError(last["problem"])

    def _end_refit(self) -> None:
        """Record a refit that has ended, and let its model take over if it has earned that."""
        if self._refit is None or self._refit.outcome is None:
            return
        refit, outcome, self._refit = self._refit, self._refit.outcome, None
        if refit.in_use is not self._in_use.model:  # the user has changed the model meanwhile
            return
        with self.writing() as series:
            series.show(last_refit=outcome.reason | {"day": refit.plan.new_days[-1].isoformat()})
            number = series.model.number + 1
        if outcome.model:
            keep_refit(self.setup.folder, outcome.model, number)
            self._follow_model(outcome.reason)
        elif outcome.reason["kind"] == "worse":
            self._news.rejected_refit = outcome.reason

    # The station

    @property
    def _label_spec(self) -> LabelSpec:
        options = replace(self.setup.station.options, camera_zone=self._clock.zone)
        return LabelSpec.for_model(self._in_use.model, options)

    def _follow_tables(self) -> None:
        """Read the tables if they have changed, and give the series their readings. A bad one stays an alert."""
        if self._in_use.model.settings.no_station:
            return
        with self.alerting("tables"):
            station, spec = self.setup.station, self._label_spec
            stamp = cache_key(station.stamp(), spec.options, self._given.digest).hex()
            if stamp != self._tables_stamp:
                self._tables_stamp, self._join_is_new = stamp, True
                try:
                    self._tables, self._table_errors = usable_tables(station, spec)
                    self._join_tables(stamp, spec)
                except PofrmError as error:
                    self._table_errors = [error]
            if self._table_errors:
                raise self._table_errors[0].with_traceback(None)

    def _join_tables(self, stamp: str, spec: LabelSpec) -> None:
        with self.reading() as series:
            is_joined = series.get("tables") == stamp
        if self._tables and not is_joined:
            self._tell(join_readings(self._file, self._in_use.model, self._tables, spec))
            with self.writing() as series:
                series.set(tables=stamp)
            aggregate(self._file)

    def _labels_of(self, photos: list[Photo]) -> Labels:
        """Find the readings and extra columns of new photos, as far as the tables have them yet."""
        try:
            labels = labels_of_photos(photos, self._tables, self._label_spec)
        except PofrmError as error:
            self._problems["tables"] = self.setup.word_problem(error)
            self._table_errors = [error]
            return labels_of_photos(photos, (), self._label_spec)
        if photos and self._join_is_new:
            self._tell(labels.warnings if self._tables else without_tables(self._in_use.model))
            self._join_is_new = False
        return labels

    # The camera

    def _fetch_snapshot(self, camera: snapshots.Snapshots) -> None:
        last_digest = last_made = is_new = None
        with self.reading() as series:
            if last := recording.last_frame(series):
                last_digest, last_made = last[0], self._clock.instant(*last[1:]).timestamp()
        with self.alerting("unreachable"):
            is_new = camera.fetch(last_digest, self._clock, last_made)
        if is_new:
            self._take_arrivals(silent)
            camera.thin_out(self._follower.seen, self._clock)
        elif is_new is not None:
            with self.writing() as series:
                series.set(repeated_at=self._clock.now())

    def _take_arrivals(self, progress: Progress) -> None:
        arrivals: list[Arrival] = []
        with self.alerting("folder"):
            arrivals = sorted(self._follower.arrivals(), key=lambda arrival: names.natural_key(arrival.key))
        if self._follower.gone:
            with self.writing() as series:
                recording.note_files(series, gone=self._follower.gone)
            self._follower.gone.clear()
        arrivals, done = self._without_thumbnails(arrivals), 0
        for batch in read_batches(arrivals):
            progress("Scoring frames", done, len(arrivals))
            files = examine(batch, self._clock, self._runner)
            if files.zone != self._clock.zone:  # the frames' names have told it
                self._set_clock(replace(self._clock, zone=files.zone))
                self._follow_tables()
            self._score_and_record(files)
            done += len(batch)

    def _without_thumbnails(self, arrivals: list[Arrival]) -> list[Arrival]:
        """Pass over the small copies that a camera's software keeps of its frames, and note them as done."""
        small = thumbnails_among(self._follower.with_recent(arrivals), self._runner) if arrivals else set()
        if done := [arrival for arrival in arrivals if arrival.source.file in small]:
            with self.writing() as series:
                recording.note_files(series, done)
            self._follower.seen.update((arrival.key, arrival.stamp) for arrival in done)
        return [arrival for arrival in arrivals if arrival.source.file not in small]

    def _score_and_record(self, files: NewFiles) -> None:
        """Add a batch. Its frames, and the note that their files are done, land together, so a kill loses neither."""
        with self.reading() as series:
            files.photos, copies = recording.split_off_copies(series, files.photos)
        labels = self._labels_of([new.photo for new in files.photos])
        frames = score(self._in_use.model, files, labels, self._clock, self._runner)
        finished = [frame.arrival for frame in frames] + [copy.arrival for copy in copies]
        if not finished:
            return
        with self.writing() as series:
            recording.add_frames(series, frames, self._training_sample)
            recording.note_files(series, finished)
            recording.note_copies(series, copies)
            if self._tables:
                note_labels(series, [frame.at for frame in frames], labels)
            self._keep_newest_picture(series, frames)
        self._follower.seen.update((arrival.key, arrival.stamp) for arrival in finished)
        self._news.count += len(frames)
        aggregate(self._file)

    def _keep_newest_picture(self, series: Series, frames: list[ScoredFrame]) -> None:
        newest = newest_frame(series)
        for frame in frames:
            if newest and frame.photo and (frame.at, frame.photo.file) == (newest.at, newest.file):
                with suppress(FileError):  # its hour's picture will do
                    jpeg = large_picture(frame.photo, self._in_use.model, self._runner, obstructed=frame.obstructed > 0)
                    recording.keep_newest_picture(series, newest.number, jpeg)

    def _training_sample(self, frame: ScoredFrame) -> bytes | None:
        """Copy a frame for refits, unless the camera was blocked or moved. A doubted frame is just what they need.

        So is an unfamiliar one, such as thick smoke gives, if the model can vouch that it shows the camera's view.
        """
        model, status = self._in_use.model, frame.cells["status"]
        shows_the_view = status == "ok" or (status == "unfamiliar" and frame.view and model.scene.backdrop is not None)
        if frame.photo is None or frame.camera or not shows_the_view or model.settings.no_station:
            return None
        with suppress(FileError):
            return training_sample(frame.photo.source, model.settings.crop)
        return None


def _view_check(model: PhotoModel) -> ViewCheck:
    if model.skyline is not None:
        return "checked"
    return "no_skyline" if model.knows_haze else "older_model"
