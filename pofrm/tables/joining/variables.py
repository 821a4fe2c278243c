"""Find one quantity in one table: its column, its valid rows, its station and its unit."""

import re
from dataclasses import dataclass

import numpy as np

from pofrm.errors import FileError
from pofrm.tables.classes import resolve_classes
from pofrm.tables.headings import STATION, bare_key, quoted
from pofrm.tables.meaning.columns import (
    described_by,
    file_name_quantity,
    is_general,
    neighbour_of,
    pollutant_columns,
    stated_quantity,
    station_columns,
    unit_columns,
)
from pofrm.tables.meaning.flags import flag_warnings, read_flags
from pofrm.tables.meaning.lookup import VariableLocation, choose_column
from pofrm.tables.options import Choice, JoinRules
from pofrm.tables.parsing.cells import are_few, is_common, mostly, rewritten
from pofrm.tables.parsing.numbers import read_numeral
from pofrm.tables.quantities import OTHER, quantity_key
from pofrm.tables.selection import RowFilter, ask_for, filters_of, mixed_pollutants, rows_with, values_of
from pofrm.tables.table import Table
from pofrm.tables.units import conversion, is_concentration, read_unit, unit_in


@dataclass(frozen=True, eq=False)
class Variable:
    """One quantity, or one set of classes, as a single table has it."""

    table: Table
    name: str
    column: str
    rows: np.ndarray  # of its station and pollutant, with or without a value
    valid: np.ndarray  # for each row of the table, whether it has a value that is not flagged
    numbers: np.ndarray | None  # for each row of the table; None for text
    stated_quantity: str  # by the table's own cells
    quantity: str  # the same, or else by its file's name
    unit: str  # as the table states it
    stations: dict[str, str]  # by the key of a column such as `Site`, the one value that the rows have
    choices: list[Choice]
    warnings: list[str]

    def why_invalid(self, row: int) -> str | None:
        """Say why a row's value is not used. None if the row has no value at all."""
        flags = read_flags(self.table, self.column)
        if flags.column and flags.invalid[row]:
            return f"flagged {quoted(self.table.written(flags.column)[row])}"
        return f"unreadable, {quoted(cell)}" if (cell := self.table.cells(self.column)[row]) else None


def read_variable(
    table: Table, location: VariableLocation, rules: JoinRules, *, is_covariate: bool = False
) -> Variable:
    """Read the column and the rows that `where` chooses, and ask if it leaves several pollutants mixed."""
    column, choices = choose_column(table, location, rules)
    _check_not_packed(table, column)
    rows, filters = _chosen_rows(table, location, rules, is_covariate=is_covariate)
    choices += [Choice(each.key, tuple(values_of(table.written(each.column)))) for each in filters]
    filled = table.filled(column)
    if mixed := mixed_pollutants(table, column, rows[filled[rows]]):
        raise ask_for(table, mixed, rows[filled[rows]], rules)
    valid = filled & ~read_flags(table, column).invalid
    stated = _quantity(table, column, rows[filled[rows]] if filled[rows].any() else rows)
    quantity = file_name_quantity(table, column) if stated == OTHER else stated
    numbers, unit, warnings = None, "", []
    if table.is_numeric(column):
        warnings += _unread_numbers(table, column, rows[valid[rows]])
        valid &= ~np.isnan(table.numbers(column))
        numbers, unit = _in_one_unit(table, column, rows[valid[rows]], rules)
        warnings += flag_warnings(table, column, rows[valid[rows]])
    if table.contents.unstored_formulas and not filled[rows].any():
        raise FileError(table.file, f"its column {column} is empty, as {table.contents.unstored_formulas}")
    if table.contents.unstored_formulas:
        warnings.append(f"{table.file}: {table.contents.unstored_formulas}.")
    stations = {name: values_of(table.cells(name)[rows]) for name in station_columns(table)}
    return Variable(
        table=table,
        name=location.name,
        column=column,
        rows=rows,
        valid=valid,
        numbers=numbers,
        stated_quantity=stated,
        quantity=quantity,
        unit="" if quantity == "aqi" else unit,
        stations=_titled_station(table)
        | {bare_key(name): each[0] for name, each in stations.items() if len(each) == 1},
        choices=choices,
        warnings=warnings,
    )


def _chosen_rows(
    table: Table, location: VariableLocation, rules: JoinRules, *, is_covariate: bool
) -> tuple[np.ndarray, list[RowFilter]]:
    """Find the rows that the filters choose. A filter whose value is not in this table is meant for another."""
    chosen = np.ones(len(table), bool) if location.pollutant is None else rows_with(table, *location.pollutant)
    filters = {each.column: each for each in filters_of(table, rules.preferred)}
    filters |= {each.column: each for each in filters_of(table, rules.options.where)}
    used = []
    for each in filters.values():
        having = rows_with(table, each.column, each.value)
        if not having.any() or (
            location.pollutant and each.column in pollutant_columns(table) and not having[chosen].any()
        ):
            continue
        if (chosen & having).any():
            chosen = chosen & having
            used.append(each)
        elif not is_covariate or STATION.fullmatch(bare_key(each.column)):  # another quantity has other instruments
            raise ask_for(table, each.column, np.flatnonzero(chosen), rules, absent=each.value)
    return np.flatnonzero(chosen), used


