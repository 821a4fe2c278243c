"""`pofrm app`: start the dashboard."""

import ipaddress
import os
import socket
import sys
import threading
import time
import webbrowser
from pathlib import Path
from typing import Annotated

from typer import Option

from pofrm.errors import FileError, PofrmError

_FIRST_PORT = 8501
_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


def app(
    port: Annotated[
        int | None, Option(metavar="N", min=1, max=65535, help="Default: the first free one from 8501.")
    ] = None,
    workspace: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the work in this folder, not in your user data folder.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
    host: Annotated[str, Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    shared: Annotated[
        bool, Option("--shared", help="Host it: each visitor gets a private workspace, and no path can be opened.")
    ] = False,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="Offer this model to every visitor, to classify their own photos.")
    ] = None,
) -> None:
    """Open the dashboard, as plain `pofrm` does."""
    if not shared and not _is_loopback(host):
        raise PofrmError(f"--host {host} would let other machines open your files; add --shared to host the dashboard")
    if offered := model or os.environ.get("POFRM_MODEL"):
        _offer_model(Path(offered).expanduser())
    port = _free_port(host, port)
    os.environ["POFRM_LOCAL"] = "" if shared else "1"
    if workspace:
        _check_folder(workspace)
        os.environ["POFRM_HOME" if shared else "POFRM_WORKSPACE"] = str(workspace.expanduser().resolve())
    options: dict[str, object] = {
        "server.address": host,
        "server.port": port,
        "server.headless": True,  # or Streamlit asks for an e-mail address
        "server.fileWatcherType": "none",
        "browser.gatherUsageStats": False,
        "global.developmentMode": False,
        "logger.hideWelcomeMessage": True,  # which looks up this machine's public address
    }
    if not shared:
        options["server.maxUploadSize"] = 4000
    reachable = "127.0.0.1" if host in ("0.0.0.0", "::") else host
    threading.Thread(target=_announce, args=(reachable, port, not no_browser), daemon=True).start()

    from pofrm.ui.server import serve

    serve(options, host_names=None if shared else [*_LOOPBACK_NAMES, host])


def _offer_model(file: Path) -> None:
    """Check the model now, so that the operator hears of a bad file before a visitor does."""
    from pofrm.analysis.modelfile import open_model

    open_model(file)
    os.environ["POFRM_MODEL"] = str(file.absolute())


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _free_port(host: str, wanted: int | None) -> int:
    reason = ""
    for port in [wanted] if wanted else range(_FIRST_PORT, _FIRST_PORT + 100):
        try:
            with socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET):
                return port
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "the address is not known"
    raise PofrmError(f"cannot listen on {host}, port {wanted or _FIRST_PORT} ({reason}); try another --port or --host")


def _check_folder(folder: Path) -> None:
    try:
        folder.expanduser().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(str(folder), f"cannot be used as a workspace ({error.strerror})") from error


def _announce(host: str, port: int, browse: bool) -> None:
    """Once the server answers, say where it is."""
    while True:
        try:
            socket.create_connection((host, port), timeout=1).close()
            break
        except OSError:
            time.sleep(0.1)
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    print(f"POFRM is running at {url}  (Ctrl+C stops it)", file=sys.stderr, flush=True)
    if browse:
        webbrowser.open(url)
