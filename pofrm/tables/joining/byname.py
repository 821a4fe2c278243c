"""Join a table of labels to photos by their names, and take the photos' times from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time

import numpy as np

from pofrm.tables.classes import same_class
from pofrm.tables.filetimes import DateOnly
from pofrm.tables.headings import quoted
from pofrm.tables.joining.timelines import convert_zone, on_camera_clock
from pofrm.tables.joining.variables import Variable
from pofrm.tables.meaning.naming import NameMatches, match_rows
from pofrm.tables.meaning.periods import has_times, has_times_of_day, read_periods
from pofrm.tables.options import AmbiguousDates, DateOrder, JoinRules
from pofrm.tables.table import Table, remembered

Times = Sequence[datetime | None]


@dataclass(frozen=True, eq=False)
class NamedRows:
    """The rows of one table that photos have by their names."""

    rows: np.ndarray  # for each photo, or -1
    reasons: dict[int, str]  # why a photo has none
    unnamed: set[int]  # the photos that no row names
    unused: list[str]  # the rows without a photo
    warnings: list[str]


@remembered(most=8)
def named_rows(
    table: Table, variable: Variable, column: str, files: tuple[str, ...], digests: tuple[str, ...]
) -> NamedRows:
    """Find each photo's row by the file names in a column. Rows that name one photo must agree.

    Photos with equal `digests` are copies, and can share a row.
    """
    matches = match_rows(table, column, files, digests)
    chosen = np.zeros(len(table), bool)
    chosen[variable.rows] = True
    values = table.cells(variable.column)
    row_of, reasons, conflicts = np.full(len(files), -1), {}, set()
    for photo, naming in enumerate(matches.rows):
        rows = [row for row in naming if chosen[row]]
        valid = [row for row in rows if variable.valid[row]]
        if not all(same_class(values[valid[0]], values[row]) for row in valid[1:]):
            lines = ", ".join(str(table.lines[row]) for row in valid[:5])
            reasons[photo] = f"lines {lines} of {table.file} name it, with different values"
            conflicts.add(valid[0])
        elif valid:
            row_of[photo] = valid[0]
        elif rows and (why := variable.why_invalid(rows[0])):
            reasons[photo] = f"its value is {why} ({table.line(rows[0])} of {table.file})"
        elif rows:
            reasons[photo] = f"no value of {variable.name} in {table.file}"
        elif naming:
            reasons[photo] = f"its row in {table.file} is not among the chosen rows"
        elif photo in matches.unclear_photos:
            reasons[photo] = f"its name in {table.file} fits several photos; add the folder there"
        else:
            reasons[photo] = f"no row in {table.file}"
    warnings = []
    if conflicts:
        warnings.append(f"{table.file}: rows disagree about {len(conflicts)} of the photos, which are left out")
    if files and not any(matches.rows) and not matches.unclear_rows:
        example = f"column {column} has {quoted(table.sample(column)[0])}, and a photo is {quoted(files[0])}"
        warnings.append(f"{table.file}: no name matches a photo; {example}")
    unnamed = {photo for photo, rows in enumerate(matches.rows) if not rows}
    return NamedRows(row_of, reasons, unnamed, _unused_rows(table, column, chosen, matches), warnings)


def _unused_rows(table: Table, column: str, chosen: np.ndarray, matches: NameMatches) -> list[str]:
    unused = chosen.copy()
    unused[[row for rows in matches.rows for row in rows]] = False
    rows = np.flatnonzero(unused)
    names = table.distinct(column).str.replace(r"\s+", " ", regex=True).to_numpy()[table.cells(column).codes[rows]]
    if table.contents.sheets is None:
        places = [f"line {line}" for line in table.lines[rows].tolist()]
    else:
        places = [table.line(row) for row in rows.tolist()]
    texts = [f"{place}: {name or 'no file name'}" for place, name in zip(places, names, strict=True)]
    for at in np.flatnonzero(np.isin(rows, list(matches.unclear_rows))):
        texts[at] += " (fits several photos)"
    return texts


def listed_times(
    table: Table, matches: NameMatches, own: Times, rules: JoinRules, warnings: list[str]
) -> list[datetime | None]:
    """Give each photo the time in its row, or else its `own`. Faults in the times are added to `warnings`.

    Where the table's dates could be day first or month first, the photos' own dates decide.
    """
    photos = [photo for photo, rows in enumerate(matches.rows) if rows]
    if not has_times(table) or not photos:
        return list(own)
    rows = np.array([matches.rows[photo][0] for photo in photos])

    def read(order: DateOrder | None) -> list[datetime | None]:
        periods = read_periods(table, order)
        warnings.extend(periods.warnings)
        times = periods.start[rows]
        if not has_times_of_day(periods.start):
            return [each and DateOnly.combine(each, time()) for each in times.tolist()]
        converted = convert_zone(table, periods, rows, rules)
        return on_camera_clock(converted.times, converted.camera).tolist()

    try:
        listed = read(rules.options.date_order)
    except AmbiguousDates:
        listed = _nearer(read("dmy"), read("mdy"), [own[photo] for photo in photos])
        if not listed:
            raise
    times = list(own)
    for photo, each in zip(photos, listed, strict=True):
        times[photo] = _better_time(each, own[photo])
    return times


def _nearer(day_first: list[datetime | None], month_first: list[datetime | None], own: Times) -> list[datetime | None]:
    """Choose the order of day and month that most photos' own dates agree with. Empty if there is none."""
    if day_first == month_first:
        return day_first
    votes = [
        (first.date() == taken.date(), second.date() == taken.date())
        for first, second, taken in zip(day_first, month_first, own, strict=True)
        if first and second and taken and first != second
    ]
    for side, times in enumerate((day_first, month_first)):
        if 2 * sum(vote[side] for vote in votes) > len(votes):
            return times
    return []


def _better_time(listed: datetime | None, own: datetime | None) -> datetime | None:
    """The table's time, unless it is only the date of the photo's own."""
    if listed is None or (own and listed == datetime.combine(own.date(), time())):
        return own
    return listed
