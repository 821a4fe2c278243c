"""Read photos into the small records that a model works on. Full-size pixels never pile up."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice
from math import prod
from typing import NamedTuple

import numpy as np

from pofrm.analysis.camera import Camera
from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.errors import FileError
from pofrm.features.channels import SIGNATURE, SampleBatch, roughness
from pofrm.features.haze.scene import CELLS, cell_contrasts
from pofrm.features.haze.trace import STRETCHES, Trace
from pofrm.features.obstructions.backdrop import Backdrop
from pofrm.features.obstructions.search import search
from pofrm.features.obstructions.sketch import rectangles, sketch_shape, sketches
from pofrm.features.views.edges import UsualEdges, in_shape
from pofrm.model.basis import Axis
from pofrm.model.space import Space
from pofrm.model.summaries import Summaries, distinct_masks, summarise
from pofrm.photos.masks.strokes import Stroke, Strokes, bundled_each, mask_stroke, rasterise
from pofrm.photos.placement import AS_IT_IS, Placement
from pofrm.photos.recipe import Recipe, random_gap
from pofrm.photos.sampling import Crop, Pixels
from pofrm.photos.spoiled import CARD_REASON
from pofrm.runtime.cache import cache_key
from pofrm.runtime.progress import Progress
from pofrm.runtime.runner import Runner

SEARCH_VERSION = 12  # rises whenever the same sketches would give another backdrop, or other gaps
Masks = Mapping[str, Strokes]  # by file: all strokes of each photo that has more than the mask for all

_CACHE_VERSION = 9  # rises whenever a photo's summary would come out differently
_AT_ONCE = 4096  # photos; their sketches are dropped before the next are read
_SEARCHED_AT_ONCE = 96  # sketches; the backdrop travels to a worker with each batch
_NO_CAMERA = Camera()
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
    cells: np.ndarray  # the scene's `cell_contrasts`; NaN for a photo of no view
    over_skyline: np.ndarray  # whether what was found in the way covers most of the skyline


class Place(NamedTuple):
    """A photo's view, counted from 1, and where it lies in that."""

    view: int
    placement: Placement = AS_IT_IS

    def to_json(self) -> list[float]:
        """Give it as a list of numbers."""
        return [self.view, *self.placement.numbers]

    @classmethod
    def from_json(cls, numbers: Sequence[float] | None) -> "Place | None":
        """Read what `to_json` gave."""
        return cls(int(numbers[0]), Placement(tuple(numbers[1:]))) if numbers else None


