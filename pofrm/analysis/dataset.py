"""Choose the labelled photos that a fit can use, and say why the others are left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pofrm.analysis.labels import Labels, LabelSpec, drop_codes, labels_of_photos
from pofrm.analysis.scanning import Photo, off_time_reasons
from pofrm.analysis.settings import Settings
from pofrm.analysis.verdict import amount, reading
from pofrm.features.haze.scene import FEWEST_PHOTOS
from pofrm.tables.classes import folder_sites
from pofrm.tables.quantities import HAZE, Quantity
from pofrm.tables.table import Table

EXCLUDED = "excluded by you"
CLASH = "a copy of it has another label"
_UNUSABLE = "that cannot be used"
MOST_CLASSES = 20
_LEAST_FACTOR, _LEAST_PM25_SPAN = 3, 25  # between the lowest and the highest readings; the second is in µg/m³


@dataclass(kw_only=True)
class Dataset(Labels):
    """Photos with their labels. A fit uses those that `left_out` does not name."""

    photos: Sequence[Photo]
    tables: list[str] = field(default_factory=list)  # all that were given
    left_out: dict[int, str] = field(default_factory=dict)  # the reason, by position
    off_time: set[int] = field(default_factory=set)  # left out as the settings choose other days or hours
    copies: set[int] = field(default_factory=set)  # left out as another photo has the same bytes

    @property
    def rows(self) -> list[int]:
        return [row for row in range(len(self.photos)) if row not in self.left_out]

    @property
    def unlabelled(self) -> list[int]:
        """The photos that are left out only for want of a label."""
        return [row for row, why in self.unmatched.items() if self.left_out.get(row) == why]

    def loose_ends(self) -> list[str]:
        """Write a sentence that counts the photos left out, by cause, and one on the rows without a photo."""
        by_cause = defaultdict(list)
        for row, why in sorted(self.left_out.items()):
            if row not in self.copies and why != CLASH:
                by_cause[self._cause(row)].append(row)
        counts = []
        for cause, rows in by_cause.items():
            example = self.photos[rows[0]].file
            if cause == _UNUSABLE:
                example += f": {self.left_out[rows[0]]}"
            counts.append(f"{len(rows):,} {cause}, such as {example}" if len(rows) > 1 else f"1 {cause} ({example})")
        left = [f"Photos left out: {'; '.join(counts)}."] if counts else []
        return left + listed(f"Rows of {self.table} without a photo", self.unused_rows)

    def lacking_covariates(self) -> dict[str, int]:
        """Count, for each covariate, the labelled photos that have no value of it."""
        labelled = np.array([label is not None for label in self.labels], bool)
        return {name: int(np.isnan(values[labelled]).sum()) for name, values in self.covariates.items()}

    def _cause(self, row: int) -> str:
        if self.left_out[row] == EXCLUDED:
            return EXCLUDED
        if row in self.off_time:
            return "outside the chosen hours or days"
        if row in self.unmatched:
            return "with no reading" if self.quantity else "with no label"
        for name, values in self.covariates.items():
            if np.isnan(values[row]):
                return f"with no value of {name}"
        return _UNUSABLE

    def leave_out(self, rows: Iterable[int], reason: str) -> None:
        """Leave these photos out. One that is out already keeps its first reason."""
        for row in rows:
            self.left_out.setdefault(row, reason)


def listed(what: str, items: Sequence[str]) -> list[str]:
    """Write one sentence that counts the items and names the first few, or none if there are no items."""
    if not items:
        return []
    shown = [*items[:3], "…"] if len(items) > 3 else items
    return [f"{what}: {len(items):,} ({'; '.join(shown)})."]


def label_photos(
    photos: Sequence[Photo], tables: Sequence[Table], settings: Settings, *, is_preview: bool = False
) -> Dataset:
    """Label the photos for a fit, and leave out those that it cannot use.

    Labels come from the tables if there are any, and from folder names otherwise. `settings.relabel` beats both.
    """
    found = labels_of_photos(photos, tables, LabelSpec.for_fit(settings, is_preview=is_preview))
    drop_codes(found)
    data = Dataset(**vars(found), photos=photos, tables=list(dict.fromkeys(table.file for table in tables)))
    files, excluded = [photo.file for photo in photos], set(settings.exclude)
    data.sites = data.sites or folder_sites(files)
    off_time = off_time_reasons(data.times, settings)
    data.off_time = set(off_time)
    data.leave_out((row for row, file in enumerate(files) if file in excluded), EXCLUDED)
    data.left_out = data.incomplete | data.unmatched | off_time | data.left_out
    if data.quantity:
        data.warnings += _outlier_warnings(data.measured, data.target or "", data.quantity, settings)
    _drop_copies(data)
    return data


def _drop_copies(data: Dataset) -> None:
    """The same bytes are one photo. A labelled copy stands for the others, unless their labels differ."""
    clashes = []
    for rows in groups_of_copies(data.photos):
        usable = [row for row in rows if row not in data.left_out]
        if len({data.labels[row] for row in usable}) > 1:
            names = [data.photos[row].file for row in usable]
            clashes.append(" and ".join(names[:2]))
            data.leave_out(usable, CLASH)
            usable = []
        kept = _original(data, rows, usable)
        for row in rows:
            if row != kept and (data.labels[row] in (None, data.labels[kept])):
                data.left_out[row] = f"a copy of {data.photos[kept].file}"
                data.copies.add(row)
    if clashes:
        more = f", one of {len(clashes)} such pairs" if len(clashes) > 1 else ""
        data.warnings.append(f"{clashes[0]} are the same photo with different labels{more}. They are left out.")


def _original(data: Dataset, rows: list[int], usable: list[int]) -> int:
    """The copy that stands for the others. Excluding a photo excludes its copies, unless that settles a clash."""
    if not usable:
        return next((row for row in rows if data.labels[row] is not None), rows[0])
    for row in rows:
        if data.left_out.get(row) == EXCLUDED and data.labels[row] == data.labels[usable[0]]:
            return row
    return usable[0]


def groups_of_copies(photos: Sequence[Photo]) -> list[list[int]]:
    """Group the positions of photos that have the same bytes."""
    by_digest = defaultdict(list)
    for row, photo in enumerate(photos):
        by_digest[photo.digest].append(row)
    return [rows for rows in by_digest.values() if len(rows) > 1]


def _outlier_warnings(values: np.ndarray, target: str, quantity: Quantity, settings: Settings) -> list[str]:
    """Warn of readings that may be a station's code for a missing value. Only the commonest codes can be known."""
    known, warnings = values[~np.isnan(values)], []
    if not len(known):
        return []
    usual = np.median(np.abs(known))
    odd = np.isin(known, (999, 9999, 99999)) & (known > 10 * usual if quantity.key == "visibility" else True)
    if usual and quantity.key != "visibility":
        odd |= np.abs(known) > 100 * usual
    if quantity.lowest is not None or settings.scale == "log":
        odd |= known < (quantity.lowest or 0)
    if quantity.highest is not None:
        odd |= known > quantity.highest
    if odd.any():
        shown = ", ".join(f"{value:g}" for value in np.unique(known[odd])[:4])
        warnings.append(
            f"{odd.sum():,} readings of {target} look odd ({shown}). They are used as they are, and a negative one as "
            "very low. If they stand for missing values, blank them in the table."
        )
    if settings.above is None and not settings.classes and len(known) > 2 and len(levels := np.unique(known)) == 2:
        low, high = levels
        warnings.append(
            f"{target} is only ever {low:g} or {high:g}, but counts as a number. For two classes, cut it at {low:g}."
        )
    return warnings


