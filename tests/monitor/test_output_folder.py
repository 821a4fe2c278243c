"""What `pofrm watch` does with the user's own files, with files that are busy, and with faults at its start."""

import json
import shutil
import threading
import time
from pathlib import Path

import pytest

from pofrm.cli import main
from tests.monitor.rigs import at, jpeg
from tests.servers import WebServer, wait_until

CAMERA = '[[camera]]\nname = "Roof"\nmodel = "model.pofrm"\nsource = "camera"\n'
MINE = b"time,value\nmy,own\n"


@pytest.fixture
def hook():
    with WebServer() as running:
        running.address = f"json://{running.host}/"
        yield running


@pytest.fixture
def busy(monkeypatch):
    """The names of files that cannot be replaced, as on Windows while another program has them open."""
    names, replace = set(), Path.replace

    def refuse(self, target):
        if Path(target).name in names:
            raise PermissionError(13, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", refuse)
    return names


def titles(hook, about):
    return [title for title in (json.loads(request.body)["title"] for request in hook.asked) if about in title]


def network(rig, text=CAMERA, *more):
    file = rig.model.with_name("cameras.toml")
    file.write_text(text, encoding="utf-8")
    return main(["watch", "--cameras", str(file), "-o", str(rig.output), "--once", *more])


def put(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(MINE)
    return path


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "name",
    [
        "index.html",
        "now.json",
        "frames.csv",
        "hourly.csv",
        "daily.csv",
        "episodes.csv",
        "snapshots/me.jpg",
        "models/refit-1.pofrm",
    ],
)
def test_a_camera_does_not_start_on_a_file_of_the_users(rig, server, capsys, name):
    mine = put(rig.output / name)
    assert rig.once(camera=f"http://{server.host}/") == 1
    assert files_in(rig.output) == {mine: MINE} and name.partition("/")[0] in capsys.readouterr().err


@pytest.mark.parametrize("name", ["index.html", "now.json", "roof/index.html", "roof/newest.jpg", "roof/daily.csv"])
def test_a_network_does_not_start_on_a_file_of_the_users(rig, capsys, name):
    rig.drop(at(10))
    mine = put(rig.output / name)
    assert network(rig) == 1
    assert files_in(rig.output) == {mine: MINE} and mine.name in capsys.readouterr().err


@pytest.mark.parametrize("run", [lambda rig: rig.once(), network], ids=["camera", "network"])
def test_other_files_may_be_there_and_a_page_that_the_user_puts_there_later_stays(rig, capsys, run):
    rig.drop(at(10))
    about = put(rig.output / "about.html")
    assert (run(rig), run(rig)) == (0, 0)
    page, newest = put(rig.output / "index.html"), rig.drop(at(11))
    assert run(rig) == 1
    assert about.read_bytes() == page.read_bytes() == MINE and newest.name in json.dumps(rig.now)
    assert "index.html: is not the monitor's" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command",
    [
        "watch MODEL EMPTY -o OUT --once",
        "watch MODEL CAMERA -o EMPTY --once",
        "watch MODEL CAMERA --output= --once",
        "watch MODEL CAMERA -o OUT --once --labels EMPTY",
        "watch MODEL CAMERA -o OUT --once --archive EMPTY",
        "watch --cameras EMPTY -o OUT --once",
        "predict MODEL CAMERA EMPTY",
        "predict MODEL CAMERA --masks EMPTY",
        "fit EMPTY -o OUT",
        "fit CAMERA -o OUT --settings EMPTY",
        "inspect EMPTY",
        "evaluate MODEL EMPTY",
        "look EMPTY",
        "report EMPTY -o OUT",
        "mask CAMERA -o EMPTY",
        "demo EMPTY",
    ],
)
def test_an_empty_path_does_not_mean_the_working_folder(rig, capsys, monkeypatch, command):
    private = rig.drop(at(10))
    monkeypatch.chdir(rig.camera)
    places = {"MODEL": rig.model, "CAMERA": rig.camera, "OUT": rig.output, "EMPTY": ""}
    assert main([str(places.get(word, word)) for word in command.split()]) == 1
    assert "is empty" in capsys.readouterr().err
    assert list(rig.camera.iterdir()) == [private] and not rig.output.exists()


@pytest.mark.parametrize("line", ['source = ""', 'model = " "', 'labels = [""]', 'archive = ""'])
def test_an_empty_path_in_the_cameras_file_is_refused(rig, capsys, line):
    key = line.split()[0]
    others = [each for each in CAMERA.splitlines() if not each.startswith(key)]
    assert network(rig, "\n".join([*others, line])) == 1
    assert f"camera 1: {key} is empty" in capsys.readouterr().err and not rig.output.exists()


