"""Figures of a model's scores: the confusion matrix, ROC, calibration and the learning curve."""

import textwrap
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.learningcurve import LearningCurve
from pofrm.analysis.photomodel import PhotoModel
from pofrm.evaluation.scores import TITLES
from pofrm.plots.style import BLUE, GREY, ORANGE, class_colours, plain, styled
from pofrm.tables.aqi import INDEXES
from pofrm.tables.classes import class_title


def confusion_figure(
    classes: Sequence[str], counts: Sequence[Sequence[int]], *, down: str = "True", across: str = "Predicted"
) -> go.Figure:
    """Plot a confusion matrix, with true classes down and predicted ones across. A click gives a cell's x and y."""
    values, size = np.array(counts), len(classes)
    classes = [class_title(name) for name in classes]
    shares = values / np.maximum(values.sum(axis=1, keepdims=True), 1)
    true, predicted = np.divmod(np.arange(size**2), size)
    scale = [[0, "rgba(43,131,196,0.06)"], [1, "rgba(43,131,196,0.75)"]]
    figure = go.Figure(go.Heatmap(z=shares, zmin=0, zmax=1, colorscale=scale, showscale=False, xgap=3, ygap=3))
    figure.update_traces(hoverinfo="skip")
    figure.add_scatter(  # a heatmap's cells report no clicks
        x=predicted.tolist(),
        y=true.tolist(),
        mode="markers+text",
        text=[f"{count:,}" for count in values.ravel()],
        textfont_size=20 if size < 4 else 12,
        marker={"symbol": "square", "size": min(100, 220 / size), "opacity": 0},
        hovertext=[f"{plain(classes[t])}, predicted {plain(classes[p])}" for t, p in zip(true, predicted, strict=True)],
        hovertemplate="%{text}: %{hovertext}<extra></extra>",
    )
    axis = {"tickvals": list(range(size)), "showgrid": False, "zeroline": False, "fixedrange": True}
    names = [_wrapped(name, 14, 3) if size < 4 else _wrapped(name, 16, 2) for name in classes]
    font = {"tickfont_size": 12 if size < 4 else 10, "title_standoff": 14}
    figure.update_xaxes(title=across, range=[-0.5, size - 0.5], ticktext=names, **axis, **font)
    figure.update_xaxes(tickangle=0 if size < 4 else -90)
    figure.update_yaxes(title=down, range=[size - 0.5, -0.5], ticktext=names, **axis, **font)
    return styled(figure, 320 if size < 4 else 380).update_layout(margin_t=6)


def index_figure(found: Evaluation) -> go.Figure:
    """Plot the confusion matrix of photos' index classes, up to the worst class that occurs."""
    counts = np.array(found.index_confusion)
    size = max(2, 1 + int(np.flatnonzero(counts.sum(axis=0) + counts.sum(axis=1)).max()))
    names = INDEXES[found.model.settings.index].names[:size]
    return confusion_figure(names, counts[:size, :size].tolist(), down="Measured class", across="Estimated class")


def roc_figure(found: Evaluation) -> go.Figure:
    """Plot the ROC curves. For two classes there is one, and a dot on it marks the decision threshold."""
    model = found.model
    curves, classes = model.curves["roc"], model.classes or []
    if len(classes) == 2 and model.response.low_is_bad:
        # The stored curve is for finding the last class, and the event here is the first.
        curves, classes = [[[1 - up, 1 - across] for across, up in curves[0]]], classes[:1]
    figure = _square("False alarms (1 − specificity)", "Found (sensitivity)")
    colours = class_colours(len(curves))
    for name, colour, curve in zip(classes[-len(curves) :], colours, curves, strict=True):
        x, y = zip(*curve, strict=True)
        figure.add_scatter(
            x=x,
            y=y,
            mode="lines",
            line_color=colour,
            name=plain(textwrap.shorten(class_title(name), 18, placeholder="…")),
            showlegend=len(curves) > 1,
        )
    sensitivity, specificity = found.scores.get("sensitivity"), found.scores.get("specificity")
    if sensitivity is not None and specificity is not None:
        marker = {"color": ORANGE, "size": 11}
        figure.add_scatter(
            x=[1 - specificity], y=[sensitivity], mode="markers", marker=marker, name="threshold", showlegend=False
        )
    legend = {"orientation": "v", "x": 1, "xanchor": "right", "y": 0.02, "font_size": 10, "bgcolor": "rgba(0,0,0,0)"}
    return figure.update_layout(legend=legend, height=320 if len(curves) == 1 else 380)


def calibration_figure(model: PhotoModel) -> go.Figure:
    """Plot how often a class came true against the probability that it was given."""
    said, came_true, counts = zip(*model.curves["calibration"], strict=True)
    return _square("Probability given", "Share that came true").add_scatter(
        x=said,
        y=came_true,
        mode="lines+markers",
        line={"color": BLUE, "width": 1},
        marker_size=(6 + 16 * np.sqrt(np.array(counts) / max(counts))).tolist(),
        customdata=counts,
        hovertemplate="%{customdata} given about %{x:.0%}; %{y:.0%} came true<extra></extra>",
        showlegend=False,
    )


def learning_figure(curve: LearningCurve) -> go.Figure:
    """Plot the score on later days against the days of training, in its band."""
    days, bands = list(curve.points), list(curve.points.values())
    outline = [band.upper for band in bands] + [band.lower for band in reversed(bands)]
    shade = {"fill": "toself", "fillcolor": "rgba(43,131,196,0.18)", "line_width": 0, "hoverinfo": "skip"}
    figure = go.Figure(go.Scatter(x=days + days[::-1], y=outline, mode="lines", **shade))
    figure.add_scatter(
        x=days,
        y=[band.score for band in bands],
        mode="lines+markers",
        line_color=BLUE,
        customdata=[[band.lower, band.upper] for band in bands],
        hovertemplate="%{x} days: %{y:.2f} (%{customdata[0]:.2f} to %{customdata[1]:.2f})<extra></extra>",
    )
    # A model of a few days can score far below 0, which must not flatten the rest.
    least = min(max(min(outline), -1), bands[-1].score, 0.5 if curve.metric == "auc" else 0)
    figure.update_xaxes(title="Days of training", rangemode="tozero", fixedrange=True)
    figure.update_yaxes(title=f"{TITLES[curve.metric]} of trial models", range=[least - 0.05, 1.02], fixedrange=True)
    return styled(figure, 320).update_layout(showlegend=False, margin_t=6)


def _square(across: str, up: str) -> go.Figure:
    line = {"color": GREY, "dash": "dot", "width": 1}
    figure = go.Figure(go.Scatter(x=[0, 1], y=[0, 1], mode="lines", line=line, hoverinfo="skip", showlegend=False))
    axis = {"range": [-0.04, 1.04], "tickformat": ".0%", "fixedrange": True, "zeroline": False, "title_standoff": 6}
    figure.update_xaxes(title=across, **axis).update_yaxes(title=up, **axis)
    return styled(figure, 320).update_layout(margin_t=6)


def _wrapped(name: str, width: int, lines: int) -> str:
    return "<br>".join(map(plain, textwrap.wrap(name, width, max_lines=lines, placeholder="…")))
