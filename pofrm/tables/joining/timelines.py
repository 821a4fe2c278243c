"""Put one table's readings in order of time: convert their zone, and find the period that each stands for."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from pofrm.errors import FileError
from pofrm.tables.classes import same_class
from pofrm.tables.headings import some_of
from pofrm.tables.joining.variables import Variable
from pofrm.tables.meaning.columns import station_columns
from pofrm.tables.meaning.lookup import is_called
from pofrm.tables.meaning.periods import DAY, Periods, has_times_of_day
from pofrm.tables.options import JoinRules, Stamps, TableOptions
from pofrm.tables.parsing.cells import distinct, matching, rewritten, subset
from pofrm.tables.readings import SECOND, usual_step
from pofrm.tables.selection import ask_for, mixed_series, values_of
from pofrm.tables.table import Table
from pofrm.tables.zones import LOCAL_STANDARD, is_utc, parse_zone, stated_zone, to_universal, to_wall_clock

_CAMERA_CLOCK = "the camera's clock"
_WHICH_ZONE = "which zone is the camera in?"
_STAMPS = {"instant": "instants", "start": "the starts of periods", "end": "the ends of periods"}


@dataclass(frozen=True)
class TableClock:
    """How a table's times were read."""

    words: str  # for users, such as "UTC+1; times are the ends of periods"
    is_cameras: bool  # whether no zone was stated or set, so that they were taken as the camera's
    stamps: Stamps | None  # None where the rows have their own periods
    question: str  # why no time of day can be matched until the camera's zone is known, or ""


@dataclass(frozen=True, eq=False)
class Timeline:
    """The rows of one variable in order of time, with or without a value.

    `rows` has these columns: `row`, its place in the table; `start` and `end`, which are equal for an instant; `valid`;
    `daily`; and `holds_its_end`, so that a photo that was taken on the stroke of a row's time takes that row.
    """

    rows: pd.DataFrame
    camera: tzinfo | None  # where this is set the times are in UTC, and else on the camera's clock
    daily: bool
    clock: TableClock
    warnings: list[str]


class ConvertedTimes(NamedTuple):
    """Some rows' times. They are in UTC where `camera` is set, and else as they were written."""

    times: np.ndarray
    camera: tzinfo | None
    words: str
    warnings: list[str]
    question: str = ""  # as `TableClock` has it


def on_camera_clock(times: np.ndarray, camera: tzinfo | None) -> np.ndarray:
    """Turn times that `convert_zone` gave into those that the camera's clock showed."""
    return times if camera is None else to_wall_clock(times, camera)


def read_timeline(variable: Variable, periods: Periods, rules: JoinRules) -> Timeline:
    """Order a variable's rows by time, and give each its period. Of two values for one time, the first is kept."""
    table = variable.table
    rules, as_fitted = _as_in_the_fit(variable, periods, rules)
    rows = variable.rows[~np.isnat(periods.start[variable.rows])]
    converted = convert_zone(table, periods, rows, rules)
    order = np.flatnonzero(~np.isnat(converted.times))
    order = order[np.argsort(converted.times[order], kind="stable")]
    rows, times = rows[order], converted.times[order]
    valid = variable.valid[rows]
    warnings = [*periods.warnings, *as_fitted, *converted.warnings]
    warnings += _check_one_series(variable, rows[valid], times[valid], rules)

    written = periods.start[rows]
    daily = len(rows) > 0 and not has_times_of_day(written) and (not periods.has_clock or written[0] != written[-1])
    stated = rules.options.stamps or periods.stamps
    cells, stamps = table.written(variable.column)[rows], None
    if periods.end is not None:
        length = np.where(np.isnat(periods.end[rows]), 0 * SECOND, periods.end[rows] - written)
        start, end, words = times, times + (np.maximum(length, DAY) if daily else length), "periods from and to"
    elif daily:
        start = times - (written - written.astype("M8[D]"))
        end, words = start + DAY, "one reading a day"
    elif stated in (None, "start") and (periods.lists_changes or _lists_changes(cells, times, rules.options.stamps)):
        start, end = times, np.minimum(np.append(times[1:], times[-1:]), times + DAY)
        words = "each reading holds until the next row, for up to a day"
    else:
        stamps = stated or ("end" if periods.counts_to_24 else "instant")
        step = 0 * SECOND if stamps == "instant" else usual_step(times)
        start, end = (times - step, times) if stamps == "end" else (times, times + step)
        words = f"times are {_STAMPS[stamps]}"
    if daily:
        warnings.append(f"{table.file}: has one reading a day, so each photo takes the reading of its date")

    question = "" if daily else converted.question
    kept = np.ones(len(rows), bool)
    kept[np.flatnonzero(valid)[1:]] = np.diff(start[valid]) > 0 * SECOND
    frame = pd.DataFrame({"row": rows, "start": start, "end": end, "valid": valid})
    frame = frame.assign(daily=daily, holds_its_end=stamps == "end" and not stated)
    clock = TableClock(f"{converted.words}; {words}", converted.words == _CAMERA_CLOCK, stamps, question)
    return Timeline(frame[kept], converted.camera, daily, clock, warnings)


