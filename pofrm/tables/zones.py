"""Read time zones as users and tables name them, and convert between a wall clock and UTC."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from itertools import pairwise
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from pofrm.errors import PofrmError

LOCAL_STANDARD = "LST"  # the camera's own zone, without summer time

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+−])\s*(\d{1,2})(?::?([0-5]\d))?", re.I)
# Hours from UTC. Some abbreviations are in use in several parts of the world.
_ABBREVIATIONS: dict[str, tuple[float, ...]] = {
    **dict.fromkeys(("UTC", "GMT", "WET"), (0,)),
    **dict.fromkeys(("CET", "MEZ", "WAT"), (1,)),
    **dict.fromkeys(("CEST", "MESZ", "EET", "SAST"), (2,)),
    **dict.fromkeys(("EEST", "MSK", "EAT"), (3,)),
    **dict.fromkeys(("ICT", "WIB"), (7,)),
    **dict.fromkeys(("HKT", "SGT", "AWST", "BJT"), (8,)),
    **dict.fromkeys(("JST", "KST"), (9,)),
    **{"BST": (1, 6), "PKT": (5,), "IST": (5.5, 2, 1), "NPT": (5.75,), "ACST": (9.5,), "ACDT": (10.5,)},
    **{"AEST": (10,), "AEDT": (11,), "NZST": (12,), "NZDT": (13,), "BRT": (-3,), "ADT": (-3,), "AST": (-4, 3)},
    **{"EDT": (-4,), "EST": (-5,), "CDT": (-5,), "CST": (-6, 8), "MDT": (-6,), "MST": (-7,), "PDT": (-7,)},
    **{"PST": (-8, 8), "AKDT": (-8,), "AKST": (-9,), "HST": (-10,)},
}
_REGIONS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc"
_STATED = [
    re.compile(rf"\b(?:{_REGIONS})(?:/[A-Z][\w+-]+){{1,2}}"),
    re.compile(r"(?<![a-z])(?:UTC|GMT) ?[-+−] ?\d\d?(?::?[0-5]\d)?(?!\d)", re.I),
    re.compile(rf"(?<![A-Za-z])(?:{'|'.join(_ABBREVIATIONS)}|{LOCAL_STANDARD})(?![A-Za-z])"),
    re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])|(?<=[a-z])(?:UTC|Utc|GMT)$"),
]
_AFTER_CLOCK = re.compile(
    r"(?:\d:\d\d|(?:^|T)\d{4,6}(?=[z+]|-\d{4}))(?:[.,]\d+)? ?(?:[ap]m ?)?(?:(z)|([-+]\d\d(?::?\d\d)?))(?![\w:])", re.I
)
_NOT_OF_THE_DATA = re.compile(
    r"generated|exported|printed|downloaded|created|retrieved|\d:\d\d(?<![-+]\d\d:\d\d)", re.I
)
_DAY = np.timedelta64(1, "D")


def parse_zone(text: str) -> tzinfo:
    """Read a zone such as Europe/Rome, or an offset such as UTC+1."""
    text = text.strip()
    try:
        if text.upper() in ("UTC", "GMT", "Z"):
            return UTC
        if match := _OFFSET.fullmatch(text):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(offset if match[1] == "+" else -offset)
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise PofrmError("must be a zone such as Europe/Rome, or an offset such as UTC+1") from error


def stated_zone(label: str, camera: tzinfo) -> tzinfo:
    """Read the zone that a table names. Of the meanings of `CST` or `IST`, the one nearest the camera's counts."""
    standard = min(camera.utcoffset(datetime(2025, month, 15)) or timedelta() for month in (1, 7))
    if label == LOCAL_STANDARD:
        return timezone(standard)
    if label in _ABBREVIATIONS:
        offsets = (timedelta(hours=hours) for hours in _ABBREVIATIONS[label])
        return timezone(min(offsets, key=lambda offset: abs(offset - standard)))
    return parse_zone(label)


