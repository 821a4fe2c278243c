"""Show a monitor in HTML: the card for the air now, and the page for the public that holds it."""

import math
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup

from pofrm.files import ASSETS
from pofrm.monitor.clock import CLOCK_SLACK, DAY, HOUR, MINUTE, spoken, to_wall
from pofrm.monitor.history import daily_values
from pofrm.monitor.now import Now
from pofrm.monitor.series import Frame, Series
from pofrm.photos.decode import data_url
from pofrm.plots.palette import DOUBTED, Palette
from pofrm.plots.style import GREY
from pofrm.report.alerts import WARNINGS_OF_THE_AIR, doubt_words, public_message, station_words
from pofrm.report.haze import HAZE_ALONE, HAZE_SCALE, hazier_than
from pofrm.tables.aqi import INDEXES

TRUST_WORDS = {
    "ok": "",
    "unproven": "Unproven: take it as a rough guide.",
    "drifting": "Not reliable: it has drifted from the station.",
    "doubtful": "In doubt: the air may be worse than this.",
}
_PUBLIC_HOURS, _PUBLIC_DAYS = 48, 7
_NOTICEABLE = 0.02  # of a frame, in the way
_BASES = {"us": "US AQI class, from the NowCast", "india": "Indian class, from 24 hours", "europe": "European class"}
_NO_CLASS_YET = {
    "us": "No class yet: the NowCast needs two of the last three hours",
    "india": "No class yet: India's index needs 16 of the last 24 hours",
}
_ADVICE = (
    "A good time to be outdoors.",
    "Fine for most people. If pollution affects you easily, go gently with long exercise outdoors.",
    "Children, older or pregnant people, and those with heart or lung trouble should cut down on exertion outdoors.",
    "Everyone should cut down on exertion outdoors. People at risk should move their activities indoors.",
    "Avoid exertion outdoors. People at risk should stay indoors, with the windows shut.",
    "Stay indoors with the windows shut, and rest. Get medical help if breathing is hard.",
)
_REASSURING_CLASSES = 2
_ADVICE_IN_DOUBT = "If you smell smoke, or your eyes or throat sting, stay indoors and check your air quality agency."


@dataclass(frozen=True)
class Mark:
    """A bar or a tile on the public page. `text` is empty for a gap."""

    label: str
    text: str = ""
    name: str = ""
    colour: str = GREY
    value: float = math.nan
    height: float = 0.0  # from 0 to 1
    station: float | None = None  # the height of the station's reading

    @property
    def doubted(self) -> bool:
        return self.name == DOUBTED


@dataclass(frozen=True)
class BarScale:
    """The values that the bottom and the top of the hourly bars stand for."""

    bottom: float
    top: float

    def height(self, value: float) -> float:
        """Give a value's place on the scale, from 0 at the bottom to 1 at the top."""
        return (value - self.bottom) / (self.top - self.bottom)


def age_words(seconds: float) -> str:
    """Say how long ago something was. A time that is yet to come has no age."""
    for unit, size in (("days", DAY), ("hours", HOUR), ("minutes", MINUTE)):
        if seconds >= 2 * size:
            return f"{int(seconds // size):,} {unit} ago"
    return "just now" if seconds >= -CLOCK_SLACK else ""


def frame_note(frame: Frame, *, public: bool = False) -> str:
    """Say why a frame does not count, or what its estimate lacks. The public hears nothing of the model's columns."""
    if frame.repeats:
        return "Not used: it is the same picture as the frame before."
    if frame.cells["status"] == "unfamiliar":
        return "Not used: it is unlike the photos that the model knows."
    if frame.cells["status"] != "ok":
        return f"Not used: {frame.cells['reason']}."
    if not frame.usable:
        return "Not used: its time of day is missing or wrong."
    if frame.obstructed >= _NOTICEABLE:
        return f"Something hides {frame.obstructed:.0%} of the view. That part is left out."
    if (reason := frame.cells["reason"]) and not public:
        return f"{_capital(reason)}."
    return ""


