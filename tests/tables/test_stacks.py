"""Several files and sheets, of one series or of different quantities."""

import io
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from pofrm.errors import PofrmError
from pofrm.tables.options import ChoiceNeeded
from pofrm.tables.table import read_tables
from tests.tables.helpers import at, joined, photo, table_of, workbook


def series(header, values, day=17, first=7, prefix=""):
    return "\n".join([header, *(f"{prefix}2025-03-{day} {first + n}:00,{value}" for n, value in enumerate(values))])


def test_files_of_one_series_stack_under_any_heading_and_unit():
    tables = [series("time,PM2.5", [1, 2, 3]), series("Zeit,pm25 (mg/m3)", ["0.004", "0.005", "0.006"], day=18)]
    data = joined(tables, ["08:00", at("08:00", 18)])
    assert (data.labels, data.warnings, data.tables) == ([2, 5], [], ["a.csv", "b.csv"])
    assert data.readings.value.tolist() == [1, 2, 3, 4, 5, 6]


def test_a_unit_that_cannot_be_converted_is_refused():
    with pytest.raises(PofrmError, match=r"b\.csv: gives .* in ppb, which cannot be converted to µg/m³"):
        joined([series("time,NO2 (ug/m3)", [1, 2]), series("time,NO2 (ppb)", [1, 2], day=18)], ["08:00"])


def test_an_overlap_that_disagrees_is_reported_and_the_first_table_counts():
    tables = [series("time,PM2.5", [1, 2, 3]), series("time,PM2.5", [2, 30, 4], first=8)]
    data = joined(tables, ["07:00", "09:00", "09:40"])
    assert data.labels == [1, 3, 4]
    assert "a.csv and b.csv overlap, and disagree on PM2.5 at 1 of 2 times" in data.warnings[0]
    assert "2025-03-17 09:00 (3 and 30)" in data.warnings[0]


def test_the_nearest_reading_may_be_in_the_next_file():
    tables = [
        "time,PM2.5\n2025-03-17 23:30,1\n2025-03-17 23:40,2",
        "time,PM2.5\n2025-03-18 00:00,3\n2025-03-18 00:10,4",
    ]
    assert joined(tables, ["23:45", "23:58"]).labels == [2, 3]


def test_quantities_join_each_on_its_own_clock_and_interval():
    humidity = "time (UTC),RH\n" + "".join(f"2025-03-17 08:{m}0,{60 + m}\n" for m in range(6))
    tables = [series("time,PM2.5", [1, 2, 3, 4]), humidity, "date,rain\n2025-03-17,7\n2025-03-18,0"]
    zones = {"camera_zone": "Europe/Rome", "table_zone": "UTC+2"}
    data = joined(tables, ["09:11", "07:00"], covariates=["RH", "rain"], **zones)
    assert data.labels == [4, 2]
    np.testing.assert_array_equal([data.covariates["RH"], data.covariates["rain"]], [[61, np.nan], [7, 7]])
    assert data.left_out == {1: "no value of RH in b.csv"}
    data = joined(tables, ["09:11"], covariates=["RH"], table_zones={"a.csv": "UTC+1"}, **zones)
    assert data.labels == [3]


def test_one_heading_for_two_sensors_is_two_quantities():
    tables = [series("Id Sensore,Data,Medio", v, prefix=p) for v, p in (([1, "", 3], "11,"), ([70, 80, 90], "22,"))]
    data = joined(tables, ["08:00", "09:00"], covariates=["b.csv:Medio"])
    assert (data.labels, data.covariates["b.csv:Medio"].tolist()) == ([None, 3], [80, 90])
    assert "not from b.csv" in data.warnings[0]
    assert [offer.name for offer in data.offers if offer.numeric] == ["Medio", "b.csv:Medio"]
    assert joined(tables, ["08:00"], where={"Id Sensore": "22"}).labels == [80]


