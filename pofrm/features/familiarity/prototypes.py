"""Measure likeness as the distance to the nearest kind of training photo. Between two kinds, nothing is familiar."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pofrm.features.channels import SIGNATURE

PLANES = 4  # CIELAB and roughness
_WEIGHTS = np.repeat([1, 4.5, 3, 15], SIGNATURE**2)  # A sky's hue varies far less than its lightness.
_ALONG_ROWS = 0.4  # how much a difference counts that averages out along its row, as it does when a camera pans
_MOST, _PHOTOS_EACH = 200, 4
_AT_ONCE = 256


def describe(signatures: np.ndarray, textures: np.ndarray) -> np.ndarray:
    """Join colours and roughness into one weighted row for each photo, with NaN in the gaps."""
    textures = np.where(np.isnan(signatures[:, : SIGNATURE**2]), np.nan, textures)
    return np.hstack([signatures, textures]) * _WEIGHTS


def known_mean(values: np.ndarray) -> np.ndarray:
    """Average each column without its NaN. One that has nothing else gives NaN."""
    counts = (~np.isnan(values)).sum(axis=0)
    return np.where(counts > 0, np.nansum(values, axis=0) / np.maximum(counts, 1), np.nan)


@dataclass(frozen=True, eq=False)
class Prototypes:
    """The kinds of training photo, such as a clear noon or a foggy dawn."""

    centres: np.ndarray  # the mean description of each kind; NaN where no training photo was observed

    @classmethod
    def learn(cls, descriptions: np.ndarray) -> "Prototypes":
        """Group the photos into kinds. Each starts at the photo farthest from all so far, so rare light gets one.

        A kind always takes in that photo's nearest neighbour, so that a model holds no single photo's colours.
        """
        mean = known_mean(descriptions)
        rows = np.nan_to_num(descriptions - mean).reshape(len(descriptions), -1, SIGNATURE)
        points = (_ALONG_ROWS * rows + (1 - _ALONG_ROWS) * rows.mean(axis=2, keepdims=True)).reshape(len(rows), -1)
        points = points.astype(np.float32)
        squares = np.vecdot(points, points)
        nearest, kinds, start = np.full(len(points), np.inf), np.zeros(len(points), int), int(squares.argmin())
        pairs = []
        for kind in range(min(_MOST, max(len(points) // _PHOTOS_EACH, 1))):
            distances = squares - 2 * (points @ points[start]) + squares[start]
            kinds[distances < nearest] = kind
            pairs.append(np.argsort(distances)[:2])
            nearest = np.minimum(nearest, distances)
            start = int(nearest.argmax())
        members = [np.union1d(np.flatnonzero(kinds == kind), pairs[kind]) for kind in np.unique(kinds)]
        centres = np.array([known_mean(descriptions[photos]) for photos in members])
        return cls(np.where(np.isnan(centres), mean, centres).astype(np.float32))

    def distances(self, descriptions: np.ndarray) -> np.ndarray:
        """Measure the distance to the nearest kind: the root mean square over the cells that a photo shows."""
        starts = range(0, len(descriptions), _AT_ONCE)
        return np.concatenate([self._nearest(descriptions[start : start + _AT_ONCE]) for start in starts])

    def _nearest(self, descriptions: np.ndarray) -> np.ndarray:
        known = ~np.isnan(descriptions + self.centres[0])
        values, centres = np.where(known, descriptions, 0), np.nan_to_num(self.centres).astype(float)
        by_cell = np.vecdot(values, values)[:, None] - 2 * values @ centres.T + known @ (centres**2).T
        by_row = np.zeros_like(by_cell)
        for start in range(0, known.shape[1], SIGNATURE):
            row = np.s_[:, start : start + SIGNATURE]
            sums = values[row].sum(axis=1, keepdims=True) - known[row] @ centres[row].T
            by_row += sums**2 / np.maximum(known[row].sum(axis=1, keepdims=True), 1)
        squares = (_ALONG_ROWS**2 * by_cell + (1 - _ALONG_ROWS**2) * by_row).min(axis=1)
        return np.sqrt(np.maximum(squares, 0) / np.maximum(known.sum(axis=1), 1))


@dataclass(frozen=True, eq=False)
class SignatureGaussian:
    """How models of format 1 measure likeness: by the Mahalanobis distance for each cell that a photo shows.

    They keep it, so that their statuses do not change.
    """

    mean: np.ndarray  # NaN where no training photo was observed
    covariance: np.ndarray

    def distances(self, signatures: np.ndarray) -> np.ndarray:
        """Measure how far each signature is from the training photos'."""
        centred = signatures - self.mean
        known = ~np.isnan(centred)
        members: dict[bytes, list[int]] = {}
        for row, pattern in enumerate(np.packbits(known, axis=1)):
            members.setdefault(pattern.tobytes(), []).append(row)
        # With P the precision and z zero in the hidden cells h, the distance is z'Pz − (Pz)_h' P_hh⁻¹ (Pz)_h.
        centred = np.where(known, centred, 0.0)
        precision = np.linalg.inv(self.covariance)
        pulled = centred @ precision
        squares = np.vecdot(centred, pulled)
        for rows in members.values():
            hidden = np.flatnonzero(~known[rows[0]])
            if len(hidden):
                part = pulled[rows][:, hidden]
                squares[rows] -= np.vecdot(part, lapack.dposv(precision[hidden][:, hidden], part.T)[1].T)
        return np.sqrt(np.maximum(squares, 0.0) / np.maximum(known.sum(axis=1), 1))
