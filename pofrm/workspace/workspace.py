"""One analyst's work: photos, labels, masks, settings and models."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.photoset import PhotoSet
from pofrm.analysis.project import Project
from pofrm.analysis.settings import GREY, Settings
from pofrm.errors import FileError, PofrmError
from pofrm.runtime.cache import CACHE_BYTES, Cache
from pofrm.runtime.progress import Progress, silent
from pofrm.runtime.runner import Runner
from pofrm.runtime.workers import Workers
from pofrm.workspace.albums.album import NEW, Album
from pofrm.workspace.fits import Fits, SavedFit
from pofrm.workspace.fitstate import FitState
from pofrm.workspace.history import History
from pofrm.workspace.labels import LabelledPhotos
from pofrm.workspace.maskfiles import export_masks
from pofrm.workspace.store import Quota, Store, get
from pofrm.workspace.upgrades.steps import CARRIED, create, upgrade

SYNTHETIC = "Synthetic demo: these photos and readings are simulated, so the scores say nothing about real air."
_FETCH_SECONDS = 3600  # a fit fetches readings anew if they are older than this
_SCHEMES = {"day": "by day", "random": "random folds", "forward": "forward in time", "none": "not validated"}


@dataclass(frozen=True)
class FitRequest:
    """The work as it was when a fit was asked for. What is changed while the fit runs only makes it stale."""

    state: FitState
    project: Project
    exported_masks: bytes | None  # kept with the fit for its report, where single photos have masks


@dataclass(frozen=True)
class Workspace(LabelledPhotos):
    """One set of photos with its labels, masks, settings and models."""

    @classmethod
    def open(cls, folder: str | Path, name: str = "My workspace", quota: Quota | None = None) -> "Workspace":
        """Open the workspace in `folder`, or make one under `name` if there is none."""
        store = Store(Path(folder).resolve(), quota)
        create(store, name)
        upgrade(store)
        workspace = cls(store)
        if store.get(CARRIED):
            workspace._carry_fits_over()
        return workspace

    @property
    def name(self) -> str:
        return self.store.get("name")

    @property
    def is_demo(self) -> bool:
        """Whether it is one of the home page's demos, which the user's own photos never join."""
        return self.store.get("demo", False)

    @property
    def new(self) -> Album:
        return Album(self.store, NEW)

    @property
    def fits(self) -> Fits:
        return Fits(self.store)

    def history(self, album: Album) -> History:
        """Give the edits of an album's masks."""
        return History(self.store, album.name)

    def runner(self, progress: Progress = silent) -> Runner:
        """Make a runner that uses this workspace's cache."""
        limit = self.store.quota.limit // 10 if self.store.quota else CACHE_BYTES
        return Runner(Workers(jobs=-1, if_long=True), Cache(self.store.files / "cache.sqlite", limit), progress)

    def full_settings(self) -> Settings:
        """Give the settings with the mask for all photos in them."""
        shared = self.history(self.training).masks()[0]
        return self.settings.change(mask=[stroke.to_json() for stroke in shared])

    def choose_preset(self, preset: str) -> None:
        """Change the preset. The paper's is grey anyway, so a choice of grey under the standard one is kept aside."""
        settings = self.settings
        if settings.preset == "standard":
            self.store.set(grey=settings.channels == GREY)
        if preset == "standard" and self.store.get("grey"):
            self.change(preset=preset, channels=GREY)
        else:
            self.change(preset=preset)

    def state(self) -> FitState:
        """Describe the work as it is now, to tell later whether a fit is stale."""
        return FitState(
            photos=self.training.revision,
            tables=self.training.table_digest,
            table_files=tuple(sheet.file for sheet in self.training.table_files.in_use()),
            masks=self.history(self.training).revision,
            settings=self.settings,
        )

    def changed_since(self, fit: SavedFit) -> list[str]:
        """List which of the photos, labels, masks and settings are not what they were for this fit."""
        return fit.state.changes(self.state()) if fit.state else []

    def refit_reasons(self, fit: SavedFit) -> list[str]:
        """List what a refit would change. An older fit is refitted with its own settings, so those do not count."""
        if fit.state is None or self.fits.is_newest(fit):
            return self.changed_since(fit)
        now, then = self.state(), fit.state.settings
        corrections: dict[str, object] = {"exclude": now.settings.exclude}
        if (then.target, then.above) == (now.settings.target, now.settings.above):
            corrections["relabel"] = now.settings.relabel
        return fit.state.changes(replace(now, settings=then.change(**corrections)))

    def masks_of(self, fit: SavedFit) -> bytes | None:
        """Export the masks that single photos had for this fit. An older fit has them only until they change."""
        if not fit.model.about["n_own_masks"] or fit.state is None:
            return None
        kept = self.fits.masks_of(fit)
        if kept is None and "masks" not in self.changed_since(fit):
            return export_masks(self.training, self.history(self.training), pictures=False)
        return kept

    def take_settings_of(self, fit: SavedFit) -> None:
        """Return to a fit's settings. The masks stay, and so do the labels and exclusions that were set by hand."""
        if fit.state and not fit.state.outdated:
            own = fit.state.settings
            stored = {sheet.file for sheet in self.training.table_files.all()}
            if not set(fit.state.table_files) & set(self.state().table_files):  # its labels had another source
                self.use_tables([file for file in fit.state.table_files if file in stored])
        else:
            own = fit.model.settings
            if own.target is None:
                self.use_table(None)
        if (own.target, own.above) != (self.settings.target, self.settings.above):
            self.use_target(own.target, own.above)
        kept = ("mask", "relabel", "exclude", "threshold")
        self.change(**{name: value for name, value in own.to_json().items() if name not in kept})

    def project(self) -> Project:
        """Give the training photos as they are now, with their tables, masks and settings."""
        masks = self.history(self.training).masks()[1]
        about = {"card": SYNTHETIC} if self.is_demo else {}
        return Project(PhotoSet(list(self.training.photos)), self.full_settings(), self.tables(), masks, about=about)

    def fit_request(self) -> FitRequest:
        """Capture the work as it is now, for a fit that runs in the background."""
        state, project = self.state(), self.project()
        exported = export_masks(self.training, self.history(self.training), pictures=False) if project.masks else None
        return FitRequest(state, project, exported)

    def fit(self, progress: Progress = silent, request: FitRequest | None = None) -> None:
        """Fit what was asked for, or else the work as it is now, and make that the current model."""
        runner = self.runner(progress)
        request = self._with_changed_files(request or self.fit_request(), runner)
        project = request.project
        if threshold := self.fits.saved_threshold(self.dataset(request.state.settings).classes):
            project = replace(project, settings=project.settings.change(threshold=threshold))
        model, _ = project.fit(runner)
        progress("Saving the model", 0, 1)
        self.fits.add(model, _name(model), request.state, request.exported_masks)

    def _with_changed_files(self, request: FitRequest, runner: Runner) -> FitRequest:
        """Fetch newer readings, and take in the files that have changed in their folders."""
        before, settings_before = (self.training.places, self.training.table_digest), self.settings
        with suppress(PofrmError):  # the readings that were fetched earlier will do
            self.training.fetch_again(runner, unless_within=_FETCH_SECONDS)
        self.training.refresh(runner)
        if (self.training.places, self.training.table_digest) == before:
            return request
        now, by_hand = self.settings, {}
        if (now.relabel, now.exclude) != (settings_before.relabel, settings_before.exclude):
            by_hand = {"relabel": now.relabel, "exclude": now.exclude}  # a photo was renamed or overwritten
        state = replace(self.state(), masks=request.state.masks, settings=request.state.settings.change(**by_hand))
        project = replace(
            self.project(), masks=request.project.masks, settings=request.project.settings.change(**by_hand)
        )
        return replace(request, state=state, project=project)

    def _carry_fits_over(self) -> None:
        """The last part of an upgrade, which needs today's code on today's tables. If it is killed, it runs again."""
        now = self.state()
        with self.store.change() as database:
            for number, outdated in get(database, CARRIED, []):
                state = replace(now, outdated=tuple(outdated))
                database.execute("UPDATE fits SET state = ? WHERE number = ?", [state.to_text(), number])
            database.execute("DELETE FROM meta WHERE key = ?", [CARRIED])
        with suppress(FileError):  # a damaged model does not keep its workspace shut
            fit = self.fits.current
            if fit and fit.model.settings.threshold != self.settings.threshold:
                self.fits.remember_threshold(fit.model)


def _name(model: PhotoModel) -> str:
    """What tells fits apart comes first, as a long name is cut off."""
    settings, parts = model.settings, []
    if settings.no_station:
        return "Haze alone"
    target = model.quantity.title if model.quantity else settings.target
    if target and settings.above is not None:
        parts.append(f"{target} above {settings.above:g}")
    elif target:
        parts.append(target)
    parts.append(f"{settings.preset if parts else settings.preset.capitalize()} preset")
    parts.append("grey" if settings.channels == GREY else "colour")
    if settings.group:
        parts.append(f"by {settings.group}")
    elif settings.validate in _SCHEMES:
        parts.append(_SCHEMES[settings.validate])
    return ", ".join(parts)
