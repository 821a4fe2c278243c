"""Find the photos and tables in folders, zips and loose files."""

import hashlib
import os
import re
from collections import deque
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from pathlib import Path

from pofrm.errors import FileError
from pofrm.photos import archives, names

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")
_OTHER_ARCHIVES = (".7z", ".rar", ".tar", ".tgz", ".gz", ".bz2", ".xz")
_PROSE_NAME = re.compile(r"(read[ _-]?me|licen[cs]e|copying|changelog)\b", re.IGNORECASE)
_ANCHOR = re.compile(r"[A-Za-z]:/|/")
_DRIVE = re.compile(r"^([A-Za-z]):")  # On Windows, a path joined to `C:x` leaves its folder.


@dataclass(frozen=True)
class Source:
    """A file on disk at `path`, or the entry `member` of the zip there. `file` is the name that users see."""

    file: str
    path: str
    member: str | None = None
    above: names.Parts = field(default=(), compare=False)  # the nearest folders that `file` leaves out
    digest: str | None = field(default=None, compare=False)  # of the bytes that it had when it was scanned

    def read(self, most: int | None = None) -> bytes:
        """Read the file's bytes, or the first `most`. Work is cached by digest, so other bytes are refused."""
        data = self._read(most)
        if most is None and self.digest and digest_of(data) != self.digest:
            raise FileError(self.file, "changed while it was being read; try again")
        return data

    def _read(self, most: int | None) -> bytes:
        if self.member is not None:
            return archives.read_member(self.path, self.member, self.file, most)
        try:
            with Path(self.path).open("rb") as stream:
                size = os.fstat(stream.fileno()).st_size
                if reason := archives.size_refusal(size):
                    raise FileError(self.file, reason)
                return stream.read(size if most is None else min(size, most))
        except OSError as error:
            raise FileError(self.file, _unreadable(error)) from error

    def stamp(self) -> str:
        """Make a token that changes when the file does, without reading it."""
        try:
            status = os.stat(self.path)  # noqa: PTH116 (pathlib would take as long again)
        except OSError as error:
            raise FileError(self.file, _unreadable(error)) from error
        token = f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}:{self.path!a}"
        if self.member is None:
            return token
        info = archives.entry(self.path, self.member, self.file)
        return f"{token}:{self.member!a}:{info.CRC:08x}:{info.file_size}"


@dataclass(frozen=True)
class Skipped:
    """A file that is not used, and why."""

    file: str
    reason: str


@dataclass(frozen=True)
class Listing:
    """The files that were found.

    Each list is in natural order. `photos` are candidates: only decoding tells whether they are images.
    """

    photos: list[Source] = field(default_factory=list)
    tables: list[Source] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)


def digest_of(data: bytes) -> str:
    """Hash a file's bytes, by which a photo is known wherever it lies."""
    return hashlib.sha256(data).hexdigest()[:32]


def list_sources(paths: str | Path | Sequence[str | Path], *, keep_wrappers: bool = False) -> Listing:
    """List folders, zips and single files. Each `file` is the path from its root, less the wrapper folders."""
    roots = _distinct([paths] if isinstance(paths, str | Path) else paths)
    listing, groups = Listing(), []
    for root in roots:
        sources, skipped, above = _list_root(root, alone=len(roots) == 1, keep_wrappers=keep_wrappers)
        groups.append((above, sources))
        listing.skipped.extend(skipped)
    unique = names.tell_apart([(above, [source.file for source in sources]) for above, sources in groups])
    for (_, sources), files in zip(groups, unique, strict=True):
        for source, file in zip(sources, files, strict=True):
            kind = listing.tables if file.lower().endswith(_TABLES) else listing.photos
            kind.append(replace(source, file=file))
    for items in (listing.photos, listing.tables, listing.skipped):
        items.sort(key=lambda item: names.natural_key(item.file))
    return listing


def absolute(path: str | Path) -> Path:
    """Make a path absolute. Unlike with `Path.resolve`, a link keeps its own name."""
    return Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111


def _distinct(paths: Sequence[str | Path]) -> list[Path]:
    roots = []
    for given in paths:
        path = absolute(given)
        try:
            path.stat()
        except OSError as error:
            raise FileError(str(given), _unreadable(error)) from error
        except ValueError as error:
            raise FileError(names.clean(str(given)), "is not a valid path") from error
        if given == "" or not (path.is_dir() or path.is_file()):
            raise FileError(str(given) or "''", "is not a file or a folder")
        roots.append(path)
    return list(dict.fromkeys(roots))


def _list_root(root: Path, *, alone: bool, keep_wrappers: bool) -> tuple[list[Source], list[Skipped], names.Parts]:
    """What one path holds, and the folders above those names, which can tell them from another root's."""
    above = tuple(map(names.clean, root.parts[1:]))
    if root.is_dir():
        contents = _list_folder(root)
    elif _is_zip(root):
        contents, above = _unzip(str(root)), (*above[:-1], names.clean(root.stem))
    else:
        contents = iter(() if names.is_clutter(root.name) else [Source(above[-1], str(root))])
        above, alone = above[:-1], True
    sources, skipped = [], []
    for item in contents:
        if isinstance(item, Skipped):
            skipped.append(item)
        elif reason := _unwanted(item):
            skipped.append(Skipped(item.file, reason))
        else:
            sources.append(item)
    wrapper = () if keep_wrappers else names.wrapper([source.file for source in sources])
    prefix = "".join(f"{folder}/" for folder in wrapper)
    label, left_out = "", (*names.dated_folders(above[:-1]), *above[-1:], *wrapper)
    if (
        not alone
        and above
        and names.is_class_folder(above[-1])
        and not any("/" in source.file.removeprefix(prefix) for source in sources)
    ):  # One folder or zip was given for each class.
        above, label = above[:-1], f"{above[-1]}/"
    return (
        [Source(label + source.file.removeprefix(prefix), source.path, source.member, left_out) for source in sources],
        [replace(item, file=label + item.file.removeprefix(prefix)) for item in skipped],
        above,
    )


