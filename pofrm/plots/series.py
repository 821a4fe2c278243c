"""Draw a monitor's history. A point's first `customdata` is the hour whose frame stands for it."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pofrm.analysis.target import Target
from pofrm.monitor.clock import DAY, HOUR, to_wall
from pofrm.monitor.history import chances_of
from pofrm.plots.palette import DOUBTED, Palette
from pofrm.plots.style import BLUE, GREY, ORANGE, plain, styled

_BAND = "rgba(43,131,196,0.18)"
_CELL = 0.88  # of a week's width and a day's height in the calendar
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def hourly_figure(
    hours: pd.DataFrame, station: pd.Series, palette: Palette, period: tuple[int, int], changes: list[int]
) -> go.Figure:
    """Draw the hours, with a break where there is no value. `changes` are the hours at which a new model began."""
    target, figure = palette.target, go.Figure()
    if not target.classes:
        figure.add_trace(_band(hours))
    if len(station):
        measured = _with_breaks(pd.DataFrame({"hour": station.index.astype("int64"), "value": station.to_numpy()}))
        figure.add_scatter(
            x=_middles(measured["hour"]),
            y=measured["value"],
            name="Station",
            mode="lines",
            line={"color": GREY, "width": 1.5, "shape": "hvh" if target.classes else "linear"},
            hoverinfo="skip",
        )
    rows = _with_breaks(hours.assign(text=_hour_texts(hours, target)))
    figure.add_scatter(
        x=_middles(rows["hour"]),
        y=rows["value"],
        name="Camera",
        mode="markers" if target.classes else "lines+markers",
        line={"color": BLUE, "width": 2},
        marker={"color": BLUE, "size": 5 if len(hours) < 300 else 3},
        customdata=rows[["hour", "text"]].fillna("").to_numpy(),
        hovertemplate="%{x|%a %-d %b, %H}:00<br>%{customdata[1]}<extra></extra>",
    )
    _mark_doubts(figure, hours, _middles(hours["hour"]))
    _mark_limit(figure, palette)
    for hour in changes:
        line, time = {"color": GREY, "dash": "dot", "width": 1}, to_wall(hour)
        figure.add_shape(type="line", yref="paper", x0=time, x1=time, y0=0, y1=1, line=line)
        if hour == changes[-1]:
            figure.add_annotation(x=time, y=1, yref="paper", text="New model", showarrow=False, xanchor="right")
    figure.update_xaxes(type="date", range=[to_wall(each) for each in period])
    _value_axis(figure, target)
    return styled(figure, 300).update_layout(showlegend=True, legend_traceorder="reversed")


def daily_figure(days: pd.DataFrame, palette: Palette) -> go.Figure:
    """Draw a mark for each day, for a period with too many hours."""
    target = palette.target
    times, figure = _times(days["day"] + DAY // 2), go.Figure()
    if days["measured"].notna().any():
        marker = {"color": GREY, "size": 5, "symbol": "diamond"}
        figure.add_scatter(x=times, y=days["measured"], name="Station", mode="markers", marker=marker, hoverinfo="skip")
    figure.add_scatter(
        x=times,
        y=days["value"],
        name="Camera, daily",
        mode="markers",
        marker={"color": BLUE, "size": 6},
        error_y=None if target.classes else _whiskers(days, _BAND),
        customdata=[[hour, plain(target.words(value))] for hour, value in days[["typical", "value"]].to_numpy()],
        hovertemplate="%{x|%a %-d %b %Y}<br>%{customdata[1]}<extra></extra>",
    )
    _mark_doubts(figure, days, times)
    _mark_limit(figure, palette)
    figure.update_xaxes(type="date")
    _value_axis(figure, target)
    return styled(figure, 300).update_layout(showlegend=True, legend_traceorder="reversed")


def calendar_figure(days: pd.DataFrame, palette: Palette, first: int, last: int) -> go.Figure:
    """Draw the days from `first` to `last`, with weeks across and weekdays down. Bars make cells of any width."""
    every, figure = np.arange(first, last + 1, DAY), go.Figure()
    empty = np.setdiff1d(every, days["day"])
    figure.add_bar(**_cells(empty), marker_color="rgba(128,140,155,0.13)", hoverinfo="skip", showlegend=False)
    names = np.array([palette.name(value, doubt) for value, doubt in zip(days["value"], days["doubt"], strict=True)])
    strengths = palette.strengths(days["value"])
    for name, colour in palette.colours.items():
        if len(some := days[names == name]):
            texts = [
                f"{to_wall(day):%a} {to_wall(day).day} {to_wall(day):%b %Y}<br>{plain(palette.target.words(value))}"
                f" over {count} h"
                for day, value, count in zip(some["day"], some["value"], some["hours"], strict=True)
            ]
            figure.add_bar(
                **_cells(some["day"].to_numpy()),
                name=plain(name),
                marker={"color": colour, "opacity": strengths[some.index]},
                marker_pattern_shape="/" if name == DOUBTED else "",
                customdata=list(zip(some["typical"].tolist(), texts, strict=True)),
                hovertemplate="%{customdata[1]}<extra></extra>",
                showlegend=bool(name),
            )
    starts = np.array([day for day in every.tolist() if to_wall(day).day == 1], int)
    figure.update_xaxes(tickvals=_cells(starts)["x"], ticktext=[f"{to_wall(day):%b}" for day in starts])
    figure.update_yaxes(tickvals=list(range(7)), ticktext=_WEEKDAYS, range=[6.6, -0.6], showgrid=False, zeroline=False)
    figure.update_traces(width=_CELL, marker_line_width=0)
    return styled(figure, 270).update_layout(barmode="overlay", legend_itemclick=False, legend_itemdoubleclick=False)


def cycle_figure(table: pd.DataFrame, by: str, title: str, top: float) -> go.Figure:
    """Draw a table from `history.cycle`. Both cycles share `top`, so that they can be compared."""
    names = [f"{place}:00" if by == "hour" else _WEEKDAYS[place] for place in table["place"]]
    figure = go.Figure(
        go.Scatter(
            x=table["place"],
            y=table["value"],
            mode="markers",
            marker={"color": BLUE, "size": 8},
            error_y=_whiskers(table, "rgba(43,131,196,0.45)"),
            customdata=list(zip(table["typical"].tolist(), names, table["days"].tolist(), strict=True)),
            hovertemplate="%{customdata[1]}: %{y:,.3~r} on %{customdata[2]} days<extra></extra>",
        )
    )
    if by == "hour":
        figure.update_xaxes(range=[-0.8, 23.8], tickvals=[0, 6, 12, 18], ticksuffix=":00")
    else:
        figure.update_xaxes(range=[-0.5, 6.5], tickvals=list(range(7)), ticktext=_WEEKDAYS)
    figure.update_yaxes(title=plain(title), range=[min(0.0, 1.1 * table["value"].min()), top])
    return styled(figure, 270)


def _with_breaks(hours: pd.DataFrame) -> pd.DataFrame:
    """With an empty row after each run of hours."""
    ends = hours["hour"][hours["hour"].diff(-1) < -HOUR]
    return pd.concat([hours, pd.DataFrame({"hour": ends + HOUR})]).sort_values("hour")


def _band(hours: pd.DataFrame) -> go.Scatter:
    """One outline for each run of hours, from the start of its first hour to the end of its last."""
    times, values = [], []
    for run in np.split(
        hours[["hour", "lower", "upper"]].to_numpy(), np.flatnonzero(np.diff(hours["hour"]) > HOUR) + 1
    ):
        if len(run):
            along = np.r_[run[0, 0], run[:, 0] + HOUR / 2, run[-1, 0] + HOUR]
            lower, upper = (np.pad(run[:, column], 1, mode="edge") for column in (1, 2))
            times += [*along, *along[::-1], along[0]]
            values += [*upper, *lower[::-1], np.nan]
    outline = {"fill": "toself", "fillcolor": _BAND, "mode": "none", "hoverinfo": "skip", "showlegend": False}
    return go.Scatter(x=_times(times), y=np.array(values), name="90% interval", **outline)


def _hour_texts(hours: pd.DataFrame, target: Target) -> list[str]:
    if target.classes:
        chances = chances_of(hours, target)
        return [f"{plain(target.words(v))}, {row[int(v)]:.0%}" for v, row in zip(hours["value"], chances, strict=True)]
    return [
        plain(target.words(value, lower, upper))
        for value, lower, upper in hours[["value", "lower", "upper"]].to_numpy()
    ]


def _mark_doubts(figure: go.Figure, rows: pd.DataFrame, times: np.ndarray) -> None:
    """Cross out the values that may be far too clean. A click goes to the point beneath."""
    doubted = (rows["doubt"] != "").to_numpy()
    if doubted.any():
        marker = {"symbol": "x-thin", "size": 7, "line": {"color": ORANGE, "width": 1.5}}
        values = rows["value"][doubted]
        figure.add_scatter(x=times[doubted], y=values, name=DOUBTED, mode="markers", marker=marker, hoverinfo="skip")


def _mark_limit(figure: go.Figure, palette: Palette) -> None:
    if palette.limit is not None and not palette.target.classes:
        line = {"color": ORANGE, "dash": "dash", "width": 1}
        figure.add_shape(type="line", xref="paper", x0=0, x1=1, y0=palette.limit, y1=palette.limit, line=line)
        figure.update_shapes(name="Limit", showlegend=True)


def _value_axis(figure: go.Figure, target: Target) -> None:
    if target.classes:
        count, names = len(target.classes), [plain(name) for name in target.names]
        figure.update_yaxes(tickvals=list(range(count)), ticktext=names, range=[-0.5, count - 0.5], zeroline=False)
    else:
        figure.update_yaxes(title=plain(target.label), rangemode="tozero")


def _whiskers(table: pd.DataFrame, colour: str) -> dict[str, object]:
    above, below = table["upper"] - table["value"], table["value"] - table["lower"]
    return {"array": above, "arrayminus": below, "color": colour, "width": 0, "thickness": 2}


def _cells(days: np.ndarray) -> dict[str, np.ndarray]:
    week, weekday = np.divmod(days // DAY + 3, 7)  # day 0 was a Thursday
    return {"x": week, "base": weekday - _CELL / 2, "y": np.full(len(days), _CELL)}


def _middles(hours: pd.Series) -> np.ndarray:
    return _times(hours + HOUR // 2)


def _times(seconds: pd.Series | list[float]) -> np.ndarray:
    """Plotly would shift plain numbers into the browser's zone."""
    return pd.to_datetime(np.asarray(seconds), unit="s").to_numpy("datetime64[s]")
