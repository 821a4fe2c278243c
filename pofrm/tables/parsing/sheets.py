"""Hold the cells of a text file or a worksheet, before anything is known of their meaning."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pofrm.errors import FileError
from pofrm.photos import limits


class Row(NamedTuple):
    """The stripped cells of a row that is not empty, and its line in the file."""

    line: int
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of a text file or a worksheet that are not empty."""

    cells: pd.DataFrame  # of text, indexed by line, with the columns 0, 1, 2, …
    widths: np.ndarray  # how many cells each row was written with
    delimiter: str = ""  # of a text file
    name: str = ""  # of a worksheet

    def __len__(self) -> int:
        return len(self.cells)

    def rows(self, places: slice | np.ndarray | list[int]) -> list[Row]:
        """Give the rows at some places, as they were written."""
        chosen = self.cells.iloc[places]
        rows = zip(chosen.index, chosen.to_numpy().tolist(), self.widths[places], strict=True)
        return [Row(line, cells[:width]) for line, cells, width in rows]

    @cached_property
    def filled(self) -> np.ndarray:
        """Which cells are not empty, by row and column."""
        return self.cells.ne("").to_numpy(bool)

    @cached_property
    def filled_counts(self) -> np.ndarray:
        """How many cells of each row are not empty."""
        return np.count_nonzero(self.filled, axis=1)


def block_of(rows: Sequence[Row], file: str) -> pa.Table:
    """Turn some rows into a block: the column `line`, then the columns "0", "1", …, with nulls past a row's end."""
    check_cells(max((len(row.cells) for row in rows), default=0) * len(rows), file)
    columns = zip_longest(*(row.cells for row in rows))
    cells = {str(at): pa.array(column, pa.string()) for at, column in enumerate(columns)}
    return pa.table({"line": pa.array([row.line for row in rows], pa.int64()), **cells})


def block_of_columns(columns: list[pa.Array], lines: np.ndarray) -> pa.Table:
    """Make a block of stripped columns that have a cell for every line, leaving out the empty rows."""
    block = pa.table({"line": lines, **{str(at): column for at, column in enumerate(columns)}})
    lengths = sum((pc.binary_length(column).to_numpy() for column in columns), np.zeros(len(lines), int))
    return block if lengths.all() else block.filter(lengths > 0)


def sheet_of(blocks: Sequence[pa.Table], file: str, *, delimiter: str = "", name: str = "") -> Sheet:
    """Put blocks one below the other, and pad the narrower ones."""
    check_cells(max(block.num_columns - 1 for block in blocks) * sum(map(len, blocks)), file)
    lines, *columns = pa.concat_tables(blocks, promote_options="default").combine_chunks().columns
    widths = sum((column.is_valid().to_numpy() for column in columns), np.zeros(len(lines), int))
    cells = {at: pd.arrays.ArrowExtensionArray(column.fill_null("")) for at, column in enumerate(columns)}
    return Sheet(pd.DataFrame(cells, lines.to_numpy()), widths, delimiter, name)


def check_cells(count: int, file: str) -> None:
    """Refuse a table of too many cells."""
    if count > limits.MAX_TABLE_CELLS:
        raise FileError(file, f"has more than the limit of {limits.MAX_TABLE_CELLS:,} cells for a table")
