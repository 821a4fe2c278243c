import re
import time
from email.utils import formatdate
from itertools import pairwise

import pytest

from pofrm.cli import main
from pofrm.errors import PofrmError
from pofrm.monitor.clock import Clock
from pofrm.monitor.snapshots import Snapshots
from pofrm.remote.address import Address
from tests.monitor.rigs import jpeg
from tests.remote.rtspserver import RtspServer
from tests.servers import WebServer
from tests.skies import sky

SECRET = "hunter2secret"


def url(server):
    return f"http://admin:{SECRET}@{server.host}/{SECRET}/snapshot.jpg?pwd={SECRET}"


def everything(rig, capsys):
    files = [path.name.encode() + path.read_bytes() for path in rig.output.rglob("*") if path.is_file()]
    return b"".join(files) + "".join(capsys.readouterr()).encode()


def test_snapshots_join_the_series_once_and_the_password_is_in_no_output(rig, server, capsys):
    for seed in (1, 1, 2):
        server.serve(jpeg(seed=seed))
        assert rig.once(camera=url(server)) == 0
    assert (len(rig.table("frames")), rig.now["stale"]) == (2, False)
    assert SECRET.encode() not in everything(rig, capsys)


def test_a_refusing_address_fails_a_single_run_but_leaves_its_files(rig, capsys):
    with WebServer(lambda request: request.reply(jpeg())) as server:
        assert rig.once(camera=url(server)) == 0
    assert rig.once("--every", "0.01", camera=url(server)) == 1
    assert ("unreachable" in rig.alerts, len(rig.table("frames"))) == (True, 1)
    assert SECRET.encode() not in everything(rig, capsys)


def test_a_single_run_tries_again(rig, server):
    server.answer = lambda request: request.reply(jpeg(), status=200 if len(server.asked) > 2 else 503)
    assert rig.once("--every", "0.01", camera=url(server)) == 0
    assert ("unreachable" in rig.alerts, len(rig.table("frames"))) == (False, 1)


def test_the_pause_doubles_up_to_a_bound_and_ends_with_a_photo(server, tmp_path):
    camera, pauses = Snapshots(Address.parse(url(server)), tmp_path, every=300), []
    server.answer = lambda request: request.reply(status=503)
    for _ in range(11):
        with pytest.raises(PofrmError):
            camera.fetch(None, Clock())
        pauses.append(camera.wait)
    assert all(later > earlier for earlier, later in pairwise(pauses[:10]))
    assert (pauses[8], pauses[10]) == pytest.approx((512, 900), abs=2)
    server.answer = lambda request: request.reply(jpeg())
    assert camera.fetch(None, Clock())
    assert (camera.failures, camera.wait <= 300) == (0, True)


def test_a_picture_that_the_server_has_had_for_long_is_not_the_air_now(rig, server):
    server.answer = lambda request: request.reply(jpeg(seed=1), Last_Modified=formatdate(time.time() - 30_000))
    rig.once(camera=url(server))
    rig.once(camera=url(server))
    assert (rig.now["stale"], "frozen" in rig.alerts) == (True, True)


def test_one_scored_snapshot_of_each_recent_hour_stays(server, tmp_path):
    today = time.strftime("%Y-%m-%d/%Y%m%d")
    scored = [f"{today}-080000.jpg", f"{today}-080500.jpg", f"{today}-090200.jpg", "2020-01-01/20200101-080000.jpg"]
    others = [f"{today}-091000.jpg", "mine/photo.jpg"]
    for name in scored + others:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    Snapshots(Address.parse(url(server)), tmp_path, 300).thin_out({*scored, "mine/photo.jpg"}, Clock())
    assert {path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("*/*")} == {scored[0], scored[2], *others}


def test_a_frame_of_an_rtsp_stream_joins_the_series(rig, capsys):
    with RtspServer(sky(0.3, 3), ("admin", SECRET)) as camera:
        assert rig.once(camera=f"rtsp://admin:{SECRET}@{camera.host}/live") == 0
    assert (len(rig.table("frames")), rig.now["file"][-4:]) == (1, ".jpg")
    assert SECRET.encode() not in everything(rig, capsys)


@pytest.mark.parametrize("form", ["http//admin:{}@{}/a.jpg", "http:/admin:{}@{}", "ftp://admin:{}@{}/a.jpg"])
@pytest.mark.parametrize(
    "command",
    [
        "watch MODEL ADDRESS -o OUT",
        "watch ADDRESS CAMERA -o OUT",
        "watch MODEL CAMERA -o ADDRESS",
        "watch MODEL CAMERA ADDRESS -o OUT",
        "watch MODEL CAMERA -o OUT --labels ADDRESS",
        "watch MODEL CAMERA -o OUT --notify ADDRESS",
        "watch MODEL CAMERA -o OUT --every=ADDRESS",
        "watch --cameras ADDRESS -o OUT",
        "predict MODEL ADDRESS",
        "ADDRESS",
    ],
)
def test_a_mistyped_or_misplaced_address_is_not_repeated(rig, server, capsys, monkeypatch, command, form):
    monkeypatch.chdir(rig.camera)
    places = {"MODEL": rig.model, "CAMERA": rig.camera, "OUT": rig.output, "ADDRESS": form.format(SECRET, server.host)}
    words = [re.sub("[A-Z]{3,}", lambda found: str(places[found[0]]), word) for word in command.split()]
    assert main([*words, *["--once"] * (words[0] == "watch")]) != 0
    assert SECRET not in "".join(capsys.readouterr())
    assert not server.asked and not list(rig.camera.iterdir())
