"""Run long work in the background. A job belongs to no page, says where it is, and can be cancelled."""

import logging
import secrets
import threading
from collections.abc import Callable
from time import monotonic
from typing import Generic, TypeVar

from pofrm.errors import PofrmError
from pofrm.runtime.progress import Progress

Result = TypeVar("Result")
About = TypeVar("About")
KEPT_SECONDS = 3600  # how long a job that has ended waits for its owner
_WAITING_PER_PLACE = 4
_log = logging.getLogger("pofrm")


class Cancelled(BaseException):
    """Raised inside a job by its next report. Like Ctrl+C, it passes any `except Exception`."""


class Job(Generic[About, Result]):
    """One piece of work, with its progress and its result.

    `about` is whatever its starter needs to recognise it. Jobs of one `lane` run in turn.
    """

    def __init__(self, owner: str, lane: str, about: About) -> None:
        self.id = secrets.token_hex(8)
        self.owner, self.lane, self.about = owner, lane, about
        self.position = ("Waiting for other work to end", 0, 1)  # stage, done and total
        self.result: Result | None = None
        self.error: Exception | None = None
        self.cancel_asked = False
        self.cancelled = False  # a request to cancel can come too late
        self.ended_at: float | None = None
        self._ended = threading.Event()

    @property
    def ended(self) -> bool:
        return self._ended.is_set()

    def wait(self, seconds: float | None = None) -> bool:
        """Wait for the job to end, and tell whether it has."""
        return self._ended.wait(seconds)

    def report(self, stage: str, done: int, total: int) -> None:
        """Record the progress. If a cancel was asked for, stop the work by raising `Cancelled`."""
        if self.cancel_asked:
            raise Cancelled
        self.position = (stage, done, total)

    def run(self, work: Callable[[Progress], Result]) -> None:
        """Do the work in this thread, and keep its result or its error."""
        try:
            self.report("Starting", 0, 1)
            self.result = work(self.report)
        except Cancelled:
            self.cancelled = True
        except Exception as error:
            if not isinstance(error, PofrmError):
                _log.exception("A job failed")
            error.__cause__ = error.__context__ = None  # their frames hold the job's data
            self.error = error.with_traceback(None)
        finally:
            self.ended_at = monotonic()
            self._ended.set()


class JobBoard(Generic[About, Result]):
    """The queue of jobs. At most `places` run at once, and the others wait in order.

    A `shared` board gives each owner one job at a time, and refuses more when its queue is long.
    """

    def __init__(self, places: int, *, shared: bool) -> None:
        self._places, self._shared = places, shared
        self._jobs: list[Job[About, Result]] = []
        self._running: list[Job[About, Result]] = []
        self._changed = threading.Condition()

    def start(self, owner: str, lane: str, about: About, work: Callable[[Progress], Result]) -> Job[About, Result]:
        """Queue the work, to run in a thread of its own."""
        job: Job[About, Result] = Job(owner, lane, about)
        with self._changed:
            if self._shared:
                self._admit(owner)
            self._jobs.append(job)
        threading.Thread(target=self._run, args=(job, work), name=f"pofrm job {job.id}", daemon=True).start()
        return job

    def of(self, owner: str) -> list[Job[About, Result]]:
        """List an owner's jobs, oldest first, with those that ended lately."""
        with self._changed:
            oldest = monotonic() - KEPT_SECONDS
            self._jobs = [job for job in self._jobs if job.ended_at is None or job.ended_at > oldest]
            return [job for job in self._jobs if job.owner == owner]

    def cancel(self, job: Job[About, Result]) -> None:
        """Ask a job to stop at its next report."""
        with self._changed:
            job.cancel_asked = True
            self._changed.notify_all()

    def close(self, seconds: float) -> None:
        """Cancel every job, and give them so long to tidy up."""
        deadline, jobs = monotonic() + seconds, list(self._jobs)
        for job in jobs:
            self.cancel(job)
        for job in jobs:
            job.wait(max(0, deadline - monotonic()))

    def forget(self, job: Job[About, Result]) -> None:
        """Drop a job from the list, if it has ended."""
        with self._changed:
            self._jobs = [other for other in self._jobs if other is not job or not job.ended]

    def _admit(self, owner: str) -> None:
        unfinished = [job for job in self._jobs if not job.ended]
        if any(job.owner == owner for job in unfinished):
            raise PofrmError("This server runs one job at a time for you. Let the other end, or cancel it; then retry.")
        if len(unfinished) >= self._places * (1 + _WAITING_PER_PLACE):
            raise PofrmError("This server is busy with other visitors' work. Try again in a few minutes.")

    def _run(self, job: Job[About, Result], work: Callable[[Progress], Result]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: job.cancel_asked or self._next() is job)
            self._running.append(job)
            self._changed.notify_all()
        try:
            job.run(work)
        finally:
            with self._changed:
                self._running.remove(job)
                self._changed.notify_all()

    def _next(self) -> Job[About, Result] | None:
        if len(self._running) >= self._places:
            return None
        taken = {job.lane for job in self._running}
        return next((job for job in self._jobs if not job.ended and job.lane not in taken), None)