def _titled_station(table: Table) -> dict[str, str]:
    """Read the station from a title such as `Station: Elm Road`."""
    for cells in table.contents.notes:
        name, _, value = ":".join(filter(None, cells)).partition(":")
        if STATION.fullmatch(bare_key(name)) and value.strip() and ":" not in value:
            return {bare_key(name): value.strip()}
    return {}


def _quantity(table: Table, column: str, rows: np.ndarray) -> str:
    """Tell what a column measures: from its heading, else from the rows' pollutant, else from the rest of the file."""
    if (key := quantity_key(column)) != OTHER or not table.is_numeric(column):
        return key
    general, named = is_general(table, column), []
    for name in pollutant_columns(table):
        values = values_of(table.cells(name)[rows])
        if len(values) == 1 and (general or len(table.distinct(name)) > 1) and not table.is_numeric(name):
            named.append(quantity_key(values[0]))
    if not named:
        return stated_quantity(table, column)
    return next((key for key in named if key != OTHER), OTHER)  # a pollutant's code may stand beside its name


def _check_not_packed(table: Table, column: str) -> None:
    """Refuse a column whose cells pack a number with codes, as `004800,5,N,1` does: the codes may void the number."""
    sample = table.sample(column)
    if table.is_numeric(column):  # in a file of commas, `+0060,5` is a number and its code, with no decimal comma
        padded = np.array([bool(re.fullmatch(r"[-+]?0\d+,\d", cell)) for cell in sample])
        packed = table.contents.delimiter == "," and is_common(padded)
    elif quantity_key(column) != OTHER:
        packed = mostly(sample, re.compile(r"[-+]?\d[\d.]*[^\d.]").match) and not resolve_classes(sample).ordered
    else:
        packed = mostly(sample, re.compile(r"[-+]?\d[\d.]*(?:[,;|][-+]?\w+){2,}").fullmatch)
    if packed:
        reason = f"its column {column} packs several values into each cell, such as {quoted(sample[0])}"
        raise FileError(table.file, f"{reason}; split it into a number and its flags, or download a plainer export")


def _unread_numbers(table: Table, column: str, rows: np.ndarray) -> list[str]:
    """Warn of stray words, and of a few numbers that can be read in two ways. Many of the latter are an error."""
    words, two_ways = (rows[odd[rows]] for odd in table.unread(column))
    warnings = []
    if words.size:
        warnings.append(f"{table.cell(column, words[0])} is not a number. Cells left out for that: {len(words):,}.")
    if two_ways.size and (numeral := read_numeral(table.written(column)[two_ways[0]])):
        small, large = sorted((numeral.point or 0.0, numeral.comma or 0.0), key=abs)
        fault = f"{table.cell(column, two_ways[0])} could be {small:g} or {large:.0f}"
        if not are_few(len(two_ways), len(rows)):
            raise FileError(table.file, f"{fault}; write it as {large:.0f}, or with a fourth decimal")
        warnings.append(f"{fault}. Cells left out for that: {len(two_ways):,}.")
    return [f"{table.file}: {warning}" for warning in warnings]


def _in_one_unit(table: Table, column: str, rows: np.ndarray, rules: JoinRules) -> tuple[np.ndarray, str]:
    """Give a column's numbers and their unit. Where rows have different units, they are converted to the commonest."""
    numbers = table.numbers(column)
    if unit := table.numerals(column).unit or unit_in(column):
        return numbers, unit
    if (name := _unit_column(table, column)) and rows.size:
        units = rewritten(table.cells(name), [read_unit(text) or unit_in(text) or "" for text in table.distinct(name)])
        counts = units[rows].value_counts().drop("", errors="ignore")
        if counts.any():
            unit = counts.idxmax()
            scales = [conversion(text, unit) if counts.get(text) else (1, 0) for text in units.categories]
            if None in scales:
                raise ask_for(table, name, rows, rules)
            factors, offsets = np.array(scales, float)[units.codes].T
            return numbers * factors + offsets, unit
    for text in table.contents.about.get(column, ()):
        if unit := read_unit(text) or unit_in(text):
            return numbers, unit
    titles = {unit_in(cell) or "" for cells in table.contents.notes for cell in cells}
    concentrations = list(filter(is_concentration, titles))
    return numbers, concentrations[0] if len(concentrations) == 1 and is_general(table, column) else ""


def _unit_column(table: Table, column: str) -> str | None:
    """Find the column with this one's units: it is named after it or beside it, or is the only one, for any value."""
    units = unit_columns(table)
    for name in units:
        described = described_by(table, name, units)
        if column in (neighbour_of(table, name, units) if described is None else described):
            return name
    shared = is_general(table, column) or bool(pollutant_columns(table))
    return units[0] if shared and len(units) == 1 else None
