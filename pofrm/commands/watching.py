"""`pofrm watch`: a monitor without the dashboard."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pofrm.commands.common import Jobs, progress_bar, warn
from pofrm.commands.options import (
    CameraZone,
    DateOrder,
    Labels,
    Stamps,
    TableZone,
    Target,
    Unit,
    Where,
    option,
    table_options,
)
from pofrm.errors import PofrmError, SettingError
from pofrm.report.settingnames import flag

if TYPE_CHECKING:
    from pofrm.monitor.now import Now
    from pofrm.monitor.watcher import Round, Watcher

_TRIES, _TRYING_SECONDS = 3, 10.0  # with --once, an address gets so many tries, of which none starts later


def watch(
    model: Annotated[str, Argument(metavar="MODEL", help="A .pofrm file. It is read again when it changes.")],
    camera: Annotated[str, Argument(metavar="FOLDER|URL", help="Where the frames arrive, or a snapshot's address.")],
    output: Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder for the series and its page.")],
    labels: Labels = None,
    target: Target = None,
    unit: Unit = None,
    where: Where = None,
    camera_zone: CameraZone = None,
    table_zone: TableZone = None,
    stamps: Stamps = None,
    date_order: DateOrder = None,
    limit: Annotated[str | None, option("VALUE|CLASS", "Alert beyond this. Default: the usual daily limit.")] = None,
    once: Annotated[bool, Option("--once", help="Take what is there and end, as for cron.")] = False,
    every: Annotated[
        float | None, option("SECONDS", "The pause between looks. Default: 0.5 for a folder, 300 for an address.")
    ] = None,
    jobs: Jobs = 1,
) -> None:
    """Follow a camera, and keep its series and a page for the public."""
    from pofrm.monitor.address import Address, is_address
    from pofrm.monitor.outputs import Outputs
    from pofrm.monitor.setup import Setup
    from pofrm.monitor.station import StationTables
    from pofrm.monitor.watcher import watching
    from pofrm.report.public import render_public

    if is_address(model):
        raise PofrmError("Name the model first, and then the camera's address.")
    if every is not None and not 0 < every <= 86_400:
        raise SettingError("every", f"must be above 0, and at most a day's 86400 seconds (given: {every:g})")
    options = table_options(
        target=target,
        unit=unit,
        where=where,
        camera_zone=camera_zone,
        table_zone=table_zone,
        stamps=stamps,
        date_order=date_order,
    )
    setup = Setup(
        model=Path(model).expanduser(),
        camera=Address.parse(camera) if is_address(camera) else Path(camera).expanduser(),
        folder=output.expanduser(),
        station=StationTables.of_files([Path(each) for each in labels or ()], options),
        limit=limit,
        every=every,
        jobs=jobs,
        name_setting=flag,
    )
    with watching(setup) as watcher:
        outputs, log = Outputs(setup.folder, render_public), _Log()
        with progress_bar() as progress:
            first = watcher.round(progress)
        log.tell(first, outputs.refresh())
        if once:
            _try_again(watcher, lambda: log.tell(watcher.round(), outputs.refresh()))
            print(f"Saved {output}", file=sys.stderr)
            return
        print(f"Keeping {output} up to date. Ctrl+C stops.", file=sys.stderr)
        while True:
            time.sleep(watcher.pause)
            log.tell(watcher.round(), outputs.refresh())


def _try_again(watcher: "Watcher", one_round: Callable[[], None]) -> None:
    """If the address stays out of reach, the exit status must tell cron."""
    camera, started = watcher.snapshots, time.monotonic()
    while camera and camera.failures:
        if camera.failures >= _TRIES or time.monotonic() + camera.wait - started > _TRYING_SECONDS:
            raise PofrmError(f"{camera.address.host}: no snapshot could be fetched; the series is kept")
        time.sleep(camera.wait)
        one_round()


class _Log:
    """A line on standard error for new frames, and one when an alert begins or ends."""

    def __init__(self) -> None:
        self._alerts: dict[str, str] = {}

    def tell(self, done: "Round", now: "Now") -> None:
        from pofrm.monitor.clock import spoken
        from pofrm.report.describe import plural
        from pofrm.report.public import estimate_words

        warn(done.notes)
        if done.count:
            latest = "No frame could be used so far"
            if now.current:
                latest = f"At {spoken(now.current.at)}: {estimate_words(now.subject, now.current)}"
            print(f"{plural(done.count, 'new frame')}. {latest}.", file=sys.stderr)
        for alert in now.alerts:
            if alert.kind not in self._alerts:
                print(f"Alert: {alert.message}", file=sys.stderr)
        alerts = {alert.kind: alert.message for alert in now.alerts}
        for kind in self._alerts.keys() - alerts.keys():
            print(f"No longer true: {self._alerts[kind]}", file=sys.stderr)
        self._alerts = alerts
