"""Take what a mask covers out of a photo, for copies that are kept or shown."""

import io
from functools import lru_cache

import numpy as np
from PIL import Image
from scipy.ndimage import maximum_filter

from pofrm.photos.decode import decode, fitted_size, preview
from pofrm.photos.masks.strokes import Strokes, rasterise
from pofrm.photos.sampling import touched_blocks

LONGEST_WEBP = 16_383  # pixels, the format's limit
_SWAY = 0.02  # of a frame's longest side; a camera can shift by about so much without being found out


def blanked(data: bytes, file: str, longest: int, mask: Strokes) -> Image.Image:
    """Make a `preview` that is transparent under the mask. Nothing beneath it has a part in any pixel that is left.

    So the mask gets a margin, and a JPEG loses each block that it touches, and the next pixel, where colour bleeds.
    """
    if not mask:
        return preview(data, file, longest)
    photo = decode(data, file, lambda header: max(header.width, header.height) / longest)
    gaps = _with_margin(mask, (photo.header.height, photo.header.width))
    if photo.block != (1, 1):
        gaps = maximum_filter(touched_blocks(gaps, photo), 3)
    image = photo.image.convert("RGBA")
    image.paste((128, 128, 128, 0), mask=Image.fromarray(gaps))
    image = image.resize(fitted_size(photo.header, longest), Image.Resampling.BICUBIC, photo.box())
    image.info = {}
    return image


def to_webp(image: Image.Image) -> bytes:
    """Encode an image to fit on. Its transparent pixels stay so, and a fit takes them as gaps."""
    stream = io.BytesIO()
    image.save(stream, "WEBP", quality=95, method=1, exact=True)
    return stream.getvalue()


@lru_cache(maxsize=4)
def _with_margin(mask: Strokes, shape: tuple[int, int]) -> np.ndarray:
    return maximum_filter(rasterise(mask, shape), 2 * round(_SWAY * max(shape)) + 1)
