"""The learning curve of a fit, which is measured only when the user asks for it."""

import streamlit as st

from pofrm.analysis.holdout import DAYS_FOR_LATER
from pofrm.analysis.learningcurve import LearningCurve, learning_curve_of
from pofrm.plots.scores import learning_figure
from pofrm.report import learning
from pofrm.report.describe import plural
from pofrm.runtime.progress import Progress
from pofrm.ui.components.messages import guarded, say
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import chart
from pofrm.ui.jobs import computed
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace


def show_learning_curve(workspace: Workspace, fit: SavedFit) -> None:
    """Offer the curve behind a question. Opening that starts the work, which is some twenty small fits."""
    model = fit.model
    if model.regression is None or not model.about["n_days"]:
        return
    box = st.expander("Would more days help?", key=f"learning {workspace.id} {fit.number}", on_change="rerun")
    if not box.open:
        return
    with box, guarded():
        if why_not := _why_not(workspace, fit):
            say("info", why_not)
            st.markdown(md(learning.lacking_sentence(model)))
        elif curve := _measured(workspace, fit):
            chart(learning_figure(curve), "learning curve")
            st.caption(md(learning.method_line(curve)))
            st.markdown(f"**{md(learning.trend_sentence(curve))}** {md(learning.lacking_sentence(model))}")
        else:
            st.caption("Fitting models to fewer days, and scoring each on the last days…")


def _why_not(workspace: Workspace, fit: SavedFit) -> str:
    if (days := fit.model.about["n_days"]) < DAYS_FOR_LATER:
        return f"Very likely: this model has only {plural(days, 'day')}. Measuring it takes {DAYS_FOR_LATER}."
    if fit.state is None:
        return "That is measured on the training photos, which a model file does not hold. Fit them in this workspace."
    if workspace.changed_since(fit):
        return "That is measured with this fit's photos and settings, which have changed since. Fit again first."
    return ""


def _measured(workspace: Workspace, fit: SavedFit) -> LearningCurve | None:
    """None while the job runs."""

    def work(progress: Progress) -> LearningCurve:
        return learning_curve_of(workspace.project(), workspace.runner(progress))

    return computed("The learning curve", fit.number, work)
