import pytest

from pofrm.photos import folders
from pofrm.photos.folders import FolderFollower, stamp_of_all
from tests.photos.pictures import write_tree


def take(follower):
    found = {arrival.key: arrival.stamp for arrival in follower.arrivals()}
    follower.seen |= found
    return sorted(found)


@pytest.mark.parametrize("share", [1e9, 1e-9], ids=["always sweeping", "only glancing"])
def test_each_new_or_overwritten_photo_is_offered_once(tmp_path, monkeypatch, share):
    monkeypatch.setattr(folders, "_SWEEP_SHARE", share)
    write_tree(tmp_path, {"17/a.jpg": b"1", "notes.csv": b"", "site/latest.jpg": b"", ".b.jpg": b""})
    (tmp_path / "today").symlink_to("17")
    follower = FolderFollower(tmp_path, {}, skip=tmp_path / "site")
    assert (take(follower), take(follower)) == (["17/a.jpg"], [])
    write_tree(tmp_path, {"17/a.jpg": b"22", "17/b.JPG": b"", "18/x/c.png": b"", "site/new.jpg": b""})
    assert (take(follower), take(follower)) == (["17/a.jpg", "17/b.JPG", "18/x/c.png"], [])


def test_the_stamp_of_a_folder_changes_with_any_file_in_it(tmp_path):
    stamps = [stamp_of_all(tmp_path)]
    for files in ({"a/b.csv": b"1"}, {"a/b.csv": b"12"}, {"photo": b""}):
        stamps.append(stamp_of_all(write_tree(tmp_path, files)))
    assert len({*stamps, stamp_of_all(tmp_path)}) == 4
