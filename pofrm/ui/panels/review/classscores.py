"""How a fit tells classes apart: ROC, calibration, and the decision threshold."""

from functools import partial

import streamlit as st

from pofrm.analysis.assessment import Evaluation
from pofrm.plots import scores
from pofrm.report.scoring import score_text
from pofrm.tables.classes import class_title
from pofrm.ui.components.messages import action
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import bound, chart
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace


def show_class_scores(workspace: Workspace, fit: SavedFit, found: Evaluation) -> None:
    """Show ROC and calibration, and for two classes the slider of the threshold."""
    classes = found.model.classes or []
    if len(classes) == 2 and found.model.results:
        _show_threshold(workspace, fit, found, classes[1])
    roc, calibration = st.columns(2, gap="large")
    with roc:
        auc = score_text("auc", found.scores["auc"])
        st.subheader(f"ROC, AUC {auc}", help="The closer to the top left corner, the better. The diagonal is guessing.")
        chart(scores.roc_figure(found), "roc")
    with calibration:
        st.subheader("Calibration", help="On the diagonal, a probability of 70% comes true 70% of the time.")
        chart(scores.calibration_figure(found.model), "calibration")


def _show_threshold(workspace: Workspace, fit: SavedFit, found: Evaluation, last_class: str) -> None:
    saved = fit.model.settings.threshold
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        threshold = bound(
            st.slider,
            f"Decision threshold, on the probability of {md(class_title(last_class))}",
            found.model.settings.threshold,
            partial(workspace.fits.try_threshold, fit),
            min_value=min(0.01, saved),
            max_value=max(0.99, saved),
            key=f"threshold {workspace.id} {fit.number}",
            help="The scores, the report and the downloads follow it.",
            width=420,
        )
        rates = (
            f"{name} {score_text(name, found.scores[name])}" for name in ("accuracy", "sensitivity", "specificity")
        )
        st.caption(", ".join(rates).capitalize(), width="content")
        if threshold != saved:
            st.button("Use it for new photos", on_click=action(workspace.fits.save_threshold, fit, threshold))
