"""An album's masks, kept as the edits that made them, so that each can be undone.

An edit is for one photo, a selection or all. A photo's mask is the strokes that are for it, in the order they were
made, since the last "clear" that was for it. An import is many rows with one id, which are undone together.
"""

import json
import secrets
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

from pofrm.analysis.settings import Settings
from pofrm.photos.masks.sets import MaskSet
from pofrm.photos.masks.strokes import Stroke, Strokes
from pofrm.photos.recipe import Crop
from pofrm.runtime.cache import cache_key
from pofrm.workspace.store import Store, get, put

# "unshare" drops the strokes that are for all photos. "import" changes nothing, and lets any photo undo an import.
# "crop", "view_crops" and "sky" hold that setting's value before and after.
Kind = Literal["stroke", "clear", "unshare", "import", "crop", "view_crops", "sky"]

_SETTINGS = ("crop", "view_crops", "sky")
_COLUMNS = "seq, id, scope, target, kind, body, undone"
_MANY = 50  # This many photos with equal masks are imported as one selection.


class _Row(NamedTuple):
    seq: int
    id: str
    scope: str  # "photo", "selection" or "all"
    target: str  # the photo's file, the selection's token, or ""
    kind: Kind
    body: str
    undone: int


class _Change(NamedTuple):
    scope: str
    target: str
    kind: str
    body: str = ""


class PhotoMask(NamedTuple):
    """One photo's mask, and whether an edit of it can be undone or redone."""

    strokes: Strokes
    can_undo: bool
    can_redo: bool


