"""The engine's speed on the paper's case, alone and beside R's mgcv: `python benchmarks/engine.py`."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image
from sklearn.model_selection import StratifiedKFold

from pofrm.errors import PofrmWarning
from pofrm.model.basis import Axis
from pofrm.model.estimators import POFRMClassifier
from pofrm.model.families import class_family
from pofrm.model.fitting import fit_model
from pofrm.model.smoothing import Smoothed, smooth
from pofrm.model.space import Space
from pofrm.model.summaries import summarise
from pofrm.model.terms import FunctionalTerm
from pofrm.runtime.threads import one_blas_thread

Row = tuple[str, str, str, bool]  # work, measured, target, met

HERE = Path(__file__).resolve()
DIMAPUR = HERE.parents[2] / "shared" / "data" / "dimapur"
N, ROWS, COLUMNS, N_BASIS, GAP = 350, 70, 200, 15, (21, 63)
REPEATS = 3  # each time is the least CPU time of these
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def paper_fit() -> list[Row]:
    """The whole fit from arrays, in a fresh process so that its peak memory is its own."""
    printed = subprocess.run([sys.executable, HERE, "--fit"], stdout=subprocess.PIPE, text=True, check=True).stdout
    seconds, megabytes = map(float, printed.split())
    work = f"The paper's fit ({_case()[2]})"
    rows = [
        (work, f"{seconds:.2f} s", "under 2 s", seconds < 2),
        (f"{work}, peak memory", f"{megabytes:.0f} MB", "under 500 MB", megabytes < 500),
    ]
    work, target, theirs = f"{work}, against the quicker of mgcv's `gam` and `bam`", "10× faster", _mgcv_seconds()
    if theirs is None:
        return [*rows, (work, "not measured: R with mgcv is absent", target, False)]
    ratio = min(theirs) / seconds
    return [*rows, (work, f"{ratio:.1f}× faster (gam {theirs[0]:.2f} s, bam {theirs[1]:.2f} s)", target, ratio >= 10)]


def five_folds() -> list[Row]:
    """Smooth once, then fit and predict on each of five folds."""
    X, y, source = _case()
    family = class_family(2, ordered=True)

    def validate() -> None:
        with one_blas_thread():
            data = _smoothed(X)
            for train, test in StratifiedKFold(5, shuffle=True, random_state=0).split(y, y):
                fit = fit_model({"X": data[train]}, y[train], family, conditional=[])
                family.mean(fit.eta(fit.design({"X": data[test]})))

    ratio = _seconds(validate) / _seconds(_fit)
    return [(f"Five-fold validation ({source})", f"{ratio:.1f}× one fit", "at most 3× one fit", ratio <= 3)]


def main() -> None:
    for work, measured, target, met in paper_fit() + five_folds():
        print(f"{work}: {measured}; target {target}: {'met' if met else 'MISSED'}")


@cache
def _case() -> tuple[np.ndarray, np.ndarray, str]:
    """The surfaces with a gap in each, their classes, and where they are from."""
    rng, files = np.random.default_rng(0), sorted(DIMAPUR.glob("*/*.jpg"))
    if files:
        X = np.empty((len(files), ROWS, COLUMNS))
        for surface, file in zip(X, files, strict=True):
            grey = np.asarray(Image.open(file).convert("RGB")).sum(axis=2)
            surface[:] = grey[:ROWS, :COLUMNS] / grey.max()
        y = np.unique([file.parent.name for file in files], return_inverse=True)[1]
    else:
        down, along = (np.cos(np.outer(np.arange(10), np.linspace(0, np.pi, points))) for points in (ROWS, COLUMNS))
        waves = rng.normal(size=(N, 10, 10))
        X = 0.6 + 0.01 * (down.T @ waves @ along + rng.normal(size=(N, ROWS, COLUMNS)))
        y = (2 * waves[:, 1, 2] + 2 * waves[:, 3, 1] + rng.logistic(size=N) > 0).astype(int)
    for surface in X:
        row, column = rng.integers([ROWS - GAP[0] + 1, COLUMNS - GAP[1] + 1])
        surface[row : row + GAP[0], column : column + GAP[1]] = np.nan
    return X, y, "Dimapur photos" if files else "synthetic surfaces"


def _fit() -> None:
    X, y, _ = _case()
    with warnings.catch_warnings(action="ignore", category=PofrmWarning):
        POFRMClassifier(N_BASIS, gaps="observed").fit(X, y)


def _smoothed(X: np.ndarray) -> Smoothed:
    return smooth(summarise(X, Space((Axis.make(ROWS, N_BASIS), Axis.make(COLUMNS, N_BASIS)))))


def _seconds(work: Callable[[], None]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=REPEATS))


def _mgcv_seconds() -> list[float] | None:
    """gam's and bam's, when handed the design and the penalties."""
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(mgcv)"], capture_output=True).returncode
    ):
        return None
    X, y, _ = _case()
    with one_blas_thread():
        data = _smoothed(X)
        term = FunctionalTerm.learn(data, conditional=False)
        design = term.columns(data)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "design.csv"), np.c_[y, design - design.mean(axis=0)], delimiter=",")
        np.savetxt(Path(folder, "penalties.csv"), term.penalties, delimiter=",")
        command = ["Rscript", str(HERE.with_suffix(".R")), folder, str(REPEATS)]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, env=os.environ | ONE_THREAD)
    return [float(seconds) for seconds in done.stdout.split()]


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's memory too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    if sys.argv[1:] == ["--fit"]:
        _case()
        print(_seconds(_fit), _peak_megabytes())
    else:
        main()
