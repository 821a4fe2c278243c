"""Define and check the settings of a fit. The dashboard, the command line and the model file share their names."""

import json
import re
from collections.abc import Mapping
from dataclasses import field, fields
from datetime import date
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.dataclasses import dataclass

from pofrm.errors import FileError, PofrmError, SettingError
from pofrm.features.channels import CHANNELS
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.recipe import FINE_CHANNELS, PAPER_CROP, WHOLE, Crop, Recipe
from pofrm.tables.dates import parse_hours
from pofrm.tables.headings import name_key
from pofrm.tables.options import TableOptions
from pofrm.tables.zones import parse_zone

MOST_COEFFICIENTS = 3000  # of one model; past it a fit takes minutes and gigabytes
GREY = ("grey",)
COLOUR = ("lightness", "green_red", "blue_yellow", "dark", "contrast", *FINE_CHANNELS)
PRESETS: dict[str, dict[str, Any]] = {
    "standard": {
        "channels": COLOUR,
        "grid": (32, 32),
        "crop": WHOLE,
        "normalise": False,
        "n_basis": (12, 12),
        "n_basis_x": (12, 12),
        "gaps": "conditional",
        "nonlinear": True,
        "auto_gaps": None,
    },
    # The photo study of the paper. It never changes.
    "paper": {
        "channels": GREY,
        "grid": (70, 200),
        "crop": PAPER_CROP,
        "normalise": True,
        "n_basis": (15, 15),
        "n_basis_x": (15, 15),
        "gaps": "observed",
        "nonlinear": False,
        "auto_gaps": False,
    },
}
# For each setting that format 1 lacks, the value that gives its behaviour.
ADDED_SINCE_FORMAT_1: dict[str, Any] = {
    "nonlinear": False,
    "auto_gaps": False,
    "where": {},
    "quantity": None,
    "unit": None,
    "since": None,
    "until": None,
    "camera_zone": None,
    "table_zone": None,
    "table_zones": {},
    "stamps": None,
    "stable_folds": False,
}
_STANDARD_OF_FORMAT_1: dict[str, Any] = {
    "channels": ("lightness", "green_red", "blue_yellow", "dark", "contrast"),
    "grid": (32, 32),
    "crop": (0.0, 0.0, 1.0, 1.0),
    "normalise": False,
    "n_basis": (5, 5),
    "n_basis_x": (8, 8),
    "gaps": "conditional",
}
# By these, "auto" told the targets that it put on a log scale.
_PM25 = re.compile(r"pm[\W_]*2[\W_p]?5(?!\d)", re.I)
_DERIVED = re.compile(
    r"aqi|index|class|categor|label|bucket|band|flag|status|qc|units?$|(?<!concent)(?<!calib)ratio|pm10|^log|^ln"
)
_POLLUTANT = re.compile(r"pm[\W_]*\d|(?<![a-z])(aqi|no[2x]?|so2|o3|co|ozone)(?![a-z])|concentration|[µμu]g", re.I)


def _crop(crop: Crop) -> Crop:
    left, top, right, bottom = crop
    if not (0 <= left <= right - 1e-3 and right <= 1 and 0 <= top <= bottom - 1e-3 and bottom <= 1):
        raise ValueError("must be LEFT,TOP,RIGHT,BOTTOM in fractions from 0 to 1, with left < right and top < bottom")
    return crop


