"""Compare one answer with those that a model gave for its held-out photos."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.categories import category_of
from pofrm.analysis.downloads import photo_table
from pofrm.analysis.photomodel import PhotoModel

_ALIKE_SHARE, _FEWEST_ALIKE = 0.2, 15  # of the held-out photos, that count as having got such an answer
_FEWEST_TO_TELL = 5


@dataclass(frozen=True)
class TrackRecord:
    """How the held-out answers that were most like one turned out."""

    count: int
    right: int  # that had the true class or category, or for any other number held the reading in their range


def track_record(row: Mapping[str, Any], model: PhotoModel) -> TrackRecord | None:
    """Count how often answers like this row's were right. None if the model's test gave too few of them."""
    tested = _by_likeness(row, model)
    tested = tested[tested["held_out"]]
    count = max(round(_ALIKE_SHARE * len(tested)), _FEWEST_ALIKE)
    if model.classes:
        alike = tested[tested["prediction"] == row["prediction"]].head(count)
        right = alike["label"] == row["prediction"]
    elif category := category_of(row["prediction"], model):
        alike = tested[[category_of(each, model) == category for each in tested["prediction"]]].head(count)
        right = [category_of(each, model) == category for each in alike["label"]]
    else:
        alike = tested.head(count)
        right = alike["label"].between(alike["lower"], alike["upper"])
    return TrackRecord(len(alike), int(sum(right))) if len(alike) >= _FEWEST_TO_TELL else None


def alike_days(row: Mapping[str, Any], model: PhotoModel, count: int = 3) -> pd.DataFrame:
    """Find the training photos of this row's view that looked most like it to the model, each of another day.

    They are rows of `photo_table`.
    """
    photos = _by_likeness(row, model)
    if "view" in photos and pd.notna(row.get("view")):
        photos = photos[photos["view"] == row["view"]]
    days = photos["time"].str[:10]
    return photos[(days != "") & (days != row["day"]) & ~days.duplicated()].head(count)


def _by_likeness(row: Mapping[str, Any], model: PhotoModel) -> pd.DataFrame:
    """The training photos that have an estimate, the nearest to this row's first."""
    photos = _estimated(model)
    if model.classes:
        distance = sum((photos[f"p_{name}"] - row[f"p_{name}"]).abs() for name in model.classes)
    else:
        on_scale = model.scale.to_model
        distance = np.abs(on_scale(photos["prediction"].to_numpy(float)) - on_scale(np.array(row["prediction"])))
    photos = photos.iloc[np.argsort(distance, kind="stable")]
    return photos[(photos["file"] != row["file"]) | (photos["time"] != row["time"])]


@lru_cache(maxsize=4)
def _estimated(model: PhotoModel) -> pd.DataFrame:
    photos = photo_table(model)
    return photos[photos["prediction"].notna() & (photos["status"] == "ok")]
