"""Score how polluted a picture looks, by comparing its embedding with those of six sentences."""

import json
from functools import cache

import numpy as np

from pofrm.features.vision.encoder import Weights, embed, whole_patches
from pofrm.files import ASSETS
from pofrm.photos.view import View

SENTENCES = ASSETS / "models" / "second-look.json"  # written by tests/features/vision/make_reference.py
LOOKS_POLLUTED = "looks_polluted"
ANY_SCENE_THRESHOLD = 2.0  # the score above which a photo looks polluted, whatever its scene
_LEAST_KEPT = 0.25  # of the patches


def pollution_score(view: View, weights: Weights) -> float:
    """Give 100 times the mean cosine with the sentences of polluted air, less that with the sentences of clean air.

    The view is 224×224. Each patch with a gap is left out, and the score is NaN if too few remain.
    """
    kept = whole_patches(view.cover > 0)
    if kept.mean() < _LEAST_KEPT:
        return np.nan
    return float(100 * embed(view.rgb, kept, weights) @ _towards_polluted())


@cache
def _towards_polluted() -> np.ndarray:
    vectors = json.loads(SENTENCES.read_text(encoding="utf-8"))
    polluted, clean = (np.mean(list(vectors[kind].values()), axis=0) for kind in ("polluted", "clean"))
    return polluted - clean
