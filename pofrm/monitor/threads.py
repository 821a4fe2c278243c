"""Run monitors side by side, each in a thread: for a network, or within the dashboard's server."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path

from pofrm.errors import PofrmError

_log = logging.getLogger("pofrm")
_threads: dict[Path, "MonitorThread"] = {}
_lock = threading.Lock()


class _Stopped(BaseException):
    pass


class MonitorThread:
    """Runs `work(thread)`, which must call `report` or `sleep` often: those end it when it is told to stop."""

    def __init__(
        self, work: Callable[["MonitorThread"], None], inputs: object = None, unseen_seconds: float | None = None
    ) -> None:
        self.inputs = inputs
        self.position: tuple[str, int, int] | None = None  # of long work, while there is some
        self.error: PofrmError | None = None
        self.seen = time.monotonic()
        self._unseen_seconds = unseen_seconds
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work,), name="monitor", daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def report(self, stage: str, done: int, total: int) -> None:
        """Note the progress of long work."""
        self.sleep(0)
        self.position = stage, done, total

    def sleep(self, seconds: float) -> None:
        """Pause the work, or end it if it is told to stop or nobody looks any more."""
        if seconds:
            self.position = None
        deserted = self._unseen_seconds is not None and time.monotonic() - self.seen > self._unseen_seconds
        if deserted or self._stop.wait(seconds):
            raise _Stopped

    def wait(self, seconds: float | None = None) -> None:
        """Return when the work has ended, or after so many seconds."""
        self._thread.join(seconds)

    def stop(self) -> None:
        """Have the work end at its next step."""
        self._stop.set()

    def _run(self, work: Callable[["MonitorThread"], None]) -> None:
        try:
            work(self)
        except _Stopped:
            pass
        except PofrmError as error:
            self.error = error
        except Exception as error:
            _log.exception("A monitor failed")
            self.error = PofrmError(f"The monitor ran into a fault of POFRM's ({type(error).__name__}).")
        self.position = None


def follow(
    folder: Path,
    work: Callable[[MonitorThread], None],
    inputs: object = None,
    *,
    unseen_seconds: float | None = None,
    most: int | None = None,
) -> MonitorThread | None:
    """Give the thread that writes to `folder`. It is started if none runs with these inputs, unless `most` run already.

    One that has failed is kept, with its error, until `stop_following`. With `unseen_seconds`, it ends when this has
    not been called for so long.
    """
    if (found := _threads.get(folder)) and found.inputs != inputs:
        stop_following(folder)
    with _lock:
        for place in [place for place, each in _threads.items() if not each.is_running]:
            if _threads[place].error is None or not place.parent.exists():
                del _threads[place]
        if folder not in _threads:
            if most is not None and sum(each.is_running for each in _threads.values()) >= most:
                return None
            _threads[folder] = MonitorThread(work, inputs, unseen_seconds)
        _threads[folder].seen = time.monotonic()
        return _threads[folder]


def stop_following(folder: Path) -> None:
    """Stop the monitors that write to this folder, or to one inside it, and wait for them to end."""
    for place, thread in list(_threads.items()):
        if place.is_relative_to(folder):
            thread.stop()
            thread.wait()
            with _lock:
                if _threads.get(place) is thread:
                    del _threads[place]
