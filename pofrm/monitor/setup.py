"""Hold what a site is told: its model, camera, folder, tables and limit."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pofrm.analysis.assessment import daily_limit
from pofrm.analysis.modelfile import read_model
from pofrm.analysis.photomodel import PhotoModel
from pofrm.errors import FileError, Namer, PofrmError, SettingError
from pofrm.monitor.fetching import Fetcher
from pofrm.monitor.measurand import Measurand
from pofrm.monitor.station import StationTables
from pofrm.monitor.trainingdata import Archive
from pofrm.photos.limits import MAX_MODEL_BYTES
from pofrm.photos.sources import Source, digest_of
from pofrm.remote.address import Address


@dataclass(frozen=True)
class Setup:
    """The choices for one site. docs/monitor.md explains them as the flags of `pofrm watch`."""

    model: Path  # it is read again when it changes
    camera: Path | Address
    folder: Path  # of the series
    station: StationTables
    name: str = ""  # of the camera, for the public
    limit: str | None = None  # None is the usual one
    every: float | None = None
    jobs: int = 1
    refit: bool = False
    archive: Path | Callable[[], Archive] | None = None  # the model's training photos; None is where it records them
    fetchers: tuple[Fetcher, ...] = ()  # that keep some of the station's tables up to date
    name_setting: Namer = str  # for the problems that the series records
    stopped_at: int | None = None  # for a simulated camera: what its clock shows

    def check_output(self) -> None:
        """Refuse a place for the series that can never work."""
        camera, output = self.camera, self.folder
        if output.exists() and not output.is_dir():
            raise FileError(str(output), "is a file; name a folder for the series")
        if isinstance(camera, Path) and camera.is_dir() and output.is_dir() and output.samefile(camera):
            raise FileError(str(output), "is the watched folder; name another folder for the series")

    def check_inputs(self) -> None:
        """Refuse paths that are not there. For a new series that is a slip of the pen, and later an alert."""
        if isinstance(self.camera, Path) and not self.camera.is_dir():
            raise FileError(str(self.camera), "is not a folder" if self.camera.exists() else "does not exist")
        for path in self.station.paths:
            if not path.exists():
                raise FileError(str(path), "does not exist")

    def check_model(self, model: PhotoModel) -> None:
        """Refuse choices that do not go with the model."""
        self.limit_for(model)
        if model.settings.no_station and self.refit:
            raise SettingError("refit", "a model of haze alone learns from no readings, so it cannot be refitted")

    def limit_for(self, model: PhotoModel) -> float | None:
        """Give the limit of the alerts: the user's, the usual daily one, or the worse half of ordered classes."""
        if self.limit is not None:
            return Measurand.of(model).read_limit(self.limit)
        if not model.classes:
            return daily_limit(model)
        if model.response.low_is_bad:
            return 0
        ordered = len(model.classes) == 2 or model.response.ordered
        return (len(model.classes) + 1) // 2 if ordered else None

    def word_problem(self, error: PofrmError) -> str:
        """Give an error's message for an alert."""
        return without_folders(error).worded(self.name_setting)


def without_folders(error: PofrmError) -> PofrmError:
    """Make an error name its file without the folders, since alerts are published."""
    if isinstance(error, FileError):
        return FileError(Path(error.file).name, error.reason, error.setting)
    return error


@dataclass(frozen=True, eq=False)
class ModelFile:
    """A model, and a hash of the very bytes that it was read from."""

    path: Path
    model: PhotoModel
    digest: str

    @classmethod
    def read(cls, path: Path) -> "ModelFile":
        """Read a model file, and note the hash of its bytes."""
        data = Source(str(path), str(path)).read(MAX_MODEL_BYTES + 1)
        return cls(path, read_model(io.BytesIO(data), str(path)), digest_of(data))
