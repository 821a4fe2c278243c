"""Give each photo its reading or class, and its covariates, from tables or from folder names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.scanning import Photo, photo_times
from pofrm.analysis.settings import Settings
from pofrm.errors import FileError
from pofrm.tables.classes import class_name, folder_labels, same_class, threshold_classes
from pofrm.tables.headings import some_of
from pofrm.tables.joining.clocks import OF_THE_CAMERA
from pofrm.tables.joining.join import Join
from pofrm.tables.joining.joined import Joined
from pofrm.tables.meaning.lookup import is_called
from pofrm.tables.offers import guess_target
from pofrm.tables.options import Choice, JoinRules, NoSuchColumn, TableOptions, Wanted
from pofrm.tables.quantities import OTHER, QUANTITIES, quantity_key
from pofrm.tables.readings import Readings
from pofrm.tables.table import Table
from pofrm.tables.units import unit_in

Label = str | float | None


def join_photos(
    photos: Sequence[Photo], tables: Sequence[Table], settings: Settings, preferred: Mapping[str, str] | None = None
) -> Join:
    """`preferred` chooses rows like `where`, but only in a table that has that very value."""
    times, camera_zone = photo_times(photos, settings)
    rules = JoinRules(
        where=tuple(settings.where.items()),
        preferred=tuple((preferred or {}).items()),
        may_differ=tuple(name for name in (settings.site, settings.group) if name),
        camera_zone=camera_zone,
        zone_is_from_names=camera_zone != settings.camera_zone,
        table_zone=settings.table_zone,
        table_zones=tuple(settings.table_zones.items()),
        clock_is_set=bool(settings.clock_offset),
        stamps=settings.stamps,
        date_order=settings.date_order,
        tolerance=settings.tolerance,
    )
    return Join(tables, [photo.file for photo in photos], [photo.digest for photo in photos], times, rules)


@dataclass
class Labels:
    """Each list and array has one entry for each photo."""

    times: list[datetime | None]  # on the photos' clock
    labels: list[Label]  # one of the model's classes, or a reading for a model of readings; else None
    measured: np.ndarray  # the reading in the model's unit, also where the model cuts it into classes; else NaN
    covariates: dict[str, np.ndarray] = field(default_factory=dict)  # under the model's names
    readings: Readings | None = None  # the station's whole series, where it is joined by time
    unmatched: dict[int, str] = field(default_factory=dict)  # why a photo has no label, by position
    choices: list[Choice] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def known_values(
    model: PhotoModel, photos: Sequence[Photo], tables: Sequence[Table] = (), options: TableOptions | None = None
) -> Labels:
    """Where no table has the model's classes, they come from folder names.

    What is true of the camera carries over from the model: its zone, its clock offset and the tolerance. What was
    true of the training tables does not, but for the choice of a station or pollutant that the new tables have too.
    """
    options = options or TableOptions()
    settings = _settings(model.settings, options)
    known = Labels(photo_times(photos, settings)[0], [None] * len(photos), np.full(len(photos), np.nan))
    target = None
    if tables:
        join = join_photos(photos, tables, settings, preferred=model.settings.where)
        target = _join(known, join, model, options, [photo.file for photo in photos])
    if target is None:
        known.unmatched = dict.fromkeys(range(len(photos)), "no table gives its label or reading")
    elif model.quantity is None:
        _set_classes(known, model, target.text())
    elif model.settings.above is not None:
        known.labels = list(threshold_classes(known.measured, model.settings.above).labels)
    else:
        known.labels = [None if np.isnan(value) else value for value in known.measured.tolist()]
    if model.classes and not any(known.labels):
        _set_classes(known, model, folder_labels([photo.file for photo in photos]), are_folders=True)
    known.warnings = list(dict.fromkeys(known.warnings))
    return known


def without_tables(model: PhotoModel) -> list[str]:
    """The warning for a model that needs a table, and has none."""
    names = ", ".join(model.settings.covariates)
    return [f"The model uses {names}; give it a table of their values."] if names else []


def _settings(trained: Settings, options: TableOptions) -> Settings:
    return Settings.make(
        camera_zone=options.camera_zone or trained.camera_zone,
        clock_offset=trained.clock_offset,
        tolerance=trained.tolerance,
        site=trained.site,
        group=trained.group,
        where=options.where,
        table_zone=options.table_zone,
        table_zones=options.table_zones,
        stamps=options.stamps,
        date_order=options.date_order,
    )


def _join(known: Labels, join: Join, model: PhotoModel, options: TableOptions, files: list[str]) -> Joined | None:
    """Fill in all but the labels, and give the target if a table has it."""
    known.times, known.warnings = join.times, list(join.warnings)
    covariates, absent = {}, []
    for name in model.settings.covariates:
        try:
            covariates[name] = join.get(Wanted(name, unit=unit_in(name), is_covariate=True))
        except NoSuchColumn as error:
            absent.append((name, error))
    target = _target(join, model, options, files)
    for name, covariate in list(covariates.items()):
        if target and covariate.is_same(target):  # two sensors' files with one heading, and only one has come
            if is_called(covariate.table, name.rpartition(":")[0]):
                target = None
            else:
                absent.append((name, NoSuchColumn(covariates.pop(name).table.file, f"is not the table of {name}")))
    if absent and target is None and not covariates:
        raise absent[0][1]
    known.warnings += [f"No table has {name}, so its average stands in." for name, _ in absent]
    known.covariates = {name: covariate.numbers() for name, covariate in covariates.items()}
    for joined in [*filter(None, [target]), *covariates.values()]:
        known.choices += [choice for choice in joined.choices if choice not in known.choices]
        known.warnings += joined.warnings + _unlike_training(joined, model.settings, options)
    if target is None:
        if not covariates:
            wanted = model.settings.target or "the model's classes"
            known.warnings.append(f"{join.tables[0].file} does not have {wanted}, so it gives no photo a label.")
        return None
    known.unmatched = dict(target.reasons)
    if model.quantity:
        known.measured, known.readings = target.numbers(), target.stack.readings
    return target


def _target(join: Join, model: PhotoModel, options: TableOptions, files: list[str]) -> Joined | None:
    trained, quantity = model.settings.target, model.quantity
    name = options.target or trained or guess_target(join.tables, files)
    if name is None:
        return None
    wanted = Wanted(name)
    if quantity:
        key = None if quantity.key == OTHER else quantity.key
        # A heading whose unit had to be corrected for the fit is as wrong in the next export.
        corrected = name == trained and unit_in(name) and any(name in table.columns for table in join.tables)
        stated = options.unit or (quantity.unit if corrected else None)
        wanted = Wanted(name, quantity=key, stated_unit=stated, unit=quantity.unit or None)
    try:
        target = join.get(wanted)
    except NoSuchColumn:
        if options.target:
            raise
        return None
    if not (options.target or trained) and target.stack.quantity and not any(map(str.isdecimal, model.classes or ())):
        return None  # a station's readings are not the classes of a model of folders
    found = target.stack.parts[0].variable.quantity
    if quantity and found not in (OTHER, quantity.key, quantity_key(trained or "")):
        reason = f"its {target.stack.name} is {QUANTITIES[found].title}, but the model estimates {quantity.title}"
        raise FileError(target.table.file, reason, setting="target")
    return target


def _unlike_training(joined: Joined, trained: Settings, options: TableOptions) -> list[str]:
    """What had to be said of the training tables may have to be said of these."""
    warnings = []
    for part in joined.stack.parts:
        if part.series is None:
            continue
        file = part.table.file
        own = [zone for name, zone in trained.table_zones.items() if is_called(part.table, name)]
        zone = next(filter(None, [*own, trained.table_zone, *trained.table_zones.values()]), None)
        if zone and trained.camera_zone not in (None, zone) and part.series.clock.words == OF_THE_CAMERA:
            warnings.append(
                f"{file} is read on the camera's clock, but a table of the fit was read in {zone}. "
                "If this one is in that zone too, set its time zone."
            )
        if trained.stamps and not options.stamps and part.series.stamps not in (None, trained.stamps):
            warnings.append(
                f"In {file}, a time stamp is taken to mark the {part.series.stamps}, but in the fit it marked the "
                f"{trained.stamps}. If this table is alike, set what a time stamp marks."
            )
    return warnings


def _set_classes(known: Labels, model: PhotoModel, given: Sequence[str | None], *, are_folders: bool = False) -> None:
    names = {text for text in given if text}
    own = {text: next((name for name in model.classes or () if same_class(name, text)), None) for text in names}
    if are_folders and not any(own.values()):
        return
    known.labels = [own.get(text or "") for text in given]
    known.unmatched = {row: why for row, why in known.unmatched.items() if known.labels[row] is None}
    for row, text in enumerate(given):
        if text and known.labels[row] is None:
            known.unmatched[row] = f"the model has no class {class_name(text)}"
    if strange := sorted({class_name(text) for text, name in own.items() if name is None}):
        known.warnings.append(f"The model has no class {some_of(strange, 5)}, so those photos count as unlabelled.")
