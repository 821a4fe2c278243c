"""Take one frame from an RTSP stream, with PyAV, which is the extra `video`."""

import hashlib
import io
import re
import select
import socket
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPException, parse_headers
from urllib.parse import quote, urlsplit

from pofrm.errors import FileError
from pofrm.remote import web
from pofrm.remote.address import Address

_RTSP_PORT, _RTSPS_PORT = 554, 322


def key_frame(address: Address, seconds: float) -> bytes:
    """Decode the stream's next key frame, as a JPEG. The frames before it are smears of grey, which look like smog."""
    import av

    parts, deadline = urlsplit(address.url), time.monotonic() + seconds
    options = {"rtsp_flags": "prefer_tcp", "allowed_media_types": "video"}
    try:
        with ExitStack() as stack:
            if address.scheme == "rtsps":
                parts = parts._replace(scheme="rtsp", netloc=stack.enter_context(_tunnel(address, seconds)))
                options["rtsp_transport"] = "tcp"
            if address.login:  # FFmpeg too sends it only when it is asked, and prefers Digest
                user, password = (quote(part, safe="") for part in address.login)
                parts = parts._replace(netloc=f"{user}:{password}@{parts.netloc}")
            stream = stack.enter_context(av.open(parts.geturl(), format="rtsp", options=options, timeout=seconds))
            if not stream.streams.video:
                raise FileError(address.host, "sends a stream without video")
            for frame in stream.decode(video=0):
                if frame.key_frame and not frame.is_corrupt:
                    jpeg = io.BytesIO()
                    frame.to_image().save(jpeg, "JPEG", quality=95)
                    return jpeg.getvalue()
                if time.monotonic() > deadline:
                    break
    except av.error.HTTPUnauthorizedError:
        if algorithm := _unknown_digest(address, seconds):
            reason = f"asks for a login by Digest with {algorithm}, but for RTSP only MD5 can be sent"
            raise FileError(address.host, f"{reason}; choose MD5 in its settings, or use its snapshots") from None
        raise web.Refusal(address.host, 401, {}) from None
    except av.error.HTTPForbiddenError:
        raise web.Refusal(address.host, 403, {}) from None
    except av.error.HTTPNotFoundError:
        raise web.Refusal(address.host, 404, {}) from None
    except ssl.SSLError:
        raise web.untrusted(address, _RTSPS_PORT, seconds) from None
    except (av.error.ExitError, TimeoutError):
        raise web.too_slow(address.host, seconds) from None
    except OSError:
        raise web.out_of_reach(address.host) from None
    raise FileError(address.host, "sent a video stream that ended without a picture")


def _unknown_digest(address: Address, seconds: float) -> str | None:
    """Ask the camera how it wants its login, and name the algorithm if FFmpeg lacks it. No login is sent."""
    try:
        with _connection(address, seconds) as camera, camera.makefile("rb") as answer:
            camera.sendall(f"DESCRIBE {address.url} RTSP/1.0\r\nCSeq: 1\r\n\r\n".encode())
            answer.readline(1000)
            offers = parse_headers(answer).get_all("WWW-Authenticate", [])
    except (OSError, HTTPException):
        return None
    digests = [offer for offer in offers if offer.lower().startswith("digest")]
    # Of several, FFmpeg answers the last.
    named = re.search(r'algorithm="?(SHA-[\d-]*\d)', digests[-1], re.IGNORECASE) if digests else None
    return named[1].upper() if named else None


@contextmanager
def _connection(address: Address, seconds: float) -> Iterator[socket.socket]:
    """Connect to the camera, for rtsps securely and only if its certificate can be trusted."""
    parts, is_secure = urlsplit(address.url), address.scheme == "rtsps"
    port = parts.port or (_RTSPS_PORT if is_secure else _RTSP_PORT)
    with socket.create_connection((parts.hostname, port), seconds) as connection:
        if not is_secure:
            yield connection
            return
        context = ssl.create_default_context(cafile=web.issuers_file())
        if address.fingerprint:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        with context.wrap_socket(connection, server_hostname=parts.hostname) as camera:
            shown = hashlib.sha256(camera.getpeercert(binary_form=True) or b"").hexdigest()
            if address.fingerprint not in (None, shown):
                raise ssl.SSLCertVerificationError
            yield camera


@contextmanager
def _tunnel(address: Address, seconds: float) -> Iterator[str]:
    """Connect securely to the camera, and give a host on loopback through which FFmpeg can use that connection.

    FFmpeg's own TLS knows no fingerprints, and would reach even a local camera through the environment's proxy.
    """
    with _connection(address, seconds) as camera, socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(seconds)
        relay = threading.Thread(target=_relay, args=(listener, camera, seconds), daemon=True)
        relay.start()
        try:
            yield f"127.0.0.1:{listener.getsockname()[1]}"
        finally:
            relay.join(seconds)


def _relay(listener: socket.socket, camera: ssl.SSLSocket, seconds: float) -> None:
    """Pass bytes both ways, until either side hangs up or both fall silent."""
    with suppress(OSError, ValueError), listener.accept()[0] as ffmpeg:
        camera.setblocking(False)  # what has arrived may be TLS's own, with nothing in it to read
        while ready := [camera] if camera.pending() else select.select([ffmpeg, camera], [], [], seconds)[0]:
            for source in ready:
                with suppress(ssl.SSLWantReadError):
                    if not (data := source.recv(2**16)):
                        return
                    (ffmpeg if source is camera else camera).sendall(data)
