"""Judge a model of classes by its hits and its false alarms."""

from dataclasses import dataclass

import numpy as np

from pofrm.analysis.assessment import Evaluation
from pofrm.tables.classes import class_title

LEAST_HITS, MOST_FALSE_ALARMS = 0.8, 0.2  # POFRM's own bar, since the EPA's targets are for numbers


@dataclass(frozen=True)
class Detection:
    """How well one kind of air was found: the share of its photos that were, and of the others that were called so."""

    name: str
    hits: float
    false_alarms: float

    @property
    def margin(self) -> float:
        """By how much it clears the bar, as the shares are shown. Below 0, it misses."""
        return round(min(round(self.hits, 2) - LEAST_HITS, MOST_FALSE_ALARMS - round(self.false_alarms, 2)), 2)

    @property
    def words(self) -> str:
        return f"it found {self.hits:.0%} of {self.name}, with {self.false_alarms:.0%} false alarms"


def weakest_detection(found: Evaluation) -> Detection:
    """Find the kind of air that a model tells worst."""
    return min(_detections(found), key=lambda each: each.margin)


def _detections(found: Evaluation) -> list[Detection]:
    """Count how well polluted air was told from clean air, or else each class from the others.

    Of ordered classes, the worse half counts as polluted. A class that no tested photo has is left out.
    """
    counts, response = np.array(found.scores["confusion"]), found.model.response
    names = [class_title(name) for name in found.model.classes or ()]
    places = np.arange(len(names))
    if len(names) == 2:
        event = 0 if response.low_is_bad else 1
        events = {names[event]: places == event}
    elif response.ordered:
        first = (len(names) + 1) // 2
        name = names[first] if first == places[-1] else f"{names[first]} or worse"
        events = {name: places >= first}
    else:
        events = {name: places == place for place, name in enumerate(names)}
    return [
        Detection(name, _share(counts[is_event], is_event), _share(counts[~is_event], is_event))
        for name, is_event in events.items()
        if len(events) == 1 or counts[is_event].any()
    ]


def _share(counts: np.ndarray, predicted: np.ndarray) -> float:
    return float(counts[:, predicted].sum() / max(counts.sum(), 1))
