"""Join tables to photos, by the photos' names or by time. Training, prediction and the monitor all use this join."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from pofrm.errors import FileError
from pofrm.tables.classes import same_class
from pofrm.tables.filetimes import DateOnly
from pofrm.tables.headings import quoted, some_of
from pofrm.tables.joining.byname import Times, listed_times, named_rows
from pofrm.tables.joining.stack import Layer, Stack, build_stack, nearest_rows
from pofrm.tables.joining.timelines import TableClock, on_camera_clock
from pofrm.tables.meaning.lookup import is_called
from pofrm.tables.meaning.naming import match_rows, name_column
from pofrm.tables.meaning.periods import DAY, has_times
from pofrm.tables.meaning.timecolumns import unknown_dates
from pofrm.tables.options import Choice, JoinRules, VariableSpec
from pofrm.tables.quantities import Quantity
from pofrm.tables.readings import Readings
from pofrm.tables.selection import check_where
from pofrm.tables.table import Table
from pofrm.tables.zones import to_universal


@dataclass(eq=False)
class Joined:
    """One column or pollutant for each photo: its value is in row `rows[i]` of the stack's layer `layers[i]`."""

    stack: Stack
    layers: np.ndarray  # -1 for a photo without a value
    rows: np.ndarray
    reasons: dict[int, str] = field(default_factory=dict)  # why a photo has no value
    unused: list[str] = field(default_factory=list)  # the rows that name no photo
    warnings: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.stack.name

    @property
    def quantity(self) -> Quantity | None:
        """What the numbers are, in the unit of `numbers`. None for text."""
        return self.stack.quantity

    @property
    def measures(self) -> str:
        """The key of the quantity that the first table's own cells name, whatever was asked for."""
        return self.stack.layers[0].variable.stated_quantity

    @property
    def readings(self) -> Readings | None:
        """The station's whole series, where it is joined by time."""
        return self.stack.readings

    @property
    def by(self) -> Literal["name", "time"]:
        return "name" if self.stack.layers[0].name_column else "time"

    @property
    def table(self) -> Table:
        """The first table that has the variable."""
        return self.stack.layers[0].table

    @property
    def clocks(self) -> dict[Table, TableClock]:
        return {layer.table: layer.timeline.clock for layer in self.stack.layers if layer.timeline}

    @property
    def choices(self) -> list[Choice]:
        return list(dict.fromkeys(choice for layer in self.stack.layers for choice in layer.variable.choices))

    def is_same(self, other: "Joined") -> bool:
        """Whether both are the same cells of one table."""
        own, others = self.stack.layers[0].variable, other.stack.layers[0].variable
        return (own.table, own.column) == (others.table, others.column) and np.array_equal(own.rows, others.rows)

    def numbers(self) -> np.ndarray:
        """Each photo's value, or NaN where it has none."""
        if self.quantity is None:
            raise FileError(self.table.file, f"the column {self.name} holds text, but numbers are needed here")
        numbers = np.full(len(self.rows), np.nan)
        for layer in self.stack.layers:
            numbers[self.layers == layer.place] = layer.numbers[self.rows[self.layers == layer.place]]
        return numbers

    def text(self, column: str | None = None) -> list[str]:
        """Each photo's cell, or its cell of another column in the same row. "" where there is none."""
        texts = np.full(len(self.rows), "", object)
        for place, layer in enumerate(self.stack.layers):
            for name in [layer.variable.column] if column is None else layer.table.named(column)[:1]:
                texts[self.layers == place] = layer.table.cells(name)[self.rows[self.layers == place]]
        return texts.tolist()


class _TablePhotos(NamedTuple):
    """The photos that a table is for, and their places among all the photos."""

    places: np.ndarray
    files: tuple[str, ...]
    digests: tuple[str, ...]


