import base64
import json
import re
import subprocess
import sys
import threading
from datetime import datetime, timedelta

import pytest

from pofrm.cli import main
from pofrm.errors import PofrmError
from pofrm.monitor import database, runner
from pofrm.monitor.camerafile import network_text, read_network
from pofrm.monitor.scoring import turn_to_score
from pofrm.monitor.series import reading
from pofrm.monitor.settings import MonitorSettings
from pofrm.report.overview import Glance, Overview
from tests.conftest import ROOT
from tests.monitor.rigs import GREEN, Made, at, jpeg
from tests.servers import WebServer, wait_until

SECRET = "hunter2secret"
CAMERA = '[[camera]]\nname = "{}"\nmodel = "model.pofrm"\nsource = "{}"\n'


def write(rig, *parts):
    file = rig.model.parent / "cameras.toml"
    file.write_text("\n".join(parts), encoding="utf-8")
    return file


def watch(rig, file, *more):
    return main(["watch", "--cameras", str(file), "-o", str(rig.output), *more])


def by_name(rig):
    return {camera["name"]: camera for camera in rig.now["cameras"]} if (rig.output / "now.json").exists() else {}


def test_one_run_gives_each_camera_its_folder_and_all_one_overview(rig, server, capsys):
    rig.drop(at(10), 0.5)
    source = f"http://admin:{SECRET}@{server.host}/a.jpg"
    file = write(
        rig,
        'name = "Elmford"\nlimit = 20',
        CAMERA.format("Zoo <north>", "camera"),
        CAMERA.format("Città", source),
        "limit = 50",
    )
    assert watch(rig, file, "--once") == 0
    cameras = rig.now["cameras"]
    assert [(each["name"], each["folder"]) for each in cameras] == [("Zoo <north>", "zoo-north"), ("Città", "città")]
    for each in cameras:
        own = json.loads((rig.output / each["folder"] / "now.json").read_text())
        assert each == own | {"folder": each["folder"]} and own["value"] > 0
    page = (rig.output / "index.html").read_text()
    assert "Elmford" in page and "Zoo &lt;north&gt;" in page and "over 20" in page
    targets = re.findall(r'(?:src|href)="([\w%-]+/[\w.]+)', page)
    assert len(targets) == 4 and all((rig.output / path.replace("%C3%A0", "à")).exists() for path in targets)
    files = b"".join(path.read_bytes() for path in rig.output.rglob("*") if path.is_file())
    assert SECRET.encode() not in files + "".join(capsys.readouterr()).encode()


def test_a_camera_that_cannot_run_stops_no_other_and_is_told_of_once(rig, capsys):
    rig.drop(at(10))
    with WebServer() as hook:
        file = write(
            rig, f'notify = "json://{hook.host}/"', CAMERA.format("Lost", "nowhere"), CAMERA.format("Fine", "camera")
        )
        assert (watch(rig, file, "--once"), watch(rig, file, "--once")) == (1, 1)
    lost, fine = rig.now["cameras"]
    assert (lost["value"], lost["trust"], lost["stale"], lost["alerts"][0]["kind"]) == (
        None,
        "doubtful",
        True,
        "stopped",
    )
    assert fine["value"] > 0 and str(rig.model.parent) not in json.dumps(rig.now)
    titles = [json.loads(request.body)["title"] for request in hook.asked]
    assert [title for title in titles if "Lost" in title] == ["Lost: the monitor has stopped (stopped)"]
    assert re.search("Lost: Error: .*nowhere: does not exist", capsys.readouterr().err)


def test_a_camera_that_an_earlier_run_still_holds_keeps_its_place_in_the_overview(rig, monkeypatch):
    rig.drop(at(10))
    file = write(rig, CAMERA.format("Busy", "camera"))
    watch(rig, file, "--once")
    before = rig.now
    monkeypatch.setattr(database, "_LOCK_SECONDS", 0)
    with database.sole_writer(rig.output / "busy"):
        assert watch(rig, file, "--once") == 1
    assert rig.now == before


