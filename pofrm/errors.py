"""The errors and the warning that are meant for users."""

from collections.abc import Callable

Namer = Callable[[str], str]  # from a setting's name to what its reader calls it: a flag, or a control's title


class PofrmError(ValueError):
    """Bad input. The message is one line that names the file or covariate, and the cause.

    Attributes
    ----------
    setting : str or None
        The setting that is at fault, or that would mend the input.
    """

    setting: str | None = None

    def worded(self, name: Namer) -> str:
        """The message, with its setting called what `name` calls it."""
        return str(self)


class PofrmWarning(UserWarning):
    """The work ended with finite numbers, but they need care."""


class SettingError(PofrmError):
    """A setting that cannot be used as it is."""

    setting: str

    def __init__(self, setting: str, reason: str) -> None:
        super().__init__(setting, reason)
        self.setting = setting
        self.reason = reason

    def worded(self, name: Namer) -> str:
        """Word the message, with the setting called what `name` calls it."""
        return f"{name(self.setting)}: {self.reason}"

    def __str__(self) -> str:
        return self.worded(str)


class FileError(PofrmError):
    """A file that cannot be used. Keeps the name and the reason apart, for lists of skipped files."""

    def __init__(self, file: str, reason: str, setting: str | None = None) -> None:
        super().__init__(file, reason, setting)
        self.file = file
        self.reason = reason
        self.setting = setting

    def worded(self, name: Namer) -> str:
        """Word the message, with any setting called what `name` calls it."""
        if self.setting is None:
            return f"{self.file}: {self.reason}"
        return f"{self.file}: {self.reason} (set {name(self.setting)})"

    def __str__(self) -> str:
        return self.worded(str)


class ImplausibleReadings(FileError):
    """A table that can be read, but whose values cannot be right in the unit that it seems to have."""