@dataclass(frozen=True, eq=False)
class Prepared:
    """One record for each photo. `problems` holds a status and a reason for those that no model can use."""

    settings: Settings
    records: np.ndarray
    problems: dict[int, tuple[str, str]]
    obstructed: np.ndarray
    cameras: np.ndarray
    over_skyline: np.ndarray
    views: np.ndarray  # each photo's, counted from 1; 0 for none
    placements: list[Placement]
    is_placed: np.ndarray  # whether the photo itself showed its place
    painted: list[Strokes]  # all its strokes, as they lie on it

    @classmethod
    def empty(cls, settings: Settings, count: int) -> "Prepared":
        """Make room for so many photos."""
        records = np.zeros(count, _Form.of(settings, Camera()).layout)
        for name in ("contrasts", "cells", "slip"):
            records[name] = np.nan
        return cls(
            settings=settings,
            records=records,
            problems={},
            obstructed=np.zeros(count, np.float32),
            cameras=np.full(count, "", object),
            over_skyline=np.zeros(count, bool),
            views=np.zeros(count, int),
            placements=[AS_IT_IS] * count,
            is_placed=np.zeros(count, bool),
            painted=[()] * count,
        )

    def put(self, rows: Sequence[int], part: "Prepared", view: int) -> None:
        """Take what has been prepared of some photos in one view, in place of what there was."""
        for name in ("records", "obstructed", "cameras", "over_skyline"):
            getattr(self, name)[rows] = getattr(part, name)
        self.views[rows] = view
        for at, row in enumerate(rows):
            self.placements[row], self.painted[row] = part.placements[at], part.painted[at]
            self.problems.pop(row, None)
        self.problems.update({rows[at]: problem for at, problem in part.problems.items()})

    def place_of(self, row: int) -> Place:
        """Give the place at which a photo has been prepared."""
        return Place(int(self.views[row]), self.placements[row])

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
            cells=self.records["cells"][rows],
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
    camera: Camera = _NO_CAMERA,
    placements: Sequence[Placement] | None = None,
) -> Prepared:
    """Read each photo of one view into a small record: its summaries, its look, and the contrasts that tell haze.

    With a backdrop, a photo in which something is in the way is read again, with that as a gap.
    """
    prepared, backdrop = Prepared.empty(settings, len(photos)), camera.backdrop
    prepared.placements[:] = placements or prepared.placements
    tasks = _tasks(photos, settings, masks, camera, prepared.placements, random_gaps=random_gaps)
    prepared.painted[:] = [task.strokes for task in tasks]
    settings, records = camera.own_settings(settings), prepared.records
    form = _Form.of(settings, camera, sketched=backdrop is not None)
    failures: dict[int, str] = {}
    in_the_way: dict[int, Strokes] = {}
    keys = _keys(tasks, settings) if backdrop else []
    results = enumerate(_summarised("Preparing photos", tasks, settings, form, runner))
    while part := dict(islice(results, _AT_ONCE)):
        failures |= {row: result for row, result in part.items() if isinstance(result, str)}
        read = {row: result for row, result in part.items() if isinstance(result, bytes)}
        for row, result in read.items():
            records[row : row + 1] = np.frombuffer(result, records.dtype, 1)
        if backdrop:
            for row, gaps, sign in _findings(backdrop, read, keys, settings, runner):
                prepared.cameras[row] = sign
                if gaps:
                    in_the_way[row] = tuple(map(tasks[row].placement.move_stroke, gaps))
        del part, read

    visible, contrasts, slips = (records[name].copy() for name in ("visible", "contrasts", "slip"))
    again = [_above(gaps, tasks[row], settings) for row, gaps in in_the_way.items()]
    for row, anew in zip(
        in_the_way, _summarised("Leaving out obstructions", again, settings, form, runner), strict=True
    ):
        if isinstance(anew, str):
            failures[row] = anew
        else:
            records[row : row + 1] = np.frombuffer(anew, records.dtype, 1)
    records["slip"] = slips
    # What is found over most of the skyline may be a wall of smoke, and in any case it hides the far view.
    lost = np.isnan(records["contrasts"]).mean(axis=(1, 2)) > 0.5
    records["contrasts"][lost] = contrasts[lost]
    prepared.over_skyline[:] = lost & (camera.trace is not None)
    prepared.obstructed[:] = visible - records["visible"]
    prepared.problems.update(_problems(records, settings) | {row: ("unreadable", why) for row, why in failures.items()})
    return prepared


def read_sketches(
    photos: Sequence[Photo],
    settings: Settings,
    masks: Masks,
    runner: Runner,
    camera: Camera,
    placement: Placement = AS_IT_IS,
) -> list[np.ndarray]:
    """Sketch those training photos that can be read. A fit with the same camera then finds them in the cache."""
    tasks = _tasks(photos, settings, masks, camera, [placement] * len(photos), random_gaps=True)
    settings = camera.own_settings(settings)
    results = _summarised(
        "Learning the camera's view", tasks, settings, _Form.of(settings, camera, sketched=True), runner
    )
    return [_sketch_in(result, settings) for result in results if not isinstance(result, str)]


class _Task(NamedTuple):
    """A photo, with its strokes as they lie on it, and its place in the view."""

    photo: Photo
    strokes: Strokes
    placement: Placement


def _tasks(
    photos: Sequence[Photo],
    settings: Settings,
    masks: Masks,
    camera: Camera,
    placements: Sequence[Placement],
    *,
    random_gaps: bool,
) -> list[_Task]:
    tasks = []
    for photo, placement in zip(photos, placements, strict=True):
        painted = strokes_of(photo.file, settings, masks, random_gaps=random_gaps)
        tasks.append(_Task(photo, camera.strokes_on(placement, painted, settings.strokes), placement))
    return tasks


def _above(gaps: Strokes, task: _Task, settings: Settings) -> _Task:
    """Put what was found in the way beneath a photo's strokes, so that its own eraser overrules that."""
    return task._replace(strokes=gaps + task.strokes + kept_hidden(gaps, task.strokes, settings.strokes, task.photo))


def _keys(tasks: Sequence[_Task], settings: Settings) -> list[bytes]:
    keys = record_keys([task.photo for task in tasks], [task.strokes for task in tasks], settings)
    return [key + repr(task.placement.numbers).encode() for key, task in zip(keys, tasks, strict=True)]


