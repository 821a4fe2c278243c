"""Read zips in place, within the limits. Nothing is unpacked to disk, and no zip is held open between reads."""

import copy
import io
import os
import stat
import struct
import threading
import zipfile
import zlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import inflate64

from pofrm.errors import FileError
from pofrm.photos import limits
from pofrm.photos.codepages import is_utf8, likeliest_code_page

_UTF8_FLAG, _ENCRYPTED_FLAG = 0x800, 0x1
_UNICODE_PATH_FIELD = 0x7075
_DEFLATE64 = 9  # Windows packs large zips with it
# Bzip2 is left out: Python unpacks it with no bound on memory.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA, _DEFLATE64)

_indexing = threading.Lock()


class _Unheld(io.RawIOBase):
    """A file that is open only during each read. Windows cannot move or delete one that is held open."""

    def __init__(self, path: str, size: int) -> None:
        self._path, self._size, self._position = Path(path), size, 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        if position < 0:
            raise OSError("a position before the start of the file")
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        with self._path.open("rb") as stream:
            stream.seek(self._position)
            data = stream.read(min(size, self._size))
        self._position += len(data)
        return data


def entries(path: str) -> list[zipfile.ZipInfo]:
    """List a zip's entries, within the limits."""
    return _archive(path).infolist()


def entry(path: str, member: str, file: str) -> zipfile.ZipInfo:
    """Find one entry of a zip. `file` names it in errors."""
    try:
        return _archive(path).getinfo(member)
    except KeyError:
        raise FileError(file, f"is no longer in {Path(path).name}") from None
    except FileError as error:
        raise FileError(file, f"its zip {Path(path).name} {error.reason}") from error


def entry_names(infos: list[zipfile.ZipInfo]) -> list[str]:
    """Give the entries' names as their author saw them, with `/`. Many tools do not flag their encoding."""
    written = [_written_name(info) for info in infos]
    page = likeliest_code_page(written)
    # Only after decoding is a backslash one: its byte is also the second half of many Chinese and Japanese characters.
    return [name.decode("utf-8" if is_utf8(name) else page, "replace").replace("\\", "/") for name in written]


def refusal(info: zipfile.ZipInfo) -> str | None:
    """Say why an entry cannot be read, as far as the zip's index tells."""
    if stat.S_ISLNK(info.external_attr >> 16):
        return "is a link, and links in a zip are not followed"
    if info.flag_bits & _ENCRYPTED_FLAG:
        return "is encrypted; zip it again without a password"
    if info.compress_type not in _METHODS:
        return "is packed by an unusual method; unpack the zip, or zip it again with the standard method, Deflate"
    return size_refusal(info.file_size)


def size_refusal(size: int) -> str | None:
    """Say that a file of this size is past the limit, if it is."""
    if size > limits.MAX_FILE_BYTES:
        return f"is larger than the limit of {limits.in_bytes(limits.MAX_FILE_BYTES)} for one file"
    return None


def read_member(path: str, member: str, file: str, most: int | None = None) -> bytes:
    """Read an entry's bytes, or the first `most`. No more is unpacked than the index declares."""
    info = entry(path, member, file)
    if reason := refusal(info):
        raise FileError(file, reason)
    wanted = info.file_size if most is None else min(most, info.file_size)
    archive, parts = _archive(path), []
    is_deflate64 = info.compress_type == _DEFLATE64
    try:
        for part in _inflate64(archive, info) if is_deflate64 else _unpack(archive, info, wanted):
            parts.append(part[:wanted])
            wanted -= len(part)
            if wanted <= 0:
                break
        data = b"".join(parts)
        needs_check = is_deflate64 and len(data) == info.file_size  # `zipfile` checks the other methods
        if wanted > 0 or (needs_check and zlib.crc32(data) != info.CRC):
            raise zipfile.BadZipFile
    except Exception as error:  # Each decompressor has its own exception types.
        raise FileError(file, f"is damaged in {Path(path).name}") from error
    return data


def _unpack(archive: zipfile.ZipFile, info: zipfile.ZipInfo, most: int) -> Iterator[bytes]:
    step = 4096 if info.compress_type == zipfile.ZIP_LZMA else min(most, 1 << 24)  # Python bounds only LZMA's input.
    with archive.open(info) as stream:
        assert isinstance(stream, zipfile.ZipExtFile)
        while part := stream.read1(step):
            yield part


def _inflate64(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[bytes]:
    """`zipfile` lacks this method, so it is asked for the packed bytes as if they were stored."""
    packed = copy.copy(info)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, info.compress_size
    del packed.CRC  # which is that of the unpacked bytes
    inflater = inflate64.Inflater()
    with io.BufferedReader(archive.open(packed), 1 << 18) as stream:  # type: ignore[type-var]
        while part := stream.read(1024):  # which can unpack to 30 MB
            yield inflater.inflate(part)


def _archive(path: str) -> zipfile.ZipFile:
    try:
        status = Path(path).stat()
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror})") from error
    with _indexing:  # one thread reads the index for all
        return _indexed(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=8)
def _indexed(path: str, size: int, changed: int) -> zipfile.ZipFile:
    try:
        with Path(path).open("rb") as stream:
            if _too_many_entries(stream):
                raise FileError(path, f"has more than the limit of {limits.MAX_ZIP_ENTRIES:,} entries in one zip")
        archive = zipfile.ZipFile(_Unheld(path, size))
    except FileError:
        raise
    except PermissionError as error:
        raise FileError(path, f"cannot be read ({error.strerror})") from error
    except Exception as error:
        raise FileError(path, "is a damaged or incomplete zip, or none at all") from error
    if sum(info.file_size for info in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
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


def _written_name(info: zipfile.ZipInfo) -> bytes:
    if info.flag_bits & _UTF8_FLAG:
        return info.orig_filename.encode()
    return _unicode_path(info.extra) or info.orig_filename.encode("cp437")


def _unicode_path(extra: bytes) -> bytes:
    """The UTF-8 name that WinZip, WinRAR and Info-ZIP store beside one in a local code page."""
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        if kind == _UNICODE_PATH_FIELD:
            return extra[9 : 4 + size]
        extra = extra[4 + size :]
    return b""


def _forget_after_fork() -> None:
    """A forked child would inherit the locks that other threads hold."""
    global _indexing
    _indexing = threading.Lock()
    _indexed.cache_clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
