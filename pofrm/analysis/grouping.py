"""What must be held out together: the photos of a day, of a column's value, or of a run of near-duplicates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from pofrm.analysis.settings import Settings
from pofrm.errors import PofrmError

FOLDS = 5
MOST_FOLDS = 60  # when groups are left out one at a time
_NEIGHBOURS = 12
_NEAR = 0.45  # of the distance between typical photos


@dataclass
class Plan:
    scheme: str  # "day", "near_duplicates", "group" or "random"
    unit: str  # what a group is, in the plural
    groups: np.ndarray
    folds: np.ndarray
    doubt: str | None = None  # why scores under this plan cannot be trusted
    warnings: list[str] = field(default_factory=list)

    @property
    def n_groups(self) -> int:
        return int(self.groups.max()) + 1

    @property
    def n_folds(self) -> int:
        return int(self.folds.max()) + 1


def plan_validation(
    settings: Settings,
    classes: np.ndarray | None,
    times: Sequence[datetime | None],
    column: Sequence[str] | None,
    signatures: np.ndarray,
    names: Sequence[str] = (),
) -> Plan:
    """`classes` holds each photo's class as a place in `names`, or is None for a regression."""
    doubt, warnings = None, []
    dated = sum(time is not None for time in times)
    if settings.validate == "day" and not dated:
        raise PofrmError("--validate day needs capture times, but no photo has one in its EXIF, its name or the table")
    if column is not None:
        scheme, unit, groups = "group", f"groups by {settings.group}", codes(column)
        if not groups.any():
            raise PofrmError(f"--group {settings.group}: all photos have the same value, so none can be held out")
        if settings.validate in ("day", "random"):
            warnings.append(f"The photos are held out by {settings.group}, and not by {settings.validate}.")
    elif dated:
        scheme, unit, groups = "day", "days", natural_groups(times, signatures)
        if dated < len(times):
            unit = "days and groups of undated photos"
            warnings.append(f"{len(times) - dated} photos have no capture time, and are grouped by likeness instead.")
    else:
        scheme, unit, groups = "near_duplicates", "groups of near-duplicates", near_duplicates(signatures)

    if doubt := _confounded(
        groups, classes, {"day": "day", "group": f"group by {settings.group}"}.get(scheme, "scene")
    ):
        warnings.append(
            f"{doubt[0].upper()}{doubt[1:]}. A model can score well here by recognising the place or the light, "
            "and not the air. Add photos of each class from other days."
        )
        scheme, unit, groups = "near_duplicates", "groups of near-duplicates", near_duplicates(signatures)
    if (settings.validate == "random" and column is None) or _confounded(groups, classes, ""):
        if groups.max() + 1 < 0.9 * len(groups):
            doubt = doubt or "random folds put photos of the same day or scene on both sides, which flatters any model"
        scheme, unit, groups = "random", "photos", np.arange(len(groups))

    if classes is not None and not doubt:
        for name in (name for at, name in enumerate(names) if len(np.unique(groups[classes == at])) == 1):
            warnings.append(f"All photos of {name} are held out together, so the validation can never get them right.")
    one_at_a_time = scheme == "group" or settings.validate == scheme == "day"
    count = min(settings.folds or (MOST_FOLDS if one_at_a_time else FOLDS), int(groups.max()) + 1)
    return Plan(scheme, unit, groups, deal(groups, classes, count, settings.seed), doubt, warnings)


def codes(values: Sequence[object]) -> np.ndarray:
    """Equal values get equal numbers, counted from 0 as they first appear."""
    known: dict[object, int] = {}
    return np.array([known.setdefault(value, len(known)) for value in values], dtype=np.intp)


def natural_groups(times: Sequence[datetime | None], signatures: np.ndarray) -> np.ndarray:
    """Calendar days. An undated photo joins the day of its nearest near-duplicate, or else stays with its like."""
    days: list[object] = [time and time.date() for time in times]
    dated = np.array([time is not None for time in times])
    if not dated.all():
        alike, values = near_duplicates(signatures), signatures.astype(np.float32)
        for row in np.flatnonzero(~dated):
            twins = np.flatnonzero(dated & (alike == alike[row]))
            gaps = np.nansum(np.square(values[twins] - values[row]), axis=1)
            days[row] = days[twins[gaps.argmin()]] if len(twins) else int(alike[row])
    return codes(days)


def deal(groups: np.ndarray, classes: np.ndarray | None, count: int, seed: int) -> np.ndarray:
    """Each photo's fold. Groups stay whole, and every class is spread over as many folds as it can be.

    scikit-learn's StratifiedGroupKFold does much the same, but can leave a fold empty and refuses small classes.
    """
    classes = np.zeros(len(groups), np.intp) if classes is None else classes
    shares = np.zeros((groups.max() + 1, classes.max() + 1))
    np.add.at(shares, (groups, classes), 1)
    shares /= np.maximum(shares.sum(axis=0), 1)
    shuffled = np.random.default_rng(seed).permutation(len(shares))
    loads, fold_of = np.zeros((count, shares.shape[1])), np.empty(len(shares), np.intp)
    for group in shuffled[np.argsort(-shares[shuffled].max(axis=1), kind="stable")]:
        fold_of[group] = fold = np.argmin(loads @ (shares[group] + 1e-9))
        loads[fold] += shares[group]
    return fold_of[groups]


def near_duplicates(signatures: np.ndarray) -> np.ndarray:
    """Groups of photos that are linked by chains of close neighbours, such as the frames of one camera pan."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    n = len(signatures)
    if n < 3:
        return np.arange(n)
    values = signatures.astype(np.float32)
    known = ~np.isnan(values)
    filled = np.where(known, values - np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1), 0)
    filled = filled.astype(np.float32)
    leading = filled @ np.linalg.eigh(filled.T @ filled)[1][:, -8:]
    neighbours = KDTree(leading).query(leading, min(_NEIGHBOURS + 1, n), eps=0.5)[1]

    def distances(others: np.ndarray) -> np.ndarray:
        both = known & known[others]
        squares = np.square((filled - filled[others]) * both).sum(axis=1)
        return np.where(both.any(axis=1), np.sqrt(squares / np.maximum(both.sum(axis=1), 1)), np.inf)

    gaps = np.column_stack([distances(column) for column in neighbours.T])
    reach = _NEAR * np.sqrt(2 * np.square(filled).sum() / max(known.sum(), 1))
    for _ in range(12):  # all frames of a fixed camera are alike, so the reach shrinks until they fall apart
        rows, columns = np.nonzero(gaps <= reach)
        links = coo_array((np.ones(len(rows)), (rows, neighbours[rows, columns])), shape=(n, n))
        count, groups = connected_components(links, directed=False)
        if count >= min(FOLDS, n) and np.bincount(groups).max() <= max(n / 3, 1):
            break
        reach *= 0.8
    return groups


def _confounded(groups: np.ndarray, classes: np.ndarray | None, unit: str) -> str | None:
    """Why holding out a group would leave nothing to learn from, if that is so."""
    if not groups.any():
        return f"all photos are from a single {unit}"
    if classes is None:
        return None if len(groups) - np.bincount(groups).max() >= 3 else f"nearly all photos are from a single {unit}"
    spread = np.array([len(np.unique(groups[classes == each])) for each in np.unique(classes)])
    if (spread > 1).sum() >= 2:
        return None
    return f"{'each class' if (spread == 1).all() else 'a whole class'} is a single {unit}"
