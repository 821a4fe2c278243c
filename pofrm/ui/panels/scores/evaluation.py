"""Show an evaluation in full, with its daily means and index classes, or two fits side by side."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import streamlit as st

from pofrm.analysis.assessment import Evaluation, evaluate_fit
from pofrm.analysis.photomodel import PhotoModel
from pofrm.plots.readings import daily_agreement_figure, daily_series_figure
from pofrm.plots.scores import index_figure
from pofrm.report import scoring, targets
from pofrm.report.facts import differences
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import bound, chart
from pofrm.ui.panels.scores.beta import show_beta
from pofrm.ui.panels.scores.scoreboard import show_table, show_tiles, show_verdict
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace

OnDay = Callable[[str], object]  # takes a date such as 2025-03-31


def evaluation_of(workspace: Workspace, fit: SavedFit) -> Evaluation:
    """Evaluate a fit at the threshold and the daily limit that the user has set for it."""
    return _at_chosen_limit(workspace, _evaluated(fit.model, workspace.fits.shown_threshold(fit)))


@lru_cache(maxsize=4)
def _evaluated(model: PhotoModel, threshold: float) -> Evaluation:
    return evaluate_fit(model.with_threshold(threshold))


def _at_chosen_limit(workspace: Workspace, found: Evaluation) -> Evaluation:
    return replace(found, limit=workspace.fits.daily_limit(found.model))


def show_evaluation(workspace: Workspace, found: Evaluation, key: str, on_day: OnDay | None = None) -> None:
    """Show the verdict and the scores on new photos, with their daily means."""
    show_verdict(found)
    show_tiles(found)
    show_daily(workspace, _at_chosen_limit(workspace, found), key, on_day)
    show_parts(found, key)


def show_daily(workspace: Workspace, found: Evaluation, key: str, on_day: OnDay | None = None) -> None:
    """Show the daily means against the EPA's targets and the limit. `on_day` gets a day that is clicked."""
    if found.days is None:
        return

    def clicked(point: dict[str, Any]) -> None:
        if on_day:
            on_day(point["customdata"])

    table, words = st.columns([3, 2], gap="large")
    with table:
        if rows := targets.target_rows(found):
            show_table(rows)
        st.caption(md(targets.daily_line(found)))
    with words:
        label = found.model.quantity.label if found.model.quantity else ""
        save = partial(workspace.fits.set_daily_limit, found.model)
        options = {"value": None, "step": 1.0, "format": "%g", "key": f"{key} limit", "width": 260}
        bound(st.number_input, f"Daily limit for {md(label)}", found.limit, save, **options)
        for line in filter(None, (*targets.limit_lines(found), targets.index_line(found))):
            st.markdown(md(line))
    scatter, series = st.columns([2, 3])
    with scatter:
        chart(daily_agreement_figure(found), f"{key} daily means", clicked if on_day else None)
    with series:
        chart(daily_series_figure(found), f"{key} daily series", clicked if on_day else None)
    if note := f"{'Click a day to see its photos.' if on_day else ''} {targets.averaging_note(found)}".strip():
        st.caption(note)


def show_parts(found: Evaluation, key: str) -> None:
    """Show the scores on later days, by day and by night, beside the confusion matrix of index classes."""
    rows, coverage = scoring.subset_rows(found), scoring.coverage_line(found)
    if not (rows or coverage or found.index_confusion):
        return
    left, right = st.container(), None
    if found.index_confusion:
        left, right = st.columns([3, 2] if rows else [1, 1], gap="large")
    with left:
        if rows:
            st.subheader("When it does better or worse")
            show_table(rows)
        if coverage:
            st.markdown(md(coverage))
        if found.later:
            st.caption("The last days are estimated from the earlier ones alone, as in real use.")
    if right:
        with right:
            st.subheader("Index classes of single photos", help=targets.index_caveat(found))
            chart(index_figure(found), f"{key} index classes")


def show_comparison(workspace: Workspace, fit: SavedFit) -> None:
    """Offer another fit beside this one, if there is one. Each is shown at the threshold that was last set for it."""
    fits = {each.number: each for each in workspace.fits.all()}
    if len(fits) < 2:
        return
    box = st.expander("Compare with another fit", key="comparison", on_change="rerun")
    if not box.open:
        return
    with box:
        others = [number for number in fits if number != fit.number]
        other = fits[st.selectbox("Other fit", others, format_func=lambda number: fits[number].title, width=330)]
        if other.model.settings.no_station:
            st.caption("That is a model of haze alone, which has no scores to compare.")
            return
        evaluations = [evaluation_of(workspace, each) for each in (fit, other)]
        rows = [
            {"What differs": name, fit.title: ours, other.title: theirs}
            for name, (ours, theirs) in differences(*(found.model for found in evaluations)).items()
        ]
        if rows:
            show_table(rows)
        for column, each, found in zip(st.columns(2, gap="large"), (fit, other), evaluations, strict=True):
            with column:
                st.subheader(md(each.title))
                show_verdict(found)
                show_tiles(found)
                show_beta(each.model, f"compare {each.number}")
        st.caption("A gap between two scores that lies well inside their intervals may be luck.")
