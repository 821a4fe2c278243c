"""The monitors of several workspaces, their recipients, and the cameras file that they write."""

import io
import json
import tomllib
import zipfile

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from pofrm import load_model
from pofrm.cli import main
from pofrm.errors import PofrmError
from pofrm.files import APP_ROOT
from pofrm.monitor.series import reading
from pofrm.monitor.threads import stop_following
from pofrm.report.notifications import sending_alerts
from pofrm.runtime.progress import silent
from pofrm.ui.components.navigation import PAGES
from pofrm.workspace.monitoring import Monitor
from pofrm.workspace.network import cameras_file, members
from pofrm.workspace.store import Quota
from pofrm.workspace.transfer.exporting import export_workspace
from pofrm.workspace.workspaces import Workspaces
from tests.bays import bay, write_bay
from tests.monitor.rigs import at, jpeg
from tests.monitor.test_fetching import table
from tests.servers import WebServer, wait_until
from tests.skies import save

SECRET = "hunter2secret"


@pytest.fixture
def workspaces(tmp_path):
    yield Workspaces(tmp_path / "workspaces")
    stop_following(tmp_path.resolve())


def following(workspaces, rig, name, camera=None):
    workspace = workspaces.open(workspaces.create(name))
    workspace.fits.add(load_model(rig.model), "Loaded")
    monitor = Monitor(workspace)
    monitor.start(camera or str(rig.camera), workspace.fits.current)
    return monitor


def test_the_written_file_holds_no_secret_and_runs(workspaces, rig, server, tmp_path, monkeypatch):
    rig.drop(at(10))
    rig.drop(at(34))
    with WebServer() as agency, WebServer() as hook:
        agency.serve(table({34: 22, 35: 22}))
        first = following(workspaces, rig, "Roof")
        training, runner = first.workspace.training, first.workspace.runner()
        training.add_uploads([("export.csv", table({10: 11, 11: 11}))], runner)
        published = f"http://{agency.host}/{SECRET}/week.csv?station=3&id={SECRET}"
        camera = f"http://admin:{SECRET}@{server.host}/{SECRET}/a.jpg"
        training.add_address(published, runner)
        first.workspace.use_tables([sheet.file for sheet in training.table_files.all()])
        first.set_recipients(f"json://{hook.host}/{SECRET}")
        following(workspaces, rig, "Roof", camera).choose(limit="25")
        workspaces.create("No camera")
        (file := tmp_path / "cameras.toml").write_text(text := cameras_file(workspaces))
        cameras = tomllib.loads(text)["camera"]
        assert SECRET not in text and sorted(camera["name"] for camera in cameras) == ["Roof", "Roof (2)"]
        for line in text.splitlines():
            if line.startswith("#   "):
                addresses = {"alerts": f"json://{hook.host}/", agency.host: published, server.host: camera}
                (address,) = (address for words, address in addresses.items() if f" {words}," in line)
                monkeypatch.setenv(line.split()[1][:-1], address)
        agency.serve(table({34: 33, 35: 33}))
        assert main(["watch", "--cameras", str(file), "-o", str(rig.output), "--once"]) == 0
        assert agency.asked[-1].path == f"/{SECRET}/week.csv?station=3&id={SECRET}" and hook.asked
    published = rig.now["cameras"]
    assert all(camera["value"] > 0 for camera in published)
    with reading(rig.output / next(each["folder"] for each in published if each["station"])) as series:
        assert series.hours(0, 2**40)["measured"].tolist() == [11, 33]
    copies = (first.folder / "tables").iterdir()
    assert [copy.name for copy in copies] == ["export.csv"]


