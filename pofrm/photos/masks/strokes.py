"""Masks as strokes, in 0–1 coordinates of the upright, uncropped photo. In every array, True is a gap."""

import base64
import hashlib
import io
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import groupby
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from pofrm.errors import FileError, PofrmError
from pofrm.photos.colour import to_srgb
from pofrm.photos.formats import load_pixels, open_image
from pofrm.photos.masks.shapes import brush_runs, outline_runs
from pofrm.photos.resample import Mask, stretch

MAX_POINTS = 20_000  # in one stroke; five minutes of drawing without lifting the pen
_REACH = 100  # A drag may leave the photo, but not by this many widths.
# A mask is flat: its four commonest levels cover this much of it, even with soft edges. In real photos they cover
# under 45%. A JPEG is held to more, as it is likelier to be a photo, and that of a dark night is flat too.
_FLAT_SHARE, _FLAT_SHARE_OF_JPEG = 0.5, 0.85


@dataclass(frozen=True)
class Stroke:
    """One mark on a photo.

    `points` are (x, y): the path of a brush, the outline of a lasso, or two opposite corners of a rectangle.
    `radius` is a brush's, as a fraction of the photo's width. `png` is the mask of an "image" stroke, white for
    gap, which is scaled to the photo. With `erase`, the mark clears the gaps beneath it. A stroke for all photos
    that has an `anchor` was drawn on that photo, and follows its scene.

    A "bundle" stands for its `parts`, which many photos share. It is made by `bundled`, and never stored.
    """

    tool: Literal["brush", "rectangle", "lasso", "image", "bundle"]
    points: tuple[tuple[float, float], ...] = ()
    radius: float = 0.0
    erase: bool = False
    png: bytes = field(default=b"", repr=False)
    parts: tuple["Stroke", ...] = field(default=(), repr=False, compare=False)
    parts_key: str = ""
    anchor: str = ""

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def key(self) -> str:
        """A hash that is equal for equal strokes, on any machine."""
        return self.parts_key if self.tool == "bundle" else strokes_key([self])

    def to_json(self) -> dict[str, Any]:
        """Give the stroke as the record that is stored."""
        record: dict[str, Any] = {
            "tool": self.tool,
            "points": [[float(x), float(y)] for x, y in self.points],
            "radius": float(self.radius),
            "erase": bool(self.erase),
        }
        if self.png:
            record["png"] = base64.b64encode(self.png).decode("ascii")
        if self.anchor:
            record["anchor"] = self.anchor
        if self.parts:
            record["parts"] = self.parts_key
        return record

    @classmethod
    def from_json(cls, record: Any) -> "Stroke":
        """Read a record that `to_json` or the canvas wrote. Further keys are ignored."""
        _require(isinstance(record, dict), "it is not a JSON object")
        tool, points = record.get("tool"), record.get("points", ())
        radius, erase = record.get("radius", 0.0), record.get("erase", False)
        _require(tool in ("brush", "rectangle", "lasso", "image"), "its tool is not brush, rectangle, lasso or image")
        _require(isinstance(erase, bool), "erase is not true or false")
        _require(_is_number(radius) and radius >= 0, "its radius is not a fraction of the photo's width")
        _require(isinstance(points, list | tuple), "its points are not a list")
        _require(len(points) <= MAX_POINTS, f"it has more than the limit of {MAX_POINTS:,} points")
        _require(all(map(_is_point, points)), "its points are not pairs of fractions of the photo")
        anchor = record.get("anchor", "")
        _require(isinstance(anchor, str), "its anchor is no text")
        if tool == "image":
            return cls("image", erase=erase, anchor=anchor, png=_checked_png(record.get("png")))
        _require(len(points) > 0, "it has no points")
        _require(tool != "rectangle" or len(points) == 2, "a rectangle needs two corners")
        return cls(tool, tuple((float(x), float(y)) for x, y in points), float(radius), erase, anchor=anchor)


Strokes = tuple[Stroke, ...]


def rasterise(strokes: Iterable[Stroke], shape: tuple[int, int], *, beneath: Mask | None = None) -> Mask:
    """Apply the strokes in order to a grid of (rows, columns) with the photo's proportions.

    A pixel is marked if its centre is. `beneath` holds gaps that were there first, which an eraser can clear.
    """
    mask = np.zeros(shape, bool) if beneath is None else np.array(beneath, bool, order="C")
    for stroke in strokes:
        if stroke.tool == "bundle":
            painted, kept = np.unpackbits(_layers(stroke, shape), axis=-1, count=shape[1]).view(bool)
            mask &= kept
            mask |= painted
        elif stroke.tool == "image" and stroke.erase:
            mask &= ~_scaled(stroke.png, *shape)
        elif stroke.tool == "image":
            mask |= _scaled(stroke.png, *shape)
        elif stroke.points:
            _draw(stroke, mask)
    return mask


def bundled(strokes: Sequence[Stroke], shared: Sequence[Stroke]) -> Strokes:
    """Replace each run of `shared` strokes by one bundle, which is drawn once for all photos of a size."""
    shared_keys = {stroke.key for stroke in shared}
    result: list[Stroke] = []
    for is_shared, run in groupby(strokes, lambda stroke: stroke.key in shared_keys):
        parts = tuple(run)
        result += [_bundle(parts)] if is_shared else parts
    return tuple(result)


