"""Measure the pretrained encoder on the real photos: `python -m benchmarks.secondlook [PART ...]`.

A photo costs it a second, so most figures are from a seeded random sample.
"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.accuracy import HIGHWAY, fit, print_head, print_row, run_parts
from benchmarks.haze import CLEAN, DAYTIME, SMOKY, frames_of
from benchmarks.photos import INDIA_NEPAL, MILAN, VANCOUVER
from pofrm.analysis.impression import LOOKS, looks_of
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.secondlook import pollution_scores
from pofrm.features.vision.weights import download_weights
from pofrm.photos.recipe import WHOLE
from pofrm.runtime.progress import silent
from pofrm.runtime.runner import Runner

POLLUTED = 35  # µg/m³
FOG = 1000  # metres of visibility


def sample(frames: pd.DataFrame, count: int) -> pd.DataFrame:
    return frames.sample(min(count, len(frames)), random_state=0)


def share(marked: Any) -> str:
    return f"{np.sum(marked)} of {len(marked)}" + (f" ({np.mean(marked):.0%})" if len(marked) else "")


def first_looks(frames: pd.DataFrame) -> np.ndarray:
    scores, _ = pollution_scores(list(frames["photo"]), [()] * len(frames), WHOLE, Runner())
    return np.array(looks_of(list(frames["photo"]), scores, Runner()))


def impression() -> None:
    """Give photos a first impression, with no model."""
    hand_held = INDIA_NEPAL / "photos", INDIA_NEPAL / "labels.csv"
    found = {
        "Hand-held, India and Nepal": sample(frames_of(hand_held, target="PM2.5"), 150),
        "Milan, 9 to 16 h": sample(frames_of(MILAN, hours="9-16"), 60),
        "Vancouver, 9 to 16 h": sample(frames_of(VANCOUVER, target="PM2.5", hours="9-16"), 100),
    }
    print_head("Over 35 µg/m³, of those that look", *LOOKS)
    for title, frames in found.items():
        looks, polluted = first_looks(frames), frames["reading"] > POLLUTED
        print_row(title, *(share(polluted[looks == look]) for look in LOOKS))
    foggy = sample(frames_of(HIGHWAY).query(f"reading < {FOG}"), 15)
    print(f"\nThe highway in fog, looks very hazy: {share(first_looks(foggy) == 'very hazy')}")


def _try_on_other_days(camera: Sequence[Path], since: date, until: date, polluted: float, clean_frames: int) -> None:
    """Fit on the days from `since` to `until`, and try the second look on the daytime frames of all others."""
    model = fit(*camera, target="PM2.5", since=str(since), until=str(until), validate="none", second_look=True)
    assert model.scene.second_look
    frames = frames_of(camera, target="PM2.5")
    others = frames[~frames["day"].between(since, until) & frames["hour"].between(*DAYTIME)]
    print(f"Fitted on {since} to {until}, with a threshold of {model.scene.second_look.threshold:.2f}")
    print_head("Frames", "Look polluted", "In doubt, for either cause")
    for title, own in (
        (f"Over {polluted} µg/m³", others[others["reading"] > polluted]),
        (f"Under {CLEAN} µg/m³", sample(others[others["reading"] < CLEAN], clean_frames)),
    ):
        if own.empty:
            continue
        table = predict_photos(model, list(own["photo"]), {}, Runner(), signs=True)
        print_row(title, share(table["looks_polluted"]), share(table["doubt"].notna()))


def smoke() -> None:
    """Fit Vancouver on its spring, and try its summer with the wildfires."""
    _try_on_other_days(VANCOUVER, date(2017, 1, 1), date(2017, 5, 31), SMOKY, 120)


def rain() -> None:
    """Fit Vancouver on its dry summer, smoke and all, and try its wet winter and spring."""
    _try_on_other_days(VANCOUVER, date(2017, 6, 1), date(2017, 8, 20), SMOKY, 60)


def smog() -> None:
    """Fit Milan on its cleaner months, and try its winter."""
    _try_on_other_days(MILAN, date(2025, 4, 15), date(2025, 12, 31), POLLUTED, 60)


if __name__ == "__main__":
    download_weights(silent)
    run_parts(smoke, rain, smog, impression)
