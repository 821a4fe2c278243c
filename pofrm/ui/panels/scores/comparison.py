"""Two fits side by side."""

import streamlit as st

from pofrm.report.facts import differences
from pofrm.ui.components.text import md
from pofrm.ui.panels.scores.beta import show_beta
from pofrm.ui.panels.scores.evaluation import evaluation_of
from pofrm.ui.panels.scores.scoreboard import show_table, show_tiles, show_verdict
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace


def show_comparison(workspace: Workspace, fit: SavedFit, fits: dict[int, SavedFit]) -> None:
    """Offer another fit beside this one. Each is shown at the threshold that was last set for it."""
    box = st.expander("Compare with another fit", key="comparison", on_change="rerun")
    if not box.open:
        return
    with box:
        others = [number for number in fits if number != fit.number]
        other = fits[st.selectbox("Other fit", others, format_func=lambda number: fits[number].title, width=330)]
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
                show_beta(each.model, f"compare {each.number}", None)
        st.caption("A gap between two scores that lies well inside their intervals may be luck.")
