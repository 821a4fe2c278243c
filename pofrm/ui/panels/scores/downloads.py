"""What a user can take away from a fit: the model, its tables, the report, and the command that repeats it."""

from functools import partial

import pandas as pd
import streamlit as st

from pofrm.analysis import downloads
from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.modelfile import model_bytes
from pofrm.analysis.photomodel import PhotoModel
from pofrm.report import facts
from pofrm.report.page import ReportHeading, render_fit
from pofrm.report.repeat import repeat
from pofrm.report.scoring import score_rows
from pofrm.ui.components.text import md, show_facts
from pofrm.ui.components.widgets import download
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace


def show_downloads(workspace: Workspace, fit: SavedFit, found: Evaluation) -> None:
    """Offer a fit's files. All of them follow the threshold and the limit on the page."""

    def report() -> str:
        heading = ReportHeading(workspace.name, fit.title, stale=workspace.refit_reasons(fit))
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


def show_recipe(workspace: Workspace, fit: SavedFit, model: PhotoModel) -> None:
    """Show, on request, what a fit was made from and the command that makes it again."""
    box = st.expander("Data, settings, and the command that repeats this fit", key="recipe", on_change="rerun")
    if not box.open:
        return
    with box:
        for column, rows in zip(st.columns(2), (facts.data_rows(model), facts.setting_rows(model)), strict=True):
            with column:
                show_facts(rows)
        again = repeat(model, workspace.masks_of(fit))
        st.code(again.command, language=None, wrap_lines=True)
        for note in again.notes:
            st.caption(md(note))
        for name, content in again.files.items():
            download(md(name), partial(bytes, content), name, help="Save it where you run the command.")
