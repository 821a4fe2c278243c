"""Read photos into the small records that a model works on. Full-size pixels never pile up."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice
from math import prod

import numpy as np

from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.errors import FileError
from pofrm.features.channels import SIGNATURE, ViewBatch, roughness
from pofrm.features.haze.trace import STRETCHES, Trace
from pofrm.features.obstructions.backdrop import Backdrop
from pofrm.features.obstructions.search import search
from pofrm.features.obstructions.sketch import rectangles, sketch_shape, sketches
from pofrm.model.basis import Axis
from pofrm.model.space import Space
from pofrm.model.summaries import Summaries, distinct_masks, summarise
from pofrm.photos.masks.strokes import Stroke, Strokes, bundled_each, mask_stroke, rasterise
from pofrm.photos.recipe import Recipe, random_gap
from pofrm.photos.sources import Source
from pofrm.photos.spoiled import CARD_REASON
from pofrm.photos.view import Crop
from pofrm.runtime.cache import cache_key
from pofrm.runtime.progress import Progress
from pofrm.runtime.runner import Runner

SEARCH_VERSION = 11  # rises whenever the same sketches would give another backdrop, or other gaps
Masks = Mapping[str, Strokes]  # by file: all strokes of each photo that has more than the mask for all

_CACHE_VERSION = 7  # rises whenever a photo's summary would come out differently
_AT_ONCE = 4096  # photos; their sketches are dropped before the next are read
_SEARCHED_AT_ONCE = 96  # sketches; the backdrop travels to a worker with each batch
_NEARLY_ALL = 0.98  # a black frame may carry a caption


@dataclass(frozen=True, eq=False)
class Looks:
    """How photos look, apart from the summaries that a fit uses. Each array has one row for each photo."""

    signatures: np.ndarray
    textures: np.ndarray  # the roughness of each cell of the signature
    visible: np.ndarray  # the share of the crop that is no gap
    obstructed: np.ndarray  # the share that is a gap because something was found in the way
    cameras: np.ndarray  # "shifted", "moved", "blocked" or ""
    contrasts: np.ndarray  # along the skyline: (n, 3, stretches), with NaN where they were not measured
    over_skyline: np.ndarray  # whether what was found in the way covers most of the skyline


@dataclass(frozen=True, eq=False)
class Prepared:
    """One record for each photo. `problems` holds a status and a reason for those that no model can use."""

    settings: Settings
    records: np.ndarray
    problems: dict[int, tuple[str, str]]
    obstructed: np.ndarray
    cameras: np.ndarray
    over_skyline: np.ndarray

    @property
    def usable(self) -> np.ndarray:
        return np.setdiff1d(np.arange(len(self.records)), list(self.problems))

    def looks(self, rows: np.ndarray) -> Looks:
        """Give how these photos look."""
        return Looks(
            signatures=self.records["signature"][rows],
            textures=self.records["texture"][rows],
            visible=self.records["visible"][rows],
            obstructed=self.obstructed[rows],
            cameras=self.cameras[rows],
            contrasts=self.records["contrasts"][rows],
            over_skyline=self.over_skyline[rows],
        )

    def summaries(self, rows: np.ndarray) -> dict[str, Summaries]:
        """Give these photos' summaries, by channel."""
        space = space_of(self.settings.grid, self.settings.summary_basis)
        masks = distinct_masks(map(bytes, self.records["mask"][rows]))
        return {
            name: Summaries(space, self.records["moments"][rows, at], self.records["squares"][rows, at], *masks)
            for at, name in enumerate(self.settings.channels)
        }


@lru_cache(maxsize=8)
def space_of(grid: tuple[int, int], sizes: tuple[int, int]) -> Space:
    """Make the spline space in which photos on this grid are summarised."""
    return Space(tuple(Axis.make(points, size) for points, size in zip(grid, sizes, strict=True)))


def gaps_of(file: str, settings: Settings) -> Strokes:
    """Give the random gap of a training photo, if the settings ask for one."""
    return (random_gap(file, settings.random_gaps, settings.seed, settings.crop),) if settings.random_gaps else ()


def strokes_of(file: str, settings: Settings, masks: Masks, *, random_gaps: bool = False) -> Strokes:
    """Give all that is painted on a photo."""
    painted = masks.get(file, settings.strokes)
    return painted + gaps_of(file, settings) if random_gaps else painted


def kept_hidden(found: Strokes, painted: Strokes, for_all: Strokes, photo: Photo) -> Strokes:
    """Give a stroke that hides again what was found in the way, where an eraser for all photos has uncovered it.

    Such an eraser was meant for the mask for all, and must not leave a patch in which nothing is ever hidden.
    """
    erasers = [stroke for stroke in painted if stroke.erase]
    own = tuple(eraser for eraser in erasers if eraser not in for_all)
    if not found or len(own) == len(erasers):
        return ()
    return (mask_stroke(rasterise(found + own, (photo.height, photo.width))),)


