"""Read and write the TOML file that lists a network's cameras. Its keys are the flags of `pofrm watch`."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pofrm.errors import FileError, SettingError
from pofrm.monitor.settings import MonitorSettings, as_list
from pofrm.photos.sources import Source
from pofrm.remote.address import is_address
from pofrm.remote.readings import is_fetched
from pofrm.setting import declared
from pofrm.tables.options import read_pairs

_MOST_BYTES = 10_000_000
_UNKNOWN_KEY = "unexpected_keyword_argument"  # as pydantic calls it
_PLAIN_KEY = re.compile(r"[\w -]{1,30}")  # any other key may be a misplaced address, and is not repeated
_TEXT = r""""[^"\n]*"|'[^'\n]*'"""
_NOTIFY_LINE = re.compile(rf"^[ \t]*notify[ \t]*=[ \t]*({_TEXT}|\[(?>{_TEXT}|[^\]])*\])", re.MULTILINE)


@dataclass(frozen=True)
class Network:
    """The cameras of one file, and the title of their overview."""

    name: str
    cameras: list[MonitorSettings]


def read_network(file: Path, flags: Mapping[str, Any]) -> Network:
    """Read a cameras file. `flags` are from the command line, and count as if they stood at its top.

    A camera's own key takes the place of the one at the top, but for `notify`, where both count.
    """
    try:
        top = tomllib.loads(Source(str(file), str(file)).read(_MOST_BYTES).decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise FileError(str(file), "is not a text file in UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at .*\)$", str(error))  # the rest of its message may quote the file
        hint = "text needs quotes, a Windows path single ones, and true and false small letters"
        raise FileError(str(file), f"is not valid TOML{place[0] if place else ''}; {hint}") from None
    tables, name = top.pop("camera", None), flags.get("name") or top.get("name", "")
    if not tables or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise FileError(str(file), "lists no camera; start each with a line [[camera]], in small letters")
    for key in ("name", "folder"):
        top.pop(key, None)
    for_all = {key: value for key, value in flags.items() if key != "name"}
    cameras = []
    for number, table in enumerate(tables, 1):
        # Paths on the command line are relative to the working folder, and those in the file to the file.
        layers = [_with_paths(top, file.parent), for_all, _with_paths(table, file.parent)]
        keys = {key: value for layer in layers for key, value in layer.items()}
        recipients = [as_list(layer.get("notify", [])) for layer in layers]
        if all(isinstance(each, list) for each in recipients):
            keys["notify"] = [address for each in recipients if isinstance(each, list) for address in each]
        else:
            keys["notify"] = None
        for key in ("where", "table_zone"):
            if isinstance(keys.get(key), str):
                keys[key] = [keys[key]]
        if isinstance(keys.get("table_zone"), dict):
            keys["table_zones"] = keys.pop("table_zone")
        try:
            cameras.append(MonitorSettings(**read_pairs(keys)))
        except SettingError as error:
            raise FileError(str(file), f"camera {number}: {error}") from None
        except ValidationError as error:
            raise FileError(str(file), f"camera {number}: {_fault(error)}") from None
    _check_folders(cameras, str(file))
    return Network(str(name), cameras)


def notify_addresses(file: Path) -> list[str]:
    """Find the `notify` addresses of a cameras file that has a fault. Each key is read alone, so any fault will do."""
    addresses: list[object] = []
    with suppress(FileError):
        text = Source(str(file), str(file)).read(_MOST_BYTES).decode("utf-8-sig", errors="replace")
        for line in _NOTIFY_LINE.finditer(text):
            with suppress(tomllib.TOMLDecodeError):
                value = tomllib.loads(line[0])["notify"]
                addresses += value if isinstance(value, list) else [value]
    return [address for address in addresses if isinstance(address, str)]


def network_text(cameras: Sequence[MonitorSettings], variables: Mapping[str, str] | None = None) -> str:
    """Write a cameras file, without the keys that have their defaults. `variables` explains those that it names."""
    lines = [
        "# Run these cameras with: pofrm watch --cameras cameras.toml -o site",
        *(["# It takes these from the environment:"] if variables else []),
        *(f"#   {name}: {' '.join(meaning.split())}" for name, meaning in (variables or {}).items()),
        "# To get all their alerts, take the # from the next line, and give your own address.",
        '# notify = "mailtos://user:${MAIL_PASSWORD}@example.org"',
    ]
    for camera in cameras:
        keys = _keys_of(camera)
        # JSON's texts, numbers, lists and truth values are TOML's too.
        lines += ["", "[[camera]]", *(f"{key} = {json.dumps(keys[key], ensure_ascii=False)}" for key in keys)]
    return "\n".join([*lines, ""])


def _keys_of(camera: MonitorSettings) -> dict[str, Any]:
    """Give the settings that are not at their defaults, with mappings as lists of NAME=VALUE."""
    keys: dict[str, Any] = {"name": camera.name, "model": camera.model, "source": camera.source}
    keys |= {name: value for name, value in vars(camera).items() if value != declared(MonitorSettings)[name].default}
    pairs = {name: [f"{key}={value}" for key, value in keys.pop(name, {}).items()] for name in ("where", "table_zones")}
    zones = [*filter(None, [keys.pop("table_zone", None)]), *pairs["table_zones"]]
    return keys | {name: value for name, value in (("where", pairs["where"]), ("table_zone", zones)) if value}


def _with_paths(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Make the paths among `keys` start from `folder`. Addresses stay, and so do faults, which are found later."""

    def resolved(value: object) -> object:
        if isinstance(value, list):
            return [resolved(each) for each in value]
        if not isinstance(value, str) or not value.strip() or is_address(value) or is_fetched(value):
            return value
        return str(folder / Path(value).expanduser())

    paths = ("model", "source", "archive", "labels")
    return {key: resolved(value) if key in paths else value for key, value in keys.items()}


def _fault(error: ValidationError) -> str:
    """Word the first fault, without its value, which may be a secret."""
    fault = min(error.errors(), key=lambda each: each["type"] != _UNKNOWN_KEY)  # a misspelt key is missing too
    key = str(fault["loc"][0])
    if fault["type"] == "missing":
        return f"has no {key}"
    if fault["type"] != _UNKNOWN_KEY:
        return f"{key} {fault['msg'].removeprefix('Input ').removeprefix('Value error, ')}"
    if near := get_close_matches(key, declared(MonitorSettings), n=1):
        return f"has the unknown key {key}; did you mean {near[0]}?"
    named = f"the unknown key {key}" if _PLAIN_KEY.fullmatch(key) else "an unknown key"
    return f"has {named}; the keys are {', '.join(declared(MonitorSettings))}"


def _check_folders(cameras: Sequence[MonitorSettings], file: str) -> None:
    numbers: dict[str, int] = {}
    for number, camera in enumerate(cameras, 1):
        if not camera.name:
            raise FileError(file, f"camera {number}: has no name")
        if is_address(camera.name) and "://" in camera.name:
            raise FileError(file, f"camera {number}: its name is an address, and names are published")
        if not camera.folder_name:
            raise FileError(file, f"camera {number}: its name needs a letter or a digit")
        if (first := numbers.setdefault(camera.folder_name, number)) != number:
            reason = f"cameras {first} and {number} would share the folder {camera.folder_name}; name them apart"
            raise FileError(file, reason)
