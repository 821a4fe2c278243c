"""Read the capture time in a photo's name or folders."""

import re
import unicodedata
from datetime import datetime, timedelta

from pofrm.tables.dates import WrittenDate, full_year, read_clock, read_month
from pofrm.tables.zones import zone_in

_YEAR = r"(?P<year>19[89]\d|20\d\d)"
_DATES = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"(?<!\d){_YEAR}(?P<gap>[-_./ ])(?P<month>\d\d?|[a-z]{{3,9}})(?P=gap)(?P<day>\d\d?)(?!\d)",
        rf"(?<!\d){_YEAR}/?(?P<month>\d\d)/?(?P<day>\d\d)(?=(?:\d{{2}}|\d{{4}}|\d{{6}}|\d{{9}})?(?!\d))",
        rf"(?<!\d){_YEAR}-(?P<month>\d\d)/(?P<day>\d\d)(?=/)",
        rf"(?<!\d)(?P<day>\d\d?)[-_. ]?(?P<month>[a-z]{{3,9}})[-_. ]?{_YEAR}(?!\d)",
        rf"(?<![a-z])(?P<month>[a-z]{{3,9}})[-_. ]?(?P<day>\d\d?)[-_., ]+{_YEAR}(?!\d)",
        rf"(?<!\d)(?P<day>\d\d?)(?P<mark>[-_.])(?P<month>\d\d?)(?P=mark){_YEAR}(?!\d)",
    )
]
_CLOCK = re.compile(
    r"(?:[-_ T/,.]*|\s[^\d/]{1,10}\s(?=[\d.:]+\s?[ap]m)|\s(?:at|um|à|a las)\s)"
    r"(?:(?P<hour>\d\d|\d(?=[.:h]))(?P<mark>[-_.:h])(?P<minute>\d\d)(?:(?:(?P=mark)|m)(?P<second>\d\d)(?!\d))?"
    r"|(?P<packed>\d{6}|\d{4})(?:(?<=\d{6})\d{3})?|(?P<whole>\d\d?)(?=h|\s?[ap]m))(?!\d)(?:\s?(?P<half>[ap]m)(?![a-z]))?",
    re.I,
)
# Clock times that a camera's name, a channel or more folders keep apart from their date.
_LATER_CLOCKS = [
    re.compile(pattern, re.I)
    for pattern in (
        r"(?<![\d.:])(\d\d)(?P<mark>[-.:])(\d\d)(?P=mark)(\d\d)(?!\d|\.\d+\.)",
        r"(?<![\da-z])(\d\d)(?P<mark>[_/])(\d\d)(?P=mark)(\d\d)(?![\d/]|_\d\d(?!\d))",
        r"(?<!\d)(\d\d)(?P<mark>[h:])(\d\d)(?:m(\d\d))?(?!\d)",
        r"/(\d\d)(?P<mark>/)(\d\d)(?:[-._]?(\d\d))?(?![\d/])",
        r"/(?!im(?:g|age)|dsc|frame|pic|photo)[a-z][^/]*[-_ ](0[1-9]|[12]\d)(?P<mark>)(\d\d)(\d\d)$",
    )
]
# The half of the day on a 12-hour clock, after the time or as a word before it. PM 2.5 is none.
_HALF_AFTER = re.compile(r"(?<=\d)[-_\s]?([ap])\.?\s?m(?![a-z\d]|[-_ ](?:2[._]?5|10)(?!\d))\.?", re.I)
_HALF_BEFORE = re.compile(r"(?:上午|午前|오전|(?P<afternoon>下午|午後|오후))[-_\s]?(?P<clock>\d+(?:[-_.:]\d\d){0,2})")
_SHORT_YEARS = [
    re.compile(pattern, re.I)
    for pattern in (
        r"(?<![\d.])(?P<year>[1-3]\d)(?P<gap>[-_]?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d)"
        r"(?=[-_ T]\d\d[-_.:]?\d\d[-_.:]?\d\d)",
        r"(?<![\d.])(?P<day>\d\d)\.(?P<month>\d\d)\.(?P<year>[1-3]\d)(?=[_ ]\d\d[-_.:]?\d\d)",
    )
]
_UNIX = re.compile(
    r"(?:[a-z][^/]*[-_ ]|[a-z]+|\d{1,3}[-_])?(1[2-9]\d{8})(?:\d{3}|\.\d+)?(?:[-_ ](?:[a-z]*\d{0,3}|[-+]\d+))?", re.I
)
_PIXEL = re.compile(r"PXL_\d{8}_\d{9}", re.I)  # these phones name their photos in UTC
_ZONE = re.compile(
    r"\d(?:(Z|[-_ ]?UTC|[-_ ]?GMT)(?![a-z\d+]|-\d)|(?<=\d\d)(\+\d\d:?\d\d|-\d\d:\d\d(?<=:\d\d-\d\d:\d\d))(?!\d))"
)
_SUFFIX = re.compile(r"\.[a-z][a-z0-9]{1,4}$", re.I)


