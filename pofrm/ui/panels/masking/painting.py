"""The mask editor beside what the model sees and says. Prepare and Classify share it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from html import escape

import numpy as np
import streamlit as st

from pofrm.analysis.automasks import found_strokes
from pofrm.analysis.camera import Camera
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.pictures import Sight, picture, sight_of
from pofrm.analysis.placing import prepare_in_views, with_anchors
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.preparing import Place, gaps_of, kept_hidden
from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.features.channels import CHANNELS
from pofrm.photos.decode import data_url
from pofrm.photos.masks.strokes import Strokes
from pofrm.photos.recipe import WHOLE, Crop
from pofrm.plots.surfaces import surface_png
from pofrm.ui.components.messages import say
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import bound
from pofrm.ui.editor.component import Gaps, Targets, photo_editor
from pofrm.ui.editor.edits import Scope
from pofrm.ui.panels.cards import STATUSES, estimate_html
from pofrm.ui.shell import ANCHORS, apply_edit
from pofrm.workspace.albums.album import Album
from pofrm.workspace.history import PhotoMask
from pofrm.workspace.workspace import Workspace

_WHITE = {"grey": 1.0, "lightness": 100.0, "dark": 100.0}


@dataclass(frozen=True)
class Masked:
    """A photo with all that hides parts of it."""

    photo: Photo
    settings: Settings
    history: PhotoMask
    painted: Strokes
    fixed: Strokes  # its random gap
    obstructions: Strokes  # found automatically, before any eraser
    for_all: Strokes  # those of the painted strokes that every photo has
    camera: Camera  # of its view
    place: Place

    @cached_property
    def in_place(self) -> Strokes:
        """The painted strokes, as they lie on this photo."""
        return self.camera.strokes_on(self.place.placement, self.painted, self.for_all)

    @cached_property
    def kept(self) -> Strokes:
        """The obstructions that stay hidden under an eraser for all photos."""
        return kept_hidden(self.obstructions, self.in_place, self.for_all, self.photo)

    @property
    def sight(self) -> Sight:
        strokes = self.obstructions + self.in_place + self.fixed + self.kept
        return sight_of(self.photo, self.camera.own_settings(self.settings).recipe, strokes, self.place.placement)


def open_photo(workspace: Workspace, album: Album, file: str) -> None:
    """Make this the photo that the album's editor shows. The address keeps it through a refresh."""
    st.session_state[f"photo {workspace.id} {album.name}"] = file


def choose_photo(workspace: Workspace, album: Album, photos: Sequence[Photo]) -> int:
    """Draw the box that picks a photo, and give that photo's place."""
    files = [photo.file for photo in photos]
    wanted = st.session_state.get(f"photo {workspace.id} {album.name}", st.query_params.get("photo"))
    at = files.index(wanted) if wanted in files else 0
    if wanted in files:
        st.query_params["photo"] = wanted
    bound(
        st.number_input,
        f"Photo, of {len(files):,}",
        at + 1,
        lambda number: open_photo(workspace, album, files[number - 1]),
        key="photo number",
        min_value=1,
        max_value=len(files),
        width=130,
    )
    return at


def mask_of(workspace: Workspace, album: Album, photo: Photo, settings: Settings, cameras: Sequence[Camera]) -> Masked:
    """Gather all that hides parts of a photo.

    A training photo may have a random gap. A new one has the model's mask, from `settings`, beneath its own.
    """
    history = workspace.history(album).of(photo.file)
    if album == workspace.training:
        painted, fixed = history.strokes, gaps_of(photo.file, settings)
    else:
        painted, fixed = settings.strokes + history.strokes, ()
    for_all, runner = settings.strokes + workspace.history(album).masks()[0], workspace.runner()
    plain = settings.change(random_gaps=0, mask=[stroke.to_json() for stroke in for_all])
    cameras, masks = with_anchors(cameras, plain, album.photos, runner), {photo.file: painted + fixed}
    place = Place(1)
    if cameras[0].view:
        placed = prepare_in_views([photo], plain, masks, runner, cameras).place_of(0)
        place = placed if placed.view else place
    camera = cameras[place.view - 1]
    obstructions = found_strokes(photo, camera, plain, masks, runner, place.placement)
    return Masked(photo, settings, history, painted, fixed, obstructions, for_all, camera, place)