def test_each_table_can_have_its_own_choice():
    def stations(heading, names):
        rows = (f"{name},2025-03-17 {h}:00,{h + 10 * n}" for h in range(7, 12) for n, name in enumerate(names))
        return "\n".join([f"station,time,{heading}", *rows])

    tables, where = [stations("PM2.5", "AB"), stations("RH", "XY")], {"station": "B"}
    with pytest.raises(ChoiceNeeded) as asked:
        joined(tables, ["09:00"], covariates=["RH"], where=where)
    assert (asked.value.column, asked.value.values) == ("b.csv:station", ("X", "Y"))
    data = joined(tables, ["09:00"], covariates=["RH"], where=where | {"b.csv:station": "X"})
    assert (data.labels, data.covariates["RH"].tolist()) == ([19], [9])


def test_a_file_of_early_days_learns_the_order_of_dates_from_its_like():
    tables = [
        "time,PM2.5\n03/04/2025 09:00,1\n03/04/2025 10:00,2",
        "time,PM2.5\n03/17/2025 09:00,3\n03/17/2025 10:00,4",
    ]
    assert joined(tables, [at("09:00", 4), "09:00"]).labels == [1, 3]


def test_labels_by_name_give_the_times_by_which_a_covariate_joins():
    tables = ["file,taken,class\np0.jpg,2025-03-17 08:00,Good", series("time,RH", [50, 60]), "Legend\n-999 is missing"]
    data = joined(tables, [None], covariates=["RH"])
    assert (data.labels, data.covariates["RH"].tolist()) == (["Good"], [60])
    assert data.warnings == ["c.csv has neither the photos' names nor dates, so it is not used."]


def test_a_table_is_for_its_own_batch():
    photos = [photo(f"{site}/IMG_1.jpg", at("08:00")) for site in "abc"]
    for texts in (
        ["file,PM2.5\nIMG_1.jpg,1", "file,PM2.5\nIMG_1.jpg,2"],
        [series("time,PM2.5", [0, n]) for n in (1, 2)],
    ):
        tables = [
            table_of(text, f"{site}.csv").for_photos([f"{site}/IMG_1.jpg"])
            for site, text in zip("ab", texts, strict=True)
        ]
        data = joined(tables, photos)
        assert data.labels == [1, 2, None]
        assert not [warning for warning in data.warnings if "disagree" in warning]
        assert data.unmatched == {2: "no table of its batch has PM2.5"}


def test_a_batch_without_a_table_keeps_its_class_folders():
    table = table_of("file,class\na.jpg,Good").for_photos(["a.jpg"])
    assert joined(table, [photo("a.jpg"), photo("Poor/a.jpg")]).labels == ["Good", "Poor"]


def test_an_empty_period_is_filled_only_by_a_table_that_holds_it():
    first = "from,to,PM2.5\n2025-03-17 08:00,2025-03-17 09:00,1\n2025-03-17 09:00,2025-03-17 10:00,"
    later = "from,to,PM2.5\n2025-03-17 {}:00,2025-03-17 {}:00,2"
    assert joined([first, later.format(10, 11)], ["09:50"]).labels == [None]
    assert joined([later.format(10, 11), first], ["09:50"]).labels == [None]
    assert joined([first, later.format(9, 10)], ["09:50"]).labels == [2]


def rows(day, base=0):
    return [["time", "PM2.5"], *([at(f"{h:02}:00", day), base + day + h / 100] for h in range(7, 12))]


def test_sheets_of_one_series_stack_and_others_join():
    humidity = [["time", "RH"], *([at("09:00", day), day * 2] for day in (17, 18))]
    book = workbook(Notes=[["Read me"], ["Hourly"]], Mon=rows(17), Weather=humidity, Tue=rows(18))
    data = joined(read_tables(book, "t.xlsx"), ["09:00", at("09:00", 18)], covariates=["RH"])
    assert (data.labels, data.covariates["RH"].tolist()) == ([17.09, 18.09], [34, 36])
    assert not [warning for warning in data.warnings if "t.xlsx" in warning]


