"""Hold what a user can say about tables, and the errors that ask for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from pofrm.errors import FileError

DateOrder = Literal["dmy", "mdy"]
Stamps = Literal["instant", "start", "end"]


@dataclass(frozen=True)
class TableOptions:
    """How to read some tables. The fields are the settings of the same names, and None leaves it to the table."""

    target: str | None = None
    unit: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    camera_zone: str | None = None
    table_zone: str | None = None
    table_zones: Mapping[str, str] = field(default_factory=dict)
    stamps: Stamps | None = None
    date_order: DateOrder | None = None


@dataclass(frozen=True)
class JoinRules:
    """All that a join follows: the options for the tables, and what is known of the camera and of an earlier fit."""

    options: TableOptions = field(default_factory=TableOptions)
    tolerance: float = 30.0  # the most minutes between a photo and its reading
    preferred: Mapping[str, str] = field(default_factory=dict)  # like `where`, but only for tables with this value
    may_differ: tuple[str, ...] = ()  # columns of places that are meant to have several values
    clock_is_local: bool = True  # not so for photos that are named in UTC, while the camera's zone is not known
    is_preview: bool = False  # whether to go on without a zone that is needed, and only warn
    fitted: TableOptions = field(default_factory=TableOptions)  # how the tables of the model's fit were read
    fitted_names: tuple[str, ...] = ()  # the headings of that fit's target and covariates
    clock_is_set: bool = False  # whether a clock offset has brought the camera to the tables' clock

    def __hash__(self) -> int:
        return hash(repr(self))  # a table remembers its joins by their rules, and mappings have no hash


@dataclass(frozen=True)
class VariableSpec:
    """The column or pollutant to join, as a target or a covariate."""

    name: str
    quantity: str | None = None  # what it measures, by which it is found under another name
    stated_unit: str | None = None  # the unit that the table is in, whatever it says
    unit: str | None = None  # the unit to convert it to
    is_covariate: bool = False


@dataclass(frozen=True)
class Choice:
    """A choice that `where` has made: `where[column]` could be any of `values`."""

    column: str
    values: tuple[str, ...]


class ChoiceNeeded(FileError):
    """The rows are of several stations, instruments or pollutants. `where[column]` must be one of `values`."""

    def __init__(self, file: str, reason: str, column: str, values: Sequence[str]) -> None:
        super().__init__(file, reason, setting="where")
        self.args = (file, reason, column, values)
        self.column = column
        self.values = tuple(values)


class NoSuchColumn(FileError):
    """No table has a column or a pollutant of the name that was asked for."""


class AmbiguousDates(FileError):
    """Nothing in a table tells whether 01/02/2025 is in February or in January."""
