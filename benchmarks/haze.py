"""Measure haze, doubt and short stays on the real cameras: `python -m benchmarks.haze [PART ...]`."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from benchmarks.accuracy import HIGHWAY, fit, print_head, print_row, run_parts
from benchmarks.photos import MILAN, VANCOUVER
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.project import Project
from pofrm.analysis.settings import Settings
from pofrm.evaluation.response import log_floor
from pofrm.runtime.runner import Runner

SMOKY, CLEAN = 25, 12  # µg/m³
DAYTIME = 9, 16


def frames_of(camera: Sequence[Path], **settings: Any) -> pd.DataFrame:
    """List a camera's frames that have a reading, with their day and hour."""
    data = Project.open(camera[0], camera[1], None, Settings.make(settings), Runner()).dataset()
    times = pd.to_datetime([data.times[row] for row in data.rows])
    photos, readings = [data.photos[row] for row in data.rows], [data.labels[row] for row in data.rows]
    return pd.DataFrame({"photo": photos, "reading": readings, "day": times.date, "hour": times.hour})


def tested(camera: Sequence[Path], frames: pd.DataFrame, training: pd.Series, **settings: Any) -> pd.DataFrame:
    """Fit on the frames that `training` marks, and give the others with what the model says of them."""
    new = frames[~training].reset_index(drop=True)
    model = fit(*camera, validate="none", exclude=[photo.file for photo in new["photo"]], **settings)
    return new.join(predict_photos(model, list(new["photo"]), {}, Runner()))


def smoke() -> None:
    """Fit Vancouver on January to May, and try it on the daytime frames of June to August."""
    frames = frames_of(VANCOUVER, target="PM2.5")
    summer = tested(VANCOUVER, frames, frames["day"] < date(2017, 6, 1), target="PM2.5")
    summer = summer[summer["hour"].between(*DAYTIME)]
    print_head("Frames", "Count", "Measured", "Estimated", "Doubted", "Called good")
    for title, own in (("Smoky", summer[summer["reading"] > SMOKY]), ("Clean", summer[summer["reading"] < CLEAN])):
        means = (f"{own[column].mean():.0f}" for column in ("reading", "prediction"))
        shares = (f"{marked.mean():.1%}" for marked in (own["doubt"].notna(), own["index_class"] == "Good"))
        print_row(title, str(len(own)), *means, *shares)


def doubted() -> None:
    """Count the doubted frames of the other cameras, with every fifth day held out in turn."""
    for title, camera in (("Milan", MILAN), ("Highway", HIGHWAY)):
        frames = frames_of(camera)
        folds = frames["day"].rank(method="dense") % 5
        held_out = pd.concat([tested(camera, frames, folds != fold) for fold in range(5)])
        doubts, by_day = held_out["doubt"].notna(), held_out["haze"].notna()
        print(f"{title}: {doubts.mean():.1%} of held-out frames are doubted, and {doubts[by_day].mean():.1%} by day")


def ranks() -> None:
    """Rank each daytime frame's haze against its reading. The model is of haze alone, and sees no reading."""
    print_head("Against", "Frames", "Rank correlation of frames", "Of daily means")
    cameras = {
        "Milan's PM2.5": (MILAN, None),
        "The highway's visibility": (HIGHWAY, None),
        "Vancouver's visibility": (VANCOUVER, "Visibility"),
    }
    for title, (camera, target) in cameras.items():
        frames = frames_of(camera, target=target)
        frames["haze"] = predict_photos(fit(camera[0], no_station=True), list(frames["photo"]), {}, Runner())["haze"]
        frames = frames.dropna(subset="haze")
        for name, own in (("", frames), (", 9 to 16 h", frames[frames["hour"].between(*DAYTIME)])):
            days = own.groupby("day")[["haze", "reading"]].mean()
            both = (f"{abs(spearmanr(each['haze'], each['reading'])[0]):.3f}" for each in (own, days))
            print_row(title + name, str(len(own)), *both)


def stays() -> None:
    """Fit on a few days in a row, and test on all others. The stretches are evenly spaced."""
    print_head("Data", "Days", "Mean R² of the logarithm", "Each stretch")
    plans: list[tuple[str, Sequence[Path], int, int, dict[str, Any]]] = [
        ("Milan, 8 to 17 h", MILAN, 15, 5, {"hours": "8-17"}),
        ("Highway", HIGHWAY, 10, 4, {}),
        ("Vancouver's visibility, 8 to 17 h", VANCOUVER, 15, 8, {"hours": "8-17", "target": "Visibility"}),
    ]
    for title, camera, length, count, settings in plans:
        frames = frames_of(camera, **settings)
        days, scores = sorted(set(frames["day"])), []
        floor = log_floor(frames["reading"].to_numpy(float))
        for start in np.linspace(0, len(days) - length, count).round().astype(int):
            new = tested(camera, frames, frames["day"].isin(days[start : start + length]), **settings)
            new = new.dropna(subset="prediction")
            measured, estimated = np.log(np.maximum(new["reading"], floor)), np.log(new["prediction"])
            scores.append(1 - np.mean((estimated - measured) ** 2) / np.var(measured))
        print_row(title, str(length), f"{np.mean(scores):.3f}", ", ".join(f"{score:.2f}" for score in scores))


if __name__ == "__main__":
    run_parts(smoke, doubted, ranks, stays)
