"""Decide which photos a table is for: one that names photos is its batch's, and one of times is the whole site's."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import PurePath

from pofrm.photos.sources import Source
from pofrm.tables.headings import name_key
from pofrm.tables.meaning.naming import name_column
from pofrm.tables.meaning.periods import has_times
from pofrm.tables.offers import offers
from pofrm.tables.quantities import OTHER, quantity_key
from pofrm.tables.table import Table

PhotoTimes = Mapping[str, datetime | None]  # by file


def site_tables(tables: Sequence[Table], times: PhotoTimes) -> list[Table]:
    """Choose the tables that serve any photo of the site: those for all photos, and those that join by time.

    But if two batches of one period each came with their own readings, there are two sites, and neither's are chosen.
    """
    shared = _shared(tables, times)
    return [table for table in tables if table.photos is None or table in shared]


def share_by_time(tables: Sequence[Table], times: PhotoTimes) -> list[Table]:
    """Give the site's tables to all photos, except those that came with their own readings of the same thing."""
    shared = _shared(tables, times)
    return [table.for_photos(shared[table]) if table in shared else table for table in tables]


def batches(tables: Sequence[Source], photos: Sequence[Source]) -> list[frozenset[str] | None]:
    """Find the photos that each table came with, where tables lie in different folders or zips. None stands for all."""
    if len(tables) < 2:
        return [None] * len(tables)
    places = [(path_parts(photo), photo.file) for photo in photos]
    around: dict[tuple[str, ...], frozenset[str]] = {}
    for folder in {path_parts(table)[:-1] for table in tables}:
        for depth in range(len(folder), -1, -1):
            around[folder] = frozenset(file for parts, file in places if parts[:depth] == folder[:depth])
            if around[folder]:
                break
    own = [around[path_parts(table)[:-1]] for table in tables]
    return [batch if batch and any(map(batch.isdisjoint, around.values())) else None for batch in own]


def path_parts(source: Source) -> tuple[str, ...]:
    """Split a file's whole path, on into its zip."""
    return (*PurePath(source.path).parts, *PurePath(source.member or "").parts)


def _shared(tables: Sequence[Table], times: PhotoTimes) -> dict[Table, set[str] | None]:
    """Find the batches' tables that belong to the site, and the photos that each then serves. None stands for all."""
    timed = {
        table: table.photos
        for table in tables
        if table.photos is not None and has_times(table) and not name_column(table, tuple(sorted(table.photos)))
    }
    contents = {table: _contents(table) for table in timed}
    shared = {}
    for table, own in timed.items():
        rivals = {batch for other, batch in timed.items() if contents[other] & contents[table]}
        if not _overlap_in_time(rivals, times):
            served = frozenset().union(*rivals) - own
            shared[table] = times.keys() - served if served else None
    return shared


def _overlap_in_time(batches: Iterable[frozenset[str]], times: PhotoTimes) -> bool:
    taken = [list(filter(None, map(times.get, batch))) for batch in batches]
    periods = sorted((min(each), max(each)) for each in taken if each)
    return any(start <= end for (_, end), (start, _) in pairwise(periods))


def _contents(table: Table) -> set[str]:
    """Name what a table measures, so that `PM2.5` and `pm25` are one thing."""
    names = [offer.name for offer in offers([table])]
    return {name_key(name) if quantity_key(name) == OTHER else quantity_key(name) for name in names}
