"""Hold what a site is told: its model, camera, folder, tables and limit."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pofrm.analysis.modelfile import read_model
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.project import Project
from pofrm.errors import FileError, Namer, PofrmError, SettingError
from pofrm.monitor.fetching import Fetcher
from pofrm.monitor.settings import MonitorSettings
from pofrm.monitor.station import StationTables
from pofrm.photos.limits import MAX_MODEL_BYTES
from pofrm.photos.sources import Source, digest_of
from pofrm.remote.address import Address, is_address
from pofrm.remote.readings import FetchedReadings, is_fetched
from pofrm.remote.stills import check_camera
from pofrm.setting import flag

_READINGS = "readings"


@dataclass(frozen=True)
class Setup:
    """All that one site works with. Make one with `Setup.of`."""

    settings: MonitorSettings
    folder: Path  # of the series
    camera: Path | Address
    station: StationTables
    fetchers: tuple[Fetcher, ...] = ()  # that keep some of the station's tables up to date
    training: Callable[[], Project] | None = None  # has the model's training photos, if they lie at no path
    name_setting: Namer = flag  # for the problems that the series records
    stopped_at: int | None = None  # for a simulated camera: what its clock shows

    @classmethod
    def of(
        cls,
        settings: MonitorSettings,
        folder: Path,
        readings_folder: Path | None = None,
        fetchers: dict[Path, Fetcher] | None = None,
    ) -> "Setup":
        """Find the camera and the station that the settings name. Nothing is fetched.

        Cameras that are given the same `readings_folder` and `fetchers` share the downloads of a station.
        """
        if is_address(settings.model):
            raise PofrmError("Name the model first, and then the camera's address.")
        camera = Address.parse(settings.source) if is_address(settings.source) else Path(settings.source).expanduser()
        if isinstance(camera, Address):
            check_camera(camera)
        elif camera == Path("/"):
            raise FileError("/", "is the whole disk, as when a variable is not set; name the camera's folder")
        root, fetchers = readings_folder or folder / _READINGS, {} if fetchers is None else fetchers
        fetched = [FetchedReadings.parse(text, root) for text in settings.labels if is_fetched(text)]
        for readings in fetched:
            readings.check()
            fetcher = Fetcher(readings.catch_up, readings.credit, by_period=readings.is_sensor)
            fetchers.setdefault(readings.folder, fetcher)
        paths = [Path(text).expanduser() for text in settings.labels if not is_fetched(text)]
        station = StationTables.of_files(paths, settings.table_options, fetched)
        return cls(settings, folder, camera, station, tuple(fetchers[readings.folder] for readings in fetched))

    @property
    def model(self) -> Path:
        """The model's file."""
        return Path(self.settings.model).expanduser()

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
        if model.settings.no_station and self.settings.refit:
            raise SettingError("refit", "a model of haze alone learns from no readings, so it cannot be refitted")

    def limit_for(self, model: PhotoModel) -> float | None:
        """Give the limit of the alerts: the user's, the usual daily one, or the worse half of ordered classes."""
        if self.settings.limit is not None:
            return model.target.read_limit(self.settings.limit)
        if not model.classes:
            return model.daily_limit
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
