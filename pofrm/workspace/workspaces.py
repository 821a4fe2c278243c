"""One person's workspaces, and which of them was open last."""

import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pofrm.errors import FileError, PofrmError
from pofrm.files import data_folder, write_atomically
from pofrm.monitor.threads import stop_following
from pofrm.workspace.drafts import Draft, sweep_drafts
from pofrm.workspace.store import DATABASE, DRAFTS, FILES, Quota
from pofrm.workspace.workspace import Workspace

FIRST = "first"
_EMPTY_BYTES = 100_000  # about what a new workspace takes


@dataclass(frozen=True)
class Workspaces:
    """One person's workspaces.

    `root` is itself the first workspace, and the others lie in its folder `workspaces`. Each has a key.
    """

    root: Path
    quota: Quota | None = None

    @classmethod
    def local(cls) -> "Workspaces":
        """Give the workspaces of the user of this machine."""
        return cls(Path(os.environ.get("POFRM_WORKSPACE") or data_folder() / "local"))

    def all_keys(self) -> list[str]:
        """List the workspaces' keys. There is always one: an empty first workspace stands in when none is left."""
        others = sorted(path.parent.name for path in self._others.glob(f"*/{DATABASE}"))
        return [FIRST, *others] if (self.root / DATABASE).exists() or not others else others

    def open(self, key: str) -> Workspace:
        """Open a workspace. One that has been deleted is not made again."""
        if key not in self.all_keys():
            raise PofrmError("This workspace has been deleted.")
        return Workspace.open(self._folder(key), quota=self.quota)

    @property
    def last_used(self) -> str:
        return self._by_use()[0]

    def remember(self, key: str) -> None:
        """Note that this workspace was used last."""
        recent = self._by_use()
        if recent[0] != key or not self._recent.exists():
            text = "\n".join([key, *(other for other in recent if other != key)])
            with suppress(FileError):  # on a full disk one must still be able to switch
                write_atomically(self._recent, text.encode(), sync=False)

    def create(self, name: str) -> str:
        """Make an empty workspace, and return its key."""
        if self.quota:
            self.quota.require(_EMPTY_BYTES)
        key = _new_key()
        try:
            Workspace.open(self._folder(key), name, self.quota)
        except FileError:
            self.delete(key)
            raise
        return key

    def draft(self) -> Draft:
        """Make a folder for an import or export that is under way."""
        self.sweep()
        return Draft(self.root / DRAFTS)

    def sweep(self) -> None:
        """Remove what killed imports and exports left."""
        sweep_drafts(self.root / DRAFTS)

    def adopt(self, folder: Path) -> str:
        """Move a workspace that was built in a draft among the others."""
        key = _new_key()
        try:
            self._others.mkdir(exist_ok=True)
            folder.rename(self._folder(key))
        except OSError as error:
            raise FileError("The workspace", f"cannot be written ({error.strerror})") from error
        return key

    def find(self, test: Callable[[Workspace], object]) -> str | None:
        """Find the key of the workspace that was used last, of those that pass the test."""
        for key in self._by_use():
            if (self._folder(key) / DATABASE).exists():  # looking must not make the one that stands in
                with suppress(PofrmError):  # a damaged one is nobody's choice
                    if test(self.open(key)):
                        return key
        return None

    def last_own(self) -> str:
        """Find or make a workspace that is no demo, and return its key."""
        return self.find(lambda each: not each.is_demo) or self.create("My workspace")

    def vacant(self) -> str:
        """Find or make a workspace that holds no work yet, and return its key."""
        free = self.find(lambda each: not (each.is_demo or each.training.photos or each.fits.current))
        return free or self.create("New workspace")

    def delete(self, key: str) -> None:
        """Delete a workspace. Only what POFRM wrote goes: photos that were opened by their path stay."""
        folder = self._folder(key)
        stop_following(folder.resolve() / FILES)
        try:
            for name in (DATABASE, f"{DATABASE}-journal"):
                (folder / name).unlink(missing_ok=True)
        except OSError as error:
            raise FileError(DATABASE, f"cannot be deleted ({error.strerror})") from error
        shutil.rmtree(folder / FILES, ignore_errors=True)
        if key != FIRST:
            with suppress(OSError):
                folder.rmdir()

    def _by_use(self) -> list[str]:
        keys, recent = self.all_keys(), []
        with suppress(OSError, ValueError):
            recent = [key for key in self._recent.read_text().split() if key in keys]
        return list(dict.fromkeys([*recent, *keys]))

    @property
    def _recent(self) -> Path:
        return self._others / "last-used"

    @property
    def _others(self) -> Path:
        return self.root / "workspaces"

    def _folder(self, key: str) -> Path:
        return self.root if key == FIRST else self._others / key


def _new_key() -> str:
    return f"{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"
