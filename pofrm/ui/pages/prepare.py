"""The Prepare page: grey or colour, the crop, and masks."""

import streamlit as st

from pofrm.analysis.camera import Camera
from pofrm.analysis.dataset import Dataset
from pofrm.analysis.settings import COLOUR, GREY
from pofrm.ui import session
from pofrm.ui.components.messages import guarded, say
from pofrm.ui.components.navigation import next_step
from pofrm.ui.components.widgets import bound
from pofrm.ui.editor.edits import Scope
from pofrm.ui.panels.masking.automasks import OBSTRUCTED, cameras_of, obstructed_rows, show_automatic_masks
from pofrm.ui.panels.masking.lineup import show_view
from pofrm.ui.panels.masking.painting import choose_photo, edit_photo, mask_of, show_live_estimate, show_sight
from pofrm.ui.panels.needs import labelled_photos
from pofrm.ui.panels.photos.selection import ALL, PICKED, subsets
from pofrm.workspace.workspace import Workspace

_LOOKS = {"Colour": COLOUR, "Grey": GREY}
_ADVICE = "Optional: crop, and paint over what is in the way. Keep the skyline: distant buildings show haze best."
_SUBSET_KEY = "prepare shown"
_SCOPES: dict[str, Scope | None] = {ALL: None, PICKED: "selection"}  # photos were picked to be masked together


def show_prepare() -> None:
    """Draw the Prepare page."""
    workspace = session.current()
    data = labelled_photos(workspace)
    if data is None:
        return
    album, settings = workspace.training, workspace.settings
    waiting, cameras = st.container(key="prepare-waiting"), None
    with waiting, guarded():
        cameras = cameras_of(workspace, data)
    has_backdrop = any(camera.backdrop for camera in cameras or ())
    with st.container(horizontal=True, vertical_alignment="bottom"):
        subset, rows = _choose_subset(workspace, data, offer_obstructed=has_backdrop)
        if subset == OBSTRUCTED and cameras:
            with waiting:
                subset, rows = _only_obstructed(workspace, data, rows, cameras)
        photos = [data.photos[row] for row in rows]
        at = choose_photo(workspace, album, photos)
        bound(
            st.segmented_control,
            "The model sees",
            "Grey" if settings.channels == GREY else "Colour",
            lambda look: workspace.change(channels=_LOOKS[look]),
            options=list(_LOOKS),
            required=True,
            help="Colour is usually more accurate. Grey is the paper's.",
        )
        st.space("stretch")
        next_step("Model", "Next: fit a model")

    left, right = st.columns([3, 2], gap="large")
    masked = mask_of(workspace, album, photos[at], settings, cameras or [Camera()])
    with left, guarded():
        edit_photo(workspace, album, masked, photos, subset_scope=_SCOPES.get(subset, "photo"))
        if cameras:
            show_view(workspace, data, cameras, masked.place.view)
    with right, guarded():
        st.caption(_ADVICE)
        if fit := workspace.fits.current:
            st.subheader(
                "What it says now", help=f"Model {fit.number}, with its own crop. Refit to learn from new masks."
            )
            covariates = {column: values[[rows[at]]] for column, values in data.covariates.items()}
            show_live_estimate(workspace, fit.model, masked, covariates)
        show_sight(masked)
    show_automatic_masks(workspace, cameras[masked.place.view - 1] if cameras else None)


def _only_obstructed(
    workspace: Workspace, data: Dataset, rows: list[int], cameras: list[Camera]
) -> tuple[str, list[int]]:
    """All photos stand in while the search goes on, and if it finds nothing."""
    obstructed = obstructed_rows(workspace, data, rows, cameras)
    if obstructed == []:
        say("info", "Nothing was found in the way in any photo.")
    return (OBSTRUCTED, obstructed) if obstructed else (ALL, rows)


def _choose_subset(workspace: Workspace, data: Dataset, *, offer_obstructed: bool) -> tuple[str, list[int]]:
    sets = subsets(workspace, data)
    if offer_obstructed:
        sets = {ALL: sets[ALL], OBSTRUCTED: sets[ALL]} | sets
    if st.session_state.get(_SUBSET_KEY) not in sets:
        st.session_state[_SUBSET_KEY] = ALL
    name = st.selectbox("Work on", list(sets), key=_SUBSET_KEY, width=200)
    return name, sets[name]
