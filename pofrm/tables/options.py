"""Hold what a user can say about tables, and the errors that ask for it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypeVar, cast

from pydantic import AfterValidator, ConfigDict, ValidationError
from pydantic.dataclasses import dataclass as checked_dataclass

from pofrm.errors import FileError, PofrmError, SettingError
from pofrm.setting import TABLES, declared, setting
from pofrm.tables.zones import parse_zone

DateOrder = Literal["dmy", "mdy"]
Stamps = Literal["instant", "start", "end"]
_Record = TypeVar("_Record", bound="TableOptions")
_AS_TOLD = "As the table tells"


def _known_zone(zone: str) -> str:
    parse_zone(zone)
    return zone


Zone = Annotated[str, AfterValidator(_known_zone)]
STRICT = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


@checked_dataclass(frozen=True, kw_only=True, config=STRICT)
class TableOptions:
    """The settings that say how to read some tables. A fit, new photos and a monitor each have their own."""

    target: str | None = setting(
        "What to predict", "The column or the pollutant that holds the labels or readings.", default=None, value="NAME"
    )
    camera_zone: Zone | None = setting(
        "Camera's time zone",
        "The zone of the camera's clock. A name such as Europe/Rome follows summer time, and UTC+1 does not.",
        default=None,
        value="ZONE",
        unset="Not given",
    )
    where: dict[str, str] = setting(
        "Rows to use",
        "Use only these rows, such as one station's.",
        default={},
        section=TABLES,
        value="COLUMN=VALUE",
        repeats=True,
    )
    unit: str | None = setting(
        "Unit", "The unit of the table's readings.", default=None, section=TABLES, value="UNIT", unset=_AS_TOLD
    )
    table_zone: Zone | None = setting(
        "Table's time zone",
        "The zone of the tables' times. As a flag, FILE=ZONE is for one table.",
        default=None,
        section=TABLES,
        value="ZONE",
        unset="As stated, if at all",
        repeats=True,
    )
    table_zones: dict[str, Zone] = setting(
        "Time zone of each table", "By file, a zone that differs from the rest.", default={}, has_flag=False
    )
    stamps: Stamps | None = setting(
        "A time stamp marks",
        "What a row's time marks. Many agencies write 10:00 for the mean of 09:00 to 10:00.",
        default=None,
        section=TABLES,
        choices={
            "instant": "The moment of the reading",
            "start": "The start of its period",
            "end": "The end of its period",
        },
        unset=_AS_TOLD,
    )
    date_order: DateOrder | None = setting(
        "Date order",
        "How to read dates such as 01/02/2025.",
        default=None,
        section=TABLES,
        choices={"dmy": "Day first: 01/02 is 1 February", "mdy": "Month first: 01/02 is 2 January"},
        unset=_AS_TOLD,
    )

    @property
    def table_options(self) -> "TableOptions":
        """These settings alone, without those that a subclass adds."""
        return TableOptions(**{name: getattr(self, name) for name in declared(TableOptions)})


def checked(record: type[_Record], values: Mapping[str, Any]) -> _Record:
    """Make a record of settings. A bad value raises an error that names its setting."""
    names = declared(cast(Any, record))
    if unknown := [name for name in values if name not in names]:
        raise PofrmError(f"there is no setting {unknown[0]!r}; the settings are {', '.join(names)}")
    try:
        return record(**values)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").replace("Input should be", "must be")
        raise SettingError(str(first["loc"][0]), f"{cause} (given: {str(first['input'])[:60]})") from error


def read_pairs(typed: Mapping[str, Any]) -> dict[str, Any]:
    """Turn `where` and `table_zone` from lists of NAME=VALUE, as flags and cameras files have them, into settings."""
    values = dict(typed)
    if isinstance(values.get("where"), list):
        values["where"] = _rows_to_use(map(str, values["where"]))
    if isinstance(values.get("table_zone"), list):
        zones = list(map(str, values.pop("table_zone")))
        for_all = {zone for zone in zones if "=" not in zone}
        if len(for_all) > 1:
            raise SettingError("table_zone", "name one zone for all tables, or write FILE=ZONE for each")
        if for_all:
            values["table_zone"] = for_all.pop()
        if by_file := dict(zone.rsplit("=", 1) for zone in zones if "=" in zone):
            values["table_zones"] = by_file
    return values


def _rows_to_use(pairs: Iterable[str]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for pair in pairs:
        column, _, value = (part.strip() for part in pair.partition("="))
        if not column or not value:
            raise SettingError("where", f"must be COLUMN=VALUE, such as station=A (given: {pair})")
        if chosen.setdefault(column, value) != value:
            raise SettingError("where", f"gives {column} two values; choose one, or write FILE:{column} for each table")
    return chosen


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
