"""A camera's folder with its monitor, a camera's web server on loopback, and series that are made from numbers."""

import io
import json
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import datetime, timedelta
from itertools import count

import numpy as np
import pandas as pd
from PIL import Image

from pofrm.analysis.scale import NORMAL_REACH, Scale
from pofrm.analysis.scanning import Photo
from pofrm.analysis.target import Target
from pofrm.cli import main
from pofrm.monitor import recording
from pofrm.monitor.aggregate import aggregate, mark_outdated
from pofrm.monitor.clock import Clock, to_seconds
from pofrm.monitor.csvfiles import csv_bytes
from pofrm.monitor.now import read_now
from pofrm.monitor.period import Period
from pofrm.monitor.pictures import Thumbnail
from pofrm.monitor.scoring import ScoredFrame
from pofrm.monitor.series import SeriesFile, reading
from pofrm.monitor.settings import MonitorSettings
from pofrm.monitor.setup import Setup
from pofrm.photos.folders import Arrival
from pofrm.photos.sources import Source
from pofrm.report.alerts import alert_message
from pofrm.report.public import render_public
from tests.skies import sky

MONDAY = datetime(2025, 3, 10)
PM25 = Target("pm2.5", "PM2.5", "µg/m³", scale=Scale(log=True, lowest=0.0), index="us", polluted_limit=35)
VISIBILITY = Target(
    "visibility", "Visibility", "m", scale=Scale(True, 0.0, 20_000.0), low_is_bad=True, polluted_limit=1000
)
GREEN = "#4fa877"
_seeds = count(1000)


def at(hours):
    return MONDAY + timedelta(hours=hours)


def daytime(days, value=20.0, first=0):
    """The same value from 8 to 16 h of each day."""
    return {24 * day + hour: value for day in range(first, first + days) for hour in range(8, 17)}


def jpeg(haze=0.3, seed=None, black=False):
    """Always the same clouds, which the models know, under a sensor's noise that `seed` decides."""
    pixels, stream = sky(haze, 3) * (not black), io.BytesIO()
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

    def setup(self, *labels, **more):
        paths = {"model": str(self.model), "source": str(self.camera), "labels": list(map(str, labels))}
        return Setup.of(MonitorSettings(**paths, **more), self.output)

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

    def __init__(self, folder, target=PM25, limit=None, deviation=0.3):
        self.folder, self.target, self.deviation = folder, target, deviation
        with self.writing() as series:
            series.set(
                columns=[], limit=limit, view_check="checked", clock=asdict(Clock(stopped_at=to_seconds(MONDAY)))
            )
        self.adopt("first")

    @contextmanager
    def writing(self):
        with closing(SeriesFile(self.folder, is_writer=True)) as file:
            with file.writing() as series:
                yield series
                has_model = bool(series.models)
            if has_model:
                aggregate(file)

    def adopt(self, digest, kind="given", trained_until=0):
        with self.writing() as series:
            until = to_seconds(at(trained_until))
            recording.adopt_model(series, digest, f"{digest}.pofrm", self.target, {"kind": kind}, until)
        return self

    def train(self, days, until):
        """Note that the model in use was trained on these days since `MONDAY`, up to that hour."""
        with self.writing() as series:
            recording.note_training(series, [f"{at(24 * day):%Y-%m-%d}" for day in days], to_seconds(at(until)))
        return self

    def period(self, first_day, days):
        with reading(self.folder) as series:
            return Period.read(series, to_seconds(at(24 * first_day)), to_seconds(at(24 * (first_day + days))))

    def add(self, values, status="ok", reason="", digest=None, view="seen", views=None, **more):
        """`values` are by the hours since `MONDAY`. `more` are fields of each `ScoredFrame`."""
        frames = []
        for hours, value in values.items():
            file = f"{at(hours):%Y%m%d-%H%M}.jpg"
            bounds = self.target.scale.to_readings(np.log(value) + NORMAL_REACH * self.deviation * np.array([-1, 1]))
            cells = {"file": file, "status": status, "reason": reason, "prediction": value}
            cells["lower"], cells["upper"] = bounds.tolist()
            cells["index_class"] = self.target.index_class(value)
            photo = Photo(Source(file, ""), digest or file, 1, 1, at(hours))
            seen = views[hours] if views else view
            arrival, thumbnail = Arrival(file, "", "", 0, 0), Thumbnail(bytes(64), b"")
            frames.append(ScoredFrame(arrival, to_seconds(at(hours)), cells, photo, thumbnail, far_view=seen, **more))
        with self.writing() as series:
            recording.add_frames(series, frames)
            series.set(clock=asdict(Clock(stopped_at=to_seconds(at(max(values))))))
        return self

    def measure(self, values):
        with self.writing() as series:
            rows = [(to_seconds(at(hours)), value) for hours, value in values.items()]
            series.connection.executemany("REPLACE INTO station VALUES (?, ?)", rows)
            mark_outdated(series, [hour for hour, _ in rows])
        return self

    def move_on(self, hours):
        with self.writing() as series:
            series.set(clock=asdict(Clock(stopped_at=to_seconds(at(hours)))))
        return self

    def table(self, name):
        with reading(self.folder) as series:
            return pd.read_csv(io.BytesIO(csv_bytes(series, f"{name}.csv"))).astype(object).fillna("")

    @property
    def page(self):
        with reading(self.folder) as series:
            return render_public(series, read_now(series))

    @property
    def messages(self):
        now = self.now
        return {alert.kind: alert_message(alert, now) for alert in now.alerts}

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
