"""What a fit was made from, to tell later whether its results are stale."""

import json
from dataclasses import dataclass

from pofrm.analysis.settings import Settings
from pofrm.workspace.labels import LABELLING

# These are read from the table with the labels, but to a user they are settings of the model.
_OF_THE_MODEL = ("site", "group", "covariates")


@dataclass(frozen=True)
class FitState:
    """The photos, tables, masks and settings at the time of a fit.

    The settings are kept whole, never as a hash, so that one that is added later has the same value on both sides.
    """

    photos: str
    tables: str | None
    table_files: tuple[str, ...]
    masks: str
    settings: Settings
    outdated: tuple[str, ...] = ()  # the parts that had already changed when the workspace was upgraded

    @classmethod
    def from_text(cls, text: str) -> "FitState | None":
        """Read a stored state. A model that was loaded from a file has none."""
        values = json.loads(text)
        if values is None:
            return None
        return cls(
            photos=values["photos"],
            tables=values["tables"],
            table_files=tuple(values["table_files"]),
            masks=values["masks"],
            settings=Settings.make(values["settings"]),
            outdated=tuple(values["outdated"]),
        )

    def to_text(self) -> str:
        """Write the state as JSON, to be stored."""
        return json.dumps(vars(self) | {"settings": self.settings.to_json()})

    def changes(self, now: "FitState") -> list[str]:
        """Name those of "photos", "labels", "masks" and "settings" that differ now."""
        before, after = self.settings.to_json(), now.settings.to_json()
        differing = {name for name in before if before[name] != after[name]} - {"threshold"}  # it needs no refit
        labelling = set(LABELLING) - set(_OF_THE_MODEL)
        differs = {
            "photos": self.photos != now.photos,
            "labels": self.tables != now.tables or bool(differing & labelling),
            "masks": self.masks != now.masks,
            "settings": bool(differing - labelling),
        }
        return [part for part, changed in differs.items() if changed or part in self.outdated]
