"""Run monitors inside the dashboard's server, each in a thread. Unlike a job, a monitor has no end."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path

from pofrm.errors import PofrmError

_log = logging.getLogger("pofrm")
_followers: dict[Path, "Follower"] = {}
_lock = threading.Lock()


class _Stopped(BaseException):
    pass


class Follower:
    """Runs `work(follower)`, which must call `report` or `sleep` often: those end it when it is told to stop."""

    def __init__(self, work: Callable[["Follower"], None], inputs: object, unseen_seconds: float | None) -> None:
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

    def stop(self) -> None:
        """End the work, and wait for that."""
        self._stop.set()
        self._thread.join()

    def _run(self, work: Callable[["Follower"], None]) -> None:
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
    work: Callable[[Follower], None],
    inputs: object = None,
    *,
    unseen_seconds: float | None = None,
    most: int | None = None,
) -> Follower | None:
    """Give the thread that writes to `folder`. It is started if none runs with these inputs, unless `most` run already.

    One that has failed is kept, with its error, until `stop_following`. With `unseen_seconds`, it ends when this has
    not been called for so long.
    """
    if (found := _followers.get(folder)) and found.inputs != inputs:
        stop_following(folder)
    with _lock:
        for place in [place for place, each in _followers.items() if not each.is_running]:
            if _followers[place].error is None or not place.parent.exists():
                del _followers[place]
        if folder not in _followers:
            if most is not None and sum(each.is_running for each in _followers.values()) >= most:
                return None
            _followers[folder] = Follower(work, inputs, unseen_seconds)
        _followers[folder].seen = time.monotonic()
        return _followers[folder]


def stop_following(folder: Path) -> None:
    """Stop the monitors that write to this folder, or to one inside it, and wait for them to end."""
    for place, follower in list(_followers.items()):
        if place.is_relative_to(folder):
            follower.stop()
            with _lock:
                if _followers.get(place) is follower:
                    del _followers[place]
