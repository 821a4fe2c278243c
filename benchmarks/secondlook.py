"""How often the pretrained encoder is right on the real photos: `python -m benchmarks.secondlook [PART ...]`.

A photo costs it a second, so each figure is from a seeded random sample.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.accuracy import HIGHWAY, print_head, print_row
from benchmarks.photos import INDIA_NEPAL, MILAN, VANCOUVER
from pofrm.analysis.inputs import read_inputs
from pofrm.analysis.scanning import Photo
from pofrm.analysis.secondlook import pollution_scores
from pofrm.analysis.settings import Settings
from pofrm.features.vision.score import ANY_SCENE_THRESHOLD
from pofrm.features.vision.weights import download_weights
from pofrm.photos.recipe import WHOLE
from pofrm.runtime.progress import silent
from pofrm.runtime.runner import Runner

POLLUTED, CLEAN = 35, 12  # µg/m³ of PM2.5: over the first, and under the second
FOG = 1000  # metres of visibility


def readings(photos: Path, labels: Path, **settings: Any) -> pd.DataFrame:
    """List each `photo` that has a `reading`."""
    data = read_inputs([photos], labels, None, Settings.make(settings), Runner()).data
    return pd.DataFrame([(data.photos[row], data.labels[row]) for row in data.rows], columns=["photo", "reading"])


def sample(table: pd.DataFrame, count: int) -> pd.DataFrame:
    return table.sample(min(count, len(table)), random_state=0)


def scores_of(photos: list[Photo]) -> np.ndarray:
    return pollution_scores(photos, [()] * len(photos), WHOLE, Runner())[0]


def share(flags: Any) -> str:
    return f"{np.sum(flags)} of {len(flags)}" + (f" ({np.mean(flags):.0%})" if len(flags) else "")


def impression() -> None:
    """The first impression, with no model."""
    found = {
        "Hand-held, India and Nepal": sample(
            readings(INDIA_NEPAL / "photos", INDIA_NEPAL / "labels.csv", target="PM2.5"), 150
        ),
        "Milan, 9 to 16 h": sample(readings(*MILAN, hours="9-16"), 60),
        "Vancouver, 9 to 16 h": sample(readings(*VANCOUVER, target="PM2.5", hours="9-16"), 100),
    }
    print_head("Photos", "Look polluted", "Of those, over 35 µg/m³", "Of those, under 12", "Of the rest, over 35")
    for title, table in found.items():
        flagged = scores_of(list(table["photo"])) > ANY_SCENE_THRESHOLD
        polluted, clean = table["reading"] > POLLUTED, table["reading"] < CLEAN
        print_row(title, share(flagged), share(polluted[flagged]), share(clean[flagged]), share(polluted[~flagged]))
    foggy = sample(readings(*HIGHWAY).query(f"reading < {FOG}"), 15)
    print(f"\nThe highway in fog, looks polluted: {share(scores_of(list(foggy['photo'])) > ANY_SCENE_THRESHOLD)}")


PARTS = {"impression": impression}

if __name__ == "__main__":
    download_weights(silent)
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
