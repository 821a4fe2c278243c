"""One photo's estimate in full, beside the map of what led to it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pofrm.analysis.explanation import explain
from pofrm.analysis.photomodel import HAZE_TERM, PhotoModel
from pofrm.analysis.pictures import lined_up_picture
from pofrm.analysis.preparing import Masks
from pofrm.analysis.scanning import Photo
from pofrm.plots.surfaces import why_figure
from pofrm.report.answer import why_words
from pofrm.report.haze import hazier_than
from pofrm.runtime.runner import Runner
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import chart
from pofrm.ui.panels.review.answer import show_answer
from pofrm.workspace.workspace import Workspace


def show_details(workspace: Workspace, row: Mapping[str, Any], model: PhotoModel) -> None:
    """Show a photo's answer, with its name, time and haze."""
    show_answer(workspace, row, model)
    facts = [row["file"]]
    if row["day"]:
        facts.append(f"Taken {row['time'][:16].replace('T', ' ')}")
    gauge = model.view_of(row).haze
    if gauge and row["status"] == "ok" and pd.notna(haze := row.get("haze", np.nan)) and not model.settings.no_station:
        facts.append(hazier_than(haze, gauge.day_hazes).capitalize())
    st.caption(md(" · ".join(facts)))


def show_map(
    model: PhotoModel,
    photo: Photo,
    masks: Masks,
    covariates: Mapping[str, np.ndarray],
    runner: Runner,
    *,
    training: bool,
) -> None:
    """Show the map of where a photo pushed its estimate, and say that in words."""
    why = explain(model, photo, masks, runner, covariates=covariates, random_gaps=training)
    if why is None:
        return
    view = model.views[max(why.place.view, 1) - 1]
    aspect = view.aspect if view.scene.camera.view else photo.width / photo.height
    image = lined_up_picture(photo, why.place.placement, aspect, crop=view.settings.crop)
    legend = f"Orange pushed towards {why.towards}, and blue towards {why.away}."
    if not why.observed.all():
        legend += " Grey is a gap, which gets no credit."
    if HAZE_TERM in why.covariates:
        legend += " The haze in the distance is measured apart, and is not in the map."
    if training and model.validation is not None:
        legend += " The map is from the final model, which saw this photo."
    mapped, words = st.columns(2)
    with mapped:
        chart(why_figure(why, view, image), "why")
    with words:
        st.markdown(md(why_words(why)))
        st.caption(md(legend))
