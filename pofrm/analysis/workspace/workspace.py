"""One analyst's work: photos, labels, masks, settings and models."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from pofrm.analysis.batches import Runner
from pofrm.analysis.cache import CACHE_BYTES, Cache, cache_key
from pofrm.analysis.dataset import Dataset, label_photos
from pofrm.analysis.settings import Settings
from pofrm.analysis.training import train
from pofrm.analysis.workspace.album import NEW, TRAINING, Album
from pofrm.analysis.workspace.fits import Fits, SavedFit
from pofrm.analysis.workspace.history import History
from pofrm.analysis.workspace.store import Quota, Store, get, put
from pofrm.photos.labels.joining import guess_target
from pofrm.progress import Progress, silent

# The settings that only make sense for one table, and all those that decide what a photo's label is.
FOR_ONE_TABLE: dict[str, Any] = {
    "target": None,
    "above": None,
    "classes": (),
    "site": None,
    "group": None,
    "covariates": (),
}
LABELLING = (*FOR_ONE_TABLE, "hours", "clock_offset", "tolerance", "date_order", "relabel", "exclude")
SYNTHETIC = "Synthetic demo: these photos and readings are simulated, so the scores say nothing about real air."


@dataclass(frozen=True)
class Workspace:
    store: Store

    @classmethod
    def open(cls, folder: str | Path, name: str = "My workspace", quota: Quota | None = None) -> "Workspace":
        """The workspace in `folder`, which is made under `name` if there is none."""
        store = Store(Path(folder).resolve(), quota)
        store.create(name)
        return cls(store)

    @property
    def id(self) -> str:
        return self.store.get("id")

    @property
    def name(self) -> str:
        return self.store.get("name")

    @property
    def is_demo(self) -> bool:
        """Whether it is one of the home page's showpieces, which the user's own photos never join."""
        return self.store.get("demo", False)

    @property
    def training(self) -> Album:
        return Album(self.store, TRAINING)

    @property
    def new(self) -> Album:
        return Album(self.store, NEW)

    @property
    def fits(self) -> Fits:
        return Fits(self.store)

    def history(self, album: Album) -> History:
        return History(self.store, album.name)

    def runner(self, progress: Progress = silent) -> Runner:
        limit = self.store.quota.limit // 10 if self.store.quota else CACHE_BYTES
        return Runner(cache=Cache(self.store.files / "cache.sqlite", limit), progress=progress)

    @property
    def settings(self) -> Settings:
        """Without the mask for all photos, which lives in the history."""
        return Settings.make(self.store.get("settings", {}))

    def full_settings(self) -> Settings:
        shared = self.history(self.training).masks()[0]
        return self.settings.change(mask=[stroke.to_json() for stroke in shared])

    def change(self, **changes: Any) -> None:
        with self.store.change() as database:
            put(database, settings=Settings.make(get(database, "settings", {})).change(**changes).to_json())

    def use_table(self, file: str | None) -> None:
        """Take the training labels from this table, or from folder names."""
        files = [photo.file for photo in self.training.photos[:200]]
        target = guess_target(self.training.read_table(file), files) if file else None
        self._retarget(file, FOR_ONE_TABLE | {"target": target, "date_order": None})

    def use_target(self, target: str | None, above: float | None = None) -> None:
        """Predict this column of the table, cut into two classes if `above` is given."""
        covariates = [name for name in self.settings.covariates if name != target]
        changes = {"target": target, "above": above, "covariates": covariates}
        self._retarget(self.training.table_name, changes)

    def _retarget(self, table: str | None, changes: dict[str, Any]) -> None:
        """Labels and a class order that were set by hand belong to one target, and wait until it is chosen again."""
        with self.store.change() as database:
            old = Settings.make(get(database, "settings", {}))
            new = old.change(**changes)
            was = json.dumps([get(database, f"{TRAINING} table"), old.target, old.above])
            for name, shelf, empty in (("relabel", "labels aside", {}), ("classes", "orders aside", ())):
                aside = get(database, shelf, {}) | {was: getattr(old, name)}
                new = new.change(**{name: aside.pop(json.dumps([table, new.target, new.above]), empty)})
                put(database, **{shelf: aside})
            put(database, settings=new.to_json(), **{f"{TRAINING} table": table})

    def relabel(self, files: Iterable[str], label: str | None) -> None:
        """None gives the photos their own labels back."""
        settings, chosen = self.settings, set(files)
        labels = {file: old for file, old in settings.relabel.items() if file not in chosen}
        labels |= dict.fromkeys(sorted(chosen), label) if label else {}
        # An order that the user gave lasts only while it names exactly the classes that there are.
        present = self.dataset(settings.change(relabel=labels, classes=())).classes
        self.change(relabel=labels, classes=settings.classes if set(settings.classes) == set(present or ()) else ())

    def exclude(self, files: Iterable[str], excluded: bool = True) -> None:
        before = set(self.settings.exclude)
        self.change(exclude=sorted(before | set(files) if excluded else before - set(files)))

    def remove_photos(self) -> None:
        """The settings go too: one camera's crop and hours would mislead on the next."""
        self.training.clear()
        self.store.set(settings={}, **{"labels aside": {}, "orders aside": {}})

    def dataset(self, settings: Settings | None = None) -> Dataset:
        """The labelled training photos. It is shared between pages, so treat it as read-only."""
        album, values = self.training, (settings or self.settings).to_json()
        state = self.id, album.places, album.table_digest
        return _dataset(album, state, json.dumps({name: values[name] for name in LABELLING}))

    def state(self) -> dict[str, str]:
        """A hash of each thing that a fit depends on."""
        values = self.settings.to_json()
        labels = {name: values.pop(name) for name in LABELLING if name not in ("site", "group", "covariates")}
        return {
            "photos": self.training.revision,
            "labels": cache_key(self.training.table_digest, json.dumps(labels, sort_keys=True)).hex(),
            "masks": self.history(self.training).revision,
            "settings": cache_key(json.dumps(values, sort_keys=True)).hex(),
        }

    def changed_since(self, fit: SavedFit) -> list[str]:
        """Which of the photos, labels, masks and settings are not what they were for this fit."""
        return [part for part, now in self.state().items() if fit.state.get(part) != now] if fit.state else []

    def fit(self, progress: Progress = silent) -> None:
        """Fit the photos as they are now, and make that the current model."""
        runner = self.runner(progress)
        self.training.refresh(runner)
        state, settings = self.state(), self.full_settings()
        about = {"card": SYNTHETIC} if self.is_demo else {}
        model, _ = train(self.dataset(), settings, self.history(self.training).masks()[1], runner, about)
        self.fits.add(model, _name(model.settings), state)


def _name(settings: Settings) -> str:
    target = settings.target and settings.target + (f" above {settings.above:g}" if settings.above is not None else "")
    scheme = {"day": "by day", "random": "random folds", "none": "not validated"}.get(settings.validate)
    look = "grey" if settings.channels == ("grey",) else "colour"
    parts = [
        f"{settings.preset.capitalize()} preset",
        look,
        target,
        f"by {settings.group}" if settings.group else scheme,
    ]
    return ", ".join(filter(None, parts))


@lru_cache(maxsize=8)
def _dataset(album: Album, state: object, labelling: str) -> Dataset:
    return label_photos(album.photos, album.table(), Settings.make(json.loads(labelling)))
