"""The monitor of a workspace."""

import io
import time
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

from pofrm import load_model
from pofrm.errors import PofrmError
from pofrm.monitor import demo
from pofrm.monitor.clock import to_seconds
from pofrm.monitor.csvfiles import csv_bytes
from pofrm.monitor.now import read_now
from pofrm.monitor.series import SeriesFile, reading
from pofrm.monitor.threads import follow, stop_following
from pofrm.report.public import render_public
from pofrm.runtime.progress import silent
from pofrm.synthetic import live
from pofrm.workspace.monitoring import Monitor
from pofrm.workspace.store import Quota
from pofrm.workspace.transfer.exporting import export_workspace
from pofrm.workspace.transfer.importing import import_workspace
from pofrm.workspace.workspaces import Workspaces
from tests.monitor.rigs import GREEN, Made, at, jpeg
from tests.photos.pictures import encode
from tests.skies import sky, write_skies


@pytest.fixture
def workspaces(tmp_path):
    yield Workspaces(tmp_path / "workspaces")
    stop_following(tmp_path.resolve())


def monitor_with(workspaces, model):
    workspace = workspaces.open(workspaces.create("Camera"))
    workspace.fits.add(load_model(model), "Loaded")
    return Monitor(workspace)


def frames_of(monitor):
    with reading(monitor.folder) as series:
        return csv_bytes(series, "frames.csv").splitlines()[1:]


def run_until(monitor, goal):
    """The goal is a count of frames, or a test of the series."""

    def is_reached():
        if not callable(goal):
            return len(frames_of(monitor)) == goal
        with reading(monitor.folder) as series:
            return goal(series)

    deadline = time.monotonic() + 60
    while not (monitor.has_series and is_reached()):
        assert monitor.keep_running().error is None
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_series_travels_and_the_address_does_not(workspaces, rig, server):
    monitor = monitor_with(workspaces, rig.model)
    monitor.start(f"http://admin:hunter2@{server.host}/a.jpg", monitor.workspace.fits.current)
    run_until(monitor, 1)
    assert monitor.camera_name == server.host
    export_workspace(monitor.workspace, stream := io.BytesIO())
    stream.seek(0)
    moved = Monitor(workspaces.open(import_workspace(workspaces, stream, "moved.zip").key))
    assert (frames_of(moved), moved.keep_running()) == (frames_of(monitor), None)
    stored = b"".join(path.read_bytes() for path in moved.workspace.store.folder.rglob("*.sqlite"))
    assert b"hunter2" not in stored and server.host.encode() not in stored


def test_a_hosted_visitor_opens_no_folder_and_no_address(tmp_path, rig, server):
    monitor = monitor_with(Workspaces(tmp_path / "visitor", Quota(tmp_path / "visitor", 10**7)), rig.model)
    for camera in (str(rig.camera), f"http://{server.host}/a.jpg"):
        with pytest.raises(PofrmError, match="hosted"):
            monitor.start(camera, monitor.workspace.fits.current)
        monitor.choose(camera=camera, elsewhere=str(rig.output))
        assert (monitor.keep_running(), monitor.folder.parent) == (None, monitor.workspace.store.files)
    assert not server.asked
    with pytest.raises(PofrmError, match="quota"):
        monitor.start_demo()


def test_the_output_of_the_command_is_shown_and_not_touched(workspaces, rig):
    rig.drop(at(8))
    rig.once()
    monitor = Monitor(workspaces.open(workspaces.create("Viewer")))
    monitor.start(str(rig.output), None)
    assert (monitor.keep_running(), len(frames_of(monitor))) == (None, 1)
    monitor.remove_series()
    assert (rig.once(), len(rig.table("frames"))) == (0, 1)


def test_a_refit_learns_from_the_newer_days_and_the_monitor_changes_only_when_told(workspaces, rig, tmp_path):
    photos = write_skies(tmp_path / "photos", days=9)
    rows = [line.split(",") for line in (photos / "labels.csv").read_text().splitlines()[1:]]
    (photos / "labels.csv").unlink()
    lines = [f"2025-03-{file[-11:-9]} {file[-8:-6]}:00,{reading}" for file, _, reading, *_ in rows]
    (photos / "station.csv").write_text("\n".join(["time,PM2.5", *sorted(lines)]))
    for file in list(photos.rglob("*.png")):
        file.rename((rig.camera if file.name >= "20250307" else photos) / file.name)
    monitor = Monitor(workspace := workspaces.open(workspaces.create("Camera")))
    workspace.training.add_path(photos, workspace.runner())  # the table beside them must serve the newer days too
    workspace.use_table("station.csv")
    workspace.change(channels=["blue_yellow"], folds=2)
    workspace.fit()
    monitor.start(str(rig.camera), workspace.fits.current)
    run_until(monitor, 12)
    assert {float(line.split(b",")[-4]) for line in frames_of(monitor)} <= {float(row[2]) for row in rows}
    assert monitor.refit(silent)
    assert [table.file for table in workspace.training.table_files.site_tables()] == ["station.csv"]
    assert [len(fit.model.results.files) for fit in workspace.fits.all()] == [36, 24]
    assert not monitor.refit(silent)  # no newer day has come
    rig.drop(at(8))
    run_until(monitor, 13)
    monitor.use_model(workspace.fits.current)
    monitor.stop()
    monitor.start(str(rig.camera), workspace.fits.current)
    rig.drop(at(9))
    run_until(monitor, 14)
    assert [line.split(b",")[-4] for line in frames_of(monitor)[-2:]] == [b"1", b"2"]

    monitor.use_model(workspace.fits.all()[-1])  # the first again, which can now refit by itself
    monitor.choose(refit=True)
    run_until(monitor, lambda series: series.get("last_refit"))
    with reading(monitor.folder) as series:
        assert series.get("last_refit")["test_days"] == 2


