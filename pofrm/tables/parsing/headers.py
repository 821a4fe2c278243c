"""Name a sheet's columns, from a header of one row or several."""

import re
from collections import Counter, defaultdict
from typing import NamedTuple

from pofrm.tables.dates import read_date
from pofrm.tables.headings import is_familiar
from pofrm.tables.parsing.layout import Layout
from pofrm.tables.parsing.numbers import read_numeral
from pofrm.tables.parsing.sheets import Row

_MOST_ROWS = 12  # of a header


class ColumnHeading(NamedTuple):
    """All that a table's header says of one column."""

    name: str
    about: tuple[str, ...]  # what the header's other rows say of the column: its station, pollutant or unit


def read_headings(layout: Layout, filled: list[bool]) -> dict[int, ColumnHeading]:
    """Give a heading to each column that has a name or is `filled`, by its place. No two get the same name."""
    width = len(filled)
    names = _padded(layout.header, width)
    names[0] = names[0].removeprefix("# ")
    above = [_padded(row, width) for row in layout.above[-_MOST_ROWS:]] if layout.header else []
    below = [_padded(row, width) for row in layout.below]
    for neighbour in above[-1:] + below[:1]:
        for at, cell in enumerate(neighbour):
            if filled[at] and not names[at] and _is_word(cell) and _names_column(neighbour, at, names):
                names[at] = cell
    others = [row for row in above + below if any(row[1:])]  # a title stands alone in the first column
    about = [[row[at] for row in others if row[at] and at != layout.key] for at in range(width)]
    for at, owner in _owners(names, [*map(_spread, above), *below]).items():
        about[at] += [owner, names[at]]
        names[at] = f"{owner} {names[at]}"
    headings: dict[int, ColumnHeading] = {}
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    for at in range(width):
        if names[at] or filled[at]:
            unique = name = names[at] or f"Column {at + 1}"
            while unique in taken:
                repeats[name] += 1
                unique = f"{name} ({repeats[name] + 1})"
            taken.add(unique)
            headings[at] = ColumnHeading(unique, tuple(dict.fromkeys(about[at])))
    return headings


def _padded(row: Row | None, width: int) -> list[str]:
    cells = [" ".join(re.sub("</?su[bp]>", "", cell).split()) for cell in row.cells] if row else []
    return cells + [""] * (width - len(cells))


def _is_word(cell: str) -> bool:
    return bool(cell) and read_numeral(cell) is None and read_date(cell) is None


def _names_column(neighbour: list[str], at: int, names: list[str]) -> bool:
    """Whether a cell beside the header is a heading. A title stands in the first column, and names none."""
    return any(neighbour[:at]) or any(names[:at]) or is_familiar(neighbour[at])


def _spread(cells: list[str]) -> list[str]:
    """A merged cell holds its text in its first column only."""
    spread = cells[:2]
    for cell in cells[2:]:
        spread.append(cell or spread[-1])
    return spread


def _owners(names: list[str], others: list[list[str]]) -> dict[int, str]:
    """For columns that share a name, the words of another row that tell them apart, such as their stations."""
    places = defaultdict(list)
    for at, name in enumerate(names):
        if name:
            places[name].append(at)
    owners: dict[int, str] = {}
    for alike in places.values():
        if len(alike) > 1:
            telling = [row for row in others if len({row[at] for at in alike} - {""}) == len(alike)]
            telling.sort(key=lambda row: not _is_word(row[alike[0]]))
            owners |= {at: row[at] for row in telling[:1] for at in alike}
    return owners
