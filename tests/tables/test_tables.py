import csv
import io
import tracemalloc
import zipfile
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pofrm.errors import PofrmError
from pofrm.photos import limits
from tests.tables.helpers import cells_of, joined, photo, read_table, table_of, workbook

CLEAN = "file,site,PM2.5\na.jpg,Zürich,12.5\nb.jpg,Pune,0\nc.jpg,Pune,\nd.jpg,Lyon,1234.5\n"
GERMAN = "file;site;PM2.5\na.jpg;Zürich;12,5\nb.jpg;Pune;0\nc.jpg;Pune;-999,0\nd.jpg;Lyon;1.234,5\n"
CELLS = [["a.jpg", "Zürich", 12.5], ["b.jpg", "Pune", 0], ["c.jpg", "Pune", None], ["d.jpg", "Lyon", 1234.5]]
HEADER = ["file", "site", "PM2.5"]


def with_sheet(content):
    """A workbook with other XML for its sheet."""
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook([HEADER]))) as source,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, content if name.endswith("sheet1.xml") else source.read(name))
    return stream.getvalue()


def column_of(cells, delimiter="\t"):
    return table_of(f"file{delimiter}pm\n" + "".join(f'{n}.jpg{delimiter}"{cell}"\n' for n, cell in enumerate(cells)))