def test_threads_are_bounded_and_end_when_nobody_looks(workspaces, tmp_path):
    def idle(thread):
        while True:
            thread.sleep(0.01)

    first = follow(tmp_path / "a", idle, unseen_seconds=1, most=1)
    assert follow(tmp_path / "b", idle, most=1) is None
    deadline = time.monotonic() + 30
    while first.is_running and time.monotonic() < deadline:
        time.sleep(0.05)
    assert follow(tmp_path / "b", idle, most=1).is_running


@pytest.mark.slow
def test_the_demo_looks_past_its_bird_warns_of_its_smog_and_never_calls_its_smoke_good(tmp_path):
    seen = {}

    def look(_):
        with reading(tmp_path) as series:
            now = read_now(series)
        seen[now.newest.at % 86_400 / 3600] = now
        if len(seen) in (10, 22):
            raise InterruptedError

    for _ in range(2):  # the second goes on where the first stopped
        with pytest.raises(InterruptedError):
            demo.play(tmp_path, silent, look)
    before, bird, smog = seen[8.5], seen[10], seen[17.5]
    assert (bird.newest.usable, bird.stale, bird.alerts) == (True, False, ())
    assert bird.newest.obstructed > 0.05
    assert bird.current.value == pytest.approx(before.current.value, rel=0.35)
    assert [alert.kind for alert in smog.alerts] == ["over_limit", "station_over_limit"]
    with closing(SeriesFile(tmp_path)) as file, file.writing() as series:
        series.set(played_until=to_seconds(live.live_times()[46]))  # on to the morning of the third day
    pages = {}

    def read_page(_):
        with reading(tmp_path) as series:
            now = read_now(series)
            pages[now.newest.at % 86_400 / 3600] = now, render_public(series, now)
        if now.newest.at % 86_400 == 13 * 3600:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        demo.play(tmp_path, silent, read_page)
    assert pages[9][0].current.doubt == ""
    for now, page in (pages[half / 2] for half in range(21, 27)):
        assert now.current.index_class != "Good" and 'role="alert"' in page
        assert now.trust == "ok" or GREEN not in page
    assert "haze" in [alert.kind for alert in pages[13][0].alerts] and "<b>Cannot tell" in pages[13][1]
    assert sum(path.stat().st_size for path in tmp_path.rglob("*")) < demo.DEMO_BYTES


def test_a_frame_s_thumbnail_gets_no_row_even_if_it_comes_a_round_later(rig):
    def shrink(file):
        (rig.camera / "0").mkdir(exist_ok=True)
        Image.open(file).reduce(2).save(rig.camera / "0" / file.name, quality=70)

    pixels = np.kron(sky(0.3), np.ones((6, 6, 1), np.uint8))
    files = [rig.drop(at(hour), data=encode(pixels + hour, "JPEG", quality=95)) for hour in (1, 2)]
    for file in files:
        shrink(file)
        rig.once()
    assert list(rig.table("frames")["file"]) == [file.name for file in files]


def test_deleting_the_series_spares_snapshots_that_are_training_photos(workspaces, rig):
    monitor = monitor_with(workspaces, rig.model)
    (snapshot := monitor.folder / "snapshots" / "2025-03-10" / "20250310-080000.jpg").parent.mkdir(parents=True)
    snapshot.write_bytes(jpeg())
    Made(monitor.folder).add({8: 20.0})
    monitor.workspace.training.add_path(snapshot.parents[1], monitor.workspace.runner())
    monitor.remove_series()
    assert (monitor.has_series, snapshot.exists()) == (False, True)


def test_a_folder_that_is_missing_at_a_restart_is_an_alert_and_the_zone_can_be_cleared(workspaces, rig):
    monitor = monitor_with(workspaces, rig.model)
    rig.drop(at(8))
    monitor.choose(camera_zone="Asia/Tokyo")
    monitor.start(str(rig.camera), monitor.workspace.fits.current)
    run_until(monitor, 1)
    with pytest.raises(PofrmError, match="negative"):
        monitor.set_limit("-5")
    rig.camera.rename(rig.camera.with_name("away"))
    monitor.choose(camera_zone="")
    run_until(monitor, lambda series: "folder" in series.get("problems", {}) and series.clock.zone is None)
