from dataclasses import replace
from datetime import UTC

import pytest

from pofrm.monitor import fetching, runner
from pofrm.monitor.fetching import Fetcher
from pofrm.monitor.runner import run_site
from pofrm.monitor.station import StationTables
from pofrm.remote.readings import FetchedReadings
from pofrm.tables.options import TableOptions
from tests.monitor.rigs import at
from tests.remote.openaq import KEY, SENSOR, OpenAQ

SECRET = "hunter2secret"


def table(values):
    return "".join(
        ["time,PM2.5\n", *(f"{at(hours):%Y-%m-%d %H:%M},{value}\n" for hours, value in values.items())]
    ).encode()


def measured(rig):
    return rig.table("hourly")["measured"].fillna(0).tolist()


def test_late_readings_and_corrections_arrive_and_outlast_their_source(rig, server, capsys):
    address = f"http://{server.host}/week.csv?key={SECRET}"
    for hours in (10, 34, 58):
        rig.drop(at(hours))
    server.serve(table({-50: 5, -49: 5}))
    assert rig.once("--labels", address) == 0
    printed = capsys.readouterr().err
    assert "clock" not in printed and "tables" not in rig.alerts and len(server.asked) == 1
    for values in ({10: 11, 11: 11, 34: 12, 35: 12}, {34: 22, 35: 22, 58: 13, 59: 13}):
        server.serve(table(values))
        assert rig.once("--labels", address) == 0
    assert measured(rig) == [11, 22, 13]
    server.serve(b"<html>Down for maintenance</html>")
    assert rig.once("--labels", address) == 0
    assert measured(rig) == [11, 22, 13] and "readings" in rig.alerts
    files = b"".join(bytes(file) + file.read_bytes() for file in rig.output.rglob("*") if file.is_file())
    assert SECRET.encode() not in files + (printed + capsys.readouterr().err).encode()


def test_a_sensor_is_fetched_back_to_the_first_frame_once_and_gets_its_credit(rig, server, monkeypatch, capsys):
    openaq = OpenAQ(server, monkeypatch)
    openaq.values = {at(hours).replace(tzinfo=UTC): hours for hours in range(24)}
    rig.drop(at(10.5))
    words = "--labels", f"openaq:{SENSOR}", "--camera-zone", "Europe/Rome"
    assert rig.once(*words) == 0
    assert measured(rig) == [9]
    page = (rig.output / "index.html").read_text()
    assert "OpenAQ" in page and "OpenAQ" in rig.now["credits"][0] and KEY not in page
    server.asked.clear()
    assert rig.once(*words) == 0 and sum("/hours" in request.path for request in server.asked) == 1
    monkeypatch.delenv("OPENAQ_API_KEY")
    assert rig.once(*words) == 1 and "OPENAQ_API_KEY" in capsys.readouterr().err


def test_frames_are_scored_while_the_agency_hangs_and_readings_follow(rig, server, monkeypatch):
    monkeypatch.setattr(runner, "_FIRST_READINGS", 0)
    monkeypatch.setattr(fetching, "PAUSE", 0.05)
    readings, counts = FetchedReadings.parse(f"http://{server.host}/", rig.output), []
    station = StationTables.of_files([], TableOptions(), [readings])

    def answer(request):
        while not counts:
            server.closing.wait(0.01)
        request.reply(table({10: min(len(server.asked), 2), 11: 1}))

    def updated(site, update):
        counts.append(update.count)
        with site.reading() as series:
            if series.hours(0, 2**40)["measured"].tolist() == [2] or len(counts) > 3000:
                raise StopIteration

    server.answer = answer
    rig.drop(at(10))
    setup = replace(rig.setup(every=0.02), station=station, fetchers=(Fetcher(readings.catch_up),))
    with pytest.raises(StopIteration):
        run_site(setup, updated)
    assert counts[0] == 1 and len(counts) <= 3000
