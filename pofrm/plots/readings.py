"""Readings against their estimates, by photo and by day. Every point is drawn, however many there are."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.verdict import reading
from pofrm.plots.style import BLUE, GREY, ORANGE, plain, styled

_MOST_IN_SVG = 3000  # more points slow the page, and are drawn with WebGL
_MOST_BARS = 600  # more intervals would hide the points, and show on hovering alone
_WRONG = "#c2417a"
_LIMIT = {"color": GREY, "dash": "dash", "width": 1}


def agreement_figure(table: pd.DataFrame, model: PhotoModel) -> go.Figure:
    """Plot estimated against measured, with 90% intervals. Each point's `customdata` is its row's index in `table`."""
    rows, log = _estimated(table).dropna(subset=["label"]), model.scale.log
    values = pd.concat([rows["label"], rows["prediction"]])
    # A log axis has no place for 0, so such readings stand at its foot.
    least = values[values > 0].min() if log else values.min()
    ends = [least / 1.5, values.max() * 1.5] if log else _padded(least, values.max())
    figure = _against(model, ends, log=log)
    figure.add_trace(_estimates(rows, rows["label"].clip(lower=least).to_numpy(), model))
    return styled(figure, 380).update_layout(showlegend=False)


def timeline_figure(table: pd.DataFrame, model: PhotoModel) -> go.Figure:
    """Plot the readings and the estimates over time. Each point's `customdata` is its row's index in `table`."""
    rows = _estimated(table)
    rows = rows[rows["time"].fillna("") != ""].sort_values("time")
    figure = go.Figure(_estimates(rows, rows["time"].to_numpy(), model))
    if rows["label"].notna().any():
        measured = _scatter(rows)(
            x=rows["time"].to_numpy(),
            y=rows["label"].to_numpy(),
            name="Measured",
            mode="markers",
            marker={"color": ORANGE, "size": 6 if len(rows) <= _MOST_BARS else 4, "symbol": "diamond", "opacity": 0.8},
            customdata=rows.index.to_numpy(),
            hovertemplate=f"measured {_hovered('y', model)}<br>%{{x}}<extra></extra>",
        )
        figure.add_trace(measured)
    values = pd.concat([rows["label"], rows["prediction"]])
    highest = min(rows["upper"].max(), 2 * values.max())  # one very wide interval must not flatten the rest
    ends = _padded(min(values.min(), 0), max(values.max(), highest))
    figure.update_yaxes(title=_label(model), range=ends, fixedrange=True)
    return styled(figure, 380).update_layout(dragmode="zoom")


def daily_agreement_figure(found: Evaluation) -> go.Figure:
    """Plot estimated against measured daily means, with their fitted line. Each point's `customdata` is its date."""
    days, model, daily = found.days, found.model, found.scores["daily"]
    assert days is not None and daily is not None
    means = days[["measured", "estimated"]].to_numpy()
    ends = _padded(min(means.min(), 0), means.max())
    figure = _against(model, ends, log=False)
    if daily["slope"] is not None and daily["intercept"] is not None:
        line = [daily["intercept"] + daily["slope"] * end for end in ends]
        figure.add_scatter(x=ends, y=line, mode="lines", line={"color": BLUE, "width": 1}, name="Fit", hoverinfo="skip")
    figure.add_scatter(
        x=days["measured"].tolist(),
        y=days["estimated"].tolist(),
        mode="markers",
        marker={"color": BLUE, "size": 7},
        customdata=days.index.strftime("%Y-%m-%d").tolist(),
        hovertemplate=f"%{{customdata}}<br>measured {_hovered('x', model)}<br>estimated {_hovered('y', model)}"
        "<extra></extra>",
        showlegend=False,
    )
    _ring_wrong_days(figure, found, days["measured"].to_numpy())
    return styled(figure, 330)


def daily_series_figure(found: Evaluation) -> go.Figure:
    """Plot the daily means over time, with gaps where a day has none. Each point's `customdata` is its date."""
    assert found.days is not None
    days, figure = found.days, go.Figure()
    # One empty day after each run of days breaks the lines there.
    days = days.reindex(days.index.union(days.index[:-1] + pd.Timedelta(days=1)))
    dates = days.index.strftime("%Y-%m-%d").tolist()
    for column, colour, symbol in (("measured", ORANGE, "diamond"), ("estimated", BLUE, "circle")):
        figure.add_scatter(
            x=dates,
            y=days[column].tolist(),
            name=column.capitalize(),
            mode="lines+markers",
            line={"color": colour, "width": 1},
            marker={"size": 6, "symbol": symbol},
            customdata=dates,
            hovertemplate=f"%{{customdata}}<br>{column} {_hovered('y', found.model)}<extra></extra>",
        )
    if found.limit is not None:
        limit = [found.limit] * 2
        figure.add_scatter(x=[dates[0], dates[-1]], y=limit, mode="lines", line=_LIMIT, name="Limit", hoverinfo="skip")
    _ring_wrong_days(figure, found, found.days.index.strftime("%Y-%m-%d").to_numpy())
    figure.update_yaxes(title=_label(found.model), rangemode="tozero", fixedrange=True)
    return styled(figure, 330).update_layout(dragmode="zoom")


