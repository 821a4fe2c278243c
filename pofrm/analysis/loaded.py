"""Offer a model file to programs: `load_model`, and the model that it gives."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

import pandas as pd

from pofrm.analysis.inputs import Paths
from pofrm.analysis.modelfile import open_model, save_model
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import predict_files
from pofrm.errors import PofrmWarning
from pofrm.runtime.runner import Runner
from pofrm.runtime.workers import Workers
from pofrm.tables.options import DateOrder, Stamps, TableOptions


class LoadedModel(PhotoModel):
    """A model of photos, as `load_model` gives it.

    Attributes
    ----------
    classes : list of str or None
        From clean to polluted. None for a model of readings.
    beta, beta_se : dict of str to ndarray of shape (n_betas, rows, columns)
        β and its standard error by channel, with NaN where no photo was observed. There is one β, or one for each
        unordered class.
    verdict : dict
        Whether the photos help: its "kind" is "help", "nothing" or "unknown", and its "sentence" says so in words.
    validation : dict or None
        The scores on held-out photos, as `pofrm fit --json` prints them.
    trained_readings : (float, float) or None
        The least and the largest training reading. The model cannot report beyond them.
    trained_months : list of int
        The months of the training photos, from 1 to 12.
    warnings : list of str
        What needed care in the fit.
    """

    def predict(
        self,
        paths: Paths,
        *,
        masks: str | Path | None = None,
        labels: Paths | None = None,
        date_order: DateOrder | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        where: Mapping[str, str] | None = None,
        camera_zone: str | None = None,
        table_zone: str | None = None,
        stamps: Stamps | None = None,
        table_zones: Mapping[str, str] | None = None,
        target: str | None = None,
        unit: str | None = None,
    ) -> pd.DataFrame:
        """Estimate each photo on its own.

        Parameters
        ----------
        paths : str, Path, or list of these
            Folders, zips or image files.
        masks : str or Path, optional
            A folder of PNG masks, or one mask for all photos. White is a gap.
        labels : str, Path, or list of these, optional
            Tables with the model's covariates or with readings, which add the column `measured`.
        date_order : {"dmy", "mdy"}, optional
            How the tables write 01/02/2025.
        jobs : int, default=1
            Processes on this machine; -1 for one per core.
        scheduler : str, optional
            The address of a Dask cluster to run on instead.
        where : dict of str to str, optional
            By column, the value of the rows to use, such as one station.
        camera_zone, table_zone : str, optional
            A zone such as "Europe/Rome", or an offset such as "UTC+1".
        stamps : {"instant", "start", "end"}, optional
            What a table's time stamps mark, where it does not say.
        table_zones : dict of str to str, optional
            By file name, the zone of a table that differs from the rest.
        target, unit : str, optional
            The column or pollutant that was measured, and its unit, where the tables leave a doubt.

        Returns
        -------
        pandas.DataFrame
            The table that `pofrm predict` writes, with one row for each input.

        Warns
        -----
        PofrmWarning
            Where a mask or a table does not suit the photos.
        """
        options = TableOptions(
            target=target,
            unit=unit,
            where=where or {},
            camera_zone=camera_zone,
            table_zone=table_zone,
            table_zones=table_zones or {},
            stamps=stamps,
            date_order=date_order,
        )
        table, cautions = predict_files(self, paths, masks, labels, options, Runner(Workers(jobs, scheduler)))
        for caution in cautions:
            warnings.warn(caution, PofrmWarning, stacklevel=2)
        return table

    def save(self, path: str | Path) -> None:
        """Write the model to a .pofrm file.

        Parameters
        ----------
        path : str or Path
        """
        save_model(self, path)

    @classmethod
    def of(cls, model: PhotoModel) -> "LoadedModel":
        """Wrap a fitted model for programs."""
        return cls(**{each.name: getattr(model, each.name) for each in fields(model)})

    def __repr__(self) -> str:
        if self.classes:
            what = f"{len(self.classes)} classes, {self.classes[0]} to {self.classes[-1]}"
        else:
            what = self.quantity.label if self.quantity else "readings"
        if self.trained_readings:
            what += " from {:g} to {:g}".format(*self.trained_readings)
        return f"<POFRM model of {what}: {self.about['n_photos']:,} photos, {self.settings.preset} preset>"


def load_model(path: str | Path) -> LoadedModel:
    """Read a model that `pofrm fit` or the dashboard saved.

    Parameters
    ----------
    path : str or Path
        A .pofrm file.

    Returns
    -------
    LoadedModel

    Raises
    ------
    PofrmError
        If the file is damaged, is no model, or is from a newer POFRM.
    """
    return LoadedModel.of(open_model(path))
