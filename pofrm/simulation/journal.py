"""Keep the finished part of a long run beside its output, so that the run can resume."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pofrm.errors import FileError


class Journal:
    """A file with a line of JSON for each finished task. Its name has a digest of `settings`, so runs never mix."""

    def __init__(self, output: Path, settings: Any) -> None:
        digest = hashlib.sha256(repr(settings).encode()).hexdigest()[:12]
        self.output = output
        self.path = output.parent / f"{output.name}.{digest}.partial"

    def open(self) -> dict[str, Any]:
        """Read the results so far, by key. Fails now, and not after the work, if the output cannot be written."""
        with self._writing():
            if self.output.is_dir():
                raise FileError(str(self.output), "is a folder; name a file, such as study.csv")
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch()
            lines = self.path.read_bytes().splitlines()
        results = {}
        for line in lines:
            try:
                entry = json.loads(line)
                results[entry["key"]] = entry["result"]
            except (ValueError, TypeError, KeyError):
                continue  # A kill cut it short, so its task runs again.
        return results

    def add(self, key: str, result: Any) -> None:
        """Record one finished run."""
        with self._writing(), self.path.open("a", encoding="utf-8") as stream:
            stream.write("\n" + json.dumps({"key": key, "result": result}))  # The newline ends a torn line.

    def remove(self) -> None:
        """Delete the journal's file."""
        with self._writing():
            self.path.unlink(missing_ok=True)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise FileError(str(self.output), f"cannot be written ({error.strerror or error})") from error
