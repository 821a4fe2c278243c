import io
import os
import zipfile

import pytest
from PIL import Image

from pofrm.errors import PofrmError
from pofrm.workspace.albums.uploads import zipped
from pofrm.workspace.classifying import classify
from pofrm.workspace.store import Quota
from pofrm.workspace.transfer.exporting import export_workspace
from pofrm.workspace.workspace import Workspace
from tests.photos.pictures import encode, write_tree
from tests.photos.pictures import zipped as deflated
from tests.workspace.helpers import contents, picture


def test_a_repeated_upload_adds_nothing_and_a_taken_name_gets_a_number(workspace, skies):
    again = workspace.training.add_uploads(contents(skies), workspace.runner())
    assert (again.photos, again.known) == (0, 24)
    (_, first), (_, second) = contents(skies)[:2]
    for data in (first, second):
        workspace.new.add_uploads([("a.png", data)], workspace.runner())
    assert {photo.file: photo.source.read() for photo in workspace.new.photos} == {"a.png": first, "a (2).png": second}


def test_no_upload_writes_outside_the_workspace(skies, tmp_path):
    workspace, data = Workspace.open(tmp_path / "deep" / "work"), contents(skies)[0][1]
    archive = zipped([("ok.png", data), ("../../out.png", data), (f"{tmp_path}/absolute.png", data)])
    added = workspace.training.add_uploads([("../../up.zip", archive), ("../loose.png", data)], workspace.runner())
    assert len(added.skipped) == 2
    assert all(path.is_relative_to(workspace.store.folder) for path in tmp_path.rglob("*") if path.is_file())


def test_a_bad_zip_is_named_and_leaves_nothing(tmp_path):
    workspace = Workspace.open(tmp_path)
    with pytest.raises(PofrmError, match=r"^holiday\.zip: "):
        workspace.training.add_uploads([("holiday.zip", b"PK\x03\x04 cut short")], workspace.runner())
    assert list(tmp_path.rglob("*.zip")) == []


def test_an_overwritten_frame_is_one_photo_with_a_new_verdict(workspace, skies, tmp_path):
    workspace.fit()
    (tmp_path / "camera").mkdir()
    for at, expected in ((0, "Clear"), (-2, "Hazy")):
        (tmp_path / "camera" / "latest.png").write_bytes(contents(skies)[at][1])
        workspace.new.add_path(tmp_path / "camera", workspace.runner())
        assert list(classify(workspace, workspace.fits.current.model)[0].table["prediction"]) == [expected]
    workspace.new.add_uploads([("latest.png", b"cut short")], workspace.runner())
    assert list(classify(workspace, workspace.fits.current.model)[0].table["file"]) == ["latest.png", "latest (2).png"]


def test_an_exported_workspace_is_not_taken_for_photos(workspace, tmp_path):
    export_workspace(workspace, stream := io.BytesIO())
    other = Workspace.open(tmp_path / "other")
    zipfile.ZipFile(stream).extractall(tmp_path / "unpacked")
    with pytest.raises(PofrmError, match=r"^work\.zip: is an exported workspace"):
        other.training.add_uploads([("work.zip", stream.getvalue())], other.runner())
    with pytest.raises(PofrmError, match="is an exported workspace"):
        other.training.add_path(tmp_path / "unpacked", other.runner())
    assert (other.training.photos, list(other.store.folder.rglob("*.zip"))) == ((), [])


def test_zips_count_against_the_quota_as_they_unpack(tmp_path):
    workspace = Workspace.open(tmp_path, quota=Quota(tmp_path, 3_000_000))
    first, second = (deflated({"a.bmp": encode(Image.new("L", (2000, 1000), grey), "BMP")}) for grey in (1, 2))
    assert workspace.training.add_uploads([("first.zip", first)], workspace.runner()).photos == 1
    with pytest.raises(PofrmError, match="quota of 3 MB"):
        workspace.training.add_uploads([("second.zip", second)], workspace.runner())
    assert [path.name for path in tmp_path.rglob("*.zip")] == ["first.zip"]


def test_what_a_killed_upload_left_takes_no_room_from_the_next(tmp_path):
    workspace = Workspace.open(tmp_path, quota=Quota(tmp_path, 1_000_000))
    left = write_tree(workspace.store.files / "uploads", {"a/.1f.part": bytes(10**6), "b/unread.zip": bytes(10**6)})
    for path in left.glob("*/*"):
        os.utime(path, (0, 0))
    assert workspace.training.add_uploads([("a.png", picture(1))], workspace.runner()).photos == 1
    assert [path.name for path in left.glob("*/*")] == ["upload.zip"]


def test_a_cancelled_import_leaves_nothing(skies, tmp_path):
    def cancel(stage, done, total):
        if stage == "Saving":
            raise KeyboardInterrupt

    workspace = Workspace.open(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        workspace.training.add_uploads(contents(skies), workspace.runner(cancel))
    assert (workspace.training.photos, workspace.training.table_files.all(), list(tmp_path.rglob("*.zip"))) == (
        (),
        [],
        [],
    )