def test_the_dashboards_monitor_fetches_and_sends_and_its_export_holds_no_address(workspaces, rig, monkeypatch):
    monkeypatch.setattr("pofrm.workspace.monitoring._FETCHED_JUST_NOW", 0)
    rig.drop(at(10), data=jpeg(0.5))
    with WebServer() as agency, WebServer() as hook:
        monitor = following(workspaces, rig, "Roof")
        agency.serve(table({8: 5, 9: 5}))
        monitor.workspace.training.add_address(f"http://{agency.host}/?key={SECRET}", monitor.workspace.runner())
        monitor.workspace.use_tables([sheet.file for sheet in monitor.workspace.training.table_files.all()])
        agency.serve(table({10: 60, 11: 60}))
        monitor.set_recipients(f"json://{hook.host}/{SECRET}")
        monitor.keep_running(sending_alerts)
        title = "Roof: the station is beyond the limit (station_over_limit)"
        wait_until(lambda: title in [json.loads(request.body)["title"] for request in hook.asked])
        monitor.stop()
    export_workspace(monitor.workspace, stream := io.BytesIO())
    with zipfile.ZipFile(stream) as export:
        assert not [name for name in export.namelist() if SECRET.encode() in export.read(name)]


def test_a_hosted_visitor_has_no_recipients_and_no_network(workspaces, rig, server):
    following(workspaces, rig, "Roof", f"http://{server.host}/a.jpg").set_recipients(f"json://{server.host}/")
    hosted = Workspaces(workspaces.root, Quota(workspaces.root, 10**9))
    monitor = Monitor(hosted.open(members(workspaces)[0].key))
    assert (members(hosted), monitor.keep_running(sending_alerts), monitor.choices.notify) == ([], None, "")
    with pytest.raises(PofrmError, match="hosted"):
        monitor.set_recipients(f"json://{server.host}/")
    assert not server.asked


def test_the_page_shows_all_cameras_and_opens_one(workspaces, rig, monkeypatch):
    monkeypatch.setenv("POFRM_LOCAL", "1")
    monkeypatch.setenv("POFRM_WORKSPACE", str(workspaces.root))
    rig.drop(at(10))
    for monitor in [following(workspaces, rig, name) for name in ("Hall", "Port")]:
        monitor.keep_running(sending_alerts)
        wait_until(lambda monitor=monitor: monitor.has_series)
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=120).run().switch_page(PAGES["Monitor"]).run()
    app.button_group(key="monitor view").set_value("All cameras").run()
    assert sum('class="glance' in each.proto.body for each in app.get("html")) == 2
    next(button for button in app.button if button.label == "Open Port").click().run()
    assert workspaces.open(app.session_state["workspace"]).name == "Port" and not app.exception
    assert not any('class="glance' in each.proto.body for each in app.get("html"))


def test_the_dashboards_monitor_tells_of_a_renamed_column(workspaces, rig, monkeypatch):
    monkeypatch.setattr("pofrm.workspace.monitoring._FETCHED_JUST_NOW", 0)
    rig.drop(at(10))
    with WebServer() as agency, WebServer() as hook:
        monitor = following(workspaces, rig, "Roof")
        agency.serve(table({8: 5, 9: 6}))
        monitor.workspace.training.add_address(f"http://{agency.host}/", monitor.workspace.runner())
        monitor.workspace.use_tables([sheet.file for sheet in monitor.workspace.training.table_files.all()])
        agency.serve(table({10: 60, 11: 61}).replace(b"PM2.5", b"FINE"))
        monitor.set_recipients(f"json://{hook.host}/")
        monitor.keep_running(sending_alerts)
        wait_until(lambda: any(b"has no PM2.5" in request.body for request in hook.asked), 30)
        monitor.stop()


def test_a_refit_by_hand_leaves_out_the_frames_of_a_moved_camera(workspaces, tmp_path):
    workspace = workspaces.open(workspaces.create("Bay"))
    workspace.training.add_path(write_bay(tmp_path / "photos"), workspace.runner())
    workspace.use_tables(["labels.csv"])
    workspace.change(channels=["blue_yellow"], validate="none")
    workspace.fit(silent)
    (camera := tmp_path / "camera").mkdir()
    for hour in range(9, 15):
        frame = bay(hour)
        save(camera / f"{at(hour):%Y%m%d-%H%M%S}.png", np.ascontiguousarray(frame[::-1]) if hour >= 12 else frame)
    monitor = Monitor(workspace)
    monitor.start(str(camera), workspace.fits.current)
    assert main(["watch", str(monitor.model_file), str(camera), "-o", str(monitor.folder), "--once"]) == 0
    monitor.refit(silent)
    assert [name[-10:-8] for name in workspace.settings.exclude] == ["12", "13", "14"]
