"""Word a period's figures, for the Monitor page and the report on the air alike."""

import math
from dataclasses import dataclass

import pandas as pd

from pofrm.analysis.target import Target
from pofrm.monitor.clock import DAY, spoken_day, to_wall
from pofrm.monitor.period import Period, Summary
from pofrm.report.describe import plural
from pofrm.report.public import templates

NOTHING, UNKNOWN = "–", "?"


@dataclass(frozen=True)
class Amount:
    """A figure in its parts, such as `at least`, `12` and `µg/m³`."""

    number: str = NOTHING
    unit: str = ""
    bound: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, (self.bound, self.number, self.unit)))


def span_words(start: int, end: int) -> str:
    """Write the days from the one of `start` to the last before `end`, as in `2 to 11 Aug 2017`."""
    first, last = to_wall(start), to_wall(end - 1)
    if first.date() == last.date():
        return spoken_day(start)
    if first.year != last.year:
        return f"{spoken_day(start)} to {spoken_day(end - 1)}"
    month = "" if first.month == last.month else f" {first:%b}"
    return f"{first.day}{month} to {spoken_day(end - 1)}"


def figure_rows(period: Period, camera: Summary, station: Summary) -> dict[str, list[Amount]]:
    """Give each figure by its title: the camera's, and then the station's if the period has any readings."""
    columns = [_figures(period, camera, is_measured=False)]
    if len(period.station):
        columns.append(_figures(period, station, is_measured=True))
    return {title: [column[title] for column in columns] for title in columns[0]}


def summary_html(period: Period) -> str:
    """Show the period's figures as tiles."""
    return templates().get_template("air-summary.html").render(rows=figure_rows(period, *period.summaries()))


def months_html(period: Period) -> str:
    """Show the figures of each month as a table."""
    months = {f"{to_wall(start):%b %Y}": figure_rows(period, *pair) for start, pair in period.months().items()}
    return templates().get_template("air-months.html").render(months=months)


def summary_note(period: Period) -> str:
    """Say which of the camera's hours are in doubt or left out. It is "" if none are."""
    notes, doubted = [], len(_doubted_readings(period))
    if doubted:
        hours = f"{doubted:,} of the camera's {plural(len(period.hours), 'hour')}"
        notes.append(
            f"{hours} {'is' if doubted == 1 else 'are'} in doubt, so the air may have been worse than it reads."
        )
    if trained := int(period.days["training"].sum()):
        notes.append(f"The camera's figures leave out {plural(trained, 'day')} that the model was trained on.")
    return " ".join(notes)


def paired_note(period: Period) -> str:
    """Compare the camera with the station over the same hours. It is "" if they share none."""
    camera, station = period.paired_means()
    if math.isnan(station):
        return ""
    by_camera, by_station = _level(period.target, camera), _level(period.target, station, is_measured=True)
    return f"Over the hours that both have, the camera gave {by_camera} and the station {by_station}."


def pattern_note(period: Period) -> str:
    """Say what the patterns are made of."""
    readings = _doubted_readings(period)
    notes = ["Means, with 90% intervals."] if len(period.hours) else []
    if len(period.hours) and period.days["training"].any():
        notes.append("Training days are left out of both.")
    if filled := int(readings.count()):
        notes.append(f"The station stands in for the camera in {plural(filled, 'hour')} of doubt.")
    if unfilled := len(readings) - filled:
        notes.append(f"For {plural(unfilled, 'hour')} of doubt there is no reading, so the air may have been worse.")
    return " ".join(notes)


def episodes_title(period: Period) -> str:
    """Count the episodes, as in `2 episodes over 35 µg/m³`."""
    if period.limit is None:
        return "Episodes"
    if len(period.episodes):
        count = plural(len(period.episodes), "episode")
    elif _doubted_readings(period).isna().any() or (period.hours.empty and period.station.empty):
        count = "No known episode"
    else:
        count = "No episode"
    return f"{count} {'of ' if period.target.classes else ''}{period.target.limit_words(period.limit)}"


def episode_words(episode: pd.Series, target: Target) -> tuple[str, str]:
    """Say when an episode was, and how bad."""
    when = span_words(episode["start"], episode["end"])
    if episode["end"] - episode["start"] < DAY:
        when += f", from {to_wall(episode['start']):%H:%M}"
    reach = "" if target.classes else "down to " if target.low_is_bad else "up to "
    parts = []
    if pd.notna(episode["camera"]):
        parts.append(f"Camera {reach}{target.words(episode['camera'])}{' (in doubt)' if episode['doubted'] else ''}")
    if pd.notna(episode["station"]):
        parts.append(f"Station {reach}{target.words(episode['station'])}")
    return f"{when} · {plural(episode['hours'], 'hour')}", " · ".join(parts)


def _doubted_readings(period: Period) -> pd.Series:
    """Give the station's reading, or NaN, for each of the camera's hours that is in doubt."""
    return period.hours["measured"][period.hours["doubt"] != ""]


def _figures(period: Period, summary: Summary, *, is_measured: bool) -> dict[str, Amount]:
    target, limit, figures = period.target, period.limit, {}
    at_least = "at least" if summary.doubted_hours else ""
    bound = "at most" if at_least and target.low_is_bad else at_least
    if not target.classes:
        figures["Mean"] = _level(target, summary.mean, bound, is_measured=is_measured)
        worst = _level(target, summary.worst_day, bound, is_measured=is_measured)
        figures["Lowest day" if target.low_is_bad else "Highest day"] = worst
    elif limit is not None:
        figures[f"Hours {target.limit_words(limit)}"] = _level(target, summary.mean, at_least)
    if limit is not None:
        figures[f"Days {target.limit_words(limit)}"] = _days_beyond(summary)
    figures["Data capture"] = Amount(_percent(100 * summary.capture), "of hours")
    return figures


def _days_beyond(summary: Summary) -> Amount:
    """Count the days beyond the limit. "At least 0" would pass for none, so then it cannot tell."""
    if not summary.days:
        return Amount()
    if summary.doubted_days and not summary.days_beyond:
        return Amount(UNKNOWN, f"({plural(summary.doubted_days, 'day')} in doubt)")
    return Amount(f"{summary.days_beyond:,.0f}", f"of {summary.days:,}", "at least" if summary.doubted_days else "")


def _level(target: Target, value: float, bound: str = "", *, is_measured: bool = False) -> Amount:
    """Write a mean. A station's keeps its decimal, which an estimate from a photo does not deserve."""
    if math.isnan(value):
        return Amount()
    if target.classes:
        return Amount(_percent(value), "", bound)
    has_decimal = is_measured and 1 <= abs(value) < 100
    return Amount(f"{value:.1f}" if has_decimal else target.number(value), target.unit, bound)


def _percent(value: float) -> str:
    return "<1%" if 0 < value < 1 else f"{value:.0f}%"
