"""Find where a table holds what a name asks for: under a heading, or in the rows of one pollutant."""

import re
from dataclasses import dataclass

from pofrm.errors import FileError
from pofrm.tables.headings import bare_key, name_key, quoted, some_of, statistic_words
from pofrm.tables.meaning.columns import (
    file_name_quantity,
    is_general,
    measure_columns,
    pollutant_columns,
    stated_quantity,
)
from pofrm.tables.options import Choice, ChoiceNeeded, JoinRules
from pofrm.tables.quantities import OTHER, QUANTITIES, quantity_key
from pofrm.tables.table import Table

COLUMN = "column"  # what `where` calls the choice between columns, as in a table with one for each station


@dataclass(frozen=True)
class VariableLocation:
    """Where a variable is: in one of `columns`, and in the rows of `pollutant`, if that is set."""

    name: str
    columns: tuple[str, ...]
    pollutant: tuple[str, str] | None = None  # a column and its value


def is_called(table: Table, name: str) -> bool:
    """Whether a name is the table's, with or without its folders."""
    own, name = (text.replace("\\", "/").removeprefix("./").casefold() for text in (table.file, name.strip()))
    return own == name or own.endswith(f"/{name}") or name.endswith(f"/{own}")


def look_up(table: Table, name: str) -> VariableLocation | None:
    """Find a variable by its heading, the rest of its header, its pollutant's name, or its quantity.

    A name that is no known quantity also finds the headings that start with it.
    """
    if columns := table.named(name):
        return VariableLocation(table.find(name), tuple(columns))
    key = name_key(name)
    if not key:
        return None
    if columns := [column for column in measure_columns(table) if key in map(name_key, _about(table, column))]:
        return VariableLocation(name, tuple(columns))
    quantity = _plain_quantity(name)
    if location := _as_pollutant(table, key, quantity):
        return location
    measures = measure_columns(table)
    starting = [column for column in measures if re.match(rf"{re.escape(name)}(?![^\W_]|\.\d)", column, re.I)]
    if quantity == OTHER:
        columns = starting
    else:
        columns = [column for column in measures if quantity_key(column) == quantity]
        columns = [column for column in columns if statistic_words(column) == statistic_words(name)] or columns
    if len(columns) == 1:
        return VariableLocation(columns[0], tuple(columns))
    if not columns and quantity != OTHER:
        unnamed = [column for column in measures if quantity_key(column) == OTHER]
        stated = {column: stated_quantity(table, column) for column in unnamed}
        columns = [column for column in unnamed if stated[column] == quantity]
        if set(stated.values()) == {OTHER}:
            columns = [column for column in unnamed if file_name_quantity(table, column) == quantity]
    return VariableLocation(name, tuple(columns)) if columns else None


def _about(table: Table, column: str) -> tuple[str, ...]:
    return table.contents.about.get(column, ())


def _plain_quantity(name: str) -> str:
    """Tell the quantity of `pm25` or `Humidity (%)`. A name that says more, such as `temp_max`, has none."""
    quantity = quantity_key(name)
    if quantity == OTHER:
        return OTHER
    one_word = not re.search(r"[\s_-]\D", re.sub(r" ?[(\[].*", "", name))
    return quantity if one_word or bare_key(name) == name_key(QUANTITIES[quantity].title) else OTHER


def _as_pollutant(table: Table, key: str, quantity: str) -> VariableLocation | None:
    measures = measure_columns(table)
    holders = [column for column in measures if is_general(table, column)]
    plain = [column for column in holders if bare_key(column) in ("value", "valeur", "valor", "valore", "wert")]
    holders = plain or holders or [column for column in measures if quantity_key(column) == OTHER]
    for column in pollutant_columns(table) if holders else ():
        texts = table.distinct(column).tolist()
        values = [text for text in texts if name_key(text) == key]
        values = values or [text for text in texts if quantity != OTHER and quantity_key(text) == quantity]
        values = [text for text in values if not statistic_words(text)] or values
        if len(values) > 1:
            raise FileError(table.file, f"its column {column} has {some_of(values)}; name one", setting="target")
        if values:
            return VariableLocation(values[0], tuple(holders), (column, values[0]))
    return None


def names_column(table: Table, column: str, value: str) -> bool:
    """Whether a value of `where` is a column's heading, or stands in another row of its header."""
    return name_key(value) in map(name_key, (column, *_about(table, column)))


def choose_column(table: Table, location: VariableLocation, rules: JoinRules) -> tuple[str, list[Choice]]:
    """Choose among several columns the one that a value of `where` names, or ask for that."""
    if len(location.columns) == 1:
        return location.columns[0], []
    for where in (rules.options.where, rules.preferred):
        for key, value in where.items():
            chosen = [column for column in location.columns if names_column(table, column, value)]
            if len(chosen) == 1 and not table.named(key):
                return chosen[0], [Choice(key, location.columns)]
    taken = COLUMN in rules.options.where
    key = f"{table.file}:{COLUMN}" if taken else COLUMN
    reason = f"{quoted(location.name)} could be the column {some_of(list(location.columns))}"
    raise ChoiceNeeded(table.file, f"{reason}; choose one, such as {key}={location.columns[0]}", key, location.columns)
