import io
import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import r2_score

from pofrm.analysis.modelfile import open_model
from pofrm.cli import main
from pofrm.report.cautions import prediction_cautions
from pofrm.workspace.classifying import classify
from pofrm.workspace.workspace import Workspace
from tests.skies import save, write_skies


@pytest.fixture
def month(pofrm, tmp_path):
    """Photos of 14 days, and a.pofrm from the first seven."""
    write_skies(tmp_path / "in", days=14)
    pofrm("fit", "in", "--target", "PM2.5", "--until", "2025-03-07", "-o", "a.pofrm")
    return "a.pofrm", "in", "--labels", "in/labels.csv"


def test_evaluate_agrees_with_the_rows_of_predict(pofrm, month, tmp_path):
    save(tmp_path / "in/a_Clear/20250310-0800.png", np.zeros((48, 64, 3), np.uint8))
    rows = pd.read_csv(io.StringIO(pofrm("predict", *month)))
    rows = rows[rows["time"].between("2025-03-08", "2025-03-14")]
    ok = rows[rows["status"] == "ok"]
    days = ok.groupby(ok["time"].str[:10])[["measured", "expected"]].mean()
    span = "--since", "2025-03-08", "--until", "2025-03-13"
    found = json.loads(pofrm("evaluate", *month, *span, "--limit", 28, "--json", "-o", "a.html"))

    assert (found["n_photos"], found["daily"]["n_days"], found["not_scored"]["blank"]) == (len(ok), 6, 1)
    assert found["r2"] == pytest.approx(r2_score(ok["measured"], ok["prediction"]))
    assert found["bias"] == pytest.approx((ok["prediction"] - ok["measured"]).mean())
    assert found["coverage"] == pytest.approx(ok["measured"].between(ok["lower"], ok["upper"]).mean())
    assert found["daily"]["slope"] == pytest.approx(np.polyfit(days["measured"], days["expected"], 1)[0])
    assert found["limit_days"]["caught"] == (days > 28).all(axis=1).sum() > 0
    assert f"Tested on {len(ok)} new photos of 6 days" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_evaluate_says_when_the_model_has_seen_the_days(pofrm, month):
    found = json.loads(pofrm("evaluate", *month, "--since", "2025-01-01", "--json"))
    assert found["fit_for_use"]["kind"] == "unproven"
    assert any("flatters" in warning for warning in found["warnings"])


def test_evaluate_says_why_there_is_nothing_to_score(pofrm, month):
    assert "no photo of these days" in pofrm("evaluate", *month, "--since", "2030-01-01", fails=True)
    assert "--since" in pofrm("evaluate", *month, "--since", "May", fails=True)
    assert "--labels" in pofrm("evaluate", "a.pofrm", "in/a_Clear", fails=True)


@pytest.mark.parametrize("flags", [[], ["--target", "PM2.5", "--above", "22"]])
def test_evaluate_scores_classes_from_folders_or_from_cut_readings(pofrm, skies, flags):
    fit = json.loads(pofrm("fit", skies, *flags, "-o", "a.pofrm", "--json"))
    labels = ["--labels", skies / "labels.csv"] if flags else []
    found = json.loads(pofrm("evaluate", "a.pofrm", skies, *labels, "--json", "-o", "a.html"))
    assert found["confusion"] == fit["in_sample"]["confusion"]
    assert "Sensitivity" in pofrm("evaluate", "a.pofrm", skies, *labels)


def test_predict_gives_the_cautions_that_classify_does(pofrm, skies, tmp_path, capsys):
    pofrm("fit", skies, "--target", "PM2.5", "--covariates", "humidity", "--validate", "none", "-o", "a.pofrm")
    for seed in range(2):
        save(tmp_path / f"noise/{seed}.png", np.random.default_rng(seed).integers(0, 255, (48, 64, 3), np.uint8))
    workspace = Workspace.open(tmp_path / "work")
    workspace.new.add_path(tmp_path / "noise", workspace.runner())
    shown, _ = classify(workspace, open_model(tmp_path / "a.pofrm"))
    cautions = prediction_cautions(shown.model, shown.table, shown.warnings, shown.evaluation)
    assert [text[:20] for text in cautions] == ["Take this model's es", "No table gives humid", "This model does not "]
    main(["predict", "a.pofrm", "noise"])
    said = capsys.readouterr().err
    assert all(caution in said for caution in cautions)
