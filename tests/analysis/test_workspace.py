import io
import os
import shutil
import sqlite3
import zipfile

import pandas as pd
import pytest

from pofrm.analysis.workspace import visitors
from pofrm.analysis.workspace.classifying import classify
from pofrm.analysis.workspace.maskfiles import export_masks, import_masks
from pofrm.analysis.workspace.shelf import FIRST, Shelf
from pofrm.analysis.workspace.store import Store
from pofrm.analysis.workspace.transfer import export_workspace, import_workspace
from pofrm.analysis.workspace.uploads import zipped
from pofrm.analysis.workspace.workspace import Workspace
from pofrm.errors import PofrmError
from pofrm.photos.strokes import Stroke, mask_png, rasterise
from tests.fits import fitted

A, B, C = (Stroke("rectangle", ((x, 0.0), (x + 0.125, 0.5))) for x in (0.0, 0.25, 0.5))


def contents(folder):
    return [(path.relative_to(folder).as_posix(), path.read_bytes()) for path in sorted(folder.rglob("*.*"))]


@pytest.fixture
def workspace(skies, tmp_path):
    opened = Workspace.open(tmp_path / "work")
    opened.training.add_uploads([("skies.zip", zipped(contents(skies)))], opened.runner())
    return opened


def first_files(workspace, count):
    return [photo.file for photo in workspace.training.photos[:count]]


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


def test_scopes_undo_redo_and_clear(workspace):
    history, (one, two, three) = workspace.history(workspace.training), first_files(workspace, 3)
    history.apply("1", "stroke", one, stroke=A)
    history.apply("2", "stroke", one, scope="all", stroke=B)
    history.apply("3", "stroke", two, scope="selection", selection=history.select([two, three]), stroke=C)
    history.apply("3", "stroke", two, stroke=A)  # delivered twice
    assert history.masks() == ((B,), {one: (A, B), two: (B, C), three: (B, C)})
    history.apply("4", "undo", one)
    assert history.masks() == ((), {one: (A,), two: (C,), three: (C,)})
    history.apply("5", "redo", one)
    history.apply("6", "clear", two)
    assert [history.of(file).strokes for file in (one, two, three)] == [(A, B), (), (B, C)]
    history.apply("7", "clear", two, scope="all")
    assert history.masks() == ((), {})
    history.apply("8", "crop", one, scope="all", crop=(0, 0, 1, 0.5))
    assert workspace.settings.crop == (0, 0, 1, 0.5)
    for edit in ("9", "10"):
        history.apply(edit, "undo", one)
    assert (workspace.settings.crop, history.of(one)) == ((0, 0, 1, 1), ((A, B), True, True))


def test_results_are_stale_after_each_kind_of_change_until_it_is_undone(workspace, skies):
    history, (file,) = workspace.history(workspace.training), first_files(workspace, 1)
    workspace.fit()
    for part, do, undo in (
        ("labels", lambda: workspace.relabel([file], "Hazy"), lambda: workspace.relabel([file], None)),
        ("labels", lambda: workspace.exclude([file]), lambda: workspace.exclude([file], False)),
        ("labels", lambda: workspace.use_table("labels.csv"), lambda: workspace.use_table(None)),
        ("masks", lambda: history.apply("1", "stroke", file, stroke=A), lambda: history.apply("2", "undo", file)),
        ("settings", lambda: workspace.change(preset="paper"), lambda: workspace.change(preset="standard")),
    ):
        do()
        assert workspace.changed_since(workspace.fits.current) == [part]
        undo()
        assert workspace.changed_since(workspace.fits.current) == []
    workspace.training.add_uploads([("new.png", contents(skies)[0][1])], workspace.runner())
    assert workspace.changed_since(workspace.fits.current) == ["photos"]


def test_a_refit_reads_only_the_photo_whose_mask_changed(workspace, reads):
    one, two = first_files(workspace, 2)
    workspace.fit()
    reads.clear()
    workspace.relabel([one], "Hazy")
    workspace.history(workspace.training).apply("1", "stroke", two, stroke=A)
    workspace.fit()
    assert reads == [two]
    assert workspace.fits.current.model.about["counts"] == {"Hazy": 13, "Clear": 11}


