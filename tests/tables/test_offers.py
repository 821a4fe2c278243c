import pytest

from pofrm.tables.offers import extra_columns
from tests.tables.helpers import table_of

PM = [12.4, 30.1, 8.7, 55.3, 41.9, 19.2]
WIND = [3.1, 0.4, 5.2, 1.1, 2.5, 0.9]


def hourly(file, columns, first_hour=0):
    rows = [
        f"2025-03-17 {hour}:00,{','.join(map(str, row))}"
        for hour, row in enumerate(zip(*columns.values(), strict=True))
    ]
    return table_of("\n".join([",".join(["time", *columns]), *rows[first_hour:]]), file)


def names(*arguments):
    return [offer.name for offer in extra_columns(*arguments)]


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("pm25_corrected", [9, 35, 11, 48, 50, 13]),
        ("Feinstaub", PM),
        ("Feinstaub", [round(value) for value in PM]),
        ("Staub (mg/m³)", [value / 1000 for value in PM]),
        ("Staub", [value / 1000 for value in PM]),
    ],
)
def test_a_copy_of_the_target_is_no_extra_column(heading, values):
    assert names([hourly("a.csv", {"PM2.5": PM, heading: values, "wind": WIND})], "PM2.5") == ["wind"]
    other = hourly("b.csv", {heading: values, "wind": WIND}, first_hour=1)
    assert names([hourly("a.csv", {"PM2.5": PM}), other], "PM2.5") == ["wind"]


def test_another_quantity_that_follows_the_target_is_an_extra_column():
    assert names([hourly("a.csv", {"PM2.5": PM, "PM10": [2 * value for value in PM]})], "PM2.5") == ["PM10"]


def test_the_column_that_holds_the_targets_rows_is_no_extra_column():
    rows = [f"2025-03-17 {h}:00,{name},{values[h]}" for h in range(6) for name, values in (("pm25", PM), ("RH", WIND))]
    offered = names([table_of("\n".join(["time,parameter,value", *rows]))], "PM2.5")
    assert "RH" in offered and not {"pm25", "value"} & set(offered)


def test_a_copy_of_the_classes_is_no_extra_column():
    labels = table_of("file,class,site\na.jpg,Good,Pune\nb.jpg,Poor,Pune\nc.jpg,Good,Lyon\n")
    again = table_of("file,verdict\nc.jpg,good\nb.jpg,poor\na.jpg,good\n", "again.csv")
    assert names([labels, again], "class", ["a.jpg", "b.jpg", "c.jpg"]) == ["site"]
