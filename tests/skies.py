"""Tiny photos whose haze is known, for tests that need a folder and a quick fit."""

from pathlib import Path

import numpy as np
from PIL import Image


def sky(haze, seed=0, shape=(48, 64)):
    """A blue gradient that `haze`, from 0 to 1, fades to grey, under some clouds and noise."""
    random = np.random.default_rng(seed)
    blue = np.linspace([50, 110, 210], [150, 185, 230], shape[0])[:, None] + np.zeros((*shape, 3))
    clouds = np.asarray(Image.fromarray(random.normal(0, 9, (4, 5)).astype("f4")).resize(shape[::-1]))[..., None]
    pixels = (1 - haze) * blue + haze * np.array([170, 165, 150]) + clouds + random.normal(0, 2, blue.shape)
    return np.clip(pixels + random.normal(0, 3, 3), 0, 255).astype(np.uint8)


def save(path, pixels, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path, **options)
    return path


def write_skies(folder, classes=("a_Clear", "b_Hazy"), days=6, per_day=2):
    """`per_day` PNGs of each class on each day, in class folders, and labels.csv with PM2.5, humidity and a site."""
    folder, random = Path(folder), np.random.default_rng(0)
    lines = ["file,class,PM2.5,humidity,site"]
    for rank, name in enumerate(classes):
        for day in range(days):
            for shot in range(per_day):
                haze = (rank + random.uniform(0.1, 0.9)) / len(classes) * 0.8
                file = f"{name}/202503{day + 1:02}-{8 + rank * per_day + shot:02}00.png"
                save(folder / file, sky(haze, len(lines)))
                reading = 8 * np.exp(3 * haze + random.normal(0, 0.05))
                lines.append(f"{file},{name},{reading:.1f},{random.uniform(30, 90):.0f},site {day % 3}")
    (folder / "labels.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder
