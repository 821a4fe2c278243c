"""What masks cost a fit, and how soon the Lab answers a stroke."""

import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.engine import DIMAPUR, Row
from benchmarks.projects import fit_files
from pofrm.analysis.settings import Settings
from pofrm.photos.masks.strokes import Stroke, mask_png, rasterise
from pofrm.runtime.cache import Cache
from pofrm.runtime.runner import Runner
from pofrm.synthetic.camera import camera_frames
from pofrm.synthetic.demo import CLASSES, THRESHOLD
from tests.browser.conftest import Server
from tests.browser.helpers import drag, wait_saved

DAYS, STROKES, ROUNDS = 60, 150, 5
# Milliseconds from letting go of the brush until the answers on the page change.
STOPWATCH = """() => {
    const answers = () => document.querySelector("[data-testid=gap-answers]")?.innerHTML;
    const before = answers();
    window.lap = new Promise((resolve) => addEventListener("pointerup", () => {
        const start = performance.now();
        const look = () => (answers() === before ? requestAnimationFrame(look) : resolve(performance.now() - start));
        look();
    }, { once: true, capture: true }));
}"""


def shared_strokes() -> list[Row]:
    with TemporaryDirectory() as folder:
        return list(_fits(Path(folder)))


def strokes_on_dimapur() -> list[Row]:
    """Each time is the least CPU time of some rounds. Each round has new strokes, so that none is drawn already."""
    work, target = f"A fit on Dimapur with {STROKES} strokes for all photos, against none", "under 1.1×"
    if not DIMAPUR.is_dir():
        return [(work, "not measured: the photos are not in ../shared", target, False)]

    def seconds(strokes: list[Stroke], file: Path | None = None) -> float:
        mask, start = [stroke.to_json() for stroke in strokes], time.process_time()
        fit_files([DIMAPUR], None, file, Settings.make(mask=mask), Runner(cache=Cache(None)))
        return time.process_time() - start

    rounds = []
    with TemporaryDirectory() as folder:
        file = Path(folder, "mask.png")
        for seed in range(ROUNDS):
            strokes = _scribbles(seed)
            file.write_bytes(mask_png(rasterise(strokes, (224, 224))))
            rounds.append((seconds([]), seconds(strokes), seconds([], file)))
    bare, painted, from_file = np.min(rounds, axis=0)
    return [
        (f"{work}, {how}", f"{taken / bare:.2f}× ({taken:.2f} against {bare:.2f} s of CPU)", target, taken < 1.1 * bare)
        for how, taken in (("painted", painted), ("from `--masks`", from_file))
    ]


def painted_gap() -> list[Row]:
    with TemporaryDirectory() as folder:
        laps = _laps(Path(folder))
    measured = f"median {np.median(laps):.2f} s, at most {max(laps):.2f} s"
    return [("Paint a gap, from a stroke to its answers", measured, "under 0.5 s", max(laps) < 0.5)]


def _scribbles(seed: int) -> list[Stroke]:
    chance = np.random.default_rng(seed)
    walks = chance.random((STROKES, 1, 2)) * (1, 0.4) + chance.normal(0, 0.004, (STROKES, 60, 2)).cumsum(axis=1)
    return [Stroke("brush", tuple(map(tuple, walk)), 0.005) for walk in walks]


def _fits(folder: Path) -> Iterator[Row]:
    mask = [stroke.to_json() for stroke in _scribbles(0)]
    for size in ((224, 224), (1920, 1080)):
        photos = folder / f"{size[0]}"
        for frame in camera_frames(DAYS):
            path = photos / CLASSES[frame.pm25 > THRESHOLD] / f"{frame.time:%Y%m%d-%H%M}.jpg"
            path.parent.mkdir(parents=True, exist_ok=True)
            Image.fromarray(frame.image).resize(size).save(path, quality=85)
        seconds = {}
        for name, strokes in (("warm-up", []), ("one", mask[:1]), ("all", mask)):
            runner = Runner(cache=Cache(folder / f"{size[0]} {name}.sqlite"))
            start = time.process_time()
            fit_files([photos], None, None, Settings.make(mask=strokes), runner)
            seconds[name] = time.process_time() - start
        work = f"A fit of {5 * DAYS} photos of {size[0]}×{size[1]} with {STROKES} shared strokes, against one"
        measured = f"{seconds['all']:.1f} against {seconds['one']:.1f} s of CPU"
        yield work, measured, "at most 1.2×", seconds["all"] <= 1.2 * seconds["one"]


def _laps(folder: Path) -> list[float]:
    command = [sys.executable, "-m", "pofrm", "--port", "{port}", "--no-browser", "--workspace", folder / "work"]
    server = Server(command, None, folder, folder / "server.log")
    server.restart()
    chance, laps = np.random.default_rng(0), []
    try:
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(f"{server.url}/Lab")
            page.get_by_test_id("gap-answers").wait_for(timeout=120_000)
            for _ in range(12):
                wait_saved(page)
                page.evaluate(STOPWATCH)
                drag(page, chance.random(2) * 0.7 + chance.random((2, 2)) * 0.3)
                laps.append(page.evaluate("window.lap") / 1000)
    finally:
        server.kill()
    return laps
