"""Deal groups of samples, such as days, into the folds of a cross-validation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pofrm.evaluation.records import Scheme

FOLDS = 5
UNTESTED = -1  # the fold of samples that are only ever learned from
_ATTEMPTS = 100


@dataclass(frozen=True, eq=False)
class Plan:
    """Which samples are held out together, and in which fold. Each array has one entry for each sample."""

    scheme: Scheme
    groups: np.ndarray
    folds: np.ndarray

    @property
    def tested(self) -> np.ndarray:
        return self.folds != UNTESTED

    @property
    def n_groups(self) -> int:
        """The number of groups that are tested."""
        return len(np.unique(self.groups[self.tested]))

    @property
    def n_folds(self) -> int:
        return int(self.folds.max()) + 1

    def splits(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Give, for each fold, the flags of the samples that it learns from and of those that it tests."""
        for fold in range(self.n_folds):
            known = self.folds < fold if self.scheme == "forward" else self.folds != fold
            yield known, self.folds == fold


def codes(values: Sequence[object] | np.ndarray) -> np.ndarray:
    """Number the distinct values from 0, in the order in which they first appear."""
    known: dict[object, int] = {}
    return np.array([known.setdefault(value, len(known)) for value in values], dtype=np.intp)


def deal_forward(days: np.ndarray, share: float, count: int) -> np.ndarray:
    """Put the last `share` of the days into up to `count` folds, in order of time. Earlier days are `UNTESTED`."""
    distinct, place = np.unique(days, return_inverse=True)
    tested = max(1, round(share * len(distinct)))
    place = place - (len(distinct) - tested)
    return np.where(place < 0, UNTESTED, place * min(count, tested) // tested)


def deal_by_key(groups: np.ndarray, keys: np.ndarray, classes: np.ndarray | None, count: int, seed: int) -> np.ndarray:
    """Give each sample a fold that follows from its group's key, and so stays when other samples come and go.

    `keys` has a whole number for each group. Each run of `count` numbers, such as of days, is spread over all folds.
    If that leaves a fold empty, too large, or with all of a class, another deal is tried.
    """
    runs, places = np.divmod(keys.astype(np.uint64), np.uint64(count))
    for attempt in range(_ATTEMPTS if count < len(keys) else 0):
        salts = _scrambled(runs ^ _scrambled(np.array([seed * _ATTEMPTS + attempt], np.uint64)))
        orders = _scrambled(salts[:, None] + np.arange(count, dtype=np.uint64)).argsort(axis=1)
        fold_of = orders[np.arange(len(keys)), places]
        if _usable(fold_of, groups, classes, count):
            return fold_of[groups]
    # With nearly as many folds as groups, chance leaves some fold empty every time.
    ranks = _scrambled(keys.astype(np.uint64) + np.uint64(seed)).argsort().argsort()
    return (ranks % count)[groups]


def _usable(fold_of: np.ndarray, groups: np.ndarray, classes: np.ndarray | None, count: int) -> bool:
    """No fold is empty or has over twice its share of the groups, and none has all the groups of a class."""
    sizes = np.bincount(fold_of, minlength=count)
    if not sizes.all() or sizes.max() > 2 * len(fold_of) / count:
        return False
    if classes is None:
        return True
    members = [np.unique(groups[classes == each]) for each in np.unique(classes)]
    return all(len(each) == 1 or np.ptp(fold_of[each]) > 0 for each in members)


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """SplitMix64's hash. Unlike a generator's stream, it does not depend on the other numbers or on NumPy's version."""
    numbers = numbers + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        numbers = (numbers ^ (numbers >> np.uint64(shift))) * np.uint64(factor)
    return numbers ^ (numbers >> np.uint64(31))
