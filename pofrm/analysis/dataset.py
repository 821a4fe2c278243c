"""Choose the labelled photos that a fit can use, and say why the others are left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from pofrm.analysis.labels import Label, join_photos
from pofrm.analysis.scanning import Photo, off_time_reasons, photo_times
from pofrm.analysis.settings import Settings
from pofrm.errors import FileError, SettingError
from pofrm.tables.classes import folder_labels, folder_sites, resolve_classes, threshold_classes
from pofrm.tables.headings import some_of
from pofrm.tables.joining.join import Join
from pofrm.tables.joining.joined import Joined
from pofrm.tables.meaning.columns import site_column
from pofrm.tables.offers import Offer, guess_target, offers
from pofrm.tables.options import Choice, Wanted
from pofrm.tables.quantities import Quantity
from pofrm.tables.readings import Readings
from pofrm.tables.table import Table

EXCLUDED = "excluded by you"
CLASH = "a copy of it has another label"
_UNUSABLE = "that cannot be used"
MOST_CLASSES = 20


@dataclass
class Dataset:
    """Each list has one entry for each photo. A fit uses the photos that `left_out` does not name."""

    photos: Sequence[Photo]
    times: list[datetime | None]
    labels: list[Label]  # class names, or numbers where `classes` is None
    classes: list[str] | None = None
    ordered: bool = False
    target: str | None = None  # the table's column; None where labels come from folders or by hand
    quantity: Quantity | None = None  # what the target measures, where it is a number
    table: str | None = None  # the first that has the target
    joined_by: str | None = None
    tables: list[str] = field(default_factory=list)  # all that were given
    offers: list[Offer] = field(default_factory=list)  # the columns and pollutants of all of them
    readings: Readings | None = None  # the target's whole series, where it is joined by time
    unmatched: dict[int, str] = field(default_factory=dict)  # why a photo has no label, by position
    choices: list[Choice] = field(default_factory=list)  # what `where` has chosen between
    clocks: dict[str, str] = field(default_factory=dict)  # by table, how its times were read, in words
    sites: list[str] | None = None
    groups: list[str] | None = None  # the column that the settings name for validation
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    left_out: dict[int, str] = field(default_factory=dict)  # the reason, by position
    off_time: set[int] = field(default_factory=set)  # left out as the settings choose other days or hours
    copies: set[int] = field(default_factory=set)  # left out as another photo has the same bytes
    unused_rows: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> list[int]:
        return [row for row in range(len(self.photos)) if row not in self.left_out]

    def loose_ends(self) -> list[str]:
        """A sentence that counts the photos that are left out by cause, and one on the rows without a photo."""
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
        """For each, how many labelled photos have no value of it."""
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
        for row in rows:
            self.left_out.setdefault(row, reason)


def listed(what: str, items: Sequence[str]) -> list[str]:
    """One sentence that counts the items and names the first few, or none if there are no items."""
    if not items:
        return []
    shown = [*items[:3], "…"] if len(items) > 3 else items
    return [f"{what}: {len(items):,} ({'; '.join(shown)})."]


def label_photos(photos: Sequence[Photo], tables: Sequence[Table], settings: Settings) -> Dataset:
    """Labels come from the tables if there are any, and from folder names otherwise. `settings.relabel` beats both."""
    files = [photo.file for photo in photos]
    data = Dataset(photos, [], [None] * len(photos))
    excluded = set(settings.exclude)
    data.leave_out((row for row, file in enumerate(files) if file in excluded), EXCLUDED)
    lacking: dict[int, str] = {}
    if tables:
        lacking = _label_from_tables(data, tables, settings)
    else:
        _label_from_folders(data, settings)
    data.sites = data.sites or folder_sites(files)
    data.unmatched = {row: why for row, why in data.unmatched.items() if data.labels[row] is None}
    off_time = off_time_reasons(data.times, settings)
    data.off_time, data.left_out = set(off_time), lacking | data.unmatched | off_time | data.left_out
    _drop_copies(data)
    data.warnings = [*dict.fromkeys(data.warnings), *odd_shapes(photos)]
    return data


def _label_from_folders(data: Dataset, settings: Settings) -> None:
    for name in ("target", "site", "group", "covariates", "where", "above"):
        if getattr(settings, name) not in (None, "", (), {}):
            raise SettingError(name, "needs a table of labels or readings")
    data.times = photo_times(data.photos, settings)[0]
    data.unmatched = dict.fromkeys(range(len(data.photos)), "no label, as it is in no class folder")
    _set_classes(data, folder_labels([photo.file for photo in data.photos]), settings)


def _label_from_tables(data: Dataset, tables: Sequence[Table], settings: Settings) -> dict[int, str]:
    """Returns the reasons of the photos that lack a covariate or a group."""
    files = [photo.file for photo in data.photos]
    join = join_photos(data.photos, tables, settings)
    name = settings.target or guess_target(join.tables, files, settings.where)
    if name is None:
        names = some_of([offer.name for offer in offers(join.tables, files)] or join.tables[0].columns, 60)
        raise FileError(join.tables[0].file, f"which column holds the labels? Choose one of {names}", setting="target")
    target = join.get(Wanted(name, quantity=settings.quantity, stated_unit=settings.unit))
    data.target, data.table, data.joined_by = target.stack.name, target.table.file, target.by
    data.tables, data.times = list(dict.fromkeys(table.file for table in tables)), join.times
    data.offers = offers(join.tables, files)
    data.quantity, data.readings = target.stack.quantity, target.stack.readings
    data.unmatched, data.unused_rows = target.reasons, target.unused
    data.warnings += join.warnings
    _note(data, target)
    _set_labels(data, target, join.without_table, settings)

    lacking: dict[int, str] = {}
    site = settings.site or site_column(target.table)
    data.sites = _texts(join, target, site) if site and site != data.target else None
    if settings.group:
        data.groups = _texts(join, target, settings.group)
        reason = f"no value of {settings.group} in {data.table}"
        lacking = {row: reason for row, group in enumerate(data.groups) if not group}
    for name in settings.covariates:
        covariate = join.get(Wanted(name, is_covariate=True))
        if covariate.is_same(target):
            raise FileError(data.table, f"{data.target} is the target, so it cannot be a covariate too")
        _note(data, covariate)
        name = covariate.stack.name
        data.covariates[name] = covariate.numbers()
        lacking = dict.fromkeys(covariate.reasons, f"no value of {name} in {covariate.table.file}") | lacking
    return lacking


def _note(data: Dataset, joined: Joined) -> None:
    data.warnings += joined.warnings
    data.choices += [choice for choice in joined.choices if choice not in data.choices]
    data.clocks |= {part.table.file: part.series.words for part in joined.stack.parts if part.series}


def _set_labels(data: Dataset, target: Joined, without_table: list[int], settings: Settings) -> None:
    """A batch that came `without_table` keeps the classes of its folders."""
    if data.quantity:
        data.warnings += odd_readings(target.numbers(), target.stack.name, data.quantity, settings)
    if settings.above is not None:
        classes = threshold_classes(target.numbers(), settings.above)
        if settings.classes and list(settings.classes) != classes.order:
            raise SettingError("classes", f"leave it out, as the cut makes the classes {' and '.join(classes.order)}")
        by_hand = labels_by_hand(data.photos, settings.relabel)
        data.labels = [new if new in classes.order else old for new, old in zip(by_hand, classes.labels, strict=True)]
        data.classes, data.ordered = classes.order, True
    elif data.quantity and not settings.classes:
        data.labels = [None if np.isnan(value) else value for value in target.numbers().tolist()]
    else:
        in_folders = folder_labels([photo.file for photo in data.photos]) if without_table else []
        labels: list[str | None] = list(target.text())
        for row in without_table:
            labels[row] = in_folders[row]
        _set_classes(data, labels, settings)


def _set_classes(data: Dataset, raw: Sequence[str | None], settings: Settings) -> None:
    by_hand = labels_by_hand(data.photos, settings.relabel)
    labels = [old if new is None else new for new, old in zip(by_hand, raw, strict=True)]
    classes = resolve_classes(labels, settings.classes or None)
    data.labels, data.classes, data.ordered = list(classes.labels), classes.order, classes.ordered


def _texts(join: Join, target: Joined, column: str) -> list[str]:
    """From the target's own rows, unless the column is in another table."""
    if target.table.named(column):
        return _merged(target.text(target.table.find(column)))
    return _merged(join.get(Wanted(column)).text())


