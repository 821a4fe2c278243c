"""A model's β, one channel at a time."""

from contextlib import suppress
from typing import Literal

import streamlit as st

from pofrm.analysis.downloads import beta_table, to_csv
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.pictures import lined_up_picture
from pofrm.analysis.scanning import Photo
from pofrm.errors import FileError
from pofrm.photos.placement import AS_IT_IS
from pofrm.plots.surfaces import beta_figure
from pofrm.report import describe
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import chart, download

_MORE = "More channels"


def show_leading_beta(model: PhotoModel, photo: Photo | None) -> None:
    """Show the β that the model relies on most, over its scene. `photo` is one that it was fitted to."""
    with st.container(horizontal=True, key="beta-heading"):
        st.subheader("Where it looks: β", width="content")
        view = model.views[_choose_view(model, "glance") - 1]
    channel = next(iter(describe.channels_by_weight(view)))
    chart(beta_figure(view, channel, photo=_backdrop(view, photo), width=350), "glance beta")
    st.caption(md(describe.beta_at_a_glance(view, channel)))


def show_beta(model: PhotoModel, key: str, photo: Photo | None = None) -> None:
    """Show the map of β for a chosen view and channel, alone and over its scene, and offer it as a table."""
    view = model.views[_choose_view(model, key) - 1]
    channel, which = _choose_channel(view, key), 0
    if view.classes and len(view.beta[channel]) > 1:
        which = view.classes.index(st.selectbox("Class", view.classes, key=f"{key} class", width=300))
    images: dict[str, bytes | None] = {"beta": None}
    if photo and (backdrop := _backdrop(view, photo)):
        images["beta over photo"] = backdrop
    for column, (name, image) in zip(st.columns(len(images)), images.items(), strict=True):
        with column:
            chart(beta_figure(view, channel, which, image, 480), f"{key} {name}")
    st.caption(md(f"{describe.about_beta(view)} {describe.how_to_read(view, channel, which)}"))
    download("β as a table", lambda: to_csv(beta_table(model), for_excel=True), "beta.csv", key=f"{key} table")


def _backdrop(view: PhotoModel, photo: Photo | None) -> bytes | None:
    """The crop on a clear day, or else that of a training photo. Never of any other scene."""
    if view.scene.clear_picture or photo is None or view.scene.camera.hand_held:
        return view.scene.clear_picture
    with suppress(FileError):
        return lined_up_picture(photo, AS_IT_IS, photo.width / photo.height, crop=view.settings.crop)
    return None


def _choose_view(model: PhotoModel, key: str) -> int:
    if not model.further_views:
        return 1
    numbers = range(1, len(model.views) + 1)
    return st.pills(
        "View",
        numbers,
        default=1,
        required=True,
        wrap=True,
        format_func="View {}".format,
        key=f"{key} view",
        label_visibility="collapsed",
    )


def _choose_channel(model: PhotoModel, key: str) -> str:
    """The few that matter most lead, and the others wait behind one more button."""
    titles = describe.channels_by_weight(model)
    channels = list(titles)
    if len(channels) == 1:
        return channels[0]

    def pills(label: str, options: list[str], visibility: Literal["visible", "collapsed"]) -> str:
        return st.pills(
            label,
            options,
            default=options[0],
            required=True,
            wrap=True,
            format_func=lambda name: titles.get(name, name),
            key=f"{key} {label}",
            label_visibility=visibility,
        )

    leading, others = channels[: describe.LEADING], channels[describe.LEADING :]
    first_row = [*leading, _MORE] if len(others) > 1 else channels
    chosen = pills("Channel, with its share of what the model relies on", first_row, "visible")
    return pills(_MORE, others, "collapsed") if chosen == _MORE else chosen
