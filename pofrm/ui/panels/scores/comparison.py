"""Two fits side by side."""

import streamlit as st

from pofrm.analysis.assessment import evaluate_fit
from pofrm.report.facts import differences
from pofrm.ui.components.text import md
from pofrm.ui.panels.scores.beta import show_beta
from pofrm.ui.panels.scores.scoreboard import show_table, show_tiles, show_verdict
from pofrm.workspace.fits import SavedFit


def show_comparison(fit: SavedFit, fits: dict[int, SavedFit]) -> None:
    box = st.expander("Compare with another fit", key="comparison", on_change="rerun")
    if not box.open:
        return
    with box:
        others = [number for number in fits if number != fit.number]
        other = fits[st.selectbox("Other fit", others, format_func=lambda number: fits[number].title, width=330)]
        rows = [
            {"What differs": name, fit.title: ours, other.title: theirs}
            for name, (ours, theirs) in differences(fit.model, other.model).items()
        ]
        if rows:
            show_table(rows)
        for column, each in zip(st.columns(2, gap="large"), (fit, other), strict=True):
            with column:
                found = evaluate_fit(each.model)
                st.subheader(md(each.title))
                show_verdict(found)
                show_tiles(found)
                show_beta(each.model, f"compare {each.number}", None)
        st.caption("A gap between two scores that lies well inside their intervals may be luck.")
