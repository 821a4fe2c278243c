"""Match mask files to their photos."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from posixpath import splitext

from pofrm.photos.names import wrapper
from pofrm.photos.sources import Listing, Skipped, Source

IS_A_MASK = "is a mask, and no photo"
_NAMED = 5  # Files that one warning lists.


def match_sources(
    files: Sequence[str], masks: Sequence[Source], skipped: Sequence[Skipped] = ()
) -> tuple[dict[str, Source], list[str]]:
    """Find each photo's mask, `a.jpg.png` or `a.png` for `a.jpg`, and warn about the masks that are left over.

    Letter case may differ, and either path may lack leading folders, where that leaves only one match.
    """
    photos = _Index(files, len(wrapper([mask.file for mask in masks])))
    claims: dict[str, list[tuple[tuple[int, int], Source]]] = defaultdict(list)
    unmatched: list[str] = []
    ambiguous: list[str] = []
    for mask in masks:
        rank, found = photos.find(mask.file[:-4]) if mask.file.lower().endswith(".png") else ((0, 0), [])
        if len(found) == 1:
            claims[found[0]].append((rank, mask))
        else:
            (ambiguous if found else unmatched).append(mask.file)

    by_file, doubled = {}, []
    for file in files:
        if file in claims:
            best = min(rank for rank, _ in claims[file])
            closest = [mask for rank, mask in claims[file] if rank == best]
            if len(closest) == 1:
                by_file[file] = closest[0]
            doubled += [mask.file for _, mask in claims[file] if mask is not by_file.get(file)]

    problems = {
        "match no photo": unmatched,
        "fit more than one photo": ambiguous,
        "compete with another mask for one photo": doubled,
        "cannot be read": [f"{item.file} ({item.reason})" for item in skipped],
    }
    return by_file, [_warning(problem, names) for problem, names in problems.items() if names]


def without_masks(listing: Listing, where: str | Path | None = None) -> Listing:
    """Take the masks out of a listing of photos: those at `where`, and any `a.jpg.png` beside an `a.jpg`."""
    names = {source.file.rpartition("/")[2].lower() for source in listing.photos}
    inside = _lying_in(where, listing.photos)
    photos, skipped = [], list(listing.skipped)
    for source in listing.photos:
        name = source.file.rpartition("/")[2].lower()
        if source in inside or (name.endswith(".png") and "." in name[:-4] and name[:-4] in names):
            skipped.append(Skipped(source.file, IS_A_MASK))
        else:
            photos.append(source)
    return Listing(photos, listing.tables, skipped)


def _lying_in(where: str | Path | None, sources: Sequence[Source]) -> set[Source]:
    """None counts if all do: the masks then lie beside their photos."""
    if not where:
        return set()
    root = Path(where).expanduser().resolve()
    inside = {source for source in sources if Path(source.path).resolve().is_relative_to(root)}
    return inside if len(inside) < len(sources) else set()


class _Index:
    """The photos by each way of naming them. `wrappers` is the number of leading folders that all masks share."""

    def __init__(self, files: Sequence[str], wrappers: int) -> None:
        self.files = set(files)
        self.wrappers = wrappers
        self.folders = {folder for file in files for folder in _fold(file).split("/")[:-1]}
        self.whole: dict[tuple[int, str], list[str]] = defaultdict(list)
        self.ending: dict[tuple[int, str], list[str]] = defaultdict(list)
        for file in dict.fromkeys(files):
            for bare, name in enumerate((_fold(file), splitext(_fold(file))[0])):
                self.whole[bare, name].append(file)
                for tail in _tails(name):
                    self.ending[bare, tail].append(file)

    def find(self, name: str) -> tuple[tuple[int, int], list[str]]:
        """The photos that a name fits best, and a rank that is lower for a closer fit."""
        if name in self.files:
            return (0, 0), [name]
        tries = []
        for dropped, tail in enumerate([_fold(name), *_tails(_fold(name))]):
            tries.append((self.whole, tail))
            if dropped <= self.wrappers:
                tries.append((self.ending, tail))
            if dropped >= self.wrappers - 1 and tail.partition("/")[0] in self.folders:
                break  # This folder is one of the photos', so the mask belongs to no other.
        for step, (table, key) in enumerate(tries, start=1):
            for bare in (0, 1):
                if (bare, key) in table:
                    return (step, bare), table[bare, key]
        return (0, 0), []


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _tails(name: str) -> Iterator[str]:
    """The path less its first folder, less its first two, and so on."""
    while name := name.partition("/")[2]:
        yield name


def _warning(problem: str, masks: list[str]) -> str:
    more = f" and {len(masks) - _NAMED:,} more" if len(masks) > _NAMED else ""
    return f"Masks that {problem} are not used: {', '.join(masks[:_NAMED])}{more}"
