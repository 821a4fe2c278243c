"""Show a view's photos lined up, from its cleanest day to its worst, and where its haze is measured."""

import numpy as np
import streamlit as st

from pofrm.analysis.camera import Camera
from pofrm.analysis.dataset import Dataset
from pofrm.analysis.pictures import lined_up_picture
from pofrm.analysis.placing import prepare_in_views, with_anchors
from pofrm.analysis.preparing import Prepared
from pofrm.analysis.verdict import amount
from pofrm.features.familiarity.prototypes import known_mean
from pofrm.plots.haze import skyline_picture
from pofrm.runtime.progress import Progress
from pofrm.ui.components.text import md, show_picture
from pofrm.ui.jobs import computed
from pofrm.workspace.workspace import Workspace

_MOST_OF_A_FIXED_CAMERA, _MOST = 30, 200  # photos


def show_view(workspace: Workspace, data: Dataset, cameras: list[Camera], number: int) -> None:
    """Show the view of this number, if the photos have views."""
    camera = cameras[number - 1]
    if camera.view is None:
        return
    st.subheader(f"View {number}, lined up" if len(cameras) > 1 else "The view, lined up")
    rows = data.rows or list(range(len(data.photos)))
    rows = rows[:: -(-len(rows) // (_MOST if len(cameras) > 1 or camera.hand_held else _MOST_OF_A_FIXED_CAMERA))]
    settings, history = workspace.full_settings(), workspace.history(workspace.training)

    def work(progress: Progress) -> Prepared:
        runner, photos = workspace.runner(progress), [data.photos[row] for row in rows]
        anchored = with_anchors(cameras, settings, data.photos, runner)
        return prepare_in_views(photos, settings, history.masks()[1], runner, anchored)

    inputs = workspace.training.revision, tuple(rows), history.revision, repr(settings.to_json()), camera.view.digest
    prepared = computed("Lining the photos up", inputs, work)
    slider, clear_day = st.columns(2)
    if prepared:
        with slider:
            _show_slider(data, rows, prepared, number, camera.view.aspect)
    if camera.trace and (picture := skyline_picture(camera)):
        with clear_day:
            show_picture(picture, "The skyline on a clear day")
            st.caption("Haze is measured along the orange line. Mask any near part of it in all photos.")


@st.fragment
def _show_slider(data: Dataset, rows: list[int], prepared: Prepared, view: int, aspect: float) -> None:
    own = sorted(
        (at for at in prepared.usable if prepared.views[at] == view),
        key=lambda at: _badness(data, rows[at], prepared, at),
    )
    if len(own) < 2:
        return
    frame = st.container(key="lined-up")
    at = own[st.slider("From the cleanest day to the worst", 1, len(own), key=f"line-up {view} {len(own)}") - 1]
    photo, label = data.photos[rows[at]], data.labels[rows[at]]
    with frame:
        show_picture(lined_up_picture(photo, prepared.placements[at], aspect, prepared.painted[at]), photo.file)
    words = amount(label, data.quantity) if isinstance(label, float) else label
    st.caption(md(" · ".join(filter(None, [photo.file, words, "gaps are hatched"]))))


def _badness(data: Dataset, row: int, prepared: Prepared, at: int) -> tuple[float, float]:
    """Rank a photo by its label, and then by how little contrast it has."""
    label, faintness = (
        data.labels[row],
        -float(np.nan_to_num(known_mean(prepared.records["cells"][at, :-1].astype(float)))),
    )
    if label is None:
        return 0.0, faintness
    rank = data.classes.index(str(label)) if data.classes else float(label)
    return -rank if data.quantity and data.quantity.low_is_bad else rank, faintness
