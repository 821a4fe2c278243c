import csv
import io
import json
from datetime import datetime

import numpy as np
import pytest

from pofrm import load_model
from pofrm.cli import main
from tests.skies import save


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
        ("fit {skies} -o a --group site", "--group: needs a table"),
        ("fit {skies} -o a --labels gone.csv", "gone.csv: does not exist"),
        ("fit {skies} -o {skies}/labels.csv --labels {skies}/labels.csv", "is one of the inputs"),
        ("fit {skies} -o a --settings {skies}/labels.csv", "labels.csv: is not a JSON file"),
        ("fit {skies} -o {skies}/labels.csv", "is one of the inputs"),
        ("fit {skies} -o a --hours 8-9", "taken outside the hours 8-9"),
        ("fit {skies} -o a --target PM2.5 --above 25 --classes low,high", "--classes: leave it out"),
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


def test_the_flags_for_tables_reach_the_fit(skies, tmp_path):
    rows = [
        f"{station},2025-03-{day:02} {hour}:00,{base + 100 * day + hour}"
        for station, base in (("A", 0), ("B", 1000))
        for day in range(1, 7)
        for hour in range(24)
    ]
    (tmp_path / "s.csv").write_text("\n".join(["station,time,P2", *rows]))
    flags = "--where station=B --camera-zone UTC+2 --table-zone s.csv=UTC --stamps end --quantity pm2.5 --unit mg/m3"
    days = "--since 2025-03-02 --until 2025-03-05 --validate none"
    output = tmp_path / "m.pofrm"
    assert (
        main(["fit", str(skies), "--labels", str(tmp_path / "s.csv"), "-o", str(output), *f"{flags} {days}".split()])
        == 0
    )
    model = load_model(output)
    taken = [datetime.fromisoformat(time) for time in model.results.times]
    assert {time.day for time in taken} == {2, 3, 4, 5}
    assert model.results.y.tolist() == [1000 + 100 * time.day + time.hour - 2 + 1 for time in taken]
    assert model.quantity.label == "PM2.5 (mg/m³)"