def prepare(
    photos: Sequence[Photo],
    settings: Settings,
    masks: Masks,
    runner: Runner,
    *,
    random_gaps: bool = False,
    backdrop: Backdrop | None = None,
    trace: Trace | None = None,
) -> Prepared:
    """Read each photo into a small record: its summaries, its look, and with a `trace` its skyline's contrasts.

    With a backdrop, a photo in which something is in the way is read again, with that as a gap.
    """
    form = _Form.of(settings, sketched=backdrop is not None, trace=trace)
    strokes = [strokes_of(photo.file, settings, masks, random_gaps=random_gaps) for photo in photos]
    records = np.zeros(len(photos), form.layout)
    records["contrasts"] = np.nan
    failures: dict[int, str] = {}
    cameras = np.full(len(photos), "", object)
    found: dict[int, Strokes] = {}
    keys = record_keys(photos, strokes, settings) if backdrop else []
    results = enumerate(_summarised("Preparing photos", photos, strokes, settings, form, runner))
    while part := dict(islice(results, _AT_ONCE)):
        failures |= {row: result for row, result in part.items() if isinstance(result, str)}
        read = {row: result for row, result in part.items() if isinstance(result, bytes)}
        for row, result in read.items():
            records[row : row + 1] = np.frombuffer(result, records.dtype, 1)
        if backdrop:
            for row, gaps, camera in _findings(backdrop, read, keys, settings, runner):
                cameras[row] = camera
                if gaps:
                    found[row] = gaps
        del part, read

    visible, contrasts = records["visible"].copy(), records["contrasts"].copy()
    # What was found lies beneath the strokes, so that a photo's own eraser overrules it.
    beneath = [
        gaps + strokes[row] + kept_hidden(gaps, strokes[row], settings.strokes, photos[row])
        for row, gaps in found.items()
    ]
    again = _summarised("Leaving out obstructions", [photos[row] for row in found], beneath, settings, form, runner)
    for row, anew in zip(found, again, strict=True):
        if isinstance(anew, str):
            failures[row] = anew
        else:
            records[row : row + 1] = np.frombuffer(anew, records.dtype, 1)
    # What is found over most of the skyline may be a wall of smoke, and in any case it hides the far view.
    lost = np.isnan(records["contrasts"]).mean(axis=(1, 2)) > 0.5
    records["contrasts"][lost] = contrasts[lost]
    records["contrasts"][cameras == "moved"] = np.nan
    return Prepared(
        settings=settings,
        records=records,
        problems=_problems(records, settings) | {row: ("unreadable", why) for row, why in failures.items()},
        obstructed=visible - records["visible"],
        cameras=cameras,
        over_skyline=lost,
    )


def read_sketches(
    photos: Sequence[Photo], settings: Settings, masks: Masks, runner: Runner, trace: Trace | None = None
) -> list[np.ndarray]:
    """Sketch those training photos that can be read. A fit with the same trace then finds them in the cache."""
    strokes = [strokes_of(photo.file, settings, masks, random_gaps=True) for photo in photos]
    form = _Form.of(settings, sketched=True, trace=trace)
    results = _summarised("Learning the camera's view", photos, strokes, settings, form, runner)
    return [_sketch_in(result, settings) for result in results if not isinstance(result, str)]


def record_keys(photos: Sequence[Photo], strokes: Sequence[Strokes], settings: Settings) -> list[bytes]:
    """Give each photo a cache key that changes with its bytes, its strokes and the way in which it is read."""
    common = cache_key("summary", _CACHE_VERSION, settings.recipe, settings.summary_basis, settings.nonlinear)
    return [
        cache_key(common, photo.digest, [stroke.key for stroke in own])
        for photo, own in zip(photos, strokes, strict=True)
    ]


