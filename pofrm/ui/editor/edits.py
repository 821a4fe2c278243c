"""The edits that the mask editor sends, and their receipt on the server."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from pofrm.errors import PofrmError
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.recipe import Crop

Scope = Literal["photo", "selection", "all"]

_REMEMBERED = 10_000  # ids; a repeat comes within seconds of its original

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Edit:
    """One action in the editor.

    `id` is unique, and made in the browser. `album`, `photo` and `selection` are the tokens that the page had passed
    when the edit was made, which may be long ago. `crop` is (left, top, right, bottom), and has the scope "all".
    """

    id: str
    kind: Literal["stroke", "undo", "redo", "clear", "crop"]
    album: str
    photo: str
    scope: Scope
    selection: str = ""
    stroke: Stroke | None = None
    crop: Crop | None = None

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "Edit":
        """Read an edit as the browser sent it, and refuse one that is damaged."""
        if not all(isinstance(record.get(name), str) for name in ("id", "album", "photo", "selection")):
            raise PofrmError("An edit is damaged: it does not say which photo it is for")
        kind, scope = record.get("kind"), record.get("scope")
        if kind not in ("stroke", "undo", "redo", "clear", "crop") or scope not in ("photo", "selection", "all"):
            raise PofrmError("An edit is damaged: its kind or its scope is unknown")
        stroke = Stroke.from_json(record.get("stroke")) if kind == "stroke" else None
        crop = _crop(record.get("crop")) if kind == "crop" else None
        names = {name: record[name] for name in ("id", "album", "photo", "selection")}
        return cls(kind=kind, scope=scope, stroke=stroke, crop=crop, **names)


class Inbox:
    """Takes the batches of one component in one session, and writes the receipt for the latest.

    The browser repeats an edit or a step until a receipt lists its id as done.
    """

    def __init__(self) -> None:
        self.receipt: dict[str, Any] | None = None
        self.n_handled = 0  # edits and steps, not counting repeats
        self._seen: dict[str, None] = {}
        # Streamlit starts a new run without waiting for the old one to stop.
        self._lock = threading.Lock()

    def receive(
        self, mail: Any, store: str, apply: Callable[[Edit], None], step: Callable[[int], None] | None = None
    ) -> None:
        """Apply the edits and steps in a batch that are not yet done, in their order."""
        if not isinstance(mail, dict) or mail.get("store") != store:
            return
        edits, steps = _records(mail.get("edits")), _records(mail.get("steps"))
        with self._lock:
            known = len(self._seen)
            problem, refused = self._apply(edits, apply)
            for record in steps:
                if step and record["id"] not in self._seen and record.get("by") in (-1, 1):
                    step(int(record["by"]))
                self._seen[record["id"]] = None
            self.n_handled += len(self._seen) - known
            done = [record["id"] for record in edits + steps if record["id"] in self._seen]
            self.receipt = {"batch": str(mail.get("batch")), "done": done, "problem": problem, "refused": refused}
            self._seen = dict.fromkeys(list(self._seen)[-_REMEMBERED:])

    def _apply(self, records: list[dict[str, Any]], apply: Callable[[Edit], None]) -> tuple[str, bool]:
        """Apply the new edits in order. Returns a message for the user, and whether a refusal holds up the rest."""
        problem = ""
        for record in records:
            if record["id"] not in self._seen and (edit := _edit_or_none(record)):
                try:
                    apply(edit)
                except (PofrmError, OSError) as error:
                    return str(error), True
                except Exception:
                    # Left in the outbox, this edit would break the page again after every refresh.
                    _log.exception("An edit could not be applied")
                    problem = "An edit could not be applied, and was left out. The server's log has the cause."
            self._seen[record["id"]] = None
        return problem, False


def _records(value: Any) -> list[dict[str, Any]]:
    records = value if isinstance(value, list) else []
    return [record for record in records if isinstance(record, dict) and isinstance(record.get("id"), str)]


def _edit_or_none(record: dict[str, Any]) -> Edit | None:
    try:
        return Edit.from_json(record)
    except PofrmError:
        return None


def _crop(value: Any) -> Crop:
    if isinstance(value, list) and len(value) == 4 and all(type(edge) in (int, float) for edge in value):
        left, top, right, bottom = value
        if 0 <= left < right <= 1 and 0 <= top < bottom <= 1:
            return float(left), float(top), float(right), float(bottom)
    raise PofrmError("An edit is damaged: its crop is not a box within the photo")
