"""Draw a monitor's history. A point's first `customdata` is the hour whose frame stands for it."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pofrm.analysis.target import Target
from pofrm.monitor.clock import DAY, HOUR, midnight, spoken_day, to_wall
from pofrm.monitor.history import chances_of
from pofrm.monitor.period import Period
from pofrm.plots.palette import DOUBTED, Palette
from pofrm.plots.style import BLUE, GREY, ORANGE, plain, styled

MOST_HOURLY_DAYS = 31
MEASURED, TRAINING = "From the station", "Training day"
_PATTERNS = {"": "", MEASURED: "/", TRAINING: "."}
_BAND, _EMPTY, _BLANK = "rgba(43,131,196,0.18)", "rgba(128,140,155,0.13)", "#c4c9d0"
_MANY_POINTS = 300  # get smaller markers
_STATION_BARS = {"color": GREY, "opacity": 0.45, "line_width": 0}
_FEWEST_WEEKS, _MOST_NUMBERED_WEEKS, _DAYS_OF_A_CALENDAR = 5, 15, 366
_CELL = 0.88  # of a week's width and a day's height in the calendar
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def course_figure(period: Period, palette: Palette) -> go.Figure:
    """Draw the camera's and the station's values over time: by the hour, or for a long period by the day."""
    figure = _daily_figure(period) if period.length > MOST_HOURLY_DAYS else _hourly_figure(period)
    _mark_limit(figure, palette)
    _mark_training(figure, period.training)
    figure.update_xaxes(type="date", range=[to_wall(period.start), to_wall(period.end)])
    _value_axis(figure, period.target)
    return styled(figure, 300).update_layout(showlegend=True, legend_traceorder="reversed")


def _hourly_figure(period: Period) -> go.Figure:
    """The lines break where there is no value."""
    target, hours, station, figure = period.target, period.hours, period.station, go.Figure()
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
        marker={"color": BLUE, "size": 5 if len(hours) < _MANY_POINTS else 3},
        customdata=rows[["hour", "text"]].fillna("").to_numpy(),
        hovertemplate="%{x|%a %-d %b, %H}:00<br>%{customdata[1]}<extra></extra>",
    )
    _mark_doubts(figure, hours, _middles(hours["hour"]))
    changes = hours["hour"][hours["model"].diff() > 0].tolist()
    for hour in changes:
        line, time = {"color": GREY, "dash": "dot", "width": 1}, to_wall(hour)
        figure.add_shape(type="line", yref="paper", x0=time, x1=time, y0=0, y1=1, line=line)
        if hour == changes[-1]:
            figure.add_annotation(x=time, y=1, yref="paper", text="New model", showarrow=False, xanchor="right")
    return figure


def _daily_figure(period: Period) -> go.Figure:
    target, figure = period.target, go.Figure()
    if len(measured := period.days.dropna(subset="station")):
        base = -0.5 if target.classes else 0.0  # the foot of the axis
        figure.add_bar(
            x=_times(measured["day"] + DAY // 2),
            y=measured["station"] - base,
            base=base,
            width=0.8 * DAY * 1000,  # in milliseconds
            name="Station",
            marker=_STATION_BARS,
            hoverinfo="skip",
        )
    days = period.days.dropna(subset="value")
    times = _times(days["day"] + DAY // 2)
    figure.add_scatter(
        x=times,
        y=days["value"],
        name="Camera",
        mode="markers",
        marker={"color": BLUE, "size": 6},
        error_y=None if target.classes else _whiskers(days, _BAND),
        customdata=list(zip(days["typical"].tolist(), _day_texts(days, target), strict=True)),
        hovertemplate="%{customdata[1]}<extra></extra>",
    )
    _mark_doubts(figure, days, times)
    return figure


def calendar_figures(period: Period, palette: Palette) -> list[go.Figure]:
    """Draw the days, with weeks across and weekdays down. A period of over a year gets one figure for each year.

    A day without an estimate to believe has the colour of the station's value, under a pattern that says so.
    """
    days = period.days
    values = days["value"].where(days["value"].notna() & (days["doubt"] == ""))
    pattern = np.select([days["training"], values.isna() & days["station"].notna()], [TRAINING, MEASURED], "")
    values = values.fillna(days["station"])
    names = [palette.name(value) if pd.notna(value) else DOUBTED for value in values]
    cells = days.assign(name=names, pattern=pattern, strength=palette.strengths(values).fillna(1.0))
    cells["text"] = _day_texts(days, period.target)
    every = np.arange(period.start, period.end, DAY)
    if period.length <= _DAYS_OF_A_CALENDAR:
        return [_calendar(cells, every, palette)]
    years, years_of_cells = _times(every).astype("datetime64[Y]"), _times(days["day"]).astype("datetime64[Y]")
    return [
        _calendar(cells[years_of_cells == year], every[years == year], palette) for year in np.unique(years_of_cells)
    ]


def _calendar(cells: pd.DataFrame, every: np.ndarray, palette: Palette) -> go.Figure:
    """Bars make cells of any width. The legend has bars of its own, so that it explains colours and patterns apart."""
    figure = go.Figure(go.Bar(**_cells(every), marker_color=_EMPTY, hoverinfo="skip", showlegend=False))
    places, is_blank = _cells(cells["day"].to_numpy()), cells["training"] & cells["station"].isna()
    figure.add_bar(
        **places,
        name="Days",
        marker={
            "color": cells["name"].map(palette.colours).mask(is_blank, _BLANK).tolist(),
            "opacity": cells["strength"].tolist(),
            "pattern": _pattern(cells["pattern"].map(_PATTERNS).tolist()),
        },
        customdata=list(zip(cells["typical"].tolist(), cells["text"], strict=True)),
        hovertemplate="%{customdata[1]}<extra></extra>",
        showlegend=False,
    )
    for name, colour in palette.colours.items():
        if name and (cells["name"][~is_blank] == name).any():
            figure.add_bar(x=[None], y=[None], name=plain(name), marker_color=colour)
    for name in (MEASURED, TRAINING):
        if (cells["pattern"] == name).any():
            figure.add_bar(x=[None], y=[None], name=name, marker={"color": GREY, "pattern": _pattern(_PATTERNS[name])})
    starts = np.array([day for day in every.tolist() if to_wall(day).day == 1])
    if len(starts) == 0 or starts[0] - every[0] > 14 * DAY:
        starts = np.r_[every[0], starts].astype(int)
    months = [f"{to_wall(day):%b %Y}" if to_wall(day).month == 1 else f"{to_wall(day):%b}" for day in starts]
    weeks = _cells(every)["x"]
    if weeks[-1] - weeks[0] < _MOST_NUMBERED_WEEKS:
        numbers = {"text": [to_wall(day).day for day in cells["day"]], "textfont_size": 11, "hoverinfo": "skip"}
        figure.add_scatter(x=places["x"], y=places["base"] + _CELL / 2, mode="text", showlegend=False, **numbers)
    across = [weeks[0] - 0.5, max(weeks[-1], weeks[0] + _FEWEST_WEEKS - 1) + 0.5]
    figure.update_xaxes(tickvals=_cells(starts)["x"], ticktext=months, range=across)
    figure.update_yaxes(tickvals=list(range(7)), ticktext=_WEEKDAYS, range=[6.6, -0.6], showgrid=False, zeroline=False)
    figure.update_traces(width=_CELL, marker_line_width=0, selector={"type": "bar"})
    return styled(figure, 290).update_layout(barmode="overlay", legend_itemclick=False, legend_itemdoubleclick=False)


def pattern_figures(period: Period) -> dict[str, go.Figure]:
    """Draw the patterns by "hour" and by "weekday", on one scale. There are none without values to average."""
    target, limit = period.target, period.limit
    if not period.has_levels or (period.hours.empty and period.station.empty):
        return {}
    patterns = {by: period.patterns(by) for by in ("hour", "weekday")}
    means = pd.concat(table["value"] for pair in patterns.values() for table in pair)
    if target.classes and limit is not None:
        title, reach = f"% {target.limit_words(limit)}", [0.0, 104.0]
    else:
        highest = np.nanmax([*means, *(upper for camera, _ in patterns.values() for upper in camera["upper"])])
        title, reach = target.label, [min(0.0, 1.1 * means.min()), 1.08 * highest]
    return {
        by: _pattern_figure(*pair, by).update_yaxes(title=plain(title), range=reach) for by, pair in patterns.items()
    }


def _pattern_figure(camera: pd.DataFrame, station: pd.DataFrame, by: str) -> go.Figure:
    def points(table: pd.DataFrame, name: str) -> dict[str, object]:
        places = [f"{place}:00" if by == "hour" else _WEEKDAYS[place] for place in table["place"]]
        return {
            "x": table["place"],
            "y": table["value"],
            "name": name,
            "customdata": list(zip(table["typical"].tolist(), places, table["days"].tolist(), strict=True)),
            "hovertemplate": name + ", %{customdata[1]}: %{y:,.3~r} on %{customdata[2]} days<extra></extra>",
        }

    figure = go.Figure()
    if len(station):
        figure.add_bar(**points(station, "Station"), width=0.8, marker=_STATION_BARS)
    if len(camera):
        whiskers = _whiskers(camera, "rgba(43,131,196,0.45)")
        figure.add_scatter(
            **points(camera, "Camera"), mode="markers", marker={"color": BLUE, "size": 8}, error_y=whiskers
        )
    if by == "hour":
        figure.update_xaxes(range=[-0.8, 23.8], tickvals=[0, 6, 12, 18], ticksuffix=":00")
    else:
        figure.update_xaxes(range=[-0.5, 6.5], tickvals=list(range(7)), ticktext=_WEEKDAYS)
    return styled(figure, 250).update_layout(showlegend=True, legend_traceorder="reversed")


def _day_texts(days: pd.DataFrame, target: Target) -> list[str]:
    texts = []
    for day in days.to_dict("records"):
        lines = [f"{to_wall(day['day']):%a} {spoken_day(day['day'])}"]
        if day["training"]:
            lines.append(TRAINING)
        elif pd.notna(day["value"]):
            doubt = ", in doubt" if day["doubt"] else ""
            lines.append(f"Camera: {target.words(day['value'])} over {day['hours']:.0f} h{doubt}")
        if pd.notna(day["station"]):
            lines.append(f"Station: {target.words(day['station'])}")
        texts.append("<br>".join(map(plain, lines)))
    return texts


def _pattern(shapes: str | list[str]) -> dict[str, object]:
    return {"shape": shapes, "fillmode": "overlay", "fgopacity": 0.5, "size": 7, "solidity": 0.15}


def _mark_training(figure: go.Figure, hours: pd.Series) -> None:
    """Shade each run of days that the model was trained on."""
    for number, (_, run) in enumerate(hours.groupby((midnight(hours).diff() > DAY).cumsum())):
        start, end = to_wall(run.iloc[0]), to_wall(run.iloc[-1] + HOUR)
        shade = {"fillcolor": _EMPTY, "line_width": 0, "layer": "below", "name": TRAINING, "showlegend": number == 0}
        figure.add_shape(type="rect", yref="paper", x0=start, x1=end, y0=0, y1=1, **shade)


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
    outline = {"fill": "toself", "fillcolor": _BAND, "mode": "none", "hoverinfo": "skip"}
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
        marker = {
            "symbol": "x-thin",
            "size": 7 if len(rows) < _MANY_POINTS else 4,
            "line": {"color": ORANGE, "width": 1.5},
        }
        values = rows["value"][doubted]
        figure.add_scatter(x=times[doubted], y=values, name=DOUBTED, mode="markers", marker=marker, hoverinfo="skip")


def _mark_limit(figure: go.Figure, palette: Palette) -> None:
    if palette.limit is not None and not palette.target.classes:
        line = {"color": ORANGE, "dash": "dash", "width": 1}
        figure.add_shape(type="line", xref="paper", x0=0, x1=1, y0=palette.limit, y1=palette.limit, line=line)
        figure.layout.shapes[-1].update(name="Limit", showlegend=True)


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


def _times(seconds: pd.Series | np.ndarray | list[float]) -> np.ndarray:
    """Plotly would shift plain numbers into the browser's zone."""
    return pd.to_datetime(np.asarray(seconds), unit="s").to_numpy("datetime64[s]")
