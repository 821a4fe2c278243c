"""Fetch a site's readings in the background, so that a slow agency holds up no frame, and check what came."""

import threading
import time
from collections.abc import Callable, Collection, Sequence
from datetime import date
from pathlib import PurePath

from pofrm.analysis.labels import LabelSpec, find_labels
from pofrm.errors import FileError, PofrmError
from pofrm.remote.readings import successor_of
from pofrm.tables.headings import some_of
from pofrm.tables.table import Table

PAUSE, PAUSE_AFTER_FAILURE = 1800.0, 300.0  # seconds between fetches


class Fetcher:
    """Fetches from one source of readings whenever that is due. Sites that share a station can share its fetcher.

    `fetch` writes the tables that the sites read. If the source is asked `by_period`, as a sensor is, `fetch` is given
    the day of the earliest frame.
    """

    def __init__(
        self, fetch: Callable[[date | None], object], credit: str | None = None, *, by_period: bool = False
    ) -> None:
        self.credit = credit  # that must stand on the public page
        self.error: PofrmError | None = None  # of the last fetch
        self.has_succeeded = False
        self._fetch, self._by_period, self._lock = fetch, by_period, threading.Lock()
        self._thread: threading.Thread | None = None
        self._due = 0.0
        self._first_day: date | None = None

    def keep_up(self, first_day: date | None) -> None:
        """Start a fetch if the pause is over, or if frames have come from earlier days than any before."""
        with self._lock:
            if self._thread and self._thread.is_alive():
                return
            if self._by_period and first_day and first_day < (self._first_day or date.max):
                self._first_day = first_day
            elif time.monotonic() < self._due:
                return
            self._thread = threading.Thread(target=self._run, name="readings", daemon=True)
            self._thread.start()

    def wait(self, seconds: float | None = None) -> None:
        """Return when no fetch is under way, or after so many seconds."""
        with self._lock:
            thread = self._thread
        if thread:
            thread.join(seconds)

    def _run(self) -> None:
        self._due = time.monotonic() + PAUSE_AFTER_FAILURE
        try:
            self._fetch(self._first_day)
        except PofrmError as error:
            self.error = error
        except Exception as error:
            self.error = PofrmError(
                f"The readings could not be fetched, by a fault of POFRM's ({type(error).__name__})."
            )
        else:
            self.error, self._due = None, time.monotonic() + PAUSE
            self.has_succeeded = True


def useless_sources(tables: Sequence[Table], fetched: Collection[str], spec: LabelSpec) -> list[FileError]:
    """Give an error for each source whose newest table has nothing for the model, or lacks what an earlier one had.

    `fetched` names the files among `tables` that came from an address or a sensor.
    """
    by_file = {file: [table for table in tables if table.file == file] for file in sorted(fetched)}
    gives = {file: _variables_in(own, spec) for file, own in by_file.items() if own}
    errors = []
    for file, variables in gives.items():
        if successor_of(file):
            continue
        earlier = [gives[other] for other in gives if successor_of(other) == PurePath(file).with_suffix("")]
        if (lost := set().union(*earlier) - variables) or not variables:
            wanted, columns = some_of(sorted(lost) or [_target(spec)]), some_of(by_file[file][0].columns)
            errors.append(FileError(file, f"has no {wanted}, which the model needs; its columns are {columns}"))
    return errors


def _variables_in(tables: Sequence[Table], spec: LabelSpec) -> set[str]:
    """Name those of the model's target and covariates that these tables have."""
    try:
        labels = find_labels([], [], tables, spec)
    except PofrmError:
        return set()
    return {*labels.covariates, *([_target(spec)] if labels.target else [])}


def _target(spec: LabelSpec) -> str:
    return spec.options.target or spec.settings.target or "labels"
