"""Fill gaps by the linear reconstruction of Kraus (2015), the first step of POFRM-I.

With mean μ and covariance operator R, the missing part M of a sample follows from its observed part O:

    x_M = μ_M + R_MO (R_OO + ridge · I)⁻¹ (x_O − μ_O)

R is held as FF', its leading components, so each gap costs one solve of their number and not of the grid's size.
Kraus estimates R pair by pair, which is not positive definite, and runs GCV on the complete samples, of which there
may be none. Here R comes from the completed samples, in a few rounds, and GCV scores every observed value.
"""

from dataclasses import dataclass

import numpy as np

from pofrm.errors import PofrmError

_RIDGES = np.logspace(-8, 1, 28)  # as multiples of R's largest eigenvalue
_COMPONENTS = 48, 128  # R keeps one for every four samples, within these bounds
_GCV_COMPONENTS = 400  # GCV keeps more: the leading ones were picked with the hidden points in view, and flatter
_MOST_ROUNDS = 12
_SETTLED = 0.1  # a round that moves the fills by less than this share of their size is the last
_TRIAL_GAPS, _TRIAL_POINTS = 6, 48  # how many gaps GCV tries, and how many points of each it scores
_FEW_SAMPLES = 5  # fewer cannot give the covariance of two points
_BATCH = 128


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """The training samples' mean and covariance, from which any gap is filled. Arrays cover the `seen` points, flat."""

    seen: np.ndarray  # True where a training sample is observed: (*grid)
    mean: np.ndarray
    roots: np.ndarray  # square roots of the quadrature weights, which turn integrals into dot products
    factor: np.ndarray  # F, for values times `roots`: (points, components)
    ridge: float
    caution: str | None

    @classmethod
    def learn(cls, values: np.ndarray, weights: np.ndarray) -> "Reconstruction":
        """Learn from (n, *grid) values with NaN for gaps, and the (*grid) quadrature weights."""
        values = np.asarray(values, dtype=float)
        seen = ~np.isnan(values).all(axis=0)
        if not seen.any():
            raise PofrmError("nothing is observed, so no gap can be filled")
        roots = np.sqrt(np.maximum(weights[seen], 1e-12 * weights.max()))
        scaled = values[:, seen] * roots
        gaps = np.isnan(scaled)
        completed = np.where(gaps, np.nanmean(scaled, axis=0), scaled)
        rows, trials = np.flatnonzero(gaps.any(axis=1)), _trial_gaps(gaps)
        leading = np.s_[:, -int(np.clip(len(values) // 4, *_COMPONENTS)) :]
        settled = not len(rows)
        for rounds_left in range(_MOST_ROUNDS, -1, -1):
            mean = completed.mean(axis=0)
            centred = completed - mean
            factor, own = _components(centred)
            ridge = _choose_ridge(centred, gaps, factor, trials)
            factor, own = np.ascontiguousarray(factor[leading]), own[leading]
            ridge = max(ridge, _noise(centred, factor))
            if settled or not rounds_left:
                break
            fills = _predict(centred[rows], gaps[rows], factor, ridge, own[rows])[gaps[rows]]
            settled = bool(np.linalg.norm(fills - centred[gaps]) <= _SETTLED * np.linalg.norm(fills))
            centred[gaps] = fills
            completed = centred + mean
        return cls(seen, mean / roots, roots, factor, ridge, _caution(gaps))

    def fill(self, values: np.ndarray) -> np.ndarray:
        """Fill the gaps in a copy of (n, *grid) values. Points that no training sample saw are left as they are."""
        filled = np.array(values, dtype=float)
        if filled.shape[1:] != self.seen.shape:
            raise PofrmError(f"the samples have shape {filled.shape[1:]}, but gaps were learnt on {self.seen.shape}")
        flat = filled[:, self.seen]
        rows = np.flatnonzero(np.isnan(flat).any(axis=1))
        gaps = np.isnan(flat[rows])
        expected = _predict((flat[rows] - self.mean) * self.roots, gaps, self.factor, self.ridge)
        flat[rows] = np.where(gaps, self.mean + expected / self.roots, flat[rows])
        filled[:, self.seen] = flat
        return filled


def _components(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find F, and the samples' scores as orthonormal columns. The smaller of the two Gram matrices gives both."""
    n, points = centred.shape
    energy, vectors = np.linalg.eigh(centred @ centred.T if n < points else centred.T @ centred)
    kept = np.flatnonzero(energy > 1e-12 * max(energy[-1], 0.0))[-_GCV_COMPONENTS:]
    own = vectors[:, kept] if n < points else centred @ vectors[:, kept] / np.sqrt(energy[kept])
    return centred.T @ own / np.sqrt(n), own


def _predict(
    centred: np.ndarray, gaps: np.ndarray, factor: np.ndarray, ridge: float, own: np.ndarray | None = None
) -> np.ndarray:
    """R_·O (R_OO + ridge · I)⁻¹ x_O for each row.

    Given their `own` scores, training samples are each left out of R, or they would only confirm their last fill.
    """
    whole, identity = factor.T @ factor, np.eye(factor.shape[1])
    scores = np.where(gaps, 0.0, centred) @ factor
    for start in range(0, len(centred), _BATCH):
        batch = slice(start, start + _BATCH)
        grams = whole - np.array([(hidden := factor[gap]).T @ hidden for gap in gaps[batch]])
        moments = scores[batch, :, None]
        if own is not None:
            column, row = own[batch, :, None], own[batch, None, :]
            grams -= column * (row @ grams)
            moments = moments - column * (row @ moments)
        scores[batch] = np.linalg.solve(grams + ridge * identity, moments)[:, :, 0]
    return scores @ factor.T


def _trial_gaps(gaps: np.ndarray) -> np.ndarray:
    """Choose some of the samples' own gaps for GCV.

    If there are none, take runs of points, as new samples may have gaps.
    """
    incomplete = gaps[gaps.any(axis=1)]
    if len(incomplete):
        return incomplete[_spread(len(incomplete), _TRIAL_GAPS)]
    runs = np.arange(gaps.shape[1]) * _TRIAL_GAPS // gaps.shape[1]
    return runs == np.unique(runs)[:, None]


def _choose_ridge(centred: np.ndarray, gaps: np.ndarray, factor: np.ndarray, trials: np.ndarray) -> float:
    """Hide each trial gap in the samples that observe it, and take the ridge with the least pooled GCV score."""
    if not factor.shape[1]:
        return 1.0
    whole, moments = factor.T @ factor, centred @ factor
    ridges = _RIDGES * whole.diagonal().max()
    score = np.zeros(len(ridges))
    for trial in trials:
        hidden = factor[trial]
        energy, vectors = np.linalg.eigh(whole - hidden.T @ hidden)
        energy = np.maximum(energy, 0.0)
        inverse = 1 / (energy + ridges[:, None])
        points = np.flatnonzero(trial)[_spread(len(hidden), _TRIAL_POINTS)]
        scores = (moments - centred[:, trial] @ hidden) @ vectors
        errors = scores @ (inverse[:, :, None] * (factor[points] @ vectors).T) - centred[:, points]
        known = ~gaps[:, points]
        spare = 1 - (1 + inverse @ energy) / known.sum(axis=0).mean()
        score += np.square(errors * known).sum(axis=(1, 2)) / np.maximum(spare, 1e-6) ** 2
    return float(ridges[np.argmin(score)])


def _noise(centred: np.ndarray, factor: np.ndarray) -> float:
    """Estimate the variance for each point that F leaves out. It acts as noise, so a smaller ridge would amplify it."""
    (n, points), kept = centred.shape, factor.shape[1]
    left = np.square(centred).sum() - n * np.square(factor).sum()
    return float(left / max((n - 1 - kept) * (points - kept), n))


def _caution(gaps: np.ndarray) -> str | None:
    if not gaps.any():
        return None
    observed = (~gaps[:, _spread(gaps.shape[1], 400)]).astype(np.float32)
    share = float((observed.T @ observed < _FEW_SAMPLES).mean())
    if share < 0.01:
        return None
    return (
        f"the samples overlap too little to estimate the covariance ({share:.0%} of the pairs of points are observed "
        f"together in fewer than {_FEW_SAMPLES} samples), so the filled gaps are unreliable."
    )


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