FORMS = {
    "clean": CLEAN.encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "bars": CLEAN.replace(",", " | ").encode(),
    "decimal commas": GERMAN.encode(),
    "sep line": f"sep=;\r\n{GERMAN}".encode(),
    "commas in the notes": f"Pune, India\nby Ann, Bo, Cy\nJan, Feb\n{GERMAN}".encode(),
    "an accent as two characters": CLEAN.replace("ü", "u\u0308").encode(),
    "no-break spaces": CLEAN.replace(",", ",\xa0").encode(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16, big-endian": f"\ufeff{CLEAN}".encode("utf-16-be"),
    "Windows-1252": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "titles": f'Photo labels,,\nStation,Pune,\nLatitude,18.5,\n\n"A stray quote\n{CLEAN}'.encode(),
    "units": CLEAN.replace("PM2.5\n", "PM2.5\n,,µg/m³\n").encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()).encode(),
    "footers": f"{CLEAN}Mean,,415.7\n\nSource: a, b, c, d\nEnd of report\n".encode(),
    "repeated header": CLEAN.replace("c.jpg", "file,site,PM2.5\nc.jpg").encode(),
    "NULs of a power cut": CLEAN.replace("c.jpg", "\0" * 20 + "c.jpg").encode(),
    "xlsx": workbook([HEADER, *CELLS]),
    "untidy xlsx": workbook(
        [["Read me"], ["See next sheet"]], [["Title"], [], *([None, *r] for r in [HEADER, *CELLS])]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(form):
    table = read_table(FORMS[form], "labels")
    assert (table.columns, len(table)) == (HEADER, 4)
    assert cells_of(table, "file") == ["a.jpg", "b.jpg", "c.jpg", "d.jpg"]
    assert cells_of(table, "site") == ["Zürich", "Pune", "Pune", "Lyon"]
    np.testing.assert_array_equal(table.numbers("PM2.5"), [12.5, 0, np.nan, 1234.5])


@pytest.mark.parametrize(
    "notes",
    ["Station,Delhi\nParameter,PM2.5\nLatitude,28.6\nFrom,2025-01-01\n", "# one, two\n# three\n", "a\nb\nc\nd\ne\nf\n"],
)
def test_notes_as_wide_as_the_table_are_not_its_header(notes):
    rows = "".join(f"2025-01-01 0{hour}:00,{hour}\n" for hour in range(4))
    table = table_of(f"{notes}Zeit,Feinstaub\n{rows}Minimum,0\nMinDate,2025-01-01\nData[%],100\n")
    assert table.columns == ["Zeit", "Feinstaub"]
    assert table.numbers("Feinstaub").tolist() == [0, 1, 2, 3]


def test_a_table_of_words_only_finds_its_header():
    table = table_of("Made by,Ann\nphoto,class\nfirst,Good\nsecond,None\nthird,Poor\n")
    assert cells_of(table, "class") == ["Good", "None", "Poor"]


def test_columns_without_names_or_with_the_same_name():
    assert cells_of(table_of("a.jpg,Good\nb.jpg,Poor\n"), "Column 2") == ["Good", "Poor"]
    assert table_of(",file,pm,pm\n0,a.jpg,1,2\n").columns == ["Column 1", "file", "pm", "pm (2)"]


def test_a_column_without_values_keeps_its_rows():
    assert cells_of(table_of("time,pm\n2025-01-01,\n2025-01-02,\n2025-01-03,\n"), "pm") == ["", "", ""]


def test_another_alphabet_in_its_code_page():
    names = ["Москва центральная станция", "Новосибирск левый берег", "Екатеринбург улица Ленина"]
    text = "file;site\n" + "".join(f"{n}.jpg;{name}\n" for n, name in enumerate(names))
    assert cells_of(read_table(text.encode("cp1251"), "t.csv"), "site") == names


@pytest.mark.parametrize("heading", ["PM2.5 (µg/m³)", "PM2.5 (mg/m³)", "T (°C)", "Humidité", "Höhe", "Estación"])
def test_a_lone_heading_as_excel_writes_it(heading):
    assert read_table(f"file;{heading}\r\na.jpg;12\r\n".encode("cp1252")).columns == ["file", heading]


def test_thai_in_its_code_page():
    name = "สถานีตรวจวัดคุณภาพอากาศกรุงเทพมหานคร"
    assert cells_of(read_table(f"file,site\na.jpg,{name}\n".encode("cp874")), "site") == [name]


def test_lines_count_as_in_the_file():
    assert table_of('Title\n\nfile,note\na.jpg,"two\nlines"\n\nb.jpg,one\n').lines.tolist() == [4, 7]


def test_find_forgives_spelling_and_lists_the_columns():
    table = table_of("file,PM2.5 (µg/m³),AQI_Class\na.jpg,1,Good\n")
    assert [table.find("pm25"), table.find(" aqi class")] == ["PM2.5 (µg/m³)", "AQI_Class"]
    with pytest.raises(PofrmError, match=r't\.csv: has no column "ozone"; its columns are file, PM2\.5 .*, AQI_Class'):
        table.find("ozone")


@pytest.mark.parametrize(
    "word", ["", "NA", "n/a", "-", "-999", "-9999.0", "-9.99E+02", "#N/A", "None", "NoData", "inf", "999999"]
)
def test_missing_stays_missing_and_zero_is_a_reading(word):
    table = column_of(["0", word, "-3"])
    np.testing.assert_array_equal(table.numbers("pm"), [0, np.nan, -3])
    assert cells_of(table, "pm") == ["0", "", "-3"]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "12,5"], [1.234, 12.5]),
        (["1,234", "12.5"], [1234, 12.5]),
        (["1.234", "12,5"], [1234, 12.5]),
        (["1.234", "12"], [1.234, 12]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1\u202f234,5", "1'234.5", "1,23,456"], [1234.5, 1234.5, 123456]),
        (["12 µg/m³", "7 ug/m3", "−2", "1e2", ".5"], [12, 7, -2, 100, 0.5]),
        (["7 ug/m3", "8 mg/m3"], [7, 8000]),
        (["<2", "< 0.5", ">20000"], [1, 0.25, 20000]),
    ],
)
def test_marks_are_judged_for_the_column(cells, values):
    assert column_of(cells).numbers("pm").tolist() == values


def test_other_columns_settle_a_mark():
    assert table_of("file;pm;rh\na.jpg;1,234;40,5\nb.jpg;7;41\n").numbers("pm").tolist() == [1.234, 7]


def test_a_number_in_a_workbook_is_never_in_doubt():
    table = read_table(workbook([["file", "pm"], ["a.jpg", 1.234], ["b.jpg", "12,5"]]), "t.xlsx")
    assert table.numbers("pm").tolist() == [1.234, 12.5]


@pytest.mark.parametrize(
    ("cells", "delimiter", "message"),
    [
        (["7", "1,234"], ",", r'line 3: "1,234" in column pm could be 1\.234 or 1234; write it as'),
        (["7", "1.234"], ";", r'line 3: "1\.234" in column pm could be'),
    ],
)
def test_a_doubtful_number_is_an_error_with_line_value_and_fix(cells, delimiter, message):
    table = column_of(cells, delimiter)
    assert table.is_numeric("pm")
    assert not table.is_numeric("file")
    with pytest.raises(PofrmError, match=message):
        joined(table, [photo("0.jpg")], target="pm")


