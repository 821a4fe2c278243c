import shutil

import pytest

from pofrm.errors import PofrmError
from tests.fits import fitted, labelled
from tests.servers import WebServer
from tests.skies import save, sky


@pytest.fixture
def sites(tmp_path):
    """Two folders, each with a photo of one name and its own table."""
    for seed, site in enumerate("ab"):
        save(tmp_path / "sites" / site / "IMG_1.png", sky(0.3, seed))
        (tmp_path / "sites" / site / "labels.csv").write_text(f"file,PM2.5\nIMG_1.png,{seed + 1}")
    return tmp_path / "sites"


def test_a_table_among_photos_is_for_those_photos(sites):
    zips = [shutil.make_archive(sites.parent / site, "zip", sites / site) for site in "ab"]
    assert labelled(sites, [sites / "b" / "labels.csv", sites / "a" / "labels.csv"]).labels == [1, 2]
    assert labelled(sites, sites).labels == [1, 2]
    assert labelled(zips, target="PM2.5").labels == [1, 2]
    assert labelled(zips, "labels.csv").labels == [1, 2]


def test_a_folder_of_tables_is_for_all_photos(tmp_path):
    for month in (1, 2):
        save(tmp_path / "photos" / f"20250{month}15-0900.png", sky(0.3, month))
        (tmp_path / "station" / str(month)).mkdir(parents=True)
        (tmp_path / "station" / str(month) / "export.csv").write_text(f"time,PM2.5\n2025-0{month}-15 09:00,{month}")
    assert labelled(tmp_path / "photos", tmp_path / "station").labels == [1, 2]
    with pytest.raises(PofrmError, match="holds no table"):
        labelled(tmp_path / "photos", tmp_path / "photos")


def test_a_model_learns_from_a_published_table_and_keeps_no_address(skies, tmp_path, monkeypatch):
    monkeypatch.setenv("POFRM_HOME", str(tmp_path))
    with WebServer() as server:
        server.serve((skies / "labels.csv").read_bytes())
        address = f"http://{server.host}/air.csv?key=secret"
        model = fitted(skies, address, target="PM2.5", validate="none")
        table = model.predict(skies, labels=address)
    assert list(table["measured"]) == labelled(skies, skies / "labels.csv", target="PM2.5").labels
    assert "secret" not in repr(model.about)
