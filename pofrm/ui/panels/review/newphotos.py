"""A model's estimates of new photos, scored against their labels where they have any."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pofrm.analysis.predictions import Predictions
from pofrm.analysis.review import with_surprise
from pofrm.analysis.scanning import Photo
from pofrm.report.cautions import prediction_cautions, without_estimate
from pofrm.ui.components.widgets import tabs
from pofrm.ui.panels.cautions import cautions_title, show_cautions
from pofrm.ui.panels.impressions import impressions_html
from pofrm.ui.panels.masking.painting import open_photo
from pofrm.ui.panels.review.gallery import Gallery
from pofrm.ui.panels.scores.evaluation import show_evaluation
from pofrm.ui.panels.scores.scoreboard import show_plain_verdict
from pofrm.workspace.workspace import Workspace

NEXT_VIEW = "classify next"  # in the session: the view that the page turns to


def show_estimates(workspace: Workspace, predictions: Predictions, key: str) -> None:
    """Show the photos, with their scores and the cautions in further tabs."""
    model, photos, found = predictions.model, predictions.photos, predictions.evaluation
    gallery = Gallery(
        key=key,
        workspace=workspace,
        model=model,
        table=with_surprise(predictions.table, model),
        photo_of=lambda index: photos[index] if index < len(photos) else None,
        masks=lambda: predictions.masks,
        covariates=predictions.covariates_of,
        actions=partial(_offer_mask, workspace),
        evaluation=found,
        further_html=partial(_impressions_of_unfamiliar, workspace, predictions),
    )
    cautions = prediction_cautions(model, predictions.table, predictions.warnings, found)
    if found and found.verdict["kind"] != "unknown":
        show_plain_verdict(found)
    elif found and model.classes:
        st.markdown(f"**{np.trace(found.scores['confusion']):,} of {found.n_photos:,}** labelled photos are right.")
    over_time = model.classes is None and gallery.has_times
    wanted = {"Photos": True, "Over time": over_time, "Scores": found, cautions_title(cautions): cautions}
    tab = tabs(f"{key} tab", [name for name in wanted if wanted[name]])
    with tab["Photos"]:
        gallery.show()
        if counts := without_estimate(predictions.table["status"]):
            st.caption(counts)
    if over_time and tab["Over time"].open:
        with tab["Over time"]:
            gallery.show_timeline()
    if found and tab["Scores"].open:
        with tab["Scores"]:
            show_evaluation(workspace, found, key, gallery.show_day)
            with st.columns(2)[0]:
                gallery.show_agreement()
    if cautions:
        with tab[cautions_title(cautions)]:
            show_cautions(cautions, with_links=False)
    gallery.show_opened()


def _impressions_of_unfamiliar(workspace: Workspace, predictions: Predictions, page: pd.DataFrame) -> dict[str, str]:
    unfamiliar = page.index[page["status"] == "unfamiliar"]
    return impressions_html(workspace, predictions.model, [predictions.photos[row] for row in unfamiliar])


def _offer_mask(workspace: Workspace, row: dict[str, Any], photo: Photo) -> None:
    if st.button("See what was hidden" if row["obstructed"] > 0 else "Mask it"):
        open_photo(workspace, workspace.new, photo.file)
        st.session_state[NEXT_VIEW] = "Mask"
        st.rerun()
