"""Learn how one view looks: its usual edges, its landmarks, its skyline, a clear day, and its backdrop."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from PIL import Image
from scipy.ndimage import binary_dilation

from pofrm.analysis.camera import Camera
from pofrm.analysis.placing import landmarks_of
from pofrm.analysis.preparing import SEARCH_VERSION, Masks, read_sketches, record_keys, strokes_of
from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.features.familiarity.prototypes import known_mean
from pofrm.features.haze.scene import cell_contrasts
from pofrm.features.haze.trace import Trace, daytime, find_trace
from pofrm.features.obstructions.backdrop import Backdrop
from pofrm.features.obstructions.learning import FEWEST_FRAMES, learn
from pofrm.features.views.edges import BY_CHANCE, IN_PLACE, STILL, UsualEdges, in_shape
from pofrm.features.views.landmarks import Landmarks
from pofrm.features.views.view import clear_picture
from pofrm.photos.masks.strokes import Strokes, bundled_each, rasterise
from pofrm.photos.placement import AS_IT_IS, Placement
from pofrm.photos.recipe import Recipe
from pofrm.photos.sampling import Pixels
from pofrm.photos.sources import Source
from pofrm.runtime.cache import cache_key, pack_arrays, unpack_arrays
from pofrm.runtime.runner import Runner

FOR_SCENERY = 120  # photos
_FOR_STILLNESS, _FOR_BACKDROP = 48, 400
_VERSION = 5  # rises whenever the same photos would give another answer
_STILL_SHARE = 0.6  # of a fixed camera's daytime frames, that are in its usual place
_ALIKE_SHARE = 0.8  # of those, that are like the most usual one
_REFERENCES = 10
_FEW_PAINTED = 0.1  # of the photos
_MASK_SIDE, _MARGIN = 2048, 5  # pixels: at which a mask is drawn, and by which it grows in the clear picture


def is_still(photos: Sequence[Photo], settings: Settings, masks: Masks, runner: Runner) -> bool:
    """Tell whether most daytime photos have the same edges in the same place, as those of a fixed camera do."""
    if len(photos) < FEWEST_FRAMES:
        return False
    sample = _Sample(Camera(), photos[:_FOR_STILLNESS], settings, masks)
    key = cache_key("still", sample.keys)
    if (stored := runner.cache.get([key]).get(key)) is not None:
        return stored == b"1"
    frames = sample.read(runner)
    if len(frames) < FEWEST_FRAMES:
        return False
    by_day = list(daytime(frames).values())
    still = len(by_day) >= FEWEST_FRAMES / 4 and _share_one_place(by_day)
    if len(frames) == len(sample.keys):  # a photo that cannot be read now may be back next time
        runner.cache.put({key: b"1" if still else b"0"})
    return still


def _share_one_place(frames: Sequence[Pixels]) -> bool:
    """Tell whether most frames have the usual edges, and are like each other. Two scenes would blend in the median."""
    edges = UsualEdges.learn(frames)
    in_place = [frame for frame in frames if _is_in_place(edges, frame)]
    if len(in_place) < _STILL_SHARE * len(frames):
        return False
    likest = UsualEdges.learn([max(in_place, key=lambda frame: edges.slip_of(frame).likeness)])
    return bool(np.mean([likest.slip_of(frame).likeness >= BY_CHANCE for frame in in_place]) >= _ALIKE_SHARE)


def learn_scenery(
    camera: Camera,
    photos: Sequence[Photo],
    settings: Settings,
    masks: Masks,
    runner: Runner,
    placements: Sequence[Placement] | None = None,
) -> Camera:
    """Give a view its edges and its clear picture. A fixed one also gets its skyline, and landmarks if it has none."""
    view, photos = camera.view, photos[:FOR_SCENERY]
    assert view is not None
    sample = _Sample(camera, photos, settings, masks, placements)
    key = cache_key("scenery", sample.keys, sample.withheld, view.fixed)
    if (stored := runner.cache.get([key]).get(key)) is not None:
        arrays = unpack_arrays(stored)
    else:
        frames = sample.read(runner)
        arrays = _scenery(frames, sample.withheld, fixed=view.fixed)
        if len(frames) == len(photos):
            runner.cache.put({key: pack_arrays(arrays)})
    view = replace(view, picture=arrays.get("picture"))
    if "edges" in arrays:
        view = replace(view, edges=UsualEdges(arrays["edges"]))
    if "typical" in arrays and not view.references and settings.preset != "paper":
        typical = [photos[at] for at in arrays["typical"]]
        view = replace(view, references=tuple(landmarks_of(typical, runner).values()))
    return replace(camera, view=view, trace=Trace.from_arrays(arrays) if "rows" in arrays else None)


def with_mask_blanked(camera: Camera, settings: Settings) -> Camera:
    """Take what is painted over in all photos out of the clear picture and the landmarks, which a model file holds."""
    view, strokes = camera.view, camera.strokes_on(AS_IT_IS, settings.strokes, settings.strokes)
    if view is None or not strokes:
        return camera
    painted = rasterise(strokes, (_MASK_SIDE, _MASK_SIDE))
    view = replace(view, references=tuple(_unpainted(each, painted) for each in view.references))
    if view.picture is not None:  # a photo's own eraser may have bared it
        picture, box = view.picture.copy(), tuple(edge * _MASK_SIDE for edge in camera.crop(settings))
        small = Image.fromarray(painted).convert("F").resize(picture.shape[1::-1], Image.Resampling.BOX, box)  # type: ignore[arg-type]
        picture[binary_dilation(np.asarray(small) > 0, iterations=_MARGIN)] = 128
        view = replace(view, picture=picture)
    return replace(camera, view=view)


def learn_backdrop(
    photos: Sequence[Photo], camera: Camera, settings: Settings, masks: Masks, runner: Runner
) -> Backdrop | None:
    """Learn the view against which obstructions are looked for, if the settings want that and the photos suffice."""
    if not (camera.fixed if settings.auto_gaps is None else settings.auto_gaps) or len(photos) < FEWEST_FRAMES:
        return None
    sample = sorted(photos[:_FOR_BACKDROP], key=lambda photo: (str(photo.time), photo.file))
    strokes = [strokes_of(photo.file, settings, masks, random_gaps=True) for photo in sample]
    keys = record_keys(sample, strokes, camera.own_settings(settings))
    key = cache_key("backdrop", SEARCH_VERSION, camera.fixed, sorted(camera.anchors.items()), keys)
    if (stored := runner.cache.get([key]).get(key)) is not None:
        return Backdrop.from_arrays(unpack_arrays(stored))
    sketches = read_sketches(sample, settings, masks, runner, camera)
    if len(sketches) < FEWEST_FRAMES:
        return None
    backdrop = learn(np.array(sketches, np.float32), fixed=camera.fixed)
    if len(sketches) == len(sample):
        runner.cache.put({key: pack_arrays(backdrop.to_arrays())})
    return backdrop


class _Sample:
    """Some photos of a view, to be read in fine detail whatever the model sees."""

    def __init__(
        self,
        camera: Camera,
        photos: Sequence[Photo],
        settings: Settings,
        masks: Masks,
        placements: Sequence[Placement] | None = None,
    ) -> None:
        # A new skyline has every photo measured again. It is made of quantiles, which a few strokes cannot move.
        self.withheld = [at for at, photo in enumerate(photos) if photo.file in masks]  # from the clear picture
        if len(self.withheld) <= _FEW_PAINTED * len(photos):
            masks = {}
        else:
            self.withheld = []
        placements = placements or [AS_IT_IS] * len(photos)
        painted = [
            camera.strokes_on(placement, strokes_of(photo.file, settings, masks, random_gaps=True), settings.strokes)
            for photo, placement in zip(photos, placements, strict=True)
        ]
        self._recipe = camera.own_settings(settings).recipe.in_detail
        sources = [photo.source for photo in photos]
        self._tasks = list(zip(sources, bundled_each(painted, settings.strokes), placements, strict=True))
        self.keys = [
            cache_key("pixels", _VERSION, self._recipe, photo.digest, [stroke.key for stroke in strokes], placement)
            for photo, (_, strokes, placement) in zip(photos, self._tasks, strict=True)
        ]

    def read(self, runner: Runner) -> dict[int, Pixels]:
        """Give the pixels of those photos that can be read, by their places."""
        results = runner.each_file("Looking at the view", partial(_pixels, self._recipe), self._tasks, self.keys)
        unpacked = {at: unpack_arrays(each) for at, each in enumerate(results) if isinstance(each, bytes)}
        return {at: Pixels(each["levels"] / np.float32(255), each.get("cover")) for at, each in unpacked.items()}


def _pixels(recipe: Recipe, task: tuple[Source, Strokes, Placement]) -> bytes:
    source, strokes, placement = task
    pixels = recipe.sample(source.read(), source.file, strokes, placement).pixels
    assert pixels is not None
    levels = {"levels": np.rint(pixels.rgb * 255).astype(np.uint8)}
    return pack_arrays(levels if pixels.cover is None else levels | {"cover": pixels.cover})


def _scenery(frames: dict[int, Pixels], withheld: Sequence[int], *, fixed: bool) -> dict[str, np.ndarray]:
    """Learn the arrays that `learn_scenery` needs. `typical` has the places of frames in all kinds of light."""
    by_day = daytime(frames) if frames else {}
    if not by_day:
        return {}
    edges = UsualEdges.learn(list(by_day.values()))
    offsets = {at: edges.slip_of(frame).offset for at, frame in by_day.items()}
    arrays, trace = {"edges": edges.strengths}, None
    if fixed:
        trace = find_trace(list(by_day.values()), list(offsets.values()))
        in_place = sorted(
            (at for at in frames if _is_in_place(edges, frames[at])), key=lambda at: frames[at].rgb.mean()
        )
        typical = [
            in_place[at] for at in np.unique(np.linspace(0, len(in_place) - 1, _REFERENCES).astype(int)) if in_place
        ]
        arrays |= {"typical": np.array(typical, int)} | (trace.to_arrays() if trace else {})
    if shown := [at for at in by_day if at not in withheld]:
        contrasts = [trace.contrasts(by_day[at], offsets[at]) if trace else cell_contrasts(by_day[at]) for at in shown]
        clearness = [float(known_mean(each.ravel())) for each in contrasts]
        arrays["picture"] = clear_picture([by_day[at] for at in shown], [offsets[at] for at in shown], clearness)
    return arrays


def _is_in_place(edges: UsualEdges, frame: Pixels) -> bool:
    fitted = in_shape(frame, edges.shape)
    if fitted is None:
        return False
    slip = edges.slip_of(fitted)
    return slip.likeness >= IN_PLACE and max(np.abs(slip.offset) / edges.shape) <= STILL


def _unpainted(landmarks: Landmarks, painted: np.ndarray) -> Landmarks:
    columns, rows = np.clip(landmarks.points * _MASK_SIDE, 0, _MASK_SIDE - 1).astype(int).T
    return landmarks[~painted[rows, columns]]
