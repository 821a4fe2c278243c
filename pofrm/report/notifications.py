"""Word the messages that a site's recipients get, and send them as its alerts start and end."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from pofrm.errors import FileError, PofrmError
from pofrm.monitor.clock import HOUR, spoken
from pofrm.monitor.notifying import FILE, STOPPED, Notifier
from pofrm.monitor.now import Now, read_now
from pofrm.monitor.setup import Setup
from pofrm.monitor.site import ADDRESS_PAUSE, FOLDER_PAUSE, Site, Update
from pofrm.remote.address import Address
from pofrm.remote.recipients import Message, Recipient, parse_recipients
from pofrm.report.alerts import TITLES, WARNINGS_OF_THE_AIR, alert_message, doubt_words, estimate_words, station_words
from pofrm.report.public import TRUST_WORDS

_NOT_SENT = ("model_changed", "notify")  # the first is routine, and the second could not arrive
_PASSING = ("unreachable", "folder", "tables", "model")  # as while a camera restarts, or a file is being copied
_LONGEST_PASSING, _LATE_READINGS = 600.0, 6.0 * HOUR
_LOOK_SECONDS = 5.0  # between looks at the alerts of a site that gets no frame


class Messenger:
    """Tells one site's recipients of its alerts. Without recipients it does nothing."""

    def __init__(self, setup: Setup, recipients: Sequence[Recipient]) -> None:
        self._setup, self._recipients = setup, recipients
        self._notifier: Notifier | None = None
        self._now: Now | None = None
        self._name = setup.settings.name or setup.folder.absolute().name

    def updated(self, site: Site, now: Now) -> None:
        """Send what is due. A recipient who cannot be reached becomes the site's alert `notify`."""
        if not self._recipients:
            return
        self._now = now
        usual = ADDRESS_PAUSE if isinstance(self._setup.camera, Address) else FOLDER_PAUSE
        self._tell(now, passing=min(2 * (self._setup.settings.every or usual), _LONGEST_PASSING))
        self.note_failures(site)

    def note_failures(self, site: Site) -> None:
        """Raise or end the site's alert `notify`."""
        with site.alerting("notify"):
            for failure in self._notifier.failures() if self._notifier else ():
                raise FileError(failure.file, failure.reason)

    def stopped(self, error: PofrmError) -> None:
        """Tell that the site cannot run."""
        if self._recipients:
            self._now = None
            self._open().tell({STOPPED: stop_words(self._setup, error)}, None)

    def finish(self) -> list[FileError]:
        """End a run: tell of faults that might yet have passed, try each waiting message, and give the failures."""
        if self._notifier is None:
            return []
        if self._now:
            self._tell(self._now, passing=0.0)
            self._now = None
        self._notifier.finish()
        return self._notifier.failures()

    def _open(self) -> Notifier:
        """Read what has been told only once the site is ours, since another run may be telling it until then."""
        if self._notifier is None:
            self._notifier = Notifier(self._recipients, self._setup.folder, self._start_message, self._end_message)
        return self._notifier

    def _tell(self, now: Now, passing: float) -> None:
        alerts = {alert.kind: alert_message(alert, now) for alert in now.alerts if alert.kind not in _NOT_SENT}
        patience = dict.fromkeys(_PASSING, passing) | {"readings": _LATE_READINGS, "files": _LONGEST_PASSING}
        self._open().tell(alerts, now, patience=patience)

    def _start_message(self, kind: str, words: str, now: Now | None) -> Message:
        title = f"{self._name}: {TITLES.get(kind, kind)} ({kind})"
        return Message(title, _paragraphs(words, now), "warning" if kind in WARNINGS_OF_THE_AIR else "failure")

    def _end_message(self, kind: str, words: str, now: Now) -> Message:
        title = f"{self._name}: an alert has ended ({kind})"
        return Message(title, _paragraphs(f"This is no longer true: {words}", now), "success")


def sending_alerts(setup: Setup, recipients: Sequence[Recipient]) -> Callable[[Site, Update], None]:
    """Make the function that sends a site's alerts after each update, for a site whose files nobody publishes."""
    messenger, looked = Messenger(setup, recipients), -math.inf

    def on_update(site: Site, update: Update) -> None:
        nonlocal looked
        if update.count or time.monotonic() >= looked + _LOOK_SECONDS:
            with site.reading() as series:
                now, looked = read_now(series), time.monotonic()
            messenger.updated(site, now)

    return on_update


def stop_words(setup: Setup, error: PofrmError) -> str:
    """Say that a site cannot run, in words that may be published."""
    return f"The monitor has stopped: {setup.word_problem(error)}"


def tell_refusal(folder: Path, name: str, addresses: Sequence[str], problem: str) -> list[FileError]:
    """Send `stopped` for a command that is refused at its start, unless an earlier run has. Gives the failures."""
    if not (recipients := _usable(addresses)):
        return []

    def message(kind: str, words: str, now: Now | None) -> Message:
        return Message(f"{name or folder.absolute().name}: {TITLES[STOPPED]} ({STOPPED})", words, "failure")

    notifier = Notifier(recipients, folder, message, message)
    notifier.tell({STOPPED: f"The monitor cannot start: {problem}"}, None)
    notifier.finish()
    return notifier.failures()


def tell_restart(folder: Path, name: str, addresses: Sequence[str]) -> None:
    """Call off a network's `tell_refusal`, if there was one, so that the next is sent again."""
    try:
        (folder / FILE).unlink()
    except OSError:
        return
    title = f"{name or folder.absolute().name}: an alert has ended ({STOPPED})"
    for recipient in _usable(addresses):
        with suppress(FileError):  # the cameras' own messages raise the alert for that
            recipient.send(Message(title, "The cameras file is mended, and the monitor runs again.", "success"))


def _usable(addresses: Sequence[str]) -> list[Recipient]:
    """Give the recipients of those addresses that are not at fault themselves."""
    usable = []
    for address in addresses:
        with suppress(PofrmError):
            parse_recipients([address])
            usable.append(address)
    return parse_recipients(usable)


def send_test(recipients: Sequence[Recipient]) -> list[FileError]:
    """Send a test message to each recipient, and give the failures."""
    failures = []
    for recipient in recipients:
        try:
            recipient.send(Message("POFRM: a test", "This is a test. The monitor's alerts will reach you in this way."))
        except FileError as error:
            failures.append(error)
    return failures


def _paragraphs(words: str, now: Now | None) -> str:
    """Follow an alert's words with the air now, and with how far to trust that."""
    if now is None or now.current is None:
        return words
    current = now.current
    air = [
        f"The camera's latest estimate, of {spoken(current.at)}: {estimate_words(now.target, current)}.",
        "It is too old to be the air now." if now.stale else TRUST_WORDS[now.trust],
        doubt_words(current.doubt) if current.doubt else "",
        "" if station_words(now) in words else station_words(now),
    ]
    return f"{words}\n\n{' '.join(filter(None, air))}"
