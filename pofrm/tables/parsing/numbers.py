"""Read numbers as people write them: with decimal commas, thousands marks, units, and many words for missing."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pofrm.tables.parsing.cells import are_few, floats, matching
from pofrm.tables.units import conversion, read_unit

UNIT = (
    r"(?:[µμumn]?g ?/ ?n?m\^?[3³]|[µμum]g ?m-3|pp[mb]v?|%(?: ?rh)?|[°º] ?[cf]?|deg(?:rees?)? ?[cf]?|[hk]?pa|mbar|mmhg"
    r"|m/s|km/h|mph|[mk]?m|w/m\^?[2²])"
)
_SENTINEL = rf"[-−](?:99+(?:[.,][09]+)?|9+[, ']999(?:[.,]0+)?|9\.999,0+|9[.,]9+0*e\+?0*[1-5]) ?{UNIT}?"
MISSING = re.compile(rf"|n[./]?a\.?|nan|nat|null|<na>|\\n|missing|no ?data|[-–—−.?*]+|#[a-z/0]+[!?]|#n/a|{_SENTINEL}")
NO_READING = re.compile(
    r"none|nil|n[./]?d\.?|n\.?v\.?|k\.?a\.?|unknown|not (?:available|measured|recorded)|inva?li?d|offline|down|error"
    r"|unavailable|calib\w*|maint\w*|<samp|[-+]?inf|x|/|mm?|nr|9{6,}"
)
_NUMERAL = re.compile(rf"(?:([<≤>≥])=? ?)?([-+]?)([.,]?\d[\d.,' ]*?)(e[-+]?\d+)? ?(?:({UNIT})|v)?", re.I)
_WHOLE = re.compile(r"-?\d{1,15}")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{2,3}})*[{mark}]\d{{3}}") for mark in ".,' "}
_SIGNS = str.maketrans("−–’", "--'")
_PLAIN = r"-?\d{1,15}(?:[.,]\d{1,25})?(?:e[-+]?\d\d?)?"
_GROUPED_OR_DECIMAL = r"-?[1-9]\d{0,2}[.,]\d{3}"


class Numeral(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma, or None where it cannot be read that way."""

    point: float | None
    comma: float | None
    unit: str = ""


def is_missing(cell: str, *, in_numbers: bool = False) -> bool:
    """Whether a cell stands for no value. Words such as `None` do so only among numbers: they can name a class."""
    cell = cell.lower()
    return bool(MISSING.fullmatch(cell) or (in_numbers and NO_READING.fullmatch(cell)))


def read_numeral(cell: str) -> Numeral | None:
    """Read a cell as a number, with either decimal mark. None if it is no number.

    A reading below the detection limit, such as `<2`, counts as half of it. One like `>20000` counts as its limit.
    A `V` after a number, for variable or valid, leaves it as it is. Other letters may mean that it is suspect.
    """
    if _WHOLE.fullmatch(cell):
        return Numeral(float(cell), float(cell))
    if len(cell) > 60:
        return None
    match = _NUMERAL.fullmatch(unicodedata.normalize("NFKC", cell).translate(_SIGNS).lstrip("'=").strip('"'))
    if not match:
        return None
    bound, sign, digits, exponent, unit = match.groups("")

    def value(decimal: str) -> float | None:
        whole, _, fraction = digits.partition(decimal)
        if whole and not whole.isdecimal():
            mark = next(character for character in whole if not character.isdecimal())
            if not _GROUPED[mark].fullmatch(whole):
                return None
            whole = whole.replace(mark, "")
        if fraction and not fraction.isdecimal():
            return None
        number = float(f"{sign}{whole}.{fraction}{exponent}")
        if bound in ("<", "≤"):
            number /= 2
        return number if math.isfinite(number) else None

    point, comma = value("."), value(",")
    if point is None and comma is None:
        return None
    return Numeral(point, comma, unit and (read_unit(unit) or unit.lower().replace(" ", "")))


@dataclass(frozen=True, eq=False)
class Numerals:
    """For each distinct cell, its value with a decimal point and with a decimal comma, or NaN where it has none."""

    point: np.ndarray
    comma: np.ndarray
    counts: np.ndarray  # of the rows that hold it
    unit: str  # that the cells are written with

    @property
    def readable(self) -> np.ndarray:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def two_ways(self) -> np.ndarray:
        """Which cells have two different values, as `1,234` has."""
        return ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cells cannot do without. A stray among many cells with a mark does not count."""
        needs = {".": np.isnan(self.comma) & self.readable, ",": np.isnan(self.point) & self.readable}
        rows = {mark: self.counts[cells].sum() for mark, cells in needs.items()}
        marked = sum(rows.values()) + self.counts[self.two_ways].sum()
        return {mark for mark, count in rows.items() if count and not (marked > 4 and are_few(count, marked))}

    def values(self, mark: str | None) -> np.ndarray:
        """Give each cell's value. One that can be read in two ways is NaN, unless `mark` says which."""
        values = np.where(np.isnan(self.point), self.comma, self.point)
        if mark is None:
            return np.where(self.two_ways, np.nan, values)
        return np.where(self.two_ways, self.point if mark == "." else self.comma, values)


def read_numerals(cells: pd.Categorical, headed_unit: str) -> Numerals:
    """Read a column of numbers, in the unit that most of them are written with, or else in that of their heading.

    Cells in another unit are converted. Where they cannot be, they are no numbers.
    """
    texts = cells.categories
    counts = np.bincount(cells.codes, minlength=len(texts))
    point, comma = np.full((2, len(texts)), np.nan)
    plain = matching(texts, _PLAIN)
    point[plain] = comma[plain] = floats(texts[plain])
    grouped = np.where(matching(texts, _GROUPED_OR_DECIMAL), np.round(point * 1000), np.nan)
    comma = np.where(matching(texts, r".*\..*"), grouped, comma)
    point = np.where(matching(texts, ".*,.*"), grouped, point)
    unusual = np.flatnonzero(~plain & matching(texts, r"\PL*\p{Nd}.*"))
    numerals = {at: numeral for at in unusual if (numeral := read_numeral(texts[at]))}
    units: Counter[str] = Counter()
    for at, numeral in numerals.items():
        if numeral.unit:
            units[numeral.unit] += counts[at]
    commonest = max(units, key=units.__getitem__, default="")
    unit = "" if are_few(units.total(), (cells != "").sum()) else commonest
    for at, numeral in numerals.items():
        if scale := conversion(numeral.unit, unit or headed_unit or commonest) if numeral.unit else (1, 0):
            point[at], comma[at] = np.array([numeral.point, numeral.comma], float) * scale[0] + scale[1]
    return Numerals(point, comma, counts, unit)
