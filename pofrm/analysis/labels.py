"""Give each photo its reading or class, and its covariates, from tables or from folder names.

`find_labels` does this for a fit, for new photos and for a monitor's frames alike. A fit takes its target as the
tables give it, and needs all that its settings name. New photos get theirs in the model's unit and classes, and can do
without.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.scanning import Photo, photo_times, stated_clock
from pofrm.analysis.settings import Settings
from pofrm.analysis.sitetables import share_by_time
from pofrm.analysis.typedreadings import is_typed, typed_quantity, with_typed
from pofrm.errors import FileError, SettingError
from pofrm.tables.classes import class_name, folder_labels, resolve_classes, same_class, threshold_classes
from pofrm.tables.headings import some_of
from pofrm.tables.joining.join import Join, Joined
from pofrm.tables.meaning.columns import site_column
from pofrm.tables.meaning.lookup import is_called
from pofrm.tables.offers import Offer, guess_target, offers
from pofrm.tables.options import Choice, JoinRules, NoSuchColumn, TableOptions, VariableSpec
from pofrm.tables.quantities import HAZE, OTHER, QUANTITIES, Quantity, quantity_key
from pofrm.tables.readings import Readings
from pofrm.tables.table import Table
from pofrm.tables.units import unit_in

Label = str | float | None
_CODES = (999, 999.9, 9999, 9999.9, 99999)


@dataclass(frozen=True)
class LabelSpec:
    """What to look for in the tables, and how to read them."""

    settings: Settings  # of the fit that is to be made, or of the model
    options: TableOptions
    model: PhotoModel | None = None  # None for a fit
    clock_is_local: bool = True  # as `JoinRules` has it
    is_preview: bool = False  # likewise

    @classmethod
    def for_fit(cls, settings: Settings, *, is_preview: bool = False) -> "LabelSpec":
        """Say how to label the training photos of a fit with these settings."""
        return cls(settings, settings.table_options, is_preview=is_preview)

    @classmethod
    def for_model(cls, model: PhotoModel, options: TableOptions | None = None) -> "LabelSpec":
        """Describe what a model needs to know of new photos.

        What is true of the camera carries over from the model: its zone, its clock offset and the tolerance. What was
        said of the training tables does where the new ones have the same station or heading, and say nothing else.
        """
        options = options or TableOptions()
        return cls(
            model.settings, replace(options, camera_zone=options.camera_zone or model.settings.camera_zone), model
        )


@dataclass(kw_only=True)
class Labels:
    """What is known of some photos. `times`, `labels`, `measured`, `sites` and `groups` have an entry for each."""

    times: list[datetime | None]  # on the photos' clock
    labels: list[Label]  # class names, or readings where `classes` is None
    measured: np.ndarray  # the readings, also where they are cut into classes; NaN where there is none
    classes: list[str] | None = None
    ordered: bool = False
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    sites: list[str] | None = None
    groups: list[str] | None = None  # the column that the settings name for validation
    target: str | None = None  # the table's column; None where labels come from folders or by hand
    quantity: Quantity | None = None  # what the target measures, where it is a number
    readings: Readings | None = None  # the target's whole series, where it is joined by time
    table: str | None = None  # the first that has the target
    joined_by: str | None = None
    offers: list[Offer] = field(default_factory=list)  # the columns and pollutants that a fit could use
    choices: list[Choice] = field(default_factory=list)  # what `where` has chosen between
    clocks: dict[str, str] = field(default_factory=dict)  # by table, how its times were read, in words
    has_zoned_table: bool = False  # whether a table is in a zone of its own, and not just on the camera's clock
    unmatched: dict[int, str] = field(default_factory=dict)  # why a photo has no label, by position
    incomplete: dict[int, str] = field(default_factory=dict)  # the covariate or group that a training photo lacks
    unused_rows: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_labels(
    files: Sequence[str],
    times: Sequence[datetime | None],
    tables: Sequence[Table],
    spec: LabelSpec,
    digests: Sequence[str] = (),
) -> Labels:
    """Find the reading or class of each photo, from its name and its time on the photos' clock.

    Photos with equal `digests` are copies, and share their label. Without tables, classes come from folder names.
    """
    digests = digests or files
    found = Labels(times=list(times), labels=[None] * len(files), measured=np.full(len(files), np.nan))
    if spec.settings.no_station:
        found.quantity = HAZE
        if tables:
            found.warnings.append(f"A model of haze alone uses no readings, so {tables[0].file} was not used.")
        return found
    join = None
    if tables:
        join = Join(share_by_time(tables, dict(zip(files, times, strict=True))), files, digests, times, _rules(spec))
        found.times, found.warnings = join.times, list(join.warnings)
    if spec.model:
        _label_for_model(found, join, files, spec.model, spec.options)
    else:
        _label_for_fit(found, join, files, _labels_by_hand(files, digests, spec.settings.relabel), spec.settings)
    found.unmatched = {row: why for row, why in found.unmatched.items() if found.labels[row] is None}
    found.warnings = list(dict.fromkeys(found.warnings))
    return found


def labels_of_photos(photos: Sequence[Photo], tables: Sequence[Table], spec: LabelSpec) -> Labels:
    """Call `find_labels` for scanned photos, after putting their capture times on the photos' clock."""
    if spec.options.camera_zone is None:
        zone, is_local = stated_clock(photos)
        spec = replace(spec, options=replace(spec.options, camera_zone=zone), clock_is_local=is_local)
    clock = Settings.make(camera_zone=spec.options.camera_zone, clock_offset=spec.settings.clock_offset)
    times = photo_times(photos, clock)
    return find_labels([photo.file for photo in photos], times, tables, spec, [photo.digest for photo in photos])


