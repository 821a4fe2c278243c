"""Fifty cameras in one `pofrm watch --cameras`, of which one hangs. Linux only.

`python -m benchmarks.network [CAMERAS]`. Each camera has its own model file and its own table, and sends
1920×1080 frames. Half are folders, and half are snapshot addresses on loopback. All get a new frame at once.
"""

import json
import os
import subprocess
import sys
import threading
import time
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from PIL import Image

from benchmarks.engine import Row
from benchmarks.photos import POFRM
from benchmarks.projects import fit_files
from pofrm.analysis.modelfile import model_bytes
from pofrm.analysis.settings import Settings
from pofrm.files import write_atomically
from pofrm.monitor.camerafile import network_text
from pofrm.monitor.settings import MonitorSettings
from pofrm.photos.decode import to_jpeg
from pofrm.runtime.runner import Runner
from pofrm.synthetic.camera import camera_frames
from pofrm.synthetic.demo import write_demo

CAMERAS, ROUNDS = 50, 3
_EVERY = 2.0  # seconds between fetches from an address, which count towards the delay
_GIVE_UP = 600.0  # seconds


class _Cameras(ThreadingHTTPServer):
    """Serves `frame` at every address but /0, which never answers."""

    daemon_threads, request_queue_size = True, 128
    frame = b""


class _Request(BaseHTTPRequestHandler):
    server: _Cameras

    def do_GET(self) -> None:
        if self.path == "/0":
            threading.Event().wait()
        self.send_response(200)
        self.end_headers()
        self.wfile.write(self.server.frame)

    def log_message(self, format: str, *arguments: object) -> None:
        pass


def many_cameras(count: int = CAMERAS) -> list[Row]:
    """Time each round from the frames' arrival until the overview's now.json names a new one for every camera."""
    frames = [
        to_jpeg(Image.fromarray(frame.image).resize((1920, 1080)))
        for frame in camera_frames(1 + ROUNDS, hours=[12], first_day=40)
    ]
    with TemporaryDirectory() as name, _Cameras(("127.0.0.1", 0), _Request) as server:
        root, server.frame = Path(name), frames[0]
        threading.Thread(target=server.serve_forever, daemon=True).start()
        folders = _write_network(root, count, server.server_port)
        command = [*POFRM, "watch", "--cameras", "cameras.toml", "-o", "site"]
        with subprocess.Popen(command, cwd=root, stderr=subprocess.DEVNULL) as process:
            try:
                delays, work = [], []
                for number, frame in enumerate(frames):
                    before, used = _newest_files(root), _processor_seconds(process.pid)
                    start, server.frame = time.perf_counter(), frame
                    taken = datetime.now() - timedelta(minutes=ROUNDS - number)
                    for folder in folders:
                        write_atomically(folder / f"{taken:%Y%m%d-%H%M%S}.jpg", frame, sync=False)
                    while sum(new not in (None, before.get(at)) for at, new in _newest_files(root).items()) < count - 1:
                        assert process.poll() is None and time.perf_counter() < start + _GIVE_UP
                        time.sleep(0.05)
                    delays.append(time.perf_counter() - start)
                    work.append(_processor_seconds(process.pid) - used)
                peak = _peak_megabytes(process.pid)
            finally:
                process.kill()
                server.shutdown()
    what, slowest = f"{count} cameras, one of them hanging", max(delays[1:])
    return [
        (
            f"{what}: a new frame out for each",
            f"{slowest:.1f} s ({max(work[1:]):.1f} s of CPU)",
            "under 10 s",
            slowest < 10,
        ),
        (f"{what}: the first, with the start", f"{delays[0]:.1f} s ({work[0]:.1f} s of CPU)", "", True),
        (f"{what}: memory at its peak", f"{peak:.0f} MB", "under 1 GB", peak < 1000),
    ]


def _write_network(root: Path, count: int, port: int) -> list[Path]:
    """Write the models and the cameras file, and give the folders that are watched."""
    demo = write_demo(root / "demo")
    model, _ = fit_files([demo], demo / "station.csv", None, Settings.make(target="PM2.5"), Runner())
    data, cameras, folders = model_bytes(model), [], []
    for number in range(count):
        (root / f"{number}.pofrm").write_bytes(data)
        source, every = f"http://127.0.0.1:{port}/{number}", _EVERY
        if number % 2:
            folders.append(root / f"incoming-{number}")
            folders[-1].mkdir()
        keys: dict[str, Any] = {"source": str(folders[-1])} if number % 2 else {"source": source, "every": every}
        table = str(demo / "station.csv")
        cameras.append(MonitorSettings(name=f"Camera {number}", model=f"{number}.pofrm", labels=[table], **keys))
    (root / "cameras.toml").write_text(network_text(cameras), encoding="utf-8")
    return folders


def _newest_files(root: Path) -> dict[int, str | None]:
    file = root / "site" / "now.json"
    cameras = json.loads(file.read_bytes())["cameras"] if file.exists() else []
    return {number: camera["file"] for number, camera in enumerate(cameras)}


def _processor_seconds(process: int) -> float:
    user, system = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _peak_megabytes(process: int) -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


if __name__ == "__main__":
    for row in many_cameras(*map(int, sys.argv[1:])):
        print(*row[:3], sep=" | ")
