"""A small RTSP server, which sends H.264 over the control connection as cameras do (RFC 2326 and RFC 6184)."""

import base64
import hashlib
import re
import struct
from fractions import Fraction
from http.client import parse_headers
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.request import parse_http_list, parse_keqv_list

import av

from tests.servers import Running

_PAYLOAD = 1200


def digest_is_right(header, method, user, password):
    """For the realm `cam` and the nonce `n`, by RFC 2069."""

    def md5(*parts):
        return hashlib.md5(":".join(parts).encode()).hexdigest()

    scheme, _, rest = (header or "").partition(" ")
    given = parse_keqv_list(parse_http_list(rest)) if scheme == "Digest" else {}
    return given.get("response") == md5(md5(user, "cam", password), "n", md5(method, given.get("uri", "")))


def encode(pixels, count=40):
    """For each frame, its H.264 units. Every tenth frame is a key frame."""
    encoder = av.CodecContext.create("libx264", "w")
    encoder.height, encoder.width = pixels.shape[:2]
    encoder.pix_fmt, encoder.time_base = "yuv420p", Fraction(1, 25)
    encoder.options = {"tune": "zerolatency", "preset": "ultrafast", "crf": "12", "g": "10"}
    packets = []
    for number in range(count):
        frame = av.VideoFrame.from_ndarray(pixels, format="rgb24")
        frame.pts = number
        packets += encoder.encode(frame)
    return [re.split(b"\0?\0\0\1", bytes(packet))[1:] for packet in packets]


class RtspServer(Running, ThreadingTCPServer):
    """Plays `pixels` at /live, starting between two key frames. `logins` holds each Authorization header."""

    def __init__(self, pixels, login=None, tls=None):
        super().__init__(("127.0.0.1", 0), _Session)
        self.frames, self.login, self.logins, self.hangs = encode(pixels), login, [], False
        self.challenges, self.moved_to = ['Digest realm="cam", nonce="n"', 'Basic realm="cam"'], None
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)


class _Session(StreamRequestHandler):
    def handle(self):
        while line := self.rfile.readline().decode():
            method, url, _ = line.split()
            self.headers = parse_headers(self.rfile)
            authorization = self.headers["Authorization"]
            self.server.logins += filter(None, [authorization])
            if self.server.login and not digest_is_right(authorization, method, *self.server.login):
                self.reply("401 Unauthorized", WWW_Authenticate="\r\nWWW-Authenticate: ".join(self.server.challenges))
            elif self.server.moved_to and method == "DESCRIBE":
                self.reply("302 Moved Temporarily", Location=self.server.moved_to)
            elif "/live" not in url:
                self.reply("404 Not Found")
            elif method == "DESCRIBE":
                self.reply(body=self.description(), Content_Type="application/sdp")
            elif method == "SETUP":
                self.reply(Session="1", Transport="RTP/AVP/TCP;unicast;interleaved=0-1")
            else:
                self.reply(Session="1", Public="OPTIONS, DESCRIBE, SETUP, PLAY, TEARDOWN")
                if method == "PLAY":
                    self.server.closing.wait() if self.server.hangs else self.play()

    def reply(self, status="200 OK", body="", **headers):
        headers |= {"CSeq": self.headers["CSeq"], "Content_Length": len(body)}
        lines = [f"RTSP/1.0 {status}", *(f"{name.replace('_', '-')}: {value}" for name, value in headers.items())]
        self.wfile.write("\r\n".join([*lines, "", body]).encode())

    def description(self):
        parameters = b",".join(base64.b64encode(unit) for unit in self.server.frames[0][:2]).decode()
        return (
            "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=Camera\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n"
            f"a=fmtp:96 packetization-mode=1;sprop-parameter-sets={parameters}\r\na=control:track1\r\n"
        )

    def play(self):
        sequence = 0
        for number, units in enumerate(self.server.frames[3:]):
            payloads = [payload for unit in units for payload in _fragments(unit)]
            for place, payload in enumerate(payloads, 1):
                sequence += 1
                marker = 0x80 if place == len(payloads) else 0
                packet = struct.pack("!BBHII", 0x80, 96 | marker, sequence, number * 3600, 1) + payload
                self.wfile.write(b"$\0" + struct.pack("!H", len(packet)) + packet)


def _fragments(unit):
    if len(unit) <= _PAYLOAD:
        return [unit]
    starts = range(1, len(unit), _PAYLOAD)
    flags = [0x80 * (start == starts[0]) | 0x40 * (start == starts[-1]) | unit[0] & 0x1F for start in starts]
    return [
        bytes([unit[0] & 0xE0 | 28, flag]) + unit[at : at + _PAYLOAD] for at, flag in zip(starts, flags, strict=True)
    ]
