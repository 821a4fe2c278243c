"""Parse the address of a camera or a table. It may hold a password, so no message repeats more of it than its host."""

import netrc
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes, urlsplit

from pofrm.errors import PofrmError

WEB, VIDEO = ("http", "https"), ("rtsp", "rtsps")
_LIKE_AN_ADDRESS = re.compile(
    r"""
      ^[a-z][a-z0-9+.-]+:[/\\]             # a scheme, which is longer than a drive's letter
    | ^(?:https?|rtsps?)[;\s]*[/\\]{2}     # a scheme that has lost its colon
    | ^(?![a-z]:[/\\]).*:.*@               # a login
    | \?.*=                                # a query, which may hold a key
    | ^\$\{                                # a variable of the environment
    """,
    re.IGNORECASE | re.VERBOSE,
)
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_NO_SECRET = re.compile(r"\$\{\w+\}|\w+://[\w.-]+:\d+")  # a variable's name, or a bare host and port
_UP_TO_THE_HOST = re.compile(r"[a-z0-9]+://[^/]*@", re.IGNORECASE)
_FINGERPRINT = re.compile(r"sha256=(.*)", re.IGNORECASE)

Login = tuple[bytes, bytes]


def is_address(text: str) -> bool:
    """Tell an address from a path. A mistyped address counts too, or it would be shown as a missing folder."""
    return _LIKE_AN_ADDRESS.search(text.strip()) is not None and not os.path.exists(text)  # noqa: PTH110 (any length)


def hide_addresses(message: str, words: Iterable[str]) -> str:
    """Take out of a message each of `words` that is an address, in case it was given where a path belongs."""
    for word in sorted(words, key=len, reverse=True):
        value = word.partition("=")[2] if word.startswith("-") else word
        if is_address(value) and not _NO_SECRET.fullmatch(value):
            for spelling in (value, repr(value)[1:-1], str(Path(value)), Path(value).name):
                if is_address(spelling):
                    message = message.replace(spelling, "(an address)")
    return message


def with_environment(text: str) -> str:
    """Replace each `${NAME}` by that variable. In a login it is escaped, so a password can have any character."""

    def value(variable: re.Match[str]) -> str:
        if not os.environ.get(variable[1]):
            raise PofrmError(f"An address names the environment variable {variable[1]}, which is not set.")
        content = os.environ[variable[1]]
        return quote(os.fsencode(content), safe="") if login and variable.end() <= login.end() else content

    text = text.strip()
    login = _UP_TO_THE_HOST.match(text)
    return _VARIABLE.sub(value, text)


@dataclass(frozen=True)
class Address:
    """The address of a camera or a table, with its secrets kept apart."""

    host: str  # with its port: all that may be shown
    url: str = field(repr=False)  # without the user, the password and the fingerprint
    login: Login | None = field(default=None, repr=False)
    fingerprint: str | None = None  # the SHA-256 of the one certificate to trust, in hexadecimal digits

    @property
    def scheme(self) -> str:
        return urlsplit(self.url).scheme

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Read a camera's address."""
        example = "The camera's address must be like http://user:password@camera/snapshot.jpg, with http, https or rtsp"
        return cls._parse(text, WEB + VIDEO, example)

    @classmethod
    def parse_table(cls, text: str) -> "Address":
        """Read the address of a published table."""
        return cls._parse(text, WEB, "A table's address must be like https://agency.example/readings.csv")

    @classmethod
    def _parse(cls, text: str, schemes: tuple[str, ...], example: str) -> "Address":
        text = with_environment(text)
        try:
            parts = urlsplit(text)
            # Such an @ may end a password that has a / in it, and then the "host" is a piece of that password.
            misplaced = ":" in parts.netloc and "@" in parts.path + parts.query + parts.fragment
            usable = parts.scheme in schemes and parts.hostname and parts.port != 0 and not misplaced
        except ValueError:
            usable = False
        if not usable:
            raise PofrmError(
                f"{example}. In a password, write / as %2F, ? as %3F and # as %23; after the host, write @ as %40."
            )
        host = parts.netloc.rpartition("@")[2]
        if parts.username is None:
            login = _stored_login(str(parts.hostname))
        else:
            login = unquote_to_bytes(parts.username), unquote_to_bytes(parts.password or "")
        fingerprint = _read_fingerprint(parts.fragment, parts.scheme)
        return cls(host, parts._replace(netloc=host, fragment="").geturl(), login, fingerprint)


def _stored_login(hostname: str) -> Login | None:
    """Find this very host's login in `.netrc`. The file's `default` login is meant for other servers."""
    named = os.environ.get("NETRC")
    for file in [named] if named else ["~/.netrc", "~/_netrc"]:
        try:
            machines = netrc.netrc(Path(file).expanduser()).hosts
        except (OSError, RuntimeError, UnicodeError, netrc.NetrcParseError):  # the last one quotes the file
            continue
        for machine, (user, account, password) in machines.items():
            if machine != "default" and machine.lower() == hostname:
                return (user or account or "").encode(), (password or "").encode()
    return None


def _read_fingerprint(fragment: str, scheme: str) -> str | None:
    if not (given := _FINGERPRINT.fullmatch(fragment)):
        return None
    digits = given[1].replace(":", "").lower()
    if not re.fullmatch("[0-9a-f]{64}", digits):
        raise PofrmError("The fingerprint after #sha256= must have 64 hexadecimal digits, with or without colons.")
    if scheme not in ("https", "rtsps"):
        raise PofrmError(f"An address with {scheme} has no certificate; write {scheme}s, or leave out its fingerprint.")
    return digits