def shape_warnings(photos: Sequence[Photo]) -> list[str]:
    """Warn if photos that are not lined up with a view differ much in shape."""
    if not photos:
        return []
    narrow, wide = (pick(photos, key=lambda photo: photo.width / photo.height) for pick in (min, max))
    if wide.width / wide.height < 1.4 * narrow.width / narrow.height:
        return []
    examples = " and ".join(f"{photo.file} is {photo.width}×{photo.height}" for photo in (narrow, wide))
    return [f"The photos' shapes differ much ({examples}). One relative crop serves all, so they are stretched alike."]


def what_is_missing(data: Dataset) -> str | None:
    """Say why these photos cannot be fitted and what is needed, or None if they can."""
    if not data.photos:
        return "there is no readable photo"
    if data.quantity == HAZE:
        if len(data.rows) < FEWEST_PHOTOS:
            return f"a model of haze alone needs at least {FEWEST_PHOTOS} photos of one view"
        return None
    if data.table is None and not any(data.labels):
        return "no photo has a label; put the photos into one folder for each class, or add a table of labels"
    counts = Counter(data.labels[row] for row in data.rows)
    lone = [str(label) for label, count in counts.items() if count < 2]
    if not counts:
        problem = "no photo can be used"
    elif data.classes is None:
        if counts.total() >= 5 and len(counts) >= 2:
            return None
        problem = f"a regression needs at least 5 photos and 2 different values of {data.target}"
    elif len(counts) < 2:
        problem = f"all photos are of one class, {next(iter(counts))}; a fit needs photos of at least two classes"
    elif len(counts) > MOST_CLASSES:
        return f"there are {len(counts)} classes, past the limit of {MOST_CLASSES}; are these the right labels?"
    elif lone:
        problem = f"the class {lone[0]} has only one photo; each class needs at least two, so add one or exclude it"
    else:
        return None
    if not data.left_out:
        return problem
    reason = Counter(data.left_out.values()).most_common(1)[0][0]
    first = next(row for row, each in data.left_out.items() if each == reason)
    return f"{problem} ({len(data.left_out):,} left out, such as {data.photos[first].file}: {reason})"


def narrow_span(data: Dataset) -> str | None:
    """Warn, before any fit, if the readings span too little to learn from. benchmarks/README.md has the grounds."""
    values, quantity = data.measured[data.rows], data.quantity
    values = values[~np.isnan(values)]
    if quantity is None or not quantity.log or not len(values):
        return None
    low, high = np.percentile(values, [1, 99])
    narrow = high < _LEAST_FACTOR * low
    if quantity.key == "pm2.5" and quantity.to_micrograms:
        narrow |= (high - low) * quantity.to_micrograms < _LEAST_PM25_SPAN
    if not narrow:
        return None
    kinds = "clear and hazy" if quantity.low_is_bad else "clean and polluted"
    return (
        f"The readings span too little to learn much from: {quantity.title} nearly always lies between {reading(low)} "
        f"and {amount(high, quantity)}. A model will know no other air. Add days until there are both {kinds} ones."
    )
