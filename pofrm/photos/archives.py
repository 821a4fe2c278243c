"""Reading zips in place, within the limits. Nothing is ever unpacked to disk."""

import os
import stat
import struct
import threading
import zipfile
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pofrm.errors import FileError
from pofrm.photos import limits
from pofrm.photos.names import decode_name

_KEPT_OPEN = 8
_UTF8_FLAG, _ENCRYPTED_FLAG = 0x800, 0x1
_UNICODE_PATH_FIELD = 0x7075
# Bzip2 is left out: Python unpacks it with no bound on memory.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA)

_lock = threading.RLock()
_open: OrderedDict[tuple[str, int, int], zipfile.ZipFile] = OrderedDict()


def close_archives() -> None:
    """Close the zips that are kept open, so that Windows can move or delete them. Later reads open them again."""
    with _lock:
        while _open:
            _open.popitem()[1].close()


def entries(path: str) -> list[zipfile.ZipInfo]:
    return _archive(path).infolist()


def entry(path: str, member: str, file: str) -> zipfile.ZipInfo:
    try:
        return _archive(path).getinfo(member)
    except KeyError:
        raise FileError(file, f"is no longer in {Path(path).name}") from None
    except FileError as error:
        raise FileError(file, f"its zip {Path(path).name} {error.reason}") from error


def entry_name(info: zipfile.ZipInfo) -> str:
    """The name as its author saw it, with `/`. Many tools do not flag their encoding."""
    name = info.orig_filename
    if not info.flag_bits & _UTF8_FLAG:
        name = decode_name(_unicode_path(info.extra) or name.encode("cp437"))
    return name.replace("\\", "/")


def refusal(info: zipfile.ZipInfo) -> str | None:
    """Why an entry cannot be read, as far as the zip's index tells."""
    if stat.S_ISLNK(info.external_attr >> 16):
        return "is a link, and links in a zip are not followed"
    if info.flag_bits & _ENCRYPTED_FLAG:
        return "is encrypted; zip it again without a password"
    if info.compress_type not in _METHODS:
        return "is packed by an unusual method; unpack the zip, or zip it again with the standard method, Deflate"
    return size_refusal(info.file_size)


def size_refusal(size: int) -> str | None:
    if size > limits.MAX_FILE_BYTES:
        return f"is larger than the limit of {limits.in_bytes(limits.MAX_FILE_BYTES)} for one file"
    return None


def read_member(path: str, member: str, file: str, most: int | None = None) -> bytes:
    """An entry's bytes, or the first `most`. No more is unpacked than the index declares, whatever the data hold."""
    info = entry(path, member, file)
    if reason := refusal(info):
        raise FileError(file, reason)
    wanted = info.file_size if most is None else min(most, info.file_size)
    step = 4096 if info.compress_type == zipfile.ZIP_LZMA else 1 << 24  # Python bounds only LZMA's input.
    parts = []
    try:
        with _stream(path, member) as stream:
            while wanted > 0 and (part := stream.read1(min(step, wanted))):
                parts.append(part)
                wanted -= len(part)
    except Exception as error:  # Each decompressor has its own exception types.
        raise FileError(file, f"is damaged in {Path(path).name}") from error
    return b"".join(parts)


@contextmanager
def _stream(path: str, member: str) -> Iterator[zipfile.ZipExtFile]:
    """Threads may read one zip together, but its count of open streams needs the lock."""
    with _lock:
        stream = _archive(path).open(member)
    try:
        assert isinstance(stream, zipfile.ZipExtFile)
        yield stream
    finally:
        with _lock:
            stream.close()


def _archive(path: str) -> zipfile.ZipFile:
    try:
        status = Path(path).stat()
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror})") from error
    key = path, status.st_mtime_ns, status.st_size
    with _lock:
        if key not in _open:
            _open[key] = _open_checked(path)
            if len(_open) > _KEPT_OPEN:
                _open.popitem(last=False)[1].close()
        _open.move_to_end(key)
        return _open[key]


def _open_checked(path: str) -> zipfile.ZipFile:
    try:
        with Path(path).open("rb") as stream:
            if _too_many_entries(stream):
                raise FileError(path, f"has more than the limit of {limits.MAX_ZIP_ENTRIES:,} entries in one zip")
        archive = zipfile.ZipFile(path)
    except FileError:
        raise
    except PermissionError as error:
        raise FileError(path, f"cannot be read ({error.strerror})") from error
    except Exception as error:
        raise FileError(path, "is a damaged or incomplete zip") from error
    if sum(info.file_size for info in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
        archive.close()
        raise FileError(path, f"unpacks to more than the limit of {limits.in_bytes(limits.MAX_UNPACKED_BYTES)}")
    return archive


def _too_many_entries(stream: BinaryIO) -> bool:
    """Count the records of the index before `ZipFile` builds an object for each. The declared count may lie."""
    start = stream.seek(max(0, stream.seek(0, os.SEEK_END) - 66_000))
    tail = stream.read()
    end = tail.rindex(b"PK\x05\x06", 0, len(tail) - 18)
    (size,) = struct.unpack_from("<I", tail, end + 12)
    if end >= 76 and tail.startswith(b"PK\x06\x06", end - 76):  # Zip64
        end -= 76
        (size,) = struct.unpack_from("<Q", tail, end + 40)
    stream.seek(start + end - size)
    count, carried = 0, b""
    while size > 0 and count <= limits.MAX_ZIP_ENTRIES and (chunk := stream.read(min(size, 1 << 20))):
        if not carried and not chunk.startswith(b"PK\x01\x02"):
            raise zipfile.BadZipFile
        count += (carried + chunk).count(b"PK\x01\x02")
        carried, size = chunk[-3:], size - len(chunk)
    return count > limits.MAX_ZIP_ENTRIES


def _unicode_path(extra: bytes) -> bytes:
    """The UTF-8 name that WinZip, WinRAR and Info-ZIP store beside one in a local code page."""
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        if kind == _UNICODE_PATH_FIELD:
            return extra[9 : 4 + size]
        extra = extra[4 + size :]
    return b""


def _forget_after_fork() -> None:
    """A forked child would share each file's position with its parent."""
    global _lock
    _lock = threading.RLock()
    _open.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
