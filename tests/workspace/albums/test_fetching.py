import io
import zipfile

import pytest

from pofrm.errors import PofrmError
from pofrm.workspace.store import Quota
from pofrm.workspace.transfer.exporting import export_workspace
from pofrm.workspace.workspace import Workspace
from tests.servers import WebServer
from tests.workspace.helpers import picture

PHOTOS = [("20250317-0900.png", picture(1)), ("20250318-0900.png", picture(2))]


def day(number, value):
    return f"time,PM2.5\n2025-03-{number} 09:00,{value}\n2025-03-{number} 10:00,9\n".encode()


def test_a_published_table_labels_the_photos_and_grows_but_its_address_is_never_exported(tmp_path):
    workspace = Workspace.open(tmp_path)
    album, runner = workspace.training, workspace.runner()
    album.add_uploads(PHOTOS, runner)
    with WebServer() as server:
        server.serve(day(17, 5))
        workspace.use_tables(album.add_address(f"http://{server.host}/air.csv?key=secret", runner).tables)
        assert workspace.dataset().labels == [5, None]
        server.serve(day(18, 6))
        album.fetch_again(runner, unless_within=3600)
        assert len(server.asked) == 1
        album.fetch_again(runner)
        server.serve(status=500)
        with pytest.raises(PofrmError, match="500"):
            album.fetch_again(runner)
    assert workspace.dataset().labels == [5, 6]
    export_workspace(workspace, stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:
        assert not any(b"secret" in archive.read(name) for name in archive.namelist())
    workspace.remove_table(album.table_files.all()[0].file)
    assert album.fetched == []


def test_a_hosted_visitor_reaches_no_address(tmp_path):
    workspace = Workspace.open(tmp_path, quota=Quota(tmp_path, 10**7))
    with WebServer() as server, pytest.raises(PofrmError, match="can reach no address"):
        workspace.training.add_address(f"http://{server.host}/air.csv", workspace.runner())
    assert server.asked == []
