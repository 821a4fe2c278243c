"""The quirks of agencies' exports, under other headings and in other languages than the shared cases have."""

import io
from datetime import timedelta
from decimal import Decimal

import pandas as pd
import pytest

from pofrm.errors import PofrmError
from pofrm.tables.options import AmbiguousDates, ChoiceNeeded
from pofrm.tables.table import read_tables
from tests.tables.helpers import at, joined, photo, table_of, workbook


def hourly(header, row, hours=range(7, 13)):
    """`row` is a format of the hour `h`, the next hour `n`, and the reading `v`, which is ten times the hour."""
    return "\n".join([header, *(row.format(h=h, n=h + 1, v=10 * h) for h in hours), ""])


def flagged(heading, good, bad, notes=""):
    rows = "".join(f"2025-03-17 {h:02}:00;{10 * h};{bad if h == 9 else good}\n" for h in range(7, 13))
    return f"{notes}Zeit;Feinstaub;{heading}\n{rows}"


@pytest.mark.parametrize(
    "text",
    [
        flagged("Status", "gültig", "ungültig"),
        flagged("Stato", "VA", "NA"),
        flagged("validité", "1", "-1"),
        flagged("is_valid", "TRUE", "FALSE"),
        flagged("Validado", "S", "N"),
        flagged("QC", "0", "9"),
        flagged("flag", "0", "1"),
        flagged("Feinstaub Flag", "", "I"),
        flagged("Tila", "OK", "Invalid"),
        flagged("审核", "有效", "无效"),
        flagged("code qualité", "A", "N"),
        flagged("Opmerking", "V", "N"),
        flagged("Status", "G", "K", "Status: G=good, K=calibration\n"),
    ],
)
def test_a_flagged_reading_is_no_label(text):
    data = joined(text, ["08:00", "09:00", "10:00"], target="Feinstaub")
    assert data.labels == [80, None, 100]
    assert "flagged" in data.unmatched[1]


def test_a_flag_is_for_its_own_column():
    for header in ("time,NO2,Status,O3,Status", "time,NO2,NO2 flag,O3,flag_o3"):
        text = hourly(header, "2025-03-17 {h}:00,{v},Invalid,{v},Valid") + "2025-03-17 13:00,1,Valid,1,Valid"
        assert joined(text, ["09:00"], target="O3").labels == [90]
        assert joined(text, ["09:00"], target="NO2").labels == [None]


def test_unverified_is_not_invalid_and_an_unknown_flag_is_reported():
    assert joined(flagged("Status", "V", "N", "Status: V=Verified N=Not Verified\n"), ["09:00"]).labels == [90]
    data = joined(flagged("Qualifier", "", "RT"), ["09:00"])
    assert data.labels == [90]
    assert "Qualifier (RT)" in data.warnings[0]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (hourly("Angaben zum Stundenende\nDatum;Uhrzeit;Wert", "17.03.2025;{n}:00;{v}"), {}),
        (hourly("Moyennes en fin d'heure\nDate;Heure;Valeur", "17/03/2025;{n}h00;{v}"), {}),
        (hourly("Datos de la hora que termina\nFecha;PM10", "17/03/2025 {n}:00;{v}"), {}),
        (hourly("L'ora indica la fine del periodo\nData;PM10", "17/03/2025 {n}:00;{v}"), {}),
        (hourly("Date;Time;PM10\n;end;ug/m3", "17/03/2025;{n}:00;{v}"), {}),
        (hourly("Times mark the beginning of each hour\ntime;PM10", "17/03/2025 {h}:00;{v}"), {}),
        (hourly("날짜,PM2.5", "2025-03-17:{n:02},{v}", range(24)), {}),
        (hourly("FECHA (YYMMDD);HORA (HHMM);MP10", "250317;{n:02}00;{v}", range(24)), {}),
        (hourly("Date,Hour Ending,PM2.5", "2025-03-17,{n},{v}"), {}),
        (hourly("end_time,PM2.5", "2025-03-17 {n}:00,{v}"), {}),
        (hourly("time,PM2.5", "2025-03-17 {n}:00,{v}"), {"stamps": "end"}),
        (hourly("time,PM2.5", "2025-03-17 {h}:00,{v}"), {"stamps": "start"}),
        (hourly("Päivä;Tunti;Arvo", "17.3.2025;{n};{v}", range(24)), {}),
        (hourly("Aeg,Tase", "20250317{n:02},{v}", range(24)), {}),
        (hourly("År,Månad,Dygn,Timme,Halt", "2025,3,17,{n},{v}", range(24)), {}),
        (hourly("Date de début;Date de fin;valeur", "2025/03/17 {h}:00:00;2025/03/17 {n}:00:00;{v}"), {}),
        (hourly("Alkaa;Päättyy;Arvo", "2025-03-17 {h}:00;2025-03-17 {n}:00;{v}"), {}),
        (hourly("Datum;Von;Bis;Wert", "17.03.2025;{h}:00;{n}:00;{v}"), {}),
        (hourly("Periode;Wert", "17.03.2025 {h:02}:00 - {n:02}:00;{v}"), {}),
        (hourly("Periode;Wert", "17.03.2025 {h:02}:00-{n:02}:00;{v}"), {}),
        (hourly("Data;Fascia;Valore", "17/03/2025;{h:02}:00-{n:02}:00;{v}"), {}),
    ],
)
def test_a_photo_takes_the_period_that_holds_it(text, settings):
    assert joined(text, ["09:10", "09:50", "10:01"], **settings).labels == [90, 90, 100]


