"""The functional covariates together, as a few scores: the principal components of their local averages.

Each basis function gives one average over the observed points. It is standardised, and squashed by asinh so that one
odd place cannot rule a sample. An average that a gap cuts into is trusted less, and is made up from all the others,
those of other covariates too, as in probabilistic PCA.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from pofrm.model.averages import Region
from pofrm.model.summaries import Summaries

Samples = Mapping[str, Summaries]  # by covariate

SOFTEN = 0.1  # of a covariate's usual deviation, added to each average's own: a still place is not blown up
KNEE = 0.3  # deviations, beyond which an average counts by its logarithm
FAR_KNEE = 6.0  # the same for the straight features
NOISE = 30.0  # times the residual variance: neighbouring residuals are far from independent
_STRETCH = 1.6  # about the deviation of a squashed normal value
_LEAST_RESIDUAL = 0.02  # of the variance: a new sample need not lie in the span of the old ones
_MANY_GAPS = 0.02  # of all features
_HUGE = 1e12
_FULL_TRUST = 0.99
_AT_ONCE = 256  # samples


@dataclass(frozen=True, eq=False)
class Components:
    """The principal components of the local averages, with the scaling that turns an average into a feature.

    A feature is weight × (asinh((average − mean) / unit) − shift). Each array but `variances` has a row for each.
    """

    regions: Mapping[str, Region]
    mean: np.ndarray
    unit: np.ndarray
    shift: np.ndarray
    weight: np.ndarray  # gives each covariate the same variance, and each average its share of the domain
    usual_trust: np.ndarray  # gaps that every sample has take nothing away
    loadings: np.ndarray  # orthonormal: (features, components)
    variances: np.ndarray  # of the scores
    noise: float

    @classmethod
    def learn(cls, samples: Samples, regions: Mapping[str, Region], count: int) -> "Components":
        """Learn the scaling and at most `count` components. The scores' variances sum to about 1."""
        parts = [_standardise(region, samples[name]) for name, region in regions.items()]
        mean, unit, shift, weight, usual_trust = map(np.concatenate, zip(*parts, strict=True))
        weight /= np.sqrt(max(sum(part[3].any() for part in parts), 1))
        found = cls(regions, mean, unit, shift, weight, usual_trust, np.zeros((len(mean), 0)), np.zeros(0), 1.0)
        features, gappy = found._observed(samples), found.with_gaps(samples)
        observed, trust = features[gappy], found._trust(take(samples, gappy))
        features[gappy] = observed * trust
        found = found._rotated(features, count)
        if (1 - trust).sum() > _MANY_GAPS * features.size:  # those components saw the mean in each gap, and know better
            features[gappy] = found._fill(observed, trust)
            found = found._rotated(features, count)
        return found

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Find where each covariate's features lie among all features."""
        stops = np.cumsum([region.space.size for region in self.regions.values()]).tolist()
        return {name: slice(*ends) for name, *ends in zip(self.regions, [0, *stops], stops, strict=False)}

    def with_gaps(self, samples: Samples) -> np.ndarray:
        """Mark the samples that have a gap to fill in any covariate."""
        return np.any([region.with_gaps(samples[name]) for name, region in self.regions.items()], axis=0)

    def features(self, samples: Samples) -> np.ndarray:
        """Compute each sample's features, with its gaps filled: (n, features)."""
        features = self._observed(samples)
        if (gappy := self.with_gaps(samples)).any():
            features[gappy] = self._fill(features[gappy], self._trust(take(samples, gappy)))
        return features

    def straight(self, features: np.ndarray) -> np.ndarray:
        """Undo nearly all the squashing of some features, so that a linear term carries on past the training range."""
        return _single(self.weight * _STRETCH * FAR_KNEE) * _asinh(self._standardised(features) * (KNEE / FAR_KNEE))

    def rates(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Differentiate the features, and the straight ones, with respect to their averages."""
        squares, rate = np.square(self._standardised(features)), self.weight / self.unit
        return rate / np.sqrt(1 + squares), rate * (_STRETCH * KNEE) / np.sqrt(1 + squares * (KNEE / FAR_KNEE) ** 2)

    def batches(self, samples: Samples) -> Iterator[tuple[slice, Samples]]:
        """Split the samples into batches that are small enough for the processor's cache."""
        for start in range(0, len(samples[next(iter(self.regions))]), _AT_ONCE):
            batch = slice(start, start + _AT_ONCE)
            yield batch, take(samples, batch)

    def open_covariance(self, samples: Samples, directions: np.ndarray) -> np.ndarray:
        """Compute the covariance that each sample's gaps leave in its scores, along its own `directions`.

        The directions are (n, k, components), and the result is (n, k, k).
        """
        covariance = np.zeros((len(directions), directions.shape[1], directions.shape[1]))
        without_gaps = 1 / (1 + self.noise / self.variances)
        for batch, part in self.batches(samples):
            for factor, rows in self._factors(self._trust(part)):
                along = directions[batch][rows]
                solved = lapack.dpotrs(factor, along.reshape(-1, len(factor)).T, lower=1)[0].T.reshape(along.shape)
                covariance[batch][rows] = self.noise * (solved - along * without_gaps) @ along.transpose(0, 2, 1)
        return covariance

    def _observed(self, samples: Samples) -> np.ndarray:
        """Compute the features of what is observed. Single precision is ample for them, and much faster."""
        parts = []
        for name, span in self.spans.items():
            standardised = self.regions[name].averages(samples[name]) - self.mean[span]
            standardised /= self.unit[span]
            squashed = _asinh(_single(np.clip(standardised, -_HUGE, _HUGE, out=standardised)))
            parts.append(_single(self.weight[span]) * (squashed - _single(self.shift[span])))
        return np.hstack(parts)

    def _trust(self, samples: Samples) -> np.ndarray:
        trust = np.hstack([region.trust(samples[name]) for name, region in self.regions.items()])
        return np.minimum(trust / self.usual_trust, 1.0)

    def _fill(self, features: np.ndarray, trust: np.ndarray) -> np.ndarray:
        filled = features * trust
        for factor, rows in self._factors(trust):
            scores = lapack.dpotrs(factor, (filled[rows] @ self.loadings).T, lower=1)[0]
            filled[rows] += (1 - trust[rows]) * (self.loadings @ scores).T
        return filled

    def _factors(self, trust: np.ndarray) -> Iterator[tuple[np.ndarray, list[int]]]:
        """Yield each pattern of gaps: the Cholesky factor of the scores' precision in units of noise, and its rows."""
        members: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(trust.min(axis=1) < 1).tolist():
            members.setdefault(trust[row].tobytes(), []).append(row)
        without_gaps = np.diag(1 + self.noise / self.variances)
        for rows in members.values():
            doubted = np.flatnonzero(trust[rows[0]] < _FULL_TRUST)
            lost = self.loadings[doubted] * np.sqrt(1 - trust[rows[0], doubted])[:, None]
            yield lapack.dpotrf(without_gaps - lost.T @ lost, lower=1, clean=0)[0], rows

    def _rotated(self, features: np.ndarray, count: int) -> "Components":
        loadings, variances = _principal_components(features, count)
        residual = max(float(np.vecdot(features, features).mean() - variances.sum()), _LEAST_RESIDUAL)
        noise = NOISE * residual / max(int(np.count_nonzero(self.weight)), 1)
        return replace(self, loadings=loadings, variances=variances, noise=float(noise))

    def _standardised(self, features: np.ndarray) -> np.ndarray:
        squashed = features / _single(np.maximum(self.weight, 1e-20)) + _single(self.shift)
        return _sinh(np.clip(squashed, -30, 30))


def take(samples: Samples, rows: np.ndarray | slice) -> Samples:
    """Select the same rows of every covariate."""
    return {name: each[rows] for name, each in samples.items()}


def _single(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32, copy=False)


def _asinh(values: np.ndarray) -> np.ndarray:
    """Compute asinh from the logarithm. NumPy vectorises that on most processors, and its own arcsinh on few."""
    result = np.sqrt(np.square(values) + 1)
    result += np.abs(values)
    return np.copysign(np.log(result, out=result), values, out=result)


def _sinh(values: np.ndarray) -> np.ndarray:
    """Compute sinh from the exponential, for the same reason."""
    grown = np.exp(values)
    return (grown - 1 / grown) / 2


def _standardise(region: Region, summaries: Summaries) -> tuple[np.ndarray, ...]:
    """Learn one covariate's `mean`, `unit`, `shift`, `weight` and `usual_trust`."""
    averages, trust, mass = region.averages(summaries), region.trust(summaries), region.mass
    usual_trust = np.maximum(trust.mean(axis=0), 1e-3)
    shares = trust / np.maximum(trust.sum(axis=0), 1e-300)
    mean = np.einsum("ij,ij->j", shares, averages)
    centred = averages - mean
    variances = np.einsum("ij,ij,ij->j", shares, centred, centred)
    usual = np.sqrt(variances @ mass / max(mass.sum(), 1e-300))
    if usual <= 1e-6 * np.abs(mean).max():  # what is left of a constant covariate is rounding error
        return mean, np.ones_like(mean), np.zeros_like(mean), np.zeros_like(mean), usual_trust
    unit = KNEE * (np.sqrt(variances) + SOFTEN * usual)
    squashed = _asinh(_single(np.clip(centred / unit, -_HUGE, _HUGE)))
    shift = np.einsum("ij,ij->j", shares, squashed)
    total = (np.einsum("ij,ij,ij->j", shares, squashed, squashed) - shift**2) @ mass
    return mean, unit, shift, np.sqrt(mass / total), usual_trust


def _principal_components(features: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Loadings and variances by subspace iteration (Halko, Martinsson and Tropp 2011), for centred rows.

    scikit-learn has the same, but takes longer to load than a fit.
    """
    n, width = features.shape
    basis = np.random.default_rng(0).standard_normal((width, min(count + 10, n, width)))
    for _ in range(3):
        basis = np.linalg.qr((features.T @ (features @ _single(basis))).astype(float))[0]
    scores = features @ basis
    variances, rotation = np.linalg.eigh(scores.T @ scores / n)
    kept = np.argsort(-variances)[: np.clip(np.sum(variances > 1e-9), 1, count)]
    loadings = basis @ rotation[:, kept]
    signs = np.sign(loadings[np.abs(loadings).argmax(axis=0), np.arange(len(kept))])  # the same on every machine
    return loadings * signs, np.maximum(variances[kept], 1e-9)
