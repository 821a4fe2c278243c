"""A functional covariate as local averages, one for each B-spline, and how far its gaps let each be trusted."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pofrm.model.smoothing import Smoothed
from pofrm.model.space import Space
from pofrm.model.summaries import Summaries, summarise

HALF_TRUST = 0.07  # the hidden share of a basis function at which its average counts half
_LEAST_SEEN = 0.05  # of a basis function; with less, its average is left out


@dataclass(frozen=True, eq=False)
class Region:
    """Where one covariate's averages are taken."""

    space: Space
    seen: np.ndarray  # True where a training sample is observed
    conditional: bool  # a gap counts as its expected value, and not as zero

    @cached_property
    def mass(self) -> np.ndarray:
        """Each basis function's sum over the points that were seen, or 0 for one that is left out."""
        whole, seen = self.space.project(np.stack([np.ones(self.space.shape), self.seen]))
        return np.where(seen > _LEAST_SEEN * whole, seen, 0.0)

    def with_gaps(self, summaries: Summaries) -> np.ndarray:
        """True for each sample whose averages need making up for, as its observed points are not those seen."""
        return (summaries.masks != np.packbits(self.seen)).any(axis=1)[summaries.mask_of] & self.conditional

    def averages(self, summaries: Summaries) -> np.ndarray:
        """Over each sample's observed points: (n, size)."""
        averages = summaries.moments * self._per_mass
        if (gappy := self.with_gaps(summaries)).any():
            averages[gappy] *= self.mass / np.maximum(self._sums(summaries[gappy], astray=False), 1e-9)
        return averages

    def trust(self, summaries: Summaries) -> np.ndarray:
        """In each average, from 0 to 1: (n, size)."""
        trust = np.ones(summaries.moments.shape)
        if (gappy := self.with_gaps(summaries)).any():
            astray = np.minimum(self._sums(summaries[gappy], astray=True) * self._per_mass, 1.0)
            trust[gappy] = (1 - astray**2) / (1 + (astray / HALF_TRUST) ** 2)
        return trust

    def spread(self, amounts: np.ndarray) -> np.ndarray:
        """Share out one amount for each average over its points, which keeps the sum: (k, size) to (k, *shape)."""
        return self.space.evaluate(amounts * self._per_mass) * self.seen

    def _sums(self, summaries: Summaries, *, astray: bool) -> np.ndarray:
        """Of each basis function over each sample's observed points, or over those that differ from the seen ones."""
        _, firsts, mask_of = np.unique(summaries.mask_of, return_index=True, return_inverse=True)
        masks = summaries.observed(firsts)
        return self.space.project((masks != self.seen if astray else masks).astype(float))[mask_of]

    @cached_property
    def _per_mass(self) -> np.ndarray:
        return (self.mass > 0) / np.maximum(self.mass, 1e-300)


def local_summaries(data: Smoothed) -> Summaries:
    """By B-splines. A wave of a Fourier basis is no local average, so there the smooth is summarised again."""
    summaries, space = data.summaries, data.summaries.space
    if all(axis.basis == "bspline" for axis in space.axes):
        return summaries
    splines = Space(tuple(replace(axis, basis="bspline") for axis in space.axes))
    return summarise(np.where(summaries.observed(), space.evaluate(data.coefficients), np.nan), splines)