def bundled_each(masks: Sequence[Strokes], shared: Strokes) -> list[Strokes]:
    """Bundle the masks of many photos. Most of them are one and the same object, which is bundled once."""
    distinct = {id(strokes): strokes for strokes in masks}
    bundles = {identity: bundled(strokes, shared) for identity, strokes in distinct.items()}
    return [bundles[id(strokes)] for strokes in masks]


def mask_png(mask: Mask) -> bytes:
    """Encode a (rows, columns) mask as an 8-bit grey PNG, white for gap."""
    return _png(Image.fromarray(np.asarray(mask, bool)).convert("L"))


def mask_stroke(mask: Mask) -> Stroke:
    """Make the stroke that marks exactly this (rows, columns) mask."""
    return Stroke("image", png=_png(Image.fromarray(np.asarray(mask, bool))))


def read_mask(data: bytes, file: str) -> Stroke:
    """Read a mask file as a stroke. White or any bright colour is a gap, and so is 1 in a file of only 0 and 1.

    Transparent pixels are never gaps. Paint on a transparent sheet is a gap even if all of it is dark. A photo is
    refused.
    """
    return mask_stroke(_gaps_in(data, file))


def strokes_key(strokes: Iterable[Stroke]) -> str:
    """Hash strokes, so that equal strokes in equal order have equal keys on any machine."""
    return hashlib.sha256(json.dumps([stroke.to_json() for stroke in strokes]).encode()).hexdigest()[:32]


@lru_cache(maxsize=64)
def _bundle(parts: Strokes) -> Stroke:
    key = hashlib.sha256("".join(part.key for part in parts).encode()).hexdigest()[:32]
    return Stroke("bundle", parts=parts, parts_key=key)


@lru_cache(maxsize=16)
def _layers(bundle: Stroke, shape: tuple[int, int]) -> NDArray[np.uint8]:
    """The pixels that a bundle leaves marked, and those that none of its erasers touches, as packed bits."""
    erasers = [part for part in bundle.parts if part.erase]
    layers = rasterise(bundle.parts, shape), rasterise(erasers, shape, beneath=np.ones(shape, bool))
    return np.stack([np.packbits(layer, axis=1) for layer in layers])


def _draw(stroke: Stroke, mask: Mask) -> None:
    rows, cols = mask.shape
    points = np.array(stroke.points, float) * (cols, rows)
    if stroke.tool == "rectangle":
        left, top = (max(math.ceil(edge - 0.5), 0) for edge in points.min(axis=0))
        right, bottom = (max(math.ceil(edge - 0.5), 0) for edge in points.max(axis=0))
        mask[top:bottom, left:right] = not stroke.erase
        return
    if stroke.tool == "brush":
        runs = brush_runs(points, stroke.radius * cols, (rows, cols))
    else:
        runs = outline_runs(points, (rows, cols))
    flat = mask.reshape(-1)
    for start, stop in runs:
        flat[start:stop] = not stroke.erase


def _png(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return stream.getvalue()


def _gaps_in(data: bytes, file: str) -> Mask:
    with open_image(data, file) as image:
        load_pixels(image)
        if image.mode == "1" and not image.has_transparency_data:
            return np.asarray(image.convert("L")) > 0
        image.info.pop("icc_profile", None)
        red, green, blue, *alpha = map(np.asarray, to_srgb(image).split())
    level = np.maximum(np.maximum(red, green), blue)
    painted = alpha[0] > alpha[0].max() // 2 if alpha else np.ones(level.shape, bool)
    if _flat_share(level * painted) < (_FLAT_SHARE_OF_JPEG if data.startswith(b"\xff\xd8") else _FLAT_SHARE):
        raise FileError(file, "looks like a photo, and no mask; a mask is white for the gaps and black elsewhere")
    if not alpha:
        return level >= (1 if level.max() == 1 else 128)
    bright = painted & (level >= 128)
    return bright if bright.any() or painted.all() else painted


def _flat_share(level: NDArray[np.uint8]) -> float:
    step = max(1, min(level.shape) // 256)
    counts = np.bincount(level[::step, ::step].ravel())
    return float(np.sort(counts)[-4:].sum() / counts.sum())


@lru_cache(maxsize=2)  # The mask for all photos stays while those of single photos pass through.
def _scaled(png: bytes, rows: int, cols: int) -> Mask:
    return stretch(_gaps_in(png, "the mask"), (rows, cols))


def _require(holds: bool, reason: str) -> None:
    if not holds:
        raise PofrmError(f"A mask stroke is damaged: {reason}")


def _is_number(value: Any) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool) and abs(value) <= _REACH


def _is_point(value: Any) -> bool:
    return isinstance(value, (list, tuple)) and len(value) == 2 and _is_number(value[0]) and _is_number(value[1])


def _checked_png(text: Any) -> bytes:
    try:
        png = base64.b64decode(text, validate=True)
        _gaps_in(png, "its image")
    except FileError as error:
        raise PofrmError(f"A mask stroke is damaged: its image {error.reason}") from error
    except (TypeError, ValueError) as error:
        raise PofrmError("A mask stroke is damaged: its image is not base64 text") from error
    return png
