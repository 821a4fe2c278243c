"""Give each class one spelling, order the classes from clean to polluted, and find them in folder names."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from pofrm.errors import SettingError
from pofrm.tables.aqi import INDEXES
from pofrm.tables.filetimes import time_from_name
from pofrm.tables.headings import quoted

_INDEX_NAMES = {name.lower(): name for index in INDEXES.values() for name in index.names}
_INDEX_NAMES["moderately polluted"] = "Moderately Polluted"
_SENSITIVE = re.compile(r"usg|unhealthy ?(?:for ?)?\(?sensitive(?: ?groups?)?\)?")
_SCALE = (
    "no, false, negative, none, excellent, very good, very clean, very clear, very low, clean, clear, unpolluted, "
    "not polluted, no haze, no smog, no smoke, healthy, good, low, satisfactory, fair, acceptable, light, mild, "
    "light haze, lightly polluted, medium, moderate, moderately polluted, unhealthy for sensitive groups, haze, hazy, "
    "poor, bad, unhealthy, polluted, dirty, smog, smoggy, smoke, smoky, high, heavy, heavy haze, heavily polluted, "
    "very hazy, very polluted, very high, very poor, very bad, very unhealthy, severely polluted, extremely poor, "
    "severe, extreme, hazardous, positive, true, yes"
)
_RANKS = {name: rank for rank, name in enumerate(_SCALE.split(", "))}
_PREFIX = re.compile(r"([a-z]|\d{1,2})(_+|[.)] ?| ?- ?| )([^\W\d_].*)", re.I)
_NUMBER = re.compile(r"[-+]?\d{1,15}(?:\.\d+)?")
_BAND = re.compile(
    r"(at most|below|under|<=?|≤|above|over|>=?|≥)? ?(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)(\+| ?(?:-|–|to) ?[\d.]+)?"
)
_NO_CLASS = re.compile(
    r"(?:all ?)?(?:img|image|photo|foto|picture|pic|frame|file|jpe?g|png|original|upload|export|snapshot)s?"
    r"|all|raw|data|(?:\w+ )*dataset|dcim|\d{3}[a-z][a-z0-9 ]{4}|camera(?: roll)?|webcam|new folder.*"
    r"|train(?:ing)?|test(?:ing)?|val(?:id|idation)?|unlabell?ed|unsorted"
    r"|(?:day|week|cam|camera|site|station|batch|part|session) ?\d+"
)
_YEAR_FOLDER = re.compile(r"(?:19|20)\d\d(?:[-_. ]?(?:0[1-9]|1[0-2]))?|\d\d?[-_.]\d\d?[-_.](?:20)?\d\d")


class Classes(NamedTuple):
    """A class or None for each item, and the classes. `ordered` is False where they are merely alphabetical."""

    labels: list[str | None]
    order: list[str]
    ordered: bool


class _Label(NamedTuple):
    prefix: str
    key: str
    name: str


def _key(text: str) -> str:
    key = re.sub(r"(?:[\s_]|(?<=[^\W\d])-(?=[^\W\d]))+", " ", unicodedata.normalize("NFKC", text).casefold()).strip()
    key = key.removesuffix(".") if key[:-1] in _RANKS else key
    if _NUMBER.fullmatch(key):
        return f"{float(key):.15g}"
    if _SENSITIVE.fullmatch(key):
        return "unhealthy for sensitive groups"
    spaced = re.sub(r"^(very|extremely)(?=\w)", r"\1 ", key)
    return spaced if spaced in _RANKS else key or text


@lru_cache(maxsize=4096)
def _parse(raw: str) -> _Label:
    text, prefix = " ".join(unicodedata.normalize("NFC", raw).split()), ""
    match = _PREFIX.fullmatch(text)
    # `A lot`, `3 stars` and `X-ray` have no prefix.
    if match and (match[2] not in (" ", "-", ".") or _key(match[3]) in _RANKS):
        prefix, text = match[1].lower().zfill(2), match[3]
    key = _key(text)
    return _Label(prefix, key, _INDEX_NAMES.get(key, text))


def class_name(raw: str) -> str:
    """Spell a class for showing: without a prefix such as `b_`, and as its index spells it, if it is in one."""
    return _parse(raw).name


def same_class(a: str, b: str) -> bool:
    """Whether two labels are spellings of one class. `a_site` and `b_site` are not."""
    first, second = _parse(a), _parse(b)
    told_apart = first.prefix and second.prefix and first.prefix != second.prefix and first.key not in _RANKS
    return first.key == second.key and not told_apart


def resolve_classes(raw: Sequence[str | None], order: Sequence[str] | None = None) -> Classes:
    """Merge spellings, and order the classes by `order`, their prefixes, known names, numbers, or the alphabet."""
    counts = Counter(label for label in raw if label and label.strip())
    by_key = defaultdict(list)
    for label in sorted(counts, key=lambda label: (-counts[label], label)):
        by_key[_parse(label).key].append(label)
    spellings: dict[str, list[str]] = {}
    for key, labels in by_key.items():
        if key in _RANKS or len({_parse(label).prefix for label in labels} - {""}) < 2:
            spellings[class_name(labels[0])] = labels
        else:
            names: dict[str, str] = {}
            for label in labels:
                spellings.setdefault(names.setdefault(_parse(label).prefix, label.strip()), []).append(label)
    ranked = _given_order(spellings, order) if order else _natural_order(spellings)
    shown: dict[str | None, str] = {label: name for name, labels in spellings.items() for label in labels}
    alphabetical = sorted(spellings, key=str.casefold)
    return Classes([shown.get(label) for label in raw], ranked or alphabetical, bool(ranked))


def _given_order(spellings: dict[str, list[str]], order: Sequence[str]) -> list[str]:
    ranked: list[str] = []
    for wanted in order:
        matches = [name for name in spellings if name == wanted.strip()]
        matches = matches or [name for name, labels in spellings.items() if same_class(wanted, labels[0])]
        if len(matches) != 1:
            labels = ", ".join(map(quoted, sorted(spellings)[:20])) or "missing"
            raise SettingError(
                "classes", f"names {quoted(wanted)}, but no photo has that label; the labels are {labels}"
            )
        if matches[0] in ranked:
            raise SettingError("classes", f"names {quoted(matches[0])} twice")
        ranked += matches
    if left := sorted(spellings.keys() - set(ranked)):
        labels = ", ".join(map(quoted, left[:20]))
        raise SettingError("classes", f"leaves out {labels}; list every class, from clean to polluted")
    return ranked


def _natural_order(spellings: dict[str, list[str]]) -> list[str] | None:
    prefixes = {name: {_parse(label).prefix for label in labels} - {""} for name, labels in spellings.items()}
    every = [prefix for own in prefixes.values() for prefix in own]
    one_each = all(len(own) == 1 for own in prefixes.values()) and len(set(every)) == len(every)
    if one_each and len({prefix.isdecimal() for prefix in every}) == 1:
        return sorted(spellings, key=lambda name: min(prefixes[name]))
    keys = {name: _parse(name).key for name in spellings}
    if all(key in _RANKS for key in keys.values()):
        return sorted(spellings, key=lambda name: _RANKS[keys[name]])
    bands = {name: band for name, key in keys.items() if (band := _band(key))}
    return sorted(bands, key=bands.__getitem__) if len(bands) == len(keys) else None


def _band(key: str) -> tuple[float, int] | None:
    """The place of `3`, `51-100`, `at most 100` or `>100` on the number line."""
    if not (match := _BAND.fullmatch(key)):
        return None
    below = match[1] in ("at most", "below", "under", "<", "<=", "≤")
    return float(match[2]), -1 if below else int(bool(match[1] or match[3]))


def threshold_classes(values: Iterable[float], above: float) -> Classes:
    """Cut numbers into two classes, such as `at_most_100` and `above_100`. NaN has no class."""
    if not math.isfinite(above):
        raise SettingError("above", f"needs a finite number, not {above}")
    low, high = f"at_most_{above:.15g}", f"above_{above:.15g}"
    return Classes(
        [None if math.isnan(value) else high if value > above else low for value in values], [low, high], True
    )


def class_title(name: str) -> str:
    """Word a class for the screen: `at_most_35` reads "at most 35". Files keep the name itself."""
    cut = re.fullmatch(r"(at_most|above)_(-?\d[\d.e+-]*)", name)
    return f"{cut[1].replace('_', ' ')} {cut[2]}" if cut else name


def folder_labels(files: Sequence[str]) -> list[str | None]:
    """Find each file's class folder. Its name stays as written, so that `resolve_classes` still sees its prefix."""
    folders = [file.rpartition("/")[0] for file in files]
    paths = {folder: _telling_folders(folder) for folder in set(folders)}
    while _has_wrapper(set(paths.values()) - {()}):
        paths = {folder: path[1:] for folder, path in paths.items()}
    names = _class_folders({path for path in paths.values() if path})
    labels = {folder: next((name for name in path[::-1] if name in names), None) for folder, path in paths.items()}
    return [labels[folder] for folder in folders]


