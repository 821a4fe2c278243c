"""Find the photos worth a look: how surprising each label is, and which photos to show in what order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pofrm.analysis.photomodel import PhotoModel

DOUBTFUL = 0.1  # a label that the held-out model finds less likely than this, for two classes
FAR_OUTSIDE = 1.5  # times the reach of a 90% interval, which is about a 99% one
_ESTIMATES = ("prediction", "lower", "upper", "expected", "index_class")
BY_VALUE = ("label", "prediction", "day", "status")  # the columns that a filter can hold to one value
_SORTING = {  # the column, and whether it rises
    "surprise": ("surprise", False),
    "polluted": ("level", False),
    "clean": ("level", True),
    "time": ("time", True),
    "label": ("label", True),
    "status": ("status", False),
}


def with_surprise(table: pd.DataFrame, model: PhotoModel) -> pd.DataFrame:
    """Add to a prediction table, which has the column `label`, what a gallery sorts and filters by.

    The new columns are `day`, `level` (which rises with the estimated pollution), `surprise` (how unlikely the label
    is), `wrong` and `suspect`. Only a photo whose status is `ok` keeps its estimate. A model whose photos are not
    known to help suspects no label.
    """
    trusted = table["status"] == "ok"
    estimates = [name for name in table.columns if name in _ESTIMATES or name.startswith("p_")]
    table = table.assign(**{name: table[name].where(trusted) for name in estimates})
    added = _of_classes(table, model.classes) if model.classes else _of_readings(table, model)
    scored = table["label"].notna() & table["prediction"].notna()
    return table.assign(
        day=table["time"].fillna("").astype(str).str[:10],
        level=added["level"],
        surprise=np.where(scored, added["surprise"], np.nan),
        wrong=added["wrong"] & scored,
        suspect=added["suspect"] & scored & model.photos_help,
    )


def _of_classes(table: pd.DataFrame, classes: Sequence[str]) -> dict[str, np.ndarray]:
    chances = table[[f"p_{name}" for name in classes]].to_numpy(float)
    is_label = table["label"].to_numpy()[:, None] == np.array(classes, object)
    chance_of_label = (chances * is_label).sum(axis=1)
    wrong = (table["label"] != table["prediction"]).to_numpy(bool)
    return {
        "level": chances @ np.arange(len(classes)),
        "surprise": 1 - chance_of_label,
        "wrong": wrong,
        "suspect": wrong & (chance_of_label < DOUBTFUL * 2 / len(classes)),
    }


def _of_readings(table: pd.DataFrame, model: PhotoModel) -> dict[str, np.ndarray]:
    values = table[["label", "prediction", "lower", "upper"]].to_numpy(float).T
    label, estimate, lower, upper = np.log(np.maximum(values, 1e-9)) if model.scale.log else values
    reach = np.maximum(upper - estimate, estimate - lower)  # one side may be cut short by what is possible
    surprise = np.abs(label - estimate) / np.maximum(reach, 1e-12)
    wrong = (label < lower - 1e-9) | (label > upper + 1e-9)
    low_is_bad = model.quantity is not None and model.quantity.low_is_bad
    return {
        "level": -estimate if low_is_bad else estimate,
        "surprise": surprise,
        "wrong": wrong,
        "suspect": wrong & (surprise > FAR_OUTSIDE),
    }


def confusion_of(table: pd.DataFrame, classes: Sequence[str]) -> list[list[int]]:
    """Count the rows that have a label and a predicted class, as [true][predicted]."""
    pairs = table.groupby(["label", "prediction"]).size().to_dict()
    return [[int(pairs.get((true, predicted), 0)) for predicted in classes] for true in classes]


@dataclass(frozen=True)
class PhotoFilter:
    """Which rows of a table from `with_surprise` to show, and in what order. A field that is None lets all pass."""

    show: str = "all"  # or "wrong", or "suspect"
    label: str | None = None
    prediction: str | None = None
    day: str | None = None
    status: str | None = None
    chance: tuple[float, float] | None = None  # of the last of two classes, or of the predicted one
    order: str = "surprise"

    @property
    def values(self) -> dict[str, str]:
        """By column, the value that is asked for."""
        return {column: value for column in BY_VALUE if (value := getattr(self, column)) is not None}

    def apply(self, table: pd.DataFrame, classes: Sequence[str] | None) -> pd.DataFrame:
        """Select and sort the rows. Those without an estimate come last, unless the order is by status."""
        rows = table[self._passes(table, classes)]
        if self.order != "file":
            column, rising = _SORTING[self.order]
            rows = rows.sort_values(column, ascending=rising, kind="stable")
        if self.order != "status":
            rows = rows.sort_values("status", key=lambda statuses: statuses != "ok", kind="stable")
        return rows

    def _passes(self, table: pd.DataFrame, classes: Sequence[str] | None) -> np.ndarray:
        keep = np.ones(len(table), bool)
        if self.show != "all":
            keep &= table[self.show].to_numpy(bool)
        for column, value in self.values.items():
            keep &= (table[column] == value).to_numpy(bool)
        if classes and self.chance and self.chance != (0, 1):
            columns = [f"p_{name}" for name in (classes[1:] if len(classes) == 2 else classes)]
            keep &= table[columns].max(axis=1).between(*self.chance).to_numpy(bool)
        return keep
