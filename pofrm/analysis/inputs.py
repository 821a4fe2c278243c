"""Read the tables and masks at the paths that the command line or the library was given."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath

from pofrm.analysis.preparing import Masks
from pofrm.analysis.scanning import Photo, days_of
from pofrm.analysis.settings import Settings
from pofrm.analysis.sitetables import batches, path_parts
from pofrm.errors import FileError
from pofrm.files import data_folder
from pofrm.photos.limits import MAX_TABLE_BYTES
from pofrm.photos.masks.sets import read_mask_set
from pofrm.photos.names import clean
from pofrm.photos.sources import Source, absolute, list_sources
from pofrm.remote.readings import local_tables
from pofrm.tables.table import Table, read_tables

Paths = str | Path | Sequence[str | Path]


def as_list(paths: Paths | None) -> list[str | Path]:
    """Turn one path, several or None into a list."""
    return [paths] if isinstance(paths, str | Path) else list(paths or ())


def fetch_tables(labels: Paths | None, photos: Sequence[Photo]) -> tuple[list[str | Path], list[str]]:
    """Fetch the addresses and OpenAQ sensors among `labels`, and put the paths of the kept tables in their place.

    Also returns what the user should be told of them.
    """
    return local_tables(as_list(labels), data_folder() / "readings", *days_of(photos))


def open_tables(labels: Paths | None, beside: Sequence[Source] = (), photos: Sequence[Source] = ()) -> list[Table]:
    """Read the tables at these paths. A name that is not on disk may be of a table `beside` the photos, in a zip."""
    found: dict[tuple[str, str | None], Source] = {}
    for path in as_list(labels):
        for source in table_sources(path, beside):
            found.setdefault((source.path, source.member), source)
    return read_sources(list(found.values()), photos)


def read_sources(sources: Sequence[Source], photos: Sequence[Source]) -> list[Table]:
    """Read tables, each with the photos that it came with."""
    tables = []
    for source, batch in zip(sources, batches(sources, photos), strict=True):
        tables += [table.for_photos(batch) for table in read_tables(source.read(MAX_TABLE_BYTES + 1), source.file)]
    return tables


def table_sources(given: str | Path, beside: Sequence[Source] = ()) -> list[Source]:
    """List the tables that one path names: a file, or those in a folder or a zip."""
    path, name = absolute(given), clean(str(given))
    if path.is_dir() or (path.is_file() and path.suffix.lower() == ".zip"):
        inside = list_sources(path, keep_wrappers=True).tables
        if not inside:
            raise FileError(name, "holds no table: no CSV, TSV, xlsx, xls, ods or Parquet file")
        return [replace(source, file=str(PurePath(name, source.file))) for source in inside]
    if not path.exists():
        wanted = PurePath(given).parts
        called = [source for source in beside if PurePath(source.file).parts == wanted]
        called = called or [source for source in beside if path_parts(source)[-len(wanted) :] == wanted]
        if called:
            return called
    return [Source(name, str(path))]


def read_masks(
    where: str | Path | None, photos: Sequence[Photo], settings: Settings
) -> tuple[Settings, Masks, list[str]]:
    """Read mask files. One for all photos goes into the settings, and those of single photos add to that."""
    if where is None or not photos:
        return settings, {}, []
    found = read_mask_set([photo.file for photo in photos], where)
    shared, own = found.over(settings.strokes)
    settings = settings.change(mask=[stroke.to_json() for stroke in shared], sky=settings.sky or bool(found.sky))
    return settings, {file: strokes for file, strokes in own.items() if strokes != shared}, found.warnings
