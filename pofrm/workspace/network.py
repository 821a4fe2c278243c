"""Treat one person's monitors as a network, and write the file that runs them without the dashboard."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pofrm.errors import PofrmError
from pofrm.files import write_atomically
from pofrm.monitor.camerafile import network_text
from pofrm.monitor.settings import MonitorSettings, folder_name
from pofrm.photos.names import numbered
from pofrm.remote.address import Address, is_address
from pofrm.remote.readings import credit_of
from pofrm.workspace.monitorfiles import series_folder
from pofrm.workspace.monitoring import Monitor
from pofrm.workspace.workspaces import Workspaces

_TABLES = "tables"  # in the series' folder
_VARIABLE = re.compile(r"\$\{\w+\}")


@dataclass(frozen=True)
class Member:
    """A workspace's monitor in the overview."""

    key: str  # of the workspace
    name: str
    monitor: Monitor


def members(workspaces: Workspaces) -> list[Member]:
    """List the workspaces that follow a camera, or that show the series of a `pofrm watch`. Each has its own name."""
    found: dict[str, Member] = {}
    for key in workspaces.all_keys():
        with suppress(PofrmError):  # a damaged workspace says so when it is opened
            monitor = Monitor(workspaces.open(key))
            choices = monitor.choices
            if (choices.camera or choices.elsewhere) and not choices.demo:
                wanted = choices.name or monitor.workspace.name
                names = (name for name in numbered(f"{wanted}.x"))
                name = next(name[:-2] for name in names if folder_name(name[:-2]) not in {"", *found})
                found[folder_name(name)] = Member(key, name, monitor)
    return list(found.values())


def cameras_file(workspaces: Workspaces) -> str:
    """Write the cameras file of the followed cameras. A variable of the environment stands for each address."""
    secrets = _Secrets()
    cameras = [_settings(member, secrets) for member in members(workspaces) if member.monitor.choices.camera]
    return network_text(cameras, secrets.meanings)


class _Secrets:
    """Names a variable for each secret, and remembers what each one stands for."""

    def __init__(self) -> None:
        self.meanings: dict[str, str] = {}

    def variable(self, camera: str, kind: str, meaning: str) -> str:
        stem = re.sub("[^A-Z0-9]+", "_", f"{camera} {kind}".upper()).strip("_")
        stem = f"CAMERA_{stem}" if stem[0].isdigit() else stem
        name = next(name for name in (stem, *(f"{stem}_{n}" for n in range(2, 1000))) if name not in self.meanings)
        self.meanings[name] = f"{meaning}, for {camera}"
        return f"${{{name}}}"

    def hidden(self, source: str, camera: str, kind: str) -> str:
        """Put a variable in place of a whole address, since any part of it may be a key. Paths and sensors stay."""
        if not is_address(source) or credit_of(source) or _VARIABLE.fullmatch(source):
            return source
        meaning = f"the whole address of the {kind}"
        with suppress(PofrmError):  # it may name a variable that is not set
            meaning += f" at {Address.parse(source).host}"
        return self.variable(camera, kind, meaning)


def _settings(member: Member, secrets: _Secrets) -> MonitorSettings:
    """Give a camera's settings as `pofrm watch` needs them: with its tables in files, and with no secret."""
    monitor, name, settings = member.monitor, member.name, member.monitor.settings
    labels = [secrets.hidden(text, name, "table") for text in monitor.workspace.training.fetched]
    labels += _copy_tables(monitor)
    refit = settings.refit and bool(labels)
    return replace(
        settings,
        name=name,
        source=secrets.hidden(settings.source, name, "camera"),
        labels=labels,
        camera_zone=settings.camera_zone or None,
        table_zones={Path(file).name: zone for file, zone in settings.table_zones.items()},
        refit=refit,
        archive=_archive(monitor) if refit else None,
        notify=[secrets.variable(name, "notify", "the address for alerts") for _ in settings.notify],
    )


def _copy_tables(monitor: Monitor) -> list[str]:
    """Copy the station's tables out of the workspace's database, and give their folder if there are any."""
    training = monitor.workspace.training
    folder = series_folder(monitor.workspace.store).absolute() / _TABLES
    files = [table.file for table in training.table_files.site_tables()]
    files = [file for file in dict.fromkeys(files) if file not in training.fetched_tables]
    taken: set[str] = set()
    for file in files:
        taken.add(name := next(name for name in numbered(Path(file).name) if name not in taken))
        write_atomically(folder / name, training.table_files.bytes_of(file))
    return [str(folder)] if files else []


def _archive(monitor: Monitor) -> str | None:
    """Find the one folder or zip that holds all the training photos."""
    training = monitor.workspace.training
    paths = {Path(photo.source.path) for photo in training.photos}
    for place in [*training.followed, *list(paths)[:1], monitor.workspace.store.files / "uploads"]:
        if paths and all(path.is_relative_to(place) for path in paths):
            return str(place)
    return None
