"""Read one date, clock time or range of hours, as it is written in a cell, a file's name or a setting."""

import re
import unicodedata
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from pofrm.errors import PofrmError
from pofrm.tables.headings import quoted

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january jan januar janvier janv enero ene gennaio gen janeiro januari",
            "february feb februar fevrier fevr fev febrero febbraio fevereiro februari",
            "march mar marz mrz mars marzo marco maart mrt",
            "april apr avril avr abril abr aprile",
            "may mai mayo maggio mag maio mei",
            "june jun juni juin junio giugno giu junho",
            "july jul juli juillet juil julio luglio lug julho",
            "august aug aout agosto ago augustus",
            "september sep sept septembre septiembre settembre set setembro",
            "october oct oktober okt octobre octubre ottobre ott outubro out",
            "november nov novembre noviembre novembro",
            "december dec dezember dez decembre diciembre dic dicembre dezembro",
        ),
        1,
    )
    for name in names.split()
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/.:_ 年] ?(?P<month>\d\d?|[a-z]+)[-/.:_ 月] ?(?P<day>\d\d?)(?!\d)日?",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?=(?:\d\d){0,3}(?!\d))",
        rf"(?P<day>\d\d?)(?P<mark>[-/._ ]) ?(?P<month>\d\d?)(?P=mark) ?{_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?:of |de )?(?P<month>[a-z]+)[-/., ]*(?:de )?{_YEAR}",
        rf"(?P<month>[a-z]+)[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+{_YEAR}",
    )
]
_CLOCK = re.compile(
    r"(?:(?P<hour>\d\d?)(?:(?:[:.h_]|-(?=\d\d(?:-\d\d)?$))(?P<minute>\d\d)(?:[:.m_-](?P<second>\d\d)(?![:\d])"
    r"(?:[.,]\d+)?)?)?|(?P<packed>\d{3,4}|\d{6})(?:\.\d+)?)"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?)?"
    r" ?(?:[a-z]{1,5}(?:/[a-z_]+)?)? ?(?:[-+]\d\d?(?::?\d\d)?)?(?: ?[(\[][a-z/_ ]+[)\]]| [a-z]{2,5})?"
)
_CLOCK_INSIDE = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?(?: [a-z]{3,4}(?= \d{4}$))?,?")


class WrittenDate(NamedTuple):
    """A date as written. Where `mark` is set it is like 01/02/2025, and `day` and `month` may have to swap."""

    year: int
    month: int
    day: int
    clock: timedelta | None = None
    mark: str = ""
    short_year: bool = False

    def read(self, order: str = "dmy") -> datetime | None:
        """Build the time in the order `dmy`, `mdy` or `ymd`. None if the calendar has no such day."""
        year, month, day = self.year, self.month, self.day
        if self.mark and order == "mdy":
            month, day = day, month
        elif self.mark and self.short_year and order == "ymd":
            year, day = 2000 + day, year % 100
        try:
            return datetime(year, month, day) + (self.clock or timedelta())
        except ValueError:
            return None


def _plain(text: str) -> str:
    if not text.isascii():
        text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return " ".join(text.lower().split()).lstrip("=").strip("\"'")


def read_month(text: str) -> int | None:
    """Read the number of a month from `3`, `Mar` or `März`."""
    return int(text) if text.isdecimal() and len(text) <= 2 else _MONTHS.get(_plain(text).rstrip("."))


def full_year(year: int) -> int:
    """Add the century to a year of two digits."""
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


@lru_cache(maxsize=4096)
def read_clock(text: str) -> timedelta | None:
    """Read `9`, `9:30`, `0930`, `9.30 pm` or `24:00` as the time since midnight. A zone is dropped."""
    match = _CLOCK.fullmatch(_plain(text))
    if not match:
        return None
    if packed := match["packed"]:
        packed = packed.zfill(4)
        hour, minute, second = int(packed[:2]), int(packed[2:4]), int(packed[4:] or 0)
    else:
        hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        return None
    return timedelta(hours=hour, minutes=minute, seconds=second)


def clock_after_date(text: str) -> timedelta | None:
    """Read the clock time in what follows a date, such as `at 9:30` or `9時30分`."""
    text = re.sub(r"(?<=\d)[時时시] ?(?=\d)|(?<=\d)[分분] ?(?=\d)", ":", unicodedata.normalize("NFC", text))
    text = re.sub(r"^(?:上午|午前|오전) ?(.*)", r"\1 am", re.sub(r"^(?:下午|午後|오후) ?(.*)", r"\1 pm", text))
    return read_clock(text.removeprefix("at ").rstrip("時时시分분秒초"))


def read_date(text: str) -> WrittenDate | None:
    """Read a date, with or without a clock time. None if the text is anything else."""
    if len(text) > 80:
        return None
    text = _WEEKDAY.sub("", _plain(text))
    if written := _date_then_clock(text):
        return written
    if clock := _CLOCK_INSIDE.search(text):
        date = " ".join(f"{text[: clock.start()]} {text[clock.end() :]}".split())
        return _date_then_clock(f"{date} {clock[0].rstrip(',')}")
    return None


def _date_then_clock(text: str) -> WrittenDate | None:
    for pattern in _DATES:
        if not (match := pattern.match(text)):
            continue
        month, year, day = read_month(match["month"]), full_year(int(match["year"])), int(match["day"])
        rest = text[match.end() :].lstrip("t ,._-:")
        clock = clock_after_date(rest) if rest else None
        if month and month <= 31 and 1 <= day <= 31 and 1900 <= year < 2200 and (clock is not None or not rest):
            mark = match["mark"] if "mark" in pattern.groupindex else ""
            return WrittenDate(year, month, day, clock, mark, len(match["year"]) == 2)
    return None


def parse_hours(text: str) -> tuple[float, float]:
    """Read the first and last hour of `8-17`, `8:30-17:00` or `8.5-17`."""
    parts = text.lower().replace("–", "-").replace("to", "-").split("-")
    hours = [_hour(part.strip()) for part in parts]
    if len(hours) != 2 or hours[0] is None or hours[1] is None:
        raise PofrmError(f"The hours {quoted(text)} are not a range between 0 and 24, such as 8-17 or 8:30-17:00")
    return hours[0], hours[1]


def _hour(text: str) -> float | None:
    if text.replace(".", "", 1).isdecimal() and float(text) <= 24:
        return float(text)
    clock = read_clock(text)
    return None if clock is None else clock.total_seconds() / 3600


def within_hours(time: datetime, hours: tuple[float, float]) -> bool:
    """Whether a time lies in the range, to the minute and with both ends. A range like 22-4 passes midnight."""
    first, last = (round(hour * 60) for hour in hours)
    minute = time.hour * 60 + time.minute
    return first <= minute <= last if first <= last else minute >= first or minute <= last
