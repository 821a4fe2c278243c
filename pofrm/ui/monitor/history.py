"""Show a monitor's history: hours, days, cycles and episodes. A click on any of them opens its frame."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pofrm.monitor.clock import DAY, HOUR, spoken, to_wall
from pofrm.monitor.history import cycle, daily_values, episodes
from pofrm.monitor.now import Now
from pofrm.monitor.series import Series
from pofrm.plots import series as figures
from pofrm.plots.palette import Palette
from pofrm.report.alerts import change_reason
from pofrm.report.describe import plural
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import chart, paged
from pofrm.ui.monitor.frames import open_hour, show_opened_hour

_PERIODS = {"3 days": 3, "Week": 7, "Month": 31, "Year": 365}
_MOST_HOURLY_DAYS = 31
_LEAST_SUMMARY_DAYS = 91  # a calendar or a cycle of one week would say little
_LEAST_CALENDAR_DAYS = 56
_EPISODES = 5
_END = "monitor end"  # None follows the newest frame


def show_history(series: Series, now: Now) -> None:
    """Show the charts of the chosen period."""
    if now.current is None:
        return
    days, end = _choose_period(series, now.current.at)
    palette, summary_days = Palette.of(now), max(days, _LEAST_SUMMARY_DAYS)
    hours = series.hours(end - summary_days * DAY, end)
    if hours.empty:  # the first frames are in, and their hours are about to be
        return
    daily = daily_values(hours, now.target)
    if days > _MOST_HOURLY_DAYS:
        figure = figures.daily_figure(daily, palette)
    else:
        start = end - days * DAY
        changes = hours["hour"][hours["model"].diff().gt(0) & hours["hour"].ge(start)].tolist()
        station = series.station(start, end)
        figure = figures.hourly_figure(hours[hours["hour"] >= start], station, palette, (start, end), changes)
    chart(figure, "monitor-line", _open_point)
    band = "" if now.target.classes else "Light blue is the 90% interval. "
    st.caption(f"{band}A gap is a time without a usable frame. Click any point or day to see its frame.")
    wide = summary_days > _LEAST_SUMMARY_DAYS
    left, right = (st.container(), st.container()) if wide else st.columns(2, gap="large")
    with left:
        st.subheader("Day by day")
        first = end - summary_days * DAY if wide else min(daily["day"].iloc[0], end - _LEAST_CALENDAR_DAYS * DAY)
        chart(figures.calendar_figure(daily, palette, first, end - DAY), "monitor-days", _open_point)
        if not (now.target.index or now.target.classes):
            st.caption(
                f"The stronger the colour, the {'lower' if now.target.low_is_bad else 'higher'} the day's value."
            )
    with right:
        _show_episodes(hours, series.station(end - summary_days * DAY, end), palette)
    _show_cycles(hours[hours["doubt"] == ""], palette)
    _show_model_changes(series)
    show_opened_hour(series)


def _choose_period(series: Series, newest: int) -> tuple[int, int]:
    """Let the user choose a period. Gives its days and the midnight at its end. The arrows skip what is empty."""

    def end_with_last_value(before: int) -> int | None:
        hour = series.hour_before(before)
        return None if hour is None else hour - hour % DAY + DAY

    latest = newest - newest % DAY + DAY
    end = end_with_last_value(min(st.session_state.get(_END) or latest, latest)) or latest
    with st.container(horizontal=True, vertical_alignment="center", key="monitor-heading"):
        st.subheader("History", width="stretch")
        period = st.segmented_control(
            "Period", list(_PERIODS), default="Week", required=True, key="monitor period", label_visibility="collapsed"
        )
        days = _PERIODS[period or "Week"]
        later = (series.hour_from(end) or latest) // DAY * DAY + days * DAY
        for label, possible, target in (
            ("Earlier", series.hour_before(end - days * DAY) is not None, end - days * DAY),
            ("Later", end < latest, later if later < latest else None),
        ):
            move = partial(st.session_state.update, {_END: target})
            st.button(label, key=f"monitor {label}", disabled=not possible, on_click=move)
    return days, end


def _open_point(point: dict[str, Any]) -> None:
    if data := point.get("customdata"):
        open_hour(int(data[0]))


def _show_episodes(hours: pd.DataFrame, station: pd.Series, palette: Palette) -> None:
    target, limit = palette.target, palette.limit
    st.subheader("Episodes" if limit is None else md(f"Episodes: {target.limit_words(limit)}"))
    if limit is None:
        st.caption("Set a limit, and the times beyond it are listed here.")
        return
    found = episodes(hours, target, limit, station)
    if not found:
        st.caption(f"None from {spoken(hours['hour'].iloc[0])} to {spoken(hours['hour'].iloc[-1] + HOUR)}.")
    rows = st.container(gap=None, key="monitor-episodes")
    for episode in found[paged(len(found), _EPISODES, "episodes")]:
        start, hours_long = to_wall(episode.start), (episode.end - episode.start) // HOUR
        worst = target.words(episode.worst)
        if not target.classes:
            worst = f"down to {worst}" if target.low_is_bad else f"up to {worst}"
        if episode.worst_is_measured:
            worst += " at the station"
        label = f"**{start:%a} {start.day} {start:%b, %H:%M}** · {plural(hours_long, 'hour')} · {md(worst)}"
        rows.button(
            label,
            key=f"episode {episode.start}",
            type="tertiary",
            icon=":material/image:",
            on_click=open_hour,
            args=(episode.worst_hour,),
        )


def _show_cycles(hours: pd.DataFrame, palette: Palette) -> None:
    target, limit = palette.target, palette.limit
    if hours.empty:
        return
    if not target.classes:
        levels, title = hours["expected"], target.label
    elif limit is not None:
        levels, title = 100.0 * target.beyond(hours["value"], limit), f"% {target.limit_words(limit)}"
    else:
        return
    tables = {by: cycle(hours, levels.to_numpy(), by) for by in ("hour", "weekday")}
    top = 1.08 * max(table[["value", "upper"]].max().max() for table in tables.values())
    for column, (by, table) in zip(st.columns(2, gap="large"), tables.items(), strict=True):
        with column:
            st.subheader(f"By {by}")
            figure = figures.cycle_figure(table, by, title, 104 if target.classes else top)
            chart(figure, f"monitor-{by}", _open_point)
    days = plural((hours["hour"] // DAY).nunique(), "day")
    since = f"{to_wall(hours['hour'].iloc[0]):%Y-%m-%d}"
    st.caption(f"Means of {days} since {since}, with their 90% intervals. Hours in doubt are left out.")


def _show_model_changes(series: Series) -> None:
    if len(series.models) > 1:
        with st.expander("Changes of the model"):
            changes = list(series.models.values())[:0:-1]
            for model in changes[paged(len(changes), _EPISODES, "model changes")]:
                reason = change_reason(model.reason, series.target)
                st.markdown(f"**{spoken(model.adopted)}** · Number {model.number}. {md(reason)}")
