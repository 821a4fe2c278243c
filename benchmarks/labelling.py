"""A workspace with a table of a million rows: its first read, and a label edit with all that the page works out."""

from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pandas as pd
from PIL import Image

from benchmarks.engine import Row
from pofrm.plots.join import join_figure
from pofrm.tables.offers import offers
from pofrm.workspace.workspace import Workspace

_ROWS, _PHOTOS = 1_000_000, 2000
_START = datetime(2023, 1, 1)


def label_edit() -> list[Row]:
    with TemporaryDirectory() as folder:
        workspace = Workspace.open(Path(folder) / "work")
        workspace.training.add_path(_write_photos(Path(folder) / "photos"), workspace.runner())
        table = _table()
        start = perf_counter()
        workspace.training.add_uploads([("station.csv", table)], workspace.runner())
        workspace.use_table("station.csv")
        _draw(workspace)
        first = perf_counter() - start
        workspace.use_target("PM2.5", above=20)
        _draw(workspace)
        edits = []
        for photo in workspace.training.photos[:7]:
            row = workspace.training.photos.index(photo)
            data = workspace.dataset()
            other = next(name for name in data.classes or () if name != data.labels[row])
            start = perf_counter()
            workspace.relabel([photo.file], other)
            _draw(workspace)
            edits.append(perf_counter() - start)
    edit = median(edits)
    return [
        ("A table of a million rows, from its upload to its join", f"{first:.1f} s", "under 5 s", first < 5),
        (f"A label edit with that table and {_PHOTOS:,} photos", f"{edit:.2f} s", "under 0.5 s", edit < 0.5),
    ]


def _draw(workspace: Workspace) -> None:
    data = workspace.dataset()
    offers(workspace.training.table_files.tables(), workspace.sample_of_files)
    assert data.readings is not None and not data.unmatched
    join_figure(data, data.readings).to_json()


def _write_photos(folder: Path) -> Path:
    folder.mkdir()
    dice = np.random.default_rng(0)
    for at in range(_PHOTOS):
        taken = _START + timedelta(minutes=at * _ROWS // _PHOTOS)
        Image.fromarray(dice.integers(0, 256, (8, 8, 3), np.uint8)).save(folder / f"{taken:%Y%m%d-%H%M}.png")
    return folder


def _table() -> bytes:
    dice = np.random.default_rng(0)
    columns = {
        "time": pd.date_range(_START, periods=_ROWS, freq="min"),
        "PM2.5": dice.lognormal(3, 0.6, _ROWS).round(1),
        "humidity": dice.integers(20, 100, _ROWS),
    }
    return pd.DataFrame(columns).to_csv(index=False).encode()
