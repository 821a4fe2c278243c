"""Run work on each photo, in batches, unless its result is in the cache."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from time import monotonic
from typing import TypeVar

from pofrm.errors import FileError
from pofrm.runtime.cache import Cache
from pofrm.runtime.progress import Progress, silent
from pofrm.runtime.workers import Workers

Task = TypeVar("Task")
# The same for any workers, so that all give the same digits. Larger batches have NumPy ask for fresh memory.
_BATCH = 16
_SAVE_SECONDS = 1.0


@dataclass(frozen=True)
class Runner:
    """Where work runs, where its results are kept, and who hears of its progress."""

    workers: Workers = field(default_factory=Workers)
    cache: Cache = field(default_factory=Cache.default)
    progress: Progress = silent

    def each(
        self,
        stage: str,
        work: Callable[[list[Task]], list[bytes | str]],
        tasks: Sequence[Task],
        keys: Sequence[bytes],
        *,
        batch_size: int = _BATCH,
    ) -> list[bytes | str]:
        """Find each task's result in the cache, or else compute it.

        `work` takes a batch of tasks. For each it gives bytes, which are cached, or the reason for a failure, which is
        not. Progress is reported after each batch, so slow work wants a small `batch_size`.
        """
        results: dict[bytes, bytes | str] = dict(self.cache.get(keys))
        missing = {key: task for key, task in zip(keys, tasks, strict=True) if key not in results}
        order = list(missing)
        batches = [order[start : start + batch_size] for start in range(0, len(order), batch_size)]
        if batches or self.workers.scheduler:  # a wrong address is an error even when all is cached
            self.progress(stage, 0, len(order))
            fresh: dict[bytes, bytes] = {}
            saved, done = monotonic(), 0
            try:
                outcomes = self.workers.map(work, ([missing[key] for key in batch] for batch in batches))
                with closing(outcomes):
                    for batch, values in zip(batches, outcomes, strict=True):
                        results.update(zip(batch, values, strict=True))
                        fresh |= {k: v for k, v in zip(batch, values, strict=True) if isinstance(v, bytes)}
                        if monotonic() - saved > _SAVE_SECONDS:
                            self.cache.put(fresh)
                            fresh, saved = {}, monotonic()
                        done += len(batch)
                        self.progress(stage, done, len(order))
            finally:
                self.cache.put(fresh)
        return [results[key] for key in keys]

    def each_file(
        self,
        stage: str,
        work: Callable[[Task], bytes],
        sources: Sequence[Task],
        keys: Sequence[bytes],
        *,
        batch_size: int = _BATCH,
    ) -> list[bytes | str]:
        """Run `each` with work that takes one file at a time. A `FileError` becomes that file's reason."""
        return self.each(stage, partial(_one_by_one, work), sources, keys, batch_size=batch_size)


def _one_by_one(work: Callable[[Task], bytes], sources: list[Task]) -> list[bytes | str]:
    results: list[bytes | str] = []
    for source in sources:
        try:
            results.append(work(source))
        except FileError as error:
            results.append(error.reason)
    return results
