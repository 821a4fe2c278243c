"""Mask photos automatically: the obstructions in a fixed camera's view, and all that is not sky."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from pofrm.analysis.camera import Camera
from pofrm.analysis.preparing import Masks, read_sketches
from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.errors import FileError, PofrmError
from pofrm.features.obstructions.search import search
from pofrm.features.obstructions.sketch import rectangles
from pofrm.photos.decode import fitted_size, read_header
from pofrm.photos.masks.strokes import Strokes, mask_png
from pofrm.photos.placement import AS_IT_IS, Placement
from pofrm.photos.recipe import not_sky
from pofrm.photos.sampling import FINDER_SIDE, sample_photo
from pofrm.photos.sources import Source
from pofrm.runtime.cache import cache_key
from pofrm.runtime.progress import Progress
from pofrm.runtime.runner import Runner

_FRAMES = 40  # spread over the whole series
_NO_SKY = b"0"


def found_strokes(
    photo: Photo, camera: Camera, settings: Settings, masks: Masks, runner: Runner, placement: Placement = AS_IT_IS
) -> Strokes:
    """Find what is in the way in a photo, as rectangles. They go beneath its strokes, where an eraser clears them."""
    if camera.backdrop is None:
        return ()
    for sketch in read_sketches([photo], settings, masks, runner, camera, placement):
        cells = search(camera.backdrop, sketch).cells
        return tuple(map(placement.move_stroke, rectangles(cells, camera.crop(settings))))
    return ()


def photo_masks(photos: Sequence[Photo], runner: Runner) -> Iterator[tuple[bytes | None, str | None]]:
    """Find each photo's sky. Gives its mask as PNG if it can be read, and what is wrong with it, if anything."""
    keys = [cache_key("sky", 1, photo.digest) for photo in photos]
    for found in runner.each_file("Finding the sky", _find, [photo.source for photo in photos], keys):
        if isinstance(found, str):
            yield None, found
        else:
            yield found[1:], "no sky was found, so its mask covers all of it" if found[:1] == _NO_SKY else None


def camera_mask(photos: Sequence[Photo], progress: Progress) -> np.ndarray:
    """Mark all that is not steadily sky in a fixed camera's frames."""
    from pofrm.photos.masks.sky import steady_sky

    picks = np.unique(np.linspace(0, len(photos) - 1, _FRAMES).astype(int))

    def frames() -> Iterator[np.ndarray]:
        for done, at in enumerate(picks):
            progress("Finding the sky", done, len(picks))
            with suppress(FileError):
                yield _small(photos[at].source)[0]

    sky = steady_sky(frames())
    if not sky.any():
        raise PofrmError("No part of these photos is sky in most of them. Are they from one fixed camera, by day?")
    return ~sky


def sky_gaps(photo: Photo, strokes: Strokes) -> np.ndarray:
    """Mark what is no sky in a photo that has these strokes, before their erasers correct it."""
    found = []

    def find(rgb: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        found.append(not_sky(rgb, gaps))
        return found[0]

    sample_photo(photo.source.read(), photo.file, strokes=strokes, shape=(FINDER_SIDE, FINDER_SIDE), find_gaps=find)
    return found[0]


def _small(source: Source) -> tuple[np.ndarray, np.ndarray]:
    data = source.read()
    width, height = fitted_size(read_header(data, source.file), FINDER_SIDE)
    view = sample_photo(data, source.file, shape=(height, width))
    return np.rint(view.rgb * 255).astype(np.uint8), view.cover == 0


def _find(source: Source) -> bytes:
    mask = not_sky(*_small(source))
    return (_NO_SKY if mask.all() else b"1") + mask_png(mask)
