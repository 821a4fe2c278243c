"""The callback by which long work reports its progress. It may raise to cancel; what is done stays cached."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # (stage, done, total)


def silent(stage: str, done: int, total: int) -> None:
    """Report to no one. This is the default."""
