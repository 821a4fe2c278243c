import io
import json
import shutil
import subprocess
import sys
import zipfile

import pytest

from pofrm.errors import PofrmError
from pofrm.runtime.jobs import Cancelled
from pofrm.workspace.store import DRAFTS, Quota
from pofrm.workspace.transfer.exporting import export_workspace
from pofrm.workspace.transfer.importing import import_workspace
from pofrm.workspace.workspace import Workspace
from pofrm.workspace.workspaces import FIRST, Workspaces
from tests.workspace.helpers import contents

KILLED = """
import os, sys
from pathlib import Path
from pofrm.workspace.transfer.importing import import_workspace
from pofrm.workspace.workspaces import Workspaces
with open(sys.argv[2], "rb") as stream:
    target = Workspaces(Path(sys.argv[1]))
    import_workspace(target, stream, "a.zip", lambda stage, *_: stage == "Finishing" and os._exit(9))
"""


def exported(workspace):
    export_workspace(workspace, stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def rewritten(stream, change=lambda manifest: None, **more):
    with (
        zipfile.ZipFile(stream) as source,
        zipfile.ZipFile(result := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target,
    ):
        entries = {name: source.read(name) for name in source.namelist()}
        change(manifest := json.loads(entries["workspace.json"]))
        for name, data in (entries | {"workspace.json": json.dumps(manifest)} | more).items():
            target.writestr(name, data)
    return io.BytesIO(result.getvalue())


def test_photos_whose_folder_has_moved_are_named_by_export_and_import(skies, tmp_path):
    folder, workspace = shutil.copytree(skies, tmp_path / "camera"), Workspace.open(tmp_path / "work")
    workspace.training.add_path(folder, workspace.runner())
    files = {photo.file for photo in workspace.training.photos}
    folder.rename(tmp_path / "elsewhere")
    missing = export_workspace(workspace, stream := io.BytesIO())
    assert {each.file for each in missing} == files
    assert (
        set(import_workspace(Workspaces(tmp_path / "there"), io.BytesIO(stream.getvalue()), "a.zip").missing) == files
    )


def test_unpacked_bytes_count_against_the_quota_both_ways(workspace, skies, tmp_path):
    workspaces = Workspaces(tmp_path / "hosted", Quota(tmp_path / "hosted", 10**6))
    swollen = rewritten(exported(workspace), padding=bytes(2 * 10**6))
    assert len(swollen.getvalue()) < 10**6 / 2
    with pytest.raises(PofrmError, match="quota of 1 MB"):
        import_workspace(workspaces, swollen, "a.zip")
    tables = [{"album": "new", "file": str(number), "data": {"entry": "padding"}} for number in range(20)]
    repeated = rewritten(exported(workspace), lambda it: it["tables"].update(sheets=tables), padding=bytes(80_000))
    with pytest.raises(PofrmError, match="quota of 1 MB"):
        import_workspace(workspaces, repeated, "a.zip")
    assert contents(workspaces.root) == []
    size = sum(len(photo.source.read()) for photo in workspace.training.photos)
    with pytest.raises(PofrmError, match="larger than your quota"):
        exported(Workspace.open(workspace.store.folder, quota=Quota(workspace.store.folder, size - 1)))


def test_an_export_cannot_point_at_files_outside_it(workspace, skies, tmp_path):
    def point(manifest):
        manifest["tables"]["photos"][0]["path"] = json.dumps(str(next(skies.glob("*/*.png"))))
        manifest["tables"]["meta"].append({"key": "local folder", "value": json.dumps(str(skies))})

    workspaces = Workspaces(tmp_path / "there")
    moved = workspaces.open(import_workspace(workspaces, rewritten(exported(workspace), point), "a.zip").key)
    assert all(photo.source.path.startswith(str(moved.store.folder)) for photo in moved.training.photos)
    assert moved.store.get("local folder") is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest: manifest.update(version=99), "newer POFRM"),
        (lambda manifest: manifest.update(version="two"), "damaged"),
        (lambda manifest: manifest.update(version=0), "damaged"),
        (lambda manifest: manifest.update(tables=[]), "damaged"),
        (lambda manifest: manifest["tables"].pop("meta"), "damaged"),
        (lambda manifest: manifest["tables"]["meta"].append({"key": "settings", "value": '{"grid": 1}'}), "damaged"),
        (lambda manifest: manifest["tables"]["edits"].append({"kind": "stroke", "body": "{}"}), "damaged"),
        (lambda manifest: manifest["tables"]["fits"].append({"file": "gone", "state": "null"}), "a model is no longer"),
    ],
)
def test_a_damaged_export_is_named_and_makes_no_workspace(workspace, tmp_path, change, message):
    with pytest.raises(PofrmError, match=rf"^a\.zip: .*{message}"):
        import_workspace(Workspaces(tmp_path / "there"), rewritten(exported(workspace), change), "a.zip")
    assert contents(tmp_path / "there") == []


def test_a_cancelled_or_killed_import_leaves_nothing(workspace, tmp_path):
    def cancel(stage, done, total):
        if stage == "Finishing":
            raise Cancelled

    workspaces, file = Workspaces(tmp_path / "there"), tmp_path / "a.zip"
    with pytest.raises(Cancelled):
        import_workspace(workspaces, exported(workspace), "a.zip", cancel)
    assert contents(workspaces.root) == []
    file.write_bytes(exported(workspace).getvalue())
    with workspaces.draft() as in_use:
        assert subprocess.run([sys.executable, "-c", KILLED, workspaces.root, file]).returncode == 9
        assert workspaces.all_keys() == [FIRST]
        assert contents(workspaces.root)
        workspaces.sweep()
        assert {path.stem for path in (workspaces.root / DRAFTS).iterdir()} == {in_use.folder.name}
