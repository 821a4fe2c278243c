"""Score how polluted a picture looks, against six sentences, and learn which scores are unusual for a camera."""

import json
from dataclasses import dataclass
from functools import cache

import numpy as np

from pofrm.features.vision.encoder import Weights, embed, whole_patches
from pofrm.files import ASSETS
from pofrm.photos.sampling import Sample

SENTENCES = ASSETS / "models" / "second-look.json"  # written by tests/features/vision/make_reference.py
LOOKS_POLLUTED = "looks_polluted"
ANY_SCENE_THRESHOLD = 2.0  # the score above which a photo looks polluted, whatever its scene
_LEAST_KEPT = 0.25  # of the patches
_UNUSUAL = 0.98  # the quantile of the training scores above which a frame looks polluted
_UNUSUAL_SPREADS = 2.05  # the same quantile of a normal distribution, in standard deviations
_FEWEST_SCORES = 20


@dataclass(frozen=True)
class SecondLook:
    """What a model has learned for its second look."""

    threshold: float  # the score above which a frame looks polluted
    dusk: float  # a frame whose upper half is lighter than this, in CIELAB, is of the day


def pollution_score(view: Sample, weights: Weights) -> float:
    """Give 100 times the mean cosine with the sentences of polluted air, less that with the sentences of clean air.

    The view is 224×224. Each patch with a gap is left out, and the score is NaN if too few remain.
    """
    kept = whole_patches(view.cover > 0)
    if kept.mean() < _LEAST_KEPT:
        return np.nan
    return float(100 * embed(view.rgb, kept, weights) @ _towards_polluted())


def learn_threshold(scores: np.ndarray) -> float:
    """Find the score that only one in fifty of a camera's ordinary frames exceeds.

    A week of smoke among the training frames would lift that quantile into the smoke, and hide the next episode. It
    hardly moves the median and its deviation, so the quantile that those imply is the most that the threshold can be.
    """
    scores = scores[~np.isnan(scores)]
    if len(scores) < _FEWEST_SCORES:
        return ANY_SCENE_THRESHOLD
    median = np.median(scores)
    spread = 1.4826 * np.median(np.abs(scores - median))  # the standard deviation, for a normal distribution
    return float(min(np.quantile(scores, _UNUSUAL), median + _UNUSUAL_SPREADS * spread, ANY_SCENE_THRESHOLD))


@cache
def _towards_polluted() -> np.ndarray:
    vectors = json.loads(SENTENCES.read_text(encoding="utf-8"))
    polluted, clean = (np.mean(list(vectors[kind].values()), axis=0) for kind in ("polluted", "clean"))
    return polluted - clean
