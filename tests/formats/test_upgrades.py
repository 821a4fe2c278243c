import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from pofrm.analysis import settings
from pofrm.workspace.upgrades.steps import VERSION
from pofrm.workspace.workspace import Workspace

# The hashes that the release of format 1 gave to settings that were never changed, with no table.
UNTOUCHED = {
    "labels": "222e2509fc9b45218b572e8daa68b8727a6d0ac5",
    "settings": "8be2bd474b75b0d80fe0059f1c0c9e64e3bd43b0",
}
KILLED = """
import os, sys
from pofrm.workspace.upgrades import format2
from pofrm.workspace.workspace import Workspace
step = format2.upgrade
if sys.argv[2] == "in a step":
    format2.upgrade = lambda database: (step(database), os._exit(9))
else:
    Workspace.state = lambda self: os._exit(9)
Workspace.open(sys.argv[1])
"""


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).parent / "1" / "workspace", tmp_path / "old")


def sql(folder, statement, *values):
    with closing(sqlite3.connect(folder / "workspace.sqlite")) as database, database:
        return database.execute(statement, values).fetchall()


def changes(workspace):
    return [workspace.changed_since(fit) for fit in workspace.fits.all()]


def test_a_current_fit_stays_current_and_a_stale_one_stale(old):
    workspace = Workspace.open(old)
    assert sql(old, "PRAGMA user_version") == [(VERSION,)]
    assert changes(workspace) == [[], ["labels", "settings"]]
    workspace.change(seed=3)
    assert changes(workspace)[0] == ["settings"]
    workspace.change(seed=0, threshold=0.8)
    assert changes(workspace)[0] == []


def test_a_mask_that_changed_before_the_upgrade_still_counts(old):
    sql(old, "UPDATE edits SET undone = 1 WHERE id = 'c'")
    assert changes(Workspace.open(old))[0] == ["masks"]


def test_settings_that_were_never_changed_outlast_a_new_standard(old, monkeypatch):
    state = json.loads(sql(old, "SELECT state FROM fits WHERE number = 2")[0][0]) | UNTOUCHED
    sql(old, "UPDATE fits SET state = ? WHERE number = 2", json.dumps(state))
    sql(old, "DELETE FROM meta WHERE key IN ('settings', 'training table')")
    monkeypatch.setitem(settings.PRESETS["standard"], "grid", (50, 50))
    workspace = Workspace.open(old)
    assert (workspace.settings.grid, workspace.settings.nonlinear) == ((32, 32), False)
    assert changes(workspace)[0] == []
    assert Workspace.open(old.parent / "new").settings.grid == (50, 50)


def test_a_setting_that_is_added_later_makes_no_fit_stale(old):
    workspace = Workspace.open(old)
    sql(old, "UPDATE fits SET state = json_remove(state, '$.settings.tolerance')")  # as if it had not existed then
    assert changes(workspace)[0] == []
    workspace.change(tolerance=5)
    assert changes(workspace)[0] == ["labels"]


@pytest.mark.parametrize("moment", ["in a step", "after the steps"])
def test_a_killed_upgrade_loses_nothing(old, moment):
    assert subprocess.run([sys.executable, "-c", KILLED, old, moment], check=False).returncode == 9
    assert sql(old, "PRAGMA user_version") == [(1 if moment == "in a step" else VERSION,)]
    workspace = Workspace.open(old)
    assert (len(workspace.training.photos), workspace.settings.target) == (15, "PM2.5")
    assert changes(workspace) == [[], ["labels", "settings"]]


def test_an_upgrade_first_makes_a_backup(old):
    before = sql(old, "SELECT * FROM fits")
    Workspace.open(old)
    with closing(sqlite3.connect(old / "workspace-files" / "format-1-backup.sqlite")) as backup:
        assert backup.execute("PRAGMA user_version").fetchone() == (1,)
        assert backup.execute("SELECT * FROM fits").fetchall() == before
