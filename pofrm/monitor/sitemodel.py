"""Decide which model scores a site's frames: the one that the user gave, or its latest refit."""

import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pofrm.analysis.assessment import caution_about
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.secondlook import second_look_warnings
from pofrm.errors import FileError, PofrmError
from pofrm.monitor import recording
from pofrm.monitor.aggregate import aggregate
from pofrm.monitor.clock import Clock
from pofrm.monitor.now import ViewCheck
from pofrm.monitor.pictures import clear_picture
from pofrm.monitor.refit import Refit, keep_refit, plan_refit, refit_files
from pofrm.monitor.series import Series, SeriesFile, UsedModel
from pofrm.monitor.setup import ModelFile, Setup
from pofrm.monitor.trainingdata import archive_paths, trained_until
from pofrm.photos import names
from pofrm.photos.sources import Source
from pofrm.runtime.cache import Cache
from pofrm.runtime.runner import Runner

RETRY_SECONDS = 3600.0  # after a refit has failed, as when the system has killed it for want of memory


class SiteModel:
    """Follows the model's file, starts refits when they are due, and records each change in the series."""

    def __init__(self, setup: Setup, given: ModelFile, file: SeriesFile) -> None:
        self.given = given
        self.in_use = given.model
        self.warnings: list[str] = []  # about the model in use
        self.changes: list[UsedModel] = []  # for the caller to take, as is the next
        self.rejected_refit: dict[str, Any] | None = None
        self._setup, self._file = setup, file
        self._refit: Refit | None = None
        self._planned_at: int | None = None  # the series' revision when a refit was last considered
        self._retry_at = 0.0  # on the monotonic clock
        self._stamps = self._stamp_files()
        with file.writing() as series:
            series.show(clock=asdict(series.clock) | {"stopped_at": setup.stopped_at})
        self._adopt(given)

    def follow(self) -> None:
        """Take up a refit that has ended, the user's model if its file has changed, and a refit that was undone."""
        reason = self._end_refit()
        if (stamps := self._stamp_files()) != self._stamps:
            given = self.given if stamps[0] == self._stamps[0] else ModelFile.read(self._setup.model)
            self._setup.check_model(given.model)
            self._adopt(given, reason)
            self._stamps = stamps[0], refit_files(self._setup.folder)

    def refit_if_due(self) -> None:
        """Start a refit if there are new or corrected readings. Raises the last one's failure until one succeeds."""
        setup = self._setup
        if setup.training is None:
            archive_paths(self.given.model, setup.model, setup.settings.archive)
        with self._file.reading() as series:
            last = series.get("last_refit", {})
            has_failed = last.get("kind") == "failed"
            is_worth_a_look = has_failed or series.revision != self._planned_at
            if self._refit is None and is_worth_a_look and time.monotonic() >= self._retry_at:
                self._planned_at = series.revision
                if plan := plan_refit(series, self.given.model, self.in_use, last):
                    self._refit = Refit(setup, plan, self.given.model, self.in_use)
                else:
                    has_failed = False  # nothing is due any more
        if has_failed:
            raise PofrmError(last["problem"])

    def wait_for_refit(self) -> bool:
        """Wait for a refit that is under way, and tell whether there was one."""
        if self._refit:
            self._refit.wait()
        return self._refit is not None

    def cancel_refit(self) -> None:
        """Give up a refit that is under way."""
        if self._refit:
            self._refit.cancel()

    def _stamp_files(self) -> tuple[str, list[Path]]:
        path = str(self._setup.model)
        return Source(path, path).stamp(), refit_files(self._setup.folder)

    def _end_refit(self) -> dict[str, Any] | None:
        """Record a refit that has ended. If its model has earned to take over, save it, and give the reason."""
        if self._refit is None or self._refit.outcome is None:
            return None
        refit, outcome, self._refit = self._refit, self._refit.outcome, None
        if refit.in_use is not self.in_use:  # the user has changed the model meanwhile
            return None
        with self._file.reading() as series:
            number, last = series.model.number + 1, series.get("last_refit", {})
        reason = outcome.reason
        if outcome.model:
            try:  # first, so that a run which is killed meanwhile has not used up its readings
                keep_refit(self._setup.folder, outcome.model, number)
            except FileError as error:
                reason = {"kind": "failed", "problem": self._setup.word_problem(error)}
        has_failed = reason["kind"] == "failed"
        with self._file.writing() as series:
            series.show(last_refit=last | reason if has_failed else reason | refit.plan.seen)
        if has_failed:
            self._retry_at = time.monotonic() + RETRY_SECONDS
        elif outcome.model is None:
            self.rejected_refit = reason
        return reason if outcome.model and not has_failed else None

    def _adopt(self, given: ModelFile, reason_of_refit: dict[str, Any] | None = None) -> None:
        """Use the latest refit of the user's model, or else that model itself. A new one ends the old one's refits."""
        with self._file.reading() as series:
            is_new = series.get("given_model") != given.digest
            used_before = {each.digest for each in series.models.values()}
        refits, chosen = refit_files(self._setup.folder), given
        if refits and self._setup.settings.refit and not is_new:
            with suppress(PofrmError):  # if it is damaged, the given model will do until the next refit
                chosen = ModelFile.read(refits[-1])
        if is_new:
            reason = {"kind": "given"}
        elif chosen.digest in used_before:
            reason = {"kind": "went_back"}
        else:
            reason = reason_of_refit or {"kind": "refitted"}
        self._record(chosen, reason, given)
        if is_new:
            for file in refits:
                with suppress(OSError):
                    file.unlink()

    def _record(self, chosen: ModelFile, reason: dict[str, Any], given: ModelFile) -> None:
        """Make it the model of the frames to come, and keep what readers of the series need to know of it."""
        model, name = chosen.model, names.clean(chosen.path.name)
        gauge, has_station = model.views[-1].haze, not model.settings.no_station
        caution = caution_about(model) if has_station else ""
        about_second_look = second_look_warnings(model)
        columns = list(predict_photos(model, [], {}, Runner(cache=Cache(None))).columns)
        with self._file.writing() as series:
            recording.set_clock(series, self._clock_for(model, series))
            if not series.models:
                series.set(columns=columns)
            if recording.adopt_model(series, chosen.digest, name, model.target, reason, trained_until(model)):
                self.changes.append(series.model)
            recording.note_training(series, model.trained_days, trained_until(model))
            recording.keep_clear_picture(series, clear_picture(model))
            series.show(
                given_model=given.digest,
                name=self._setup.settings.name,
                limit=self._setup.limit_for(model),
                caution=caution,
                unproven=not has_station or not model.photos_help,
                view_check=_view_check(model),
                lacks_second_look=bool(about_second_look),
                takes_second_look=model.scene.second_look is not None and not about_second_look,
                day_hazes=[round(float(haze), 4) for haze in gauge.day_hazes] if gauge else [],
            )
        self.given, self.in_use = given, model
        self.warnings = [warning for warning in (caution, *about_second_look) if warning]
        aggregate(self._file)

    def _clock_for(self, model: PhotoModel, series: Series) -> Clock:
        """Give the clock in the user's zone, or the model's, or else the one that the series remembers."""
        chosen = self._setup.settings.camera_zone
        remembered = None if chosen == "" else series.clock.zone
        zone = chosen or model.settings.camera_zone or remembered
        return Clock(zone, model.settings.clock_offset, series.clock.stopped_at)


def _view_check(model: PhotoModel) -> ViewCheck:
    if model.haze is not None:
        return "checked"
    return "no_skyline" if model.knows_haze else "older_model"
