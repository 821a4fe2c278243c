"""Large files for the browser. The server sends them from disk, since Streamlit's own downloads lie in memory."""

import secrets
import threading
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

import streamlit as st
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from pofrm.runtime.jobs import KEPT_SECONDS
from pofrm.workspace.drafts import Draft

_FOLDER = "pofrm-files"
_CLICK_ONCE = """export default ({ data }) => {
    if (sessionStorage.getItem("pofrm-fetched") === data) return;
    const timer = setInterval(() => {
        const control = document.querySelector(".st-key-offered-file :is(a[download], button)");
        if (!control) return;
        clearInterval(timer);
        sessionStorage.setItem("pofrm-fetched", data);
        control.click();
    }, 100);
    return () => clearInterval(timer);
}"""


@dataclass(frozen=True)
class OfferedFile:
    """A finished file, such as an export, that waits on disk for its download."""

    draft: Draft
    name: str
    token: str = field(default_factory=lambda: secrets.token_hex(24))  # whoever has it may fetch the file

    @property
    def path(self) -> Path:
        return self.draft.folder / "file"


_offered: dict[str, OfferedFile] = {}
_routes: list[Route] = []


def keep(file: OfferedFile) -> None:
    """Keep a file ready for download for an hour, or until its owner has another."""
    withdraw_all(file.draft.folder.parent)
    _offered[file.token] = file
    timer = threading.Timer(KEPT_SECONDS, _withdraw, [file.token])
    timer.daemon = True
    timer.start()


def withdraw_all(owner: Path | None = None) -> None:
    """Delete the files on offer under this folder, or else everyone's."""
    for file in list(_offered.values()):
        if owner is None or file.path.is_relative_to(owner):
            _withdraw(file.token)


def file_routes() -> list[Route]:
    """Make the route that sends these files, for the server that `pofrm` starts.

    Under plain `streamlit run` there is no such route, and a file goes by Streamlit's own download button.
    """
    _routes[:] = [Route(f"/{_FOLDER}/{{token}}", _send)]
    return _routes


def offer_later(file: OfferedFile) -> None:
    """Offer a file on the next drawing of this page."""
    st.session_state.offered = file.token, st.session_state.get("page")


def show_offer(page: str) -> None:
    """Start the download of the file on offer, and show its link until the user leaves the page."""
    token, where = st.session_state.get("offered", (None, None))
    if where != page or token not in _offered:
        st.session_state.pop("offered", None)
        return
    file = _offered[token]
    with st.container(key="offered-file"):
        if _routes:
            name = escape(file.name)
            st.html(f'If the download did not start, fetch <a href="{_FOLDER}/{token}" download="{name}">{name}</a>.')
        else:
            st.download_button("Download", file.path.read_bytes, file.name, on_click="ignore")
    st.components.v2.component("pofrm_fetch", js=_CLICK_ONCE)(key="unseen-fetch", data=token)


def _withdraw(token: str) -> None:
    if file := _offered.pop(token, None):
        file.draft.discard()


def _send(request: Request) -> Response:
    file = _offered.get(request.path_params["token"])
    if file is None or not file.path.exists():
        return PlainTextResponse("This file is no longer kept. Export it again.", status_code=404)
    return FileResponse(file.path, filename=file.name, headers={"Cache-Control": "no-store"})
