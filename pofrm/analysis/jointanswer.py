"""Join the estimates of photos that were taken in one hour, of several views, into one answer."""

from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import estimate_columns


def joint_answers(model: PhotoModel, table: pd.DataFrame) -> dict[int, dict[str, Any]]:
    """Give the joint answer of each row of a prediction that has one, by its index. It has that row's columns.

    Each view counts once. The views share their weather and so their errors, which is why the bounds do not narrow.
    """
    if not model.further_views:
        return {}
    rows = table[(table["status"] == "ok") & table["time"].notna() & table["prediction"].notna()]
    answers: dict[int, dict[str, Any]] = {}
    for _, hour in rows.groupby(rows["time"].str[:13]):
        if hour["view"].nunique() > 1:
            answers |= dict.fromkeys(hour.index, _joined(model, hour))
    return answers


def _joined(model: PhotoModel, rows: pd.DataFrame) -> dict[str, Any]:
    def mean(values: pd.DataFrame) -> np.ndarray:
        return values.groupby(rows["view"]).mean().mean().to_numpy(float)

    if model.classes:
        columns = estimate_columns(model, mean(rows[[f"p_{name}" for name in model.classes]])[None], None)
    else:
        numbers = rows[["prediction", "lower", "upper"]].apply(model.scale.to_model)
        value, lower, upper = model.scale.to_readings(mean(numbers))[:, None]
        columns = estimate_columns(model, value, (lower, upper))
    answer = {name: values[0] for name, values in columns.items()}
    doubts = rows["doubt"].dropna() if "doubt" in rows else ()
    return answer | {
        "status": "ok",
        "haze": answer["prediction"] if model.settings.no_station else np.nan,
        "doubt": next(iter(doubts), None),
        "n_views": rows["view"].nunique(),
    }
