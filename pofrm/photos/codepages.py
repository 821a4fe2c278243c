"""Guess the encoding of names that state none. Windows writes a zip's names in the code page of its own language."""

from collections.abc import Callable, Sequence
from statistics import fmean

_SAMPLE = 500  # names


def likeliest_code_page(names: Sequence[bytes]) -> str:
    """Choose the code page in which the names read most like words: Western, Russian, Japanese or Chinese."""
    names = [name for name in names if not is_utf8(name)]
    sample = b"/".join(names[:: 1 + len(names) // _SAMPLE])
    return max(_LIKENESS, key=lambda page: _likeness(sample, page))


def is_utf8(name: bytes) -> bool:
    """Tell whether a name's bytes are valid UTF-8."""
    return name.decode("utf-8", "ignore").encode() == name


def _likeness(sample: bytes, page: str) -> float:
    """From 0 to 1: how usual the characters beyond ASCII are, each between its neighbours."""
    try:
        text = f" {sample.decode(page)} "
    except UnicodeDecodeError:
        return -1.0
    trios = zip(text, text[1:], text[2:], strict=False)
    return fmean([_LIKENESS[page](*trio) for trio in trios if not trio[1].isascii()] or [0.0])


def _western(before: str, char: str, after: str) -> float:
    """Accented letters stand among plain ones."""
    if char in "°µ²³ºª":
        return 0.8 if before.isascii() and after.isascii() else 0.0
    if not char.isalpha() or (char.isupper() and before.islower()):
        return 0.0
    return 1.0 if _is_plain_letter(before) or _is_plain_letter(after) else 0.4


def _russian(before: str, char: str, after: str) -> float:
    if not ("А" <= char <= "я" or char in "Ёё№"):
        return 0.0
    out_of_place = _is_plain_letter(before) or _is_plain_letter(after) or (char.isupper() and before.islower())
    if out_of_place:
        return 0.2
    return 0.9 if after == "\\" else 1.0  # zips part their folders with /, so this is more likely half a character


def _japanese(before: str, char: str, after: str) -> float:
    """The code page keeps kana and everyday kanji apart from the rare ones, by their first byte."""
    first = char.encode("cp932", "replace")[0]
    if first in (0x82, 0x83) or 0x88 <= first <= 0x98 or char == "ー":
        return 1.0
    return 0.3 if first == 0x81 or 0x99 <= first <= 0x9F or 0xE0 <= first <= 0xEA else 0.1


def _chinese(before: str, char: str, after: str) -> float:
    """GB 2312 is the everyday part of GBK, and lists the commonest characters first."""
    first = char.encode("gb2312", "replace")[0]
    if 0xB0 <= first <= 0xD7:
        return 1.0
    return 0.5 if first in (0xA1, 0xA3) or first >= 0xD8 else 0.0


def _is_plain_letter(char: str) -> bool:
    return char.isascii() and char.isalpha()


# The first wins a tie.
_LIKENESS: dict[str, Callable[[str, str, str], float]] = {
    "cp850": _western,
    "cp866": _russian,
    "cp932": _japanese,
    "gbk": _chinese,
}
