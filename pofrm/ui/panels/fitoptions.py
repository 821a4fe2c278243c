"""The controls of the Model page: what is fitted, and how it is tested."""

from functools import partial

import streamlit as st

from pofrm.analysis.dataset import Dataset
from pofrm.analysis.settings import PRESETS, Settings
from pofrm.setting import MODEL, TEST, declared
from pofrm.ui.components.settings import show_setting
from pofrm.ui.components.widgets import bound, download
from pofrm.ui.panels.impressions import can_look, offer_weights
from pofrm.workspace.workspace import Workspace

_PRESETS = {
    "standard": "Colour and haze cues, by day and night. Gaps are filled with what is expected there.",
    "paper": "The paper's study: grey, 70×200 cells from the top of the photo, and gaps skipped.",
}
_SHOWN_ELSEWHERE = ("preset", "validate", "group", "site", "covariates", "nonlinear")
_LINEAR_DETAIL = (5, 5)


def show_main_options(workspace: Workspace, data: Dataset) -> None:
    """Draw the choices that most fits need: the preset, the test and the index."""
    presets = {"options": list(_PRESETS), "captions": list(_PRESETS.values()), "format_func": str.capitalize}
    bound(st.radio, "Preset", workspace.settings.preset, workspace.choose_preset, **presets)
    _choose_validation(workspace, _grouping(data))
    if data.classes is None and data.quantity and data.quantity.key == "pm2.5":
        show_setting("index", workspace.settings, workspace.change)


def offer_second_look(workspace: Workspace) -> None:
    """Show the choice of the second look, and once it is chosen, the way to its weights."""
    if not can_look() and not workspace.settings.second_look:
        return
    note = (
        "A pretrained network tells smoke and smog from rain, with no readings. It can warn, and never reassures. "
        "It adds up to two minutes to the fit, and a second to each new daytime photo."
    )
    if show_setting("second_look", workspace.settings, workspace.change, help=note):
        offer_weights("The second look")


def show_advanced_options(workspace: Workspace, data: Dataset) -> None:
    """Draw the remaining settings of the model and of its test."""
    settings = workspace.settings
    show_setting("nonlinear", settings, partial(_use_nonlinear, workspace))
    show_setting("auto_gaps", settings, workspace.change)
    if data.classes is None:
        show_setting("scale", settings, workspace.change)
    hidden = (*_SHOWN_ELSEWHERE, "n_basis_x") if settings.nonlinear else _SHOWN_ELSEWHERE
    for section in (MODEL, TEST):
        for name, setting in declared(Settings).items():
            if setting.section == section and name not in hidden:
                show_setting(name, settings, workspace.change)
    if places := _with(settings.site, _grouping(data)):
        show_setting("site", settings, workspace.change, options=places)
    download("Settings as JSON", lambda: workspace.full_settings().to_file(), "settings.json")


def _grouping(data: Dataset) -> list[str]:
    return [offer.name for offer in data.offers if offer.groups and offer.name != data.target]


def _with(chosen: str | None, columns: list[str]) -> list[str]:
    """Keep a column that was chosen among the choices."""
    return columns if chosen is None or chosen in columns else [*columns, chosen]


def _choose_validation(workspace: Workspace, grouping: list[str]) -> None:
    def save(choice: str) -> None:
        workspace.change(validate="auto" if choice in groups else choice, group=groups.get(choice))

    settings, validate = workspace.settings, declared(Settings)["validate"]
    groups = {f"One {name} at a time": name for name in _with(settings.group, grouping)}
    bound(
        st.selectbox,
        "To test the model, hold out",
        f"One {settings.group} at a time" if settings.group else settings.validate,
        save,
        options=[*validate.choices, *groups],
        format_func=lambda name: validate.choices.get(name, name),
        help=validate.help,
    )


def _use_nonlinear(workspace: Workspace, nonlinear: bool) -> None:
    """Switch the term. The standard's fine β would be slow without it, so the detail follows unless it was set."""
    settings, fine = workspace.settings, PRESETS["standard"]["n_basis"]
    before, after = (_LINEAR_DETAIL, fine) if nonlinear else (fine, _LINEAR_DETAIL)
    follows = settings.preset == "standard" and settings.n_basis == before
    workspace.change(nonlinear=nonlinear, n_basis=after if follows else settings.n_basis)
