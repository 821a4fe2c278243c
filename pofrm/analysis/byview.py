"""Fit a regression to each view's photos, and use them together as one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pofrm.analysis.photomodel import Predictor
from pofrm.analysis.scale import Scale
from pofrm.model.fit import Data

VIEW = "(view)"  # among the samples: each photo's view, from 1
_FEWEST_OF_ITS_OWN = 12  # photos


@dataclass(frozen=True, eq=False)
class ViewPredictors:
    """A predictor for each view, on one scale."""

    predictors: list[Predictor]

    @classmethod
    def train(
        cls, data: Data, y: np.ndarray, count: int, train: Callable[[Data, np.ndarray], Predictor], *, has_classes: bool
    ) -> "ViewPredictors":
        """Fit `count` views. One with too few photos, or without some class, takes the fit to the photos of all."""
        predictors: list[Predictor | None] = []
        for view in range(1, count + 1):
            own = np.asarray(data[VIEW]) == view
            kinds = len(np.unique(y[own]))
            suffices = own.sum() >= _FEWEST_OF_ITS_OWN and kinds >= (len(np.unique(y)) if has_classes else 2)
            predictors.append(train(_rows(data, own), y[own]) if suffices else None)
        of_all = None if all(predictors) else train(_rows(data, np.ones(len(y), bool)), y)
        fitted = [each for predictor in predictors if (each := predictor or of_all)]
        return cls([replace(each, scale=fitted[0].scale) for each in fitted])

    @property
    def scale(self) -> Scale:
        return self.predictors[0].scale

    def estimate(self, data: Data) -> np.ndarray:
        """Give probabilities or values, as a `Predictor` does."""
        return self._joined(data, lambda predictor, own: (predictor.estimate(own),))[0]

    def spread(self, data: Data) -> tuple[np.ndarray, ...]:
        """Give the linear predictor and its standard deviation, as a `Predictor` does."""
        return self._joined(data, Predictor.spread)

    def bounded(self, data: Data) -> tuple[np.ndarray, ...]:
        """Give the estimate and its bounds, as a `Predictor` does."""
        return self._joined(data, Predictor.bounded)

    def _joined(self, data: Data, work: Callable[[Predictor, Data], tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
        views = np.asarray(data[VIEW])
        parts = [work(self.predictors[view - 1], _rows(data, views == view)) for view in np.unique(views)]
        order = np.argsort(np.argsort(views, kind="stable"))
        return tuple(np.concatenate(each)[order] for each in zip(*parts, strict=True))


def _rows(data: Data, rows: np.ndarray) -> dict[str, Any]:
    return {name: values[rows] for name, values in data.items() if name != VIEW}
