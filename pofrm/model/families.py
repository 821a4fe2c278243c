"""Likelihoods. A family has k linear predictors η = intercepts + loadings · (the design times each set of slopes)."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import helmert
from scipy.special import expit, gammaln, log_expit, log_softmax, logit, ndtri, softmax, xlogy

_LARGEST_LOG = 300.0


class Family(ABC):
    """A likelihood with its link. Methods take y (n,), η (n, k) and prior weights (n,)."""

    name: str
    link: str
    free_dispersion = False
    allowed = "a finite number"
    loadings = np.ones((1, 1))  # (k, sets of slopes)
    contrasts = np.ones((1, 1))  # (reported βs, sets of slopes)

    def accepts(self, y: np.ndarray) -> np.ndarray:
        """Mark the responses that this family can have."""
        return np.isfinite(y)

    @abstractmethod
    def start(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The intercepts of a model without covariates."""

    @abstractmethod
    def mean(self, eta: np.ndarray) -> np.ndarray:
        """The expected response (n,), or each class's probability (n, classes)."""

    @abstractmethod
    def log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray, dispersion: float = 1.0) -> float:
        """Sum the log-likelihood over the samples, with all its constants."""

    @abstractmethod
    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The score (n, k) and information (n, k, k) in η, at unit weight and dispersion."""

    @abstractmethod
    def interval(
        self, eta: np.ndarray, covariance: np.ndarray, dispersion: float, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on a new response, or on each probability, when η has `covariance` (n, k, k)."""


class Gaussian(Family):
    """A number with normal errors."""

    name, link, free_dispersion = "gaussian", "identity", True

    def start(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.array([np.average(y, weights=weights)])

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return eta[:, 0]

    def log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray, dispersion: float = 1.0) -> float:
        precision = weights / dispersion
        return float(np.sum(np.log(precision / (2 * np.pi)) - precision * (y - eta[:, 0]) ** 2) / 2)

    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return y[:, None] - eta, np.ones((len(y), 1, 1))

    def interval(
        self, eta: np.ndarray, covariance: np.ndarray, dispersion: float, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        reach = ndtri((1 + level) / 2) * np.sqrt(covariance[:, 0, 0] + dispersion)
        return eta[:, 0] - reach, eta[:, 0] + reach


class _LogLink(Family):
    link = "log"

    def start(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.log([np.average(y, weights=weights) or 1e-10])

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return np.exp(np.clip(eta[:, 0], -_LARGEST_LOG, _LARGEST_LOG))

    def interval(
        self, eta: np.ndarray, covariance: np.ndarray, dispersion: float, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        variance = np.clip(covariance[:, 0, 0], 1e-10, 30.0)
        tails = np.array([[1 - level], [1 + level]]) / 2
        lower, upper = self._quantiles(tails, self.mean(eta + variance[:, None] / 2), np.expm1(variance), dispersion)
        return lower, upper

    @abstractmethod
    def _quantiles(self, tails: np.ndarray, mean: np.ndarray, spread: np.ndarray, dispersion: float) -> np.ndarray:
        """Find the response's quantiles by two moments, when its mean has the squared relative error `spread`."""


class Poisson(_LogLink):
    """A count, with a log link."""

    name, allowed = "poisson", "0 or more"

    def accepts(self, y: np.ndarray) -> np.ndarray:
        return np.isfinite(y) & (y >= 0)

    def log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray, dispersion: float = 1.0) -> float:
        mean = self.mean(eta)
        return float(weights @ (xlogy(y, mean) - mean - gammaln(y + 1)))

    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = self.mean(eta)
        return (y - mean)[:, None], mean[:, None, None]

    def _quantiles(self, tails: np.ndarray, mean: np.ndarray, spread: np.ndarray, dispersion: float) -> np.ndarray:
        from scipy.stats import gamma, nbinom

        # SciPy's search for a count's quantile may never end at a huge mean. A Gamma is as good there.
        total, modest = spread + 1 / mean, mean * (1 + spread) < 1e6
        quantiles = np.round(gamma.ppf(tails, 1 / total, scale=mean * total))
        quantiles[:, modest] = nbinom.ppf(tails, 1 / spread[modest], 1 / (1 + (mean * spread)[modest]))
        return quantiles


class Gamma(_LogLink):
    """A positive number whose error grows with its mean, with a log link."""

    name, allowed, free_dispersion = "gamma", "above 0", True

    def accepts(self, y: np.ndarray) -> np.ndarray:
        return np.isfinite(y) & (y > 0)

    def log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray, dispersion: float = 1.0) -> float:
        shape, ratio = weights / dispersion, y / self.mean(eta)
        # For a large shape, Stirling's series avoids the difference of two huge numbers.
        stirling = np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape)
        constant = np.where(shape > 1e4, stirling, shape * (np.log(shape) - 1) - gammaln(shape))
        return float(np.sum(shape * (np.log(ratio) - (ratio - 1)) + constant - np.log(y)))

    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (y / self.mean(eta) - 1)[:, None], np.ones((len(y), 1, 1))

    def _quantiles(self, tails: np.ndarray, mean: np.ndarray, spread: np.ndarray, dispersion: float) -> np.ndarray:
        from scipy.stats import gamma

        total = (1 + dispersion) * (1 + spread) - 1
        return gamma.ppf(tails, 1 / total, scale=mean * total)


