"""Ask a web server for one answer, within limits of time and size, and give a login only to whom it is meant for."""

import hashlib
import ipaddress
import os
import socket
import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar
from urllib.parse import urljoin, urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter
from requests.auth import AuthBase, HTTPBasicAuth, HTTPDigestAuth
from requests.utils import get_environ_proxies

from pofrm.errors import FileError
from pofrm.photos.limits import in_bytes
from pofrm.remote.address import Address
from pofrm.runtime.timeouts import call_within

_Result = TypeVar("_Result")

_MOST_REDIRECTS = 5
_LOCAL_DOMAINS = (".local", ".localhost", ".lan", ".internal", ".home.arpa")
_HINTS = {401: "check the user name and the password", 403: "check the user's rights", 404: "check the address"}


@dataclass(frozen=True)
class Limits:
    """How long an answer may take, and how large it may be."""

    seconds: float  # for a whole answer
    size: int  # in bytes
    purpose: str  # as in "the limit of 30 MB for a snapshot"


class Refusal(FileError):
    """An answer whose status is not 200."""

    def __init__(self, host: str, status: int, headers: Mapping[str, str]) -> None:
        hint = f"; {_HINTS[status]}" if status in _HINTS else ""
        super().__init__(host, f"answered with the status {status}{hint}")
        self.status, self.headers = status, headers


@dataclass(frozen=True)
class Answer:
    """A server's answer, whose body is still to come."""

    host: str
    response: requests.Response
    limits: Limits
    deadline: float

    def pieces(self) -> Iterator[bytes]:
        """Yield the body as it arrives."""
        size = 0
        while piece := self.response.raw.read1(2**16, decode_content=True):
            size += len(piece)
            self._check_size(size)
            if time.monotonic() > self.deadline:
                raise too_slow(self.host, self.limits.seconds)
            yield piece

    def body(self) -> bytes:
        """Read the whole body."""
        self._check_size(self.response.raw.length_remaining or 0)
        return b"".join(self.pieces())

    def _check_size(self, size: int) -> None:
        if size > self.limits.size:
            limit = f"{in_bytes(self.limits.size)} for {self.limits.purpose}"
            raise FileError(self.host, f"sent more than the limit of {limit}")


def ask(address: Address, limits: Limits, read: Callable[[Answer], _Result], headers: Mapping[str, str]) -> _Result:
    """Send a GET request, and give what `read` makes of the answer. Any failure is a FileError that names the host."""
    return in_time(lambda: _ask(address, limits, read, headers), address.host, limits.seconds)


def in_time(work: Callable[[], _Result], host: str, seconds: float) -> _Result:
    """Wait for `work` no longer than `seconds`. Any failure is a FileError that names the host.

    The libraries' own messages quote the address, so none of them is passed on.
    """
    try:
        return call_within(seconds, work)
    except FileError as error:
        raise error from None
    except (TimeoutError, requests.Timeout, urllib3.exceptions.TimeoutError):
        raise too_slow(host, seconds) from None
    except requests.exceptions.ProxyError:
        raise FileError(host, "cannot be reached through the proxy that the environment names") from None
    except requests.ConnectionError:
        raise out_of_reach(host) from None
    except Exception:  # a broken answer, in any of the libraries' many ways
        raise FileError(host, "sent an answer that broke off or makes no sense") from None


def too_slow(host: str, seconds: float) -> FileError:
    """Make the error for a server that did not answer in time."""
    return FileError(host, f"did not answer within {seconds:g} seconds")


def out_of_reach(host: str) -> FileError:
    """Make the error for a server that cannot be reached."""
    return FileError(host, "cannot be reached, or refuses the connection")


def kind_of_text(data: bytes) -> str | None:
    """Name what a server sends in place of a photo or a table: JSON, or a web page such as its login form."""
    start = data[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    if start.startswith(b"{") or (start.startswith(b"[") and start[1:].lstrip()[:1] in b'{["]'):
        return "JSON"
    if start.startswith(b"<"):
        return "XML" if start.startswith(b"<?xml") and b"<html" not in start else "a web page"
    return None


def issuers_file() -> str | None:
    """The file of certificate issuers that the user has named, as `requests` reads it."""
    return os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE")


def untrusted(address: Address, port: int, seconds: float) -> FileError:
    """Say why a secure connection failed, with the fingerprint by which its certificate could be trusted."""
    parts = urlsplit(address.url)
    try:
        certificate = ssl.get_server_certificate((str(parts.hostname), parts.port or port), timeout=seconds)
    except OSError:
        return FileError(address.host, f"gives no secure connection; check that it offers {parts.scheme} on this port")
    shown = hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate)).hexdigest()
    fault = "that cannot be trusted"
    if address.fingerprint:
        fault = "with another fingerprint than the address gives"
    return FileError(address.host, f"has a certificate {fault}. If it is its own, end the address with #sha256={shown}")


