"""Check and restore the parts of a model file. A file that passes can be used without further checks."""

from collections.abc import Mapping
from datetime import datetime
from math import prod
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from pofrm.analysis.photomodel import HAZE_TERM, Appearance, PhotoModel, covariate_key
from pofrm.analysis.preparing import space_of
from pofrm.analysis.scale import Scale
from pofrm.analysis.settings import Settings
from pofrm.evaluation.records import ClassCurves, Measures, Validation
from pofrm.evaluation.scores import main_metric
from pofrm.features.channels import SIGNATURE
from pofrm.features.familiarity.bounds import Familiarity
from pofrm.features.familiarity.prototypes import PLANES, Prototypes, SignatureGaussian
from pofrm.features.haze.skyline import CUES, Skyline
from pofrm.features.haze.trace import STRETCHES, Trace
from pofrm.features.obstructions.backdrop import Backdrop
from pofrm.features.obstructions.sketch import sketch_shape
from pofrm.features.vision.score import SecondLook
from pofrm.model.fit import Fit
from pofrm.model.nonlinear import NONLINEAR
from pofrm.model.storage import expect

Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class _Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


def check_scores(model: PhotoModel) -> None:
    """Raise ValueError unless the scores are those of this kind of model."""
    count, stored = len(model.classes or ()), [model.in_sample]
    if validation := model.validation:
        stored += [validation, validation["baseline"]]
        stored += [validation[part] for part in ("later", "by_day", "by_night") if part in validation]
    for scores in stored:
        expect(main_metric(model.response) in scores, "the scores")
        expect(not count or np.shape(scores["confusion"]) == (count, count), "the confusion matrix")
    expect(not count or ("calibration" in model.curves and len(model.curves["roc"]) in (1, count)), "the curves")


class _Familiarity(_Record):
    cutoff: float
    darkest: float
    brightest: float
    in_colour: bool
    ranges: dict[str, Pair]


def store_scene(scene: Appearance) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Give the familiarity's part of model.json, and its and the backdrop's arrays by their names in the zip."""
    familiar = scene.familiarity
    document = {name: getattr(familiar, name) for name in _Familiarity.model_fields}
    arrays = {"familiarity/mean": familiar.mean}
    if isinstance(familiar.measure, SignatureGaussian):
        arrays["familiarity/covariance"] = familiar.measure.covariance
    else:
        arrays["familiarity/prototypes"] = familiar.measure.centres
    if scene.backdrop:
        arrays |= {f"backdrop/{name}": array for name, array in scene.backdrop.to_arrays().items()}
    return document, arrays


def restore_scene(document: Mapping[str, Any], arrays: Mapping[str, np.ndarray], settings: Settings) -> Appearance:
    """Rebuild what a model knows of its photos' look. Raises ValueError if the parts do not belong together."""
    bounds = _Familiarity.model_validate(document["familiarity"]).model_dump()
    familiar = Familiarity(_restore_measure(arrays), arrays["familiarity/mean"], **bounds)
    expect(tuple(familiar.ranges) == settings.covariates, "the covariates")
    expect(familiar.mean.shape == (3 * SIGNATURE**2,), "signatures")
    skyline = _restore_skyline(document["skyline"], arrays_in("skyline", arrays)) if document["skyline"] else None
    second_look = SecondLook(**document["second_look"]) if document.get("second_look") else None
    expect(settings.second_look or not second_look, "the second look")
    return Appearance(familiar, _restore_backdrop(arrays, settings), skyline, document["knows_haze"], second_look)


