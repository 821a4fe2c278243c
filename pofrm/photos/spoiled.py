"""Recognise what a broken camera sends: a "no signal" card, or a frame whose lower part repeats one row.

Both are more regular than any real view, even of fog or of the night. They are judged on a grid of single pixels of the
whole photo, since averaging would smooth away the noise that tells a real view.
"""

import numpy as np
from PIL import Image

CARD_REASON = 'it is a plain card, such as a camera\'s "no signal", and shows no view'

_ROWS, _COLUMNS, _TILE = 96, 128, 8
_SAME = 3  # levels of 255 by which compression may change a plain colour
_INK = 16  # levels by which print stands out from its card, at least
_DARK, _VIVID = 25, 150  # levels: the brightest black, and the least spread between the channels of a vivid colour
_FEWEST_SMEARED, _CAPTION_ROWS = 4, 16  # rows of the grid
_FEWEST_LEVELS = 5  # in a row that is not plain
_JPEG_BLOCK = 16  # pixels


def sample(image: Image.Image) -> np.ndarray:
    """Pick the pixels that the other functions judge: (rows, columns, 3), in levels of 255."""
    return np.asarray(image.resize((_COLUMNS, _ROWS), Image.Resampling.NEAREST))[..., :3]


def is_card(pixels: np.ndarray) -> bool:
    """Tell whether a frame is one plain colour, with nothing on it but print."""
    green = np.sort(pixels[::4, ::4, 1], axis=None, kind="stable")
    half = len(green) // 2
    if (green[half:] - green[:half]).min() > 2 * _SAME:  # no half of it is plain, which rules out most photos quickly
        return False
    colour = np.median(pixels, axis=(0, 1))
    away = np.abs(pixels - colour).max(axis=2)
    tiles = away.reshape(_ROWS // _TILE, _TILE, _COLUMNS // _TILE, _TILE).max(axis=(1, 3))
    plain, printed = tiles <= _SAME, tiles >= _INK
    if not printed.any():  # plain grey may be fog or a covered lens, but a blue screen is no view
        return bool(plain.mean() > 0.9 and np.ptp(colour) >= _VIVID)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(printed, 1), (3, 3)).any(axis=(2, 3))
    if plain.mean() < 0.5 or np.mean(~plain & ~around) > 0.01:
        return False
    # A view under a blown-out sky reaches the frame's edge, which print does not.
    edges = pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]
    if any(np.mean(np.abs(edge - np.median(edge, axis=0)).max(axis=1) <= 4 * _SAME) < 0.75 for edge in edges):
        return False
    # Lamps in a black night fade into their glow, but print is mostly at its full strength.
    return bool(colour.max() > _DARK or np.mean(away[away > 4 * _SAME] > away.max() / 2) > 0.4)


def smear_start(pixels: np.ndarray, height: int) -> float | None:
    """Find from which share of its height a frame repeats one row down to the bottom, or None if it does not.

    A plain band, such as black ground or a border, is no smear. `height` is the photo's, in pixels.
    """
    green = pixels[..., 1].astype(np.int16)
    for rows in (green[:-_CAPTION_ROWS], green):  # a recorder may print the time over the smear's lowest rows
        start = _first_repeat(rows)
        if start and (len(rows) - start) * height / _ROWS >= _JPEG_BLOCK / 2:  # the grid repeats a tiny photo's rows
            highest = max(start - _JPEG_BLOCK * _ROWS / height, 1)  # in the block where it starts, it is not exact
            noise = max(_SAME, np.abs(np.diff(rows[-1])).mean() / 3)
            while start > highest and np.abs(rows[start - 1] - rows[-1]).mean() < noise:
                start -= 1
            return (start - 0.5) / _ROWS
    return None


def _first_repeat(rows: np.ndarray) -> int | None:
    """Find from where all rows differ far less from the last than its neighbouring pixels do from each other."""
    last = rows[-1]
    allowed = np.minimum(np.abs(last[1:] - last[:-1]), _SAME).sum() / 5

    def repeat_last(some: np.ndarray) -> np.ndarray:
        return np.minimum(np.abs(some - last), _SAME).sum(axis=1) <= allowed

    if not repeat_last(rows[-_FEWEST_SMEARED:]).all():  # which settles it for nearly every photo
        return None
    repeats = repeat_last(rows)
    if repeats.all() or len(np.unique(last)) < _FEWEST_LEVELS:
        return None
    return int(np.flatnonzero(~repeats)[-1]) + 1
