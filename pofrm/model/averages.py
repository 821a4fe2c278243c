"""Reduce a functional covariate to local averages, one for each B-spline, and say how far gaps let each be trusted."""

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
    """The points over which one covariate's local averages are taken."""

    space: Space
    seen: np.ndarray  # True where a training sample is observed
    conditional: bool  # a gap counts as its expected value, and not as zero

    @cached_property
    def mass(self) -> np.ndarray:
        """Sum each basis function over the points that were seen. One that was hardly seen gets 0."""
        whole, seen = self.space.project(np.stack([np.ones(self.space.shape), self.seen]))
        return np.where(seen > _LEAST_SEEN * whole, seen, 0.0)

    def with_gaps(self, summaries: Summaries) -> np.ndarray:
        """Mark the samples whose averages must be filled in, as they observe other points than training did."""
        return (summaries.masks != np.packbits(self.seen)).any(axis=1)[summaries.mask_of] & self.conditional

    def averages(self, summaries: Summaries) -> np.ndarray:
        """Average each sample over its observed points, weighted by each B-spline: (n, size)."""
        averages = summaries.moments * self._per_mass
        if (gappy := self.with_gaps(summaries)).any():
            averages[gappy] *= self.mass / np.maximum(self._sums(summaries[gappy], astray=False), 1e-9)
        return averages

    def trust(self, summaries: Summaries) -> np.ndarray:
        """Rate each average from 0 to 1, by how little of its B-spline a gap hides: (n, size)."""
        trust = np.ones(summaries.moments.shape)
        if (gappy := self.with_gaps(summaries)).any():
            astray = np.minimum(self._sums(summaries[gappy], astray=True) * self._per_mass, 1.0)
            trust[gappy] = (1 - astray**2) / (1 + (astray / HALF_TRUST) ** 2)
        return trust

    def spread(self, amounts: np.ndarray) -> np.ndarray:
        """Share out one amount for each average over its points, which keeps the sum: (k, size) to (k, *shape)."""
        return self.space.evaluate(amounts * self._per_mass) * self.seen

    def _sums(self, summaries: Summaries, *, astray: bool) -> np.ndarray:
        """Sum each basis function over each sample's observed points, or over those that differ from the seen ones."""
        _, firsts, mask_of = np.unique(summaries.mask_of, return_index=True, return_inverse=True)
        masks = summaries.observed(firsts)
        return self.space.project((masks != self.seen if astray else masks).astype(float))[mask_of]

    @cached_property
    def _per_mass(self) -> np.ndarray:
        return (self.mass > 0) / np.maximum(self.mass, 1e-300)


def local_summaries(data: Smoothed) -> Summaries:
    """Summarise the samples by B-splines. A Fourier wave is no local average, so such a smooth is summarised again."""
    summaries, space = data.summaries, data.summaries.space
    if all(axis.basis == "bspline" for axis in space.axes):
        return summaries
    splines = Space(tuple(replace(axis, basis="bspline") for axis in space.axes))
    return summarise(np.where(summaries.observed(), space.evaluate(data.coefficients), np.nan), splines)
