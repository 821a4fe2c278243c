"""Tell the files that `pofrm watch` has written from the user's own, which it never replaces."""

import re
from collections.abc import Mapping
from pathlib import Path

from pofrm.errors import FileError
from pofrm.files import write_atomically
from pofrm.monitor import database, refit, snapshots
from pofrm.monitor.csvfiles import CSV_FILES
from pofrm.monitor.setup import Setup

PAGE, NOW, PICTURE, EPISODES = "index.html", "now.json", "newest.jpg", "episodes.csv"
_FRAMES = CSV_FILES[0]
_BEGINNINGS = {  # of the files that a monitor or a network has written
    PAGE: re.compile(rb", estimated from photos</title>"),
    NOW: re.compile(rb'"stale": (true|false),'),
    _FRAMES: re.compile(rb"^\W*file,time,status,"),
    EPISODES: re.compile(rb"^\W*start,end,hours,camera,station,camera_in_doubt,"),
}
_LOOKED_AT = 10_000  # bytes


def check_camera_folder(setup: Setup, *, in_network: bool) -> None:
    """Refuse to start a series where one of the user's files has a name that the monitor needs."""
    folder = setup.folder
    if (folder / database.FILE).exists():
        return
    _refuse_foreign(folder / PAGE, folder / NOW, folder / _FRAMES, folder / EPISODES)
    has_frames = (folder / _FRAMES).exists()
    paths = [] if has_frames else [folder / name for name in CSV_FILES]
    if not has_frames and not (folder / database.LOCK).exists():  # no monitor has ever run here
        paths += refit.refit_files(folder)
        if in_network:
            paths.append(folder / PICTURE)
        if not isinstance(setup.camera, Path) and any(folder.glob(f"{snapshots.FOLDER}/*")):
            paths.append(folder / snapshots.FOLDER)
    for path in paths:
        if path.exists():
            raise _in_the_way(path)


def check_network_folder(folder: Path) -> None:
    """Refuse to start a network where one of the user's files has a name that the overview needs."""
    if not any(folder.glob(f"*/{database.FILE}")):
        _refuse_foreign(folder / PAGE, folder / NOW)


def write_own(folder: Path, files: Mapping[str, bytes]) -> list[FileError]:
    """Write each file that can be written and is not the user's, and give an error for each of the others."""
    failures = []
    for name, data in files.items():
        try:
            if name in _BEGINNINGS:
                _refuse_foreign(folder / name)
            write_atomically(folder / name, data, sync=name != PICTURE)
        except FileError as error:
            failures.append(error)
    return failures


def _refuse_foreign(*paths: Path) -> None:
    for path in paths:
        try:
            with path.open("rb") as stream:
                beginning = stream.read(_LOOKED_AT).strip(b"\0")  # a crash can leave a file empty, or of zeros
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            raise FileError(str(path), f"cannot be written ({error.strerror or error})") from error
        if beginning and not _BEGINNINGS[path.name].search(beginning):
            raise _in_the_way(path)


def _in_the_way(path: Path) -> FileError:
    return FileError(str(path), "is not the monitor's, and is left as it is; move it, or name another folder with -o")
