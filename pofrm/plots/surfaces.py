"""Maps over the photo's crop: β, and where one photo pushed its estimate. t1 runs down, and t2 across."""

import io

import numpy as np
import plotly.graph_objects as go
from PIL import Image

from pofrm.analysis.explanation import Why
from pofrm.analysis.photomodel import PhotoModel
from pofrm.photos.decode import data_url, to_jpeg
from pofrm.plots.style import DIVERGING, GREY, styled

_Z = 1.959964  # of a 95% band
_GAP = (230, 159, 0)  # as the editor paints it
_OVER_PHOTO = [
    [0.0, "rgba(8,90,170,0.9)"],
    [0.35, "rgba(70,160,235,0.45)"],
    [0.5, "rgba(255,255,255,0)"],
    [0.65, "rgba(250,150,50,0.45)"],
    [1.0, "rgba(190,70,0,0.9)"],
]


def beta_figure(
    model: PhotoModel, channel: str, which: int = 0, photo: bytes | None = None, width: int = 430
) -> go.Figure:
    """β alone, or over a JPEG of the crop. A line encloses where its 95% band excludes zero.

    The figure is as high as it needs to be if its map is `width` pixels wide.
    """
    beta, error = model.beta[channel][which], model.beta_se[channel][which]
    figure = _map(beta, "β", model, photo, width)
    clear = np.nan_to_num(np.abs(beta) / np.maximum(error, 1e-300), posinf=1e6)
    if (clear > _Z).any():
        # A frame of zeros closes the line where it meets the crop's edge.
        x, y = (_framed(at) for at in _centres(beta.shape))
        figure.add_contour(
            z=np.pad(np.minimum(clear, 2 * _Z), 1).astype(np.float32),
            x=x,
            y=y,
            contours={"start": _Z, "end": _Z, "size": 1, "coloring": "none"},
            line={"color": "#1d2733", "width": 1.3, "dash": "dot"},
            showlegend=False,
            hoverinfo="skip",
        )
    return figure


def why_figure(why: Why, model: PhotoModel, photo: bytes) -> go.Figure:
    """Map, over a JPEG of a photo's crop, where it pushed its estimate and which way. Its gaps are grey."""
    return _map(why.seen, "push", model, photo, 370)


def surface_png(surface: np.ndarray, aspect: float, *, white: float | None = None) -> bytes:
    """One channel as a grey picture with orange gaps, from 0 to `white` or else stretched over its own range."""
    known = surface[~np.isnan(surface)]
    low, high = (0.0, white) if white else (known.min(), known.max()) if known.size else (0.0, 1.0)
    grey = np.clip(np.nan_to_num(surface - low) / max(high - low, 1e-9), 0, 1) * 255
    pixels = np.where(np.isnan(surface)[..., None], _GAP, grey[..., None]).astype(np.uint8)
    size = (600, max(1, round(600 / aspect))) if aspect >= 1 else (max(1, round(600 * aspect)), 600)
    stream = io.BytesIO()
    Image.fromarray(pixels).resize(size, Image.Resampling.NEAREST).save(stream, "PNG", compress_level=1)
    return stream.getvalue()


def _map(values: np.ndarray, name: str, model: PhotoModel, photo: bytes | None, across: int = 430) -> go.Figure:
    left, top, right, bottom = model.settings.crop
    aspect = model.aspect * (right - left) / (bottom - top)
    x, y = _centres(values.shape)
    reach = float(np.nanmax(np.abs(values), initial=0.0)) or 1.0
    figure = go.Figure(
        go.Heatmap(
            z=values.astype(np.float32),
            x=x,
            y=y,
            zmin=-reach,
            zmax=reach,
            colorscale=_OVER_PHOTO if photo else DIVERGING,
            showscale=not photo,
            colorbar={"thickness": 10, "len": 0.8, "outlinewidth": 0, "tickformat": ".2~r", "xpad": 4},
            zsmooth=False if np.isnan(values).any() else "fast",
            hoverongaps=False,
            hovertemplate=f"{name} %{{z:.3g}}<extra></extra>",
        )
    )
    if np.isnan(values).any():
        unknown = np.where(np.isnan(values), np.float32(1), np.float32("nan"))
        grey = {"colorscale": [[0, GREY], [1, GREY]], "opacity": 0.75 if photo else 1.0, "showscale": False}
        figure.add_heatmap(z=unknown, x=x, y=y, hoverongaps=False, hovertemplate="a gap<extra></extra>", **grey)
    if photo:
        image = Image.open(io.BytesIO(photo)).convert("L").point(lambda level: 50 + 0.8 * level)  # so blue is not sky
        aspect = image.width / image.height
        source = data_url(to_jpeg(image, 75))
        place = {"xref": "x", "yref": "y", "x": 0, "y": 0, "sizex": 1, "sizey": 1, "sizing": "stretch"}
        figure.add_layout_image(source=source, layer="below", **place)
    common = {"showgrid": False, "zeroline": False, "constrain": "domain", "fixedrange": True, "visible": not photo}
    figure.update_xaxes(
        range=[0, 1], title={"text": "t2, left to right", "standoff": 4}, tickvals=[0, 0.5, 1], **common
    )
    figure.update_yaxes(
        range=[1.002, -0.002], title={"text": "t1, top down", "standoff": 14}, tickvals=[0, 0.5, 1], **common
    )
    figure.update_yaxes(scaleanchor="x", scaleratio=1 / aspect)
    if photo:
        figure.update_yaxes(constraintoward="top")
        return styled(figure, int(np.clip(across / aspect, 140, 300))).update_layout(margin=dict.fromkeys("lrtb", 0))
    return styled(figure, int(np.clip(across / aspect + 50, 220, 390))).update_layout(margin_t=12)


def _centres(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    down, across = ((np.arange(count) + 0.5) / count for count in shape)
    return across, down


def _framed(centres: np.ndarray) -> np.ndarray:
    half = (centres[1] - centres[0]) / 2
    return np.concatenate([[centres[0] - half], centres, [centres[-1] + half]])
