import io
import json
import shutil
import zipfile

import pandas as pd

from pofrm import load_model
from pofrm.cli import main
from tests.browser.dashboard import fetch, go_to, open_tab, press, start, visit


def unpacked(data):
    """All the bytes of a file, with those of each zip within it."""
    if not data.startswith(b"PK"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return b"".join(name.encode() + unpacked(archive.read(name)) for name in archive.namelist())


def test_nothing_that_a_visitor_gets_names_the_hosts_photos_or_tables(skies, serve, page, tmp_path):
    photos, model = tmp_path / "secret-folder", tmp_path / "Roof.pofrm"
    photos.mkdir()
    table = pd.read_csv(skies / "labels.csv")
    names = [f"secret-{file.split('/')[1].replace('00.png', '1743.png')}" for file in table["file"]]
    for file, name in zip(table["file"], names, strict=True):
        shutil.copy(skies / file, photos / name)
    (photos / "secret-broken.png").write_bytes(b"no picture")
    table.assign(file=[*names[:-1], "secret-absent.png"]).to_csv(tmp_path / "secret-table.csv", index=False)
    settings = {"exclude": names[:1], "relabel": {names[1]: "9"}, "table_zones": {"secret-table.csv": "UTC"}}
    options = ["--labels", str(tmp_path / "secret-table.csv"), "--target", "PM2.5", "--channels", "blue_yellow"]
    assert main(["fit", str(photos), "-o", str(model), *options, "--settings", json.dumps(settings)]) == 0
    with zipfile.ZipFile(model) as archive:
        private = ["secret", ":17:43", *json.loads(archive.read("model.json"))["photos"]["digests"]]

    visit(page, start(serve, tmp_path / "home", "--shared", "--model", str(model)))
    press(page, "Roof")
    got = {"Classify": page.content().encode()}
    go_to(page, "Results")
    got["Results, at first"] = page.content().encode()
    open_tab(page, "More")
    page.get_by_text("Data, settings, and the command").click()
    page.get_by_text("pofrm fit").wait_for()
    got["Results"] = page.content().encode()
    got["report"] = fetch(page, "Report", tmp_path / "report.html").read_bytes()
    press(page, "Downloads")
    got["photos"] = fetch(page, "Each photo (CSV)", tmp_path / "photos.csv").read_bytes()
    got["model"] = fetch(page, "The model (.pofrm)", tmp_path / "copy.pofrm").read_bytes()
    page.keyboard.press("Escape")
    go_to(page, "Roof")
    with page.expect_download() as download:
        page.locator("[class*=st-key-workspace-]", has_text="In use").get_by_role("button", name="Export").click()
    got["export"] = download.value.path().read_bytes()
    assert [(what, text) for what, data in got.items() for text in private if text.encode() in unpacked(data)] == []
    assert b"model.json" in unpacked(got["export"])
    pd.testing.assert_frame_equal(load_model(tmp_path / "copy.pofrm").predict(skies), load_model(model).predict(skies))
