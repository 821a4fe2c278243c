import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from pofrm.files import sqlite_uri


@pytest.mark.parametrize(
    ("path", "uri"),
    [(r"\\nas\air\a b.sqlite", "file:////nas/air/a%20b.sqlite"), (r"C:\air\a.sqlite", "file:///C:/air/a.sqlite")],
)
def test_a_windows_share_is_no_host_in_a_database_s_uri(path, uri):
    assert sqlite_uri(PureWindowsPath(path), "rw") == f"{uri}?mode=rw"


@pytest.mark.parametrize("start", ["", "/"])  # two slashes begin a share's path, and Linux takes them for one
def test_sqlite_opens_the_very_file(tmp_path, start):
    path = type(tmp_path)(f"{start}{tmp_path}/é 50%?#.sqlite")
    with closing(sqlite3.connect(sqlite_uri(path, "rwc"), uri=True)) as database:
        database.execute("CREATE TABLE a (b)")
    assert [each.name for each in tmp_path.iterdir()] == [path.name]
