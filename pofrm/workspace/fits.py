"""The models of a workspace, fitted there or loaded, each with the state of the work that it was made from."""

import json
import secrets
import sqlite3
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pofrm.analysis.modelfile import model_bytes, open_model
from pofrm.analysis.photomodel import PhotoModel
from pofrm.errors import FileError
from pofrm.files import write_atomically
from pofrm.workspace.fitstate import FitState
from pofrm.workspace.store import Store, get, put

# Keys in the table `meta`. Those that start with "local" are not exported.
_MASKS = "masks of fit {}"
_TRIED_THRESHOLD = "local threshold of fit {}"
_LIMITS = "local daily limits"


@dataclass(frozen=True)
class SavedFit:
    """A model in a workspace. Its file is read when `model` is first used."""

    number: int
    name: str
    path: Path
    state: FitState | None  # None for a model that was loaded

    @property
    def title(self) -> str:
        return f"{self.number}. {self.name}"

    @property
    def model(self) -> PhotoModel:
        try:
            return _loaded(self.path)
        except FileError as error:
            raise FileError(f"Model {self.title}", error.reason) from error


@dataclass(frozen=True)
class Fits:
    """All the models of a workspace, and the choices that Results keeps for them."""

    store: Store

    def all(self) -> list[SavedFit]:
        """List the models, the newest first."""
        return [
            SavedFit(number, name, self.store.files / "fits" / file, FitState.from_text(state))
            for number, name, file, state in self.store.rows("SELECT * FROM fits ORDER BY number DESC")
        ]

    @property
    def current(self) -> SavedFit | None:
        """The model that was chosen last, or else the newest."""
        fits, chosen = self.all(), self.store.get("fit")
        return next((fit for fit in fits if fit.number == chosen), fits[0] if fits else None)

    def choose(self, number: int) -> None:
        """Make this fit the current one."""
        self.store.set(fit=number)

    def is_newest(self, fit: SavedFit) -> bool:
        """Whether no later model was fitted here. One that was loaded does not count."""
        return not self.store.rows("SELECT 1 FROM fits WHERE number > ? AND state != 'null'", [fit.number])

    def add(self, model: PhotoModel, name: str, state: FitState | None = None, masks: bytes | None = None) -> None:
        """Keep a model, and make it the current one. `masks` is the export of those that it was fitted with."""
        self.store.require_room(len(masks or b""))
        with self._writing(model) as (database, file):
            row = [name, file, state.to_text() if state else "null"]
            number = database.execute("INSERT INTO fits VALUES (NULL, ?, ?, ?)", row).lastrowid
            put(database, fit=number)
            if masks:
                put(database, **{_MASKS.format(number): b64encode(masks).decode()})

    def masks_of(self, fit: SavedFit) -> bytes | None:
        """The export of the masks that a fit was made with, if single photos had their own and they were kept."""
        text = self.store.get(_MASKS.format(fit.number))
        return b64decode(text) if text else None

    def update(self, fit: SavedFit, model: PhotoModel) -> None:
        """Replace a fit's model, and keep its name and state."""
        with self._writing(model) as (database, file):
            database.execute("UPDATE fits SET file = ? WHERE number = ?", [file, fit.number])

    def rename(self, fit: SavedFit, name: str) -> None:
        """Give a model another name. A blank one changes nothing."""
        if name.strip():
            with self.store.change() as database:
                database.execute("UPDATE fits SET name = ? WHERE number = ?", [" ".join(name.split()), fit.number])

    def try_threshold(self, fit: SavedFit, threshold: float) -> None:
        """Show this model's results at another threshold. New photos get it only with `save_threshold`."""
        self.store.set(**{_TRIED_THRESHOLD.format(fit.number): threshold})

    def shown_threshold(self, fit: SavedFit) -> float:
        """The threshold that was last tried for this model, or else the model's own."""
        return self.store.get(_TRIED_THRESHOLD.format(fit.number), fit.model.settings.threshold)

    def set_daily_limit(self, model: PhotoModel, limit: float | None) -> None:
        """Set the limit for a day's mean, for all models of the same quantity and unit. None restores the default."""
        if limit is not None:
            model.target.read_limit(f"{limit:g}")
        with self.store.change() as database:
            put(database, **{_LIMITS: get(database, _LIMITS, {}) | {_measured_by(model): limit}})

    def daily_limit(self, model: PhotoModel) -> float | None:
        """The limit that the user set for this model's quantity, or else the default."""
        limit = self.store.get(_LIMITS, {}).get(_measured_by(model))
        return model.daily_limit if limit is None else limit

    def save_threshold(self, fit: SavedFit, threshold: float) -> None:
        """Use a threshold on new photos, with this model and with later fits of the same two classes."""
        model = fit.model.with_threshold(threshold)
        self.update(fit, model)
        self.remember_threshold(model)

    def remember_threshold(self, model: PhotoModel) -> None:
        """Keep a model's threshold for later fits of the same classes."""
        with self.store.change() as database:
            saved = get(database, "thresholds", {})
            put(database, thresholds=saved | {json.dumps(model.classes): model.settings.threshold})

    def saved_threshold(self, classes: list[str] | None) -> float | None:
        """The threshold that was kept for these classes, if any."""
        return self.store.get("thresholds", {}).get(json.dumps(classes))

    def delete(self, fit: SavedFit) -> None:
        """Delete a fit and its file."""
        with self.store.change() as database:
            database.execute("DELETE FROM fits WHERE number = ?", [fit.number])
            for key in (_MASKS, _TRIED_THRESHOLD):
                database.execute("DELETE FROM meta WHERE key = ?", [key.format(fit.number)])
        self.sweep()

    def sweep(self) -> None:
        """Remove the files that no model uses. Files are only written under the same lock, so none is half-way."""
        with self.store.change() as database:
            used = {file for (file,) in database.execute("SELECT file FROM fits")}
            for path in (self.store.files / "fits").glob("*"):
                if path.name not in used:
                    with suppress(OSError):
                        path.unlink()

    @contextmanager
    def _writing(self, model: PhotoModel) -> Iterator[tuple[sqlite3.Connection, str]]:
        """Each file is written once, under a new name, before the database points to it."""
        data, file = model_bytes(model), f"{secrets.token_hex(8)}.pofrm"
        self.store.require_room(len(data))
        with self.store.change() as database:
            try:
                write_atomically(self.store.files / "fits" / file, data)
            except FileError as error:
                raise FileError("The model", f"{error.reason}; all earlier work is kept") from error
            yield database, file
        self.sweep()


def _measured_by(model: PhotoModel) -> str:
    return model.quantity.label if model.quantity else ""


@lru_cache(maxsize=6)
def _loaded(path: Path) -> PhotoModel:
    return open_model(path)
