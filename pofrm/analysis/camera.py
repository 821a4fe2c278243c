"""Learn from the training photos whether their camera is fixed, where its skyline runs, and how its view looks."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from PIL import Image
from scipy.ndimage import binary_dilation

from pofrm.analysis.preparing import SEARCH_VERSION, Masks, read_sketches, record_keys, strokes_of
from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.features.channels import ViewBatch
from pofrm.features.haze.trace import Trace, find_trace
from pofrm.features.obstructions.backdrop import Backdrop
from pofrm.features.obstructions.camera import is_fixed
from pofrm.features.obstructions.learning import FEWEST_FRAMES, learn
from pofrm.features.obstructions.sketch import sketches
from pofrm.photos.masks.strokes import Strokes, bundled_each, rasterise
from pofrm.photos.recipe import Recipe
from pofrm.photos.sources import Source
from pofrm.photos.view import Pixels
from pofrm.runtime.cache import cache_key
from pofrm.runtime.runner import Runner
from pofrm.runtime.threads import one_blas_thread

_VERSION = 1  # rises whenever the same photos would give another answer or another skyline
_FOR_FIXED, _FOR_SKYLINE, _FOR_BACKDROP = 48, 120, 400  # photos
_FEW_PAINTED = 0.1  # of the photos
_MASK_SIDE, _MARGIN = 2048, 5  # pixels: at which a mask is drawn, and by which it grows in the clear view


@dataclass(frozen=True, eq=False)
class Camera:
    """What the training photos say about their camera."""

    fixed: bool = False
    trace: Trace | None = None  # None if no skyline was found
    backdrop: Backdrop | None = None  # None if no obstructions are looked for


def learn_camera(photos: Sequence[Photo], settings: Settings, masks: Masks, runner: Runner) -> Camera:
    """Learn all that needs no readings. Each part comes from a sample of the photos, and is cached."""
    if len(photos) < FEWEST_FRAMES:
        return Camera()
    # Chosen by content, so that the sample seldom changes when a photo comes or goes.
    shuffled = sorted(photos, key=lambda photo: photo.digest)
    with one_blas_thread():
        fixed, trace = _survey(shuffled, settings, masks, runner)
        trace = trace and with_mask_blanked(trace, settings)
        wanted = fixed if settings.auto_gaps is None else settings.auto_gaps
        if not wanted:
            return Camera(fixed, trace)
        return Camera(fixed, trace, _backdrop(shuffled[:_FOR_BACKDROP], Camera(fixed, trace), settings, masks, runner))


def with_mask_blanked(trace: Trace, settings: Settings) -> Trace:
    """Grey the mask for all photos in the clear view, which is published. A photo's own eraser may have bared it."""
    if not settings.strokes:
        return trace
    whole = Image.fromarray(rasterise(settings.strokes, (_MASK_SIDE, _MASK_SIDE))).convert("F")
    left, top, right, bottom = (edge * _MASK_SIDE for edge in settings.crop)
    height, width, _ = trace.clear_view.shape
    covered = np.asarray(whole.resize((width, height), Image.Resampling.BOX, (left, top, right, bottom))) > 0
    view = trace.clear_view.copy()
    view[binary_dilation(covered, iterations=_MARGIN)] = 128
    return replace(trace, clear_view=view)


def why_no_skyline(camera: Camera, settings: Settings) -> str:
    """The likeliest cause, as a clause."""
    if not camera.fixed:
        return f"it takes at least {FEWEST_FRAMES} photos from one fixed camera"
    if settings.sky:
        return "all but the sky is masked"
    return "too few daytime photos show something dark against the sky, within the crop and outside the masks"


def _survey(photos: Sequence[Photo], settings: Settings, masks: Masks, runner: Runner) -> tuple[bool, Trace | None]:
    """Whether the camera is fixed, and if so its skyline. Both are told from fine detail, whatever the model sees."""
    sample, recipe = photos[:_FOR_SKYLINE], settings.recipe.in_detail
    # A new skyline has every photo measured again. It is made of quantiles, which a few photos' strokes cannot move.
    withheld = [photo.file in masks for photo in sample]
    if sum(withheld) <= _FEW_PAINTED * len(sample):
        masks = {}
    else:
        withheld = [False] * len(sample)
    painted = [strokes_of(photo.file, settings, masks, random_gaps=True) for photo in sample]
    tasks = [(photo.source, own) for photo, own in zip(sample, bundled_each(painted, settings.strokes), strict=True)]
    keys = [
        cache_key("glance", _VERSION, recipe, photo.digest, [stroke.key for stroke in strokes])
        for photo, (_, strokes) in zip(sample, tasks, strict=True)
    ]
    key = cache_key("survey", keys, withheld)
    if (stored := runner.cache.get([key]).get(key)) is not None:
        arrays = _unpack(stored)
        return bool(arrays["fixed"]), Trace.from_arrays(arrays) if "rows" in arrays else None

    def read(part: slice) -> list[dict[str, np.ndarray]]:
        found = runner.each_file("Looking at the camera", partial(_glance, recipe), tasks[part], keys[part])
        pairs = zip(found, withheld[part], strict=True)
        return [_unpack(each) | {"withheld": np.array(flag)} for each, flag in pairs if isinstance(each, bytes)]

    glances, asked = read(slice(_FOR_FIXED)), min(_FOR_FIXED, len(sample))
    fixed = len(glances) >= FEWEST_FRAMES and is_fixed(np.array([each["sketch"] for each in glances]))
    trace = None
    if fixed:
        glances, asked = glances + read(slice(_FOR_FIXED, None)), len(sample)
        frames = [Pixels(each["levels"] / np.float32(255), each.get("cover")) for each in glances]
        trace = find_trace(frames, withheld={at for at, each in enumerate(glances) if each["withheld"]})
    if len(glances) == asked:  # a photo that cannot be read now may be back next time
        runner.cache.put({key: _pack({"fixed": np.array(fixed)} | (trace.to_arrays() if trace else {}))})
    return fixed, trace


def _glance(recipe: Recipe, task: tuple[Source, Strokes]) -> bytes:
    """One photo's sketch and fine pixels."""
    source, strokes = task
    view = recipe.view(source.read(), source.file, strokes)
    assert view.pixels is not None
    arrays = {
        "sketch": sketches(ViewBatch([view], recipe), [view])[0],
        "levels": np.rint(view.pixels.rgb * 255).astype(np.uint8),
    }
    if view.pixels.cover is not None:
        arrays["cover"] = view.pixels.cover
    return _pack(arrays)


def _backdrop(
    photos: Sequence[Photo], camera: Camera, settings: Settings, masks: Masks, runner: Runner
) -> Backdrop | None:
    sample = sorted(photos, key=lambda photo: (str(photo.time), photo.file))
    strokes = [strokes_of(photo.file, settings, masks, random_gaps=True) for photo in sample]
    key = cache_key("backdrop", SEARCH_VERSION, camera.fixed, record_keys(sample, strokes, settings))
    if (stored := runner.cache.get([key]).get(key)) is not None:
        return Backdrop.from_arrays(_unpack(stored))
    drawn = read_sketches(sample, settings, masks, runner, camera.trace)
    if len(drawn) < FEWEST_FRAMES:
        return None
    backdrop = learn(np.array(drawn, np.float32), fixed=camera.fixed)
    if len(drawn) == len(sample):
        runner.cache.put({key: _pack(backdrop.to_arrays())})
    return backdrop


def _pack(arrays: Mapping[str, Any]) -> bytes:
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    return stream.getvalue()


def _unpack(data: bytes) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(data)) as arrays:
        return dict(arrays)
