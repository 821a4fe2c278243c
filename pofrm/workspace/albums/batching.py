"""Decide which batch an import belongs to, and whether that batch needs a folder in its photos' names."""

from collections import Counter, defaultdict
from dataclasses import replace

from pofrm.photos.names import is_class_folder, numbered
from pofrm.tables.classes import folder_labels
from pofrm.workspace.albums.imports import ImportedFiles
from pofrm.workspace.albums.photoindex import PhotoIndex


def batch_for(index: PhotoIndex, imported: ImportedFiles) -> int:
    """Choose a new batch, or an earlier one with mostly the same photos: a later zip, or a folder that has moved."""
    arrived = {(photo.file, photo.digest) for photo in imported.photos}
    sizes = Counter(index.batch_of.values())
    known = (file for file, photo in index.photos.items() if (index.own_name(file), photo.digest) in arrived)
    shared = Counter(index.batch_of[file] for file in known)
    for number, count in shared.most_common():
        both = {index.batches[number].name, imported.name} - {""}
        two_classes = len(both) == 2 and any(map(is_class_folder, both))
        if 2 * count > min(sizes[number], len(arrived)) and not two_classes:
            return number
    return index.new_batch(imported.name)


def name_batches(index: PhotoIndex, imported: ImportedFiles, number: int, *, labels_from_folders: bool) -> None:
    """List batches under their own folders' names, where those are classes or tell like-named photos apart."""
    contents: dict[int, set[str]] = defaultdict(set)
    for file, batch in index.batch_of.items():
        contents[batch].add(index.own_name(file))
    contents[number] |= {photo.file for photo in imported.photos}
    clashing = {other for other, files in contents.items() if other != number and files & contents[number]}
    need_folder = set(clashing)
    if clashing:
        need_folder.add(number)
    flat = {batch for batch, files in contents.items() if files and not any("/" in file for file in files)}
    need_folder |= {batch for batch in flat if is_class_folder(index.batches[batch].name)}
    if labels_from_folders and len(contents) > 1:
        need_folder |= _named_like_classes(index, contents, flat)
    for batch in sorted(need_folder):
        if index.batches[batch].name and not index.batches[batch].prefix:
            _set_prefix(index, batch, f"{index.batches[batch].name}/")
    # A numbered photo would no longer match the table that came with it, so its folder is numbered instead.
    if imported.tables and index.batches[number].prefix in {index.batches[other].prefix for other in clashing}:
        taken = {batch.prefix for batch in index.batches.values()}
        folders = (f"{name}/" for name in numbered(index.batches[number].name or "Upload"))
        _set_prefix(index, number, next(folder for folder in folders if folder not in taken))


def _named_like_classes(index: PhotoIndex, contents: dict[int, set[str]], flat: set[int]) -> set[int]:
    """The batches without subfolders that would be classes, if they all lay in one folder."""
    paths = []
    for number, files in contents.items():
        batch = index.batches[number]
        prefix = f"{batch.name}/" if number in flat and batch.name else batch.prefix
        paths += [(number, prefix + file) for file in files]
    labels = folder_labels([path for _, path in paths])
    if len(set(labels) - {None}) < 2:
        return set()
    return {number for (number, _), label in zip(paths, labels, strict=True) if label and number in flat}


def _set_prefix(index: PhotoIndex, number: int, prefix: str) -> None:
    batch = index.batches[number]
    files = [file for file, other in index.batch_of.items() if other == number]
    files += [file for file, gone in index.gone.items() if gone.batch == number]
    taken, names = {*index.photos, *index.gone}.difference(files), {}
    for file in files:
        names[file] = next(free for free in numbered(prefix + file.removeprefix(batch.prefix)) if free not in taken)
        taken.add(names[file])
    index.rename(names)
    index.batches[number] = replace(batch, prefix=prefix)
