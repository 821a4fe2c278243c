"""Whether a model's estimate for a photo can be trusted."""

from collections.abc import Mapping

import numpy as np

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.preparing import Looks
from pofrm.features.obstructions.search import BLOCKED
from pofrm.model.summaries import Summaries

MOST_HIDDEN = 0.6  # of what a model relies on; past it a photo is `too_little_visible`

_CAMERA_REASONS = {
    "moved": "it does not show the training photos' view; the model would need labelled photos from where it was taken",
    "blocked": "nothing of the training photos' view can be made out in it; the lens may be covered",
}


def judge(
    model: PhotoModel, summaries: Summaries, looks: Looks, covariates: Mapping[str, np.ndarray]
) -> list[tuple[str, str]]:
    """Each new photo's status and reason: `ok`, `unfamiliar` or `too_little_visible`."""
    verdicts = judge_visibility(model, summaries, looks)
    for row, reason in enumerate(model.scene.familiarity.reasons(looks.signatures, looks.textures, covariates)):
        if verdicts[row][0] != "ok":
            continue
        if not reason:
            reason = _CAMERA_REASONS.get(looks.cameras[row], "")
        if reason:
            verdicts[row] = "unfamiliar", reason
        elif looks.cameras[row] == "shifted":
            verdicts[row] = "ok", "the camera seems to have shifted a little, which makes the estimate less sure"
    return verdicts


def judge_visibility(model: PhotoModel, summaries: Summaries, looks: Looks) -> list[tuple[str, str]]:
    """`ok` or `too_little_visible`, with its reason. It is all there is to say of the model's own training photos."""
    relied, hidden = np.sum(list(model.reliance.values()), axis=0), np.empty(len(summaries))
    for masks, members in summaries.by_mask():
        for share, rows in zip(np.tensordot(~masks, relied), members, strict=True):
            hidden[rows] = share
    verdicts = []
    for share, obstructed in zip(hidden, looks.obstructed, strict=True):
        if share <= MOST_HIDDEN:
            verdicts.append(("ok", ""))
        else:
            reason = f"its gaps hide {share:.0%} of what the model relies on"
            verdicts.append(("too_little_visible", f"something is in the way, and {reason}" if obstructed else reason))
    return verdicts


def camera_signs(model: PhotoModel, looks: Looks) -> list[str]:
    """For each photo "moved", "blocked" or "". To a model of the day, the lamps of the night are no new view."""
    dark = model.scene.familiarity.too_dark(looks.signatures)
    moved = np.isin(looks.cameras, ["shifted", "moved"]) & ~dark
    blocked = (looks.cameras == "blocked") | (looks.obstructed > BLOCKED * (looks.obstructed + looks.visible))
    return np.select([blocked, moved], ["blocked", "moved"], "").tolist()
