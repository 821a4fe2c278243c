from collections import Counter
from datetime import datetime

import pytest

from pofrm.errors import PofrmError
from pofrm.tables.classes import folder_labels, resolve_classes
from pofrm.tables.filetimes import time_from_name
from pofrm.tables.meaning.columns import site_column, value_columns
from pofrm.tables.meaning.naming import name_column
from pofrm.tables.offers import guess_target
from pofrm.tables.options import AmbiguousDates
from tests.tables.helpers import at, joined, photo, read_table, table_of

STATION = """Station: Pune, India
Hourly means

time,PM2.5
2025-03-17 10:00,0
2025-03-17 09:00,12
2025-03-17 11:00,-999
2025-03-17 12:00,
2025-03-17 24:00,30
"""


def by_name(names, files, digests=None):
    """Each row's value is its place."""
    text = "file,pm\n" + "".join(f"{name},{row}\n" for row, name in enumerate(names))
    return joined(text, [photo(file, None, digest) for file, digest in zip(files, digests or files, strict=True)])


@pytest.mark.parametrize(
    ("names", "files", "rows"),
    [
        (["B.JPG", "a.jpg"], ["a.jpg", "b.jpg"], [1, 0]),
        (["C:\\old\\a.jpg", "./b.jpg"], ["new/a.jpg", "new/b.jpg"], [0, 1]),
        (["a", "b.1", "7"], ["a.jpg", "b.1.png", "0007.jpg"], [0, 1, 2]),
        (["a.jpeg"], ["a.png"], [0]),
        (["caf\u00e9\u00a01.jpg"], ["cafe\u0301 1.jpg"], [0]),
        (["A.jpg", "a.jpg"], ["a.jpg", "A.jpg"], [1, 0]),
        (["x\\a.jpg", "y\\a.jpg"], ["all/y/a.jpg", "all/x/a.jpg"], [1, 0]),
        (["x/a.jpg", "y/a.jpg"], ["y/a.jpg"], [1]),
        (["x/a.jpg"], ["y/a.jpg", "x/b.jpg"], [None, None]),
        (["a.jpg", "x/a.jpg"], ["a.jpg", "x/a.jpg"], [0, 1]),
        (["a"], ["a.jpg", "a.png"], [None, None]),
    ],
)
def test_names_match_where_that_is_unambiguous(names, files, rows):
    data = by_name(names, files)
    assert (data.joined_by, data.labels) == ("name", rows)


def test_rows_and_photos_left_over_are_listed():
    data = by_name(["a.jpg", "gone.jpg", "twice.jpg"], ["a.jpg", "new.jpg", "x/twice.jpg", "y/twice.jpg"])
    assert data.unused_rows == ["line 3: gone.jpg", "line 4: twice.jpg (fits several photos)"]
    assert sorted(data.unmatched) == [1, 2, 3]
    assert data.unmatched[1] == "no row in a.csv"
    assert "fits several photos" in data.unmatched[2]
    assert "no name matches" in by_name(["a.jpg"], ["b.jpg"]).warnings[0]


def test_copies_share_a_row():
    assert by_name(["a.jpg"], ["x/a.jpg", "y/a.jpg"], "11").labels == [0, 0]
    assert by_name(["a.jpg"], ["x/a.jpg", "y/a.jpg"], "12").labels == [None, None]
    download = ["Combined/All_img/a.jpg", "Combined/IND_and_NEP/a_Good/a.jpg", "Country/India/Delhi/a_Good/a.jpg"]
    assert by_name(["a.jpg"], download, "112").labels == [0, 0, None]


def test_repeated_rows_must_agree():
    text = "file,class\na.jpg,\na.jpg,Good\nA.jpg,Good\na.jpg,a_good\nb.jpg,Good\nb.jpg,Poor\n"
    data = joined(text, [photo("a.jpg"), photo("b.jpg")])
    assert (data.labels, data.unused_rows) == (["Good", None], [])
    assert data.unmatched == {1: "lines 6, 7 of a.csv name it, with different values"}
    assert len(data.warnings) == 1


def test_a_conflict_in_another_spelling_is_reported_too():
    assert by_name(["a.jpg", "A.JPG"], ["a.jpg"]).labels == [None]


def test_the_tables_time_beats_the_photos_own():
    text = "file,taken,pm\np0.jpg,2025-03-17 15:30,1\np1.jpg,,2\np2.jpg,2025-03-17,3\n"
    assert joined(text, ["03:30"] * 4).times == [at("15:30"), at("03:30"), at("03:30"), at("03:30")]


def test_a_label_with_an_odd_time_keeps_the_photos_own():
    text = "file,taken,pm\np0.jpg,2025-03-17 15:30,1\np1.jpg,2025-03-17 55:30,2\np2.jpg,2025-03-17 16:30,3\n"
    data = joined(text, ["03:30"] * 3)
    assert (data.labels, data.times[1]) == ([1, 2, 3], at("03:30"))
    assert "line 3" in data.warnings[0]


