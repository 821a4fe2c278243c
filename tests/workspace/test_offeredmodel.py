import zipfile

import pytest
from streamlit.testing.v1 import AppTest

from pofrm.cli import main
from pofrm.errors import PofrmError
from pofrm.files import APP_ROOT
from pofrm.workspace.offeredmodel import open_offered
from pofrm.workspace.visitors import visitor_workspaces
from tests.fits import fitted


@pytest.fixture(scope="module")
def school_model(skies):
    return fitted(skies, skies / "labels.csv", target="PM2.5", channels=["blue_yellow"], auto_gaps=False, folds=3)


@pytest.fixture
def offered(school_model, tmp_path, monkeypatch):
    school_model.save(file := tmp_path / "School roof.pofrm")
    monkeypatch.setenv("POFRM_MODEL", str(file))
    monkeypatch.setenv("POFRM_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("POFRM_LOCAL", raising=False)
    return file


def test_a_visitor_reaches_classify_with_the_offered_model_in_one_click(offered):
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=120).run()
    next(button for button in app.button if "School roof" in button.label).click().run()
    assert app.title[0].value == "Classify" and app.get("file_uploader")
    assert any(text.value.startswith("Model 1") for text in app.caption)


def test_each_visitor_gets_a_copy_without_the_servers_folders(offered, skies):
    shelves = [visitor_workspaces(token) for token in ("a" * 48, "b" * 48)]
    first, second = (workspaces.open(open_offered(workspaces)) for workspaces in shelves)
    first.fits.delete(first.fits.current)
    with zipfile.ZipFile(second.fits.current.path) as archive:
        assert not [name for name in archive.namelist() if str(skies).encode() in archive.read(name)]
    assert shelves[0].open(open_offered(shelves[0])).fits.current


def test_a_replaced_model_joins_the_same_workspace_once(offered, school_model):
    workspaces = visitor_workspaces("a" * 48)
    key = open_offered(workspaces)
    assert (open_offered(workspaces), len(workspaces.open(key).fits.all())) == (key, 1)
    school_model.save(offered)
    assert (open_offered(workspaces), len(workspaces.open(key).fits.all())) == (key, 2)


def test_a_damaged_model_is_refused_at_the_start_and_later_names_no_folder(offered, capsys):
    offered.write_text("no model")
    assert main(["app", "--shared", "--model", str(offered)]) == 1
    assert offered.name in capsys.readouterr().err
    with pytest.raises(PofrmError, match="tell the operator") as caught:
        open_offered(visitor_workspaces("a" * 48))
    assert str(offered.parent) not in str(caught.value)
