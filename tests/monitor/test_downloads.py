"""What a monitor makes of downloads that are cut, blank or of the wrong thing, and how it treats OpenAQ."""

import os
import time
from datetime import UTC, timedelta

import pytest

from pofrm.cli import main
from tests.monitor.rigs import at
from tests.monitor.test_fetching import measured, table
from tests.remote.openaq import SENSOR, OpenAQ


@pytest.fixture
def publish(rig, server):
    """Run the monitor on each of some downloads, and give the readings of its frames at 10, 11 and 12 h."""
    for hours in (10, 11, 12):
        rig.drop(at(hours))

    def run(*downloads, more=()):
        for download in downloads:
            server.serve(download, Content_Length=None)
            assert rig.once("--labels", f"http://{server.host}/week.csv", *more) == 0
        return measured(rig)

    return run


@pytest.fixture
def openaq(rig, server, monkeypatch):
    service = OpenAQ(server, monkeypatch, "UTC")
    service.values = {utc(hours): hours for hours in range(24)}
    for hours in (10.5, 14.5, 18.5):
        rig.drop(at(hours))
    return service


def utc(hours):
    return at(hours).replace(tzinfo=UTC)


def watch_sensor(rig, sensor=SENSOR):
    assert rig.once("--labels", f"openaq:{sensor}", "--camera-zone", "UTC") == 0


def message(rig, kind):
    return next(alert["message"] for alert in rig.now["alerts"] if alert["kind"] == kind)


def test_a_cut_number_is_not_taken(publish):
    assert publish(table({10: 80, 11: 93.1}), table({10: 80, 11: 93.1})[:-4]) == [80, 93.1, 0]
    assert publish(table({10: 80, 11: 93.1}), table({10: 80, 11: 93.1, 12: 75.5})[:-4]) == [80, 93.1, 0]
    assert publish(table({10: 80, 11: 93.1, 12: 75.5})) == [80, 93.1, 75.5]


def test_a_source_that_never_ends_its_last_line_loses_no_reading(publish):
    whole = table({10: 80, 11: 85, 12: 93.1})
    assert publish(table({10: 80, 11: 85})[:-1], whole[:-1]) == [80, 85, 93.1]
    assert publish(whole[:-4]) == [80, 85, 93.1]


def test_blank_values_erase_a_reading_only_between_two_others(publish, rig):
    assert publish(table({10: 80, 11: 85, 12: 90}), table({10: "", 11: "", 12: ""})) == [80, 85, 90]
    assert publish(table({10: 81, 11: "", 12: ""})) == [81, 85, 90] and "tables" not in rig.alerts
    assert publish(table({10: 81, 11: "", 12: 90})) == [81, 0, 90]


def test_one_blank_column_keeps_its_readings_and_their_flags(publish):
    def wide(*rows):
        return "".join(
            ["time,NO2,PM2.5,PM2.5 flag\n", *(f"{at(10 + n)},{row}\n" for n, row in enumerate(rows))]
        ).encode()

    first = wide("30,80,valid", "31,900,invalid", "32,90,valid", "33,70,valid")
    assert publish(first, wide("33,,", "34,,", "35,,", "36,,")) == [80, 0, 90]
    assert publish(wide("33,,", "34,,", "35,,invalid", "36,,")) == [80, 0, 0]


@pytest.mark.parametrize("more", [(), ("--target", "PM2.5")])
def test_a_renamed_column_raises_an_alert_until_it_is_named(publish, rig, more):
    renamed = table({11: 85, 12: 90}).replace(b"PM2.5", b"FINE")
    assert publish(table({9: 80, 10: 80}), renamed, renamed, more=more) == [80, 0, 0]
    assert "PM2.5" in message(rig, "tables") and "FINE" in message(rig, "tables")
    assert publish(renamed, more=("--target", "FINE", "--unit", "µg/m³")) == [80, 85, 90]
    assert "tables" not in rig.alerts


def test_new_headings_that_keep_the_target_raise_nothing(publish, rig):
    assert publish(table({9: 80, 10: 80}), table({11: 85, 12: 90}).replace(b"time", b"date")) == [80, 85, 90]
    assert "tables" not in rig.alerts


def test_a_command_names_the_column_that_a_source_has_lost(rig, server, capsys):
    rig.drop(at(10))
    for download in (table({9: 80, 10: 80}), table({11: 85, 12: 90}).replace(b"PM2.5", b"FINE")):
        server.serve(download)
        assert main(["predict", str(rig.model), str(rig.camera), "--labels", f"http://{server.host}/"]) == 0
    assert "its newer rows have no PM2.5" in " ".join(capsys.readouterr().err.split())


def test_an_unknown_sensor_raises_an_alert(rig, openaq):
    watch_sensor(rig, 2178)
    assert "sensor 2178: is unknown to OpenAQ" in message(rig, "readings")


def test_a_sensor_without_readings_raises_an_alert(rig, openaq):
    openaq.values = {}
    watch_sensor(rig)
    assert "has no readings since 2025-03-10" in message(rig, "readings")


def test_a_sensor_of_another_quantity_raises_an_alert(rig, openaq):
    openaq.quantity = "pm10"
    watch_sensor(rig)
    assert "PM2.5" in message(rig, "tables") and "pm10" in message(rig, "tables") and measured(rig) == [0, 0, 0]


def test_a_note_on_a_station_costs_no_reading_but_a_warning_or_an_error_does(rig, openaq):
    openaq.flags = [("INFO", utc(-99), utc(99)), ("WARNING", utc(14), utc(15)), ("ERROR", utc(18), utc(19))]
    watch_sensor(rig)
    assert measured(rig) == [10, 0, 0]


def test_a_query_that_times_out_is_narrowed_and_not_repeated(rig, openaq):
    openaq.longest = timedelta(days=10)
    words = "predict", rig.model, rig.camera, "--labels", f"openaq:{SENSOR}", "-o", rig.camera.parent / "out.csv"
    rig.drop(at(24 * 50))
    assert main([str(word) for word in words]) == 0
    assert len(openaq.server.asked) == 1 + 8  # one timeout, and 53 days by the week


@pytest.mark.parametrize(("status", "words"), [(403, "blocked"), (408, "too long"), (429, "too many requests")])
def test_openaq_is_left_alone_for_an_hour_when_it_has_had_enough(rig, openaq, status, words):
    openaq.server.serve(status=status, x_ratelimit_reset=3000)
    for _ in range(2):
        watch_sensor(rig)
    assert words in message(rig, "readings") and len(openaq.server.asked) == (3 if status == 408 else 1)
    for file in (rig.output / "readings").rglob("*"):
        os.utime(file, (time.time() - 3700,) * 2)
    openaq.server.answer = openaq.answer
    watch_sensor(rig)
    assert "readings" not in rig.alerts and measured(rig) == [10, 14, 18]


def test_no_request_is_sent_when_openaq_says_that_none_is_left(rig, openaq):
    openaq.headers = {"x_ratelimit_remaining": 0, "x_ratelimit_reset": 3000}
    watch_sensor(rig)
    assert len(openaq.server.asked) == 1 and "too many requests" in message(rig, "readings")
