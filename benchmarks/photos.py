"""The speed of the way from files to a model."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, mkdtemp
from unittest.mock import patch

import numpy as np
from PIL import Image

from benchmarks.engine import Row
from benchmarks.frames import write_frames
from benchmarks.projects import fit_files
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.preparing import prepare
from pofrm.analysis.scanning import scan
from pofrm.analysis.settings import Settings
from pofrm.cli import main
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.sources import Source, list_sources
from pofrm.runtime.cache import Cache
from pofrm.runtime.runner import Runner
from pofrm.synthetic.camera import camera_frames
from pofrm.workspace.workspace import Workspace

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
INDIA_NEPAL = DATA / "india-nepal"
MILAN = DATA / "milan" / "photos", DATA / "milan" / "station" / "PM2.5_MI Marche_ARPA.xlsx"
VANCOUVER = DATA / "vancouver" / "photos", DATA / "vancouver" / "station.csv"
POFRM = [sys.executable, "-m", "pofrm"]
# A process's peak memory starts from its parent's, so a small process stands in between.
_PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def side_by_side(ours: Callable[[], object], theirs: Callable[[], object], repeats: int = 5) -> tuple[float, float]:
    """Median seconds, taking turns, after one round that loads the libraries."""
    rounds = [(seconds(ours), seconds(theirs)) for _ in range(repeats + 1)][1:]
    return median(each[0] for each in rounds), median(each[1] for each in rounds)


def decode(*files: Path) -> None:
    for file in files:
        with Image.open(file) as image:
            image.load()


def files_to_model() -> list[Row]:
    work, target = "`pofrm fit` on India and Nepal, AQI above 100, empty cache, no validation", "at most 5× decoding"
    files = sorted(INDIA_NEPAL.glob("photos/*.jpg"))
    if not files:
        return [(work, "not measured: the photos are not in ../shared", target, False)]
    with TemporaryDirectory() as folder, (Path(folder) / "log").open("w") as log:
        flags = ["--labels", str(INDIA_NEPAL / "labels.csv"), "--target", "AQI", "--above", "100", "--validate", "none"]
        flags += ["--jobs", "1"]

        def fit() -> None:
            with patch.dict(os.environ, POFRM_CACHE=mkdtemp(dir=folder)), redirect_stdout(log), redirect_stderr(log):
                assert not main(["fit", str(INDIA_NEPAL), "-o", f"{folder}/model.pofrm", *flags])

        ours, theirs = side_by_side(fit, lambda: decode(*files))
    return [(work, f"{ours / theirs:.1f}× ({ours:.2f} s against {theirs:.2f} s)", target, ours <= 5 * theirs)]


def large_jpeg() -> list[Row]:
    with TemporaryDirectory() as folder:
        runner, file = Runner(cache=Cache(None)), Path(folder) / "large.jpg"
        model = fit_files([write_frames(Path(folder) / "frames", 300)], None, None, Settings.make(), runner)[0]
        pixels = np.array(Image.fromarray(next(camera_frames(1, shape=(750, 1000))).image).resize((4000, 3000)))
        noisy = pixels + np.random.default_rng(0).normal(0, 2, (3000, 4000, 1)).astype(np.float32)
        Image.fromarray(np.clip(noisy, 0, 255).astype(np.uint8)).save(file, quality=90)

        def design_row() -> None:
            prepared = prepare(scan(list_sources(file).photos, runner)[0], model.settings, {}, runner)
            model.fit.design(model.smoothed(prepared.summaries(prepared.usable)))

        ours, theirs = side_by_side(design_row, lambda: decode(file), 11)
        work = f"A 12-megapixel JPEG ({file.stat().st_size / 1e6:.1f} MB) to its design row"
    measured = f"{ours / theirs:.2f}× ({ours * 1000:.0f} ms against {theirs * 1000:.0f} ms)"
    return [(work, measured, "faster than a full decode", ours < theirs)]


def full_hd() -> list[Row]:
    """Milan's frames, enlarged to the size at which its camera sends them."""
    work, target = "A 1920×1080 JPEG to its estimate, among 100, obstructions looked for", "at most 1.5× decoding"
    frames = sorted(MILAN[0].glob("*.jpg"))[:500:5]
    if not frames:
        return [(work, "not measured: the photos are not in ../shared", target, False)]
    model, runner = fit_files([MILAN[0]], MILAN[1], None, Settings.make(), Runner())[0], Runner(cache=Cache(None))
    with TemporaryDirectory() as folder:
        files = [Path(folder) / frame.name for frame in frames]
        for frame, file in zip(frames, files, strict=True):
            with Image.open(frame) as image:
                image.resize((1920, 1080), Image.Resampling.LANCZOS).save(file, quality=88)

        def estimates() -> None:
            predict_photos(model, scan(list_sources(Path(folder)).photos, runner)[0], {}, runner)

        ours, theirs = (1000 * each / len(files) for each in side_by_side(estimates, lambda: decode(*files)))
    return [(work, f"{ours / theirs:.2f}× ({ours:.1f} ms against {theirs:.1f} ms)", target, ours <= 1.5 * theirs)]


