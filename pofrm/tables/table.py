"""Read a label table or a station's export as it came, and give its columns as text or as numbers."""

import copy
from collections.abc import Callable, Hashable, Iterable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from pofrm.errors import FileError
from pofrm.tables.headings import bare_key, name_key, quoted, some_of
from pofrm.tables.options import NoSuchColumn
from pofrm.tables.parsing.cells import matching, rewritten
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
        self.columns: list[str] = contents.cells.columns.tolist()
        self.lines: np.ndarray = contents.cells.index.to_numpy()  # of each row, in the file
        self.photos: frozenset[str] | None = None
        self.memory: dict[str, dict[Hashable, Any]] = {}

    def __len__(self) -> int:
        return len(self.lines)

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
            if columns := [column for column in self.columns if wanted and key(column) == wanted]:
                return columns
        return []

    def find(self, name: str) -> str:
        """Find the one column of this name, or raise an error that lists the candidates."""
        columns = self.named(name)
        if not columns:
            raise NoSuchColumn(self.file, f"has no column {quoted(name)}; its columns are {some_of(self.columns)}")
        if len(columns) > 1:
            raise FileError(self.file, f"{quoted(name)} could be {' or '.join(map(quoted, columns))}; name one")
        return columns[0]

    @remembered()
    def written(self, column: str) -> pd.Categorical:
        """Give a column's cells as they were written, with their words for missing."""
        return self.contents.cells[column].array

    @remembered()
    def cells(self, column: str) -> pd.Categorical:
        """Give a column's cells, with "" for missing. `None` is missing only among numbers, as it can name a class."""
        if self.is_numeric(column):
            return self._values(column)
        return _blanked(self.written(column), MISSING.pattern)

    @remembered()
    def filled(self, column: str) -> np.ndarray:
        """Mark the rows whose cell is not missing."""
        return self.cells(column) != ""

    def distinct(self, column: str) -> pd.Index:
        """Give a column's distinct cells, with "" among them if any is missing."""
        return self.cells(column).categories

    @remembered()
    def _values(self, column: str) -> pd.Categorical:
        """Give a column's cells, with "" for anything that is missing among numbers."""
        return _blanked(self.written(column), f"{MISSING.pattern}|{NO_READING.pattern}")

    @remembered()
    def sample(self, column: str, size: int = 50) -> list[str]:
        """Pick up to `size` cells that are not missing, from all over a column."""
        cells = self._values(column)
        rows = np.flatnonzero(cells != "")
        return np.asarray(cells[rows[np.linspace(0, len(rows) - 1, min(size, len(rows)), dtype=int)]]).tolist()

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
        return (cells != "") & ~readable, readable & np.isnan(self.numbers(column))

    def line(self, row: int) -> str:
        """Say where a row stands in the file."""
        line, sheets = f"line {self.lines[row]}", self.contents.sheets
        return line if sheets is None else f"sheet {sheets[row]}, {line}"

    def cell(self, column: str, row: int) -> str:
        """Quote a cell with its place, for a message."""
        return f"{self.line(row)}: {quoted(self.written(column)[row])} in column {column}"

    def _decimal_mark(self, column: str) -> str | None:
        """Tell the decimal mark for cells like `1,234`: from their column, else from the rest of the table."""
        numerals = self.numerals(column)
        if not numerals.two_ways.any():
            return None
        doubtful = matching(self._values(column).categories, ".*,.*")[numerals.two_ways]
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


def _blanked(cells: pd.Categorical, pattern: str) -> pd.Categorical:
    """Empty the cells that a pattern matches."""
    missing = matching(cells.categories, pattern)
    return rewritten(cells, cells.categories.where(~missing, "")) if missing.any() else cells


def read_tables(data: bytes, file: str, find_header: HeaderFinder | None = None) -> list[Table]:
    """Read the table of a text or Parquet file, or those of a workbook. Sheets with the same headings stack."""
    return [Table(file, contents) for contents in read_contents(data, file, find_header)]