def test_a_hanging_camera_delays_no_other_and_a_failed_one_is_started_again(rig, server, monkeypatch):
    monkeypatch.setattr(runner, "RESTART_PAUSE", 0.05)
    monkeypatch.setattr("pofrm.remote.stills.PATIENCE", 600)
    server.answer = lambda request: server.closing.wait()
    cameras = [("Hangs", f"http://{server.host}/"), ("Fine", "camera"), ("Late", "late")]
    file, stop, refresh = write(rig, *(CAMERA.format(*each) for each in cameras)), threading.Event(), Overview.refresh

    def interruptible(overview):
        if stop.is_set():
            raise KeyboardInterrupt
        refresh(overview)

    monkeypatch.setattr(Overview, "refresh", interruptible)
    running = threading.Thread(target=watch, args=(rig, file))
    running.start()
    try:
        for minutes in (20, 10):
            frame = rig.drop(datetime.now() - timedelta(minutes=minutes))
            wait_until(lambda frame=frame: by_name(rig).get("Fine", {}).get("file") == frame.name)
        wait_until(lambda: server.asked and by_name(rig)["Late"]["alerts"])
        (rig.model.parent / "late").mkdir()
        (rig.model.parent / "late" / frame.name).write_bytes(jpeg())
        wait_until(lambda: by_name(rig)["Late"]["value"])
        assert "stopped" not in str(by_name(rig)["Late"]["alerts"]) and by_name(rig)["Hangs"]["value"] is None
    finally:
        stop.set()
        running.join()
        server.closing.set()
        wait_until(lambda: "site" not in [thread.name for thread in threading.enumerate()])


def test_cameras_that_share_a_station_fetch_it_once(rig, server):
    rig.drop(at(10))
    server.serve(b"time,PM2.5\n2025-03-10 10:00,17\n2025-03-10 11:00,18\n")
    file = write(rig, f'labels = "http://{server.host}/"', CAMERA.format("A", "camera"), CAMERA.format("B", "camera"))
    assert watch(rig, file, "--once") == 0
    assert [camera["station"]["value"] for camera in rig.now["cameras"]] == [18, 18] and len(server.asked) == 1


def test_only_a_fresh_value_whose_trust_is_ok_is_green(tmp_path):
    hours = (datetime.now() - at(0)).total_seconds() // 3600

    def glance(name, last=hours, view="seen", **meta):
        made = Made(tmp_path / name, limit=35).add({last - 1: 5, last: 5}, view=view)
        with made.writing() as series:
            series.set(**meta)
        with reading(made.folder) as series:
            return Glance.of(name, series, made.now)

    for name in "abcd":
        (tmp_path / name).mkdir()
    good, doubted = glance("a"), glance("b", view="hidden")
    assert GREEN in good.html(None)
    for other in (doubted, glance("c", unproven=True), glance("d", last=hours - 5), good.with_stop("The disk is full")):
        assert GREEN not in other.html(None)
    assert "Cannot tell" in doubted.html(None) and "Good" not in doubted.html(None)


def test_keys_at_the_top_hold_for_all_and_paths_start_from_the_file(rig):
    top = 'labels = ["a.csv", "openaq:7"]\nevery = 5\nnotify = "json://all"\nwhere = { station = 12 }'
    own = 'every = 9\nnotify = ["json://own"]\nlabels = "http://a/b"\nlimit = 25.5'
    file = write(rig, top, CAMERA.format("A", "camera"), CAMERA.format("B", "${CAMERA}"), own)
    first, second = read_network(file, {"notify": ["json://flag"], "unit": "ppm"}).cameras
    assert (first.source, first.labels) == (str(rig.camera), [str(file.parent / "a.csv"), "openaq:7"])
    assert (first.every, first.where, first.unit, first.model) == (5, {"station": "12"}, "ppm", str(rig.model))
    assert (second.every, second.source, second.labels, second.limit) == (9, "${CAMERA}", ["http://a/b"], "25.5")
    assert second.notify == ["json://all", "json://flag", "json://own"]


