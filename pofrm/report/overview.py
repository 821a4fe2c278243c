"""Show several cameras side by side: a card for each, the network's page for the public, and its now.json."""

import json
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from pofrm.errors import PofrmError
from pofrm.files import write_atomically
from pofrm.monitor.clock import spoken
from pofrm.monitor.notifying import STOPPED
from pofrm.monitor.now import Now, read_now
from pofrm.monitor.series import Series, holds_series, reading
from pofrm.monitor.setup import Setup
from pofrm.plots.style import GREY
from pofrm.report.alerts import WARNINGS_OF_THE_AIR, doubt_words, public_message
from pofrm.report.public import Mark, cannot_tell, class_now, hour_marks, templates, tone_of
from pofrm.report.publishing import NOW, PAGE, now_document

PICTURE = "newest.jpg"
_HOURS = 24
_TRUST_NAMES = {"ok": "Trusted", "unproven": "Unproven", "drifting": "Drifting", "doubtful": "In doubt"}
_NO_SERIES = (
    *("time", "time_utc", "value", "lower", "upper", "index_class", "quantity", "unit"),
    *("stale_after", "file", "haze", "doubt"),
)


@dataclass(frozen=True)
class Glance:
    """One camera at a glance: what its card in the overview shows. Without `now` it has no series yet."""

    name: str
    now: Now | None = None
    hours: list[Mark] = field(default_factory=list)
    tone: str = GREY
    stopped: str = ""  # why its monitor does not run

    @classmethod
    def of(cls, name: str, series: Series, now: Now) -> "Glance":
        """Take it from a camera's series."""
        return cls(name, now, hour_marks(series, now, _HOURS)[0], tone_of(now))

    @property
    def is_stale(self) -> bool:
        """Go by the clock too, since a camera's thread may hang, and then its `now` stays as it was."""
        if self.now is None or self.now.current is None:
            return True
        return self.now.stale or datetime.now(UTC) > self.now.current.stale_after

    @property
    def trust(self) -> str:
        """The trust of its value. That of a monitor that does not run is never `ok`."""
        if self.stopped:
            return "doubtful"
        return self.now.trust if self.now else "unproven"

    def with_stop(self, words: str) -> "Glance":
        """Mark the monitor as not running. Its last value and its warnings stay."""
        return replace(self, stopped=words)

    def html(self, picture: str | None, link: str | None = None) -> str:
        """Draw the card. `picture` and `link` are addresses."""
        now, current = self.now, self.now.current if self.now else None
        messages = [(alert.kind, public_message(alert, now)) for alert in now.alerts] if now else []
        is_grey = self.is_stale or bool(self.stopped)
        return (
            templates()
            .get_template("monitor-glance.html")
            .render(
                glance=self,
                current=current,
                measurand=now and now.measurand,
                picture=picture,
                link=link,
                tone=GREY if is_grey else self.tone,
                hours=[replace(hour, colour=GREY) for hour in self.hours] if is_grey else self.hours,
                cannot_tell=now and cannot_tell(now),
                doubt=doubt_words(current.doubt) if current and current.doubt else "",
                class_name=class_now(now) if now and not now.measurand.classes else "",
                trust=_TRUST_NAMES[self.trust],
                warnings=[message for kind, message in messages if kind in WARNINGS_OF_THE_AIR],
                notes=[message for kind, message in messages if message and kind not in WARNINGS_OF_THE_AIR],
                spoken=spoken,
            )
        )


@dataclass(frozen=True)
class _Entry:
    glance: Glance
    document: dict[str, Any]  # the camera's own now.json
    picture: int | None = None  # the number of the frame in its picture's file


class Overview:
    """Keeps a network's index.html and now.json. Each camera's thread reports to it, and `refresh` writes."""

    def __init__(self, folder: Path, name: str, setups: Sequence[Setup]) -> None:
        self._folder, self._name = folder, name
        self._lock = threading.Lock()
        self._entries = {
            setup.folder: _Entry(Glance(setup.name), dict.fromkeys(_NO_SERIES) | {"alerts": []}) for setup in setups
        }
        self._written: list[tuple[_Entry, bool]] = []
        self._cards: dict[Path, tuple[_Entry, bool, Markup]] = {}
        for setup in setups:  # so that a restart shows no empty cards
            with suppress(PofrmError):  # its site will say what is wrong
                if holds_series(setup.folder):
                    with reading(setup.folder) as series:
                        self.update(setup, series, read_now(series))

    def update(self, setup: Setup, series: Series, now: Now) -> None:
        """Take in a camera's present state."""
        shown = self._entries[setup.folder].picture
        if now.newest and (now.newest.number != shown or not (setup.folder / PICTURE).exists()):
            shown = None
            if picture := series.picture_of_newest(now.newest):
                write_atomically(setup.folder / PICTURE, picture, sync=False)
                shown = now.newest.number
        entry = _Entry(Glance.of(setup.name, series, now), now_document(series, now), shown)
        with self._lock:
            self._entries[setup.folder] = entry

    def stopped(self, setup: Setup, words: str) -> None:
        """Mark a camera whose monitor cannot run."""
        with self._lock:
            entry = self._entries[setup.folder]
            if entry.glance.stopped != words:
                self._entries[setup.folder] = replace(entry, glance=entry.glance.with_stop(words))

    def refresh(self) -> None:
        """Write the two files if anything has changed, now.json last."""
        with self._lock:
            states = [(entry, entry.glance.is_stale) for entry in self._entries.values()]
        if states == self._written and all((self._folder / name).exists() for name in (PAGE, NOW)):
            return
        glances, cameras = [], []
        for folder, (entry, is_stale) in zip(self._entries, states, strict=True):
            glance = entry.glance
            glances.append(self._card(folder, entry, is_stale))
            alerts = entry.document["alerts"]
            if glance.stopped:
                alerts = [*alerts, {"kind": STOPPED, "message": glance.stopped, "since": None, "since_utc": None}]
            own = {
                "name": glance.name,
                "stale": is_stale,
                "trust": glance.trust,
                "alerts": alerts,
                "folder": folder.name,
            }
            cameras.append(entry.document | own)
        credits = dict.fromkeys(credit for camera in cameras for credit in camera.get("credits", ()))
        page = (
            templates().get_template("monitor-overview.html").render(name=self._name, glances=glances, credits=credits)
        )
        write_atomically(self._folder / PAGE, page.encode(errors="replace"))
        document = json.dumps({"name": self._name or None, "cameras": cameras}, indent=2, allow_nan=False)
        write_atomically(self._folder / NOW, f"{document}\n".encode())
        self._written = states

    def _card(self, folder: Path, entry: _Entry, is_stale: bool) -> Markup:
        """Draw a camera's card, unless it is as it was."""
        drawn = self._cards.get(folder)
        if drawn is None or drawn[0] is not entry or drawn[1] != is_stale:
            path = quote(folder.name)
            picture = None if entry.picture is None else f"{path}/{PICTURE}?{entry.picture}"
            card = Markup(entry.glance.html(picture, f"{path}/{PAGE}" if entry.glance.now else None))
            drawn = self._cards[folder] = entry, is_stale, card
        return drawn[2]
