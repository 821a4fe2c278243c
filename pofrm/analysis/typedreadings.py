"""Write and read the readings that a user types for photos.

They are kept among the labels that were set by hand, as in "AQI = 76", so that none is taken for another quantity.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from pofrm.tables.quantities import Quantity, find_quantity

_TYPED = re.compile(r"(.+) = (-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def typed_label(reading: float, quantity: Quantity) -> str:
    """Write a reading as a label."""
    return f"{quantity.label} = {reading:.10g}"


def is_typed(label: str | None) -> bool:
    """Tell a typed reading from a class."""
    return _TYPED.fullmatch(label or "") is not None


def typed_quantity(labels: Iterable[str | None]) -> Quantity | None:
    """Give the quantity of the first typed reading among these labels."""
    matches = (_TYPED.fullmatch(label or "") for label in labels)
    return next((find_quantity(match[1]) for match in matches if match), None)


def with_typed(readings: np.ndarray, labels: Sequence[str | None], quantity: Quantity | None) -> np.ndarray:
    """Put the typed readings of this quantity in place of the table's."""
    readings = readings.copy()
    for row, label in enumerate(labels):
        match = _TYPED.fullmatch(label or "")
        if match and quantity and match[1] == quantity.label:
            readings[row] = float(match[2])
    return readings
