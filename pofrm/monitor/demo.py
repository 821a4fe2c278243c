"""Play the live demo: the synthetic camera writes frames into a folder, and an ordinary monitor follows it."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from pofrm.analysis.modelfile import model_bytes
from pofrm.analysis.project import Project
from pofrm.analysis.settings import Settings
from pofrm.files import write_atomically
from pofrm.monitor.clock import to_seconds
from pofrm.monitor.series import holds_series, reading
from pofrm.monitor.settings import MonitorSettings
from pofrm.monitor.setup import Setup
from pofrm.monitor.site import open_site
from pofrm.runtime.cache import Cache
from pofrm.runtime.progress import Progress
from pofrm.runtime.runner import Runner
from pofrm.synthetic import live

DEMO_BYTES = 15_000_000  # the most that it takes on disk
_PACE = 2.0  # seconds between frames
_CAMERA, _MODEL, _STATION = "camera", "synthetic.pofrm", "station.csv"
_trained: list[bytes] = []


def has_begun(folder: Path) -> bool:
    """Tell whether the history is there, and frames come live."""
    return _last_played(folder) is not None


def has_ended(folder: Path) -> bool:
    """Tell whether the last frame has been played."""
    return (_last_played(folder) or 0) >= to_seconds(live.live_times()[-1])


def play(folder: Path, progress: Progress, sleep: Callable[[float], None]) -> None:
    """Play frames, from where the demo was. `progress` and `sleep` may raise to stop it."""
    if not (folder / _MODEL).exists():
        write_atomically(folder / _MODEL, _train(folder / "training", progress))
    last, history = _last_played(folder), live.history_times()
    if last is None:
        _draw(folder / _CAMERA, history, "Drawing two weeks of history", progress)
        write_atomically(folder / _STATION, live.station_table(history[0], history[-1]))
    steps = [time for time in [history[-1], *live.live_times()] if last is None or to_seconds(time) > last]
    (folder / _CAMERA).mkdir(exist_ok=True)
    model, camera, station = (str(folder / name) for name in (_MODEL, _CAMERA, _STATION))
    settings = MonitorSettings(name="Synthetic camera", model=model, source=camera, labels=[station])
    with open_site(replace(Setup.of(settings, folder), stopped_at=last)) as site:
        for time in steps:
            if time > history[-1]:
                name, jpeg = live.frame_file(time)
                write_atomically(folder / _CAMERA / name, jpeg, sync=False)
                write_atomically(folder / _STATION, live.station_table(time - timedelta(days=1), time), sync=False)
            site.set_time(to_seconds(time))
            site.update(progress)
            with site.writing() as series:
                series.show(played_until=to_seconds(time))
            for file in (folder / _CAMERA).iterdir():
                file.unlink()
            sleep(_PACE)


def _last_played(folder: Path) -> int | None:
    if not holds_series(folder):
        return None
    with reading(folder) as series:
        return series.get("played_until")


def _train(folder: Path, progress: Progress) -> bytes:
    """Fit the demo's model. It is the same every time, so a server does this once."""
    if not _trained:
        times = live.training_times()
        _draw(folder / _CAMERA, times, "Drawing a month to learn from", progress)
        write_atomically(folder / _STATION, live.station_table(times[0], times[-1] + timedelta(hours=1)))
        settings = Settings.make(target="PM2.5", auto_gaps=True, folds=3)
        runner = Runner(cache=Cache(None), progress=progress)
        model, _ = Project.open(folder / _CAMERA, folder / _STATION, None, settings, runner).fit(runner)
        _trained.append(model_bytes(model))
        shutil.rmtree(folder)
    return _trained[0]


def _draw(folder: Path, times: Sequence[datetime], stage: str, progress: Progress) -> None:
    for done, time in enumerate(times):
        progress(stage, done, len(times))
        name, jpeg = live.frame_file(time)
        write_atomically(folder / name, jpeg, sync=False)
