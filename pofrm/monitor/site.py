"""One camera's site: a source of frames, the station's readings, a model, and the series that they make.

`pofrm watch` and the Monitor page both open a `Site`, and call its `update` again and again.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pofrm.analysis.doubt import OBSTRUCTED
from pofrm.analysis.preparing import Place
from pofrm.analysis.scanning import Photo
from pofrm.analysis.thumbnails import thumbnails_among
from pofrm.errors import FileError, ImplausibleReadings, PofrmError
from pofrm.monitor import database, recording, snapshots
from pofrm.monitor.aggregate import aggregate
from pofrm.monitor.clock import Clock, to_wall
from pofrm.monitor.csvwriter import protect_last_copies
from pofrm.monitor.now import newest_frame
from pofrm.monitor.pictures import large_picture, training_sample, withheld_picture
from pofrm.monitor.scoring import NewFiles, ScoredFrame, examine, read_batches, score, turn_to_score
from pofrm.monitor.series import Series, SeriesFile, UsedModel
from pofrm.monitor.setup import ModelFile, Setup
from pofrm.monitor.sitemodel import SiteModel
from pofrm.monitor.station import Station, note_labels
from pofrm.monitor.storedpictures import blank_stored
from pofrm.photos import names
from pofrm.photos.folders import Arrival, FolderFollower
from pofrm.photos.masks.strokes import Strokes
from pofrm.runtime.cache import Cache
from pofrm.runtime.progress import Progress, silent
from pofrm.runtime.runner import Runner
from pofrm.runtime.workers import Workers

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
        self._runner = Runner(Workers(setup.settings.jobs), Cache(None))
        self._new_frames = 0
        self._blanked: Strokes | None = None  # the mask for which the stored pictures were last gone through
        self._told: set[str] = set()
        with self.reading() as series:  # a restart does not show that a source of readings answers again
            earlier = series.get("problems", {}).get("readings")
        self._problems: dict[str, str] = {"readings": earlier} if earlier and setup.fetchers else {}
        self._model = SiteModel(setup, given, file)
        self._station = Station(setup.station, file)
        self._follow_tables()
        error = self._station.error
        if is_new and error and error.setting and not isinstance(error, ImplausibleReadings):
            raise error  # a table needs a choice that only the user can make
        self.snapshots = None
        if isinstance(setup.camera, Path):
            root = setup.camera
        else:
            root = setup.folder / snapshots.FOLDER
            root.mkdir(exist_ok=True)
            self.snapshots = snapshots.Snapshots(setup.camera, root, setup.settings.every or ADDRESS_PAUSE)
        with self.reading() as series:
            self._follower = FolderFollower(root, recording.seen_files(series), skip=setup.folder)

    @property
    def pause(self) -> float:
        """The seconds until the next update. There are updates between an address's fetches too, as values go stale."""
        if self.snapshots:
            return min(self.snapshots.wait, 10.0)
        return self.setup.settings.every or FOLDER_PAUSE

    def update(self, progress: Progress = silent) -> Update:
        """Take in what has changed: the model, the tables and the camera's frames. Start a refit if one is due."""
        with self.alerting("model"):
            self._model.follow()
        self._blank_stored(progress)
        self.fetch_readings(wait=0)
        self._follow_tables()
        self._take_arrivals(progress)
        if self.snapshots and self.snapshots.wait == 0:
            self._fetch_snapshot(self.snapshots)
        if self._new_frames:
            self._follow_tables()  # they may have shown a fault in a table
        if self.setup.settings.refit:
            with self.alerting("refit"):
                self._model.refit_if_due()
        self.record_problems()
        return self._take_news()

    def record_problems(self) -> None:
        """Put the alerts of `alerting` into the series, for its readers."""
        with self.writing() as series:
            series.show(problems=self._problems, credits=[each.credit for each in self.setup.fetchers if each.credit])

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
        errors = [fetcher.error for fetcher in self.setup.fetchers if fetcher.error]
        if errors or all(fetcher.has_succeeded for fetcher in self.setup.fetchers):
            self._set_problem("readings", errors[0] if errors else None)

    def wait_for_refit(self) -> bool:
        """Wait for a refit that is under way, and tell whether there was one. The next update takes up its outcome."""
        return self._model.wait_for_refit()

    def set_time(self, seconds: int) -> None:
        """Move a simulated camera's clock on."""
        with self.writing() as series:
            recording.set_clock(series, replace(series.clock, stopped_at=seconds))

    def close(self) -> None:
        """Give up a refit that is under way."""
        self._model.cancel_refit()

    @contextmanager
    def alerting(self, kind: str) -> Iterator[None]:
        """Turn bad input inside the block into an alert of that kind, which lasts until such a block succeeds."""
        try:
            yield
        except PofrmError as error:
            self._set_problem(kind, error)
        else:
            self._set_problem(kind, None)

    def _set_problem(self, kind: str, error: PofrmError | None) -> None:
        if error:
            self._problems[kind] = self.setup.word_problem(error)
        else:
            self._problems.pop(kind, None)

    @property
    def _clock(self) -> Clock:
        with self.reading() as series:
            return series.clock

    def _take_news(self) -> Update:
        warnings = dict.fromkeys(self._model.warnings + self._station.warnings)
        notes = [warning for warning in warnings if warning not in self._told]
        self._told.update(notes)
        news = Update(self._new_frames, notes, self._model.changes, self._model.rejected_refit)
        self._new_frames, self._station.warnings = 0, []
        self._model.changes, self._model.rejected_refit = [], None
        return news

    def _blank_stored(self, progress: Progress) -> None:
        if (mask := self._model.in_use.settings.strokes) != self._blanked:
            with self.alerting("mask"):
                blank_stored(self._file, self.snapshots, mask, progress)
            self._blanked = mask

    def _follow_tables(self) -> None:
        self._station.follow(self._model.in_use, self._model.given.digest, self._clock.zone)
        error = self._station.error
        is_implausible = isinstance(error, ImplausibleReadings)
        self._set_problem("station", error if is_implausible else None)
        self._set_problem("tables", None if is_implausible else error)

    def _fetch_snapshot(self, camera: snapshots.Snapshots) -> None:
        last_digest = last_made = is_new = None
        with self.reading() as series:
            if last := recording.last_frame(series):
                last_digest, last_made = last[0], series.clock.instant(*last[1:]).timestamp()
        with self.alerting("unreachable"):
            is_new = camera.fetch(last_digest, self._clock, last_made, self._model.in_use.settings.strokes)
        if is_new:
            self._take_arrivals(silent)
            camera.thin_out(self._follower.seen, self._clock)
        elif is_new is not None:
            with self.writing() as series:
                series.set(repeated_at=series.clock.now())

    def _take_arrivals(self, progress: Progress) -> None:
        arrivals: list[Arrival] = []
        with self.alerting("folder"):
            arrivals = sorted(self._follower.arrivals(), key=lambda arrival: names.natural_key(arrival.key))
        if self._follower.gone:
            with self.writing() as series:
                recording.note_files(series, gone=self._follower.gone)
            self._follower.gone.clear()
        if self.snapshots:
            arrivals = self._without_scored([self.snapshots.as_sent(arrival) for arrival in arrivals])
        arrivals, done = self._without_thumbnails(arrivals), 0
        if not arrivals:
            return
        with turn_to_score(len(arrivals), progress):
            for batch in read_batches(arrivals):
                progress("Scoring frames", done, len(arrivals))
                known = self._station.labels_of([], self._model.in_use, self._clock.zone)
                files = examine(batch, self._clock, self._runner, needs_zone=known.has_zoned_table)
                if files.zone != self._clock.zone:  # the frames have told it
                    with self.writing() as series:
                        recording.set_clock(series, replace(series.clock, zone=files.zone))
                    self._follow_tables()
                self._score_and_record(files)
                done += len(batch)

    def _without_thumbnails(self, arrivals: list[Arrival]) -> list[Arrival]:
        """Pass over the small copies that a camera's software keeps of its frames."""
        small = thumbnails_among(self._follower.with_recent(arrivals), self._runner) if arrivals else set()
        return self._pass_over(arrivals, [arrival for arrival in arrivals if arrival.source.file in small])

    def _without_scored(self, arrivals: list[Arrival]) -> list[Arrival]:
        """Pass over the earlier snapshots that have a frame. Once blanked, their bytes do not tell that any more."""
        earlier = [arrival for arrival in arrivals if not isinstance(arrival, snapshots.FreshSnapshot)]
        with self.reading() as series:
            scored = recording.scored_files(series) if earlier else set()
        return self._pass_over(arrivals, [arrival for arrival in earlier if arrival.key in scored])

    def _pass_over(self, arrivals: list[Arrival], done: list[Arrival]) -> list[Arrival]:
        """Note some of the arrivals as done, and give the others."""
        if done:
            with self.writing() as series:
                recording.note_files(series, done)
            self._follower.seen.update((arrival.key, arrival.stamp) for arrival in done)
        keys = {arrival.key for arrival in done}
        return [arrival for arrival in arrivals if arrival.key not in keys]

    def _score_and_record(self, files: NewFiles) -> None:
        """Add a batch. Its frames, and the note that their files are done, land together, so a kill loses neither."""
        with self.reading() as series:
            files.photos, copies = recording.split_off_copies(series, files.photos)
            last_place = recording.last_place(series)
        labels = self._station.labels_of([new.photo for new in files.photos], self._model.in_use, self._clock.zone)
        frames = score(self._model.in_use, files, labels, self._clock, self._runner, last_place)
        finished = [frame.arrival for frame in frames] + [copy.arrival for copy in copies]
        if not finished:
            return
        with self.writing() as series:
            recording.add_frames(series, frames, self._training_sample)
            recording.note_files(series, finished)
            recording.note_last_place(series, frames)
            recording.note_copies(series, copies)
            if self._station.tables:
                note_labels(series, [frame.at for frame in frames], labels)
            self._keep_newest_picture(series, frames)
        self._follower.seen.update((arrival.key, arrival.stamp) for arrival in finished)
        for frame in frames:
            if frame.withheld and self.snapshots and isinstance(frame.arrival, snapshots.FreshSnapshot):
                self.snapshots.discard(frame.arrival.key)
        self._new_frames += len(frames)
        aggregate(self._file)

    def _keep_newest_picture(self, series: Series, frames: list[ScoredFrame]) -> None:
        newest = newest_frame(series)
        for frame in frames:
            if newest and frame.photo and (frame.at, frame.photo.file) == (newest.at, newest.file):
                with suppress(FileError):  # its hour's picture will do
                    recording.keep_newest_picture(series, newest.number, self._large_picture(frame, frame.photo))

    def _large_picture(self, frame: ScoredFrame, photo: Photo) -> bytes:
        if frame.withheld:
            return withheld_picture(photo.width, photo.height)
        obstructed_at = (frame.place or Place(1)) if frame.obstructed else None
        return large_picture(photo, self._model.in_use, self._runner, obstructed_at=obstructed_at)

    def _training_sample(self, frame: ScoredFrame) -> bytes | None:
        """Copy a frame for refits, unless the camera was blocked. A doubted frame is just what they need.

        So is an unfamiliar one, such as thick smoke gives, if the model can vouch that it shows the camera's view.
        One of another scene is kept too, in case the camera stays on that.
        """
        model, status = self._model.in_use, frame.cells["status"]
        shows_the_view = status == "ok" or (status == "unfamiliar" and frame.far_view and model.scene.camera.backdrop)
        is_spoiled = frame.camera in ("blocked", "dark") or frame.withheld or frame.far_view == OBSTRUCTED
        if frame.photo is None or is_spoiled or model.settings.no_station:
            return None
        if not shows_the_view and frame.camera != "moved":
            return None
        with suppress(FileError):
            return training_sample(frame.photo.source, model.settings.crop, model.settings.strokes)
        return None
