"""Read the headings of a wide table as the points of a grid."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from pofrm.tables.dates import read_clock
from pofrm.tables.parsing.numbers import read_numeral

Points = dict[str, float]  # by heading, in the order of the columns

_HEADING = re.compile(r"(\D*?)([-−]?\d(?:[\d.,]|[\s']\d{3})*(?:e[-+]?\d+)?)(\D*)", re.I)
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?")
_HALF_DAY = re.compile(r"\d\d?(?::\d\d){0,2} ?[ap]\.?m\.?", re.I)
_SECONDS = {
    r"s|sec(?:ond)?s?": 1,
    r"min(?:ute)?s?": 60,
    r"h|hrs?|hours?": 3600,
    r"d|days?": 86_400,
    r"wks?|weeks?": 604_800,
}
_TIME = "time"  # stands for any unit of time, so that `90 min` and `2 h` are of one set
_FEWEST_NUMBERS = 3
_FEWEST_WORDED = 6  # headings such as X850; PM1, PM2.5, PM4 and PM10 are no curve


class _Parts(NamedTuple):
    """A heading such as `spec.500 nm`, taken apart."""

    before: str
    number: str
    after: str


def point_sets(headings: Sequence[str], decimal: str = ".") -> dict[str, Points]:
    """Find each set of headings that are the points of a grid, such as `850`, `X850`, `850 nm` or `09:30`.

    A set is named by the words around its numbers. `decimal` is the table's decimal mark, which counts where the
    headings do not show their own.
    """
    sets: dict[str, Points] = {}
    if len(hours := _hours(headings)) >= _FEWEST_NUMBERS:
        sets["clock times"] = hours
    for words, alike in _alike([heading for heading in headings if heading not in hours]).items():
        if len(alike) >= (_FEWEST_WORDED if any(words) else _FEWEST_NUMBERS):
            name = " ".join(filter(None, (word.strip(" ._-=[]()") for word in words))) or "numbers"
            sets[next(iter(alike)) if name in sets else name] = _points(alike, decimal)
    return sets


def is_numbered(heading: str) -> bool:
    """Tell whether a heading holds one number, with or without words around it."""
    return _take_apart(heading) is not None


def lookalikes(points: Points, headings: Sequence[str]) -> list[str]:
    """Find the headings right beside a set that may be more of its points, such as `1.1 µm` after `1000 nm`."""
    places = [at for at, heading in enumerate(headings) if heading in points]
    own = _take_apart(headings[places[0]])
    beside = [headings[at] for at in range(max(places[0] - 1, 0), min(places[-1] + 2, len(headings)))]
    others = {heading: _take_apart(heading) for heading in beside if heading not in points}
    start = own.before.lower() if own else None
    return [heading for heading, parts in others.items() if parts and parts.before.lower() == start]


def is_in_order(numbers: Iterable[float]) -> bool:
    """Tell whether some numbers only rise, or only fall."""
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return all(step >= 0 for step in steps) or all(step <= 0 for step in steps)


def _hours(headings: Sequence[str]) -> Points:
    """Read clock times as hours. Columns that run over midnight count on, so that 01:00 is 25."""
    hours = {}
    for heading in headings:
        if parts := _CLOCK.fullmatch(heading.strip()):  # a time since the start may be past 24:00
            hours[heading] = int(parts[1]) + int(parts[2]) / 60 + int(parts[3] or 0) / 3600
        elif _HALF_DAY.fullmatch(heading.strip()) and (clock := read_clock(heading)) is not None:
            hours[heading] = clock.total_seconds() / 3600
    first = next(iter(hours.values()), 0.0)
    overnight = {heading: hour + 24 * (hour < first) for heading, hour in hours.items()}
    return overnight if list(overnight.values()) == sorted(overnight.values()) else hours


def _take_apart(heading: str) -> _Parts | None:
    match = _HEADING.fullmatch(heading.strip())
    if not match or not read_numeral(match[2]) or match[1] == "Column ":  # the name of a column that has none
        return None
    return _Parts(*(part.strip() for part in match.groups()))


def _alike(headings: Sequence[str]) -> dict[tuple[str, str], dict[str, _Parts]]:
    """Group the numbered headings by their words."""
    groups: dict[tuple[str, str], dict[str, _Parts]] = defaultdict(dict)
    for heading, parts in _with_minus_signs_of_r(headings).items():
        groups[parts.before, _TIME if _seconds(parts.after) else parts.after][heading] = parts
    return groups


def _with_minus_signs_of_r(headings: Sequence[str]) -> dict[str, _Parts]:
    """Take the headings apart. R writes −4 as `X.4`, which shows in that such headings count down."""
    parts = {heading: each for heading in headings if (each := _take_apart(heading))}
    for before in {each.before for each in parts.values() if each.before.endswith(".")}:
        dotted = [heading for heading, each in parts.items() if each.before == before]
        sizes = [_points({heading: parts[heading]}, ".")[heading] for heading in dotted]
        following = next(iter(headings[headings.index(dotted[-1]) + 1 :]), "")
        leads_on = following in parts and parts[following].before == before[:-1]
        stand_alone = before == "X." and len(dotted) > 1
        if sizes == sorted(sizes, reverse=True) and (leads_on or stand_alone):
            parts |= {each: _Parts(before[:-1], f"-{parts[each].number}", parts[each].after) for each in dotted}
    return parts


def _points(alike: dict[str, _Parts], decimal: str) -> Points:
    """Read the numbers of one set. Times are in the smallest unit that the set has."""
    # The dash of `Day-1` is no minus, unless another heading does without it, as `lag0` does after `lag-1`.
    dashed = all(re.match(r"\D*[^\W\d_][-−]\d", heading) for heading in alike)
    numbers = _numbers([parts.number[1:] if dashed else parts.number for parts in alike.values()], decimal)
    units = [_seconds(parts.after) or 1 for parts in alike.values()]
    return {heading: number * (unit // min(units)) for heading, number, unit in zip(alike, numbers, units, strict=True)}


def _numbers(texts: list[str], decimal: str) -> list[float]:
    """Read numbers with the decimal mark that suits all of them and keeps them in order, as in `975`, `1.000`."""
    numerals = [numeral for text in texts if (numeral := read_numeral(text))]
    point, comma = [each.point for each in numerals], [each.comma for each in numerals]
    ways = [point, comma] if decimal == "." else [comma, point]
    whole_ways = [[number for number in way if number is not None] for way in ways if None not in way]
    mixed = [first if first is not None else second or 0.0 for first, second in zip(*ways, strict=True)]
    return next(iter([*filter(is_in_order, whole_ways), *whole_ways]), mixed)


def _seconds(unit: str) -> int | None:
    """Give the length of a unit of time."""
    return next((length for pattern, length in _SECONDS.items() if re.fullmatch(pattern, unit, re.I)), None)
