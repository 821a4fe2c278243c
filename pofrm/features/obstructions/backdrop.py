"""Describe a fixed camera's view in any light and air, by the principal components of its frames' sketches."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

_NOISE = 50.0  # the variance of a score that says nothing; far above 1, since neighbouring cells err together


@dataclass(frozen=True, eq=False)
class Backdrop:
    """A camera's usual view and how it varies. It is made of averages, and no frame can be had back from it."""

    mean: np.ndarray  # (planes, rows, columns); NaN where hardly any frame was observed
    scale: np.ndarray  # how far from its rebuilding a cell may be: 19 in 20 clean frames are nearer
    components: np.ndarray  # orthonormal rows, in units of `scale`: (components, planes × rows × columns)
    variances: np.ndarray  # of the components' scores
    fixed: bool  # False where obstructions were asked for although the photos share no view

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Give its parts as named arrays, to be stored."""
        return {each.name: np.atleast_1d(getattr(self, each.name)) for each in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Backdrop":
        """Rebuild it from what `to_arrays` gave."""
        return cls(
            mean=arrays["mean"],
            scale=arrays["scale"],
            components=arrays["components"],
            variances=arrays["variances"],
            fixed=bool(arrays["fixed"].item()),
        )

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(b"".join(array.tobytes() for array in self.to_arrays().values())).hexdigest()

    @cached_property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.mean).any(axis=0)

    def rebuild(self, sketch: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        """Draw the whole view in the light and air of a sketch, judged from its `trusted` cells alone."""
        centred = np.where(trusted & self.seen, (sketch - self.mean) / self.scale, 0).ravel()
        left_out = self._by_cell[np.flatnonzero(self.seen & ~trusted)].reshape(-1, len(self.variances))
        precision = np.diag(1 + _NOISE / self.variances) - left_out.T @ left_out
        scores = np.linalg.solve(precision, self.components @ centred).astype(np.float32)
        return self.mean + self.scale * (scores @ self.components).reshape(self.mean.shape)

    @cached_property
    def _by_cell(self) -> np.ndarray:
        """The components as (cells, planes, components)."""
        return np.ascontiguousarray(self.components.reshape(len(self.variances), len(self.mean), -1).T)