def _is_zip(path: Path) -> bool:
    if names.is_clutter(path.name) or path.name.lower().endswith((*_TABLES, ".docx", ".pptx", ".pofrm")):
        return False
    try:
        with path.open("rb") as stream:
            return path.suffix.lower() == ".zip" or stream.read(4) == b"PK\x03\x04"
    except OSError:
        return path.suffix.lower() == ".zip"


def walk(
    root: Path, start: str = "", visited: set[Path] | None = None, known: Container[str] = ()
) -> Iterator[str | Skipped]:
    """Yield the path from `root` of each folder and file under its subfolder `start`, but for hidden ones.

    A folder's path ends in a slash, or is empty for the root, and comes before the folder is read. Subfolders whose
    real path is in `visited` are skipped, and the others are added to it. Linked folders come last, so that one with
    two names keeps its real one. Files whose paths are `known` are passed over at little cost.
    """
    visited = set() if visited is None else visited
    visited.update(root.resolve().parents)
    pending = deque([start])
    while pending:
        prefix = pending.popleft()
        try:
            real = (root / prefix).resolve()
            if real in visited and prefix != start:
                yield Skipped(prefix[:-1], "is a link to a folder that is listed already, or that holds this one")
                continue
            visited.add(real)
            yield prefix
            with os.scandir(root / prefix) as scan:
                entries = sorted((entry for entry in scan if prefix + entry.name not in known), key=attrgetter("name"))
        except OSError as error:
            if not prefix:
                raise FileError(str(root), _unreadable(error)) from error
            yield Skipped(prefix[:-1], _unreadable(error))
            continue
        for entry in entries:
            if names.is_hidden(entry.name):
                continue
            file = prefix + entry.name
            try:
                if entry.is_file():
                    yield file
                elif not entry.is_dir():
                    yield Skipped(file, "is a broken link" if entry.is_symlink() else "is not a regular file")
                elif entry.is_symlink():
                    pending.append(f"{file}/")
                else:
                    pending.appendleft(f"{file}/")
            except OSError as error:
                yield Skipped(file, _unreadable(error))


def is_folder_path(path: str) -> bool:
    """Tell whether a path that `walk` yielded is a folder's."""
    return not path or path.endswith("/")


def _clean_path(path: str) -> str:
    """Clean each name on its own, as a folder and its files may be named in different encodings."""
    return "/".join(map(names.clean, path.split("/")))


def _list_folder(root: Path) -> Iterator[Source | Skipped]:
    for entry in walk(root):
        if isinstance(entry, Skipped):
            yield replace(entry, file=_clean_path(entry.file))
        elif not is_folder_path(entry):
            yield Source(_clean_path(entry), os.path.join(root, entry.replace("/", os.sep)))  # noqa: PTH118 (speed)


def _unzip(path: str) -> Iterator[Source | Skipped]:
    """Every file in a zip. No `file` is absolute or holds `..`."""
    members = []
    for info in archives.entries(path):
        name = archives.entry_name(path, info)
        anchor = _ANCHOR.match(name)
        steps = name[anchor.end() if anchor else 0 :].split("/")
        parts = [_DRIVE.sub(r"\1_", part) for part in steps if part not in ("", ".", "..")]
        if parts and steps[-1] and not any(map(names.is_hidden, parts)):
            members.append((info, names.clean("/".join(parts)), bool(anchor) or ".." in steps))
    # Where all paths lead outside, the zip was merely made from another folder, as by `zip -r a.zip ../photos`.
    all_outside = all(outside for _, _, outside in members)
    latest = {info.filename: info for info, _, _ in members}
    for info, file, outside in members:
        if outside and not all_outside:
            yield Skipped(file, "has a path that leads outside the zip")
        elif latest[info.filename] is not info:
            yield Skipped(file, "is replaced by a later entry of the same name")
        elif reason := archives.refusal(info):
            yield Skipped(file, reason)
        else:
            yield Source(file, path, info.filename)


def _unwanted(source: Source) -> str | None:
    """Why a file is neither a photo nor a table, where that is plain without decoding it."""
    name = source.file.lower()
    if name.endswith(".zip"):
        outer = "folder" if source.member is None else "zip"
        return f"is a zip inside a {outer}; unpack it, or open it on its own"
    if name.endswith(_OTHER_ARCHIVES):
        return "is an archive other than a zip; unpack it first"
    try:
        return "is prose, not a table" if name.endswith(".txt") and _is_prose(source) else None
    except FileError as error:
        return error.reason


def _is_prose(source: Source) -> bool:
    """Whether a text file is named like a read-me, or most of its lines read like sentences."""
    if _PROSE_NAME.match(source.file.rpartition("/")[2]):
        return True
    text = source.read(8192).replace(b"\0", b"").decode("latin-1")
    lines = [line for line in text.splitlines() if line.strip()]
    sentences = sum(
        not re.search(r"\t|[,;|]\S|\.(jpe?g|png|hei[cf]|tiff?|webp|avif|bmp|gif)\b", line, re.IGNORECASE)
        and sum(word.rstrip(".,:;!?").isalpha() for word in line.split()) >= max(3, 0.7 * len(line.split()))
        for line in lines
    )
    return sentences > len(lines) / 2


def _unreadable(error: OSError) -> str:
    return "does not exist" if isinstance(error, FileNotFoundError) else f"cannot be read ({error.strerror})"
