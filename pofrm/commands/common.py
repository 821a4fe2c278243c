"""Options and output that several commands share."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pofrm.errors import FileError
from pofrm.runtime.progress import Progress
from pofrm.setting import GAPS, LABELS_HELP, RUNNING

if TYPE_CHECKING:
    from pofrm.runtime.runner import Runner

_OUR_HEADINGS = b"file,time,status", b"file,score,impression"  # how the tables of `predict` and `look` start

Photos = Annotated[list[Path], typer.Argument(metavar="PHOTOS", help="A folder, a zip, or image files.")]
Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A .pofrm file.")]
Labels = Annotated[
    list[str] | None,  # a Path would lose the // of an address
    typer.Option(metavar="FILE|DIR|URL", help=f"{LABELS_HELP} Can be repeated."),
]
Jobs = Annotated[
    int,
    typer.Option(
        metavar="N", help="The most processes to use on this machine; -1 for one per core.", rich_help_panel=RUNNING
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.", rich_help_panel=RUNNING)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.", rich_help_panel=RUNNING)]
Masks = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR|FILE",
        help="PNG masks, white for gap: a folder with a.jpg.png for a.jpg, or one file for all.",
        rich_help_panel=GAPS,
    ),
]


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show progress as a bar on standard error. Where that is no terminal, each stage gets one line."""
    if not sys.stderr.isatty():
        stages: set[str] = set()

        def announce(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages.add(stage)
                print(f"{stage}...", file=sys.stderr)

        yield announce
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn
    from rich.progress import Progress as Bar

    with Bar(*Bar.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)


@contextmanager
def running(jobs: int, scheduler: str | None) -> Iterator["Runner"]:
    """Give a runner with the command line's cache and a progress bar. Short work starts no other process."""
    from pofrm.runtime.runner import Runner
    from pofrm.runtime.workers import Workers

    workers = Workers(jobs, scheduler, if_long=True)
    with progress_bar() as report:
        yield Runner(workers, progress=report)


def check_output(output: Path, inputs: Iterable[str | Path | None]) -> None:
    """Refuse, before any work, an output that is a folder or would overwrite one of the user's own files."""
    if output.is_dir():
        raise FileError(str(output), "is a folder; name a file to write")
    if not output.is_file():
        return
    with output.open("rb") as stream:
        ours = output.suffix in (".pofrm", ".html") or stream.read(32).startswith(_OUR_HEADINGS)
    for path in map(Path, filter(None, inputs)):
        if path.exists() and (output.samefile(path) or (not ours and output.resolve().is_relative_to(path.resolve()))):
            raise FileError(str(output), "is one of the inputs; name another file to write")


def warn(warnings: Iterable[str]) -> None:
    """Print each warning as a line on standard error."""
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def print_json(document: Any) -> None:
    """Print strict JSON, in which NaN is an error, on standard output."""
    print(json.dumps(document, indent=2, allow_nan=False))
