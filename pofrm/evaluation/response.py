"""What is predicted: classes, or a number on its scale."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Response:
    """Classes, numbered from low to high, or a number that is modelled as it is or by its logarithm."""

    n_classes: int = 0
    ordered: bool = False
    log: bool = False
    low_is_bad: bool = False  # as with visibility, where the event to find is the first class
    threshold: float = 0.5  # of two classes, the last is predicted where its probability is above this

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """Choose a class for each row: the likeliest, or of two, by the threshold."""
        if self.n_classes == 2:
            return (probabilities[:, 1] > self.threshold).astype(np.intp)
        return probabilities.argmax(axis=1)


def log_floor(values: np.ndarray) -> float:
    """Choose what a reading of 0 or less counts as on a log scale: small, but not so small that it rules the fit."""
    positive = values[values > 0]
    return float(max(positive.min() / 2, np.median(positive) / 20)) if len(positive) else 1.0
