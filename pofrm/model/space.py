"""The tensor product of some axes. Its basis matrix B is never formed: each product runs one axis at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import prod

import numpy as np

from pofrm.model.basis import Axis

_BATCH_NUMBERS = 125_000  # 1 MB at a time stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Space:
    """Functions on a grid of any dimension. Coefficients are flat, with the last axis running fastest."""

    axes: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of points on each axis."""
        return tuple(len(axis.grid) for axis in self.axes)

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of basis functions on each axis."""
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        """The number of basis functions in all."""
        return prod(self.sizes)

    @cached_property
    def weights(self) -> np.ndarray:
        """Quadrature weights on the grid."""
        return reduce(np.multiply.outer, [axis.weights for axis in self.axes])

    def batches(self, count: int) -> Iterator[slice]:
        """Split `count` samples so that no batch of grids or normal matrices is large."""
        step = max(1, _BATCH_NUMBERS // max(prod(self.shape), self.size**2 // 4))
        return (slice(start, start + step) for start in range(0, count, step))

    def project(self, values: np.ndarray) -> np.ndarray:
        """Compute B'x for each sample: (n, *shape) to (n, size)."""
        return _contract(values, [axis.values for axis in self.axes]).reshape(len(values), self.size)

    def evaluate(self, coefficients: np.ndarray) -> np.ndarray:
        """Compute Bθ for each sample: (n, size) to (n, *shape)."""
        return _contract(coefficients.reshape(-1, *self.sizes), [axis.values.T for axis in self.axes])

    def penalty(self, order: int = 2) -> np.ndarray:
        """Sum the axes' penalties, as in D'D ⊗ I + I ⊗ D'D."""
        return reduce(np.add, self._along_each_axis([axis.penalty(order) for axis in self.axes], np.eye))

    @cached_property
    def rotation(self) -> np.ndarray:
        """The orthogonal matrix that makes every axis's penalty diagonal."""
        return reduce(np.kron, [axis.spectrum[1] for axis in self.axes])

    @cached_property
    def diagonals(self) -> np.ndarray:
        """Each axis's penalty after the rotation: (axes, size)."""
        return np.array(self._along_each_axis([axis.spectrum[0] for axis in self.axes], np.ones))

    def integrate(self, coefficients: np.ndarray, masks: np.ndarray, other: "Space") -> np.ndarray:
        """Integrate each sample's Bθ against the basis of `other`, where its mask is True: (n, other's size).

        The work goes by lines along the last axis. Only a line that the mask cuts into is evaluated point by point.
        """
        *leading, last = [axis.values.T for axis in self.axes]
        *other_leading, other_last = [axis.weights[:, None] * axis.values for axis in other.axes]
        lines = _contract(coefficients.reshape(-1, *self.sizes), leading).reshape(-1, self.sizes[-1])
        masks = masks.reshape(-1, self.shape[-1])
        whole = masks.all(axis=1)
        cut = np.flatnonzero(masks.any(axis=1) & ~whole)
        integrals = lines @ (last @ other_last)
        integrals[~whole] = 0.0
        values = lines[cut] @ last
        values *= masks[cut]
        integrals[cut] = values @ other_last
        integrals = integrals.reshape(len(coefficients), *self.shape[:-1], other.sizes[-1])
        return _contract(integrals, other_leading).reshape(len(coefficients), other.size)

    def grams(self, weights: np.ndarray, *, banded: bool = False) -> np.ndarray:
        """Compute B'WB for each (n, *shape) array of weights, from row tensors (Currie, Durban and Eilers 2006).

        The result is (n, size, size), or laid out as by `band`.
        """
        *leading, last = self._row_tensors
        # In a mask, most lines along the last axis repeat the one before, and so share its products.
        lines = weights.reshape(-1, self.shape[-1])
        is_new = np.concatenate([[True], (lines[1:] != lines[:-1]).any(axis=1)])
        products = (lines[is_new].astype(float) @ last).take(np.cumsum(is_new) - 1, axis=0)
        products = _contract(products.reshape(*weights.shape[:-1], -1), leading).reshape(len(weights), -1)
        padded = np.concatenate([products, np.zeros((len(weights), 1))], axis=1)
        return padded.take(self._band_slots if banded else self._slots, axis=1)

    def band(self, matrix: np.ndarray) -> np.ndarray:
        """Extract the lower band of a symmetric matrix. Its transpose is LAPACK's band storage."""
        rows = np.arange(self.size)[:, None] + np.arange(self._bandwidth + 1)
        return matrix[np.minimum(rows, self.size - 1), np.arange(self.size)[:, None]]

    def variance(self, covariance: np.ndarray) -> np.ndarray:
        """Compute the variance of Bθ at each point when θ has covariance V. This is the diagonal of BVB'."""
        counts = [tensor.shape[1] for tensor in self._row_tensors]
        pooled = np.bincount(self._slots.ravel(), covariance.ravel(), prod(counts) + 1)[:-1]
        return np.maximum(_contract(pooled.reshape(1, *counts), [tensor.T for tensor in self._row_tensors])[0], 0.0)

    def _along_each_axis(self, factors: Sequence[np.ndarray], identity: Callable[..., np.ndarray]) -> list[np.ndarray]:
        return [
            reduce(np.kron, [factor if other == at else identity(size) for other, size in enumerate(self.sizes)])
            for at, factor in enumerate(factors)
        ]

    @cached_property
    def _pairs(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each axis, the pairs i ≤ j of basis functions that overlap."""
        pairs = []
        for axis in self.axes:
            first, second = np.triu_indices(axis.size)
            near = second - first <= (3 if axis.basis == "bspline" else axis.size)
            pairs.append((first[near], second[near]))
        return pairs

    @cached_property
    def _row_tensors(self) -> list[np.ndarray]:
        return [axis.values[:, i] * axis.values[:, j] for axis, (i, j) in zip(self.axes, self._pairs, strict=True)]

    @cached_property
    def _slots(self) -> np.ndarray:
        """Where each entry of B'WB lies among the row tensors' products. One past their end stands for zero."""
        slots, overlap, total = np.zeros((1, 1), np.intp), np.ones((1, 1), bool), 1
        for size, (first, second) in zip(self.sizes, self._pairs, strict=True):
            own = np.full((size, size), -1)
            own[first, second] = own[second, first] = np.arange(len(first))
            slots = np.kron(slots * len(first), np.ones_like(own)) + np.kron(np.ones_like(slots), own)
            overlap = np.kron(overlap, own >= 0)
            total *= len(first)
        return np.where(overlap, slots, total)

    @cached_property
    def _bandwidth(self) -> int:
        strides = [prod(self.sizes[at + 1 :]) for at in range(len(self.axes))]
        return sum(int((j - i).max()) * stride for (i, j), stride in zip(self._pairs, strides, strict=True))

    @cached_property
    def _band_slots(self) -> np.ndarray:
        return self.band(self._slots)


def _contract(array: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Multiply axis k + 1 of `array` by `matrices[k]`, for every k."""
    shape = list(array.shape)
    for at in range(len(matrices), 0, -1):
        matrix, before, after = matrices[at - 1], prod(shape[:at]), prod(shape[at + 1 :])
        if after == 1:
            array = array.reshape(before, shape[at]) @ matrix
        else:
            array = matrix.T @ array.reshape(before, shape[at], after)
        shape[at] = matrix.shape[1]
    return array.reshape(shape)
