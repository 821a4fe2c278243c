import io
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pofrm.errors import PofrmError
from pofrm.tables.dates import parse_hours, within_hours
from pofrm.tables.filetimes import time_from_name, zone_in_name
from pofrm.tables.meaning.periods import has_times, read_periods
from pofrm.tables.options import AmbiguousDates
from tests.tables.helpers import read_table

NINE = datetime(2025, 3, 17, 9)


def table_times(table, order=None):
    return read_periods(table, order).start.tolist() if has_times(table) else None


def times_of(header, *rows, order=None):
    text = f"{header};pm\n" + "".join(f"{row};1\n" for row in rows)
    return table_times(read_table(text.encode(), "t.csv"), order)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("20250317-0900.jpg", "2025-03-17 09:00"),
        ("IMG_20250317_090012.jpg", "2025-03-17 09:00:12"),
        ("x_2023-02-02- 09.00-1.jpg", "2023-02-02 09:00"),
        ("x_2023-02-02-09.00-12-3.jpg", "2023-02-02 09:00"),
        ("x_2023-02-02- 1200-2-93.jpg", "2023-02-02 12:00"),
        ("PXL_20250317_090012345.NIGHT.jpg", "2025-03-17 09:00:12"),
        ("IMG-20250317-WA0012.jpg", "2025-03-17"),
        ("WhatsApp Image 2025-03-17 at 9.05.12 PM (1).jpeg", "2025-03-17 21:05:12"),
        ("Screenshot 2025-03-17 at 9.05.12\u202fPM.png", "2025-03-17 21:05:12"),
        ("2025-03-17T09:00:12+05:30.jpg", "2025-03-17 09:00:12"),
        ("cam1_2025_03_17_09_30_12.jpg", "2025-03-17 09:30:12"),
        ("20250317090012.jpg", "2025-03-17 09:00:12"),
        ("2025031709.jpg", "2025-03-17 09:00"),
        ("2025-03-17_09h30.jpg", "2025-03-17 09:30"),
        ("2025-03-17_12.jpg", "2025-03-17"),
        ("2025-03-17/sky.jpg", "2025-03-17"),
        ("2025-03-17/0930.jpg", "2025-03-17 09:30"),
        ("cam/2025/03/17/09-30.jpg", "2025-03-17 09:30"),
        ("2024-01-01/20250317-0900.jpg", "2025-03-17 09:00"),
        ("17-03-2025_0900.jpg", "2025-03-17 09:00"),
        ("17Mar2025.jpg", "2025-03-17"),
        ("1742202000.jpg", "2025-03-17 09:00"),
        ("cam_1742202000123.jpg", "2025-03-17 09:00"),
        ("2025-03-17/1742202000.jpg", "2025-03-17 09:00"),
        ("2025-03-17_12_09.30.12[M].jpg", "2025-03-17 09:30:12"),
        ("2025-03-17/12/jpg/09/30/12[M].jpg", "2025-03-17 09:30:12"),
        ("2025-03-17/09/30.jpg", "2025-03-17 09:30"),
        ("2025/03/17/09/3012.jpg", "2025-03-17 09:30:12"),
        ("20250317/Dach 2_09_30_12.jpg", "2025-03-17 09:30:12"),
        ("2025/03/17/tetto_093012.jpg", "2025-03-17 09:30:12"),
        ("2025-03-17/cam 9_09h30.jpg", "2025-03-17 09:30"),
        ("2025-03-17/IMG_093012.jpg", "2025-03-17"),
        ("2025-03-17/cam_000123.jpg", "2025-03-17"),
        ("2025-03-17/192.10.10.12_a.jpg", "2025-03-17"),
        ("2025-03-17/14-02-07_14-02-09.jpg", "2025-03-17 14:02:07"),
        ("250317_093012.jpg", "2025-03-17 09:30:12"),
        ("Kamera 17.03.25 09.30.jpg", "2025-03-17 09:30"),
        ("4f1742202000a9.jpg", None),
        ("25-03-17.jpg", None),
        ("01-02-2025.jpg", None),
        ("20251345.jpg", None),
        ("IMG_2025.jpg", None),
        ("DSC120250317.jpg", None),
    ],
)
def test_time_from_name(file, expected):
    assert time_from_name(file) == (expected and datetime.fromisoformat(expected))


