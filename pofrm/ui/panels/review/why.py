"""One photo's estimate in full, beside the map of what led to it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pofrm.analysis.explanation import explain
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.pictures import lined_up_picture, picture
from pofrm.analysis.preparing import Masks
from pofrm.analysis.scanning import Photo
from pofrm.plots.surfaces import why_figure
from pofrm.report.haze import hazier_than
from pofrm.runtime.runner import Runner
from pofrm.ui.components.messages import say
from pofrm.ui.components.text import md, show_picture
from pofrm.ui.components.widgets import chart
from pofrm.ui.panels.cards import STATUSES, estimate_html, index_chances_html, label_html


def show_details(row: Mapping[str, Any], model: PhotoModel) -> None:
    """Show a photo's name, time, label and estimate, with any note on it."""
    st.markdown(f"**{md(row['file'])}**")
    if row["day"]:
        st.caption(f"Taken {row['time'][:16].replace('T', ' ')}; {row['visible']:.0%} visible")
    if row["status"] == "unfamiliar":
        st.html(f"<div>{label_html(row, model)}</div>")
        say("warning", f"{STATUSES['unfamiliar']}, so there is no estimate: {row['reason']}.")
        return
    st.html(label_html(row, model) + estimate_html(row, model) + index_chances_html(row, model))
    if row["status"] == "ok" and row["reason"]:
        say("warning", f"Note: {row['reason']}.")
    model = model.view_of(row)
    if model.haze and pd.notna(haze := row.get("haze", np.nan)) and not model.settings.no_station:
        st.caption(f"Haze {haze:.2f}: {hazier_than(haze, model.haze.day_hazes)}.")
    if clear_day := model.scene.clear_picture:
        show_picture(clear_day, "The view on a clear day")
        st.caption("The same view on a clear day")


def show_map(
    model: PhotoModel,
    photo: Photo,
    masks: Masks,
    covariates: Mapping[str, np.ndarray],
    runner: Runner,
    *,
    training: bool,
) -> None:
    """Show a photo beside the map of where it pushed its estimate."""
    image = picture(photo, runner)
    why = explain(model, photo, masks, runner, covariates=covariates, random_gaps=training)
    if why is None:
        show_picture(image, photo.file)
        return
    plain, mapped = st.columns(2, vertical_alignment="center")
    with plain:
        show_picture(image, photo.file)
    with mapped:
        model = model.views[max(why.place.view, 1) - 1]
        if view := model.scene.camera.view:
            image = lined_up_picture(photo, why.place.placement, view.aspect)
        chart(why_figure(why, model, image), "why")
    legend = f"Orange pushed towards {why.towards}, and blue towards {why.away}."
    if training and model.validation is not None:
        legend += " The map is from the final model, which saw this photo, so it may differ from the held-out estimate."
    parts = {"the average photo": why.base, "this map": float(why.total.sum()), **why.covariates}
    sums = ", ".join(f"{name} {value:+.2f}" for name, value in parts.items())
    st.caption(md(legend))
    st.caption(md(f"The parts add up to the model's score of {why.linear_predictor:+.2f}: {sums}."))
