"""Tell which photos of an import are new, known, moved or overwritten, and which have gone."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from pofrm.analysis.scanning import Photo
from pofrm.photos.names import numbered
from pofrm.workspace.albums.photoindex import PhotoIndex, renamed


@dataclass(frozen=True)
class Merged:
    """Where an import's photos went, and how many were new."""

    files: list[str]  # the name in the album of each photo that arrived
    new: int


def merge(index: PhotoIndex, batch: int, photos: Sequence[Photo], before: Sequence[str], *, adopt: bool) -> Merged:
    """Merge an import's photos into a batch.

    `before` are the album's photos that lay where `photos` were found. Those that were not found again have gone.

    With `adopt`, a photo that the album has from elsewhere is read from its new place from now on.
    """
    earlier = _recognise(index, batch, photos, before)
    for file in set(before).difference(earlier.values()):
        index.lose(file)
    others = {file: index.photos[file].digest for file in index.photos.keys() - earlier.values()}
    wanted = [index.batches[batch].prefix + photo.file for photo in photos]
    files = {at: old for at, old in earlier.items() if old == wanted[at] and old not in others}
    taken, known = set(files.values()), set()
    for at, photo in enumerate(photos):
        if at in files:
            continue
        for name in numbered(wanted[at]):
            is_known = at not in earlier and others.get(name) == photo.digest
            waits_for_another = name in index.gone and index.gone[name].batch != batch
            is_free = name not in others and not waits_for_another
            if name not in taken and (is_known or is_free):
                break
        files[at] = name
        taken.add(name)
        if is_known:
            known.add(at)
    count = len(index.photos)
    index.rename({old: files[at] for at, old in earlier.items()})
    for at, photo in enumerate(photos):
        if at not in known:
            index.keep(renamed(photo, files[at]), batch)
        elif adopt:
            index.keep(renamed(photo, files[at]), index.batch_of[files[at]])
    return Merged([files[at] for at in range(len(photos))], len(index.photos) - count)


def _recognise(index: PhotoIndex, batch: int, photos: Sequence[Photo], before: Sequence[str]) -> dict[int, str]:
    """By position, the name that a photo had. The same bytes count for more than the same place."""
    found: dict[int, str] = {}

    def match(candidates: dict[str, Hashable], key: Callable[[Photo], Hashable]) -> None:
        waiting, used = defaultdict(list), set(found.values())
        for file, value in reversed(candidates.items()):
            if file not in used:
                waiting[value].append(file)
        for at, photo in enumerate(photos):
            if at not in found and (files := waiting.get(key(photo))):
                found[at] = files.pop()

    prefix = index.batches[batch].prefix
    old = {file: index.photos[file] for file in before}
    gone = {file: each.digest for file, each in index.gone.items() if each.batch == batch}
    digests = {file: photo.digest for file, photo in old.items()} | gone
    match({file: (_place(each), each.digest) for file, each in old.items()}, lambda new: (_place(new), new.digest))
    match({file: (file, digest) for file, digest in digests.items()}, lambda new: (prefix + new.file, new.digest))
    match({file: digest for file, digest in digests.items() if file in old}, lambda new: new.digest)
    match({file: _place(each) for file, each in old.items()}, _place)
    match(dict(gone), lambda new: new.digest)
    return found


def _place(photo: Photo) -> Hashable:
    return photo.source.path, photo.source.member