@pytest.mark.parametrize(
    ("file", "zone"),
    [
        ("cam_1742202000.jpg", "UTC"),
        ("20250317T090000Z.jpg", "UTC"),
        ("20250317-0900_UTC.jpg", "UTC"),
        ("2025-03-17T09:00:00+05:30.jpg", "UTC+05:30"),
        ("20250317-0900-0100.jpg", None),
        ("20250317-0900Zurich.jpg", None),
    ],
)
def test_a_name_may_tell_its_zone_but_not_that_of_an_exif_time(file, zone):
    assert zone_in_name(file, NINE) == zone
    assert zone_in_name(file, NINE + timedelta(hours=1)) is None


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *(
            ("time", cell)
            for cell in (
                "2025-03-17 09:00",
                "2025-03-17T09:00:00.000Z",
                "2025-03-17T09:00:00+05:30",
                "2025-03-17 09:00-05:00",
                "2025/3/17 9:00 IST",
                "2025:03:17 09:00:00",
                "17.03.25 9.00",
                "3/17/2025 9:00:00 AM",
                "17-Mar-2025 09:00",
                "17. März 2025, 09:00 Uhr",
                "Monday, March 17th, 2025 at 9 a.m.",
                "Mon Mar 17 09:00:00 UTC 2025",
                "09:00 17/03/2025",
                "2025031709",
                "2025031709.0",
                "45733.375",
                "1742202000",
            )
        ),
        ("anything", "2025-03-17 09:00"),
        ("Date;Time", "17/03/2025;09:00"),
        ("Date;Time", "20250317;900"),
        ("FECHA （YYMMDD）;HORA （HHMM）", "250317.0;900.0"),
        ("Date;Time", "45733;0.375"),
        ("Date;Hour;Min;Max", "2025-03-17;9;12;40"),
        ("Date;Sunrise;Time", "2025-03-17;06:10;09:00 - 10:00"),
        ("Year;Month;Day;Hour", "2025;3;17;9:00"),
        ("Year;Month;Day;Hour", "2025.0;March;17.0;9.0"),
        ("To Date;From Date", "17-03-2025 10:00;17-03-2025 09:00"),
        ("Date GMT;Time GMT;Date Local;Time Local", "2025-03-16;23:00;2025-03-17;09:00"),
        ("Uploaded;Taken", "2025-04-01 12:00;2025-03-17 09:00"),
    ],
)
def test_ways_to_write_a_time(header, row):
    assert times_of(header, row) == [NINE]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("YY;MM;DD;hh;mm", ["25;3;17;0;30", "25;3;17;12;45"]),
        ("Date;Time", ["2025-03-17;30", "2025-03-17;1245"]),
        ("Date;Hour", ["2025-03-17;0.5", "2025-03-17;12.75"]),
        ("Date;Time", ["2025-03-17;0.30", "2025-03-17;12.45"]),
        ("Date;Time", ["2025-03-17;12:30 AM", "2025-03-17;12:45 PM"]),
    ],
)
def test_clock_times_are_judged_for_the_column(header, rows):
    assert times_of(header, *rows) == [datetime(2025, 3, 17, 0, 30), datetime(2025, 3, 17, 12, 45)]


@pytest.mark.parametrize(
    ("header", "row"),
    [("time", "31/12/2024 24:00"), ("date;time", "2024-12-31;24:00:00"), ("year;month;day;hour", "2024;12;31;24")],
)
def test_24_00_is_the_next_midnight(header, row):
    assert times_of(header, row) == [datetime(2025, 1, 1)]


def test_excel_dates_and_times():
    book = openpyxl.Workbook()
    for row in (["Date", "Time", "pm"], [date(2025, 3, 17), time(9), 1], [date(2025, 3, 17), timedelta(hours=24), 2]):
        book.active.append(row)
    book.save(stream := io.BytesIO())
    assert table_times(read_table(stream.getvalue(), "t.xlsx")) == [NINE, datetime(2025, 3, 18)]


