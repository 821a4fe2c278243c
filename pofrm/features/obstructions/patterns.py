"""Tell whether a sketch shows the backdrop, from the pattern of its edges, which light and haze change little."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from pofrm.features.obstructions.sketch import EDGES

IN_PLACE = 0.65  # a frame that correlates this well with its rebuilding shows the view, and in its place

# Two frames of a fixed camera correlate by 0.5 or more, and two hand-held photos of one place by under 0.1.
SAME_VIEW = 0.25
_FAINT_VIEW = 0.35
_FEATURELESS = 1.0  # by how much the log of the edges falls, where there usually are some, if the lens is covered
_ALONG = 9  # cells
_SEVERAL = 7  # frames


def shows_view(sketches: np.ndarray) -> np.ndarray:
    """Mark the frames that show the camera's usual view, or one that several others show too, as at night.

    A covered lens does neither, however many frames it lasts: its edges are noise.
    """
    patterns = _patterns(sketches)
    usual = np.median(patterns, axis=0)
    as_usual = patterns @ usual > _FAINT_VIEW * np.linalg.norm(usual)
    return as_usual | ((patterns @ patterns.T > _FAINT_VIEW).sum(axis=1) > _SEVERAL)


def match(sketch: np.ndarray, rebuilt: np.ndarray, cells: np.ndarray) -> float:
    """Correlate the patterns of two sketches' edges over these cells."""
    return float(np.vdot(_pattern(sketch, cells), _pattern(rebuilt, cells)))


def lost_view(sketch: np.ndarray, usual: np.ndarray, cells: np.ndarray) -> str:
    """Say why a frame cannot be rebuilt: "blocked" if the usual edges are gone, and "moved" if it has others.

    In thicker haze than the camera has seen they are faint but in their places, and then it is neither.
    """
    if match(sketch, usual, cells) > _FAINT_VIEW:
        return ""
    edges, usual_edges = sketch[EDGES][cells], usual[EDGES][cells]
    lost = (usual_edges - edges)[usual_edges >= np.median(usual_edges)]
    return "blocked" if np.median(lost) > _FEATURELESS else "moved"


def _patterns(sketches: np.ndarray) -> np.ndarray:
    """Each sketch's pattern over all that it shows, as one row."""
    return np.array([_pattern(sketch, ~np.isnan(sketch[EDGES])).ravel() for sketch in sketches])


def _pattern(sketch: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The edges of the cells less the mean of those beside them, at unit length. A horizon alone is no pattern."""
    edges = np.where(cells, sketch[EDGES], 0)
    total, count = uniform_filter1d(np.stack([edges, cells]), _ALONG, mode="constant")
    pattern = np.where(cells, edges - total / np.maximum(count, 0.01), 0)
    return pattern / max(float(np.linalg.norm(pattern)), 0.01)
