"""Show the cautions that a user can act on, each with the way to its control."""

import re
from collections.abc import Sequence

import streamlit as st

from pofrm.analysis.photomodel import PhotoModel
from pofrm.ui.components.messages import say
from pofrm.ui.components.navigation import link

# A model file keeps its warnings as sentences, so they are told apart by their words.
_NOTHING_TO_DO = re.compile(r"coefficients|β|did not settle|next to no noise|separate perfectly")
_CONTROLS = (
    (re.compile(r"Haze cannot be|obstructions|is masked|in shape"), "Prepare", "Check the crop and masks"),
    (re.compile(r"are held out by|The same in every sample"), "Model", "Change the settings"),
    (re.compile(r"Add photos|held out together|Fit again after"), "Photos", "Add photos"),
    (re.compile(r""), "Photos", "Check the photos and readings"),
)


def cautions_of(model: PhotoModel) -> list[str]:
    """List those of a fit's warnings that a user can act on."""
    routine = model.about.get("routine", [])
    return [each for each in model.warnings if each not in routine and not _NOTHING_TO_DO.search(each)]


def cautions_title(cautions: Sequence[str]) -> str:
    """Name the tab that holds these cautions."""
    return f"Cautions ({len(cautions)})" if cautions else "Cautions"


def show_cautions(cautions: Sequence[str], *, with_links: bool) -> None:
    """Show each caution. `with_links` is for a model that was fitted in this workspace, where the controls are."""
    for caution in cautions:
        with st.container(horizontal=True, vertical_alignment="center"):
            say("warning", caution)
            if with_links:
                page, label = next((page, label) for words, page, label in _CONTROLS if words.search(caution))
                link(page, label, icon=":material/arrow_forward:")
