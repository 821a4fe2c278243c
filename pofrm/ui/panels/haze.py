"""Show the results of a model of haze alone."""

import streamlit as st

from pofrm.analysis import downloads
from pofrm.analysis.modelfile import model_bytes
from pofrm.plots.haze import daily_haze_figure, skyline_picture
from pofrm.report.haze import haze_summary
from pofrm.report.page import ReportHeading, render_haze
from pofrm.ui.components.text import md, show_picture
from pofrm.ui.components.widgets import chart, download
from pofrm.ui.panels.cautions import cautions_of, show_cautions
from pofrm.ui.panels.review.corrections import training_gallery
from pofrm.ui.panels.scores.downloads import show_recipe
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace


def offer_haze_downloads(workspace: Workspace, fit: SavedFit) -> None:
    """Offer the files of a model of haze alone."""
    model = fit.model

    def report() -> str:
        return render_haze(model, ReportHeading(workspace.name, fit.title, stale=workspace.refit_reasons(fit)))

    def photos() -> bytes:
        return downloads.to_csv(downloads.photo_table(model), for_excel=True)

    with st.popover("Downloads"):
        download("The model (.pofrm)", lambda: model_bytes(model), "model.pofrm", width="stretch")
        download("Each photo (CSV)", photos, "photos.csv", width="stretch")
    download("Report", report, "report.html", type="primary")


def show_haze_results(workspace: Workspace, fit: SavedFit) -> None:
    """Show what a model of haze alone has learned, and each of its photos."""
    model, gallery = fit.model, training_gallery(workspace, fit)
    assert model.haze is not None
    left, right = st.columns([3, 2], gap="large")
    with left:
        for line in haze_summary(model):
            st.markdown(md(line))
        show_cautions(cautions_of(model), with_links=fit.state is not None)
    with right:
        for camera in model.cameras:
            if picture := skyline_picture(camera):
                show_picture(picture, "The view on a clear day")
        st.caption("A clear day." + " Haze is measured along the orange line." * (model.haze.scene is None))
    if model.about["n_days"]:
        st.header("Haze by day")
        figure = daily_haze_figure(gallery.table, model.haze.limit)
        chart(figure, f"{gallery.key} days", lambda point: gallery.show_day(str(point["x"])[:10]))
        st.caption("Above the dashed line, the far view is hidden. Click a day to see its photos below.")
    gallery.show()
    gallery.show_opened()
    show_recipe(workspace, fit, model)