def test_a_sheet_for_each_station_needs_a_choice():
    tables = read_tables(workbook(North=rows(17), South=rows(17, 100)), "t.xlsx")
    with pytest.raises(ChoiceNeeded, match="Sheet, which has North, South"):
        joined(tables, ["09:00"])
    assert joined(tables, ["09:00"], where={"Sheet": "South"}).labels == [117.09]


def test_sheets_of_other_units_are_converted():
    def sheet(day, unit):
        return [[f"Hourly means in {unit}"], [], *rows(day)]

    tables = read_tables(workbook(sheet(17, "µg/m³"), sheet(18, "mg/m³")), "t.xlsx")
    assert joined(tables, ["09:00", at("09:00", 18)]).labels == pytest.approx([17.09, 18090])


def test_formulas_without_a_stored_value_are_named():
    book = workbook([["time", "raw", "PM2.5"], *([at(f"{h:02}:00"), h, f"=B{h}*2"] for h in range(2, 6))])
    with pytest.raises(PofrmError, match="4 of its formulas have no stored value"):
        joined(read_tables(book, "t.xlsx"), ["03:00"], target="PM2.5")
    assert "no stored value" in joined(read_tables(book, "t.xlsx"), ["03:00"], target="raw").warnings[0]


def ods(last_rows=""):
    """Ten hourly readings, then any XML, then the empty cells with which spreadsheet programs pad a sheet."""

    def row(*cells):
        filled = "".join(f"<table:table-cell {cell}</table:table-cell>" for cell in cells)
        return f'<table:table-row>{filled}<table:table-cell table:number-columns-repeated="1000"/></table:table-row>'

    head = row(*(f'office:value-type="string"><text:p>{name}</text:p>' for name in ("Zeit", "PM2.5")))
    body = "".join(
        row(
            f'office:value-type="date" office:date-value="2025-03-17T0{h}:00:00">',
            f'office:value-type="float" office:value="{h}.125">',
        )
        for h in range(10)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="A">'
            f"{head}{body}{last_rows}{empty_rows(900_000)}"
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def empty_rows(count):
    return f'<table:table-row table:number-rows-repeated="{count}"><table:table-cell/></table:table-row>'


def test_an_ods_workbook():
    assert joined(read_tables(ods(), "t.ods"), ["00:00", "09:00"]).labels == [0.125, 9.125]


@pytest.mark.parametrize(("row", "column"), [(90_000, 1000), (25_000, 1000), (1_000_000, 20), (1000, 16_000)])
def test_a_far_cell_is_refused_before_the_sheet_is_built(row, column, monkeypatch):
    monkeypatch.setattr("pofrm.tables.parsing.workbooks.CalamineWorkbook", None)
    far = (
        f'<table:table-row><table:table-cell table:number-columns-repeated="{column - 1}"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    book = openpyxl.load_workbook(io.BytesIO(workbook(rows(17))))
    book.active.cell(row, column, 1)
    book.save(xlsx := io.BytesIO())
    for data in (ods(empty_rows(row - 12) + far), xlsx.getvalue()):
        with pytest.raises(PofrmError, match=f"stray cell .* row {row:,} and column {column:,}; delete it"):
            read_tables(data, "t")


def test_an_xls_workbook():
    """station.xls was written with xlwt: a title, then times and readings in two sheets."""
    tables = read_tables((Path(__file__).parent / "station.xls").read_bytes(), "station.xls")
    assert joined(tables, ["09:00", at("00:00", 18)]).labels == [17.09, 18]


def test_milans_files_join_unedited(shared):
    milan = shared / "data" / "milan"
    paths = [*sorted((milan / "station").iterdir()), *sorted((milan / "weather").iterdir())]
    tables = [table for path in paths for table in read_tables(path.read_bytes(), path.name)]
    data = joined(tables, [datetime(2025, 1, 1, 1)], covariates=["Medio", "blh", "u10"])
    assert data.quantity.label == "PM2.5 (µg/m³)"
    assert data.target.startswith("Milano - viale Marche PM2.5")
    assert [values[0] for values in data.covariates.values()] == [79.8, 32.639587, 0.66502833]
    assert data.labels[0] == pytest.approx(joined(tables[1], [datetime(2025, 1, 1, 1)]).labels[0], abs=0.5)
    assert not [warning for warning in data.warnings if "disagree" in warning]


def test_a_later_table_fills_only_the_gaps_of_an_earlier_one():
    hourly = "time,PM2.5\n2025-03-17 08:00,8\n2025-03-17 09:00,9\n2025-03-17 10:00,\n2025-03-17 11:00,11"
    finer = "time,PM2.5\n" + "".join(f"2025-03-17 {h}:{m},{h}.{m}\n" for h in range(8, 12) for m in (10, 50))
    data = joined([hourly, finer], ["08:50", "10:12", "11:45"])
    assert data.labels == [9, 10.1, 11.5]
    assert data.readings.value.tolist() == [8, 9, 9.5, 10.1, 11, 11.1, 11.5]


def test_a_table_in_utc_stacks_with_one_on_the_cameras_clock():
    tables = [series("time,PM2.5", [7, 8, 9]), series("time (UTC),PM2.5", [10, 11], first=9)]
    data = joined(tables, ["07:00", "09:00", "10:00", "11:00"], camera_zone="Europe/Rome")
    assert (data.labels, data.warnings) == ([7, 9, 10, 11], [])
    assert data.readings.start.tolist() == [at(f"{hour:02}:00") for hour in range(7, 12)]


@pytest.mark.parametrize("taken", [at("14:00"), at("09:00", 20), at("09:00", 14)])
def test_readings_of_earlier_hours_or_other_days_are_no_fault_of_a_clock(taken):
    data = joined(series("time,PM2.5", [1, 2, 3]), [taken])
    assert (data.labels, data.warnings) == ([None], [])
    assert ("the readings run from 2025-03-17 to 2025-03-17" in data.unmatched[0]) == (taken.day != 17)


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("vsby", [10, 10, 7, 0.25, 10], [16.1, 3.2, 16.1, 8, 0.4]),
        ("Sichtweite", [9999, 9999, 300, 200, 100], [10, 10, 8, 9, 3]),
        ("PM2.5", [12, 14, 9, 30, 22], [0.011, 0.013, 0.02, 0.03, 0.009]),
    ],
)
def test_files_that_state_no_unit_and_seem_to_differ_in_it_are_refused(heading, first, second):
    with pytest.raises(PofrmError, match=r"b\.csv: .* in a\.csv, .* different units; write each file's unit"):
        joined([series(f"time,{heading}", first), series(f"time,{heading}", second, day=18)], ["08:00"])


