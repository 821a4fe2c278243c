"""Give each photo a status, which says whether the model's estimate for it can be trusted."""

from collections.abc import Mapping, Sequence

import numpy as np

from pofrm.analysis.doubt import OBSTRUCTED
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.preparing import Looks
from pofrm.features.channels import SIGNATURE
from pofrm.features.haze.trace import BLUE
from pofrm.features.obstructions.search import BLOCKED
from pofrm.features.views.edges import OTHER_SHAPE
from pofrm.model.summaries import Summaries

Status = tuple[str, str]  # such as `ok` or `unfamiliar`, and the reason in words
Shapes = Sequence[tuple[int, int] | None]  # the width and height of each photo that is taken as it is

MOST_HIDDEN = 0.6  # of what a model relies on; past it a photo is `too_little_visible`
_REVERSED = -0.3  # haze fades a skyline's contrast to 0, but only something dark before the sky turns it round
_UNLIT = 25  # the lightness, from 0 to 100, that some part of a view reaches even by the lamps of a town

_NO_VIEW = "it does not show the view of the other photos; the lens may have been covered, or the camera moved"
_CAMERA_REASONS = {
    "moved": "it does not show the training photos' view; the model would need labelled photos from where it was taken",
    "blocked": "nothing of the training photos' view can be made out in it; the lens may be covered",
}


def judge(
    model: PhotoModel,
    summaries: Summaries,
    looks: Looks,
    shapes: Shapes,
    covariates: Mapping[str, np.ndarray],
    haze: np.ndarray,
) -> list[Status]:
    """Give each new photo its status: `ok`, `unfamiliar` or `too_little_visible`."""
    statuses = judge_visibility(model, summaries, looks)
    unlike = model.scene.familiarity.reasons(looks.signatures, looks.textures, covariates)
    for row, difference in enumerate(unlike):
        if statuses[row][0] != "ok":
            continue
        camera = looks.cameras[row]
        if reason := _other_shape(model, shapes[row]) or difference or _CAMERA_REASONS.get(camera):
            statuses[row] = "unfamiliar", reason
        elif model.scene.camera.hand_held and model.haze and np.isnan(haze[row]):
            statuses[row] = "too_little_visible", "it is too dark to measure haze, or shows too little of its view"
        elif camera == "shifted":
            statuses[row] = "ok", "the camera has moved, so the photo was lined up with its old view"
    return statuses


def judge_haze(
    model: PhotoModel, looks: Looks, shapes: Shapes, haze: np.ndarray, *, obstructed: np.ndarray
) -> list[Status]:
    """Give each photo its status under a model of haze alone. Strange colours do not count, as smoke has them."""
    statuses = []
    signs = camera_signs(model, looks)
    for sign, shape, measured, in_the_way in zip(signs, shapes, ~np.isnan(haze), obstructed, strict=True):
        if reason := _other_shape(model, shape):
            statuses.append(("unfamiliar", reason))
        elif sign == "blocked" or (sign == "moved" and not measured):
            statuses.append(("unfamiliar", _CAMERA_REASONS[sign]))
        elif in_the_way:
            statuses.append(("too_little_visible", "something is in the way of its skyline"))
        elif sign == "dark" or not measured:
            statuses.append(("too_little_visible", "it is too dark to measure haze, or too much of it is masked"))
        else:
            statuses.append(("ok", ""))
    return statuses


def without_view(cameras: np.ndarray) -> dict[int, Status]:
    """Find the training photos that do not show the camera's view. They would teach a model that this is normal."""
    return {row: ("unfamiliar", _NO_VIEW) for row, camera in enumerate(cameras) if camera in _CAMERA_REASONS}


def _other_shape(model: PhotoModel, shape: tuple[int, int] | None) -> str:
    """Say so if a fixed camera's frame has other proportions than before, since it then shows another view."""
    view = model.scene.camera.view
    if shape is None or view is None or not view.fixed:
        return ""
    (width, height), usual = shape, view.aspect
    if abs(np.log(width / height / usual)) <= OTHER_SHAPE:
        return ""
    return (
        f"it is {width}×{height}, and the camera's frames were {usual:.2f} times as wide as high; "
        "set the camera back, or fit again on frames of this shape"
    )


def judge_visibility(model: PhotoModel, summaries: Summaries, looks: Looks) -> list[Status]:
    """Tell `ok` from `too_little_visible`. It is all there is to say of the model's own training photos."""
    relied, hidden = np.sum(list(model.reliance.values()), axis=0), np.empty(len(summaries))
    for masks, members in summaries.by_mask():
        for share, rows in zip(np.tensordot(~masks, relied), members, strict=True):
            hidden[rows] = share
    statuses = []
    for share, obstructed in zip(hidden, looks.obstructed, strict=True):
        if share <= MOST_HIDDEN:
            statuses.append(("ok", ""))
        else:
            reason = f"its gaps hide {share:.0%} of what the model relies on"
            statuses.append(("too_little_visible", f"something is in the way, and {reason}" if obstructed else reason))
    return statuses


def far_views(model: PhotoModel, looks: Looks, haze: np.ndarray) -> np.ndarray:
    """Tell for each frame whether the far view is "seen", "hidden" by the air, or "obstructed" by something near.

    It is "" where haze could not be measured.
    """
    limit = model.haze.limit if model.haze else np.inf
    is_blocked = np.array(camera_signs(model, looks)) == "blocked"
    in_the_way = is_blocked | looks.over_skyline | (looks.contrasts[:, BLUE] < _REVERSED).any(axis=1)
    return np.select([haze <= limit, (haze > limit) & in_the_way, haze > limit], ["seen", OBSTRUCTED, "hidden"], "")


def camera_signs(model: PhotoModel, looks: Looks) -> list[str]:
    """Mark each photo "shifted" if it could be lined up again, and else "moved", "blocked", "dark" or "".

    A dark photo in which the view cannot be made out may be of the night or of a cover. Only its hour can tell.
    """
    is_lit = (looks.signatures[:, : SIGNATURE**2] >= _UNLIT).any(axis=1)
    dark = model.scene.familiarity.too_dark(looks.signatures) | ~is_lit
    blocked = (looks.cameras == "blocked") | (looks.obstructed > BLOCKED * (looks.obstructed + looks.visible))
    lost = blocked | (looks.cameras == "moved")
    signs = {"dark": lost & dark, "blocked": blocked, "moved": lost, "shifted": looks.cameras == "shifted"}
    return np.select(list(signs.values()), list(signs), "").tolist()
