"""Declare the settings of one camera's monitor: the flags of `pofrm watch`, and the keys of a cameras file."""

import unicodedata
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator
from pydantic.dataclasses import dataclass

from pofrm.setting import ALERTS, LABELS_HELP, REFITS, RUNNING, declared, setting
from pofrm.tables.options import STRICT, TableOptions, Zone


def as_list(value: object) -> object:
    """Take one text for a list of it."""
    return [value] if isinstance(value, str) else value


def _not_empty(path: str) -> str:
    if not path.strip():
        raise ValueError("is empty; name a file or a folder")  # or it would mean the working folder
    return path


_Path = Annotated[str, AfterValidator(_not_empty)]


@dataclass(frozen=True, kw_only=True, config=STRICT, repr=False)
class MonitorSettings(TableOptions):
    """All that a monitor is told about one camera."""

    model: _Path = setting("Model", "A .pofrm file. It is read again when it changes.", has_flag=False)
    source: _Path = setting("Camera", "Where the frames arrive, or the camera's address.", has_flag=False)
    name: str = setting(
        "The camera's name", "The camera's name, for the public page and now.json.", default="", value="TEXT"
    )
    folder: str | None = setting(
        "Folder", "In a network's output. By default it is made from the name.", default=None, has_flag=False
    )
    labels: Annotated[list[_Path], BeforeValidator(as_list)] = setting(
        "Tables", LABELS_HELP, default=[], value="FILE|DIR|URL", repeats=True
    )
    camera_zone: Zone | Literal[""] | None = setting(
        declared(TableOptions)["camera_zone"].title,
        'The zone of the camera\'s clock, such as Europe/Rome. The series remembers it, until you give "".',
        default=None,
        value="ZONE",
        unset="The model's, or else this computer's",
    )
    every: float | None = setting(
        "Pause between looks",
        "The pause between looks. Default: 0.5 for a folder, 300 for an address.",
        default=None,
        gt=0,
        le=86_400,
        value="SECONDS",
    )
    limit: str | None = setting(
        "Limit", "Alert beyond this. Default: the usual daily limit.", default=None, section=ALERTS, value="VALUE|CLASS"
    )
    notify: Annotated[list[str], BeforeValidator(as_list)] = setting(
        "Send the alerts to",
        "Send alerts to this Apprise address: e-mail, chat or a webhook.",
        default=[],
        section=ALERTS,
        value="ADDRESS",
        repeats=True,
    )
    refit: bool = setting(
        "Refit by itself as readings come in",
        "Fit the model again as readings come in. A new one takes over if it does no worse, or after drift.",
        default=False,
        section=REFITS,
    )
    archive: _Path | None = setting(
        "Archive",
        "The model's training photos, if they have moved since the fit.",
        default=None,
        section=REFITS,
        value="DIR",
    )
    jobs: int = setting(
        "Processes", "The most processes to use; -1 for one per core.", default=1, section=RUNNING, value="N"
    )

    def __repr__(self) -> str:
        return f"<the settings of {self.name!r}>"  # the others may hold passwords

    @property
    def table_options(self) -> TableOptions:
        """The settings for the tables. The camera's zone is the series' business."""
        return TableOptions(**{name: getattr(self, name) for name in declared(TableOptions) if name != "camera_zone"})

    @property
    def folder_name(self) -> str:
        """The name of the camera's folder in a network's output."""
        return folder_name(self.folder or self.name)


def folder_name(name: str) -> str:
    """Make a folder's name from a camera's: in lower case, with a hyphen for all but letters and digits."""
    signs = unicodedata.normalize("NFC", name.lower())
    kept = "".join(sign if unicodedata.category(sign)[0] in "LMN" or sign == "_" else " " for sign in signs)
    return "-".join(kept.split())[:60]
