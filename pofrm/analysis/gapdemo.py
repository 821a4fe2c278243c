"""Show what each gap mode makes of a painted hole, with one model for each, fitted to the synthetic camera.

The three learn the logarithm of PM2.5 from the red, green and blue of the same photos, some of which have a gap, as
in the paper's studies. All that they are shown afterwards is from later days.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from PIL import Image

from pofrm.errors import PofrmError
from pofrm.model.covariates import Covariates
from pofrm.model.estimators import POFRMRegressor
from pofrm.model.smoothing import smooth
from pofrm.model.summaries import summarise
from pofrm.photos.masks.strokes import Stroke, Strokes, rasterise
from pofrm.photos.recipe import WHOLE, random_gap
from pofrm.photos.resample import Mask
from pofrm.simulation.trials import METHODS, timed_fit
from pofrm.synthetic.camera import SyntheticFrame, camera_frames

TRAINING_PHOTOS, LATER_PHOTOS = 180, 40
GAPPED_SHARE, GAP_SHARE = 0.4, 0.1  # of the training photos, and of such a photo
SKIES = {"Clear": 0, "Hazy": 2, "Smoggy": 4}  # the photos to paint on, by their fifth of the later readings
_HOURS = (10, 14)
_GRID = (32, 48)
_SMALL, _SHOWN = (64, 96), (384, 576)  # the sizes in which photos are drawn to be fitted, and to be painted on
_COLOURS = ("red", "green", "blue")
_LEAST_VISIBLE = 0.03


@dataclass(frozen=True)
class Estimate:
    """PM2.5 in µg/m³, with its 90% interval."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class ModeEstimate:
    """What one gap mode makes of a hole."""

    picture: np.ndarray  # the photo, with what the mode puts in the hole: uint8 (rows, columns, 3)
    whole: float  # its estimate without the hole
    gapped: Estimate
    usual_move: float  # the median share by which the same hole moves its estimates of all later photos

    @property
    def move(self) -> float:
        return self.gapped.value / self.whole - 1


@dataclass(frozen=True, eq=False)
class Comparison:
    """The estimates of all gap modes for one painted frame."""

    hole: Mask  # over the photo
    answers: dict[str, ModeEstimate]  # by the method's name in the studies


@cache
def demo_photo(sky: str) -> SyntheticFrame:
    """Draw the frame to paint on. The models see the same frame drawn small, as they saw all others."""
    day, hour = divmod(_position(sky), len(_HOURS))
    return next(camera_frames(1, hours=[_HOURS[hour]], first_day=day, shape=_SHOWN))


@lru_cache(maxsize=8)
def compare_modes(sky: str, strokes: Strokes) -> Comparison:
    """Estimate the painted frame under each gap mode."""
    hole, gapped = rasterise(strokes, _SHOWN), _later_cells(rasterise(strokes, _SMALL))
    if np.isfinite(gapped).mean() < _LEAST_VISIBLE:
        raise PofrmError("Almost nothing of the photo is left, so no method has anything to go on. Erase some paint.")

    at = _position(sky) - TRAINING_PHOTOS
    answers = {}
    for method, model in _models().items():
        before, after = np.exp(_later_estimates(method)), np.exp(model.predict(_covariates(gapped)))
        lower, upper = np.exp(model.predict_interval(_covariates(gapped[[at]])))[:, 0]
        answers[method] = ModeEstimate(
            picture=np.where(hole[..., None], _enlarged(_completed(model, gapped[at])), demo_photo(sky).image),
            whole=float(before[at]),
            gapped=Estimate(float(after[at]), float(lower), float(upper)),
            usual_move=float(np.median(np.abs(after / before - 1))),
        )
    return Comparison(hole, answers)


@cache
def _position(sky: str) -> int:
    """Of the later frame that all three methods read best while it is whole, so that only the hole is to blame."""
    readings = np.array([frame.pm25 for frame in _frames()[TRAINING_PHOTOS:]])
    candidates = np.array_split(np.argsort(readings), 5)[SKIES[sky]]
    errors = np.max([np.abs(_later_estimates(method) - np.log(readings)) for method in METHODS], axis=0)
    return TRAINING_PHOTOS + int(candidates[np.argmin(errors[candidates])])


@cache
def _frames() -> list[SyntheticFrame]:
    days = (TRAINING_PHOTOS + LATER_PHOTOS) // len(_HOURS)
    return list(camera_frames(days, hours=_HOURS, shape=_SMALL))


@cache
def _models() -> dict[str, POFRMRegressor]:
    frames, chance = _frames()[:TRAINING_PHOTOS], np.random.default_rng(0)
    cells = []
    for frame in frames:
        gaps: list[Stroke] = []
        if chance.random() < GAPPED_SHARE:
            gaps.append(random_gap(frame.time.isoformat(), GAP_SHARE, seed=0, crop=WHOLE))
        cells.append(_cells(frame.image, rasterise(gaps, _SMALL)))
    models = {method: POFRMRegressor(5, n_basis_x=(10, 14), gaps=gaps) for method, gaps in METHODS.items()}
    for model in models.values():
        timed_fit(model, _covariates(np.array(cells)), np.log([frame.pm25 for frame in frames]))
    return models


def _later_cells(hole: Mask) -> np.ndarray:
    return np.array([_cells(frame.image, hole) for frame in _frames()[TRAINING_PHOTOS:]])


@cache
def _later_estimates(method: str) -> np.ndarray:
    return _models()[method].predict(_covariates(_later_cells(np.zeros(_SMALL, bool))))


def _cells(image: np.ndarray, hole: Mask) -> np.ndarray:
    """Each cell's mean colour in 0–1 over what is visible of it, or NaN if that is under half: (*grid, 3)."""
    rows, columns = _GRID
    blocks = rows, len(image) // rows, columns, -1
    visible = (~hole).reshape(blocks)
    totals = (image * ~hole[..., None]).reshape(*visible.shape, 3).sum(axis=(1, 3))
    counts = visible.sum(axis=(1, 3)).astype(float)
    counts[visible.mean(axis=(1, 3)) < 0.5] = np.nan
    return totals / counts[..., None] / 255


def _covariates(cells: np.ndarray) -> Covariates:
    return Covariates({name: cells[..., at] for at, name in enumerate(_COLOURS)})


def _completed(model: POFRMRegressor, cells: np.ndarray) -> np.ndarray:
    """The cells as the model integrates them."""
    layers = []
    for at, name in enumerate(_COLOURS):
        values, term = cells[None, ..., at], model.model_.functional[name]
        if name in model.reconstructions_:
            layers.append(model.reconstructions_[name].fill(values)[0])
        else:
            layers.append(term.completed(smooth(summarise(values, term.space), term.beta_space, term.level))[0])
    return np.stack(layers, axis=-1)


def _enlarged(cells: np.ndarray) -> np.ndarray:
    small = Image.fromarray(np.rint(255 * np.clip(cells, 0, 1)).astype(np.uint8))
    return np.asarray(small.resize(_SHOWN[::-1], Image.Resampling.BICUBIC))