def test_fog_after_clear_days_and_smoke_after_clean_air_are_no_other_unit():
    for heading, first, second in (("vis", [48.3] * 5, [0.4, 0.4, 0.2, 24.1, 24.1]), ("PM2.5", [2] * 5, [400] * 5)):
        tables = [series(f"time,{heading}", first), series(f"time,{heading}", second, day=18)]
        assert joined(tables, [at("08:00", 18)]).labels == [second[1]]


def test_the_pollutant_may_be_named_only_by_the_file():
    def wide(file, base):
        return table_of(series("Datum,Nord,Süd", [f"{base + n},{base + 10 + n}" for n in range(3)]), file)

    tables = [wide("no2_2025.csv", 100), wide("export/Feinstaub PM2,5.csv", 0)]
    with pytest.raises(ChoiceNeeded, match="Nord, Süd"):
        joined(tables, ["08:00"], target="PM2.5")
    data = joined(tables, ["08:00"], target="PM2.5", where={"column": "Süd"})
    assert (data.labels, data.quantity.key) == ([11], "pm2.5")
    assert joined(wide("temp.csv", 0), ["08:00"], target="Süd").quantity.key == "other"
    weather = table_of(series("time,RH,wind", ["50,1", "60,2"]), "pm25 site.csv")
    assert joined(weather, ["08:00"], target="wind").quantity.key == "other"
