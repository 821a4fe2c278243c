import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pofrm.cli import main
from tests.features.vision.pictures import gaps, pictures
from tests.features.vision.test_encoder import REFERENCE
from tests.skies import save, sky


def test_the_real_encoder_scores_a_photo_under_its_mask(pofrm, real_weights, tmp_path):
    save(tmp_path / "cat.png", pictures()["cat"])
    save(tmp_path / "mask.png", gaps())
    table = pd.read_csv(io.StringIO(pofrm("look", "cat.png", "--masks", "mask.png")))
    score = pytest.approx(REFERENCE["cat, masked"]["score"], abs=2e-3)
    assert table[["file", "score", "impression"]].to_numpy().tolist() == [["cat.png", score, "cannot_tell"]]


def test_each_file_gets_a_row_and_is_scored_once(stand_in_encoder, tmp_path, capsys):
    folder = tmp_path / "photos"
    save(folder / "blue.png", sky(0))
    save(folder / "brown.png", sky(1))
    (folder / "cut.png").write_bytes((folder / "blue.png").read_bytes()[:500])
    output = folder / "impressions.csv"
    for _ in range(2):
        assert main(["look", str(folder), "-o", str(output)]) == 0
    table, told = pd.read_csv(output), capsys.readouterr().err
    assert list(table) == ["file", "score", "impression", "looks"]
    assert list(table["file"]) == ["blue.png", "brown.png", "cut.png"]
    assert list(table["impression"]) == ["cannot_tell", "looks_polluted", "cannot_tell"]
    np.testing.assert_allclose(table["score"], [*stand_in_encoder, np.nan], atol=1e-3)
    assert "Warning: cut.png" in told and "Looks very hazy: 1." in told and "can be polluted" in told
    assert list(table["looks"].fillna("")) == ["clear", "very hazy", ""]


def test_a_folder_without_photos_is_refused_before_any_download(pofrm, tmp_path, monkeypatch):
    monkeypatch.setattr("pofrm.analysis.impression.download_weights", pytest.fail)
    (tmp_path / "empty").mkdir()
    assert pofrm("look", "empty", fails=True) == "Error: empty: holds no readable photo"


def test_the_main_job_needs_neither_package_of_the_extra(skies, tmp_path):
    code = (
        "import sys; sys.modules.update(huggingface_hub=None, safetensors=None); from pofrm.cli import main; "
        "photos, model = sys.argv[1:]; "
        "print([main(words) for words in (['fit', photos, '-o', model], ['predict', model, photos], ['look', photos])])"
    )
    run = subprocess.run([sys.executable, "-c", code, skies, tmp_path / "m.pofrm"], capture_output=True, text=True)
    assert run.stdout.endswith("[0, 0, 1]\n") and "pip install huggingface-hub safetensors" in run.stderr


def test_a_photo_by_night_gets_no_look(stand_in_encoder, tmp_path):
    save(tmp_path / "night.png", sky(0) // 8)
    assert main(["look", str(tmp_path / "night.png"), "-o", str(tmp_path / "a.csv")]) == 0
    assert pd.read_csv(tmp_path / "a.csv")["looks"].isna().all()