def test_a_written_file_reads_back(rig):
    camera = MonitorSettings(
        name='Süd "2" 🌫', model=str(rig.model), source=str(rig.camera / "a\\b"), refit=True, every=2
    )
    assert read_network(write(rig, network_text([camera], {"KEY": "a\nkey"})), {}).cameras == [camera]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "lists no camera"),
        ('[camera]\nname = "A"', "lists no camera"),
        (f"[[camera]]\nsource = http://a:{SECRET}@b", r"not valid TOML \(at line 2"),
        ('[[camera]]\nname = "A"\nsource = "x"', "camera 1: has no model"),
        (CAMERA.format("A", "x").replace("source", "sourse"), "did you mean source"),
        (CAMERA.format("A", "x") + f'"http://a:{SECRET}@b" = 1', "an unknown key"),
        (CAMERA.format("A", "x") + f'every = "{SECRET}"', "every should be a valid number"),
        (CAMERA.format("A", "x") + "notify = 5", "notify should be"),
        (CAMERA.format("Roof 1", "x") + CAMERA.format("roof/1", "y"), "1 and 2 would share the folder roof-1"),
        (CAMERA.format("..", "x"), "needs a letter"),
        (CAMERA.format("A", f"http//a:{SECRET}@b"), "A: The camera's address must be like"),
        (CAMERA.format("A", "x") + f'notify = "mail//a:{SECRET}@b"', "A: notify: address 1"),
        (CAMERA.format("A", "x") + "refit = true", "A: refit: needs the station's readings"),
    ],
)
def test_a_fault_in_the_file_is_refused_before_anything_is_written(rig, capsys, text, words):
    assert watch(rig, write(rig, text), "--once") == 1
    printed = capsys.readouterr().err
    assert re.search(words, printed) and SECRET not in printed and not rig.output.exists()


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(PofrmError, match=r"cameras\.toml"):
        read_network(tmp_path / "cameras.toml", {})


def test_the_manuals_cron_line_works_with_a_percent_in_a_password_and_prints_only_failures(rig, server):
    manual, folder = (ROOT / "docs" / "monitor.md").read_text(encoding="utf-8"), rig.model.parent
    line = re.search(r"^\*/5 \* \* \* \* (.*)", manual, re.MULTILINE)[1]
    assert "%" not in line  # cron would end the command there
    (folder / "secrets").write_text(re.search("```sh\n(CAMERA_PASSWORD=.*?)```", manual, re.DOTALL)[1])
    (folder / "venv" / "bin").mkdir(parents=True)
    (folder / "venv" / "bin" / "pofrm").write_text(
        f'#!/bin/sh\nPYTHONPATH="{ROOT}" exec "{sys.executable}" -m pofrm "$@"'
    )
    (folder / "venv" / "bin" / "pofrm").chmod(0o755)
    login = "Basic " + base64.b64encode(b"admin:100% s3cret").decode()
    server.answer = lambda request: request.reply(jpeg(), 200 if request.headers["Authorization"] == login else 401)

    def cron():
        command = ["sh", "-c", line.replace("/srv/air", str(folder))]
        ended = subprocess.run(command, capture_output=True, text=True, check=False)
        return ended.returncode, ended.stdout + ended.stderr

    assert cron() == (1, "Error: cameras.toml: does not exist\n")
    write(rig, CAMERA.format("Roof", f"http://admin:${{CAMERA_PASSWORD}}@{server.host}/a.jpg"))
    assert cron() == (0, "")
    assert json.loads((folder / "site" / "now.json").read_text())["cameras"][0]["value"] > 0


def test_the_manuals_cameras_file_is_valid(rig):
    text = re.search("```toml\n(.*?)```", (ROOT / "docs" / "monitor.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    assert [camera.refit for camera in read_network(write(rig, text), {}).cameras] == [True, True]


def test_backlogs_wait_for_each_other_and_hold_up_no_new_frame():
    def refuse_to_wait(*_):
        raise TimeoutError

    def take_turn(count):
        with turn_to_score(count, refuse_to_wait):
            return True

    with turn_to_score(500, refuse_to_wait), turn_to_score(500, refuse_to_wait):
        assert take_turn(1)
        with pytest.raises(TimeoutError):
            take_turn(500)
    assert take_turn(500)
