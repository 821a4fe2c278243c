"""Format 1 left out settings that were never changed. They are written down, so that a new preset cannot move them."""

import sqlite3

from pofrm.analysis.settings import from_format_1
from pofrm.workspace.store import get, put


def upgrade(database: sqlite3.Connection) -> None:
    stored = get(database, "settings", {})
    if stored or database.execute("SELECT 1 FROM photos WHERE album = 'training'").fetchone():
        # Stable folds change no model, and Compare needs them.
        put(database, settings=from_format_1(stored) | {"stable_folds": True}, **{"offer standard": True})
