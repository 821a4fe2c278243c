"""A monitor whose series has 100,000 frames, five minutes apart, with all their files in one folder. Linux only.

One day's frames are scored, and their rows are copied to the other days. The frames that are timed are 1920×1080.
"""

import json
import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.engine import Row
from benchmarks.photos import POFRM, seconds
from benchmarks.projects import fit_files
from pofrm.analysis.modelfile import save_model
from pofrm.analysis.settings import Settings
from pofrm.files import write_atomically
from pofrm.monitor import recording
from pofrm.monitor.aggregate import aggregate
from pofrm.monitor.clock import DAY, HOUR
from pofrm.monitor.series import SeriesFile
from pofrm.monitor.settings import MonitorSettings
from pofrm.monitor.setup import Setup
from pofrm.monitor.site import open_site
from pofrm.photos.decode import to_jpeg
from pofrm.photos.folders import FolderFollower
from pofrm.report.publishing import Publisher
from pofrm.runtime.runner import Runner
from pofrm.synthetic.camera import camera_frames
from pofrm.synthetic.demo import write_demo
from pofrm.workspace.monitoring import Monitor
from pofrm.workspace.workspace import Workspace

FRAMES, ROUNDS = 100_000, 1000
_STEP, _PER_DAY = timedelta(minutes=5), 288
_START = datetime(2024, 1, 1)
_OPEN = """async (name) => {
    const start = performance.now(), times = [];
    [...document.querySelectorAll(".st-key-nav a")].find((link) => link.innerText.trim() === name).click();
    for (const [selector, count] of [[".now", 1], [".cartesianlayer", 1], [".cartesianlayer", 4]]) {
        do await new Promise(requestAnimationFrame); while (document.querySelectorAll(selector).length < count);
        times.push((performance.now() - start) / 1000);
    }
    return times;
}"""


def long_series() -> list[Row]:
    with TemporaryDirectory() as name:
        setup = build(Path(name), FRAMES)
        times = (_START + number * _STEP for number in count(FRAMES))
        return [*arrivals(setup, times), *page_opening(setup), memory(setup, times)]


def bytes_written() -> list[Row]:
    """Count all that the process writes for a new frame, over an hour of them, in a short series and a long one."""
    rows = []
    for frames in (1000, FRAMES):
        with TemporaryDirectory() as name, open_site(setup := build(Path(name), frames)) as site:
            publisher, sizes, processor_times = Publisher(site), [], []
            site.update()
            publisher.refresh()
            for number in range(frames, frames + 13):
                _drop(setup, _START + number * _STEP)
                before, started = _written(), time.process_time()
                assert site.update().count == 1
                publisher.refresh()
                sizes.append((_written() - before) / 1e6)
                processor_times.append(time.process_time() - started)
            assert (setup.folder / "frames.csv").read_bytes().count(b"\n") == 1 + frames + len(sizes)
        found = f"{median(sizes):.2f} MB, and at most {max(sizes):.2f} MB; {median(processor_times):.2f} s of CPU"
        rows.append((f"Written for a new frame, with {frames:,} in the series", found, "under 1 MB", max(sizes) < 1))
    return rows


