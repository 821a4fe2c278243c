"""Hand-held views and moved cameras, on the real photos: `python -m benchmarks.views [beijing] [few] [moved]`."""

import shutil
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from PIL import Image

import pofrm
from benchmarks.photos import DATA, MILAN, VANCOUVER

BEIJING, AQI = DATA / "beijing" / "photos", DATA / "beijing" / "aqi.csv"
_LATER = 0.3  # of the days
_DRAWS = 10  # of six photos, for each view
_MOVES = {"Milan": (MILAN, "2025-06-01"), "Vancouver": (VANCOUVER, "2017-05-31")}  # with the last day of training


def beijing(folder: Path) -> None:
    """Placing, accuracy and haze on Beijing's two views."""
    table, model = _beijing_table(), pofrm.fit(BEIJING, AQI)
    rows = model.predict(BEIJING).set_index("file").join(table)
    usual = rows.groupby("view")["scene"].agg(lambda scenes: scenes.mode()[0])
    right = rows["view"].map(usual) == rows["scene"]
    wrong = int((rows["view"].notna() & ~right).sum())
    print(f"Placed in the right view: {right.sum()} of {len(rows)}; in a wrong one: {wrong}")
    assert model.validation is not None
    print(f"Log R² on held-out days: {model.validation['r2_log']:.3f}")

    days = sorted(set(table["date"]))
    last = days[round((1 - _LATER) * len(days)) - 1]
    later = pofrm.fit(BEIJING, AQI, until=last).predict(BEIJING).set_index("file").join(table)
    later = later[later["date"] > last]
    print(f"Log R² on later days: {_scores(later)[0]:.3f}, with {(later['status'] == 'ok').sum()} of {len(later)} ok")

    haze = pofrm.fit(BEIJING, no_station=True).predict(BEIJING).set_index("file").join(table)
    print(f"Haze against AQI by rank: {haze['haze'].corr(haze['AQI'], method='spearman'):.3f}")
    others = model.predict(sorted(VANCOUVER[0].iterdir())[::25])
    print(f"Vancouver's frames that are ok: {(others['status'] == 'ok').sum()} of {len(others)}")


def few(folder: Path) -> None:
    """Models of six photos of one view, tried on all its others."""
    table, chance, scores = _beijing_table(), np.random.default_rng(0), []
    for _, own in table.groupby("scene"):
        for _ in range(_DRAWS):
            six = chance.choice(own.index, 6, replace=False)
            others = [BEIJING / file for file in own.index.difference(six)]
            model = pofrm.fit([BEIJING / file for file in six], AQI)
            rows = model.predict(others).set_index("file").join(table)
            scores.append((*_scores(rows), (rows["status"] == "ok").mean(), model.scene.camera.hand_held))
    r2, inside, ok, has_view = np.array(scores, float).T
    print(f"Six photos: median log R² {np.nanmedian(r2):.2f}")
    print(f"Of the other photos {ok.mean():.0%} are ok, and {np.nanmean(inside):.0%} of those inside the interval")
    print(f"They were found to be of one view in {has_view.sum():.0f} of {len(has_view)} draws")


def moved(folder: Path) -> None:
    """Later frames of the fixed cameras, zoomed by a fifth, shifted by 5% and turned by 1.5°."""
    for name, ((photos, labels, *_), until) in _MOVES.items():
        model = pofrm.fit(photos, labels, until=until, validate="none")
        later = [file for file in sorted(photos.iterdir()) if until.replace("-", "") < _digits(file)[:8]]
        before = model.predict(later[:: -(-len(later) // 60)]).query("status == 'ok'").set_index("file")
        (folder / name).mkdir()
        for file in before.index:
            _move(Image.open(photos / file)).save(folder / name / file, quality=95)
        after = model.predict(folder / name).set_index("file")
        is_ok = after["status"] == "ok"
        change = np.log(after["prediction"] / before["prediction"]).abs()[is_ok]
        print(f"{name}, moved: {is_ok.sum()} of {len(after)} ok; mean change of the logarithm {change.mean():.3f}")
        shutil.rmtree(folder / name)


def _move(image: Image.Image) -> Image.Image:
    width, height = image.size
    left, top = 0.13 * width, 0.07 * height
    turned = image.rotate(1.5, Image.Resampling.BICUBIC)
    return turned.resize(image.size, Image.Resampling.BICUBIC, (left, top, left + width / 1.2, top + height / 1.2))


def _digits(file: Path) -> str:
    return "".join(filter(str.isdigit, file.stem))


def _beijing_table() -> pd.DataFrame:
    scenes = pd.read_csv(AQI.with_name("true-views.txt"), sep=" ", names=["file", "scene"], index_col="file")
    return pd.read_csv(AQI, index_col="file").join(scenes)


def _scores(rows: pd.DataFrame) -> tuple[float, float]:
    """Give the R² of the logarithm and the share inside the intervals, over the rows that are ok."""
    rows = rows[rows["status"] == "ok"]
    errors = np.log(rows["prediction"] / rows["AQI"])
    inside = rows["AQI"].between(rows["lower"], rows["upper"])
    return 1 - (errors**2).mean() / np.log(rows["AQI"]).var(ddof=0), inside.mean()


PARTS: dict[str, Callable[[Path], None]] = {"beijing": beijing, "few": few, "moved": moved}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](Path(scratch))