def _as_in_the_fit(variable: Variable, periods: Periods, rules: JoinRules) -> tuple[JoinRules, list[str]]:
    """Take the zone and the stamps that a fit was told for the next export of the same column, if it states none."""
    table, options, fitted = variable.table, rules.options, rules.fitted
    if variable.name not in rules.fitted_names:
        return rules, []
    notes = []
    zone = _own_zone(table, fitted) or (None if fitted.table_zones else fitted.table_zone)
    if zone and not (periods.states_zone or options.table_zone or _own_zone(table, options)):
        options = replace(options, table_zone=zone)
        notes.append(f"{table.file} is read in {zone}, as in the fit. If it is in another zone, set its time zone.")
    if fitted.stamps and not (options.stamps or periods.stamps or periods.counts_to_24) and periods.end is None:
        options = replace(options, stamps=fitted.stamps)
        notes.append(f"The times of {table.file} are read as {_STAMPS[fitted.stamps]}, as in the fit.")
    return replace(rules, options=options), notes


def _own_zone(table: Table, options: TableOptions) -> str | None:
    return next((zone for file, zone in options.table_zones.items() if is_called(table, file)), None)


def _lists_changes(cells: pd.Categorical, times: np.ndarray, stamps: Stamps | None) -> bool:
    """Whether a row is written only when the value changes: the rows come at odd times, and never repeat a value.

    A few spot readings can look the same, so it takes one more sign: chance alone would often have repeated a
    value, a row marks an outage, or the user says that each time starts a period.
    """
    if len(cells) < 3 or not np.diff(cells.codes).all():
        return False
    if np.mean(abs(np.diff(times) / usual_step(times) - 1) < 0.1) >= 0.5:
        return False
    counts = np.bincount(cells.codes)
    repeats_by_chance = (counts * (counts - 1)).sum() / len(cells)
    return bool(repeats_by_chance >= 5 or matching(cells, "unavailable").any() or stamps == "start")


