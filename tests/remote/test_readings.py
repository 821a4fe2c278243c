import gzip
import json
from datetime import UTC, date, datetime, timedelta

import pytest

from pofrm.errors import PofrmError
from pofrm.remote.merging import merge_tables
from pofrm.remote.readings import FetchedReadings, is_fetched, local_tables
from pofrm.tables.meaning.periods import has_times
from pofrm.tables.parsing.workbooks import is_workbook
from pofrm.tables.table import read_tables
from tests.remote.openaq import HOUR, KEY, SENSOR, OpenAQ
from tests.servers import WebServer
from tests.tables.helpers import at, joined, workbook

SECRET = "hunter2secret"
MARCH = datetime(2025, 3, 1, tzinfo=UTC)


@pytest.fixture
def published(server, tmp_path):
    return FetchedReadings.parse(f"http://me:{SECRET}@{server.host}/{SECRET}/week.csv?key={SECRET}", tmp_path)


@pytest.fixture
def openaq(server, monkeypatch):
    return OpenAQ(server, monkeypatch)


def labelled(files, times, **settings):
    tables = [table for file in files for table in read_tables(file.read_bytes(), file.name)]
    return joined(tables, times, **{"target": "PM2.5"} | settings)


def noons(readings, days, **settings):
    return labelled(readings.files(), [at("12:10", day) for day in days], **settings).labels


def plain(days):
    return "".join(["time,PM2.5\n", *(f"2025-03-{d:02} {h}:00,{v}\n" for d, v in days.items() for h in (11, 12, 13))])


def german(days):
    rows = [f"{d:02}.03.2025;{h}:00;{v},0\n" for d, v in reversed(days.items()) for h in (13, 12, 11)]
    return "".join(["Messstation Süd\nDatum;Uhrzeit;PM2.5\n;;µg/m³\n", *rows, "Alle Werte vorläufig\n"]).encode(
        "cp1252"
    )


def hours_as_columns(days):
    headings = ",".join(f"H{hour:02}" for hour in range(1, 25))
    return "".join(
        [f"date,pollutant,{headings}\n", *(f"2025-03-{d:02},PM2.5{f',{v}' * 24}\n" for d, v in days.items())]
    )


def excel(days):
    rows = [[datetime(2025, 3, d, h), v] for d, v in days.items() for h in (11, 12, 13)]
    return workbook(Data=[["Hourly means"], ["time", "PM2.5"], *rows], About=[["Made by the agency"]])


def sheet_for_each_day(days):
    rows = {d: [[datetime(2025, 3, d, h), v] for h in (11, 12, 13)] for d, v in days.items()}
    return workbook(**{f"Day {d}": [["time", "PM2.5"], *rows[d]] for d in days})


def as_bytes(table):
    return table.encode() if isinstance(table, str) else table


@pytest.mark.parametrize("layout", [plain, german, hours_as_columns, excel, sheet_for_each_day])
def test_a_rolling_table_keeps_its_older_days_and_takes_corrections(server, published, layout):
    for days in ({1: 11, 2: 12, 3: 13}, {2: 12, 3: 33, 4: 14}, {4: 14, 5: 15, 6: 16}):
        server.serve(as_bytes(layout(days)))
        assert published.fetch()
    assert noons(published, range(1, 8)) == [11, 12, 33, 14, 15, 16, None]
    assert len(published.files()) == 1
    assert not published.fetch()


def test_a_reading_that_the_agency_withdraws_goes(server, published):
    for days in ({1: 11, 2: 12, 3: 900, 4: 14}, {2: 12, 4: 14}):
        server.serve(plain(days).encode())
        published.fetch()
    assert noons(published, range(1, 5)) == [11, 12, None, 14]


@pytest.mark.parametrize("layout", [plain, hours_as_columns, excel, sheet_for_each_day])
@pytest.mark.parametrize("blank", ["", "NA", "offline", -999])
def test_blank_values_erase_nothing_in_any_layout(server, published, layout, blank):
    for days in ({1: 11, 2: 12, 3: 13}, {1: blank, 3: blank, 4: blank}, {2: blank, 3: blank, 4: 14}):
        server.serve(as_bytes(layout(days)))
        published.fetch()
    assert noons(published, range(1, 5)) == [11, 12, 13, 14]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_download_that_is_cut_anywhere_changes_no_reading(server, tmp_path, encoding):
    kept, whole = plain({1: 93.1}).encode(encoding), plain({1: 93.1, 2: 84.5}).encode(encoding)
    for length in range(len(kept) - 26, len(kept) + 50, 1 if encoding == "utf-8" else 3):
        readings = FetchedReadings.parse(f"http://{server.host}/{length}", tmp_path)
        for body in (kept, whole[:length]):
            server.serve(body, Content_Length=None)
            readings.fetch()
        found = labelled(readings.files(), [at("12:00", 1), at("13:00", 1), at("11:00", 2)]).labels
        assert found in ([93.1, 93.1, None], [93.1, 93.1, 84.5]), whole[:length]


