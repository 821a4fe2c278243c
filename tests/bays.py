"""Small frames of a fixed camera over a bay, whose far hills fade exactly as Koschmieder's law says."""

import numpy as np

from tests.skies import save

SHAPE = (72, 96)
SHORE = 52  # the row at which the near town starts
RIDGE = np.rint(32 + 5 * np.sin(np.arange(SHAPE[1]) / 9)).astype(int)  # the hills' first row in each column


def bay(haze, seed=0, light=1.0, shift=(0, 0), tint=(1, 1, 1)):
    """The hills keep exp(−haze) of their contrast. `haze` may have a value for each colour, or for each column."""
    town, random = np.random.default_rng(0), np.random.default_rng(seed)
    rows = np.arange(SHAPE[0])[:, None, None]
    sky = 0.6 * np.array([0.85, 0.95, 1.0]) * tint
    hills = sky * (1 - 0.8 * np.exp(-np.asarray(haze, float))) + np.zeros((*SHAPE, 3))
    houses = town.uniform(0.02, 0.25, (SHAPE[0] // 2, SHAPE[1] // 2, 1)).repeat(2, 0).repeat(2, 1)
    houses *= town.uniform(0.1, 1.5, (1, SHAPE[1] // 8, 1)).repeat(8, 1) ** 2
    houses = 0.05 + houses * [1, 0.9, 0.7]
    linear = light * np.where(rows >= SHORE, houses, np.where(rows >= RIDGE[:, None], hills, sky))
    linear = np.pad(linear, ((8, 8), (8, 8), (0, 0)), "edge")[8 - shift[0] :, 8 - shift[1] :][: SHAPE[0], : SHAPE[1]]
    levels = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return np.clip(np.rint(255 * levels + random.normal(0, 0.5, levels.shape)), 0, 255).astype(np.uint8)


def night(seed=0):
    """A dark sky over a lit town."""
    pixels = bay(0.1, seed, light=0.15)
    pixels[SHORE::4, ::4] = 255
    return pixels


def write_bay(folder, days=12):
    """Three frames a day of clean air, and labels.csv. Rain hides the hills on the last day, which is the cleanest."""
    random, lines = np.random.default_rng(0), ["file,PM2.5"]
    for day, haze in enumerate([*np.linspace(0, 0.4, days - 1), 1.5], 1):
        for hour in (10, 12, 14):
            file = f"202503{day:02}-{hour}00.png"
            save(folder / file, bay(haze, 100 * day + hour, light=random.uniform(0.8, 1.2)))
            lines.append(f"{file},{(2 if haze > 1 else 4 + 10 * haze) + random.uniform(0, 1):.1f}")
    (folder / "labels.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder
