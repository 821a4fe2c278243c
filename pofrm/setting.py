"""Declare a setting once, with its default, bounds, title and help. Flags, files and widgets all come from that."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

# The sections of `--help`, in their order.
PHOTOS = "Which photos to use"
TABLES = "How to read the tables"
TARGET = "What to predict"
GAPS = "What to leave out of each photo"
TEST = "How the model is tested"
MODEL = "The model"
ALERTS = "Alerts"
REFITS = "Refits"
RUNNING = "Running"
SECTIONS = (PHOTOS, TABLES, TARGET, GAPS, TEST, MODEL, ALERTS, REFITS, RUNNING)
LABELS_HELP = "A table of labels or readings, a folder of them, the address of a published table, or openaq:SENSOR."


@dataclass(frozen=True)
class Setting:
    """All that people are told of one setting."""

    title: str
    help: str
    section: str | None = None  # None puts its flag among the first
    value: str = ""  # what stands for its value in `--help`, such as ZONE
    choices: Mapping[Any, str] = field(default_factory=dict)  # the title of each
    unset: str = ""  # what None means
    has_flag: bool = True
    repeats: bool = False  # whether its flag can be given several times
    off_flag: str = ""  # of a switch, if it is not --no-NAME
    bounds: Mapping[str, float] = field(default_factory=dict)  # by pydantic's names: ge, gt, le and lt
    name: str = ""
    kind: type = str
    default: Any = None


def setting(title: str, help: str, *, default: Any = MISSING, **more: Any) -> Any:
    """Declare a field of a pydantic dataclass as a setting. `more` are fields of `Setting`, or bounds such as `ge`."""
    bounds: dict[str, Any] = {key: more.pop(key) for key in ("ge", "gt", "le", "lt") if key in more}
    metadata = {"setting": Setting(title, help, bounds=bounds, default=default, **more), **bounds}
    if isinstance(default, dict | list):
        return field(default_factory=type(default), metadata=metadata)
    return field(default=default, metadata=metadata)


@cache
def declared(record: Any) -> dict[str, Setting]:
    """List the settings of a dataclass, by name."""
    annotations, settings = get_type_hints(record), {}
    for each in fields(record):
        own, annotation = each.metadata["setting"], _without_none(annotations[each.name])
        if get_origin(annotation) is Literal:
            choices = {choice: own.choices.get(choice, choice) for choice in get_args(annotation)}
            own, annotation = replace(own, choices=choices, value="|".join(choices)), str
        settings[each.name] = replace(own, name=each.name, kind=get_origin(annotation) or annotation)
    return settings


def flag(name: str) -> str:
    """Give a setting's flag on the command line."""
    return "--" + name.replace("_", "-")


def _without_none(annotation: Any) -> Any:
    if get_origin(annotation) in (Union, UnionType):
        return next(each for each in get_args(annotation) if each is not NoneType)
    return annotation
