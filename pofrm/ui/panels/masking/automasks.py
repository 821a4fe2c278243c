"""Prepare's masks that nobody paints: obstructions, the sky, random gaps and PNG files."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import streamlit as st

from pofrm.analysis.automasks import camera_mask
from pofrm.analysis.camera import Camera
from pofrm.analysis.dataset import Dataset
from pofrm.analysis.placing import prepare_in_views
from pofrm.analysis.survey import learn_cameras
from pofrm.files import write_atomically
from pofrm.photos.masks.strokes import mask_stroke
from pofrm.runtime.progress import Progress
from pofrm.ui import session
from pofrm.ui.components.messages import action
from pofrm.ui.components.settings import show_setting
from pofrm.ui.components.widgets import bound
from pofrm.ui.files import OfferedFile, keep
from pofrm.ui.jobs import Done, computed, start_job
from pofrm.ui.panels.photos.importing import take_uploads
from pofrm.workspace.albums.uploads import Upload
from pofrm.workspace.maskfiles import export_masks, import_masks
from pofrm.workspace.workspace import Workspace
from pofrm.workspace.workspaces import Workspaces

OBSTRUCTED = "With an obstruction"
_WHEN = {None: "For a fixed camera", True: "Always", False: "Never"}


def cameras_of(workspace: Workspace, data: Dataset) -> list[Camera] | None:
    """Give the views as the current fit learned them, or else as the next one will. None while a job is at it.

    A single photo's strokes do not count as a change here.
    """
    fit, settings = workspace.fits.current, workspace.full_settings()
    is_fresh = fit and fit.state and set(workspace.changed_since(fit)) <= {"masks"}
    if fit and is_fresh and fit.model.knows_haze and fit.model.settings.strokes == settings.strokes:
        return fit.model.cameras
    photos = [data.photos[row] for row in data.rows] or list(data.photos)
    unlabelled = [data.photos[row] for row in data.unlabelled] if data.rows else []

    def work(progress: Progress) -> list[Camera]:
        masks = workspace.history(workspace.training).masks()[1]
        return learn_cameras(photos, settings, masks, workspace.runner(progress), unlabelled)

    # While a new stroke is taken in, the views as they were keep the editor's strokes in their places.
    memory = f"cameras {workspace.id} {workspace.training.revision}"
    if cameras := computed("The look at the views", _inputs(workspace, data), work):
        st.session_state[memory] = cameras
    return st.session_state.get(memory)


def obstructed_rows(workspace: Workspace, data: Dataset, rows: list[int], cameras: list[Camera]) -> list[int] | None:
    """Find the rows in whose photos something is in the way. None while a job is at it."""

    def work(progress: Progress) -> list[int]:
        photos, masks = [data.photos[row] for row in rows], workspace.history(workspace.training).masks()[1]
        settings, runner = workspace.full_settings(), workspace.runner(progress)
        prepared = prepare_in_views(photos, settings, masks, runner, cameras, is_training=True, random_gaps=True)
        return [rows[at] for at in np.flatnonzero(prepared.obstructed)]

    return computed("The search for obstructions", _inputs(workspace, data), work)


def _inputs(workspace: Workspace, data: Dataset) -> Hashable:
    settings, fit = workspace.full_settings(), workspace.fits.current
    look = settings.recipe, settings.view_crops, settings.auto_gaps, [stroke.key for stroke in settings.strokes]
    return workspace.training.revision, len(data.rows), repr(look), fit and fit.number


def show_automatic_masks(workspace: Workspace, camera: Camera | None) -> None:
    """Draw the four ways to mask without painting."""
    st.header("More ways to mask")
    with st.container(key="more-masks"):
        with st.container(border=True):
            _show_obstructions(workspace, camera)
        with st.container(border=True):
            _show_sky(workspace)
        with st.container(border=True):
            _show_random_gaps(workspace)
        with st.container(border=True):
            _show_files(workspace)


def _show_obstructions(workspace: Workspace, camera: Camera | None) -> None:
    st.markdown("**Obstructions**", help="Such as a bird, a branch or a drop. The eraser overrules what is found.")
    bound(
        st.selectbox,
        "Find what is in the way, and hide it",
        _WHEN[workspace.settings.auto_gaps],
        lambda words: workspace.change(auto_gaps=next(value for value in _WHEN if _WHEN[value] == words)),
        options=list(_WHEN.values()),
    )
    if camera is None or workspace.settings.auto_gaps is False:
        return
    if camera.backdrop is None:
        st.caption("Nothing is looked for: these photos are too few, or not from one fixed camera.")
    else:
        st.caption(f"What is found is pink. To see where, set Work on to “{OBSTRUCTED}”.")


def _show_sky(workspace: Workspace) -> None:
    history, photos = workspace.history(workspace.training), workspace.training.photos

    def mask_camera(progress: Progress) -> Done:
        history.add(mask_stroke(camera_mask(photos, progress)))
        return Done("All but the sky is masked in every photo. Paint over it, or undo it.")

    st.markdown("**Sky only**", help="Off by default, since distant buildings show haze best.")
    show_setting("sky", workspace.settings, workspace.change)
    st.button("Make one mask for a fixed camera", on_click=action(start_job, "The sky mask", mask_camera))


def _show_random_gaps(workspace: Workspace) -> None:
    st.markdown("**Random gaps**")
    bound(
        st.slider,
        "Hide a random box in every photo, as the paper does",
        round(workspace.settings.random_gaps * 100),
        lambda percent: workspace.change(random_gaps=percent / 100),
        min_value=0,
        max_value=90,
        step=5,
        format="%d%%",
    )


def _show_files(workspace: Workspace) -> None:
    album = workspace.training
    history = workspace.history(album)

    def import_files(uploads: list[Upload]) -> None:
        def work(progress: Progress) -> Done:
            done, warnings = import_masks(album, history, uploads, progress)
            return Done(" ".join([done, *warnings]), kind="warning" if warnings else "success")

        start_job("The import of masks", work)

    st.markdown(
        "**PNG masks**",
        help="White is a gap. a.jpg.png takes the place of a.jpg's mask, and one other PNG that of the mask for all.",
    )
    take_uploads("Import PNG files, or a zip of them", "masks", import_files)
    export = action(start_job, "The export of masks", partial(_export, session.workspaces(), workspace))
    st.button("Export all masks", icon=":material/download:", on_click=export)


def _export(workspaces: Workspaces, workspace: Workspace, progress: Progress) -> Done:
    data = export_masks(workspace.training, workspace.history(workspace.training), progress)
    file = OfferedFile(workspaces.draft(), "masks.zip")
    keep(file)
    write_atomically(file.path, data, sync=False)
    return Done("The masks are exported.", file=file)
