"""Check and restore the parts of a model file. A file that passes can be used without further checks."""

from collections.abc import Mapping
from datetime import datetime
from math import prod
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from pofrm.analysis.camera import Camera
from pofrm.analysis.photomodel import HAZE_TERM, Appearance, PhotoModel, covariate_key
from pofrm.analysis.preparing import space_of
from pofrm.analysis.scale import Scale
from pofrm.analysis.settings import Settings
from pofrm.evaluation.records import ClassCurves, Measures, Validation
from pofrm.evaluation.scores import main_metric
from pofrm.features.channels import SIGNATURE
from pofrm.features.familiarity.bounds import Familiarity
from pofrm.features.familiarity.prototypes import PLANES, Prototypes, SignatureGaussian
from pofrm.features.haze.gauge import HazeGauge
from pofrm.features.haze.scene import CELLS, SceneContrast
from pofrm.features.haze.skyline import CUES, Skyline
from pofrm.features.haze.trace import STRETCHES, Trace
from pofrm.features.obstructions.backdrop import Backdrop
from pofrm.features.obstructions.sketch import sketch_shape
from pofrm.features.views.edges import UsualEdges
from pofrm.features.views.landmarks import Landmarks
from pofrm.features.views.view import View
from pofrm.model.fit import Fit
from pofrm.model.nonlinear import NONLINEAR
from pofrm.model.storage import expect
from pofrm.model.terms import RidgeTerm
from pofrm.photos.placement import Placement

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


class _Gauge(_Record):
    zero: float
    limit: Annotated[float, Field(gt=0)]
    scatter: Annotated[float, Field(gt=0)]
    dusk: float | None = None  # where haze is read from the scene


class _View(_Record):
    aspect: Annotated[float, Field(gt=0)]
    fixed: bool
    references: list[Annotated[int, Field(ge=0)]]  # how many landmarks each has


class Scene(_Record):
    """The part of model.json that one view has. Its arrays lie in the zip under the same names."""

    familiarity: _Familiarity
    view: _View | None
    anchors: dict[str, Annotated[list[float], Field(min_length=6, max_length=6)] | None]
    haze: _Gauge | None
    fit: dict[str, Any] | None


def store_scene(scene: Appearance) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Give one view's part of model.json but for its fit, and its arrays by their names in the zip."""
    familiar, camera, gauge, view = scene.familiarity, scene.camera, scene.haze, scene.camera.view
    document: dict[str, Any] = {
        "familiarity": {name: getattr(familiar, name) for name in _Familiarity.model_fields},
        "view": view and {"aspect": view.aspect, "fixed": view.fixed, "references": list(map(len, view.references))},
        "anchors": {anchor: each and each.numbers for anchor, each in camera.anchors.items()},
        "haze": gauge and {"zero": gauge.zero, "limit": gauge.limit, "scatter": gauge.scatter},
    }
    folders: dict[str, dict[str, Any]] = {"familiarity": {"mean": familiar.mean}}
    if isinstance(familiar.measure, SignatureGaussian):
        folders["familiarity"]["covariance"] = familiar.measure.covariance
    else:
        folders["familiarity"]["prototypes"] = familiar.measure.centres
    if camera.backdrop:
        folders["backdrop"] = camera.backdrop.to_arrays()
    if view:
        folders["view"] = {"edges": view.edges and view.edges.strengths, "picture": view.picture}
    if view and view.references:
        folders["view"]["points"] = np.vstack([each.points for each in view.references]).astype(np.float32)
        folders["view"]["descriptors"] = np.vstack([each.descriptors for each in view.references]).view(np.int8)
    if gauge:
        folders["haze"] = {"day_hazes": gauge.day_hazes}
    if gauge and (skyline := gauge.skyline):
        folders["skyline"] = skyline.trace.to_arrays() | {"clear": skyline.clear, "depths": skyline.depths}
    if gauge and gauge.scene:
        document["haze"]["dusk"] = gauge.scene.dusk
        folders["haze"] |= {"clear": gauge.scene.clear, "weights": gauge.scene.weights, "depths": gauge.scene.depths}
    named = {f"{folder}/{name}": array for folder, own in folders.items() for name, array in own.items()}
    return document, {name: array for name, array in named.items() if array is not None}