def scaling() -> list[Row]:
    (small, _), (large, megabytes) = map(_whole_command, (2_500, 25_000))
    work = "25,000 photos against 2,500, each with its own mask, validated"
    return [
        (work, f"{large / small:.1f}× ({large:.0f} s against {small:.1f} s)", "at most 11×", large <= 11 * small),
        ("The same, peak memory at 25,000", f"{megabytes:.0f} MB", "under 1 GB", megabytes < 1000),
    ]


def _whole_command(count: int) -> tuple[float, float]:
    """Seconds and peak megabytes of `pofrm fit` in a process of its own, with an empty cache."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_frames(folder / "photos", count, folder / "masks")
        command = [*POFRM, "fit", f"{name}/photos", "--masks", f"{name}/masks", "-o", f"{name}/model.pofrm"]
        command += ["--jobs", "1"]
        start, env = time.perf_counter(), os.environ | {"POFRM_CACHE": name}
        peak = subprocess.check_output([sys.executable, "-c", _PEAK, *command], env=env)
        return time.perf_counter() - start, int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def two_cores() -> list[Row]:
    work, target = "`pofrm fit` on Vancouver, empty cache, two cores against one", "at least 1.6×"
    if not VANCOUVER[0].is_dir():
        return [(work, "not measured: the photos are not in ../shared", target, False)]
    with TemporaryDirectory() as folder:

        def fit(jobs: str) -> None:
            flags = ["--labels", str(VANCOUVER[1]), "--target", "PM2.5", "--jobs", jobs, "-o", f"{folder}/model.pofrm"]
            env = os.environ | {"POFRM_CACHE": mkdtemp(dir=folder)}
            subprocess.run([*POFRM, "fit", str(VANCOUVER[0]), *flags], env=env, capture_output=True, check=True)

        two, one = side_by_side(lambda: fit("2"), lambda: fit("1"), 3)
    return [(work, f"{one / two:.2f}× ({two:.1f} s against {one:.1f} s)", target, one >= 1.6 * two)]


def refit() -> list[Row]:
    rows = []
    with TemporaryDirectory() as folder:
        workspace = Workspace.open(Path(folder) / "work")
        workspace.training.add_path(write_frames(Path(folder) / "photos", 2000), workspace.runner())
        workspace.fit()
        files, box = [photo.file for photo in workspace.training.photos], Stroke("rectangle", ((0, 0), (0.3, 0.3)))
        changes: dict[str, Callable[[str], None]] = {
            "label": lambda file: workspace.relabel([file], "Polluted"),
            "mask": lambda file: workspace.history(workspace.training).apply(file, "stroke", file, stroke=box),
        }
        for what, change in changes.items():
            times, others = [], 0
            for file in files[:3]:
                change(file)
                with patch.object(Source, "read", autospec=True, side_effect=Source.read) as read:
                    times.append(seconds(workspace.fit))
                others += sum(call.args[0].file != file for call in read.call_args_list)
            work = f"A validated refit after one {what} changes, at 2,000 photos"
            measured = f"{median(times):.2f} s; {others} other photos read"
            most = 1.5 if what == "mask" else 3
            rows.append((work, measured, f"under {most:g} s; none read", median(times) < most and not others))
    return rows


def help_text() -> list[Row]:
    taken = median(
        seconds(lambda: subprocess.run([*POFRM, "--help"], capture_output=True, check=True)) for _ in range(7)
    )
    return [("`pofrm --help`", f"{taken:.2f} s", "under 0.3 s", taken < 0.3)]
