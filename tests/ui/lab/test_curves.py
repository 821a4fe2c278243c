import time
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from pofrm import read_curves
from pofrm.analysis.curvefit import fit_curves, responses
from pofrm.synthetic.spectra import example_table


@pytest.fixture
def lab(monkeypatch, tmp_path):
    monkeypatch.setenv("POFRM_HOME", str(tmp_path))
    app = AppTest.from_string("from pofrm.ui.pages.lab import show_lab; show_lab()", default_timeout=120)
    app.query_params["screen"] = "curves"
    return app.run()


def scores(lab):
    deadline = time.monotonic() + 120
    while not lab.table and not lab.exception and time.monotonic() < deadline:
        lab.run()  # each run waits a moment for the job
    assert not lab.exception
    return lab.table[0].value


def control(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def run_script(lab, folder):
    names = {}
    with chdir(folder):
        exec(lab.code[0].value, names)
    return names


def test_the_example_compares_the_gap_modes_and_its_script_repeats_a_fit_of_classes(lab, tmp_path):
    control(lab.button, "Try a synthetic example").click().run()
    control(lab.toggle, "Compare the three").set_value(True).run()
    r2 = scores(lab)["R²"].astype(float)
    assert r2["Model, gaps expected"] > 0.85 > 0.5 > r2["Model, gaps left out"] > r2["Guessing the mean"]

    control(lab.toggle, "Compare the three").set_value(False).run()
    control(lab.selectbox, "Predict").set_value("grade").run()
    accuracy = scores(lab).loc["Model, gaps expected", "Accuracy"]
    example_table().to_csv(tmp_path / "synthetic-spectra.csv", index=False)
    script, shown = run_script(lab, tmp_path), lab.dataframe[0].value
    assert shown["held_out"].tolist() == script["held_out"].tolist()
    assert shown["prediction"].tolist() == script["prediction"].tolist()
    assert accuracy == f"{np.mean(script['held_out'] == example_table()['grade']):.0%}"


def test_a_stations_export_asks_for_its_station_and_predicts_the_day_after_its_last(lab, tmp_path):
    times = pd.date_range("2025-03-01", periods=40 * 24, freq="h")
    readings = 50 + np.random.default_rng(0).normal(size=(2, len(times))).cumsum(axis=1).round(1) / 2
    parts = [
        pd.DataFrame({"time": times, "station": name, "PM2.5": each}) for name, each in zip("AB", readings, strict=True)
    ]
    pd.concat(parts).to_csv(tmp_path / "hours.csv", index=False)
    lab.file_uploader[0].set_value(("hours.csv", (tmp_path / "hours.csv").read_bytes(), "text/csv")).run()
    control(lab.selectbox, "station").set_value("B").run()
    assert "Guessing the same as today" in scores(lab).index
    script, shown = run_script(lab, tmp_path), lab.dataframe[0].value
    assert shown["actual"][:-1].to_numpy() == pytest.approx(readings[1].reshape(40, 24).mean(axis=1)[1:])
    assert shown["held_out"][:-1].to_numpy() == pytest.approx(script["held_out"])
    assert shown["prediction"].to_numpy() == pytest.approx(script["prediction"])


def test_a_table_without_curves_says_what_is_needed(lab):
    lab.file_uploader[0].set_value(("notes.csv", b"name,colour\na,red\nb,blue\n", "text/csv")).run()
    assert "holds no curves" in lab.error[0].value


def test_of_two_sets_of_curves_the_chosen_one_is_fitted(lab, tmp_path):
    left, right = np.random.default_rng(0).normal(size=(2, 30, 6))
    table = pd.DataFrame(np.c_[left, right], columns=[f"{side}.{at}" for side in ("left", "right") for at in range(6)])
    table.assign(score=right.sum(axis=1) + left[:, 0] / 10).to_csv(tmp_path / "eyes.csv", index=False)
    lab.file_uploader[0].set_value(("eyes.csv", (tmp_path / "eyes.csv").read_bytes(), "text/csv")).run()
    assert "choose left or right" in lab.info[0].value
    control(lab.selectbox, "The curves are").set_value("Rows of right").run()
    assert float(scores(lab)["R²"].iloc[0]) > 0.5
    assert run_script(lab, tmp_path)["curves"].values == pytest.approx(right)


def test_curves_in_columns_are_drawn_once_that_is_confirmed(lab):
    lab.file_uploader[0].set_value(("trees.csv", b"age,Oak,Elm\n1,2,3\n2,4,5\n5,7,9\n", "text/csv")).run()
    assert "Choose above where the curves are" in lab.info[0].value
    control(lab.selectbox, "The curves are").set_value("Columns, over age").run()
    assert any("2 curves, at 3 points (age 1 to 5)" in each.proto.body for each in lab.get("html"))
    assert "Put each curve in a row" in lab.info[0].value


def test_beta_is_not_called_zero_where_the_classes_separate(lab):
    values = np.random.default_rng(0).normal(size=(60, 4)) @ np.cos(np.outer(range(4), np.linspace(0, 3, 12)))
    table = pd.DataFrame(values, columns=range(1, 13)).assign(kind=np.where(values.sum(axis=1) > 0, "high", "low"))
    lab.file_uploader[0].set_value(("kinds.csv", table.to_csv(index=False).encode(), "text/csv")).run()
    assert float(scores(lab)["AUC"].iloc[0]) > 0.95
    assert any("β is not zero" in each.proto.body for each in lab.get("html"))


def test_a_row_number_is_not_predicted_and_zero_and_one_keep_their_names(lab, tmp_path):
    values = np.random.default_rng(0).normal(size=(40, 8))
    table = pd.DataFrame(values, columns=range(400, 480, 10)).assign(sick=(values.sum(axis=1) > 0).astype(float))
    table.insert(0, "Nr", range(1, 41))
    table.insert(0, "name", [f"plant {number}" for number in range(40)])
    table.to_csv(tmp_path / "plants.csv", index=False)
    lab.file_uploader[0].set_value(("plants.csv", (tmp_path / "plants.csv").read_bytes(), "text/csv")).run()
    scores(lab)
    assert control(lab.selectbox, "Predict").options == ["sick"]
    assert set(lab.dataframe[0].value["prediction"]) == set(run_script(lab, tmp_path)["prediction"]) == {"0", "1"}


def test_beta_as_a_table_lies_within_its_band(tmp_path):
    example_table().to_csv(tmp_path / "spectra.csv", index=False)
    curves = read_curves(tmp_path / "spectra.csv")
    table = fit_curves(curves, responses(curves)[0], "conditional", as_classes=False).beta_table(curves.grid)
    assert table["t"].tolist() == curves.grid.tolist()
    assert ((table["lower"] < table["beta"]) & (table["beta"] < table["upper"])).all()
