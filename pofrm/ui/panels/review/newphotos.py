"""A model's estimates of new photos, scored against their labels where they have any."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pofrm.analysis.predictions import Predictions
from pofrm.analysis.review import with_surprise
from pofrm.analysis.scanning import Photo
from pofrm.report.cautions import prediction_cautions, without_estimate
from pofrm.ui.components.messages import say
from pofrm.ui.panels.impressions import impressions_html
from pofrm.ui.panels.masking.painting import open_photo
from pofrm.ui.panels.review.gallery import Gallery
from pofrm.ui.panels.scores.evaluation import show_evaluation
from pofrm.workspace.workspace import Workspace

NEXT_VIEW = "classify next"  # in the session: the view that the page turns to


def show_estimates(workspace: Workspace, predictions: Predictions, key: str) -> None:
    """Show the cautions, the scores and the photos."""
    model, photos = predictions.model, predictions.photos
    for caution in prediction_cautions(model, predictions.table, predictions.warnings, predictions.evaluation):
        say("warning", caution)
    if counts := without_estimate(predictions.table["status"]):
        st.caption(counts)
    gallery = Gallery(
        key=key,
        workspace=workspace,
        model=model,
        table=with_surprise(predictions.table, model),
        photo_of=lambda index: photos[index] if index < len(photos) else None,
        masks=lambda: predictions.masks,
        covariates=predictions.covariates_of,
        actions=partial(_offer_mask, workspace),
        evaluation=predictions.evaluation,
        further_html=partial(_impressions_of_unfamiliar, workspace, predictions),
    )
    if predictions.evaluation:
        show_evaluation(workspace, predictions.evaluation, key, gallery.show_day)
    if model.classes is None:
        gallery.show_readings()
    elif predictions.evaluation:
        with st.columns(2)[0]:
            st.subheader("Confusion matrix", help="Click a cell to see its photos below.")
            gallery.show_confusion()
    gallery.show()


def _impressions_of_unfamiliar(workspace: Workspace, predictions: Predictions, page: pd.DataFrame) -> dict[str, str]:
    unfamiliar = page.index[page["status"] == "unfamiliar"]
    return impressions_html(workspace, predictions.model, [predictions.photos[row] for row in unfamiliar])


def _offer_mask(workspace: Workspace, row: dict[str, Any], photo: Photo) -> None:
    if st.button("See what was hidden" if row["obstructed"] > 0 else "Mask it"):
        open_photo(workspace, workspace.new, photo.file)
        st.session_state[NEXT_VIEW] = "Mask"
        st.rerun()
