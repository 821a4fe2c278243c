"""Models of photos in Python: `fit`, `load_model`, and the model that they give."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pofrm.analysis.assessment import evaluate_fit, range_sentence
from pofrm.analysis.filerows import predict_files
from pofrm.analysis.inputs import Paths
from pofrm.analysis.modelfile import open_model, save_model
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.project import Project
from pofrm.analysis.secondlook import fetch_weights_for
from pofrm.analysis.settings import Settings
from pofrm.errors import PofrmError, PofrmWarning
from pofrm.report import describe, scoring
from pofrm.report.cautions import score_cautions
from pofrm.report.lines import evaluation_json, fit_lines
from pofrm.runtime.runner import Runner
from pofrm.runtime.workers import Workers
from pofrm.tables.options import DateOrder, Stamps

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class LoadedModel(PhotoModel):
    """A model of photos, as `fit` and `load_model` give it.

    Attributes
    ----------
    classes : list of str or None
        From clean to polluted. None for a model of readings.
    beta, beta_se : dict of str to ndarray of shape (n_betas, rows, columns)
        β and its standard error by channel, with NaN where no photo was observed. There is one β, or one for each
        unordered class. They are those of the first view.
    views : list
        For each view, an object with its own `beta` and `beta_se`.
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
        chosen = {"target": target, "unit": unit, "where": where or {}, "stamps": stamps, "date_order": date_order}
        chosen |= {"camera_zone": camera_zone, "table_zone": table_zone, "table_zones": table_zones or {}}
        settings, runner = self.settings_for_new_photos(chosen), Runner(Workers(jobs, scheduler))
        predictions = predict_files(self, paths, labels, masks, settings, runner)
        _warn(predictions.warnings)
        return predictions.public_table("measured" if labels else None).reset_index(drop=True)

    def evaluate(
        self,
        photos: Paths,
        labels: Paths | None = None,
        *,
        masks: str | Path | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        **settings: Any,
    ) -> dict[str, Any]:
        """Score the model on photos that have readings or classes. Its training days are left out, if others remain.

        Parameters
        ----------
        photos, labels, masks, jobs, scheduler
            As for `predict`. Without `labels`, classes come from folder names.
        **settings
            `since` and `until`, which choose the days, and the keywords of `predict` for the tables.

        Returns
        -------
        dict
            What `pofrm evaluate --json` prints.
        """
        runner = Runner(Workers(jobs, scheduler))
        project = Project.open(photos, labels, masks, self.settings_for_new_photos(settings), runner)
        predictions = project.evaluate(self, runner)
        assert predictions.evaluation is not None
        cautions = predictions.warnings + score_cautions(predictions.evaluation)
        _warn(cautions)
        return evaluation_json(predictions.evaluation) | {"warnings": cautions}

    def summary(self) -> str:
        """Describe the model and its test, as `pofrm fit` does.

        Returns
        -------
        str
        """
        return "\n".join(fit_lines(self))

    def plot_beta(self, channel: str | None = None, which: int = 0, view: int = 1) -> "Figure":
        """Draw β as a heatmap. A dotted line encloses where its 95% band excludes zero.

        Parameters
        ----------
        channel : str, optional
            One of the keys of `beta`. By default it is the one that the model relies on most.
        which : int, default=0
            The class, where unordered classes each have a β.
        view : int, default=1
            The view, where the photos show several.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from pofrm.plots.surfaces import beta_figure

        if view not in range(1, len(self.views) + 1):
            raise PofrmError(f"there is no view {view}; the model has {len(self.views)}")
        channel = channel or next(iter(describe.channels_by_weight(self.views[view - 1])))
        if channel not in self.beta or which not in range(len(self.beta[channel])):
            raise PofrmError(f"there is no β number {which} of {channel!r}; the channels are {', '.join(self.beta)}")
        return beta_figure(self.views[view - 1], channel, which).update_layout(
            title=f"β of {channel}", margin={"t": 40}
        )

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

    def _repr_html_(self) -> str:
        if self.regression is None:
            return f"<pre>{escape(self.summary())}</pre>"
        scores = pd.DataFrame(scoring.score_rows(evaluate_fit(self))).to_html(index=False, border=0)
        words = "".join(f"<p>{escape(text)}</p>" for text in (self.verdict["sentence"], range_sentence(self)) if text)
        return f"<p><b>{escape(describe.headline(self))}</b></p>{scores}{words}"


def fit(
    photos: Paths,
    labels: Paths | None = None,
    *,
    masks: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **settings: Any,
) -> LoadedModel:
    """Fit a model to photos and their readings or classes, and test it.

    Parameters
    ----------
    photos : str, Path, or list of these
        Folders, zips or image files.
    labels : str, Path, or list of these, optional
        Tables of labels or readings, folders of them, or their addresses. Without any, classes come from folder names.
    masks : str or Path, optional
        A folder of PNG masks, or one mask for all photos. White is a gap.
    jobs, scheduler
        As for the model's `predict`.
    **settings
        As in a settings file, such as `target="PM2.5"` or `until="2025-03-31"`.

    Returns
    -------
    LoadedModel

    Warns
    -----
    PofrmWarning
        Of what needed care. The model keeps these as `warnings`.
    """
    chosen, runner = Settings.make(settings), Runner(Workers(jobs, scheduler))
    fetch_weights_for(chosen, runner.progress, was_asked=True)
    model, _ = Project.open(photos, labels, masks, chosen, runner).fit(runner)
    _warn(warning for warning in model.warnings if warning not in model.about["routine"])
    return LoadedModel.of(model)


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


def _warn(cautions: Iterable[str]) -> None:
    for caution in cautions:
        warnings.warn(caution, PofrmWarning, stacklevel=3)
