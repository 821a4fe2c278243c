"""`pofrm watch`: a monitor without the dashboard."""

import sys
from contextlib import ExitStack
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
    switch,
    table_options,
)
from pofrm.errors import PofrmError, SettingError
from pofrm.report.settingnames import flag

if TYPE_CHECKING:
    from pofrm.monitor.now import Now
    from pofrm.monitor.site import Site, Update

_REFITS = "Refits"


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
    name: Annotated[str | None, option("TEXT", "The camera's name, for the public page and now.json.")] = None,
    refit: Annotated[bool, switch("--refit", "Fit the model again as readings come in.", _REFITS)] = False,
    archive: Annotated[
        Path | None, option("DIR", "The model's training photos, if they have moved since the fit.", _REFITS)
    ] = None,
    undo: Annotated[
        bool, switch("--undo-refit", "Go back to the model before the last refit, and end.", _REFITS)
    ] = False,
) -> None:
    """Follow a camera, and keep its series and a page for the public."""
    from pofrm.monitor.address import Address, is_address
    from pofrm.monitor.refit import undo_refit
    from pofrm.monitor.runner import run_site
    from pofrm.monitor.setup import Setup
    from pofrm.monitor.station import StationTables
    from pofrm.report.publishing import Publisher

    if is_address(model):
        raise PofrmError("Name the model first, and then the camera's address.")
    if every is not None and not 0 < every <= 86_400:
        raise SettingError("every", f"must be above 0, and at most a day's 86400 seconds (given: {every:g})")
    if archive and not refit:
        raise SettingError("archive", "is only for --refit")
    if refit and not labels:
        raise SettingError("refit", "needs the station's readings; name them with --labels")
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
        name=name or "",
        limit=limit,
        every=every,
        jobs=jobs,
        refit=refit,
        archive=archive.expanduser() if archive else None,
        name_setting=flag,
    )
    if undo:
        undo_refit(setup.folder)
        print(
            "The last refit is undone. A running monitor goes back at once.",
            file=sys.stderr,
        )
        if not once:
            return
    publishers: list[Publisher] = []
    log = _Log()
    with ExitStack() as first_update:
        bar = first_update.enter_context(progress_bar())

        def progress(stage: str, done: int, total: int) -> None:
            if not publishers:
                bar(stage, done, total)

        def publish(site: "Site", update: "Update") -> None:
            if not publishers:
                first_update.close()
                publishers.append(Publisher(site))
                if not once:
                    print(f"Keeping {output} up to date. Ctrl+C stops.", file=sys.stderr)
            log.tell(update, publishers[0].refresh())

        run_site(setup, publish, once=once, progress=progress)
    print(f"Saved {output}", file=sys.stderr)


class _Log:
    """A line on standard error for new frames and models, and one when an alert begins or ends."""

    def __init__(self) -> None:
        self._alerts: dict[str, str] = {}
        self._is_first = True

    def tell(self, update: "Update", now: "Now") -> None:
        from pofrm.report.alerts import alert_message, update_lines, view_check_note

        warn([*update.notes, *filter(None, [view_check_note(now) if self._is_first else ""])])
        self._is_first = False
        for line in update_lines(update, now):
            print(line, file=sys.stderr)
        alerts = {alert.kind: alert_message(alert, now) for alert in now.alerts}
        for kind, message in alerts.items():
            if kind not in self._alerts:
                print(f"Alert: {message}", file=sys.stderr)
        for kind in self._alerts.keys() - alerts.keys():
            print(f"No longer true: {self._alerts[kind]}", file=sys.stderr)
        self._alerts = alerts
