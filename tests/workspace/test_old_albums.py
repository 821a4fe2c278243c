"""What format 1 knew of an album, under today's rules."""

import json
from contextlib import closing

import pytest

from pofrm.photos.sources import digest_of
from pofrm.workspace.store import DATABASE, put
from pofrm.workspace.upgrades.format1 import photos_hash
from pofrm.workspace.upgrades.steps import empty_database
from pofrm.workspace.workspace import Workspace
from tests.photos.pictures import write_tree
from tests.workspace.helpers import picture

FILES = {f"{name}/{at}.png": picture(at) for at, name in enumerate(["Good"] * 3 + ["Poor"] * 3)}
TABLE = b"file,PM2.5\n" + b"".join(b"%d.png,%d\n" % (at, 10 + at) for at in range(6))


@pytest.fixture
def old(tmp_path):
    """Its folder's own table was replaced by an upload, and a label waits for the folder names."""
    folder = write_tree(tmp_path / "camera", FILES | {"labels.csv": b"file,PM2.5\n0.png,99\n1.png,98\n"})
    with closing(empty_database(1)) as database:
        for file, data in FILES.items():
            row = [file, json.dumps(str(folder / file)), digest_of(data)]
            database.execute("INSERT INTO photos VALUES ('training', ?, ?, 'null', ?, 16, 16, NULL)", row)
        database.execute("INSERT INTO sheets VALUES ('training', 'labels.csv', ?, ?)", [digest_of(TABLE), TABLE])
        facts = {
            "training table": "labels.csv",
            "training revision": photos_hash(database, "training"),
            "labels aside": {"[null, null, null]": {"Good/0.png": "Poor"}},
            "new dates": "mdy",
        }
        put(database, id=str(tmp_path), name="Old", settings={"target": "PM2.5"}, **facts)
        write_tree(tmp_path / "work", {DATABASE: database.serialize()})
    return Workspace.open(tmp_path / "work")


def test_its_folder_is_followed_and_nothing_goes_stale_by_that(old, tmp_path):
    state = old.state()
    old.training.refresh(old.runner())
    assert (old.state(), old.dataset().labels) == (state, [10, 11, 12, 13, 14, 15])
    write_tree(tmp_path / "camera", {"Poor/6.png": picture(6)})
    old.training.follow(old.runner())
    assert [photo.file for photo in old.training.photos] == [*FILES, "Poor/6.png"]


def test_its_waiting_labels_and_its_order_of_dates_are_kept(old):
    old.use_table(None)
    assert (old.dataset().labels[:2], old.new.table_files.options.date_order) == (["Poor", "Good"], "mdy")