def test_one_late_date_settles_the_whole_column():
    assert times_of("time", "01/01/2025 09:00", "02/01/2025 09:00", "13/01/2025 09:00")[1] == datetime(2025, 1, 2, 9)
    assert times_of("time", "02/01/2025", "02/13/2025")[0] == datetime(2025, 2, 1)
    assert times_of("time", "25-03-17", "25-03-18", "25-03-19")[0] == datetime(2025, 3, 17)


def test_it_asks_when_the_order_cannot_be_told():
    cells = ("01/01/2025 09:00", "02/01/2025 09:00")
    with pytest.raises(AmbiguousDates, match=r'line 3: "02/01/2025 09:00" .*day first .* month first .*date_order'):
        times_of("time", *cells)
    assert times_of("time", *cells, order="dmy")[1] == datetime(2025, 1, 2, 9)
    assert times_of("time", *cells, order="mdy")[1] == datetime(2025, 2, 1, 9)
    assert times_of("time", cells[0]) == [datetime(2025, 1, 1, 9)]
    assert times_of("time", "02.01.2025") == [datetime(2025, 1, 2)]


@pytest.mark.parametrize(
    ("cells", "order", "message"),
    [
        (["13/01/2025", "01/14/2025"], None, 'line 3: "01/14/2025" is not a date when the column is read day first'),
        (["13/01/2025"], "mdy", "line 2: .* read month first"),
        (["2025-02-28", "2025-02-30"], None, 'line 3: "2025-02-30" is not a date'),
        (["2025-02-28 09:00", "2025-02-28 25:00"], None, 'line 3: "2025-02-28 25:00" is not a date'),
    ],
)
def test_a_bad_date_names_its_line(cells, order, message):
    with pytest.raises(PofrmError, match=message):
        times_of("time", *cells, order=order)


def test_missing_times():
    assert times_of("file;count", "a.jpg;45733") is None
    assert times_of("file;time", "a.jpg;2025-03-17 09:00", "b.jpg;NA") == [NINE, None]


def test_hours():
    assert [parse_hours(text) for text in ("8-17", "8:30 – 17:00", "8am to 5pm")] == [(8, 17), (8.5, 17), (8, 17)]
    clocks = [NINE.replace(hour=hour, minute=minute) for hour, minute in ((3, 0), (7, 59), (8, 0), (17, 0), (17, 1))]
    assert [within_hours(clock, (8, 17)) for clock in clocks] == [False, False, True, True, False]
    assert [within_hours(clock, (17, 4)) for clock in clocks] == [True, False, False, True, True]


@pytest.mark.parametrize("text", ["", "8", "8-25", "a-b", "8-12-17", "nan-3"])
def test_bad_hours_show_an_example(text):
    with pytest.raises(PofrmError, match="such as 8-17"):
        parse_hours(text)


MINUTES = st.datetimes(datetime(1995, 1, 1), datetime(2060, 1, 1)).map(lambda t: t.replace(second=0, microsecond=0))
FORMATS = [
    "%Y-%m-%dT%H:%M:%S",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%y %H:%M",
    "%d %b %Y %H:%M",
    "%B %d, %Y at %H:%M",
    "%Y%m%d%H%M",
]


@given(st.lists(MINUTES, max_size=8), st.sampled_from(FORMATS))
def test_a_column_of_times_comes_back(times, form):
    assert times_of("time", *(each.strftime(form) for each in [*times, NINE])) == [*times, NINE]


@given(MINUTES, st.sampled_from(["%Y%m%d-%H%M", "IMG_%Y%m%d_%H%M%S", "x_%Y-%m-%d- %H.%M-17", "%Y/%m/%d/%H%M"]))
def test_a_time_in_a_name_comes_back(taken, form):
    assert time_from_name(taken.strftime(form) + ".jpg") == taken


@given(
    st.lists(st.sampled_from([*"0123-/.: T_²٣", "2025", "03", "17", "24", "pm", "Mar", "99"]), max_size=12).map("".join)
)
def test_junk_gives_a_time_or_an_error_for_users(text):
    assert isinstance(time_from_name(text), datetime | None)
    try:
        assert times_of("date;hour", "2025-03-17;9:00", f"{text};{text}", "2025-03-17;9:00")[0] == NINE
    except PofrmError as error:
        assert "line 3" in str(error)