def test_a_photo_in_an_empty_period_borrows_no_other():
    text = hourly("Von;Bis;Wert", "17.03.2025 {h}:00;17.03.2025 {n}:00;{v}").replace(";90", ";")
    assert joined(text, ["08:59", "09:01", "09:59", "10:00"]).labels == [80, None, None, 100]


@pytest.mark.parametrize(
    ("heading", "first"),
    [("{}h", 0), ("{:02}:00", 0), ("Stunde {}", 1), ("{}時", 1), ("H{0:02}//H{0:02}", 1), ("{}", 1)],
)
def test_hours_as_columns(heading, first):
    header = ";".join(["Jahr", "Monat", "Tag", "Stoff", *(heading.format(first + hour) for hour in range(24))])
    rows = [
        ";".join(["2025", "3", str(day), name, *(str(base + day * 100 + hour) for hour in range(24))])
        for day in (16, 17, 18)
        for name, base in (("NO2", 5000), ("PM2,5", 0))
    ]
    data = joined("\n".join([header, *rows]), ["00:10", "09:40", "23:59"], target="PM2.5")
    assert (data.labels, data.quantity.key) == ([1700, 1709, 1723], "pm2.5")


def test_some_hours_as_columns_each_with_its_flag():
    header = ",".join(["date", *(f"{(hour - 1) % 12 + 1} {'AM' if hour < 12 else 'PM'},flag" for hour in range(6, 19))])
    row = ",".join(["2025-03-17", *(f"{hour},{'N' if hour == 9 else 'V'}" for hour in range(6, 19))])
    assert joined(f"{header}\n{row}", ["08:50", "09:10", "13:10"]).labels == [8, None, 13]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (hourly("Datum;Uhrzeit;Messwert", "'17.03.2025';'{h:02}:00';{v}"), "cp1252"),
        (hourly("时间,站点,PM2.5", "2025年3月17日 {h}时,东四,{v}"), "gb18030"),
        (hourly("監測日期,測站,PM2.5", "2025/03/17 上午 {h:02}:00:00,甲,{v}"), "big5"),
        (hourly("# HH = time (hour), see notes, below\n# STN,YYYYMMDD,HH,VV", "260,20250317,{h},{v}"), "ascii"),
        (hourly("Fecha universal,Fecha local,PM2.5", "2025-03-17 {n}:00,2025-03-17 {h}:00,{v}"), "ascii"),
        (hourly("Hourly fine particles\nEnd time,2025-03-18\ntime,PM2.5", "2025-03-17 {h}:00,{v}"), "ascii"),
        (hourly("Date,Time,PM<sub>2.5</sub>", ",{h}:00,{v}").replace(",7:00", "2025-03-17,7:00"), "ascii"),
    ],
)
def test_more_ways_to_write_instants(text, encoding):
    tables = read_tables(text.encode(encoding), "t.csv")
    target = "VV" if "VV" in text else None
    assert joined(tables, ["08:50", "09:10"], target=target).labels == [90, 90]


