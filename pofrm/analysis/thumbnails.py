"""Find the thumbnails among photos: small copies that a camera's software keeps of each frame, under any name."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import PurePosixPath

import numpy as np

from pofrm.analysis.scanning import Photo, scan
from pofrm.photos.sampling import sample_photo
from pofrm.photos.sources import Skipped, Source
from pofrm.runtime.cache import cache_key
from pofrm.runtime.runner import Runner
from pofrm.tables.filetimes import DateOnly

IS_A_THUMBNAIL = "is a thumbnail of"
_SMALLER = 0.75  # a thumbnail has at most this share of its frame's pixels
_CELLS = 12  # on each side of the grid on which the two are compared
_ALIKE = 2.5  # levels of 255 by which they may differ there, on average
_SIZE_IN_NAME = re.compile(r"\d+x\d+")


def without_thumbnails(photos: Sequence[Photo], runner: Runner) -> tuple[list[Photo], list[Skipped]]:
    """Keep each frame once, at its largest, and list the others.

    A thumbnail has its frame's time or the numbers of its name, and looks the same. Only such pairs are decoded.
    """
    pairs = _candidates(photos)
    if not pairs:
        return list(photos), []
    involved = sorted({row for pair in pairs for row in pair})
    keys = [cache_key("likeness", _CELLS, photos[row].digest) for row in involved]
    results = runner.each_file("Looking for thumbnails", _cells, [photos[row].source for row in involved], keys)
    cells = {
        row: np.frombuffer(result, np.uint8).astype(int)
        for row, result in zip(involved, results, strict=True)
        if isinstance(result, bytes)
    }
    frame_of: dict[int, int] = {}
    for small, large in pairs:
        if small in cells and large in cells and np.abs(cells[small] - cells[large]).mean() <= _ALIKE:
            frame_of.setdefault(small, large)
    skipped = [
        Skipped(photos[small].file, f"{IS_A_THUMBNAIL} {photos[large].file}") for small, large in frame_of.items()
    ]
    return [photo for row, photo in enumerate(photos) if row not in frame_of], skipped


def thumbnails_among(files: Mapping[Source, int], runner: Runner) -> set[str]:
    """Name the thumbnails among files that have not been scanned, which are given with their sizes in bytes.

    Only files with a much larger or smaller namesake are read, so a camera that keeps no thumbnails pays nothing.
    """
    namesakes = defaultdict(list)
    for source in files:
        namesakes[_name_key(source.file)].append(source)
    suspects = []
    for sources in namesakes.values():
        sizes = [files[source] for source in sources]
        if min(sizes) < max(sizes) / 2:
            suspects += sources
    if not suspects:
        return set()
    return {each.file for each in without_thumbnails(scan(suspects, runner)[0], runner)[1]}


def _candidates(photos: Sequence[Photo]) -> list[tuple[int, int]]:
    """Pair the positions of photos that may be a thumbnail and its frame, with the largest frame first."""
    areas = [photo.width * photo.height for photo in photos]
    if not photos or min(areas) > _SMALLER * max(areas):
        return []
    groups = defaultdict(list)
    for row, photo in enumerate(photos):
        for key in _keys(photo):
            groups[key].append(row)
    pairs: set[tuple[int, int]] = set()
    for rows in groups.values():
        largest = max(areas[row] for row in rows)
        for small in (row for row in rows if areas[row] <= _SMALLER * largest):
            larger = (row for row in rows if areas[small] <= _SMALLER * areas[row])
            pairs.update((small, large) for large in larger if _may_coincide(photos[small].time, photos[large].time))
    return sorted(pairs, key=lambda pair: (pair[0], -areas[pair[1]], pair[1]))


def _name_key(file: str) -> Hashable:
    stem = _SIZE_IN_NAME.sub("", PurePosixPath(file).stem)
    return tuple(re.findall(r"\d+", stem)) or stem.casefold()


def _keys(photo: Photo) -> Iterator[Hashable]:
    yield _name_key(photo.file)
    if photo.time and not isinstance(photo.time, DateOnly):
        yield photo.time


def _may_coincide(one: datetime | None, other: datetime | None) -> bool:
    """Compare only the days, since a thumbnail without EXIF may have no more than that in its path."""
    return one is None or other is None or one.date() == other.date()


def _cells(source: Source) -> bytes:
    return (
        np.rint(255 * sample_photo(source.read(), source.file, shape=(_CELLS, _CELLS)).rgb).astype(np.uint8).tobytes()
    )
