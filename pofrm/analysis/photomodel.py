"""Define a fitted model of photos: all that a .pofrm file holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.camera import Camera
from pofrm.analysis.scale import LEVEL, NORMAL_REACH, Scale, Spread
from pofrm.analysis.settings import Settings
from pofrm.analysis.target import DAYLIGHT, Target, seeing_hours, usual_daily_limit
from pofrm.errors import PofrmError
from pofrm.evaluation.records import ClassCurves, Measures, Validation, Verdict
from pofrm.evaluation.response import Response, log_floor
from pofrm.features.channels import CHANNELS
from pofrm.features.familiarity.bounds import Familiarity
from pofrm.features.haze.gauge import HazeGauge
from pofrm.features.vision.score import SecondLook
from pofrm.model.families import Gaussian, class_family
from pofrm.model.fit import Data, Fit
from pofrm.model.fitting import fit_model
from pofrm.model.smoothing import smooth
from pofrm.model.summaries import Summaries
from pofrm.tables.quantities import HAZE, Quantity, find_quantity

HAZE_TERM = "the skyline's haze"  # its name among a fit's terms

_PHOTOS_PER_CHANNEL = 40  # not counting the largest class: the usual ten for each unpenalised column
_LEAST_RIDGE = 0.1  # the photos of one day share their errors, which the solver would take for a signal
_LEAST_RIDGE_BESIDE_HAZE = 0.3  # after a short stay, the channels mostly tell which day it was
_LEAST_RIDGE_OF_A_VIEW = 2.0  # with a photo a day they tell the season, so the model leans on haze
_UNHEALTHY_AQI = 100.0
_TOLERANCE = 1e-3  # of the solver


@dataclass(frozen=True, eq=False)
class Results:
    """What a model remembers of each training photo: its name, label and estimates, but no pixel.

    Estimates are probabilities (n, classes), or values (n,). In a model of haze alone, label and estimate are the haze.
    """

    files: list[str]
    digests: list[str]  # content hashes, by which a workspace finds the photos again
    times: list[str]  # ISO 8601, or ""
    notes: list[str]  # why the model would not trust this photo if it were new, or ""
    statuses: list[str]
    y: np.ndarray  # the class's place from clean to polluted, or the reading
    visible: np.ndarray
    fitted: np.ndarray
    held_out: np.ndarray | None
    bounds: np.ndarray | None  # 90% bounds on a number, held out where there was a validation: (n, 2)
    views: np.ndarray | None = None  # counted from 1; None if the photos show none

    @property
    def estimates(self) -> np.ndarray:
        return self.fitted if self.held_out is None else self.held_out


@dataclass(frozen=True, eq=False)
class Appearance:
    """What a model knows of how its photos look."""

    familiarity: Familiarity
    camera: Camera
    haze: HazeGauge | None = None  # None where it cannot be measured
    knows_haze: bool = True  # False in a model from before haze was measured
    second_look: SecondLook | None = None

    @property
    def is_fixed(self) -> bool:
        """Whether the photos are known to come from one fixed camera."""
        return self.camera.fixed

    @property
    def clear_picture(self) -> bytes | None:
        """The view on a clear day, as a small JPEG."""
        return self.camera.view.jpeg if self.camera.view else None


def covariate_key(column: str) -> str:
    """Name a table's column among a fit's terms, where it must not clash with a channel."""
    return f"{column} (table)" if column in (*CHANNELS, HAZE_TERM) else column


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fit together with its response's scale. It gives class probabilities, or a value with 90% bounds."""

    fit: Fit
    scale: Scale
    reach: float = NORMAL_REACH  # of a 90% interval, in standard deviations

    @classmethod
    def train(cls, data: Data, y: np.ndarray, response: Response, settings: Settings) -> "Predictor":
        """Fit the regression. With classes, `y` must hold every number from 0 to its largest."""
        family = class_family(int(y.max()) + 1, ordered=response.ordered) if response.n_classes else Gaussian()
        scale = Scale()
        if not response.n_classes:
            quantity = find_quantity(settings.target or "", settings.quantity, settings.unit)
            scale = Scale.learn(y, quantity, log=response.log)
        if response.log:
            y = np.log(np.maximum(y, log_floor(y)))
        conditional = settings.channels if settings.gaps == "conditional" else ()
        # Five channels bring 20 unpenalised columns, which overfit a small set and make the model too sure.
        channels = len(data.keys() & settings.channels)
        few = len(y) - (np.bincount(y).max() if response.n_classes else 0) < _PHOTOS_PER_CHANNEL * channels
        fit = fit_model(
            data,
            y,
            family,
            conditional=conditional,
            tol=_TOLERANCE,
            restrain=few and channels > 1 and not settings.nonlinear,
            nonlinear=settings.nonlinear,
            least_ridge=_least_ridge(data),
        )
        return cls(fit, scale)

    def estimate(self, data: Data) -> np.ndarray:
        """Give probabilities (n, classes), or values (n,). On a log scale a value is the median reading."""
        return self.scale.to_readings(self.fit.family.mean(self.fit.eta(self.fit.design(data))))

    def spread(self, data: Data) -> tuple[np.ndarray, np.ndarray]:
        """Give the linear predictor of a number, and the standard deviation of a new reading around it."""
        design = self.fit.design(data)
        variance = self.fit.eta_covariance(design, data)[:, 0, 0] + self.fit.solution.dispersion
        return self.fit.eta(design)[:, 0], np.sqrt(variance)

    def bounded(self, data: Data) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give the estimate, and its lower and upper bounds."""
        fit = self.fit
        if isinstance(fit.family, Gaussian):
            centre, deviation = self.spread(data)
            value, lower, upper = (
                self.scale.to_readings(centre + side * self.reach * deviation) for side in (0, -1, 1)
            )
            return value, lower, upper
        design = fit.design(data)
        eta = fit.eta(design)
        return fit.family.mean(eta), *fit.family.interval(eta, fit.eta_covariance(design, data), 1.0, LEVEL)


def _least_ridge(data: Data) -> float:
    if HAZE_TERM not in data:
        return _LEAST_RIDGE
    return _LEAST_RIDGE_BESIDE_HAZE if np.ndim(data[HAZE_TERM]) == 2 else _LEAST_RIDGE_OF_A_VIEW  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class PhotoModel:
    """A model of one camera or set of photos: a regression on readings or classes, or a measure of haze alone."""

    settings: Settings  # resolved, so that a later change of a preset cannot affect it
    regression: Predictor | None  # None in a model of haze alone
    classes: list[str] | None  # from clean to polluted; None for a regression
    scene: Appearance
    in_sample: Measures
    validation: Validation | None
    curves: ClassCurves  # ROC and calibration; held out where there was a validation
    results: Results | None  # None in a model that holds aggregates only
    warnings: list[str]
    about: dict[str, Any] = field(default_factory=dict)  # when and from what it was made
    further_views: tuple[tuple[Predictor | None, Appearance], ...] = ()  # `regression` and `scene` are of the first

    @property
    def predictor(self) -> Predictor:
        if self.regression is None:
            raise PofrmError("a model of haze alone was fitted to no readings, so it has no β and no scores")
        return self.regression

    @property
    def haze(self) -> HazeGauge | None:
        """What haze is measured by. None if the model cannot check the far view."""
        return self.scene.haze

    @cached_property
    def views(self) -> list["PhotoModel"]:
        """The model of each view, with its own crop, β and haze. A model of no view has itself alone."""
        return [
            replace(
                self,
                settings=scene.camera.own_settings(self.settings),
                regression=regression,
                scene=scene,
                further_views=(),
            )
            for regression, scene in ((self.regression, self.scene), *self.further_views)
        ]

    def view_of(self, row: Mapping[str, Any]) -> "PhotoModel":
        """Give the model of the view that a row of a prediction names, or else of the first."""
        return self.views[int(row["view"]) - 1 if pd.notna(row.get("view", np.nan)) else 0]

    @property
    def aspect(self) -> float:
        """The width of its frame over the height, before the crop."""
        view = self.scene.camera.view
        return view.aspect if view else self.about["aspect"]

    @property
    def cameras(self) -> list[Camera]:
        """What places photos in each view."""
        return [self.scene.camera, *(scene.camera for _, scene in self.further_views)]

    def with_cameras(self, cameras: Sequence[Camera]) -> "PhotoModel":
        """Copy the model, with cameras that know more anchors."""
        pairs = zip(self.further_views, cameras[1:], strict=True)
        further = tuple((regression, replace(scene, camera=camera)) for (regression, scene), camera in pairs)
        return replace(self, scene=replace(self.scene, camera=cameras[0]), further_views=further)

    @property
    def knows_haze(self) -> bool:
        """False for a model from before skylines were looked for. Fitting it again may find one."""
        return self.scene.knows_haze

    @property
    def fit(self) -> Fit:
        return self.predictor.fit

    @property
    def scale(self) -> Scale:
        return self.regression.scale if self.regression else Scale(lowest=HAZE.lowest)

    @property
    def trained_readings(self) -> tuple[float, float] | None:
        """The least and the largest training reading. A model cannot report what it never saw."""
        readings = self.about.get("readings")
        return (readings[0], readings[1]) if readings else None

    @property
    def trained_months(self) -> list[int]:
        """The months of the training photos, from 1 to 12."""
        return self.about.get("months", [])

    @property
    def trained_days(self) -> set[str]:
        """The days of the training photos, in ISO form."""
        return {time[:10] for time in self.results.times if time} if self.results else set()

    @property
    def training_spread(self) -> Spread | None:
        """For a number: what each training photo's estimate implies, held out where there was a validation."""
        if self.results is None or self.results.bounds is None:
            return None
        return self.scale.spread(self.results.estimates, *self.results.bounds.T)

    @property
    def response(self) -> Response:
        return Response(
            n_classes=len(self.classes or ()),
            ordered=bool(self.classes) and self.fit.family.name == "ordered",
            log=self.scale.log,
            low_is_bad=self.quantity is not None and self.quantity.low_is_bad,
            threshold=self.settings.threshold,
        )

    @property
    def quantity(self) -> Quantity | None:
        """What the readings measure. A model of classes has one only if they were cut from readings."""
        settings = self.settings
        if settings.no_station:
            return HAZE
        if settings.target is None or (self.classes and settings.above is None):
            return None
        return find_quantity(settings.target, settings.quantity, settings.unit)

    @property
    def gives_pm25(self) -> bool:
        """Whether its estimates are PM2.5 in a unit for which the indexes have classes."""
        quantity = self.quantity
        if self.classes or quantity is None:
            return False
        return quantity.key == "pm2.5" and quantity.to_micrograms is not None

    @cached_property
    def target(self) -> Target:
        """What it predicts, with the words and the limits that go with that."""
        quantity, classes, settings = self.quantity, tuple(self.classes or ()), self.settings
        times = self.results.times if self.results else []
        target = Target(
            key="classes",
            title="The air",
            classes=classes,
            names=classes,
            threshold=settings.threshold,
            hours=DAYLIGHT if settings.no_station else seeing_hours(times, settings.hours),
            polluted_limit=self._polluted_limit(),
        )
        if quantity is None:
            return target
        if settings.above is not None:
            cut = f"{settings.above:,g} {quantity.unit}".strip()
            target = replace(target, names=(f"at most {cut}", f"above {cut}"))
        return replace(
            target,
            key=quantity.key,
            title=quantity.title,
            unit=quantity.unit,
            scale=self.scale,
            low_is_bad=quantity.low_is_bad,
            index=settings.index if self.gives_pm25 else None,
            to_micrograms=quantity.to_micrograms or 1.0,
            trained_readings=None if classes else self.trained_readings,
        )

    @property
    def daily_limit(self) -> float | None:
        """The limit for a day's mean, unless the user names another."""
        if self.settings.no_station and self.haze:
            return round(self.haze.limit, 2)
        if self.quantity is None or self.classes:
            return None
        return usual_daily_limit(self.quantity, self.settings.index)

    def _polluted_limit(self) -> float | None:
        """Give the reading, or the place among the classes, beyond which air is polluted. None if none is."""
        if self.classes:
            return (len(self.classes) - 1) / 2 if self.response.ordered or self.quantity else None
        key = self.quantity.key if self.quantity else None
        if key == "visibility" and self.results:
            # A poor visibility and a hidden view say the same, long before there is fog.
            return max(float(np.median(self.results.y)), self.daily_limit or 0.0)
        return _UNHEALTHY_AQI if key == "aqi" else self.daily_limit

    @property
    def verdict(self) -> Verdict:
        if self.validation:
            return self.validation["verdict"]
        if self.settings.no_station:
            return {"kind": "unknown", "sentence": "This model measures haze alone, and no station has tested it."}
        sentence = "The photos cannot be judged without a validation: scores on the training photos flatter any model."
        return {"kind": "unknown", "sentence": sentence}

    @property
    def photos_help(self) -> bool:
        """Whether its own test showed that the photos beat a guess without them. False if it had no test."""
        return self.verdict["kind"] == "help"

    @cached_property
    def beta(self) -> dict[str, np.ndarray]:
        """β by channel: (1, rows, columns), or one for each unordered class. NaN where no photo was observed.

        For a nonlinear model it is the whole model's slope, in the mean over the training photos.
        """
        return {name: np.where(seen, self.fit.beta(name), np.nan) for name, seen in self.fit.seen.items()}

    @cached_property
    def beta_se(self) -> dict[str, np.ndarray]:
        return {name: np.where(seen, self.fit.beta_se(name), np.nan) for name, seen in self.fit.seen.items()}

    @cached_property
    def reliance(self) -> dict[str, np.ndarray]:
        """By channel, how far each cell can move an estimate: |β| times its usual variation. It sums to 1."""
        pulls = {name: self.fit.sway(name) for name in self.fit.seen}
        if not any(pull.any() for pull in pulls.values()):
            pulls = {name: seen.astype(float) for name, seen in self.fit.seen.items()}
        total = sum(pull.sum() for pull in pulls.values())
        return {name: pull / total for name, pull in pulls.items()}

    def settings_for_new_photos(self, chosen: Mapping[str, Any]) -> Settings:
        """Give the settings of a project of new photos: the model's mask, and the choices for their tables."""
        return Settings.make(chosen, mask=self.settings.mask, sky=self.settings.sky)

    def with_threshold(self, threshold: float) -> "PhotoModel":
        """Copy the model, with another probability above which the last of two classes is predicted."""
        return replace(self, settings=self.settings.change(threshold=threshold))

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """Choose the likeliest class; of two, the last where its probability is above the threshold."""
        return self.response.decide(probabilities)

    def smoothed(self, summaries: dict[str, Summaries]) -> dict[str, Any]:
        """Bring the channels into the form that the fit takes."""
        if self.fit.nonlinear:
            return dict(summaries)
        return {
            name: smooth(summaries[name], term.beta_space, term.level) for name, term in self.fit.functional.items()
        }
