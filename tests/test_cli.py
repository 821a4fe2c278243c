import csv
import io
import json
import shlex
import socket
import subprocess
import sys
import types

import numpy as np
import pytest
from PIL import Image

from pofrm import load_model
from pofrm.cli import main
from pofrm.report.describe import repeat_command
from tests.skies import save, write_skies


@pytest.fixture
def pofrm(capsys, tmp_path, monkeypatch):
    """Run a command in a scratch folder, and give its standard output; or, if it is to fail, its error."""
    monkeypatch.chdir(tmp_path)

    def run(*words, fails=False):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert bool(status) == fails, err
        return err.splitlines()[-1] if fails else out

    return run


def test_inspect_says_what_was_read_and_skipped(pofrm, tmp_path):
    pixels = np.full((10, 20, 4), 200, np.uint8)
    pixels[:5, :, 3] = 0
    save(tmp_path / "in" / "b_Moderate" / "20250317-0900.png", pixels)
    (tmp_path / "in" / "empty.jpg").touch()
    found = json.loads(pofrm("inspect", "in", "--json"))
    photo = {"file": "b_Moderate/20250317-0900.png", "width": 20, "height": 10, "label": "Moderate", "missing": 0.5}
    assert found["photos"][0].items() >= (photo | {"time": "2025-03-17T09:00:00"}).items()
    assert [each["file"] for each in found["skipped"]] == ["empty.jpg"]
    assert "at least two classes" in found["warnings"][0]
    assert "empty.jpg: " in pofrm("inspect", "in")


def test_fit_predict_and_report(pofrm, skies, tmp_path):
    found = json.loads(
        pofrm(
            "fit",
            skies,
            "-o",
            "a.pofrm",
            "--labels",
            skies / "labels.csv",
            "--target",
            "PM2.5",
            "--above",
            25,
            "--json",
        )
    )
    assert (found["n_photos"], found["classes"], found["validation"]["scheme"]) == (
        24,
        ["at_most_25", "above_25"],
        "day",
    )
    for scores in (found["in_sample"], found["validation"], found["validation"]["baseline"]):
        assert scores["accuracy"] == pytest.approx(np.trace(scores["confusion"]) / 24)
    assert found["validation"]["auc"] > 0.9

    rows = list(csv.DictReader(io.StringIO(pofrm("predict", "a.pofrm", skies))))
    assert [float(row["p_above_25"]) for row in rows] == list(load_model("a.pofrm").predict(skies)["p_above_25"])
    pofrm("report", "a.pofrm", "-o", "a.html")
    assert found["verdict"] in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_flags_override_a_settings_file(pofrm, skies, tmp_path):
    (tmp_path / "s.json").write_text('{"channels": ["grey"], "n_basis": 6, "seed": 3, "validate": "none"}')
    assert (
        json.loads(pofrm("fit", skies, "-o", "a.pofrm", "--settings", "s.json", "--seed", 4, "--json"))["validation"]
        is None
    )
    settings = load_model("a.pofrm").settings
    assert (settings.channels, settings.n_basis, settings.seed) == (("grey",), (6, 6), 4)
    pofrm("fit", skies, "-o", "a.pofrm", "--settings", "s.json", "--preset", "paper")
    assert (load_model("a.pofrm").settings.n_basis, load_model("a.pofrm").settings.grid) == ((6, 6), (70, 200))


@pytest.mark.parametrize(
    "flags",
    [
        "--preset paper --random-gaps 0.1 --seed 2 --crop 0,0.1,1,0.9 --n-basis 6,7 --classes Hazy,Clear",
        "--target PM2.5 --covariates humidity --group site --hours 8-10 --clock-offset -1 --channels dark,grey",
        "--masks all.png",
    ],
)
def test_the_reports_command_repeats_the_fit(pofrm, skies, tmp_path, flags):
    save(tmp_path / "all.png", np.tri(8, k=-4, dtype=bool))
    pofrm("fit", skies, "-o", "model.pofrm", *flags.split())
    model = load_model("model.pofrm")
    pofrm(*shlex.split(repeat_command(model))[1:])
    assert load_model("again.pofrm").results.held_out == pytest.approx(model.results.held_out)


