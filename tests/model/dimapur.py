"""The paper's photos in the paper's grey, and how often a gap turns a verdict: `python -m tests.model.dimapur`."""

from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image
from sklearn.model_selection import StratifiedKFold

from pofrm.model.families import Ordered
from pofrm.model.fitting import fit_model
from pofrm.model.smoothing import smooth
from pofrm.model.summaries import summarise
from tests.model.samples import space_of

ROWS, COLUMNS = 70, 200


def read(shared):
    """The authors' table of classes, gaps and probabilities, and each of its photos as R + G + B."""
    table = pd.read_csv(shared / "reference" / "vdpo-dimapur.csv")
    photos = [np.asarray(Image.open(shared / "data" / "dimapur" / file)) for file in table.file]
    return table, np.array([photo.sum(axis=2, dtype=np.float32) for photo in photos])


def surfaces(photos, gaps=None):
    """Blank one gap in each photo, divide by the brightest pixel that is left, and crop."""
    photos = photos.copy()
    for photo, gap in zip(photos, gaps or (), strict=False):
        photo[gap] = np.nan
    return photos[:, :ROWS, :COLUMNS] / np.fmax.reduce(photos, axis=(1, 2), keepdims=True)


def strips(share):
    rows, columns = round(share * ROWS), round(share * COLUMNS)
    top, bottom = np.s_[:rows, :COLUMNS], np.s_[ROWS - rows : ROWS, :COLUMNS]
    return [top, bottom, np.s_[:ROWS, :columns], np.s_[:ROWS, COLUMNS - columns : COLUMNS]]


def flips(photos, y, seeds, *, conditional=True):
    """The share of held-out verdicts that turn under a 10% box, a 10% strip and a 30% strip: (seeds, 3)."""
    space, n = space_of((ROWS, COLUMNS), (15, 15)), len(y)
    whole = smooth(summarise(surfaces(photos), space))
    corners = np.random.default_rng(0).integers([ROWS - 21, COLUMNS - 62], size=(n, 2))
    gaps = [[np.s_[row : row + 22, column : column + 63] for row, column in corners]]
    gaps += [[strip] * n for strip in strips(0.1) + strips(0.3)]
    gapped = [smooth(summarise(surfaces(photos, gap), space), level=whole.level) for gap in gaps]
    turned = np.zeros((len(seeds), len(gaps)))
    for at, seed in enumerate(seeds):
        for train, test in StratifiedKFold(5, shuffle=True, random_state=seed).split(y, y):
            fit = fit_model({"sky": whole[train]}, y[train], Ordered(2), conditional=["sky"] if conditional else [])
            before, *after = (fit.eta(fit.design({"sky": data[test]}))[:, 0] > 0 for data in [whole, *gapped])
            turned[at] += (after != before).sum(axis=1) / n
    return np.c_[turned[:, 0], turned[:, 1:5].mean(axis=1), turned[:, 5:].mean(axis=1)]


if __name__ == "__main__":
    table, photos = read(Path(__file__).resolve().parents[3] / "shared")
    for mode in ("conditional", "observed"):
        shares = flips(photos, table.y.to_numpy(), range(10), conditional=mode == "conditional")
        for gap, share in zip(("10% box", "10% strip", "30% strip"), shares.T, strict=True):
            print(f"{mode}, {gap}: {share.mean():.1%} ({share.min():.1%} to {share.max():.1%})")
