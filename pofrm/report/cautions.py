"""What must be said beside a model's estimates of new photos, in Classify and by the commands alike."""

from collections.abc import Sequence

import pandas as pd

from pofrm.analysis.assessment import Evaluation, caution_about
from pofrm.analysis.photomodel import PhotoModel
from pofrm.report.describe import plural
from pofrm.report.haze import DOUBTS, HAZE_ALONE, view_check

HOW_TO_LEARN = (
    "To tell the air here, take a photo of one view on 25 days or more, in clean and polluted air, and fit a model "
    "to them with the readings of a station nearby."
)
_STATUS_WORDS = {
    "unfamiliar": "unfamiliar",
    "too_little_visible": "with too little visible",
    "blank": "blank",
    "unreadable": "unreadable",
}


def prediction_cautions(
    model: PhotoModel, table: pd.DataFrame, warnings: Sequence[str], found: Evaluation | None
) -> list[str]:
    """List every caution about the rows of a prediction: on the model, on the tables, and on the photos.

    `warnings` came from reading the inputs. `found` scores the rows, where they have readings or labels.
    """
    cautions = [caution_about(model), *warnings]
    if model.settings.no_station:
        cautions.append(f"This model tells haze alone. {HAZE_ALONE}")
    elif model.scene.is_fixed and not model.haze:
        cautions.append(view_check(model))
    for doubt, count in table["doubt"].value_counts().items():
        cautions.append(f"In doubt: {plural(count, 'photo')}, whose air may be worse than estimated. {DOUBTS[doubt]}")
    statuses = table["status"]
    if (statuses == "unfamiliar").sum() > (statuses != "unreadable").sum() / 2:
        cautions.append(unknown_scene(model))
    if found:
        cautions += score_cautions(found)
    return [caution for caution in cautions if caution]


def score_cautions(found: Evaluation) -> list[str]:
    """Say what makes the scores on new photos mislead."""
    said = []
    if found.n_seen:
        how = "are from days that the model was trained on" if found.dates else "have the name of a training photo"
        said.append(f"{found.n_seen:,} of these {plural(found.n_photos, 'photo')} {how}, which flatters the scores.")
    if found.n_beyond:
        said.append(f"Readings beyond those that the model was trained on, which it cannot report: {found.n_beyond:,}.")
    return said


def unknown_scene(model: PhotoModel) -> str:
    """Say why an unfamiliar scene gets no estimate, and what it would take to get one."""
    learned = plural(model.about["n_photos"], "photo")
    if days := model.about["n_days"]:
        learned += f" of {plural(days, 'day')}"
    return (
        f"This model does not know this scene, so it would rather not guess. It learned from {learned}, and none looks "
        f"like this. {HOW_TO_LEARN}"
    )


def why_no_estimate(status: str, reason: str) -> str:
    """Say in a few words why one photo, whose status is not `ok`, has no estimate."""
    if status == "unfamiliar":
        return "No estimate: it is unlike the photos that the model knows."
    if status == "unreadable":  # this reason is worded to follow a file's name
        return f"No estimate: the file {reason}."
    return f"No estimate: {reason}."


def without_estimate(statuses: pd.Series) -> str:
    """Count the photos that have no estimate, by cause. Empty if all have one."""
    counts = statuses[statuses != "ok"].value_counts()
    if counts.empty:
        return ""
    causes = ", ".join(f"{count:,} {_STATUS_WORDS[status]}" for status, count in counts.items())
    return f"No estimate for {counts.sum():,} of {plural(len(statuses), 'file')}: {causes}. Open one to see why."