def edit_photo(
    workspace: Workspace, album: Album, masked: Masked, photos: Sequence[Photo], *, subset_scope: Scope | None = None
) -> None:
    """Draw the editor on one of `photos`. If they are only part of the album, `subset_scope` is its first scope."""
    photo, sight = masked.photo, masked.sight
    files = [each.file for each in photos]
    at = files.index(photo.file)

    def step(by: int) -> None:
        nonlocal at
        at = (at + by) % len(files)
        open_photo(workspace, album, files[at])

    targets = Targets(store=workspace.id, album=album.name, photo=photo.file, n_photos=len(files))
    if subset_scope:
        selection = workspace.history(album).select(files)
        targets = replace(
            targets, n_photos=len(album.photos), selection=selection, selection_size=len(files), scope=subset_scope
        )
    if masked.camera.hand_held or masked.place != Place(1):
        st.session_state.setdefault(ANCHORS, {})[album.name, photo.file] = photo.anchor
    photo_editor(
        picture(photo, workspace.runner()),
        Gaps(
            strokes=masked.in_place,
            found=sight.not_sky + masked.obstructions,
            fixed=masked.fixed,
            lost=sight.lost + masked.kept,
            caption=_hidden_share(sight.hidden, masked.settings.crop),
        ),
        targets,
        key="editor",
        crop=masked.place.placement.move_crop(masked.camera.crop(masked.settings)),
        can_crop=album == workspace.training,
        can_undo=masked.history.can_undo,
        can_redo=masked.history.can_redo,
        apply=partial(apply_edit, workspace),
        step=step,
    )
    st.session_state.editor_shown = True
    st.caption(md(photo.file))


def show_sight(masked: Masked) -> None:
    """Show each channel of the photo as the model sees it."""
    photo, settings, sight = masked.photo, masked.settings, masked.sight
    left, top, right, bottom = masked.camera.crop(settings)
    whole = masked.camera.view.aspect if masked.camera.view else photo.width / photo.height
    aspect = whole * (right - left) / (bottom - top)
    figures = []
    for name, surface in sight.surfaces.items():
        channel = CHANNELS[name]
        image = data_url(surface_png(surface, aspect, white=_WHITE.get(name)))
        figures.append(
            f'<figure title="Light where the photo is {escape(channel.more)}">'
            f'<img src="{image}" alt=""><figcaption>{escape(channel.title)}</figcaption></figure>'
        )
    rows, columns = settings.grid
    st.subheader("What the model sees")
    st.html(f'<div class="channels">{"".join(figures)}</div>')
    st.caption(f"The photo as {rows}×{columns} cells. Hidden cells are orange.")
    if settings.sky and sight.hidden == 1:
        say("warning", "No sky was found in this photo, so all of it is masked. The eraser brings parts back.")


def show_live_estimate(
    workspace: Workspace, model: PhotoModel, masked: Masked, covariates: dict[str, np.ndarray]
) -> None:
    """Show what the model says of the photo with its present mask."""
    masks = {masked.photo.file: masked.painted + masked.fixed + masked.kept}
    model = replace(model, settings=model.settings.change(mask=[stroke.to_json() for stroke in masked.for_all]))
    row = predict_photos(model, [masked.photo], masks, workspace.runner(), covariates=covariates).iloc[0].to_dict()
    st.html(f'<div data-testid="live-estimate">{estimate_html(row, model)}</div>')
    if row["status"] == "unfamiliar":
        say("warning", f"{STATUSES['unfamiliar']}: {row['reason']}.")
    elif row["status"] == "ok" and row["reason"]:
        say("info", f"Note: {row['reason']}.")


def _hidden_share(share: float, crop: Crop) -> str:
    if share == 0:
        return "Nothing hidden"
    percent = "Under 1%" if share < 0.01 else f"{share:.0%}"
    return f"{percent} hidden" if crop == WHOLE else f"{percent} of the crop hidden"