def is_utc(label: str) -> bool:
    """Tell whether a zone, as a table or a user names it, is UTC all year."""
    return label != LOCAL_STANDARD and stated_zone(label, UTC).utcoffset(None) == timedelta()


def zone_showing(times: Sequence[datetime]) -> str | None:
    """Find a zone whose clocks showed all these times, each with its offset. None if they are of several places."""
    if len({time.utcoffset() for time in times}) == 1:
        return str(times[0].tzinfo)
    hours = {(time.date(), time.hour, time.utcoffset()): time for time in times}.values()
    for name in _places():
        zone = ZoneInfo(name)
        if all(time.astimezone(zone).utcoffset() == time.utcoffset() for time in hours):
            return name
    return None


@cache
def _places() -> list[str]:
    return sorted(name for name in available_timezones() if re.match(f"(?:{_REGIONS})/", name))


def zone_in(text: str) -> str:
    """Find the zone that a heading, a cell or a note names, or ""."""
    if match := _AFTER_CLOCK.search(text):
        return _checked("UTC" if match[1] else f"UTC{match[2]}")
    if _OFFSET.fullmatch(text) and text[0] in "-+":
        return _checked(f"UTC{text}")
    for pattern in _STATED:
        if (match := pattern.search(text)) and (label := _checked(match[0] if "/" in match[0] else match[0].upper())):
            return label.replace(" ", "")
    return LOCAL_STANDARD if re.search(r"local standard time|ora solare", text, re.I) else ""


def _checked(label: str) -> str:
    try:
        stated_zone(label, UTC)
    except PofrmError:
        return ""
    return label


def zone_in_notes(notes: Sequence[Sequence[str]]) -> str:
    """Find the zone that titles and footers give for the data. The time of the export does not count."""
    for names, values in pairwise(notes):
        for name, value in zip(names, values, strict=False):
            if re.fullmatch(r"utc.?offset.?sec\w*", name, re.I) and re.fullmatch(r"-?\d{1,5}", value):
                return _checked(str(timezone(timedelta(seconds=int(value) % 86400 - 86400 * (int(value) < 0)))))
    for cells in notes:
        line = " ".join(cell for cell in cells if not re.search(r"utc.?offset", cell, re.I))
        zone = "" if _NOT_OF_THE_DATA.search(line) else zone_in(line)
        if zone and not (zone in ("UTC", "GMT") and re.search(r"\b(?:local|not)\b", line, re.I)):
            return zone
    return ""


def to_universal(times: np.ndarray, zone: tzinfo, second: np.ndarray | None = None) -> np.ndarray:
    """Convert wall-clock times to UTC. In the hour that comes twice, `second` marks the times of the later one."""
    offsets = _offsets(times, lambda time: zone.utcoffset(time))
    if second is not None and second.any():
        offsets[second] = _offsets(times[second], lambda time: zone.utcoffset(time.replace(fold=1)))
    return times - offsets


def to_wall_clock(times: np.ndarray, zone: tzinfo) -> np.ndarray:
    """Convert times in UTC to those that a clock in this zone shows."""
    return times + _offsets(times, lambda time: time.replace(tzinfo=UTC).astimezone(zone).utcoffset())


def _offsets(times: np.ndarray, offset_at: Callable[[datetime], timedelta | None]) -> np.ndarray:
    """Asks once for each day, and for each time only on the days when the clocks change."""

    def ask(moments: np.ndarray) -> np.ndarray:
        return np.array([offset_at(each) for each in moments.astype("M8[s]").tolist()], "m8[s]")

    known = (times > np.datetime64("1800")) & (times < np.datetime64("2300"))
    days, day_of = np.unique(times[known].astype("M8[D]"), return_inverse=True)
    morning = ask(days)
    known_offsets, changing = morning[day_of], (morning != ask(days + _DAY))[day_of]
    known_offsets[changing] = ask(times[known][changing])
    offsets = np.zeros(len(times), "m8[s]")
    offsets[known] = known_offsets
    return offsets
