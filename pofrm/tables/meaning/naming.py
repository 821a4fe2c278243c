"""Match the file names in a table to photos."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from pofrm.tables.headings import FILE, TIME, bare_key
from pofrm.tables.meaning.timecolumns import find_time_columns, has_colons
from pofrm.tables.parsing.cells import matching
from pofrm.tables.parsing.layout import PHOTO_SUFFIX
from pofrm.tables.table import Table, remembered

_Path = tuple[str, ...]
_IDENTIFIER = re.compile(r"id|name|(?:image|photo|frame|picture)(?:no|nr|number)")
_ALL_PHOTOS = "all_img"  # the folder in which the public data set holds one more copy of each photo


class NameMatches(NamedTuple):
    """For each photo the rows that name it best; and the photos and rows of names that fit several photos."""

    rows: list[list[int]]
    unclear_photos: set[int]
    unclear_rows: set[int]


def _spellings(name: str) -> tuple[_Path, _Path, _Path]:
    """A path as written, without letter case, and without its extension too."""
    parts = re.split(r"[/\\]", unicodedata.normalize("NFC", name))
    exact = tuple(" ".join(part.split()) for part in parts if part not in ("", ".")) or ("",)
    folded = tuple(part.casefold() for part in exact)
    return exact, folded, (*folded[:-1], _stem(exact[-1]))


@lru_cache(maxsize=4)
def _stems_of(files: tuple[str, ...]) -> list[str]:
    return list(set(map(_stem, files)) - {""})


def _stem(path: str) -> str:
    name = " ".join(path.replace("\\", "/").rpartition("/")[2].split())
    stem = PHOTO_SUFFIX.sub("", unicodedata.normalize("NFC", name).casefold())
    return (stem.lstrip("0") or "0") if stem.isdecimal() else stem  # spreadsheets drop the zeros from 0007


@remembered()
def _stems(table: Table, column: str) -> pd.Series:
    """Give the `_stem` of each distinct cell. Plain names, which may be a million, are done all at once."""
    names = pd.Series(table.distinct(column))
    stems = names.str.lower().str.replace(rf"^.*[/\\]|{PHOTO_SUFFIX.pattern}", "", regex=True)
    unusual = ~matching(names, r"[!-~]*") | matching(stems, r"0\d+")
    if unusual.any():
        stems.iloc[np.flatnonzero(unusual)] = [_stem(name) for name in names[unusual]]
    return stems


def _distinct_naming(table: Table, column: str, files: tuple[str, ...]) -> np.ndarray:
    """For each distinct cell, whether it may name one of these photos."""
    return _stems(table, column).isin(_stems_of(files)).to_numpy(bool)


def holds_names(table: Table, column: str) -> bool:
    """Whether a column holds file names, to judge by its name and their extensions."""
    sample = table.sample(column)
    suffixed = sum(bool(PHOTO_SUFFIX.search(cell)) for cell in sample)
    return bool(sample) and (2 * suffixed > len(sample) or bool(FILE.fullmatch(bare_key(column))))


@remembered(most=4)
def name_column(table: Table, files: tuple[str, ...]) -> str | None:
    """Find the column that names most of these photos. Readings and times that happen to equal a name do not count."""
    merits = {}
    for column in table.columns:
        key, sure = bare_key(column), holds_names(table, column)
        numeric = table.is_numeric(column)
        is_time = TIME.search(key) or (column in find_time_columns(table).every and has_colons(table, column))
        if not (sure or _IDENTIFIER.fullmatch(key)) and (is_time or numeric):
            continue
        distinct = len(table.distinct(column)) - (not table.filled(column).all())
        if not sure and numeric and find_time_columns(table).every and distinct > 2 * len(files):
            continue
        named = _stems(table, column)[_distinct_naming(table, column, files)].nunique()
        # A station's row numbers run far past the numbers of the photos.
        counts_rows = numeric and bool(find_time_columns(table).every)
        expected = distinct if counts_rows else min(len(_stems_of(files)), distinct)
        if sure or (2 * named >= expected > 0 and 2 * distinct > len(table)):
            merits[column] = (named, sure, distinct)
    return max(merits, key=merits.__getitem__, default=None)


@remembered(most=4)
def match_rows(table: Table, column: str, files: tuple[str, ...], digests: tuple[str, ...]) -> NameMatches:
    """Find the rows that name each photo. Photos with equal `digests` are copies, and can share a row."""
    cells = table.cells(column)
    rows = np.flatnonzero(_distinct_naming(table, column, files)[cells.codes])
    paths = cells.categories[matching(cells.categories, r".*[/\\].*")]
    folders = paths.str.replace(r"[^/\\]*$", "", regex=True).unique()
    row_folders = {folder for path in folders for folder in _spellings(path)[1]} - {""}
    return _match_names(dict(zip(rows.tolist(), cells[rows].tolist(), strict=True)), row_folders, files, digests)


def _match_names(
    names: dict[int, str], row_folders: set[str], files: Sequence[str], digests: Sequence[str]
) -> NameMatches:
    """Match by the longest common end of the paths, and then by the closest spelling."""
    photos = [_spellings(file) for file in files]
    index: dict[tuple[int, _Path], list[int]] = defaultdict(list)
    for photo, spellings in enumerate(photos):
        for looseness, path in enumerate(spellings):
            for start in range(len(path)):
                index[looseness, path[start:]].append(photo)
    written = {row: _spellings(name) for row, name in names.items()}
    photo_folders = {folder for _, path, _ in photos for folder in path[:-1]}

    def elsewhere(path: _Path, photo: int, depth: int) -> bool:
        """Whether a row means another folder of the same collection, as day2/a.jpg does for day1/a.jpg."""
        own = photos[photo][1]
        if min(len(path), len(own)) <= depth:
            return False
        return path[-depth - 1] in photo_folders or own[-depth - 1] in row_folders

    claims: dict[tuple[int, _Path], list[int]] = defaultdict(list)
    for row, spellings in written.items():
        ends = ((loose, path[start:]) for start in range(len(spellings[0])) for loose, path in enumerate(spellings))
        end = next((end for end in ends if end in index), None)
        if end and not elsewhere(spellings[1], index[end][0], len(end[1])):
            claims[end].append(row)

    # Rows that spell one photo's name in several ways must agree. A row for a.png is no such row for a.jpg.
    closest: dict[tuple[int, tuple[int, ...]], tuple[int, _Path]] = {}
    for end in sorted(claims, key=lambda end: end[0]):
        first = closest.setdefault((len(end[1]), tuple(index[end])), end)
        if first != end:
            alike = (row for row in claims.pop(end) if end[0] < 2 or not PHOTO_SUFFIX.search(names[row]))
            claims[first] = sorted([*claims[first], *alike])

    matches = NameMatches([[] for _ in files], set(), set())
    for end in sorted(claims, key=lambda end: (-len(end[1]), end[0])):
        meant = _one_photo(index[end], [photos[photo][1] for photo in index[end]], len(end[1]), digests)
        if not meant:
            matches.unclear_rows.update(claims[end])
            matches.unclear_photos.update(index[end])
        for photo in meant:
            matches.rows[photo] = matches.rows[photo] or claims[end]
    return matches


def _one_photo(candidates: list[int], paths: list[_Path], depth: int, digests: Sequence[str]) -> list[int]:
    """The one photo among the candidates that a name means, with its copies."""
    if len(candidates) == 1 or len({digests[photo] for photo in candidates}) == 1:
        return candidates
    whole = [photo for photo, path in zip(candidates, paths, strict=True) if len(path) == depth]
    pooled = [photo for photo, path in zip(candidates, paths, strict=True) if path[-2:-1] == (_ALL_PHOTOS,)]
    if len(meant := whole or pooled) != 1:
        return []
    return [photo for photo in candidates if digests[photo] == digests[meant[0]]]
