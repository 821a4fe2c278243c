"""Describe a view: a scene that photos show again and again, in one frame."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image

from pofrm.features.familiarity.prototypes import known_mean
from pofrm.features.views.edges import Offset, UsualEdges, moved_back, planes_of
from pofrm.features.views.landmarks import Landmarks
from pofrm.photos.decode import to_jpeg
from pofrm.photos.sampling import Crop, Pixels

_CLEAR_SHARE, _CLEAREST = 1 / 3, 5  # of the frames, among which so many make the picture
_FAIR_PART = 0.3  # of the landmarks


@dataclass(frozen=True, eq=False)
class View:
    """All that places a photo in a scene. A fixed camera is a view that hardly moves."""

    aspect: float  # of the frame
    fixed: bool
    references: tuple[Landmarks, ...] = ()  # from clear to hazy air, and from day to night
    edges: UsualEdges | None = None  # of the crop; they tell quickly that a photo is in its place
    picture: np.ndarray | None = None  # of the crop on a clear day, in sRGB levels, with grey gaps: (rows, columns, 3)

    @cached_property
    def digest(self) -> str:
        """A hash of the references."""
        return hashlib.sha256(b"".join(each.to_bytes() for each in self.references)).hexdigest()

    def has_landmarks_in(self, crop: Crop) -> bool:
        """Tell whether a crop holds a fair part of the scene, and not just sky."""
        points = np.concatenate([each.points for each in self.references])
        return bool(((points >= crop[:2]) & (points <= crop[2:])).all(axis=1).mean() >= _FAIR_PART)

    @cached_property
    def jpeg(self) -> bytes | None:
        """The picture, as a small JPEG."""
        return None if self.picture is None else to_jpeg(Image.fromarray(self.picture.astype(np.uint8)), 90)


def clear_picture(frames: Sequence[Pixels], offsets: Sequence[Offset], clearness: Sequence[float]) -> np.ndarray:
    """Average the sunniest of the clearest frames. An overcast day may be as clear, but nobody would call it so."""
    clear = np.argsort(-np.nan_to_num(clearness, nan=-np.inf))[: max(round(_CLEAR_SHARE * len(frames)), 2)]
    sunniest = sorted(clear, key=lambda at: -_sunniness(planes_of(frames[at])))[:_CLEAREST]
    aligned = np.array([[moved_back(plane, offsets[at]) for plane in planes_of(frames[at])] for at in sunniest])
    return np.rint(255 * np.nan_to_num(known_mean(aligned), nan=0.5).transpose(1, 2, 0)).astype(np.int16)


def _sunniness(planes: np.ndarray) -> float:
    """Add how blue the upper half is to how bright the lower half is."""
    upper, lower = np.array_split(planes, 2, axis=1)
    return float(np.nan_to_num(known_mean((upper[2] - upper[0]).ravel()) + known_mean(lower.ravel())))