def build(folder: Path, frames: int) -> Setup:
    demo, station = write_demo(folder / "demo"), folder / "station.csv"
    model, _ = fit_files([demo], demo / "station.csv", None, Settings.make(target="PM2.5"), Runner())
    save_model(model, folder / "model.pofrm")
    hours = pd.date_range(_START, periods=frames // 12, freq="h")
    pd.DataFrame({"time": hours, "PM2.5": np.random.default_rng(0).lognormal(3.4, 0.5, len(hours))}).to_csv(
        station, index=False
    )
    camera = folder / "camera"
    watching = MonitorSettings(model=str(folder / "model.pofrm"), source=str(camera), labels=[str(station)])
    setup = Setup.of(watching, folder / "output")
    for number, frame in enumerate(camera_frames(_PER_DAY // 8, hours=range(8, 16))):
        write_atomically(camera / _name(_START + number * _STEP), to_jpeg(Image.fromarray(frame.image)), sync=False)
    with open_site(setup) as site:
        site.update()
    for number in range(_PER_DAY, frames):
        (camera / _name(_START + number * _STEP)).touch()
    with closing(SeriesFile(setup.folder)) as file:
        with file.writing() as series:
            for days in range(1, frames // _PER_DAY + 1):
                series.connection.execute(
                    "INSERT INTO frames SELECT NULL, file, digest || ?1, at + ?1, fold, ahead, model, usable, repeats,"
                    " camera, obstructed, sign, centre, deviation, tiles, cells, measured, covariates"
                    " FROM frames WHERE number <= ?2",
                    [days * DAY, min(_PER_DAY, frames - days * _PER_DAY)],
                )
                series.connection.execute(
                    "INSERT INTO pictures SELECT hour + ?, frame, jpeg FROM pictures ORDER BY hour LIMIT ?",
                    [days * DAY, min(DAY // HOUR, (frames - days * _PER_DAY) // 12)],
                )
            series.connection.execute("INSERT OR IGNORE INTO outdated SELECT at - at % ? FROM frames", [DAY])
            recording.note_files(series, FolderFollower(camera, {}).arrivals())
        aggregate(file)
    return setup


def arrivals(setup: Setup, times: Iterator[datetime]) -> list[Row]:
    """From the file's landing until now.json names it, which is written last."""
    root, now = setup.folder.parent, setup.folder / "now.json"
    command = [*POFRM, "watch", "model.pofrm", "camera", "-o", "output", "--labels", "station.csv"]

    def delay() -> float:
        file, start = _drop(setup, next(times)), time.perf_counter()
        while not (now.exists() and json.loads(now.read_bytes())["file"] == file):
            assert process.poll() is None
            time.sleep(0.01)
        return time.perf_counter() - start

    with subprocess.Popen(command, cwd=root, stderr=subprocess.DEVNULL) as process:
        try:
            delay()
            delays = []
            for pause in np.linspace(0.1, 3, 10):
                time.sleep(pause)
                delays.append(delay())
        finally:
            process.kill()
    _drop(setup, next(times))
    once = seconds(lambda: subprocess.run([*command, "--once"], cwd=root, check=True, capture_output=True))
    assert (setup.folder / "frames.csv").read_bytes().count(b"\n") == 1 + FRAMES + 12
    work = f"A new frame to the output, with {FRAMES:,} in the series"
    return [
        (work, f"{median(delays):.1f} s, and at most {max(delays):.1f} s", "under 2 s", max(delays) < 2),
        (f"{work}, with --once and Python's start", f"{once:.1f} s", "under 2 s", once < 2),
    ]


def page_opening(setup: Setup) -> list[Row]:
    """From the click in the navigation until Chromium has drawn the value, the first chart, and all four."""
    workspace = setup.folder.parent / "work"
    Monitor(Workspace.open(workspace)).start(str(setup.folder), None)
    command, visits = [*POFRM, "--no-browser", "--workspace", str(workspace)], []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = next(word for line in server.stderr or () for word in line.split() if word.startswith("http://"))
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
                page.goto(url)
                for _ in range(6):
                    page.locator(".st-key-nav").get_by_role("link", name="Photos").click(timeout=120_000)
                    page.locator(".now").wait_for(state="detached")
                    page.wait_for_timeout(2000)
                    visits.append(page.evaluate(_OPEN, "Monitor"))
        finally:
            server.kill()
    return [
        (f"Opening Monitor{remark}", f"now {now:.2f} s, hours {hours:.2f} s, all {whole:.2f} s", "under 1 s", whole < 1)
        for remark, (now, hours, whole) in (("", np.median(visits[1:], axis=0)), (", its first visit", visits[0]))
    ]


def memory(setup: Setup, times: Iterator[datetime]) -> Row:
    """Each round scores a frame and writes all output. The first and the last tenth are compared, after 20 rounds."""
    sizes = []
    with open_site(setup) as site:
        publisher = Publisher(site)
        for _ in range(20 + ROUNDS):
            _drop(setup, next(times))
            assert site.update().count == 1
            publisher.refresh()
            sizes.append(int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6)
    first, last = median(sizes[20 : 20 + ROUNDS // 10]), median(sizes[-ROUNDS // 10 :])
    return f"Memory over {ROUNDS:,} rounds", f"{first:.0f} MB, then {last:.0f} MB", "no growth", last < first + 5


def _name(time: datetime) -> str:
    return f"{time:%Y%m%d-%H%M}.jpg"


def _drop(setup: Setup, taken: datetime) -> str:
    frame = next(camera_frames(1, hours=[9 + taken.minute / 10], first_day=taken.day))
    jpeg = to_jpeg(Image.fromarray(frame.image).resize((1920, 1080)))
    write_atomically(setup.folder.parent / "camera" / _name(taken), jpeg, sync=False)
    return _name(taken)


def _written() -> int:
    return int(Path("/proc/self/io").read_text().split("wchar:")[1].split()[0])


if __name__ == "__main__":
    for work, found, target, met in bytes_written():
        print(f"{work}: {found} (target: {target}, {'met' if met else 'missed'})")
