"""Find where a fixed camera's skyline runs, and read the contrast between sky and ground along it in any frame."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy import ndimage

from pofrm.features.channels import linear_light
from pofrm.features.familiarity.prototypes import known_mean
from pofrm.features.views.edges import (
    Offset,
    in_shape,
    moved_back,
    planes_of,
    seen_pixels,
)
from pofrm.photos.sampling import Pixels

STRETCHES = 12  # the skyline is cut into so many parts, which may lie at different distances
RED, BLUE = 0, 2
FEWEST_DAYTIME_FRAMES = 10

_STEP = 0.2  # the contrast that makes a skyline, in at least a quarter of the daytime frames
_CALM = 5  # rows above a skyline that have no step of their own, as the sky has none
_BANNER = 1 / 8  # of the height; a camera prints its name and the time up there
_OPEN_SKY = 0.4  # of the brightest sky along the skyline; a darker place above a step is a hillside
_FEWEST_COLUMNS = 2 * STRETCHES
_MARGIN = 4  # pixels at the sides and the bottom, into which a frame may have slipped
_DAY, _GLOOM = 0.75, 0.3  # of the sky's usual brightness: over the first it is day, and under the second night
_LAMPS = 1.3  # times the sky's brightness; the brightest ground is a lamp if it is brighter than this
_DARKEST_DAY = 0.4  # of white; no camera exposes a day's sky darker than this


@dataclass(frozen=True, eq=False)
class Trace:
    """The skyline's place in the crop. It is made of averages over many frames, and holds none of them."""

    rows: np.ndarray  # the skyline's row in each of `columns`
    columns: np.ndarray
    shape: tuple[int, int]  # of the frames in which it is measured
    daylight: float  # the usual brightness of the sky by day, from 0 to 1

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Give its parts as named arrays, to be stored."""
        return {each.name: np.atleast_1d(getattr(self, each.name)) for each in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Trace":
        """Rebuild it from what `to_arrays` gave."""
        return cls(
            rows=arrays["rows"],
            columns=arrays["columns"],
            shape=(int(arrays["shape"][0]), int(arrays["shape"][1])),
            daylight=float(arrays["daylight"].item()),
        )

    @cached_property
    def digest(self) -> str:
        """A hash of all that a frame's contrasts depend on."""
        arrays = self.rows, self.columns, np.array(self.shape), np.array(self.daylight)
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()

    def contrasts(self, frame: Pixels, offset: Offset) -> np.ndarray:
        """Measure (sky − ground) / sky in each colour on each stretch of a frame that has slipped so: (3, stretches).

        A stretch that is mostly in a gap has NaN. So has all of a frame at night.
        """
        if not self._is_day(frame):
            return np.full((3, STRETCHES), np.nan)
        return _stretch_contrasts(planes_of(frame), self.rows + offset[0], self.columns + offset[1])

    def _is_day(self, frame: Pixels) -> bool:
        """Whether the sky lights the scene. Thick smoke darkens it too, but then no lamp outshines it."""
        brightness, seen = frame.rgb[:, ::2, ::2].mean(axis=0), seen_pixels(frame)[::2, ::2]
        sky = brightness[self._sky[::2, ::2] & seen]
        if not sky.size or sky.mean() < _GLOOM * self.daylight:
            return False
        if sky.mean() > _DAY * self.daylight:
            return True
        below = slice(int(np.median(self.rows)) // 2 + 1, None)
        ground = brightness[below][seen[below]]
        return bool(ground.size and np.quantile(ground, 0.98) < _LAMPS * sky.mean())

    @cached_property
    def _sky(self) -> np.ndarray:
        return _sky_above(self.rows, self.columns, self.shape)


def find_trace(frames: Sequence[Pixels], offsets: Sequence[Offset]) -> Trace | None:
    """Trace the skyline in a fixed camera's daytime frames. None if they are too few, or show no skyline."""
    if len(frames) < FEWEST_DAYTIME_FRAMES:
        return None
    blues = np.array(
        [moved_back(planes_of(frame)[BLUE], offset) for frame, offset in zip(frames, offsets, strict=True)]
    )
    rows, columns = _topmost_steps(linear_light(blues))
    if len(columns) < _FEWEST_COLUMNS:
        return None
    _, height, width = blues.shape
    sky = _sky_above(rows, columns, (height, width))
    daylight = float(_known_quantile(np.array([known_mean(planes_of(frame)[:, sky].ravel()) for frame in frames]), 0.5))
    return Trace(rows, columns, (height, width), daylight) if daylight > _DARKEST_DAY else None


def daytime(frames: Mapping[int, Pixels]) -> dict[int, Pixels]:
    """Pick those of the commonest shape whose upper part is about as bright as it gets. No clock is trusted here."""
    shapes = [frame.rgb.shape[1:] for frame in frames.values()]
    shape = max(sorted(set(shapes)), key=shapes.count)
    alike = {place: fitted for place, frame in frames.items() if (fitted := in_shape(frame, shape))}
    brightness = np.nan_to_num([known_mean(planes_of(frame)[:, : shape[0] // 2].ravel()) for frame in alike.values()])
    bright = brightness > _DAY * np.quantile(brightness, 0.8)
    return {place: alike[place] for place, is_day in zip(alike, bright, strict=True) if is_day}


def _topmost_steps(light: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the skyline: in each column, the first step from open sky to something darker.

    `light` is the blue of aligned frames, in linear light and with NaN in the gaps: (frames, rows, columns).
    """
    height, width = light.shape[1:]
    top = max(int(_BANNER * height), _CALM + 2)
    steps = _contrast(light[:, :-4], light[:, 4:])
    darkens, brightens = np.zeros((2, height, width), bool)
    darkens[2:-2] = _known_quantile(steps, 0.75) > _STEP
    brightens[2:-2] = _known_quantile(steps, 0.25) < -_STEP
    calm = ndimage.binary_erosion(~darkens & ~brightens, np.ones((_CALM, 1), bool))
    candidates = darkens & np.roll(calm, _CALM // 2 + 1, axis=0)
    candidates[:top] = candidates[-2 * _MARGIN :] = False
    candidates[:, :_MARGIN] = candidates[:, -_MARGIN:] = False
    columns = np.flatnonzero(candidates.any(axis=0))
    if not len(columns):
        return columns, columns
    # A step spreads over some rows, and is steepest in their middle.
    rows = candidates.argmax(axis=0)[columns] + np.arange(5)[:, None]
    narrow, wide = (_contrast(light[:, rows - reach, columns], light[:, rows + reach, columns]) for reach in (1, 2))
    steepness = _known_quantile(narrow / 4 + wide, 0.75)
    rows = rows[np.nan_to_num(steepness).argmax(axis=0), np.arange(len(columns))]

    # In fog a hillside is as bright as the sky, so it is told by the frames in which it is darkest.
    brightest = _known_quantile(light[:, top:].reshape(len(light), -1).T, 0.95)
    above = _known_quantile(light[:, rows - 3, columns] / np.maximum(brightest, 1e-3)[:, None], 0.15)
    under_sky = above > _OPEN_SKY * _known_quantile(above, 0.9)
    return rows[under_sky], columns[under_sky]


def _stretch_contrasts(planes: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The mean contrast of each colour on each stretch, from the two pixels above the line and the two below."""
    places = np.broadcast_arrays(rows + np.arange(-3, 4)[:, None], columns)
    across = [ndimage.map_coordinates(plane, places, order=1, cval=np.nan, mode="constant") for plane in planes]
    light = linear_light(np.array(across))  # (colours, 7 rows, columns)
    pairs = (light[:, :-1] + light[:, 1:]) / 2
    # A camera also turns a little, which no offset undoes. So each stretch is tried a pixel higher and lower too.
    tries = _contrast(pairs[:, :3], pairs[:, 3:])
    known = ~np.isnan(tries).any(axis=(0, 1))
    starts = np.arange(STRETCHES) * len(columns) // STRETCHES
    counts = np.add.reduceat(known.astype(int), starts)
    means = np.add.reduceat(np.where(known, tries, 0), starts, axis=2) / np.maximum(counts, 1)
    return np.where(2 * counts > np.diff(starts, append=len(columns)), means.max(axis=1), np.nan)


def _contrast(sky: np.ndarray, ground: np.ndarray) -> np.ndarray:
    return (sky - ground) / (sky + 1e-3)


def _sky_above(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """True in the sky over the skyline."""
    line = np.zeros(shape[1], int)
    line[columns] = rows - 1
    return np.arange(shape[0])[:, None] < line


def _known_quantile(values: np.ndarray, share: float) -> np.ndarray:
    """A quantile over the first axis, without the NaN. NumPy's own goes through each column in Python."""
    counts = (~np.isnan(values)).sum(axis=0, keepdims=True)
    places = np.rint(share * np.maximum(counts - 1, 0)).astype(np.intp)
    return np.take_along_axis(np.sort(values, axis=0), places, axis=0)[0]