def label_new_photos(
    model: PhotoModel, photos: Sequence[Photo], tables: Sequence[Table] = (), options: TableOptions | None = None
) -> Labels:
    """Find the readings or classes of new photos, in the unit and the classes of a model."""
    found = labels_of_photos(photos, tables, LabelSpec.for_model(model, options))
    drop_codes(found)
    return found


def drop_codes(found: Labels) -> None:
    """Take away readings such as 999 that stand far above all others, as they are a station's code for none."""
    if found.quantity is None or found.quantity.lowest is None:
        return
    series = found.readings.value if found.readings else found.measured
    others = series[~np.isnan(series) & ~np.isin(series, _CODES)]
    if not len(others):
        return
    factor = 10 if found.quantity.key == "visibility" else 2  # airports write 9999 m for a clear view
    rows = np.flatnonzero(np.isin(found.measured, _CODES) & (found.measured > factor * others.max()))
    for row in rows.tolist():
        found.unmatched[row] = f"its reading is {found.measured[row]:g}, a code for a missing value"
        found.labels[row] = None
    if len(rows):
        code, found.measured[rows] = found.measured[rows[0]], np.nan
        found.warnings.append(
            f"In {found.table}, {code:g} lies far above all other readings of {found.target}, so it counts as missing. "
            f"Photos without a reading for that: {len(rows):,}."
        )


def without_tables(model: PhotoModel) -> list[str]:
    """Warn that a model with covariates was given no table of them."""
    names = ", ".join(model.settings.covariates)
    return [f"The model uses {names}; give it a table of their values."] if names else []


def _rules(spec: LabelSpec) -> JoinRules:
    settings = spec.settings
    return JoinRules(
        spec.options,
        tolerance=settings.tolerance,
        preferred=settings.where if spec.model else {},
        may_differ=tuple(name for name in (settings.site, settings.group) if name),
        clock_is_local=spec.clock_is_local,
        is_preview=spec.is_preview,
        fitted=settings.table_options if spec.model else TableOptions(),
        fitted_names=tuple(name.rpartition(":")[2] for name in (settings.target, *settings.covariates) if name),
        clock_is_set=bool(settings.clock_offset),
    )


def _take_target(found: Labels, target: Joined) -> None:
    found.target, found.table, found.joined_by = target.name, target.table.file, target.by
    found.quantity, found.readings = target.quantity, target.readings
    found.unmatched, found.unused_rows = dict(target.reasons), target.unused
    _take_notes(found, target)


def _take_notes(found: Labels, joined: Joined) -> None:
    found.warnings += joined.warnings
    found.choices += [choice for choice in joined.choices if choice not in found.choices]
    found.clocks |= {table.file: clock.words for table, clock in joined.clocks.items()}
    found.has_zoned_table |= not all(clock.is_cameras for clock in joined.clocks.values())


def _take_readings(found: Labels, readings: np.ndarray, above: float | None) -> None:
    """Label the photos with their readings, or with the side of the cut at `above` that those lie on."""
    found.measured = readings
    if above is None:
        found.labels = [None if np.isnan(value) else value for value in found.measured.tolist()]
    else:
        cut = threshold_classes(found.measured, above)
        found.labels, found.classes, found.ordered = list(cut.labels), cut.order, True