class DateOnly(datetime):
    """A capture date without a time of day. It sorts as midnight, but must not be matched or filtered as that."""

    def isoformat(self, sep: str = "T", timespec: str = "auto") -> str:
        return self.date().isoformat()


def read_iso(text: str) -> datetime:
    """Read a time that `isoformat` wrote. A date alone gives a `DateOnly`."""
    return (DateOnly if len(text) == len("2025-03-17") else datetime).fromisoformat(text)


def write_time(time: datetime | None, zone: str | None) -> str | None:
    """Write a capture time with its offset from UTC, as in `2025-03-17T10:00:00-04:00`."""
    return time.isoformat() + (zone or "").removeprefix("UTC") if time else None


def read_time(text: str | None) -> tuple[datetime | None, str | None]:
    """Read the capture time and the zone that `write_time` wrote."""
    if not text:
        return None, None
    time, offset = text[:-6], text[-6:]
    return (read_iso(time), f"UTC{offset}") if re.fullmatch(r"[-+]\d\d:\d\d", offset) else (read_iso(text), None)


def time_from_name(file: str) -> datetime | None:
    """Read the time in a file's name, or else in its folders. A date alone gives a `DateOnly`.

    A date like 01-02-2025, which could be read in two ways, gives None.
    """
    path = _SUFFIX.sub("", file.replace("\\", "/"))
    starts = [0, *(slash.end() for slash in re.finditer("/", path))]
    name = path[starts[-1] :]
    time = next(filter(None, (_search(path[start:]) for start in reversed(starts))), None)
    if time and not isinstance(time, DateOnly) and _search(name):
        return time
    if unix := _unix_time(name):
        return unix
    short = _with_short_year(name)
    return short if short and (time is None or abs(short - time) < timedelta(days=2)) else time


def zone_in_name(file: str, time: datetime | None) -> str | None:
    """Find the zone of a photo's time, if its name gave it: in Unix time, as a Pixel's, or with `Z` or `+05:30`."""
    if time is None or isinstance(time, DateOnly):
        return None
    name = _SUFFIX.sub("", file.rpartition("/")[2])
    if _unix_time(name) == time or (_PIXEL.search(name) and time_from_name(file) == time):
        return "UTC"
    match = _ZONE.search(name)
    if not match or time_from_name(file) != time:
        return None
    return "UTC" if match[1] else zone_in(match[2]) or None


def _unix_time(name: str) -> datetime | None:
    match = _UNIX.fullmatch(name)
    return datetime(1970, 1, 1) + timedelta(seconds=int(match[1])) if match else None


def _with_short_year(name: str) -> datetime | None:
    """Cameras write 25-03-17_09-02-07 from the year down. Only a full time after it tells that it is a date."""
    for pattern in _SHORT_YEARS:
        if (match := pattern.search(name)) and (clock := _clock(name[match.end() :])) is not None:
            return WrittenDate(full_year(int(match["year"])), int(match["month"]), int(match["day"]), clock).read()
    return None


def _search(text: str) -> datetime | None:
    for pattern in _DATES:
        for match in pattern.finditer(text):
            month, mark = read_month(match["month"]) or 0, match.groupdict().get("mark", "")
            clock = _clock(text[match.end() :])
            written = WrittenDate(int(match["year"]), month, int(match["day"]), clock, mark)
            orders = ("dmy",) if mark == "." else ("dmy", "mdy")
            if len(times := {written.read(order) for order in orders} - {None}) == 1:
                time = times.pop()
                return DateOnly.combine(time, time.time()) if time and clock is None else time
    return None


def _clock(rest: str) -> timedelta | None:
    """The clock time after a date."""
    rest = _HALF_BEFORE.sub(
        lambda match: match["clock"] + ("pm" if match["afternoon"] else "am"), unicodedata.normalize("NFC", rest)
    )
    rest = _HALF_AFTER.sub(r"\1m", rest)
    if re.match(r"\d\d(?!\d|[ap]m)(?![-_.:h]\d\d)", rest, re.I):
        return read_clock(rest[:2])
    match = _CLOCK.match(rest)
    if not match or not (match["second"] or match["packed"] or match["half"]):
        for pattern in _LATER_CLOCKS:
            if later := pattern.search(rest):
                half = re.match(r"(?:[ap]m(?![a-z\d]))?", rest[later.end() :], re.I)
                if (clock := read_clock(f"{later[1]}:{later[3]}:{later[4] or '00'}{half and half[0]}")) is not None:
                    return clock
    if not match:
        return None
    digits = match["packed"] or match["whole"] or f"{match['hour']}:{match['minute']}:{match['second'] or '00'}"
    return read_clock(digits + (match["half"] or ""))