def test_a_status_of_good_or_bad_beside_photos_is_no_flag():
    assert joined("file,status,PM2.5\np0.jpg,Bad,90\np1.jpg,Good,9", [None, None], target="PM2.5").labels == [90, 9]


LONG = "Aika,Suure,Arvo,Yksikkö\n" + "".join(
    f"2025-03-17 {h}:00,{name},{value * h},{unit}\n"
    for h in range(7, 13)
    for name, value, unit in (("NO2", 1, "ppb"), ("PM2_5", 10, "ug/m3"), ("RH", 5, "%"))
)


def test_a_pollutant_is_found_as_a_value_and_may_be_a_covariate():
    data = joined(LONG, ["09:00"], target="PM2.5", covariates=["RH"])
    assert (data.labels, data.covariates["RH"].tolist(), data.quantity.label) == ([90], [45], "PM2.5 (µg/m³)")
    assert joined(LONG, ["09:00"]).labels == [90]
    data = joined(LONG, ["09:00"], target="Arvo", where={"suure": "no2"})
    assert (data.labels, data.quantity.label) == ([9], "NO₂ (ppb)")
    assert {"NO2", "PM2_5", "RH"} <= {offer.name for offer in data.offers if offer.numeric}


def two_series(heading, names, minute):
    rows = (
        f"{name};2025-03-17 {h}:{m};{h + base}"
        for h in range(7, 13)
        for name, m, base in zip(names, ("00", minute), (0, 200), strict=True)
    )
    return "\n".join([f"{heading};Zeit;PM10", *rows])


@pytest.mark.parametrize(
    ("heading", "names", "minute"),
    [
        ("Messstelle", ("Nord", "Süd"), "00"),
        ("Mittauspaikka", ("Kallio", "Vartiokylä"), "00"),
        ("Mittauspaikka", ("Kallio", "Vartiokylä"), "20"),
        ("Laite", ("3", "4"), "00"),
        ("sensor_id", ("0031", "0032"), "30"),
        ("POC", ("1", "3"), "00"),
    ],
)
def test_rows_of_two_stations_need_a_choice(heading, names, minute):
    text = two_series(heading, names, minute)
    with pytest.raises(ChoiceNeeded, match=f"{heading}.*{names[0]}, {names[1]}") as asked:
        joined(text, ["09:00"])
    assert (asked.value.column, asked.value.values) == (heading, names)
    data = joined(text, [f"09:{minute}"], where={heading: names[1].lstrip("0").upper()})
    assert (data.labels, data.choices[0].values) == ([209], names)
    with pytest.raises(ChoiceNeeded, match="no row has"):
        joined(text, ["09:00"], where={heading: "elsewhere"})


def test_columns_that_merely_vary_need_no_choice():
    rows = (
        f"2025-03-17 {h}:00,{h},{'NE' if h % 3 else 'SW'},{('Good', 'Poor')[h % 2]},{40 + h % 2}" for h in range(24)
    )
    assert joined("\n".join(["time,PM2.5,wind,state,RH", *rows]), ["09:00"], target="PM2.5").labels == [9]


def test_a_mistyped_column_in_where_is_refused():
    with pytest.raises(PofrmError, match='no table has a column "sation"'):
        joined(LONG, ["09:00"], where={"sation": "A"})


@pytest.mark.parametrize(
    "header",
    [
        "Estación;Norte;Norte;Sur;Sur\nFecha;NO2;PM2.5;NO2;PM2.5\nUnidad;ppb;mg/m3;ppb;mg/m3",
        ";Norte;;Sur;\nFecha;NO2;PM2.5;NO2;PM2.5\n;ppb;mg/m3;ppb;mg/m3",
        "Fecha;Norte;Norte;Sur;Sur\n;NO2;PM2.5;NO2;PM2.5\n;ppb;mg/m3;ppb;mg/m3",
    ],
)
def test_a_header_of_stations_pollutants_and_units(header):
    text = hourly(header, "17/03/2025 {h}:00;1;2;3;{v}")
    with pytest.raises(ChoiceNeeded, match=r"Norte.*Sur"):
        joined(text, ["09:00"], target="PM2.5")
    data = joined(text, ["09:00"], target="PM2.5", where={"Estación": "Sur"})
    assert (data.labels, data.quantity.label) == ([90], "PM2.5 (mg/m³)")
    assert joined(text, ["09:00"], target=data.target, where={"Estación": "Sur"}).labels == [90]