def _label_for_fit(
    found: Labels, join: Join | None, files: Sequence[str], by_hand: list[str | None], settings: Settings
) -> None:
    if join is None and (quantity := typed_quantity(by_hand)):
        found.quantity, found.target = quantity, quantity.label
        found.unmatched = dict.fromkeys(range(len(files)), "no reading has been typed for it")
        _take_readings(found, with_typed(found.measured, by_hand, quantity), settings.above)
        return
    if join is None:
        for setting in ("target", "site", "group", "covariates", "where", "above"):
            if getattr(settings, setting) not in (None, "", (), {}):
                raise SettingError(setting, "needs a table of labels or readings")
        found.unmatched = dict.fromkeys(range(len(files)), "no label, as it is in no class folder")
        _name_classes(found, folder_labels(files), by_hand, settings)
        return

    found.offers = offers(join.tables, files)
    name = settings.target or guess_target(join.tables, files, settings.where)
    if name is None:
        names = some_of([offer.name for offer in found.offers] or join.tables[0].columns, 60)
        raise FileError(join.tables[0].file, f"which column holds the labels? Choose one of {names}", setting="target")
    target = join.get(VariableSpec(name, quantity=settings.quantity, stated_unit=settings.unit))
    _take_target(found, target)
    if settings.above is not None:
        _take_readings(found, with_typed(target.numbers(), by_hand, found.quantity), settings.above)
        order = found.classes or []
        if settings.classes and list(settings.classes) != order:
            raise SettingError("classes", f"leave it out, as the cut makes the classes {' and '.join(order)}")
        found.labels = [new if new in order else old for new, old in zip(by_hand, found.labels, strict=True)]
    elif found.quantity and not settings.classes:
        _take_readings(found, with_typed(target.numbers(), by_hand, found.quantity), None)
    else:
        texts: list[str | None] = list(target.text())
        if without_table := join.without_table:  # a batch that came without one keeps the classes of its folders
            in_folders = folder_labels(files)
            for row in without_table:
                texts[row] = in_folders[row]
        _name_classes(found, texts, by_hand, settings)
    _take_other_columns(found, join, target, settings)


def _labels_by_hand(files: Sequence[str], digests: Sequence[str], relabel: Mapping[str, str]) -> list[str | None]:
    """Give the label that the user set for each photo. It holds for its copies too, which no page shows."""
    photos = list(zip(files, digests, strict=True))
    of_bytes = {digest: relabel[file] for file, digest in photos if file in relabel}
    return [relabel.get(file, of_bytes.get(digest)) for file, digest in photos]


def _name_classes(found: Labels, texts: Sequence[str | None], by_hand: list[str | None], settings: Settings) -> None:
    labels = [old if new is None or is_typed(new) else new for new, old in zip(by_hand, texts, strict=True)]
    classes = resolve_classes(labels, settings.classes or None)
    found.labels, found.classes, found.ordered = list(classes.labels), classes.order, classes.ordered


def _take_other_columns(found: Labels, join: Join, target: Joined, settings: Settings) -> None:
    """Join the sites, groups and covariates of a fit."""
    site = settings.site or site_column(target.table)
    if site and site != found.target:
        found.sites = _places(join, target, site)
    if settings.group:
        found.groups = _places(join, target, settings.group)
        reason = f"no value of {settings.group} in {found.table}"
        found.incomplete = {row: reason for row, group in enumerate(found.groups) if not group}
    for name in settings.covariates:
        covariate = join.get(VariableSpec(name, is_covariate=True))
        if covariate.is_same(target):
            raise FileError(target.table.file, f"{found.target} is the target, so it cannot be a covariate too")
        _take_notes(found, covariate)
        name = covariate.name
        found.covariates[name] = covariate.numbers()
        for row in covariate.reasons:
            found.incomplete.setdefault(row, f"no value of {name} in {covariate.table.file}")


def _places(join: Join, target: Joined, column: str) -> list[str]:
    """Give each photo's site or group, from the target's own row if that has it. `Delhi` and `DELHI` are one place."""
    in_own_row = target.table.named(column)
    names = target.text(target.table.find(column)) if in_own_row else join.get(VariableSpec(column)).text()
    first: dict[str, str] = {}
    return [first.setdefault(" ".join(name.casefold().split()), name) for name in names]


def _label_for_model(
    found: Labels, join: Join | None, files: Sequence[str], model: PhotoModel, options: TableOptions
) -> None:
    target = _join_for_model(found, join, files, model, options) if join else None
    if target is None:
        found.unmatched = dict.fromkeys(range(len(files)), "no table gives its label or reading")
    elif model.quantity:
        _take_readings(found, target.numbers(), model.settings.above)
    else:
        found.readings = None  # numbers that name classes are no series
        _match_classes(found, model, target.text())
    if model.classes and not any(found.labels):
        _match_classes(found, model, folder_labels(files), are_folders=True)
    found.classes = model.classes