def test_users_text_stays_text_in_the_report(pofrm, tmp_path):
    write_skies(tmp_path / "in", ("<img src=x>", "<i>y"), days=3)
    pofrm("fit", "in", "-o", "a.pofrm")
    pofrm("report", "a.pofrm", "-o", "a.html")
    body = (tmp_path / "a.html").read_text(encoding="utf-8").rpartition("<body>")[2]
    assert "&lt;img src=x&gt;" in body
    assert "<img" not in body and "<i>" not in body and "\\u003ci\\u003e" not in body


def test_automatic_masks_are_written_as_fit_reads_them(pofrm, tmp_path):
    pofrm("demo", "demo", "--days", 2)
    save(tmp_path / "demo" / "ground.png", np.random.default_rng(0).integers(0, 120, (240, 360, 3), dtype=np.uint8))
    pofrm("mask", "demo", "-o", "masks")
    pofrm("mask", "demo", "-o", "one", "--fixed-camera")
    steady = np.asarray(Image.open(tmp_path / "one" / "all.png")) > 0
    assert steady[-20:].all() and not steady[:20, 100:200].any()
    missing = {
        photo["file"]: photo["missing"]
        for photo in json.loads(pofrm("inspect", "demo", "--masks", "masks", "--json"))["photos"]
    }
    assert missing.pop("ground.png") == 1
    assert all(0.35 < share < 0.7 for share in missing.values())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit nowhere -o a", "nowhere: does not exist"),
        ("fit {skies}", "Missing option"),
        ("fit {skies} -o .", "is a folder"),
        ("fit {skies} -o a --crop 1,0,0,1", "--crop: must be LEFT,TOP,RIGHT,BOTTOM"),
        ("fit {skies} -o a --preset best", "--preset: must be 'standard' or 'paper'"),
        ("fit {skies} -o a --random-gaps 10", "--random-gaps: must be less than or equal to 0.9"),
        ("fit {skies} -o a --hours noon", "--hours: "),
        ("fit {skies} -o a --target ozone", "labels.csv: "),
        ("fit {skies} -o a --target class --above 3", "the column class holds text"),
        ("fit {skies} -o a --group site", "--group needs a table"),
        ("fit {skies} -o a --labels gone.csv", "gone.csv: does not exist"),
        ("fit {skies} -o {skies}/labels.csv --labels {skies}/labels.csv", "is one of the inputs"),
        ("fit {skies} -o a --settings {skies}/labels.csv", "labels.csv: is not a JSON file"),
        ("fit {skies} -o {skies}/labels.csv", "is one of the inputs"),
        ("fit {skies} -o a --hours 8-9", "taken outside the hours 8-9"),
        ("fit {skies} -o a --target PM2.5 --above 25 --classes low,high", "leave out --classes"),
        ("fit {skies} -o a --n-basis 30", "past the limit of 3,000"),
        ("predict {skies}/labels.csv {skies}", "labels.csv: is not a POFRM model"),
        ("report gone.pofrm -o a.html", "gone.pofrm: does not exist"),
        ("--host 0.0.0.0", "add --shared"),
        ("frobnicate", "No such command"),
    ],
)
def test_an_error_is_one_line_that_names_its_cause(pofrm, skies, tmp_path, command, message):
    line = pofrm(*(word.format(skies=skies) for word in command.split()), fails=True)
    assert line.startswith("Error: ") and message in line
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_is_named(pofrm):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} (Address already in use)" in pofrm("--port", port, fails=True)


def test_fetch_asks_kagglehub_for_the_public_data_set(pofrm, monkeypatch):
    monkeypatch.setitem(sys.modules, "kagglehub", None)
    assert "[kaggle]" in pofrm("fetch", fails=True)
    monkeypatch.setitem(
        sys.modules, "kagglehub", types.SimpleNamespace(dataset_download=lambda handle: f"/at/{handle}")
    )
    assert pofrm("fetch") == "/at/adarshrouniyar/air-pollution-image-dataset-from-india-and-nepal\n"


def test_help_loads_no_heavy_library():
    code = "import sys, pofrm.cli; pofrm.cli.main(['--help']); print({'numpy', 'streamlit', 'PIL'} & set(sys.modules))"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "predict" in out and out.endswith("set()\n")


def test_an_unreachable_scheduler_is_an_error_even_when_all_is_cached(pofrm, skies):
    pofrm("inspect", skies)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert address in pofrm("inspect", skies, "--scheduler", address, fails=True)
