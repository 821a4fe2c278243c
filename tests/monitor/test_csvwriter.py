import os

import numpy as np
import pytest

from pofrm.monitor import csvwriter
from pofrm.monitor.csvfiles import CSV_FILES, csv_bytes
from pofrm.monitor.csvwriter import CsvWriter
from pofrm.monitor.series import reading
from tests.monitor.rigs import Made, daytime


@pytest.fixture
def made(tmp_path, monkeypatch):
    monkeypatch.setattr(csvwriter, "_SHORT_BYTES", 0)
    return Made(tmp_path).add(daytime(30))


def refresh(made, writers):
    with reading(made.folder) as series:
        for name, writer in writers.items():
            writer.refresh(series)
            assert (made.folder / name).read_bytes() == csv_bytes(series, name)


def new_writers(made):
    return {name: CsvWriter(made.folder / name) for name in CSV_FILES}


@pytest.mark.parametrize("has_links", [True, False])
def test_the_files_equal_the_series_after_late_frames_restarts_and_meddling(made, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", lambda *_: (_ for _ in ()).throw(PermissionError()))
    random, writers = np.random.default_rng(0), new_writers(made)
    for step in range(16):
        made.add({float(random.choice([730 + step, random.uniform(0, 730)])): random.uniform(3, 60)})
        if step % 5 == 2:
            writers = new_writers(made)
        if step == 6:
            made.adopt("second")
        if step in (9, 12):
            with (made.folder / CSV_FILES[step % 2]).open("ab" if step == 9 else "wb") as stream:
                stream.write(b"a user's own line\n")
        refresh(made, writers)


def test_a_new_frame_writes_only_the_end_and_never_into_the_file_that_is_being_read(made, monkeypatch):
    refresh(made, new_writers(made))
    written, update = [], CsvWriter._update_twin

    def counting(writer, series):
        start = writer._first_difference(series, writer._twin)
        written.append(1 - writer._size_before(series, start) / writer._size_before(series, 2**62))
        update(writer, series)

    monkeypatch.setattr(CsvWriter, "_update_twin", counting)
    for hour in range(728, 732):
        with (made.folder / "hourly.csv").open("rb") as reader:
            before = (made.folder / "hourly.csv").read_bytes()
            refresh(made.add({hour: 50.0}), new_writers(made))
            assert reader.read() == before
    assert len(written) == 12 and max(written) < 0.1
