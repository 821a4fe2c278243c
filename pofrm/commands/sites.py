"""Run the sites of `pofrm watch`: set each one up, publish its files, log its news and send its alerts."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pofrm.commands.common import progress_bar
from pofrm.errors import FileError, PofrmError, SettingError
from pofrm.monitor.camerafile import Network, notify_addresses, read_network
from pofrm.monitor.database import FILE, FolderInUse
from pofrm.monitor.fetching import Fetcher
from pofrm.monitor.now import Now
from pofrm.monitor.runner import NoSnapshot, as_user_error, run_site, run_sites
from pofrm.monitor.settings import MonitorSettings
from pofrm.monitor.setup import Setup, without_folders
from pofrm.monitor.site import Site, Update
from pofrm.remote.address import is_address
from pofrm.remote.recipients import parse_recipients
from pofrm.report.alerts import alert_message, update_lines, view_check_note
from pofrm.report.describe import plural, some
from pofrm.report.notifications import Messenger, send_test, stop_words, tell_refusal, tell_restart
from pofrm.report.overview import Overview
from pofrm.report.ownfiles import check_camera_folder, check_network_folder
from pofrm.report.publishing import Publisher
from pofrm.setting import flag

_SHARED_READINGS = "fetched.readings"  # no camera's folder has a dot in its name


def watch_camera(settings: MonitorSettings, output: Path, *, once: bool) -> None:
    """Run one camera. Whatever stops it ends the command."""
    try:
        setup = _setup(settings, output)
        camera = _Reporter(setup)
    except PofrmError as error:  # such as a variable that is not set
        if (output / FILE).exists():
            _tell_refusal(output, settings.name, settings.notify, error)
        raise
    check_camera_folder(setup, in_network=False)
    with ExitStack() as first_update:
        bar = first_update.enter_context(progress_bar())

        def progress(stage: str, done: int, total: int) -> None:
            if not camera.has_run:
                bar(stage, done, total)

        def updated(site: Site, update: Update) -> None:
            if not camera.has_run:
                first_update.close()
                if not once:
                    _say(f"Keeping {output} up to date. Ctrl+C stops.")
            camera.updated(site, update)

        try:
            run_site(setup, updated, once=once, on_finish=camera.finishing, progress=progress)
        except Exception as error:
            if (output / FILE).exists():  # before that, it is a slip of whoever has just typed the command
                camera.send_last(as_user_error(error, setup))
            raise
    if failures := camera.send_last(None):
        raise PofrmError(f"{failures[0]}. The series is up to date, and the next run sends the message again.")
    if failures := camera.unwritten:
        raise PofrmError(f"{failures[0]}. All else is up to date, and the next run writes that file.")
    _say(f"Saved {output}")


def watch_network(file: Path, flags: Mapping[str, Any], output: Path, *, once: bool) -> None:
    """Run a file's cameras side by side, and keep their overview. A camera's fault ends no other."""
    if (output / FILE).exists():
        raise PofrmError(f"{output}: holds the series of a single camera; name another folder for the network")
    check_network_folder(output)
    try:
        network = read_network(file, flags)
        setups = _setups(network, output)
    except PofrmError as error:
        _tell_refusal(output, flags.get("name", ""), [*flags.get("notify", []), *notify_addresses(file)], error)
        raise
    tell_restart(output, flags.get("name", ""), [address for each in network.cameras for address in each.notify])
    overview = Overview(output, network.name, setups)
    cameras = [_Reporter(setup, overview) for setup in setups]
    if not once:
        _say(f"Keeping {plural(len(setups), 'camera')} up to date in {output}. Ctrl+C stops.")
    unwritten: list[str] = []

    def refresh() -> None:
        overview.refresh()
        failures = list(map(str, overview.failures))
        for failure in failures:
            if failure not in unwritten:
                _say(f"Error: {failure}")
        unwritten[:] = failures

    refresh()
    run_sites([(camera.setup, camera) for camera in cameras], refresh, once=once)
    failed = [camera.setup.settings.name for camera in cameras if camera.has_failed]
    if unwritten:
        failed.append("the overview")
    if failed:
        raise PofrmError(f"There was a fault with {some(failed)}, as the lines above say. All else is up to date.")
    _say(f"Saved {output}")


def test_recipients(addresses: Sequence[str]) -> None:
    """Send a test message to each address."""
    if not addresses:
        raise SettingError("notify", "is needed, to say where the test should go")
    recipients = parse_recipients(addresses)
    if failures := send_test(recipients):
        raise PofrmError(". ".join(map(str, failures)))
    _say(f"Sent a test to {some([recipient.name for recipient in recipients])}.")


def _tell_refusal(output: Path, name: str, addresses: Sequence[str], error: PofrmError) -> None:
    for failure in tell_refusal(output, name, addresses, without_folders(error).worded(flag)):
        _say(f"Error: {failure}")


def _setups(network: Network, output: Path) -> list[Setup]:
    """Check all the cameras of a network."""
    setups = []
    fetchers: dict[Path, Fetcher] = {}
    for settings in network.cameras:
        try:
            setups.append(_setup(settings, output / settings.folder_name, output / _SHARED_READINGS, fetchers))
            check_camera_folder(setups[-1], in_network=True)
            parse_recipients(settings.notify)
        except PofrmError as error:
            raise PofrmError(f"{settings.name}: {without_folders(error)}") from None
    return setups


def _setup(settings: MonitorSettings, folder: Path, *shared: Any) -> Setup:
    """Check a camera's settings, and set it up. `shared` are the last arguments of `Setup.of`."""
    if settings.archive and not settings.refit:
        raise SettingError("archive", "is only for --refit")
    if settings.archive and is_address(settings.archive):
        raise SettingError("archive", "must be a folder on this machine")
    if settings.refit and not settings.labels:
        raise SettingError("refit", "needs the station's readings; name them with --labels")
    return Setup.of(settings, folder, *shared)


