"""The one record of photos, tables, masks and settings, with all that can be done with it.

A command opens a project from paths, the dashboard keeps two in each workspace, and a monitor refits from one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pofrm.analysis.dataset import Dataset, label_photos, listed
from pofrm.analysis.inputs import Paths, as_list, fetch_tables, open_tables, read_masks, read_sources
from pofrm.analysis.labels import label_new_photos
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.photoset import PhotoSet, read_photos
from pofrm.analysis.placing import with_anchors
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.predictions import Predictions, missing_covariates
from pofrm.analysis.preparing import Masks
from pofrm.analysis.scanning import Photo, within_days
from pofrm.analysis.secondlook import second_look_warnings
from pofrm.analysis.settings import Settings
from pofrm.analysis.sitetables import batches
from pofrm.analysis.training import NotEnoughPhotos, train
from pofrm.errors import FileError, PofrmError
from pofrm.photos.masks.matching import IS_A_MASK
from pofrm.photos.names import clean
from pofrm.photos.sources import Skipped, list_sources
from pofrm.runtime.runner import Runner
from pofrm.tables.table import Table


@dataclass(frozen=True)
class Project:
    """Photos with their tables, masks and settings. It never changes, so a job can work on it while the user goes on.

    For a model's new photos, the settings come from `PhotoModel.settings_for_new_photos`.
    """

    files: PhotoSet
    settings: Settings  # with the mask for all photos
    tables: Sequence[Table] = ()
    masks: Masks = field(default_factory=dict)
    warnings: Sequence[str] = ()  # from reading all this
    about: dict[str, Any] = field(default_factory=dict)  # what a model records of where it came from

    @classmethod
    def open(
        cls, paths: Paths, labels: Paths | None, masks: str | Path | None, settings: Settings, runner: Runner
    ) -> "Project":
        """Read the photos, tables and masks at these paths. An address among `labels` is fetched."""
        project = cls.of(read_photos(list_sources(paths), runner, masks), labels, masks, settings)
        return replace(project, about=project.about | {"sources": [clean(str(path)) for path in as_list(paths)]})

    @classmethod
    def of(cls, files: PhotoSet, labels: Paths | None, masks: str | Path | None, settings: Settings) -> "Project":
        """Read the tables and masks for photos that have been taken in."""
        labels, notes = fetch_tables(labels, files.photos)
        tables = open_tables(labels, files.listing.tables, files.listing.photos)
        settings, own, warnings = read_masks(masks, files.photos, settings)
        return cls(files, settings, tables, own, warnings + notes, {"masks": clean(str(masks or ""))})

    @property
    def photos(self) -> list[Photo]:
        return self.files.photos

    def dataset(self, *, is_preview: bool = False) -> Dataset:
        """Label the photos for a fit. A preview only warns where a fit would stop to ask for the camera's zone."""
        data = label_photos(self.photos, self.tables or self._tables_beside(), self.settings, is_preview=is_preview)
        data.warnings += self.warnings
        return data

    def fit(self, runner: Runner) -> tuple[PhotoModel, list[Skipped]]:
        """Fit and validate a model. Also gives every file that it does not use."""
        data, skipped = self.dataset(), self.files.skipped
        unread = [each for each in skipped if not (self.about.get("masks") and each.reason == IS_A_MASK)]
        data.warnings += listed("Files skipped", [f"{each.file} {each.reason}" for each in unread])
        try:
            model, left_out = train(data, self.settings, self.masks, runner, self.about)
        except NotEnoughPhotos as error:
            raise self._with_way_out(error, data) from error
        return model, skipped + [Skipped(data.photos[row].file, why) for row, why in sorted(left_out.items())]

    def predict(self, model: PhotoModel, runner: Runner) -> Predictions:
        """Estimate the photos of the chosen days, and find the label or reading of each."""
        settings = self.settings
        model = replace(model, settings=model.settings.change(mask=settings.mask, sky=settings.sky))
        model = model.with_cameras(with_anchors(model.cameras, model.settings, self.photos, runner))
        labels = label_new_photos(model, self.photos, self.tables, settings.table_options)
        rows = [row for row, time in enumerate(labels.times) if within_days(time, settings.since, settings.until)]
        photos = [self.photos[row] for row in rows]
        covariates = {name: values[rows] for name, values in labels.covariates.items()}
        table = predict_photos(
            model,
            photos,
            self.masks,
            runner,
            skipped=self.files.unreadable,
            times=[labels.times[row] for row in rows],
            covariates=covariates,
            labels=[labels.labels[row] for row in rows],
            signs=True,
        )
        warnings = [
            *labels.warnings,
            *missing_covariates(model, labels, had_tables=bool(self.tables)),
            *second_look_warnings(model),
            *self.warnings,
            *listed("Thumbnails, which get no row", [each.file for each in self.files.thumbnails]),
        ]
        return Predictions(model, photos, table, self.masks, covariates, labels.choices, warnings)

    def evaluate(self, model: PhotoModel, runner: Runner) -> Predictions:
        """Estimate the photos in order to score them. The model's training days count only if days were chosen."""
        if model.settings.no_station:
            raise PofrmError("A model of haze alone gives no readings to score; fit one with a table of readings.")
        predictions = self.predict(model, runner)
        if not (self.settings.since or self.settings.until):
            predictions = predictions.without_training_days()
        if predictions.evaluation is None:
            setting = None if self.tables or predictions.table["label"].notna().any() else "labels"
            raise FileError(self._name, predictions.why_nothing_is_scored(), setting=setting)
        return predictions

    @property
    def _name(self) -> str:
        return next(iter(self.about.get("sources", ())), "The photos")

    def _tables_beside(self) -> list[Table]:
        """Read the table that lies beside the photos, or the one of each batch, if a target needs one."""
        listing = self.files.listing
        needs_table = self.settings.target or self.settings.above is not None
        if needs_table and (len(listing.tables) == 1 or all(batches(listing.tables, listing.photos))):
            return read_sources(listing.tables, listing.photos)
        return []

    def _with_way_out(self, error: NotEnoughPhotos, data: Dataset) -> FileError:
        skipped, beside = self.files.skipped, self.files.listing.tables
        if not data.photos and skipped:
            return FileError(self._name, f"{error} ({skipped[0].file} {skipped[0].reason})")
        if beside and not (data.table or data.ordered or self.settings.no_station):
            return FileError(self._name, f"{error}; {beside[0].file} may have them", setting="labels")
        return FileError(self._name, str(error))
