"""How long a table of a million rows takes: the first read with its join, and a label edit after it."""

import time
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.engine import Row
from pofrm.analysis.dataset import label_photos
from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.photos.sources import Source
from pofrm.tables.table import read_tables

ROWS, PHOTOS = 1_000_000, 5_000
FIRST = datetime(2023, 1, 1)


def minutes(random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """One sensor, every minute."""
    times = pd.date_range(FIRST, periods=ROWS, freq="min")
    columns = {"PM2.5": random.lognormal(3, 1, ROWS).round(3), "RH": random.uniform(20, 100, ROWS).round(1)}
    return pd.DataFrame({"time": times, **columns}).to_csv(index=False), {"covariates": ["RH"]}


def network(random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """A row for each hour, station and pollutant, with flags, decimal commas and summer time."""
    hours = pd.date_range(FIRST, periods=ROWS // 50, freq="h").strftime("%d/%m/%Y %H:%M")
    levels = [hours, [f"Site {number}" for number in range(10)], ["pm25", "pm10", "no2", "o3", "so2"]]
    frame = pd.MultiIndex.from_product(levels, names=["date", "station", "parameter"]).to_frame(index=False)
    frame["value"] = random.lognormal(3, 1, ROWS).round(1)
    frame["unit"] = "µg/m³"
    frame["flag"] = random.choice(["Valid", "Invalid"], ROWS, p=[0.98, 0.02])
    settings = {"target": "PM2.5", "where": {"station": "Site 3"}, "table_zone": "UTC", "camera_zone": "Europe/Rome"}
    return frame.to_csv(index=False, sep=";", decimal=","), settings


def names(random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """Labels by file name, nearly all for photos that are not there."""
    frame = pd.DataFrame({"file": [f"frames/{number}.jpg" for number in range(ROWS)]})
    return frame.assign(AQI=random.integers(0, 300, ROWS)).to_csv(index=False), {}


def long_tables() -> list[Row]:
    layouts = {"one sensor": minutes, "a network": network, "file names": names}
    return [_measure(title, make) for title, make in layouts.items()]


def _measure(title: str, make: Callable[[np.random.Generator], tuple[str, dict[str, Any]]]) -> Row:
    text, values = make(np.random.default_rng(0))
    data, settings = text.encode(), Settings.make(values, above=35)
    photos = [
        Photo(Source(f"{number}.jpg", ""), str(number), 4, 3, FIRST + timedelta(hours=3 * number))
        for number in range(PHOTOS)
    ]
    start = time.perf_counter()
    tables = read_tables(data, "table.csv")
    labelled = len(label_photos(photos, tables, settings).rows)
    read = time.perf_counter() - start
    label_photos(photos, tables, settings.change(relabel={"0.jpg": "above_35"}, exclude=["1.jpg"]))
    edit = time.perf_counter() - start - read
    work = f"A million rows of {title} ({len(data) / 1e6:.0f} MB) label {labelled:,} photos; a label edit"
    return work, f"{read:.1f} s; {edit:.2f} s", "under 5 s; under 0.5 s", read < 5 and edit < 0.5
