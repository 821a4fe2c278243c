import html
import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import pofrm
from pofrm import PofrmWarning, load_model
from pofrm.cli import main
from tests.fits import fitted


def test_a_model_describes_itself_in_one_line(skies, tmp_path):
    fitted(skies, skies / "labels.csv", target="PM2.5").save(tmp_path / "a.pofrm")
    readings = pd.read_csv(skies / "labels.csv")["PM2.5"]
    span = f"from {readings.min():g} to {readings.max():g}"
    assert (
        repr(load_model(tmp_path / "a.pofrm")) == f"<POFRM model of PM2.5 (µg/m³) {span}: 24 photos, standard preset>"
    )
    assert repr(fitted(skies, preset="paper")).startswith("<POFRM model of 2 classes, ")


def test_predict_passes_its_warnings_on(skies, tmp_path):
    Image.new("L", (8, 8)).save(tmp_path / f"{next(skies.rglob('*.png')).name}.png")
    Image.new("L", (8, 8)).save(tmp_path / "elsewhere.jpg.png")
    with pytest.warns(PofrmWarning, match="elsewhere"):
        assert len(fitted(skies).predict(skies, masks=tmp_path)) == 24


def test_a_fit_in_python_is_the_commands(skies, tmp_path, capsys):
    table = skies / "labels.csv"
    model = pofrm.fit(skies, table, target="PM2.5", until=date(2025, 3, 4))
    words = ["fit", skies, "--labels", table, "--target", "PM2.5", "--until", "2025-03-04", "-o", tmp_path / "a.pofrm"]
    assert main(list(map(str, words))) == 0
    assert model.summary() == capsys.readouterr().out.rstrip()
    loaded = pofrm.load_model(tmp_path / "a.pofrm")
    assert type(loaded) is type(model) and loaded.predict(skies).equals(model.predict(skies))

    assert main(["evaluate", str(tmp_path / "a.pofrm"), str(skies), "--labels", str(table), "--json"]) == 0
    with pytest.warns(pofrm.PofrmWarning, match="training days"):
        scores = model.evaluate(skies, table)
    assert json.loads(json.dumps(scores)) == json.loads(capsys.readouterr().out) and scores["n_days"] == 2


def test_a_model_shows_itself(skies):
    model = pofrm.fit(skies, channels=["blue_yellow"])
    np.testing.assert_allclose(model.plot_beta().data[0].z, model.beta["blue_yellow"][0], rtol=1e-5)
    assert "<table" in model._repr_html_() and html.escape(model.verdict["sentence"]) in model._repr_html_()
    with pytest.raises(pofrm.PofrmError, match="the channels are blue_yellow"):
        model.plot_beta("grey")
    with pytest.raises(pofrm.PofrmError, match="no setting 'chanels'"):
        pofrm.fit(skies, chanels=["grey"])
