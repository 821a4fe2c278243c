"""Take one photo from a camera's address: a snapshot, or a frame of an MJPEG or RTSP stream."""

import re
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from importlib.util import find_spec

from pofrm.errors import FileError
from pofrm.photos.decode import read_header
from pofrm.remote import web
from pofrm.remote.address import VIDEO, Address
from pofrm.remote.rtsp import key_frame

MAX_STILL_BYTES = 30_000_000  # a 4K camera's JPEG has about 3 MB
PATIENCE = 15.0  # seconds for a whole answer
_OLDEST_AV = (18, 1, 1)  # the FFmpeg in older ones gives the login to any server that a camera redirects to
_HEADERS = {"Accept": "image/*, */*;q=0.5", "Accept-Encoding": "identity"}
_MJPEG_TYPES = ("multipart/", "video/x-motion-jpeg", "video/x-mjpeg", "video/mjpeg")
_JPEG_START = b"\xff\xd8\xff"
# A thumbnail inside a JPEG ends with the same mark as the JPEG, but no boundary or next frame follows it.
_JPEG_END = re.compile(rb"\xff\xd9(?=[\0\r\n]*--|[\0\r\n]+content-|\xff\xd8\xff)", re.IGNORECASE)


@dataclass(frozen=True)
class Still:
    """One picture from a camera."""

    data: bytes
    age: float = 0.0  # the seconds since it was made, where the server tells


def check_camera(address: Address) -> None:
    """Refuse an RTSP camera if the extra that reads it is not installed, or is too old to keep a login safe."""
    if address.scheme not in VIDEO:
        return
    if find_spec("av") is None or tuple(map(int, re.findall(r"\d+", version("av")))) < _OLDEST_AV:
        needed = f"PyAV {'.'.join(map(str, _OLDEST_AV))} or later"
        raise FileError(
            address.host, f'is an RTSP stream, which needs {needed}; install it with: pip install "pofrm[video]"'
        )


def take_still(address: Address) -> Still:
    """Fetch one whole photo, or raise a FileError within `PATIENCE`."""
    check_camera(address)
    if address.scheme in VIDEO:
        return Still(web.in_time(lambda: key_frame(address, PATIENCE), address.host, PATIENCE))
    still = web.ask(address, web.Limits(PATIENCE, MAX_STILL_BYTES, "a snapshot"), _read_answer, _HEADERS)
    if kind := web.kind_of_text(still.data):
        raise FileError(
            address.host, f"sent no photo, but {kind}; check the login, and that this is a picture's address"
        )
    try:
        read_header(still.data, address.host)
    except FileError as error:
        raise FileError(address.host, f"sent no photo: its answer {error.reason}") from None
    return still


def _read_answer(answer: web.Answer) -> Still:
    kind = answer.response.headers.get("Content-Type", "").lower()
    if kind.startswith(_MJPEG_TYPES):
        return Still(_mjpeg_frame(answer))
    if kind.startswith("video/") or "mpegurl" in kind:
        raise FileError(answer.host, "sends a video stream that is not MJPEG; use its snapshot or RTSP address")
    return Still(answer.body(), _age(answer))


def _age(answer: web.Answer) -> float:
    """Work out how old a snapshot is. Both times are on the server's own clock, so that clock may be wrong."""
    with suppress(KeyError, ValueError, TypeError):
        sent, made = (parsedate_to_datetime(answer.response.headers[name]) for name in ("Date", "Last-Modified"))
        if made.year > 2000:  # some cameras give the start of their calendar
            return max((sent.replace(tzinfo=None) - made.replace(tzinfo=None)).total_seconds(), 0.0)
    return 0.0


def _mjpeg_frame(answer: web.Answer) -> bytes:
    """Cut the first JPEG out of an MJPEG stream, byte for byte. The boundary is not used: cameras misname it."""
    data, start = bytearray(), -1
    for piece in answer.pieces():
        searched = max(len(data) - 100, 0)
        data += piece
        if start < 0 and (start := data.find(_JPEG_START, searched)) < 0:
            continue
        lengths = re.findall(rb"content-length: *(\d+)", data[max(start - 300, 0) : start], re.IGNORECASE)
        if lengths and data[start : start + int(lengths[-1])].endswith(b"\xff\xd9", int(lengths[-1]) - 2):
            return bytes(data[start : start + int(lengths[-1])])
        if end := _JPEG_END.search(data, max(start, searched)):
            return bytes(data[start : end.end()])
    if start < 0:
        raise FileError(answer.host, "sent a video stream that ended without a picture")
    return bytes(data[start:])