def test_ambiguous_dates_in_a_label_table():
    text = "file,taken,pm\np0.jpg,03/04/2025 09:00,1\np1.jpg,03/05/2025 09:00,2\n"
    assert joined(text, [datetime(2025, 3, 4), None]).times[1] == datetime(2025, 3, 5, 9)
    assert joined(text, [datetime(2025, 4, 3), None]).times[1] == datetime(2025, 5, 3, 9)
    with pytest.raises(AmbiguousDates):
        joined(text, [None, None])


def test_each_photo_takes_the_nearest_reading():
    data = joined(STATION, ["08:30", "09:30", "09:31", "11:00", at("00:10", 18), None])
    assert (data.joined_by, data.labels, data.warnings) == ("time", [12, 12, 0, None, 30, None], [])
    assert data.unmatched[3] == "no reading within 30 minutes of 2025-03-17 11:00"
    assert data.unmatched[5].startswith("no capture time")


def test_tolerance_and_clock_offset():
    assert joined(STATION, ["11:00"], tolerance=60).labels == [0]
    data = joined(STATION, ["03:30"], clock_offset=5.5)
    assert (data.labels, data.times) == ([12], [at("09:00")])
    assert "the clock offset" in joined(STATION, ["03:30"]).warnings[0]


def test_a_period_holds_its_photos():
    text = "From,To,PM2.5\n17-03-2025 09:00,17-03-2025 10:00,1\n17-03-2025 10:00,17-03-2025 11:00,2\n"
    assert joined(text, ["09:55", "10:00", "11:20", "11:40"]).labels == [1, 2, 2, None]


def test_daily_means_join_by_date():
    data = joined("date,PM2.5\n2025-03-17,1\n2025-03-18,\n", ["23:50", at("00:10", 18)])
    assert data.labels == [1, None]
    assert "one reading a day" in data.warnings[0]


def test_one_repeated_hour_is_a_warning_and_many_are_an_error():
    assert "line 6 and line 10" in joined(STATION + "2025-03-17 09:00,99\n", ["09:00"]).warnings[0]
    with pytest.raises(PofrmError, match="one station and one pollutant"):
        joined(STATION + "2025-03-17 09:00,99\n2025-03-17 10:00,99\n", ["09:00"])


def test_readings_that_equal_file_names_are_no_names():
    assert not name_column(table_of(STATION), ("0.jpg", "12.jpg", "30.jpg"))
    assert name_column(table_of("shot,class\nfirst,Good\nsecond,Poor\n"), ("first.jpg", "second.jpg"))


def test_a_stations_row_numbers_are_no_names():
    table = table_of("id,time,pm25\n" + "".join(f"{n},2025-03-17 0{n}:00,5\n" for n in range(1, 9)))
    assert not name_column(table, ("1.jpg", "2.jpg"))
    assert name_column(table, tuple(f"{n}.jpg" for n in range(1, 9)))


def test_neither_names_nor_times():
    with pytest.raises(PofrmError, match=r"a\.csv: has neither the photos' names nor dates"):
        joined("site,pm25\nPune,1\n", ["09:00"])


@pytest.mark.parametrize(
    ("text", "target"),
    [
        ("file,AQI,PM2.5,Label\na.jpg,1,2,Good", "Label"),
        ("file,PM2.5 AQI,PM10,PM2.5\na.jpg,1,2,3", "PM2.5"),
        ("file,PM10,AQI\na.jpg,1,2", "AQI"),
        ("file,tag\na.jpg,blue", "tag"),
        ("site,date,hour,value\nPune,2025-03-17,9,2", "value"),
        ("file,site,class\na.jpg,Pune,", None),
        ("file,wind,rain\na.jpg,1,2", None),
    ],
)
def test_guess_target(text, target):
    assert guess_target([table_of(text)]) == target


@pytest.mark.parametrize(
    ("folder", "name", "photos", "classes"),
    [("dimapur", "Dimapur_AQI_All_Info.csv", 350, 2), ("india-nepal", "labels.csv", 2114, 6)],
)
def test_the_public_tables(shared, folder, name, photos, classes):
    root = shared / "data" / folder
    table = read_table((root / name).read_bytes(), name)
    files = sorted(path.relative_to(root).as_posix() for path in root.rglob("*.jpg"))
    named = [time_from_name(file) for file in files]
    data = joined(table, [photo(file) for file in files])
    assert (len(data.rows), data.unmatched, data.unused_rows, data.warnings) == (photos, {}, [], [])
    assert all(named)
    assert sum(a == b for a, b in zip(named, data.times, strict=True)) > 0.95 * photos
    assert value_columns(table) == ["Location", "AQI", "PM2.5", "PM10", "O3", "CO", "SO2", "NO2", "AQI_Class"]
    assert (guess_target([table]), site_column(table)) == ("AQI_Class", "Location")
    assert len(data.classes) == classes
    in_folders = {"Moderate": 122, "Unhealthy for Sensitive Groups": 228} if folder == "dimapur" else {None: photos}
    assert Counter(resolve_classes(folder_labels(files)).labels) == in_folders
