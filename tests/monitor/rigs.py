"""A camera's folder with its monitor, a camera's web server on loopback, and series that are made from numbers."""

import io
import json
import threading
import time
from dataclasses import asdict
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count

import numpy as np
import pandas as pd
from PIL import Image

from pofrm.analysis.scale import NORMAL_REACH, Scale
from pofrm.analysis.scanning import Photo
from pofrm.cli import main
from pofrm.monitor import database, recording
from pofrm.monitor.clock import Clock, to_seconds
from pofrm.monitor.folder import Arrival
from pofrm.monitor.now import read_now
from pofrm.monitor.pictures import Glimpse
from pofrm.monitor.scoring import Scored
from pofrm.monitor.series import reading, writing
from pofrm.monitor.settling import settle
from pofrm.monitor.subject import Subject
from pofrm.photos.sources import Source
from tests.skies import sky

MONDAY = datetime(2025, 3, 10)
PM25 = Subject("pm2.5", "PM2.5", "µg/m³", scale=Scale(log=True, lowest=0.0), index="us")
VISIBILITY = Subject("visibility", "Visibility", "m", scale=Scale(True, 0.0, 20_000.0), low_is_bad=True)
_seeds = count(1000)


def at(hours):
    return MONDAY + timedelta(hours=hours)


def jpeg(haze=0.3, seed=None):
    """Always the same clouds, which the models know, under a sensor's noise that `seed` decides."""
    pixels, stream = sky(haze, 3), io.BytesIO()
    noise = np.random.default_rng(next(_seeds) if seed is None else seed).normal(0, 2, pixels.shape)
    Image.fromarray(np.clip(pixels + noise, 0, 255).astype(np.uint8)).save(stream, "JPEG", quality=95)
    return stream.getvalue()


class Rig:
    def __init__(self, model, folder):
        self.model, self.camera, self.output = folder / "model.pofrm", folder / "camera", folder / "output"
        self.model.write_bytes(model.read_bytes())
        self.camera.mkdir()

    def drop(self, time, haze=0.3, data=None):
        file = self.camera / f"{time:%Y%m%d-%H%M%S}.jpg"
        file.write_bytes(jpeg(haze) if data is None else data)
        return file

    def words(self, *more, camera=None):
        return [str(word) for word in ("watch", self.model, camera or self.camera, "-o", self.output, *more)]

    def once(self, *more, camera=None):
        return main(self.words("--once", *more, camera=camera))

    def table(self, name):
        return pd.read_csv(self.output / f"{name}.csv")

    @property
    def now(self):
        return json.loads((self.output / "now.json").read_text())

    @property
    def alerts(self):
        return [alert["kind"] for alert in self.now["alerts"]]


class Made:
    """A series whose frames have the given estimates. Its clock stands at the last frame, unless it is moved on."""

    def __init__(self, folder, subject=PM25, limit=None, deviation=0.3):
        self.folder, self.subject, self.deviation = folder, subject, deviation
        database.create(folder)
        with writing(folder) as series:
            series.set(columns=[], limit=limit, clock=asdict(Clock(stopped_at=to_seconds(MONDAY))))
            recording.adopt_model(series, "first", "first.pofrm", subject)

    def add(self, values, status="ok", camera="", digest=None):
        """`values` are by the hours since `MONDAY`."""
        frames = []
        for hours, value in values.items():
            file = f"{at(hours):%Y%m%d-%H%M}.jpg"
            bounds = self.subject.scale.to_readings(np.log(value) + NORMAL_REACH * self.deviation * np.array([-1, 1]))
            cells = {"file": file, "status": status, "reason": "", "prediction": value}
            cells["lower"], cells["upper"] = bounds.tolist()
            photo = Photo(Source(file, ""), digest or file, 1, 1, at(hours))
            arrival = Arrival(file, "", "", 0, 0)
            frames.append(Scored(arrival, to_seconds(at(hours)), cells, photo, Glimpse(bytes(64), b""), camera))
        with writing(self.folder) as series:
            recording.add_frames(series, frames)
        settle(self.folder)
        return self.move_on(max(values))

    def measure(self, values):
        with writing(self.folder) as series:
            rows = [(to_seconds(at(hours)), value) for hours, value in values.items()]
            series.connection.executemany("REPLACE INTO station VALUES (?, ?)", rows)
        return self

    def move_on(self, hours):
        with writing(self.folder) as series:
            series.set(clock=asdict(Clock(stopped_at=to_seconds(at(hours)))))
        return self

    @property
    def hours(self):
        with reading(self.folder) as series:
            return series.hours(0, 2**40)

    @property
    def now(self):
        with reading(self.folder) as series:
            return read_now(series)

    @property
    def alerts(self):
        return [alert.kind for alert in self.now.alerts]


class SnapshotServer(ThreadingHTTPServer):
    """`answer(request)` serves each GET, and `asked` holds the time of each."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Request)
        self.host, self.asked, self.closing = f"127.0.0.1:{self.server_port}", [], threading.Event()
        self.answer = lambda request: request.reply(jpeg())

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that hangs up is what several tests are about."""


class _Request(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(time.monotonic())
        self.server.answer(self)

    def reply(self, body=b"", status=200, **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
