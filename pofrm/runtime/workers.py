"""Run tasks in this process, on this machine's cores, or on a Dask cluster."""

import os
import signal
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from numbers import Integral
from threading import Thread
from time import sleep, thread_time
from typing import Any, TypeVar
from uuid import uuid4

from pofrm.errors import PofrmError
from pofrm.runtime.timeouts import call_within

Task = TypeVar("Task")
Result = TypeVar("Result")

WAIT_SECONDS = 4.0  # for a scheduler to answer, and for its first worker
WORTH_SECONDS = 1.5  # of work that is left; a worker process takes about one to start
_TRIAL_SECONDS = 0.2  # of work here, to judge the rest by
_IDLE_SECONDS = 60  # after which a worker process ends
_AHEAD = 8  # tasks under way for each thread of a cluster
_AHEAD_LOCALLY = 3  # and for each worker process


@dataclass(frozen=True)
class Workers:
    """`jobs` processes, where -1 is one for each core; or all workers of the Dask scheduler at `scheduler`.

    This process is one of the `jobs`. With `if_long` it begins alone, and starts the others only if the rest of the
    work is worth their start.
    """

    jobs: int = 1
    scheduler: str | None = None
    if_long: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, Integral) or not (self.jobs >= 1 or self.jobs == -1):
            raise PofrmError(f"jobs must be at least 1, or -1 for all cores, not {self.jobs!r}")
        if self.scheduler is not None and not self.scheduler.strip():
            raise PofrmError("the scheduler's address is empty; it looks like tcp://HOST:8786")

    @property
    def cores(self) -> int:
        """How many of this machine's cores the work may use."""
        if self.jobs != -1:
            return self.jobs
        from joblib import cpu_count

        return cpu_count()

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Generator[Result, None, None]:
        """Give `function(task)` for each task, in order. Nothing starts before the first result is asked for.

        Each task has one BLAS thread. Its exception arrives as itself, though with several workers it may overtake
        earlier results. Closing the iterator cancels the rest. A cluster repeats the tasks of a worker that it loses.
        """
        calls = ((function, task) for task in tasks)
        if self.scheduler is not None:
            yield from _on_cluster(calls, self.scheduler)
        elif self.cores == 1:
            yield from map(_call, calls)
        elif self.if_long:
            yield from _here_or_on_cores(list(calls), self.cores)
        else:
            yield from _on_cores(calls, self.cores)


def _call(call: tuple[Callable[[Any], Any], Any]) -> Any:
    from pofrm.runtime.threads import one_blas_thread

    function, task = call
    with one_blas_thread():
        return function(task)


def _here_or_on_cores(calls: list[Any], cores: int) -> Iterator[Any]:
    """Work alone, until the time spent shows that the rest is worth more processes.

    Only processor time counts, as more processes do not help a slow disk or a busy machine.
    """
    start = thread_time()
    for done, call in enumerate(calls, 1):
        yield _call(call)
        spent = thread_time() - start
        if spent > _TRIAL_SECONDS and spent / done * (len(calls) - done) > WORTH_SECONDS:
            yield from _on_cores(calls[done:], cores)
            return


def _on_cores(calls: Iterable[Any], cores: int) -> Iterator[Any]:
    """Keep the other processes supplied, and take a task here whenever the next result is not ready.

    So this process loses no time while they start.
    """
    pool, calls = _pool(cores - 1), iter(calls)
    futures: deque[Future[Any]] = deque()
    try:
        while True:
            room = _AHEAD_LOCALLY * (cores - 1) - sum(not future.done() for future in futures)
            futures.extend(pool.submit(_call, call) for call in islice(calls, room))
            if not futures:
                return
            if not futures[0].done() and (call := next(calls, None)):
                futures.append(Future())
                futures[-1].set_result(_call(call))
            else:
                yield futures.popleft().result()
    except BrokenExecutor as error:
        _pool.cache_clear()
        raise PofrmError("a worker process died, perhaps for lack of memory; try fewer jobs") from error
    finally:
        for future in futures:
            future.cancel()


@cache
def _pool(processes: int) -> Any:
    """Make a pool that all later work shares. Unlike the standard library, loky never runs a user's script again."""
    from joblib.externals.loky import ProcessPoolExecutor

    # loky replaces a worker that has grown, as by the second look's weights. No task is lost, yet it warns.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
    return ProcessPoolExecutor(processes, timeout=_IDLE_SECONDS, initializer=_follow_parent, initargs=(os.getpid(),))


def _follow_parent(parent: int) -> None:
    """Make a worker end when its parent is killed, and leave Ctrl+C, which reaches all of them, to the parent."""

    def watch() -> None:
        while os.getppid() == parent:
            sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=watch, daemon=True).start()


def _on_cluster(calls: Iterable[Any], address: str) -> Iterator[Any]:
    with _client(address) as client:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            _check_cluster(client, address)
            yield from _through_dask(calls, client)
        except KilledWorker as error:
            raise PofrmError(f"{address}: one task killed each worker that tried it, perhaps by its memory") from error
        except (CancelledError, CommClosedError) as error:
            raise PofrmError(f"{address}: the connection to the Dask scheduler was lost") from error


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise PofrmError('a scheduler needs Dask: pip install "dask[distributed]"') from error
    connect = partial(Client, address, timeout=WAIT_SECONDS, set_as_default=False)
    try:
        # Dask's own timeout misses a port that accepts the call and stays silent, as the dashboard's port does.
        client = call_within(WAIT_SECONDS + 0.5, connect)
    except ValueError as error:
        raise PofrmError(f"{address}: is not a scheduler's address, such as tcp://HOST:8786") from error
    except (OSError, RuntimeError, TypeError) as error:
        raise PofrmError(f"{address}: no Dask scheduler answers there") from error
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close()


def _check_cluster(client: Any, address: str) -> None:
    def has_pofrm() -> bool:  # Being nested, it is sent by value, and so runs where pofrm is missing.
        from importlib.util import find_spec

        return find_spec("pofrm") is not None

    try:
        client.wait_for_workers(1, timeout=WAIT_SECONDS)
    except TimeoutError as error:
        raise PofrmError(f"{address}: the scheduler has no workers; start one with `dask worker {address}`") from error
    is_installed = client.run(has_pofrm, on_error="ignore")
    lacking = [f"worker {name}" for name in is_installed if not is_installed[name]]
    if not client.run_on_scheduler(has_pofrm):
        lacking.append("the scheduler")
    if lacking:
        raise PofrmError(f"{address}: pofrm is not installed on {lacking[0]}; the scheduler and all workers need it")


def _through_dask(calls: Iterable[Any], client: Any) -> Iterator[Any]:
    """Keep a few tasks for each thread under way. Closing the client cancels them."""
    ahead = _AHEAD * max(1, sum(client.nthreads().values()))
    futures: deque[Any] = deque()
    for call in calls:
        # Within `partial`, Dask does not search the task's lists and tuples for keys of its own.
        futures.append(client.submit(partial(_call, call), key=f"pofrm-{uuid4().hex}"))
        if len(futures) >= ahead:
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()
