"""The error and the warning that are meant for users."""


class PofrmError(ValueError):
    """Bad input. The message is one line that names the file or covariate, and the cause."""


class PofrmWarning(UserWarning):
    """The work ended with finite numbers, but they need care."""


class FileError(PofrmError):
    """A file that cannot be used. Keeps the name and the reason apart, for lists of skipped files."""

    def __init__(self, file: str, reason: str) -> None:
        super().__init__(file, reason)
        self.file = file
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.file}: {self.reason}"