def _join_for_model(
    found: Labels, join: Join, files: Sequence[str], model: PhotoModel, options: TableOptions
) -> Joined | None:
    """Join those of the model's covariates that the tables have, and return its target if they have that."""
    covariates, absent = {}, []
    for name in model.settings.covariates:
        try:
            covariates[name] = join.get(VariableSpec(name, unit=unit_in(name), is_covariate=True))
        except NoSuchColumn as error:
            absent.append((name, error))
    target = _target_of_model(join, model, options, files)
    for name, covariate in list(covariates.items()):
        if target and covariate.is_same(target):  # two sensors' files with one heading, and only one has come
            if is_called(covariate.table, name.rpartition(":")[0]):
                target = None
            else:
                absent.append((name, NoSuchColumn(covariates.pop(name).table.file, f"is not the table of {name}")))
    if target is None and not covariates:
        if absent:
            raise absent[0][1]
        wanted = model.settings.target or "the model's classes"
        found.warnings.append(f"{join.tables[0].file} does not have {wanted}, so it gives no photo a label.")
    found.warnings += [f"No table has {name}, so its average stands in." for name, _ in absent]
    if target:
        _take_target(found, target)
        found.warnings += _unlike_training(target, model.settings, options)
    for name, covariate in covariates.items():
        found.covariates[name] = covariate.numbers()
        _take_notes(found, covariate)
        found.warnings += _unlike_training(covariate, model.settings, options)
    return target


def _target_of_model(join: Join, model: PhotoModel, options: TableOptions, files: Sequence[str]) -> Joined | None:
    trained, quantity = model.settings.target, model.quantity
    name = options.target or trained or guess_target(join.tables, files)
    if name is None:
        return None
    wanted = VariableSpec(name)
    if quantity:
        key = None if quantity.key == OTHER else quantity.key
        # A heading whose unit had to be corrected for the fit is as wrong in the next export.
        corrected = name == trained and unit_in(name) not in (None, quantity.unit)
        corrected = corrected and any(name in table.columns for table in join.tables)
        stated = options.unit or (quantity.unit if corrected else None)
        wanted = VariableSpec(name, quantity=key, stated_unit=stated, unit=quantity.unit or None)
    try:
        target = join.get(wanted)
    except NoSuchColumn:
        if options.target:
            raise
        return None
    if not (options.target or trained) and target.quantity and not any(map(str.isdecimal, model.classes or ())):
        return None  # a station's readings are not the classes of a model of folders
    found = target.measures
    if quantity and found not in (OTHER, quantity.key, quantity_key(trained or "")):
        reason = f"its {target.name} is {QUANTITIES[found].title}, but the model estimates {quantity.title}"
        raise FileError(target.table.file, reason, setting="target")
    return target


def _unlike_training(joined: Joined, trained: Settings, options: TableOptions) -> list[str]:
    """Warn where a zone or a kind of time stamp was set for the training tables, but is not for these."""
    warnings = []
    for table, clock in joined.clocks.items():
        file = table.file
        own = [zone for name, zone in trained.table_zones.items() if is_called(table, name)]
        zone = next(filter(None, [*own, trained.table_zone, *trained.table_zones.values()]), None)
        if zone and trained.camera_zone not in (None, zone) and clock.is_cameras:
            warnings.append(
                f"{file} is read on the camera's clock, but a table of the fit was read in {zone}. "
                "If this one is in that zone too, set its time zone."
            )
        if trained.stamps and not options.stamps and clock.stamps not in (None, trained.stamps):
            warnings.append(
                f"In {file}, a time stamp is taken to mark the {clock.stamps}, but in the fit it marked the "
                f"{trained.stamps}. If this table is alike, set what a time stamp marks."
            )
    return warnings


def _match_classes(found: Labels, model: PhotoModel, given: Sequence[str | None], *, are_folders: bool = False) -> None:
    """Label the photos with the model's classes. Folders count only if one of them is named like a class."""
    names = {text for text in given if text}
    own = {text: next((name for name in model.classes or () if same_class(name, text)), None) for text in names}
    if are_folders and not any(own.values()):
        return
    found.labels = [own.get(text or "") for text in given]
    for row, text in enumerate(given):
        if text and found.labels[row] is None:
            found.unmatched[row] = f"the model has no class {class_name(text)}"
    if strange := sorted({class_name(text) for text, name in own.items() if name is None}):
        found.warnings.append(f"The model has no class {some_of(strange, 5)}, so those photos count as unlabelled.")
