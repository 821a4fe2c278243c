import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import typer
from PIL import Image
from typer.testing import CliRunner

from pofrm.commands.studies import compare, simulate
from pofrm.errors import PofrmError
from pofrm.simulation import comparison

app = typer.Typer()
app.command()(simulate)
app.command()(compare)


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def photos(tmp_path):
    """Clean skies darken towards the top, and hazy ones do not."""
    rng = np.random.default_rng(0)
    for folder, top in [("b_Moderate", 90), ("d_Unhealthy", 190)]:
        (tmp_path / folder).mkdir()
        for number in range(10):
            grey = rng.normal(np.linspace(rng.normal(top, 15), 220, 224)[:, None], 5, (224, 224))
            Image.fromarray(grey.clip(0, 255).astype(np.uint8)).save(tmp_path / folder / f"{number}.png")
    return tmp_path


def test_simulate_writes_every_scenario(tmp_path):
    result = run("simulate", "--study", 2, "--corrected", "--repeats", 1, "--times", "-o", tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert table.groupby(["family", "incomplete", "gap"]).size().tolist() == [3] * 18
    assert table[["imse", "seconds", "corrected"]].notna().all(axis=None)
    assert "Wrote 54 rows" in result.stdout
    assert result.stderr == "Fitting 18 data sets...\n"


@pytest.mark.parametrize("option", [("--study", 3), ("--repeats", 0), ("--seed", -1), ("--jobs", 0)])
def test_simulate_refuses_bad_options(tmp_path, option):
    with pytest.raises(PofrmError, match=f"{option[0][2:]} must be .*, not {option[1]}$"):
        run("simulate", "--study", 1, "-o", tmp_path / "a.csv", *option)
    assert not list(tmp_path.iterdir())


def test_the_commands_load_no_numerical_library():
    script = "import sys, pofrm.commands.studies; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_compare_scores_both_methods_and_skips_a_broken_file(photos):
    (photos / "b_Moderate" / "broken.jpg").write_bytes(b"no photo")
    report = json.loads(run("compare", photos, "--json").stdout)
    assert (report["n_photos"], report["classes"]) == (20, ["Moderate", "Unhealthy"])
    assert "b_Moderate/broken.jpg" in report["warnings"][0]
    assert list(report["methods"]) == ["POFRM", "POFRM-I"]
    assert report["methods"]["POFRM-I"]["confusion"] == [[10, 0], [0, 10]]
    assert report["methods"]["POFRM-I"]["auc_held_out"] > 0.9
    assert "AUC, five random folds" in run("compare", photos).stdout


def test_a_fifth_of_the_photos_lack_15_percent(photos):
    X, y, *_ = comparison._read(photos, np.random.default_rng(0), lambda *_: None)
    assert X.shape == (20, 50, 50)
    assert sorted(np.isnan(X).mean(axis=(1, 2))) == [0] * 16 + [0.15] * 4
    assert 0.7 < np.nanmean(X[y == 1]) < 1


def test_compare_needs_two_classes_of_five(photos):
    with pytest.raises(PofrmError, match="two class folders"):
        run("compare", photos / "b_Moderate")
    for number in range(6):
        (photos / "d_Unhealthy" / f"{number}.png").unlink()
    with pytest.raises(PofrmError, match="Unhealthy: has 4 readable photos"):
        run("compare", photos)
