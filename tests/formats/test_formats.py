"""Files that a release wrote must open whole in every later one. The fixtures beside this file never change."""

import io
import json
import shutil
import zipfile
from pathlib import Path

import pytest

from pofrm import load_model
from pofrm.monitor.series import reading
from pofrm.report.haze import view_check
from pofrm.report.page import render_report
from pofrm.workspace.monitorfiles import series_folder
from pofrm.workspace.transfer.importing import import_workspace
from pofrm.workspace.workspaces import FIRST, Workspaces

HERE = Path(__file__).parent


def opened(fixture, folder, exported):
    if not exported:
        return Workspaces(shutil.copytree(fixture / "workspace", folder / "work")).open(FIRST)
    workspaces = Workspaces(folder)
    return workspaces.open(
        import_workspace(workspaces, io.BytesIO((fixture / "export.zip").read_bytes()), "export.zip").key
    )


@pytest.mark.parametrize("name", ["classes", "readings"])
@pytest.mark.parametrize(("version", "used"), [("1", 14), ("2", 23)])
@pytest.mark.filterwarnings("ignore:No table gives humidity")
def test_a_model_gives_the_estimate_that_it_gave(version, used, name):
    fixture = HERE / version
    model, expected = load_model(fixture / f"{name}.pofrm"), json.loads((fixture / "expected.json").read_text())[name]
    row = json.loads(model.predict(fixture / "new.png").to_json(orient="records"))[0]
    for column, value in expected.items():
        assert row[column] == (pytest.approx(value, rel=1e-3) if isinstance(value, float) else value), column
    if version == "1":  # a script may count that release's columns
        assert list(row)[: len(expected)] == list(expected)
    assert len(model.results.files) == used
    assert f"{used} used, 1 left out" in render_report(model)


@pytest.mark.parametrize(("version", "name"), [("3", "readings"), ("3", "haze"), ("4", "readings")])
def test_a_later_model_keeps_its_haze_doubt_and_view(version, name):
    fixture = HERE / version
    (photo,) = fixture.glob("new.*")
    expected = json.loads((fixture / "expected.json").read_text())[name]
    row = json.loads(load_model(fixture / f"{name}.pofrm").predict(photo).to_json(orient="records"))[0]
    tolerance = {"rel": 1e-3, "abs": 1e-4}  # versions of OpenCV place a photo a hair apart
    for column, value in expected.items():
        assert row[column] == (pytest.approx(value, **tolerance) if isinstance(value, float) else value), column


@pytest.mark.parametrize("version", ["1", "2"])
def test_an_older_model_says_that_it_cannot_check_the_view(version):
    assert "Fit it again" in view_check(load_model(HERE / version / "classes.pofrm"))


@pytest.mark.parametrize("exported", [False, True])
def test_a_workspace_of_format_1_opens_whole(tmp_path, exported):
    workspace = opened(HERE / "1", tmp_path, exported)
    album, history = workspace.training, workspace.history(workspace.training)
    assert (workspace.name, len(album.photos), len(workspace.new.photos)) == ("Rooftop", 15, 1)
    assert (album.table_files.in_use()[0].file, [each.file for each in album.skipped]) == ("labels.csv", ["notes.jpg"])
    tools = [[stroke.tool for stroke in history.of(photo.file).strokes] for photo in album.photos[:4]]
    assert tools == [["rectangle", "brush", "lasso"], ["rectangle", "lasso"], ["rectangle", "image"], ["rectangle"]]
    assert history.of(album.photos[0].file).can_redo
    assert (workspace.settings.crop, workspace.settings.covariates) == ((0, 0, 1, 0.9), ("humidity",))
    assert [fit.model.classes for fit in workspace.fits.all()] == [None, ["Good", "Fair", "Poor"]]
    assert workspace.changed_since(workspace.fits.current) == []
    workspace.use_table(None)
    assert workspace.dataset().labels[3] == "Good"  # set by hand, and put aside under the table
    workspace.fit()
    assert workspace.fits.current.model.about["counts"] == {"Good": 6, "Fair": 3, "Poor": 5}


@pytest.mark.parametrize("exported", [False, True])
def test_a_workspace_of_format_2_opens_whole_with_its_series(tmp_path, exported):
    workspace = opened(HERE / "2", tmp_path, exported)
    album, history = workspace.training, workspace.history(workspace.training)
    assert (workspace.name, len(album.photos), len(workspace.new.photos)) == ("Rooftop", 24, 1)
    assert {sheet.file for sheet in album.table_files.in_use()} == {"station.csv", "humidity.csv"}
    assert workspace.dataset().labels[:2] == [26.6, 28.9]  # from a table in UTC, for a camera in Rome
    tools = [[stroke.tool for stroke in history.of(photo.file).strokes] for photo in album.photos[:2]]
    assert tools == [["rectangle", "brush"], ["rectangle"]]
    assert history.of(album.photos[0].file).can_redo
    fits = workspace.fits.all()
    assert [fit.model.classes for fit in fits] == [None, ["at_most_40", "above_40"]]
    assert fits[1].name == "Over the limit"
    assert workspace.changed_since(workspace.fits.current) == []
    with reading(series_folder(workspace.store)) as series:
        hours = series.hours(0, 2**32)
    assert hours["value"].tolist() == pytest.approx([78.822, 61.378, 44.303], abs=1e-3)
    assert hours["measured"].tolist() == [68.6, 51.4, 37.3]


@pytest.mark.parametrize("exported", [False, True])
def test_a_workspace_of_format_3_opens_whole_with_the_masks_of_its_fit(tmp_path, exported):
    workspace = opened(HERE / "3", tmp_path, exported)
    album, fit = workspace.training, workspace.fits.current
    assert [batch.title for batch in album.batches] == ["first", "later"]
    assert workspace.dataset().labels == [5, 30, 55, 10, 35, 60, 15, 40, 65, 20, 45, 70]  # from the first one's table
    assert (len(fit.model.results.files), workspace.changed_since(fit)) == (12, ["masks"])
    with zipfile.ZipFile(io.BytesIO(workspace.masks_of(fit))) as masks:
        kept = json.loads(masks.read("masks.json"))["photos"]
    assert [file for file, mask in kept.items() if mask] == ["20250301-1000.png"]  # the next was masked after the fit
    with reading(series_folder(workspace.store)) as series:
        hours = series.hours(0, 2**32)
    assert hours["value"].tolist() == pytest.approx([33.446, 52.069], abs=1e-3)
    assert hours["measured"].tolist() == [25, 50]


@pytest.mark.parametrize("exported", [False, True])
def test_a_workspace_of_format_4_opens_whole_with_its_typed_readings_and_the_crop_of_one_view(tmp_path, exported):
    workspace = opened(HERE / "4", tmp_path, exported)
    first = workspace.training.photos[0]
    assert workspace.dataset().labels[::2] == [31.0, 71.3, 26.2, 70.7, 28.2, 130.2]
    assert workspace.settings.view_crops == {first.anchor: (0.1, 0.05, 0.9, 0.9)}
    assert [stroke.anchor for stroke in workspace.full_settings().strokes] == [first.anchor]
    assert (len(workspace.fits.current.model.views), workspace.changed_since(workspace.fits.current)) == (2, [])
