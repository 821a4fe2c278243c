"""Hold a column of text with each distinct cell once, so that a million rows cost what their distinct cells do."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def are_few(odd: int | np.integer, rows: int | np.integer) -> bool:
    """Whether some odd rows are slips to pass over, and no sign that the whole table is misread."""
    return bool(odd <= max(1, rows // 50) and rows > 2 * odd)


def is_common(marked: np.ndarray) -> bool:
    """Whether enough rows are marked to decide how their column is read: over a tenth, and no lone stray."""
    return bool(10 * marked.sum() > len(marked)) and not are_few(marked.sum(), len(marked))


def mostly(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    """Whether at least half of some cells pass a test."""
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


class Cells:
    """A column of text, whose row `i` holds `distinct[codes[i]]`. Patterns are for RE2, which cannot look around."""

    def __init__(self, distinct: pa.Array, codes: np.ndarray) -> None:
        self.distinct = distinct
        self.codes = codes

    @classmethod
    def of(cls, texts: pa.Array | Iterable[str]) -> "Cells":
        """Make a column from its texts."""
        array = texts if isinstance(texts, pa.Array) else pa.array(texts, pa.string())
        coded = array.dictionary_encode()
        return cls(coded.dictionary, coded.indices.to_numpy())

    @classmethod
    def filled_with(cls, text: str, length: int) -> "Cells":
        """Make a column that has the same text in every row."""
        return cls(pa.array([text]), np.zeros(length, np.int32))

    @classmethod
    def stacked(cls, parts: Sequence["Cells"]) -> "Cells":
        """Put some columns one below the other."""
        return cls.of(pa.concat_arrays([part.distinct.take(part.codes) for part in parts]))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int | np.integer) -> str:
        return self.distinct[int(self.codes[row])].as_py()

    @cached_property
    def texts(self) -> list[str]:
        """The distinct cells."""
        return self.distinct.to_numpy(zero_copy_only=False).tolist()

    @cached_property
    def filled(self) -> np.ndarray:
        """Which rows are not empty."""
        return ~self.equal("")

    @cached_property
    def counts(self) -> np.ndarray:
        """How many rows hold each distinct cell."""
        return np.bincount(self.codes, minlength=len(self.distinct))

    def tolist(self) -> list[str]:
        """Give the text of each row."""
        return np.array(self.texts, object)[self.codes].tolist()

    def take(self, rows: np.ndarray) -> "Cells":
        """Keep these rows, and only the distinct cells that they hold."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.distinct)) > 0
        return Cells(self.distinct.filter(pa.array(used)), (np.cumsum(used, dtype=np.int32) - 1)[codes])

    def equal(self, text: str) -> np.ndarray:
        """Mark the rows that hold exactly this text."""
        return self.codes == pc.index(self.distinct, pa.scalar(text.encode(errors="replace"), pa.string())).as_py()

    def distinct_matching(self, pattern: str) -> np.ndarray:
        """For each distinct cell, whether the pattern matches it whole, in any letter case."""
        found = pc.match_substring_regex(self.distinct, f"(?s)^(?:{pattern})$", ignore_case=True)
        return found.to_numpy(zero_copy_only=False)

    def matching(self, pattern: str) -> np.ndarray:
        """For each row, whether the pattern matches its cell whole, in any letter case."""
        return self.distinct_matching(pattern)[self.codes]

    def each(self, read: Callable[[str], Any], dtype: Any) -> np.ndarray:
        """Apply `read` to each distinct cell once, and give its result for each row."""
        return np.array([read(text) for text in self.texts], dtype)[self.codes]

    def rewritten(self, distinct: pa.Array | Iterable[str]) -> "Cells":
        """Replace each distinct cell with a new text."""
        merged = Cells.of(distinct)
        return Cells(merged.distinct, merged.codes[self.codes])

    def blanked(self, distinct: np.ndarray) -> "Cells":
        """Empty the distinct cells that a mask marks."""
        return self.rewritten(pc.if_else(pa.array(distinct), "", self.distinct)) if distinct.any() else self

    def replaced(self, pattern: str, replacement: str) -> "Cells":
        """Replace what a regular expression matches, in every row."""
        return self.rewritten(pc.replace_substring_regex(self.distinct, pattern, replacement))

    def split(self, pattern: str) -> tuple["Cells", "Cells"]:
        """Split each cell into the pattern's groups `head` and `tail`. A cell that does not match is all head."""
        found = pc.extract_regex(self.distinct, f"(?i)^(?:{pattern})$")
        head = pc.if_else(found.is_valid(), found.field("head"), self.distinct)
        tail = pc.if_else(found.is_valid(), found.field("tail"), "")
        return self.rewritten(head), self.rewritten(tail)

    def floats(self, distinct: np.ndarray) -> np.ndarray:
        """Convert the distinct cells that a mask marks, which hold digits and a decimal point or comma."""
        chosen = pc.replace_substring(self.distinct.filter(pa.array(distinct)), ",", ".")
        return chosen.cast(pa.float64()).to_numpy()