def restore_scene(document: Mapping[str, Any], arrays: Mapping[str, np.ndarray], settings: Settings) -> Appearance:
    """Rebuild what a model knows of one view's look. Raises ValueError if the parts do not belong together."""
    familiar = Familiarity(_restore_measure(arrays), arrays["familiarity/mean"], **document["familiarity"])
    expect(tuple(familiar.ranges) == settings.covariates, "the covariates")
    expect(familiar.mean.shape == (3 * SIGNATURE**2,), "signatures")
    view = _restore_view(document["view"], arrays_in("view", arrays)) if document["view"] else None
    gauge = _restore_gauge(document["haze"], arrays) if document["haze"] else None
    trace = gauge.skyline.trace if gauge and gauge.skyline else None
    expect(view or not gauge, "the view")
    expect(not trace or (view and view.edges and view.edges.shape == trace.shape), "the skyline")
    anchors = {anchor: Placement(tuple(each)) if each else None for anchor, each in document["anchors"].items()}
    expect(all(np.linalg.det(each.matrix) > 0 for each in anchors.values() if each), "the anchors")
    return Appearance(familiar, Camera(view, trace, _restore_backdrop(arrays, settings), anchors), gauge)


def arrays_in(folder: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Pick the arrays of one folder of the zip, by their names within it."""
    return {name.removeprefix(f"{folder}/"): array for name, array in arrays.items() if name.startswith(f"{folder}/")}


def _restore_view(document: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> View:
    expect(all(np.isfinite(array).all() for array in arrays.values()), "the view")
    aspect, counts, references = document["aspect"], document["references"], []
    if counts:
        points, descriptors = arrays["points"], arrays["descriptors"].view(np.uint8)
        expect(points.shape == (sum(counts), 2) and descriptors.shape == (sum(counts), 128), "the landmarks")
        parts = (np.split(each, np.cumsum(counts)[:-1]) for each in (points, descriptors))
        references = [Landmarks(own, described, aspect) for own, described in zip(*parts, strict=True)]
    edges, picture = arrays.get("edges"), arrays.get("picture")
    expect(edges is None or (edges.ndim == 2 and edges.dtype == np.float32 and min(edges.shape) >= 8), "the edges")
    expect(picture is None or (picture.shape[2:] == (3,) and picture.size), "the clear picture")
    return View(aspect, document["fixed"], tuple(references), None if edges is None else UsualEdges(edges), picture)


def _restore_gauge(numbers: Mapping[str, float], arrays: Mapping[str, np.ndarray]) -> HazeGauge:
    own, of_skyline = arrays_in("haze", arrays), arrays_in("skyline", arrays)
    expect(all(np.isfinite(array).all() for array in (*own.values(), *of_skyline.values())), "the haze")
    skyline, scene = _restore_skyline(of_skyline) if of_skyline else None, None
    if "weights" in own:
        scene = SceneContrast(own["clear"], own["weights"], own["depths"], float(numbers["dusk"]))
        expect(scene.clear.shape == scene.weights.shape == scene.depths.shape == (CELLS,), "the scene")
        expect(scene.weights.sum() > 0, "the scene")
    expect((skyline or scene) and own["day_hazes"].ndim == 1 and len(own["day_hazes"]), "the haze")
    return HazeGauge(skyline, scene, numbers["zero"], numbers["limit"], numbers["scatter"], own["day_hazes"])


def _restore_skyline(arrays: Mapping[str, np.ndarray]) -> Skyline:
    trace = Trace.from_arrays(arrays)
    skyline = Skyline(trace, arrays["clear"], arrays["depths"])
    expect(trace.rows.shape == trace.columns.shape == (len(trace.rows),), "the skyline")
    expect(len(trace.rows) >= STRETCHES, "the skyline")
    for places, size in zip((trace.rows, trace.columns), trace.shape, strict=True):
        expect(places.dtype.kind == "i" and 0 <= places.min() <= places.max() < size, "the skyline")
    expect(skyline.clear.shape == (3, STRETCHES) and (skyline.clear > 0).all(), "the clear contrasts")
    expect(skyline.depths.shape == (STRETCHES,) and skyline.depths.max() > 0, "the skyline's depths")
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
    views: Annotated[list[Scene], Field(min_length=1)]  # a model of no view has one too
    knows_haze: bool
    second_look: _SecondLook | None = None
    photos: _Photos | None


def check_model(model: PhotoModel) -> None:
    """Raise ValueError unless the parts belong together."""
    count = len(model.classes or ())
    expect(model.settings.second_look or not model.scene.second_look, "the second look")
    for each in model.views:
        expect(model.settings.no_station == (each.regression is None), "the fit")
        expect(each.scene.camera.view or len(model.views) == 1, "the views")
        if each.regression:
            _check_regression(each)
        else:
            expect(each.haze and model.results and not count and not model.validation, "the model of haze")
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
        if results.views is not None:
            expect(results.views.shape == (n,) and np.isin(results.views, range(len(model.views) + 1)).all(), "views")
        for time in filter(None, results.times):
            datetime.fromisoformat(time)


def _check_regression(model: PhotoModel) -> None:
    settings, fit, count = model.settings, model.fit, len(model.classes or ())
    _check_terms(fit, settings)
    if isinstance(term := fit.terms.get(HAZE_TERM), RidgeTerm):
        expect(model.haze and model.haze.skyline and term.penalties.shape == (1, CUES), "the haze's term")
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