def cannot_tell(now: Now) -> bool:
    """Tell whether the value now must not stand as the answer: it is doubted with no warning, or out of date."""
    current = now.current
    if current and now.too_hazy and not now.target.is_haze:
        return True
    if current is None or not current.doubt or now.target.is_haze:
        return False
    return not (current.index_class or now.target.reads_polluted(current.value))


def class_now(now: Now) -> str:
    """Name the class of the air now: the index's, the model's, or the side of the limit. It is "" if there is none."""
    if now.current is None:
        return ""
    if cannot_tell(now):
        return DOUBTED
    if now.target.index:
        return now.current.index_class or ""
    return Palette.of(now).name(now.current.value)


def tone_of(now: Now) -> str:
    """Give the colour of the air now. It is green only if the value is fresh and its trust is `ok`."""
    return GREY if now.stale else Palette.of(now).colours.get(class_now(now), GREY)


def advice(now: Now) -> str:
    """Give a line of health advice for the index class. A reassuring one needs trust, and no warning beside it."""
    current, index = now.current, now.target.index
    if current and now.too_hazy and index:
        return _ADVICE_IN_DOUBT
    if current is None or index is None or now.stale:
        return ""
    if current.index_class is None:
        return _ADVICE_IN_DOUBT if current.doubt else ""
    place = INDEXES[index].names.index(current.index_class)
    if place < _REASSURING_CLASSES:
        is_warned = any(alert.kind in WARNINGS_OF_THE_AIR for alert in now.alerts)
        trusted_enough = ("ok",) if place == 0 else ("ok", "unproven")
        if is_warned or now.trust not in trusted_enough:
            return ""
    return _ADVICE[place]


def now_card(series: Series, now: Now, *, public: bool = False) -> str:
    """Show the newest frame beside the estimate. A public page may be read much later, so its script gives the age."""
    target, current, newest = now.target, now.current, now.newest
    picture = series.picture_of_newest(newest) if newest else None
    compares = target.is_haze or (current and current.doubt) or (newest and newest.sign)
    clear_day = series.picture_of_clear_day() if compares else None
    doubt = now.sign if now.too_hazy else current and current.doubt
    name = "" if target.classes else class_now(now)
    if current and target.is_haze and (day_hazes := series.get("day_hazes")):
        name = _capital(hazier_than(current.value, day_hazes))
    return _render(
        "monitor-now.html",
        now=now,
        picture=picture and data_url(picture),
        clear_day=clear_day and data_url(clear_day),
        note=frame_note(newest, public=public) if newest else "",
        cannot_tell=cannot_tell(now),
        doubt=doubt_words(doubt) if doubt else "",
        name=name,
        basis=HAZE_ALONE if target.is_haze else _basis(now),
        advice=advice(now),
        trust="" if target.is_haze and now.trust == "unproven" else TRUST_WORDS[now.trust],
        station="" if any(alert.kind == "station_over_limit" for alert in now.alerts) else station_words(now),
        tone=tone_of(now),
        spoken=spoken,
        age=age_words((series.clock.instant(series.clock.now()) - current.instant).total_seconds())
        if current and not public
        else "",
    )


def render_public(series: Series, now: Now) -> str:
    """Make the page for the public: one file that needs nothing else, and marks itself stale if the monitor stops."""
    target, palette = now.target, Palette.of(now)
    hours, scale = hour_marks(series, now)
    days = _day_marks(series, now)
    shown = {mark.name for mark in hours + days if mark.name}
    worst = None
    if not any(mark.doubted for mark in hours):  # a doubted hour may have been worse than any other
        choose = min if target.low_is_bad else max
        worst = choose((mark for mark in hours if mark.text), key=lambda mark: mark.value, default=None)
    messages = [(alert.kind, public_message(alert, now)) for alert in now.alerts]
    return _render(
        "monitor-public.html",
        now=now,
        card=Markup(now_card(series, now, public=True)),
        warnings=[message for kind, message in messages if message and kind in WARNINGS_OF_THE_AIR],
        notes=[message for kind, message in messages if message and kind not in WARNINGS_OF_THE_AIR]
        + model_notes(series, now),
        hours=hours,
        scale=scale,
        worst=worst,
        days=days,
        legend={name: colour for name, colour in palette.colours.items() if name in shown},
        doubted=DOUBTED,
        haze_scale=HAZE_SCALE,
        zone=series.clock.zone,
        credits=series.get("credits", []),
    )


