"""The nonlinear term: a smooth function of all functional covariates at once, as one more block of columns."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from pofrm.model.averages import Region
from pofrm.model.components import Components, Samples, take
from pofrm.model.kernel import Kernel

NONLINEAR = "(nonlinear)"  # its name among a fit's terms
COMPONENTS, CENTRES = 60, 200
_MOST_CENTRES = 400  # over all sets of slopes, so that many unordered classes still fit quickly
_FEWEST_CENTRES = 40
FEWEST_COLUMNS = _FEWEST_CENTRES + COMPONENTS * _FEWEST_CENTRES // CENTRES
_LEARNERS = 1000  # samples; more would hardly move the components and the centres
_SLOPE_SAMPLES = 400
_PATH_NODES = 32


@dataclass(frozen=True, eq=False)
class NonlinearTerm:
    """A smooth function of the covariates' principal components.

    Its columns are the straight scores, if `linear`, and then the kernel's. Each part has one ridge penalty.
    """

    components: Components
    kernel: Kernel
    linear: bool
    slopes: np.ndarray  # how each column grows with each local average, in the mean over the training samples

    @classmethod
    def learn(cls, samples: Samples, *, conditional: Collection[str], linear: bool, sets: int = 1) -> "NonlinearTerm":
        """Learn the components and the kernel.

        `linear` adds a straight part, for covariates without a β of their own.
        """
        regions = {name: Region(each.space, each.seen(), name in conditional) for name, each in samples.items()}
        ranked = np.argsort(next(iter(samples.values())).squares)  # so that row order has no say
        learners = take(samples, _evenly(ranked, _LEARNERS))
        centres = min(CENTRES, max(_MOST_CENTRES // sets, _FEWEST_CENTRES))
        components = Components.learn(learners, regions, COMPONENTS * centres // CENTRES)
        features = components.features(learners)
        # With a centre for each sample, the term could pass for the noise.
        kernel = Kernel.learn(features @ components.loadings, min(centres, max(len(ranked) // 2, 1)))
        slopes = _mean_slopes(_evenly(features, _SLOPE_SAMPLES), components, kernel, linear=linear)
        return cls(components, kernel, linear, slopes.astype(np.float32))

    @cached_property
    def penalties(self) -> np.ndarray:
        """The ridge penalty of each part, as a diagonal: (parts, columns)."""
        in_kernel = np.arange(self._n_linear + len(self.kernel.centres)) >= self._n_linear
        return np.array([~in_kernel, in_kernel] if self.linear else [in_kernel], float)

    def columns(self, samples: Samples) -> np.ndarray:
        """Compute the term's design columns: (n, columns)."""
        return np.vstack(
            [self._columns(self.components.features(part)) for _, part in self.components.batches(samples)]
        )

    def beta_basis(self, name: str) -> np.ndarray:
        """Compute each column's mean slope in a covariate, per unit of its domain as β is: (columns, *shape)."""
        region = self.components.regions[name]
        # Unlike the trapezoid rule, an average gives a point at the border a whole cell.
        widths = [np.gradient(axis.grid) if len(axis.grid) > 1 else axis.weights for axis in region.space.axes]
        return region.spread(self.slopes[self.components.spans[name]].T) / reduce(np.multiply.outer, widths)

    def sway(self, name: str, effects: np.ndarray) -> np.ndarray:
        """Measure how far the usual variation at each point of a covariate moves the linear predictors: (*shape)."""
        span = self.components.spans[name]
        moves = np.abs(effects @ self.slopes[span].T).sum(axis=0) * self.components.unit[span]
        return self.components.regions[name].spread(moves[None])[0]

    def gap_covariance(self, samples: Samples, effects: np.ndarray) -> np.ndarray:
        """Compute the covariance that each sample's gaps leave in the term, for k rows of effects: (n, k, k)."""
        components = self.components
        straight, bent = np.split(effects, [self._n_linear], axis=1)
        covariance = np.zeros((len(next(iter(samples.values()))), len(effects), len(effects)))
        for batch, part in components.batches(samples):
            gappy = components.with_gaps(part)
            if gappy.any():
                chosen = take(part, gappy)
                directions = self.kernel.gradients(components.features(chosen) @ components.loadings, bent)
                if self.linear:
                    directions += straight  # for this, the straight scores are near enough to the squashed ones
                covariance[batch][gappy] = components.open_covariance(chosen, directions)
        return covariance

    def contributions(self, sample: Samples, effect: np.ndarray) -> tuple[dict[str, np.ndarray], float]:
        """Split one sample's value of the term into a part for each point, and the average sample's value.

        A part is the feature times the mean gradient on the straight way there (Sundararajan, Taly and Yan 2017).
        """
        components, (straight, bent) = self.components, np.split(effect, [self._n_linear])
        features = components.features(sample)[0]
        scores = features @ components.loadings
        steps = (np.arange(_PATH_NODES) + 0.5) / _PATH_NODES
        gradient = self.kernel.gradients(steps[:, None] * scores, bent[None])[:, 0].mean(axis=0)
        base, value = self.kernel.columns(np.stack([np.zeros_like(scores), scores])) @ bent
        gradient += scores * (value - base - scores @ gradient) / max(scores @ scores, 1e-300)  # the rule's own error
        parts = features * (components.loadings @ gradient)
        if self.linear:
            parts += components.straight(features) * (components.loadings @ straight)
        cells = {name: each.spread(parts[None, components.spans[name]])[0] for name, each in components.regions.items()}
        return cells, float(base)

    @property
    def _n_linear(self) -> int:
        return len(self.components.variances) if self.linear else 0

    def _columns(self, features: np.ndarray) -> np.ndarray:
        loadings = self.components.loadings
        bent = self.kernel.columns(features @ loadings)
        return np.hstack([self.components.straight(features) @ loadings, bent]) if self.linear else bent


def _evenly(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]


def _mean_slopes(features: np.ndarray, components: Components, kernel: Kernel, *, linear: bool) -> np.ndarray:
    """Average each column's slope in each local average, by the chain rule through the scores: (features, columns)."""
    loadings, (rates, straight_rates) = components.loadings, components.rates(features)
    scores = features @ loadings
    pulls = kernel.pulls(scores)
    towards = (rates.T @ pulls) * (loadings @ kernel.centres.T) - (rates * (scores @ loadings.T)).T @ pulls
    bent = towards @ kernel.whitening / len(features)
    return np.hstack([straight_rates.mean(axis=0)[:, None] * loadings, bent]) if linear else bent