def test_a_column_for_each_station_and_a_row_for_each_pollutant():
    rows = (f"20250317,{h},{name},{h},{base + h}" for h in range(7, 13) for name, base in (("O3", 50), ("PM2.5", 100)))
    text = "\n".join(["日期,时,类型,东城,西城", *rows])
    with pytest.raises(ChoiceNeeded, match="类型"):
        joined(text, ["09:00"], target="西城")
    with pytest.raises(ChoiceNeeded, match="东城, 西城") as asked:
        joined(text, ["09:00"], target="PM2.5")
    assert joined(text, ["09:00"], target="PM2.5", where={asked.value.column: "西城"}).labels == [109]
    assert joined(text, ["09:00"], target="西城", where={"类型": "PM2.5"}).quantity.key == "pm2.5"


@pytest.mark.parametrize("head", [[[None, "Lyon PM2.5 (µg/m³)"], ["DATE"]], [["DATE"], [None, "Lyon PM2.5 (µg/m³)"]]])
def test_a_heading_one_row_off(head):
    rows = [[at(f"{h:02}:00"), 10.0 * h] for h in range(7, 13)]
    data = joined(read_tables(workbook([*head, *rows]), "t.xlsx"), ["09:00"])
    assert (data.target, data.labels, data.quantity.key) == ("Lyon PM2.5 (µg/m³)", [90], "pm2.5")


@pytest.mark.parametrize(
    "text",
    [
        hourly("time,PM2.5", "2025-03-17T{h:02}:00:00-05:00,{v}"),
        hourly("time,PM2.5", "03/17/2025 {h}:00 EST,{v}"),
        hourly("Date,Time (EST),PM2.5", "2025-03-17,{h}:00,{v}"),
        hourly("Horas en UTC-5\nFecha,PM2.5", "2025-03-17 {h}:00,{v}"),
        hourly("Exported 2025-04-01 10:00 UTC\nZone: America/Bogota\ntime,PM2.5", "2025-03-17 {h}:00,{v}"),
        hourly("time,tz,PM2.5", "2025-03-17 {h}:00,America/Lima,{v}"),
        hourly("time,UTC offset,PM2.5", "2025-03-17 {h}:00,-5,{v}"),
        "epoch,PM2.5\n" + "".join(f"{1742169600 + 3600 * (h + 5)},{10 * h}\n" for h in range(7, 13)),
    ],
)
def test_a_stated_zone_is_used_or_warned_of(text):
    data = joined(text, ["10:00"], camera_zone="America/New_York")  # in summer time since 9 March
    assert (data.labels, data.times, data.warnings) == ([90], [at("10:00")], [])
    assert at("10:00") == data.readings.start[data.readings.value == 90][0]
    if text.startswith("epoch"):
        with pytest.raises(PofrmError, match="which zone is the camera in"):
            joined(text, ["12:00"])
    else:
        assert "camera's time zone" in joined(text, ["12:00"]).warnings[0]


def test_local_time_beside_utc_needs_no_zone_and_is_exact_with_one():
    rows = (f"2025-03-17 {h + 5}:00,2025-03-17 {h}:00,{10 * h}" for h in range(7, 13))
    text = "\n".join(["Zeit UTC,Ortszeit,PM2.5", *rows])
    data = joined(text, ["09:00"])
    assert (data.labels, data.warnings) == ([90], [])
    assert joined(text, ["10:00"], camera_zone="America/New_York", table_zone="UTC").labels == [90]


