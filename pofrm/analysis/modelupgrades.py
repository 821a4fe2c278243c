"""Bring a model file of an earlier format up to the present one."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

import numpy as np

from pofrm.model.storage import expect

Arrays = dict[str, np.ndarray]  # by their names in the zip

_STANDARD_OF_FORMAT_1: dict[str, Any] = {
    "channels": ("lightness", "green_red", "blue_yellow", "dark", "contrast"),
    "grid": (32, 32),
    "crop": (0.0, 0.0, 1.0, 1.0),
    "normalise": False,
    "n_basis": (5, 5),
    "n_basis_x": (8, 8),
    "gaps": "conditional",
}


def settings_of_format_1(values: Mapping[str, Any]) -> dict[str, Any]:
    """Complete the settings of a model or a workspace of format 1. They may be empty, if they were never changed."""
    preset = _STANDARD_OF_FORMAT_1 if values.get("preset", "standard") == "standard" else {}
    return preset | {"nonlinear": False, "auto_gaps": False} | dict(values)


def _from_1(document: dict[str, Any], arrays: Arrays) -> None:
    settings, about = settings_of_format_1(document["settings"]), document["about"]
    if not document["classes"]:  # the rule behind "auto" has changed since
        settings["scale"] = "log" if document["log"] else "linear"
    document["settings"], document["limits"] = settings, [None, None]
    if photos := document["photos"]:
        about["months"] = sorted({datetime.fromisoformat(time).month for time in photos["times"] if time})
        if not document["classes"]:
            about["readings"] = [float(arrays["photos/y"].min()), float(arrays["photos/y"].max())]


def _from_2(document: dict[str, Any], arrays: Arrays) -> None:
    document["skyline"], document["knows_haze"] = None, False


def _from_3(document: dict[str, Any], arrays: Arrays) -> None:
    """Keep one list of the photos' paths and one of the tables', and make a fixed camera the model's only view."""
    about = document["about"]
    table, labels, source = about.pop("table"), about.pop("labels", ""), about.pop("source", "")
    about["tables"] = about.get("tables") or list(filter(None, [labels or table]))
    about["sources"] = about.get("sources") or list(filter(None, [source]))
    haze = document.pop("skyline")
    is_fixed = bool(haze) or bool(arrays.get("backdrop/fixed", np.zeros(1)).any())
    view = {"aspect": about["aspect"], "fixed": True, "references": []} if is_fixed else None
    own = {"familiarity": {"in_colour": False} | document.pop("familiarity"), "fit": document.pop("fit")}
    document["views"] = [own | {"view": view, "anchors": {}, "haze": haze}]
    if haze:
        arrays["skyline/shape"] = np.array(arrays["skyline/edges"].shape)
        for old, new in (("edges", "view/edges"), ("clear_view", "view/picture"), ("day_hazes", "haze/day_hazes")):
            arrays[new] = arrays.pop(f"skyline/{old}")
    for name in [name for name in arrays if not name.startswith("photos/")]:
        arrays[f"view1/{name}"] = arrays.pop(name)


_STEPS: dict[int, Callable[[dict[str, Any], Arrays], None]] = {1: _from_1, 2: _from_2, 3: _from_3}
VERSION = max(_STEPS) + 1


def upgrade(document: dict[str, Any], arrays: Arrays) -> None:
    """Take each step from the format of model.json up to the present one."""
    expect(document["version"] in (*_STEPS, VERSION), "the version")
    while document["version"] < VERSION:
        _STEPS[document["version"]](document, arrays)
        document["version"] += 1
