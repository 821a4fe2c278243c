"""Show the skyline that was found, and the results of a model of haze alone."""

import streamlit as st

from pofrm.analysis import downloads
from pofrm.analysis.camera import Camera, why_no_skyline
from pofrm.analysis.modelfile import model_bytes
from pofrm.analysis.settings import Settings
from pofrm.plots.haze import daily_haze_figure, skyline_picture
from pofrm.report.haze import haze_summary
from pofrm.report.page import ReportHeading, render_haze
from pofrm.ui.components.text import md, show_picture
from pofrm.ui.components.widgets import chart, download
from pofrm.ui.panels.needs import warn_if_stale
from pofrm.ui.panels.review.corrections import training_gallery
from pofrm.ui.panels.scores.downloads import show_recipe
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.workspace import Workspace


def show_skyline(camera: Camera, settings: Settings) -> None:
    """Show where haze will be measured, or why it cannot be."""
    st.subheader("The skyline")
    if camera.trace is None:
        st.caption(
            f"None was found, as {why_no_skyline(camera, settings)}. So haze is not measured, and a model cannot tell "
            "when smoke hides the far view."
        )
        return
    picture, words = st.columns(2, vertical_alignment="center")
    with picture:
        show_picture(skyline_picture(camera.trace), "The skyline on a clear day")
    words.caption("Haze is measured along the orange line. Mask any near part of it, such as a roof, in all photos.")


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
    assert model.skyline is not None
    with st.container():
        warn_if_stale(workspace, fit, "refit")
    left, right = st.columns([3, 2], gap="large")
    with left:
        for line in haze_summary(model):
            st.markdown(md(line))
        routine = model.about.get("routine", [])
        st.caption(md(" ".join(routine)))
        if warnings := [warning for warning in model.warnings if warning not in routine]:
            st.warning("\n\n".join(map(md, warnings)), icon=":material/warning:")
    with right:
        show_picture(skyline_picture(model.skyline.trace), "The skyline on a clear day")
        st.caption("A clear day. Haze is measured along the orange line.")
    if model.about["n_days"]:
        st.header("Haze by day")
        figure = daily_haze_figure(gallery.table, model.skyline.limit)
        chart(figure, f"{gallery.key} days", lambda point: gallery.show_day(str(point["x"])[:10]))
        st.caption("Above the dashed line, the far view is hidden. Click a day to see its photos below.")
    gallery.show()
    show_recipe(workspace, fit, model)
