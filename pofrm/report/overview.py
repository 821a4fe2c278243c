"""Show several cameras side by side: a card for each, the network's page for the public, and its now.json."""

import json
import threading
import time
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from pofrm.errors import FileError, PofrmError
from pofrm.monitor.clock import spoken
from pofrm.monitor.notifying import STOPPED
from pofrm.monitor.now import Now, read_now
from pofrm.monitor.series import Series, holds_series, reading
from pofrm.monitor.setup import Setup
from pofrm.plots.style import GREY
from pofrm.report.alerts import WARNINGS_OF_THE_AIR, doubt_words, public_message
from pofrm.report.ownfiles import NOW, PAGE, PICTURE, write_own
from pofrm.report.public import Mark, cannot_tell, class_now, hour_marks, templates, tone_of
from pofrm.report.publishing import now_document

_HOURS = 24
_RETRY_SECONDS = 5  # before a file that could not be written is tried again
_NO_FRAMES = {  # by the kind of alert
    "folder": "The camera's folder cannot be read, so no new pictures arrive.",
    "unreachable": "The camera cannot be reached, so no new pictures arrive.",
    "silent": "The camera has stopped sending pictures.",
}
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

    @property
    def no_frames(self) -> str:
        """Say why no frames arrive, or give "" if they do."""
        kinds = {alert.kind for alert in self.now.alerts} if self.now else set()
        return next((words for kind, words in _NO_FRAMES.items() if kind in kinds), "")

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
                target=now and now.target,
                picture=picture,
                link=link,
                tone=GREY if is_grey else self.tone,
                hours=[replace(hour, colour=GREY) for hour in self.hours] if is_grey else self.hours,
                cannot_tell=now and cannot_tell(now),
                doubt=doubt_words(current.doubt) if current and current.doubt else "",
                class_name=class_now(now) if now and not now.target.classes else "",
                trust=_TRUST_NAMES[self.trust],
                warnings=[message for kind, message in messages if message and kind in WARNINGS_OF_THE_AIR],
                no_frames=self.no_frames,
                notes=[message for kind, message in messages if message and kind not in WARNINGS_OF_THE_AIR],
                spoken=spoken,
            )
        )


@dataclass(frozen=True)
class _Entry:
    glance: Glance
    document: dict[str, Any]  # the camera's own now.json
    picture: int | None = None  # the checksum of its picture, so that a browser loads a new one
    last_alerts: Mapping[str, str] = field(default_factory=dict)  # by kind, those that came when it stopped


class Overview:
    """Keeps a network's index.html and now.json. Each camera's thread reports to it, and `refresh` writes."""

    def __init__(self, folder: Path, name: str, setups: Sequence[Setup]) -> None:
        self._folder, self._name = folder, name
        self._lock = threading.Lock()
        self._entries = {
            setup.folder: _Entry(Glance(setup.settings.name), dict.fromkeys(_NO_SERIES) | {"alerts": []})
            for setup in setups
        }
        self._written: list[tuple[_Entry, bool]] = []
        self.failures: list[FileError] = []
        self._tried = 0.0
        self._cards: dict[Path, tuple[_Entry, bool, Markup]] = {}
        for setup in setups:  # so that a restart shows no empty cards
            with suppress(PofrmError):  # its site will say what is wrong
                if holds_series(setup.folder):
                    with reading(setup.folder) as series:
                        self.update(setup, series, read_now(series))

    def update(self, setup: Setup, series: Series, now: Now) -> None:
        """Take in a camera's present state."""
        picture = series.picture_of_newest(now.newest) if now.newest else None
        shown = zlib.crc32(picture) if picture and (setup.folder / PICTURE).exists() else None
        entry = _Entry(Glance.of(setup.settings.name, series, now), now_document(series, now), shown)
        with self._lock:
            self._entries[setup.folder] = entry

    def stopped(self, setup: Setup, words: str, undelivered: str = "") -> None:
        """Mark a camera whose monitor cannot run. `undelivered` says why a recipient has not heard of that."""
        alerts = {STOPPED: words} | ({"notify": undelivered} if undelivered else {})
        with self._lock:
            entry = self._entries[setup.folder]
            if entry.last_alerts != alerts:
                self._entries[setup.folder] = replace(entry, glance=entry.glance.with_stop(words), last_alerts=alerts)

    def refresh(self) -> None:
        """Write the two files if anything has changed, now.json last. One that cannot be is in `failures`."""
        with self._lock:
            states = [(entry, entry.glance.is_stale) for entry in self._entries.values()]
        if self.failures:
            is_due = time.monotonic() >= self._tried + _RETRY_SECONDS
        else:
            is_due = not all((self._folder / name).exists() for name in (PAGE, NOW))
        if states == self._written and not is_due:
            return
        glances, cameras = [], []
        for folder, (entry, is_stale) in zip(self._entries, states, strict=True):
            glance = entry.glance
            glances.append(self._card(folder, entry, is_stale))
            alerts = [alert for alert in entry.document["alerts"] if alert["kind"] not in entry.last_alerts]
            for kind, message in entry.last_alerts.items():
                alerts.append({"kind": kind, "message": message, "since": None, "since_utc": None})
            own: dict[str, Any] = {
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
        document = json.dumps({"name": self._name or None, "cameras": cameras}, indent=2, allow_nan=False)
        self.failures = write_own(self._folder, {PAGE: page.encode(errors="replace"), NOW: f"{document}\n".encode()})
        self._written, self._tried = states, time.monotonic()

    def _card(self, folder: Path, entry: _Entry, is_stale: bool) -> Markup:
        """Draw a camera's card, unless it is as it was."""
        drawn = self._cards.get(folder)
        if drawn is None or drawn[0] is not entry or drawn[1] != is_stale:
            path = quote(folder.name)
            picture = None if entry.picture is None else f"{path}/{PICTURE}?{entry.picture}"
            card = Markup(entry.glance.html(picture, f"{path}/{PAGE}" if entry.glance.now else None))
            drawn = self._cards[folder] = entry, is_stale, card
        return drawn[2]