def arrays_in(folder: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Pick the arrays of one folder of the zip, by their names within it."""
    return {name.removeprefix(f"{folder}/"): array for name, array in arrays.items() if name.startswith(f"{folder}/")}


class _Skyline(_Record):
    zero: float
    limit: Annotated[float, Field(gt=0)]
    scatter: Annotated[float, Field(gt=0)]


def store_skyline(skyline: Skyline | None) -> tuple[dict[str, float] | None, dict[str, np.ndarray]]:
    """Give the skyline's part of model.json, and its arrays by their names in the zip."""
    if skyline is None:
        return None, {}
    arrays = skyline.trace.to_arrays() | {name: getattr(skyline, name) for name in ("clear", "depths", "day_hazes")}
    document = {name: getattr(skyline, name) for name in _Skyline.model_fields}
    return document, {f"skyline/{name}": array for name, array in arrays.items()}


def _restore_skyline(numbers: Mapping[str, float], arrays: Mapping[str, np.ndarray]) -> Skyline:
    expect(all(np.isfinite(array).all() for array in arrays.values()), "the skyline")
    trace = Trace.from_arrays(arrays)
    skyline = Skyline(trace, arrays["clear"], arrays["depths"], day_hazes=arrays["day_hazes"], **numbers)
    height, width = trace.edges.shape
    expect(trace.clear_view.shape == (height, width, 3), "the clear view")
    expect(trace.rows.shape == trace.columns.shape == (len(trace.rows),), "the skyline")
    expect(len(trace.rows) >= STRETCHES, "the skyline")
    for places, size in ((trace.rows, height), (trace.columns, width)):
        expect(places.dtype.kind == "i" and 0 <= places.min() <= places.max() < size, "the skyline")
    expect(skyline.clear.shape == (3, STRETCHES) and (skyline.clear > 0).all(), "the clear contrasts")
    expect(skyline.depths.shape == (STRETCHES,) and skyline.depths.max() > 0, "the skyline's depths")
    expect(skyline.day_hazes.ndim == 1 and len(skyline.day_hazes), "the days' hazes")
    return skyline


def _restore_measure(arrays: Mapping[str, np.ndarray]) -> Prototypes | SignatureGaussian:
    if "familiarity/covariance" in arrays:
        gaussian = SignatureGaussian(arrays["familiarity/mean"], arrays["familiarity/covariance"])
        expect(gaussian.covariance.shape == 2 * gaussian.mean.shape, "signatures")
        np.linalg.cholesky(gaussian.covariance)
        return gaussian
    centres = arrays["familiarity/prototypes"]
    expect(len(centres) > 0 and centres.shape[1:] == (PLANES * SIGNATURE**2,), "the prototypes")
    expect(not np.isinf(centres).any(), "the prototypes")
    return Prototypes(centres)


def _restore_backdrop(arrays: Mapping[str, np.ndarray], settings: Settings) -> Backdrop | None:
    own = arrays_in("backdrop", arrays)
    if not own:
        return None
    backdrop, shape = Backdrop.from_arrays(own), sketch_shape(settings.recipe)
    count = len(backdrop.variances)
    expect(settings.auto_gaps is not False and backdrop.mean.shape == backdrop.scale.shape == shape, "the backdrop")
    expect(backdrop.variances.ndim == 1 and backdrop.components.shape == (count, prod(shape)), "the backdrop")
    expect(count > 0 and (backdrop.variances > 0).all() and (backdrop.scale > 0).all(), "the backdrop")
    expect(np.isfinite(backdrop.components).all() and not np.isinf(backdrop.mean).any(), "the backdrop")
    return backdrop


class _SecondLook(_Record):
    threshold: float
    dusk: float


class _About(_Record):
    created: str
    version: str
    tables: list[str]
    routine: list[str] = Field(default_factory=list)
    n_photos: int
    n_left_out: int
    n_own_masks: int
    n_days: int
    period: list[str]
    months: list[Annotated[int, Field(ge=1, le=12)]] = Field(default_factory=list)
    readings: Pair | None = None
    counts: dict[str, int]
    aspect: Annotated[float, Field(gt=0)]
    sources: list[str] = Field(default_factory=list)
    masks: str = ""
    card: str = ""


class _Photos(_Record):
    files: list[str]
    digests: list[str]
    times: list[str]
    notes: list[str]
    statuses: list[Literal["ok", "unfamiliar", "too_little_visible"]]


class Document(_Record):
    """The fields of model.json, in the present format."""

    version: int
    about: _About
    settings: dict[str, Any]
    classes: Annotated[list[str], Field(min_length=2)] | None
    log: bool
    limits: tuple[float | None, float | None]
    reach: float
    in_sample: Measures
    validation: Validation | None
    curves: ClassCurves
    warnings: list[str]
    familiarity: dict[str, Any]
    skyline: _Skyline | None
    knows_haze: bool
    second_look: _SecondLook | None = None
    fit: dict[str, Any] | None
    photos: _Photos | None


def check_model(model: PhotoModel) -> None:
    """Raise ValueError unless the parts belong together."""
    count = len(model.classes or ())
    expect(model.settings.no_station == (model.regression is None), "the fit")
    if model.regression:
        _check_regression(model)
    else:
        expect(model.skyline and model.results and not count and not model.validation, "the model of haze")
    if results := model.results:
        n = len(results.files)
        lists = (results.digests, results.times, results.notes, results.statuses)
        expect(
            n and all(len(each) == n for each in lists) and results.y.shape == results.visible.shape == (n,), "photos"
        )
        expect(results.fitted.shape == results.estimates.shape == ((n, count) if count else (n,)), "estimates")
        # A validation on later days never tests the first ones, which are NaN.
        expect(np.isfinite(results.fitted).all() and not np.isinf(results.estimates).any(), "estimates")
        if count:
            expect(results.y.dtype.kind == "i" and np.isin(results.y, range(count)).all(), "the labels")
        else:
            expect(results.bounds is not None and results.bounds.shape == (n, 2), "the bounds")
        for time in filter(None, results.times):
            datetime.fromisoformat(time)


def _check_regression(model: PhotoModel) -> None:
    settings, fit, count = model.settings, model.fit, len(model.classes or ())
    _check_terms(fit, settings)
    if HAZE_TERM in fit.terms:
        expect(model.skyline and fit.terms[HAZE_TERM].penalties.shape == (1, CUES), "the haze's term")
    expect(getattr(fit.family, "n_classes", 0) == count == len(set(model.classes or ())), "the classes")
    expect(count or (fit.family.name == "gaussian" and settings.target), "the family")
    lowest, highest = model.scale.range
    expect(lowest < highest and (not count or model.scale == Scale()), "the limits")
    check_scores(model)


def _check_terms(fit: Fit, settings: Settings) -> None:
    covariates = list(map(covariate_key, settings.covariates))
    names = [*covariates, NONLINEAR] if settings.nonlinear else [*settings.channels, *covariates]
    expect(
        [name for name in fit.terms if name != HAZE_TERM] == names and tuple(fit.seen) == settings.channels, "the terms"
    )
    spaces = []
    if fit.nonlinear:
        spaces += [(region.space, settings.summary_basis) for region in fit.nonlinear.components.regions.values()]
    for term in fit.functional.values():
        spaces += [(term.space, settings.summary_basis), (term.beta_space, settings.n_basis)]
        np.linalg.cholesky(term.prior.covariance)
    for space, sizes in spaces:
        expect((space.shape, space.sizes) == (settings.grid, space_of(settings.grid, sizes).sizes), "the grid")
