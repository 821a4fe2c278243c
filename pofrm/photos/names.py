"""Name the files in a listing: clean, without wrapper folders, unique and in natural order."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import PurePosixPath

Parts = tuple[str, ...]

_CLUTTER = {
    "__macosx",
    ".ds_store",
    "thumbs.db",
    "ehthumbs.db",
    "desktop.ini",
    "icon\r",
    "@eadir",
    "$recycle.bin",
    "system volume information",
    "workspace.sqlite",  # a workspace may be kept beside its photos
    "workspace.sqlite-journal",
    "workspace-files",
    "workspace-drafts",
}
_CLASS_FOLDER = re.compile(
    r"[a-z]_.+|((very|extremely)[ _-])?(good|fair|satisfactory|moderate|poor|unhealthy|severe|hazardous)"
    r"([ _-]for[ _-]sensitive[ _-]groups)?",
    re.IGNORECASE,
)
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_NUMBERS = re.compile(r"[0-9][-_. 0-9]*")
_DIGITS = re.compile(r"([0-9]+)")


def is_clutter(name: str) -> bool:
    """Tell whether a system or a program left this file or folder behind."""
    return name.lower() in _CLUTTER or name.startswith(("._", "~$"))


def is_hidden(name: str) -> bool:
    """Tell whether a listing passes over this file or folder in silence."""
    return name.startswith(".") or is_clutter(name)


def is_class_folder(name: str) -> bool:
    """Tell whether a folder is named like an air-quality class: `b_Moderate`, `Very poor`."""
    return _CLASS_FOLDER.fullmatch(name) is not None


def clean(name: str) -> str:
    """Make a name one line of valid text, in NFC.

    A zip that was unpacked elsewhere may leave names that are not UTF-8. They are read in the Western code page of
    zips, which has a character for every byte, so that names in any other still differ from each other.
    """
    if not name.isascii():
        raw = name.encode("utf-8", "surrogateescape")
        try:
            name = unicodedata.normalize("NFC", raw.decode())
        except UnicodeDecodeError:
            name = raw.decode("cp850").replace("\\", "＼")  # half of a Japanese character must not pass for a folder
    return _CONTROLS.sub("_", name)


def dated_folders(above: Parts) -> Parts:
    """Choose the folders above a root that may hold its date, such as `2025/03` for `2025/03/17/north`.

    Those further up, or with other words in their names, are more often named for a download or a backup.
    """
    end = next((at for at in (len(above), len(above) - 1) if at > 0 and _NUMBERS.fullmatch(above[at - 1])), 0)
    start = end
    while start and _NUMBERS.fullmatch(above[start - 1]):
        start -= 1
    return above[start:] if end else ()


def wrapper(files: Sequence[str]) -> Parts:
    """Find the leading folders that hold everything. A lone class folder is no wrapper, since it labels its photos."""
    folders = {tuple(file.split("/")[:-1]) for file in files}
    first, last = min(folders, default=()), max(folders, default=())
    depth = len(shared_start(first, last))
    if 0 < depth == len(last) and is_class_folder(first[-1]):
        depth -= 1
    return first[:depth]


def shared_start(one: Parts, other: Parts) -> Parts:
    """Find the leading folders that two paths share."""
    depth = next((at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), len(other))
    return one[:depth]


def tell_apart(groups: Sequence[tuple[Parts, Sequence[str]]]) -> list[list[str]]:
    """Make names unique. Each group is (the folders above it, its names); groups that clash get enough of those."""
    depths = [0] * len(groups)
    while True:
        named = [
            ["/".join((*above[len(above) - depth :], name)) for name in names]
            for (above, names), depth in zip(groups, depths, strict=True)
        ]
        counts = Counter(name for names in named for name in set(names))
        clashing = [
            index
            for index, names in enumerate(named)
            if depths[index] < len(groups[index][0]) and any(counts[name] > 1 for name in names)
        ]
        if not clashing:
            break
        for index in clashing:
            depths[index] += 1
    taken = set(counts)
    spare: dict[str, Iterator[str]] = {}

    def unique(name: str) -> str:
        if name not in spare:
            spare[name] = numbered(name)
            return name
        other = next(other for other in spare[name] if other not in taken)
        taken.add(other)
        return other

    return [[unique(name) for name in names] for names in named]


def numbered(name: str) -> Iterator[str]:
    """Yield `a.jpg`, `a (2).jpg`, and so on, from which to choose a free name."""
    suffix = PurePosixPath(name).suffix
    yield name
    for number in count(2):
        yield f"{name.removesuffix(suffix)} ({number}){suffix}"


def natural_key(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """Make a key that sorts `2.jpg` before `10.jpg`, ignores letter case, and keeps a folder's files together."""
    pieces = _DIGITS.split(name.casefold().replace("/", "\0"))
    return [(len(digits := piece.lstrip("0")), digits) if at % 2 else piece for at, piece in enumerate(pieces)], name