def _merged(names: list[str]) -> list[str]:
    """`Delhi` and `DELHI` are one place."""
    first: dict[str, str] = {}
    return [first.setdefault(" ".join(name.casefold().split()), name) for name in names]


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
        more = f", and so are {len(clashes) - 1} more pairs" if len(clashes) > 1 else ""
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
    by_digest = defaultdict(list)
    for row, photo in enumerate(photos):
        by_digest[photo.digest].append(row)
    return [rows for rows in by_digest.values() if len(rows) > 1]


def labels_by_hand(photos: Sequence[Photo], relabel: Mapping[str, str]) -> list[str | None]:
    """A label that is set for a photo holds for its copies too, which the dashboard does not show."""
    of_bytes = {photo.digest: relabel[photo.file] for photo in photos if photo.file in relabel}
    return [relabel.get(photo.file, of_bytes.get(photo.digest)) for photo in photos]


def odd_readings(values: np.ndarray, target: str, quantity: Quantity, settings: Settings) -> list[str]:
    """Stations have many codes for a missing value, and only the commonest can be known."""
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


def odd_shapes(photos: Sequence[Photo]) -> list[str]:
    if not photos:
        return []
    narrow, wide = (pick(photos, key=lambda photo: photo.width / photo.height) for pick in (min, max))
    if wide.width / wide.height < 1.4 * narrow.width / narrow.height:
        return []
    examples = " and ".join(f"{photo.file} is {photo.width}×{photo.height}" for photo in (narrow, wide))
    return [f"The photos' shapes differ much ({examples}). One relative crop serves all, so they are stretched alike."]


def what_is_missing(data: Dataset) -> str | None:
    """Why these photos cannot be fitted, and what is needed, if that is so."""
    if not data.photos:
        return "there is no readable photo"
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
