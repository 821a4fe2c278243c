"""Read zips in place, within the limits. Nothing is unpacked to disk, and no zip is held open between reads."""

import copy
import io
import os
import re
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import inflate64

from pofrm.errors import FileError
from pofrm.photos import limits

_UTF8_FLAG, _ENCRYPTED_FLAG = 0x800, 0x1
_UNICODE_PATH_FIELD = 0x7075
_INDEX_RECORD = b"PK\x01\x02"
# Windows writes names in the code page of its own language, and does not say which. Only the Western one is read.
_NOT_WESTERN = re.compile(
    r"""
      [^ -~À-ÖØ-öø-ÿ°µ²³ºª§´]     # a sign that is rare in names, such as a piece of a box
    | \b[^ -~]{2,}\b              # a word with no plain letter
    | [^ -~]{4}                   # too many accents in a row
    | [^ -~]\\                    # a backslash that is the second half of a character
    """,
    re.VERBOSE,
)
_DEFLATE64 = 9  # Windows packs large zips with it
# Bzip2 is left out: Python unpacks it with no bound on memory.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA, _DEFLATE64)


class _ReopenedFile(io.RawIOBase):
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
        # `ZipFile` reads the whole index at once, and would then build an object for each record, however many.
        if data.startswith(_INDEX_RECORD) and data.count(_INDEX_RECORD) > limits.MAX_ZIP_ENTRIES:
            reason = f"has more than the limit of {limits.MAX_ZIP_ENTRIES:,} entries in one zip"
            raise FileError(str(self._path), reason)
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


def entry_name(path: str, info: zipfile.ZipInfo) -> str:
    """Give an entry's name as its author saw it, with `/`. Many tools write UTF-8 and do not flag it."""
    written = _written_name(info)
    try:
        name = written.decode()
    except UnicodeDecodeError:
        name = written.decode("cp850")
        if _NOT_WESTERN.search(name):
            reason = "has file names in an unknown encoding; unpack it and use the folder, or zip it with UTF-8 names"
            raise FileError(path, reason) from None
    return name.replace("\\", "/")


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
    return _indexed(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=8)
def _indexed(path: str, size: int, changed: int) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(_ReopenedFile(path, size))
    except FileError:
        raise
    except PermissionError as error:
        raise FileError(path, f"cannot be read ({error.strerror})") from error
    except Exception as error:
        raise FileError(path, "is a damaged or incomplete zip, or none at all") from error
    if sum(info.file_size for info in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
        raise FileError(path, f"unpacks to more than the limit of {limits.in_bytes(limits.MAX_UNPACKED_BYTES)}")
    return archive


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
