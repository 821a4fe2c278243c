"""Running Streamlit's server in this process."""

import logging
import sys
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from importlib import import_module
from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from pofrm.files import APP_ROOT
from pofrm.ui.files import file_routes, withdraw_all
from pofrm.ui.jobs import board

_LAST_SECONDS = 20  # for jobs to stop


class HostGuard:
    """Answers only to these host names, so that no web page can reach the dashboard under a name of its own.

    Streamlit guards just its WebSocket, and Starlette's guard cannot read an IPv6 address in every version.
    """

    def __init__(self, app: ASGIApp, names: Sequence[str]) -> None:
        self._app, self._names = app, names

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or _host_name(scope) in self._names:
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("POFRM does not answer to this host name.", status_code=403)(scope, receive, send)


def serve(options: Mapping[str, object], host_names: Sequence[str] | None) -> None:
    """Serve the dashboard until it is interrupted.

    `options` are Streamlit's. Without `host_names` it answers to any.
    """
    # Loaded now, so that no page has to wait for pandas or for Plotly's validators on its first visit.
    import_module("pofrm.ui.pages.results")
    import_module("pofrm.plots.scores").confusion_figure(["a", "b"], [[1, 0], [0, 1]]).to_json()
    # A job's bar often asks once more after it has gone, which is no news.
    logging.getLogger("streamlit.runtime.app_session").addFilter(lambda record: "fragment" not in record.getMessage())
    script = APP_ROOT / "app.py"
    sys.argv = [str(script)]  # Streamlit looks for its theme beside the program that was started
    guards = [Middleware(HostGuard, names=host_names)] if host_names else []
    with suppress(KeyboardInterrupt):  # the usual way to end it
        st.App(script, routes=file_routes(), middleware=guards, lifespan=_tidy_at_the_end).run(config=options)


@asynccontextmanager
async def _tidy_at_the_end(app: st.App) -> AsyncIterator[None]:
    yield
    board().close(_LAST_SECONDS)
    withdraw_all()


def _host_name(scope: Scope) -> str | None:
    with suppress(ValueError):
        return urlsplit(f"//{Headers(scope=scope).get('host', '')}").hostname
    return None