@dataclass(frozen=True)
class History:
    """The edits of one album's masks."""

    store: Store
    album: str

    @property
    def revision(self) -> str:
        query = (
            "SELECT id FROM edits WHERE album = ? AND NOT undone AND kind NOT IN ('crop', 'view_crops') ORDER BY seq"
        )
        return cache_key(self.store.rows(query, [self.album])).hex()

    def of(self, file: str) -> PhotoMask:
        """Give one photo's mask."""
        rows = self._for(file)
        return PhotoMask(_strokes(rows), _to_undo(rows) is not None, _to_redo(rows) is not None)

    def masks(self, beneath: Strokes = ()) -> tuple[Strokes, dict[str, Strokes]]:
        """Give the mask for all photos, and the whole mask of each photo that has edits of its own."""
        shared, own = self._standing()
        common = beneath + _strokes(shared)
        masks = {file: beneath + _strokes(sorted(shared + rows)) for file, rows in own.items()}
        return common, {file: strokes for file, strokes in masks.items() if strokes != common}

    def select(self, files: Iterable[str]) -> str:
        """Store a selection of photos, and return a lasting token for it."""
        files = list(files)
        token = _token(files)
        if not self.store.rows("SELECT 1 FROM selections WHERE token = ?", [token]):
            with self.store.change() as database:
                _keep_selection(database, files)
        return token

    def apply(
        self,
        edit_id: str,
        kind: str,
        file: str,
        *,
        scope: str = "photo",
        selection: str = "",
        stroke: Stroke | None = None,
        crop: Crop | None = None,
        anchor: str = "",
    ) -> None:
        """Apply a stroke, clear, crop, undo or redo that was made while `file` was shown. A repeat does nothing.

        Undo and redo take the latest edit that shows on that photo. With that photo's `anchor`, a crop and a stroke for
        all photos follow its scene.
        """
        if stroke and scope == "all":
            stroke = replace(stroke, anchor=anchor)
        body = _body(stroke) if stroke else ""
        if body:
            self.store.require_room(len(body))
        with self.store.change() as database:
            if not database.execute("INSERT OR IGNORE INTO receipts VALUES (?)", [edit_id]).rowcount:
                return
            if kind in ("undo", "redo"):
                rows = self._for(file)
                if row := _to_undo(rows) if kind == "undo" else _to_redo(rows):
                    self._set_undone(database, row.id, undone=kind == "undo")
                return
            if crop and anchor:
                crops = {
                    other: each
                    for other, each in get(database, "settings", {}).get("view_crops", {}).items()
                    if other != anchor
                }
                kind, crops = "view_crops", crops | {anchor: crop}
                body = json.dumps([_set_setting(database, kind, crops), crops])
            elif crop:
                body = json.dumps([_set_setting(database, "crop", crop), crop])
            target = {"photo": file, "selection": selection, "all": ""}[scope]
            self._append(database, edit_id, [_Change(scope, target, kind, body)])

    def add(self, shared: Stroke) -> None:
        """Paint a mask that was found automatically on all photos."""
        self.store.require_room(len(body := _body(shared)))
        with self.store.change() as database:
            self._append(database, secrets.token_hex(8), [_Change("all", "", "stroke", body)])

    def replace(self, masks: MaskSet) -> None:
        """Put these masks in place of those that they name, as one edit. Other photos keep their own strokes."""
        present_shared, present_own = self.masks()
        edited = self._standing()[1]
        keeps_shared = masks.shared is None or masks.shared == present_shared
        new_shared = () if keeps_shared or masks.shared is None else masks.shared
        alike: dict[tuple[Strokes, bool], list[str]] = defaultdict(list)
        for file, strokes in masks.own.items():
            if not keeps_shared or strokes != present_own.get(file, present_shared):
                alike[strokes, keeps_shared or file in edited].append(file)

        # Each photo's own changes go between the new shared strokes, so that their order holds.
        slots: list[list[_Change]] = [[] for _ in range(len(new_shared) + 1)]
        for (strokes, clear_first), files in alike.items():
            targets = [("photo", file) for file in files]
            if len(files) >= _MANY:
                targets = [("selection", self.select(files))]
            for slot, kind, body in _between(new_shared, strokes, clear_first=clear_first):
                slots[slot] += [_Change(scope, target, kind, body) for scope, target in targets]
        for slot, stroke in enumerate(new_shared):
            slots[slot].append(_Change("all", "", "stroke", _body(stroke)))
        changes = [_Change("all", "", "import" if keeps_shared else "unshare")]
        changes += [change for slot in slots for change in slot]

        self.store.require_room(sum(len(change.body) for change in changes))
        with self.store.change() as database:
            if masks.sky is not None:
                before = _set_setting(database, "sky", masks.sky)
                changes.append(_Change("all", "", "sky", json.dumps([before, masks.sky])))
            self._append(database, secrets.token_hex(8), changes)

    def rename(self, database: sqlite3.Connection, names: Mapping[str, str]) -> None:
        """Let the masks follow photos that get new names, all at once and within the caller's transaction."""
        query = "SELECT seq, scope, target FROM edits WHERE album = ? AND scope != 'all'"
        rows = database.execute(query, [self.album]).fetchall()
        tokens = {}
        for token in {target for _, scope, target in rows if scope == "selection"}:
            for (text,) in database.execute("SELECT files FROM selections WHERE token = ?", [token]).fetchall():
                tokens[token] = _keep_selection(database, [names.get(file, file) for file in json.loads(text)])
        for seq, scope, target in rows:
            renamed = (names if scope == "photo" else tokens).get(target, target)
            if renamed != target:
                database.execute("UPDATE edits SET target = ? WHERE seq = ?", [renamed, seq])

    def _append(self, database: sqlite3.Connection, edit_id: str, changes: Sequence[_Change]) -> None:
        database.execute("DELETE FROM edits WHERE album = ? AND undone", [self.album])
        insert = "INSERT INTO edits (album, id, scope, target, kind, body) VALUES (?, ?, ?, ?, ?, ?)"
        database.executemany(insert, [(self.album, edit_id, *change) for change in changes])

    def _set_undone(self, database: sqlite3.Connection, edit_id: str, *, undone: bool) -> None:
        database.execute("UPDATE edits SET undone = ? WHERE album = ? AND id = ?", [undone, self.album, edit_id])
        query = "SELECT kind, body FROM edits WHERE album = ? AND id = ? AND kind IN (?, ?, ?)"
        for name, body in database.execute(query, [self.album, edit_id, *_SETTINGS]).fetchall():
            before, after = json.loads(body)
            _set_setting(database, name, before if undone else after)

    def _standing(self) -> tuple[list[_Row], dict[str, list[_Row]]]:
        """The edits for all photos, and those of each photo, since all were last cleared."""
        query = f"SELECT {_COLUMNS} FROM edits WHERE album = ? AND NOT undone ORDER BY seq"
        shared: list[_Row] = []
        own: dict[str, list[_Row]] = defaultdict(list)
        for row in map(_Row._make, self.store.rows(query, [self.album])):
            if row.scope != "all":
                for file in [row.target] if row.scope == "photo" else _selected(self.store, row.target):
                    own[file].append(row)
            elif row.kind == "clear":
                shared.clear()
                own.clear()
            else:
                shared.append(row)
        return shared, own

    def _for(self, file: str) -> list[_Row]:
        query = f"SELECT {_COLUMNS} FROM edits WHERE album = ? AND (scope != 'photo' OR target = ?) ORDER BY seq"
        rows = map(_Row._make, self.store.rows(query, [self.album, file]))
        return [row for row in rows if row.scope != "selection" or file in _selected(self.store, row.target)]