class _Probabilities(Family):
    def interval(
        self, eta: np.ndarray, covariance: np.ndarray, dispersion: float, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The delta method on each probability's logit, which is exact for two classes."""

        def logits(at: np.ndarray) -> np.ndarray:
            return logit(np.clip(self.mean(at), 1e-300, 1 - 1e-12))

        slopes = np.stack([logits(eta + h) - logits(eta - h) for h in 1e-4 * np.eye(eta.shape[1])], axis=-1) / 2e-4
        variance = np.einsum("n...k,nkl,n...l->n...", slopes, covariance, slopes)
        reach, centre = ndtri((1 + level) / 2) * np.sqrt(np.maximum(variance, 0.0)), logits(eta)
        return expit(centre - reach), np.maximum(expit(centre + reach), self.mean(eta))


class Binomial(_Probabilities):
    """A proportion, with a logit link. Its weight is the number of trials."""

    name, link, allowed = "binomial", "logit", "from 0 to 1"

    def accepts(self, y: np.ndarray) -> np.ndarray:
        return (y >= 0) & (y <= 1)

    def start(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return logit(np.clip([np.average(y, weights=weights)], 1e-10, 1 - 1e-10))

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return expit(eta[:, 0])

    def log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray, dispersion: float = 1.0) -> float:
        ways = gammaln(weights + 1) - gammaln(weights * y + 1) - gammaln(weights * (1 - y) + 1)
        return float(weights @ (y * log_expit(eta[:, 0]) + (1 - y) * log_expit(-eta[:, 0])) + ways.sum())

    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        yes, no = expit(eta), expit(-eta)
        return y[:, None] * no - (1 - y[:, None]) * yes, (yes * no)[:, :, None]


class Ordered(_Probabilities):
    """Cumulative logit with one β: P(y > j) = expit(η_j) for classes 0, 1, .... Two classes are logistic regression."""

    name, link = "ordered", "cumulative logit"

    def __init__(self, n_classes: int) -> None:
        self.n_classes = n_classes
        self.loadings = np.ones((n_classes - 1, 1))

    def start(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return -logit(np.cumsum(_shares(y, weights, self.n_classes))[:-1])

    def mean(self, eta: np.ndarray) -> np.ndarray:
        edges = _padded(eta)
        return np.exp(_log_between(edges[:, :-1], edges[:, 1:]))

    def log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray, dispersion: float = 1.0) -> float:
        edges, rows = _padded(eta), np.arange(len(y))
        return float(weights @ _log_between(edges[rows, y], edges[rows, y + 1]))

    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        edges, rows = _padded(eta), np.arange(len(y))
        upper, lower = edges[rows, y], edges[rows, y + 1]
        pull = 1 / np.expm1(np.minimum(upper - lower, 700.0))
        tie = pull * (1 + pull)
        score, information = np.zeros(edges.shape), np.zeros((*edges.shape, edges.shape[1]))
        score[rows, y], score[rows, y + 1] = expit(-upper) + pull, -expit(lower) - pull
        information[rows, y, y] = expit(upper) * expit(-upper) + tie
        information[rows, y + 1, y + 1] = expit(lower) * expit(-lower) + tie
        information[rows, y, y + 1] = information[rows, y + 1, y] = -tie
        return score[:, 1:-1], information[:, 1:-1, 1:-1]


class Multinomial(_Probabilities):
    """Softmax with one β for each class. The βs sum to zero, so that no class is the reference for the penalty."""

    name, link = "multinomial", "softmax"

    def __init__(self, n_classes: int) -> None:
        self.n_classes = n_classes
        self.loadings = np.eye(n_classes - 1)
        self.contrasts = helmert(n_classes).T

    def start(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.log(_shares(y, weights, self.n_classes)) @ self.contrasts

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return softmax(eta @ self.contrasts.T, axis=1)

    def log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray, dispersion: float = 1.0) -> float:
        return float(weights @ log_softmax(eta @ self.contrasts.T, axis=1)[np.arange(len(y)), y])

    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shares = self.mean(eta)
        expected = shares @ self.contrasts
        centred = self.contrasts - expected[:, None, :]
        return self.contrasts[y] - expected, (centred * shares[:, :, None]).transpose(0, 2, 1) @ centred


RESPONSES: dict[str, Family] = {family.name: family for family in (Gaussian(), Binomial(), Poisson(), Gamma())}


def class_family(n_classes: int, *, ordered: bool) -> Family:
    """Choose the family for some classes: cumulative logit if they are two or ordered, and otherwise softmax."""
    return Ordered(n_classes) if ordered or n_classes == 2 else Multinomial(n_classes)


def _shares(y: np.ndarray, weights: np.ndarray, n_classes: int) -> np.ndarray:
    return np.bincount(y, weights, n_classes) / weights.sum()


def _padded(eta: np.ndarray) -> np.ndarray:
    edge = np.full((len(eta), 1), np.inf)
    return np.hstack([edge, eta, -edge])


def _log_between(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """log(expit(upper) − expit(lower)) without cancellation, and −∞ where the thresholds have crossed."""
    with np.errstate(divide="ignore"):
        return log_expit(upper) + log_expit(-lower) + np.log(-np.expm1(np.minimum(lower - upper, 0.0)))
