"""What carries over from a fit to the tables of new photos."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from pofrm.analysis.labels import LabelSpec, find_labels, label_new_photos
from pofrm.analysis.settings import Settings
from pofrm.errors import PofrmError
from pofrm.tables.options import ChoiceNeeded, TableOptions
from tests.fits import fitted
from tests.tables.helpers import at, photo, table_of


@pytest.fixture(scope="module")
def model(skies):
    return fitted(skies, skies / "labels.csv", target="PM2.5", validate="none")


def known(model, header, *rows, options=None, **trained):
    """For one photo of 09:00. Each row is written for the hours 7 to 11, with the hour as `h`."""
    text = "\n".join([header, *(row.format(t=f"2025-03-17 {h}:00", h=h) for h in range(7, 12) for row in rows)])
    model = replace(model, settings=model.settings.change(**trained))
    return label_new_photos(model, [photo("a.jpg", at("09:00"))], [table_of(text)], TableOptions(**options or {}))


def test_the_quantity_is_found_under_another_name_and_converted(model):
    found = known(model, "time,parameter,value,unit", "{t},pm25,{h},mg/m3", "{t},o3,1,ppb", target="Feinstaub")
    assert (found.labels, found.readings.value[0], found.readings.quantity.unit) == ([9000], 7000, "µg/m³")
    assert known(model, "time,P2", "{t},{h}", options={"target": "P2", "unit": "mg/m3"}).labels == [9000]


def test_another_quantity_or_kind_of_unit_is_refused(model):
    with pytest.raises(PofrmError, match=r"is PM10, but the model estimates PM2\.5"):
        known(model, "time,parameter,value", "{t},pm10,{h}", target="value")
    with pytest.raises(PofrmError, match="cannot be converted"):
        known(model, "time,PM2.5 (ppb)", "{t},{h}")


def test_a_files_name_alone_does_not_refuse_its_readings(model):
    table = table_of("time,Value\n2025-03-17 09:00,9\n2025-03-17 10:00,10", "from the PM10 site.csv")
    assert label_new_photos(model, [photo("a.jpg", at("09:00"))], [table], TableOptions(target="Value")).labels == [9]


def test_a_station_carries_over_only_to_a_table_that_has_it(model):
    table = ("station,time,PM2.5", "A,{t},{h}", "B,{t},10{h}")
    assert known(model, *table, where={"station": "B"}).labels == [109]
    assert known(model, *table, where={"station": "B"}, options={"where": {"station": "A"}}).labels == [9]
    with pytest.raises(ChoiceNeeded):
        known(model, *table, where={"station": "C"})
    assert known(model, "time,PM2.5", "{t},{h}", where={"station": "C"}).labels == [9]


def test_the_cameras_zone_carries_over_and_the_tables_only_under_its_heading(model):
    trained = {"camera_zone": "Europe/Rome", "table_zone": "UTC", "stamps": "end", "until": "2025-01-01"}
    assert known(model, "time,PM2.5", "{t},{h}", **trained).labels == [9]  # 08:00 UTC starts the hour that ends at 9
    found = known(model, "time,pm25_raw", "{t},{h}", **trained)
    assert found.labels == [9]
    assert "was read in UTC" in found.warnings[0] and "marked the end" in found.warnings[1]
    assert known(model, "time,pm25_raw", "{t}Z,{h}", **trained).labels == [8]


def test_covariates_need_no_readings_and_are_converted(model):
    found = known(model, "time,Temp (°F)", "{t},212", covariates=["Temp (°C)"])
    assert (found.covariates["Temp (°C)"][0], found.labels, found.warnings) == (pytest.approx(100), [None], [])


def test_a_table_adds_what_was_measured(model, skies):
    table = model.predict(skies, labels=skies / "labels.csv")
    assert dict(zip(table["file"], table["measured"], strict=True)) == dict(
        zip(model.results.files, model.results.y, strict=True)
    )
    assert "measured" not in model.predict(skies)


def test_a_missing_file_with_the_name_of_another_has_one_row(model, skies, tmp_path, monkeypatch):
    (tmp_path / "dir").mkdir()
    shutil.copy(next(skies.glob("*/*.png")), tmp_path / "dir" / "a.png")
    monkeypatch.chdir(tmp_path)
    table = model.predict(["dir/a.png", "a.png"])
    assert np.isfinite(table["prediction"]).tolist() == [True, False]
    assert table["reason"][1] == "does not exist"


def test_names_and_times_alone_find_their_readings_for_a_fit():
    table = table_of("time,PM2.5\n2025-03-17 09:00,5\n2025-03-17 10:00,6")
    spec = LabelSpec.for_fit(Settings.make(clock_offset=3))  # the times have that in them already
    assert find_labels(["a", "b", "c"], [at("10:00"), at("09:00"), None], [table], spec).labels == [6, 5, None]
