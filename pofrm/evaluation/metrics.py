"""Compute scores under many weightings of the samples at once, as a bootstrap needs.

`weights` is (draws, samples), and each score returns one value for each draw.
"""

import numpy as np


def accuracy(y: np.ndarray, predicted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The share of samples that get their true class."""
    return _mean(predicted == y, weights)


def recall(y: np.ndarray, predicted: np.ndarray, weights: np.ndarray, of: int) -> np.ndarray:
    """The share of the samples of the class `of` that are found."""
    return accuracy(y[y == of], predicted[y == of], weights[:, y == of])


def auc(y: np.ndarray, probabilities: np.ndarray, weights: np.ndarray, ties: np.ndarray | None = None) -> np.ndarray:
    """The area under the ROC curve: of the last of two classes, or the mean over all classes that are present.

    Samples with equal `ties` count as tied. A baseline gives one site a different rate in each fold, lower where the
    fold took positives away, and ranking by those differences would be nonsense.
    """
    count = probabilities.shape[1]
    members = [] if ties is None else [np.flatnonzero(ties == each) for each in np.unique(ties)]
    areas = []
    for k in range(count) if count > 2 else [1]:
        won, pairs = _contests(y == k, probabilities[:, k], weights)
        for rows in members:
            won_within, within = _contests(y[rows] == k, probabilities[rows, k], weights[:, rows])
            won += within / 2 - won_within
        areas.append(_ratio(won, pairs))
    return _ratio(np.nansum(areas, axis=0), np.isfinite(areas).sum(axis=0))


def r2(y: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The share of the variance of `y` that `values` explain. NaN where `y` does not vary."""
    centred = y - y.mean()
    variance = _mean(centred**2, weights) - _mean(centred, weights) ** 2
    return 1 - _ratio(_mean((y - values) ** 2, weights), np.where(variance > 1e-12 * centred.var(), variance, 0.0))


def rmse(y: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The root of the mean squared error."""
    return np.sqrt(_mean((y - values) ** 2, weights))


def bias(y: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean of estimate less reading."""
    return _mean(values - y, weights)


def confusion(y: np.ndarray, predicted: np.ndarray, count: int) -> list[list[int]]:
    """Count the samples by class, as [true][predicted]."""
    return np.bincount(y * count + predicted, minlength=count**2).reshape(count, count).tolist()


def roc(positive: np.ndarray, score: np.ndarray, most: int = 200) -> list[list[float]]:
    """Trace the ROC curve in at most `most` points (false positive rate, true positive rate), from (0, 0) to (1, 1)."""
    levels = np.unique(-score, return_inverse=True)[1]
    rates = [np.cumsum(np.bincount(levels, side)) / max(side.sum(), 1) for side in (~positive, positive)]
    points = np.vstack([[0.0, 0.0], np.column_stack(rates)])
    return points[np.unique(np.linspace(0, len(points) - 1, most).round().astype(int))].round(4).tolist()


def calibration(y: np.ndarray, probabilities: np.ndarray) -> list[list[float]]:
    """Bin the probabilities, and give (mean probability, share that came true, count) for each bin.

    Of two classes the last is used, and of more, all.
    """
    came_true = y[:, None] == np.arange(probabilities.shape[1])
    columns = slice(1 if probabilities.shape[1] == 2 else 0, None)
    said, came_true = probabilities[:, columns].ravel(), came_true[:, columns].ravel()
    bins = 4 if len(y) < 500 else 10  # a bin of a few samples shows only noise
    which = np.minimum((said * bins).astype(int), bins - 1)
    return [
        [float(said[which == k].mean()), float(came_true[which == k].mean()), int((which == k).sum())]
        for k in np.unique(which)
    ]


def _contests(positive: np.ndarray, score: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How often a positive outranks a negative, with ties counting half, and how many such pairs there are."""
    order = np.argsort(score[~positive])
    ranked = score[~positive][order]
    below = np.zeros((len(weights), len(ranked) + 1))
    np.cumsum(weights[:, np.flatnonzero(~positive)[order]], axis=1, out=below[:, 1:])
    beaten = sum(below[:, np.searchsorted(ranked, score[positive], side)] for side in ("left", "right"))
    own = weights[:, positive]
    return (own * beaten).sum(axis=1) / 2, own.sum(axis=1) * below[:, -1]


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return _ratio(weights @ values.astype(float), weights.sum(axis=1))


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)