@pytest.mark.parametrize("odd", ["see notes", "12#", "1,234", "8 km"])
def test_one_odd_cell_is_left_out_with_a_warning(odd):
    data = joined(column_of(["7 ug/m3", odd, "9", "10"]), [photo(f"{n}.jpg") for n in range(4)], target="pm")
    assert data.labels == [7, None, 9, 10]
    assert f'line 3: "{odd}" in column pm' in data.warnings[0]
    assert "line 3" in data.left_out[1]


def test_one_row_with_a_cell_too_many_is_left_out_with_a_warning():
    data = joined("file,pm\na.jpg,12\nb.jpg,12,5\nc.jpg,3\n", [photo(f"{name}.jpg") for name in "abc"])
    assert data.labels == [12, None, 3]
    assert "line 3 has 3 cells" in data.warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "has no rows of data"),
        (b"file,class\n", "has no rows of data"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "damaged workbook.* save it as xlsx or CSV"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
        (with_sheet("<worksheet><sheetData><row>"), "damaged workbook"),
        (b"\xff\xd8\xff\xe0\x00\x10JFIF\x00\x01\x01\x02", "is not a CSV"),
        (CLEAN.encode("utf-16-be"), "encoding is not known; save it as CSV in UTF-8"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"file,pm\na.jpg,12\nb.jpg,12,5\nc.jpg,3,5\n", "line 3 has 3 cells, but the header on line 1 has 2"),
    ],
    ids=range(9),
)
def test_what_is_no_table_says_why(data, message):
    with pytest.raises(PofrmError, match=f"^t: .*{message}"):
        read_table(data, "t")


@pytest.mark.parametrize(
    ("limit", "value", "make", "message"),
    [
        ("MAX_TABLE_BYTES", 10**6, lambda: b"1,2\n" * 10**6, "limit of 1 MB"),
        ("MAX_TABLE_CELLS", 10**6, lambda: b"1,2,3,4,5,6,7,8\n" * 10**6, "limit of 1,000,000 cells"),
        ("MAX_TABLE_BYTES", 10**7, lambda: with_sheet(b" " * 2 * 10**7), "unpacks to more than the limit of 10 MB"),
        ("MAX_TABLE_CELLS", 10**6, lambda: with_sheet(b"<c><v>1</v></c>" * 1_100_000), "limit of 1,000,000 cells"),
    ],
)
def test_a_limit_refuses_in_little_memory(monkeypatch, limit, value, make, message):
    data = make()
    monkeypatch.setattr(limits, limit, value)
    tracemalloc.start()
    try:
        with pytest.raises(PofrmError, match=message):
            read_table(data, "t")
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


@given(
    rows=st.lists(
        st.tuples(st.text('abé ,;"\t\n<=', max_size=8), st.none() | st.integers(0, 10**7)), min_size=1, max_size=12
    ),
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.booleans(),
)
def test_what_a_csv_writer_wrote_comes_back(rows, delimiter, decimal, encoding, title):
    writer = csv.writer(stream := io.StringIO(), delimiter=delimiter)
    writer.writerows([["Labels, March"], []] * title + [["file", "note", "pm"]])
    for n, (note, value) in enumerate(rows):
        writer.writerow([f"{n}.jpg", f"x{note}x", "" if value is None else f"{value / 100:.2f}".replace(".", decimal)])
    table = read_table(stream.getvalue().encode(encoding), "t.csv")
    assert cells_of(table, "note") == [f"x{note}x" for note, _ in rows]
    np.testing.assert_array_equal(table.numbers("pm"), [np.nan if value is None else value / 100 for _, value in rows])


PIECES = [*',,,;;\t\n\n\n\r" -:./0', "a.jpg", "file", "date", "Year", "Month", "Day", "Hour", "to", "pm25", "-999", "²"]
PIECES += ["2025", "13", "01/02/2025", "2025-02-30", "24:00", "1e999", "Total", "sep=", "1,234", "٣", "\0"]


@given(st.binary(max_size=200) | st.lists(st.sampled_from(PIECES), max_size=60).map(lambda p: "".join(p).encode()))
def test_junk_gives_a_sound_table_or_a_one_line_error(data):
    try:
        table = read_table(data, "t")
        assert all(len(cells_of(table, column)) == len(table) for column in table.columns)
        assert len(joined(table, [photo("a.jpg", datetime(2025, 2, 1))]).labels) == 1
        assert not any(np.isinf(table.numbers(column)).any() for column in table.columns)
    except PofrmError as error:
        assert str(error).startswith("t: ")
        assert "\n" not in str(error)
