"""Wait for a call no longer than a given time."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import TypeVar

Result = TypeVar("Result")


def call_within(seconds: float, work: Callable[[], Result]) -> Result:
    """Give the result of `work`, or raise its error, or raise `TimeoutError` after `seconds`.

    A socket's timeout starts anew with each byte, so only another thread can leave a server that trickles. That thread
    is left to end by itself. Unlike an executor's, it does not keep the program from ending.
    """
    outcome: Future[Result] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    Thread(target=attempt, daemon=True).start()
    return outcome.result(seconds)