def hour_marks(series: Series, now: Now, count: int = _PUBLIC_HOURS) -> tuple[list[Mark], BarScale]:
    """Make a bar for each of the last hours up to the value now, and give the bars' scale."""
    if now.current is None:
        return [], BarScale(0, 1)
    target, palette = now.target, Palette.of(now)
    end = now.current.at - now.current.at % HOUR + HOUR
    hours = series.hours(end - count * HOUR, end).set_index("hour")
    readings = series.station(end - count * HOUR, end)
    if target.classes:
        scale = BarScale(-1, len(target.classes) - 1)
    else:
        values = [0.0, *hours["value"], *readings, now.limit or 0.0]
        scale = BarScale(0.0 - _rounded_up(-min(values)), _rounded_up(max(values)) or 1.0)
    marks = []
    for hour in range(end - count * HOUR, end, HOUR):
        label = f"{to_wall(hour):%a %H:%M}"
        station = scale.height(readings[hour]) if hour in readings.index else None
        if hour in hours.index:
            value, doubt = hours["value"][hour], hours["doubt"][hour]
            text = "cannot tell" if doubt else target.words(value)
            name, colour = palette.name(value, doubt), palette.colour(value, doubt)
            marks.append(Mark(label, text, name, colour, value, scale.height(value), station))
        else:
            marks.append(Mark(label, station=station))
    return marks, scale


def _day_marks(series: Series, now: Now) -> list[Mark]:
    if now.current is None:
        return []
    target, palette = now.target, Palette.of(now)
    end = now.current.at - now.current.at % DAY + DAY
    days = daily_values(series.hours(end - _PUBLIC_DAYS * DAY, end), target).set_index("day")
    marks = []
    for day in range(end - _PUBLIC_DAYS * DAY, end, DAY):
        label = f"{to_wall(day):%a} {to_wall(day).day}"
        if day in days.index:
            value, doubt = days["value"][day], days["doubt"][day]
            text = "●" if target.classes else target.number(value)
            marks.append(Mark(label, "?" if doubt else text, palette.name(value, doubt), palette.colour(value, doubt)))
        else:
            marks.append(Mark(label))
    return marks


def _basis(now: Now) -> str:
    """Say what the index class is made from, or why there is none."""
    current, index = now.current, now.target.index
    if current is None or index is None:
        return ""
    if current.index_value is None:
        return _NO_CLASS_YET.get(index, "")
    if current.index_class is None:
        return ""
    return f"{_BASES[index]} of {current.index_value:g}" if index == "us" else _BASES[index]


def model_notes(series: Series, now: Now) -> list[str]:
    """Tell the public what is known against the model."""
    notes = []
    if series.get("unproven") and not now.target.is_haze:
        notes.append("These estimates have not been shown to be better than a guess.")
    elif series.get("caution"):
        notes.append("These estimates may be less accurate than an air sensor should be, above all in polluted air.")
    if now.view_check != "checked":
        notes.append("This camera's model cannot check the view, so it may read smoke as clean air.")
    return notes


def _rounded_up(value: float) -> float:
    """Round a value that is not negative up to an even figure, for the end of a scale."""
    if value <= 0:
        return 0.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 3, 4, 6, 8, 10) if step * power >= value)


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _render(template: str, now: Now, **values: object) -> str:
    return templates().get_template(template).render(now=now, target=now.target, **values)


@cache
def templates() -> Environment:
    """Give the templates of the monitor's pages."""
    return Environment(loader=FileSystemLoader(ASSETS), autoescape=True, trim_blocks=True, lstrip_blocks=True)
