"""Plan what is held out together: the photos of a day, of a column's value, or of a run of near-duplicates."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from pofrm.errors import SettingError
from pofrm.evaluation.folds import FOLDS, UNTESTED, Plan, codes, deal_by_key, deal_forward
from pofrm.evaluation.records import Scheme

_NEIGHBOURS = 12
_NEAR = 0.45  # of the distance between typical photos
MOST_FOLDS = 60  # when groups are left out one at a time
_FORWARD_SHARE = 0.5  # of the days, that a forward validation tests
LATER_SHARE = 0.3  # of the days, for the score on later days
DAYS_FOR_LATER = 16  # so that five are tested
_FEWEST_TO_LEARN = 3  # photos


@dataclass(frozen=True)
class HoldoutOptions:
    """The settings that say what to hold out."""

    validate: str = "auto"
    group: str | None = None
    folds: int | None = None
    seed: int = 0


@dataclass(frozen=True, eq=False)
class GroupingKeys:
    """What tells which photos belong together. Each has one entry for each photo."""

    times: Sequence[datetime | None]
    signatures: np.ndarray
    digests: Sequence[str]
    column: Sequence[str] | None = None  # the one that `HoldoutOptions.group` names
    classes: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class Holdout:
    """The folds of a validation, with the words and warnings that go with them."""

    plan: Plan
    unit: str  # what a group is, in the plural
    doubt: str | None = None  # why scores under this plan cannot be trusted
    warnings: list[str] = field(default_factory=list)
    later: Plan | None = None  # the last days as one fold, where there are enough days


def plan_validation(options: HoldoutOptions, photos: GroupingKeys, classes: np.ndarray | None) -> Holdout:
    """Deal the photos into folds.

    `classes` holds each photo's class as a number, or is None for a regression.
    """
    undated = sum(time is None for time in photos.times)
    if options.validate in ("day", "forward") and undated == len(photos.times):
        raise SettingError(
            "validate", "holding out days needs capture times, but no photo has one in its EXIF, its name or the table"
        )
    if options.validate == "forward" and photos.column is None:
        return _forward(options, photos, classes)
    scheme, groups, warnings = _first_choice(options, photos, undated)
    one_group = {"day": "day", "group": f"group by {options.group}"}.get(scheme, "scene")
    if doubt := _confounded(groups, classes, one_group):
        warnings.append(
            f"{doubt[0].upper()}{doubt[1:]}. A model can score well here by recognising the place or the light, "
            f"and not the air. Add photos {'' if classes is None else 'of each class '}from other days."
        )
        scheme, groups = "near_duplicates", near_duplicates(photos.signatures)
    if (options.validate == "random" and photos.column is None) or _confounded(groups, classes, ""):
        if not doubt and groups.max() + 1 < 0.9 * len(groups):
            doubt = "random folds put photos of the same day or scene on both sides, which flatters any model"
        scheme, groups = "random", np.arange(len(groups))
    if photos.classes is not None and not doubt:
        warnings += _lonely_classes(np.array(photos.classes), groups)

    one_at_a_time = scheme == "group" or options.validate == scheme == "day"
    count = min(options.folds or (MOST_FOLDS if one_at_a_time else FOLDS), int(groups.max()) + 1)
    folds = deal_by_key(groups, _keys(scheme, groups, photos), classes, count, options.seed)
    units = {
        "day": "days and groups of undated photos" if undated else "days",
        "group": f"groups by {options.group}",
        "near_duplicates": "groups of near-duplicates",
        "random": "photos",
    }
    later = None
    if scheme == "day" and len({time.date() for time in photos.times if time}) >= DAYS_FOR_LATER:
        later = _in_order(groups, photos.times, LATER_SHARE, 1)
    return Holdout(Plan(scheme, groups, folds), units[scheme], doubt=doubt, warnings=warnings, later=later)


def _first_choice(options: HoldoutOptions, photos: GroupingKeys, undated: int) -> tuple[Scheme, np.ndarray, list[str]]:
    """The scheme that suits what is known, its groups, and any warning."""
    warnings = []
    if photos.column is not None:
        groups = codes(photos.column)
        if not groups.any():
            raise SettingError("group", f"all photos have the same {options.group}, so none can be held out")
        if way := {"day": "by day", "random": "at random", "forward": "in order of time"}.get(options.validate):
            warnings.append(f"The photos are held out by {options.group}, and not {way}.")
        return "group", groups, warnings
    if undated == len(photos.times):
        return "near_duplicates", near_duplicates(photos.signatures), warnings
    if undated:
        warnings.append(f"{undated} photos have no capture time, and are grouped by likeness instead.")
    return "day", natural_groups(photos.times, photos.signatures), warnings


def _forward(options: HoldoutOptions, photos: GroupingKeys, classes: np.ndarray | None) -> Holdout:
    groups = natural_groups(photos.times, photos.signatures)
    plan = _in_order(groups, photos.times, _FORWARD_SHARE, options.folds or FOLDS)
    if (~plan.tested).sum() < _FEWEST_TO_LEARN:
        raise SettingError("validate", "testing on later days needs more photos from earlier days to learn from")
    warnings = []
    if undated := sum(time is None for time in photos.times):
        warnings.append(f"{undated} photos have no capture time. Each goes with the day of its like, or is not tested.")
    return Holdout(plan, "days", doubt=_confounded(groups, classes, "day"), warnings=warnings)


def _in_order(groups: np.ndarray, times: Sequence[datetime | None], share: float, count: int) -> Plan:
    """A group without any date is only learned from."""
    day_of = np.zeros(groups.max() + 1, np.intp)
    np.maximum.at(day_of, groups, [time.toordinal() if time else 0 for time in times])
    days, folds = day_of[groups], np.full(len(groups), UNTESTED)
    folds[days > 0] = deal_forward(days[days > 0], share, count)
    return Plan("forward", groups, folds)


def _keys(scheme: Scheme, groups: np.ndarray, photos: GroupingKeys) -> np.ndarray:
    """For each group, a number that does not depend on the other groups: its day, its name, or one of its photos."""
    names = photos.column if scheme == "group" and photos.column else photos.digests
    own = [zlib.crc32(name.encode(errors="replace")) for name in names]
    if scheme == "day":  # a day's number is below that of any photo
        own = [time.toordinal() if time else 2**32 + number for time, number in zip(photos.times, own, strict=True)]
    keys = np.full(groups.max() + 1, np.iinfo(np.int64).max)
    np.minimum.at(keys, groups, own)
    return keys


def _lonely_classes(names: np.ndarray, groups: np.ndarray) -> list[str]:
    return [
        f"All photos of {name} are held out together, so the validation can never get them right."
        for name in np.unique(names)
        if len(np.unique(groups[names == name])) == 1
    ]


def _confounded(groups: np.ndarray, classes: np.ndarray | None, unit: str) -> str | None:
    """Why holding out a group would leave nothing to learn from, if that is so."""
    if not groups.any():
        return f"all photos are from a single {unit}"
    if classes is None:
        enough = len(groups) - np.bincount(groups).max() >= _FEWEST_TO_LEARN
        return None if enough else f"nearly all photos are from a single {unit}"
    spread = np.array([len(np.unique(groups[classes == each])) for each in np.unique(classes)])
    if (spread > 1).sum() >= 2:
        return None
    return f"{'each class' if (spread == 1).all() else 'a whole class'} is a single {unit}"


def natural_groups(times: Sequence[datetime | None], signatures: np.ndarray) -> np.ndarray:
    """Group photos by day. An undated one joins its nearest near-duplicate's day, or stays with its like."""
    days: list[object] = [time and time.date() for time in times]
    dated = np.array([time is not None for time in times])
    if not dated.all():
        alike, values = near_duplicates(signatures), signatures.astype(np.float32)
        for row in np.flatnonzero(~dated):
            twins = np.flatnonzero(dated & (alike == alike[row]))
            gaps = np.nansum(np.square(values[twins] - values[row]), axis=1)
            days[row] = days[twins[gaps.argmin()]] if len(twins) else int(alike[row])
    return codes(days)


def near_duplicates(signatures: np.ndarray) -> np.ndarray:
    """Group photos that are linked by chains of close neighbours, such as the frames of one camera pan."""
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
