"""Tell the recipients once when an alert starts and once when it ends, across restarts, and without storms.

A start is never held back by an earlier message. Storms are avoided at the other end: an alert that hovers
is not called off until it has stayed away for `CALM`. No end is told without evidence that the matter is over.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from threading import Lock, Thread
from typing import Literal

from pydantic import BaseModel, ValidationError

from pofrm.analysis.doubt import CLEAR
from pofrm.errors import FileError
from pofrm.files import write_atomically
from pofrm.monitor.alerts import VIEW_FAULTS
from pofrm.monitor.clock import HOUR
from pofrm.monitor.now import OLD_READING, Now
from pofrm.monitor.series import IN_VIEW
from pofrm.remote.recipients import Message, Recipient

FILE = ".notifications.json"
STOPPED = "stopped"  # the kind for a monitor that cannot run at all
CALM = 3 * HOUR
_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 900.0  # seconds before a failed message is tried again
_MOST_WAITING = 20  # messages for one recipient; after a long outage, the oldest tell nothing new
_STATION_MARGIN = 0.25  # a reading this far within the limit does not hover
_OF_THE_LIMIT = ("over_limit", "station_over_limit")
_OF_THE_CAMERA = ("silent", "frozen", "clock", *VIEW_FAULTS)
_WALL_STEP = 600  # seconds; the file is not rewritten for less


class _Episode(BaseModel):
    """One kind of alert, from when it was first seen until `CALM` after its end."""

    stage: Literal["waiting", "told", "ended"] = "waiting"
    began: float  # in Unix time
    seen: float = 0.0  # when it last held, or when its end was told, on the clock of `_moment`
    hovers: bool = False  # it came back soon after its end was told
    words: str = ""  # with which its start was told
    limit: float | None = None  # that its start was told for
    frame: int | None = None  # the number of the newest frame when it last held, if it is about the camera


class _State(BaseModel):
    version: Literal[1] = 1
    episodes: dict[str, _Episode] = {}
    waiting: dict[str, list[Message]] = {}  # by recipient's key, the oldest first


class Notifier:
    """Decides on one site's messages, keeps them on disk until they have gone, and sends them in the background.

    `word_start` and `word_end` make a message from an alert's kind and words.
    """

    def __init__(
        self,
        recipients: Sequence[Recipient],
        folder: Path,
        word_start: Callable[[str, str, Now | None], Message],
        word_end: Callable[[str, str, Now], Message],
    ) -> None:
        self._failures: dict[str, FileError] = {}  # by recipient's key, while its messages do not get through
        self._recipients, self._file = recipients, folder / FILE
        self._word_start, self._word_end = word_start, word_end
        self._lock = Lock()
        self._sender: Thread | None = None
        self._pause, self._next_try = _FIRST_PAUSE, 0.0
        try:
            self._state = _State.model_validate_json(self._file.read_bytes())
        except (OSError, ValidationError):  # at worst, an alert that still holds is told again
            self._state = _State()
        self._saved = self._state.model_dump_json()

    def tell(self, alerts: dict[str, str], now: Now | None, patience: dict[str, float] | None = None) -> None:
        """Queue a message for each start and end. `alerts` has the words of those that hold, by kind.

        Without `now` the monitor could not run, so nothing is known to have ended.
        `patience` gives, by kind, the seconds for which an alert must last to be worth a message.
        """
        with self._lock:
            for kind, words in alerts.items():
                self._note_holding(kind, words, now, (patience or {}).get(kind, 0.0))
            if now is not None:
                for kind in [kind for kind in self._state.episodes if kind not in alerts]:
                    self._note_absent(kind, now)
            self._save()
            is_due = any(self._state.waiting.get(each.key) for each in self._recipients)
        if is_due and time.monotonic() >= self._next_try and not (self._sender and self._sender.is_alive()):
            self._sender = Thread(target=self._send_waiting, daemon=True)
            self._sender.start()

    def failures(self) -> list[FileError]:
        """Give an error for each recipient whose messages do not get through."""
        return list(self._failures.copy().values())

    def finish(self) -> None:
        """Wait until each waiting message has been tried."""
        if self._sender:
            self._sender.join()
        self._send_waiting(again=False)

    def _note_holding(self, kind: str, words: str, now: Now | None, patience: float) -> None:
        moment, episode = _moment(kind, now), self._state.episodes.get(kind)
        limit = now.limit if now and kind in _OF_THE_LIMIT else None
        if episode and episode.limit not in (None, limit):  # what was told was about another limit
            episode = None
        if episode is None or episode.stage == "ended":
            hovers = episode is not None and abs(moment - episode.seen) < CALM
            episode = self._state.episodes[kind] = _Episode(began=time.time(), hovers=hovers)
        episode.seen, episode.limit = moment, limit
        if now and now.newest and kind in _OF_THE_CAMERA:
            episode.frame = now.newest.number
        if episode.stage == "waiting" and abs(time.time() - episode.began) >= patience:
            episode.stage, episode.words = "told", words
            self._queue(self._word_start(kind, words, now))

    def _note_absent(self, kind: str, now: Now) -> None:
        moment, episode = _moment(kind, now), self._state.episodes[kind]
        is_calm = abs(moment - episode.seen) >= CALM
        if episode.stage == "waiting" or (episode.stage == "ended" and is_calm) or _has_lapsed(kind, now):
            del self._state.episodes[kind]
            return
        if episode.limit is not None:  # a new limit changes nothing about the air
            now = replace(now, limit=episode.limit)
        is_over = is_calm or (_is_clearly_over(kind, now) and not episode.hovers)
        if episode.stage == "told" and is_over and _has_evidence_of_end(kind, episode, now):
            episode.stage, episode.seen = "ended", moment
            self._queue(self._word_end(kind, episode.words, now))

    def _queue(self, message: Message) -> None:
        waiting = self._state.waiting
        self._state.waiting = {
            each.key: [*waiting.get(each.key, []), message][-_MOST_WAITING:] for each in self._recipients
        }
        self._next_try = 0.0

    def _send_waiting(self, *, again: bool = True) -> None:
        """Send each recipient's messages in order, so that an end never overtakes its start."""
        for recipient in [each for each in self._recipients if again or each.key not in self._failures]:
            try:
                while messages := self._state.waiting.get(recipient.key):
                    recipient.send(sent := messages[0])
                    with self._lock:
                        left = self._state.waiting[recipient.key]
                        self._state.waiting[recipient.key] = left[1:] if left[0] is sent else left
                        self._save()
            except FileError as error:
                self._failures[recipient.key] = error
            else:
                self._failures.pop(recipient.key, None)
        self._next_try = time.monotonic() + self._pause if self._failures else 0.0
        self._pause = min(2 * self._pause, _LONGEST_PAUSE) if self._failures else _FIRST_PAUSE

    def _save(self) -> None:
        if (text := self._state.model_dump_json()) != self._saved:
            try:
                write_atomically(self._file, text.encode())
            except FileError:  # a full disk must not hold back the message that tells of it
                return
            self._saved = text


