"""Convert any pixel format to 8-bit sRGB."""

import io
from functools import lru_cache

import numpy as np
from PIL import Image, ImageCms
from PIL.TiffImagePlugin import BITSPERSAMPLE, PHOTOMETRIC_INTERPRETATION

# Colours on which a profile is tried, to learn whether it is sRGB under another name.
_PROBE = np.stack(np.meshgrid(*[np.arange(0, 256, 17, dtype=np.uint8)] * 3), axis=-1).reshape(1, -1, 3)


def to_srgb(image: Image.Image) -> Image.Image:
    """Convert an image to mode RGB, or RGBA if some pixel is not opaque. Each pixel depends on itself alone."""
    profile = image.info.get("icc_profile")
    if image.mode in ("I", "F") or image.mode.startswith("I;16"):
        image = _to_eight_bits(image)
    alpha = None
    if image.has_transparency_data:
        grey = image.mode in ("L", "LA")
        image = _convert(image, "LA" if grey else "RGBA")
        alpha = image.getchannel("A")
        image = image.convert("L" if grey else "RGB")
    elif image.mode not in ("L", "CMYK"):
        image = _convert(image, "RGB")
    transform = _transform(profile, image.mode) if profile and isinstance(profile, bytes) else None
    image = transform.apply(image) if transform else _convert(image, "RGB")
    if alpha is not None and alpha.getextrema()[0] != 255:
        image.putalpha(alpha)
    return image


def _convert(image: Image.Image, mode: str) -> Image.Image:
    return image if image.mode == mode else image.convert(mode)


def _to_eight_bits(image: Image.Image) -> Image.Image:
    """Scale deep grey by its format's range, never by its own extremes. Pillow's `convert` would clip it."""
    values = np.asarray(image)
    tiff_tags = getattr(image, "tag_v2", {})
    white = 1 if image.mode == "F" else 4095 if tiff_tags.get(BITSPERSAMPLE) == (12,) else 65535
    scaled = np.nan_to_num(values.astype(np.float32), copy=False)
    np.clip(scaled, 0, white, out=scaled)
    scaled *= 255 / white
    if tiff_tags.get(PHOTOMETRIC_INTERPRETATION) == 0:  # White is zero, which Pillow inverts only up to 8 bits.
        np.subtract(255, scaled, out=scaled)
    grey = Image.fromarray(np.rint(scaled, out=scaled).astype(np.uint8))
    if image.mode == "F":
        grey.putalpha(Image.fromarray(~np.isnan(values)))
    elif "transparency" in image.info:
        grey.putalpha(Image.fromarray(values != image.info["transparency"]))
    return grey


@lru_cache(maxsize=16)
def _transform(profile: bytes, mode: str) -> ImageCms.ImageCmsTransform | None:
    """From a profile to sRGB. None where it would change nothing, or where the profile is unusable."""
    try:
        transform = ImageCms.buildTransform(
            ImageCms.ImageCmsProfile(io.BytesIO(profile)),
            ImageCms.createProfile("sRGB"),
            mode,
            "RGB",
            ImageCms.Intent.RELATIVE_COLORIMETRIC,
            ImageCms.Flags.NOCACHE | ImageCms.Flags.BLACKPOINTCOMPENSATION,  # Without its cache, threads can share it.
        )
    except (OSError, ValueError, ImageCms.PyCMSError):
        return None
    if mode == "RGB" and np.abs(np.asarray(transform.apply(Image.fromarray(_PROBE)), np.int16) - _PROBE).max() <= 1:
        return None
    return transform
