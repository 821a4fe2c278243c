"""The flags that say which tables to read and how, shared by every command that joins photos to readings."""

from typing import Annotated, Any, Literal

from typer import Option

from pofrm.commands.sections import PHOTOS, TABLES
from pofrm.errors import SettingError
from pofrm.tables.options import TableOptions


def option(metavar: str, text: str, section: str | None = None) -> Any:
    """Declare a flag that takes a value. Without a `section`, `--help` lists it among the first."""
    return Option(metavar=metavar, help=text, show_default=False, rich_help_panel=section)


def toggle(flags: str, text: str, section: str | None = None) -> Any:
    """Declare a flag that takes no value, such as `--sky/--no-sky`."""
    return Option(flags, help=text, show_default=False, rich_help_panel=section)


Labels = Annotated[
    list[str] | None,  # a Path would lose the // of an address
    option(
        "FILE|DIR|URL",
        "A table of labels or readings, a folder of them, the address of a published table, or openaq:SENSOR. "
        "Can be repeated.",
    ),
]
Target = Annotated[str | None, option("NAME", "The column or the pollutant that holds the labels or readings.")]
Unit = Annotated[str | None, option("UNIT", "The unit of the table's readings. Default: from the table.", TABLES)]
Where = Annotated[
    list[str] | None, option("COLUMN=VALUE", "Use only these rows, such as one station's. Can be repeated.", TABLES)
]
CameraZone = Annotated[str | None, option("ZONE", "The zone of the camera's clock, such as Europe/Rome or UTC+1.")]
TableZone = Annotated[
    list[str] | None,
    option("ZONE", "The zone of the tables' times. FILE=ZONE is for one table, and can be repeated.", TABLES),
]
Stamps = Annotated[
    Literal["instant", "start", "end"] | None,
    option("instant|start|end", "What a row's time marks. Default: from the table.", TABLES),
]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, option("dmy|mdy", "How to read dates such as 01/02/2025.", TABLES)]
Since = Annotated[str | None, option("DATE", "Use only photos of this day and later.", PHOTOS)]
Until = Annotated[str | None, option("DATE", "Use only photos up to and including this day.", PHOTOS)]


def table_options(
    *,
    where: list[str] | None,
    camera_zone: str | None,
    table_zone: list[str] | None,
    stamps: Stamps,
    date_order: DateOrder,
    target: str | None = None,
    unit: str | None = None,
) -> TableOptions:
    """Gather the flags on tables into one record."""
    for_all = {zone for zone in table_zone or () if "=" not in zone}
    if len(for_all) > 1:
        raise SettingError("table_zone", "name one zone for all tables, or write FILE=ZONE for each")
    return TableOptions(
        target=target,
        unit=unit,
        where=_rows_to_use(where or []),
        camera_zone=camera_zone,
        table_zone=next(iter(for_all), None),
        table_zones=dict(zone.rsplit("=", 1) for zone in table_zone or () if "=" in zone),
        stamps=stamps,
        date_order=date_order,
    )


def _rows_to_use(pairs: list[str]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for pair in pairs:
        column, _, value = (part.strip() for part in pair.partition("="))
        if not column or not value:
            raise SettingError("where", f"must be COLUMN=VALUE, such as station=A (given: {pair})")
        if chosen.setdefault(column, value) != value:
            raise SettingError("where", f"gives {column} two values; choose one, or write FILE:{column} for each table")
    return chosen
