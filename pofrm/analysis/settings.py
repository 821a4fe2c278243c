"""Define and check the settings of a fit. The dashboard, the command line and the model file share their names."""

import json
from collections.abc import Mapping
from dataclasses import fields
from datetime import date
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field
from pydantic.dataclasses import dataclass

from pofrm.errors import FileError, PofrmError
from pofrm.features.channels import CHANNELS
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.recipe import FINE_CHANNELS, PAPER_CROP, WHOLE, Crop, Recipe
from pofrm.setting import GAPS, MODEL, PHOTOS, TABLES, TARGET, TEST, declared, setting
from pofrm.tables.aqi import INDEXES
from pofrm.tables.dates import parse_hours
from pofrm.tables.options import STRICT, TableOptions, checked

MOST_COEFFICIENTS = 3000  # of one model; past it a fit takes minutes and gigabytes
SIDES, BASIS_SIZES = (8, 256), (4, 30)  # the least and the most along an axis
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
_RETIRED = ("stable_folds",)  # stored settings may name them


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


def _day(day: object) -> str:
    try:
        return date.fromisoformat(str(day).removesuffix(" 00:00:00")).isoformat()
    except ValueError as error:
        raise ValueError("must be a date such as 2025-03-31") from error


def _four_sides(sides: Any) -> Any:
    if isinstance(sides, list | tuple) and len(sides) != 4:
        raise ValueError("needs four fractions, LEFT,TOP,RIGHT,BOTTOM, such as 0,0,1,0.5")
    return sides


def _both_axes(size: Any) -> Any:
    """Take a single size for both axes."""
    sizes = list(size) if isinstance(size, list | tuple) else [size]
    return sizes * 2 if len(sizes) == 1 else sizes


