"""What a monitor is told: its model, camera, folder, tables and limit."""

import io
from dataclasses import dataclass
from pathlib import Path

from pofrm.analysis.assessment import daily_limit
from pofrm.analysis.modelfile import read_model
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.scanning import digest_of
from pofrm.errors import FileError, Namer
from pofrm.monitor.address import Address
from pofrm.monitor.station import StationTables
from pofrm.monitor.subject import Subject
from pofrm.photos.limits import MAX_MODEL_BYTES
from pofrm.photos.sources import Source


@dataclass(frozen=True)
class Setup:
    model: Path  # it is read again when it changes
    camera: Path | Address
    folder: Path  # of the series
    station: StationTables
    limit: str | None = None  # None is the usual one
    every: float | None = None
    jobs: int = 1
    name_setting: Namer = str  # for the problems that the series records
    stopped_at: int | None = None  # for a simulated camera: what its clock shows

    def check_folders(self) -> None:
        camera, output = self.camera, self.folder
        if output.exists() and not output.is_dir():
            raise FileError(str(output), "is a file; name a folder for the series")
        if isinstance(camera, Address):
            return
        if not camera.is_dir():
            raise FileError(str(camera), "is not a folder" if camera.exists() else "does not exist")
        if output.is_dir() and output.samefile(camera):
            raise FileError(str(output), "is the watched folder; name another folder for the series")

    def read_model(self) -> tuple[PhotoModel, str]:
        """The model, and a hash of the very bytes that it was read from."""
        data = self._model_file.read(MAX_MODEL_BYTES + 1)
        return read_model(io.BytesIO(data), str(self.model)), digest_of(data)

    def model_stamp(self) -> str:
        return self._model_file.stamp()

    def limit_for(self, model: PhotoModel) -> float | None:
        """Of classes that have an order, the worse half counts as too polluted."""
        if self.limit is not None:
            return Subject.of(model).read_limit(self.limit)
        if not model.classes:
            return daily_limit(model)
        if model.response.low_is_bad:
            return 0
        ordered = len(model.classes) == 2 or model.response.ordered
        return (len(model.classes) + 1) // 2 if ordered else None

    @property
    def _model_file(self) -> Source:
        return Source(str(self.model), str(self.model))