def record_keys(photos: Sequence[Photo], strokes: Sequence[Strokes], settings: Settings) -> list[bytes]:
    """Give each photo a cache key that changes with its bytes, its strokes and the way in which it is read."""
    common = cache_key("summary", _CACHE_VERSION, settings.recipe, settings.summary_basis, settings.nonlinear)
    return [
        cache_key(common, photo.digest, [stroke.key for stroke in own])
        for photo, own in zip(photos, strokes, strict=True)
    ]


def _summarised(
    stage: str, tasks: Sequence[_Task], settings: Settings, form: "_Form", runner: Runner
) -> Iterator[bytes | str]:
    """Give each photo's record and then its sketch, if obstructions may be looked for; or why it cannot be read."""
    work = partial(_summarise, form)
    extras = form.sketched, form.has_view, form.edges and form.edges.digest, form.trace and form.trace.digest
    bundles = bundled_each([task.strokes for task in tasks], settings.strokes)
    tasks = [task._replace(strokes=own) for task, own in zip(tasks, bundles, strict=True)]
    keys = [cache_key(key, extras) for key in _keys(tasks, settings)]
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
    has_view: bool
    edges: UsualEdges | None
    trace: Trace | None

    @classmethod
    def of(cls, settings: Settings, camera: Camera, *, sketched: bool = False) -> "_Form":
        # A nonlinear model has so many moments that doubles would not fit, and it takes no differences of them.
        precision, view = "<f4" if settings.nonlinear else "<f8", camera.view
        return cls(
            settings.recipe,
            settings.summary_basis,
            precision,
            sketched,
            view is not None,
            view.edges if view else None,
            camera.trace,
        )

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
                ("cells", "<f2", (CELLS + 1,)),
                ("slip", "<f4", (3,)),  # down and across, in fractions of the crop, and the likeness there
                ("visible", "<f4"),
                ("black", "<f4"),
                ("white", "<f4"),
                ("card", "?"),
                ("mask", "u1", (-(-prod(self.recipe.grid) // 8),)),
            ]
        )


def _summarise(form: _Form, tasks: list[_Task]) -> list[bytes | str]:
    recipe = form.recipe
    results: list[bytes | str] = [b""] * len(tasks)
    samples, details = {}, {}
    for at, (photo, strokes, placement) in enumerate(tasks):
        try:
            data = photo.source.read()
            samples[at] = recipe.sample(data, photo.file, strokes, placement)
            if form.has_view:
                details[at] = samples[at].pixels or recipe.in_detail.sample(data, photo.file, strokes, placement).pixels
        except FileError as error:
            results[at] = error.reason
    if not samples:
        return results
    batch, records = SampleBatch(list(samples.values()), recipe), np.zeros(len(samples), form.layout)
    for at, channel in enumerate(recipe.channels):
        summaries = summarise(batch.surface(channel), space_of(recipe.grid, form.basis))
        records["moments"][:, at], records["squares"][:, at] = summaries.moments, summaries.squares
    records["mask"] = np.packbits(batch.observed.reshape(len(samples), -1), axis=1)
    records["signature"] = batch.signatures()
    records["texture"] = roughness(batch, (SIGNATURE, SIGNATURE)).reshape(len(samples), -1)
    records["visible"] = batch.cover.mean(axis=(1, 2))
    records["black"] = batch.share(batch.rgb.mean(axis=1) < 0.06)
    records["white"] = batch.share(batch.rgb.mean(axis=1) > 0.955)
    records["card"] = [sample.is_card for sample in samples.values()]
    drawn = sketches(batch, list(samples.values())) if form.sketched else np.empty((len(samples), 0))
    for at, record, sketch in zip(samples, records, drawn.astype("<f2"), strict=True):
        _measure_view(record, form, details.get(at))
        results[at] = record.tobytes() + sketch.tobytes()
    return results


def _measure_view(record: np.void, form: _Form, pixels: Pixels | None) -> None:
    """Fill in how far a photo has slipped, and the contrasts of its scene and its skyline."""
    record["cells"] = cell_contrasts(pixels) if pixels else np.nan
    record["slip"] = record["contrasts"] = np.nan
    if pixels and form.edges and (frame := in_shape(pixels, form.edges.shape)):
        slip = form.edges.slip_of(frame)
        record["slip"] = (*np.divide(slip.offset, form.edges.shape), slip.likeness)
        if form.trace:
            record["contrasts"] = form.trace.contrasts(frame, slip.offset)