def _ask(address: Address, limits: Limits, read: Callable[[Answer], _Result], headers: Mapping[str, str]) -> _Result:
    host, deadline = address.host, time.monotonic() + limits.seconds
    try:
        for _ in range(_MOST_REDIRECTS + 1):
            with _session(address, headers) as session, _get(session, address, limits.seconds) as response:
                if response.status_code == 200:
                    return read(Answer(host, response, limits, deadline))
                if not response.is_redirect:
                    raise Refusal(host, response.status_code, response.headers)
                target = urljoin(address.url, session.get_redirect_target(response))
                if session.should_strip_auth(address.url, target):  # another server, which gets no login and no key
                    address, headers = Address(host, target), {}
                else:
                    address = replace(address, url=target)
    except requests.exceptions.SSLError:
        raise untrusted(address, 443, limits.seconds) from None
    raise FileError(host, "redirects without end")


def _session(address: Address, headers: Mapping[str, str]) -> requests.Session:
    session = requests.Session()
    session.trust_env = False  # or `requests` would send the default login of .netrc, and use a proxy for every host
    session.stream = True
    session.headers.update({"User-Agent": "POFRM", "Cache-Control": "no-cache", **headers})
    session.verify = issuers_file() or True
    proxies = get_environ_proxies(address.url)
    if proxies.keys() & {address.scheme, "all"} and not _is_local(str(urlsplit(address.url).hostname)):
        session.proxies = proxies
    for prefix in ("http://", "https://"):
        session.mount(prefix, _Adapter(address.fingerprint))
    return session


def _is_local(hostname: str) -> bool:
    """Whether a host is in a private network, by its name or by the address that the name stands for."""
    if hostname.endswith(_LOCAL_DOMAINS) or not set(hostname) & set(".:"):
        return True
    try:
        resolved = socket.getaddrinfo(hostname, None)
    except OSError:  # behind a proxy, only the proxy may know the world's names
        return False
    return any(not ipaddress.ip_address(place[0]).is_global for *_, place in resolved)


def _get(session: requests.Session, address: Address, seconds: float) -> requests.Response:
    """Ask without the login first: Basic sends a password in clear, which a server that offers Digest never needs."""

    def get(login: AuthBase | None) -> requests.Response:
        return session.get(address.url, auth=login, timeout=seconds, allow_redirects=False)

    response = get(None)
    if address.login is None:
        return response
    if response.status_code == 401 and "digest" in response.headers.get("WWW-Authenticate", "").lower():
        user, password = (part.decode(errors="replace") for part in address.login)
        return get(HTTPDigestAuth(user, password))
    # Some servers never ask for the login that they need. Encrypted, it can safely be offered to them.
    if response.status_code == 401 or (response.status_code in (403, 404) and address.scheme == "https"):
        return get(HTTPBasicAuth(*address.login))
    return response


class _Adapter(HTTPAdapter):
    """Trusts a certificate by its fingerprint, if there is one, and drops the bodies that nobody wants."""

    def __init__(self, fingerprint: str | None) -> None:
        self._fingerprint = fingerprint
        super().__init__()

    def build_connection_pool_key_attributes(self, request: Any, verify: Any, cert: Any = None) -> Any:
        host, options = super().build_connection_pool_key_attributes(request, verify, cert)
        if self._fingerprint and host["scheme"] == "https":
            return host, {**options, "assert_fingerprint": self._fingerprint}
        return host, options

    def send(self, request: Any, *arguments: Any, **options: Any) -> requests.Response:
        if self._fingerprint:
            options["verify"] = False  # the fingerprint takes the place of an issuer and a name
        response = super().send(request, *arguments, **options)
        if response.status_code != 200:
            response.raw.close()  # before a redirect or a login, `requests` would read all of it, however large
        return response
