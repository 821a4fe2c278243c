"""A user's choices are never changed behind their back."""

import shutil

import pandas as pd
import pytest

import pofrm
from pofrm.analysis.assessment import evaluate_fit
from pofrm.errors import PofrmError
from pofrm.workspace.maskfiles import export_masks
from pofrm.workspace.workspace import Workspace
from tests.workspace.helpers import A, B, first_files

CHOICES = {"table_zone": "UTC", "camera_zone": "UTC", "stamps": "instant", "covariates": ("humidity",)}


@pytest.fixture
def folder(skies, tmp_path):
    folder = shutil.copytree(skies, tmp_path / "camera")
    table = pd.read_csv(folder / "labels.csv")
    (folder / "labels.csv").unlink()
    table[["file", "PM2.5"]].to_csv(folder / "pm.csv", index=False)
    table[["file", "humidity"]].to_csv(folder / "rh.csv", index=False)
    return folder


@pytest.fixture
def opened(folder, tmp_path):
    workspace = Workspace.open(tmp_path / "opened")
    workspace.training.add_path(folder, workspace.runner())
    workspace.use_tables(["pm.csv", "rh.csv"])
    return workspace


@pytest.mark.parametrize("elsewhere", [None, [], ["rh.csv"]], ids=["no station", "folder names", "another table"])
def test_a_look_at_another_source_forgets_nothing(opened, elsewhere):
    opened.use_target("PM2.5", 25)
    opened.change(**CHOICES)
    chosen = opened.settings
    opened.use_source(elsewhere)
    assert opened.dataset().target != "PM2.5"
    opened.use_source(["pm.csv", "rh.csv"])
    assert opened.settings == chosen


@pytest.mark.parametrize("cut", [None, 25])
@pytest.mark.parametrize("spoil", ["delete", "empty"])
def test_the_target_waits_for_its_table(opened, folder, cut, spoil):
    if cut:
        opened.use_target("PM2.5", cut)
    chosen, labels, content = opened.settings, opened.dataset().labels, (folder / "pm.csv").read_bytes()
    (folder / "pm.csv").unlink() if spoil == "delete" else (folder / "pm.csv").write_bytes(b"")
    opened.follow(opened.runner())
    assert opened.settings == chosen
    for work in (opened.dataset, opened.fit):
        with pytest.raises(PofrmError, match=r"PM2\.5|pm\.csv"):
            work()
    (folder / "pm.csv").write_bytes(content)
    opened.follow(opened.runner())
    assert (opened.settings, opened.dataset().labels) == (chosen, labels)


def test_an_extra_column_waits_for_its_table(opened, folder):
    opened.change(covariates=["humidity"])
    (folder / "rh.csv").unlink()
    opened.follow(opened.runner())
    with pytest.raises(PofrmError, match="humidity"):
        opened.dataset()


def test_labels_that_a_new_cut_sets_aside_are_counted(opened):
    opened.use_target("PM2.5", 25)
    opened.relabel(first_files(opened, 2), "above_25")
    opened.use_target("PM2.5", 30)
    assert opened.labels_aside == 2
    opened.use_target("PM2.5", 25)
    assert (opened.labels_aside, len(opened.settings.relabel)) == (0, 2)


def test_a_refit_after_a_saved_threshold_has_its_intervals_and_baseline(workspace):
    workspace.fit()
    workspace.fits.save_threshold(workspace.fits.current, 0.3)
    workspace.fit()
    model = workspace.fits.current.model
    evaluation = evaluate_fit(model)
    assert model.settings.threshold == 0.3
    assert "accuracy" in evaluation.scores["intervals"] and "accuracy" in evaluation.baseline


def test_a_fit_with_exported_masks_counts_only_those_of_single_photos(workspace, skies, tmp_path):
    history = workspace.history(workspace.training)
    history.add(A)
    history.apply("1", "stroke", first_files(workspace, 1)[0], stroke=B)
    (tmp_path / "masks.zip").write_bytes(export_masks(workspace.training, history))
    assert pofrm.fit(skies, masks=tmp_path / "masks.zip", validate="none").about["n_own_masks"] == 1
