"""Figures of a user's own curves: the curves with their gaps, β in its band, and the held-out predictions."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from pofrm.analysis.curvefit import CurveFit
from pofrm.model.figure import curves_in_bands
from pofrm.plots.style import BLUE, GREY, ORANGE, plain, styled
from pofrm.tables.curves import CurveSet

SHOWN_CURVES = 30


def curves_figure(curves: CurveSet) -> go.Figure:
    """Draw some curves from all over the table. A dotted line crosses each gap."""
    figure, grid = go.Figure(), curves.grid
    gappy = np.isnan(curves.values).any(axis=1)
    count = min(int(gappy.sum()), max(SHOWN_CURVES // 3, round(SHOWN_CURVES * gappy.mean())))
    for row in [*_spread(~gappy, SHOWN_CURVES - count), *_spread(gappy, count)]:
        values, name = curves.values[row], plain(str(curves.table.index[row]).removesuffix(" 00:00:00"))
        line = {"color": BLUE, "width": 1.2}
        figure.add_scatter(x=grid, y=values, mode="lines+markers", marker_size=2, line=line, name=name, opacity=0.6)
        if gappy[row]:
            x, y = _gap_lines(grid, values)
            line = {"color": ORANGE, "width": 1.5, "dash": "dot"}
            figure.add_scatter(x=x, y=y, mode="lines", line=line, name="gap", hoverinfo="skip")
    titles = {"xaxis_title": plain(curves.t_name), "yaxis_title": plain(curves.value_name)}
    return styled(figure).update_layout(showlegend=False, **titles)


def bands_figure(curves: CurveSet, fits: Mapping[str, CurveFit]) -> go.Figure:
    """Draw the β of each fit under its title, or of each class, inside its simultaneous band."""
    bands = {}
    for title, fit in fits.items():
        band = np.where(fit.model.observed_[0], np.stack([fit.band[0], fit.model.beta_[0], fit.band[1]]), np.nan)
        if band.ndim == 2:
            bands[title] = band
        else:
            bands |= {plain(str(label)): band[:, at] for at, label in enumerate(fit.classes)}
    figure = styled(curves_in_bands(bands, curves.grid))
    for title, dash in zip(fits, ("solid", "dot", "dash"), strict=False):  # two modes often give the same β
        figure.update_traces(line_dash=dash, selector={"name": title})
    return figure.update_layout(xaxis_title=plain(curves.t_name), yaxis_zerolinecolor=GREY)


def held_out_figure(fit: CurveFit, response: str) -> go.Figure:
    """Draw the held-out predictions of a number against its actual values."""
    rows = fit.tested
    ends = [rows["actual"].min(), rows["actual"].max()]
    line = {"color": GREY, "dash": "dot", "width": 1}
    figure = go.Figure(go.Scatter(x=ends, y=ends, mode="lines", line=line, hoverinfo="skip"))
    figure.add_scatter(
        x=rows["actual"],
        y=rows["held_out"],
        mode="markers",
        marker={"color": BLUE, "size": 6, "opacity": 0.55},
        text=[plain(name) for name in rows.index.astype(str)],
        hovertemplate="%{text}<br>%{x:.4g}, predicted %{y:.4g}<extra></extra>",
    )
    return styled(figure).update_layout(showlegend=False, xaxis_title=plain(response), yaxis_title="Predicted")


def _spread(marked: np.ndarray, most: int) -> np.ndarray:
    rows = np.flatnonzero(marked)
    count = min(most, len(rows))
    return rows[(2 * np.arange(count) + 1) * len(rows) // max(2 * count, 1)]


def _gap_lines(grid: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the points of straight lines over a curve's gaps, with NaN between them. At an end the line is level."""
    missing = np.isnan(values)
    near_gap = np.convolve(missing, [1, 1, 1])[1:-1] > 0
    return grid, np.where(near_gap, np.interp(grid, grid[~missing], values[~missing]), np.nan)