def test_the_overview_shows_that_a_folder_is_gone(rig):
    rig.drop(at(10))
    network(rig)
    assert "folder cannot be read" not in (rig.output / "index.html").read_text()
    shutil.rmtree(rig.camera)
    network(rig)
    assert "folder cannot be read" in (rig.output / "index.html").read_text()


def test_a_failed_message_of_a_single_run_is_in_now_json_until_it_has_gone(rig, hook):
    rig.drop(at(10), 0.5)
    hook.answer = lambda request: time.sleep(0.2) or request.reply(status=500)
    assert rig.once("--limit", 5, "--notify", hook.address) == 1 and "notify" in rig.alerts
    hook.answer = lambda request: request.reply()
    assert rig.once("--limit", 5, "--notify", hook.address) == 0 and "notify" not in rig.alerts


@pytest.mark.parametrize("text", [CAMERA, CAMERA.replace('"camera"', '"nowhere"')], ids=["runs", "stopped"])
def test_a_failed_message_is_in_the_networks_now_json(rig, hook, text):
    rig.drop(at(10), 0.5)
    hook.answer = lambda request: time.sleep(0.2) or request.reply(status=500)
    assert network(rig, text, "--limit", "5", "--notify", hook.address) == 1
    assert "notify" in [alert["kind"] for alert in rig.now["cameras"][0]["alerts"]]


@pytest.mark.parametrize(
    "fault", ["limt = 5", "limit = five", 'labels = "http://${NOT_SET}/a.csv"', 'notify = ["nonsense", 5]']
)
def test_a_fault_in_the_cameras_file_is_told_once_each_time_that_it_comes(rig, hook, fault):
    rig.drop(at(10))
    good = f'notify = [\n  "{hook.address}",\n]\n# notify = "{hook.address}retired"\n{CAMERA}'
    assert [network(rig, text) for text in (good, good + fault, good + fault)] == [0, 1, 1]
    assert titles(hook, "(stopped)") == ["output: the monitor has stopped (stopped)"]
    assert not any(str(rig.output.parent).encode() in data for data in files_in(rig.output).values())
    assert [network(rig, text) for text in (good, good, good + fault)] == [0, 0, 1]
    assert ["has ended" in title for title in titles(hook, "(stopped)")] == [False, True, False]


def test_a_camera_whose_variable_is_no_longer_set_says_that_it_has_stopped(rig, hook, server, monkeypatch):
    monkeypatch.setenv("ROOF", f"http://{server.host}/")
    assert rig.once("--notify", hook.address, camera="${ROOF}") == 0
    monkeypatch.delenv("ROOF")
    assert [rig.once("--notify", hook.address, camera="${ROOF}") for _ in range(2)] == [1, 1]
    assert len(titles(hook, "has stopped")) == 1


@pytest.mark.parametrize("name", ["frames.csv", "index.html", "now.json", "newest.jpg", "episodes.csv"])
def test_a_busy_file_holds_up_no_alert_and_no_other_file(rig, hook, busy, capsys, name):
    text, folder = f'limit = 20\nnotify = "{hook.address}"\n{CAMERA}', rig.output / "roof"
    rig.drop(at(2404), 0.05)  # after the model's training days, which make no episode
    assert network(rig, text) == 0
    before = {path: data for path, data in files_in(rig.output).items() if not path.name.startswith(".")}
    rig.drop(at(2410), 0.6)
    busy.add(name)
    assert network(rig, text) == 1
    assert len(titles(hook, "(over_limit)")) == 1 and not titles(hook, "(stopped)")
    assert {path.name for path, data in before.items() if path.read_bytes() == data} == {name}
    assert f"{name}: cannot be written" in capsys.readouterr().err
    assert name == "now.json" or f"{name}: cannot be written" in (folder / "now.json").read_text()
    busy.clear()
    assert network(rig, text) == 0
    assert all(path.read_bytes() != data for path, data in before.items())
    assert "cannot be written" not in json.dumps(rig.now)


def test_a_running_monitor_catches_up_when_the_file_is_free(rig, busy, monkeypatch):
    stop, sleep = threading.Event(), time.sleep

    def interruptible(seconds):
        if stop.is_set() and threading.current_thread() is running:
            raise KeyboardInterrupt
        sleep(seconds)

    rig.drop(at(10))
    assert rig.once() == 0
    rig.drop(at(11), data=jpeg())
    busy.add("hourly.csv")
    monkeypatch.setattr(time, "sleep", interruptible)
    running = threading.Thread(target=main, args=[rig.words()])
    running.start()
    try:
        wait_until(lambda: "files" in rig.alerts)
        assert (len(rig.table("frames")), len(rig.table("hourly"))) == (2, 1)
        busy.clear()
        wait_until(lambda: "files" not in rig.alerts)
        assert len(rig.table("hourly")) == 2
    finally:
        stop.set()
        running.join()
