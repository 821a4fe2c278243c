"""Draw a camera's skyline, and its haze over time."""

import pandas as pd
import plotly.graph_objects as go
from PIL import Image, ImageDraw

from pofrm.analysis.camera import Camera
from pofrm.photos.decode import to_jpeg
from pofrm.plots.style import BLUE, GREY, ORANGE, styled

_WIDTH = 720  # pixels


def skyline_picture(camera: Camera) -> bytes | None:
    """Draw the view on a clear day, with its skyline if it has one, as a JPEG."""
    if camera.view is None or camera.view.picture is None:
        return None
    view = Image.fromarray(camera.view.picture.astype("uint8"))
    zoom = _WIDTH / max(view.size)
    view = view.resize((round(zoom * view.width), round(zoom * view.height)), Image.Resampling.BICUBIC)
    if trace := camera.trace:
        pen = ImageDraw.Draw(view)
        for row, column in zip(trace.rows.tolist(), trace.columns.tolist(), strict=True):
            middle = zoom * (row + 0.5)
            pen.line([(zoom * column, middle), (zoom * (column + 1), middle)], fill=ORANGE, width=3)
    return to_jpeg(view, 88)


def daily_haze_figure(table: pd.DataFrame, limit: float) -> go.Figure:
    """Plot each day's median haze as a bar, orange above the limit. Each bar's `customdata` is its date."""
    dated = table[table["time"].fillna("") != ""]
    days = dated["haze"].groupby(dated["time"].str[:10]).median()
    bars = go.Bar(
        x=days.index,
        y=days.to_numpy(),
        customdata=days.index,
        marker_color=[ORANGE if haze > limit else BLUE for haze in days],
        hovertemplate="%{customdata}: haze %{y:.2f}<extra></extra>",
    )
    figure = go.Figure(bars).update_yaxes(title="Haze", rangemode="tozero", fixedrange=True)
    figure.add_hline(limit, line={"color": GREY, "dash": "dash", "width": 1})
    return styled(figure, 320)
