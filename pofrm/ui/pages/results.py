"""The Results page: the verdict, β, and every number with its photos."""

import random
from functools import partial

import streamlit as st

from pofrm.analysis.assessment import Evaluation, range_sentence
from pofrm.analysis.pictures import PREVIEW, pictures
from pofrm.report import describe
from pofrm.ui import session
from pofrm.ui.components.navigation import next_step
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import bound
from pofrm.ui.panels.haze import offer_haze_downloads, show_haze_results
from pofrm.ui.panels.needs import a_model, warn_if_stale
from pofrm.ui.panels.review.classscores import show_class_scores
from pofrm.ui.panels.review.corrections import training_gallery
from pofrm.ui.panels.review.gallery import Gallery
from pofrm.ui.panels.scores.beta import show_beta
from pofrm.ui.panels.scores.downloads import show_downloads, show_recipe
from pofrm.ui.panels.scores.evaluation import evaluation_of, show_comparison, show_daily, show_parts
from pofrm.ui.panels.scores.learning import show_learning_curve
from pofrm.ui.panels.scores.scoreboard import show_tiles, show_verdict
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace


def show_results() -> None:
    """Draw the Results page."""
    workspace = session.current()
    fit = a_model(workspace)
    if fit is None:
        return
    fits, key = {each.number: each for each in workspace.fits.all()}, f"fit {workspace.id} {fit.number}"
    bar = st.container(horizontal=True, vertical_alignment="center")
    with bar:  # first, so that another fit can be chosen if this one is damaged
        _choose_fit(workspace, fit, fits)
    if fit.model.settings.no_station:
        with bar:
            st.markdown(md(describe.headline(fit.model)), width="stretch")
            _offer_rename(workspace, fit)
            offer_haze_downloads(workspace, fit)
        show_haze_results(workspace, fit)
        next_step("Classify", "Next: measure new photos", primary=False)
        return
    model, found = fit.model, evaluation_of(workspace, fit)
    gallery = training_gallery(workspace, fit, found) if model.results else None
    with bar:
        st.markdown(md(describe.headline(model)), width="stretch")
        _offer_rename(workspace, fit)
        show_downloads(workspace, fit, found)
    _show_summary(workspace, fit, found)

    st.header("What the model looks at: β(t1, t2)")
    backdrop = _backdrop(workspace, gallery, st.session_state.get("backdrop", 0))
    show_beta(model, key, backdrop, 430 if backdrop else 980)
    if backdrop and st.button("Show it over another photo", type="tertiary", icon=":material/image:"):
        st.session_state.backdrop = st.session_state.get("backdrop", 0) + 1
        st.rerun()

    st.header("How it did on held-out photos" if model.validation else "How it did in-sample")
    if gallery and not model.classes:
        gallery.show_readings()
    show_parts(found, key)
    if model.classes:
        show_class_scores(workspace, fit, found, gallery)
    if found.days is not None:
        st.header("Daily means against the EPA's sensor targets")
        show_daily(workspace, found, key, gallery.show_day if gallery else None)
    if gallery:
        with st.container():
            warn_if_stale(workspace, fit, "refit below")
        gallery.show()

    st.header("More")
    show_learning_curve(workspace, fit)
    show_recipe(workspace, fit, found.model)
    if len(fits) > 1:
        show_comparison(workspace, fit, fits)
    next_step("Classify", "Next: classify new photos", primary=False)


def _choose_fit(workspace: Workspace, fit: SavedFit, fits: dict[int, SavedFit]) -> None:
    if len(fits) < 2:
        return
    options = {"options": list(fits), "format_func": lambda number: fits[number].title, "width": 330}
    # The box keeps the text of its choice for as long as it keeps its key.
    key = f"fit called {fit.title}"
    bound(st.selectbox, "Model", fit.number, workspace.fits.choose, label_visibility="collapsed", key=key, **options)


def _offer_rename(workspace: Workspace, fit: SavedFit) -> None:
    # A closed popover does not learn its field's new value, so a field that two fits shared would rename both.
    options = {"max_chars": 80, "key": f"name of fit {workspace.id} {fit.number}"}
    with st.popover("Rename", type="tertiary"):
        bound(st.text_input, "Name of this fit", fit.name, partial(workspace.fits.rename, fit), **options)


def _show_summary(workspace: Workspace, fit: SavedFit, found: Evaluation) -> None:
    model = found.model
    with st.container():
        warn_if_stale(workspace, fit, "refit")
        if card := model.about.get("card"):
            st.caption(md(card))
    show_verdict(found)
    routine = model.about.get("routine", [])  # such as the photos without a reading, which would drown real warnings
    show_tiles(found, " ".join([range_sentence(model), *routine]))
    if warnings := [warning for warning in model.warnings if warning not in routine]:
        st.warning("\n\n".join(map(md, warnings)), icon=":material/warning:")


def _backdrop(workspace: Workspace, gallery: Gallery | None, turn: int) -> bytes | None:
    """A clean training photo at first, and any photo of the workspace on later turns."""
    photo = gallery.photo_of(int(gallery.table["level"].argmin())) if gallery and not turn else None
    if not photo and (photos := workspace.training.photos or workspace.new.photos):
        photo = photos[random.Random(turn).randrange(len(photos))]
    image = photo and pictures([photo], workspace.runner(), PREVIEW)[0]
    return image if isinstance(image, bytes) else None
