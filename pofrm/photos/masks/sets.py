"""Read and write the masks of many photos as files: `all.png`, an `a.jpg.png` for `a.jpg`, and `masks.json`.

The PNGs are for any program. `masks.json` adds what a picture cannot hold: the strokes behind each PNG, the eraser's
corrections of automatic masks, and whether the sky is found. A PNG that was changed since counts as it now is.
"""

import hashlib
import json
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Annotated, Any, Literal

from pydantic import BaseModel, Field

from pofrm.errors import FileError
from pofrm.photos.masks.matching import match_sources
from pofrm.photos.masks.strokes import Stroke, Strokes, read_mask
from pofrm.photos.sources import Source, list_sources

FOR_ALL, MANIFEST = "all.png", "masks.json"
ERASE_ALL = Stroke("rectangle", ((0.0, 0.0), (1.0, 1.0)), erase=True)  # overrules all that is found automatically


@dataclass(frozen=True)
class MaskSet:
    """The masks that were read for some photos.

    `own` is the whole mask of each photo that the set names, and `shared` that of all others, if it has one.
    """

    shared: Strokes | None
    own: dict[str, Strokes]
    sky: bool | None = None  # whether the sky is found in each photo; only an export says
    warnings: list[str] = field(default_factory=list)

    @property
    def is_export(self) -> bool:
        return self.sky is not None

    def over(self, beneath: Strokes) -> tuple[Strokes, dict[str, Strokes]]:
        """Add `shared` and `own` to a model's or settings' mask for all. An export's own replaces that one."""
        if self.is_export and self.shared:
            return self.shared, self.own
        return beneath + (self.shared or ()), {file: beneath + strokes for file, strokes in self.own.items()}


_Positions = list[Annotated[int, Field(ge=0)]]  # in the manifest's list of strokes


class _Entry(BaseModel):
    strokes: _Positions | None = None  # None for the mask for all
    png: str | None = None  # the digest of the picture that was written, if one was


class _MaskManifest(BaseModel):
    format: Literal["pofrm-masks"]
    version: Literal[1]
    sky: bool
    strokes: list[dict[str, Any]]
    shared: _Entry
    photos: dict[str, _Entry]


def write_mask_set(stream: IO[bytes], masks: MaskSet, pictures: Iterable[tuple[str | None, bytes]]) -> None:
    """Write masks as a zip. `pictures` are PNGs by photo, with None for the mask for all."""
    positions: dict[Stroke, int] = {}

    def entry(strokes: Strokes) -> _Entry:
        return _Entry(strokes=[positions.setdefault(stroke, len(positions)) for stroke in strokes])

    shared = entry(masks.shared or ())
    photos = {file: _Entry() if strokes == masks.shared else entry(strokes) for file, strokes in masks.own.items()}
    with zipfile.ZipFile(stream, "w") as archive:
        for file, png in pictures:
            archive.writestr(FOR_ALL if file is None else f"{file}.png", png)
            (shared if file is None else photos[file]).png = _digest(png)
        records = [stroke.to_json() for stroke in positions]
        manifest = _MaskManifest(
            format="pofrm-masks", version=1, sky=bool(masks.sky), strokes=records, shared=shared, photos=photos
        )
        archive.writestr(MANIFEST, json.dumps(manifest.model_dump(exclude_none=True)), zipfile.ZIP_DEFLATED)


def read_mask_set(files: Sequence[str], where: str | Path) -> MaskSet:
    """Read the masks at `where` for the photos `files`: one PNG for all, or a folder or zip."""
    listing = list_sources(where, keep_wrappers=True)  # A lone sub-folder may be the one that tells photos apart.
    if Path(where).expanduser().is_file() and [source.member for source in listing.photos] == [None]:
        return MaskSet(shared=(read_mask(listing.photos[0].read(), str(where)),), own={})

    manifest = _outermost(MANIFEST, listing.photos)
    for_all = _outermost(FOR_ALL, listing.photos)
    if for_all and not manifest and match_sources(files, [for_all])[0]:
        for_all = None  # It is the mask of all.jpg.
    others = [source for source in listing.photos if source not in (manifest, for_all)]
    pictures, warnings = match_sources(files, others, listing.skipped)
    if manifest:
        return _read_export(files, manifest, for_all, pictures, warnings)
    if not pictures and not for_all:
        example = f"the mask of {files[0]} is named {files[0]}.png" if files else "there are no photos"
        raise FileError(str(where), f"holds no mask that matches one photo; {example}")
    own = {file: _read(source) for file, source in pictures.items()}
    return MaskSet(shared=_read(for_all) if for_all else None, own=own, warnings=warnings)


def _read_export(
    files: Sequence[str], source: Source, for_all: Source | None, pictures: Mapping[str, Source], warnings: list[str]
) -> MaskSet:
    manifest, pool = _read_manifest(source)

    def strokes_of(entry: _Entry) -> Strokes:
        return tuple(pool[position] for position in entry.strokes or ())

    shared = strokes_of(manifest.shared)
    if for_all and _digest(for_all.read()) != manifest.shared.png:
        shared = _read(for_all)

    # The photos may have gained or lost leading folders since, so they find their entries as they find their PNGs.
    named, _ = match_sources(files, [Source(f"{file}.png", source.path) for file in manifest.photos])
    entries = {file: manifest.photos[name.file.removesuffix(".png")] for file, name in named.items()}
    own = {file: shared if entry.strokes is None else strokes_of(entry) for file, entry in entries.items()}
    for file, picture in pictures.items():
        if file not in entries or _digest(picture.read()) != entries[file].png:
            own[file] = (ERASE_ALL, *_read(picture)) if manifest.sky else _read(picture)
    return MaskSet(shared=shared, own=own, sky=manifest.sky, warnings=warnings)


def _read_manifest(source: Source) -> tuple[_MaskManifest, list[Stroke]]:
    data = source.read()
    try:
        manifest = _MaskManifest.model_validate(json.loads(data))
        pool = [Stroke.from_json(record) for record in manifest.strokes]
        for entry in (manifest.shared, *manifest.photos.values()):
            if max(entry.strokes or [-1]) >= len(pool):
                raise ValueError("a stroke is missing")
    except (ValueError, RecursionError) as error:
        reason = "is damaged, or from a newer POFRM; export the masks again, or remove it to use the PNGs alone"
        raise FileError(source.file, reason) from error
    return manifest, pool


def _outermost(name: str, sources: Sequence[Source]) -> Source | None:
    named = [source for source in sources if source.file.rpartition("/")[2].lower() == name]
    return min(named, key=lambda source: source.file.count("/"), default=None)


def _read(source: Source) -> Strokes:
    return (read_mask(source.read(), source.file),)


def _digest(png: bytes) -> str:
    return hashlib.sha256(png).hexdigest()[:32]
