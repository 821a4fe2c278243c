"""The learning curve of a fit, which is measured only when the user asks for it."""

from dataclasses import replace

import streamlit as st

from pofrm.analysis.holdout import DAYS_FOR_LATER
from pofrm.analysis.learningcurve import LearningCurve, learning_curve_of
from pofrm.plots.scores import learning_figure
from pofrm.report import learning
from pofrm.report.describe import plural
from pofrm.runtime.progress import Progress
from pofrm.ui.components.messages import guarded
from pofrm.ui.components.navigation import link
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import chart
from pofrm.ui.jobs import computed
from pofrm.ui.panels.needs import offer_refit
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
        if (days := model.about["n_days"]) < DAYS_FOR_LATER:
            st.markdown(f"Very likely: this model has only {plural(days, 'day')}. Measuring it takes {DAYS_FOR_LATER}.")
        elif fit.state is None:
            st.markdown("That is measured on the training photos, which a model file does not hold.")
            link("Photos", "Add them, and fit them here", icon=":material/arrow_forward:")
        elif fit.state.table_files != workspace.state().table_files:
            st.markdown("The labels now come from another source than this fit's.")
            offer_refit(workspace, fit, "refit for the curve")
        elif curve := _measured(workspace, fit):
            chart(learning_figure(curve), "learning curve")
            st.caption(md(learning.method_line(curve)))
            st.markdown(f"**{md(learning.trend_sentence(curve))}**")
        else:
            st.markdown("The answer comes from some twenty trial models of fewer days, which are not ready yet.")
        st.markdown(md(learning.lacking_sentence(model)))


def _measured(workspace: Workspace, fit: SavedFit) -> LearningCurve | None:
    """Measure it with the fit's own settings, on today's photos. None while the job runs."""

    def work(progress: Progress) -> LearningCurve:
        return learning_curve_of(replace(workspace.project(), settings=fit.model.settings), workspace.runner(progress))

    return computed("The learning curve", fit.number, work)
