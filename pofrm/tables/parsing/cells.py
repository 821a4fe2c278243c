"""Work on a column of text as a pandas categorical, so that a million rows cost what their distinct cells do.

An empty cell is "", and each category is in use. Patterns are for RE2, which cannot look around.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pd.ArrowDtype(pa.string())


def are_few(odd: int | np.integer, rows: int | np.integer) -> bool:
    """Whether some odd rows are slips to pass over, and no sign that the whole table is misread."""
    return bool(odd <= max(1, rows // 50) and rows > 2 * odd)


def is_common(marked: np.ndarray) -> bool:
    """Whether enough rows are marked to decide how their column is read: over a tenth, and no lone stray."""
    return bool(10 * marked.sum() > len(marked)) and not are_few(marked.sum(), len(marked))


def mostly(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    """Whether at least half of some cells pass a test."""
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def categorical(texts: Iterable[str]) -> pd.Categorical:
    """Make a column from its texts. Its categories are in the order in which they first appear."""
    codes, categories = pd.array(texts, TEXT).factorize()
    return pd.Categorical.from_codes(codes, pd.Index(categories))


def repeated(text: str, length: int) -> pd.Categorical:
    """Make a column that has the same text in every row."""
    return categorical([text]).repeat(length)


def subset(cells: pd.Categorical, rows: np.ndarray) -> pd.Categorical:
    """Keep these rows, and only the categories that they hold."""
    codes, used = pd.factorize(cells.codes[rows])
    return pd.Categorical.from_codes(codes, cells.categories[used])


def rewritten(cells: pd.Categorical, categories: Iterable[str]) -> pd.Categorical:
    """Give each category a new text. Several may get the same."""
    return categorical(categories)[cells.codes]


def distinct(cells: pd.Categorical) -> list[str]:
    """List a column's distinct cells."""
    return cells.categories.to_numpy().tolist()


def commonest(cells: pd.Categorical) -> str:
    """Find the text that most rows hold."""
    return cells.categories[np.bincount(cells.codes).argmax()]


def map_cells(cells: pd.Categorical, read: Callable[[str], Any], dtype: Any) -> np.ndarray:
    """Apply `read` to each distinct cell once, and give its result for each row."""
    return np.array([read(text) for text in distinct(cells)], dtype)[cells.codes]


def matching(texts: pd.Categorical | pd.Index | pd.Series, pattern: str) -> np.ndarray:
    """Mark the texts that the pattern matches whole, in any letter case."""
    if isinstance(texts, pd.Categorical):
        return matching(texts.categories, pattern)[texts.codes]
    matches = pc.match_substring_regex(pa.array(texts.array), f"(?s)^(?:{pattern})$", ignore_case=True)
    return matches.to_numpy(zero_copy_only=False)


def floats(texts: pd.Index) -> np.ndarray:
    """Convert texts that hold digits and a decimal point or comma."""
    return pc.replace_substring(pa.array(texts.array), ",", ".").cast(pa.float64()).to_numpy()
