"""Decide which batch a delivery belongs to, and whether that batch needs a folder in its photos' names."""

from collections import Counter, defaultdict
from dataclasses import replace

from pofrm.photos.names import is_class_folder, numbered
from pofrm.tables.classes import folder_labels
from pofrm.workspace.albums.deliveries import Delivery
from pofrm.workspace.albums.ledger import Ledger


def batch_for(ledger: Ledger, delivery: Delivery) -> int:
    """Choose a new batch, or an earlier one with mostly the same photos: a later zip, or a folder that has moved."""
    arrived = {(photo.file, photo.digest) for photo in delivery.photos}
    sizes = Counter(ledger.batch_of.values())
    known = (file for file, photo in ledger.photos.items() if (ledger.own_name(file), photo.digest) in arrived)
    shared = Counter(ledger.batch_of[file] for file in known)
    for number, count in shared.most_common():
        both = {ledger.batches[number].name, delivery.name} - {""}
        two_classes = len(both) == 2 and any(map(is_class_folder, both))
        if 2 * count > min(sizes[number], len(arrived)) and not two_classes:
            return number
    return ledger.new_batch(delivery.name)


def name_batches(ledger: Ledger, delivery: Delivery, number: int, *, labels_from_folders: bool) -> None:
    """List batches under their own folders' names, where those are classes or tell like-named photos apart."""
    contents: dict[int, set[str]] = defaultdict(set)
    for file, batch in ledger.batch_of.items():
        contents[batch].add(ledger.own_name(file))
    contents[number] |= {photo.file for photo in delivery.photos}
    clashing = {other for other, files in contents.items() if other != number and files & contents[number]}
    need_folder = set(clashing)
    if clashing:
        need_folder.add(number)
    flat = {batch for batch, files in contents.items() if files and not any("/" in file for file in files)}
    need_folder |= {batch for batch in flat if is_class_folder(ledger.batches[batch].name)}
    if labels_from_folders and len(contents) > 1:
        need_folder |= _named_like_classes(ledger, contents, flat)
    for batch in sorted(need_folder):
        if ledger.batches[batch].name and not ledger.batches[batch].prefix:
            _set_prefix(ledger, batch, f"{ledger.batches[batch].name}/")
    # A numbered photo would no longer match the table that came with it, so its folder is numbered instead.
    if delivery.tables and ledger.batches[number].prefix in {ledger.batches[other].prefix for other in clashing}:
        taken = {batch.prefix for batch in ledger.batches.values()}
        folders = (f"{name}/" for name in numbered(ledger.batches[number].name or "Upload"))
        _set_prefix(ledger, number, next(folder for folder in folders if folder not in taken))


def _named_like_classes(ledger: Ledger, contents: dict[int, set[str]], flat: set[int]) -> set[int]:
    """The batches without subfolders that would be classes, if they all lay in one folder."""
    paths = []
    for number, files in contents.items():
        batch = ledger.batches[number]
        prefix = f"{batch.name}/" if number in flat and batch.name else batch.prefix
        paths += [(number, prefix + file) for file in files]
    labels = folder_labels([path for _, path in paths])
    if len(set(labels) - {None}) < 2:
        return set()
    return {number for (number, _), label in zip(paths, labels, strict=True) if label and number in flat}


def _set_prefix(ledger: Ledger, number: int, prefix: str) -> None:
    batch = ledger.batches[number]
    files = [file for file, other in ledger.batch_of.items() if other == number]
    files += [file for file, gone in ledger.gone.items() if gone.batch == number]
    taken, names = {*ledger.photos, *ledger.gone}.difference(files), {}
    for file in files:
        names[file] = next(free for free in numbered(prefix + file.removeprefix(batch.prefix)) if free not in taken)
        taken.add(names[file])
    ledger.rename(names)
    ledger.batches[number] = replace(batch, prefix=prefix)