class _Reporter:
    """Passes one site's news on: to its files, the log, its recipients, and the overview if it is in a network."""

    def __init__(self, setup: Setup, overview: Overview | None = None) -> None:
        self.setup, self.has_failed = setup, False
        self._messenger, self._overview = Messenger(setup, parse_recipients(setup.settings.notify)), overview
        self._prefix = f"{setup.settings.name}: " if overview else ""
        self._published: tuple[Site, Publisher] | None = None
        self._shown: tuple[int, Now] | None = None  # in the overview: the series' revision, and its state
        self._alerts: dict[str, str] = {}
        self._last_error = ""

    @property
    def has_run(self) -> bool:
        return self._published is not None

    @property
    def unwritten(self) -> list[FileError]:
        """An error for each of the site's files that is not up to date."""
        return self._published[1].failures if self._published else []

    def updated(self, site: Site, update: Update) -> None:
        """Publish, log and send what an update has brought."""
        is_first = not self.has_run
        if self._published is None or self._published[0] is not site:
            self._published = site, Publisher(site, with_picture=self._overview is not None)
        now = self._published[1].refresh()
        self._messenger.updated(site, now)
        self._show(site, now)
        for note in filter(None, [*update.notes, view_check_note(now) if is_first else ""]):
            self._log(f"Warning: {note}")
        for line in update_lines(update, now):
            self._log(line)
        self._log_alerts({alert.kind: alert_message(alert, now) for alert in now.alerts})
        self._last_error = ""

    def finishing(self, site: Site) -> None:
        """At the end of a single run, try each waiting message, and publish the alert for one that has failed."""
        assert self._published
        self._messenger.finish()
        self._messenger.note_failures(site)
        site.record_problems()
        self._show(site, self._published[1].refresh())

    def ended(self, error: PofrmError | None) -> None:
        """Tell of the end of a site in a network. One that fails again and again is logged once."""
        if error and str(error) != self._last_error:
            self._log(f"Error: {error}")
        failures = self.send_last(error)
        if error and self._overview and _has_stopped(error):
            self._overview.stopped(self.setup, stop_words(self.setup, error), str(failures[0]) if failures else "")
            self._shown = None
        for failure in failures if not self._last_error else ():
            self._log(f"Error: {failure}")
        self.has_failed, self._last_error = bool(error or failures or self.unwritten), str(error or "")

    def send_last(self, error: PofrmError | None) -> Sequence[PofrmError]:
        """Send what is left to send when a run ends, with or without an error, and give the failures."""
        if error and _has_stopped(error):
            self._messenger.stopped(error)
        return self._messenger.finish()

    def _show(self, site: Site, now: Now) -> None:
        if self._overview:
            with site.reading() as series:
                if (series.revision, now) != self._shown:
                    self._overview.update(self.setup, series, now)
                    self._shown = series.revision, now

    def _log_alerts(self, alerts: dict[str, str]) -> None:
        for kind, message in alerts.items():
            if kind not in self._alerts:
                self._log(f"Alert: {message}")
        for kind in self._alerts.keys() - alerts.keys():
            self._log(f"No longer true: {self._alerts[kind]}")
        self._alerts = alerts

    def _log(self, line: str) -> None:
        _say(self._prefix + line)


def _has_stopped(error: PofrmError) -> bool:
    """A camera that gave no photo has its own alert, and a series that another run is writing is being looked after."""
    return not isinstance(error, NoSnapshot | FolderInUse)


def _say(line: str) -> None:
    sys.stderr.write(f"{line}\n")  # in one piece, or the lines of two cameras could mix
