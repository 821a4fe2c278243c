"""Explain a photo's estimate: which parts of it pushed the estimate, and which way."""

from dataclasses import dataclass

import numpy as np

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.placing import prepare_in_views
from pofrm.analysis.predicting import ColumnValues, samples_of
from pofrm.analysis.preparing import Masks, Place
from pofrm.analysis.scanning import Photo
from pofrm.model.fit import summaries_in
from pofrm.model.nonlinear import NONLINEAR
from pofrm.runtime.runner import Runner
from pofrm.runtime.threads import one_blas_thread
from pofrm.tables.classes import class_title


@dataclass(frozen=True, eq=False)
class Why:
    """What each part of a photo added to its estimate.

    base + every cell of every channel + the covariates = the linear predictor. Positive parts point to `towards`.
    """

    cells: dict[str, np.ndarray]  # by channel: the model's slope times how far the photo is from the average one
    covariates: dict[str, float]
    base: float  # the linear predictor of the average training photo
    linear_predictor: float
    towards: str
    away: str
    place: Place  # the cells are those of its view
    observed: np.ndarray  # which cells the photo shows. The others hold what the model expects there

    @property
    def total(self) -> np.ndarray:
        return np.sum(list(self.cells.values()), axis=0)

    @property
    def seen(self) -> np.ndarray:
        """The total of each cell that the photo shows, and NaN in its gaps."""
        return np.where(self.observed, self.total, np.nan)


def explain(
    model: PhotoModel,
    photo: Photo,
    masks: Masks,
    runner: Runner,
    *,
    covariates: ColumnValues | None = None,
    random_gaps: bool = False,
) -> Why | None:
    """Find where a photo pushed its estimate, and which way. None if no regression gave it one.

    Ordered classes share one map, given for their first threshold. Unordered ones give that of the likeliest class.
    """
    if model.regression is None:
        return None
    with one_blas_thread():
        prepared = prepare_in_views([photo], model.settings, masks, runner, model.cameras, random_gaps=random_gaps)
        if prepared.problems:
            return None
        place = prepared.place_of(0)
        model = model.views[max(place.view, 1) - 1]
        data, fit = samples_of(model, prepared, prepared.usable, covariates or {})[0], model.fit
        design, contrasts = fit.design(data), fit.family.contrasts
        eta, base, which = fit.eta(design)[0], fit.intercepts, 0
        if len(contrasts) > 1:
            eta, base = contrasts @ eta, contrasts @ base
            which = int(eta.argmax())
        cells, scalars, constant = {}, {}, float(base[which])
        for name in fit.terms:
            if term := fit.functional.get(name):
                pull, average = term.weights * fit.beta(name)[which], term.space.evaluate(term.prior.mean)[0]
                cells[name] = pull * (term.completed(data[name])[0] - average)
                constant += float((pull * average).sum())
            elif fit.nonlinear and name == NONLINEAR:
                cells, average_value = fit.nonlinear.contributions(summaries_in(data), fit.effects(name)[which])
                constant += average_value
            else:
                effect, span = fit.effects(name)[which], fit.spans[name]
                scalars[name] = float(design[0, span] @ effect)
                constant += float(fit.centre[span] @ effect)
    observed = prepared.summaries(prepared.usable)[model.settings.channels[0]].observed()[0]
    return Why(cells, scalars, constant, float(eta[which]), *directions(model, which), place, observed)


def directions(model: PhotoModel, which: int = 0) -> tuple[str, str]:
    """Name what positive and negative values of a model's β point to."""
    if model.classes is None:
        title = model.quantity.title if model.quantity else model.settings.target
        return f"higher {title}", f"lower {title}"
    if model.response.ordered:
        return class_title(model.classes[-1]), class_title(model.classes[0])
    return model.classes[which], "the other classes"
