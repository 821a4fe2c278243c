"""Run many data sets of the simulation studies into one tidy table."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from pofrm import __version__
from pofrm.files import write_atomically
from pofrm.runtime.progress import Progress, silent
from pofrm.runtime.workers import Workers
from pofrm.simulation.journal import Journal
from pofrm.simulation.scenarios import Scenario, whole_number
from pofrm.simulation.trials import BASES, METHODS, YARDSTICKS, Row, run_trial

_HERE = Workers()


def run_study(
    scenarios: Sequence[Scenario],
    repeats: int = 100,
    *,
    seed: int = 0,
    times: bool = False,
    yardsticks: bool = False,
    output: str | Path | None = None,
    workers: Workers = _HERE,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Run each scenario `repeats` times, and give one row for each data set and method.

    The seed alone decides the table, unless `times` adds the column `seconds`.
    With `output`, the table is also written there as CSV, and a run that was stopped goes on from where it was.
    """
    repeats, seed = whole_number("repeats", repeats, 1), whole_number("the seed", seed, 0)
    tasks = {
        f"{each} {repeat}": (each, repeat, seed, yardsticks) for each in scenarios for repeat in range(1, repeats + 1)
    }
    run = (__version__, METHODS, BASES, list(scenarios), seed, *(YARDSTICKS if yardsticks else ()))
    journal = None if output is None else Journal(Path(output), run)
    done = journal.open() if journal else {}
    waiting = [key for key in tasks if key not in done]
    kept = len(tasks) - len(waiting)
    stage = f"Resuming after {kept:,} of {len(tasks):,} data sets" if kept else f"Fitting {len(tasks):,} data sets"
    try:
        progress(stage, kept, len(tasks))
        with closing(workers.map(_rows, [tasks[key] for key in waiting])) as results:
            for count, (key, rows) in enumerate(zip(waiting, results, strict=True), kept + 1):
                done[key] = rows
                if journal:
                    journal.add(key, rows)
                progress(stage, count, len(tasks))
    finally:
        if journal and not done:
            journal.remove()
    table = pd.DataFrame([row for key in tasks for row in done[key]])
    if not times:
        table = table.drop(columns="seconds", errors="ignore")
    if journal:
        write_atomically(journal.output, as_csv(table))
        if done.keys() == tasks.keys():  # Otherwise it holds more repeats, of a longer run that may yet resume.
            journal.remove()
    return table


def explore(
    scenario: Scenario, repeats: int, *, seed: int = 0, yardsticks: bool = False, progress: Progress = silent
) -> tuple[pd.DataFrame, dict[str, dict[str, np.ndarray]]]:
    """Run one scenario, and keep its estimates of β.

    Gives the rows of `run_study` with their times, and the estimates as [covariate][method][repeat].
    """
    rows, estimates = [], []
    for done in range(whole_number("repeats", repeats, 1)):
        progress("Fitting data sets", done, repeats)
        trial = run_trial(scenario, done + 1, seed, yardsticks=yardsticks)
        rows += trial.rows
        estimates.append(trial.estimates)
    betas = {
        name: {method: np.array([each[method][name] for each in estimates]) for method in METHODS}
        for name in trial.data.betas
    }
    return pd.DataFrame(rows), betas


def as_csv(table: pd.DataFrame) -> bytes:
    """Write a study's table as CSV, to six significant digits."""
    return table.to_csv(index=False, float_format="%.6g", lineterminator="\n").encode()


def measures(table: pd.DataFrame) -> list[str]:
    """List the table's columns that hold a measure of at least one data set."""
    names = table.columns[table.columns.get_loc("method") + 1 :].drop(["warned", "study", "corrected", "seed"])
    return [name for name in names if table[name].notna().any()]


def method_medians(table: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the median of each measure by method. A few wild fits would rule the mean of an IMSE."""
    return table.groupby("method", sort=False)[measures(table)].median().T.rename_axis(columns=None)


def _rows(task: tuple[Scenario, int, int, bool]) -> list[Row]:
    scenario, repeat, seed, yardsticks = task
    return run_trial(scenario, repeat, seed, yardsticks=yardsticks).rows
