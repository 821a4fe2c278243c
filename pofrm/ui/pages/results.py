"""The Results page: one sentence, β, the confusion matrix and some photos. All else is in tabs."""

from functools import partial

import pandas as pd
import streamlit as st

from pofrm.analysis.assessment import Evaluation, range_sentence
from pofrm.plots.scores import confusion_figure
from pofrm.report import describe
from pofrm.ui import session
from pofrm.ui.components.navigation import next_step
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import bound, chart, tabs
from pofrm.ui.panels.cautions import cautions_of, cautions_title, show_cautions
from pofrm.ui.panels.haze import offer_haze_downloads, show_haze_results
from pofrm.ui.panels.needs import a_model, warn_if_stale
from pofrm.ui.panels.review.classscores import show_class_scores
from pofrm.ui.panels.review.corrections import training_gallery
from pofrm.ui.panels.review.gallery import Gallery
from pofrm.ui.panels.scores.beta import show_beta, show_leading_beta
from pofrm.ui.panels.scores.downloads import show_downloads, show_recipe
from pofrm.ui.panels.scores.evaluation import evaluation_of, show_comparison, show_daily, show_parts
from pofrm.ui.panels.scores.learning import show_learning_curve
from pofrm.ui.panels.scores.scoreboard import show_plain_verdict, show_tiles, show_verdict
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace


def show_results() -> None:
    """Draw the Results page."""
    workspace = session.current()
    bar = st.container(horizontal=True, vertical_alignment="center", key="results-bar")
    bar.title("Results", width="content")
    fit = a_model(workspace)
    if fit is None:
        return
    with bar:
        _choose_fit(workspace, fit)  # first, so that another fit can be chosen if this one is damaged
    model = fit.model
    with bar:
        synthetic = "Synthetic demo: " if workspace.is_demo and fit.state else ""
        st.caption(md(synthetic + describe.headline(model, with_error=False)), width="stretch")
    with st.container():
        warn_if_stale(workspace, fit, "refit")
    if model.settings.no_station:
        with bar:
            offer_haze_downloads(workspace, fit)
        show_haze_results(workspace, fit)
        _offer_rename(workspace, fit)
        next_step("Classify", "Next: measure new photos", primary=False)
        return
    found = evaluation_of(workspace, fit)
    gallery = training_gallery(workspace, fit, found) if model.results else None
    with bar:
        show_downloads(workspace, fit, found)
    show_plain_verdict(found)
    glance = st.container(key="glance")
    rows = _show_tabs(workspace, fit, found, gallery)  # first, since its filter chooses the photos above it too
    with glance:
        _show_glance(found, gallery, rows)
    next_step("Classify", "Next: classify new photos", primary=False)


def _show_glance(found: Evaluation, gallery: Gallery | None, rows: pd.DataFrame | None) -> None:
    model = found.model
    beta, agreement, photos = st.columns(3, gap="medium")
    with beta:
        show_leading_beta(model, gallery.cleanest_photo if gallery else None)
    with agreement:
        if gallery:
            gallery.show_agreement()
        elif model.classes:
            st.subheader("Confusion matrix")
            chart(confusion_figure(model.classes, found.scores["confusion"]), "confusion")
    with photos:
        if gallery and rows is not None:
            st.subheader("Held-out photos" if model.validation else "Photos")
            gallery.show_some(rows)
        else:
            st.caption(md(model.about.get("card", "This model keeps nothing of single photos.")))


def _show_tabs(workspace: Workspace, fit: SavedFit, found: Evaluation, gallery: Gallery | None) -> pd.DataFrame | None:
    """Draw the tab that is open, and give the rows of the photos that the gallery's filter lets pass."""
    model, key, rows = found.model, f"results {workspace.id} {fit.number}", None
    cautions = cautions_of(model)
    names = ["Photos", "Scores", "Days", "β", cautions_title(cautions), "More"]
    absent = {"Photos": gallery is None, "Days": found.days is None}
    tab = tabs(f"{key} tab", [name for name in names if not absent.get(name)])
    if gallery:
        with tab["Photos"]:
            rows = gallery.show()
    if tab["Scores"].open:
        with tab["Scores"]:
            _show_scores(workspace, fit, found, gallery)
    if "Days" in tab and tab["Days"].open:
        with tab["Days"]:
            show_daily(workspace, found, key, gallery.show_day if gallery else None)
    if tab["β"].open:
        with tab["β"]:
            show_beta(fit.model, key, gallery.cleanest_photo if gallery else None)
    with tab[cautions_title(cautions)]:
        show_cautions(cautions, with_links=fit.state is not None)
        for note in filter(None, (gallery and model.about.get("card"), range_sentence(model))):
            st.markdown(md(note))
    if tab["More"].open:
        with tab["More"]:
            _offer_rename(workspace, fit)
            show_learning_curve(workspace, fit)
            show_recipe(workspace, fit, model)
            show_comparison(workspace, fit)
    if gallery:
        gallery.show_opened()
    return rows


def _show_scores(workspace: Workspace, fit: SavedFit, found: Evaluation, gallery: Gallery | None) -> None:
    show_verdict(found)
    show_tiles(found)
    if found.model.classes:
        show_class_scores(workspace, fit, found)
    elif gallery:
        gallery.show_timeline()
    show_parts(found, f"fit {workspace.id} {fit.number}")


def _choose_fit(workspace: Workspace, fit: SavedFit) -> None:
    titles = {each.number: each.title for each in workspace.fits.all()}
    if len(titles) < 2:
        return
    options = {"options": list(titles), "format_func": titles.get, "width": 300}
    # The box keeps the text of its choice for as long as it keeps its key.
    key = f"fit called {fit.title}"
    bound(st.selectbox, "Model", fit.number, workspace.fits.choose, label_visibility="collapsed", key=key, **options)


def _offer_rename(workspace: Workspace, fit: SavedFit) -> None:
    options = {"max_chars": 80, "key": f"name of fit {workspace.id} {fit.number}", "width": 420}
    bound(st.text_input, "Name of this fit", fit.name, partial(workspace.fits.rename, fit), **options)
