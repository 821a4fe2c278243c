"""Sets of training photos: a class, a view, a day, those left out, or those that the user picked."""

from collections.abc import Mapping

import streamlit as st

from pofrm.analysis.dataset import Dataset
from pofrm.analysis.survey import sort_into_views
from pofrm.runtime.progress import Progress
from pofrm.tables.classes import class_title
from pofrm.ui.jobs import computed
from pofrm.workspace.workspace import Workspace

ALL, PICKED, UNMATCHED = "All photos", "Selected photos", "Without a reading"


def picked(workspace: Workspace) -> set[str]:
    """Give the files that are selected in this tab. A photo that leaves the album leaves the selection."""
    album = workspace.training
    chosen = st.session_state.setdefault(f"picked {workspace.id} {album.times_cleared}", set())
    if chosen:
        chosen.intersection_update(photo.file for photo in album.photos)
    return chosen


def views_of(workspace: Workspace, data: Dataset) -> dict[int, int]:
    """Give each photo's view by its position, or 0. Empty while a job is at it, and if they are no hand-held views."""
    photos, settings = data.photos, workspace.settings

    def work(progress: Progress) -> dict[int, int]:
        return dict(enumerate(sort_into_views(photos, settings, workspace.runner(progress))))

    return computed("Sorting the photos", (workspace.training.revision, settings.preset), work) or {}


def view_name(view: int) -> str:
    """Name a view, or for 0 the lack of one."""
    return f"View {view}" if view else "In no view"


def subsets(workspace: Workspace, data: Dataset, views: Mapping[int, int] | None = None) -> dict[str, list[int]]:
    """Group the positions in `data` into named sets, leaving out the empty ones. A copy is in no set."""
    chosen = picked(workspace)
    sets: dict[str, list[int]] = {ALL: [], PICKED: [], "Left out": [], UNMATCHED: []}
    sets |= {f"Class {class_title(name)}": [] for name in data.classes or ()}
    sets |= {view_name(view): [] for view in sorted(set((views or {}).values()))}
    days: dict[object, list[int]] = {}
    for row, (photo, label, time) in enumerate(zip(data.photos, data.labels, data.times, strict=True)):
        if row in data.copies:
            continue
        sets[ALL].append(row)
        if photo.file in chosen:
            sets[PICKED].append(row)
        if row in data.left_out:
            sets["Left out"].append(row)
        if data.joined_by == "time" and row in data.unmatched:
            sets[UNMATCHED].append(row)
        if data.classes and label:
            sets[f"Class {class_title(str(label))}"].append(row)
        if views:
            sets[view_name(views[row])].append(row)
        if time:
            days.setdefault(time.date(), []).append(row)
    sets |= {f"Day {day}": days[day] for day in sorted(days, key=str)}
    return {name: rows for name, rows in sets.items() if rows}


def choose_subset(workspace: Workspace, data: Dataset, key: str, views: Mapping[int, int]) -> tuple[str, list[int]]:
    """Show a box to choose a set of photos, and return its name and positions."""
    sets = subsets(workspace, data, views)
    if st.session_state.get(key) not in sets:
        st.session_state[key] = ALL
    name = st.selectbox("Show", list(sets), key=key, width=200)
    return name, sets[name]
