"""Run a workspace's monitor: a camera that it follows with one of its models, or else the live demo."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from pofrm.analysis.settings import title
from pofrm.errors import FileError, PofrmError
from pofrm.files import write_atomically
from pofrm.monitor import demo, snapshots
from pofrm.monitor.fetching import Fetcher
from pofrm.monitor.now import NOTICE
from pofrm.monitor.refit import refit_files, undo_refit
from pofrm.monitor.runner import run_site
from pofrm.monitor.series import holds_series, reading
from pofrm.monitor.settings import MonitorSettings
from pofrm.monitor.setup import Setup
from pofrm.monitor.site import Site, Update
from pofrm.monitor.station import StationTables
from pofrm.monitor.threads import MonitorThread, follow, stop_following
from pofrm.monitor.trainingdata import unfit_to_learn_from
from pofrm.photos.sources import Source, absolute
from pofrm.remote.address import Address, is_address
from pofrm.remote.readings import credit_of
from pofrm.remote.recipients import Recipient, parse_recipients
from pofrm.remote.stills import check_camera
from pofrm.runtime.progress import Progress
from pofrm.tables.table import Table
from pofrm.workspace.fits import SavedFit
from pofrm.workspace.monitorfiles import adopted_snapshots, demo_folder, series_folder
from pofrm.workspace.workspace import Workspace

_KEY = "local monitor"  # it names a path or a password, so it stays on this machine
_MODEL = "model.pofrm"  # a copy, so that trying or deleting fits does not touch a running monitor
_DEMO_UNSEEN_SECONDS, _HOSTED_DEMOS = 15.0, 4
_FETCHED_JUST_NOW = 240.0  # seconds; a change of the settings need not fetch the readings again

Listen = Callable[[Setup, Sequence[Recipient]], Callable[[Site, Update], None]]


@dataclass(frozen=True)
class Choices:
    """What the user has chosen on the Monitor page."""

    camera: str | None = None  # a folder or an address
    elsewhere: str | None = None  # the folder of a `pofrm watch`, which is only shown
    fit: int | None = None
    limit: str | None = None
    camera_zone: str | None = None  # None keeps the one that the series has, and "" clears it
    name: str = ""
    refit: bool = False  # whether the monitor refits its model by itself
    notify: str = ""  # Apprise addresses, with spaces between them
    demo: bool = False
    paused: bool = False  # the demo


@dataclass(frozen=True)
class Monitor:
    """The monitor of a workspace. It holds no state of its own."""

    workspace: Workspace

    @property
    def choices(self) -> Choices:
        chosen = Choices(**self.workspace.store.get(_KEY, {}))
        return Choices(demo=chosen.demo, paused=chosen.paused) if self.workspace.store.quota else chosen

    def choose(self, **changes: Any) -> None:
        """Change some of the choices. A running monitor starts again with them."""
        self.workspace.store.set(**{_KEY: asdict(replace(self.choices, **changes))})

    @property
    def folder(self) -> Path:
        """The folder of the series to show."""
        choices = self.choices
        if choices.demo:
            return demo_folder(self.workspace.store)
        return Path(choices.elsewhere) if choices.elsewhere else series_folder(self.workspace.store)

    @property
    def model_file(self) -> Path:
        """The monitor's copy of the model that it was given."""
        return series_folder(self.workspace.store) / _MODEL

    @property
    def has_series(self) -> bool:
        return demo.has_begun(self.folder) if self.choices.demo else holds_series(self.folder)

    @property
    def camera_name(self) -> str | None:
        """What may be shown of the camera."""
        camera = self.choices.camera
        if camera is None or not is_address(camera):
            return camera
        with suppress(PofrmError):  # a variable that it names is no longer set, which `keep_running` tells
            return Address.parse(camera).host
        return "the camera"

    def start(self, text: str, fit: SavedFit | None) -> None:
        """Follow a folder or an address. The folder of a `pofrm watch` is shown as it is, and needs no model."""
        if self.workspace.store.quota:
            raise PofrmError("A hosted dashboard can open no folder and no address; run POFRM on your own machine.")
        camera = text.strip().strip("\"'")
        if not camera or "\0" in camera:
            raise PofrmError("Name the camera's folder or its snapshot address.")
        if is_address(camera):
            check_camera(Address.parse(camera))
        else:
            path = absolute(camera)
            if not path.is_dir():
                raise FileError(camera, "is not a folder" if path.exists() else "does not exist")
            camera = str(path)
            if holds_series(path):
                self.choose(elsewhere=camera, camera=None, demo=False)
                return
        if fit is None:
            raise PofrmError("A monitor needs a model. Fit one to this camera's photos first, or load one.")
        self.use_model(fit)
        self.choose(camera=camera, elsewhere=None, demo=False)

    def set_limit(self, text: str | None) -> None:
        """Choose the limit of the alerts, or the usual one for None."""
        if text is not None:
            with reading(self.folder) as series:
                series.target.read_limit(text)
        self.choose(limit=text)

    def set_recipients(self, text: str) -> None:
        """Choose the Apprise addresses to which the alerts go. An empty text stops the messages."""
        if self.workspace.store.quota:
            raise PofrmError("A hosted dashboard can reach no address; run POFRM on your own machine.")
        parse_recipients(text.split())
        self.choose(notify=" ".join(text.split()))

    def post_notice(self, text: str) -> None:
        """Put a notice on the page for the public. An empty one takes it down."""
        write_atomically(self.folder / NOTICE, text.encode(errors="replace"))

    def stop(self) -> None:
        """Stop following the camera. The series stays."""
        self.choose(camera=None, elsewhere=None)
        stop_following(series_folder(self.workspace.store))

    def remove_series(self) -> None:
        """Delete the series. Snapshots stay if they are among the training photos."""
        self.workspace.store.set(**{_KEY: {}})
        folder = series_folder(self.workspace.store)
        stop_following(folder)
        kept = (folder / snapshots.FOLDER).resolve()
        in_use = any(Path(photo.source.path).is_relative_to(kept) for photo in self.workspace.training.photos)
        for path in folder.glob("*"):
            if not path.is_dir():
                path.unlink()
            elif not (in_use and path.name == snapshots.FOLDER):
                shutil.rmtree(path, ignore_errors=True)

    def use_model(self, fit: SavedFit) -> None:
        """Score the frames to come with this model."""
        folder, target = series_folder(self.workspace.store), fit.model.target
        if holds_series(folder):
            with reading(folder) as series:
                if not target.continues(series.target):
                    raise PofrmError(
                        f"The model {fit.title} gives {target.label}, but this series is of "
                        f"{series.target.label}. Delete the series, or use another workspace."
                    )
        write_atomically(folder / _MODEL, Source(fit.title, str(fit.path)).read())
        self.choose(fit=fit.number)

    def refit(self, progress: Progress) -> bool:
        """Add the camera's frames to the training photos, and fit again. Returns whether that brought newer days.

        The monitor keeps its model until told.
        """
        workspace, camera = self.workspace, self.choices.camera
        before = _last_day(workspace.fits.current)
        if camera:
            frames = self._adopt_snapshots() if is_address(camera) else camera
            workspace.training.add_path(frames, workspace.runner(progress))
            self._exclude_unfit_frames()
        workspace.change(until=None)
        workspace.fit(progress)
        return _last_day(workspace.fits.current) > before

    @property
    def can_undo_refit(self) -> bool:
        """Whether the model in use is one that the monitor has refitted by itself."""
        return self.choices.refit and bool(refit_files(self.folder))

    def undo_refit(self) -> None:
        """Go back to the model before the monitor's last refit."""
        undo_refit(self.folder)

    def start_demo(self) -> None:
        """Play the demo from its beginning."""
        _remove(demo_folder(self.workspace.store))
        self.workspace.store.require_room(demo.DEMO_BYTES)
        self.choose(demo=True, paused=False)

    def pause_demo(self, paused: bool) -> None:
        """Pause the demo, or let it go on."""
        self.choose(paused=paused)
        stop_following(demo_folder(self.workspace.store))

    def stop_demo(self) -> None:
        """End the demo, and delete its files."""
        self.choose(demo=False)
        _remove(demo_folder(self.workspace.store))

    def keep_running(self, listen: Listen | None = None) -> MonitorThread | None:
        """Start the monitor's thread unless it runs, and give it.

        A camera is followed for as long as the dashboard runs. The demo pauses when nobody calls this.
        `listen` makes the function that hears of each update, if there are recipients to tell.
        """
        choices, folder = self.choices, self.folder
        if choices.demo:
            if choices.paused or demo.has_ended(folder):
                return None
            most = _HOSTED_DEMOS if self.workspace.store.quota else None
            return follow(folder, lambda me: _play(folder, me), unseen_seconds=_DEMO_UNSEEN_SECONDS, most=most)
        if choices.camera is None:
            return None
        training, settings = self.workspace.training, self.settings
        fetched = training.fetched
        setup = replace(
            Setup.of(settings, folder),
            station=StationTables(
                lambda: str(training.table_digest),
                self._tables,
                settings.table_options,
                fetched=lambda: training.fetched_tables,
            ),
            fetchers=(Fetcher(self._fetch_readings, _credits(fetched)),) if fetched else (),
            training=self.workspace.project,
            name_setting=title,
        )

        def watch(thread: MonitorThread) -> None:
            recipients = parse_recipients(settings.notify)
            named = replace(setup, settings=replace(settings, name=settings.name or self.workspace.name))
            on_update = listen(named, recipients) if listen and recipients else lambda site, update: None
            run_site(setup, on_update, progress=thread.report, sleep=thread.sleep)

        return follow(folder, watch, (settings, fetched))

    @property
    def settings(self) -> MonitorSettings:
        """The settings of the followed camera. Its tables are read as for a fit, for what the model needs."""
        choices, tables = self.choices, self.workspace.settings.table_options
        zone = choices.camera_zone or tables.camera_zone or choices.camera_zone
        of_tables: dict[str, Any] = vars(tables) | {"target": None, "unit": None, "camera_zone": zone}
        return MonitorSettings(
            **of_tables,
            model=str(self.model_file.absolute()),
            source=str(choices.camera),
            name=choices.name,
            limit=choices.limit,
            refit=choices.refit,
            notify=choices.notify.split(),
        )

    def _fetch_readings(self, first_day: date | None) -> None:
        self.workspace.training.fetch_again(self.workspace.runner(), unless_within=_FETCHED_JUST_NOW)

    def _tables(self) -> list[Table | PofrmError]:
        sheets = self.workspace.training.table_files
        return [*sheets.site_tables(), *sheets.faults()]

    def _exclude_unfit_frames(self) -> None:
        """Keep the frames of a moved or blocked camera, and those with faulty readings, from teaching a model."""
        folder = series_folder(self.workspace.store)
        if not holds_series(folder):
            return
        with reading(folder) as series:
            files = [photo.file for photo in unfit_to_learn_from(series, self.workspace.training.photos)]
        self.workspace.change(exclude=sorted({*self.workspace.settings.exclude, *files}))

    def _adopt_snapshots(self) -> Path:
        """Copy the snapshots to where they are neither thinned out nor deleted with the series."""
        source, target = series_folder(self.workspace.store) / snapshots.FOLDER, adopted_snapshots(self.workspace.store)
        target.mkdir(parents=True, exist_ok=True)
        for file in source.glob("*/[!.]*"):
            if not (copy := target / file.relative_to(source)).exists():
                with suppress(FileNotFoundError):  # it has just been thinned out
                    write_atomically(copy, file.read_bytes(), sync=False)
        return target


def _last_day(fit: SavedFit | None) -> str:
    period = fit.model.about["period"] if fit else None
    return period[-1] if period else ""


def _credits(fetched: Sequence[str]) -> str:
    return " ".join(filter(None, map(credit_of, fetched)))


def _play(folder: Path, thread: MonitorThread) -> None:
    demo.play(folder, thread.report, thread.sleep)


def _remove(folder: Path) -> None:
    stop_following(folder)
    shutil.rmtree(folder, ignore_errors=True)
