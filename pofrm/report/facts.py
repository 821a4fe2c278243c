"""A fit's data and settings as rows of text."""

from pathlib import PurePath
from typing import Any

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.settings import PRESETS, title
from pofrm.analysis.verdict import amount, reading
from pofrm.features.channels import CHANNELS
from pofrm.report.describe import crop_text, plural, some
from pofrm.tables.classes import class_title

_GAP_MODES = {"conditional": "filled with what is expected there", "observed": "skipped, as in the paper"}


def data_rows(model: PhotoModel) -> dict[str, str]:
    """List what a model was fitted on, by title."""
    about = model.about
    rows = {"Photos": f"{about['n_photos']:,} used, {about['n_left_out']:,} left out"}
    if about.get("sources"):
        rows["From"] = some(about["sources"])
    if about["period"]:
        rows["Taken"] = f"on {plural(about['n_days'], 'day')}, {' to '.join(dict.fromkeys(about['period']))}"
    rows["Labels"] = "none" if model.settings.no_station else "folder names"
    if tables := about["tables"]:
        rows["Labels"] = f"{model.settings.target} in {some([PurePath(table).name for table in tables])}"
    if model.classes:
        rows["Classes"] = ", ".join(f"{class_title(name)} ({about['counts'].get(name, 0):,})" for name in model.classes)
    if model.trained_readings and model.regression:
        least, most = model.trained_readings
        rows["Readings"] = f"{reading(least)} to {amount(most, model.quantity)}"
    if about["n_own_masks"]:
        rows["Masks of their own"] = plural(about["n_own_masks"], "photo")
    if model.regression:
        rows["Degrees of freedom"] = f"{model.fit.edf:.1f}"
    rows["Fitted"] = f"{about['created'][:16].replace('T', ' ')}, with POFRM {about['version']}"
    return rows


def setting_rows(model: PhotoModel) -> dict[str, str]:
    """List the preset, all that it sets, and every other setting that is not at its default."""
    settings = model.settings
    shown = {"preset", "validate", *PRESETS[settings.preset], *settings.departures()}
    if settings.no_station:  # then there is no regression to set up
        shown = {"crop", "auto_gaps", *settings.departures()}
    if settings.nonlinear:  # then it has no effect
        shown.discard("n_basis_x")
    return {title(name): _text(model, name) for name in settings.to_json() if name in shown}


def differences(first: PhotoModel, second: PhotoModel) -> dict[str, tuple[str, str]]:
    """List, by title, every setting and every fact of the data in which two fits differ."""
    rows, others = {}, second.settings.to_json()
    for name, value in first.settings.to_json().items():
        if value != others[name]:
            ours, theirs = _text(first, name), _text(second, name)
            rows[title(name)] = ours, f"{theirs}, but not the same" if ours == theirs else theirs
    our_data, their_data = data_rows(first), data_rows(second)
    for name in our_data | their_data:
        if our_data.get(name) != their_data.get(name):
            rows[name] = our_data.get(name, "–"), their_data.get(name, "–")
    return rows


def _text(model: PhotoModel, name: str) -> str:
    value = getattr(model.settings, name)
    match name:
        case "channels":
            return ", ".join(CHANNELS[channel].title for channel in value)
        case "crop":
            return crop_text(model.settings)
        case "grid" | "n_basis" | "n_basis_x":
            return "{}×{}".format(*value)
        case "gaps":
            return _GAP_MODES[value]
        case "mask":
            return plural(len(value), "stroke")
        case "above" if value is not None and model.quantity:
            return f"{_plain(value)} {model.quantity.unit}".strip()
        case "random_gaps":
            return f"{value:.0%} of each photo"
        case "auto_gaps" if value is None:
            return "for a fixed camera"
        case "validate" if value == "auto" and model.validation:
            return f"auto ({model.validation['unit']})"
    return _plain(value)


def _plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, dict):
        return some([f"{key}: {each}" for key, each in value.items()])
    if isinstance(value, tuple):
        return some(list(value))
    return "not set" if value is None else str(value)
