"""Commands to copy into a terminal."""

import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\=+-]+")


def command_line(words: Iterable[str]) -> str:
    """Join words into a command, quoted for this machine's shell."""
    if sys.platform == "win32":
        return " ".join(map(_quoted_for_windows, words))
    return shlex.join(words)


def _quoted_for_windows(word: str) -> str:
    """For cmd and PowerShell alike. `subprocess.list2cmdline` would leave their `&`, `(` and `,` unquoted."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Backslashes are doubled only before a quote, the closing one too.
    doubled = re.sub(r'(\\+)(?="|$)', r"\1\1", word)
    return '"' + doubled.replace('"', '""') + '"'