def test_the_command_line_repeats_a_dashboard_fit(workspace, skies, tmp_path):
    history, (one, two) = workspace.history(workspace.training), first_files(workspace, 2)
    history.apply("1", "stroke", one, scope="all", stroke=A)
    history.apply("2", "stroke", two, stroke=Stroke("brush", ((0.6, 0.6), (0.8, 0.7)), 0.05))
    workspace.exclude([one])
    workspace.change(random_gaps=0.1, crop=(0, 0, 1, 0.75))
    workspace.fit()
    model = workspace.fits.current.model
    (tmp_path / "masks.zip").write_bytes(export_masks(workspace.training, history))
    again = fitted(skies, masks=tmp_path / "masks.zip", **model.settings.to_json())
    assert again.results.held_out == pytest.approx(model.results.held_out)


def test_png_masks_go_to_their_photo_or_to_all(workspace):
    album, history = workspace.training, workspace.history(workspace.training)
    one, two = first_files(workspace, 2)
    import_masks(album, history, [(f"{one.rpartition('/')[2]}.png", mask_png(rasterise([A], (48, 64))))])
    import_masks(album, history, [("pole.png", mask_png(rasterise([B], (48, 64))))])
    for file, strokes in ((one, [A, B]), (two, [B])):
        assert (rasterise(history.of(file).strokes, (48, 64)) == rasterise(strokes, (48, 64))).all()


def test_new_photos_are_scored_against_their_own_labels(workspace, skies):
    workspace.fit()
    renamed = [(name.replace("a_Clear", "clear"), data) for name, data in contents(skies)]
    workspace.new.add_uploads([*renamed, ("notes.jpg", b"no photo")], workspace.runner())
    table = classify(workspace, workspace.fits.current.model).table
    assert table["label"].value_counts().to_dict() == {"Clear": 12, "Hazy": 12}
    assert table["status"].iloc[-1] == "unreadable"


def test_a_workspace_moves_whole_and_originals_are_never_changed(skies, tmp_path):
    originals, here = shutil.copytree(skies, tmp_path / "originals"), Shelf(tmp_path / "here")
    workspace = here.open(FIRST)
    workspace.training.add_path(originals, workspace.runner())
    workspace.use_table("labels.csv")
    history, files = workspace.history(workspace.training), first_files(workspace, 2)
    history.apply("1", "stroke", files[0], scope="selection", selection=history.select(files), stroke=A)
    workspace.fit()
    held_out = workspace.fits.current.model.results.held_out
    export_workspace(workspace, stream := io.BytesIO())
    here.delete(FIRST)
    assert contents(originals) == contents(skies)
    assert not here.open(FIRST).training.photos
    shutil.rmtree(originals)

    there = Shelf(tmp_path / "there")
    moved = there.open(import_workspace(there, stream.getvalue(), "workspace.zip"))
    assert moved.changed_since(moved.fits.current) == []
    moved.fit()
    assert moved.fits.current.model.results.held_out == pytest.approx(held_out)
    assert str(tmp_path).encode() not in zipfile.ZipFile(stream).read("workspace.json")


def test_a_copied_folder_is_a_workspace_too(workspace, tmp_path):
    copy = Workspace.open(shutil.move(workspace.store.folder, tmp_path / "elsewhere"))
    assert all(photo.source.read() for photo in copy.training.photos)


def test_a_foreign_zip_makes_no_workspace(tmp_path):
    shelf = Shelf(tmp_path)
    shelf.open(FIRST)
    with pytest.raises(PofrmError, match=r"photos\.zip: is not a whole POFRM workspace"):
        import_workspace(shelf, zipped([("a.png", b"")]), "photos.zip")
    assert shelf.all_keys() == [FIRST]


def test_a_full_disk_refuses_the_change_and_keeps_the_work(workspace, monkeypatch):
    def cramped(store):
        database = connect(store)
        database.execute("PRAGMA max_page_count = 1")  # no more than it has
        return database

    history, (file,), connect = workspace.history(workspace.training), first_files(workspace, 1), Store._connect
    history.apply("1", "stroke", file, stroke=A)
    long = Stroke("brush", tuple((at / 9000, 0.5) for at in range(9000)), 0.01)
    with monkeypatch.context() as patch:
        patch.setattr(Store, "_connect", cramped)
        with pytest.raises(PofrmError, match="disk is full"):
            history.apply("2", "stroke", file, stroke=long)
        assert history.of(file).strokes == (A,)
    history.apply("2", "stroke", file, stroke=long)
    assert history.of(file).strokes == (A, long)


