"""Read a label table or a station's export as it came, and give its columns as text or as numbers."""

import copy
from collections.abc import Callable, Hashable, Iterable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from pofrm.errors import FileError
from pofrm.tables.headings import bare_key, name_key, quoted, some_of
from pofrm.tables.options import NoSuchColumn
from pofrm.tables.parsing.cells import Cells
from pofrm.tables.parsing.contents import Contents, read_contents
from pofrm.tables.parsing.layout import HeaderFinder
from pofrm.tables.parsing.numbers import MISSING, NO_READING, Numerals, read_numeral, read_numerals
from pofrm.tables.quantities import find_quantity

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def remembered(
    most: int | None = None,
) -> Callable[
    [Callable[Concatenate["Table", _Arguments], _Result]], Callable[Concatenate["Table", _Arguments], _Result]
]:
    """Keep up to `most` results of a function with its table, so that they go when the table does."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def recall(table: "Table", *arguments: Hashable, **keywords: Hashable) -> Any:
            results, key = (
                table.memory.setdefault(f"{function.__module__}.{function.__name__}", {}),
                (arguments, *keywords.items()),
            )
            try:
                return results[key]
            except KeyError:
                pass
            result = function(table, *arguments, **keywords)
            if most is not None and len(results) >= most:
                results.clear()
            results[key] = result
            return result

        return recall

    return decorate


class Table:
    """Named columns of cells. `photos` names those that it is for, or is None for all."""

    def __init__(self, file: str, contents: Contents) -> None:
        self.file = file
        self.contents = contents
        self.columns = list(contents.cells)
        self.photos: frozenset[str] | None = None
        self.memory: dict[str, dict[Hashable, Any]] = {}

    def __len__(self) -> int:
        return len(self.contents.lines)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.contents is other.contents and self.photos == other.photos

    def __hash__(self) -> int:
        return hash((self.contents, self.photos))

    def for_photos(self, files: Iterable[str] | None) -> "Table":
        """Copy the table, to serve these photos alone."""
        scoped = copy.copy(self)
        scoped.photos = None if files is None else frozenset(files)
        return scoped

    def named(self, name: str) -> list[str]:
        """Find the columns of this name, whatever its case, spaces, punctuation and unit in brackets."""
        if name in self.contents.cells:
            return [name]
        for key, wanted in ((str.casefold, name.casefold()), (name_key, name_key(name)), (bare_key, name_key(name))):
            if found := [column for column in self.columns if wanted and key(column) == wanted]:
                return found
        return []

    def find(self, name: str) -> str:
        """Find the one column of this name, or raise an error that lists the candidates."""
        found = self.named(name)
        if not found:
            raise NoSuchColumn(self.file, f"has no column {quoted(name)}; its columns are {some_of(self.columns)}")
        if len(found) > 1:
            raise FileError(self.file, f"{quoted(name)} could be {' or '.join(map(quoted, found))}; name one")
        return found[0]

    def written(self, column: str) -> Cells:
        """Give a column's cells as they were written, with their words for missing."""
        return self.contents.cells[column]

    @remembered()
    def cells(self, column: str) -> Cells:
        """Give a column's cells, with "" for missing. `None` is missing only among numbers, as it can name a class."""
        written = self.written(column)
        cells = written.blanked(written.distinct_matching(MISSING.pattern))
        no_reading = cells.distinct_matching(NO_READING.pattern)
        return cells.blanked(no_reading) if no_reading.any() and self.is_numeric(column) else cells

    @remembered()
    def _values(self, column: str) -> Cells:
        """Give a column's cells, with "" for anything that is missing among numbers."""
        written = self.written(column)
        return written.blanked(written.distinct_matching(f"{MISSING.pattern}|{NO_READING.pattern}"))

    @remembered()
    def sample(self, column: str, size: int = 50) -> list[str]:
        """Pick up to `size` cells that are not missing, from all over a column."""
        cells = self._values(column)
        rows = np.flatnonzero(cells.filled)
        return [cells[row] for row in rows[np.linspace(0, len(rows) - 1, min(size, len(rows)), dtype=int)]]

    @remembered()
    def is_numeric(self, column: str) -> bool:
        """Whether most cells with a value are numbers. A stray word among them is no class."""
        sample = self.sample(column, 200)
        return 2 * sum(read_numeral(cell) is not None for cell in sample) > len(sample)

    @remembered()
    def numerals(self, column: str) -> Numerals:
        """Read a column's distinct cells as numbers, with either decimal mark."""
        return read_numerals(self._values(column), find_quantity(column).unit)

    @remembered()
    def numbers(self, column: str) -> np.ndarray:
        """Give a column's values. NaN stands for missing, and for the cells that `unread` marks."""
        return self.numerals(column).values(self._decimal_mark(column))[self._values(column).codes]

    def unread(self, column: str) -> tuple[np.ndarray, np.ndarray]:
        """Mark the rows whose cell is no number, and those whose number could be read in two ways."""
        cells = self._values(column)
        readable = self.numerals(column).readable[cells.codes]
        return cells.filled & ~readable, readable & np.isnan(self.numbers(column))

    def line(self, row: int) -> str:
        """Say where a row stands in the file."""
        line, sheets = f"line {self.contents.lines[row]}", self.contents.sheets
        return line if sheets is None else f"sheet {sheets[row]}, {line}"

    def cell(self, column: str, row: int) -> str:
        """Quote a cell with its place, for a message."""
        return f"{self.line(row)}: {quoted(self.written(column)[row])} in column {column}"

    def _decimal_mark(self, column: str) -> str | None:
        """Tell the decimal mark for cells like `1,234`: from their column, else from the rest of the table."""
        numerals = self.numerals(column)
        if not numerals.two_ways.any():
            return None
        doubtful = self._values(column).distinct_matching(".*,.*")[numerals.two_ways]
        marks = numerals.marks
        if not marks:
            marks = {mark for name in self.columns if self.is_numeric(name) for mark in self.numerals(name).marks}
            beside_whole_numbers = (numerals.point == numerals.comma).any()
            if not doubtful.any() and marks == {","}:
                return "," if beside_whole_numbers else None
            if not doubtful.any() and self.contents.delimiter != ";":
                return "."
        if marks == {"."} and doubtful.any() and not self.contents.delimiter:
            return None  # a workbook's own numbers say nothing of how its text is written
        return next(iter(marks)) if len(marks) == 1 else None


def read_tables(data: bytes, file: str, find_header: HeaderFinder | None = None) -> list[Table]:
    """Read the table of a text or Parquet file, or those of a workbook. Sheets with the same headings stack."""
    return [Table(file, contents) for contents in read_contents(data, file, find_header)]
