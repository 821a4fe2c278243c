"""A model's files to download: itself, its tables, and the report."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from pofrm.analysis import downloads
from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.modelfile import model_bytes
from pofrm.report.page import render_fit
from pofrm.report.scoring import score_rows
from pofrm.ui.components.widgets import download


def show_downloads(found: Evaluation, masks: Callable[[], bytes | None]) -> None:
    """All of them follow the threshold on the page. `masks` gives those of single photos, for the report to carry."""
    model, csv, offer = found.model, partial(downloads.to_csv, for_excel=True), partial(download, width="stretch")
    with st.popover("Downloads"):
        offer("The model (.pofrm)", lambda: model_bytes(model), "model.pofrm")
        if model.results:
            offer("Each photo (CSV)", lambda: csv(downloads.photo_table(model)), "photos.csv")
            offer("Each photo (Excel)", lambda: downloads.to_xlsx(downloads.photo_table(model)), "photos.xlsx")
        if (days := found.days) is not None:
            offer("Daily means (CSV)", lambda: csv(days.reset_index(names="date")), "daily.csv")
        offer("Scores (CSV)", lambda: csv(pd.DataFrame(score_rows(found))), "scores.csv")
        if model.classes:
            matrix = downloads.confusion_table(model.classes, found.scores["confusion"])
            offer("Confusion matrix (CSV)", lambda: csv(matrix), "confusion.csv")
        offer("β (CSV)", lambda: csv(downloads.beta_table(model)), "beta.csv")
    download("Report", lambda: render_fit(found, masks()), "report.html", type="primary")