def test_an_abbreviation_of_two_meanings_is_the_one_near_the_camera():
    text = hourly("time,PM2.5", "2025-03-17 {h}:00 CST,{v}")
    assert joined(text, ["09:00"], camera_zone="Asia/Shanghai").labels == [90]
    assert joined(text, ["10:00"], camera_zone="America/Chicago").labels == [90]


def test_the_hour_that_comes_twice():
    text = "time,PM2.5\n" + "".join(f"2025-10-26 {h}:00,{v}\n" for v, h in enumerate([0, 1, 2, 2, 3, 4]))
    times = [at(f"0{h}:00", 26, 10) for h in range(3)]
    data = joined(text, times, camera_zone="UTC", table_zone="Europe/Rome")
    assert (data.labels, data.warnings) == ([2, 3, 4], [])


def test_a_name_in_unix_time_is_in_utc():
    frame, text = photo("cam-1742198400.jpg", at("08:00")), hourly("time,PM2.5", "2025-03-17 {h}:00,{v}")
    assert joined(text, [frame], table_zone="Europe/Rome").labels == [90]
    data = joined(text, [frame], camera_zone="Europe/Rome")
    assert (data.labels, data.times) == ([90], [at("09:00")])
    with pytest.raises(PofrmError, match="which zone is the camera in"):
        joined(text, [frame])


def test_one_odd_time_does_not_refuse_a_file():
    data = joined(hourly("time,PM2.5", "2025-03-17 {h}:00,{v}").replace("17 8:00", "17 88:00"), ["08:00", "09:00"])
    assert data.labels == [None, 90]
    assert "line 3" in data.warnings[0]


def test_a_long_file_reads_like_a_short_one():
    """Long files are read in blocks, and most blocks by another reader."""
    lines = [f'{n}.jpg, {n % 97}.5,"a, b"' for n in range(40_000)]
    lines[20_000:20_000] = ["", "file,pm,note", '# a stray " quote', 'two.jpg,1,"two\nlines"']
    table = table_of("\n".join(["file,pm,note", *lines, ""]))
    assert len(table) == 40_001
    assert table.numbers("pm").sum() == sum(n % 97 + 0.5 for n in range(40_000)) + 1
    assert (table.line(40_000), table.cells("note")[40_000]) == ("line 40006", "a, b")


@pytest.mark.parametrize(
    "headings",
    [
        "PM2.5 brut,PM2.5 corrigé",
        "PM2.5,PM2.5 calibrated",
        "Corrected PM2.5,PM2.5 raw",
        "pm2_5_cf_1,pm2_5_atm",
        "pm02,pm02_corrected",
        "Minneapolis PM2.5,Boston PM2.5",
    ],
)
def test_two_columns_of_one_pollutant_need_a_choice(headings):
    text, (first, second) = hourly(f"time,{headings}", "2025-03-17 {h}:00,{h},{v}"), headings.split(",")
    for target in (None,) if first in ("PM2.5", "pm02") else (None, "PM2.5"):
        with pytest.raises(PofrmError, match=f"{first}, {second}"):
            joined(text, ["09:00"], target=target)
    assert joined(text, ["09:00"], target=second).labels == [90]


def test_a_running_mean_beside_the_readings_needs_no_choice():
    assert joined(hourly("time,PM2.5_24h,PM2.5 hourly", "2025-03-17 {h}:00,{h},{v}"), ["09:00"]).labels == [90]


def test_parquet_with_zones_decimals_categories_and_nulls():
    values = [Decimal("1.234"), None, Decimal("0E-3")]
    times = pd.date_range("2025-03-17 08:00", periods=3, freq="h", tz="Asia/Kolkata")
    frame = pd.DataFrame({"time": times, "what": pd.Categorical(["pm25"] * 3), "value": values, "tags": [[1]] * 3})
    frame.to_parquet(stream := io.BytesIO())
    data = joined(read_tables(stream.getvalue(), "t"), ["02:30", "03:30", "04:30"], camera_zone="UTC")
    assert (data.labels, data.quantity.key, data.warnings) == ([1.234, None, 0], "pm2.5", [])
    with pytest.raises(PofrmError, match="damaged Parquet file"):
        read_tables(stream.getvalue()[:-20], "t")


