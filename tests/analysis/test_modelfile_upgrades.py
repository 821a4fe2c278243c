import json
import zipfile
from pathlib import Path

from pofrm import load_model
from pofrm.analysis.settings import Settings

OLD = Path(__file__).parents[1] / "formats" / "1" / "readings.pofrm"


def old_settings():
    with zipfile.ZipFile(OLD) as archive:
        return json.loads(archive.read("model.json"))["settings"]


def test_an_old_model_spells_out_its_scale_gains_its_range_and_survives_saving(tmp_path):
    model = load_model(OLD)
    assert (old_settings()["scale"], model.settings.scale, model.settings.nonlinear) == ("auto", "log", False)
    assert model.trained_readings == (model.results.y.min(), model.results.y.max())
    assert model.trained_months == sorted({int(time[5:7]) for time in model.results.times})
    model.save(tmp_path / "again.pofrm")
    again = load_model(tmp_path / "again.pofrm")
    assert (again.settings, again.about, again.scale) == (model.settings, model.about, model.scale)


def test_a_file_of_today_or_of_a_few_settings_means_todays_preset():
    assert Settings.from_file(Settings.make().to_file(), "a.json") == Settings.make()
    assert Settings.from_file(b'{"target": "PM2.5"}', "a.json") == Settings.make(target="PM2.5")