def _ring_wrong_days(figure: go.Figure, found: Evaluation, x: np.ndarray) -> None:
    """Mark the estimates of the days beyond the limit that were missed, and of the false alarms."""
    beyond = found.days_beyond_limit
    if beyond is None or found.days is None:
        return
    for name, which, symbol in (("Missed", beyond.missed, "circle-open"), ("False alarm", beyond.false, "square-open")):
        if which.any():
            marker = {"symbol": symbol, "size": 14, "color": _WRONG, "line_width": 2}
            y = found.days["estimated"][which].tolist()
            figure.add_scatter(x=x[which].tolist(), y=y, mode="markers", marker=marker, name=name, hoverinfo="skip")


def _estimated(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["status"] != "unfamiliar"].dropna(subset=["prediction"])


def _scatter(rows: pd.DataFrame) -> type[go.Scatter] | type[go.Scattergl]:
    return go.Scatter if len(rows) <= _MOST_IN_SVG else go.Scattergl


def _estimates(rows: pd.DataFrame, x: np.ndarray, model: PhotoModel) -> go.Scatter | go.Scattergl:
    notes = [
        f"{reading(lower)} to {reading(upper)}<br>{plain(file)}"
        for lower, upper, file in rows[["lower", "upper", "file"]].to_numpy()
    ]
    trace = _scatter(rows)(
        x=x,
        y=rows["prediction"].to_numpy(),
        name="Estimated (hover for its interval)",
        mode="markers",
        marker={"color": BLUE, "size": 4, "opacity": 0.6},
        customdata=rows.index.to_numpy(),
        hovertext=np.array(notes, object),
        hovertemplate=f"estimated {_hovered('y', model)}<br>90% interval %{{hovertext}}<extra></extra>",
    )
    if len(rows) <= _MOST_BARS:
        above, below = rows["upper"] - rows["prediction"], rows["prediction"] - rows["lower"]
        bars = {"color": "rgba(43,131,196,0.22)", "thickness": 1, "width": 0}
        error_y = {"array": above.to_numpy(), "arrayminus": below.to_numpy(), **bars}
        trace.update(name="Estimated, with 90% interval", marker={"size": 6, "opacity": 1}, error_y=error_y)
    if "doubt" in rows and (doubted := rows["doubt"].notna().to_numpy()).any():
        marker = {"color": np.where(doubted, GREY, BLUE), "symbol": np.where(doubted, "circle-open", "circle")}
        trace.update(name=f"{trace.name}; a grey ring is in doubt", marker=marker, showlegend=True)
    return trace


def _against(model: PhotoModel, ends: list[float], *, log: bool) -> go.Figure:
    """Axes for estimated against measured, with the line on which they agree."""
    line = {"color": GREY, "dash": "dot"}
    figure = go.Figure(go.Scatter(x=ends, y=ends, mode="lines", line=line, name="1:1", hoverinfo="skip"))
    axis: dict[str, object] = {"range": ends, "fixedrange": True, "title_standoff": 6}
    if log:
        steps = (1, 2, 5) if ends[1] < 1000 * ends[0] else (1,)
        ticks = [step * 10.0**power for power in range(-3, 7) for step in steps]
        axis |= {"type": "log", "range": np.log10(ends), "tickvals": ticks, "ticktext": [f"{at:,g}" for at in ticks]}
    figure.update_xaxes(title_text=f"Measured {_label(model)}", **axis)
    return figure.update_yaxes(title_text=f"Estimated {_label(model)}", **axis)


def _label(model: PhotoModel) -> str:
    return plain(model.quantity.label if model.quantity else "")


def _hovered(axis: str, model: PhotoModel) -> str:
    unit = plain(model.quantity.unit).replace("%", "&#37;") if model.quantity else ""
    return f"%{{{axis}:,.3~r}} {unit}"


def _padded(least: float, most: float) -> list[float]:
    return [least - (most - least) / 20, most + (most - least) / 8]
