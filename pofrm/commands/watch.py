"""`pofrm watch`: a monitor without the dashboard, for one camera or for a network of them."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from pofrm.commands.common import Jobs
from pofrm.commands.options import CameraZone, DateOrder, Labels, Stamps, TableZone, Target, Unit, Where, option, toggle
from pofrm.errors import PofrmError

_REFITS, _ALERTS = "Refits", "Alerts"


def watch(
    model: Annotated[
        str | None, Argument(metavar="MODEL", help="A .pofrm file. It is read again when it changes.")
    ] = None,
    camera: Annotated[
        str | None,
        Argument(metavar="FOLDER|URL", help="Where the frames arrive, or the address of a snapshot, MJPEG or RTSP."),
    ] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="DIR", help="The folder for the series and its page.")
    ] = None,
    cameras: Annotated[
        Path | None, option("FILE", "Run all the cameras of this TOML file, in place of MODEL and FOLDER|URL.")
    ] = None,
    labels: Labels = None,
    target: Target = None,
    unit: Unit = None,
    where: Where = None,
    camera_zone: CameraZone = None,
    table_zone: TableZone = None,
    stamps: Stamps = None,
    date_order: DateOrder = None,
    limit: Annotated[
        str | None, option("VALUE|CLASS", "Alert beyond this. Default: the usual daily limit.", _ALERTS)
    ] = None,
    notify: Annotated[
        list[str] | None,
        option("ADDRESS", "Send alerts to this Apprise address: e-mail, chat or a webhook. Can be repeated.", _ALERTS),
    ] = None,
    test_notify: Annotated[
        bool, toggle("--test-notify", "Send a test message to each of those addresses, and end.", _ALERTS)
    ] = False,
    once: Annotated[bool, Option("--once", help="Take what is there and end, as for cron.")] = False,
    every: Annotated[
        float | None, option("SECONDS", "The pause between looks. Default: 0.5 for a folder, 300 for an address.")
    ] = None,
    jobs: Jobs = 1,
    name: Annotated[str | None, option("TEXT", "The camera's name, for the public page and now.json.")] = None,
    refit: Annotated[bool, toggle("--refit", "Fit the model again as readings come in.", _REFITS)] = False,
    archive: Annotated[
        Path | None, option("DIR", "The model's training photos, if they have moved since the fit.", _REFITS)
    ] = None,
    undo: Annotated[
        bool, toggle("--undo-refit", "Go back to the model before the last refit, and end.", _REFITS)
    ] = False,
) -> None:
    """Follow a camera, and keep its series and a page for the public.

    In an address, ${NAME} stands for a variable of the environment, such as a password.
    End it with #sha256=FINGERPRINT to trust a self-signed certificate.
    """
    from pofrm.commands import sites
    from pofrm.monitor.camerafile import CameraOptions, read_network
    from pofrm.monitor.refit import undo_refit
    from pofrm.remote.address import is_address

    flags = {
        "name": name,
        "labels": labels or None,
        "target": target,
        "unit": unit,
        "where": where or None,
        "camera_zone": camera_zone,
        "table_zone": table_zone or None,
        "stamps": stamps,
        "date_order": date_order,
        "limit": limit,
        "every": every,
        "jobs": None if jobs == 1 else jobs,
        "refit": refit or None,
        "archive": str(archive) if archive else None,
        "notify": notify or None,
    }
    flags = {key: value for key, value in flags.items() if value is not None}
    if cameras and (model or undo):
        raise BadParameter("--cameras takes the place of MODEL and FOLDER|URL, and does not go with --undo-refit.")
    if any(is_address(str(path)) for path in (output, cameras, archive) if path):
        raise PofrmError("-o, --cameras and --archive take a path on this machine, and no address.")
    if test_notify:
        network = read_network(cameras.expanduser(), flags) if cameras else None
        sites.test_recipients([each for one in network.cameras for each in one.notify] if network else notify or [])
        return
    if output is None:
        raise BadParameter("name a folder for the series with -o / --output.")
    if cameras:
        sites.watch_network(cameras.expanduser(), flags, output.expanduser(), once=once)
        return
    if model is None or camera is None:
        raise BadParameter("name a MODEL and a FOLDER|URL, or else a file of --cameras.")
    if undo:
        undo_refit(output.expanduser())
        print(
            "The last refit is undone. A running monitor goes back at once, and any other at its start.",
            file=sys.stderr,
        )
        if not once:
            return
    options = CameraOptions.model_validate({"name": "", "model": model, "source": camera} | flags)
    sites.watch_camera(options, output.expanduser(), once=once)