def convert_zone(table: Table, periods: Periods, rows: np.ndarray, rules: JoinRules) -> ConvertedTimes:
    """Convert some rows' times to UTC, if both the table's zone and the camera's are known.

    The table's zone is the first of these: the one set for this table, its own UTC column or offsets, the one set for
    all tables, and the one in its titles.
    """
    options, start, in_rows = rules.options, periods.start[rows], subset(periods.zones, rows)
    own = _own_zone(table, options)
    named = own or next(filter(None, distinct(in_rows)), "") or options.table_zone or periods.zone
    warnings, question = [], ""
    if not (rules.clock_is_local or rules.clock_is_set):
        question = (
            f"is taken to be in local time, but photos give their times in UTC or in several zones; {_WHICH_ZONE}"
        )
    if options.camera_zone is None:
        if named and named != LOCAL_STANDARD and not rules.clock_is_set and (own or not periods.is_local):
            if all(map(is_utc, [own] if own else list(filter(None, distinct(in_rows))) or [named])):
                question = f"gives its times in {named}, and the photos do not state their zone; {_WHICH_ZONE}"
            else:
                warnings.append(
                    f"{table.file} gives its times in {named}. The camera's clock is taken to be the same; "
                    "if it is not, set the camera's time zone."
                )
        words = f"{named}, taken as {_CAMERA_CLOCK}" if named else _CAMERA_CLOCK
        return ConvertedTimes(start, None, words, warnings, question)
    camera = parse_zone(options.camera_zone)
    if not own and periods.universal is not None:
        return ConvertedTimes(periods.universal[rows], camera, "UTC, which it gives beside local time", warnings)
    if not named or (named == LOCAL_STANDARD and not rules.clock_is_local):
        return ConvertedTimes(start, None, _CAMERA_CLOCK, warnings, question)
    in_title = options.table_zone or periods.zone or named
    zones = rewritten(in_rows, [own or text or in_title for text in distinct(in_rows)])
    universal = start.copy()
    for code, zone in enumerate(distinct(zones)):
        in_zone = zones.codes == code
        universal[in_zone] = to_universal(start[in_zone], stated_zone(zone, camera), _is_repeat(start[in_zone]))
    if options.table_zone and not own and (in_rows != "").any():
        as_given = to_universal(start, parse_zone(options.table_zone), _is_repeat(start))
        if np.mean(as_given != universal) > 0.01:
            warnings.append(f"{table.file} marks its times as {named}, so they are not read in {options.table_zone}.")
    words = " and ".join(distinct(zones)[:3]).replace(LOCAL_STANDARD, "local standard time")
    return ConvertedTimes(universal, camera, words, warnings)


def _is_repeat(times: np.ndarray) -> np.ndarray:
    """Mark the later of two rows with one time, which matters in the hour that comes twice."""
    newest_first = len(times) > 1 and times[0] > times[-1]
    return pd.Index(times).duplicated(keep="last" if newest_first else "first")


def _check_one_series(variable: Variable, rows: np.ndarray, times: np.ndarray, rules: JoinRules) -> list[str]:
    """Refuse rows of several stations or instruments, and warn of the few times that have two values."""
    table, cells = variable.table, variable.table.cells(variable.column)
    again = np.flatnonzero(times[1:] == times[:-1]) + 1
    if variable.numbers is None:
        clashes = again[[not same_class(cells[rows[at - 1]], cells[rows[at]]) for at in again]] if again.size else again
    else:
        clashes = again[variable.numbers[rows[again]] != variable.numbers[rows[again - 1]]]
    # One hour comes twice when summer time ends. Many mean several series in one column.
    many = len(np.unique(times[clashes])) > max(1, (len(rows) - len(again)) / 4)
    if len(rows) > 1 and (mixed := mixed_series(table, variable.column, rows, times, rules, clash=many)):
        raise ask_for(table, mixed, rows, rules)
    warnings = []
    if clashes.size:
        at = clashes[0]
        time = f"{times[at].item():%Y-%m-%d %H:%M}"
        clash = f"{table.line(rows[at - 1])} and {table.line(rows[at])} give different values for {time}"
        if many:
            raise FileError(table.file, f"{clash}, and so do others; keep the rows of one station and one pollutant")
        warnings.append(f"{table.file}: {clash}; where a time comes twice, the first row is used")
    for column in station_columns(table):
        stations = values_of(table.cells(column)[rows])
        if len(stations) > 1 and not any(column in table.named(name) for name in rules.may_differ):
            return [*warnings, f"{table.file}: its {column} changes over time ({some_of(stations, 5)}). All are used."]
    return warnings