def _channels(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names or not set(names) <= set(CHANNELS):
        raise ValueError(f"must be one or more of {', '.join(CHANNELS)}")
    return tuple(name for name in CHANNELS if name in names)


def _hours(text: str) -> str:
    parse_hours(text)
    return text


def _day(text: str) -> str:
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError as error:
        raise ValueError("must be a date such as 2025-03-31") from error


def _zone(text: str) -> str:
    parse_zone(text)
    return text


def _both_axes(value: Any) -> Any:
    return (value, value) if isinstance(value, int) else value


_Day = Annotated[str, AfterValidator(_day)]
_Zone = Annotated[str, AfterValidator(_zone)]
_Side = Annotated[int, Field(ge=8, le=256)]
_Size = Annotated[int, Field(ge=4, le=30)]
_Sizes = Annotated[tuple[_Size, _Size], BeforeValidator(_both_axes)]


@dataclass(frozen=True, config=ConfigDict(extra="forbid", allow_inf_nan=False))
class Settings:
    """All that a fit can be told.

    Make one with `Settings.make`, which fills in the preset. docs/commands.md explains each field.
    """

    preset: Literal["standard", "paper"]
    channels: Annotated[tuple[str, ...], AfterValidator(_channels)]
    grid: Annotated[tuple[_Side, _Side], BeforeValidator(_both_axes)]
    crop: Annotated[Crop, AfterValidator(_crop)]
    normalise: bool
    n_basis: _Sizes
    n_basis_x: _Sizes  # for smoothing the channels, which a nonlinear model does without
    gaps: Literal["conditional", "observed"]
    nonlinear: bool
    auto_gaps: bool | None  # None finds obstructions for a fixed camera, and not for hand-held photos
    no_station: bool = False  # a model of haze alone, which needs no readings
    second_look: bool = False  # a pretrained encoder warns of smoke and smog
    sky: bool = False
    mask: tuple[dict[str, Any], ...] = ()
    random_gaps: Annotated[float, Field(ge=0, le=0.9)] = 0.0
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0

    target: str | None = None
    where: dict[str, str] = field(default_factory=dict)  # by column, the value of the rows to use
    quantity: str | None = None
    unit: str | None = None
    above: float | None = None
    classes: tuple[str, ...] = ()
    scale: Literal["auto", "log", "linear"] = "auto"
    covariates: tuple[str, ...] = ()
    hours: Annotated[str, AfterValidator(_hours)] | None = None
    since: _Day | None = None
    until: _Day | None = None
    camera_zone: _Zone | None = None
    table_zone: _Zone | None = None
    table_zones: dict[str, _Zone] = field(default_factory=dict)  # by table, where it is not `table_zone`
    stamps: Literal["instant", "start", "end"] | None = None
    clock_offset: float = 0.0
    tolerance: Annotated[float, Field(ge=0)] = 30.0
    date_order: Literal["dmy", "mdy"] | None = None
    relabel: dict[str, str] = field(default_factory=dict)
    exclude: tuple[str, ...] = ()

    validate: Literal["auto", "random", "day", "forward", "none"] = "auto"
    group: str | None = None
    site: str | None = None
    folds: Annotated[int, Field(ge=2, le=1000)] | None = None
    stable_folds: bool = True  # a day keeps its fold when other photos come or go
    threshold: Annotated[float, Field(gt=0, lt=1)] = 0.5
    index: Literal["us", "india", "europe"] = "us"

    @classmethod
    def make(cls, values: Mapping[str, Any] | None = None, /, **changes: Any) -> "Settings":
        """Make settings from a preset (standard by default) and changes. A bad value raises PofrmError."""
        given = {**(values or {}), **changes}
        preset = PRESETS.get(str(given.setdefault("preset", "standard")), PRESETS["standard"])
        try:
            settings = _adapter.validate_python(preset | given)
        except ValidationError as error:
            raise _explain(error) from error
        settings.strokes  # noqa: B018 (reading them checks them)
        return settings

    @classmethod
    def from_file(cls, data: bytes, file: str) -> "Settings":
        """Read settings from the bytes of a JSON file."""
        try:
            values = json.loads(data)
        except (ValueError, RecursionError) as error:
            raise FileError(file, f"is not a JSON file of settings ({error})") from error
        if not isinstance(values, dict):
            raise FileError(file, 'must hold one JSON object, such as {"preset": "paper"}')
        try:
            return cls.make(from_file_of_format_1(values) if is_file_of_format_1(values) else values)
        except PofrmError as error:
            raise FileError(file, str(error)) from error

    def change(self, **changes: Any) -> "Settings":
        """Copy with changes. Another preset resets what presets set, but keeps the user's crop or choice of grey."""
        values = self.to_json()
        if changes.get("preset", self.preset) != self.preset:
            preset = PRESETS[self.preset]
            chosen = {"crop": self.crop != preset["crop"], "channels": self.channels == GREY != preset["channels"]}
            values = {name: value for name, value in values.items() if name not in preset or chosen.get(name)}
        return self.make(values, **changes)

    def to_json(self) -> dict[str, Any]:
        """Give every setting by its name."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def to_file(self) -> bytes:
        """Give the bytes of a JSON file that `from_file` reads."""
        return json.dumps(self.to_json(), indent=1).encode()

    def departures(self) -> dict[str, Any]:
        """Give the settings that differ from the bare preset."""
        bare = self.make(preset=self.preset).to_json()
        return {name: value for name, value in self.to_json().items() if value != bare[name]}

    @property
    def recipe(self) -> Recipe:
        return Recipe(self.channels, self.grid, self.crop, self.normalise, self.sky)

    @property
    def table_options(self) -> TableOptions:
        """The settings that say how tables are read."""
        return TableOptions(**{each.name: getattr(self, each.name) for each in fields(TableOptions)})

    @property
    def summary_basis(self) -> tuple[int, int]:
        """The basis functions by which a photo is summarised."""
        return self.n_basis if self.nonlinear else self.n_basis_x

    @cached_property
    def strokes(self) -> tuple[Stroke, ...]:
        """The mask for all photos."""
        return tuple(map(Stroke.from_json, self.mask))


_adapter = TypeAdapter(Settings)


def _explain(error: ValidationError) -> PofrmError:
    first = error.errors()[0]
    name = first["loc"][0] if first["loc"] else "settings"
    if first["type"] == "unexpected_keyword_argument":
        known = ", ".join(each.name for each in fields(Settings))
        return PofrmError(f"there is no setting {name!r}; the settings are {known}")
    cause = first["msg"].removeprefix("Value error, ").replace("Input should be", "must be")
    return SettingError(str(name), f"{cause} (given: {str(first['input'])[:60]})")


def from_format_1(values: Mapping[str, Any]) -> dict[str, Any]:
    """Complete the settings of the first release. They may be empty, if they were never changed."""
    preset = _STANDARD_OF_FORMAT_1 if values.get("preset", "standard") == "standard" else {}
    return preset | ADDED_SINCE_FORMAT_1 | dict(values)


def is_file_of_format_1(values: Mapping[str, Any]) -> bool:
    """Tell whether the first release saved these settings.

    A saved file names every setting of its day. A file that names only some means today's preset.
    """
    return values.keys() >= {*_STANDARD_OF_FORMAT_1, "preset", "scale"} and not values.keys() & ADDED_SINCE_FORMAT_1


def from_file_of_format_1(values: Mapping[str, Any]) -> dict[str, Any]:
    """Complete the first release's settings file. Its scale is spelt out, as the rule behind "auto" has changed."""
    upgraded, target = from_format_1(values), values.get("target")
    if values["scale"] == "auto" and isinstance(target, str):
        upgraded["scale"] = "log" if _was_on_log_scale(target) else "linear"
    return upgraded


def _was_on_log_scale(target: str) -> bool:
    if _PM25.search(target.translate(str.maketrans("₂₅", "25"))) and not _DERIVED.search(name_key(target)):
        return True
    return bool(_POLLUTANT.search(target)) and not re.match("log|ln", target, re.I)
