"""The controls of the Model page: what is fitted, and how it is tested."""

from functools import partial

import streamlit as st

from pofrm.analysis.dataset import Dataset
from pofrm.analysis.settings import PRESETS
from pofrm.features.channels import CHANNELS
from pofrm.report.settingnames import title
from pofrm.tables.aqi import INDEXES
from pofrm.ui.components.widgets import bound, download, setting
from pofrm.ui.panels.impressions import can_look, offer_weights
from pofrm.workspace.workspace import Workspace

_PRESETS = {
    "standard": "Colour and haze cues, by day and night. Gaps are filled with what is expected there.",
    "paper": "The paper's study: grey, 70×200 cells from the top of the photo, and gaps skipped.",
}
_SCHEMES = {
    "auto": "Whole days, or look-alike photos (recommended)",
    "forward": "Later days, from the earlier ones",
    "day": "One day at a time (slower)",
    "random": "Random photos (flatters the model)",
    "none": "Nothing: skip the validation",
}
_GAPS = {"conditional": "Fill with what is expected", "observed": "Skip them, as the paper does"}
_OBSTRUCTIONS = {"For a fixed camera": None, "Always": True, "Never": False}
_SCALES = {"auto": "Automatic", "log": "Logarithmic", "linear": "Linear"}
_SIZES = {"n_basis": (4, 30), "n_basis_x": (4, 30), "grid": (8, 256)}
_LINEAR_DETAIL = (5, 5)


def show_main_options(workspace: Workspace, data: Dataset) -> None:
    """Draw the choices that most fits need: the preset, the test and the index."""
    presets = {"options": list(_PRESETS), "captions": list(_PRESETS.values()), "format_func": str.capitalize}
    bound(st.radio, title("preset"), workspace.settings.preset, workspace.choose_preset, **presets)
    _choose_validation(workspace, _grouping(data))
    if data.classes is None and data.quantity and data.quantity.key == "pm2.5":
        indexes = {"options": list(INDEXES), "format_func": lambda name: INDEXES[name].title}
        setting(st.selectbox, title("index"), workspace, "index", **indexes)


def offer_second_look(workspace: Workspace) -> None:
    """Show the choice of the second look, and once it is chosen, the way to its weights."""
    if not can_look() and not workspace.settings.second_look:
        return
    note = (
        "A pretrained network tells smoke and smog from rain, with no readings. It can warn, and never reassures. "
        "It adds up to two minutes to the fit, and a second to each new daytime photo."
    )
    if setting(st.toggle, title("second_look"), workspace, "second_look", help=note):
        offer_weights("The second look")


def show_advanced_options(workspace: Workspace, data: Dataset) -> None:
    """Draw the remaining settings of the model."""
    _show_model_options(workspace, data)
    _show_sizes(workspace)
    folds, seed = st.columns(2)
    limits = {"min_value": 2, "max_value": 1000, "value": None, "placeholder": "Automatic"}
    setting(folds.number_input, title("folds"), workspace, "folds", **limits)
    setting(seed.number_input, title("seed"), workspace, "seed", min_value=0, max_value=2**32 - 1)
    if places := _with(workspace.settings.site, _grouping(data)):
        note = "The baseline may know each place's usual air, so that photos get no credit for showing the place."
        choices = {"options": places, "index": None, "placeholder": "Guess it", "help": note}
        setting(st.selectbox, "Column that names the place", workspace, "site", **choices)
    download("Settings as JSON", lambda: workspace.full_settings().to_file(), "settings.json")


def _grouping(data: Dataset) -> list[str]:
    return [offer.name for offer in data.offers if offer.groups and offer.name != data.target]


def _with(chosen: str | None, columns: list[str]) -> list[str]:
    """A column that was chosen stays among the choices."""
    return columns if chosen is None or chosen in columns else [*columns, chosen]


def _choose_validation(workspace: Workspace, grouping: list[str]) -> None:
    def save(choice: str) -> None:
        workspace.change(validate="auto" if choice in groups else choice, group=groups.get(choice))

    settings = workspace.settings
    groups = {f"One {name} at a time": name for name in _with(settings.group, grouping)}
    bound(
        st.selectbox,
        "To test the model, hold out",
        f"One {settings.group} at a time" if settings.group else settings.validate,
        save,
        options=[*_SCHEMES, *groups],
        format_func=lambda name: _SCHEMES.get(name, name),
        help="Scores come from photos that the model has not seen. Photos of one day are alike, so they stay together.",
    )


def _show_model_options(workspace: Workspace, data: Dataset) -> None:
    note = "Lets a cue count differently at different levels, as by day and by night."
    bound(st.toggle, title("nonlinear"), workspace.settings.nonlinear, partial(_use_nonlinear, workspace), help=note)
    bound(
        st.radio,
        title("auto_gaps"),
        next(name for name, value in _OBSTRUCTIONS.items() if value is workspace.settings.auto_gaps),
        lambda name: workspace.change(auto_gaps=_OBSTRUCTIONS[name]),
        options=list(_OBSTRUCTIONS),
        horizontal=True,
        help="A bird, a branch or a drop in front of the lens then counts as a gap, with no painting.",
    )
    setting(st.radio, title("gaps"), workspace, "gaps", options=list(_GAPS), format_func=_GAPS.get, horizontal=True)
    if data.classes is None:
        scales = {"options": list(_SCALES), "format_func": _SCALES.get, "horizontal": True}
        setting(st.radio, title("scale"), workspace, "scale", **scales)
    names = {name: channel.title for name, channel in CHANNELS.items()}
    setting(st.multiselect, title("channels"), workspace, "channels", options=list(names), format_func=names.get)


def _use_nonlinear(workspace: Workspace, nonlinear: bool) -> None:
    """The standard's fine β would be slow without the term, so the detail follows unless the user has set it."""
    settings, fine = workspace.settings, PRESETS["standard"]["n_basis"]
    before, after = (_LINEAR_DETAIL, fine) if nonlinear else (fine, _LINEAR_DETAIL)
    follows = settings.preset == "standard" and settings.n_basis == before
    workspace.change(nonlinear=nonlinear, n_basis=after if follows else settings.n_basis)


def _show_sizes(workspace: Workspace) -> None:
    for name, (least, most) in _SIZES.items():
        if name == "n_basis_x" and workspace.settings.nonlinear:
            continue  # it has no use then
        sizes = getattr(workspace.settings, name)
        for axis, (column, way) in enumerate(zip(st.columns(2), ("down", "across"), strict=True)):
            save = partial(_resize, workspace, name, axis)
            bound(column.number_input, f"{title(name)}, {way}", sizes[axis], save, min_value=least, max_value=most)


def _resize(workspace: Workspace, name: str, axis: int, size: int) -> None:
    sizes = list(getattr(workspace.settings, name))
    sizes[axis] = size
    workspace.change(**{name: sizes})
