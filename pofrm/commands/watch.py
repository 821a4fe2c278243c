"""`pofrm watch`: a monitor without the dashboard, for one camera or for a network of them."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Context, Option

from pofrm.commands.flags import given_flags
from pofrm.errors import PofrmError
from pofrm.setting import ALERTS, REFITS


def watch(
    context: Context,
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
        Path | None,
        Option(metavar="FILE", help="Run all the cameras of this TOML file, in place of MODEL and FOLDER|URL."),
    ] = None,
    once: Annotated[bool, Option("--once", help="Take what is there and end, as for cron.")] = False,
    test_notify: Annotated[
        bool, Option("--test-notify", help="Send a test message to each recipient, and end.", rich_help_panel=ALERTS)
    ] = False,
    undo: Annotated[
        bool,
        Option("--undo-refit", help="Go back to the model before the last refit, and end.", rich_help_panel=REFITS),
    ] = False,
) -> None:
    """Follow a camera, and keep its series and a page for the public.

    In an address, ${NAME} stands for a variable of the environment, such as a password.
    End it with #sha256=FINGERPRINT to trust a self-signed certificate.
    """
    from pofrm.commands import sites
    from pofrm.monitor.camerafile import read_network
    from pofrm.monitor.refit import undo_refit
    from pofrm.monitor.settings import MonitorSettings
    from pofrm.remote.address import is_address
    from pofrm.tables.options import checked

    flags = given_flags(context)
    if cameras and (model or undo):
        raise BadParameter("--cameras takes the place of MODEL and FOLDER|URL, and does not go with --undo-refit.")
    if any(is_address(str(path)) for path in (output, cameras, flags.get("archive")) if path):
        raise PofrmError("-o, --cameras and --archive take a path on this machine, and no address.")
    if test_notify:
        network = read_network(cameras.expanduser(), flags) if cameras else None
        addresses = [each for one in network.cameras for each in one.notify] if network else flags.get("notify", [])
        sites.test_recipients(addresses)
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
    sites.watch_camera(
        checked(MonitorSettings, {"model": model, "source": camera} | flags), output.expanduser(), once=once
    )
