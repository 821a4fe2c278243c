"""Format 1, as it was released. Nothing here may change."""

import hashlib
import json
import sqlite3

from pofrm.workspace.store import get

SCHEMA = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE photos (album TEXT, file TEXT, path TEXT, member TEXT, digest TEXT, width INT, height INT, time TEXT,
                     PRIMARY KEY (album, file));
CREATE TABLE skipped (album TEXT, file TEXT, reason TEXT, PRIMARY KEY (album, file));
CREATE TABLE sheets (album TEXT, file TEXT, digest TEXT, data BLOB, PRIMARY KEY (album, file));
CREATE TABLE edits (seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT, album TEXT, scope TEXT, target TEXT, kind TEXT,
                    body TEXT, undone INT DEFAULT 0);
CREATE INDEX edits_by_target ON edits (album, scope, target);
CREATE TABLE receipts (id TEXT PRIMARY KEY);
CREATE TABLE selections (token TEXT PRIMARY KEY, files TEXT);
CREATE TABLE fits (number INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT, file TEXT, state TEXT);
PRAGMA user_version = 1;
"""
_LABELLING: dict[str, object] = {
    "target": None,
    "above": None,
    "classes": [],
    "hours": None,
    "clock_offset": 0.0,
    "tolerance": 30.0,
    "date_order": None,
    "relabel": {},
    "exclude": [],
}
_OTHERS = {
    "preset": "standard",
    "channels": ["lightness", "green_red", "blue_yellow", "dark", "contrast"],
    "grid": [32, 32],
    "crop": [0.0, 0.0, 1.0, 1.0],
    "normalise": False,
    "n_basis": [5, 5],
    "n_basis_x": [8, 8],
    "gaps": "conditional",
    "sky": False,
    "mask": [],
    "random_gaps": 0.0,
    "seed": 0,
    "scale": "auto",
    "covariates": [],
    "validate": "auto",
    "group": None,
    "site": None,
    "folds": None,
    "threshold": 0.5,
    "index": "us",
}
_PAPER_CROP = [0.0, 0.0, 200 / 224, 70 / 224]


def outdated_parts(database: sqlite3.Connection) -> list[tuple[int, list[str]]]:
    """List each model that was fitted here, by its number, with what has changed since."""
    now, found = _hashes(database), []
    for number, text in database.execute("SELECT number, state FROM fits"):
        if then := json.loads(text):
            found.append((number, [part for part in now if then.get(part) != now[part]]))
    return found


def photos_hash(database: sqlite3.Connection, album: str) -> str:
    """Hash an album's photos as format 1 did."""
    rows = database.execute("SELECT file, digest FROM photos WHERE album = ? ORDER BY file", [album]).fetchall()
    return _hash(rows) if rows else ""


def _hashes(database: sqlite3.Connection) -> dict[str, str]:
    stored = get(database, "settings", {})
    others = {name: stored.get(name, default) for name, default in _OTHERS.items()}
    if others["preset"] == "paper" and "crop" not in stored:
        others["crop"] = _PAPER_CROP
    others["crop"] = [float(side) for side in others["crop"]]  # the editor stored whole numbers as they came
    labelling = {name: stored.get(name, default) for name, default in _LABELLING.items()}
    query = "SELECT digest FROM sheets WHERE album = 'training' AND file = ?"
    table = database.execute(query, [get(database, "training table")]).fetchone()
    query = "SELECT id FROM edits WHERE album = 'training' AND NOT undone AND kind != 'crop' ORDER BY seq"
    return {
        "photos": photos_hash(database, "training"),
        "labels": _hash(table[0] if table else None, json.dumps(labelling, sort_keys=True)),
        "masks": _hash(database.execute(query).fetchall()),
        "settings": _hash(json.dumps(others, sort_keys=True)),
    }


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:40]