def test_newer_and_damaged_workspaces_are_refused_untouched(workspace):
    database = workspace.store.folder / "workspace.sqlite"
    with sqlite3.connect(database) as connection:
        connection.execute("PRAGMA user_version = 2")
    connection.close()
    for data, message in ((database.read_bytes(), "newer POFRM"), (b"scribble" * 999, "damaged")):
        database.write_bytes(data)
        with pytest.raises(PofrmError, match=message):
            Workspace.open(workspace.store.folder)
        assert database.read_bytes() == data


def test_visitors_have_a_quota_an_expiry_and_no_paths(skies, tmp_path, monkeypatch):
    monkeypatch.setenv("POFRM_HOME", str(tmp_path))
    monkeypatch.setenv("POFRM_QUOTA_MB", "1")
    old, recent = (visitors.visitor_shelf(visitors.token_from(cookie)) for cookie in ("../local", None))
    workspace = old.open(FIRST)
    with pytest.raises(PofrmError, match="cannot open paths"):
        workspace.training.add_path(skies, workspace.runner())
    with pytest.raises(PofrmError, match="quota of 1 MB"):
        workspace.training.add_uploads([("big.png", bytes(10**6))], workspace.runner())
    recent.open(FIRST)
    os.utime(old.root, (0, 0))
    visitors.remove_expired()
    assert list((tmp_path / "visitors").iterdir()) == [recent.root]


def test_labels_set_by_hand_stay_with_their_target(workspace):
    (file,) = first_files(workspace, 1)
    workspace.use_table("labels.csv")
    workspace.use_target("PM2.5", 25)
    workspace.relabel([file], "above_25")
    workspace.use_target("class")
    assert (workspace.dataset().classes, workspace.dataset().labels[0]) == (["Clear", "Hazy"], "Clear")
    workspace.use_target("PM2.5", 25)
    assert workspace.dataset().labels[0] == "above_25"


def test_a_new_table_is_asked_about_its_own_dates(workspace, skies):
    workspace.use_table("labels.csv")
    workspace.use_target("PM2.5")
    workspace.change(date_order="dmy", clock_offset=1)
    workspace.fit()
    station = b"time,PM2.5\n03/01/2025 09:00,11\n03/02/2025 10:00,22\n01/03/2025 09:00,33"
    workspace.new.add_uploads([contents(skies)[0], ("station.csv", station)], workspace.runner())
    model = workspace.fits.current.model
    assert classify(workspace, model).table["time"][0] == "2025-03-01T09:00:00"
    workspace.new.use_table("station.csv")
    assert classify(workspace, model).asks_date_order
    workspace.new.use_date_order("mdy")
    assert classify(workspace, model).table["label"][0] == 11


def test_a_class_order_waits_for_its_target(workspace):
    workspace.change(classes=["Hazy", "Clear"])
    workspace.use_table("labels.csv")
    assert workspace.dataset().classes == ["Clear", "Hazy"]
    workspace.use_table(None)
    assert workspace.dataset().classes == ["Hazy", "Clear"]


def test_an_overwritten_frame_is_one_photo_with_a_new_verdict(workspace, skies, tmp_path):
    workspace.fit()
    (tmp_path / "camera").mkdir()
    for at, expected in ((0, "Clear"), (-2, "Hazy")):
        (tmp_path / "camera" / "latest.png").write_bytes(contents(skies)[at][1])
        workspace.new.add_path(tmp_path / "camera", workspace.runner())
        assert list(classify(workspace, workspace.fits.current.model).table["prediction"]) == [expected]
    workspace.new.add_uploads([("latest.png", b"cut short")], workspace.runner())
    assert list(classify(workspace, workspace.fits.current.model).table["file"]) == ["latest.png", "latest (2).png"]


@pytest.mark.parametrize("columns", ["file,class", "file,humidity", "file,PM2.5"])
def test_new_labels_are_found_whatever_the_table_lacks(workspace, skies, columns):
    workspace.use_table("labels.csv")
    workspace.change(covariates=["humidity"])
    workspace.fit()
    table = pd.read_csv(skies / "labels.csv")[columns.split(",")].to_csv(index=False).encode()
    workspace.new.add_uploads([*contents(skies)[:-1], ("new.csv", table)], workspace.runner())
    workspace.new.use_table("new.csv")
    found = classify(workspace, workspace.fits.current.model)
    assert found.table["label"].value_counts().to_dict() == {"Clear": 12, "Hazy": 12}
    assert any("average stands in" in note for note in found.notes) == ("humidity" not in columns)
