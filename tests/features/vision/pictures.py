"""The pictures whose embeddings are stored. Integer arithmetic makes them the same everywhere."""

import numpy as np
from skimage import data


def pictures():
    """By name, 224×224 RGB pixels."""
    rows, columns = np.indices((224, 224))
    pattern = np.stack([rows + 20, (rows * columns) % 251, 255 - columns], axis=-1)
    cat = data.chelsea()[40:264, 100:324].astype(int)
    made = {"pattern": pattern, "cat": cat, "cat in brown haze": (cat + 3 * np.array([170, 150, 120])) // 4}
    return {name: pixels.astype(np.uint8) for name, pixels in made.items()}


def gaps():
    """A mask, true for gap, that touches rows 2 to 6 and columns 3 to 9 of the patches, and the last patch."""
    mask = np.zeros((224, 224), bool)
    mask[40:100, 50:150] = mask[-1, -1] = True
    return mask