def test_a_log_of_changes_holds_each_value_until_the_next_row():
    minutes = [0, 7, 9, 21, 200, 202, 240, 243, 330, 341, 346, 360, 377, 400, 403, 431, 440]
    values = [4, 5, 4, 3, 4, 5, "offline", 5, 4, 3, 4, 5, 4, 5, 4, 3, 4]
    rows = [f"{at('06:00') + timedelta(minutes=m)},{v}" for m, v in zip(minutes, values, strict=True)]
    times = ["08:00", "09:19", "10:01", "11:29"]
    assert joined("\n".join(["time,PM2.5", *rows, "2025-03-17 13:33,5"]), times).labels == [3, 3, None, 5]
    assert joined("\n".join(["Zuletzt geändert,PM2.5", *rows[:9]]), times).labels == [3, 3, None, 5]


def test_a_short_log_of_changes_needs_an_outage_or_the_users_word():
    text = "time,PM2.5\n2025-03-17 06:00,4\n2025-03-17 06:07,5\n2025-03-17 06:21,3\n2025-03-17 09:50,9\n"
    assert joined(text, ["08:00"]).labels == [None]
    assert joined(text, ["08:00"], stamps="start").labels == [3]
    assert joined(f"{text}2025-03-17 10:00,unavailable", ["08:00"]).labels == [3]


def test_spot_readings_at_odd_times_do_not_hold():
    rows = [f"{at('06:00') + timedelta(minutes=n * n)},{n + 0.5}" for n in range(30)]
    assert joined("\n".join(["time,PM2.5", *rows]), [at("06:00") + timedelta(minutes=840)]).labels == [29.5]


@pytest.mark.parametrize(
    ("heading", "cell"), [("VIS", "00{v}0,1,9,9"), ("Sicht", "{v}|A|0"), ("TMP", "+0{v},5"), ("vsby", "{v} 5 N")]
)
def test_cells_that_pack_a_number_with_codes_are_refused(heading, cell):
    text = hourly(f"DATE,WND,{heading}", f'2025-03-17 {{h}}:00,"120,5,N,0031,5","{cell}"')
    with pytest.raises(PofrmError, match=f"{heading} packs several values .* split it"):
        joined(text, ["09:00"], target=heading)


def test_v_after_a_number_keeps_it_and_another_letter_does_not():
    text = hourly("time,vis", "2025-03-17 {h}:00,{v}").replace(",80", ",0.75 V").replace(",90", ",90s")
    data = joined(text, ["08:00", "09:00"])
    assert data.labels == [0.75, None]
    assert '"90s"' in data.warnings[0]


@pytest.mark.parametrize("header", ["runtime,when", "time_since_boot,Zeit (UTC)"])
def test_a_counter_beside_the_time_is_no_date(header):
    text = hourly(f"{header},PM2.5", "4{h:02}00,2025/03/17T{h:02}:00:07z,{v}")
    assert joined(text, ["09:00"], camera_zone="UTC").labels == [90]


@pytest.mark.parametrize(
    "headings", ["PM2.5 ratified;PM2.5 provisional", "Wert geprüft;Wert vorläufig", "Dati validati;Dati non validati"]
)
def test_one_series_in_columns_that_take_over_from_each_other(headings):
    text = hourly(f"Zeit;{headings}", "2025-03-17 {h}:00;{v};") + "2025-03-17 13:00;;130\n2025-03-17 14:00;;140"
    data = joined(text, ["09:00", "14:00"])
    assert data.labels == [90, 140]
    assert headings.replace(";", ", ") in data.warnings[0]
    assert joined(text, ["09:00", "14:00"], target=headings.split(";")[0]).labels == [90, None]
    next_export = hourly(f"Zeit;{headings}", "2025-03-17 {h}:00;;{v}")
    assert joined(next_export, ["09:00"], target=data.target).labels == [90]


def test_joined_columns_keep_the_unit_below_their_headings():
    text = hourly("time,Validated,Provisional\n,mg/m3,mg/m3", "2025-03-17 {h}:00,{v},") + "2025-03-17 13:00,,130"
    data = joined(text, ["13:00"])
    assert (data.labels, data.quantity.unit) == ([130], "mg/m³")


