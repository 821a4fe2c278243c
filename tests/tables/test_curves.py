import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score

from pofrm import Functional, PofrmError, POFRMRegressor, PofrmWarning, read_curves
from pofrm.synthetic.spectra import BETA, WAVELENGTHS, example_table
from pofrm.tables.curves import holds_curves

NAN = np.nan
GRID, VALUES, FAT = [850, 900, 1000.5], [[1.5, NAN, 0.25], [2, 3, -4], [NAN, 5.5, 6]], [10.5, 20, 30]
WIDE = "sample,850,900,1000.5,fat\na,1.5,,0.25,10.5\nb,2,3,-4,20\nc,NA,5.5,6,30\n"
POINTS = [
    (name, t, x, fat) for name, row, fat in zip("abc", VALUES, FAT, strict=True) for t, x in zip(GRID, row, strict=True)
]
LONG = pd.DataFrame(POINTS, columns=["id", "t", "value", "fat"])


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "curves.csv").write_text(text, encoding="utf-8")
        return read_curves(tmp_path / "curves.csv", **options)

    return from_text


def assert_is_the_table(curves):
    np.testing.assert_array_equal(curves.grid, GRID)
    np.testing.assert_array_equal(curves.values, VALUES)
    assert curves.table["fat"].to_dict() == dict(zip("abc", FAT, strict=True))