def test_one_stray_date_erases_nothing(server, published):
    for table in (plain({1: 11, 2: 12}), plain({9: 19}) + "2015-03-09 14:00,19\n"):
        server.serve(table.encode())
        published.fetch()
    assert noons(published, (1, 2, 9)) == [11, 12, 19]


def test_a_station_that_reports_late_takes_no_readings_from_another(server, published):
    for day in (2, 3, 4):
        server.serve(f"station,time,PM2.5\nA,2025-03-0{day} 12:00,1{day}\nB,2025-03-01 12:00,50\n".encode())
        published.fetch()
    assert noons(published, (2, 3, 4), where={"station": "A"}) == [12, 13, 14]


@pytest.mark.parametrize(("order", "form"), [("dmy", "%d/%m/%Y"), ("mdy", "%m/%d/%Y")])
def test_dates_that_read_two_ways_lose_no_day_at_the_turn_of_a_month(server, published, order, form):
    days = [date(2025, 1, 2) + timedelta(days=count) for count in range(70)]
    for start in range(0, 70, 3):
        rows = [f"{day:{form}} 12:00,{day.toordinal() % 90}\n" for day in days[start : start + 4]]
        server.serve("".join(["time,PM2.5\n", *rows]).encode())
        published.fetch()
    found = labelled(published.files(), [at("12:00", day.day, day.month) for day in days], date_order=order)
    assert found.labels == [day.toordinal() % 90 for day in days]


def test_new_headings_start_a_second_file_whose_readings_count_first(server, published):
    for table in (plain({1: 11, 2: 12}).encode(), german({2: 13, 3: 14})):
        server.serve(table)
        published.fetch()
    assert (len(published.files()), noons(published, (1, 2, 3))) == (2, [11, 13, 14])


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"<!DOCTYPE html><title>Down</title>", 200, "sent a web page"),
        (b' {"error": "quota"}', 200, "sent JSON"),
        (b"status,message\n503,come back later\n", 200, "without dates"),
        (b"time,PM2.5\n", 200, "no rows|without dates"),
        (b"", 200, "no rows|empty"),
        (b"", 503, "status 503"),
    ],
)
def test_a_bad_answer_is_named_and_loses_nothing(server, published, tmp_path, body, status, words):
    server.serve(gzip.compress(plain({1: 11}).encode()), Content_Encoding="gzip")
    published.fetch()
    server.serve(body, status)
    with pytest.raises(PofrmError, match=words) as caught:
        published.fetch()
    assert noons(published, [1]) == [11]
    assert SECRET not in str(caught.value) + repr(published) + str(list(tmp_path.rglob("*")))


def test_kept_readings_serve_with_a_warning_while_their_source_is_down(server, tmp_path):
    labels = ["own.csv", f"http://{server.host}/week.csv"]
    server.serve(status=503)
    with pytest.raises(PofrmError, match="503"):
        local_tables(labels, tmp_path)
    server.serve(plain({1: 11}).encode())
    paths, notes = local_tables(labels, tmp_path)
    assert (paths[0], paths[1].read_text(), notes) == ("own.csv", plain({1: 11}), [])
    server.serve(status=503)
    again, notes = local_tables(labels, tmp_path)
    assert again == paths and "fetched earlier" in notes[0]


def test_two_tables_of_one_host_stay_apart_and_a_new_key_changes_nothing(tmp_path, monkeypatch):
    def folder(path, key):
        monkeypatch.setenv("TOKEN", key)
        return FetchedReadings.parse(f"http://127.0.0.1/{path}?key=${{TOKEN}}", tmp_path).folder

    assert folder("a.csv", "old") == folder("a.csv", "new") != folder("b.csv", "new")


