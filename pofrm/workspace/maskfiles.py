"""Export and import an album's masks, as the files that `pofrm fit --masks` reads."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from PIL import Image

from pofrm.analysis.automasks import sky_gaps
from pofrm.analysis.scanning import Photo, digest_of
from pofrm.errors import FileError
from pofrm.photos.decode import Header, fitted_size
from pofrm.photos.masks.sets import ERASE_ALL, MaskSet, read_mask_set, write_mask_set
from pofrm.photos.masks.strokes import Strokes, bundled, mask_png, rasterise, read_mask
from pofrm.photos.resample import stretch
from pofrm.runtime.progress import Progress, silent
from pofrm.workspace.albums.album import Album
from pofrm.workspace.albums.uploads import Upload, zipped
from pofrm.workspace.history import History

_LONGEST = 2048  # pixels; a mask is scaled to its photo, and a cell is far coarser than this


def export_masks(album: Album, history: History, progress: Progress = silent, *, pictures: bool = True) -> bytes:
    """Zip the mask for all photos, and the whole mask of each photo whose mask is another.

    Without `pictures` it holds only the strokes, which are all that POFRM itself needs.
    """
    shared, own = history.masks()
    photos = album.photos
    masks = MaskSet(shared, {photo.file: own.get(photo.file, shared) for photo in photos}, sky=_finds_sky(album))
    stream = io.BytesIO()
    write_mask_set(stream, masks, _pictures(photos, masks, progress) if pictures else ())
    return stream.getvalue()


def import_masks(
    album: Album, history: History, uploads: Sequence[Upload], progress: Progress = silent
) -> tuple[str, list[str]]:
    """Put masks, loose or in zips, in place of the present ones. Returns what was done, and warnings."""
    photos = album.photos
    files, digests = [photo.file for photo in photos], {photo.digest for photo in photos}
    loose = [(name, data) for name, data in uploads if not _is_zip(data)]
    for name, data in loose:
        if digest_of(data) in digests:
            raise FileError(name, "is one of the photos, and no mask")

    if len(uploads) == 1 and loose and _is_for_all(loose[0][0], files):
        name, data = loose[0]
        history.replace(MaskSet(shared=(read_mask(data, name),), own={}))
        return f"{name} is named after no photo, so it is now the mask for all of them. Undo takes it back.", []

    zips = [(name, data) for name, data in uploads if _is_zip(data)]
    if loose:
        zips.append((loose[0][0], zipped(loose)))
    progress("Reading the masks", 0, 1)
    masks = _merged([_read_zip(name, data, files) for name, data in zips])
    if _finds_sky(album) and not masks.is_export:  # A PNG is a photo's whole mask, so it overrules what is found.
        masks = replace(masks, own={file: (ERASE_ALL, *strokes) for file, strokes in masks.own.items()})
    progress("Saving the masks", 0, 1)
    history.replace(masks)
    return _what_was_done(masks), masks.warnings


def _pictures(photos: Sequence[Photo], masks: MaskSet, progress: Progress) -> Iterator[tuple[str | None, bytes]]:
    shared = masks.shared or ()

    @lru_cache(maxsize=16)
    def drawn(strokes: Strokes, shape: tuple[int, int]) -> bytes:
        return mask_png(rasterise(strokes, shape))

    yield None, drawn(bundled(shared, shared), _shape(photos[0]) if photos else (1, 1))
    for done, photo in enumerate(photos):
        progress("Drawing the masks", done, len(photos))
        strokes, shape = bundled(masks.own[photo.file], shared), _shape(photo)
        if masks.sky:
            try:
                found = stretch(sky_gaps(photo, strokes), shape)
            except FileError:
                continue  # The file has gone. Its strokes are exported all the same.
            yield photo.file, mask_png(rasterise(strokes, shape, beneath=found))
        elif masks.own[photo.file] != shared:
            yield photo.file, drawn(strokes, shape)


def _shape(photo: Photo) -> tuple[int, int]:
    width, height = fitted_size(Header(photo.width, photo.height, None), _LONGEST)
    return height, width


def _finds_sky(album: Album) -> bool:
    return bool(album.store.get("settings", {}).get("sky"))


def _is_zip(data: bytes) -> bool:
    return data.startswith(b"PK")


def _is_for_all(name: str, files: Sequence[str]) -> bool:
    """A name such as `b.jpg.png` is meant for one photo, even if there is no such photo. So is one that fits two."""
    if PurePosixPath(PurePosixPath(name).stem).suffix.lower() in Image.registered_extensions():
        return False
    stem = PurePosixPath(name).stem.casefold()
    return all(PurePosixPath(file).stem.casefold() != stem for file in files)


def _read_zip(name: str, data: bytes, files: Sequence[str]) -> MaskSet:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "masks.zip"
        path.write_bytes(data)
        try:
            return read_mask_set(files, path)
        except FileError as error:
            if error.file in (str(path), path.name):
                raise FileError(name, error.reason) from error
            raise


def _merged(sets: Sequence[MaskSet]) -> MaskSet:
    """A later set wins where two disagree."""
    merged = MaskSet(shared=None, own={})
    for masks in sets:
        merged = MaskSet(
            shared=merged.shared if masks.shared is None else masks.shared,
            own=merged.own | masks.own,
            sky=merged.sky if masks.sky is None else masks.sky,
            warnings=merged.warnings + masks.warnings,
        )
    return merged


def _what_was_done(masks: MaskSet) -> str:
    count = sum(strokes != masks.shared for strokes in masks.own.values())
    parts = ["the mask for all photos"] if masks.shared else []
    if count:
        parts.append("the mask of 1 photo" if count == 1 else f"the masks of {count:,} photos")
    if masks.sky:
        parts.append("the automatic sky mask")
    if not parts:
        return "That export holds no gaps, so its photos now have none. Undo takes that back."
    return f"Imported {' and '.join(parts)}. Undo takes the whole import back."
