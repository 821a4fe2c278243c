"""The `pofrm` command. Every error is one line on standard error, and a non-zero exit status."""

import glob
import io
import os
import re
import sys
from typing import Any

import typer

from pofrm import __version__
from pofrm.commands import dashboard, evaluate, files, fit, predict, report, studies, watch
from pofrm.commands.flags import flags_of, set_flags_aside
from pofrm.commands.sections import RESEARCH, SectionedCommand, SectionedGroup
from pofrm.errors import PofrmError
from pofrm.remote.address import hide_addresses
from pofrm.setting import flag

_INTERRUPTED = 130  # the shells' status after Ctrl+C
_TAKES_A_PATH = re.compile(r"DIR|FILE|FOLDER|MODEL|PHOTOS")  # in a parameter's metavar


class _Command(SectionedCommand):
    """A command with the flags of its settings.

    It refuses an empty path, as an unset variable gives. That would mean the working folder.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self.params = [*self.params, *flags_of(str(self.name))]
        given, _, _ = self.make_parser(ctx).parse_args(list(args))
        for parameter in self.params:
            value = given.get(str(parameter.name))
            words = value if isinstance(value, list | tuple) else [value]
            is_empty = any(isinstance(word, str) and not word.strip() for word in words)
            if is_empty and _TAKES_A_PATH.search(parameter.metavar or ""):
                name = parameter.metavar if parameter.param_type_name == "argument" else max(parameter.opts, key=len)
                raise PofrmError(f"{name} is empty, as when a variable is not set; name a file or a folder.")
        rest = super().parse_args(ctx, args)
        set_flags_aside(ctx)
        return rest


app = typer.Typer(
    cls=SectionedGroup,
    help="Air quality from photos of the sky. Without a command, `pofrm` opens the dashboard.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    dashboard.app,
    fit.inspect,
    fit.fit,
    predict.predict,
    evaluate.evaluate,
    watch.watch,
    predict.look,
    report.report,
    files.mask,
    files.demo,
    files.fetch,
):
    app.command(cls=_Command)(command)
app.command(cls=_Command, rich_help_panel=RESEARCH)(studies.simulate)
app.command(cls=_Command, rich_help_panel=RESEARCH)(studies.compare)


def main(arguments: list[str] | None = None) -> int:
    """Run one command, and give its exit status. `arguments` are those after `pofrm`; by default, this process's."""
    words = _typed_words() if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack β, or a letter of a file's name
    if words == ["--version"]:
        print(f"pofrm {__version__}")
        return 0
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help")):
        words = ["app", *words]
    return _run(words)


def _run(words: list[str]) -> int:
    def fail(message: str, status: int = 1) -> int:
        return _fail(hide_addresses(message, words), status)

    try:
        status = app(words, prog_name="pofrm", standalone_mode=False) or 0
        return _stopped() if status == _INTERRUPTED else status  # Typer turns Ctrl+C into that status
    except (KeyboardInterrupt, typer.Abort):
        return _stopped()
    except BrokenPipeError:  # as with `pofrm predict … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except PofrmError as error:
        return fail(error.worded(flag))
    except OSError as error:
        return fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        return _fail("there is not enough memory; use fewer basis functions, or fewer jobs")
    except Exception as error:
        if hasattr(error, "format_message"):  # a wrong or missing option
            return fail(f"{error.format_message()} See `pofrm --help`.", 2)
        if os.environ.get("POFRM_DEBUG"):
            raise
        return fail(f"a fault in POFRM ({type(error).__name__}: {error}); set POFRM_DEBUG=1 to see where")


def _typed_words() -> list[str]:
    """Give this process's arguments. On Windows, where the shell does not, expand patterns such as `*.jpg`."""
    if sys.platform != "win32":
        return sys.argv[1:]
    return [each for word in sys.argv[1:] for each in _matching_files(word) or [word]]


def _matching_files(word: str) -> list[str]:
    if "*" not in word and "?" not in word:
        return []
    return sorted(glob.glob(word.replace("[", "[[]")))  # noqa: PTH207 (a pattern may start with a drive)


def _stopped() -> int:
    return _fail("stopped; what was done is kept for the next run", _INTERRUPTED)


def _fail(message: str, status: int = 1) -> int:
    print(f"Error: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