def _moment(kind: str, now: Now | None) -> float:
    """Give the time of the latest evidence on an alert. Hours without a frame do not show that the air has cleared."""
    if now and kind == "station_over_limit" and now.station:
        return now.station.at
    if now and kind == "over_limit" and now.current:
        return now.current.at
    if now and kind in ("haze", "hidden_view", "drift", *VIEW_FAULTS) and now.newest:
        return now.newest.at
    return time.time() // _WALL_STEP * _WALL_STEP


def _has_evidence_of_end(kind: str, episode: _Episode, now: Now) -> bool:
    """Tell whether something shows that the matter is over. An alert also goes when nothing can be known any more."""
    current, station, newest = now.current, now.station, now.newest
    if kind == "over_limit":
        return current is not None and now.trust != "doubtful" and not _is_beyond(current.value, now)
    if kind == "station_over_limit":
        return station is not None and not _is_beyond(station.value, now)
    if kind == "hidden_view":
        return now.sign == CLEAR
    if kind not in _OF_THE_CAMERA:
        return True
    if newest is None or newest.number == episode.frame:
        return False
    return kind in ("silent", "clock") or (newest.usable and newest.camera in IN_VIEW)


def _has_lapsed(kind: str, now: Now) -> bool:
    """Tell whether the station fell silent while it was beyond the limit, so that its next such reading is news."""
    if kind != "station_over_limit" or now.station is None or now.newest is None:
        return False
    return _is_beyond(now.station.value, now) and now.station.at < now.newest.at - OLD_READING


def _is_beyond(value: float, now: Now) -> bool:
    return now.limit is not None and bool(now.target.beyond(value, now.limit))


def _is_clearly_over(kind: str, now: Now) -> bool:
    """Whether the air is so far within the limit that noise will not bring the alert back."""
    current, station, limit = now.current, now.station, now.limit
    if limit is None:
        return True
    if kind == "over_limit" and current:
        if current.chances:
            beyond = [chance for place, chance in enumerate(current.chances) if now.target.beyond(place, limit)]
            return sum(beyond) < 0.05  # as with one end of a 90% interval
        bounds = [bound for bound in (current.lower, current.upper) if bound is not None]
        return not any(now.target.beyond(bound, limit) for bound in bounds)
    if kind == "station_over_limit" and station and not now.target.classes:
        return abs(station.value - limit) > _STATION_MARGIN * abs(limit)
    return True