def folder_sites(files: Sequence[str]) -> list[str]:
    """Find the folders above each file's class folder, as in Delhi/Good/a.jpg, or "" where there are none."""
    above = (f"/{file}".rpartition(f"/{label}/")[0] for file, label in zip(files, folder_labels(files), strict=True))
    return ["/".join(_telling_folders(folder)) for folder in above]


@lru_cache(maxsize=4096)
def _telling_folders(folder: str) -> tuple[str, ...]:
    """A path without dates and names like `photos`."""
    kept: list[str] = []
    dated = False
    for name in filter(None, folder.split("/")):
        month_or_day = dated and re.fullmatch(r"\d\d", name)
        date = _YEAR_FOLDER.fullmatch(name) or time_from_name(f"{name}/")
        dated = bool(month_or_day or date)
        if not dated and (_parse(name).key in _RANKS or not _NO_CLASS.fullmatch(_key(name))):
            kept.append(name)
    return tuple(kept)


def _has_wrapper(paths: set[tuple[str, ...]]) -> bool:
    """Whether one folder holds all the others, and is not the only class."""
    deeper = [path for path in paths if len(path) > 1]
    return len({path[0] for path in paths}) == 1 and (len(deeper) > 1 or len(deeper) == len(paths))


def _class_folders(paths: set[tuple[str, ...]]) -> set[str]:
    """The folders with a known class name or a prefix, and those beside them; else those of the likeliest level."""
    nodes = {path[:depth] for path in paths for depth in range(1, len(path) + 1)}
    known = {node for node in nodes if _parse(node[-1]).key in _RANKS}
    if seeds := known or {node for node in nodes if _parse(node[-1]).prefix}:
        parents = {node[:-1] for node in seeds}
        holders = {node[:depth] for node in seeds for depth in range(len(node))}
        return {node[-1] for node in nodes if node in seeds or (node[:-1] in parents and node not in holders)}
    # In site/class the same names come back under each site. In class/anything they do not.
    for depth in range(max(map(len, paths), default=0), 1, -1):
        level = Counter(node[-1] for node in nodes if len(node) == depth)
        if len(level) > 1 and level.total() > len(level):
            return set(level)
    return {path[0] for path in paths}
