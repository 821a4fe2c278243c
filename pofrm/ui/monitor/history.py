"""Show a period of a monitor's history: its figures, days, episodes and patterns. A click on any opens its frame."""

from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from pofrm.monitor.clock import spoken
from pofrm.monitor.now import Now
from pofrm.monitor.period import Period, camera_days
from pofrm.monitor.series import Series, reading
from pofrm.plots.palette import Palette
from pofrm.plots.series import MOST_HOURLY_DAYS, calendar_figures, course_figure, pattern_figures
from pofrm.report import air
from pofrm.report.airreport import render_air, report_name
from pofrm.report.alerts import change_reason
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import chart, download, paged
from pofrm.ui.monitor.frames import open_hour, show_opened_hour
from pofrm.ui.monitor.period import choose_period

_MOST_NARROW_DAYS = 120  # a longer calendar takes the page's whole width
_LISTED = 5


def show_history(series: Series, now: Now) -> None:
    """Show the chosen period."""
    days = camera_days(series)
    if days is None:
        return
    heading = st.container(horizontal=True, vertical_alignment="center", key="monitor-heading")
    with st.container(horizontal=True, vertical_alignment="center", key="monitor-period"):
        period = Period.read(series, *choose_period(series, *days))
    heading.subheader(air.span_words(period.start, period.end), width="stretch")
    if period.is_empty:
        st.caption("Neither the camera nor a station has a value on these days.")
    else:
        with heading:
            download("Report", partial(_report, series.folder, period.start, period.end), report_name(period))
        _show_period(period, Palette.of(now))
    _show_model_changes(series)
    show_opened_hour(series)


def _show_period(period: Period, palette: Palette) -> None:
    st.html(air.summary_html(period))
    chart(course_figure(period, palette), "monitor-line", _open_point)
    st.caption(md(f"{air.summary_note(period)} Click a point or a day to see its frame."))
    is_wide = period.length > _MOST_NARROW_DAYS
    left, right = (st.container(), st.container()) if is_wide else st.columns(2, gap="large")
    with left:
        st.subheader("Day by day")
        for number, figure in enumerate(calendar_figures(period, palette)):
            chart(figure, f"monitor-days-{number}", _open_point)
    with right:
        _show_episodes(period)
    if patterns := pattern_figures(period):
        for column, (by, figure) in zip(st.columns(2, gap="large"), patterns.items(), strict=True):
            with column:
                st.subheader(f"By {by}")
                chart(figure, f"monitor-{by}", _open_point)
        st.caption(md(air.pattern_note(period)))
    if period.length > MOST_HOURLY_DAYS:
        st.subheader("By month")
        st.html(air.months_html(period))


def _report(folder: Path, start: int, end: int) -> bytes:
    with reading(folder) as series:
        return render_air(series, Period.read(series, start, end)).encode(errors="replace")


def _open_point(point: dict[str, Any]) -> None:
    if data := point.get("customdata"):
        open_hour(int(data[0]))


def _show_episodes(period: Period) -> None:
    st.subheader(md(air.episodes_title(period)))
    if period.limit is None:
        st.caption("Set a limit, and the times beyond it are listed here.")
    rows, newest_first = st.container(gap=None, key="monitor-episodes"), period.episodes[::-1]
    for _, episode in newest_first[paged(len(newest_first), _LISTED, "episodes")].iterrows():
        when, how_bad = air.episode_words(episode, period.target)
        rows.button(
            f"**{when}**  \n{md(how_bad)}",
            key=f"episode {episode['start']}",
            type="tertiary",
            icon=":material/image:",
            on_click=open_hour,
            args=(int(episode["worst_hour"]),),
        )


def _show_model_changes(series: Series) -> None:
    if len(series.models) > 1:
        with st.expander("Changes of the model"):
            changes = list(series.models.values())[:0:-1]
            for model in changes[paged(len(changes), _LISTED, "model changes")]:
                reason = change_reason(model.reason, series.target)
                st.markdown(f"**{spoken(model.adopted)}** · Number {model.number}. {md(reason)}")
