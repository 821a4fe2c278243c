"""A model's files to download: itself, its tables, and the report."""

from functools import partial

import pandas as pd
import streamlit as st

from pofrm.analysis import downloads
from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.modelfile import model_bytes
from pofrm.report.page import Heading, render_fit
from pofrm.report.scoring import score_rows
from pofrm.ui.components.widgets import download
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace


def show_downloads(workspace: Workspace, fit: SavedFit, found: Evaluation) -> None:
    """Offer a fit's files. All of them follow the threshold and the limit on the page."""

    def report() -> str:
        heading = Heading(workspace.name, fit.title, stale=workspace.refit_reasons(fit))
        return render_fit(found, workspace.masks_of(fit), heading)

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
    download("Report", report, "report.html", type="primary")
