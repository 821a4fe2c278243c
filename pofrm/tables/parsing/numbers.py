"""Read numbers as people write them: with decimal commas, thousands marks, units, and many words for missing."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pofrm.tables.parsing.cells import Cells
from pofrm.tables.units import conversion, read_unit

UNIT = (
    r"(?:[µμumn]?g ?/ ?n?m\^?[3³]|[µμum]g ?m-3|pp[mb]v?|%(?: ?rh)?|[°º] ?[cf]?|deg(?:rees?)? ?[cf]?|[hk]?pa|mbar|mmhg"
    r"|m/s|km/h|mph|[mk]?m|w/m\^?[2²])"
)
_SENTINEL = rf"[-−](?:99+(?:[.,][09]+)?|9+[, ']999(?:[.,]0+)?|9\.999,0+|9[.,]9+0*e\+?0*[1-5]) ?{UNIT}?"
MISSING = re.compile(rf"|n[./]?a\.?|nan|nat|null|<na>|\\n|missing|no ?data|[-–—−.?*]+|#[a-z/0]+[!?]|#n/a|{_SENTINEL}")
NO_READING = re.compile(
    r"none|nil|n[./]?d\.?|n\.?v\.?|k\.?a\.?|unknown|not (?:available|measured|recorded)|inva?li?d|offline|down|error"
    r"|calib\w*|maint\w*|<samp|[-+]?inf|x|/|mm?|nr"
)
_NUMERAL = re.compile(rf"(?:([<≤>≥])=? ?)?([-+]?)([.,]?\d[\d.,' ]*?)(e[-+]?\d+)? ?({UNIT})?", re.I)
_WHOLE = re.compile(r"-?\d{1,15}")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{2,3}})*[{mark}]\d{{3}}") for mark in ".,' "}
_SIGNS = str.maketrans("−–’", "--'")
_PLAIN = r"-?\d{1,15}(?:[.,]\d{1,25})?"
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
    """The ways to read a cell as a number, or None if there is none.

    A reading below the detection limit, such as `<2`, counts as half of it. One like `>20000` counts as its limit.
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
    return Numeral(point, comma, unit.lower().replace("μ", "u").replace(" ", ""))


def decimal_marks(numerals: Iterable[Numeral | None]) -> set[str]:
    """The decimal marks that some of these numbers cannot do without."""
    return {"." if n.comma is None else "," for n in numerals if n and (n.point is None or n.comma is None)}


@dataclass(frozen=True, eq=False)
class Numerals:
    """For each distinct cell, its value with a decimal point and with a decimal comma, or NaN where it has none."""

    point: np.ndarray
    comma: np.ndarray
    unit: str  # that is written in the cells

    @property
    def readable(self) -> np.ndarray:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def two_ways(self) -> np.ndarray:
        return ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some of the cells cannot do without."""
        needs = {".": np.isnan(self.comma), ",": np.isnan(self.point)}
        return {mark for mark, cells in needs.items() if (cells & self.readable).any()}

    def values(self, mark: str | None) -> np.ndarray:
        """NaN for cells that can be read in two ways, unless `mark` says which."""
        values = np.where(np.isnan(self.point), self.comma, self.point)
        if mark is None:
            return np.where(self.two_ways, np.nan, values)
        return np.where(self.two_ways, self.point if mark == "." else self.comma, values)


def read_numerals(cells: Cells) -> Numerals:
    """Cells in another unit than the first are converted to it. Where they cannot be, they are no numbers."""
    point, comma = np.full((2, len(cells.distinct)), np.nan)
    plain = cells.distinct_matching(_PLAIN)
    point[plain] = comma[plain] = cells.floats(plain)
    grouped = np.where(cells.distinct_matching(_GROUPED_OR_DECIMAL), np.round(point * 1000), np.nan)
    comma = np.where(cells.distinct_matching(r".*\..*"), grouped, comma)
    point = np.where(cells.distinct_matching(".*,.*"), grouped, point)
    unit = ""
    for at in np.flatnonzero(~plain & cells.distinct_matching(r"\PL*\p{Nd}.*")):
        if numeral := read_numeral(cells.texts[at]):
            own = read_unit(numeral.unit) or numeral.unit
            unit = unit or own
            if scale := conversion(own or unit, unit):
                point[at], comma[at] = np.array([numeral.point, numeral.comma], float) * scale[0] + scale[1]
    return Numerals(point, comma, unit)