class Join:
    """Tables and the photos that they are for. `times` are the photos' own, or those that a table lists for them.

    Photos with equal `digests` are copies, and can share a row.
    """

    def __init__(
        self, tables: Sequence[Table], files: Sequence[str], digests: Sequence[str], times: Times, rules: JoinRules
    ) -> None:
        self.rules = rules
        self.times = list(times)
        self.warnings: list[str] = []
        self._files = files
        self._photos = {batch: _photos_of(batch, files, digests) for batch in {table.photos for table in tables}}
        columns = {table: name_column(table, self._photos[table.photos].files) for table in tables}
        self._name_columns = {table: column for table, column in columns.items() if column or has_times(table)}
        self.tables = list(self._name_columns)
        self._check(tables)
        for table, column in reversed(self._name_columns.items()):  # so that the first table has the last word
            if column:
                photos = self._photos[table.photos]
                matches = match_rows(table, column, photos.files, photos.digests)
                own = [self.times[place] for place in photos.places]
                for place, time in zip(
                    photos.places, listed_times(table, matches, own, rules, self.warnings), strict=True
                ):
                    self.times[place] = time

    @property
    def without_table(self) -> list[int]:
        """The places of the photos that no table is for."""
        lacking = np.ones(len(self.times), bool)
        for table in self.tables:
            lacking[self._photos[table.photos].places] = False
        return np.flatnonzero(lacking).tolist()

    def _check(self, tables: Sequence[Table]) -> None:
        """Check that a table is usable, and that the options fit. A legend or notes may come with the tables."""
        if not self.tables:
            first = tables[0]
            if cell := _unknown_date(first):
                raise FileError(first.file, f"{cell} is in no known spelling; write the times like 2025-03-17 09:00")
            raise FileError(
                first.file,
                "has neither the photos' names nor dates; add a column of file names, or one of times like "
                f"2025-03-17 09:00 (its columns are {some_of(first.columns)})",
            )
        usable = {table.file for table in self.tables}
        for file, table in {table.file: table for table in tables if table.file not in usable}.items():
            if cell := _unknown_date(table):
                self.warnings.append(f"{file} is not used, as {cell} is in no known spelling of a date.")
            else:
                self.warnings.append(f"{file} has neither the photos' names nor dates, so it is not used.")
        check_where(self.tables, self.rules.options.where)
        for file in self.rules.options.table_zones:
            if not any(is_called(table, file) for table in tables):
                self.warnings.append(f"A time zone is set for {quoted(file)}, but there is no such table.")

    def get(self, spec: VariableSpec) -> Joined:
        """Give each photo its value of a variable. A batch's own tables count first, then the others in their order."""
        stack, count = build_stack(self._name_columns, spec, self.rules), len(self.times)
        joined = Joined(stack, np.full(count, -1), np.full(count, -1), warnings=list(stack.warnings))
        own_names = [layer for layer in stack.layers if layer.name_column and layer.table.photos is not None]
        timed = stack.timed
        for layer in sorted(stack.layers, key=lambda layer: (layer not in own_names, layer.table.photos is None)):
            if layer.name_column:
                self._match_names(joined, layer, layer.name_column)
            elif layer is timed[0]:  # all the tables of times are matched together
                for layers, places in self._group_by_tables(timed, np.flatnonzero(joined.layers < 0)).items():
                    self._match_times(joined, layers, np.array(places))
        lacking, no_table = np.flatnonzero(joined.layers < 0).tolist(), f"no table of its batch has {stack.name}"
        joined.reasons = {place: joined.reasons.get(place, no_table) for place in lacking}
        if len(lacking) == count:
            joined.warnings += _clock_warning(joined, [time for time in self.times if time])
        return joined

    def _group_by_tables(self, layers: Sequence[Layer], places: np.ndarray) -> dict[tuple[Layer, ...], list[int]]:
        """Group photos by the layers that are for them. Unless batches have their own tables, there is one group."""
        groups = defaultdict(list)
        own = [layer for layer in layers if layer.table.photos is not None]
        for place in places.tolist():
            groups[tuple(layer for layer in own if self._files[place] in (layer.table.photos or ()))].append(place)
        for_all = tuple(layer for layer in layers if layer.table.photos is None)
        return {group + for_all: members for group, members in groups.items() if group + for_all}

    def _match_names(self, joined: Joined, layer: Layer, column: str) -> None:
        """Give the photos that have no value yet their rows in one table of file names."""
        table, photos = layer.table, self._photos[layer.table.photos]
        named = named_rows(table, layer.variable, column, photos.files, photos.digests)
        for photo, reason in named.reasons.items():
            if photo not in named.unnamed or photos.places[photo] not in joined.reasons:
                joined.reasons[int(photos.places[photo])] = reason
        several = len(joined.stack.layers) > 1
        joined.unused += [f"{table.file}, {row}" for row in named.unused] if several else named.unused
        joined.warnings += named.warnings
        has_value = joined.layers[photos.places] >= 0
        if (twice := np.flatnonzero((named.rows >= 0) & has_value)).size:
            before, cells = joined.text(), table.cells(layer.variable.column)
            if differ := [at for at in twice if not same_class(before[photos.places[at]], cells[named.rows[at]])]:
                first = joined.stack.layers[joined.layers[photos.places[differ[0]]]].table.file
                joined.warnings.append(
                    f"{first} and {table.file} disagree about {len(differ):,} of the photos, such as "
                    f"{photos.files[differ[0]]}. There {first} is used."
                )
        new = (named.rows >= 0) & ~has_value
        joined.layers[photos.places[new]], joined.rows[photos.places[new]] = layer.place, named.rows[new]

    def _ask_for_zone(self, joined: Joined, layers: Sequence[Layer]) -> None:
        """Stop where a table and the photos keep different clocks, and only the camera's zone can relate them."""
        for layer in layers:
            if question := layer.timeline and layer.timeline.clock.question:
                if not self.rules.is_preview:
                    raise FileError(layer.table.file, question, setting="camera_zone")
                joined.warnings.append(
                    f"{layer.table.file} {question} A fit needs the camera's time zone. Here the times are only "
                    "compared as they are written."
                )

    def _match_times(self, joined: Joined, layers: tuple[Layer, ...], places: np.ndarray) -> None:
        """Give these photos the reading whose period holds them, or else the nearest within the tolerance."""
        stack = joined.stack
        readings, gaps = stack.series(layers)
        own = [self.times[place] for place in places]
        date_only = np.array([isinstance(time, DateOnly) for time in own], bool)
        if any(time and not isinstance(time, DateOnly) for time in own):
            self._ask_for_zone(joined, layers)
        times = np.array(own, "M8[s]") + date_only * (DAY // 2)  # a date alone stands for its noon
        if stack.camera:
            times = to_universal(times, stack.camera, np.array([bool(time and time.fold) for time in own], bool))
        nearest, away = nearest_rows(readings, times)
        nearest_gap, from_gap = nearest_rows(gaps, times)
        daily = nearest.daily.eq(True).to_numpy()  # it is NaN if there are no readings
        # A photo in a period without a reading borrows no other period's.
        near = (away <= stack.tolerance) & (from_gap >= 0) & ~daily
        matched = ((away < 0) | near) & (daily | ~date_only)
        joined.layers[places[matched]], joined.rows[places[matched]] = nearest.layer[matched], nearest.row[matched]
        gap_layers, gap_rows = nearest_gap.layer.to_numpy(), nearest_gap.row.to_numpy()

        def reason(at: int) -> str:
            time = own[at]
            if time is None:
                return "no capture time in its EXIF or its name"
            if date_only[at] and not daily[at]:
                return "only its date is known, and the readings need a time of day"
            if from_gap[at] < 0 or (from_gap[at] <= stack.tolerance and not daily[at]):
                variable, row = stack.layers[gap_layers[at]].variable, gap_rows[at]
                if why := variable.why_invalid(row):
                    return f"its reading is {why} ({variable.table.line(row)} of {variable.table.file})"
            if daily[at]:
                return f"no reading on {time:%Y-%m-%d}"
            if from_gap[at] < 0:
                return f"no reading in the period that holds {time:%Y-%m-%d %H:%M}"
            return f"no reading within {self.rules.tolerance:g} minutes of {time:%Y-%m-%d %H:%M}"

        for at in np.flatnonzero(joined.layers[places] < 0).tolist():
            joined.reasons[int(places[at])] = reason(at)
        if len(readings):
            span = np.array([readings.start.iloc[0], readings.end.iloc[-1]], "M8[s]")
            first, last = on_camera_clock(span, stack.camera).tolist()
            outside = (times < span[0] - DAY) | (times > span[1] + DAY)
            for place in places[outside].tolist():
                joined.reasons[place] += f", as the readings run from {first:%Y-%m-%d} to {last:%Y-%m-%d}"


def _unknown_date(table: Table) -> str | None:
    """Quote the first cell of a column of dates that cannot be read."""
    column = unknown_dates(table)
    return column and table.cell(column, int(table.filled(column).argmax()))


def _clock_warning(joined: Joined, times: list[datetime]) -> list[str]:
    """Warn that no photo has a reading, if a wrong clock could be the cause.

    Stations publish late, so photos that are newer than all readings are normal. So is a table of other days.
    """
    readings, taken = joined.readings, np.array(times, "M8[s]")
    if times and all(isinstance(time, DateOnly) for time in times):
        if not any(layer.timeline and not layer.timeline.daily for layer in joined.stack.layers):
            return []
        return [
            f"{joined.table.file}: no photo has a reading, as the photos have a date but no time of day; give daily "
            "readings, or photos with the time in their EXIF or their names"
        ]
    if not (times and readings) or taken.min() > readings.end[-1] or taken.max() < readings.start[0] - DAY:
        return []

    def span(times: np.ndarray) -> str:
        return f"{times.min().item():%Y-%m-%d %H:%M} to {times.max().item():%Y-%m-%d %H:%M}"

    return [
        f"{joined.table.file}: no photo has a reading; the readings run from {span(readings.start)}, and the "
        f"photos from {span(taken)}; check the time zones, the clock offset and the tolerance"
    ]


def _photos_of(batch: frozenset[str] | None, files: Sequence[str], digests: Sequence[str]) -> _TablePhotos:
    places = [place for place, file in enumerate(files) if batch is None or file in batch]
    return _TablePhotos(np.array(places, int), tuple(files[at] for at in places), tuple(digests[at] for at in places))
