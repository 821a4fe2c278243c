"""The mask editor: a Streamlit component made of assets/editor*.js, and the courier for its unsent edits."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache, lru_cache
from typing import Any
from uuid import uuid4

import streamlit as st
from PIL import Image

from pofrm.files import ASSETS
from pofrm.photos.decode import data_url
from pofrm.photos.masks.strokes import Stroke, rasterise
from pofrm.photos.recipe import WHOLE
from pofrm.ui.editor.edits import Edit, Inbox, Scope

__all__ = ["Edit", "Gaps", "Targets", "deliver_pending", "photo_editor"]

_EDITOR_PARTS = ("outbox", "view", "painter", "drags", "pointers", "keys", "controls")
_COURIER_KEY = "pofrm-courier"


@dataclass(frozen=True)
class Gaps:
    """What hides parts of a photo. Each kind has its own tint."""

    strokes: Sequence[Stroke] = ()  # painted
    found: Sequence[Stroke] = ()  # found automatically; they lie beneath the strokes, so an eraser clears them
    fixed: Sequence[Stroke] = ()  # no tool changes them
    lost: Sequence[Stroke] = ()  # what the model drops along with all those
    caption: str = ""


@dataclass(frozen=True)
class Targets:
    """The photos that an edit can be for. The editor sends the names back with each edit."""

    store: str  # the workspace, whose edits wait in the browser until they are applied
    album: str
    photo: str
    n_photos: int = 1
    selection: str = ""
    selection_size: int = 0
    scope: Scope = "photo"  # where the editor starts, on each visit and for each selection


def photo_editor(
    image: bytes,
    gaps: Gaps,
    targets: Targets,
    *,
    key: str,
    crop: Sequence[float] = WHOLE,
    can_crop: bool = False,
    can_undo: bool,
    can_redo: bool,
    simple: bool = False,
    apply: Callable[[Edit], None],
    step: Callable[[int], None] | None = None,
) -> None:
    """Show `image`, a JPEG preview of the upright, uncropped photo, with tools to mask and crop it.

    A `simple` editor has only the brush and the eraser.

    `apply` gets each edit in order, and `step` gets +1 or -1 for the next or previous photo. The page is then drawn
    again. An edit can arrive twice, or long after its photo has gone. If `apply` raises `PofrmError`, the editor shows
    the message, and that edit and all later ones wait for another try.
    """
    with Image.open(io.BytesIO(image)) as preview:
        size = preview.size
    layers = {"strokes": gaps.strokes, "found": gaps.found, "fixed": gaps.fixed, "lost": gaps.lost}
    data = {
        "key": key,
        "image": data_url(image),
        "size": size,
        **{name: [_drawable(stroke, size) for stroke in strokes] for name, strokes in layers.items()},
        "caption": gaps.caption,
        "album": targets.album,
        "photo": targets.photo,
        "nPhotos": targets.n_photos,
        "selection": targets.selection,
        "selectionSize": targets.selection_size,
        "scope": targets.scope,
        "crop": [float(edge) for edge in crop],
        "canCrop": can_crop,
        "canUndo": can_undo,
        "canRedo": can_redo,
        "simple": simple,
    }
    component = st.components.v2.component("pofrm_editor", js=editor_script(), css=_read("editor.css"))
    _mount(component, key=key, store=targets.store, data=data, apply=apply, step=step)


def editor_script() -> str:
    """Join the editor's scripts into one module."""
    return _read(*(f"editor-{part}.js" for part in _EDITOR_PARTS), "editor.js")


def deliver_pending(store: str, apply: Callable[[Edit], None]) -> None:
    """Collect the edits that an editor left in the browser. For pages without one; takes no space."""
    st.html(f"<style>div:has(> .st-key-{_COURIER_KEY}-box) {{ display: none; }}</style>")
    component = st.components.v2.component("pofrm_courier", js=_read("editor-outbox.js", "editor-courier.js"))
    with st.container(key=f"{_COURIER_KEY}-box"):
        _mount(component, key=_COURIER_KEY, store=store, data={}, apply=apply, step=None)


def _mount(
    component: Callable[..., object],
    *,
    key: str,
    store: str,
    data: dict[str, Any],
    apply: Callable[[Edit], None],
    step: Callable[[int], None] | None,
) -> None:
    """Mail reruns only a fragment, which waits for the page's script and never stops it. So repeats do no harm."""
    inbox = st.session_state.setdefault(f"{key}-inbox-{store}", Inbox())
    shown = inbox.n_handled

    def on_mail() -> None:
        inbox.receive(st.session_state.get(key, {}).get("mail"), store, apply, step)

    # A restarted server knows no fragment until it has drawn the page. With a timed one, the browser asks for that.
    @st.fragment(run_every=timedelta(days=1))
    def draw() -> None:
        if inbox.n_handled != shown:
            st.rerun()
        sent = _numbered(key, data | {"store": store, "receipt": inbox.receipt})
        component(key=key, data=sent, on_mail_change=on_mail)

    draw()


def _numbered(key: str, data: dict[str, Any]) -> dict[str, Any]:
    """With a number that rises at each change. While a script loads, Streamlit can hand it older data after newer."""
    memory = f"{key}-sent"
    session, number, last = st.session_state.get(memory, (uuid4().hex, 0, None))
    if data != last:
        number += 1
    st.session_state[memory] = session, number, data
    return data | {"session": session, "number": number}


@cache
def _read(*names: str) -> str:
    return "\n".join((ASSETS / name).read_text(encoding="utf-8") for name in names)


def _drawable(stroke: Stroke, size: tuple[int, int]) -> dict[str, Any]:
    if stroke.tool != "image":
        return stroke.to_json()
    return {"tool": "image", "erase": stroke.erase, "source": _stencil(replace(stroke, erase=False), size)}


@lru_cache(maxsize=16)
def _stencil(stroke: Stroke, size: tuple[int, int]) -> str:
    """An image stroke at the preview's size, opaque on its gaps and transparent elsewhere."""
    width, height = size
    stencil = Image.fromarray(rasterise([stroke], (height, width))).convert("L")
    stream = io.BytesIO()
    stencil.save(stream, "PNG", transparency=0)
    return data_url(stream.getvalue())
