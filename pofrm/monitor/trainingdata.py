"""Gather what a refit learns from: the model's own training photos, and the series' frames that have a reading."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.dataset import Dataset
from pofrm.analysis.inputs import read_sources
from pofrm.analysis.labels import Label, LabelSpec, find_labels
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.project import Project
from pofrm.analysis.scanning import Photo, off_time_reasons
from pofrm.errors import SettingError
from pofrm.features.views.grouping import FEWEST_DAYS
from pofrm.monitor.clock import HOUR, to_seconds, to_wall
from pofrm.monitor.scoring import LoadedSource, covariates_of
from pofrm.monitor.series import Series
from pofrm.monitor.stationfaults import is_faulty, stored_faults
from pofrm.photos.decode import read_header
from pofrm.photos.sources import digest_of
from pofrm.runtime.runner import Runner
from pofrm.tables.filetimes import read_iso

_LEAST_SHARE_FOUND = 0.5  # of a model's training photos
# A series of format 1 kept no samples, so the pictures of its hours stand in.
_SAMPLES = """
    (SELECT hour, frame, image FROM samples UNION ALL
     SELECT hour, frame, jpeg FROM pictures JOIN frames ON number = frame
     WHERE :old > 0 AND frame <= :old AND usable AND camera = '' AND hour NOT IN (SELECT hour FROM samples))
    JOIN frames ON number = frame WHERE measured IS NOT NULL AND (camera != 'moved' OR :new_scene)
"""


@dataclass(frozen=True)
class Example:
    """A photo to learn from or to test on."""

    photo: Photo
    time: datetime | None  # on the photos' clock
    label: Label
    covariates: dict[str, float]
    estimate: Any = None  # of a model's own training photo: what the model's validation gave it

    @property
    def day(self) -> date | None:
        return self.time.date() if self.time else None


def archive_paths(model: PhotoModel, model_file: Path, archive: str | None) -> list[Path]:
    """Find where a model's training photos are: at `archive`, or at the paths that the model records."""
    if archive is not None:
        path = Path(archive).expanduser()
        if not path.exists():
            raise SettingError("archive", f"{path.name} does not exist")
        return [path]
    paths = _recorded_paths(model.about.get("sources", []), model_file)
    if not paths:
        raise SettingError("archive", "the model's training photos are not where it was fitted; name their folder")
    return paths


def open_training(model: PhotoModel, model_file: Path, archive: str | None, runner: Runner) -> Project:
    """Open a model's training photos, with the masks that it records, and the tables of its extra columns."""
    masks = next(iter(_recorded_paths([model.about.get("masks")], model_file)), None)
    labels = _recorded_paths(model.about["tables"], model_file) if model.settings.covariates else []
    project = Project.open(archive_paths(model, model_file, archive), labels, masks, model.settings, runner)
    if model.settings.covariates and not labels:
        return replace(project, tables=read_sources(project.files.listing.tables, project.files.listing.photos))
    return project


def training_examples(model: PhotoModel, archive: Project) -> list[Example]:
    """Find a model's training photos in an archive, by content or else by name. Their readings are the model's own."""
    results = model.results
    if results is None:
        raise SettingError("refit", "this model does not list its training photos; fit it again to refit it")
    by_digest = {photo.digest: photo for photo in archive.photos}
    by_file = {photo.file: photo for photo in archive.photos}
    found = []
    rows = zip(results.files, results.digests, results.times, results.y.tolist(), results.estimates, strict=True)
    for file, digest, time, y, estimate in rows:
        if photo := by_digest.get(digest) or by_file.get(file):
            label = model.classes[int(y)] if model.classes else y
            found.append(Example(photo, read_iso(time) if time else None, label, {}, estimate))
    if len(found) < _LEAST_SHARE_FOUND * len(results.files):
        count = f"{len(found):,} of the model's {len(results.files):,}"
        raise SettingError("archive", f"only {count} training photos were found; name the folder that has them")
    if not model.settings.covariates:
        return found
    spec = LabelSpec.for_model(model, model.settings.table_options)
    labels = find_labels([each.photo.file for each in found], [each.time for each in found], archive.tables, spec)
    if labels.covariates.keys() != set(model.settings.covariates):
        raise SettingError("archive", "the tables with the model's extra columns were not found; put them there too")
    return [replace(example, covariates=covariates_of(labels, row)) for row, example in enumerate(found)]


def days_with_readings(series: Series, model: PhotoModel) -> list[date]:
    """List the days on which the series has a frame to learn from, and on which the model was not trained."""
    query = f"SELECT DISTINCT hour / 86400 * 86400 FROM {_SAMPLES} ORDER BY 1"
    days = series.connection.execute(query, _parameters(series))
    trained = model.trained_days
    return [day for (start,) in days if (day := to_wall(start).date()).isoformat() not in trained]


