"""Reduce each sample to what the model needs of it: B'Wx, x'Wx and its mask. These do not depend on other samples."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from pofrm.model.space import Space


@dataclass(frozen=True, eq=False)
class Summaries:
    """The summaries of some samples. Those with the same mask share one row of `masks`, and so one factorisation."""

    space: Space
    moments: np.ndarray  # B'Wx: (n, size)
    squares: np.ndarray  # x'Wx: (n,)
    masks: np.ndarray  # packed bits, set where observed: (distinct masks, bytes)
    mask_of: np.ndarray  # each sample's row of `masks`: (n,)

    def __len__(self) -> int:
        return len(self.moments)

    def __getitem__(self, rows: np.ndarray | slice) -> "Summaries":
        return replace(self, moments=self.moments[rows], squares=self.squares[rows], mask_of=self.mask_of[rows])

    def observed(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Unpack these samples' masks, which are True where a sample is observed: (n, *shape)."""
        return self._unpack(self.masks[self.mask_of[rows]])

    def seen(self) -> np.ndarray:
        """Mark the points that any sample observes."""
        return self._unpack(np.bitwise_or.reduce(self.masks[np.unique(self.mask_of)], keepdims=True))[0]

    def counts(self, region: np.ndarray | None = None) -> np.ndarray:
        """Count the points of `region`, or of the whole grid, that each sample observes."""
        masks = self.masks if region is None else self.masks & np.packbits(region)
        return np.bitwise_count(masks).sum(axis=1, dtype=np.intp)[self.mask_of]

    def by_mask(self) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
        """Yield batches of distinct masks, each mask with the rows of the samples that have it."""
        order = np.argsort(self.mask_of, kind="stable")
        used, starts = np.unique(self.mask_of[order], return_index=True)
        members = np.split(order, starts[1:])
        for batch in self.space.batches(len(used)):
            yield self._unpack(self.masks[used[batch]]), members[batch]

    def _unpack(self, packed: np.ndarray) -> np.ndarray:
        shape = self.space.shape
        return np.unpackbits(packed, axis=1, count=prod(shape)).view(bool).reshape(-1, *shape)


def summarise(values: np.ndarray, space: Space) -> Summaries:
    """Summarise (n, *shape) values, in which NaN marks a gap."""
    moments, squares = np.empty((len(values), space.size)), np.empty(len(values))
    packed: list[bytes] = []
    for batch in space.batches(len(values)):
        filled = np.array(values[batch], dtype=float, order="C")
        flat = filled.reshape(len(filled), -1)
        gaps = np.isnan(flat)
        np.copyto(flat, 0.0, where=gaps)
        moments[batch] = space.project(filled)
        squares[batch] = np.vecdot(flat, flat)
        packed += map(bytes, np.packbits(~gaps, axis=1))
    return Summaries(space, moments, squares, *distinct_masks(packed))


def distinct_masks(packed: Iterable[bytes]) -> tuple[np.ndarray, np.ndarray]:
    """Build the `masks` and `mask_of` of `Summaries` from one packed mask for each sample."""
    known: dict[bytes, int] = {}
    mask_of = np.array([known.setdefault(mask, len(known)) for mask in packed], dtype=np.intp)
    return np.frombuffer(b"".join(known), np.uint8).reshape(len(known), -1), mask_of
