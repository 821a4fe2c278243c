"""What a model file must hold. A file that passes here can be shown and used without further checks."""

from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.preparation import space_of
from pofrm.analysis.scores import main_metric
from pofrm.analysis.training import covariate_key
from pofrm.model.storage import expect
from pofrm.photos.channels import SIGNATURE

_Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Scores(_Part):
    accuracy: float | None = None
    auc: float | None = None
    sensitivity: float | None = None
    specificity: float | None = None
    confusion: list[list[int]] = []
    r2: float | None = None
    r2_log: float | None = None
    rmse: float | None = None


class _Baseline(_Scores):
    name: str
    intervals: dict[str, _Pair | None]


class _Verdict(_Part):
    kind: Literal["help", "nothing", "unknown"]
    sentence: str


class _Validation(_Scores):
    scheme: str
    unit: str
    n_groups: int
    n_folds: int
    intervals: dict[str, _Pair | None]
    coverage: float = 0.0
    baseline: _Baseline
    verdict: _Verdict


class _Curves(_Part):
    roc: list[list[_Pair]] = []
    calibration: list[tuple[float, float, int]] = []


class _About(_Part):
    created: str
    version: str
    table: str | None
    n_photos: int
    n_left_out: int
    n_own_masks: int
    n_days: int
    period: list[str]
    counts: dict[str, int]
    aspect: Annotated[float, Field(gt=0)]
    source: str = ""
    labels: str = ""
    masks: str = ""
    card: str = ""


class _Familiarity(_Part):
    cutoff: float
    darkest: float
    brightest: float
    ranges: dict[str, _Pair]


class _Photos(_Part):
    files: list[str]
    digests: list[str]
    times: list[str]
    notes: list[str]
    statuses: list[Literal["ok", "unfamiliar", "too_little_visible"]]


class Document(_Part):
    version: Literal[1]
    about: _About
    settings: dict[str, Any]
    classes: list[str] | None
    log: bool
    reach: float
    in_sample: _Scores
    validation: _Validation | None
    curves: _Curves
    warnings: list[str]
    familiarity: _Familiarity
    fit: dict[str, Any]
    photos: _Photos | None


def check_model(model: PhotoModel) -> None:
    """Raise ValueError unless the parts belong together."""
    settings, fit, count = model.settings, model.fit, len(model.classes or ())
    expect(list(fit.terms) == [*settings.channels, *map(covariate_key, settings.covariates)], "the terms")
    expect(tuple(fit.functional) == settings.channels, "the channels")
    for term in fit.functional.values():
        for space, sizes in ((term.space, settings.n_basis_x), (term.beta_space, settings.n_basis)):
            expect((space.shape, space.sizes) == (settings.grid, space_of(settings.grid, sizes).sizes), "the grid")
        np.linalg.cholesky(term.prior.covariance)
    expect(getattr(fit.family, "n_classes", 0) == count == len(set(model.classes or ())), "the classes")
    expect(count or (fit.family.name == "gaussian" and settings.target), "the family")
    expect(tuple(model.familiarity.ranges) == settings.covariates, "the covariates")
    size = 3 * SIGNATURE**2
    expect((model.familiarity.mean.shape, model.familiarity.covariance.shape) == ((size,), (size, size)), "signatures")
    np.linalg.cholesky(model.familiarity.covariance)
    for scores in filter(None, (model.in_sample, model.validation, model.validation and model.validation["baseline"])):
        expect(main_metric(model.response) in scores, "the scores")
        expect(not count or np.shape(scores["confusion"]) == (count, count), "the confusion matrix")
    expect(not count or ("calibration" in model.curves and len(model.curves["roc"]) in (1, count)), "the curves")
    if results := model.results:
        n = len(results.files)
        lists = (results.digests, results.times, results.notes, results.statuses)
        expect(
            n and all(len(each) == n for each in lists) and results.y.shape == results.visible.shape == (n,), "photos"
        )
        for estimates in (results.fitted, results.estimates):
            expect(estimates.shape == ((n, count) if count else (n,)) and np.isfinite(estimates).all(), "estimates")
        if count:
            expect(results.y.dtype.kind == "i" and np.isin(results.y, range(count)).all(), "the labels")
        else:
            expect(results.bounds is not None and results.bounds.shape == (n, 2), "the bounds")
        for time in filter(None, results.times):
            datetime.fromisoformat(time)