def _summarised(
    stage: str, photos: Sequence[Photo], strokes: Sequence[Strokes], settings: Settings, form: "_Form", runner: Runner
) -> Iterator[bytes | str]:
    """Each photo's record and then its sketch, if obstructions may be looked for; or why it cannot be read."""
    work = partial(_summarise, form)
    extras = form.sketched, form.trace and form.trace.digest
    bundles = bundled_each(strokes, settings.strokes)
    keys = [cache_key(key, extras) for key in record_keys(photos, bundles, settings)]
    tasks = [(photo.source, own) for photo, own in zip(photos, bundles, strict=True)]
    for start in range(0, len(tasks), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        progress = partial(_overall_progress, runner.progress, start, len(tasks[part.stop :]))
        yield from replace(runner, progress=progress).each(stage, work, tasks[part], keys[part])


def _findings(
    backdrop: Backdrop, results: Mapping[int, bytes], keys: Sequence[bytes], settings: Settings, runner: Runner
) -> Iterator[tuple[int, Strokes, str]]:
    """Search these photos' sketches. Gives each one's row, the gaps to make in it, and its camera's fault, if any."""
    drawn = [_sketch_in(result, settings) for result in results.values()]
    own_keys = [cache_key("finding", SEARCH_VERSION, backdrop.digest, keys[row]) for row in results]
    work = partial(_find, backdrop, settings.crop)
    findings = runner.each_file("Looking for obstructions", work, drawn, own_keys, batch_size=_SEARCHED_AT_ONCE)
    for row, finding in zip(results, findings, strict=True):
        strokes, camera = json.loads(finding)
        yield row, tuple(map(Stroke.from_json, strokes)), camera


def _find(backdrop: Backdrop, crop: Crop, sketch: np.ndarray) -> bytes:
    finding = search(backdrop, sketch)
    return json.dumps([[gap.to_json() for gap in rectangles(finding.cells, crop)], finding.camera]).encode()


def _overall_progress(progress: Progress, before: int, after: int, stage: str, done: int, total: int) -> None:
    progress(stage, before + done, before + total + after)


def _sketch_in(result: bytes, settings: Settings) -> np.ndarray:
    shape = sketch_shape(settings.recipe)
    return np.frombuffer(result[-2 * prod(shape) :], "<f2").reshape(shape)


def _problems(records: np.ndarray, settings: Settings) -> dict[int, tuple[str, str]]:
    hidden = (
        "no sky was found in it, or its mask covers the rest" if settings.sky else "all of it is masked or transparent"
    )
    problems: dict[int, tuple[str, str]] = {}
    for flags, problem in (
        (records["card"], ("blank", CARD_REASON)),
        (records["black"] > _NEARLY_ALL, ("blank", "it is black")),
        (records["white"] > _NEARLY_ALL, ("blank", "it is blown out to white")),
        (~records["mask"].any(axis=1), ("too_little_visible", hidden)),
    ):
        problems |= dict.fromkeys(np.flatnonzero(flags).tolist(), problem)
    return problems


@dataclass(frozen=True)
class _Form:
    """All that the record of a photo and its strokes depends on."""

    recipe: Recipe
    basis: tuple[int, int]
    precision: str  # of the moments
    sketched: bool
    trace: Trace | None

    @classmethod
    def of(cls, settings: Settings, *, sketched: bool, trace: Trace | None) -> "_Form":
        # A nonlinear model has so many moments that doubles would not fit, and it takes no differences of them.
        precision = "<f4" if settings.nonlinear else "<f8"
        return cls(settings.recipe, settings.summary_basis, precision, sketched, trace)

    @property
    def layout(self) -> np.dtype:
        channels, size = len(self.recipe.channels), space_of(self.recipe.grid, self.basis).size
        return np.dtype(
            [
                ("moments", self.precision, (channels, size)),
                ("squares", "<f8", (channels,)),
                ("signature", "<f2", (3 * SIGNATURE**2,)),
                ("texture", "<f2", (SIGNATURE**2,)),
                ("contrasts", "<f4", (3, STRETCHES)),
                ("visible", "<f4"),
                ("black", "<f4"),
                ("white", "<f4"),
                ("card", "?"),
                ("mask", "u1", (-(-prod(self.recipe.grid) // 8),)),
            ]
        )


def _summarise(form: _Form, tasks: list[tuple[Source, Strokes]]) -> list[bytes | str]:
    recipe = form.recipe
    results: list[bytes | str] = [b""] * len(tasks)
    views, contrasts = {}, np.full((len(tasks), 3, STRETCHES), np.nan)
    for at, (source, strokes) in enumerate(tasks):
        try:
            data = source.read()
            views[at] = recipe.view(data, source.file, strokes)
            if form.trace:
                pixels = views[at].pixels or recipe.in_detail.view(data, source.file, strokes).pixels
                assert pixels is not None
                contrasts[at] = form.trace.contrasts(pixels)
        except FileError as error:
            results[at] = error.reason
    if not views:
        return results
    batch, records = ViewBatch(list(views.values()), recipe), np.zeros(len(views), form.layout)
    for at, channel in enumerate(recipe.channels):
        summaries = summarise(batch.surface(channel), space_of(recipe.grid, form.basis))
        records["moments"][:, at], records["squares"][:, at] = summaries.moments, summaries.squares
    records["mask"] = np.packbits(batch.observed.reshape(len(views), -1), axis=1)
    records["contrasts"] = contrasts[list(views)]
    records["signature"] = batch.signatures()
    records["texture"] = roughness(batch, (SIGNATURE, SIGNATURE)).reshape(len(views), -1)
    records["visible"] = batch.cover.mean(axis=(1, 2))
    records["black"] = batch.share(batch.rgb.mean(axis=1) < 0.06)
    records["white"] = batch.share(batch.rgb.mean(axis=1) > 0.955)
    records["card"] = [view.is_card for view in views.values()]
    drawn = sketches(batch, list(views.values())) if form.sketched else np.empty((len(views), 0))
    for at, record, sketch in zip(views, records, drawn.astype("<f2"), strict=True):
        results[at] = record.tobytes() + sketch.tobytes()
    return results
