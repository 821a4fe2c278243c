"""One look for every figure. Blue against orange stays distinct for colour-blind readers, on light or dark."""

import html

import plotly.graph_objects as go
from plotly.colors import sample_colorscale

BLUE, ORANGE, GREY = "#2b83c4", "#e0731a", "#8a919c"
DIVERGING = [[0.0, "#08467f"], [0.25, "#6aaed6"], [0.5, "#f7f7f7"], [0.75, "#f5a45b"], [1.0, "#9c3a00"]]
_CLEAN_TO_POLLUTED = [BLUE, "#8fc4dd", "#f0d06a", ORANGE, "#8e2f4f"]
_AXIS = {"gridcolor": "rgba(128,140,155,0.2)", "zerolinecolor": "rgba(128,140,155,0.4)", "automargin": True}
# The pages and the report share it. Their style sheets give its text the theme's colour.
_TEMPLATE = go.layout.Template(
    layout={
        "font": {"family": '"Source Sans", system-ui, sans-serif', "color": "#76808d"},
        "xaxis": _AXIS | {"showgrid": False, "zeroline": False},
        "yaxis": _AXIS,
    }
)


def styled(figure: go.Figure, height: int = 340) -> go.Figure:
    """Give a figure the shared look, and a height in pixels."""
    return figure.update_layout(
        template=_TEMPLATE,
        height=height,
        margin={"l": 8, "r": 8, "t": 28, "b": 8},
        legend={"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom", "title": None},
        paper_bgcolor="rgba(0,0,0,0)",
        plot_bgcolor="rgba(0,0,0,0)",
        dragmode=False,
    )


def class_colours(count: int) -> list[str]:
    """Choose a colour for each class, from clean to polluted."""
    return [BLUE, ORANGE][:count] if count <= 2 else sample_colorscale(_CLEAN_TO_POLLUTED, count)


def plain(text: str) -> str:
    """Escape users' text, so that Plotly reads no HTML or LaTeX in it."""
    return html.escape(text, quote=False).replace("$", "&#36;")
