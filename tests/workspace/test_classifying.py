import pandas as pd
import pytest

from pofrm.api import LoadedModel
from pofrm.errors import FileError
from pofrm.workspace.albums.uploads import zipped
from pofrm.workspace.classifying import classify, classify_one, keep_photo
from tests.workspace.helpers import contents


def test_new_photos_are_scored_against_their_own_labels(workspace, skies):
    workspace.fit()
    renamed = [(name.replace("a_Clear", "clear"), data) for name, data in contents(skies)]
    workspace.new.add_uploads([*renamed, ("notes.jpg", b"no photo")], workspace.runner())
    table = classify(workspace, workspace.fits.current.model)[0].table
    assert table["label"].value_counts().to_dict() == {"Clear": 12, "Hazy": 12}
    assert table["status"].iloc[-1] == "unreadable"


@pytest.mark.parametrize("columns", ["file,class", "file,humidity", "file,PM2.5"])
def test_new_labels_are_found_whatever_the_table_lacks(workspace, skies, columns):
    workspace.use_table("labels.csv")
    workspace.change(covariates=["humidity"])
    workspace.fit()
    table = pd.read_csv(skies / "labels.csv")[columns.split(",")].to_csv(index=False).encode()
    workspace.new.add_uploads([*contents(skies)[:-1], ("new.csv", table)], workspace.runner())
    workspace.new.use_table("new.csv")
    found, _ = classify(workspace, workspace.fits.current.model)
    assert found.table["label"].value_counts().to_dict() == {"Clear": 12, "Hazy": 12}
    assert any("humidity" in warning for warning in found.warnings) == ("humidity" not in columns)


def test_one_photo_is_kept_once_and_gets_the_verdict_of_its_file(workspace, skies):
    workspace.fit()
    model, (name, data) = workspace.fits.current.model, contents(skies)[0]
    rows = [classify_one(workspace, model, keep_photo(workspace, "one.png", data)).table.iloc[0] for _ in range(2)]
    [photo] = workspace.new.photos
    assert photo.file == rows[1]["file"] == "one.png"
    assert rows[0]["p_Hazy"] == pytest.approx(LoadedModel.of(model).predict(skies / name)["p_Hazy"][0])
    with pytest.raises(FileError, match=r"skies\.zip"):
        keep_photo(workspace, "skies.zip", zipped(contents(skies)))
    assert len(workspace.new.photos) == 1