def test_every_shared_export_reads_the_same_after_it_has_come_in_two_halves(shared):
    merged_cases = 0
    for file in sorted((shared / "stations").glob("*/station.csv")):
        whole = file.read_bytes()
        table = read_tables(whole, "t")[0]
        if is_workbook(whole) or not has_times(table) or len(set(table.lines)) < 4:
            continue
        lines, body = whole.splitlines(keepends=True), sorted(set(table.lines))
        later = b"".join(line for number, line in enumerate(lines, 1) if number not in body[: len(body) // 2])
        again = read_tables(merge_tables(whole, later, "t"), "t")[0]
        assert (again.columns, again.contents.notes) == (table.columns, table.contents.notes), file
        rows = [sorted(zip(*(t.written(name).tolist() for name in t.columns), strict=True)) for t in (table, again)]
        assert rows[0] == rows[1], file
        merged_cases += 1
    assert merged_cases > 15


def test_a_sensor_is_read_over_several_queries_and_past_a_429(openaq, tmp_path):
    hours = 2100
    openaq.values = {MARCH + count * HOUR: 1 + count / 100 for count in range(hours)}
    openaq.busy = {2}
    paths, notes = local_tables([f"openaq:{SENSOR}"], tmp_path, date(2025, 3, 1), date(2025, 6, 30))
    found = labelled(paths, [at("01:59", 1), at("02:00", 1), at("12:30", 20, month=5)], camera_zone="Europe/Rome")
    assert found.labels == pytest.approx([1, 1.01, 1 + (80 * 24 + 10) / 100])  # May has summer time
    assert (found.quantity.unit, found.warnings) == ("µg/m³", [])
    assert len(read_tables(paths[0].read_bytes(), "t")[0]) == hours
    assert len(openaq.server.asked) == 5  # 124 days take four
    assert "OpenAQ" in notes[0] and notes[0] in paths[0].read_text() and KEY not in paths[0].read_text()


def test_a_sensor_joins_a_camera_without_a_zone_by_its_local_clock(openaq, tmp_path):
    openaq.values = {MARCH + count * HOUR: count for count in range(30)}
    paths, _ = local_tables([f"openaq:{SENSOR}"], tmp_path, date(2025, 3, 1), date(2025, 3, 2))
    found = labelled(paths, [at("12:30", 1)])
    assert (found.labels, found.warnings) == ([11], [])


def test_flagged_and_empty_hours_have_no_reading_and_corrections_replace_them(openaq, tmp_path):
    start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - 100 * HOUR
    hours = [start + count * HOUR for count in (-2000, 0, 1, 2, 3, 4)]
    readings = FetchedReadings.parse(f"openaq:{SENSOR}", tmp_path)

    def labels():
        times = [(hour + HOUR / 2).replace(tzinfo=None) for hour in hours]
        return labelled(readings.files(), times, camera_zone="UTC").labels

    assert not readings.fetch()
    openaq.values, openaq.flagged = dict(zip(hours, [5, 10, 900, None, 13, 14], strict=True)), {hours[2]}
    assert readings.fetch() and labels() == [5, 10, None, None, 13, 14]
    openaq.values[hours[3]], openaq.flagged = 12, {hours[2], hours[4]}
    assert readings.fetch() and labels() == [5, 10, None, 12, None, 14]
    assert not readings.fetch()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda api, patch: patch.delenv("OPENAQ_API_KEY"), "needs a key"),
        (lambda api, patch: patch.setenv("OPENAQ_API_KEY", SECRET), "does not accept the key"),
        (lambda api, patch: api.busy.update({1, 2, 3}), "too many requests"),
        (lambda api, patch: (api.busy.add(1), setattr(api, "reset", 3000)), "too many requests"),
        (lambda api, patch: api.server.serve(status=404), "not that of its location"),
        (lambda api, patch: api.server.serve(json.dumps({"results": [{}]}).encode()), "not a list of hourly"),
        (lambda api, patch: None, "has no readings from 2025-03-01 to 2025-03-02"),
    ],
)
def test_a_sensor_that_gives_nothing_says_why(openaq, tmp_path, monkeypatch, fault, words):
    fault(openaq, monkeypatch)
    with pytest.raises(PofrmError, match=f"OpenAQ sensor {SENSOR}: .*{words}") as caught:
        local_tables([f"openaq:{SENSOR}"], tmp_path, date(2025, 3, 1), date(2025, 3, 2))
    assert SECRET not in str(caught.value) and KEY not in str(caught.value)


def test_the_key_does_not_follow_a_redirect_to_another_server(openaq, tmp_path):
    with WebServer(lambda request: request.reply(b'{"results": []}')) as other:
        openaq.server.serve(status=302, Location=f"http://{other.host}/")
        FetchedReadings.parse(f"openaq:{SENSOR}", tmp_path).fetch()
    assert {request.headers["X-API-Key"] for request in other.asked} == {None}


@pytest.mark.parametrize("text", ["openaq:", "openaq:milan", f"ftp://me:{SECRET}@127.0.0.1/a", f"http//a:{SECRET}@b/"])
def test_a_mistyped_source_is_refused_without_being_repeated(text, tmp_path):
    assert is_fetched(text)
    with pytest.raises(PofrmError) as caught:
        local_tables([text], tmp_path)
    assert SECRET not in str(caught.value)
