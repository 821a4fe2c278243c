"""Hold a model's estimates of new photos, with their labels, and give the table that users get."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pofrm.analysis.assessment import Evaluation, evaluate_predictions
from pofrm.analysis.labels import Labels
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import SIGNS, ColumnValues
from pofrm.analysis.preparing import Masks
from pofrm.analysis.scanning import Photo
from pofrm.tables.options import Choice


@dataclass(frozen=True, eq=False)
class Predictions:
    """A model's estimates, with all that went into them."""

    model: PhotoModel  # with the mask for all these photos
    photos: Sequence[Photo]
    table: pd.DataFrame  # as `predict_photos` gives it. A photo's row has its position as the index
    masks: Masks
    covariates: ColumnValues
    choices: Sequence[Choice]  # what `where` has chosen between
    warnings: list[str]

    @cached_property
    def evaluation(self) -> Evaluation | None:
        """The scores, where photos have labels or readings."""
        return evaluate_predictions(self.model, self.table)

    def covariates_of(self, photo: Photo) -> dict[str, np.ndarray]:
        """Give one photo's values of the extra columns."""
        return {name: values[[self.photos.index(photo)]] for name, values in self.covariates.items()}

    def public_table(self, label_heading: str | None) -> pd.DataFrame:
        """Give the documented columns, with the labels under this heading, or without them for None."""
        table = self.table.drop(columns=list(SIGNS))
        return table.rename(columns={"label": label_heading}) if label_heading else table.drop(columns="label")

    def without_training_days(self) -> "Predictions":
        """Leave out the days that the model was trained on, which would flatter it, if others can be scored."""
        table = self.table
        seen = table["time"].fillna("").astype(str).str[:10].isin(self.model.trained_days)
        can_be_scored = (table["status"] == "ok") & table["label"].notna()
        if not seen.any() or not can_be_scored[~seen].any():
            return self
        note = (
            f"Photos of the model's training days are not scored: {seen.sum():,}. Choose a first day to include them."
        )
        return replace(self, table=table[~seen], warnings=[*self.warnings, note])

    def why_nothing_is_scored(self) -> str:
        """Give the reason, to follow the name of the photos' folder."""
        table = self.table
        if table.empty:
            return "holds no photo of these days"
        if table["label"].isna().all():
            return " ".join(["no photo has a reading or a class to be scored against.", *self.warnings[:1]])[:-1]
        counts = table["status"][table["label"].notna()].value_counts()
        statuses = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in counts.items())
        return f"the model trusts none of the photos that could be scored ({statuses})"


def missing_covariates(model: PhotoModel, labels: Labels, *, had_tables: bool) -> list[str]:
    """Warn of the photos for which no table gives a covariate of the model.

    Where tables were read but have no such column, the join has said so already.
    """
    warnings = []
    for name in model.settings.covariates:
        if name in labels.covariates:
            absent = int(np.isnan(labels.covariates[name]).sum())
        else:
            absent = 0 if had_tables else len(labels.times)
        if absent:
            warnings.append(
                f"No table gives {name} for {absent:,} of the photos, so its average stands in. Add a table that does."
            )
    return warnings
