"""The scenarios of the two simulation studies of arXiv:2510.26917."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Integral

import numpy as np

from pofrm.errors import PofrmError

FAMILIES = ("normal", "binomial")
INCOMPLETE = {1: (0.2, 0.4, 0.6, 0.8), 2: (0.2, 0.4, 0.6)}
GAPS = (0.05, 0.1, 0.15)  # the paper's
LARGE_GAPS = (0.3, 0.5)


@dataclass(frozen=True)
class Scenario:
    """One setting of a simulation study. Study 1 has two curves, and study 2 one surface.

    A share `incomplete` of the samples have a gap, which covers a share `gap` of their points.
    `corrected` puts study 1 on [0, 10], the period of its formulas, and gives study 2's surfaces a signal.
    """

    study: int
    family: str = "normal"
    incomplete: float = 0.2
    gap: float = 0.1
    corrected: bool = False

    def __post_init__(self) -> None:
        if self.study not in INCOMPLETE:
            raise PofrmError(f"the study must be 1 (curves) or 2 (surfaces), not {self.study!r}")
        if self.family not in FAMILIES:
            raise PofrmError(f"the family must be 'normal' or 'binomial', not {self.family!r}")
        if not 0 <= self.incomplete <= 1:
            raise PofrmError(f"incomplete must be a share from 0 to 1, not {self.incomplete!r}")
        if not 0 <= self.gap <= 0.9:
            raise PofrmError(f"gap must be a share from 0 to 0.9, not {self.gap!r}")

    def rng(self, seed: int, repeat: int) -> np.random.Generator:
        """Make one data set's own random stream, which does not depend on what else is run, or where."""
        shares = round(self.incomplete * 1000), round(self.gap * 1000)
        key = (self.study, int(self.corrected), FAMILIES.index(self.family), *shares, repeat)
        return np.random.default_rng(np.random.SeedSequence(whole_number("the seed", seed, 0), spawn_key=key))


def study_scenarios(study: int, *, corrected: bool = False, gaps: Sequence[float] = GAPS) -> list[Scenario]:
    """List the 24 scenarios of study 1, or the 18 of study 2, unless `gaps` gives other sizes than the paper's."""
    shares = INCOMPLETE[Scenario(study).study]
    choices = product(FAMILIES, shares, dict.fromkeys(gaps))
    return [Scenario(study, family, incomplete, gap, corrected) for family, incomplete, gap in choices]


def whole_number(what: str, value: int, least: int) -> int:
    """Check that a value is a whole number of at least `least`. `what` names it in the error."""
    if not isinstance(value, Integral) or value < least:
        raise PofrmError(f"{what} must be a whole number of at least {least}, not {value!r}")
    return int(value)
