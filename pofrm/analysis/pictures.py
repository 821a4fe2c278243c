"""Make pictures for people to look at: thumbnails, previews, and what a model sees of a photo."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from PIL import Image
from scipy.ndimage import binary_opening

from pofrm.analysis.automasks import sky_gaps
from pofrm.analysis.scanning import Photo
from pofrm.errors import FileError
from pofrm.features.channels import SampleBatch
from pofrm.photos.decode import Header, fitted_size, preview, to_jpeg
from pofrm.photos.masks.strokes import Strokes, mask_stroke, rasterise
from pofrm.photos.placement import AS_IT_IS, Placement
from pofrm.photos.recipe import WHOLE, Crop, Recipe
from pofrm.photos.resample import Mask, stretch
from pofrm.photos.sampling import sample_photo
from pofrm.photos.sources import Source
from pofrm.runtime.cache import cache_key
from pofrm.runtime.runner import Runner

THUMBNAIL, PREVIEW = 260, 900  # pixels on the longest side
_LONGEST = 640  # pixels, of a photo that is lined up, and of the picture of what is lost
_GAP_STRIPE, _GAP_GROUND = (230, 159, 0), (245, 240, 230)


def pictures(photos: Sequence[Photo], runner: Runner, longest: int = THUMBNAIL) -> list[bytes | str]:
    """Make a small JPEG of each photo, or give the reason why it cannot be read."""
    keys = [cache_key("picture", 1, photo.digest, longest) for photo in photos]
    return runner.each_file("Making thumbnails", partial(_shrink, longest), [photo.source for photo in photos], keys)


def picture(photo: Photo, runner: Runner, longest: int = PREVIEW) -> bytes:
    """Make a JPEG of one photo. Raises FileError if it cannot be read."""
    found = pictures([photo], runner, longest)[0]
    if isinstance(found, str):
        raise FileError(photo.file, found)
    return found


def _shrink(longest: int, source: Source) -> bytes:
    return to_jpeg(preview(source.read(), source.file, longest), 80)


@lru_cache(maxsize=128)
def lined_up_picture(
    photo: Photo, placement: Placement, aspect: float, strokes: Strokes = (), crop: Crop = WHOLE
) -> bytes:
    """Make a JPEG of a photo in the frame of its view, which has this `aspect`. Its gaps are hatched."""
    left, top, right, bottom = crop
    width, height = fitted_size(
        Header(round(1e4 * aspect * (right - left)), round(1e4 * (bottom - top)), None), _LONGEST
    )
    data = photo.source.read()
    sample = sample_photo(data, photo.file, strokes=strokes, crop=crop, shape=(height, width), placement=placement)
    stripes = np.add.outer(np.arange(height), np.arange(width)) % 12 < 2
    hatching = np.where(stripes[..., None], _GAP_STRIPE, _GAP_GROUND)
    levels = np.where(sample.cover[..., None] > 0.5, np.rint(255 * sample.rgb), hatching)
    return to_jpeg(Image.fromarray(levels.astype(np.uint8)), 85)


@dataclass(frozen=True, eq=False)
class Sight:
    """What a model sees of one photo, and what it does not."""

    surfaces: dict[str, np.ndarray]  # by channel, on the model's grid, with NaN in the gaps
    not_sky: Strokes  # the automatic sky mask, if the recipe has one, before any eraser
    lost: Strokes  # what no mask covers, and yet the model does not see
    hidden: float  # the share of the crop that it does not see, for whatever reason


@lru_cache(maxsize=8)
def sight_of(photo: Photo, recipe: Recipe, strokes: Strokes, placement: Placement = AS_IT_IS) -> Sight:
    """Work out what a model sees of a photo with these strokes.

    A cell that is mostly hidden is dropped whole, and a large JPEG loses the blocks that a stroke touches.
    """
    data = photo.source.read()
    batch = SampleBatch([recipe.sample(data, photo.file, strokes, placement)], recipe)
    observed = batch.observed[0]
    not_sky = (mask_stroke(sky_gaps(photo, strokes)),) if recipe.sky else ()

    width, height = fitted_size(Header(photo.width, photo.height, None), _LONGEST)
    unseen = _over_photo(~observed & (placement == AS_IT_IS), recipe.crop, (height, width))
    if (pixels := recipe.hidden(data, photo.file, not_sky + strokes)) is not None:
        unseen |= stretch(pixels, (height, width))
    lost = binary_opening(unseen & ~rasterise(not_sky + strokes, (height, width)), np.ones((2, 2)))
    return Sight(
        surfaces={name: batch.surface(name)[0] for name in recipe.channels},
        not_sky=not_sky,
        lost=(mask_stroke(lost),) if lost.any() else (),
        hidden=round(1 - float(np.mean(batch.cover[0] * observed)), 5),
    )


def _over_photo(cells: Mask, crop: Crop, shape: tuple[int, int]) -> Mask:
    """A grid over the crop, as a mask of the whole photo."""
    height, width = shape
    left, top, right, bottom = (round(edge * side) for edge, side in zip(crop, (width, height) * 2, strict=True))
    mask = np.zeros(shape, bool)
    if left < right and top < bottom:
        mask[top:bottom, left:right] = stretch(cells, (bottom - top, right - left))
    return mask
