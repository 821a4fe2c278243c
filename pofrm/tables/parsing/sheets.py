"""Hold the cells of a text file or a worksheet, before anything is known of their meaning."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pofrm.errors import FileError
from pofrm.photos import limits
from pofrm.tables.parsing.cells import Cells


class Row(NamedTuple):
    """The stripped cells of a row that is not empty, and its line in the file."""

    line: int
    cells: list[str]


class Block(NamedTuple):
    """Some rows that are not empty, by column. `widths` counts the cells that each row was written with."""

    columns: list[pa.Array]
    lines: np.ndarray
    widths: np.ndarray


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of a text file or a worksheet that are not empty, by column."""

    columns: list[Cells]
    lines: np.ndarray
    widths: np.ndarray
    delimiter: str = ""  # of a text file
    name: str = ""  # of a worksheet

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, at: int) -> Row:
        """Give one row's cells, with its line in the file."""
        return Row(int(self.lines[at]), [column[at] for column in self.columns[: self.widths[at]]])

    @cached_property
    def filled(self) -> np.ndarray:
        """How many cells of each row are not empty."""
        return sum((column.filled for column in self.columns), np.zeros(len(self), int))


def block_of(rows: Sequence[Row], file: str) -> Block:
    """Turn some rows into columns."""
    widths = np.array([len(row.cells) for row in rows], int)
    check_cells(int(widths.max(initial=0)) * len(rows), file)
    columns = [pa.array(cells, pa.string()) for cells in zip_longest(*(row.cells for row in rows), fillvalue="")]
    return Block(columns, np.array([row.line for row in rows], int), widths)


def block_of_columns(columns: list[pa.Array], length: int) -> Block:
    """Make a block of stripped columns that have a cell for every line, leaving out the empty rows."""
    rows = np.flatnonzero(sum((pc.binary_length(column).to_numpy() for column in columns), np.zeros(length, int)))
    return Block([column.take(rows) for column in columns], rows + 1, np.full(len(rows), len(columns)))


def sheet_of(blocks: Sequence[Block], file: str, *, delimiter: str = "", name: str = "") -> Sheet:
    """Put blocks one below the other, and pad the narrower ones."""
    lines = np.concatenate([block.lines for block in blocks])
    width = max(len(block.columns) for block in blocks)
    check_cells(width * len(lines), file)

    def part(block: Block, at: int) -> pa.Array:
        return block.columns[at] if at < len(block.columns) else pa.repeat("", len(block.lines))

    columns = [Cells.of(pa.concat_arrays([part(block, at) for block in blocks])) for at in range(width)]
    return Sheet(columns, lines, np.concatenate([block.widths for block in blocks]), delimiter, name)


def check_cells(count: int, file: str) -> None:
    """Refuse a table of too many cells."""
    if count > limits.MAX_TABLE_CELLS:
        raise FileError(file, f"has more than the limit of {limits.MAX_TABLE_CELLS:,} cells for a table")
