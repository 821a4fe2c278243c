"""A model's β, one channel at a time."""

from typing import Literal

import streamlit as st

from pofrm.analysis.photomodel import PhotoModel
from pofrm.plots.surfaces import beta_figure
from pofrm.report import describe
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import chart

_MORE = "More channels"


def show_beta(model: PhotoModel, key: str, photo: bytes | None, width: int = 430) -> None:
    """Show the map of β for a chosen channel, alone and over `photo` if there is one."""
    channel, which = _choose_channel(model, key), 0
    if model.classes and len(model.beta[channel]) > 1:
        which = model.classes.index(st.selectbox("Class", model.classes, key=f"{key} class", width=300))
    images = [None, photo] if photo else [None]
    for column, image in zip(st.columns(len(images)), images, strict=True):
        with column:
            chart(beta_figure(model, channel, which, image, width), f"{key} beta {bool(image)}")
    st.caption(md(f"{describe.about_beta(model)} {describe.how_to_read(model, channel, which)}"))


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
