"""A workspace's training photos, its settings, and the labels that follow from both.

Only the user changes a choice. When a file goes, what was chosen for it stays, and the labels wait for it.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pofrm.analysis.dataset import Dataset, label_photos
from pofrm.analysis.labels import Label
from pofrm.analysis.settings import Settings
from pofrm.errors import PofrmError
from pofrm.runtime.runner import Runner
from pofrm.tables.classes import same_class
from pofrm.tables.offers import guess_target, offers
from pofrm.tables.quantities import OTHER, find_quantity
from pofrm.tables.table import Table
from pofrm.workspace.albums.album import TRAINING, Album
from pofrm.workspace.store import Store, get, put

# The settings that only make sense for certain tables, and all those that decide what a photo's label is.
FOR_TABLES: dict[str, Any] = {
    "target": None,
    "where": {},
    "quantity": None,
    "unit": None,
    "stamps": None,
    "table_zone": None,
    "table_zones": {},
    "date_order": None,
    "above": None,
    "classes": (),
    "site": None,
    "group": None,
    "covariates": (),
}
LABELLING = (
    *FOR_TABLES,
    "no_station",
    "hours",
    "since",
    "until",
    "camera_zone",
    "clock_offset",
    "tolerance",
    "relabel",
    "exclude",
)
_CHOSEN = "target chosen"  # by the user; a guess gives way to a better one when more tables come
_ASIDE = "table settings aside"  # by table that is no longer in use: what had been chosen for it
_SAMPLE = 200  # photos
# How likely a quantity is to be the target; the other pollutants and visibility rank 2.
_RANKS = {"pm2.5": 0, "pm10": 1, "aqi": 1, OTHER: 3, "humidity": 4, "temperature": 4}


@dataclass(frozen=True)
class LabelledPhotos:
    """The part of a workspace that decides each training photo's label."""

    store: Store

    @property
    def id(self) -> str:
        return self.store.get("id")

    @property
    def training(self) -> Album:
        return Album(self.store, TRAINING)

    @property
    def settings(self) -> Settings:
        """Without the mask for all photos, which lives in the history."""
        return Settings.make(self.store.get("settings", {}))

    @property
    def sample_of_files(self) -> list[str]:
        """Names from all over the album: enough to tell which column of a table names photos."""
        photos = self.training.photos
        return [photo.file for photo in photos[:: 1 + len(photos) // _SAMPLE]]

    def change(self, **changes: Any) -> None:
        """Check and store changes to the settings."""
        with self.store.change() as database:
            put(database, settings=Settings.make(get(database, "settings", {})).change(**changes).to_json())

    def tables(self) -> list[Table]:
        """Read the tables that give the labels. One that can no longer be read is an error."""
        if self.settings.no_station:
            return []
        for error in self.training.table_files.faults():
            raise error
        return self.training.table_files.tables()

    def use_table(self, file: str | None, used: bool = True) -> None:
        """Start or stop using a table. None stops using all, so that labels come from folder names."""
        with self._changing_tables():
            self.training.use_table(file, used)

    def use_tables(self, files: Sequence[str]) -> None:
        """Use these tables, and no others. With none, labels come from folder names."""
        with self._changing_tables(), self.store.change() as database:
            for sheet in self.training.table_files.in_use():
                self.training.table_files.use(database, sheet.file, sheet.file in files)
            for file in files:
                self.training.table_files.use(database, file)

    def use_source(self, files: Sequence[str] | None) -> None:
        """Take labels as `use_tables` does. None measures haze with no labels, and changes no other choice."""
        if files is None:
            self.change(no_station=True)
        else:
            self.use_tables(files)

    def remove_table(self, file: str) -> None:
        """Forget a table."""
        with self._changing_tables():
            self.training.remove_table(file)

    @property
    def waits_for_table(self) -> bool:
        """Whether the target's table has been deleted from its folder, with no other in use."""
        settings = self.settings
        return settings.target is not None and not settings.no_station and not self._files_in_use()

    @property
    def labels_aside(self) -> int:
        """How many labels were set by hand for another target or cut than the present one."""
        return sum(map(len, self.store.get("labels aside", {}).values()))

    def follow(self, runner: Runner) -> None:
        """Take in the changes in the opened folders."""
        self.training.follow(runner)
        self.improve_guess()

    def use_tables_if_unlabelled(self, files: Sequence[str]) -> None:
        """Use these tables, unless the photos have labels from elsewhere or need none."""
        if not files or self.training.table_files.in_use() or self.settings.no_station:
            return
        with suppress(PofrmError):  # the page says what is wrong
            if not any(self.dataset().labels):
                self.use_tables(files)

    def improve_guess(self) -> None:
        """Guess the target anew, if the user has chosen none and the last guess was only the weather or the like."""
        target = self.settings.target
        is_weak = not self.store.get(_CHOSEN, True) and _rank(target or "") >= _RANKS[OTHER]
        guess = self._likeliest_target() if is_weak else None
        if guess and (target is None or _rank(guess) < _rank(target)):
            self.use_target(guess)
            self.store.set(**{_CHOSEN: False})

    def use_target(self, target: str | None, above: float | None = None) -> None:
        """Predict this column or pollutant, cut into two classes if `above` is given."""
        settings = self.settings
        changes = {"target": target, "above": above, "covariates": [c for c in settings.covariates if c != target]}
        if target != settings.target:
            changes |= {"quantity": None, "unit": None}
        self._retarget(bool(self.training.table_files.in_use()), changes)
        self.store.set(**{_CHOSEN: True})

    def reset_tables(self) -> None:
        """Forget all that was said about the tables in use."""
        self._retarget(bool(self.training.table_files.in_use()), FOR_TABLES | {"target": self._likeliest_target()})
        self.store.set(**{_CHOSEN: False})

    def _likeliest_target(self) -> str | None:
        """Whichever table came first, a pollutant is likelier to be the target than the weather."""
        guesses = [guess_target([table], self.sample_of_files) for table in self.training.table_files.tables()]
        return min(filter(None, guesses), key=_rank, default=None)

    def _files_in_use(self) -> set[str]:
        return {sheet.file for sheet in self.training.table_files.in_use()}

    def _columns(self) -> set[str]:
        """Name all that the tables in use have to choose from."""
        tables = self.training.table_files.tables()
        offered = {offer.name for offer in offers(tables, self.sample_of_files)}
        return offered | {column for table in tables for column in table.columns}

    @contextmanager
    def _changing_tables(self) -> Iterator[None]:
        """Surround the user's change of the tables in use. What was chosen for a table returns with it."""
        before, settings = self._files_in_use(), self.settings
        yield
        now = self._files_in_use()
        self.change(no_station=False)
        if now == before and not self.waits_for_table:
            self.improve_guess()  # an upload has taken its table into use by itself
            return
        aside, was_chosen = self.store.get(_ASIDE, {}), self.store.get(_CHOSEN, True)
        are_others = before.isdisjoint(now)
        if are_others or settings.target not in self._columns():
            choices = {name: getattr(settings, name) for name in FOR_TABLES if name != "classes"}
            aside |= dict.fromkeys(before - now, choices)
        returning = [aside.pop(file) for file in sorted(now - before) if file in aside]
        self.store.set(**{_ASIDE: aside})
        if returning and (are_others or not was_chosen):
            self._retarget(bool(before), returning[0])
            self.store.set(**{_CHOSEN: True})
        elif are_others:
            self._retarget(bool(before), FOR_TABLES | {"target": self._likeliest_target()})
            self.store.set(**{_CHOSEN: False})
        if now:
            self._drop_absent_columns()
            self.improve_guess()

    def _drop_absent_columns(self) -> None:
        """Take out of the settings what only a table had that the user has put away."""
        settings, names = self.settings, self._columns()
        if settings.target not in names:
            self.use_target(self._likeliest_target())
            self.store.set(**{_CHOSEN: False})
        in_use = {table.file for table in self.training.table_files.tables()}
        self.change(
            where=self.training.table_files.still_chosen(settings.where),
            covariates=[name for name in self.settings.covariates if name in names],
            site=settings.site if settings.site in names else None,
            group=settings.group if settings.group in names else None,
            table_zones={name: zone for name, zone in settings.table_zones.items() if name in in_use},
        )

    def _retarget(self, had_tables: bool, changes: dict[str, Any]) -> None:
        """Labels and a class order that were set by hand belong to one target, and wait until it is chosen again."""
        has_tables = bool(self.training.table_files.in_use())
        with self.store.change() as database:
            old = Settings.make(get(database, "settings", {}))
            new = old.change(**changes)
            had_tables = had_tables or old.target is not None  # its table may have been deleted from its folder
            was, now = json.dumps([had_tables, old.target, old.above]), json.dumps([has_tables, new.target, new.above])
            for name, key, empty in (("relabel", "labels aside", {}), ("classes", "orders aside", ())):
                aside = get(database, key, {}) | {was: getattr(old, name)}
                new = new.change(**{name: aside.pop(now, empty)})
                put(database, **{key: aside})
            put(database, settings=new.to_json())

    def relabel(self, files: Iterable[str], label: str | None) -> None:
        """Label photos by hand. None, or the label that they had anyway, gives them their own labels back."""
        settings, chosen = self.settings, set(files)
        own = self.dataset(settings.change(relabel={}, classes=() if settings.relabel else settings.classes))
        digests = {photo.digest for photo in own.photos if photo.file in chosen}
        chosen |= {photo.file for photo in own.photos if photo.digest in digests}  # with their copies
        labels = {file: old for file, old in settings.relabel.items() if file not in chosen}
        if label:
            was = [(photo, _class_name(old)) for photo, old in zip(own.photos, own.labels, strict=True)]
            same = {photo.digest for photo, old in was if old and same_class(old, label)}
            same -= {photo.digest for photo, old in was if old and not same_class(old, label)}
            changed = digests - same
            labels |= {photo.file: label for photo in own.photos if photo.digest in changed}
        # An order that the user gave lasts only while it names exactly the classes that there are.
        present = self.dataset(settings.change(relabel=labels, classes=())).classes
        self.change(relabel=labels, classes=settings.classes if set(settings.classes) == set(present or ()) else ())

    def exclude(self, files: Iterable[str], excluded: bool = True) -> None:
        """Leave photos out of fits, or take them in again."""
        before = set(self.settings.exclude)
        self.change(exclude=sorted(before | set(files) if excluded else before - set(files)))

    def remove_photos(self) -> None:
        """Forget the training photos, and the settings too: one camera's crop and hours would mislead on the next."""
        self.training.clear()
        self.store.set(settings={}, **{"labels aside": {}, "orders aside": {}, _ASIDE: {}})

    def dataset(self, settings: Settings | None = None) -> Dataset:
        """Label the training photos. The result is shared between pages, so treat it as read-only."""
        album, values = self.training, (settings or self.settings).to_json()
        state = self.id, album.places, album.table_digest, tuple(album.table_files.in_use())
        return _dataset(self, state, json.dumps({name: values[name] for name in LABELLING}))


def _rank(target: str) -> int:
    return _RANKS.get(find_quantity(target).key, 2)


def _class_name(label: Label) -> str | None:
    return f"{label:g}" if isinstance(label, float) else label


@lru_cache(maxsize=8)
def _dataset(labelled: LabelledPhotos, state: object, labelling: str) -> Dataset:
    return label_photos(labelled.training.photos, labelled.tables(), Settings.make(json.loads(labelling)))
