import re

import numpy as np
import pytest

from pofrm.analysis.gapdemo import Comparison, Estimate, ModeEstimate
from pofrm.simulation.trials import METHODS
from pofrm.ui.lab.answers import gap_conclusion


@pytest.mark.parametrize(
    ("values", "ending"),
    [
        ((105, 100, 95), "all three hold steady. Try a larger hole, or one over the city."),
        ((60, 101, 99), "the paper's method moves by 40%, while imputation and ours hold steady."),
        ((100, 120, 70), "imputation moves by 20% and ours by 30%, while the paper's method holds steady."),
        ((250, 120, 70), "all three move: the paper's method by 150%, imputation by 20% and ours by 30%."),
    ],
)
def test_the_sentence_says_who_moved_whoever_that_is(values, ending):
    answers = {
        method: ModeEstimate(np.zeros((4, 4, 3)), whole=100, gapped=Estimate(value, 1, 999), usual_move=0)
        for method, value in zip(METHODS, values, strict=True)
    }
    sentence = re.sub("</?b>", "", gap_conclusion(Comparison(np.eye(4, dtype=bool), answers)))
    assert sentence == f"With 25% of the photo hidden, {ending}"