def check_edit(kind: Kind, body: str) -> None:
    """Raise ValueError or TypeError if a row of the history, as from an export, cannot be used."""
    if kind == "stroke":
        _stroke(body)
    elif kind in _SETTINGS:
        before, after = json.loads(body)
        Settings.make({kind: after})
        if before is not None:
            Settings.make({kind: before})


def _between(shared: Strokes, strokes: Strokes, *, clear_first: bool) -> list[tuple[int, str, str]]:
    """The changes that turn the shared mask into `strokes`, each after how many shared strokes, with kind and body."""
    slot, placed = len(shared), []
    for stroke in reversed(strokes):
        if slot and stroke == shared[slot - 1]:
            slot -= 1
        else:
            placed.append((slot, "stroke", _body(stroke)))
    if slot or clear_first:
        placed.append((slot, "clear", ""))
    return placed[::-1]


def _strokes(rows: Iterable[_Row]) -> Strokes:
    standing: list[_Row] = []
    for row in rows:
        if row.undone:
            continue
        if row.kind == "stroke":
            standing.append(row)
        elif row.kind == "clear":
            standing = []
        elif row.kind == "unshare":
            standing = [earlier for earlier in standing if earlier.scope != "all"]
    return tuple(_stroke(row.body) for row in standing)


def _to_undo(rows: Sequence[_Row]) -> _Row | None:
    return next((row for row in reversed(rows) if not row.undone), None)


def _to_redo(rows: Sequence[_Row]) -> _Row | None:
    return next((row for row in rows if row.undone), None)


def _set_setting(database: sqlite3.Connection, name: str, value: object) -> object:
    """Returns the value before. None stands for the preset's own."""
    settings = get(database, "settings", {})
    before = settings.pop(name, None)
    if value is not None:
        settings[name] = value
    put(database, settings=settings)
    return before


def _token(files: Sequence[str]) -> str:
    return cache_key(json.dumps(sorted(files))).hex()


def _keep_selection(database: sqlite3.Connection, files: Sequence[str]) -> str:
    token = _token(files)
    database.execute("REPLACE INTO selections VALUES (?, ?)", [token, json.dumps(sorted(files))])
    return token


def _body(stroke: Stroke) -> str:
    return json.dumps(stroke.to_json())


@lru_cache(maxsize=4096)
def _stroke(body: str) -> Stroke:
    return Stroke.from_json(json.loads(body))


@lru_cache(maxsize=512)
def _selected(store: Store, token: str) -> frozenset[str]:
    rows = store.rows("SELECT files FROM selections WHERE token = ?", [token])
    return frozenset(json.loads(rows[0][0]) if rows else ())