def test_sensors_that_take_turns_are_no_pieces_of_one_series():
    text = hourly("time,Sensor A,Sensor B", "2025-03-17 {h}:00,{v},\n2025-03-17 {h}:30,,{h}")
    assert table_of(text).columns == ["time", "Sensor A", "Sensor B"]


def test_a_row_that_is_short_of_a_cell_is_left_out_unless_rows_end_at_their_last_value():
    text = hourly("time,PM2.5,RH,T", "2025-03-17 {h}:00,{v},55,7")
    data = joined(text.replace(",90,", ","), ["08:00", "09:00"])
    assert data.labels == [80, None]
    assert "line 4 has 3 cells, but most lines have 4" in data.warnings[0]
    assert joined(text.replace(",55,7", ",55", 3), ["08:00", "12:00"]).labels == [80, 120]
    assert joined(text.replace(",90,", ",").replace(",80,", ",").replace("120,55,7", "120,55,"), ["08:00"]).labels == [
        None
    ]


def test_stray_quotes_swallow_no_rows():
    text = hourly("time,note,PM2.5", "2025-03-17 {h}:00,n{h},{v}").replace("n8", '"dusty').replace("n11", 'pipe of 5"')
    assert joined(text, ["08:00", "09:00", "10:00", "11:00"]).labels[1:] == [90, 100, 110]


@pytest.mark.parametrize(
    ("header", "row", "cell", "stray"),
    [
        ("Date,Hour,PM2.5", "2025-03-17,{h},{v}", ",3,", ",2400,"),
        ("Date,Hour,PM2.5", "2025-03-17,{h},{v}", "17,3,", "17 03:00,3,"),
        ("Date,Tunti,PM2.5", "2025-03-17,{h},{v}", ",3,", ",999,"),
        ("Date,Time,PM2.5", "2025-03-17,{h}.10,{v}", "3.10,30", "3.75,30"),
        ("time,PM2.5", "2025-03-17 {h}:00,{v}", "2025-03-17 3:00", "01/02/2025 3:00"),
        ("time,PM2.5", "2025-03-17 {h}:00,{v}", " 3:00", " 3:00+09:00"),
        ("time,PM2.5", "2025-03-17 {h}:00,{v}", ",30\n", ",30 mg/m3\n"),
        ("time,PM2.5", "2025-03-17 {h}:00,{v}.000", ",30.000", ',"12,5"'),
        ("time,PM2.5", "17.03.2025 {h}:00,{v}", "17.03.2025 3:", "03.17.2025 3:"),
    ],
)
def test_one_stray_cell_does_not_change_how_its_column_is_read(header, row, cell, stray):
    text = hourly(header, row, range(24))
    assert cell in text
    data = joined(text.replace(cell, stray, 1), ["09:10", "14:20"], camera_zone="Europe/Rome")
    assert (data.labels, data.quantity.unit) == ([90, 140], "µg/m³")


def test_one_stray_date_does_not_settle_whether_the_day_comes_first():
    text = hourly("time,PM2.5", "03/07/2025 {h}:00,{v}").replace("03/07/2025 9:", "13/07/2025 9:")
    with pytest.raises(AmbiguousDates):
        joined(text, ["09:00"])


def test_one_time_of_day_among_daily_means_leaves_them_daily():
    text = hourly("date,PM2.5", "2025-03-{h:02},{v}", range(13, 20)).replace("03-15", "03-15 12:00")
    assert joined(text, ["09:00", at("08:00", 15)]).labels == [170, 150]


@pytest.mark.parametrize("header", ["time,NO2,unit,O3,unit", "time,unit,NO2,unit,O3", "time,O3 unit,NO2 unit,NO2,O3"])
def test_each_column_has_its_own_unit_wherever_that_stands(header):
    units = iter(["ppb", "ug/m3"])
    cells = {"time": "2025-03-17 {h}:00", "NO2 unit": "ppb", "O3 unit": "ug/m3"}
    row = ",".join(next(units) if name == "unit" else cells.get(name, "{v}") for name in header.split(","))
    found = [joined(hourly(header, row), ["09:00"], target=name).quantity.unit for name in ("NO2", "O3")]
    assert found == ["ppb", "µg/m³"]
