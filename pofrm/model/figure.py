"""An estimator's β with its band, as a Plotly figure for notebooks."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb, qualitative
from plotly.subplots import make_subplots

from pofrm.errors import PofrmError

Bands = Mapping[str, np.ndarray]  # by title: (3, *grid), the lower bound, β and the upper bound


def beta_figure(covariate: str, bands: Bands, grids: Sequence[np.ndarray], level: float) -> go.Figure:
    """Draw the β of a curve, a surface or a volume with its band."""
    if len(grids) == 1:
        figure = curves_in_bands(bands, grids[0])
    elif len(grids) == 2:
        figure = _surfaces(bands, grids)
    elif len(grids) == 3:
        figure = _volumes(bands, grids)
    else:
        raise PofrmError(f"covariate {covariate!r} has {len(grids)} axes, but only up to 3 can be drawn")
    return figure.update_layout(template="plotly_white", title=f"β of {covariate}, with its {level * 100:g}% band")


def curves_in_bands(bands: Bands, grid: np.ndarray) -> go.Figure:
    """Draw each β of a curve as a line inside its band."""
    figure = go.Figure()
    for at, (title, (lower, beta, upper)) in enumerate(bands.items()):
        colour = qualitative.D3[at % len(qualitative.D3)]
        red, green, blue = hex_to_rgb(colour)
        for run in _known_runs(beta):  # one shape for each, since a fill would bridge what is not known
            figure.add_scatter(
                x=np.concatenate([grid[run], grid[run][::-1]]),
                y=np.concatenate([lower[run], upper[run][::-1]]),
                name="band",
                mode="none",
                fill="toself",
                fillcolor=f"rgba({red},{green},{blue},0.2)",
                legendgroup=title,
                showlegend=False,
                hoverinfo="skip",
            )
        figure.add_scatter(x=grid, y=beta, name=title, mode="lines", line_color=colour, legendgroup=title)
    return figure.update_layout(xaxis_title="t", yaxis_title="β(t)", showlegend=len(bands) > 1)


def _known_runs(values: np.ndarray) -> list[np.ndarray]:
    known = np.flatnonzero(~np.isnan(values))
    return np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)


def _surfaces(bands: Bands, grids: Sequence[np.ndarray], axes: Sequence[str] = ("t1", "t2")) -> go.Figure:
    """Draw each β between its bounds, one to a row. The first axis runs down, as in a picture."""
    titles = [text for title in bands for text in ("Lower bound", title, "Upper bound")]
    figure = make_subplots(rows=len(bands), cols=3, shared_yaxes=True, subplot_titles=titles)
    for row, band in enumerate(bands.values()):
        for column, surface in enumerate(band):
            heatmap = go.Heatmap(
                z=surface, y=grids[0], x=grids[1], name=titles[3 * row + column], coloraxis="coloraxis"
            )
            figure.add_trace(heatmap, row=row + 1, col=column + 1)
    figure.update_yaxes(autorange="reversed")
    figure.update_yaxes(title=axes[0], col=1)
    figure.update_xaxes(title=axes[1], row=len(bands))
    return figure.update_layout(coloraxis=_colours(bands), height=120 + 280 * len(bands))


def _volumes(bands: Bands, grids: Sequence[np.ndarray]) -> go.Figure:
    first_slices = {title: band[:, 0] for title, band in bands.items()}
    figure = _surfaces(first_slices, grids[1:], axes=("t2", "t3"))
    steps = []
    for at, point in enumerate(grids[0]):
        slices = [volume[at].tolist() for band in bands.values() for volume in band]
        steps.append({"label": f"{point:.3g}", "method": "restyle", "args": [{"z": slices}]})
    slider = {"steps": steps, "currentvalue": {"prefix": "t1 = "}, "pad": {"t": 50}}
    return figure.update_layout(coloraxis=_colours(bands), sliders=[slider], height=figure.layout.height + 100)


def _colours(bands: Bands) -> dict[str, object]:
    """Choose one colour scale for all panels, white at zero."""
    largest = max(float(np.nanmax(np.abs(band))) for band in bands.values())
    return {"colorscale": "RdBu_r", "cmin": -largest, "cmax": largest}
