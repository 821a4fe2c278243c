"""Write the report: one HTML file that needs no network. Its first page is for a manager, and prints whole on A4."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, Template
from markupsafe import Markup
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from pofrm.analysis.assessment import Evaluation, evaluate_fit, range_sentence
from pofrm.analysis.downloads import photo_table
from pofrm.analysis.explanation import directions
from pofrm.analysis.photomodel import PhotoModel
from pofrm.files import ASSETS
from pofrm.photos.decode import data_url
from pofrm.plots import readings, scores, surfaces
from pofrm.plots.haze import daily_haze_figure, skyline_picture
from pofrm.report import describe, facts, scoring, targets
from pofrm.report.cautions import score_cautions
from pofrm.report.fitness import INDICATIVE, fitness
from pofrm.report.haze import haze_summary
from pofrm.report.repeat import repeat

# In pixels. Plotly draws at a fixed size, so every figure is drawn to fit a column of an A4 page.
_WIDTH, _HEIGHT = 336, 270


@dataclass(frozen=True)
class ReportHeading:
    """What a report is about, in the names by which its reader knows them. Any may be empty."""

    camera: str = ""  # a workspace, or a folder of photos
    model: str = ""  # a fit's title, or its file
    stale: Sequence[str] = ()  # what has changed since the fit, such as "masks"


def render_report(model: PhotoModel, name: str = "") -> str:
    """Write the report on a model file, which has this name."""
    heading = ReportHeading(", ".join(model.about.get("sources", [])[:3]), name)
    if model.settings.no_station:
        return render_haze(model, heading)
    return render_fit(evaluate_fit(model), heading=heading)


def render_haze(model: PhotoModel, heading: ReportHeading) -> str:
    """Write the report on a model of haze alone, which has no scores."""
    assert model.haze is not None
    figure = daily_haze_figure(photo_table(model), model.haze.limit)
    return _template("haze-report.html").render(
        model=model,
        heading=heading,
        summary=haze_summary(model),
        skyline=data_url(skyline_picture(model.scene.camera) or b""),
        days=_embedded(figure, 2 * _WIDTH) if model.about["n_days"] else None,
        again=repeat(model),
        files={},
    )


def render_fit(found: Evaluation, masks: bytes | None = None, heading: ReportHeading | None = None) -> str:
    """Write the report on a model's own photos, with β and the command that repeats the fit.

    `masks` is the export of the masks that single photos had, for the report to carry.
    """
    model, again = found.model, repeat(found.model, masks)
    files = {name: b64encode(content).decode() for name, content in again.files.items()}
    betas: dict[str, list[tuple[str, Markup, str]]] = {"betas": [], "more_betas": []}
    for number, view in enumerate(model.views, 1):
        used = [name for name in describe.channels_by_weight(view) if view.reliance[name].sum() >= describe.UNUSED]
        prefix = f"View {number}: " if model.further_views else ""
        betas["betas"] += _betas(view, used[: describe.LEADING], prefix)
        betas["more_betas"] += _betas(view, used[describe.LEADING :], prefix)
    table = photo_table(model) if model.results else None
    return _render(found, table, heading or ReportHeading(), **betas, again=again, files=files)


def render_evaluation(found: Evaluation, table: pd.DataFrame, warnings: list[str], heading: ReportHeading) -> str:
    """Write the report on new photos. `table` holds their predictions, and their readings or classes as `label`."""
    return _render(found, table[table["status"] == "ok"], heading, warnings=warnings)


def _render(found: Evaluation, table: pd.DataFrame | None, heading: ReportHeading, **more: Any) -> str:
    figures = [(title, _embedded(figure)) for title, figure in _figures(found, table).items()]
    return _template("report.html").render(
        {"warnings": found.model.warnings} | more,
        found=found,
        heading=heading,
        cautions=score_cautions(found),
        indicative=INDICATIVE,
        model=found.model,
        fitness=fitness(found),
        trained_range=range_sentence(found.model),
        scoring=scoring,
        targets=targets,
        lead_figures=figures[:2],
        figures=figures[2:],
    )


def _template(name: str) -> Template:
    shared = {"describe": describe, "facts": facts, "plotly": Markup(get_plotlyjs())}
    return Environment(loader=FileSystemLoader(ASSETS), autoescape=True).get_template(name, globals=shared)


def _figures(found: Evaluation, table: pd.DataFrame | None) -> dict[str, Figure]:
    """By title. The first two go on the first page."""
    model, figures = found.model, {}
    if model.classes:
        figures["Confusion matrix"] = scores.confusion_figure(model.classes, found.scores["confusion"])
        if found.source != "new":
            figures["ROC"] = scores.roc_figure(found)
            figures["Calibration"] = scores.calibration_figure(model)
    if found.days is not None:
        figures["Daily means"] = readings.daily_agreement_figure(found)
        figures["Daily means over time"] = readings.daily_series_figure(found)
    if table is not None and not model.classes:
        figures["Single photos"] = readings.agreement_figure(table, model)
        if found.dates:
            figures["Single photos over time"] = readings.timeline_figure(table, model)
    if found.index_confusion:
        figures["Index classes of single photos"] = scores.index_figure(found)
    many_classes = len(model.classes or ()) > 3
    for title, figure in figures.items():
        tall = many_classes or title.startswith("Index")
        figure.update_layout(height=_HEIGHT + 70 if tall else _HEIGHT, font_size=11, legend_font_size=10)
    return figures


def _betas(model: PhotoModel, channels: list[str], prefix: str) -> list[tuple[str, Markup, str]]:
    """A title, a figure and a caption for each β of these channels."""
    made, titles = [], describe.channels_by_weight(model)
    for channel in channels:
        title, several = prefix + titles[channel], len(model.beta[channel]) > 1
        for which in range(len(model.beta[channel])):
            heading = f"{title}, {directions(model, which)[0]}" if several else title
            figure = surfaces.beta_figure(model, channel, which, width=230)
            made.append((heading, _embedded(figure), describe.how_to_read(model, channel, which)))
    return made


def _embedded(figure: Figure, width: int = _WIDTH) -> Markup:
    figure.update_layout(width=width)
    config = {"displayModeBar": False, "responsive": False}
    return Markup(figure.to_html(full_html=False, include_plotlyjs=False, config=config))
