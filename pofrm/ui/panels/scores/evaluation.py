"""An evaluation in full: daily means against their targets, the scores of parts, and index classes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from pofrm.analysis.assessment import Evaluation
from pofrm.plots.readings import daily_agreement_figure, daily_series_figure
from pofrm.plots.scores import index_figure
from pofrm.report import scoring, targets
from pofrm.ui.components.messages import say
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import chart
from pofrm.ui.panels.scores.scoreboard import show_table, show_tiles, show_verdict

OnDay = Callable[[str], object]  # takes a date such as 2025-03-31


def show_evaluation(found: Evaluation, key: str, on_day: OnDay | None = None) -> None:
    """For new photos: the verdict and the scores, with the rest folded away."""
    show_verdict(found)
    for caution in scoring.cautions(found):
        say("warning", caution)
    show_tiles(found, scoring.coverage_line(found))
    if found.days is None and found.index_confusion is None and not scoring.subset_rows(found):
        return
    title = "More scores" if found.days is None else "Daily means against the EPA's targets, and more scores"
    box = st.expander(title, key=f"{key} more", on_change="rerun")
    if box.open:
        with box:
            show_daily(found, key, on_day)
            show_parts(found, key)


def with_chosen_limit(found: Evaluation, key: str) -> Evaluation:
    return replace(found, limit=st.session_state.get(f"{key} limit", found.limit))


def show_daily(found: Evaluation, key: str, on_day: OnDay | None = None) -> None:
    if found.days is None:
        return

    def clicked(point: dict[str, Any]) -> None:
        day = point["customdata"]
        if on_day:
            on_day(day[0] if isinstance(day, list) else day)

    default, found = found.limit, with_chosen_limit(found, key)
    table, words = st.columns([3, 2], gap="large")
    with table:
        if rows := targets.target_rows(found):
            show_table(rows)
        st.caption(md(targets.daily_line(found)))
    with words:
        label = found.model.quantity.label if found.model.quantity else ""
        st.number_input(
            f"Daily limit for {md(label)}", value=default, step=1.0, format="%g", key=f"{key} limit", width=260
        )
        for line in filter(None, (*targets.limit_lines(found), targets.index_line(found))):
            st.markdown(md(line))
    scatter, series = st.columns([2, 3])
    with scatter:
        chart(daily_agreement_figure(found), f"{key} daily means", clicked if on_day else None)
    with series:
        chart(daily_series_figure(found), f"{key} daily series", clicked if on_day else None)
    if on_day:
        st.caption("Click a day to see its photos below.")


def show_parts(found: Evaluation, key: str) -> None:
    """The scores on later days, by day and by night, beside the confusion matrix of index classes."""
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
