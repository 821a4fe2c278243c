"""Compare POFRM with POFRM-I on photos, as the paper does: 50×50 grey skies, and a 15% gap in a fifth of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.metrics import confusion_matrix, roc_curve
from sklearn.model_selection import StratifiedKFold

from pofrm.errors import FileError, PofrmError
from pofrm.model.estimators import POFRMClassifier
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.recipe import PAPER_CROP
from pofrm.photos.sampling import sample_photo
from pofrm.photos.sources import Source, list_sources
from pofrm.runtime.progress import Progress, silent
from pofrm.simulation.generators import choose_incomplete, random_gaps
from pofrm.simulation.scenarios import whole_number
from pofrm.simulation.trials import METHODS, binary_auc, timed_fit
from pofrm.tables.classes import folder_labels, resolve_classes

SHAPE = (50, 50)
SKY = PAPER_CROP[2:]  # the right and the bottom of the paper's crop, which starts at the top left
INCOMPLETE, GAP = 0.2, 0.15
N_BASIS, FOLDS = 15, 5
COMPARED = ("POFRM", "POFRM-I")


@dataclass(frozen=True)
class Outcome:
    """One method's scores: in-sample as in the paper, and cut where sensitivity plus specificity is largest."""

    accuracy: float
    sensitivity: float  # the share of the second class that is found
    specificity: float
    auc: float
    confusion: list[list[int]]  # [true][predicted]
    auc_held_out: float  # the mean over five random folds
    seconds: float  # CPU time of the fit to all photos


@dataclass(frozen=True)
class MethodComparison:
    """The scores of each method on the same photos."""

    n_photos: int
    classes: list[str]
    methods: dict[str, Outcome]
    warnings: list[str]


def compare_on_photos(
    paths: str | Path | Sequence[str | Path], *, seed: int = 0, progress: Progress = silent
) -> MethodComparison:
    """Fit and score both methods. `paths` hold two class folders. `seed` places the gaps and deals the folds."""
    rng = np.random.default_rng(whole_number("the seed", seed, 0))
    X, y, classes, warnings = _read(paths, rng, progress)
    folds = list(StratifiedKFold(FOLDS, shuffle=True, random_state=int(rng.integers(2**31))).split(X, y))
    methods = {}
    for method in COMPARED:
        model, held_out = POFRMClassifier(N_BASIS, gaps=METHODS[method]), []
        for done, (train, test) in enumerate(folds):
            progress(f"Fitting {method}", done, FOLDS + 1)
            timed_fit(model, X[train], y[train])
            held_out.append(binary_auc(y[test], model.decision_function(X[test])))
        progress(f"Fitting {method}", FOLDS, FOLDS + 1)
        seconds = timed_fit(model, X, y)
        methods[method] = _outcome(y, model.decision_function(X), float(np.mean(held_out)), seconds)
        warnings += [f"{method}: {caution}" for caution in model.model_.cautions.values()]
    return MethodComparison(len(y), classes, methods, warnings)


def _read(
    paths: str | Path | Sequence[str | Path], rng: np.random.Generator, progress: Progress
) -> tuple[np.ndarray, np.ndarray, list[str], list[str]]:
    listing = list_sources(paths)
    classes = resolve_classes(folder_labels([photo.file for photo in listing.photos]))
    if len(classes.order) != 2:
        found = ", ".join(classes.order[:6]) or "none"
        raise PofrmError(f"the comparison needs photos in two class folders, but found {len(classes.order)}: {found}")
    skipped = [f"{item.file}: {item.reason}" for item in listing.skipped]
    gaps = random_gaps(choose_incomplete(len(listing.photos), INCOMPLETE, rng), SHAPE, GAP, rng)
    surfaces, labels = [], []
    for done, (photo, label, gap) in enumerate(zip(listing.photos, classes.labels, gaps, strict=True)):
        progress("Reading photos", done, len(gaps))
        try:
            if label is None:
                raise FileError(photo.file, "is in no class folder")
            surfaces.append(_grey_sky(photo, gap))
            labels.append(label)
        except FileError as error:
            skipped.append(str(error))
    counts = Counter(labels)
    for name in classes.order:
        if counts[name] < FOLDS:
            raise PofrmError(f"{name}: has {counts[name]} readable photos, but the comparison needs {FOLDS} of each")
    y = np.array([classes.order.index(label) for label in labels])
    return np.array(surfaces), y, classes.order, [f"Skipped {item}" for item in skipped]


def _grey_sky(photo: Source, gap: np.ndarray) -> np.ndarray:
    """Read the sky as R+G+B over its largest observed value in the whole photo, with NaN in the gap."""
    strokes = []
    if gap.any():
        cells = np.argwhere(gap)
        corners = (np.array([cells[0], cells[-1] + 1]) / SHAPE)[:, ::-1] * SKY
        strokes.append(Stroke("rectangle", tuple(map(tuple, corners.tolist()))))
    view = sample_photo(photo.read(), photo.file, strokes=strokes, crop=PAPER_CROP, shape=SHAPE, peak=True)
    hidden = gap | (view.cover == 0)
    if hidden.all():
        raise FileError(photo.file, "is transparent where the sky should be")
    return np.where(hidden, np.nan, view.rgb.sum(axis=2, dtype=float) / (view.peak or 1.0))


def _outcome(y: np.ndarray, log_odds: np.ndarray, held_out: float, seconds: float) -> Outcome:
    false_alarms, hits, cuts = roc_curve(y, log_odds)
    confusion = confusion_matrix(y, log_odds >= cuts[np.argmax(hits - false_alarms)])
    specificity, sensitivity = (confusion.diagonal() / confusion.sum(axis=1)).tolist()
    accuracy = float(confusion.trace() / len(y))
    return Outcome(accuracy, sensitivity, specificity, binary_auc(y, log_odds), confusion.tolist(), held_out, seconds)
