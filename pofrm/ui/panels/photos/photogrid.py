"""The training photos as cards, to select, label and exclude."""

from collections import Counter
from html import escape
from itertools import groupby

import numpy as np
import streamlit as st

from pofrm.analysis.dataset import EXCLUDED, Dataset
from pofrm.analysis.typedreadings import typed_label
from pofrm.report.describe import plural
from pofrm.tables.classes import class_title
from pofrm.tables.quantities import HAZE, QUANTITIES, find_quantity
from pofrm.ui.components.messages import action
from pofrm.ui.components.navigation import go_to
from pofrm.ui.components.widgets import confirm, paged
from pofrm.ui.panels.cards import Card, label_text, show_cards
from pofrm.ui.panels.photos.selection import PICKED, choose_subset, picked, view_name, views_of
from pofrm.workspace.workspace import Workspace

_PAGE = 24
_TYPED = [QUANTITIES[key].label for key in ("aqi", "pm2.5", "pm10")]


def show_grid(workspace: Workspace, data: Dataset) -> None:
    """Show a page of the photos as cards, under the actions for those that are selected."""
    chosen = picked(workspace)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        views = views_of(workspace, data)
        name, rows = choose_subset(workspace, data, "photos shown", views)
        rows = sorted(rows, key=lambda row: views.get(row) or np.inf)
        st.button(f"Select these {len(rows):,}", on_click=lambda: chosen.update(data.photos[row].file for row in rows))
        st.space("stretch")
        page = paged(len(rows), _PAGE, "photos page", [name])
    with st.container(horizontal=True, vertical_alignment="center", border=True, key="photo-actions"):
        _show_actions(workspace, data, chosen)
    counts, shown = Counter(views.get(row, 0) for row in rows), 0
    for view, own in groupby(rows[page], lambda row: views.get(row, 0)):
        if views:
            st.subheader(f"{view_name(view)} · {plural(counts[view], 'photo')}", anchor=False)
        cards = [_card(data, row, data.photos[row].file in chosen) for row in own]
        show_cards(workspace, cards, "Select", lambda file: chosen.symmetric_difference_update([file]), shown)
        shown += len(cards)


def _card(data: Dataset, row: int, chosen: bool) -> Card:
    photo, label, reason = data.photos[row], data.labels[row], data.left_out.get(row)
    needs_no_label = data.quantity == HAZE
    heading = "No label" if label is None else label_text(label, data.quantity)
    body = "" if needs_no_label else f"<p><b>{escape(heading)}</b></p>"
    waits_for_label = label is None and not data.tables and reason != EXCLUDED and not needs_no_label
    if reason and not waits_for_label:
        body += f'<p class="muted">{escape(reason)}</p>'
    flag = "Excluded" if reason == EXCLUDED else ""
    faded = reason == EXCLUDED or (reason is not None and label is not None)
    return Card(photo.file, photo, body, flag="✓ Selected" if chosen else flag, faded=faded, chosen=chosen)


def _show_actions(workspace: Workspace, data: Dataset, chosen: set[str]) -> None:
    def give_label() -> None:
        label, st.session_state["new label"] = st.session_state["new label"], None
        workspace.relabel(chosen, label)
        chosen.clear()

    def exclude(excluded: bool) -> None:
        workspace.exclude(chosen, excluded)
        chosen.clear()

    st.markdown(f"**{len(chosen):,} selected**" if chosen else "Click photos to select them.", width="content")
    if data.classes is not None:
        st.selectbox(
            "Label the selected photos",
            data.classes,
            index=None,
            format_func=class_title,
            placeholder="Label as… (or type a new class)",
            accept_new_options=workspace.settings.above is None,
            key="new label",
            on_change=action(give_label),
            label_visibility="collapsed",
            disabled=not chosen,
            width=280,
        )
    if data.quantity != HAZE and (data.quantity or not any(data.labels)):
        _offer_reading(workspace, data, chosen)
    back = bool(chosen) and chosen <= set(workspace.settings.exclude)
    st.button("Include" if back else "Exclude", on_click=action(exclude, not back), disabled=not chosen)
    if st.button("Mask these", disabled=not chosen):
        st.session_state["prepare shown"] = PICKED
        go_to("Prepare")
    st.button("Deselect", on_click=chosen.clear, type="tertiary", disabled=not chosen)
    if own := workspace.settings.relabel:
        warning = f"{plural(len(own), 'photo')} will get the label of their folder or table back, if they have one."
        confirm("Forget my labels", warning, lambda: workspace.change(relabel={}, classes=()), "forget labels")


def _offer_reading(workspace: Workspace, data: Dataset, chosen: set[str]) -> None:
    """Draw the field for a reading. The first one that no table explains also needs its quantity."""
    quantity = data.quantity
    if quantity is None:
        label = st.selectbox("What the readings measure", _TYPED, label_visibility="collapsed", width=170)
        quantity = find_quantity(label)

    def give_reading() -> None:
        reading, st.session_state["new reading"] = st.session_state["new reading"], None
        if reading is not None:
            workspace.relabel(chosen, typed_label(reading, quantity))
            chosen.clear()

    st.number_input(
        "Reading of the selected photos",
        value=None,
        min_value=quantity.lowest,
        step=1.0,
        format="%g",
        placeholder="Type a reading",
        key="new reading",
        on_change=action(give_reading),
        label_visibility="collapsed",
        disabled=not chosen,
        width=190,
    )
