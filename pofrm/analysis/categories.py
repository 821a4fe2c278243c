"""Give an estimate of PM2.5 or of an AQI its category, and each category or class its chance."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import Any

import numpy as np

from pofrm.analysis.photomodel import PhotoModel
from pofrm.tables.aqi import INDEXES


def category_of(reading: float, model: PhotoModel) -> str | None:
    """Name the category of a reading in the model's index. None for a quantity that has none."""
    if model.gives_pm25:
        return model.target.index_class(reading)
    if edges := _aqi_edges(model):
        return INDEXES[model.settings.index].names[bisect_right(edges, reading)]
    return None


def class_chances(row: Mapping[str, Any], model: PhotoModel) -> dict[str, float]:
    """Give the chance of each class or category for one row of a prediction, from clean to polluted."""
    names = model.classes or INDEXES[model.settings.index].names
    if model.classes or model.gives_pm25:
        return {name: row[f"p_{name}"] for name in names}
    if edges := _aqi_edges(model):
        spread = model.scale.spread(*(np.array([row[name]], float) for name in ("prediction", "lower", "upper")))
        below = [spread.at_most(edge)[0] for edge in edges]
        return dict(zip(names, np.diff(below, prepend=0.0, append=1.0).tolist(), strict=True))
    return {}


def _aqi_edges(model: PhotoModel) -> list[float]:
    """An AQI is a whole number, so its category changes halfway to the next."""
    if model.classes or model.quantity is None or model.quantity.key != "aqi":
        return []
    return [bound + 0.5 for bound in INDEXES[model.settings.index].aqi_bounds]
