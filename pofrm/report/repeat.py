"""Write the command that fits a model again. It carries every setting itself, and needs no model file."""

import json
import zlib
from dataclasses import dataclass, field
from typing import Any

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.settings import Settings
from pofrm.report.shell import command_line
from pofrm.setting import declared, flag

_LONGEST_INLINE = 6000  # characters of JSON; Windows takes about 8,000 for a whole command
_PHOTOS, _MASKS = "PHOTOS", "masks.zip"


@dataclass(frozen=True)
class Repeat:
    """A command that repeats a fit, and what is needed to run it."""

    command: str
    notes: list[str]  # what its names stand for
    files: dict[str, bytes] = field(default_factory=dict)  # by name, to be saved where it is run


def repeat(model: PhotoModel, masks: bytes | None = None) -> Repeat:
    """Write the command that repeats this fit. `masks` is the export of the masks that single photos had."""
    about, settings = model.about, model.settings
    sources = about.get("sources", [])
    source = sources[0] if len(sources) == 1 else None
    words = ["pofrm", "fit", source or _PHOTOS, "-o", "again.pofrm"]
    notes, files = [], {}
    if not source:
        # Exclusions, labels and masks find their photos by these names.
        example = f", with names such as {model.results.files[0]} inside it" if model.results else ""
        notes.append(f"{_PHOTOS} is the folder or zip of the photos{example}.")
    for table in about["tables"]:
        words += ["--labels", table]
    if "--labels" in words and not source:
        notes.append(f"A table is looked for in the folder where you run the command, and then inside {_PHOTOS}.")
    if about["n_own_masks"] and about.get("masks"):
        words += ["--masks", about["masks"]]
    elif about["n_own_masks"] and masks:
        name = _named("masks", masks, "zip")
        words += ["--masks", name]
        files[name] = masks
    elif about["n_own_masks"]:
        words += ["--masks", _MASKS]
        notes.append(f"{_MASKS} is the export of the masks as they were for this fit, from the Prepare page.")

    words += ["--preset", settings.preset]
    flagless = {}
    for name, value in settings.departures().items():
        if flagged := _as_flag(name, value):
            words += flagged
        else:
            flagless[name] = value
    if flagless:
        text = json.dumps({"preset": settings.preset} | flagless, separators=(",", ":"))
        if len(text) > _LONGEST_INLINE:
            name = _named("settings", text.encode(), "json")
            files[name], text = text.encode(), name
        words += ["--settings", text]
    return Repeat(command_line(words), notes, files)


def _as_flag(name: str, value: Any) -> list[str]:
    """The words that set it, or none if no flag can."""
    if name == "where" and not any("=" in column for column in value):
        return [word for column, wanted in value.items() for word in (flag(name), f"{column}={wanted}")]
    if not declared(Settings)[name].has_flag or isinstance(value, dict) or value is None:
        return []
    if isinstance(value, bool):
        return [flag(name if value else f"no_{name}")]
    if not isinstance(value, tuple):
        return [flag(name), _word(value)]
    items = [_word(item) for item in value]
    if any("," in item or item != item.strip() for item in items):
        return []
    return [flag(name), ",".join(items)]


def _word(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _named(stem: str, content: bytes, suffix: str) -> str:
    """After its content, so that another fit's file cannot stand in for it."""
    return f"{stem}-{zlib.crc32(content):08x}.{suffix}"
