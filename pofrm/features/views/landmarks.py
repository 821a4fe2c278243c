"""Find a photo's landmarks by SIFT (Lowe 2004), and match them with another's."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from pofrm.photos.placement import Placement

SIDE = 480  # pixels on the longest side, at which landmarks are found and compared
FEWEST_MATCHES = 12  # photos of different scenes share up to seven by chance

_MOST = 1100  # SIFT counts a spot once for each of its angles, so this leaves about 800
_CONTRAST = 0.02  # half of Lowe's threshold, for haze
_CAPTION = 0.06  # of the height. A camera prints at the top and the bottom, and that stays put when it turns
_RATIO = 0.9  # the best partner must be this much nearer than the next
_TOLERANCE, _NEAR = 3.0, 4.0  # pixels: for RANSAC, and for a pair that bears out its result
_ZOOMS, _MOST_TURN = (0.4, 2.5), np.radians(20)
_LEAST_SPREAD = 8.0  # pixels across the matches' narrower way; a sign or a line of text is no scene


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Corners and blobs that can be known again."""

    points: np.ndarray  # (n, 2): x and y in fractions of the frame
    descriptors: np.ndarray  # (n, 128) bytes
    aspect: float  # the frame's width over its height

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: np.ndarray) -> "Landmarks":
        return Landmarks(self.points[chosen], self.descriptors[chosen], self.aspect)

    def to_bytes(self) -> bytes:
        """Pack them for the cache."""
        return np.append(self.aspect, self.points).astype("<f4").tobytes() + self.descriptors.tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Landmarks":
        """Unpack what `to_bytes` gave."""
        count = len(data) // 136
        numbers = np.frombuffer(data, "<f4", 1 + 2 * count)
        descriptors = np.frombuffer(data, np.uint8, offset=numbers.nbytes).reshape(count, 128)
        return cls(numbers[1:].reshape(count, 2), descriptors, float(numbers[0]))

    @property
    def size(self) -> np.ndarray:
        """The frame's width and height in pixels, with `SIDE` for the longer."""
        return size_of(self.aspect)

    @cached_property
    def directions(self) -> np.ndarray:
        """The descriptors' square roots at unit length, which match better (Arandjelović and Zisserman 2012)."""
        values = self.descriptors.astype(np.float32)
        return np.sqrt(values / np.maximum(values.sum(axis=1, keepdims=True), 1))


@dataclass(frozen=True)
class Match:
    """How a photo lies on another frame, and how many landmarks say so."""

    placement: Placement
    count: int


def size_of(aspect: float) -> np.ndarray:
    """Give the width and height of a frame of these proportions, with `SIDE` for the longer."""
    return SIDE * np.array([aspect, 1]) / max(aspect, 1)


def find_landmarks(rgb: np.ndarray) -> Landmarks:
    """Find the landmarks of a photo of at most `SIDE` pixels. They are taken in red, which haze dims least."""
    height, width, _ = rgb.shape
    red = rgb[..., 0].astype(np.float32)
    low, high = np.quantile(red[::2, ::2], [0.005, 0.995])
    stretched = np.clip((red - low) * (255 / max(high - low, 8)), 0, 255).astype(np.uint8)
    between_captions = np.zeros((height, width), np.uint8)
    between_captions[round(_CAPTION * height) : height - round(_CAPTION * height)] = 1
    sift = cv2.SIFT.create(_MOST, contrastThreshold=_CONTRAST)
    levels = cv2.createCLAHE(2.0, (8, 8)).apply(stretched)
    by_place = {spot.pt: spot for spot in sorted(sift.detect(levels, between_captions), key=lambda spot: spot.size)}
    if not by_place:
        return Landmarks(np.zeros((0, 2), np.float32), np.zeros((0, 128), np.uint8), width / height)
    for spot in by_place.values():
        spot.angle = 0  # photos are upright, and a spot's own angle changes with the light
    spots, descriptors = sift.compute(levels, sorted(by_place.values(), key=lambda spot: tuple(spot.pt)))
    points = (np.array([spot.pt for spot in spots]) + 0.25) / (width, height)  # SIFT's doubling adds a quarter pixel
    return Landmarks(points.astype(np.float32), descriptors.astype(np.uint8), width / height)


def match(photo: Landmarks, frame: Landmarks) -> Match | None:
    """Place a photo on another frame by RANSAC. None if they do not show the same scene."""
    if min(len(photo), len(frame)) < FEWEST_MATCHES:
        return None
    likeness = photo.directions @ frame.directions.T
    rows, partners = np.arange(len(photo)), likeness.argmax(axis=1)
    best = likeness[rows, partners]
    likeness[rows, partners] = -1
    is_clear = 1 - best < _RATIO**2 * (1 - likeness.max(axis=1))
    # Many landmarks of a plain wall may all go to one of the frame, which keeps its best partner alone.
    by_likeness = np.argsort(-best, kind="stable")
    paired = by_likeness[np.unique(partners[by_likeness], return_index=True)[1]]
    theirs, ours, clear = (
        frame.points[partners[paired]] * frame.size,
        photo.points[paired] * photo.size,
        is_clear[paired],
    )
    if clear.sum() < FEWEST_MATCHES / 2:
        return None
    matrix, _ = cv2.estimateAffinePartial2D(theirs[clear], ours[clear], ransacReprojThreshold=_TOLERANCE, maxIters=1000)
    if matrix is None:
        return None
    # In haze few pairs are clear, but many of the others lie where those say.
    agree = np.hypot(*(theirs @ matrix[:, :2].T + matrix[:, 2] - ours).T) < _NEAR
    if agree.sum() < FEWEST_MATCHES:
        return None
    zoom, turn = np.hypot(*matrix[:, 0]), np.arctan2(matrix[1, 0], matrix[0, 0])
    spread = np.sqrt(max(np.linalg.eigvalsh(np.cov(ours[agree].T))[0], 0))
    if not _ZOOMS[0] < zoom < _ZOOMS[1] or abs(turn) > _MOST_TURN or spread < _LEAST_SPREAD:
        return None
    return Match(Placement.of(matrix * [*frame.size, 1] / photo.size[:, None]), int(agree.sum()))