_Day = Annotated[str, BeforeValidator(_day)]
_Side = Annotated[int, Field(ge=SIDES[0], le=SIDES[1])]
_Size = Annotated[int, Field(ge=BASIS_SIZES[0], le=BASIS_SIZES[1])]
_Sizes = Annotated[tuple[_Size, _Size], BeforeValidator(_both_axes)]


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Settings(TableOptions):
    """All that a fit can be told. Make one with `Settings.make`, which takes those with no default from the preset."""

    no_station: bool = setting(
        "Haze alone, with no station",
        "Measure haze alone, which needs no readings.",
        default=False,
        off_flag="--with-station",
    )
    second_look: bool = setting(
        "Second look for smoke",
        "Warn of smoke and smog with a pretrained network. It needs the extra `vision`, and downloads 813 MB once.",
        default=False,
    )

    hours: Annotated[str, AfterValidator(_hours)] | None = setting(
        "Use only these hours",
        "Use only photos taken in these hours, such as 8-17.",
        default=None,
        section=PHOTOS,
        value="8-17",
        unset="All",
    )
    since: _Day | None = setting(
        "First day", "Use only photos of this day and later.", default=None, section=PHOTOS, value="DATE"
    )
    until: _Day | None = setting(
        "Last day", "Use only photos up to and including this day.", default=None, section=PHOTOS, value="DATE"
    )
    exclude: tuple[str, ...] = setting(
        "Excluded photos", "The files to leave out.", default=(), section=PHOTOS, has_flag=False
    )

    quantity: str | None = setting(
        "Quantity", "What the target measures, such as pm2.5 or visibility.", default=None, section=TABLES, value="NAME"
    )
    clock_offset: float = setting(
        "Clock offset, hours",
        "Hours to add to the camera's clock, if it was set wrongly.",
        default=0.0,
        section=TABLES,
        value="HOURS",
    )
    tolerance: float = setting(
        "Nearest reading within, minutes",
        "How far a reading may be from its photo.",
        default=30.0,
        ge=0.0,
        section=TABLES,
        value="MINUTES",
    )

    above: float | None = setting(
        "Cut into two classes at",
        "Photos above this value form one class, and the others a second.",
        default=None,
        section=TARGET,
        value="VALUE",
        unset="No: keep the number",
    )
    classes: tuple[str, ...] = setting(
        "Class order",
        "The classes, from clean to polluted. It also makes classes of a numeric column.",
        default=(),
        section=TARGET,
        value="A,B,...",
    )
    relabel: dict[str, str] = setting(
        "Labels set by hand", "By file, a label or a reading that beats all others.", default={}, has_flag=False
    )
    scale: Literal["auto", "log", "linear"] = setting(
        "Scale",
        "The scale on which a number is modelled. Automatic is logarithmic for pollutants, indexes and visibility.",
        default="auto",
        section=TARGET,
        choices={"auto": "Automatic", "log": "Logarithmic", "linear": "Linear"},
    )
    threshold: float = setting(
        "Threshold",
        "Of two classes, predict the last above this probability.",
        default=0.5,
        gt=0,
        lt=1,
        section=TARGET,
        value="P",
    )
    index: Literal["us", "india", "europe"] = setting(
        "Air quality index",
        "The index that gives PM2.5 its class.",
        default="us",
        section=TARGET,
        choices={name: index.title for name, index in INDEXES.items()},
    )

    crop: Annotated[Crop, BeforeValidator(_four_sides), AfterValidator(_crop)] = setting(
        "Crop", "The part to use, in fractions of the upright photo.", section=GAPS, value="LEFT,TOP,RIGHT,BOTTOM"
    )
    view_crops: dict[str, Annotated[Crop, AfterValidator(_crop)]] = setting(
        "Crop of each view",
        "Crops that follow the scene of the photo that they were drawn on.",
        default={},
        section=GAPS,
        has_flag=False,
    )
    mask: tuple[dict[str, Any], ...] = setting(
        "Mask for all photos", "Strokes, as the dashboard paints them.", default=(), section=GAPS, has_flag=False
    )
    sky: bool = setting("Find the sky in each photo", "Mask all but the sky.", default=False, section=GAPS)
    auto_gaps: bool | None = setting(
        "Find obstructions",
        "Count a bird, a branch or a drop in front of the lens as a gap, with no painting.",
        section=GAPS,
        choices={None: "For a fixed camera", True: "Always", False: "Never"},
    )
    random_gaps: float = setting(
        "Random gaps",
        "Hide a random box of this share in each training photo, such as 0.1.",
        default=0.0,
        ge=0.0,
        le=0.9,
        section=GAPS,
        value="SHARE",
    )

    validate: Literal["auto", "forward", "day", "random", "none"] = setting(
        "What to hold out",
        "Scores come from photos that the model has not seen. Photos of one day are alike, so they stay together.",
        default="auto",
        section=TEST,
        choices={
            "auto": "Whole days, or look-alike photos (recommended)",
            "forward": "Later days, from the earlier ones",
            "day": "One day at a time (slower)",
            "random": "Random photos (flatters the model)",
            "none": "Nothing: skip the validation",
        },
    )
    group: str | None = setting(
        "Hold out by",
        "Hold out each value of this column, such as the site.",
        default=None,
        section=TEST,
        value="COLUMN",
    )
    site: str | None = setting(
        "Column that names the place",
        "The baseline may know each place's usual air, so that photos get no credit for showing the place.",
        default=None,
        section=TEST,
        value="COLUMN",
        unset="Guessed",
    )
    folds: int | None = setting(
        "Folds",
        "There are five, or one for each day or group that you name.",
        default=None,
        ge=2,
        le=1000,
        section=TEST,
        value="N",
        unset="Automatic",
    )
    seed: int = setting(
        "Seed", "For random gaps, folds and the bootstrap.", default=0, ge=0, le=2**32 - 1, section=TEST, value="N"
    )

    preset: Literal["standard", "paper"] = setting(
        "Preset",
        "It fills in the settings that have no default. The paper's never changes.",
        default="standard",
        section=MODEL,
        choices={"standard": "Standard", "paper": "Paper"},
    )
    covariates: tuple[str, ...] = setting(
        "Extra columns",
        "Readings that the model may use beside each photo, such as humidity. New photos need them too.",
        default=(),
        section=MODEL,
        value="A,B,...",
        unset="None: photos alone",
    )
    nonlinear: bool = setting(
        "Nonlinear term", "Let a cue count differently in different light, as by day and by night.", section=MODEL
    )
    gaps: Literal["conditional", "observed"] = setting(
        "Gap mode",
        "What a gap counts as.",
        section=MODEL,
        choices={"conditional": "Fill with what is expected", "observed": "Skip them, as the paper does"},
    )
    channels: Annotated[tuple[str, ...], AfterValidator(_channels)] = setting(
        "Channels",
        "What is measured in the photo, such as lightness,dark,contrast. Each has its own β.",
        section=MODEL,
        value="A,B,...",
        choices={name: channel.title for name, channel in CHANNELS.items()},
    )
    n_basis: _Sizes = setting(
        "Detail of β", "The basis functions of β along each axis.", section=MODEL, value="N|ROWS,COLUMNS"
    )
    n_basis_x: _Sizes = setting(
        "Detail of the summary",
        "The basis functions that smooth each photo. A model with the nonlinear term uses those of β.",
        section=MODEL,
        has_flag=False,
    )
    grid: Annotated[tuple[_Side, _Side], BeforeValidator(_both_axes)] = setting(
        "Grid", "The rows and columns of cells.", section=MODEL, has_flag=False
    )
    normalise: bool = setting(
        "Normalised brightness",
        "Divide grey by the largest unmasked value of the uncropped photo.",
        section=MODEL,
        has_flag=False,
    )

    @classmethod
    def make(cls, values: Mapping[str, Any] | None = None, /, **changes: Any) -> "Settings":
        """Make settings from a preset (standard by default) and changes. A bad value raises PofrmError."""
        given = {name: value for name, value in {**(values or {}), **changes}.items() if name not in _RETIRED}
        preset = PRESETS.get(str(given.setdefault("preset", "standard")), PRESETS["standard"])
        settings = checked(cls, preset | given)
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
            return cls.make(values)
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
    def summary_basis(self) -> tuple[int, int]:
        """The basis functions by which a photo is summarised."""
        return self.n_basis if self.nonlinear else self.n_basis_x

    @cached_property
    def strokes(self) -> tuple[Stroke, ...]:
        """The mask for all photos."""
        return tuple(map(Stroke.from_json, self.mask))


def title(name: str) -> str:
    """Give a setting's title in the dashboard and the report."""
    settings = declared(Settings)
    return settings[name].title if name in settings else {"labels": "Tables"}.get(name, name.capitalize())
