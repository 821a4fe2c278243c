"""Write the files on a period's air: the report, which is one HTML file that needs no network, and its episodes."""

import pandas as pd
from markupsafe import Markup
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from pofrm.analysis.downloads import to_csv
from pofrm.monitor.clock import DAY, to_wall
from pofrm.monitor.now import read_now
from pofrm.monitor.period import Period, camera_days, widened_to_station
from pofrm.monitor.series import Series
from pofrm.photos.decode import data_url
from pofrm.plots.palette import Palette
from pofrm.plots.series import calendar_figures, course_figure, pattern_figures
from pofrm.report import air
from pofrm.report.fitness import INDICATIVE
from pofrm.report.haze import HAZE_ALONE
from pofrm.report.public import model_notes, templates

EPISODE_COLUMNS = ("start", "end", "hours", "camera", "station", "camera_in_doubt", "limit", "unit")
_PICTURED_EPISODES = 6
_INDICATIVE = f"A camera is for indicative use at best. {INDICATIVE}"
_HAZE = f"This is the haze alone. {HAZE_ALONE}"


def report_name(period: Period) -> str:
    """Name the file of a period's report."""
    return f"air-{to_wall(period.start):%Y-%m-%d}-to-{to_wall(period.end - DAY):%Y-%m-%d}.html"


def render_air(series: Series, period: Period) -> str:
    """Write the report on a period."""
    now, target = read_now(series), period.target
    palette = Palette.of(now)
    subject = f"{target.title}, {air.span_words(period.start, period.end)}"
    longest = period.episodes.nlargest(_PICTURED_EPISODES, "hours").index
    episodes = [
        (*air.episode_words(episode, target), _picture(series, episode["worst_hour"]) if number in longest else "")
        for number, episode in period.episodes.iterrows()
    ]
    template = templates().get_template("air-report.html")
    return template.render(
        camera=now.name,
        facts=_training_rows(series) | _setting_rows(series),
        plotly=Markup(get_plotlyjs()),
        air=air,
        period=period,
        subject=subject,
        course=_embedded(course_figure(period, palette)),
        calendars=[_embedded(figure) for figure in calendar_figures(period, palette)],
        patterns={by: _embedded(figure) for by, figure in pattern_figures(period).items()},
        episodes=episodes,
        cautions=[*model_notes(series, now), _HAZE if target.is_haze else _INDICATIVE],
        credits=series.get("credits", []),
    )


def episodes_csv(series: Series) -> bytes:
    """List the episodes since the camera's first day, on its clock. The values are those of the worst hour."""
    days, target, limit = camera_days(series), series.target, series.limit
    if days is None or limit is None:
        return to_csv(pd.DataFrame(columns=EPISODE_COLUMNS))
    period = Period.read(series, days[0], widened_to_station(series, days)[1])
    table = period.episodes.assign(limit=limit, unit=target.unit).round(4)
    table["camera_in_doubt"] = table["doubted"]
    for name in ("start", "end"):
        table[name] = pd.to_datetime(table[name], unit="s").dt.strftime("%Y-%m-%dT%H:%M:%S")
    if target.classes:
        for name in ("camera", "station", "limit"):
            table[name] = table[name].map(dict(enumerate(target.classes)))
    return to_csv(table[list(EPISODE_COLUMNS)])


def _training_rows(series: Series) -> dict[str, str]:
    model, target = series.model, series.target
    rows = {"Model": model.name}
    if len(series.models) > 1:
        rows["Model"] += f", the latest of {len(series.models):,} in this series"
    if days := series.get("training", {}).get(str(model.number), {}).get("days"):
        rows["Days"] = f"{len(days):,}, from {air.span_words(days[0], days[-1] + DAY)}"
    if target.trained_readings and not target.classes:
        rows["Readings"] = f"{target.number(target.trained_readings[0])} to {target.words(target.trained_readings[1])}"
    return rows


def _setting_rows(series: Series) -> dict[str, str]:
    limit = "None" if series.limit is None else series.target.limit_words(series.limit)
    return {"Limit": limit[0].upper() + limit[1:], "Times": series.clock.zone or "On the camera's clock"}


def _picture(series: Series, hour: int) -> str:
    found = series.picture_of_hour(int(hour))
    return data_url(found[1]) if found and found[1] else ""


def _embedded(figure: Figure) -> Markup:
    figure.update_layout(font_size=11)
    config = {"displayModeBar": False, "responsive": True}
    height = f"{figure.layout.height}px"
    return Markup(figure.to_html(full_html=False, include_plotlyjs=False, config=config, default_height=height))