def shows_new_scene(series: Series, model: int = 0) -> bool:
    """Tell whether the camera has shown another scene on enough days with readings to learn it, from that model on."""
    query = """SELECT count(DISTINCT hour / 86400) FROM samples JOIN frames ON number = frame
               WHERE camera = 'moved' AND measured IS NOT NULL AND model >= ?"""
    return series.connection.execute(query, [model]).fetchone()[0] >= FEWEST_DAYS


def _parameters(series: Series) -> dict[str, int]:
    return {"old": series.get("last_frame_of_format_1", 0), "new_scene": shows_new_scene(series)}


def daily_readings(series: Series, until: int) -> dict[str, float]:
    """Give the station's mean of each day up to that time, over the hours in which the camera has a frame."""
    query = "SELECT hour / 86400 * 86400, avg(value) FROM station JOIN pictures USING (hour) WHERE hour <= ? GROUP BY 1"
    return {to_wall(day).date().isoformat(): mean for day, mean in series.connection.execute(query, [until])}


def unfit_to_learn_from(series: Series, photos: Sequence[Photo]) -> list[Photo]:
    """Find the photos that showed the monitor no view or a passing one, or whose readings cannot be right.

    A masked snapshot is stored with other bytes than were scored, so a name with a time in it counts too.
    """
    lost = "'blocked', 'dark'" if shows_new_scene(series) else "'blocked', 'dark', 'moved'"
    query = f"SELECT digest, file, at, camera IN ({lost}) FROM frames WHERE +digest IS NOT NULL"
    frames = pd.DataFrame(series.connection.execute(query).fetchall(), columns=["digest", "file", "at", "lost_view"])
    faults = [replace(fault, start=fault.start - HOUR, end=fault.end + HOUR) for fault in stored_faults(series)]
    unfit = frames[frames["lost_view"].astype(bool) | is_faulty(frames["at"].to_numpy(), faults)]
    digests = set(unfit["digest"])
    named = {(PurePosixPath(file).name, to_wall(at)) for file, at in zip(unfit["file"], unfit["at"], strict=True)}
    return [each for each in photos if each.digest in digests or (PurePosixPath(each.file).name, each.time) in named]


def series_examples(series: Series) -> list[Example]:
    """Load the series' samples that have a reading."""
    query = f"SELECT frame, file, at, image, measured, covariates FROM {_SAMPLES} ORDER BY at"
    examples = []
    for number, file, at, image, measured, covariates in series.connection.execute(query, _parameters(series)):
        name, digest = f"frame {number}/{PurePosixPath(file).name}", digest_of(image)
        header, time = read_header(image, name), to_wall(at)
        photo = Photo(LoadedSource(name, name, digest=digest, data=image), digest, header.width, header.height, time)
        examples.append(Example(photo, time, measured, json.loads(covariates)))
    return examples


def as_dataset(examples: Sequence[Example], model: PhotoModel) -> Dataset:
    """Make the input of a fit that is like the model's own."""
    settings, times = model.settings, [example.time for example in examples]
    labels = [example.label for example in examples]
    covariates = {
        name: np.array([example.covariates.get(name, np.nan) for example in examples]) for name in settings.covariates
    }
    data = Dataset(
        photos=[example.photo for example in examples],
        times=times,
        labels=labels,
        measured=np.full(len(examples), np.nan) if model.classes else np.array(labels, float),
        classes=model.classes,
        ordered=bool(model.classes) and (len(model.classes or ()) == 2 or model.response.ordered),
        covariates=covariates,
        target=settings.target,
        quantity=model.quantity,
        left_out=off_time_reasons(times, settings.change(since=None, until=None)),
    )
    data.off_time = set(data.left_out)
    for name, values in covariates.items():
        data.leave_out(np.flatnonzero(np.isnan(values)).tolist(), f"no value of {name}")
    return data


def trained_until(model: PhotoModel) -> int:
    """Give the time of a model's last training photo, or 0 if it has none."""
    last = max(model.results.times, default="") if model.results else ""
    return to_seconds(read_iso(last)) if last else 0


def _recorded_paths(texts: Sequence[str | None], model_file: Path) -> list[Path]:
    """Find the recorded paths that exist. A relative one is tried from here, and from the model's own folder."""
    paths = []
    for text in filter(None, texts):
        places = (Path(text).expanduser(), model_file.parent / text)
        paths += [place for place in places if place.exists()][:1]
    return paths
