"""What to say of new photos that a model cannot judge."""

import pandas as pd

from pofrm.analysis.photomodel import PhotoModel
from pofrm.report.describe import plural

_STATUS_WORDS = {
    "unfamiliar": "unfamiliar",
    "too_little_visible": "with too little visible",
    "blank": "blank",
    "unreadable": "unreadable",
}


def unknown_scene(model: PhotoModel) -> str:
    """Why there is no verdict, and what would be needed for one."""
    learned = plural(model.about["n_photos"], "photo")
    if days := model.about["n_days"]:
        learned += f" of {plural(days, 'day')}"
    return (
        f"This model does not know this scene, so it would rather not guess. It learned from {learned}, and none looks "
        "like this. To tell the air here, take photos from one fixed spot for a month or more, in clean and polluted "
        "air, and fit a model to them with the readings of a station nearby."
    )


def without_verdict(statuses: pd.Series) -> str:
    """How many photos have no verdict, by cause. Empty if all have one."""
    counts = statuses[statuses != "ok"].value_counts()
    if counts.empty:
        return ""
    causes = ", ".join(f"{count:,} {_STATUS_WORDS[status]}" for status, count in counts.items())
    return f"No verdict for {counts.sum():,} of {plural(len(statuses), 'file')}: {causes}. Open one to see why."
