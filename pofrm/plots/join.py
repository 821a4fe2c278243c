"""Show which reading each photo got, before any fit."""

from itertools import pairwise

import numpy as np
import plotly.graph_objects as go

from pofrm.analysis.dataset import Dataset
from pofrm.plots.style import BLUE, GREY, ORANGE, plain, styled
from pofrm.tables.readings import Readings

_MOST_READINGS = 9000  # a year of hourly readings is drawn whole
_STRETCHES = 1500  # of a longer series, each of which keeps its lowest and highest reading
_MOST_SVG_MARKS = 3000
_HOUR = np.timedelta64(1, "h")


def join_figure(data: Dataset, readings: Readings) -> go.Figure:
    """Plot a station's readings over time, with each photo as a mark whose `customdata` is its position.

    Photos without a reading lie on a strip at the foot.
    """
    timed = [row for row, time in enumerate(data.times) if time and row not in data.copies]
    times = np.array(data.times, dtype="datetime64[s]")
    matched = [row for row in timed if row not in data.unmatched]
    shown = _around(readings, times[timed]) if matched else slice(None)  # with no match, show where the readings are
    x, y = _line(readings.start[shown], readings.end[shown], readings.value[shown])
    line = {"color": GREY, "width": 1}
    figure = go.Figure(go.Scatter(x=x, y=y, mode="lines", line=line, name="Readings", hoverinfo="skip"))
    scatter = go.Scatter if len(timed) <= _MOST_SVG_MARKS else go.Scattergl

    def add(name: str, rows: list[int], heights: np.ndarray, marker: dict[str, object], axis: str = "y") -> None:
        if rows:
            marks = scatter(
                x=times[rows].astype(str),
                y=heights,
                yaxis=axis,
                mode="markers",
                marker=marker,
                name=f"{name} ({len(rows):,})",
                customdata=np.array(rows).tolist(),
                text=np.array([_about(data, row) for row in rows]),
                hovertemplate="%{text}<br>%{x|%Y-%m-%d %H:%M}<extra></extra>",
            )
            figure.add_trace(marks)

    used = [row for row in matched if row not in data.left_out]
    unused = [row for row in matched if row in data.left_out]
    unmatched = [row for row in timed if row in data.unmatched]
    add("Photos", used, _heights(data, used, times, readings), {"color": BLUE, "size": 5})
    add(
        "Left out", unused, _heights(data, unused, times, readings), {"color": GREY, "size": 5, "symbol": "circle-open"}
    )
    add("No reading", unmatched, np.zeros(len(unmatched)), {"color": ORANGE, "size": 7, "symbol": "x"}, "y2")
    return styled(figure, 230).update_layout(
        dragmode="zoom",
        showlegend=True,
        uirevision=f"{data.target} {len(readings)} {len(timed)}",
        xaxis={"type": "date", "anchor": "y2" if unmatched else "y"},
        yaxis={"title": plain(readings.quantity.label), "domain": [0.1 if unmatched else 0, 1], "fixedrange": True},
        yaxis2={"domain": [0, 0.09], "visible": False, "fixedrange": True},
    )


def _around(readings: Readings, times: np.ndarray) -> slice:
    margin = max((times.max() - times.min()) // 30, 24 * _HOUR)
    return slice(*np.searchsorted(readings.start, [times.min() - margin, times.max() + margin]))


def _line(start: np.ndarray, end: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The line breaks where readings are missing. A long one is thinned, but loses no peak."""
    if len(value) > _MOST_READINGS:
        edges = np.linspace(0, len(value), _STRETCHES + 1).astype(int)
        picks = [a + pick(value[a:b]) for a, b in pairwise(edges) for pick in (np.argmin, np.argmax)]
        kept = np.unique(picks)
    else:
        kept = np.arange(len(value))
    middle = start[kept] + (end[kept] - start[kept]) // 2
    heights = value[kept].astype(float)
    if len(kept) > 2:
        steps = np.diff(start).astype(np.int64)
        holes_before = np.concatenate([[0], np.cumsum(steps > 1.5 * np.median(steps[:: 1 + len(steps) // 1000]))])
        spans = np.diff(middle).astype(np.int64)
        breaks = 1 + np.flatnonzero((np.diff(holes_before[kept]) > 0) & (spans > 1.5 * np.quantile(spans, 0.8)))
        middle, heights = np.insert(middle, breaks, middle[breaks]), np.insert(heights, breaks, np.nan)
    return np.datetime_as_string(middle, unit="m"), heights


def _heights(data: Dataset, rows: list[int], times: np.ndarray, readings: Readings) -> np.ndarray:
    """Each photo's reading, or the station's at its time where the readings were cut into classes."""
    if data.classes is None:
        return np.array([data.labels[row] for row in rows], dtype=float)
    return np.interp(times[rows].astype(np.int64), readings.middle.astype(np.int64), readings.value)


def _about(data: Dataset, row: int) -> str:
    label = data.labels[row]
    detail = data.left_out.get(row) or (f"{label:g}" if isinstance(label, float) else str(label))
    return f"{plain(data.photos[row].file)}<br>{plain(detail)}"