SPELLINGS = {
    "wide": WIDE,
    "decimal commas": WIDE.replace(",", ";").replace(".", ","),
    "exponents": WIDE.replace("0.25", "2.5E-01").replace("5.5", "0.55e+01").replace("-4", "-4e0"),
    "a title and a summary": f"Spectra of meat\n\n{WIDE}Mean,1.75,4.25,0.75,20.2\n",
    "columns in any order": "900,fat,1000.5,sample,850\n,10.5,0.25,a,1.5\n3,20,-4,b,2\n5.5,30,6,c,\n",
    "long": LONG.to_csv(index=False),
    "long, without its gaps": LONG.dropna().to_csv(index=False),
    "long, by point": LONG.sort_values("t", ascending=False, kind="stable").to_csv(index=False),
    "long, with row numbers": LONG.to_csv(),
    "long, with other headings": LONG.set_axis(["meat", "nm", "absorbance", "fat"], axis=1).iloc[:, ::-1].to_csv(),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_each_spelling_gives_the_same_curves(read, text):
    assert_is_the_table(read(text))
    assert holds_curves(text.encode(), "curves.csv")


def test_data_frames_and_workbooks_give_them_too(tmp_path):
    wide = pd.DataFrame(VALUES, list("abc"), GRID).assign(fat=FAT)
    wide.to_excel(tmp_path / "curves.xlsx")
    for source in (wide, LONG, LONG.set_index(["id", "t"]), tmp_path / "curves.xlsx"):
        assert_is_the_table(read_curves(source))


@pytest.mark.parametrize("heading", ["X{}", "{} nm", "{}:00"])
def test_headings_may_have_words_around_their_numbers(read, heading):
    header = ",".join(map(heading.format, range(10, 16)))
    curves = read(f"{header},y\n1,5,2,6,3,7,0\n7,3,6,2,5,1,1\n")
    assert curves.grid.tolist() == [10, 11, 12, 13, 14, 15]
    assert curves.values.tolist() == [[1, 5, 2, 6, 3, 7], [7, 3, 6, 2, 5, 1]]


def test_beta_is_on_the_scale_of_the_headings_and_the_response_is_no_part_of_x():
    X = read_curves(example_table())
    model = POFRMRegressor().fit(X, X.table["fat"])
    assert np.sqrt(np.mean((model.beta_[0] - BETA) ** 2)) < 0.15 * BETA.max()
    assert not model.scalar_coef_
    np.testing.assert_array_equal(model.predict(Functional(X.values, WAVELENGTHS)), model.predict(X))
    assert cross_val_score(model, X, X.table["fat"], cv=2).min() > 0.8
    assert X[[4, 2]].table.index.tolist() == ["S005", "S003"]


def test_curves_with_points_of_their_own_are_interpolated_but_not_over_a_gap():
    rng = np.random.default_rng(0)
    t = np.linspace(0, 10, 40) + rng.uniform(0, 0.1, (30, 40))
    table = pd.DataFrame({"id": np.repeat(range(30), 40), "t": t.ravel()})
    table = table.assign(value=table["id"] * table["t"]).query("not (id == 1 and 4 < t < 7)")
    curves = read_curves(table)
    assert np.nanmax(np.abs(curves.values - np.outer(range(30), curves.grid))) < 1e-9
    assert np.isnan(curves.values[1, (curves.grid > 4) & (curves.grid < 7)]).all()
    assert not np.isnan(curves.values[2:, 1:-1]).any()
    later = read_curves(table.query("id > 27"), grid=curves.grid)
    np.testing.assert_array_equal(later.values, curves.values[28:])


def station_export():
    """Day d has the readings 10 d + hour. The 14th lacks hour 5, the 15th most hours, and the 17th all."""
    times = pd.date_range("2025-03-13", "2025-03-18 23:00", freq="h")
    table = pd.DataFrame({"time": times, "PM2.5": 10.0 * times.day + times.hour, "NO2": 1.0 + times.hour})
    table.loc[(times.day == 15) & (times.hour > 9) | (times == "2025-03-14 05:00"), "PM2.5"] = -999
    return table[times.day != 17]


def test_a_stations_export_gives_a_curve_for_each_day_and_the_next_days_mean(read):
    export = station_export()
    by_day = export.pivot_table("PM2.5", export["time"].dt.date, export["time"].dt.hour).rename_axis("date")
    for curves in (read(export.to_csv(index=False)), read_curves(export.set_index("time")), read(by_day.to_csv())):
        assert curves.table.index.day.tolist() == [13, 14, 15, 16, 18]
        assert curves.grid.tolist() == list(range(24))
        np.testing.assert_array_equal(curves.values[1], [NAN if hour == 5 else 140 + hour for hour in range(24)])
        np.testing.assert_allclose(curves.table["next_day_mean"], [140 + 271 / 23, NAN, 171.5, NAN, NAN])
        np.testing.assert_array_equal(curves.table["next_day_max"], [163, NAN, 183, NAN, NAN])
    assert read_curves(export, value="NO2").values[0, 3] == 4


def test_a_stray_word_is_a_gap_and_an_empty_curve_is_left_out_each_with_a_warning(read):
    with pytest.warns(PofrmWarning) as caught:
        assert_is_the_table(read(WIDE.replace("NA", "broken") + "d,,,,40\n"))
    assert "line 4" in str(caught[0].message)
    assert "no value: d" in str(caught[1].message)


GRIDS = {
    "Day-1,Day-2,Day-3,Day-4,Day-5,Day-6": [1, 2, 3, 4, 5, 6],
    "lag-3,lag-2,lag-1,lag0,lag1,lag2": [-3, -2, -1, 0, 1, 2],
    "t=-6,t=-5,t=-4,t=-3,t=-2,t=-1": [-6, -5, -4, -3, -2, -1],
    "1e-03,2e-03,3e-03,4e-03,5e-03,6e-03": [0.001, 0.002, 0.003, 0.004, 0.005, 0.006],
    "X.2,X.1,X.0.5,X0,X0.5,X1": [-2, -1, -0.5, 0, 0.5, 1],
    "X.6,X.5,X.4,X.3,X.2,X.1": [-6, -5, -4, -3, -2, -1],
    "X.1,X.2,X.3,X.4,X.5,X.6": [1, 2, 3, 4, 5, 6],
    "21:30,23:00,00:00,00:30,02:00,06:00": [21.5, 23, 24, 24.5, 26, 30],
    "10 pm,11 pm,12 am,1 am,2 am,3 am": [22, 23, 24, 25, 26, 27],
    "00:00,06:00,12:00,24:00,36:00,48:00": [0, 6, 12, 24, 36, 48],
    "30 s,1 min,5min,30 minutes,1 h,2 hours": [30, 60, 300, 1800, 3600, 7200],
    '950,975,"1,000","1,025","1,050","1,075"': [950, 975, 1000, 1025, 1050, 1075],
    "950,975,1.000,1.025,1.050,1.075": [950, 975, 1000, 1025, 1050, 1075],
    "950,975,1 000,1\u00a0025,1'050,1 075.5": [950, 975, 1000, 1025, 1050, 1075.5],
    "1.125,1.250,1.375,2,3,4": [1.125, 1.25, 1.375, 2, 3, 4],
}


@pytest.mark.parametrize(("header", "grid"), GRIDS.items(), ids=range(len(GRIDS)))
def test_headings_give_the_grid_that_their_writer_meant(read, header, grid):
    curves = read(f"sample,{header},y\na,1,5,2,6,3,7,0\nb,7,3,6,2,5,1,1\n")
    assert curves.grid.tolist() == grid
    assert curves.values.tolist() == [[1, 5, 2, 6, 3, 7], [7, 3, 6, 2, 5, 1]]
    assert list(curves.table) == ["y"]


def test_headings_that_can_be_read_in_two_ways_follow_the_cells(read):
    assert read("id;1.000;1.025;1.050\na;1,5;2;3\nb;2,5;1;4\n").grid.tolist() == [1000, 1025, 1050]
    assert read("id;1,000;1,025;1,050\na;1,5;2;3\nb;2,5;1;4\n").grid.tolist() == [1, 1.025, 1.05]


def test_a_point_in_an_unknown_unit_is_not_dropped_in_silence(read):
    header = ",".join(f"{nm} nm" for nm in range(500, 1001, 100))
    with pytest.warns(PofrmWarning, match="not taken as points.*1.1 µm"):
        read(f"{header},1.1 µm,y\n1,5,2,6,3,7,4,0\n7,3,6,2,5,1,8,1\n")


@pytest.mark.parametrize("names", [["Oak", "Elm", "Ash"], [f"{g}{i:02}" for g in "BG" for i in range(6)], range(1, 7)])
def test_curves_in_columns_are_read_once_their_grid_is_named(read, names):
    ages = [1, 1.5, 3, 8]
    heights = np.add.outer(10 * np.arange(len(names)), [70.0, 75, 90, 120])
    heights[0] = [70, 70, 80, 80]  # a curve that levels off is no id
    heights[1, 2] = NAN
    table = pd.DataFrame(heights.T, pd.Index(ages, name="age"), names)
    with pytest.raises(PofrmError, match="a curve in each column, over age"):
        read(table.to_csv())
    for curves in (read(table.to_csv(), t="age"), read_curves(table.iloc[::-1].reset_index(), t="age")):
        assert curves.grid.tolist() == ages
        assert curves.table.index.tolist() == list(map(str, names))
        np.testing.assert_array_equal(curves.values, heights)


def test_of_two_sets_of_curves_the_user_chooses_one(read):
    header = ",".join([*(f"left.{at}" for at in range(1, 8)), *(f"right.{at}" for at in range(1, 7))])
    text = f"score,{header}\n40,{'1,' * 7}2,3,4,5,6,7\n50,{'0,' * 7}7,6,5,4,3,2\n"
    for options in ({}, {"value": "middle"}):
        with pytest.raises(PofrmError, match=r"choose left or right \(set value\)"):
            read(text, **options)
    curves = read(text, value="right")
    assert curves.values.tolist() == [[2, 3, 4, 5, 6, 7], [7, 6, 5, 4, 3, 2]]
    assert curves.table.to_dict("list") == {"score": [40, 50]}


def test_row_names_need_no_heading(read):
    assert_is_the_table(read(WIDE.removeprefix("sample,")))


@pytest.mark.parametrize("name", ["Max", "Min Lee"])
def test_a_subject_called_max_is_a_curve_and_a_row_of_maxima_is_not(read, name):
    text = f"name,1,2,3,y\nAnna,1,2,3,10\nLuca,2,3,4,12\n{name},0,8,2,11\n"
    footer = "Total,3,13,9,33\nMinimum,0,2,2,10\n"
    assert read(text).table.index.tolist() == read(text + footer).table.index.tolist() == ["Anna", "Luca", name]
    assert len(read(text.replace(name, "Lena") + "Min,0,2,2,10\nMax,2,8,4,12\nSum,3,13,9,33\n")) == 3
    long = f"id,t,value\nAnna,1,5\nAnna,2,6\n{name},1,7\n{name},2,3\n"
    assert read(long).values.tolist() == [[5, 6], [7, 3]]


def test_minus_99_is_a_value_among_its_neighbours_and_otherwise_a_gap(read):
    assert read("id,1,2,3\na,-98,-99,-100\nb,-97,-99,-101\n").values[:, 1].tolist() == [-99, -99]
    assert read("id,t,value\na,-100,1\na,-99,2\nb,-100,3\nb,-99,4\n").grid.tolist() == [-100, -99]
    assert np.isnan(read("id,1,2,3\na,-8,-99,-10\nb,7,-99,1\n").values[:, 1]).all()
    with pytest.warns(PofrmWarning, match="-99.* is far commoner"):
        curves = read("id,1,2,3,4\na,-99,-99,-100.3,-99\nb,-97.1,-99,-80.6,-99\n")
    assert np.isnan(curves.values).sum() == 5


REFUSALS = {
    "both .A. and .a.; spell them alike": LONG.to_csv(index=False).replace("a,850", "A,850"),
    "line 2 has 6 cells": "id,1,2,3,y\na,1,2,3,7,5\nb,2,3,4,8,5\n",
    "60 min.* and .1 h.* are the same point": "0 min,15 min,30 min,60 min,1 h,2 h\n1,2,3,4,5,6\n2,1,4,3,6,5\n",
    "holds no curves": "1.5,0.2,3.1,0.7\n2.5,0.1,4.1,0.9\n2.2,0.3,4.4,0.8\n",
    "two columns headed .900": "id,850,900,900,950\na,1,2,3,4\nb,2,3,4,5\n",
    "a.* has two values at t = 850": LONG.to_csv(index=False) + "a,850,9,10.5\n",
    r"value could be any of x, z; choose one \(set value\)": "id,t,x,z\na,1,5,6\na,2,4,3\nb,1,7,1\nb,2,3,2\n",
    "no day with 4 or more hours": "date,PM2.5\n2025-03-13,5\n2025-03-14,6\n2025-03-15,7\n",
}


@pytest.mark.parametrize(("message", "text"), REFUSALS.items(), ids=range(len(REFUSALS)))
def test_what_cannot_be_read_is_refused_with_the_cause(read, message, text):
    with pytest.raises(PofrmError, match=f"curves.csv: .*{message}"):
        read(text)


def test_a_missing_file_or_column_is_named(read, tmp_path):
    with pytest.raises(PofrmError, match=r"absent\.csv"):
        read_curves(tmp_path / "absent.csv")
    with pytest.raises(PofrmError, match=r"no column .when"):
        read(LONG.to_csv(), t="when")


def test_labels_and_readings_for_photos_are_not_taken_for_curves():
    labels = "file,site,hour,PM2.5\na.jpg,x,9,5\nb.jpg,x,10,8\nc.jpg,y,9,3\nd.jpg,y,10,2\n"
    for text in (labels, labels.replace(".jpg", ""), station_export().to_csv(index=False), ""):
        assert not holds_curves(text.encode(), "table.csv")


@pytest.mark.parametrize(("first", "y"), [("1,1255;2,25;3,3", "7.5"), ("1,125;2,250;3,375", "7,5")])
def test_the_decimal_mark_comes_from_the_curves_or_else_from_the_rest_of_the_table(read, first, y):
    curves = read(f"1;2;3;y\n{first};{y}\n4,500;5,625;6,750;8\n")
    assert curves.values[1].tolist() == [4.5, 5.625, 6.75]
    assert curves.table["y"].tolist() == [7.5, 8]


def test_a_response_that_happens_to_count_up_is_no_id(read):
    assert read("1,2,3,y\n5,3,4,1\n6,2,8,2\n7,1,9,3\n").table["y"].tolist() == [1, 2, 3]
